# What `ecosweep run --executor slurm` adds to plain `snakemake`.
# Account, partition and limits belong in a site file: see config/site.yaml.
executor: slurm
scheduler: greedy
# The cap comes from --cores or the site file.
jobs: unlimited
# For collating and drawing, which run on the login node.
local-cores: 2
retries: 3
# Seconds that a shared file system may take to show what a job wrote.
latency-wait: 60
max-jobs-per-timespan: 10/1s
# The longest pause between looks at the jobs. A young run looks more often.
slurm-init-seconds-before-status-checks: 30
