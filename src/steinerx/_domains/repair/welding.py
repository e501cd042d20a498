"""Which vertices of a mesh are one: those that coincide, as far as the digits of its file can tell."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ..._adapt.split import edge_lengths
from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.mesh import Mesh
from ..._model.noding import groups
from ..terminals import spot

# Both are parts of the mesh's size.
NOISE = 1e-14  # what a few operations in double precision leave
_SEAM = 1e-6  # the widest gap that single precision or six printed digits explain


@dataclass
class Gaps:
    """What counts as no distance in one mesh, and a record of the gaps that this decided.

    ``rounding`` is that of double precision, and ``closable`` that of the file.
    """

    size: float
    rounding: float
    closable: float
    _widest: dict[bool, tuple[float, Floats]] = field(default_factory=dict)

    @classmethod
    def of(cls, points: Floats, loose: bool) -> "Gaps":
        """``loose`` cells share no vertex, so their numbering says nothing about what is joined."""
        size, largest = float(np.linalg.norm(np.ptp(points, axis=0))), float(np.abs(points).max())
        rounding = 2 * float(np.spacing(largest))
        closable = 0.0
        if largest < float(np.finfo(np.float32).max) and (points.astype(np.float32) == points).all():
            closable = 4 * float(np.spacing(np.float32(largest)))
        elif loose:
            closable = _printed_rounding(points)
        # Many operations in double precision explain a gap of 1e-12.
        return cls(size, rounding, max(min(closable, _SEAM * size), 1e-12 * size, 4 * rounding))

    def record(self, closed: bool, widths: Floats, places: Floats) -> None:
        """Note gaps that were closed, or left open although a coarser rounding would explain them."""
        if len(widths) and widths.max() > self._widest.get(closed, (NOISE * self.size,))[0]:
            self._widest[closed] = float(widths.max()), places[widths.argmax()]

    def refuse_open(self, source: str) -> None:
        """A gap that the file's rounding does not explain, but a coarser one would, may be a seam."""
        if False in self._widest:
            raise InputError(
                f"{source} has gaps {self._described(False)}, which may be seams or slits; merge the "
                f"vertices of a seam, and make a slit wider than {_SEAM * self.size:.2g}"
            )

    def notes(self) -> list[str]:
        if True not in self._widest:
            return []
        return [f"closed gaps within the rounding of the mesh's coordinates, {self._described(True)}"]

    def _described(self, closed: bool) -> str:
        width, place = self._widest[closed]
        return f"up to {width:.2g} wide at {spot(place)}"


def distinct(points: Floats) -> tuple[Floats, Ints]:
    """The distinct points in lexicographic order, and the index of each point among them."""
    order = np.lexsort(points.T[::-1])
    ordered = points[order] + 0.0  # no negative zeros
    new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    index = np.empty(len(points), dtype=np.int64)
    index[order] = np.cumsum(new) - 1
    return ordered[new], index


def merged(points: Floats, reach: Floats) -> Ints:
    """For each point, the first of those that it is joined to by steps within the reach of both ends."""
    shifted = points - points[0]
    distance, other = KDTree(shifted).query(shifted, k=12, distance_upper_bound=reach.max())
    one, column = np.nonzero(distance <= reach[:, None])
    mutual = distance[one, column] <= reach[other[one, column]]
    return groups(len(points), one[mutual], other[one, column][mutual])


def seams(mesh: Mesh, gaps: Gaps) -> Ints:
    """Where each vertex goes when the gaps that rounding explains are closed.

    Boundary vertices merge only across far less than their shortest edge, so a narrow gate stays open.
    """
    points, edges = mesh.points, mesh.edges[0]
    facets, of_cell = mesh.facets
    rim = np.unique(facets[np.bincount(of_cell.ravel()) == 1])
    lengths = edge_lengths(mesh)
    specks = edges[lengths <= 1e-10 * gaps.size]  # such an inner edge would only cost the solver its digits
    target = groups(len(points), *specks[~np.isin(specks, rim).any(axis=1)].T)
    if len(rim):
        shortest = np.full(len(points), np.inf)
        np.minimum.at(shortest, edges, lengths[:, None])
        room = 0.01 * shortest[rim]
        target[rim] = rim[merged(points[rim], np.minimum(room, gaps.closable))]
        rival = rim[merged(points[rim], np.minimum(room, _SEAM * gaps.size))]
        widths = np.linalg.norm(points[target[rival]] - points[target[rim]], axis=1)
        if widths.any():
            gaps.record(False, widths * ~_are_stacked(mesh, rim, rival), points[rim])
    gaps.record(True, np.linalg.norm(points[target] - points, axis=1), points)
    return target


def _are_stacked(mesh: Mesh, one: Ints, other: Ints) -> Bools:
    """Whether the cells at two vertices lie the same way from them, as in two floors and not in a seam."""
    inwards = np.zeros_like(mesh.points)
    np.add.at(inwards, mesh.cells, mesh.centres[:, None] - mesh.points[mesh.cells])
    first, second = inwards[one], inwards[other]
    return (first * second).sum(axis=1) > 0.9 * np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)


def _printed_rounding(points: Floats) -> float:
    """A few units of the last digit, if there are at most seven digits, or six after the point; else 0."""
    values = np.abs(points[np.abs(points) > 1e-200])
    if not len(values):
        return 0.0
    for units in (10.0 ** (np.floor(np.log10(values)) - 6), np.array(1e-6)):
        digits = values / units
        if (np.abs(digits - np.round(digits)) <= 1e-15 * digits).all():
            return 20 * float(units.max())  # files with six digits look the same, and have three coordinates
    return 0.0
