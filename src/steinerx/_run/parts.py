"""A run on a domain that falls apart: one run for each part, in turns, and their sum as one outcome."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.types import Ints
from .._certificate.evidence import Evidence
from .._domains.parts import Part
from .._domains.sites import Sites
from .._model.demand import Paths
from .._model.joined_fields import joined_fields
from .._model.layout import FREE, Layout, Skeleton
from .._model.record import Record
from .._model.stage import Stage
from .._model.tick import Tick
from .estimate import Estimate
from .evidence import bound_of, part_proof
from .outcome import Outcome, outcomes
from .setting import Setting
from .state import Best, State
from .stubs import to_true_terminals

_STATUSES = ("interrupted", "failed", "limit", "stalled")  # the first that any part has is that of all


@dataclass(frozen=True, eq=False, kw_only=True)
class Sum(Outcome):
    """The outcomes of the ``parts`` together. ``arrays`` show the checker that those lie apart."""

    parts: Sequence[Part]
    arrays: Evidence
    each: tuple[Outcome, ...] = ()

    def record(self) -> Record:
        """That of one run on the whole domain, with the parts' proofs in place of its own."""
        arrays, notes = dict(self.arrays), []
        for part, outcome in zip(self.parts, self.each, strict=True):
            cases = outcome.latest.cases if outcome.latest else None
            arrays |= part_proof(outcome.setting, cases, part.label)
            notes += [*(note for case in cases or () for note in case.notes), *outcome.notes]

        sites = _whole_sites(self.setting, [outcome.setting.sites for outcome in self.each])
        layouts = [_on_whole(*pair, sites.true.rows) for pair in zip(self.parts, self.each, strict=True)]
        if not any(layouts):
            return Outcome(replace(self.setting, sites=replace(sites, exact=None))).record()
        layout, (cost, bound) = _joined([each for each in layouts if each]), _totals(self.each)
        concave = sum(outcome.latest.best.cost for outcome in self.each if outcome.latest)
        whole = Outcome(
            setting=replace(self.setting, sites=sites),
            latest=State(Best(layout, concave, layout, cost), None, bound),
            estimate=_estimate(self.each),
            history=self.history,
            status=min((outcome.status for outcome in self.each), key=_STATUSES.index),
            notes=tuple(notes),
        )
        record = whole.record()
        return replace(record, _evidence=record._evidence | arrays)


def run_parts(
    whole: Sum,
    settings: Sequence[Setting],
    starts: Sequence[Layout | None],
    after_round: Callable[[Outcome], None],
) -> Sum:
    """Every part has a network before any has a round, so the sum is valid wherever a limit cuts in."""
    latest: list[Outcome] = []

    def tick(number: int, own: Tick) -> None:
        if whole.setting.tick is not None and len(latest) == len(settings):
            cost, bound = _totals(latest[:number] + latest[number + 1 :])
            whole.setting.tick(replace(own, cost=own.cost + cost, bound=own.bound + bound))

    runs = [
        outcomes(replace(setting, tick=partial(tick, number)), start)
        for number, (setting, start) in enumerate(zip(settings, starts, strict=True))
    ]
    latest.extend(map(next, runs))
    while sum(_advance(run, latest, number) for number, run in enumerate(runs)):
        if (estimate := _estimate(latest, with_fields=False)) is not None:
            cost, bound = _totals(latest)
            entry = whole.entry(estimate, cost=cost, bound=bound)
            after_round(whole := replace(whole, each=tuple(latest), history=(*whole.history, entry)))
    return replace(whole, each=tuple(latest))


def _advance(run: Iterator[Outcome], latest: list[Outcome], number: int) -> bool:
    """Take one part to the end of its next round. False if it has none."""
    rounds = len(latest[number].history)
    for outcome in run:
        latest[number] = outcome
        if len(outcome.history) > rounds:
            return True
    return False


def _totals(each: Sequence[Outcome]) -> tuple[float, float]:
    """The cost and the bound. A part without sites may yet need stubs between its close terminals."""
    cost = bound = 0.0
    for outcome in each:
        setting, state = outcome.setting, outcome.latest
        if state is not None:
            cost, bound = cost + state.best.true_cost, bound + state.bound
        elif stubs := to_true_terminals(setting, None):
            cost += stubs.cost(setting.sites.demand.price) * setting.scale
            bound += bound_of(setting, None)
    return cost, bound


def _estimate(each: Sequence[Outcome], with_fields: bool = True) -> Estimate | None:
    """None until each part with sites has one."""
    found = [outcome.estimate for outcome in each if outcome.estimate]
    if not found or len(found) < sum(outcome.latest is not None for outcome in each):
        return None
    fields = [estimate.fields for estimate in found if estimate.fields and with_fields]
    return Estimate(
        energy=sum(estimate.energy for estimate in found),
        cells=sum(estimate.cells for estimate in found),
        seconds=sum(estimate.seconds for estimate in found),
        solver=max(found, key=lambda estimate: estimate.cells).solver,
        fields=joined_fields(fields) if fields else None,
    )


def _whole_sites(setting: Setting, each: Sequence[Sites]) -> Sites:
    """The true ones are those of all parts. There are none to solve for, and cells are the ground's own."""
    true, mesh = setting.sites.true, setting.domain.mesh
    moved, rows = true.terminals.copy(), np.zeros(0, dtype=np.int64)
    for sites in each:
        is_moved = (sites.terminals != true.terminals).any(axis=1)
        moved[is_moved], rows = sites.terminals[is_moved], np.union1d(rows, sites.true.rows)
    cells = np.arange(0 if mesh is None else len(mesh.cells))
    stage = None if mesh is None else Stage(mesh, rows[:0], parent=cells, origins=cells)
    return replace(true, terminals=moved, rows=rows[:0], stage=stage, exact=replace(true, rows=rows))


def _on_whole(part: Part, outcome: Outcome, rows: Ints) -> Layout | None:
    """A part's network for the sites that have these rows, and with the cells of the whole ground."""
    setting = outcome.setting
    layout = outcome.latest.best.true_layout if outcome.latest else to_true_terminals(setting, None)
    if layout is None:
        return None
    ends = np.concatenate([np.stack([curve[:-1], curve[1:]], axis=1) for curve in layout.curves])
    cells = np.concatenate([layout.cells_of(link) for link in range(len(layout.curves))]).astype(np.int64)
    if (paid := cells > FREE).any():
        origins = setting.domain.locate(sites=setting.sites, ends=ends[paid], cells=cells[paid])[0]
        assert origins is not None
        cells[paid] = origins if part.cells is None else part.cells[origins]

    old, sites = layout.skeleton, np.searchsorted(rows, setting.sites.true.rows)
    node = np.append(sites, len(rows) + np.arange(len(old.nodes) - old.sites))
    skeleton = Skeleton(
        nodes=np.vstack([setting.sites.true.terminals[rows], old.nodes[old.sites :]]),
        sites=len(rows),
        links=node[old.links],
        paths=Paths(node[old.paths.source], node[old.paths.sink], old.paths.mass),
        routes=old.routes,
    )
    starts = np.cumsum([len(curve) - 1 for curve in layout.curves])[:-1]
    return replace(layout, skeleton=skeleton, cells=tuple(np.split(cells, starts)))


def _joined(layouts: Sequence[Layout]) -> Layout:
    """Networks for the same sites as one."""
    skeletons = [layout.skeleton for layout in layouts]
    sites, nodes = skeletons[0].sites, skeletons[0].nodes[: skeletons[0].sites]
    links, routes = skeletons[0].links[:0], list[Ints]()
    for own in skeletons:
        routes += [route + len(links) for route in own.routes]
        links = np.vstack([links, own.links + (len(nodes) - sites) * (own.links >= sites)])
        nodes = np.vstack([nodes, own.nodes[sites:]])
    paths = [(own.paths.source, own.paths.sink, own.paths.mass) for own in skeletons]
    return Layout(
        skeleton=Skeleton(
            nodes, sites, links, Paths(*map(np.concatenate, zip(*paths, strict=True))), tuple(routes)
        ),
        curves=tuple(curve for layout in layouts for curve in layout.curves),
        lengths=np.concatenate([layout.lengths for layout in layouts]),
        cells=tuple(cells for layout in layouts for cells in layout.cells or ()),
    )
