"""Heights in the unit of lengths: those of a terrain, and those of terminals in space."""

import math
from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..._base.values import quote
from ..._model.problem import Problem
from ..._read.height_units import in_metres
from ..._read.rasters import Raster
from ..._read.systems import PLAIN, is_geographic, local_unit, system_name, unit_in_metres, vertical_unit

_CHOICES = "give --height-unit m, ft or us-ft"


def with_height_unit(terrain: Raster, declared: str | None, option: str | None) -> Raster:
    """The terrain with the unit of its heights settled, unless they are plain lengths like its x and y.

    ``declared`` is the whole system that the file or --crs names for it, and ``option`` is --height-unit.
    """
    name, unit, metres = terrain.name, terrain.unit, terrain.unit_in_metres
    if option is not None:
        unit, metres = option, in_metres(option)
    elif unit is None:
        unit, metres = vertical_unit(declared) or (None, None)
    elif metres is None:
        raise InputError(
            f"{name} has values in {quote(unit)}, which is not one unit of length; "
            f"{_CHOICES} if they are heights, and give it with --cost if they are costs"
        )
    across = terrain.map_unit if terrain.crs is None else _unit_across(terrain.crs)
    if across is None and metres not in (None, 1.0) and (option or declared != PLAIN):
        raise InputError(
            f"{name} has heights in {quote(unit)}, but x and y may be in that unit or in another; "
            "name its system with --crs, or give --crs none and no --height-unit if all three have one unit"
        )
    if across is not None and metres is None:
        _refuse_unless_metric(name, across, terrain.crs)
        unit, metres = "m", 1.0
    return replace(terrain, unit=unit, unit_in_metres=metres)


def height_factor(terrain: Raster, crs: str | None) -> tuple[float, list[str]]:
    """What takes the terrain's values to the unit of lengths in the system ``crs``, and notes."""
    across = terrain.map_unit if crs is None else _unit_across(crs)
    if across is None or terrain.unit_in_metres is None:
        return 1.0, []
    factor = terrain.unit_in_metres / across
    note = f"converted the heights of {terrain.name} from {quote(terrain.unit)} to the unit of lengths"
    return factor / (1000 if is_geographic(crs) else 1), [] if math.isclose(factor, 1) else [note]


def with_heights_as_lengths(problem: Problem, option: str | None, *, in_space: bool) -> Problem:
    """The problem with z in the unit of x and y. ``in_space``, no domain checks z or replaces it."""
    if problem.points.shape[1] == 2 or problem.geographic:
        return problem
    unit, metres = (option, in_metres(option)) if option else vertical_unit(problem.declared) or (None, None)
    across = local_unit(problem.declared) if problem.crs is None else _unit_across(problem.crs)
    if in_space and np.ptp(problem.points[:, 2]) > 0:
        if across is not None and metres is None:
            _refuse_unless_metric("the table of terminals", across, problem.crs)
        if across is None and metres not in (None, 1.0):
            raise InputError(
                f"the terminals have heights in {quote(unit)}, but x and y may be in that unit or in "
                "another; name their system with --crs, or drop --height-unit if all three have one unit"
            )
    if across is None or metres is None or math.isclose(metres, across):
        return problem
    note = f"converted the terminals' heights from {quote(unit)} to the unit of lengths"
    return replace(problem, points=problem.points * (1, 1, metres / across), notes=(*problem.notes, note))


def refuse_stretched(system: str | None, given: str | None, option: str | None) -> None:
    """Refuse a unit of heights that --crs or --height-unit gives to a mesh or a surface in ``system``."""
    metres = in_metres(option) if option else (vertical_unit(given) or (None, None))[1]
    across = _unit_across(system) if system else local_unit(given) or 1.0
    if metres is not None and not math.isclose(metres, across, rel_tol=1e-5):
        raise InputError(
            "a mesh or a surface has one unit for x, y and z, but its heights were given another; scale its "
            "z to the unit of x and y, and name no unit of heights with --crs or --height-unit"
        )


def _unit_across(system: str) -> float:
    """The unit of x and y in metres. Heights that go with degrees are measured against the metre."""
    return 1.0 if is_geographic(system) else unit_in_metres(system)


def _refuse_unless_metric(name: str, across: float, system: str | None) -> None:
    if across != 1:
        where = system_name(system) if system else "its grid"
        raise InputError(
            f"{name} names no unit for its heights, which may be in metres or, like x and y in {where}, "
            f"in units of {across:.4g} m; {_CHOICES}"
        )
