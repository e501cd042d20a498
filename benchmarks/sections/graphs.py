"""SteinLib and PACE graphs, against networkx and steinerpy."""

from importlib.util import find_spec
from math import nan
from typing import Any

from ..case import Case
from ..page import table
from ..report import Cases, Report, Runs, Setup, Target, digits, number

_UNMEASURED: dict[str, Any] = {"cost": nan, "proven": False, "seconds": nan}


def cases(setup: Setup) -> Cases:
    files = [str(file) for file in setup.optima("graphs")]
    return {
        tool: Case({"tool": tool, "files": files}, seconds, job="graphs")
        for tool, seconds in (("steinerx", 15), ("networkx", 2), ("steinerpy", 15))
        if find_spec(tool)
    }


def report(setup: Setup, runs: Runs) -> Report:
    optima = {file.name: optimum for file, optimum in setup.optima("graphs").items()}
    found = {tool: [run.graphs.get(name, _UNMEASURED) for name in optima] for tool, run in runs.items()}
    header = ["graph", "optimum", *(title for tool in runs for title in (tool, "ms"))]
    rows = [[name, digits(optimum)] for name, optimum in optima.items()]
    totals = []
    for tool, trees in found.items():
        for row, tree in zip(rows, trees, strict=True):
            row += [digits(tree["cost"]), number(1e3 * tree["seconds"])]
        excess = [tree["cost"] / optimum - 1 for tree, optimum in zip(trees, optima.values(), strict=True)]
        proven = sum(tree["proven"] and abs(over) < 1e-9 for tree, over in zip(trees, excess, strict=True))
        mean, seconds = 100 * sum(excess) / len(excess), sum(tree["seconds"] for tree in trees)
        totals.append(
            [tool, f"{proven} of {len(trees)}", f"{mean:.1f}%", number(seconds), number(runs[tool].peak)]
        )
    claim, count = "each graph gets its published optimum, proven", totals[0][1]
    summary = table(("tool", "proven optima", "mean excess", "all graphs, s", "peak, MB"), totals)
    target = Target(claim, count, count == f"{len(optima)} of {len(optima)}", [runs["steinerx"]])
    return Report([target], [summary, table(header, rows)], summary=summary)
