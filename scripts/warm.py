"""Fill the caches of numba and FFCx by solving a small problem of every kind: `python scripts/warm.py`."""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import steinerx as sx

type Problems = dict[str, dict[str, Any]]

MESHES = Path(__file__).resolve().parents[1] / "meshes"
PLANE = [(0, 0), (1, 0.1), (1.1, 0.8), (0.1, 0.9)]
SPACE = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (-0.6, 0, 0.8)]
# A gap that the first mesh misses, so that the mesh is adapted once.
SMALL = {"alpha": 0.5, "gap": 1e-4, "cells": 150, "rounds": 1, "time_limit": 600}
ONE_MESH = {"rounds": 0, "gap": 0.05}


def in_the_open() -> Problems:
    plane, space = {"terminals": PLANE}, {"terminals": SPACE}
    sphere = space | {"on": "sphere"}
    problems: Problems = {
        "plane": plane,
        "pairs": plane | {"pairs": ["a", "a", "b", "b"]},
        "several sinks": plane | {"mass": [1, -1.5, -1.5, 2]},
        "many terminals": {"terminals": [(k * 0.618 % 1, k / 24) for k in range(24)], "alpha": 0} | ONE_MESH,
        "outlets with a price": plane | {"mass": [1, 2, None, None], "alpha": None, "price": "1 + q"},
        "a crowd": {"terminals": [(k * 0.618 % 1, k / 80) for k in range(80)], "solver": "admm"} | ONE_MESH,
        "admm": plane | {"solver": "admm"},
        "admm in space": space | {"solver": "admm", "gap": 0.05},
        "a large factor": plane | {"solver": "ipm", "cells": 6000} | ONE_MESH,
        "all subsets": plane | {"subsets": "all"} | ONE_MESH,
        "space": space,
        "sphere": sphere,
        "knn": plane | {"element": "knn", "alpha": 0, "cells": 400} | ONE_MESH,
    }
    for element in ("p1", "rt", "p2", "staggered"):
        for solver in ("ipm", "pdhg", "conic"):
            problems[f"{element} with {solver}"] = plane | {"element": element, "solver": solver} | ONE_MESH
    for element in ("rt", "p2"):
        problems[f"{element} on the sphere"] = sphere | {"element": element}
    for element in ("rt", "staggered"):
        problems[f"{element} in space"] = space | {"element": element} | ONE_MESH
    return problems


def on_meshes_and_graphs() -> Problems:
    import networkx

    # An L of three cubes, each cut into six tetrahedra, around whose inner edge paths must bend.
    points = [(x, y, z) for x in range(3) for y in range(3) for z in range(2)]
    turns = [(6, 8), (6, 7), (2, 8), (2, 3), (1, 7), (1, 3)]
    tetrahedra = [(first, first + a, first + b, first + 9) for first in (0, 2, 6) for a, b in turns]
    inside = [(1.9, 0.8, 0.2), (1.8, 0.1, 0.9), (0.2, 1.8, 0.1), (0.8, 1.9, 0.7)]
    # Small graphs are not worth compiling for, so this one is large.
    grid = {"terminals": [(0, 0), (9, 2), (3, 8), (8, 9)], "on": networkx.grid_2d_graph(52, 52)}
    grid |= {"cells": None, "alpha": 0, "gap": 0.01}
    return {
        "mesh": {"terminals": MESHES / "hills.csv", "on": MESHES / "hills.msh", "cells": None, "gap": 0.02},
        "region": {"terminals": MESHES / "punctured.csv", "on": MESHES / "punctured.geojson", "crs": "none"},
        "volume": {"terminals": inside, "on": (points, tetrahedra)},
        "torus": {"terminals": MESHES / "torus.csv", "on": "torus"},
        "graph": grid,
        "graph with pdhg": grid | {"solver": "pdhg", "gap": 0.2},
    }


def on_ground() -> Problems:
    import numpy as np
    import shapely

    def raster(side: int) -> tuple[np.ndarray, tuple[float, ...]]:
        x, y = np.mgrid[:side, :side] / side
        return 2 + np.sin(7 * x) * np.cos(5 * y), (1.4 / side, 0, -0.15, 0, -1.4 / side, 1.15)

    plane = {"terminals": PLANE, "crs": "none", "solver": "ipm", "gap": 0.2}
    wall = shapely.box(0.4, 0.2, 0.6, 0.7)
    # The search has one graph for small rasters and another for large ones.
    return {
        "obstacles": plane | {"avoid": wall},
        "small raster": plane | {"cost": raster(12), "avoid": wall},
        "large raster": plane | {"cost": raster(110)},
        "terrain": plane | {"on": raster(110)},
        "fine cover": plane | {"cost": raster(110), "solver": "admm", "cells": 30_000, "rounds": None},
    }


def solve_each(problems: Problems) -> list[str]:
    """One line for each problem that failed."""
    failures = []
    for name, problem in problems.items():
        try:
            with tempfile.TemporaryDirectory() as folder:
                # A saved result has a picture, for which matplotlib and Mesa have caches too.
                out = folder if name == "mesh" else None
                sx.solve(**SMALL | problem, out=out).verify()
        except Exception as error:
            failures.append(f"{name}: {type(error).__name__}: {error}")
    return failures


def main() -> int:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # The two halves start with different kernels, so little is compiled twice.
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        halves = list(pool.map(solve_each, [in_the_open(), on_meshes_and_graphs() | on_ground()]))
    for failure in halves[0] + halves[1]:
        print(failure, file=sys.stderr)
    return int(any(halves))


if __name__ == "__main__":
    sys.exit(main())
