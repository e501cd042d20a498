"""PETSc's Cholesky factorisation by MUMPS, on all ranks, with its failures as one line each."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI
from petsc4py import PETSc

from ..._base.errors import InputError, SolverError, TooLarge

OPTIONS_PREFIX = "steinerx_"
_NO_MEMORY = 4  # PETSc's PC_FACTOR_OUTMEMORY
_ROOMS = (40, 200)  # percent of workspace beyond MUMPS's estimate, at first and once it has run out


class FactorisationError(ArithmeticError):
    """Raised on every rank at once."""


class Cholesky:
    """Of a positive definite matrix whose values change, and whose pattern does not. All is collective."""

    def __init__(self, matrix: PETSc.Mat, comm: MPI.Intracomm, dissect: bool) -> None:
        """``dissect`` chooses Scotch's order in place of minimum degree. METIS would crash on a SIGTERM."""
        self._matrix, self._comm, self._dissect = matrix, comm, dissect
        self._solver = PETSc.KSP().create(comm)
        self._configured = False
        self._room = _ROOMS[0]

    def close(self) -> None:
        self._solver.destroy()

    def factor(self) -> None:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        reason = self._decompose()
        if reason == _NO_MEMORY and self._room < _ROOMS[-1]:
            self._room = _ROOMS[-1]
            reason = self._decompose()
        if reason == _NO_MEMORY:
            raise TooLarge(
                f"the factorisation of {self._matrix.getSize()[0]:,} unknowns ran out of memory; "
                "use --solver pdhg, fewer --cells, or more MPI ranks on more machines"
            )
        if reason:
            raise FactorisationError(f"PETSc's reason {reason}")

    def solve(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        with _blaming_options():
            self._solver.solve(right, solution)

    def _decompose(self) -> int:
        """Factor the assembled matrix. Returns PETSc's reason for a failure, or 0."""
        with _blaming_options():
            if not self._configured:
                self._configure()
            self._solver.getPC().setUp()
        if reason := self._solver.getPC().getFailedReason():
            self._solver.destroy()  # PETSc would skip every later factorisation, and report success
            self._solver, self._configured = PETSc.KSP().create(self._comm), False
        return int(reason)

    def _configure(self) -> None:
        self._solver.setOptionsPrefix(OPTIONS_PREFIX)
        self._solver.setOperators(self._matrix)
        self._solver.setType("preonly")
        preconditioner = self._solver.getPC()
        preconditioner.setType("cholesky")
        preconditioner.setFactorSolverType("mumps")
        self._solver.setFromOptions()
        if preconditioner.getType() == "cholesky" and preconditioner.getFactorSolverType() == "mumps":
            preconditioner.setFactorSetUpSolverType()
            factor = preconditioner.getFactorMatrix()
            factor.setMumpsIcntl(7, 3 if self._dissect else 0)
            factor.setMumpsIcntl(8, 0)  # Cholesky needs no scaling
            factor.setMumpsIcntl(13, 1)  # ScaLAPACK's root would refuse a pivot that rounding made negative
            factor.setMumpsIcntl(14, self._room)
        self._configured = True


def given_options() -> list[str]:
    """The user's options for this solver."""
    return [f"-{name}" for name in PETSc.Options().getAll() if name.startswith(OPTIONS_PREFIX)]


@contextmanager
def _blaming_options() -> Iterator[None]:
    """Turn PETSc's errors, which these collective calls raise on all ranks, into one line."""
    try:
        yield
    except PETSc.Error as error:
        if error.ierr == 55:  # PETSC_ERR_MEM
            raise TooLarge("PETSc ran out of memory; use --solver pdhg, or fewer --cells") from None
        cause = str(error).splitlines()[-1].partition("] ")[2].strip() or f"error {error.ierr}"
        if given := given_options():
            raise InputError(f"PETSc refuses {' or '.join(given)} ({cause}); correct PETSC_OPTIONS") from None
        raise SolverError(f"PETSc failed ({cause}); use a PETSc with MUMPS, or --solver pdhg") from None
