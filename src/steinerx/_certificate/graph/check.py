"""That a result on a graph claims no more than its certificate supports."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import VerificationError
from ..migrations import claimed_costs
from ..price.stated import check_price
from ..report import Verification
from ..require import given, indices, require
from ..tolerances import DIGITS, RESOLUTION
from ..values import GraphCertificate
from .bound import potential_bound, small_optimum, table_bound
from .forest import check_forest
from .problem import GraphProblem, problems_of


def check_graph(claims: dict[str, Any], stated: GraphCertificate) -> Verification:
    """The cost and the bound, recomputed; `VerificationError` if `claims` go beyond them."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _check(claims, stated)
    except (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError) as error:
        raise VerificationError(
            f"the result or its certificate is damaged ({type(error).__name__}: {error})"
        ) from None


def _check(claims: dict[str, Any], stated: GraphCertificate) -> Verification:
    carried, problem = problems_of(stated)
    check_price(claims, stated, stated.sizes)
    require(claims["bound_holds_for"] == "domain", "a bound on a graph holds for the domain")
    cost = _network_cost(claims, stated, carried)
    require(
        abs(claims["cost"] - cost) <= DIGITS * cost,
        f"the cost is given as {claims['cost']:.12g}, but the network costs {cost:.12g}",
    )

    notes = []
    bound = max(0.0, potential_bound(problem, stated))
    if stated.subset_costs is not None:
        bound = max(bound, table_bound(problem, stated))
    if problem.minorant.is_constant and not problem.minorant.charge % 1 and not np.any(problem.weights % 1):
        if math.ceil(bound) > bound * (1 + DIGITS):
            notes.append(f"Every network costs a whole number, so the bound {bound:.10g} is rounded up.")
        bound = float(math.ceil(bound))
    if claims["bound_rests_on"] != "certificate":
        searched = _searched_bound(claims, stated, problem)
        notes.append(
            f"The bound {searched:.10g} rests on HiGHS's mixed-integer search (MIP), "
            f"which is not checked here. The stored certificate alone proves {bound:.10g}."
        )
        bound = max(bound, searched)
    require(
        bound <= cost * (1 + DIGITS),
        f"the bound {bound:.12g} is above the cost of a network, {cost:.12g}",
    )
    require(
        claims["lower_bound"] <= bound * (1 + DIGITS),
        f"the lower bound is given as {claims['lower_bound']:.12g}, but the evidence supports {bound:.12g}",
    )
    return Verification(cost, bound, tuple(notes))


def _searched_bound(claims: dict[str, Any], stated: GraphCertificate, problem: GraphProblem) -> float:
    """The bound recorded from the MIP. It comes without a proof, but on a small graph it can be refuted."""
    require(
        claims["bound_rests_on"] == "mip"
        and stated.mip_bound is not None
        and problem.minorant.is_constant
        and not problem.free,
        f"the certificate has no record of a bound that rests on {claims['bound_rests_on']!r}",
    )
    searched, optimum = float(given(stated.mip_bound, "bound of a MIP")), small_optimum(problem)
    if optimum is not None:
        require(
            searched <= optimum * (1 + DIGITS),
            f"the MIP's bound {searched:.12g} is above the cost of the best network, {optimum:.12g}",
        )
    return searched


def _network_cost(claims: dict[str, Any], stated: GraphCertificate, problem: GraphProblem) -> float:
    """The cost of the claimed network, once it is known to lie in the graph and to carry the demand."""
    network = claims["network"]
    edges = indices(stated.network.edges, problem.size, "the network's edges")
    vertices = np.concatenate([problem.terminals, edges.ravel()])
    if stated.network_labels is not None:
        labels = json.loads(stated.network_labels)
    else:
        labels = (vertices + indices(stated.first_number, 2, "the vertices' numbers")).tolist()
    claimed = [*network["terminals"], *(vertex for start, end in network["edges"] for vertex in (start, end))]
    require(
        claimed == labels and len(labels) == len(vertices) and len(network["edges"]) == len(edges),
        "the network's edges or terminals differ from those in the certificate",
    )
    named = dict(zip(vertices.tolist(), labels, strict=True))
    require([named[vertex] for vertex in vertices.tolist()] == labels, "a vertex has two different labels")

    keys = problem.edges.min(axis=1) * problem.size + problem.edges.max(axis=1)
    used = edges.min(axis=1) * problem.size + edges.max(axis=1)
    require(np.all(np.diff(keys) > 0), "the certificate's edges are out of order, or repeated")
    places = np.searchsorted(keys, used)
    require(
        np.array_equal(np.append(keys, -1)[places], used), "the network has an edge that the graph does not"
    )
    lengths, flow = problem.weights[places], np.array(network["flow"], dtype=np.float64)
    require(
        np.array_equal(network["lengths"], lengths), "the network's lengths are not the weights of its edges"
    )
    require(
        flow.shape == lengths.shape and np.all(flow > 0), "each edge of the network needs a positive flow"
    )

    source, sink, mass = _coupling(claims, problem)
    starts, ends = problem.terminals[source], problem.terminals[sink]
    if problem.paired or problem.free:
        delivery, place = indices(stated.routes, max(len(mass), len(edges)), "the routes").T
        # Each delivery is a flow of its own, so tell its copy of a vertex from the others'.
        offsets = problem.size * np.arange(len(mass))
        tails = np.concatenate([offsets[delivery] + edges[place, 0], offsets + ends])
        heads = np.concatenate([offsets[delivery] + edges[place, 1], offsets + starts])
        require(
            np.array_equal(np.sort(tails), np.sort(heads)),
            "a route does not lead from its source to its sink",
        )
        carried = np.bincount(place, mass[delivery], len(edges))
        require(_agree(carried, flow, problem), "the network's flow is not the sum of its routes")
    if not problem.paired:
        check_forest(problem, edges, flow)
    costs = lengths * problem.price(flow)
    stated_costs = claimed_costs(network, costs)
    is_right = stated_costs.shape == costs.shape and np.allclose(stated_costs, costs, rtol=DIGITS, atol=0)
    require(is_right, "the edges' costs are wrong")
    return math.fsum(costs)


def _coupling(
    claims: dict[str, Any], problem: GraphProblem
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The claimed source rows, sink rows and masses, once they are known to meet the demand."""
    source, sink, mass = (
        np.array([each[key] for each in claims["coupling"]]) for key in ("source", "sink", "mass")
    )
    if not problem.free:
        same = map(np.array_equal, (source, sink, mass), (problem.sources, problem.sinks, problem.mass))
        require(all(same), "the coupling is not the one that the terminals ask for")
        return problem.sources, problem.sinks, problem.mass
    rows = len(problem.supply)
    require(
        np.all(mass > 0)
        and _agree(np.bincount(source, mass, rows), np.maximum(problem.supply, 0), problem)
        and _agree(np.bincount(sink, mass, rows), np.maximum(-problem.supply, 0), problem),
        "the coupling does not add up to the terminals' masses",
    )
    return source, sink, mass


def _agree(one: NDArray[Any], other: NDArray[Any], problem: GraphProblem) -> bool:
    """Equal but for rounding. With a free coupling a delivery can be the difference of far larger masses.

    That allowance hides nothing of the cost, since `check_forest` works out the flow without the deliveries.
    """
    rounding = 20 * problem.mass.sum() / RESOLUTION if problem.free else 0.0
    close = np.abs(one - other) <= DIGITS * np.minimum(one, other) + rounding
    return bool(np.all(close & ((one > 0) == (other > 0))))
