# What `ecosweep run --executor dask` adds to plain `snakemake`.
executor: dask
scheduler: greedy
# The cap comes from --cores, the site file, or the threads of the workers.
jobs: unlimited
# For collating and drawing, which run beside the driver.
local-cores: 2
retries: 3
# Seconds that a shared file system may take to show what a worker wrote.
latency-wait: 60
