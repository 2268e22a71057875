"""Stored points, and the datasets and tables collated from them."""

FORMAT_VERSION = 1
