"""Where the solver has its terminals: those too close to mesh apart share one place, their stand-in.

The result is about the true terminals all the same. Its network reaches them (`_run/reach.py`), and the
checker charges the bound for the way from each to its stand-in.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .._adapt.insert import insert_exactly
from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._model.demand import Demand
from .._model.ground import Ground
from .._model.mesh import Mesh
from .._model.noding import groups
from .._model.price import PowerLaw
from .._model.stage import Stage
from .base import Placement
from .sites import Sites, sites_at

# Of the sites' extent. Nearer than this, a terminal is put on another, or on a side of its cell.
_SAME_PLACE = 1e-8
_FINEST = 1e-12  # in local units: no mesh tells nearer points apart
_ROUNDING = 2e-15  # in local units: what the move onto a domain, or into a cell, adds to a point
_HARMLESS = 1e-5  # of the cost: what the ways to the stand-ins may add, where no search shortens them


def true_sites(placement: Placement, demand: Demand) -> Sites:
    """Terminals that only rounding keeps apart are at one place."""
    points = placement.points
    return sites_at(points if placement.domain.is_open_space else points[_leaders(points, _ROUNDING)], demand)


def find_sites(placement: Placement, demand: Demand) -> Sites:
    """The sites for the solver. If any terminal has moved for its sake, ``exact`` holds the true ones."""
    domain, exact = placement.domain, true_sites(placement, demand)
    if not len(exact.rows):
        return exact
    for tolerance in (max(_SAME_PLACE * float(np.ptp(exact.points, axis=0).max()), _FINEST), _FINEST):
        if domain.mesh is not None:
            sites = _inserted(exact, domain.mesh, domain.ground, tolerance)
        else:
            sites = _merged(exact, tolerance)
        if sites and (domain.has_formula or _is_harmless(exact, sites)):
            break
    else:
        if sites is None:
            raise InputError(
                f"some terminals are within {_FINEST * domain.frame.scale:.3g} of each other, too close to "
                f"tell apart on {domain.description}; join them, or use a smaller part of the domain"
            )
    if np.array_equal(sites.terminals, exact.terminals):
        return sites
    return replace(sites, exact=exact)


def _merged(exact: Sites, tolerance: float) -> Sites:
    """Each group of close sites at its heaviest, which would be the dearest to move."""
    order = np.argsort(-_traffic(exact.demand), kind="stable")
    places = exact.points
    places[order] = places[order[_leaders(places[order], tolerance)]]
    return _moved(exact, places)


def _inserted(exact: Sites, domain: Mesh, ground: Ground, tolerance: float) -> Sites | None:
    """Each site at a vertex in its own cell, so never across a wall. None if two banks of a slit meet."""
    mesh, parent, vertex = insert_exactly(domain, exact.points, tolerance)
    own = np.abs(mesh.points[vertex] - exact.points).max(axis=1) <= _ROUNDING
    own &= vertex >= len(domain.points)
    points = mesh.points.copy()
    points[vertex[own]] = exact.points[own]
    if len(np.unique(points[vertex], axis=0)) < len(np.unique(vertex)):
        return None
    sites = _moved(exact, points[vertex])
    of_row = np.zeros(len(sites.place), dtype=np.int64)
    of_row[sites.place[exact.rows]] = vertex
    return replace(
        sites,
        stage=Stage(Mesh(points, mesh.cells), of_row[sites.rows], parent, origins=parent, ground=ground),
    )


def _moved(exact: Sites, places: Floats) -> Sites:
    terminals = exact.terminals.copy()
    terminals[exact.rows] = places
    return sites_at(terminals[exact.place], exact.row_demand)


def _is_harmless(exact: Sites, sites: Sites) -> bool:
    """Whether the moves are cheap beside the dearest way from a site to a partner, at any alpha."""
    points, demand = exact.points, exact.demand.evenly_settled()
    moves, traffic = np.linalg.norm(sites.terminals[exact.rows] - points, axis=1), _traffic(demand)
    if demand.pairs is None:
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        mass, way = traffic, np.where(demand.supply[:, None] * demand.supply < 0, apart, np.inf).min(axis=1)
    else:
        mass = demand.pairs.mass
        way = np.linalg.norm(points[demand.pairs.source] - points[demand.pairs.sink], axis=1)
    prices = map(PowerLaw, (0, 0.5, 1))
    return all(price(traffic) @ moves <= _HARMLESS * (price(mass) * way).max() for price in prices)


def _traffic(demand: Demand) -> Floats:
    """The mass that leaves or reaches each terminal."""
    if demand.pairs is None:
        return np.abs(demand.supply) + demand.room
    ends = (demand.pairs.source, demand.pairs.sink)
    return np.bincount(np.concatenate(ends), np.tile(demand.pairs.mass, 2), len(demand.supply)).astype(float)


def _leaders(points: Floats, tolerance: float) -> Ints:
    """For each point, the first of those that steps within the tolerance join it to."""
    near = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    return groups(len(points), *near.T)
