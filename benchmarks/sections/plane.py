"""The ten-terminal OR-Library problems, to a tight gap."""

from matplotlib.figure import Figure

from ..case import Case
from ..report import Cases, Report, Runs, Setup, Target, number, whole_runs

_GAP = 0.001


def cases(setup: Setup) -> Cases:
    settings = {"gap": _GAP} | ({"rounds": 2} if setup.quick else {})
    files = setup.optima("or-library", "estein10-")
    return {file.stem: Case({"terminals": str(file)} | settings, 8) for file in files}


def report(setup: Setup, runs: Runs) -> Report:
    optima = {file.stem: optimum for file, optimum in setup.optima("or-library", "estein10-").items()}
    times = [run.seconds for run in runs.values() if run.certified]
    target = Target(
        "at least 8 of the 10 estein10 problems are certified to 0.1% within the default time limit",
        f"{len(times)} of {len(runs)}" + (f", in at most {number(max(times))} s" if times else ""),
        len(times) >= 8,
        runs.values(),
    )
    return Report([target], [whole_runs(runs, optima)], {"The gap against time": _plot(runs)})


def _plot(runs: Runs) -> Figure:
    figure = Figure((8, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, run in runs.items():
        gaps = [100 * (1 - entry["lower_bound"] / entry["cost"]) for entry in run.history]
        axes.plot([entry["seconds"] for entry in run.history], gaps, "o-", ms=3, label=name)
    axes.axhline(100 * _GAP, color="grey", linestyle=":")
    axes.set(
        xlabel="seconds on the run's clock", ylabel="gap, %", xlim=(0.02, 130), xscale="log", yscale="log"
    )
    figure.legend(loc="outside right center", frameon=False, fontsize=8.5)
    return figure
