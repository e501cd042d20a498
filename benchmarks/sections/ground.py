"""Terrains and cost rasters at their real sizes."""

from .. import ground_data as data
from ..goals import Goal, Goals, cases_of, overview, promptness, targets_of
from ..report import Cases, Report, Runs, Setup, profile_plot, whole_runs

_HALF = {"alpha": 0.5}


def goals(setup: Setup) -> Goals:
    """A ceiling is the best tree on the pixels' corners with 32 neighbours, or of exact geodesics."""
    frederick, linkage, plain = data.frederick(setup), data.linkage(setup), data.ON_THE_MAP
    return {
        "Frederick, 256 x 256 pixels": Goal(data.cropped(setup, frederick), 0.02, 10),
        "Linkage Mapper, 256 x 256 pixels": Goal(data.cropped(setup, linkage), 0.02, 20),
        "Kilauea": Goal(data.kilauea(setup), 0.01, 12, seconds=24, ceiling=36888.4),
        "Kilauea, ten times the heights": Goal(data.kilauea(setup, 10), 0.01, 60, seconds=24),
        "Frederick, 6 terminals": Goal(frederick, 0.02, 70),
        "Frederick, 6 terminals, on the map": Goal(frederick | plain, 0.02, 70, ceiling=70980.65),
        "Frederick, 6 terminals, alpha 0.5, on the map": Goal(
            frederick | plain | _HALF, 0.02, 70, ceiling=84237.85
        ),
        "Frederick, 30 terminals, alpha 0.5": Goal(data.frederick(setup, 30) | _HALF, 0.05, 120),
        "Linkage Mapper, 6 terminals": Goal(linkage, 0.05, 100),
        "Linkage Mapper, 6 terminals, on the map": Goal(linkage | plain, 0.05, 100, ceiling=2586362.6),
    }


def cases(setup: Setup) -> Cases:
    return cases_of(setup, goals(setup))


def report(setup: Setup, runs: Runs) -> Report:
    wanted = goals(setup)
    return Report(
        [*targets_of(wanted, runs), *promptness(list(runs.values()))],
        [whole_runs(runs)],
        {"Seconds by phase": profile_plot(runs)},
        summary=overview(wanted, runs),
    )
