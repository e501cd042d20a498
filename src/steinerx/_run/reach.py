"""From a network among the solver's stand-ins to one that reaches the true terminals."""

from functools import cached_property

import numpy as np

from .._certificate.evidence import EPS, MOST_ROUNDING, norm
from .._errors import InputError
from .._networks.layout import Layout, Skeleton
from .._networks.search import find_network
from .setting import Setting
from .sites import Sites, first_alike, shared_out

_NOT_WORTH_A_SEARCH = 1e-7  # of the cost: what the stubs may add
_LOCAL_ROUNDING = 8 * EPS  # of a point that the search has put into a cell


class Reach:
    """Keeps the best network for ``sites``, which are the true ones."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self.sites = setting, setting.sites.exact or setting.sites
        self._known: tuple[Layout | None, Layout] | None = None

    def layout(self, solved: Layout | None) -> Layout | None:
        """The best so far, given the solver's best."""
        layout = solved if self._setting.sites.exact is None else self._completed(solved)
        if layout is not None and self._setting.kind in ("mesh", "smooth"):
            self._refuse_blurred(layout)
        return layout

    def _completed(self, solved: Layout | None) -> Layout:
        if self._known is None or self._known[0] is not solved:
            price = self.sites.demand.price
            found = [_with_stubs(self._setting.sites, self.sites, solved)]
            dear = not solved or found[0].cost(price) > solved.cost(price) * (1 + _NOT_WORTH_A_SEARCH)
            if dear and self._setting.kind != "mesh":
                found.append(self._searched)
            if self._known is not None:
                found.append(self._known[1])
            self._known = solved, min(found, key=lambda layout: layout.cost(price))
        return self._known[1]

    @cached_property
    def _searched(self) -> Layout:
        """Where distances have a formula the search needs no mesh, so it can take the true sites."""
        geometry, watch = self._setting.geometry(None), self._setting.team.watch
        return find_network(geometry, self.sites.points, self.sites.demand, stop=watch)

    def _refuse_blurred(self, layout: Layout) -> None:
        """No checker could tell whether a network as small as its own rounding keeps to the mesh."""
        domain, price = self._setting.placement.domain, self.sites.demand.price
        rounding = EPS * np.abs(domain.frame.origin).max() / domain.frame.scale + _LOCAL_ROUNDING
        if rounding * price(layout.skeleton.flow()).max() > MOST_ROUNDING * layout.cost(price):
            raise InputError(
                f"the terminals are too close together for the coordinates of {domain.description}, "
                f"which are rounded by {rounding * domain.frame.scale:.3g}; move it nearer to the origin, "
                "or use a part of it"
            )


def _with_stubs(merged: Sites, exact: Sites, solved: Layout | None) -> Layout:
    """The solver's layout, with a straight link between each true site and its stand-in."""
    count, group, stand_ins = len(exact.rows), merged.place[exact.rows], merged.terminals[exact.rows]
    # The nodes are the true sites, their stand-ins, and the branch points. A site may be its group's hub.
    nodes, hub = np.vstack([exact.points, stand_ins]), count + first_alike(group)
    for site in np.flatnonzero((stand_ins == exact.points).all(axis=1)):
        hub[group == group[site]] = site
    stubs = np.stack([np.arange(count), hub], axis=1)
    links = np.vstack([stubs, stubs[:, ::-1]])
    curves, lengths = [*nodes[links]], norm(nodes[links[:, 0]] - nodes[links[:, 1]])

    moves, between = [], {}
    if solved is not None:
        old, hub_of = solved.skeleton, dict(zip(group, hub, strict=True))
        branches = old.nodes[old.sites :]
        node = np.append([hub_of[row] for row in merged.rows], len(nodes) + np.arange(len(branches)))
        moves = merged.moves(old.paths)
        between = {move[:2]: len(links) + route for move, route in zip(moves, old.routes, strict=True)}
        nodes, links = np.vstack([nodes, branches]), np.vstack([links, node[old.links]])
        curves, lengths = [*curves, *solved.curves], np.append(lengths, solved.lengths)

    paths, routes = shared_out(exact.demand, group, moves), []
    for source, sink in zip(paths.source, paths.sink, strict=True):
        middle = [] if group[source] == group[sink] else between[group[source], group[sink]]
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
    return Layout(skeleton, tuple(curves[link] for link in kept), lengths[kept])
