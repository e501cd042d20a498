"""The problems, one plate for each of the paper's figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import dist
from typing import Any

import numpy as np

from .. import MESHES
from ..problems import POLYGONS, SPHERE, SPHERE_LENGTHS, Points, polygon, scattered


@dataclass(frozen=True)
class Experiment:
    """The arguments of one `solve`, and the least cost known from elsewhere."""

    title: str
    terminals: Any
    keywords: dict[str, Any] = field(default_factory=dict)
    known: float | None = None


@dataclass(frozen=True)
class Plate:
    """One image: a column for each experiment, and a row for each view."""

    description: str
    experiments: list[Experiment]
    views: tuple[str, ...] = ("network", "density")
    # In the captions and the table, where the plate is about a grid: cost and bound are not its own.
    shows_energy: bool = False
    width: float = 3.1  # of a column, in inches


def _on_torus(*angles: Sequence[float]) -> Points:
    """From the angles round the axis and round the tube."""
    around, tube = np.transpose(angles)
    ring = 1 + 0.4 * np.cos(tube)
    return np.column_stack([ring * np.cos(around), ring * np.sin(around), 0.4 * np.sin(tube)]).tolist()


def _spread(count: int, low: tuple[float, float], high: tuple[float, float]) -> Points:
    """Evenly but irregularly over a box: multiples of the plastic number's reciprocal powers."""
    shares = (0.5 + np.arange(count)[:, None] * (0.7548776662, 0.5698402910)) % 1
    return (low + shares * np.subtract(high, low)).tolist()


def _three_holes() -> tuple[Any, Any]:
    """The flat counterpart of meshes/pretzel.msh, as points and triangles."""
    import shapely

    holes = [shapely.Point(centre).buffer(0.62, 12).exterior for centre in polygon(3, 1.05)]
    disc = shapely.Polygon(shapely.Point(0, 0).buffer(2.1, 12).exterior, holes)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(disc))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    points, cells = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return points, cells.reshape(-1, 3)


_FINE = {"gap": 0.001}
_PAIR = [(1 / 4, 1 / 3), (3 / 4, 2 / 3)]
_GRID = {"element": "staggered", "cells": 201**2, "box": (0, 1, 0, 1), "rounds": 0, "time_limit": 120}
_QUADTREE = {"element": "staggered", "gap": 1e-4}
_SHARP = {"element": "staggered", "cells": 72**2, "gap": 0.001, "rounds": 4}
_IRRIGATION = [(0.4, 0.9), (0.3, 0.65), (0.2, 0.4), (0.1, 0.15), (0.9, 0.27)]
_TWO_SINKS = [(0.1, 0.55), (0.1, 0.4), (0.1, 0.25), (0.1, 0.1), (0.9, 0.2), (0.9, 0.45)]
_THIRTEEN = scattered(13, seed=5)
_TETRAHEDRON = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / np.sqrt(8)
_FIVE = [(0, 0, 0), (0.1, 0.2, 0.9), (0.7, 1, 0.5), (1.4, 0, 0.1), (1.3, -0.1, 0.9)]
_SEVEN = [(-1, -0.5, 0), (-0.9, 0.5, -0.2), (-0.7, 0.1, 0.7), (1, 0.5, 0.1), (0.9, -0.5, 0.4), (0.8, 0, -0.6)]
_TORUS = {"on": str(MESHES / "torus.msh"), "element": "p2"}
# Rounds go on past the gap that the cost needs, since the picture is about the density.
_FINE_SPHERE = {"on": "sphere", "element": "p2", "cells": 4000, "rounds": 2, "gap": 1e-4, "time_limit": 600}
_THIRD = 2 * np.pi / 3


def plates() -> dict[str, Plate]:
    distance = dist(*_PAIR)
    return {
        "branched": Plate(
            "Branched networks on a torus and on hills",
            [
                Experiment(
                    "torus",
                    _on_torus(*_spread(25, (-np.pi, 0.7), (np.pi, 2.2)), (-1.4, 0.1)),
                    {"on": str(MESHES / "torus.msh"), "alpha": 0.6},
                ),
                Experiment(
                    "hills",
                    [*_spread(17, (-0.9, -0.7), (0.9, 0.9)), (0.2, -0.92)],
                    {"on": str(MESHES / "hills.msh"), "alpha": 0.6, "gap": 0.01},
                ),
            ],
            ("network",),
            width=5.0,
        ),
        "graphs": Plate(
            "Steiner trees on augmented graphs",
            [
                Experiment("3 points", polygon(3), {"element": "knn"}, POLYGONS[3][1]),
                Experiment("4 points", polygon(4), {"element": "knn"}, POLYGONS[4][1]),
                Experiment("13 points", _THIRTEEN, {"element": "knn"}),
            ],
            ("network", "knn"),
        ),
        "wheel": Plate(
            "A Steiner tree in a graph", [Experiment("wheel", MESHES / "wheel.stp")], ("network",)
        ),
        "segment": Plate(
            "Two points on a uniform grid",
            [
                Experiment("ipm, 201 x 201", _PAIR, _GRID, distance),
                Experiment(
                    "pdhg, 51 x 51", _PAIR, _GRID | {"solver": "pdhg", "gamma": 0.6, "cells": 51**2}, distance
                ),
            ],
            ("density",),
            shows_energy=True,
        ),
        "quadtree": Plate(
            "Refinement of a quadtree",
            [
                Experiment(f"round {k}", polygon(3), _QUADTREE | {"cells": 64, "rounds": k}, POLYGONS[3][1])
                for k in (0, 1, 2, 4)
            ],
            ("mesh",),
            shows_energy=True,
        ),
        "polygons": Plate(
            "Regular polygons",
            [
                Experiment(
                    name, polygon(count), _QUADTREE | {"cells": 32**2, "rounds": 5, "gap": 0.002}, optimum
                )
                for count, (name, optimum) in POLYGONS.items()
            ],
        ),
        "pentagon": Plate(
            "The pentagon, without and with its centre",
            [
                Experiment("pentagon", polygon(5), {"gap": 0.0005}, POLYGONS[5][1]),
                Experiment("pentagon and centre", [*polygon(5), (0, 0)], {"gap": 0.0005}, 4.640024),
            ],
        ),
        "points": Plate(
            "7, 9 and 13 points",
            [
                Experiment("hexagon and centre", [*polygon(6), (0, 0)], _FINE, 5.196152),
                Experiment("9 points", scattered(9, seed=3), _FINE),
                Experiment("13 points", _THIRTEEN, _FINE),
            ],
        ),
        "irrigation": Plate(
            "Four sources and one sink, by alpha",
            [
                Experiment(f"alpha {alpha:g}", _IRRIGATION, _SHARP | {"alpha": alpha}, optimum)
                for alpha, optimum in {0.6: 2.402894, 0.8: 2.808694, 0.95: 3.021858, 1: 3.035431}.items()
            ],
        ),
        "sinks": Plate(
            "Four sources and two sinks, by alpha",
            [
                Experiment(
                    f"alpha {alpha:g}",
                    _TWO_SINKS,
                    _SHARP | {"alpha": alpha, "mass": (1, 1, 1, 1, -2, -2), "gap": 0.005},
                    optimum,
                )
                for alpha, optimum in {0.65: 2.650875, 0.7: 2.774521, 0.75: 2.854466}.items()
            ],
        ),
        "space": Plate(
            "4, 5 and 7 points in space",
            [
                Experiment("tetrahedron", _TETRAHEDRON, {"gap": 0.02}, 2.439158),
                Experiment("5 points", _FIVE, {"gap": 0.02}),
                Experiment("7 points", [*_SEVEN, (0, 0, 0)], {"gap": 0.02}),
            ],
            ("network",),
        ),
        "sphere": Plate(
            "3, 4 and 5 points on the sphere",
            [
                Experiment(f"{count} points", SPHERE[:count], _FINE_SPHERE, length)
                for count, length in SPHERE_LENGTHS.items()
            ],
        ),
        "tori": Plate(
            "2 and 3 points on tori",
            [
                Experiment("2 opposite points", _on_torus((0, 0), (np.pi, 0)), _TORUS),
                Experiment("3 points", _on_torus((-2.3, 1.7), (-1.5, -0.3), (-0.7, 1.7)), _TORUS),
                Experiment("3 on the equator", _on_torus((0, 0), (_THIRD, 0), (-_THIRD, 0)), _TORUS),
                Experiment(
                    "three holes",
                    [(x, y, 0) for x, y in polygon(3, 2.1)],
                    {"on": str(MESHES / "pretzel.msh")},
                ),
            ],
        ),
        "boundary": Plate(
            "The graph of a function, and punctured domains",
            [
                Experiment(
                    "hills", [(-0.8, -0.5), (-0.5, 0.8), (0.8, 0.1)], {"on": str(MESHES / "hills.msh")}
                ),
                Experiment(
                    "obstacles",
                    [(0.3, 1.2), (3.5, 2.7), (3.5, 0.3)],
                    _FINE | {"on": str(MESHES / "punctured.geojson"), "crs": "none"},
                ),
                Experiment("three holes", polygon(3, 1.9), _FINE | {"on": _three_holes(), "cells": 1500}),
            ],
        ),
    }
