"""Independent checks of results, and simulation."""
