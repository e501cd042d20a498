"""That a claimed network lies in the domain and carries the demand, and what it costs."""

from math import isclose
from typing import Any

import numpy as np

from .._base.types import Floats, Ints
from .deliveries import check_rows, check_sites
from .evidence import (
    EPS,
    MOST_ROUNDING,
    NEGLIGIBLE,
    Coupling,
    Evidence,
    coupling_of,
    distances,
    indices,
    input_terminals,
    require,
    site_of_row,
)
from .ground import Drawn
from .grounds import ground_of
from .price import price_of, site_prices
from .surface import surface_lengths

_CHEAPEST = 1e-290  # a cost below this has lost digits to underflow


def network_cost(claims: dict[str, Any], evidence: Evidence) -> float:
    """The sum of price x length over the network of ``claims``, in the input's units."""
    points, edges, flow = _network_of(claims)
    ends = indices(claims["network"]["terminals"], len(points), "the network's terminals")
    terminals, rounding = input_terminals(evidence)
    require(
        np.isfinite(points).all()
        and np.array_equal(points[ends], terminals)
        and np.array_equal(ends, ends[site_of_row(evidence)]),
        "the network's terminals are not those of the problem",
    )
    _check_routes(evidence, edges, flow, ends)
    _check_coupling(claims["coupling"], evidence)
    lengths, prices = edge_lengths(evidence, points, edges), price_of(evidence)(flow)
    drawn = Drawn(points=points, edges=edges, ends=ends, prices=prices, lengths=lengths)
    costs = prices * lengths * ground_of(evidence).factors(drawn)
    cost = float(costs.sum())
    stated = {"costs": costs} | claims["network"]  # released folders lack the costs
    for name, true in (("lengths", lengths), ("costs", costs)):
        claimed = np.array(stated[name])
        is_right = claimed.shape == true.shape and np.allclose(claimed, true, rtol=1e-9, atol=0)
        require(is_right, f"the edges' {name} are wrong")
    require(_CHEAPEST < cost < np.inf or not lengths.any(), "the network's cost is out of range")
    require(
        (site_prices(evidence) * rounding <= 2 * MOST_ROUNDING * cost).all(),
        "the terminals are too close together for their distance from the origin",
    )
    return cost


def cost_blur(claims: dict[str, Any], evidence: Evidence) -> float:
    """The most that the cost can have risen when the network's points were rounded to the input's units."""
    points, edges, flow = _network_of(claims)
    rounding = 4 * EPS * np.abs(points[edges]).max(axis=(1, 2), initial=0)
    gained = np.minimum(rounding, edge_lengths(evidence, points, edges))
    return float(price_of(evidence)(flow) @ gained) * ground_of(evidence).largest_cost


def _network_of(claims: dict[str, Any]) -> tuple[Floats, Ints, Floats]:
    """The points, the edges and their flows."""
    points, flow = (np.array(claims["network"][key], dtype=float) for key in ("points", "flow"))
    edges = indices(claims["network"]["edges"], len(points), "the network's edges")
    return points, edges.reshape(len(flow), 2), flow


def edge_lengths(evidence: Evidence, points: Floats, edges: Ints) -> Floats:
    """For points in the input's units. On the sphere an edge is an arc."""
    if evidence["kind"] == "surface":
        return surface_lengths(evidence, points[edges[:, 0]], points[edges[:, 1]])
    if evidence["kind"] != "sphere":
        return distances(evidence, points[edges[:, 0]], points[edges[:, 1]])
    local = (points - evidence["origin"]) / evidence["scale"]
    return distances(evidence, local[edges[:, 0]], local[edges[:, 1]]) * evidence["scale"]


def _check_routes(evidence: Evidence, edges: Ints, flow: Floats, ends: Ints) -> None:
    """Each route walks from its source to its sink, and together they make up the flow."""
    walked = edges[indices(evidence["route_edges"], len(edges), "the routes' edges")]
    start = indices(evidence["route_start"], len(walked) + 1, "the routes' starts")
    mass = evidence["route_mass"]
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
        (flow > 0).all() and np.allclose(flow, carried, rtol=1e-12, atol=0),
        "the flows are not the routes' masses",
    )


def _check_coupling(claimed: list[dict[str, Any]], evidence: Evidence) -> None:
    """The routes meet the demand, and the claimed coupling is what they carry.

    The tolerances come from the problem's masses alone. A pair is held to its own size, since at a small
    alpha a small mass costs nearly as much as a large one.
    """
    supply, routes = evidence["supply"], coupling_of(evidence, "route_")
    source, sink, mass = (np.array([entry[key] for entry in claimed]) for key in ("source", "sink", "mass"))
    coupling = coupling_of(evidence | {"c_source": source, "c_sink": sink, "c_mass": mass}, "c_")
    require((source != sink).all(), "the coupling has a row that serves itself")
    other = "the coupling is not what the network carries"
    if "pair_mass" in evidence:
        pairs = coupling_of(evidence, "pair_")
        require(_agree(coupling, pairs, 0.0), "the coupling is not that of the pairs")
        require(_agree(routes, pairs, 0.0), other)
        return

    crumb = 10 * NEGLIGIBLE * np.abs(supply).sum()
    check_rows(evidence, source, sink, mass, crumb)
    require(_agree(coupling, routes, crumb), other)
    check_sites(evidence, routes)


def _agree(first: Coupling, second: Coupling, crumb: float) -> bool:
    return all(
        isclose(first.get(ends, 0), second.get(ends, 0), rel_tol=1e-10, abs_tol=crumb)
        for ends in first | second
    )
