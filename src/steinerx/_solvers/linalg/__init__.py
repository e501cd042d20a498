"""Cholesky factorisations: by PETSc and MUMPS across ranks, by fronts within one, and of small blocks."""
