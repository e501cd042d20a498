"""The tuning of `pdhg`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    # When to end.
    finest: float = 1e-4  # tolerance: more digits would cost a first-order method too many steps
    rough: float = 0.02  # a caller who has enough still gets fields and an energy this near the optimum
    patience: int = 3000  # steps without a gain, beyond half of those before; ten times that until 1e-3

    # The sets.
    batch: int = 32  # steps between calls of the oracle
    join: float = 0.93  # the ratio above which a set joins
    leave: float = 0.65  # the ratio below which an idle one leaves
    new_sets: int = 3  # the most that join a cell at once

    # A step.
    sweeps: int = 24  # of Dykstra's, at most; one or two is usual
    settled: float = 0.05  # at first, the share of its first sweep at which a projection is good enough
    least_traffic: tuple[float, float] = (0.05, 0.3)  # in any cell, for the potential and the flux form
    groups_a_poll: int = 500_000  # that a rank steps between two looks at the stop
    cones_a_unit: int = 8  # of the work that `in_ranges` counts

    # A restart comes after any of these.
    large_fall: float = 0.2  # the residual is down to this share of the last restart's
    small_fall: float = 0.8  # it is down to this share, and rises again
    drift: float = 2.0  # it has grown by this factor
    longest_run: float = 0.1  # this share of all steps has passed


SETTINGS = Settings()
