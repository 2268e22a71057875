import os

# Snakemake's SLURM plugin calls scontrol at every start. Where SLURM is installed, that would ask
# the machine's own cluster, or search the network for one.
os.environ["SLURM_CONF"] = os.devnull
