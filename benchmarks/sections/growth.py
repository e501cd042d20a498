"""Ten times the pixels, and two ranks against one on those."""

from .. import ground_data as data
from .. import machine
from ..case import Case
from ..report import Cases, Report, Runs, Setup, Skip, Target, number, ratio, share, whole_runs

_GAP = 0.02
_SMALL, _LARGE, _ONE, _TWO = "Frederick", "ten times the pixels", "on 1 rank", "on 2 ranks"


def cases(setup: Setup) -> Cases:
    if machine.cores() < 2:
        raise Skip("it needs two cores")
    small = data.frederick(setup) | {"gap": _GAP, "time_limit": 1800}
    large = data.mirrored(setup, small, 10)
    if setup.quick:
        small = large = data.cropped(setup, small, 64)
    return {
        _SMALL: Case(small, 40),
        _LARGE: Case(large, 300),
        _ONE: Case(large, 500, threads=1),
        _TWO: Case(large, 300, ranks=2, threads=1),
    }


def report(setup: Setup, runs: Runs) -> Report:
    small, large, one, two = (runs[name] for name in (_SMALL, _LARGE, _ONE, _TWO))
    seconds, memory = ratio(large.solve_seconds, small.solve_seconds), ratio(large.peak, small.peak)
    speedup, met = ratio(one.solve_seconds, two.solve_seconds), small.certified and large.certified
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
            speedup >= 1.6,
            [one, two],
        ),
        Target(
            "and each has less memory",
            f"{number(two.peak)} MB against {number(one.peak)} MB",
            two.peak < one.peak,
            [one, two],
        ),
    ]
    return Report(targets, [whole_runs(runs)])
