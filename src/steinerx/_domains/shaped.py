"""The mesh that polygons and lines are laid on, and the ground that they make of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._certificate.evidence import Evidence
from .._model.features import Features, features_from
from .._model.frame import Frame
from .._model.mesh import Mesh
from .._model.noding import foot
from .._model.options import Options
from .._model.problem import Problem
from .base import Placement
from .extent import frame_around
from .terminals import ON_LINE, named

_ZOOM = 1024  # the most that far features may exceed the frame: their rounding must stay below their gaps
_CELLS, _CELLS_PER_TERMINAL = 150, 20  # of the plane's first mesh


@dataclass(frozen=True, eq=False)
class Sketch:
    """Shapely polygons, each with its cost, and lines, in the input's units.

    ``creases`` are the borders of terminals that are lines or polygons.
    """

    polygons: Sequence[tuple[Any, float]]
    lines: Sequence[Any]
    creases: Sequence[Any] = ()
    is_closed: bool = False

    def __bool__(self) -> bool:
        return bool(len(self.polygons) or len(self.lines))

    def coordinates(self) -> Floats:
        import shapely

        return shapely.get_coordinates([*(shape for shape, _ in self.polygons), *self.lines, *self.creases])

    def nearest_allowed(self, points: Floats) -> Floats:
        """Each point of the plane that is in forbidden polygons, moved to the nearest place outside them."""
        import shapely

        forbidden = shapely.union_all([shape for shape, cost in self.polygons if cost == np.inf])
        moved, inside = np.array(points), shapely.contains_xy(forbidden, points)
        if inside.any():
            ways = shapely.shortest_line(forbidden.boundary, shapely.points(points[inside]))
            moved[inside] = shapely.get_coordinates(ways)[::2]
        return moved

    def features(self, frame: Frame) -> Features:
        import shapely

        plan = _plan(frame)
        return features_from(
            polygons=[(shapely.transform(shape, plan.to_local), cost) for shape, cost in self.polygons],
            lines=[shapely.transform(line, plan.to_local) for line in self.lines],
            to_input=plan.to_input,
            creases=[shapely.transform(line, plan.to_local) for line in self.creases],
            is_closed=self.is_closed,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Base:
    """A local mesh with a cost in each cell, and the terminals' ``points`` on it.

    Attributes:
        arrays: show the checker what the mesh stands for.
        features: those that the mesh was made for, if any.
    """

    mesh: Mesh
    costs: Floats
    frame: Frame
    points: Floats
    description: str
    arrays: Evidence
    features: Features | None = None
    largest_move: float = 0.0
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, placement: Placement, costs: Floats | None) -> "Base":
        """From a domain that is a mesh. Without costs, each cell's is 1."""
        domain = placement.domain
        assert domain.mesh is not None
        arrays = domain.evidence()
        return cls(
            mesh=domain.mesh,
            costs=np.ones(len(domain.mesh.cells)) if costs is None else costs,
            frame=domain.frame,
            points=placement.points,
            description=domain.description,
            arrays={name: array for name, array in arrays.items() if name.startswith(("region_", "closed_"))},
            largest_move=placement.largest_move,
            notes=placement.notes,
        )


def in_plane(problem: Problem, shapes: Sketch, options: Options) -> Base:
    """A convex part of the plane that no network gains by leaving. The terminals have two coordinates."""
    from .overlay import body_around, mesh_around

    if options.box is not None:
        raise InputError("a box has no meaning among polygons and lines; drop it, or give a region with --on")
    plan = np.vstack([problem.points, Sketch((), shapes.creases).coordinates()])
    frame = frame_around(np.vstack([plan, shapes.coordinates()]))
    features = shapes.features(frame)
    corners = body_around(frame.to_local(plan), features)
    if np.ptp(corners, axis=0).max() < 1 / 4:  # most of the features are out of reach
        close = frame_around(frame.to_input(corners))
        frame = Frame(close.origin, max(close.scale, frame.scale / _ZOOM))
        features = shapes.features(frame)
        corners = body_around(frame.to_local(plan), features)

    cells = _CELLS + _CELLS_PER_TERMINAL * len(problem.points)
    mesh = mesh_around(frame.to_local(plan), features, min(cells, options.cells or cells))
    return Base(
        mesh=mesh,
        costs=np.ones(len(mesh.cells)),
        frame=frame,
        points=frame.to_local(problem.points),
        description="the plane with polygons" if shapes.polygons else "the plane with lines",
        arrays={"body_points": corners},
        features=features,
    )


def cut_by(base: Base, features: Features) -> tuple[Mesh, Floats, Evidence]:
    """The mesh of the allowed ground, each cell's cost, and the arrays that show both to the checker."""
    from .overlay import overlay

    cut = overlay(base.mesh, features, _plan(base.frame).to_input)
    arrays = base.arrays | features.evidence() | cut.evidence()
    arrays |= {
        "base_points": base.mesh.points,
        "base_cells": base.mesh.cells.astype(np.int32),
        "base_costs": base.costs,
    }
    return cut.mesh, base.costs[cut.parent] * cut.factor, arrays


def refuse_on_lines(problem: Problem, points: Floats, features: Features) -> None:
    """For the terminals' local points."""
    if not features.is_line.any():
        return
    start, end = features.points[features.segments[features.is_line].T]
    on_line = np.array([foot(point, start, end)[1].min() <= ON_LINE for point in points[:, :2]])
    if on_line.any():
        verb, them = ("lies", "it") if on_line.sum() == 1 else ("lie", "them")
        raise InputError(
            f"{named(problem.names, on_line)} {verb} on a line that may not be crossed; "
            f"move {them} to one side"
        )


def _plan(frame: Frame) -> Frame:
    return Frame(frame.origin[:2], frame.scale)
