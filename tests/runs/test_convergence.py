"""On uniform meshes that ignore the network, each element's energy nears a known optimum at its own rate.

The optimal flux lives on lines, so no element does better than first order in the mesh's width h.
"""

import numpy as np
import pytest
from grids import signed_volumes
from made_meshes import grid
from mpi4py import MPI
from whole_runs import fermat_length

from steinerx._elements import p1, p2, rt, staggered
from steinerx._model.grid import Grid
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._solvers import ipm
from steinerx._solvers.relaxation import Controls, Relaxation

ELEMENTS = {"p1": p1, "rt": rt, "p2": p2, "staggered": staggered}
TRIANGLE = np.array([(1, 2), (3, 7), (7, 3)]) / 8
PROBLEMS = {
    "triangle": (TRIANGLE, fermat_length(*TRIANGLE)),
    "square": (np.array([(1, 1), (7, 1), (7, 7), (1, 7)]) / 8, 0.75 * (1 + np.sqrt(3))),
}


def error(problem, element, divisions):
    """The energy's signed relative error at alpha = 0, in the unit square with h = 1 / divisions."""
    terminals, optimum = PROBLEMS[problem]
    if element == "staggered":  # moved by half a cell, which puts the terminals at centres
        mesh = Grid.uniform(np.zeros(2) - 0.5 / divisions, np.ones(2) - 0.5 / divisions, divisions)
        places = mesh.centres
    else:
        mesh = grid(divisions, divisions)
        mesh = Mesh(mesh.points, np.where(signed_volumes(mesh)[:, None] > 0, mesh.cells, mesh.cells[:, ::-1]))
        places = mesh.points
    sites = np.linalg.norm(places - terminals[:, None], axis=2).argmin(axis=1)
    assert places[sites] == pytest.approx(terminals)

    space = ELEMENTS[element].discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), sites)
    paths = len(terminals) - 1
    loads, mass = np.c_[np.eye(paths), -np.ones(paths)], np.full(paths, 1 / paths)
    solution = ipm.solve(Relaxation(space, loads, mass, PowerLaw(0.0)), Controls(tolerance=1e-5))
    return solution.energy / optimum - 1


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


# `rt` and `p2` put a mass in a cell beside its terminal. That error is of order h, but its sign changes from
# mesh to mesh, so the rate is a fit over several. The others' rates rise as the mesh is refined.
@pytest.mark.parametrize(
    ("problem", "element", "divisions", "least_rate", "largest_error"),
    [
        ("square", "p1", (8, 16, 32), 0.5, 0.015),
        ("triangle", "rt", (8, 16, 32), 0.6, 0.015),
        ("square", "p2", (8, 16), 0.9, 0.03),
        ("square", "staggered", (8, 16, 32), 1.0, 0.003),
        slow("square", "p1", (32, 64, 128), 0.75, 0.005),
        slow("triangle", "rt", (16, 32, 64, 128), 0.65, 0.006),
        slow("square", "p2", (8, 16, 32), 0.9, 0.02),
        slow("triangle", "staggered", (32, 64, 128), 0.7, 0.001),
    ],
)
def test_the_error_falls_as_a_power_of_h(problem, element, divisions, least_rate, largest_error):
    errors = np.array([error(problem, element, count) for count in divisions])
    rate = -np.polyfit(np.log(divisions), np.log(np.abs(errors)), 1)[0]
    assert rate > least_rate
    assert abs(errors[-1]) < largest_error
    if element == "p1":  # its energy is a lower bound, which rises on nested meshes
        assert (np.diff([*errors, 0]) > 0).all()


def test_p1_is_exact_where_linear_potentials_prove_the_optimum():
    assert error("triangle", "p1", 8) == pytest.approx(0, abs=1e-5)
