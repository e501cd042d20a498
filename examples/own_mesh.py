"""Solve on a dolfinx mesh of your own, and use the relaxed flux in a UFL form."""

from mpi4py import MPI  # before dolfinx, which needs its MPI library

# isort: split
import numpy as np
import ufl
from dolfinx import fem, mesh

import steinerx as sx

# A strip, bent into a half ring.
arch = mesh.create_rectangle(MPI.COMM_SELF, [(1, 0), (2, np.pi)], (8, 36))
radius, angle = arch.geometry.x[:, :2].T.copy()
arch.geometry.x[:, :2] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])

terminals = np.array([(-1.7, 0.2), (-0.6, 1.75), (1.7, 0.2)])  # the last one is the sink
result = sx.solve(terminals, on=arch, alpha=0.5, gap=0.01, comm=MPI.COMM_SELF)
print(result.summary())

# Each path's flux carries one unit, so its integral is the step from its source to the sink.
for source, flux in zip(terminals[:-1], result.flux, strict=True):
    eastward = fem.assemble_scalar(fem.form(flux[0] * ufl.dx))
    print(f"the flux moves {eastward:.3f} east, and the sink lies {terminals[-1, 0] - source[0]:.3f} east")

result.plot("out/own_mesh.png", view="density")
