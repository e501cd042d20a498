"""Which coordinate system each input is in, from what it declares and where its numbers lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._read.systems import (
    WGS84,
    are_unprojected,
    geojson_system,
    is_geographic,
    local_unit,
    map_system,
    off_the_map,
    system_name,
    transform,
    unit_in_metres,
)
from ..extent import box_gap


@dataclass(frozen=True, eq=False)
class Footprint:
    """What an input says about its place.

    Attributes:
        points: x and y of its vertices or corners.
        declared: its whole system, which may be plain lengths, or None.
        from_gis: whether it is of a kind that often holds degrees without saying so.
    """

    name: str
    points: Floats
    declared: str | None
    fits_degrees: bool
    from_gis: bool
    is_geojson: bool
    must_be_on_map: bool = False  # a raster's corners and a layer's far ends need not be

    @property
    def system(self) -> str | None:
        return map_system(self.declared)

    @property
    def is_standard(self) -> bool:
        """Whether it is GeoJSON as RFC 7946 has it: in degrees, and without a system."""
        return self.is_geojson and self.declared is None and self.fits_degrees


def with_systems(
    inputs: Sequence[Footprint], given: str | None, *, has_surface: bool
) -> tuple[list[Footprint], list[str]]:
    """The inputs, the terminals first, each with a system or all as lengths; and notes. ``given`` is --crs.

    ``has_surface`` says that the domain is a mesh or a smooth surface, which cannot be in degrees.
    """
    if given is None and not any(one.declared for one in inputs):
        if _are_lengths([one for one in inputs if len(one.points)], has_surface):
            return list(inputs), []
    elif given is None and not any(one.system for one in inputs):
        inputs = [replace(one, is_geojson=False) for one in inputs]  # on a site's own grid

    notes = [
        f"took {one.name} to be in WGS 84, as GeoJSON is; give --crs none for plain lengths"
        for one in inputs
        if one.is_standard and geojson_system(given) == WGS84 != given
    ]
    named = [
        replace(one, declared=one.declared or (geojson_system(given) if one.is_standard else given))
        for one in inputs
    ]
    # A format's system says nothing about other inputs.
    known = [one for one, old in zip(named, inputs, strict=True) if one.system and not old.is_standard]
    known = known or [one for one in named if one.system]
    for one in named:
        _refuse_misfit(one)
    if not known:
        _refuse_mixed_grids(named)
        return named, notes
    for index, one in enumerate(named):
        if one.system is None:
            like = _neighbour(one, known)
            named[index] = replace(one, declared=like.system)
            _refuse_misfit(named[index])
            notes.append(f"took {one.name} to be in {system_name(str(like.system))}, like {like.name}")
    return named, notes


def _are_lengths(inputs: Sequence[Footprint], has_surface: bool) -> bool:
    """Where no input has a system: True for lengths, False for standard GeoJSON, and else a refusal."""
    standard = [one for one in inputs if one.is_standard]
    all_fit = all(one.fits_degrees for one in inputs)
    if has_surface and (inputs[0].fits_degrees or not standard):
        return True
    if len(standard) == len(inputs):
        return False
    suspects = standard or [one for one in inputs if one.from_gis and all_fit]
    if not suspects:
        return True
    others = " or ".join(one.name for one in inputs if not one.fits_degrees)
    remedy = "--crs EPSG:4326" if all_fit else f"the system of {others} with --crs"
    raise InputError(
        f"no input declares a coordinate system, and {suspects[0].name} may be in degrees or in lengths; "
        f"give {remedy} for degrees, or --crs none for lengths"
    )


def _neighbour(one: Footprint, known: Sequence[Footprint]) -> Footprint:
    """The input whose system ``one`` shares: in its numbers they lie together, and in no other's."""
    known = [other for other in known if len(other.points)] or known
    if not len(one.points) or not len(known[0].points):
        return known[0]
    possible = [other for other in known if one.fits_degrees or not is_geographic(other.system)]
    if not possible:
        raise InputError(
            f"no coordinate system is declared for {one.name}, whose numbers are not degrees like those of "
            f"{known[0].name}; name its system with --crs"
        )
    gaps = [box_gap(one.points, other.points, is_geographic(other.system)) for other in possible]
    near = [other for other, gap in zip(possible, gaps, strict=True) if gap <= _size(other.points)]
    first = near[0] if near else possible[int(np.argmin(gaps))]
    system = str(first.system)

    rivals = [str(other.system) for other in near if _is_rival(one, str(other.system), first)]
    if one.fits_degrees and not is_geographic(system) and _lies_there_as_degrees(one, first, bool(near)):
        rivals.append(WGS84)
    if rivals:
        raise InputError(
            f"no coordinate system is declared for {one.name}, which may be in {system_name(system)} like "
            f"{first.name}, or in {system_name(rivals[0])}; choose one, as with --crs {rivals[0][:20]}"
        )
    if not near and min(gaps) > 100 * max(_size(one.points), _size(first.points)) > 0:
        raise InputError(
            f"no coordinate system is declared for {one.name}, which in {system_name(system)} would be far "
            f"from {first.name} and not overlap it; name that system or another with --crs"
        )
    return first


def _is_rival(one: Footprint, system: str, first: Footprint) -> bool:
    """Whether in ``system`` it would be near ``first`` too, but not where the system of that puts it."""
    own = str(first.system)
    moved = transform(one.points, system, own)
    if not np.isfinite(moved).all() or box_gap(moved, first.points, is_geographic(own)) > _size(first.points):
        return False
    # No change of datum without a grid is more exact than three metres.
    return bool(np.abs(moved - one.points).max() * unit_in_metres(own) > 3)


def _lies_there_as_degrees(one: Footprint, other: Footprint, is_near: bool) -> bool:
    """Whether ``one`` as degrees is within ``other``, or just near it unless it ``is_near`` as it stands."""
    try:
        degrees = transform(other.points, str(other.system), WGS84)
    except InputError:  # a map of another planet
        return False
    degrees = degrees[np.isfinite(degrees).all(axis=1)]
    if not len(degrees):
        return False
    if is_near:
        corners = one.points.min(axis=0), one.points.max(axis=0)
        return all(box_gap(corner[None], degrees, True) <= 0 for corner in corners)
    return box_gap(one.points, degrees, True) <= _size(degrees)


def _size(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max())


def _refuse_misfit(one: Footprint) -> None:
    """Refuse numbers that cannot be, or hardly are, in the input's system."""
    if (system := one.system) is None:
        return
    name = system_name(system)
    if is_geographic(system):
        if not (np.abs(one.points[:, 1]) <= 100).all():  # in grads, or at the outer side of a polar pixel
            raise InputError(
                f"{one.name} is not in degrees, as {name} would have it; "
                "name its system in the file, or with --crs"
            )
    elif are_unprojected(one.points, system):
        raise InputError(
            f"the coordinates of {one.name} lie outside the area of {name} as lengths, but inside it as "
            "degrees; declare EPSG:4326 in its place for degrees, or no system and --crs none for lengths"
        )
    elif one.must_be_on_map and (off := off_the_map(one.points, system)).any():
        x, y = one.points[off.argmax()]
        raise InputError(
            f"({x:.9g}, {y:.9g}) among {one.name} is outside the map of {name}; "
            "declare the right system, or no system and --crs none for plain lengths"
        )


def _refuse_mixed_grids(inputs: Sequence[Footprint]) -> None:
    """Nothing ties two local grids together, so they must be one."""
    grids = [(one.name, unit) for one in inputs if (unit := local_unit(one.declared))]
    for name, unit in grids[1:]:
        if not math.isclose(unit, grids[0][1], rel_tol=1e-5):
            raise InputError(
                f"{grids[0][0]} and {name} are on local grids with units of {grids[0][1]:.4g} m and "
                f"{unit:.4g} m; give them on one grid"
            )
