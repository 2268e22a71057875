"""The analyses of scalar reaction-diffusion equations."""
