"""The sphere and the ellipsoid, the torus, height functions and CAD models."""
