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
from .polygons import slivers, widths

_FORBIDDEN = ("", "null", "none", "na", "nodata", "\u221e")


def cost_shapes(layer: Layer) -> Layer:
    """A feature for each polygon. The only column is ``cost``: a float, and infinite where forbidden."""
    parts = layer.drawn()
    if not parts.places:
        raise InputError(f"{layer.name} has no polygons; check that it is the right file")
    if len(others := np.flatnonzero(shapely.get_dimensions(parts.geometries) < 2)):
        raise InputError(
            f"{layer.name}, {parts.places[others[0]]} is a point or a line, which has no area to cost; "
            "buffer it to a polygon, or give a barrier with --avoid"
        )
    title = _cost_title(parts)
    if title in layer.absent:
        raise InputError(
            f"{layer.name}, {layer.absent[title]} has no attribute {quote(title)}; "
            "give it the cost 1 if it is ordinary ground, or null if it is forbidden"
        )
    cells = without_currency(parts.columns[title], layer.name)
    marks = decimal_marks(cells, None)
    costs = [
        _cost(cell, f"{layer.name}, {place}", marks) for cell, place in zip(cells, parts.places, strict=True)
    ]
    shapes = replace(parts, columns={"cost": costs}).valid(keep_spikes=True).of_dimension(1, 2)
    is_forbidden, is_area = np.isinf(shapes.columns["cost"]), shapely.get_dimensions(shapes.geometries) == 2
    _refuse_hidden(shapes.take(is_area & ~is_forbidden))
    return shapes.take(is_area | is_forbidden)  # a spike without width costs nothing to cross, or is a wall


def avoided_shapes(layer: Layer) -> Layer:
    """A feature for each polygon and line, with an infinite ``cost``."""
    parts = layer.drawn()
    if points := parts.of_dimension(0).places:
        raise InputError(
            f"{layer.name}, {points[0]} is a point, which blocks nothing; "
            "buffer it to a polygon, or remove it"
        )
    parts = parts.valid(keep_spikes=True).of_dimension(1, 2)
    notes = () if parts.places else (doubt(f"{layer.name} has nothing to avoid; check that it is complete"),)
    return replace(parts, columns={"cost": [math.inf] * len(parts.places)}, notes=(*parts.notes, *notes))


def _refuse_hidden(layer: Layer) -> None:
    """The dearer of two polygons counts. That would hide a cheap one that was drawn on top, such as a road.

    A polygon is hidden if dearer ones cover most of it, or if a far wider one covers its width somewhere.
    """
    polygons, costs = layer.geometries, np.array(layer.columns["cost"])
    if len(set(costs)) < 2:
        return
    tree = shapely.STRtree(polygons)
    dear, cheap = np.hstack(
        [tree.query(polygons, predicate) for predicate in ("overlaps", "covers", "within")]
    )
    counts = (costs[dear] > costs[cheap]) & ~slivers(polygons)[cheap]
    dear, cheap = np.unique([dear[counts], cheap[counts]], axis=1)
    shared, width = shapely.intersection(polygons[dear], polygons[cheap]), widths(polygons)
    covered = np.bincount(cheap, shapely.area(shared), len(polygons)) / shapely.area(polygons)
    is_crossed = (width[dear] > 2 * width[cheap]) & (widths(shared) > width[cheap] / 2)
    if len(hidden := np.flatnonzero((covered[cheap] > 0.5) | is_crossed)):
        pair = hidden[shapely.area(shared[hidden]).argmax()]
        under, over = (f"{layer.places[row]} (cost {costs[row]:g})" for row in (cheap[pair], dear[pair]))
        raise InputError(
            f"{layer.name}: {under} overlaps {over}, and either cost could hold there; "
            "cut the overlap out of the one that is not meant"
        )


def _cost_title(layer: Layer) -> str:
    titles = [title for title in layer.columns if str(title).strip().casefold() == "cost"]
    if len(titles) > 1:
        raise InputError(f"{layer.name} has the attributes {listing(list(map(quote, titles)))}; keep one")
    if not titles:
        found = f", only {listing(list(map(quote, layer.columns)))}" if layer.columns else ""
        remedy = "give (polygon, cost) pairs" if layer.format == "shapely" and not found else "add it"
        remedy = f"copy {layer.lost_attributes} beside it" if layer.lost_attributes else remedy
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
    if cost < 0:
        raise InputError(f"{where}: the cost is {cost:g}; give 0 or more, or a blank to forbid it")
    return math.inf if math.isnan(cost) else cost
