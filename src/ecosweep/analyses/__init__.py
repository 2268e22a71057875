"""Analyses: a model at a point goes in; labelled arrays, error estimates and a status come out."""
