"""A job for several ranks: `mpiexec -n 2 python examples/parallel.py`."""

from pathlib import Path

from mpi4py import MPI

import steinerx as sx

meshes = Path(__file__).parents[1] / "meshes"
comm = MPI.COMM_WORLD

# Every rank makes the same call and gets the same result. Only rank 0 writes files.
result = sx.solve(meshes / "hills.csv", on=meshes / "hills.msh", alpha=0.5, gap=0.02, comm=comm)
result.plot("out/parallel.png")

bounds = comm.gather(result.lower_bound)
if comm.rank == 0:
    print(result.summary())
    print(f"the bound on each rank: {bounds}")
