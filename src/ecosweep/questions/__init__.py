"""What can be asked of a headline number: elasticities, optima, statistics and changes."""
