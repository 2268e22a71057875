"""One season of the phenology model, for any emergence density."""
