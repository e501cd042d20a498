"""The fresh process of one case. It imports nothing heavy before the clock and the profile run."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from math import inf
from pathlib import Path
from typing import Any

from . import MESHES
from .case import Case
from .phases import sampling

type Figures = dict[str, Any]

_TINY = [[0, 0], [1, 0], [1, 1], [0.2, 0.9], [0.6, 1.4]]


def main(folder: Path) -> None:
    order = json.loads((folder / "case.json").read_text())
    case = Case(**order["case"])
    if case.job == "warm-up":
        figures = _warm_up(case.arguments["problems"])
    elif case.job == "graphs":
        from .graph_tools import compare

        figures = {"graphs": compare(**case.arguments), "status": "done", "peak": _memory("VmHWM")}
    elif case.job == "gis":
        from .gis_tools import compare as compare_on_raster

        figures = {**compare_on_raster(**case.arguments), "status": "done", "peak": _memory("VmHWM")}
    else:
        figures = _solve(case, order["began"], order["cut"])
    if case.ranks == 1 or sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0:
        (folder / "run.json").write_text(json.dumps(figures))


def _warm_up(problems: list[dict[str, Any]]) -> Figures:
    import steinerx as sx

    for problem in problems:
        sx.solve(**problem).verify()
    return {"status": "done"}


def tiny(arguments: dict[str, Any]) -> dict[str, Any]:
    """A small problem that loads the same libraries and kernels."""
    same = {name: value for name, value in arguments.items() if name in ("element", "solver", "subsets")}
    if str(arguments.get("cost") or arguments.get("on")).endswith(".tif"):
        ground = {"cost": str(MESHES / "valley_cover.tif"), "classes": str(MESHES / "valley_costs.csv")}
        same |= {"terminals": str(MESHES / "valley.csv")}
        same |= {"on": str(MESHES / "valley.tif")} if "on" in arguments else ground
    elif "on" in arguments:
        same |= {"terminals": str(MESHES / "sphere.csv"), "on": "sphere", "snap": True}
    return {"terminals": _TINY, "cells": 100, "rounds": 0} | same


def _solve(case: Case, began: float, cut: float) -> Figures:
    if case.preload:
        _warm_up([tiny(case.arguments)])
    before = _memory("VmRSS")
    if case.ctrl_c is not None:
        cut = min(cut, time.time() + case.ctrl_c)
    with _interrupt_at(cut), _counting_steps(case) as steps, sampling() as phases:
        import steinerx as sx

        start = time.time()
        result = sx.solve(**case.arguments)
        end = time.time()
    peak = _memory("VmHWM")
    memory = [(peak, peak - before)]
    if case.ranks > 1:
        memory = sys.modules["mpi4py.MPI"].COMM_WORLD.allgather(memory[0])
    checked = time.time()
    result.verify()
    return {
        "verify_seconds": time.time() - checked,
        "seconds": end - began,
        "solve_seconds": end - start,
        "overrun": end - min(cut, start + case.arguments.get("time_limit", inf)),
        "peak": max(each[0] for each in memory),
        "growth": max(each[1] for each in memory),
        "phases": phases,
        "status": result.status,
        "cost": result.cost,
        "bound": result.lower_bound,
        "gap": result.gap,
        "history": list(result.history),
        **({"energy": result.relaxed_energy, "cells": result.history[-1]["cells"]} if result.history else {}),
        **steps,
    }


@contextmanager
def _interrupt_at(moment: float) -> Iterator[None]:
    """Ctrl-C, because a shorter time limit would change the run's choices from its start."""
    timer = threading.Timer(moment - time.time(), os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def _counting_steps(case: Case) -> Iterator[Figures]:
    """Time the steps of `pdhg` between its first and last question whether to stop."""
    figures: Figures = {}
    if case.stepping is None:
        yield figures
        return
    from unittest.mock import patch

    pdhg = import_module("steinerx._solvers.pdhg")
    solve, seconds = pdhg.solve, case.stepping

    def timed(problem: Any, controls: Any) -> Any:
        polls: list[float] = []

        def stop() -> bool:
            if polls and polls[-1] - polls[0] > seconds:
                return True
            polls.append(time.perf_counter())
            return polls[-1] - polls[0] > seconds or bool(controls.stop())

        solution = solve(problem, replace(controls, stop=stop))
        figures["cells"] = sys.modules["mpi4py.MPI"].COMM_WORLD.allreduce(len(solution.density))
        figures.update(steps=solution.iterations, step_seconds=(polls[-1] - polls[0]) / solution.iterations)
        return solution

    with patch.object(pdhg, "SOLVER", replace(pdhg.SOLVER, solve=timed)):
        yield figures


def _memory(name: str) -> float:
    """In MB, from Linux's own account: the peak of `getrusage` is inherited from the parent."""
    lines = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(lines[name].split()[0]) * 1024 / 1e6


if __name__ == "__main__":
    main(Path(sys.argv[1]))
