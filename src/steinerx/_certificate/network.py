"""That a claimed network lies in the domain and carries the demand, and what it costs."""

from typing import Any

import numpy as np

from .._base.types import Floats, Ints
from .demand import check_deliveries
from .ground.base import Drawn
from .ground.kinds import ground_of, ground_on
from .migrations import claimed_costs
from .price.stated import price_of, site_prices
from .require import indices, require
from .tolerances import EDGE_DIGITS, EPS, FLOW_DIGITS, MOST_ROUNDING, UNDERFLOW
from .values import Certificate, Domain, Problem, Routes


def network_cost(claims: dict[str, Any], certificate: Certificate) -> float:
    """The sum of price x length over the network of ``claims``, in the input's units."""
    problem, network = certificate.problem, claims["network"]
    points, edges, flow = _network_of(claims)
    ends = indices(network["terminals"], len(points), "the network's terminals")
    terminals, rounding = problem.input_terminals()
    require(
        np.isfinite(points).all()
        and np.array_equal(points[ends], terminals)
        and np.array_equal(ends, ends[problem.site]),
        "the network's terminals are not those of the problem",
    )
    _check_routes(certificate.routes, edges, flow, ends)
    check_deliveries(claims["coupling"], problem, certificate.routes)
    lengths, prices = edge_lengths(problem.domain, points, edges), price_of(problem)(flow)
    drawn = Drawn(
        certificate=certificate, points=points, edges=edges, ends=ends, prices=prices, lengths=lengths
    )
    factors = ground_of(problem).factors(drawn)
    costs = prices * lengths * factors
    cost = float(costs.sum())
    for name, claimed, true in (
        ("lengths", np.array(network["lengths"]), lengths),
        ("costs", claimed_costs(network, costs), costs),
    ):
        is_right = claimed.shape == true.shape and np.allclose(claimed, true, rtol=EDGE_DIGITS, atol=0)
        require(is_right, f"the edges' {name} are wrong")
    is_paid = (lengths > 0) & (factors > 0)
    require(UNDERFLOW < cost < np.inf or not is_paid.any(), "the network's cost is out of range")
    size = cost + prices[~is_paid] @ lengths[~is_paid]
    require(
        (site_prices(problem) * rounding <= 2 * MOST_ROUNDING * size).all(),
        "the terminals are too close together for their distance from the origin",
    )
    return cost


def cost_blur(claims: dict[str, Any], problem: Problem) -> float:
    """The most that the cost can have risen when the network's points were rounded to the input's units."""
    points, edges, flow = _network_of(claims)
    rounding = 4 * EPS * np.abs(points[edges]).max(axis=(1, 2), initial=0)
    gained = np.minimum(rounding, edge_lengths(problem.domain, points, edges))
    return float(price_of(problem)(flow) @ gained) * ground_of(problem).largest_cost


def edge_lengths(domain: Domain, points: Floats, edges: Ints) -> Floats:
    """For points in the input's units."""
    return ground_on(domain, points[:0]).lengths(points[edges[:, 0]], points[edges[:, 1]])


def _network_of(claims: dict[str, Any]) -> tuple[Floats, Ints, Floats]:
    """The points, the edges and their flows."""
    points, flow = (np.array(claims["network"][key], dtype=float) for key in ("points", "flow"))
    edges = indices(claims["network"]["edges"], len(points), "the network's edges")
    return points, edges.reshape(len(flow), 2), flow


def _check_routes(routes: Routes, edges: Ints, flow: Floats, ends: Ints) -> None:
    """Each route walks from its source to its sink, and together they make up the flow."""
    walked = edges[indices(routes.edges, len(edges), "the routes' edges")]
    start = indices(routes.start, len(walked) + 1, "the routes' starts")
    require(start[0] == 0 and start[-1] == len(walked) and (np.diff(start) > 0).all(), "a route is empty")
    joined = walked[1:, 0] == walked[:-1, 1]
    joined[start[1:-1] - 1] = True
    require(
        joined.all()
        and np.array_equal(walked[start[:-1], 0], ends[routes.source])
        and np.array_equal(walked[start[1:] - 1, 1], ends[routes.sink]),
        "the network does not join each source to its sink",
    )
    carried = np.bincount(routes.edges, np.repeat(routes.mass, np.diff(start)), minlength=len(edges))
    require(
        (flow > 0).all() and np.allclose(flow, carried, rtol=FLOW_DIGITS, atol=0),
        "the flows are not the routes' masses",
    )
