"""The last three steps on a lattice: the survey of a window, its shapes and places, and the terminals."""

import os
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._model.places import Places
from ..._model.problem import Problem
from ..base import Placement
from ..inputs import Inputs
from ..places.joining import anchored
from ..sources import Sources
from ..terminals import named, refuse_at_pinches
from .grid import Pixels
from .lattice import lattice_domain
from .on_earth import survey_earth
from .on_rasters import survey_rasters
from .shapes import overhanging, whole_on_grid
from .survey import Survey
from .values import undeclared_barrier


@dataclass(frozen=True, eq=False)
class LatticeBase:
    """The ``places`` are in the columns and rows of the survey."""

    survey: Survey
    notes: list[str]
    places: Places | None = None

    def cut(self, inputs: Inputs) -> "LatticeBase":
        """Adds the places to the survey's shapes. A lattice is split along them only where a run goes."""
        if (places := inputs.places) is None:
            return self
        survey, problem = self.survey, inputs.problem
        places = replace(places, parts=np.array([whole_on_grid(part, survey.grid) for part in places.parts]))
        _refuse_beyond(problem, places, survey)
        rows = survey.places[: len(problem.names)]
        anchors = anchored(problem, places, rows, survey.footing.is_allowed, spacing=0.25)
        shapes = survey.shapes.creased(places.borders, overhanging(survey.grid))
        return LatticeBase(replace(survey, places=anchors, shapes=shapes), self.notes, places)

    def place(self, inputs: Inputs) -> Placement:
        survey, problem, description = self.survey, inputs.problem, _described(inputs)
        survey.refuse_stranded(problem, description)
        domain = lattice_domain(survey, self.places, description)
        if self.places is None:
            refuse_at_pinches(problem, domain.terminals, domain.pinches())
        notes = [*self.notes, *survey.measure.notes]
        if survey.costs is not None:
            row, column, _ = survey.footing.triangles_at(survey.landed).T
            notes += undeclared_barrier(survey.costs, float(survey.costs[row, column].min()))
        if inputs.heights is not None:
            errors = np.abs(domain.frame.to_input(domain.lift(domain.terminals))[:, 2] - inputs.heights)
            if (off := errors > 1e-6 * domain.frame.scale).any():  # more than single precision explains
                notes.append(
                    f"dropped {named(problem.names, off)} onto the terrain, "
                    f"up to {errors.max():.4g} from the given z"
                )
        return Placement(domain, domain.terminals, float(survey.moves.max()), tuple(notes))


def lattice_base(inputs: Inputs) -> LatticeBase:
    """A window of the rasters or, without any, of a lattice on the Earth."""
    if inputs.places is not None:
        inputs = replace(inputs, problem=_spanned(inputs.problem, inputs.places, inputs.sources))
    if inputs.sources.rasters:
        return LatticeBase(*survey_rasters(inputs))
    return LatticeBase(survey_earth(inputs), [])


def _described(inputs: Inputs) -> str:
    words = []
    for kind, raster in (("the cost raster", inputs.sources.costs), ("the terrain", inputs.sources.terrain)):
        if raster is not None:
            is_file = raster.name not in ("the given terrain", "the cost raster")
            words.append(f"{kind} {os.path.basename(raster.name)}" if is_file else kind)
    region = inputs.shapes.region
    return " on ".join(words) or ("the ellipsoid" if region is None else f"the region {region.name}")


def _spanned(problem: Problem, places: Places, sources: Sources) -> Problem:
    """With further points, such that a window that holds them holds all that the raster has of the places."""
    parts, points = places.parts, problem.points.copy()
    if sources.rasters:
        grid = Pixels(sources.rasters[0]).grid
        parts = np.array([whole_on_grid(part, grid) for part in parts])
        if not grid.goes_round:  # a little within its rim, as these points only choose the window
            parts = shapely.clip_by_rect(parts, 1e-3, 1e-3, *(np.array(grid.shape[::-1]) - 1e-3))
        parts = shapely.transform(parts, grid.to_map)
    more, names = [points[:0]], list(problem.names)
    for place in np.unique(places.owners):
        rows, corners = places.leaders == place, shapely.get_coordinates(parts[places.owners == place])
        if not len(corners):
            raise InputError(
                f"{sources.rasters[0].name} does not overlap {named(problem.names, rows)}; "
                "check the coordinates and their system, which --crs names"
            )
        points[rows] = corners[0]
        more.append(corners[np.append(corners.argmin(axis=0), corners.argmax(axis=0))])
        names += [problem.names[place]] * 4
    return replace(problem, points=np.vstack([points, *more]), names=tuple(names))


def _refuse_beyond(problem: Problem, places: Places, survey: Survey) -> None:
    west, north, east, south = shapely.bounds(places.parts).T
    rows, columns = survey.grid.shape
    inward = np.stack([north, rows - south, west, columns - east])[list(survey.is_open)]
    if (beyond := (inward <= 0).any(axis=0)).any():
        which = np.isin(np.arange(len(problem.names)), places.rows[beyond])
        raise InputError(
            f"the window that was read does not hold all of {named(problem.names, which)}; "
            "give a --box that does, or clip the terminals to the ground"
        )
