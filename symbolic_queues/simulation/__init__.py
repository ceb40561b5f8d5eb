"""Random times, sample paths and confidence intervals. They need only NumPy and SciPy."""
