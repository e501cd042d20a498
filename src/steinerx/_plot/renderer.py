"""Runs pyvista in a process of its own, because a bad graphics driver can crash VTK or hang it."""

import io
import logging
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.signals import surviving_broken_pipes

type Scene = dict[str, NDArray[Any]]  # see vtk_script.py

_COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("vtk_script.py"))]
_TIMEOUT = 30.0
# With these, a VTK that was built with MPI would take the child for one more rank of the job.
_LAUNCHER = (
    "PMI_",
    "PMIX_",
    "OMPI_",
    "PRTE_",
    "HYDRA_",
    "HYDI_",
    "MPIR_",
    "MPI_",
    "I_MPI_",
    "SLURM_",
    "PALS_",
)

_log = logging.getLogger("steinerx")


def render(scenes: list[Scene]) -> list[NDArray[np.uint8]] | None:
    """An image of each scene, or None if pyvista gives none."""
    output = _run("render", scenes, _TIMEOUT + 2 * len(scenes))
    if output is None:
        return None
    try:
        with np.load(io.BytesIO(output), allow_pickle=False) as archive:
            images = [archive[f"arr_{k}"] for k in range(len(scenes))]
    except Exception:  # whatever is wrong with the output, matplotlib can still draw the picture
        return None
    # Without a working OpenGL context, VTK may report success and return a blank image.
    return images if all(image.min() < image.max() for image in images) else None


def show(scene: Scene) -> bool:
    """Open a window in which the scene can be turned, and wait for it to close. False if that failed."""
    return _run("show", [scene], None) is not None


@surviving_broken_pipes()
def _run(action: str, scenes: list[Scene], timeout: float | None) -> bytes | None:
    arrays: dict[str, Any] = {f"{k}.{key}": scene[key] for k, scene in enumerate(scenes) for key in scene}
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    environment = {key: value for key, value in os.environ.items() if not key.startswith(_LAUNCHER)}
    try:
        return subprocess.run(
            [*_COMMAND, action],
            input=packed.getvalue(),
            capture_output=True,
            env=environment | {"MPLBACKEND": "agg"},
            timeout=timeout,
            check=True,
        ).stdout
    except (OSError, subprocess.SubprocessError) as error:
        _log.debug("pyvista failed, so matplotlib draws: %s %s", error, getattr(error, "stderr", ""))
        return None
