"""The hardware and the software of a measurement."""

import os
import platform
import subprocess
from contextlib import suppress
from datetime import date
from importlib import metadata
from pathlib import Path

import psutil

from . import ROOT
from .page import table

_PACKAGES = (
    *("steinerx", "dolfinx-solver-real", "mpich", "gmsh", "numba", "numpy"),
    *("clarabel", "highspy", "networkx", "steinerpy"),
)


def cores() -> int:
    return len(os.sched_getaffinity(0))


def stamp() -> str:
    """One line for each section, since sections can be measured apart."""
    commit = ""
    with suppress(OSError, subprocess.CalledProcessError):
        name = subprocess.check_output(
            ["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        )
        commit = f", at commit {name.strip()}"
    return f"Measured on {date.today()}{commit}, on {cores()} cores of {_processor()}."


def description() -> str:
    versions = []
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    rows = [
        ("processor", f"{_processor()}, {cores()} cores"),
        ("memory", f"{psutil.virtual_memory().total / 2**30:.0f} GiB"),
        ("system", f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"),
        ("packages", ", ".join(versions)),
    ]
    return table(("", "of the last run"), rows)


def _processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())
