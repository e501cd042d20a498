"""Runs pyvista in a process of its own, because a bad graphics driver can crash VTK or hang it."""

import logging
import os
import pickle
import re
import subprocess
import sys
from typing import Any

from .._base.signals import surviving_broken_pipes
from .scene.values import Panel, Pixels, Scene

_COMMAND = [sys.executable, "-P", "-m", f"{__package__}.vtk_script"]
_TIMEOUT = 30.0
# With these variables, a VTK that was built with MPI would take the child for one more rank of the job.
_LAUNCHER = re.compile("(PMI|PMIX|OMPI|PRTE|HYDRA|HYDI|MPIR|MPI|I_MPI|SLURM|PALS)_")


def render(scene: Scene, inches: float, dpi: float) -> dict[Panel, Pixels]:
    """An image of each spatial panel, or none at all if pyvista fails."""
    panels = [panel for panel in scene.panels if panel.view != "history"]
    if scene.frame.upright is None or not panels:
        return {}
    images = _run(("render", panels, scene.frame.aspect, inches, dpi), _TIMEOUT + 2 * len(panels))
    # Without a working OpenGL context, VTK may report success and return a blank image.
    if images is None or any(image.min() == image.max() for image in images):
        return {}
    return dict(zip(panels, images, strict=True))


def show(scene: Scene) -> bool:
    """Open a window in which the first panel can be turned, and wait for it to close. False on failure."""
    return _run(("show", scene.panels[:1], scene.frame.aspect, 6, 150), None) is not None


@surviving_broken_pipes()
def _run(arguments: tuple[Any, ...], timeout: float | None) -> list[Pixels] | None:
    """What `vtk_script.main` returns for these arguments."""
    environment = {name: value for name, value in os.environ.items() if not _LAUNCHER.match(name)}
    environment |= {"MPLBACKEND": "agg", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            _COMMAND,
            input=pickle.dumps(arguments),
            capture_output=True,
            env=environment,
            timeout=timeout,
            check=True,
        )
        return list(pickle.loads(done.stdout))
    except Exception as error:  # whatever went wrong, matplotlib can still draw the picture
        logging.getLogger("steinerx").debug("pyvista failed: %s %s", error, getattr(error, "stderr", ""))
        return None
