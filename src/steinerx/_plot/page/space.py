"""The backdrop of a page that turns: a surface, a solid or open space.

Its coordinates are the camera's, about 1 in size, since a browser draws in single precision. They are
only relabelled, so that the camera's upward axis is z, about which plotly turns a scene.
"""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from ..._base.types import Floats, Ints
from ..._model.mesh import unique_rows
from .. import cells, scenery, spatial, style
from ..camera import Camera
from ..subject import Subject
from .traces import Backdrop, Json, key_trace, lines_trace, swatch

_MOST_ROWS = 240_000  # vertices and triangles together, at 12 or 13 bytes each
_LIFT = 0.004  # of half the picture's width
_DISTANCE = 3.0  # of the eye, in the same unit, at which plotly's lens shows about that picture


def space_backdrop(subject: Subject) -> Backdrop:
    result, camera = subject.results[0], subject.camera
    radius = scenery.sphere_radius(result)
    # The z of the input stays upright, except on a globe, which is seen as on a map.
    axes = camera.axes[[2, 0, 1]] if radius or result.geographic else np.eye(3)
    upright = Camera(axes, camera.centre, camera.half_width, camera.aspect)

    def from_camera(points: Floats) -> Floats:
        return points @ camera.axes @ axes.T

    def place(points: Floats) -> Floats:
        return np.round(upright.view(points), 5)

    panel = spatial.Panel(result, subject.diagrams[0], "network", camera, subject.flows)
    surface, grain = _coarsened(replace(panel.surface, points=from_camera(panel.surface.points)))
    traces = [_mesh(surface)] if len(surface.triangles) else []
    lift = _Lift(surface, _LIFT + grain / 2) if len(surface.triangles) and surface.hides else None
    for lines, colour, width, more in (
        (panel.guides, style.FAINT, 1, {}),
        (list(surface.barriers), style.BARRIER["color"], 5, {"name": "barrier", "showlegend": True}),
    ):
        if lines := [from_camera(line) for line in lines]:
            lines = [line + side * lift(line) for line in lines for side in (-0.5, 0.5)] if lift else lines
            traces.append(lines_trace([np.round(line, 5) for line in lines], colour, width, **more))
    if scenery.has_forbidden(result):
        traces.append(swatch("forbidden", style.FORBIDDEN_INK, 3))
    if (key := scenery.cost_key(result)) is not None:
        traces.append(key_trace(key, 3))

    # Equal ranges about the camera's centre, in a box as large, leave the coordinates as they are.
    shown = [surface.points, *(upright.view(diagram.points) for diagram in subject.diagrams)]
    reach = 1.05 * max(float(np.abs(points).max(initial=1)) for points in shown)
    eye = _DISTANCE * max(camera.aspect, 0.75) * from_camera(np.array([0.0, 0.0, 1.0]))
    scene = {
        f"{name}axis": {"visible": False, "showspikes": False, "range": [-reach, reach]} for name in "xyz"
    }
    view: Json = {
        "aspectmode": "manual",
        "aspectratio": dict.fromkeys("xyz", 2 * reach),
        "camera": {"eye": dict(zip("xyz", eye.tolist(), strict=True))},
    }
    return Backdrop(traces=traces, layout={"scene": scene | view}, place=place, lift=lift)


class _Lift:
    """A step along the normal of the triangle whose centre is nearest."""

    def __init__(self, surface: scenery.Surface, height: float) -> None:
        from scipy.spatial import KDTree

        normals = cells.normals(surface.points, surface.triangles)
        lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
        self._steps = height * normals / lengths
        self._centres = KDTree(surface.points[surface.triangles].mean(axis=1))

    def __call__(self, line: Floats) -> Floats:
        steps = self._steps[self._centres.query(line)[1]]
        is_flipped = np.append(False, (steps[1:] * steps[:-1]).sum(axis=1) < 0)  # by the triangles' winding
        return steps * np.cumprod(np.where(is_flipped, -1, 1))[:, None]


def _coarsened(surface: scenery.Surface) -> tuple[scenery.Surface, float]:
    """The surface with the vertices in each cube of a grid merged, as far as needed, and the cubes' size."""
    coarse, size = surface, 0.0
    while (rows := len(coarse.points) + len(coarse.triangles)) > _MOST_ROWS:
        if size:
            size *= 1.1 * np.sqrt(rows / _MOST_ROWS)
        else:  # a surface has about three rows for each square of that size, and more where it is tilted
            area = np.linalg.norm(cells.normals(surface.points, surface.triangles), axis=1).sum() / 2
            size = min(np.sqrt(4 * area / _MOST_ROWS), np.ptp(surface.points, axis=0).max() / 200)
        cube = unique_rows(((surface.points - surface.points.min(axis=0)) / size).astype(np.int64))[1]
        sums = np.column_stack([np.bincount(cube, column) for column in surface.points.T])
        triangles = cube[surface.triangles]
        kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        points = sums / np.bincount(cube)[:, None]
        coarse = replace(surface, points=points, triangles=triangles[kept], colours=surface.colours[kept])
    return coarse, size


def _mesh(surface: scenery.Surface) -> Json:
    # No palette has more than 256 colours, and forbidden ground is one more.
    colours, shade = unique_rows(np.round(255 * surface.colours).astype(np.int64))
    trace: Json = {
        "type": "mesh3d",
        **{name: _packed(column, "f4") for name, column in zip("xyz", surface.points.T, strict=True)},
        **{name: _packed(column, "u4") for name, column in zip("ijk", surface.triangles.T, strict=True)},
        "opacity": surface.opacity,
        "hoverinfo": "skip",
        "flatshading": True,
        "lightposition": {"x": -100, "y": 150, "z": 0},  # above the viewer's left shoulder, however it turns
        "lighting": {
            "ambient": 0.5,
            "diffuse": 0.55,
            "specular": 0.02,
            "fresnel": 0,
            "facenormalsepsilon": 0,
        },
    }
    names = [to_hex(colour / 255) for colour in colours]
    if len(names) == 1:
        return trace | {"color": names[0]}
    scale = list(zip(np.linspace(0, 1, len(names)).tolist(), names, strict=True))
    return trace | {
        "intensity": _packed(shade, "u2"),
        "intensitymode": "cell",
        "colorscale": scale,
        "showscale": False,
    }


def _packed(values: Floats | Ints | NDArray[Any], kind: str) -> Json:
    """plotly's form of a typed array."""
    return {"dtype": kind, "bdata": base64.b64encode(values.astype("<" + kind).tobytes()).decode()}
