"""The numbers that steer a run. They change its speed and where it ends, and never what a bound proves."""

from dataclasses import dataclass


@dataclass
class Tuning:
    # Searching again
    hints: int = 60  # points of the flux: more would slow the search's table of distances
    most_unresolved: float = 0.02  # of the energy: a flux that misses more of the ground gives no hints
    crowd: int = 300  # sites, from which on a search is so slow that the second waits for two rounds
    fitting_time: float = 0.1  # of the time limit, for the concave price below a catalogue
    gap_below_steps: float = 0.005  # to that price's cost, where the steps rule out the gap asked for

    # Solving
    exact: float = 1e-7  # the tolerance in the last round that the caller allows
    roughest: float = 0.01  # tolerance: beyond that the energy no longer shows where to refine
    many_paths: int = 12  # with a linear price, past this one potential serves them all
    large_mesh: int = 20_000  # cells, from which on the solver is likely to take a start
    longest_last_check: float = 1.0  # seconds that Ctrl-C waits for the check of a round's bound

    # Local supports
    unrestricted_paths: int = 12  # up to which a run of one round solves the relaxation itself
    cheap_step: float = 0.01  # seconds: below this, a restriction saves nothing worth having
    first_step: float = 0.06  # of a step's allowance, to end the first round in a tenth of the time limit
    first_reach: float = 1.4  # costs a random plane problem about 0.1% of its bound
    useful_reach: float = 1.0  # below this the restriction costs more than a finer mesh gains
    least_reach: float = 0.2
    widening: float = 1.3  # of the reach. The groups in a cell change by about its square
    narrowing: float = 1.12
    slow_round: float = 0.75  # of the last gap: if a round leaves more, the reach widens

    # Refining
    growth: float = 2.2  # of the cells, from round to round
    least_growth: float = 1.3
    gap_for_the_mesh: float = 0.75  # of the gap asked for: the solver's tolerance takes the rest
    next_gain: float = 0.75  # of the last round's, for as many times the cells
    long_trail: int = 64  # times the first mesh's cells, after which the rate of convergence is known
    rivals_round: int = 2  # most runs are over by then, and are spared the search for near ties
    rivals_sites: int = 12  # at most

    # Branching
    most_sites_to_split: int = 25  # with more, one known pair changes too little
    loose: float = 3.0  # times the mesh's own gap: a case with a wider one is split
    first_branching: int = 4000  # solves times their potentials squared. It doubles in each of four rounds
    cut_gain: float = 0.1  # of what was open: while new cuts close more, they come before a split

    # The other elements
    extra_rounds: int = 6  # at most, once the bound needs no more
    least_estimate_cells: int = 600  # on fewer, the energy is too far off to say where to refine
    first_estimate_step: float = 0.2  # as ``first_step``
    estimate_growth: float = 1.6
    terminal_weight: float = 30  # of a terminal's cells, whose error nothing cancels as it does along a line


TUNING = Tuning()
