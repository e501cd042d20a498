"""A run on a graph in which several outlets share the balance.

With edges of no weight from the outlets to one more vertex, the *hub*, it is a problem like any other. That
is exact if they take any amount and are the only sinks. Otherwise it is a relaxation, and a small linear
programme that knows the capacities may prove more.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.errors import SolverError
from .._certificate.evidence import Evidence
from .._model.budget import Budget
from .._model.options import Options
from .._model.record import Record
from . import relaxation, stages
from .graph import Graph
from .incumbent import ROUNDING, Incumbent
from .inputs import GivenProblem
from .instance import Instance
from .outlet_networks import Served, annealed, without_hub
from .potentials import repair
from .programme import Programme
from .reachability import check_reachable
from .results import Logbook

_OF_THE_BOUND = {"layers", "potential_places", "potential_values", "tolls", "subset_costs", "mip_bound"}
_RELAXED = "The bound covers all the amounts that the outlets could take at once, which weakens it."


@dataclass(frozen=True, eq=False)
class _Proof:
    """A bound, with its arrays and those of the concave price that it holds for."""

    bound: float
    arrays: Evidence
    energy: float | None


def solve(
    problem: GivenProblem, options: Options, budget: Budget, report: Callable[[Record], None]
) -> Record:
    given, demand, with_hub = problem.given, problem.demand, _with_hub(problem)
    graph, hub = Graph.from_edges(given.size, given.edges, given.weights), with_hub.given
    hub_graph = Graph.from_edges(hub.size, hub.edges, hub.weights)
    check_reachable(Instance.of(hub_graph, hub.terminals, with_hub.demand), with_hub.names)

    is_exact = (demand.supply * demand.balance >= 0).all() and (demand.room % abs(demand.balance) == 0).all()
    first = None if is_exact else annealed(graph, given.terminals, demand, problem.names, budget)
    capped = first and _capped_proof(graph, problem, first.design.cost, budget)
    networks, history = [first] if first else [], list[dict[str, Any]]()

    def result(of_hub: Record) -> Record | None:
        evidence = of_hub._evidence
        if own := without_hub(graph, given.terminals, demand, evidence["network_edges"], of_hub.network.flow):
            networks.append(own)
        if not networks:
            return None
        arrays = {name: evidence[name] for name in evidence.keys() & {*_OF_THE_BOUND, "minorant"}}
        proof = _Proof(of_hub.lower_bound, arrays | {"hub": np.array(given.size)}, of_hub.relaxed_energy)
        proof = capped if capped and capped.bound > proof.bound else proof
        served = min(networks, key=lambda served: served.design.cost)
        now = {"cells": graph.arcs // 2, "lower_bound": proof.bound, "cost": served.design.cost}
        history.extend(entry | now for entry in of_hub.history[len(history) :])
        notes = of_hub.notes if own and proof is not capped else (*demand.notes, *given.notes)
        record = _record(problem, served, proof, options, budget)
        if record.status != "certified" and not is_exact:
            notes = (*notes, _RELAXED)
        unmet = "stalled" if of_hub.status == "certified" else of_hub.status
        status = record.status if record.status == "certified" else unmet
        return replace(record, status=status, history=tuple(history), notes=notes)

    def report_own(of_hub: Record) -> None:
        if record := result(of_hub):
            report(record)

    if (final := result(stages.solve(with_hub, options, budget, report_own))) is None:
        raise SolverError("found no network that keeps to the capacities; give the outlets' masses")
    return final


def _with_hub(problem: GivenProblem) -> GivenProblem:
    given, demand = problem.given, problem.demand
    outlets = np.unique(given.terminals[demand.room > 0])
    graph = replace(
        given,
        size=given.size + 1,
        edges=np.vstack([given.edges, np.c_[outlets, np.full(len(outlets), given.size)]]),
        weights=np.append(given.weights, np.zeros(len(outlets))),
        terminals=np.append(given.terminals, given.size),
        points=None,
        labels=None,
    )
    demand = replace(demand, supply=np.append(demand.supply, -demand.balance), capacity=None)
    return GivenProblem(graph, (*problem.names, "with a blank mass"), demand)


def _capped_proof(graph: Graph, problem: GivenProblem, ceiling: float, budget: Budget) -> _Proof | None:
    """From the linear programme of a free coupling, in which the outlets need not be filled."""
    demand, terminals = problem.demand, problem.given.terminals
    full = np.sign(demand.balance) * demand.supply - demand.room
    gives, takes, price = full > 0, full < 0, demand.price.minorant
    instance = Instance(
        graph,
        terminals,
        replace(demand, price=price, supply=full, capacity=None),
        sources=terminals[gives],
        sinks=terminals[takes],
        mass=full[gives],
        wanted=-full[takes],
        is_outlet=demand.room[takes] > 0,
    )
    if not ceiling or not relaxation.is_small(instance):
        return None
    with suppress(SolverError):  # the hub's bound remains
        optimum = Programme(instance, np.ones((gives.sum(), graph.arcs), dtype=bool), ceiling).solve(budget)
        if optimum and (potentials := repair(instance, optimum.charges, optimum.tolls, budget)):
            values = potentials.values.tocoo()
            arrays = {
                "layers": potentials.layer,
                "potential_places": np.column_stack(values.coords).astype(np.int32),
                "potential_values": values.data,
                "tolls": potentials.tolls,
            }
            bound = potentials.bound * (1 - ROUNDING)
            return _Proof(
                float(np.ceil(bound)) if instance.whole else bound, arrays | price.evidence(), optimum.value
            )
    return None


def _record(problem: GivenProblem, served: Served, proof: _Proof, options: Options, budget: Budget) -> Record:
    best, demand = Incumbent(served.instance), problem.demand
    best.design = served.design
    settled = replace(problem, demand=served.instance.demand)
    record = Logbook(settled, best, target_gap=options.gap, budget=budget, report=lambda _: None).result(
        "limit"
    )
    evidence = {name: array for name, array in record._evidence.items() if name not in _OF_THE_BOUND}
    evidence |= {
        "sent": settled.demand.supply,
        "supply": demand.supply,
        "capacities": np.array(demand.capacity),
    }
    is_met = proof.bound >= record.cost * (1 - options.gap - 1.5 * ROUNDING)
    return replace(
        record,
        status="certified" if is_met else "limit",
        lower_bound=proof.bound,
        bound_rests_on="mip" if "mip_bound" in proof.arrays else "certificate",
        relaxed_energy=proof.energy,
        _evidence=evidence | proof.arrays,
    )
