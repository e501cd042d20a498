"""The best bound of a solve so far, and telling the caller how far it has come."""

from math import log

import numpy as np
from mpi4py import MPI

from .._base.compiling import clock
from .._base.types import Floats
from .relaxation import Controls

_INTERVAL = 1.0  # seconds between reports


class Progress:
    """Any potentials prove their value over theta, their worst ratio of a cone's vector to its price.

    Attributes:
        bound, potentials: the best that were offered, both divided by their theta.
        is_stopped: whether the caller has ended the solve.
    """

    def __init__(self, controls: Controls, comm: MPI.Intracomm, unknowns: int) -> None:
        self._controls, self._comm = controls, comm
        self._due, self._share = clock() + _INTERVAL, 0.0
        self.bound, self.potentials, self.is_stopped = 0.0, np.zeros(unknowns), False

    def offer(self, potentials: Floats, value: float, theta: float) -> None:
        if value / theta > self.bound:
            self.bound, self.potentials = float(value / theta), potentials / theta

    def near(self, error: float, tolerance: float) -> None:
        """Note a relative error. The guess is that each of its digits takes the same work."""
        if 0 < error < 1 and 0 < tolerance < 1:
            self._share = max(self._share, min(log(error) / log(tolerance), 1.0))

    def poll(self) -> bool:
        """Report on rank 0 if that is due, and ask whether to stop. Collective."""
        if self._controls.progress and self._comm.rank == 0 and clock() >= self._due:
            self._due = clock() + _INTERVAL
            self._controls.progress(self._share, self.bound)
        self.is_stopped = self.is_stopped or self._controls.stop()
        return self.is_stopped
