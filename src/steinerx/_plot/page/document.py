"""Writes a scene as the JSON of a page, and keeps that small. Users' text reaches the page only so."""

import base64
import io
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from ..._base.files import MARK
from ..._base.types import Floats
from .. import style
from ..polylines import thinned
from ..scene.values import Panel, Pixels, Scene

type Json = dict[str, Any]

_MOST_POINTS = 40_000  # of all networks together, and of all the ground's lines
_BYTES_PER_PIXEL = 0.6  # of an image, were it square


def page(scene: Scene) -> str:
    from plotly.offline import get_plotlyjs

    # Without a "<", no name can end the script or open a comment in it.
    data = json.dumps(_Content(scene).whole(), separators=(",", ":"), default=_plain, allow_nan=False)
    template, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js")
    )
    parts = {"mark": MARK, "plotly": get_plotlyjs(), "data": data.replace("<", "\\u003c"), "script": script}
    return Template(template).substitute(parts)


class _Content:
    """The scene in the page's coordinates: longitudes are degrees again, and space stands upright."""

    def __init__(self, scene: Scene) -> None:
        from .surface import PageSurface

        self._scene, self._backdrop, frame = scene, scene.panels[0].backdrop, scene.frame
        self._surface = self._backdrop.surface and PageSurface(self._backdrop.surface)
        self._matrix = np.diag([1 / frame.squeeze, 1]) if frame.upright is None else frame.upright
        self._decimals = 6 - int(np.floor(np.log10(np.ptp(frame.window[:, 0]))))

    def whole(self) -> Json:
        scene, backdrop, key = self._scene, self._backdrop, self._backdrop.key
        content = {
            "title": scene.domain,
            "remarks": [*scene.caveats, *backdrop.remarks],
            "colours": {
                "network": style.NETWORK,
                "bound": style.BOUND,
                "ink": style.INK,
                "faint": style.FAINT,
            },
            "roles": style.ROLES,
            "legend": [vars(pen) for pen in scene.legend],
            "key": key
            and {"title": key.title, "ticks": key.ticks, "colours": list(map(to_hex, key.palette))},
            "images": [(_encoded(pixels), self._place(window)) for pixels, window in backdrop.images],
            "lines": [(vars(pen), self._largest(lines)) for pen, lines in backdrop.lines if lines],
            "results": [self._result(panel) for panel in scene.panels],
        }
        if scene.frame.upright is None:
            return content | {"frame": vars(scene.frame) | {"window": self._place(scene.frame.window)}}
        shown = [panel.network_points for panel in scene.panels]
        shown += [backdrop.surface.points] if backdrop.surface else []
        space = {
            "reach": 1.05 * max(np.linalg.norm(np.vstack(shown), axis=1).max(), 1),
            # From this far, plotly's lens shows about as much as the picture.
            "eye": dict(zip("xyz", 3 * max(scene.frame.aspect, 0.75) * self._matrix[2], strict=True)),
            "surface": self._surface and self._surface.content(self._matrix),
        }
        return content | {"space": space}

    def _result(self, panel: Panel) -> Json:
        lines = thinned([each.points for each in panel.branches], _MOST_POINTS // len(self._scene.panels))
        labels = [*panel.backdrop.labels, *panel.names]
        return {
            "summary": vars(panel.summary),
            "branches": [
                {"copies": self._copies(line, 1), "width": round(3 * each.width) / 3, "facts": each.facts}
                for each, line in zip(panel.branches, lines, strict=True)
            ],
            # A marker is lifted higher than a line, or the surface would cut it in half.
            "markers": [
                vars(each) | {"points": np.vstack(self._copies(each.points, 5))} for each in panel.markers
            ],
            "labels": [vars(label) | {"point": self._place(label.point)} for label in labels],
        }

    def _largest(self, lines: Sequence[Floats]) -> list[Floats]:
        """As many of the lines as a page has room for."""
        most = _MOST_POINTS // len(self._backdrop.lines)
        largest = sorted(lines, key=lambda line: -np.ptp(line, axis=0).max())[: most // 5]
        return [copy for line in thinned(largest, most) for copy in self._copies(line, 0.5)]

    def _copies(self, line: Floats, height: float) -> list[Floats]:
        return list(map(self._place, self._surface.on_both_sides(line, height) if self._surface else [line]))

    def _place(self, points: Floats) -> Floats:
        return np.round(points @ self._matrix, self._decimals)


def _encoded(pixels: Pixels) -> str:
    """Exact where that is small, as for classes. Otherwise as a photograph, and coarser until it is small."""
    most_bytes, kind = _BYTES_PER_PIXEL * max(pixels.shape) ** 2, "png"
    while True:
        file = io.BytesIO()
        options: Json = {"pil_kwargs": {"compress_level": 3, "quality": 88}}
        options["metadata"] = {"Software": "steinerx"} if kind == "png" else None
        imsave(file, np.ascontiguousarray(pixels[::-1]), format=kind, **options)
        if file.tell() <= most_bytes:
            return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
        kind, pixels = "jpeg", pixels if kind == "png" else pixels[::2, ::2]


def _plain(array: Any) -> Any:
    """An array as lists, with null for what is not finite, which plotly takes for a gap."""
    return np.where(np.isfinite(array), array, np.array(None)).tolist()
