"""Analyses of a scalar map: of a typed one, or of the year-to-year map of phenology."""
