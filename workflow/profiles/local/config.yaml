# What `ecosweep run` adds to plain `snakemake` on this computer.
# Every job takes one core, so there is nothing for the default solver to optimise.
scheduler: greedy
