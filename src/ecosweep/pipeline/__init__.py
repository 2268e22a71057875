"""What the Snakemake workflow calls: the plan, the jobs, and the driver that starts it."""
