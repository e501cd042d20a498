"""From a network among the solver's sites, which merge very close terminals, to one among the true ones."""

import numpy as np

from .._base.errors import InputError
from .._base.types import Ints
from .._certificate.kernel.cells import norm
from .._certificate.tolerances import EPS, MOST_ROUNDING, NEGLIGIBLE
from .._domains.sites import Sites, first_alike, shared_out
from .._domains.terminals import named
from .._model.demand import NO_PATHS
from .._model.layout import Layout, Skeleton
from .._search.search import find_network
from .setting import Setting

_NOT_WORTH_A_SEARCH = 1e-7  # of the cost: what the stubs may add
_HARMLESS = 1e-5  # of the cost: what carrying a remainder of the masses may be worth


def to_true_terminals(setting: Setting, solved: Layout | None, known: Layout | None = None) -> Layout | None:
    """The best network for the true sites, from the solver's and from one that is ``known`` already."""
    sites, domain, layout = setting.sites, setting.domain, solved
    if sites.exact is not None:
        price, found = sites.demand.price, [_with_stubs(sites, sites.exact, solved)]
        is_dear = not solved or found[0].cost(price) > solved.cost(price) * (1 + _NOT_WORTH_A_SEARCH)
        if known is not None:
            found.append(known)
        elif is_dear and domain.has_formula:  # such a search needs no mesh, so it can take the true sites
            geometry = domain.geometry(sites)
            own = find_network(geometry, sites.exact.points, sites.exact.demand, stop=setting.stop)
            found.append(domain.drawn(sites, own, price, setting.stop))
        layout = min(found, key=lambda layout: layout.cost(price))
    if layout is not None and not domain.has_formula and layout.lengths.any():
        _refuse_blurred(setting, layout)
    _refuse_remainder(setting, layout)
    domain.check_network(setting.problem, sites.true, layout)
    return layout


def _refuse_remainder(setting: Setting, layout: Layout | None) -> None:
    """The search takes the least remainders for rounding, but at a small alpha they cost nearly in full."""
    sites, price = setting.sites.true, setting.sites.demand.price
    left = sites.undelivered(layout.skeleton.paths if layout else NO_PATHS)
    if not left.any():
        return
    lengths = [norm(np.diff(curve, axis=0)).sum() for curve in layout.curves] if layout else []
    cost = price(layout.skeleton.flow()) @ lengths if layout else 0.0
    if price(left).sum() * np.ptp(sites.terminals, axis=0).max() > _HARMLESS * cost:
        raise InputError(
            f"the masses about {named(setting.problem.names, left > 0)} cancel but for {left.max():.3g}, "
            "which may be rounding or a mass to carry; make them cancel exactly, or leave at least "
            f"{10 * NEGLIGIBLE * np.abs(sites.row_demand.supply).sum():.3g} over"
        )


def _refuse_blurred(setting: Setting, layout: Layout) -> None:
    """No checker could tell whether a network as small as its own rounding keeps to the mesh."""
    domain, price = setting.domain, setting.demand.price
    rounding = EPS * np.abs(domain.frame.origin).max() / domain.frame.scale + 8 * EPS  # the search's own
    if rounding * price(layout.skeleton.flow()).max() > MOST_ROUNDING * layout.cost(price):
        raise InputError(
            f"the terminals are too close together for the coordinates of {domain.description}, "
            f"which are rounded by {rounding * domain.frame.scale:.3g}; move it nearer to the origin, "
            "or use a part of it"
        )


def _with_stubs(merged: Sites, exact: Sites, solved: Layout | None) -> Layout:
    """The solver's layout, with a straight link between each true site and the place that it moved to."""
    count, group, moved = len(exact.rows), merged.place[exact.rows], merged.terminals[exact.rows]
    # The nodes are the true sites, those places, and the branch points. A site may be its group's hub.
    nodes, hub = np.vstack([exact.points, moved]), count + first_alike(group)
    for site in np.flatnonzero((moved == exact.points).all(axis=1)):
        hub[group == group[site]] = site
    stubs = np.stack([np.arange(count), hub], axis=1)
    links = np.vstack([stubs, stubs[:, ::-1]])
    curves, lengths = [*nodes[links]], norm(nodes[links[:, 0]] - nodes[links[:, 1]])

    cells, moves, between = [np.array([-1])] * len(links), [], {}
    if solved is not None:
        old, hub_of = solved.skeleton, dict(zip(group, hub, strict=True))
        branches = old.nodes[old.sites :]
        node = np.append([hub_of[row] for row in merged.rows], len(nodes) + np.arange(len(branches)))
        moves = merged.moves(old.paths)
        between = {move[:2]: len(links) + route for move, route in zip(moves, old.routes, strict=True)}
        nodes, links = np.vstack([nodes, branches]), np.vstack([links, node[old.links]])
        curves, lengths = [*curves, *solved.curves], np.append(lengths, solved.lengths)
        cells += [solved.cells_of(link) for link in range(len(old.links))]

    paths, routes = shared_out(exact.demand, group, moves), []
    for source, sink in zip(paths.source, paths.sink, strict=True):
        middle: Ints | list[int] = [] if group[source] == group[sink] else between[group[source], group[sink]]
        route = np.array([source, *middle, count + sink])
        routes.append(route[links[route, 0] != links[route, 1]])
    kept = np.unique(np.concatenate(routes))
    used = np.union1d(np.arange(count), links[kept])
    skeleton = Skeleton(
        nodes=nodes[used],
        sites=count,
        links=np.searchsorted(used, links[kept]),
        paths=paths,
        routes=tuple(np.searchsorted(kept, route) for route in routes),
    )
    return Layout(skeleton, tuple(curves[k] for k in kept), lengths[kept], tuple(cells[k] for k in kept))
