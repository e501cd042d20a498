"""Panels of flat domains and of graphs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from .._base.types import Floats, Ints
from .._model.diagram import Diagram, backdrop
from .._model.record import Record
from . import cells, keys, overlay, style
from .camera import Camera, frame

_MOST_VECTOR_EDGES = 30_000


def aim(results: Sequence[Record], diagrams: Sequence[Diagram], views: Sequence[str]) -> Camera:
    """One window for all these results."""
    mesh = backdrop(results[0]) if is_region(results[0]) or "mesh" in views else None
    network = np.vstack([diagram.points[:, :2] for diagram in diagrams])
    scenery = None if mesh is None else np.pad(mesh[1][:, :2], ((0, 0), (0, 1)))
    return frame(np.pad(network, ((0, 0), (0, 1))), scenery, np.eye(3))


def draw(
    axes: Axes, result: Record, diagram: Diagram, view: str, camera: Camera, flows: tuple[float, float]
) -> None:
    (x, y, _), half = camera.centre, camera.half_width
    axes.set(xlim=(x - half, x + half), ylim=(y - half * camera.aspect, y + half * camera.aspect))
    axes.set_aspect("equal")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(scilimits=(-4, 8))
    if diagram.schematic:
        axes.set_axis_off()
    if (mesh := backdrop(result)) is not None:
        points, polygons = mesh[1][:, :2], mesh[2]
        if view == "density" and result._fields is not None:
            draw_density(axes, points, polygons, result._fields.density)
        if view == "mesh":
            draw_edges(axes, points, polygons)
        if is_region(result):
            _draw_region(axes, points, polygons)
    draw_network(axes, diagram, view, flows, vertices=result.network._rows is not None)


def draw_network(
    axes: Axes,
    diagram: Diagram,
    view: str,
    flows: tuple[float, float],
    *,
    vertices: bool = False,
    cased: bool = False,
    taken: Floats | None = None,
) -> None:
    """``vertices`` marks those of a graph, ``cased`` sets lines off in white, and names avoid ``taken``."""
    lines = overlay.strokes(diagram, flows)
    if cased:
        overlay.draw_casing(axes, lines)
    if view != "density":
        overlay.draw_strokes(axes, lines, thin=view == "mesh")
    if view == "network" and np.count_nonzero(diagram.supply < 0) > 1:
        overlay.draw_arrows(axes, lines)
    if vertices:
        passed = np.delete(diagram.points[:, :2], diagram.terminals, axis=0)
        axes.plot(*passed.T, "o", markersize=3.5, color="white", mec=style.NETWORK, mew=0.8, zorder=3.5)
    places = diagram.points[diagram.terminals]
    overlay.draw_terminals(axes, diagram, places, np.zeros(len(places), dtype=bool), lines, taken)


def is_region(result: Record) -> bool:
    """In the whole plane the rim of the mesh means nothing."""
    return str(result._evidence.get("kind")) != "flat"


def _draw_region(axes: Axes, points: Floats, polygons: Ints) -> None:
    path = Path.make_compound_path(
        *(Path(points[loop], closed=True) for loop in cells.outline(points, polygons))
    )
    axes.add_artist(PathPatch(path, facecolor=style.REGION, linewidth=0, zorder=0))
    if polygons.shape[1] == 3:  # a quadtree's hanging nodes would pass for a rim
        axes.add_artist(PathPatch(path, fill=False, edgecolor=style.FAINT, linewidth=0.8, zorder=2))


def draw_density(axes: Axes, points: Floats, polygons: Ints, density: Floats) -> None:
    colours = keys.density_key(density).colours(density)
    # Without antialiasing no seam shows between cells, and as an image a .pdf stays small.
    patches = PolyCollection(list(points[polygons]), facecolors=colours, linewidths=0, antialiaseds=False)
    patches.set_rasterized(True)
    axes.add_collection(patches, autolim=False)


def draw_edges(axes: Axes, points: Floats, polygons: Ints) -> None:
    ends = points[cells.edges(polygons)]
    width = style.wire_width(len(ends))
    # In batches, as Agg refuses a path of too many pieces.
    for batch in np.array_split(ends, len(ends) // 10_000 + 1):
        path = Path(batch.reshape(-1, 2), np.tile([Path.MOVETO, Path.LINETO], len(batch)))
        patch = PathPatch(path, fill=False, edgecolor=style.WIRE, linewidth=width, snap=False)
        patch.set_rasterized(len(ends) > _MOST_VECTOR_EDGES)
        axes.add_artist(patch)
