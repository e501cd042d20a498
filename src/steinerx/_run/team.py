"""The ranks of a run. Rank 0 leads, and the others wait for work that all must do together.

Meshing, the network search and all files are the leader's alone, so their errors cannot strand a rank.
"""

import os
import pickle
import sys
import time
from collections.abc import Callable
from typing import Any

from mpi4py import MPI
from mpi4py.util import pkl5

from .._base.compiling import notices
from .._base.errors import InputError, SolverError
from .._base.threads import using_threads
from .._base.types import Stop
from .._model.budget import Budget

_MAX_THREADS = 8  # the kernels are a minority of the time, so more would gain little


class Team:
    """Making one is collective, and so is `run`."""

    def __init__(self, comm: Any, budget: Budget) -> None:
        self.comm, self.budget = MPI.COMM_WORLD if comm is None else comm, budget
        if not isinstance(self.comm, MPI.Intracomm) or self.comm == MPI.COMM_NULL:
            raise InputError(
                "comm must be an mpi4py communicator that holds this rank, such as MPI.COMM_WORLD"
            )
        if self.comm.rank:
            notices.disabled = True
        node = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.ranks_on_node = node.size
        node.Free()
        self.threads = _threads() if MPI.COMM_WORLD.size == 1 else 1
        # While the other ranks sleep, the leader has their cores.
        self._leader_threads = max(self.threads, min(self.ranks_on_node, _cores(), _MAX_THREADS))

    def run[T](self, lead: Callable[[], T]) -> T:
        """Call ``lead`` on rank 0. Every rank gets its result, or raises its error."""
        with using_threads(self._leader_threads):
            return self._run(lead)

    def _run[T](self, lead: Callable[[], T]) -> T:
        if self.comm.size == 1:
            return lead()
        if self.comm.rank:
            while (order := self._listen())[0] == "work":
                self._work(*order[1:])
            if order[0] == "error":
                raise order[1]
            return order[1]
        try:
            result = lead()
        except BaseException as error:
            self._announce("error", _portable(error))
            raise
        self._announce("result", result)
        return result

    def together[T](self, work: Callable[[MPI.Intracomm, Stop, Any], T], task: Any, own: Any) -> T:
        """From within ``lead``: call ``work(comm, stop, task)`` on all ranks, and return its own result.

        The ``stop`` is collective. The leader takes ``own`` for its task, which may hold what cannot travel.
        """
        if self.comm.size == 1:
            return work(self.comm, self.budget, own)
        self._announce("work", work, task)
        result, error = self._work(work, own)
        if error:
            raise error
        return result

    def _work(self, work: Callable[..., Any], task: Any) -> tuple[Any, Exception | None]:
        result: tuple[Any, Exception | None]
        try:
            result = work(self.comm, self._stop_together, task), None
        except (SolverError, InputError) as error:  # the solvers raise these on all ranks at once
            result = None, error
        except BaseException as error:
            # The others are inside a collective call that nothing can call off.
            sys.stderr.write(f"steinerx: rank {self.comm.rank} failed: {type(error).__name__}: {error}\n")
            sys.stderr.flush()
            time.sleep(0.2)  # the launcher drops output that it has not yet forwarded
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            self.comm.Abort(1)
        self.budget.interrupted |= self.comm.allreduce(self.budget.interrupted, op=MPI.LOR)
        return result

    def _stop_together(self) -> bool:
        """Collective. The leader's clock is the only one, but a Ctrl-C counts on any rank."""
        own = self.budget.interrupted if self.comm.rank else self.budget()
        return bool(self.comm.allreduce(bool(own), op=MPI.LOR))

    def _announce(self, *order: Any) -> None:
        self.comm.Ibarrier().Wait()
        pkl5.Intracomm(self.comm).bcast(order)  # it copies no array, and has no limit of 2 GB

    def _listen(self) -> tuple[Any, ...]:
        """Wait asleep: a blocking call would spin, and take a core from the leader."""
        request = self.comm.Ibarrier()
        while not request.Test():
            time.sleep(0.001)
        return pkl5.Intracomm(self.comm).bcast(None)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(int(asked) if asked.isdecimal() else _MAX_THREADS, _cores()))


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return SolverError(f"rank 0 failed: {type(error).__name__}: {error}")
