"""The best of a run so far, and the `Result` with its evidence that it amounts to."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._certificate.bound import proven_bound
from .._certificate.evidence import Evidence
from .._certificate.network import edge_lengths
from .._demand import Paths
from .._domains.nearest import nearest
from .._errors import SolverError
from .._fields import Fields
from .._mesh import Mesh
from .._network import Network
from .._networks.layout import Layout
from .._result import Result
from .._types import Floats, Ints
from .reach import Reach
from .setting import Setting

if TYPE_CHECKING:
    from .estimate import Estimate

_NO_PATHS = Paths(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Witness:
    """A mesh with potentials, as arrays of the evidence, and the bound that the checker found for them."""

    arrays: Evidence
    bound: float


class Outcome:
    """In local units, but for what `result` returns.

    ``surface`` is the triangulation that stands for a smooth domain. ``layout``, ``cost`` and `problem` are
    for the solver's sites; the bound, the history and the result are for the true terminals.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting, self.alpha = setting, float(setting.sites.demand.alpha)
        self.layout: Layout | None = None
        self.surface: Mesh | None = None
        self.witnesses: list[Witness] = []
        self.estimate: Estimate | None = None
        self.history: list[dict[str, Any]] = []
        self.notes = [*setting.problem.notes, *setting.problem.demand.notes, *setting.placement.notes]
        self._reach = Reach(setting)
        self._bound: tuple[list[Witness] | None, float] = (None, 0.0)

    @property
    def cost(self) -> float:
        return self.layout.cost(self._setting.sites.demand.price) if self.layout else 0.0

    @property
    def bound(self) -> float:
        """In the input's units."""
        if self._bound[0] is not self.witnesses:
            values = [witness.bound for witness in self.witnesses]
            self._bound = self.witnesses, proven_bound(self._proof(), values)
        return self._bound[1]

    @property
    def is_certified(self) -> bool:
        return self.bound >= self._true_cost() * (1 - self._setting.options.gap)

    def offer(self, layout: Layout) -> bool:
        """Keep the layout if it is better, and say whether it was."""
        better = layout.cost(self._setting.sites.demand.price) < self.cost * (1 - 1e-9)
        if better:
            self.layout = layout
        return better

    def record(self, estimate: "Estimate") -> None:
        """Close a round."""
        self.estimate, scale = estimate, self._setting.placement.domain.frame.scale
        self.history.append(
            {
                "cells": estimate.cells,
                "relaxed_energy": float(estimate.energy * scale),
                "lower_bound": self.bound,
                "cost": self._true_cost(),
                "solver_seconds": estimate.seconds,
                "seconds": self._setting.team.watch.elapsed,
            }
        )

    def problem(self) -> Evidence:
        """The part of the evidence that states the problem."""
        setting, domain = self._setting, self._setting.placement.domain
        demand = setting.sites.row_demand
        arrays = {
            "kind": np.array(domain.kind),
            "origin": np.asarray(domain.frame.origin, dtype=float),
            "scale": np.array(float(domain.frame.scale)),
            "alpha": np.array(float(demand.alpha)),
            "terminals": setting.sites.terminals,
            "supply": demand.supply,
        }
        if demand.pairs is not None:
            arrays |= path_arrays("pair_", demand.pairs, np.arange(len(demand.supply)))
        if (mesh := domain.triangulate(0) if domain.kind == "mesh" else self.surface) is not None:
            arrays |= {"domain_points": mesh.points, "domain_cells": mesh.cells.astype(np.int32)}
        return arrays | domain.evidence()

    def result(self, status: str) -> Result:
        """``status`` is why the run ended, and gives way to `certified` where the gap is met."""
        setting, options, domain = self._setting, self._setting.options, self._setting.placement.domain
        evidence, alpha, sites = self._proof(), self.alpha, self._reach.sites
        layout = self._reach.layout(self.layout)
        paths = layout.skeleton.paths if layout else _NO_PATHS
        network = self._network(layout, evidence)
        cost, bound = float(network.flow**alpha @ network.lengths), self.bound
        if bound > cost:
            raise SolverError(f"the bound {bound!r} exceeds the cost {cost!r}; please report this fault")
        if cost - bound <= options.gap * cost and status != "interrupted":
            status = "certified"
        merged = np.linalg.norm(sites.terminals - setting.placement.points, axis=1).max()
        return Result(
            status=status,
            cost=cost,
            lower_bound=bound,
            target_gap=options.gap,
            bound_holds_for="mesh" if domain.kind == "smooth" else "domain",
            relaxed_energy=self.history[-1]["relaxed_energy"] if self.history else None if cost else 0.0,
            alpha=alpha,
            element=options.element,
            solver=options.solver,
            domain=domain.description,
            network=network,
            names=setting.problem.names,
            coupling=sites.coupling(paths),
            history=tuple(self.history),
            largest_move=setting.placement.largest_move + float(merged) * domain.frame.scale,
            geographic=setting.problem.geographic,
            crs=setting.problem.crs,
            notes=tuple(dict.fromkeys(self.notes + sites.doubts(paths))),
            _evidence=evidence,
            _fields=self._fields(),
        )

    def _true_cost(self) -> float:
        """In the input's units."""
        layout, scale = self._reach.layout(self.layout), self._setting.placement.domain.frame.scale
        return layout.cost(self._reach.sites.demand.price) * scale if layout else 0.0

    def _proof(self) -> Evidence:
        """The true problem, and the witnesses."""
        arrays = {
            f"witness{k}_{name}": a for k, w in enumerate(self.witnesses) for name, a in w.arrays.items()
        }
        if (exact := self._setting.sites.exact) is not None:
            arrays |= {"terminals": exact.terminals, "stand_ins": self._setting.sites.terminals}
        return self.problem() | arrays | {"witnesses": np.array(len(self.witnesses))}

    def _network(self, layout: Layout | None, evidence: Evidence) -> Network:
        """The layout as straight edges. Adds its routes, and the cell of each edge, to the evidence."""
        sites, frame = self._reach.sites, self._setting.placement.domain.frame
        places, terminals = np.unique(sites.place, return_inverse=True)
        points, edges = sites.terminals[places], np.zeros((0, 2), dtype=int)
        routes: list[Ints] = []
        paths = _NO_PATHS
        if layout is not None:
            paths = layout.skeleton.paths
            points, edges, routes = _straight_edges(layout, points, terminals[sites.rows])
        walked = np.concatenate([np.zeros(0, dtype=int), *routes])
        steps = [len(route) for route in routes]
        evidence |= path_arrays("route_", paths, sites.rows)
        evidence |= {"route_start": np.cumsum([0, *steps]), "route_edges": walked}
        if "domain_cells" in evidence and len(edges):
            domain = Mesh(evidence["domain_points"], evidence["domain_cells"].astype(np.int64))
            evidence["edge_cells"] = nearest(domain, points[edges].mean(axis=1))[0]
        flow = np.bincount(walked, np.repeat(paths.mass, steps), minlength=len(edges)).astype(float)
        points = frame.to_input(points)
        return Network(points, edges, flow, terminals, edge_lengths(evidence, points, edges))

    def _fields(self) -> Fields | None:
        if self.estimate is None or (fields := self.estimate.fields) is None:
            return None
        frame = self._setting.placement.domain.frame
        per_section = frame.scale ** (1 - self._setting.dim)
        return replace(
            fields,
            points=frame.to_input(fields.points),
            density=fields.density * per_section,
            flux=fields.flux * per_section,
            nodal=None if fields.nodal is None else fields.nodal * per_section,
        )


def path_arrays(prefix: str, paths: Paths, rows: Ints) -> Evidence:
    return {
        prefix + "source": rows[paths.source],
        prefix + "sink": rows[paths.sink],
        prefix + "mass": paths.mass,
    }


def _straight_edges(layout: Layout, places: Floats, site_point: Ints) -> tuple[Floats, Ints, list[Ints]]:
    """The points (``places`` first), the edges, and the edges of each route."""
    skeleton = layout.skeleton
    points = [places, skeleton.nodes[skeleton.sites :]]
    count = len(places) + len(points[1])
    node_point = np.append(site_point, np.arange(len(places), count))
    edges, of_link, total = [], [], 0
    for (tail, head), curve in zip(node_point[skeleton.links], layout.curves, strict=True):
        inner = curve[1:-1][(curve[1:-1] != curve[:-2]).any(axis=1) & (curve[1:-1] != curve[-1]).any(axis=1)]
        chain = np.concatenate([[tail], count + np.arange(len(inner)), [head]])
        points.append(inner)
        edges.append(np.stack([chain[:-1], chain[1:]], axis=1))
        of_link.append(total + np.arange(len(inner) + 1))
        count, total = count + len(inner), total + len(inner) + 1
    routes = [np.concatenate([of_link[link] for link in route]) for route in skeleton.routes]
    return np.vstack(points), np.vstack(edges), routes
