"""Seeded small rasters and terrains, against the cheapest tree in a graph of points on the triangles' sides.

Each edge of that graph lies in one triangle, so its tree is a true network, a little dearer than the best.
Its lengths are pyproj's geodesics, and with closed corners it has no node where two forbidden pixels touch.
"""

import warnings
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from geodesy import degrees_of, geodesics, per_unit
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

import steinerx as sx

PIECES = 6  # of each side
HALVES = np.array([[(0, 0), (1, 0), (0, 1)], [(1, 1), (0, 1), (1, 0)]])
SYSTEMS = [  # each with the transform from (column, row, 1) to the map
    ("none", [(1, 0, 0), (0, -1, 20)]),
    ("none", [(30, 0, 500_000), (0, -12.5, 5_000_000)]),
    ("none", [(8, 3, 1000), (3, -8, -400)]),
    ("EPSG:4326", [(0.02, 0, 179.9), (0, -0.01, 61)]),
    ("EPSG:4326", [(0.25, 0, -70), (0, -0.25, 1)]),
    ("EPSG:3857", [(5000, 0, 1e6), (0, -5000, 8.4e6)]),
    ("EPSG:5070", [(800, 300, -2e6), (300, -800, 3e6)]),
    ("ESRI:54008", [(1000, 0, 6e6), (0, -1000, 5.5e6)]),  # sinusoidal, and strongly sheared
    ("EPSG:3031", [(20_000, 0, -1e5), (0, -20_000, 1e5)]),  # round the pole
]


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
    size, (crs, transform) = rng.integers(6, 15, 2), SYSTEMS[seed % len(SYSTEMS)]
    transform, shape = np.array(transform, dtype=float), tuple(size[::-1])
    has_costs, has_heights = [(True, False), (False, True), (True, True), (True, False), (True, False)][
        seed % 5
    ]
    pixel = 1000 if crs == "EPSG:4326" else transform[0, 0]
    hull = shapely.multipoints(rng.uniform(0, size) + rng.uniform(-3.5, 3.5, (5, 2))).convex_hull
    has_window = not transform[0, 1] and rng.random() < 0.25
    window = np.array([rng.integers(0, 3, 2), size - rng.integers(0, 3, 2)]) if has_window else None
    low, high = window if has_window else (0, size)
    places = rng.uniform(low, high, (rng.integers(2, 5), 2))
    costs = costs_of(rng, shape) if has_costs else None
    is_mild = costs is None or np.nanmax(costs) < 10 * np.nanmin(costs)
    return SimpleNamespace(
        size=size,
        transform=transform,
        crs=crs,
        corners="closed" if is_mild and rng.random() < 0.7 else "open",
        costs=costs,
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


def true_lengths(ground, ends):
    """For (segments, 2, 3): the column, row and height of both ends."""
    points, rises = on_map(ground, ends[..., :2]), ends[:, 1, 2] - ends[:, 0, 2]
    if ground.crs == "none":
        return np.hypot(np.linalg.norm(points[:, 1] - points[:, 0], axis=1), rises)
    return np.hypot(geodesics(ground.crs, points[:, 0], points[:, 1]), rises) / per_unit(ground.crs)


def triangles_of(ground):
    """The allowed triangles: their corners as places, the same with heights, and their costs."""
    squares = np.indices(ground.size).reshape(2, -1).T
    corners = (squares[:, None, None] + HALVES).reshape(-1, 3, 2)
    column, row = corners.min(axis=1).T
    costs = np.ones(len(corners)) if ground.costs is None else ground.costs[row, column]
    z = 0.0 * corners[..., 0] if ground.heights is None else ground.heights[corners[..., 1], corners[..., 0]]
    allowed = np.isfinite(costs + z.sum(axis=1))
    return corners[allowed], np.dstack([corners, z])[allowed], costs[allowed]


def closed_corners(ground):
    """As complex places."""
    if ground.corners == "open" or ground.costs is None:
        return np.zeros(0)
    no = np.isnan(ground.costs)
    crosswise = (no[1:, 1:] == no[:-1, :-1]) & (no[1:, :-1] == no[:-1, 1:]) & (no[1:, 1:] != no[1:, :-1])
    return (np.argwhere(crosswise) + 1) @ (1j, 1)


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
            ends.append((mix @ laid)[pairs])
            weights.append(np.full(len(pairs), cost))
    ends = np.vstack(ends)
    weights, ends = np.concatenate(weights) * true_lengths(ground, ends), ends[..., :2]
    weights *= polygon_factors(ground, ends, 1e-12)
    weights[np.isin(ends.round(9) @ (1, 1j), closed_corners(ground)).any(axis=1)] = np.inf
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
        layers = ground.polygon, shapely.LineString(ground.line)
        if not all(layer.is_empty or layer.intersects(shapely.box(0, 0, *ground.size)) for layer in layers):
            continue  # a layer that misses the raster is refused
        arms = (ground.places @ (1, 1j))[:, None] - closed_corners(ground)
        near = np.abs(arms.real) + np.abs(arms.imag) < 1
        if (near.sum(axis=0) > 1).any() or np.isin(ground.places @ (1, 1j), closed_corners(ground)).any():
            continue  # terminals on both sides of a closed corner, or on it, are refused
        within = cheapest_tree(*graph_of(ground, ground.window), ground.alpha)
        if 1e-6 < within < np.inf:
            whole = within if ground.window is None else cheapest_tree(*graph_of(ground), ground.alpha)
            return ground, whole, within
    raise AssertionError("no ground joins its terminals")


def solved(ground):
    def mapped(shape):
        return shapely.transform(shape, lambda places: on_map(ground, places))

    avoid = [] if ground.line is None else [mapped(shapely.LineString(ground.line))]
    keywords = {"crs": ground.crs, "corners": ground.corners, "alpha": ground.alpha}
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
    corners, laid, costs = triangles_of(ground)
    points = (
        degrees_of(network.points, west=ground.transform[0, 2] - 1)
        if ground.crs == "EPSG:4326"
        else network.points
    )
    places = (points[:, :2] - ground.transform[:, 2]) @ np.linalg.inv(ground.transform[:, :2]).T
    weights = weights_in(corners, places)[0]
    holds = (weights >= -1e-7).all(axis=2)
    cell = holds.argmax(axis=0)
    lifted = np.einsum("pk,pkx->px", weights[cell, np.arange(len(points))], laid[cell])
    if ground.heights is not None:
        assert points[:, 2] == pytest.approx(lifted[:, 2], abs=1e-6 * np.abs(laid[..., 2]).max())
    least = np.where(holds[:, network.edges].all(axis=2), costs[:, None], np.inf).min(axis=0)
    lengths = true_lengths(ground, lifted[network.edges])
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
    assert (np.abs((places @ (1, 1j))[:, None] - closed_corners(ground)) > 1e-6).all()
    assert ground.line is None or not crosses(ground.line, places, result.network.edges)
    assert result.verify().lower_bound == pytest.approx(result.lower_bound, rel=1e-10)
    assert not [note for note in result.notes if "left out" in note and "bound" in note]
    return result, within


@pytest.mark.parametrize("seed", range(9))
def test_a_few_grounds(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9, 700))
def test_many_grounds(seed):
    check(seed)
