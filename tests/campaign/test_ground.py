"""Seeded small rasters and terrains, against the cheapest tree in a graph of points on the triangles' sides.

Each edge of that graph lies in one triangle, so its tree is a true network, a little dearer than the best.
"""

import warnings
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

import steinerx as sx

PIECES = 6  # of each side
HALVES = np.array([[(0, 0), (1, 0), (0, 1)], [(1, 1), (0, 1), (1, 0)]])
RADIUS = 6371.0088
TRANSFORMS = {  # from (column, row, 1) to the map
    "plain": [(1, 0, 0), (0, -1, 20)],
    "oblong": [(30, 0, 500_000), (0, -12.5, 5_000_000)],
    "rotated": [(8, 3, 1000), (3, -8, -400)],
    "degrees": [(0.02, 0, 179.9), (0, -0.01, 61)],
}


def costs_of(rng, shape):
    row, column = np.indices(shape)
    match rng.integers(5):
        case 0:
            return rng.choice([1.0, 1.5, 3.0, 8.0], shape)[row // 3, column // 3]
        case 1:
            return rng.lognormal(0, 0.7, shape)
        case 2:
            return np.where(rng.random(shape) < 0.3, np.nan, rng.choice([1.0, 2.0], shape))
        case 3:
            side = rng.integers(1, 4)
            return np.where((row // side + column // side) % 2, rng.choice([np.nan, 3.0, 100.0]), 1.0)
        case _:
            strip = [row, column, row + column][rng.integers(3)]
            return np.where(strip == rng.choice(strip.ravel()), rng.choice([0.02, 0.3]), 1.0)


def heights_of(rng, shape):
    """In pixels: a slope with a ridge, some noise, and perhaps holes."""
    row, column = np.indices(shape)
    heights = rng.normal() * np.abs(column - rng.uniform(0, shape[1])) + rng.normal() / 2 * row
    heights += rng.choice([0, 0.2, 1]) * rng.normal(size=shape)
    return np.where(rng.random(shape) < rng.choice([0, 0.06]), np.nan, heights)


def ground_of(seed, attempt):
    """Places are (column, row). Heights belong to the corners of the squares, and costs to the squares."""
    rng = np.random.default_rng([seed, attempt])
    size, system = rng.integers(6, 15, 2), list(TRANSFORMS)[seed % 4]
    transform, shape = np.array(TRANSFORMS[system], dtype=float), tuple(size[::-1])
    has_costs, has_heights = [(True, False), (False, True), (True, True), (True, False), (True, False)][
        seed % 5
    ]
    pixel = 1000 if system == "degrees" else transform[0, 0]
    hull = shapely.multipoints(rng.uniform(0, size) + rng.uniform(-3.5, 3.5, (5, 2))).convex_hull
    has_window = system != "rotated" and rng.random() < 0.25
    window = np.array([rng.integers(0, 3, 2), size - rng.integers(0, 3, 2)]) if has_window else None
    low, high = window if has_window else (0, size)
    places = rng.uniform(low, high, (rng.integers(2, 5), 2))
    return SimpleNamespace(
        size=size,
        transform=transform,
        in_degrees=system == "degrees",
        costs=costs_of(rng, shape) if has_costs else None,
        heights=pixel * heights_of(rng, (shape[0] + 1, shape[1] + 1)) if has_heights else None,
        polygon=hull if rng.random() < 0.4 else shapely.Polygon(),
        factor=np.inf if has_costs else rng.choice([np.inf, 0.4, 3.0]),  # there is only one cost
        line=rng.uniform(-1, size + 1, (2, 2)) if rng.random() < 0.3 else None,
        window=window,
        places=np.where(rng.random(places.shape) < 0.25, places.round(), places),
        alpha=rng.choice([0, 0, 0.5, 0.9]),
    )


def on_map(ground, places):
    return places @ ground.transform[:, :2].T + ground.transform[:, 2]


def triangles_of(ground):
    """The allowed triangles: their corners as places and in space, and their costs."""
    squares = np.indices(ground.size).reshape(2, -1).T
    corners = (squares[:, None, None] + HALVES).reshape(-1, 3, 2)
    column, row = corners.min(axis=1).T
    costs = np.ones(len(corners)) if ground.costs is None else ground.costs[row, column]
    x, y = np.moveaxis(on_map(ground, corners), -1, 0)
    z = 0 * x if ground.heights is None else ground.heights[corners[..., 1], corners[..., 0]]
    if ground.in_degrees:
        longitude, latitude, radius = np.radians(x), np.radians(y), RADIUS + z / 1000
        ring = radius * np.cos(latitude)
        x, y, z = ring * np.cos(longitude), ring * np.sin(longitude), radius * np.sin(latitude)
    allowed = np.isfinite(costs + z.sum(axis=1))
    return corners[allowed], np.stack([x, y, z], axis=2)[allowed], costs[allowed]


def weights_in(corners, points):
    """(triangles, points, 3): the weights of each point's foot, and how far it is off the plane."""
    sides, arms = corners[:, 1:] - corners[:, :1], points - corners[:, :1]
    along = arms @ np.linalg.pinv(sides)
    weights = np.concatenate([1 - along.sum(axis=2, keepdims=True), along], axis=2)
    return weights, np.linalg.norm(along @ sides - arms, axis=2)


def polygon_factors(ground, ends, leeway):
    """The mean factor along each segment. The leeway lets it run on the cheaper side of the border."""
    polygon = ground.polygon.buffer(-leeway if ground.factor > 1 else leeway, join_style="mitre")
    shapely.prepare(polygon)
    segments, factors = shapely.linestrings(ends), np.ones(len(ends))
    meets = shapely.intersects(polygon, segments) & (shapely.length(segments) > 0)
    share = shapely.length(shapely.intersection(segments[meets], polygon)) / shapely.length(segments[meets])
    factors[meets] = np.inf if ground.factor == np.inf else 1 + (ground.factor - 1) * share
    return factors


def graph_of(ground, window=None):
    """The graph, and the node of each terminal."""
    corners, positions, costs = triangles_of(ground)
    extra = [ground.places, shapely.get_coordinates(ground.polygon)]
    if ground.line is not None:
        extra.append(ground.line + 1e-6 * (ground.line - ground.line[::-1]))
    extra, shares = np.vstack(extra), np.arange(PIECES)[:, None] / PIECES
    rim = np.vstack([np.roll(np.hstack([1 - shares, shares, 0 * shares]), k, axis=1) for k in range(3)])
    ends, weights = [], []
    for flat, laid, cost, held in zip(corners, positions, costs, weights_in(corners, extra)[0], strict=True):
        if window is None or ((window[0] <= flat) & (flat <= window[1])).all():
            mix = np.vstack([rim, held[(held >= -1e-12).all(axis=1)]])
            pairs = np.transpose(np.triu_indices(len(mix), 1))
            ends.append((mix @ flat)[pairs])
            weights.append(
                cost * np.linalg.norm(np.diff(mix[pairs], axis=1)[:, 0] @ (laid - laid[0]), axis=1)
            )
    ends = np.vstack(ends)
    weights = np.concatenate(weights) * polygon_factors(ground, ends, 1e-12)
    if ground.line is not None:
        weights[shapely.intersects(shapely.linestrings(ends), shapely.LineString(ground.line))] = np.inf
    order = np.argsort(weights)[: np.isfinite(weights).sum()]
    places = np.vstack([ground.places, ends[order].reshape(-1, 2)]).round(9) @ (1, 1j)
    nodes, node = np.unique(places, return_inverse=True)
    terminals, edges = node[: len(ground.places)], np.sort(node[len(ground.places) :].reshape(-1, 2), axis=1)
    cheapest = np.unique(edges @ (len(nodes), 1), return_index=True)[1]
    graph = csr_array((weights[order][cheapest], tuple(edges[cheapest].T)), shape=(len(nodes),) * 2)
    return (graph + graph.T).tocoo(), terminals


def cheapest_tree(graph, terminals, alpha):
    """By Dreyfus and Wagner's recursion: what it costs to bring each set of unit sources to each node."""
    count, sources, gather = graph.shape[0], range(len(terminals) - 1), {}
    for size in range(1, len(terminals)):
        for group in map(frozenset, combinations(sources, size)):
            start = np.full(count, np.inf)
            start[terminals[min(group)]] = 0 if size == 1 else np.inf
            for part in [part for part in gather if part < group]:
                start = np.minimum(start, gather[part] + gather[group - part])
            # An extra node leads to each start. Its edges are dearer by 1, so that none is taken for absent.
            ends = np.r_[graph.row, np.full(count, count)], np.r_[graph.col, np.arange(count)]
            whole = csr_array((np.r_[size**alpha * graph.data, start + 1], ends), shape=(count + 1,) * 2)
            gather[group] = dijkstra(whole, indices=count)[:count] - 1
    return gather[frozenset(sources)][terminals[-1]]


def problem(seed):
    """The first ground that joins its terminals, and the reference on all of it and within its window."""
    for attempt in range(200):
        ground = ground_of(seed, attempt)
        if (
            not (weights_in(triangles_of(ground)[0], ground.places)[0] >= -1e-12)
            .all(axis=2)
            .any(axis=0)
            .all()
        ):
            continue
        within = cheapest_tree(*graph_of(ground, ground.window), ground.alpha)
        if 1e-6 < within < np.inf:
            whole = within if ground.window is None else cheapest_tree(*graph_of(ground), ground.alpha)
            return ground, whole, within
    raise AssertionError("no ground joins its terminals")


def solved(ground):
    def mapped(shape):
        return shapely.transform(shape, lambda places: on_map(ground, places))

    avoid = [] if ground.line is None else [mapped(shapely.LineString(ground.line))]
    keywords = {"crs": "EPSG:4326" if ground.in_degrees else "none", "alpha": ground.alpha}
    if ground.costs is not None:
        keywords["cost"] = ground.costs, tuple(ground.transform.ravel())
    if ground.heights is not None:
        shifted = np.c_[ground.transform[:, :2], on_map(ground, np.array([-0.5, -0.5]))]
        keywords["on"] = ground.heights, tuple(shifted.ravel())
    if not ground.polygon.is_empty:
        if ground.factor == np.inf:
            avoid.append(mapped(ground.polygon))
        else:
            keywords["cost"] = [(mapped(ground.polygon), ground.factor)]
    if ground.window is not None:
        keywords["box"] = tuple(np.sort(on_map(ground, ground.window), axis=0).T.ravel())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.InputWarning)
        return sx.solve(on_map(ground, ground.places), avoid=avoid or None, cells=400, rounds=1, **keywords)


def integral(ground, network):
    """Each edge pays the cheapest triangle that holds it. Also gives the place of each point."""
    corners, positions, costs = triangles_of(ground)
    points = np.pad(network.points, ((0, 0), (0, 3 - network.points.shape[1])))
    weights, off = weights_in(positions, points)
    holds = (weights >= -1e-7).all(axis=2) & (off <= 1e-7 * np.ptp(positions[0], axis=0).max())
    cell = holds.argmax(axis=0)
    places = np.einsum("pk,pkx->px", weights[cell, np.arange(len(points))], corners[cell])
    least = np.where(holds[:, network.edges].all(axis=2), costs[:, None], np.inf).min(axis=0)
    lengths = np.linalg.norm(np.diff(points[network.edges], axis=1)[:, 0], axis=1)
    factors = polygon_factors(ground, places[network.edges], 1e-8)
    return (network.flow**ground.alpha * lengths * least) @ factors, places


def crosses(line, places, edges):
    """Whether an edge, or a chain of points on the line between its tips, leads from side to side."""
    arms = ((places - line[0]) @ (1, 1j)) / ((line[1] - line[0]) @ (1, 1j))
    side = np.sign(arms.imag) * (np.abs(arms.imag) > 1e-8)
    on_line = (side == 0) & (np.abs(arms.real - 0.5) < 0.5 - 1e-7)
    along = edges[on_line[edges].all(axis=1)]
    chain = connected_components(csr_array((np.ones(len(along)), tuple(along.T)), shape=(len(arms),) * 2))[1]
    here, there = np.vstack([edges, edges[:, ::-1]]).T
    left, right = (set(chain[here[on_line[here] & (side[there] == sign)]]) for sign in (1, -1))
    a, b = arms[edges[side[edges].prod(axis=1) < 0]].T
    crossing = (a.real * b.imag - b.real * a.imag) / (b.imag - a.imag)
    return bool(left & right) or (np.abs(crossing - 0.5) < 0.5 - 1e-7).any()


def check(seed):
    ground, whole, within = problem(seed)
    result = solved(ground)
    assert 0 <= result.lower_bound <= whole * (1 + 1e-9)
    assert result.cost <= 1.005 * within
    cost, places = integral(ground, result.network)
    assert result.cost == pytest.approx(cost, rel=1e-6)
    assert places[result.network.terminals] == pytest.approx(ground.places, abs=1e-6)
    assert ground.line is None or not crosses(ground.line, places, result.network.edges)
    assert result.verify().lower_bound == pytest.approx(result.lower_bound, rel=1e-10)
    assert not [note for note in result.notes if "left out" in note and "bound" in note]
    return result, within


@pytest.mark.parametrize("seed", range(6))
def test_a_few_grounds(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6, 150))
def test_many_grounds(seed):
    check(seed)
