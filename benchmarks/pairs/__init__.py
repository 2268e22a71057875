"""One comparison to a module. Each docstring says how its baseline is written, and why so."""
