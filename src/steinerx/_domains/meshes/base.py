"""The last two steps on a mesh: cutting it, and placing the terminals on what is left."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..._adapt.nearest import evaluate
from ..._base.errors import InputError, VerificationError
from ..._base.types import Bools, Floats, Ints
from ..._certificate.boundary import stated_ground
from ..._certificate.tolerances import DEAREST
from ..._model.features import Features
from ..._model.frame import Frame
from ..._model.mesh import Mesh
from ..._model.noding import TOUCHING
from ..._model.problem import Problem
from .. import statement
from ..base import Placement
from ..extent import diameter
from ..inputs import Inputs
from ..overlay import overlay
from ..overlay.fans import parted, pinches_of
from ..places.joining import anchored, bridged
from ..terminals import ON_LINE, named, refuse_at_pinches, subject
from ..topology import submesh
from .domain import MeshDomain
from .landing import ON_CELL, feet


@dataclass(frozen=True, eq=False)
class MeshBase:
    """A mesh with the terminals' local ``points`` on it. ``features`` are those that it is to be cut by."""

    domain: MeshDomain
    points: Floats
    largest_move: float = 0.0
    notes: tuple[str, ...] = ()
    features: Features | None = None

    def cut(self, inputs: Inputs) -> "MeshBase":
        if not inputs.has_features:
            return self
        domain, features, places = self.domain, self.features, inputs.places
        costs = np.ones(len(domain.mesh.cells)) if domain.costs is None else domain.costs
        allowed = np.isfinite(costs)
        _refuse_forbidden(inputs.problem, np.full(len(self.points), not allowed.any()))
        mesh = _allowed_part(domain.mesh, allowed, inputs.shapes.is_closed)
        domain = replace(domain, mesh=mesh, costs=costs[allowed])
        if features is not None:
            cut = overlay(mesh, features, _plan(domain.frame).to_input)
            domain = replace(
                domain,
                mesh=cut.mesh,
                costs=costs[allowed][cut.parent] * cut.factor,
                places=places
                and replace(places, parts=shapely.transform(places.parts, domain.frame.to_local)),
                arrays=domain.arrays
                | statement.base(mesh, costs[allowed])
                | features.evidence()
                | cut.evidence(),
            )
        return replace(self, domain=domain)

    def place(self, inputs: Inputs) -> Placement:
        """Ground with costs keeps only the parts that hold the terminals."""
        problem, domain, start = inputs.problem, self.domain, self.points
        if domain.costs is None:
            return Placement(domain, start, self.largest_move, self.notes)
        if domain.places is not None:
            start = anchored(problem, domain.places, start, self._is_allowed, spacing=1 / 2000)
        points, cell = _on_allowed_ground(problem, start, domain.mesh, snap=inputs.options.snap)
        if (on_line := self._are_near_lines(points, ON_LINE)).any():
            verb, them = ("lies", "it") if on_line.sum() == 1 else ("lie", "them")
            raise InputError(
                f"{named(problem.names, on_line)} {verb} on a line that may not be crossed; "
                f"move {them} to one side"
            )
        if inputs.shapes.is_closed and domain.places is None:
            refuse_at_pinches(problem, points, pinches_of(domain.mesh))

        label = bridged(domain.mesh, domain.places)
        keep = np.isin(label, label[cell])
        _refuse_extremes(costs := domain.costs[keep])
        arrays = domain.arrays if self.features is None else domain.arrays | statement.kept(keep)
        domain = replace(domain, mesh=submesh(domain.mesh, keep), costs=costs, arrays=arrays)
        _confirm(domain, points)
        move = float(np.linalg.norm(points - start, axis=1).max()) * domain.frame.scale
        return Placement(domain, points, self.largest_move + move, self.notes)

    def _is_allowed(self, points: Floats) -> Bools:
        if not len(self.domain.mesh.cells):
            return np.zeros(len(points), dtype=bool)
        return (feet(self.domain.mesh, points)[2] <= ON_CELL) & ~self._are_near_lines(points, 2 * ON_LINE)

    def _are_near_lines(self, points: Floats, distance: float) -> Bools:
        if (features := self.features) is None:
            return np.zeros(len(points), dtype=bool)
        lines = shapely.multilinestrings(features.points[features.segments[features.is_line]])
        shapely.prepare(lines)
        return shapely.dwithin(lines, shapely.points(points[:, :2]), distance)


def features_in(inputs: Inputs, frame: Frame) -> Features | None:
    """For a mesh in this frame, which stands for the region itself. None if nothing else is to cut it."""
    shapes, plan = replace(inputs.shapes, region=None), _plan(frame)
    return None if shapes.is_empty and not inputs.places else shapes.features(plan.to_local, plan.to_input)


def _plan(frame: Frame) -> Frame:
    return Frame(frame.origin[:2], frame.scale)


def _allowed_part(mesh: Mesh, allowed: Bools, is_closed: bool) -> Mesh:
    """With closed corners, the triangles that are left do not pass between two that are not."""
    if is_closed and mesh.dim == 2 and not allowed.all():
        cells, origin = parted(mesh.cells[allowed], len(mesh.points), mesh.cells[~allowed].ravel())
        mesh, allowed = Mesh(mesh.points[origin], cells), allowed[allowed]
    return submesh(mesh, allowed)


def _on_allowed_ground(problem: Problem, points: Floats, mesh: Mesh, *, snap: bool) -> tuple[Floats, Ints]:
    """The points on the mesh of the allowed ground, and their cells."""
    _refuse_forbidden(problem, np.full(len(points), not len(mesh.cells)))
    cell, weights, moves = feet(mesh, points)
    if not snap:
        # A table's rounding may put a terminal into forbidden ground, and the cut may shift a border.
        _refuse_forbidden(problem, moves > max(1e-6 * diameter(points), TOUCHING), ", by hand or with --snap")
    return np.where(moves[:, None] < 1e-14, points, evaluate(mesh, cell, weights)), cell


def _refuse_forbidden(problem: Problem, which: Bools, how: str = "") -> None:
    if which.any():
        raise InputError(
            f"{subject(problem, which)} on forbidden ground; "
            f"move {'it' if which.sum() == 1 else 'them'}{how}, or give that ground a cost"
        )


def _refuse_extremes(costs: Floats) -> None:
    if not len(costs := costs[costs > 0]):
        return
    least, largest = costs.min(), costs.max()
    if largest > 1e9 * least:  # rounding on the dearer ground would outweigh the cheaper
        raise InputError(
            f"the costs range from {least:g} to {largest:g}, more than a factor of 1e+09; "
            "lower the largest, or forbid that ground with a cost of infinity"
        )
    if least < 1 / DEAREST or largest > DEAREST:
        raise InputError(f"the costs are not between {1 / DEAREST:g} and {DEAREST:g}; use other units")


def _confirm(domain: MeshDomain, terminals: Floats) -> None:
    """The rounds of a run take the domain on trust, so the checker sees it first."""
    try:
        with np.errstate(all="ignore"):
            stated_ground(domain.evidence() | statement.terminals(terminals)).check()
    except VerificationError as error:
        raise InputError(
            f"the ground of {domain.description} cannot be meshed faithfully ({error}); "
            "simplify its polygons and lines, or leave out those far from the terminals"
        ) from None
