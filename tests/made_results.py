"""Results built by hand, with known networks, for the tests of folders, exports and pictures."""

import numpy as np

from steinerx._model.fields import Fields
from steinerx._model.network import Network
from steinerx._model.runs import Runs
from steinerx._result import Result

AWKWARD_NAMES = ("=1+1", "<b>", "$x^$")


def make_result(points, edges, flow, terminals, *, lengths=None, alpha=0.5, kind="flat", **changes):
    """Every terminal sends one unit to the last. The evidence repeats the cost, to show whose it is."""
    points = None if points is None else np.array(points, dtype=float)
    edges = edges if isinstance(edges, np.ndarray) else np.array(edges, dtype=np.int64).reshape(-1, 2)
    flow = np.array(flow, dtype=float)
    if lengths is None:
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    cost, count = float(flow**alpha @ lengths), len(terminals)
    arguments = {
        "status": "certified",
        "cost": cost,
        "lower_bound": 0.998 * cost,
        "target_gap": 0.005,
        "bound_holds_for": "domain",
        "relaxed_energy": 0.999 * cost,
        "alpha": alpha,
        "element": "p1",
        "solver": "ipm",
        "domain": "the plane",
        "network": Network(
            points, edges, flow, np.asarray(terminals), np.array(lengths, dtype=float), flow**alpha * lengths
        ),
        "names": tuple("ABCDEFGH"[:count]),
        "coupling": tuple((row, count - 1, 1.0) for row in range(count - 1)),
        "history": tuple(
            {
                "cells": 100 * 2**k,
                "relaxed_energy": share * cost,
                "lower_bound": share * cost,
                "cost": cost,
                "solver_seconds": 0.25,
                "seconds": 0.5 + k,
            }
            for k, share in enumerate((0.95, 0.99, 0.998))
        ),
        "_evidence": {"kind": np.array(kind), "cost": np.array(cost), **changes.pop("evidence", {})},
    }
    return Result(**arguments | changes)


def grid(count):
    """The square [-1, 1]^2 in 2 count^2 triangles."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, count + 1)] * 2, indexing="ij")
    corner = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1)
    cells = np.vstack([np.add(corner, [0, count + 1, count + 2]), np.add(corner, [0, count + 2, 1])])
    return np.column_stack([x.ravel(), y.ravel()]), cells


def make_fields(points, cells, shape="triangle", paths=2):
    centres = points[cells].mean(axis=1)
    flux = Runs.separate(np.random.default_rng(0).normal(size=(len(cells), paths, points.shape[1])))
    return Fields(shape, points, cells, np.exp(-30 * centres[:, 0] ** 2), flux, np.arange(1.0, paths + 1))


def fork(**changes):
    """Two sources that meet at the origin and go on to the sink: lengths 1, 1 and 0.9."""
    changes.setdefault("_fields", make_fields(*grid(6)))
    points = [(-0.6, 0.8), (0.6, 0.8), (0, -0.9), (0, 0)]
    return make_result(points, [(0, 3), (1, 3), (3, 2)], [1, 1, 2], [0, 1, 2], **changes)


def on_globe(*stops, steps=40, **changes):
    """A route on the unit sphere through (longitude, latitude) stops, from the first to the last."""
    from scipy.spatial import ConvexHull, geometric_slerp

    lon, lat = np.radians(stops).T
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    times = np.linspace(0, 1, steps + 1)[1:]
    points = np.vstack(
        [places[0], *(geometric_slerp(*places[k : k + 2], times) for k in range(len(stops) - 1))]
    )
    edges = np.arange(len(points) - 1)[:, None] + [0, 1]
    height, turn = np.linspace(-0.999, 0.999, 600), np.arange(600) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    vertices = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    fields = make_fields(vertices, ConvexHull(vertices).simplices)
    changes = {"geographic": True, "domain": "a sphere", "_fields": fields} | changes
    return make_result(points, edges, np.ones(len(edges)), [0, len(edges)], kind="sphere", **changes)


def on_graph(labels, points=None, **changes):
    """The fork on a graph: vertices 0 and 1 send through 3 to 2, over edges of weight 2, 3 and 4."""
    vertices = np.fromiter(labels, dtype=np.int64 if all(type(v) is int for v in labels) else object)
    edges, terminals = np.array([(0, 3), (1, 3), (3, 2)]), np.arange(3)
    evidence = {"network_edges": edges, "network_terminals": terminals}
    changes = {"lengths": [2, 3, 4], "kind": "graph", "evidence": evidence, "history": ()} | changes
    return make_result(points, vertices[edges], [1, 1, 2], vertices[terminals], **changes)
