"""A campaign and its results as one zip: writing it, checking it, and unpacking it."""
