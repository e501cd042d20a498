"""Three terminals on the sphere: `python3 example.py`, or `mpirun -n 2 python3 example.py`."""

from mpi4py import MPI

import steinerx as sx

# Every rank makes the same call and gets the same result.
result = sx.solve([(1, 0, 0), (0, 1, 0), (0, 0, 1)], on="sphere")
if MPI.COMM_WORLD.rank == 0:
    print(result.summary())
