"""The backdrop of a page that pans and zooms: a map, a flat region, the plane or a graph."""

import base64
import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.image import imsave
from numpy.typing import NDArray

from ..._base.types import Floats
from ..._model.diagram import backdrop
from .. import cells, flat, style
from ..camera import Camera
from ..maps import relief
from ..maps.chart import Chart, window_round
from ..maps.land import Land
from ..subject import Subject
from .traces import PIXELS_PER_POINT, Backdrop, Json, key_trace, lines_trace, swatch, thinned

# Pixels along the longer side, and bytes before encoding: of the job's window, and of all the ground.
_JOB_IMAGE, _WHOLE_IMAGE = (2000, 2_200_000), (1000, 600_000)
_MOST_OUTLINE_POINTS = 20_000
_MOST_CONTOUR_POINTS = 8000  # a browser's time grows with their square: 77,000 on rough ground took 95 s

type Place = Callable[[Floats], Floats]


def plan_backdrop(subject: Subject) -> Backdrop:
    land, camera = subject.land, subject.camera
    squeeze = land.squeeze if land else 1.0
    decimals = 6 - int(np.floor(np.log10(camera.half_width)))

    def place(points: Floats) -> Floats:
        """Longitudes are degrees again, since the axes keep the aspect."""
        return np.round(points[:, :2] / (squeeze, 1), decimals)

    (left, bottom), (right, top) = place(camera.corners()).tolist()
    axis = {
        "showgrid": False,
        "zeroline": False,
        "automargin": True,
        "ticks": "outside",
        "tickcolor": style.FAINT,
    }
    axis |= {
        "showline": True,
        "mirror": True,
        "linecolor": style.FAINT,
        "exponentformat": "none",
        "nticks": 8,
    }
    axis |= {
        "visible": not subject.diagrams[0].schematic,
        "ticksuffix": "\u00b0" if land and land.radius else "",
    }
    layout = {
        "xaxis": axis | {"range": [left, right]},
        "yaxis": axis | {"range": [bottom, top], "scaleanchor": "x", "scaleratio": 1 / squeeze},
        "dragmode": "pan",
        "hovermode": False,
    }
    if land is None:
        remarks = ["not to scale"] if subject.diagrams[0].schematic else []
        return Backdrop(
            traces=[], layout=layout | {"shapes": _region(subject, place)}, place=place, remarks=remarks
        )

    chart = _chart(land, camera)
    images = [
        _image(chart.image(sample), place(sample.window.corners()), most_bytes)
        for sample, (_, most_bytes) in zip(chart.samples, (_JOB_IMAGE, _WHOLE_IMAGE), strict=False)
    ]
    return Backdrop(
        traces=_over_ground(chart, place),
        layout=layout | {"images": images[::-1]},
        place=place,
        scale={"length": land.stride, "unit": land.unit},
        remarks=chart.remarks(),
    )


def _chart(land: Land, job: Camera) -> Chart:
    """The job in detail, and under it all the ground that one can pan to."""
    whole = land.extent
    if not np.isfinite(whole).all():
        corners = np.vstack([job.corners(), land.borders.ends.reshape(-1, 2)])
        margin = np.ptp(corners, axis=0).max() / 2
        whole = np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
    is_all = np.all(np.ptp(whole, axis=0) <= 1.001 * np.ptp(job.corners(), axis=0))
    windows = [job] if is_all else [job, window_round(*whole)]
    return Chart.of(
        land,
        [
            land.sample(window, round(pixels / max(window.aspect, 1)))
            for window, (pixels, _) in zip(windows, (_JOB_IMAGE, _WHOLE_IMAGE), strict=False)
        ],
    )


def _image(pixels: NDArray[np.uint8], corners: Floats, most_bytes: int) -> Json:
    """Exact where that fits, as for classes. Otherwise as a photograph, and coarser until it does."""
    kind, pixels = "png", pixels[::-1]
    while True:
        file = io.BytesIO()
        options = {"compress_level": 3} if kind == "png" else {"quality": 88}
        imsave(
            file,
            np.ascontiguousarray(pixels),
            format=kind,
            metadata={"Software": "steinerx"} if kind == "png" else None,
            pil_kwargs=options,
        )
        if file.tell() <= most_bytes:
            break
        kind, pixels = "jpeg", pixels if kind == "png" else pixels[::2, ::2]
    (left, bottom), (right, top) = corners.tolist()
    source = f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
    placed = {"xref": "x", "yref": "y", "x": left, "y": top, "sizex": right - left, "sizey": top - bottom}
    return placed | {"source": source, "sizing": "stretch", "layer": "below"}


def _over_ground(chart: Chart, place: Place) -> list[Json]:
    """Contours, borders and barriers, and the keys to the ground."""
    traces = [_contours(chart)] if len(chart.contours) else []
    borders = chart.land.borders
    for lines, look, more in (
        (borders.outlines(), style.OUTLINE, {}),
        (borders.barriers(), style.BARRIER, {"name": "barrier", "showlegend": True}),
    ):
        if lines := _longest(lines):
            width = PIXELS_PER_POINT * look["linewidth"]
            traces.append(lines_trace([place(line) for line in lines], look["color"], width, **more))
    if curves := _longest([curve for curves, _ in chart.land.places for curve in curves]):
        named = {"name": "place", "showlegend": True}
        traces.append(lines_trace([place(curve) for curve in curves], style.PLACE, 2, **named))
    if chart.has_forbidden:
        traces.append(swatch("forbidden", style.FORBIDDEN, 2))
    return traces if chart.key is None else [*traces, key_trace(chart.key, 2)]


def _contours(chart: Chart) -> Json:
    sample, levels = chart.samples[0], chart.contours.tolist()
    assert sample.heights is not None
    x, y, heights = relief.smoothed(*sample.window.pixel_centres(sample.costs.shape[1]), sample.heights)
    size = levels[1] - levels[0]
    while min(heights.shape) >= 4 and _crossings((heights - levels[0]) / size) > _MOST_CONTOUR_POINTS:
        x, y, heights = relief.smoothed(x, y, heights, across=len(x) // 2)
    lines = {"start": levels[0], "end": levels[-1], "size": size, "coloring": "none", "showlabels": True}
    return {
        "type": "contour",
        "x": x / chart.land.squeeze,
        "y": y,
        "z": np.round(heights, 2 - int(np.floor(np.log10(size)))),
        "contours": lines | {"labelfont": {"size": 9, "color": style.CONTOUR}},
        "line": {"color": style.CONTOUR, "width": 0.5},
        "connectgaps": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _crossings(values: Floats) -> float:
    """How often the values pass a whole number from one point of their grid to the next."""
    return float(sum(np.nansum(np.abs(np.diff(np.floor(values), axis=axis))) for axis in (0, 1)))


def _region(subject: Subject, place: Place) -> list[Json]:
    result = subject.results[0]
    if (mesh := backdrop(result)) is None or not flat.is_region(result):
        return []
    points, polygons = mesh[1][:, :2], mesh[2]
    loops = _longest([points[loop] for loop in cells.outline(points, polygons)])
    path = "".join("M" + "L".join(f"{x},{y}" for x, y in place(loop).tolist()) + "Z" for loop in loops)
    rim = {"color": style.FAINT, "width": int(polygons.shape[1] == 3)}  # hanging nodes would pass for a rim
    return [{"type": "path", "path": path, "fillcolor": style.REGION, "line": rim, "layer": "below"}]


def _longest(lines: Sequence[Floats]) -> list[Floats]:
    """As many of the lines as a page has room for, the largest first."""
    largest = sorted(lines, key=lambda line: -np.ptp(line, axis=0).max())[: _MOST_OUTLINE_POINTS // 5]
    return thinned(largest, _MOST_OUTLINE_POINTS)
