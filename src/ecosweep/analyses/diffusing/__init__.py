"""Analyses of the phenology model in which adults diffuse."""
