"""The Steiner tree of a graph file by steinerx, networkx and steinerpy, each timed from the file."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

import steinerx as sx
from steinerx._read.stp import read_stp

_TIME_LIMIT = 30


def compare(tool: str, files: list[str]) -> dict[str, dict[str, Any]]:
    """By file: the cost, whether it is proven optimal, and the seconds."""
    solve, found = TOOLS[tool], {}
    solve(files[0])  # loads the tool's libraries
    for file in files:
        start = time.perf_counter()
        cost, proven = solve(file)
        found[Path(file).name] = {"cost": cost, "proven": proven, "seconds": time.perf_counter() - start}
    return found


def _steinerx(file: str) -> tuple[float, bool]:
    result = sx.solve(file, gap=0, time_limit=_TIME_LIMIT)
    return result.cost, result.gap < 1e-9


def _networkx(file: str) -> tuple[float, bool]:
    return nx.approximation.steiner_tree(*_read(file)).size("weight"), False


def _steinerpy(file: str) -> tuple[float, bool]:
    import steinerpy

    logging.disable(logging.INFO)
    graph, terminals = _read(file)
    solution = steinerpy.SteinerProblem(graph, [terminals]).get_solution(time_limit=_TIME_LIMIT)
    return float(solution.objective), bool(solution.gap < 1e-9)


def _read(file: str) -> tuple[nx.Graph, list[int]]:
    content, graph = read_stp(file), nx.Graph()
    # The lightest of parallel edges comes last, and so stays.
    for weight, ends in sorted(
        zip(content.weights.tolist(), content.edges.tolist(), strict=True), reverse=True
    ):
        graph.add_edge(*ends, weight=weight)
    return graph, content.terminals.tolist()


TOOLS: dict[str, Callable[[str], tuple[float, bool]]] = {
    "steinerx": _steinerx,
    "networkx": _networkx,
    "steinerpy": _steinerpy,
}
