"""Closing the gap at a constant price: the linear programme, with each arc bought whole or not at all."""

import math

import numpy as np

from .._base.errors import SolverError
from .._base.types import Bools, Stop, never
from . import forests, routes
from .incumbent import ROUNDING, Incumbent
from .mip_process import search
from .potentials import arc_drops, ascend
from .programme import Programme

_MAX_CANDIDATES = 200_000_000
_MAX_FLOWS = 500_000


def branch(best: Incumbent, stop: Stop) -> str | None:
    """Improve the network and the MIP's bound in `best`. Returns a note if the graph is too large.

    Raises:
        SolverError: the search failed. A network that it had found is kept, but not its bound.
    """
    instance, graph = best.instance, best.instance.graph
    allowed = _useful_flows(best, stop) if instance.variables <= _MAX_CANDIDATES else None
    if allowed is None:
        return None if stop() else "The graph is too large for the mixed-integer programme."
    # With the best network so far the programme holds an optimal one, so its bound is the graph's.
    current = routes.route_mask(instance, best.design)
    programme = Programme(instance, allowed | current, best.cost)
    start = np.concatenate([current[programme.commodity, programme.arc], current.any(axis=0)[programme.arcs]])
    found = search(programme.model, len(programme.arcs), start.astype(np.float64), stop)

    arcs = programme.arcs[found.chosen]
    if len(arcs) and instance.paired:
        lengths = np.full(graph.arcs, np.inf)
        lengths[arcs] = graph.weight[arcs]
        best.offer(routes.shortest_routes(instance, [lengths] * len(instance.mass), never))
    elif len(arcs):
        best.offer(forests.design_on(instance, forests.spanning_forest(graph, arcs)))
    value = found.bound * programme.unit
    bound = value * (1 - ROUNDING)
    if instance.whole and value < 1e9:
        # HiGHS's tolerances must not lift a bound to the next whole number.
        bound = float(math.ceil(value - min(0.25, 1e-6 * value)))
    failure = found.failure or ("its bound is above the cost of a network" if bound > best.cost else None)
    if failure:
        raise SolverError(f"HiGHS's mixed-integer search failed ({failure})")
    best.mip_bound = bound
    return None


def _useful_flows(best: Incumbent, stop: Stop) -> Bools | None:
    """The arcs that each commodity can use in a cheaper network; None if there are too many.

    A network pays at least the other commodities' part of the bound, plus this one's path at what
    their potentials leave of each weight.
    """
    instance, graph, potentials = best.instance, best.instance.graph, best.potentials
    count = len(instance.mass)
    if potentials.values.shape[0] != count:
        potentials = ascend(instance, stop)[0]
    slack = instance.arc_costs.copy()
    for j in range(count):
        if stop():
            return None
        slack -= arc_drops(instance, potentials.values[[j]].toarray())[0]
    ceiling = best.cost * (1 + 1e-9) - (1 if instance.whole else 0)
    allowed, flows = np.zeros((count, graph.arcs), dtype=bool), 0
    for j, (source, sink) in enumerate(zip(instance.sources, instance.sinks, strict=True)):
        potential = potentials.values[[j]].toarray()
        lengths = np.maximum(slack, 0) + arc_drops(instance, potential)[0]
        through = graph.distances(lengths, source)[graph.tail] + lengths
        through += graph.distances(lengths[graph.reverse], sink)[graph.head]
        others = potentials.bound - (potential[0, source] - potential[0, sink])
        allowed[j] = (others + through <= ceiling) & (graph.head != source) & (graph.tail != sink)
        flows += int(np.count_nonzero(allowed[j]))
        if flows > _MAX_FLOWS or stop():
            return None
    return allowed
