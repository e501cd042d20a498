"""From the solver's state to a `Record` and its evidence, whose layout is in docs/graphs.md."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, SolverError
from .._base.types import Ints
from .._model.budget import Budget
from .._model.network import Network, json_label
from .._model.price_fit import steps_note
from .._model.record import Record
from .incumbent import ROUNDING, Incumbent
from .inputs import GivenProblem
from .relaxation import TOLERANCE
from .remainders import check_remainders
from .routes import untangle
from .true_price import TruePrice

# Below this a cost is near the end of the doubles' range, where its digits are lost.
_MIN_COST = 1e-280


class Logbook:
    """The history of a run, which reports a result at the end of each stage."""

    def __init__(
        self,
        problem: GivenProblem,
        best: Incumbent,
        *,
        true: TruePrice | None = None,
        target_gap: float,
        budget: Budget,
        report: Callable[[Record], None],
    ) -> None:
        self.problem, self.best, self.target_gap, self.report = problem, best, target_gap, report
        self._built = true or best  # whose design is the result
        self.notes: list[str] = []
        self.failed = False
        self.history: list[dict[str, Any]] = []
        self.budget, self.reported = budget, budget.elapsed
        self._relaxed_energy: float | None = None

    @property
    def relaxed_energy(self) -> float | None:
        """The optimum of the linear programme, which is also known where potentials reach the cost."""
        if self._relaxed_energy is None and self.best.potentials.bound >= self.best.cost * (1 - ROUNDING):
            return self.best.cost
        return self._relaxed_energy

    @relaxed_energy.setter
    def relaxed_energy(self, value: float | None) -> None:
        self._relaxed_energy = value

    @contextmanager
    def surviving_failure(self, consequence: str) -> Iterator[None]:
        """Turn a stage's `SolverError` into a note, since the network and the bound so far still hold."""
        try:
            yield
        except SolverError as error:
            self.failed = True
            self.notes.append(f"{error}, so {consequence}.")

    def stage(self, solver_seconds: float = 0.0) -> None:
        self.history.append(
            {
                "cells": self.best.instance.graph.arcs // 2,
                "relaxed_energy": self.relaxed_energy,
                "lower_bound": self.best.bound,
                "cost": self._built.design.cost,
                "solver_seconds": solver_seconds,
                "seconds": self.budget.elapsed,
            }
        )
        self.report(self.result("limit"))
        self.reported = self.budget.elapsed

    def result(self, unmet_status: str) -> Record:
        best, given = self.best, self.problem.given
        graph, design = best.instance.graph, self._built.design
        price, gap = self.problem.demand.price, 1 - best.bound / design.cost if design.cost else 0.0
        if design.cost < _MIN_COST and graph.weight[design.arcs].any():
            raise InputError(f"the network costs less than {_MIN_COST:g}; scale up the weights or the masses")
        check_remainders(best.instance, design)
        edges = np.column_stack([graph.tail[design.arcs], graph.head[design.arcs]])
        coupling, routes = self._deliveries()
        network = Network(
            points=given.points,
            edges=self._labelled(edges),
            flow=design.flow,
            terminals=self._labelled(given.terminals),
            lengths=graph.weight[design.arcs],
            costs=price(design.flow) * graph.weight[design.arcs],
            sizes=price.sizes(design.flow),
        )
        evidence = {
            "kind": np.array("graph"),
            "network_edges": edges,
            "network_terminals": given.terminals,
            **self._problem_evidence(),
            **self._bound_evidence(),
            **price.size_evidence(design.flow),
        }
        if routes is not None:
            deliveries = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
            places = np.array([place for route in routes for place in route], dtype=np.int64)
            evidence["routes"] = np.column_stack([deliveries, places])
        if given.labels is None:
            evidence["first_number"] = np.array(given.first_number)
        else:
            vertices = [*network.terminals.tolist(), *network.edges.ravel().tolist()]
            evidence["network_labels"] = np.array(json.dumps(json_label(vertices)))
        return Record(
            status="certified" if gap <= self.target_gap + 1.5 * ROUNDING else unmet_status,
            cost=design.cost,
            lower_bound=best.bound,
            target_gap=self.target_gap,
            bound_holds_for="domain",
            bound_rests_on="mip" if "mip_bound" in evidence else "certificate",
            relaxed_energy=self.relaxed_energy,
            alpha=price.alpha,
            price=price.given,
            element="graph",
            solver="highs",
            domain=f"a graph of {given.size:,} vertices and {graph.arcs // 2:,} edges",
            network=network,
            names=self.problem.names,
            coupling=coupling,
            history=tuple(self.history),
            notes=(
                *self.problem.demand.notes,
                *given.notes,
                *dict.fromkeys(best.setbacks),
                *self.notes,
                *self._bound_notes(),
                *([] if price.is_concave or not design.cost else [steps_note(design.cost, best.cost)]),
            ),
            _evidence=evidence,
        )

    def _labelled(self, vertices: Ints) -> NDArray[Any]:
        given = self.problem.given
        if given.labels is None:
            return vertices + given.first_number
        labels = (given.labels[vertex] for vertex in vertices.ravel().tolist())
        return np.fromiter(labels, dtype=object, count=vertices.size).reshape(vertices.shape)

    def _deliveries(self) -> tuple[tuple[tuple[int, int, float], ...], list[list[int]] | None]:
        """Who sends how much to whom and, where the flow alone does not show it, along which edges."""
        instance, design = self.best.instance, self._built.design
        paths = instance.demand.fixed_paths()
        if paths is None:
            found = untangle(instance, design)
            return tuple(each[:3] for each in found), [each[3] for each in found]
        coupling = tuple(zip(paths.source.tolist(), paths.sink.tolist(), paths.mass.tolist(), strict=True))
        routes = [np.searchsorted(design.arcs, route).tolist() for route in design.routes]
        return coupling, routes if instance.paired else None

    def _problem_evidence(self) -> dict[str, NDArray[Any]]:
        graph, demand = self.best.instance.graph, self.problem.demand
        evidence = {
            "vertices": np.array(graph.size),
            "edges": np.column_stack([graph.tail[graph.forward], graph.head[graph.forward]]),
            "weights": graph.weight[graph.forward],
            **demand.price.evidence(),
            **self.best.instance.demand.price.evidence(),
            "supply": demand.supply,
        }
        if demand.pairs is not None:
            evidence["pairs"] = np.column_stack([demand.pairs.source, demand.pairs.sink])
            evidence["pair_masses"] = demand.pairs.mass
        return evidence

    def _bound_evidence(self) -> dict[str, NDArray[Any]]:
        best, potentials = self.best, self.best.potentials
        values = potentials.values.tocoo()
        evidence = {
            "layers": potentials.layer,
            "potential_places": np.column_stack(values.coords).astype(np.int32),
            "potential_values": -values.data if best.instance.mirrored else values.data,
        }
        if best.instance.free:
            evidence["tolls"] = potentials.tolls
        if best.table is not None and best.table_bound * (1 - ROUNDING) > potentials.bound:
            evidence["subset_costs"] = best.table
        if best.mip_bound > best.certified_bound:
            evidence["mip_bound"] = np.array(best.mip_bound)
        return evidence

    def _bound_notes(self) -> list[str]:
        best = self.best
        if best.mip_bound > best.certified_bound:
            return [
                "The bound rests on HiGHS's mixed-integer search (MIP). "
                f"The stored certificate alone proves {best.certified_bound:.10g}."
            ]
        if best.gap > TOLERANCE and (best.instance.free or not best.instance.is_constant):
            covers = " It covers every coupling at once, which weakens it." if best.instance.free else ""
            return [f"No exact method was completed, so the bound is only that of a relaxation.{covers}"]
        return []
