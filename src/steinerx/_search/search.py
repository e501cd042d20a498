"""Find the cheapest network: compare topologies in a fast model of the domain, then polish the best."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._base.types import Floats, Stop, at_once, never
from .._model.demand import Demand, Paths
from .._model.layout import Geometry, Layout, Skeleton
from .finish import Finisher
from .flat import FlatGeometry
from .model import Model, has_formula, model_of, table_of
from .pairs import propose_routings
from .plan import settled_by_transport
from .skeletons import contracted, from_forest, from_walks
from .space import distances
from .transport import cheapest_coupling
from .trees import Forest, propose_forests

# How far a table's distances, and the costs found in it, may be from the truth.
_TABLE_ERROR = 0.02


def find_network(
    geometry: Geometry,
    sites: Floats,
    demand: Demand,
    *,
    hints: Floats | None = None,
    start: Layout | None = None,
    effort: int = 0,
    draft: bool = False,
    stop: Stop = never,
) -> Layout:
    """The cheapest network found, without empty links or unused nodes.

    Args:
        geometry: the domain.
        sites: distinct points, each of which has a mass or is an outlet.
        demand: what has to be carried between them.
        hints: further places to try as branch points, where the domain has no formula for distances.
        start: a layout for the same sites, perhaps on another mesh. The result is no worse than its polish.
        effort: 0 for a quick search; each other value makes a longer one with its own seed.
        draft: take the shape that is best on flat ground, and draw it in haste.
        stop: ends the search early. The result is valid all the same.
    """
    sites, paths = np.asarray(sites, float), demand.fixed_paths()
    finisher = Finisher(
        geometry, demand, 1e-10 if has_formula(geometry) else 1e-8, at_once if draft else stop
    )
    searched = FlatGeometry() if draft else geometry
    known = sites[:0] if start is None else start.skeleton.nodes[len(sites) :]
    found = []
    if start is not None:
        found.append(finisher.polish(replace(start.skeleton, nodes=np.vstack([sites, known]))))
        if stop():
            return finisher.cleaned(found[0])

    if paths is not None and (demand.price.is_linear or len(paths) == 1):
        found.append(finisher.polish(_direct(sites, paths)))
    elif demand.price.is_linear:
        found.append(_transport(finisher, model_of(searched, sites, sites[:0], known, 0, stop)))
    else:
        hints = sites[:0] if hints is None else np.reshape(hints, (-1, sites.shape[1]))
        count = min(500 + 20 * len(sites), 1500) + 50 * (effort % 8)
        model = model_of(searched, sites, hints, known, count, stop)
        proposals = _proposals(model, demand, start, effort, stop)
        # With many terminals a runner-up differs in too small a part to repay its polish.
        polishes = 1 if model.exact else min(8 if effort else 4, 1 + 150 // len(sites))
        found.append(_best_polish(finisher, model, proposals, polishes))
        if model.has_rival_basins() and not stop():
            table = table_of(geometry, sites, known, count, stop)
            found.append(_best_polish(finisher, table, _proposals(table, demand, None, effort, stop), 8))
        # Free of a table's errors, the flat optimum is the answer in a convex region or volume.
        if model.nearly_flat() and not stop():
            flat = model_of(FlatGeometry(), sites, hints, known, 0, stop)
            found.append(_best_polish(finisher, flat, _proposals(flat, demand, None, effort, stop), 1))
    if draft or stop():
        return finisher.cleaned(min(found, key=finisher.cost))
    return min(map(finisher.improved, found), key=finisher.cost)


def _direct(sites: Floats, paths: Paths) -> Skeleton:
    return from_walks(sites, len(sites), paths, np.c_[paths.source, paths.sink].tolist())


def _proposals(
    model: Model, demand: Demand, start: Layout | None, effort: int, stop: Stop
) -> Iterator[Skeleton]:
    """Skeletons over points of the model's space, the best first."""
    points, pairs = model.points(model.places[: model.sites]), demand.pairs
    first = None if start is None else replace(start.skeleton, nodes=model.points(start.skeleton.nodes))
    if pairs is not None and np.ptp(pairs.source) and np.ptp(pairs.sink):
        yield from propose_routings(model.space, points, pairs, demand.price, first, effort, stop)
        return
    forest = None if first is None else Forest(first.nodes, first.links, first.paths.sent(first.sites))
    for found in propose_forests(model.space, points, demand, forest, effort, stop):
        yield from_forest(found.points, found.links, demand.settled(found.sent))


def _best_polish(finisher: Finisher, model: Model, proposals: Iterable[Skeleton], count: int) -> Layout:
    """The best of up to ``count`` different proposals that the model cannot tell from its favourite."""
    chosen: list[Layout] = []
    for skeleton in proposals:
        layout = Layout(skeleton, (), distances(model.space, *skeleton.nodes[skeleton.links.T]))
        if chosen and finisher.cost(layout) > finisher.cost(chosen[0]) * (1 + _TABLE_ERROR):
            break
        layout = replace(layout, skeleton=contracted(layout, 0.0))
        layout = replace(
            layout, lengths=distances(model.space, *layout.skeleton.nodes[layout.skeleton.links.T])
        )
        if not any(_alike(model, layout, other) for other in chosen):
            chosen.append(layout)
        if len(chosen) == count or finisher.stop():
            break
    skeletons = [replace(layout.skeleton, nodes=model.nodes(layout.skeleton.nodes)) for layout in chosen]
    if len(skeletons) == 1:
        return finisher.polish(skeletons[0])
    drafts = sorted(finisher.drafts(skeletons), key=finisher.cost)
    if finisher.stop():
        return drafts[0]
    limit = finisher.cost(drafts[0]) * (1 + 2e-4)
    close = [draft for draft in drafts[: 1 + count // 4] if finisher.cost(draft) <= limit]
    # Contracting now saves the polish that would follow it later.
    skeletons = [contracted(draft, 1e-7 * draft.lengths.mean()) for draft in close]
    return min(map(finisher.polish, skeletons), key=finisher.cost)


def _alike(model: Model, first: Layout, second: Layout) -> bool:
    """Whether both have the same shape, with branch points so close that they would polish to one layout."""
    # Links are numbered in the order in which the paths meet them, so equal shapes have equal routes.
    a, b = first.skeleton, second.skeleton
    if a.links.shape != b.links.shape or len(a.nodes) != len(b.nodes) or len(a.routes) != len(b.routes):
        return False
    if not all(map(np.array_equal, a.routes, b.routes)):
        return False
    return bool(distances(model.space, a.nodes[a.links], b.nodes[b.links]).max() < 0.5 * first.lengths.mean())


def _transport(finisher: Finisher, model: Model) -> Layout:
    """The optimal transport plan. A table is trusted only as a lower bound, until its links are measured."""
    sites = model.places[: model.sites]
    points = model.points(sites)
    table = distances(model.space, points[:, None], points) * (1 if model.exact else 1 - _TABLE_ERROR)
    measured, found = np.full(table.shape, model.exact), []
    while True:
        demand = settled_by_transport(table, finisher.demand)
        links = cheapest_coupling(table, demand.supply, finisher.stop)
        found.append(finisher.polish(from_forest(sites, links, demand)))
        tails, heads = found[-1].skeleton.links.T
        if measured[tails, heads].all() or finisher.stop():
            return min(found, key=finisher.cost)
        table[tails, heads] = table[heads, tails] = found[-1].lengths
        measured[tails, heads] = True
