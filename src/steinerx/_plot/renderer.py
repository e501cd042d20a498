"""Runs pyvista in a process of its own, because a bad graphics driver can crash VTK or hang it."""

import logging
import math
import os
from typing import Any

from .._base.child import Child
from .scene.values import Panel, Pixels, Scene

_TIMEOUT = 30.0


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
    return _run(("show", scene.panels[:1], scene.frame.aspect, 6, 150), math.inf) is not None


def _run(arguments: tuple[Any, ...], seconds: float) -> list[Pixels] | None:
    """What `vtk_script.main` returns for these arguments."""
    try:
        with Child() as child:
            return child.call(_draw, *arguments, seconds=seconds)
    except Exception as error:  # whatever went wrong, matplotlib can still draw the picture
        logging.getLogger("steinerx").debug("pyvista failed: %r", error)
        return None


def _draw(*arguments: Any) -> list[Pixels]:
    os.environ["MPLBACKEND"] = "agg"
    from .vtk_script import main

    return main(*arguments)
