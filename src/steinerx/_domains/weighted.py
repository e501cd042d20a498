"""Ground whose cost comes from a mesh's cell field, from polygons and from lines."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._adapt.nearest import evaluate, nearest
from .._adapt.sequence import MeshSequence
from .._adapt.tied import Tied
from .._base.errors import InputError, VerificationError
from .._base.types import Bools, Floats, Ints, Stop
from .._certificate.evidence import Evidence
from .._certificate.grounds import ground_of
from .._certificate.weighted import DEAREST
from .._model.frame import Frame
from .._model.ground import CellCosts, for_search
from .._model.layout import Geometry, Layout, Skeleton
from .._model.mesh import Mesh
from .._model.options import Options
from .._model.price import Price
from .._model.problem import Problem
from .._model.stage import Stage
from .._search.surface import MeshGeometry
from .alignment import Region
from .base import Placement
from .extent import diameter
from .given import MeshDomain, settle
from .memory import weighted_mesh
from .overlay.fans import parted, pinches_of
from .shaped import Base, Sketch, cut_by, in_plane, refuse_on_lines
from .sites import Sites
from .terminals import named, refuse_at_pinches
from .topology import components, submesh

_ON_BORDER = 1e-6  # of the terminals' diameter: how far a table's rounding may put one into forbidden ground
_ON_CELL = 1e-14  # in local units: a terminal this near to a cell lies in it
_ON_FEATURE = 1e-11  # in local units: how far the cut may leave a border from its place
_CONTRAST = 1e9  # of two costs: beyond this, rounding on the dearer ground outweighs the cheaper


class WeightedDomain(MeshDomain):
    """A local mesh with a cost in each cell. ``arrays`` show the checker where they come from."""

    kind = "weighted"
    ground: CellCosts

    def __init__(
        self, *, mesh: Mesh, costs: Floats, frame: Frame, description: str, arrays: Evidence
    ) -> None:
        self.mesh, self.frame, self.description = mesh, frame, description
        self.ground = CellCosts(costs)
        self.is_searched_roughly = not costs.all()
        self._arrays = arrays | {"domain_costs": costs}

    def evidence(self) -> Evidence:
        return super().evidence() | self._arrays

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        meshes = super().meshes(sites, layout, cells)
        return (
            Tied.of(meshes, self.places, sites.rows, layout)
            if self.places or self.is_searched_roughly
            else meshes
        )

    def _costs_in(self, sites: Sites, cells: Ints) -> Floats:
        assert sites.stage is not None and sites.stage.origins is not None
        return self.ground.costs[sites.stage.origins[cells]]

    def part(self, cells: Bools, rows: Bools) -> "WeightedDomain":
        return WeightedDomain(
            mesh=submesh(self.mesh, cells),
            costs=self.ground.costs[cells],
            frame=self.frame,
            description=self.description,
            arrays=self._arrays,
        )

    def _geometry_on(self, stage: Stage) -> Geometry:
        costs = for_search(self.ground.costs)
        if costs.min() == costs.max() and not self.is_searched_roughly:
            return _Uniform(MeshGeometry(stage.mesh), float(costs[0]))
        from .._search.weighted import WeightedGeometry

        return WeightedGeometry(stage.mesh, costs[stage.origins])


@dataclass(frozen=True, eq=False)
class _Uniform:
    """Exact geodesics, at one cost everywhere."""

    geometry: Geometry
    cost: float

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        places, distances = self.geometry.candidates(sites, hints, count, stop)
        return places, self.cost * distances

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        layout = self.geometry.polish(skeleton, price, stop, rough)
        return replace(layout, lengths=self.cost * layout.lengths)


def place_weighted(
    problem: Problem,
    *,
    on: Any,
    cost_field: Any,
    polygons: Sequence[tuple[Any, float]],
    lines: Sequence[Any],
    options: Options,
) -> Placement:
    """The terminals on the parts of the allowed ground that hold them. No coordinate is in degrees.

    Args:
        on: None for the whole plane, a `Region`, or a mesh's path or object.
        cost_field: the name of a cell field of that mesh, a value for each of its cells, or None.
        polygons: shapely geometries, each with a factor on the cost. Infinity forbids it.
        lines: shapely geometries that may not be crossed.
    """
    shapes = Sketch(polygons, lines, is_closed=options.corners != "open")
    if cost_field is not None and (on is None or isinstance(on, Region)):
        raise InputError("a cost for each cell needs a mesh; give one with --on, or the costs as polygons")
    if on is None:
        # The plane's mesh is made round the terminals, so they have to move first.
        start = shapes.nearest_allowed(problem.points) if options.snap else problem.points
        base = in_plane(replace(problem, points=start), shapes, options)
        base = replace(base, largest_move=float(np.linalg.norm(start - problem.points, axis=1).max()))
    elif isinstance(on, Region):
        base = in_region(problem, on, options)
    else:
        base = _on_mesh(problem, on, cost_field, options.snap)

    allowed = np.isfinite(base.costs)
    _refuse_forbidden(problem, np.full(len(problem.points), not allowed.any()))
    base = replace(base, mesh=_allowed_part(base.mesh, allowed, shapes.is_closed), costs=base.costs[allowed])
    mesh, costs, arrays = base.mesh, base.costs, base.arrays
    is_cut = on is None or bool(shapes)
    if is_cut:
        features = base.features or shapes.features(base.frame)
        mesh, costs, arrays = cut_by(base, features)
    points, cell = on_allowed_ground(problem, base, mesh, snap=options.snap)
    if is_cut:
        refuse_on_lines(problem, points, features)
    if shapes.is_closed:
        refuse_at_pinches(problem, points, pinches_of(mesh))
    label = components(mesh)
    keep = np.isin(label, label[cell])
    refuse_extremes(costs[keep])
    domain = WeightedDomain(
        mesh=submesh(mesh, keep),
        costs=costs[keep],
        frame=base.frame,
        description=base.description,
        arrays=arrays | {"domain_origins": np.flatnonzero(keep).astype(np.int32)} if is_cut else arrays,
    )
    confirm(domain, points)
    move = float(np.linalg.norm(points - base.points, axis=1).max()) * base.frame.scale
    return Placement(domain, points, base.largest_move + move, base.notes)


def _allowed_part(mesh: Mesh, allowed: Bools, is_closed: bool) -> Mesh:
    """With closed corners, the triangles that are left do not pass between two that are not."""
    if is_closed and mesh.dim == 2 and not allowed.all():
        cells, origin = parted(mesh.cells[allowed], len(mesh.points), mesh.cells[~allowed].ravel())
        mesh, allowed = Mesh(mesh.points[origin], cells), allowed[allowed]
    return submesh(mesh, allowed)


def in_region(problem: Problem, region: Region, options: Options) -> Base:
    from .region import place_in_region

    return Base.of(place_in_region(problem, region.geometry, region.name, options), costs=None)


def _on_mesh(problem: Problem, on: Any, field: Any, snap: bool) -> Base:
    from .._read.meshes.files import read_soup
    from .._read.meshes.objects import soup_from_object

    if not isinstance(on, str | os.PathLike):
        reading, description = soup_from_object(on, field), "the given mesh"
    elif field is None or isinstance(field, str):
        path = Path(os.path.expanduser(on))
        reading, description = read_soup(path, field), f"the mesh {path.name}"
    else:
        raise InputError(
            "an array of costs needs the mesh itself, whose cells it follows; pass the mesh as an object, "
            "or name a cell field of its file"
        )
    mesh, costs, notes = weighted_mesh(reading)
    if field is not None and not (costs >= 0).all():
        cell = int(costs.argmin())
        place = ", ".join(f"{x:.7g}" for x in mesh.centres[cell])
        raise InputError(
            f"the cell of {description} at ({place}) has the cost {costs[cell]:g}; "
            "give every cell a cost of zero or more, or NaN to forbid it"
        )
    placement, keep = settle(problem, mesh, description, notes, snap)
    return Base.of(placement, costs=None if field is None else costs[keep])


def on_allowed_ground(problem: Problem, base: Base, mesh: Mesh, *, snap: bool) -> tuple[Floats, Ints]:
    """The terminals on the mesh of the allowed ground, and their cells."""
    _refuse_forbidden(problem, np.full(len(base.points), not len(mesh.cells)))
    cell, weights = nearest(mesh, base.points)
    feet = evaluate(mesh, cell, weights)
    moves = np.linalg.norm(feet - base.points, axis=1)
    if not snap:
        is_deep = moves > max(_ON_BORDER * diameter(base.points), _ON_FEATURE)
        _refuse_forbidden(problem, is_deep, ", by hand or with --snap")
    return np.where(moves[:, None] < _ON_CELL, base.points, feet), cell


def _refuse_forbidden(problem: Problem, which: Bools, how: str = "") -> None:
    if which.any():
        verb, them = ("is", "it") if which.sum() == 1 else ("are", "them")
        raise InputError(
            f"{named(problem.names, which)} {verb} on forbidden ground; "
            f"move {them}{how}, or give that ground a cost"
        )


def refuse_extremes(costs: Floats) -> None:
    if not len(costs := costs[costs > 0]):
        return
    least, largest = costs.min(), costs.max()
    if largest > _CONTRAST * least:
        raise InputError(
            f"the costs range from {least:g} to {largest:g}, more than a factor of {_CONTRAST:g}; "
            "lower the largest, or forbid that ground with a cost of infinity"
        )
    if least < 1 / DEAREST or largest > DEAREST:
        raise InputError(f"the costs are not between {1 / DEAREST:g} and {DEAREST:g}; use other units")


def confirm(domain: WeightedDomain, terminals: Floats) -> None:
    """The rounds of a run take the domain on trust, so the checker sees it first."""
    try:
        with np.errstate(all="ignore"):
            ground_of(domain.evidence() | {"terminals": terminals}).check_form()
    except VerificationError as error:
        raise InputError(
            f"the ground of {domain.description} cannot be meshed faithfully ({error}); "
            "simplify its polygons and lines, or leave out those far from the terminals"
        ) from None
