"""Ending a parallel run with one message and no hang."""

import contextlib
import os
import sys
import time
from typing import Any

from .terminal import silence

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_TAG = 32_767  # the largest that every MPI allows
_PATIENCE = 2.0  # seconds for the other ranks to fail too


def rank() -> int:
    """This process's rank, from the launcher, so that it is known without starting MPI."""
    return _from_launcher(_RANK_VARIABLES) or 0


def all_failed() -> bool:
    """After an error here, wait briefly to learn whether every other rank has had one.

    Rank 0 prints before it calls this and the others wait for its word, so no launcher ends the job
    before the message is out. That takes MPI even where the error came before it was needed: a rank
    that left without starting MPI would leave the others waiting in theirs.
    """
    world = _world()
    if world is None or world.size == 1:
        return True
    if world.rank > 0:
        request = world.Isend(b"", 0, _TAG)
        # Staggered, so that the first rank to give up is the only one to speak.
        return _receive(world, [0], _PATIENCE + 1 + 0.3 * min(world.rank, 5)) and request.Wait()
    others = list(range(1, world.size))
    if not _receive(world, others, _PATIENCE):
        return False
    for other in others:
        world.Send(b"", other, _TAG)
    return True


def abort(status: int) -> None:
    """End every rank, since the others are waiting for this one."""
    time.sleep(0.1)  # the launcher forwards the message first
    silence(2)  # MPI would add lines of its own
    _world().Abort(status)


def _from_launcher(variables: tuple[str, ...]) -> int | None:
    values = (os.environ.get(variable, "") for variable in variables)
    return next((int(value) for value in values if value.isdecimal()), None)


def _world() -> Any:
    """The world communicator, or None for a process that runs alone."""
    launched = _from_launcher(_RANK_VARIABLES) is not None and _from_launcher(_SIZE_VARIABLES) != 1
    if not launched and "mpi4py.MPI" not in sys.modules:
        return None
    with contextlib.suppress(ImportError, RuntimeError):
        from mpi4py import MPI

        return MPI.COMM_WORLD if MPI.Is_initialized() and not MPI.Is_finalized() else None
    if rank() > 0:
        time.sleep(1)  # without MPI, only time lets rank 0 speak first
    return None


def _receive(world: Any, senders: list[int], seconds: float) -> bool:
    """Whether each of those ranks sends its word in time."""
    deadline = time.monotonic() + seconds
    for sender in senders:
        while not world.Iprobe(sender, _TAG):
            if time.monotonic() > deadline:
                return False
            with contextlib.suppress(KeyboardInterrupt):
                time.sleep(0.005)
        world.Recv(bytearray(), sender, _TAG)
    return True
