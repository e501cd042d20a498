"""Between a distributed PETSc vector and the entries of it that a rank uses."""

from mpi4py import MPI
from petsc4py import PETSc

from ..._base.types import Floats, Ints


class Scatter:
    """A rank owns ``owned`` entries of the ``vector``, and uses those with these ``numbers``. Collective."""

    def __init__(self, comm: MPI.Intracomm, owned: int, numbers: Ints) -> None:
        self.vector = PETSc.Vec().createMPI((owned, PETSc.DETERMINE), comm=comm)
        self._local = PETSc.Vec().createSeq(len(numbers), comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(numbers, comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self.vector, wanted, self._local, None)
        wanted.destroy()

    def close(self) -> None:
        for handle in (self._scatter, self._local, self.vector):
            handle.destroy()

    def collect(self, local: Floats) -> PETSc.Vec:
        """Sum every rank's contribution into the ``vector``."""
        self._local.array[:] = local
        self.vector.zeroEntries()
        self._scatter.scatter(self._local, self.vector, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        return self.vector

    def spread(self, vector: PETSc.Vec) -> Floats:
        """This rank's entries of a distributed vector."""
        self._scatter.scatter(vector, self._local, PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        return self._local.array.copy()
