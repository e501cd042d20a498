"""The tuning of `admm`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    # A step.
    relaxation: float = 1.7
    sweeps: int = 5  # of Dykstra's, at most
    settled: float = 0.03  # the share of its first sweep at which a projection is good enough

    # The penalty follows the *traffic*: the flux that a cell has lately carried, or its energy if more.
    penalty: float = 1.3  # over the traffic for a price of 1, times the root of the cells across the mesh
    least_traffic: float = 1.5  # added everywhere, in units of one flux spread over the whole mesh
    first_traffic: float = 4.0  # times that, before any flux is known
    memory: float = 0.5  # the share of its traffic that a cell keeps once the flux has left it
    # The limit on a cell's traffic over its length, times the square of its length over its width. Beyond it
    # a needle-shaped cell would drown its neighbours in rounding, and so hold its vertices fast.
    most_stiffness: float = 1e4
    first_weighing: int = 4  # the step of the first new penalty
    weighing_growth: float = 1.6  # the factor to the step of the next

    # The sets.
    batch: int = 10  # steps between calls of the exact oracle, once they have doubled up to it
    new_sets: tuple[int, int] = (3, 20)  # that may join a cell at once: a typical cell's groups, within these
    ratios: tuple[float, float] = (0.87, 0.72)  # above which a set joins, and below which an idle one leaves
    crowded: int = 8  # groups in a typical cell, from which on the scout pays
    crowded_ratios: tuple[float, float] = (0.97, 0.9)
    scouting: int = 2  # steps between calls of the scout
    directions: int = 4  # of the scout, each with its opposite

    # The repair.
    steep_share: float = 0.05  # of the cells: a repair of more would take long, and mostly fail
    settling: int = 20  # the first steps, in which the iterate may be far off
    wild_theta: float = 1.5  # no repair mends a theta above this in those steps

    # When to end.
    finest: float = 1e-4  # tolerance: more digits would cost a first-order method too many steps
    rough: float = 0.02  # a caller who has enough still gets fields and an energy this near the optimum
    last_effort: float = 0.4  # of the tolerance, if that would be enough. It takes about twice the steps
    lag: float = 0.45  # the Lagrangian's distance from the optimum, over its lead on the primal energy
    patience: int = 300  # steps without a gain, beyond half of those before
    stuck: float = 0.005  # a solve that runs out of patience with a larger error has failed
    runaway: float = 1000.0  # so has one whose energy is this many times its dual value


SETTINGS = Settings()
# For a second attempt: softer needles, exacter projections, and no over-relaxation.
CAUTIOUS = Settings(most_stiffness=100.0, sweeps=20, settled=0.003, relaxation=1.0)
