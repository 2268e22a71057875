# Paths are relative to where snakemake is started. Override with --config KEY=VALUE.
campaign: config/campaigns/headline.yaml
results: results
# For the slurm and dask profiles: a file like config/site.yaml.
site:
