"""Places on a terrain, on a cost raster, or on the Earth's lattice."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from ..._adapt.nearest import nearest
from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.layout import Geometry
from ..._model.mesh import Mesh
from ..._model.options import Options
from ..._model.places import Places
from ..._model.problem import Problem
from ..._model.raster_ground import RasterGround
from ..._search.weighted.coned import PlacesGeometry
from ..._search.weighted.surroundings import triangles_between
from ..base import Domain, Placement
from ..overlay import Overlay
from ..raster import RasterDomain
from ..rasters.grid import PixelGrid, Pixels
from ..rasters.on_earth import survey_earth
from ..rasters.on_rasters import survey_rasters
from ..rasters.shapes import Shapes, rounded
from ..rasters.site import described, site_from
from ..rasters.survey import Survey
from ..sites import Sites
from ..sources import Sources
from ..terminals import named
from .base import HasPlaces
from .joining import anchored, bridged

_SPACING = 0.25  # squares: how finely a border is tried for a point on allowed ground
_FEW_TRIANGLES = 20_000  # so many are cut whole, in a moment
_INSIDE = 1e-3  # squares: how far within a raster a point is put that only chooses its window


class PlacesOnRaster(HasPlaces, RasterDomain):
    """The search runs on a cut mesh, which on a large raster holds only what lies about the terminals."""

    def __init__(self, raster: RasterGround, places: Places, anchors: Floats) -> None:
        super().__init__(raster)
        self.places, self._anchors = places, anchors

    @cached_property
    def _whole_cut(self) -> tuple[Ints, Overlay]:
        lattice = self.raster.lattice
        allowed = np.flatnonzero(np.isfinite(lattice.costs))
        if len(allowed) > _FEW_TRIANGLES:
            triangles = triangles_between(lattice, self._outlines())
            cut = self._overlay(lattice.mesh_of(triangles)[0])
            if np.ptp(self._labels_on(cut.mesh)) == 0:  # or else the polygons and lines force a wider way
                return triangles, cut
        return allowed, self._overlay(lattice.mesh_of(allowed)[0])

    def _outlines(self) -> list[Floats]:
        """Points all along each place, or the one point of a terminal."""
        places, step = self.places, self.raster.lattice.step
        return [
            np.vstack(
                [self._anchors[row], shapely.get_coordinates(shapely.segmentize(places.parts_of(row), step))]
            )
            for row in np.unique(places.leaders)
        ]

    def _labels_on(self, mesh: Mesh) -> Ints:
        return self._parts(mesh)[nearest(mesh, self._anchors)[0]]

    def part(self, cells: Bools, rows: Bools) -> Domain:
        places = self._places_of(rows)
        part = (
            PlacesOnRaster(self.raster, places, self._anchors)
            if len(places.parts)
            else RasterDomain(self.raster)
        )
        part._whole_cut = self._whole_cut
        return part

    def _parts(self, mesh: Mesh) -> Ints:
        return bridged(mesh, self.places)

    def _geometry_on(self, mesh: Mesh, costs: Floats, sites: Sites) -> Geometry:
        return PlacesGeometry(
            mesh, costs, self.raster.lattice.lift(mesh.points), self.places, sites.terminals
        )


def place_on_raster(
    problem: Problem, places: Places, *, sources: Sources, shapes: Shapes, options: Options
) -> Placement:
    """``places`` and ``shapes`` are in the system of the run."""
    spanned = _spanned(problem, places, sources)
    if sources.rasters:
        survey, notes = survey_rasters(spanned, sources, shapes, options)
    else:
        survey, notes = survey_earth(spanned, shapes, options)
    places = replace(places, parts=np.array([_on_grid(part, survey.grid) for part in places.parts]))
    _refuse_beyond(problem, places, survey)

    def stands(points: Floats) -> Bools:
        footing = survey.footing
        is_allowed = (footing.triangles_at(points)[:, 0] >= 0) & shapely.intersects_xy(footing.free, points)
        return is_allowed & ~footing.on_lines(points)

    anchors = anchored(problem, places, survey.places[: len(problem.names)], stands, _SPACING)
    survey = replace(survey, places=anchors, shapes=survey.shapes.creased(places.borders, survey.grid))
    site = site_from(problem, survey, described(sources, shapes), notes)
    places = replace(places, parts=shapely.transform(places.parts, lambda at: at * site.ground.lattice.step))
    domain = PlacesOnRaster(site.ground, places, site.points)
    return Placement(domain, site.points, site.largest_move, site.notes)


def _spanned(problem: Problem, places: Places, sources: Sources) -> Problem:
    """With further points, such that a window that holds them holds all that the raster has of the places."""
    parts, points = places.parts, problem.points.copy()
    if sources.rasters:
        grid = Pixels(sources.rasters[0]).grid
        parts = np.array([_on_grid(part, grid) for part in parts])
        if not grid.goes_round:
            parts = shapely.clip_by_rect(parts, _INSIDE, _INSIDE, *(np.array(grid.shape[::-1]) - _INSIDE))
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


def _on_grid(part: shapely.Geometry, grid: PixelGrid) -> shapely.Geometry:
    """In columns and rows, and as a whole in the turn of longitude that is nearest."""
    middle = np.reshape(part.bounds, (2, 2)).mean(axis=0, keepdims=True)
    turns = np.round((grid.to_map(grid.locate(middle)) - middle) / 360) * grid.geographic
    return shapely.transform(part, lambda points: rounded(grid.to_grid(points + 360 * turns), grid.shape))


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
