"""Closing the gap at a constant price: the linear programme, with each arc bought whole or not at all."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.child import Child
from .._base.errors import SolverError
from .._base.types import Bools, Ints, Stop, never
from . import forests, routes
from .incumbent import Incumbent
from .instance import Design, Instance
from .potentials import arc_drops, ascend
from .programme import Programme
from .proof import ROUNDING

_MAX_FLOWS = 500_000


def branch(best: Incumbent, stop: Stop) -> bool:
    """Improve the network and the MIP's bound in `best`. False if the programme could not be set up.

    Raises:
        SolverError: the search failed. A network that it had found is kept, but not its bound.
    """
    if (allowed := _useful_flows(best, stop)) is None:
        return False
    # With the best network so far the programme holds an optimal one, so its bound is the graph's.
    current = routes.route_mask(best.design)
    programme = Programme(best.instance, allowed | current, best.cost)
    start = np.r_[current[programme.commodity, programme.arc], current.any(axis=0)[programme.arcs]]
    found: dict[str, Any] = {"bound": 0.0, "chosen": []}
    try:
        # The search can ignore interrupts for a long time, and only a process can be ended from outside.
        with Child(detached=True) as child, suppress(TimeoutError):
            search = programme.model.branch_and_bound
            child.call(search, len(programme.arcs), start.astype(float), stop=stop, listen=found.update)
    except SolverError as error:
        raise SolverError(f"HiGHS's mixed-integer search failed ({error})") from None
    finally:
        if len(found["chosen"]):
            best.offer(_design_within(best.instance, programme.arcs[found["chosen"]]))

    value = found["bound"] * programme.unit
    bound = value * (1 - ROUNDING)
    if best.instance.whole and value < 1e9:
        # HiGHS's tolerances must not lift a bound to the next whole number.
        bound = float(math.ceil(value - min(0.25, 1e-6 * value)))
    if bound > best.cost:
        raise SolverError("HiGHS's mixed-integer search failed (its bound is above the cost of a network)")
    best.proof.mip_bound = bound
    return True


def _design_within(instance: Instance, arcs: Ints) -> Design | None:
    if not instance.paired:
        return forests.design_on(instance, forests.spanning_forest(instance.graph, arcs))
    lengths = np.full(instance.graph.arcs, np.inf)
    lengths[arcs] = instance.graph.weight[arcs]
    return routes.shortest_routes(instance, [lengths] * len(instance.mass), never)


def _useful_flows(best: Incumbent, stop: Stop) -> Bools | None:
    """The arcs that each commodity can use in a cheaper network; None if stopped or there are too many.

    A network pays at least the other commodities' part of the bound, plus this one's path at what
    their potentials leave of each weight.
    """
    instance, graph, potentials = best.instance, best.instance.graph, best.proof.potentials
    count = len(instance.mass)
    if instance.variables > 200_000_000:  # bytes, for the answer alone
        return None
    if potentials.values.shape[0] != count:
        potentials = ascend(instance, stop)[0]
    slack = graph.weight * instance.price(1.0)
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
