"""Networks inside a given graph. This module is light: the solver loads only when it is called."""

import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .kinds import is_networkx, is_sparse, is_steiner_file

if TYPE_CHECKING:
    from .._model.budget import Budget
    from .._model.options import Options
    from .._model.price import Price
    from .._model.record import Record


def is_graph_problem(terminals: Any, on: Any) -> bool:
    """Whether `on` is a networkx graph or a sparse matrix, or `terminals` is a file that holds a graph."""
    return is_networkx(on) or is_sparse(on) or (is_steiner_file(terminals) and not _lists_points(terminals))


def solve_graph(
    terminals: Any,
    on: Any,
    *,
    price: "Price",
    mass: Any,
    capacity: Any,
    pairs: Any,
    names: Any,
    sink: Any,
    options: "Options",
    budget: "Budget",
    report: Callable[["Record"], None],
) -> "Record":
    """The cheapest network in the graph. `report` gets a complete result after each stage."""
    from .inputs import read_problem

    problem = read_problem(
        terminals,
        on,
        price=price,
        mass=mass,
        capacity=capacity,
        pairs=pairs,
        names=names,
        sink=sink,
        weight=options.weight,
    )

    if problem.demand.capacity is None:
        from .stages import solve
    else:
        from .outlets import solve

    return solve(problem, options, budget, report)


def _lists_points(path: str | os.PathLike[str]) -> bool:
    """Coordinates and no edges. A damaged file is refused in the same words by either reader."""
    from .._read.text import read_text

    text = read_text(path)
    return not re.search(r"(?im)^[^\S\n]*e\s+\d", text) and bool(re.search(r"(?im)^[^\S\n]*d+\s+\d", text))
