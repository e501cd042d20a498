"""Finite elements. Each turns a mesh into a `Discretisation`, and knows no solver."""
