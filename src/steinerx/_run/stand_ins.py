"""Where the solver has its terminals: those too close to mesh apart share one place, their stand-in.

The result is about the true terminals all the same. Its network reaches them (`reach.py`), and the checker
charges the bound for the way from each to its stand-in.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .._adapt.insert import insert_exactly
from .._demand import Demand
from .._domains.base import Placement
from .._domains.flat import FlatDomain
from .._domains.topology import groups
from .._errors import InputError
from .._mesh import Mesh
from .._problem import Problem
from .._types import Floats, Ints
from .sites import Sites, first_alike, sites_at

# Of the sites' extent. Nearer than this, a terminal is put on another, or on a side of its cell.
_SAME_PLACE = 1e-8
_FINEST = 1e-12  # in local units: no mesh tells nearer points apart
_ROUNDING = 2e-15  # in local units: what the move onto a domain, or into a cell, adds to a point
_HARMLESS = 1e-5  # of the cost: what the ways to the stand-ins may add, where no search shortens them


def without_idle_rows(placement: Placement, problem: Problem) -> Placement:
    """The plane or space in the frame of the terminals that need a network, however far off the others."""
    rows = sites_at(problem.points, problem.demand).rows
    if not len(rows):
        return placement
    domain = FlatDomain(problem.points[rows])
    return replace(placement, domain=domain, points=domain.frame.to_local(problem.points))


def find_sites(placement: Placement, demand: Demand) -> Sites:
    """The sites for the solver. If any terminal has moved for its sake, ``exact`` holds the true ones."""
    domain, points = placement.domain, placement.points
    if domain.kind != "flat":
        points = points[_leaders(points, _ROUNDING)]
    exact = sites_at(points, demand)
    if not len(exact.rows):
        return exact
    for tolerance in (max(_SAME_PLACE * float(np.ptp(exact.points, axis=0).max()), _FINEST), _FINEST):
        if domain.kind == "mesh":
            sites = _inserted(exact, domain.triangulate(0), tolerance)
        else:
            sites = _merged(exact, tolerance)
        if sites and (domain.kind in ("flat", "sphere") or _is_harmless(exact, sites)):
            break
    else:
        if sites is None or domain.kind == "smooth":
            raise InputError(
                f"some terminals are within {_FINEST * domain.frame.scale:.3g} of each other, too close to "
                f"tell apart on {domain.description}; join them, or use a smaller part of the domain"
            )
    # On a smooth surface the problem is that of a triangulation, and merging is part of the move onto it.
    if domain.kind == "smooth" or np.array_equal(sites.terminals, exact.terminals):
        return sites
    return replace(sites, exact=exact)


def _merged(exact: Sites, tolerance: float) -> Sites:
    """Each group of close sites at its heaviest, which would be the dearest to move."""
    order = np.argsort(-_traffic(exact.demand), kind="stable")
    places = exact.points
    places[order] = places[order[_leaders(places[order], tolerance)]]
    return _moved(exact, places)


def _inserted(exact: Sites, domain: Mesh, tolerance: float) -> Sites | None:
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
    return replace(sites, given=(Mesh(points, mesh.cells), parent, of_row[sites.rows]))


def _moved(exact: Sites, places: Floats) -> Sites:
    terminals = exact.terminals.copy()
    terminals[exact.rows] = places
    return sites_at(terminals[exact.place], exact.row_demand)


def _is_harmless(exact: Sites, sites: Sites) -> bool:
    """Whether the moves are cheap beside the dearest way from a site to a partner, at any alpha."""
    points, demand = exact.points, exact.demand
    moves, traffic = np.linalg.norm(sites.terminals[exact.rows] - points, axis=1), _traffic(demand)
    if demand.pairs is None:
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        mass, way = traffic, np.where(demand.supply[:, None] * demand.supply < 0, apart, np.inf).min(axis=1)
    else:
        mass = demand.pairs.mass
        way = np.linalg.norm(points[demand.pairs.source] - points[demand.pairs.sink], axis=1)
    return all(traffic**alpha @ moves <= _HARMLESS * (mass**alpha * way).max() for alpha in (0, 0.5, 1))


def _traffic(demand: Demand) -> Floats:
    """The mass that leaves or reaches each terminal."""
    if demand.pairs is None:
        return np.abs(demand.supply)
    ends = (demand.pairs.source, demand.pairs.sink)
    return np.bincount(np.concatenate(ends), np.tile(demand.pairs.mass, 2), len(demand.supply)).astype(float)


def _leaders(points: Floats, tolerance: float) -> Ints:
    """For each point, the first of those that steps within the tolerance join it to."""
    near = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    return first_alike(groups(len(points), *near.T))
