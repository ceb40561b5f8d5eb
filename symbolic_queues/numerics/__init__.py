"""Series, roots, quadrature, extrapolation and elimination, in any number system."""
