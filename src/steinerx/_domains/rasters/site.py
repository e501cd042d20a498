"""The ground of a run: the survey of a window that is wide enough, as a `RasterGround`."""

import os
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Floats
from ..._model.options import Options
from ..._model.problem import Problem
from ..._model.raster_ground import RasterGround
from ..._read.rasters import Raster
from ..sources import Sources
from ..terminals import named
from .ground import ground_on
from .on_earth import survey_earth
from .on_rasters import survey_rasters
from .shapes import Shapes
from .survey import Survey
from .values import undeclared_barrier

_SAME_HEIGHT = 1e-6  # of the terrain's size: what single precision and printing explain


@dataclass(frozen=True)
class Site:
    """The ground, with the terminals' ``points`` in its chart."""

    ground: RasterGround
    points: Floats
    largest_move: float
    notes: tuple[str, ...]


def site_on_rasters(problem: Problem, sources: Sources, shapes: Shapes, options: Options) -> Site:
    """The problem and the shapes are in the system of the first raster."""
    survey, notes = survey_rasters(problem, sources, shapes, options)
    return site_from(problem, survey, described(sources, shapes), notes)


def site_on_earth(problem: Problem, shapes: Shapes, options: Options) -> Site:
    """For true lengths without a raster: in degrees, or on a map that distorts them."""
    survey, notes = survey_earth(problem, shapes, options)
    return site_from(problem, survey, _on_earth(shapes), notes)


def described(sources: Sources, shapes: Shapes) -> str:
    """The ground in words."""
    kinds = (("the cost raster", sources.costs), ("the terrain", sources.terrain))
    rasters = [_described(kind, raster) for kind, raster in kinds if raster is not None]
    return " on ".join(rasters) or _on_earth(shapes)


def _on_earth(shapes: Shapes) -> str:
    return "the ellipsoid" if shapes.region is None else f"the region {shapes.region.name}"


def _described(kind: str, raster: Raster) -> str:
    is_file = raster.name not in ("the given terrain", "the cost raster")
    return f"{kind} {os.path.basename(raster.name)}" if is_file else kind


def site_from(problem: Problem, survey: Survey, description: str, notes: list[str]) -> Site:
    survey.refuse_stranded(problem, description)
    ground = ground_on(
        survey.grid,
        costs=survey.costs,
        heights=survey.heights,
        measure=survey.measure,
        is_open=np.array(survey.is_open),
    )
    step, notes = ground.lattice.step, [*notes, *survey.measure.notes]
    features = survey.shapes.features(survey.grid, step, is_closed=survey.options.corners != "open")
    ground = replace(ground, features=features, description=description)
    points = survey.landed * step
    if survey.costs is not None:
        row, column, _ = survey.footing.triangles_at(survey.landed).T
        notes = [*notes, *undeclared_barrier(survey.costs, float(survey.costs[row, column].min()))]
    if problem.points.shape[1] == 3:
        notes = [*notes, *_dropped(problem, ground, points)]
    return Site(ground, points, float(survey.moves.max()), tuple(notes))


def _dropped(problem: Problem, ground: RasterGround, points: Floats) -> list[str]:
    """A note if the terminals' own heights are not those of the terrain."""
    errors = np.abs(ground.frame.to_input(ground.lift(points))[:, 2] - problem.points[:, 2])
    if not (off := errors > _SAME_HEIGHT * ground.frame.scale).any():
        return []
    return [
        f"dropped {named(problem.names, off)} onto the terrain, up to {errors.max():.4g} from the given z"
    ]
