"""Solvers of the discrete relaxation. Each maps a `Relaxation` to a `Solution`, and knows no element."""
