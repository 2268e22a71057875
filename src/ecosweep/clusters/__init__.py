"""Where jobs run when not on this computer: site files, SLURM, and Dask workers on SLURM."""
