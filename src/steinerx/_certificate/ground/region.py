"""That the domain's mesh is the region that its polygons state: no wall is lost, and none is added.

The region lies to the left of its rings. Triangles that all turn left cover each point as often as their
open sides wind round it. So if those sides are the rings, the triangles are the region.
"""

import numpy as np

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats, Ints
from ..kernel.cells import norm
from ..require import given, indices, require
from ..tolerances import EPS, ON_SIDE
from ..values import Domain
from .overlay import check_openings

_WRONG = "the domain's mesh is not the region"


class OutlineError(VerificationError):
    """The triangles differ from the polygons near ``place``, in the coordinates that were compared."""

    def __init__(self, cause: str, place: Floats | None = None) -> None:
        super().__init__(cause)
        self.place = place


def check_region(domain: Domain) -> None:
    """Hold the domain's mesh, or the base that it was cut from, against the region's rings."""
    require(domain.kind in ("mesh", "weighted"), "only a mesh can stand for a region")
    region = given(domain.region, "region")
    mesh = (
        domain.base if domain.kind == "weighted" and domain.base else given(domain.mesh, "mesh of the domain")
    )
    corners, sides = region.points, ring_sides(region.rings, len(region.points))
    points, cells = mesh.points, indices(mesh.cells, len(mesh.points), "the domain's cells")
    if region.closed_origin is not None:
        points, cells = _before_closing(points, cells, region.closed_origin)
    if chart := region.chart:
        chart_cells = indices(chart.cells, len(chart.points), "the chart's cells")
        vertex = indices(chart.vertices, len(points), "the chart's vertices")
        check_outline(chart.points, chart_cells, corners, sides)
        _check_on_earth(chart.points, chart_cells, vertex, points * domain.scale + domain.origin, cells)
    else:
        require((points[:, 2:] == 0).all(), f"{_WRONG}: it is not flat")
        require(np.abs(points).max() <= 4, "the certificate's coordinates are not local")
        check_outline(points[:, :2], cells, (corners - domain.origin[:2]) / domain.scale, sides)


def _before_closing(points: Floats, cells: Ints, origin: Ints) -> tuple[Floats, Ints]:
    """The mesh before each fan of triangles round a vertex was given a copy of it."""
    origin, is_corner = (
        indices(origin, len(points), "the original vertices"),
        np.ones(cells.shape, dtype=bool),
    )
    count = origin.max() + 1
    require(
        np.array_equal(origin[:count], np.arange(count)) and np.array_equal(points[origin], points),
        f"{_WRONG}: a vertex is not where its original is",
    )
    check_openings(cells, origin, is_corner, ~is_corner)
    return points[:count], origin[cells]


def ring_sides(rings: Ints, count: int) -> Ints:
    """The two corners of each side. Ring k has the corners from ``rings[k]`` to before ``rings[k + 1]``."""
    rings = indices(rings, count + 1, "the region's rings")
    require(
        len(rings) > 1 and rings[0] == 0 and rings[-1] == count and (np.diff(rings) >= 3).all(),
        "the region's rings do not fit its points",
    )
    following = np.arange(1, count + 1)
    following[rings[1:] - 1] = rings[:-1]
    return np.stack([np.arange(count), following], axis=1)


def check_outline(points: Floats, cells: Ints, corners: Floats, sides: Ints) -> None:
    """The triangles fill what lies to the left of the sides. Any set of cells can be held to its sides."""
    require(cells.ndim == 2 and cells.shape[1] == 3 and len(cells), f"{_WRONG}: it has no triangles")
    at, corner_at = points @ (1, 1j), corners @ (1, 1j)
    a, b, c = at[cells.T]
    # Rounding cannot change the sign of an area that is this large.
    least_area = 4 * EPS * np.abs(b - a) * np.abs(c - a)
    _everywhere(((b - a).conj() * (c - a)).imag > least_area, a, "a triangle is flat or turned over")

    order = np.argsort(at)
    _everywhere(np.diff(at[order]) != 0, at[order], "two vertices coincide")
    vertex = order[np.minimum(np.searchsorted(at[order], corner_at), len(at) - 1)]
    _everywhere(at[vertex] == corner_at, corner_at, "a corner is no vertex")

    tail, head = _open_sides(cells, at)
    start, end = _corners_around(tail, head, np.isin(np.arange(len(at)), vertex), at)
    found = (start * len(at) + end)[tail == start]
    wanted = vertex[sides[:, 0]] * len(at) + vertex[sides[:, 1]]
    _everywhere(np.isin(wanted, found), corner_at[sides[:, 0]], "a side of the region is missing")
    _everywhere(np.isin(found, wanted), at[found // len(at)], "it has a side that the region has not")
    require(len(found) == len(wanted) == len(np.unique(wanted)), f"{_WRONG}: a side is there twice")

    turn = ((at[end] - at[start]) / np.abs(at[end] - at[start])).conj()
    straight = np.abs(((at[head] - at[start]) * turn).imag) <= ON_SIDE * np.abs(corners).max()
    onward = ((at[head] - at[tail]) * turn).real > 0
    _everywhere(straight & onward, at[head], "its boundary strays from a side")


def _everywhere(holds: Bools, places: np.ndarray, otherwise: str) -> None:
    if not holds.all():
        place = places[holds.argmin()]
        raise OutlineError(f"{_WRONG}: {otherwise}", np.array([place.real, place.imag]))


def _open_sides(cells: Ints, at: np.ndarray) -> tuple[Ints, Ints]:
    """The tails and heads of the triangles' sides that no other triangle has in reverse."""
    tail, head = cells.ravel(), np.roll(cells, -1, axis=1).ravel()
    keys = np.sort(tail * len(at) + head)
    _everywhere(np.diff(keys) > 0, at[keys // len(at)], "two triangles overlap")
    alone = ~np.isin(head * len(at) + tail, keys)
    return tail[alone], head[alone]


def _corners_around(tail: Ints, head: Ints, is_corner: Bools, at: np.ndarray) -> tuple[Ints, Ints]:
    """For each open side, the last corner before it along the boundary, and the first after it."""
    forks = np.bincount(tail, minlength=len(at)) > 1
    _everywhere(is_corner | ~forks, at, "its boundary touches itself where the region's does not")
    back, ahead = np.arange(len(at)), np.arange(len(at))
    back[head[~is_corner[head]]] = tail[~is_corner[head]]
    ahead[tail[~is_corner[tail]]] = head[~is_corner[tail]]
    for _ in range(len(tail).bit_length()):  # each pass doubles the steps, which stop at corners
        back, ahead = back[back], ahead[ahead]
    start, end = back[tail], ahead[head]
    _everywhere(is_corner[start] & is_corner[end], at[tail], "it has a hole that the region has not")
    return start, end


def _check_on_earth(chart: Floats, chart_cells: Ints, vertex: Ints, points: Floats, cells: Ints) -> None:
    """The domain is the chart, in degrees, laid on the Earth and joined at the poles and round the back."""
    longitude, latitude = chart.T
    west, east = longitude.min(), longitude.max()
    require(
        (np.abs(chart) <= (360, 90)).all()
        and east - west <= 360
        and np.ptp(chart[chart_cells], axis=1).max() <= 10,  # a longer chord is no likeness of the Earth
        f"{_WRONG}: its chart is not one of small triangles in degrees",
    )
    lon, lat = np.radians(chart.T)
    lifted = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    radius = np.median(norm(points))
    require(
        vertex.shape == longitude.shape and np.abs(points[vertex] / radius - lifted).max() <= ON_SIDE,
        f"{_WRONG}: its vertices are not where the chart puts them",
    )

    on_seam = longitude - west == 360
    meridian = np.where(on_seam | (np.abs(latitude) == 90), west, longitude)
    place = np.unique(meridian + 1j * latitude, return_inverse=True)[1]
    pairs = np.unique(place * len(points) + vertex)
    require(len(pairs) == place.max() + 1 == len(np.unique(vertex)), f"{_WRONG}: it is joined otherwise")
    laid = vertex[chart_cells]
    laid = laid[(laid != np.roll(laid, 1, axis=1)).all(axis=1)]  # a side along a pole has no length
    require(np.array_equal(laid, cells), f"{_WRONG}: its cells are not those of the chart")

    if on_seam.any():  # a vertex inside a side of the other bank would leave a crack
        ends = np.stack(_open_sides(chart_cells, chart @ (1, 1j)), axis=1)
        for bank, other in ((on_seam, longitude == west), (longitude == west, on_seam)):
            low, high = np.sort(latitude[ends[bank[ends].all(axis=1)]], axis=1).T
            stops = np.sort(latitude[other])
            inside = np.searchsorted(stops, high, "left") - np.searchsorted(stops, low, "right")
            require(not inside.any(), f"{_WRONG}: it has a crack along the antimeridian")
