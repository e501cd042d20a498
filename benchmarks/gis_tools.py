"""What other tools make of a cost raster, each timed from the file."""

import time
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from .ground_data import read_costs

_FORBIDDEN = 65535  # to pyorps, whose costs are whole numbers below that


def compare(tool: str, terminals: Any, cost: str, classes: str | None = None) -> dict[str, float]:
    """The cost of the tool's network, and the seconds of its second run, which loads and compiles nothing."""
    points = np.loadtxt(terminals, delimiter=",", skiprows=1) if isinstance(terminals, str) else terminals
    points = np.array(points)
    TOOLS[tool](points[:2], *read_costs(cost, classes))
    start = time.perf_counter()
    found = TOOLS[tool](points, *read_costs(cost, classes))
    return {"cost": found, "solve_seconds": time.perf_counter() - start}


def _spanning_tree(points: np.ndarray, costs: np.ndarray, profile: dict[str, Any]) -> float:
    """Of scikit-image's least-cost paths on 8 neighbours, as a GIS joins terminals."""
    from skimage.graph import MCP_Geometric

    transform = profile["transform"]
    pixels = [tuple(int(each + 1e-6) for each in (~transform @ tuple(point))[::-1]) for point in points]
    table = np.zeros((len(pixels), len(pixels)))
    for k, start in enumerate(pixels[:-1]):
        reach = MCP_Geometric(costs).find_costs([start], pixels[k + 1 :])[0]
        table[k, k + 1 :] = [reach[end] for end in pixels[k + 1 :]]
    return float(minimum_spanning_tree(table).sum() * transform.a)


def _pyorps_path(points: np.ndarray, costs: np.ndarray, profile: dict[str, Any]) -> float:
    """Its path on 32 neighbours between two terminals, priced by the exact integral."""
    from pyorps import PathFinder

    whole = np.where(np.isfinite(costs), np.round(10 * costs), _FORBIDDEN).astype("uint16")
    finder = PathFinder(
        whole,
        source_coords=tuple(points[0]),
        target_coords=tuple(points[1]),
        search_space_buffer_m=float(max(costs.shape) * profile["transform"].a),
        neighborhood_str="r3",
        crs=profile["crs"].to_wkt(),
        transform=profile["transform"],
    )
    path = [points[0], *finder.find_route().path_coords, points[1]]
    line = np.array([~profile["transform"] @ tuple(point) for point in path])
    return sum(_integral(a, b, costs) for a, b in pairwise(line)) * profile["transform"].a


def _integral(a: np.ndarray, b: np.ndarray, costs: np.ndarray) -> float:
    """Along a segment between two (column, row) points."""
    cuts = [0.0, 1.0]
    for start, end in zip(a, b, strict=True):
        if abs(end - start) > 1e-9:
            cuts += list((np.arange(np.ceil(min(start, end)), max(start, end)) - start) / (end - start))
    shares = np.unique(np.round(cuts, 7))
    column, row = (a + np.outer((shares[1:] + shares[:-1]) / 2, b - a) + 1e-7).astype(int).T
    return float(np.linalg.norm(b - a) * np.diff(shares) @ costs[row, column])


TOOLS = {"scikit-image": _spanning_tree, "pyorps": _pyorps_path}
