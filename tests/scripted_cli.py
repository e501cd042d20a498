"""The command line over a scripted solver, to test in a process of its own how each ending is shown.

INPUT says what happens: a word, or with a colon a word and the one rank that it happens on.
"""

import atexit
import ctypes
import sys
from types import SimpleNamespace

from steinerx import InputError
from steinerx._cli import main

ENTRY = {"alpha": 0.5, "round": 2, "cells": 1300, "cost": 3.0, "lower_bound": 2.97, "gap": 0.01, "seconds": 1}


def solve(script, *, progress, **_):
    event, _, rank = script.partition(":")
    if rank:
        from mpi4py import MPI

        if MPI.COMM_WORLD.rank != int(rank):
            MPI.COMM_WORLD.Barrier()
    if event == "crash":
        raise ZeroDivisionError("no luck")
    if event == "refuse":
        raise InputError("no good")
    if event == "chatter":
        print("from Python")
        ctypes.CDLL(None).puts(b"from C")
        atexit.register(ctypes.CDLL(None).puts, b"at exit")
    if progress:
        progress(ENTRY)
    return SimpleNamespace(
        status="certified", notes=(), to_dict=lambda: {"name": "Zürich"}, summary=lambda: "Zürich"
    )


if __name__ == "__main__":
    sys.modules["steinerx._api"] = SimpleNamespace(solve=solve, sweep=None)
    sys.exit(main())
