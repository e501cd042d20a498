"""How long a large run goes on after Ctrl-C, and after its time limit."""

from typing import Any

from .. import ground_data as data
from ..case import Case
from ..goals import RETURN
from ..page import table
from ..problems import scattered
from ..report import Cases, Report, Runs, Setup, Target, number, share

_CTRL_C, _LIMIT = "Ctrl-C", "the time limit"


def _problems(setup: Setup) -> dict[str, tuple[dict[str, Any], tuple[int, ...]]]:
    """Each with its moments: in reading, searching, or a large round. The last is also tried as a limit."""
    if setup.quick:
        return {"100 terminals": ({"terminals": scattered(100)}, (3,))}
    # Under the default limit it would not come to its largest meshes.
    largest = data.mirrored(setup, data.frederick(setup), 10) | {"time_limit": 1800}
    return {
        "Kilauea, ten times the heights": (data.kilauea(setup, 10), (4, 14)),
        "Linkage Mapper": (data.linkage(setup), (40,)),
        "ten times Frederick's pixels": (largest, (1, 10, 22, 50, 90, 110)),
        "1,000 terminals, alpha 0.5": ({"terminals": scattered(1000), "alpha": 0.5}, (6, 18)),
        "5,000 terminals": ({"terminals": scattered(5000)}, (8, 30)),
    }


def cases(setup: Setup) -> Cases:
    found = {}
    for name, (problem, moments) in _problems(setup).items():
        endless, last = problem | {"gap": 0.001}, moments[-1]
        found |= {f"{name}: {_CTRL_C} at {at} s": Case(endless, at + 3, ctrl_c=at) for at in moments}
        found[f"{name}: {_LIMIT} at {last} s"] = Case(endless | {"time_limit": last}, last + 3)
    return found


def report(setup: Setup, runs: Runs) -> Report:
    targets = []
    for cause, status in ((_CTRL_C, "interrupted"), (_LIMIT, "limit")):
        own = [run for name, run in runs.items() if cause in name]
        holds = all(run.status == status and run.overrun <= RETURN for run in own)
        measured = f"after at most {number(max(run.overrun for run in own))} s"
        targets.append(Target(f"{cause} is obeyed within {RETURN} s", measured, holds, own))
    rows = [[name, run.status, number(run.overrun), share(run.gap)] for name, run in runs.items()]
    return Report(targets, [table(("stop", "status", "overrun, s", "gap"), rows)])
