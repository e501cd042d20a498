"""Ten times the pixels, and two ranks against one on those."""

from .. import ground_data as data
from .. import machine
from ..case import Case
from ..report import Cases, Report, Runs, Setup, Skip, Target, number, ratio, share, whole_runs

_GAP = 0.02
_SMALL, _LARGE = "Frederick", "ten times the pixels"
_ONE, _TWO = ("on 1 rank", "on 1 rank again"), ("on 2 ranks", "on 2 ranks again")


def cases(setup: Setup) -> Cases:
    if machine.cores() < 2:
        raise Skip("it needs two cores")
    small = data.frederick(setup) | {"gap": _GAP, "time_limit": 1800}
    large = data.mirrored(setup, small, 10)
    if setup.quick:
        small = large = data.cropped(setup, small, 64)
    # The runs on 2 ranks stand between those on 1, so a steady drift in the machine's speed cancels.
    return {
        _SMALL: Case(small, 40),
        _LARGE: Case(large, 200),
        _ONE[0]: Case(large, 250, threads=1),
        _TWO[0]: Case(large, 150, ranks=2, threads=1),
        _TWO[1]: Case(large, 150, ranks=2, threads=1, repeat=1),
        _ONE[1]: Case(large, 250, threads=1, repeat=1),
    }


def report(setup: Setup, runs: Runs) -> Report:
    small, large = runs[_SMALL], runs[_LARGE]
    one, two = ([runs[name] for name in names] for names in (_ONE, _TWO))
    seconds, memory = ratio(large.solve_seconds, small.solve_seconds), ratio(large.peak, small.peak)
    speedup = ratio(sum(run.solve_seconds for run in one), sum(run.solve_seconds for run in two))
    alone, shared = min(run.peak for run in one), max(run.peak for run in two)
    met = small.certified and large.certified
    subject = f"ten times the pixels, to the same gap of {share(_GAP)}, take"
    targets = [
        Target(
            f"{subject} at most 15 times the time",
            f"{number(seconds)} times",
            met and seconds <= 15,
            [small, large],
        ),
        Target(
            f"{subject} at most 12 times the memory",
            f"{number(memory)} times",
            met and memory <= 12,
            [small, large],
        ),
        Target(
            "there, 2 ranks are 1.6 times faster than 1",
            f"{number(speedup)} times",
            speedup >= 1.6 and all(run.certified for run in one + two),
            one + two,
        ),
        Target(
            "and each has less memory",
            f"{number(shared)} MB against {number(alone)} MB",
            shared < alone,
            one + two,
        ),
    ]
    return Report(targets, [whole_runs(runs)])
