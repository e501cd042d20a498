"""Hundreds and thousands of terminals in the plane."""

from ..goals import Goal, Goals, cases_of, overview, promptness, targets_of
from ..problems import scattered
from ..report import Cases, Report, Runs, Setup, profile_plot, whole_runs

# The terminals, alpha, the gap, and the seconds allowed for it.
_WANTED = [
    (100, 0.2, 0.01, 30),
    (100, 0.5, 0.01, 30),
    (1000, 0, 0.01, 60),
    (300, 0.5, 0.015, 120),
    (1000, 0.5, 0.04, 120),
]


def goals() -> Goals:
    return {
        f"{count:,} terminals, alpha {alpha:g}": Goal(
            {"terminals": scattered(count), "alpha": alpha}, gap, expected=seconds, seconds=seconds
        )
        for count, alpha, gap, seconds in [*_WANTED, (5000, 0, 0.05, 120)]
    }


def cases(setup: Setup) -> Cases:
    return cases_of(setup, goals())


def report(setup: Setup, runs: Runs) -> Report:
    wanted = goals()
    return Report(
        [*targets_of(wanted, runs), *promptness([*runs.values()], early=[*runs.values()][: len(_WANTED)])],
        [whole_runs(runs)],
        {"Seconds by phase": profile_plot(runs)},
        summary=overview(wanted, runs),
    )
