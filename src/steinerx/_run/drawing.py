"""A layout as the straight edges of a `Network`, with the evidence that they serve the demand."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Ints
from .._certificate.evidence import Evidence, read, write
from .._certificate.ground.near import spread
from .._certificate.network import edge_lengths
from .._certificate.values import Domain, Routes
from .._model.demand import NO_PATHS
from .._model.layout import FREE, Layout
from .._model.network import Network
from .setting import Setting


@dataclass(frozen=True, eq=False)
class _Edges:
    """Local points, the edges between them, each one's cell in the geometry or -1, and each route's edges."""

    points: Floats
    edges: Ints
    cells: Ints
    routes: list[Ints]


def draw(setting: Setting, layout: Layout | None) -> tuple[Network, Evidence]:
    """For a layout that reaches the true terminals, or None where nothing has to be carried."""
    sites, domain = setting.sites.true, setting.domain
    places, terminals = np.unique(sites.place, return_inverse=True)
    none = np.zeros(0, dtype=int)
    if layout is None:
        paths, drawn = NO_PATHS, _Edges(sites.terminals[places], none.reshape(0, 2), none, [])
    else:
        paths = layout.skeleton.paths
        drawn = _straight_edges(domain.completed(layout), sites.terminals[places], terminals[sites.rows])

    walked, steps = np.concatenate([none, *drawn.routes]), [len(route) for route in drawn.routes]
    source, sink, start = sites.rows[paths.source], sites.rows[paths.sink], np.cumsum([0, *steps])
    evidence = write(Routes(source=source, sink=sink, mass=paths.mass, start=start, edges=walked))
    flow = np.bincount(walked, np.repeat(paths.mass, steps), minlength=len(drawn.edges)).astype(float)

    points = domain.frame.to_input(domain.lift(drawn.points))
    lengths, paid = edge_lengths(read(Domain, domain.evidence()), points, drawn.edges), drawn.cells > FREE
    weighted, evidence = np.zeros(len(lengths)), evidence | domain.free_evidence(drawn.points, drawn.cells)
    if paid.any():
        ends, cells = drawn.points[drawn.edges[paid]], drawn.cells[paid]
        origins, located = domain.locate(sites=setting.sites, ends=ends, cells=cells)
        weighted[paid], evidence = domain.ground.weighted(lengths[paid], origins), evidence | located
    network = Network(
        points=points,
        edges=drawn.edges,
        flow=flow,
        terminals=terminals,
        lengths=lengths,
        costs=sites.demand.price(flow) * weighted,
        sizes=sites.demand.price.sizes(flow),
    )
    return network, evidence | sites.demand.price.size_evidence(flow)


def _straight_edges(layout: Layout, places: Floats, site_point: Ints) -> _Edges:
    """The points start with ``places``, among which ``site_point`` gives each site."""
    skeleton = layout.skeleton
    points = [places, skeleton.nodes[skeleton.sites :]]
    count = len(places) + len(points[1])
    node_point = np.append(site_point, np.arange(len(places), count))
    if all(len(curve) == 2 for curve in layout.curves):
        own = np.concatenate([layout.cells_of(link) for link in range(len(skeleton.links))])
        return _Edges(np.vstack(points), node_point[skeleton.links], own, list(skeleton.routes))
    edges, cells = [], []
    for link, (tail, head) in enumerate(node_point[skeleton.links]):
        curve = layout.curves[link]
        is_new = (curve[1:-1] != curve[:-2]).any(axis=1) & (curve[1:-1] != curve[-1]).any(axis=1)
        inner = curve[1:-1][is_new]
        chain = np.concatenate([[tail], count + np.arange(len(inner)), [head]])
        points.append(inner)
        edges.append(np.stack([chain[:-1], chain[1:]], axis=1))
        # An edge is the segment that ends at its head; the last one is the first to reach the curve's end.
        last = (curve[1:] == curve[-1]).all(axis=1).argmax()
        cells.append(layout.cells_of(link)[np.append(np.flatnonzero(is_new), last)])
        count += len(inner)
    start = np.cumsum([0, *map(len, edges)])
    routes = [spread(start[route], start[route + 1])[1] for route in skeleton.routes]
    return _Edges(np.vstack(points), np.vstack(edges), np.concatenate(cells), routes)
