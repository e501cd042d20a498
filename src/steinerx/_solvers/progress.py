"""Telling the caller how far a solve has come."""

from math import log

from mpi4py import MPI

from .._base.compiling import clock
from .relaxation import Controls

_INTERVAL = 1.0  # seconds


class Progress:
    """Calls ``controls.progress`` on rank 0, about every second."""

    def __init__(self, controls: Controls, comm: MPI.Intracomm) -> None:
        self._callback = controls.progress if comm.rank == 0 else None
        self._due, self._share = clock() + _INTERVAL, 0.0

    def near(self, error: float, tolerance: float) -> None:
        """Note a relative error. The guess is that each of its digits takes the same work."""
        if 0 < error < 1 and 0 < tolerance < 1:
            self._share = max(self._share, min(log(error) / log(tolerance), 1.0))

    def tell(self, bound: float) -> None:
        if self._callback and clock() >= self._due:
            self._due = clock() + _INTERVAL
            self._callback(self._share, float(bound))
