"""Solve, verify and draw each plate, and write it into the page."""

import argparse
import sys
import time
from typing import Any
from unittest.mock import patch

import steinerx as sx
from steinerx._graphs import knn
from steinerx._read.stp import read_stp

from .. import DOCS
from ..page import Page, add_selection, percent, table
from .drawing import Solved, draw
from .experiments import Experiment, Plate, plates

_TIME_LIMIT = 45
_DPI = 110
_HEADER = ("problem", "element", "cost", "known", "lower bound", "gap", "relaxed energy", "cells", "status")
_OF_A_GRID = ("problem", "element", "known", "relaxed energy", "cells")


def main(arguments: list[str] | None = None) -> int:
    all_plates = plates()
    parser = argparse.ArgumentParser(prog="scripts/gallery", description="Rewrite docs/gallery.md.")
    add_selection(parser, list(all_plates))
    options = parser.parse_args(arguments)
    page, failed = Page("gallery.md", options.out or DOCS), False
    for name in options.only:
        try:
            page.write(name, _block(page, name, all_plates[name]))
        except Exception as error:  # the other plates are still worth having
            print(f"{name} failed, and is left as it was: {type(error).__name__}: {error}", file=sys.stderr)
            failed = True
    print(f"wrote {page.path}")
    return int(failed)


def _block(page: Page, name: str, plate: Plate) -> str:
    columns = [_solve(name, experiment) for experiment in plate.experiments]
    link = page.picture(f"gallery-{name}", draw(columns, plate, plate.width, _DPI), plate.description, _DPI)
    rows = [_row(each, column.result) for each, column in zip(plate.experiments, columns, strict=True)]
    shown = [k for k, title in enumerate(_HEADER) if title in _OF_A_GRID or not plate.shows_energy]
    header, *rows = ([row[k] for k in shown] for row in (_HEADER, *rows))
    return f"{link}\n\n{table(header, rows)}"


def _solve(plate: str, experiment: Experiment) -> Solved:
    on_graph: list[knn.KnnSolution] = []
    solve_knn, start = knn.solve_knn, time.process_time()

    def keeping(*arguments: Any) -> knn.KnnSolution:
        on_graph.append(solve_knn(*arguments))
        return on_graph[-1]

    keywords: dict[str, Any] = {"time_limit": _TIME_LIMIT, **experiment.keywords}
    with patch.object(knn, "solve_knn", keeping):
        result = sx.solve(experiment.terminals, **keywords)
    result.verify()
    if not result.history:
        raise TimeoutError(f"{experiment.title} finished no round")
    seconds = time.process_time() - start
    print(f"{plate}, {experiment.title}: {result!r}, {seconds:.1f} s of CPU", file=sys.stderr)
    graph = read_stp(experiment.terminals) if result.element == "graph" else None
    return Solved(experiment.title, result, on_graph[-1] if on_graph else None, graph)


def _row(experiment: Experiment, result: sx.Result) -> list[str]:
    return [
        experiment.title,
        f"`{result.element}`",
        f"{result.cost:.6f}",
        "" if experiment.known is None else f"{experiment.known:.6f}",
        f"{result.lower_bound:.6f}",
        percent(result.gap),
        "" if result.relaxed_energy is None else f"{result.relaxed_energy:.6f}",
        f"{result.history[-1]['cells']:,}",
        result.status,
    ]


if __name__ == "__main__":
    sys.exit(main())
