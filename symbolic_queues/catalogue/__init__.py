"""Many models at once, one to a row."""
