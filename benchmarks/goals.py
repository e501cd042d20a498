"""Sections that are a list of problems, each with a gap to reach in a given time."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from .case import Case, Run
from .page import table
from .report import Cases, Runs, Setup, Target, digits, number, share

TIME_LIMIT, MEMORY = 120, 4000  # the default limit in seconds, and megabytes
RETURN = 3  # seconds after the limit, by which a run has promised its result


@dataclass(frozen=True)
class Goal:
    """A problem to be certified to ``gap`` within ``seconds``, at a cost of at most ``ceiling``."""

    arguments: dict[str, Any]
    gap: float
    expected: float
    seconds: float = TIME_LIMIT
    ceiling: float = inf


type Goals = Mapping[str, Goal]


def cases_of(setup: Setup, goals: Goals) -> Cases:
    """When quick, only the first, for one round."""
    chosen, brief = (dict([*goals.items()][:1]), {"rounds": 0}) if setup.quick else (goals, {})
    return {
        name: Case(goal.arguments | {"gap": goal.gap} | brief, goal.expected) for name, goal in chosen.items()
    }


def targets_of(goals: Goals, runs: Runs) -> list[Target]:
    targets = []
    for name in filter(runs.__contains__, goals):
        goal, run = goals[name], runs[name]
        claim = f"{name} is certified to {share(goal.gap)} within {goal.seconds:g} s and 4 GB"
        measured = f"{share(run.gap)} in {number(run.solve_seconds)} s and {number(run.peak)} MB"
        in_time = run.solve_seconds <= goal.seconds + RETURN * (goal.seconds == TIME_LIMIT)
        targets.append(Target(claim, measured, run.certified and in_time and run.peak <= MEMORY, [run]))
        if goal.ceiling < inf:
            claim = f"{name} costs at most {digits(goal.ceiling)}"
            targets.append(Target(claim, digits(run.cost), run.cost <= goal.ceiling, [run]))
    return targets


def promptness(runs: list[Run], early: list[Run] | None = None) -> list[Target]:
    """That a run ends in time and is quick to check, and that all or the ``early`` ones are useful early."""
    early = early or runs
    first, last = max(run.first_seconds for run in early), max(run.solve_seconds for run in runs)
    checking = max(run.verify_seconds / run.solve_seconds for run in runs)
    return [
        Target(
            f"{'each has' if early is runs else f'the first {len(early)} have'} a network and a bound "
            "from a mesh within a tenth of the limit",
            f"after at most {number(first)} s",
            first <= TIME_LIMIT / 10,
            early,
        ),
        Target(
            f"each ends within {RETURN} s of the limit",
            f"{number(last)} s",
            last <= TIME_LIMIT + RETURN,
            runs,
        ),
        Target(
            "`verify` takes less time than the solve", f"at most {number(checking)} of it", checking < 1, runs
        ),
    ]


def overview(goals: Goals, runs: Runs) -> str:
    header = ("problem", "gap asked for", "gap reached", "seconds", "first bound, s", "peak, MB")
    rows = [
        [
            name,
            share(goal.gap),
            share(run.gap),
            *map(number, (run.solve_seconds, run.first_seconds, run.peak)),
        ]
        for name, goal in goals.items()
        if (run := runs.get(name))
    ]
    return table(header, rows)
