"""Seeded regions with thin, touching and overlapping obstacles, against a visibility graph.

That graph passes where obstacles touch, so corners are open.
"""

import json

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import steinerx as sx

SIDE = 8


def obstacles(rng):
    """Most corners are on a grid, so that obstacles touch and overlap each other and the shell."""
    thin = 10.0 ** -rng.uniform(2, 8)  # down to 1e-9 of the extent
    x, y = rng.integers(1, SIDE - 1, 2)
    width, height = rng.integers(1, 4, 2)
    match rng.integers(6):
        case 0:
            return [shapely.box(x, y, x + width, y + height)]
        case 1:  # corner to corner
            return [shapely.box(x - width, y, x, y + height), shapely.box(x, y - height, x + width, y)]
        case 2:  # a corner on a side
            return [
                shapely.box(x, y - 1, x + 1, y + 2),
                shapely.Polygon([(x, y), (x - 2, y + 2), (x - 2, y)]),
            ]
        case 3:  # a wall
            return [shapely.box(x, y - height, x + thin, y + 3)]
        case 4:  # a gate
            return [shapely.box(x - 3, y, x, y + 0.5), shapely.box(x + thin, y, x + 3, y + 0.5)]
        case _:  # a slanted wall
            line = shapely.LineString(rng.uniform(-1, SIDE + 1, (2, 2)))
            return [line.buffer(thin, cap_style="flat")]


def problem(seed):
    """The rings of a file, the part of its region that holds the terminals, and those."""
    rng = np.random.default_rng(seed)
    shapes = [shapely.box(0, 0, SIDE, SIDE)]
    for _ in range(rng.integers(1, 4)):
        shapes += obstacles(rng)
    scale, offset = [(1, 0), (2.0**-20, 0), (2048, (500_000, 6_100_000))][rng.integers(3)]
    shell, *holes = shapes = shapely.transform(shapes, lambda points: points * scale + offset)
    part = max(shapely.get_parts(shell.difference(shapely.union_all(holes))), key=lambda part: part.area)
    anywhere = rng.uniform(0, SIDE, (200, 2))
    on_grid = rng.random(200) < 0.3
    anywhere[on_grid] = anywhere[on_grid].round()
    anywhere = anywhere * scale + offset
    inside = anywhere[shapely.intersects_xy(part, anywhere)]
    inside = inside[np.sort(np.unique(inside, axis=0, return_index=True)[1])]
    rings = [shapely.get_coordinates(shape).tolist() for shape in shapes if shape.intersection(shell).area]
    return rings, shell.difference(shapely.union_all(holes)), inside[: 3 if seed % 3 == 0 else 2]


def sees(region, a, b):
    return shapely.covers(region, shapely.linestrings(np.stack(np.broadcast_arrays(a, b), axis=-2)))


def optimum(region, terminals):
    """Shortest paths turn only at corners. Three of them meet at a corner, or at a Fermat point."""
    shapely.prepare(region)
    nodes = np.vstack([terminals, np.unique(shapely.get_coordinates(region), axis=0)])
    lengths = np.linalg.norm(nodes[:, None] - nodes, axis=2)
    free = sees(region, nodes[:, None], nodes[None]) | (lengths == 0)
    graph = csgraph_from_dense(np.where(free, lengths, np.inf), null_value=np.inf)
    reach = dijkstra(graph, indices=range(len(terminals)))
    best = reach.sum(axis=0).min()
    if len(terminals) == 2:
        return best

    triples = np.indices((len(nodes),) * 3).reshape(3, -1)
    corners = ((nodes - nodes[0]) @ (1, 1j))[triples]
    onward, back = np.roll(corners, -1, axis=0) - corners, np.roll(corners, 1, axis=0) - corners
    angles = np.abs(np.angle(onward * back.conj()))
    proper = ((angles < 2 * np.pi / 3 - 1e-9) & (onward != 0)).all(axis=0)
    triples, corners = triples[:, proper], corners[:, proper]
    weights = np.abs(onward - back)[:, proper] / np.sin(angles[:, proper] + np.pi / 3)
    fermat = (weights * corners).sum(axis=0) / weights.sum(axis=0)
    costs = (np.take_along_axis(reach, triples, axis=1) + np.abs(corners - fermat)).sum(axis=0)
    better = costs < best
    meeting = np.c_[fermat.real, fermat.imag][better] + nodes[0]
    return costs[better][sees(region, meeting, nodes[triples[:, better]]).all(axis=0)].min(initial=best)


def check(seed, folder):
    rings, region, terminals = problem(seed)
    path = folder / "region.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    result = sx.solve(terminals, on=path, rounds=1, cells=50, gap=0.2, crs="none", corners="open")
    best = optimum(region, terminals)
    assert result.lower_bound <= best * (1 + 1e-12)
    assert best * (1 - 1e-9) <= result.cost <= best * (1 + 1e-4)
    assert "region_points" in result._evidence
    assert result.verify().lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(15))
def test_a_few_regions(seed, tmp_path):
    check(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15, 515))
def test_many_regions(seed, tmp_path):
    check(seed, tmp_path)
