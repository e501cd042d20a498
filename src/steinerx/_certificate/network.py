"""That a claimed network lies in the domain and carries the demand, and what it costs."""

from math import isclose
from typing import Any

import numpy as np

from .._types import Floats, Ints
from .cover import barycentric
from .evidence import NEGLIGIBLE, Coupling, Evidence, coupling_of, distances, indices, require, site_of_row


def network_cost(claims: dict[str, Any], evidence: Evidence) -> float:
    """The sum of flow^alpha x length over the network of ``claims``, in the input's units."""
    network, terminals = claims["network"], evidence["terminals"]
    points, flow = np.array(network["points"], dtype=float), np.array(network["flow"], dtype=float)
    edges = indices(network["edges"], len(points), "the network's edges").reshape(len(flow), 2)
    ends = indices(network["terminals"], len(points), "the network's terminals")
    local = (points - evidence["origin"]) / evidence["scale"]
    rounding = _rounding(evidence)
    require(
        np.isfinite(points).all()
        and len(ends) == len(terminals)
        and (np.abs(local[ends] - terminals) <= rounding).all()
        and np.array_equal(ends, ends[site_of_row(evidence)]),
        "the network's terminals are not those of the problem",
    )
    _check_inside(evidence, local, edges, rounding + 1e-9)
    _check_routes(evidence, edges, flow, ends)
    _check_coupling(claims["coupling"], evidence)
    lengths = edge_lengths(evidence, points, edges)
    require(
        len(network["lengths"]) == len(lengths)
        and np.allclose(network["lengths"], lengths, rtol=1e-9, atol=0),
        "the edges' lengths are wrong",
    )
    return float(flow ** float(evidence["alpha"]) @ lengths)


def cost_blur(claims: dict[str, Any], evidence: Evidence) -> float:
    """The most that the cost can change when the network's points are rounded to the input's units."""
    prices = np.array(claims["network"]["flow"], dtype=float) ** float(evidence["alpha"])
    return float(prices.sum() * _rounding(evidence) * evidence["scale"])


def _rounding(evidence: Evidence) -> float:
    """How far that rounding can move a point, in local units."""
    largest = np.abs(evidence["origin"]).max() / evidence["scale"] + np.abs(evidence["terminals"]).max()
    return float(4 * np.finfo(float).eps * largest)


def edge_lengths(evidence: Evidence, points: Floats, edges: Ints) -> Floats:
    """For points in the input's units. On the sphere an edge is an arc."""
    if evidence["kind"] != "sphere":
        return distances(evidence, points[edges[:, 0]], points[edges[:, 1]])
    local = (points - evidence["origin"]) / evidence["scale"]
    return distances(evidence, local[edges[:, 0]], local[edges[:, 1]]) * evidence["scale"]


def _check_inside(evidence: Evidence, local: Floats, edges: Ints, tolerance: float) -> None:
    outside = "the network leaves the domain"
    if evidence["kind"] == "sphere":
        require((np.abs(np.linalg.norm(local, axis=1) - 1) <= tolerance).all(), outside)
    elif evidence["kind"] != "flat" and len(edges):
        cells = evidence["domain_cells"][
            indices(evidence["edge_cells"], len(evidence["domain_cells"]), "cells")
        ]
        require(len(cells) == len(edges), outside)
        weights, slopes, off = barycentric(evidence["domain_points"][cells], local[edges])
        depth = weights / np.linalg.norm(slopes, axis=2)[:, None]
        require((depth >= -tolerance).all() and (off <= tolerance).all(), outside)


def _check_routes(evidence: Evidence, edges: Ints, flow: Floats, ends: Ints) -> None:
    """Each route walks from its source to its sink, and together they make up the flow."""
    start, mass = evidence["route_start"], evidence["route_mass"]
    walked = edges[indices(evidence["route_edges"], len(edges), "the routes' edges")]
    require(start[0] == 0 and start[-1] == len(walked) and (np.diff(start) > 0).all(), "a route is empty")
    joined = walked[1:, 0] == walked[:-1, 1]
    joined[start[1:-1] - 1] = True
    require(
        joined.all()
        and np.array_equal(walked[start[:-1], 0], ends[evidence["route_source"]])
        and np.array_equal(walked[start[1:] - 1, 1], ends[evidence["route_sink"]]),
        "the network does not join each source to its sink",
    )
    carried = np.bincount(evidence["route_edges"], np.repeat(mass, np.diff(start)), minlength=len(edges))
    require(
        (flow > 0).all() and np.allclose(flow, carried, rtol=1e-9, atol=0),
        "the flows are not the routes' masses",
    )


def _check_coupling(claimed: list[dict[str, Any]], evidence: Evidence) -> None:
    """The coupling meets the demand, and is what the routes carry.

    A small mass is held to its own size, since at a small alpha it costs nearly as much as a large one.
    """
    supply = evidence["supply"]
    source, sink, mass = (np.array([entry[key] for entry in claimed]) for key in ("source", "sink", "mass"))
    coupling = coupling_of(evidence | {"c_source": source, "c_sink": sink, "c_mass": mass}, "c_")
    crumb = (10 + len(supply)) * NEGLIGIBLE * max(np.abs(supply).sum(), mass.sum())
    sent, received = (np.bincount(end.astype(np.int64), mass, len(supply)) for end in (source, sink))
    require((np.abs(sent - received - supply) <= crumb).all(), "the coupling does not deliver the masses")

    routes, other = coupling_of(evidence, "route_"), "the coupling is not what the network carries"
    if "pair_mass" in evidence:
        pairs = coupling_of(evidence, "pair_")
        require(_agree(coupling, pairs, 0.0), "the coupling is not that of the pairs")
        require(_agree(routes, pairs, 0.0), other)
    else:
        require(_agree(coupling, routes, crumb), other)


def _agree(first: Coupling, second: Coupling, crumb: float) -> bool:
    return all(
        isclose(first.get(ends, 0), second.get(ends, 0), rel_tol=1e-10, abs_tol=crumb)
        for ends in first | second
    )
