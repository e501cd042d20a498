"""Layers that describe the ground: polygons with a cost, and polygons and lines to avoid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError, doubt
from ..._base.values import listing, quote
from ..table.numbers import decimal_marks, readings, without_currency
from .model import Layer

_MOST_CORNERS = 2_000_000
_LARGEST = 1e100  # products of three coordinates must stay finite
_FORBIDDEN = ("", "null", "none", "na", "nodata", "\u221e")


def cost_shapes(layer: Layer) -> Layer:
    """A feature for each polygon. The only column is ``cost``: a float, and infinite where forbidden."""
    parts = _parts(layer)
    if not parts.places:
        raise InputError(f"{layer.name} has no polygons; check that it is the right file")
    if len(others := np.flatnonzero(shapely.get_dimensions(parts.geometries) < 2)):
        raise InputError(
            f"{layer.name}, {parts.places[others[0]]} is a point or a line, which has no area to cost; "
            "buffer it to a polygon, or give a barrier with --avoid"
        )
    cells = without_currency(parts.columns[_cost_title(parts)], layer.name)
    marks = decimal_marks(cells, None)
    costs = [
        _cost(cell, f"{layer.name}, {place}", marks) for cell, place in zip(cells, parts.places, strict=True)
    ]
    return replace(parts, columns={"cost": costs}).valid().parts()


def avoided_shapes(layer: Layer) -> Layer:
    """A feature for each polygon and line, with an infinite ``cost``."""
    parts = _parts(layer).valid().parts()
    if len(points := np.flatnonzero(shapely.get_dimensions(parts.geometries) == 0)):
        raise InputError(
            f"{layer.name}, {parts.places[points[0]]} is a point, which blocks nothing; "
            "buffer it to a polygon, or remove it"
        )
    notes = () if parts.places else (doubt(f"{layer.name} has nothing to avoid; check that it is complete"),)
    return replace(parts, columns={"cost": [math.inf] * len(parts.places)}, notes=(*parts.notes, *notes))


def _parts(layer: Layer) -> Layer:
    corners = layer.coordinates()
    if len(corners) > _MOST_CORNERS:
        raise InputError(
            f"{layer.name} has more than the limit of {_MOST_CORNERS:,} corners; clip or simplify it first"
        )
    if not (np.abs(corners) < _LARGEST).all():
        raise InputError(f"{layer.name} has a coordinate that is not a finite, usable number; correct it")
    notes = layer.notes
    if blanks := layer.take(shapely.get_num_coordinates(layer.geometries) == 0).places:
        notes += (f"left out {listing(blanks, 3)} of {layer.name}, without a geometry",)
    parts = layer.parts()
    parts = parts.take(shapely.get_num_coordinates(parts.geometries) > 0)
    return replace(parts, geometries=shapely.force_2d(parts.geometries), notes=notes)


def _cost_title(layer: Layer) -> str:
    titles = [title for title in layer.columns if str(title).strip().casefold() == "cost"]
    if len(titles) > 1:
        raise InputError(f"{layer.name} has the attributes {listing(list(map(quote, titles)))}; keep one")
    if not titles:
        found = f", only {listing(list(map(quote, layer.columns)))}" if layer.columns else ""
        remedy = "give (polygon, cost) pairs" if layer.format == "shapely" and not found else "add it"
        raise InputError(
            f"{layer.name} has no attribute 'cost'{found}; {remedy}, or forbid the polygons with --avoid"
        )
    return titles[0]


def _cost(cell: Any, where: str, marks: dict[str, str]) -> float:
    if cell is None or str(cell).strip().lower() in _FORBIDDEN:
        return math.inf
    found = readings(cell)
    if not found:
        raise InputError(f"{where}: the cost is {quote(cell)}, which is not a number; correct it")
    if len({str(value) for value in found.values()}) == 1:
        cost = next(iter(found.values()))
    elif (mark := marks.get("," if "," in str(cell) else ".")) is not None:
        cost = found[mark]
    else:
        raise InputError(
            f"{where}: the cost is {quote(cell)}, which could be {min(found.values()):g} or "
            f"{max(found.values()):g}; write it with a decimal point and no thousands separator"
        )
    if cost <= 0:
        raise InputError(f"{where}: the cost is {cost:g}; give a positive cost, or a blank to forbid it")
    return math.inf if math.isnan(cost) else cost
