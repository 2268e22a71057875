"""Growth that is a step function, solved through the distribution function of the kernel."""
