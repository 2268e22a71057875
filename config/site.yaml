# A SLURM cluster, for: ecosweep run CAMPAIGN --executor slurm --site site.yaml
# Every key is optional. The values shown for time, memory and jobs are the defaults.

# account: my-project   # who is charged; by default your own account
# partition: compute    # by default the cluster's; `sinfo -s` lists them

time: 1 h               # the most that one job may ask for
memory: 4 GB            # the same; each job has one core
jobs: 100               # the most that wait or run at once

# Only for --executor dask, which needs it: the network by which nodes reach this host.
# interface: ib0        # `ip -brief address` lists them
