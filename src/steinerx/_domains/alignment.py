"""Bringing the terminals and the domain into one coordinate system: the domain's, or else the terminals'."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, doubt
from .._base.types import Floats
from .._model.problem import Problem
from .._read.layers import is_layer, read_layer
from .._read.problem import bring_terminals
from .._read.systems import (
    EARTH_RADII,
    PLAIN,
    WGS84,
    could_be_degrees,
    distortion,
    given_system,
    is_geographic,
    system_name,
    transform,
    working_system,
)

if TYPE_CHECKING:
    from .._read.layers.model import Layer


@dataclass(frozen=True)
class Region:
    """A shapely geometry in the terminals' coordinates."""

    geometry: Any
    name: str


def align(problem: Problem, on: Any, crs: Any) -> tuple[Problem, Any]:
    """The problem in the system of the run, and the domain, as a `Region` if it is a layer.

    ``crs`` is the option: the system of inputs that declare none.
    """
    given = given_system(crs)
    shape, colon, radius = (
        part.strip() for part in (on if isinstance(on, str) else "").lower().partition(":")
    )
    if on is None:
        problem = _on_earth(problem) if problem.geographic else problem
        if given not in (None, PLAIN) and problem.crs and working_system(given) != problem.crs:
            problem = noted(
                problem, f"the terminals have their own system, so crs {system_name(given)} is unused"
            )
    elif shape == "sphere":
        if problem.crs is not None or (problem.geographic and (not colon or _is_earth(radius))):
            problem = _on_earth(problem)
        problem = replace(problem, maybe_degrees=False)
    elif is_layer(on):
        problem, on = _in_region(problem, read_layer(on, given, name="the given polygons"), given)
    elif given not in (None, PLAIN):
        problem = bring_terminals(problem, given)
    if problem.maybe_degrees:
        problem = noted(problem, lengths_or_degrees("the terminals"))
    if problem.crs is not None and not (shape == "sphere" and colon):
        problem = noted(problem, *distortion(problem.points, problem.crs))
    return problem, on


def _on_earth(problem: Problem) -> Problem:
    return problem if problem.crs and problem.geographic else bring_terminals(problem, WGS84)


def _is_earth(radius: str) -> bool:
    try:
        return EARTH_RADII[0] < float(radius) < EARTH_RADII[1]
    except ValueError:
        return False


def _in_region(problem: Problem, layer: "Layer", given: str | None) -> tuple[Problem, Region]:
    known = problem.crs or (WGS84 if problem.geographic else None)
    if layer.crs is None and known is not None:
        problem, layer = _guess_for_region(problem, layer, known)
    elif layer.crs is not None and known is None:
        problem = guess_for_terminals(problem, layer.coordinates(), layer.name, layer.crs, given)
    elif layer.could_be_degrees() and could_be_degrees(problem.points):
        problem = noted(problem, lengths_or_degrees(layer.name))
    if layer.crs is not None:
        if is_geographic(layer.crs) and not (np.abs(layer.coordinates()[:, 1]) <= 100).all():  # 100 grads
            raise InputError(
                f"{layer.name} is not in degrees, as {system_name(layer.crs)} would have it; "
                "name its system in the file, or with --crs"
            )
        problem = bring_terminals(problem, layer.crs)
    if problem.crs is not None and problem.points.shape[1] == 3:
        problem = noted(replace(problem, points=problem.points[:, :2]), "ignored the terminals' heights")
    return region_of(problem, layer, problem.crs)


def region_of(problem: Problem, layer: "Layer", crs: str | None) -> tuple[Problem, Region]:
    """The layer as a region in the system ``crs``, and the problem with the notes on that."""
    from .._read.regions import as_region

    geometry, notes = as_region(layer, crs)
    name = os.path.basename(layer.name) if layer.name != "the given polygons" else "that was given"
    return noted(replace(problem, maybe_degrees=False), *notes), Region(geometry, name)


def _guess_for_region(problem: Problem, layer: "Layer", known: str) -> tuple[Problem, "Layer"]:
    """A region without a system is in that of the terminals, unless it only meets them as degrees."""
    if layer.could_be_degrees() and meet_only_as_degrees(layer.coordinates(), problem.points, known):
        return noted(problem, took_for_degrees(layer.name)), replace(layer, crs=WGS84)
    note = f"took {layer.name} to be in {system_name(known)}, like the terminals"
    return noted(problem, note), replace(layer, crs=known)


def guess_for_terminals(
    problem: Problem, others: Floats, name: str, known: str, given: str | None
) -> Problem:
    """The same for terminals without a system. A table's x and y are never taken for degrees unasked."""
    if given is None and meet_only_as_degrees(problem.points, others, known):
        if not problem.maybe_degrees:
            raise InputError(
                f"the terminals seem to be in degrees, but {name} is in {system_name(known)}; "
                "give --crs EPSG:4326, or call their columns lon and lat"
            )
        return noted(bring_terminals(problem, WGS84), took_for_degrees("the terminals"))
    return noted(problem, f"took the terminals to be in {system_name(known)}, like {name}")


def meet_only_as_degrees(points: Floats, others: Floats, system: str) -> bool:
    """Whether the box around the points meets that of the others only if the points are degrees."""
    if (
        is_geographic(system)
        or not len(others)
        or not could_be_degrees(points)
        or _boxes_meet(points, others)
    ):
        return False
    degrees = transform(others, system, WGS84)
    return _boxes_meet(points, degrees) or _boxes_meet(points - [360, 0, 0][: points.shape[1]], degrees)


def _boxes_meet(first: Floats, second: Floats) -> bool:
    first, second = first[:, :2], second[:, :2]
    return bool(
        (first.min(axis=0) <= second.max(axis=0)).all() and (second.min(axis=0) <= first.max(axis=0)).all()
    )


def lengths_or_degrees(name: str) -> str:
    return doubt(
        f"took the coordinates of {name} for lengths, but they could be degrees; "
        "give --crs EPSG:4326 for longitude and latitude, or --crs none for lengths"
    )


def took_for_degrees(name: str) -> str:
    return doubt(f"took the coordinates of {name} for degrees in {WGS84}; name their system with --crs")


def noted(problem: Problem, *notes: str) -> Problem:
    return replace(problem, notes=(*problem.notes, *notes))
