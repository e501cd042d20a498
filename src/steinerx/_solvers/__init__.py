"""The solvers: each turns a `Relaxation` into a `Solution`."""

from importlib import import_module

from .solver import Solver

# Each is a module here that defines SOLVER. They load on demand, with their libraries.
SOLVERS = ("ipm", "admm", "pdhg", "conic")
# `auto` chooses among these for each relaxation, by their own estimates of their time.
AUTO, AUTOMATIC = "auto", ("ipm", "admm")


def solver_named(name: str) -> Solver:
    solver: Solver = import_module(f".{name}", __name__).SOLVER
    return solver
