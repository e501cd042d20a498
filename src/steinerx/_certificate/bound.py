"""The lower bound that a certificate proves: the kernel's inequality, with each reduction applied to it."""

import numpy as np

from .ground.base import distances
from .ground.kinds import ground_of
from .kernel.inequality import Each, load, proven_value
from .plans.cases import CaseRates, tree_bound
from .plans.couplings import all_couplings
from .plans.distances import any_coupling_bound, classical_bound, nearest_sink
from .price.stated import minorant_of, price_of, site_prices
from .tolerances import BOUND_MARGIN, EPS
from .values import Coupling, Problem, Proof, Witness


def witness_value(problem: Problem, witness: Witness, each: Each = map) -> float:
    """What the witness proves for its own paths, in local units.

    ``each`` may share the work out among threads. The value does not depend on it.
    """
    price, loaded = minorant_of(problem), load(problem, witness, each)
    if witness.case is None:
        return proven_value(loaded, ground_of(problem).fit(loaded), price)
    rates = CaseRates(problem, witness)
    return proven_value(loaded, ground_of(problem).fit(loaded), price, rates.largest_ratio)


def proven_bound(problem: Problem, proof: Proof, values: list[float] | None = None) -> float:
    """No network for the problem costs less, in the input's units.

    ``values`` are the results of `witness_value`, for a caller who has them already.
    """
    if values is None:
        values = [witness_value(problem.as_solved, witness) for witness in proof.witnesses]
    bound = _best_bound(problem.as_solved, proof, values)
    if (
        problem.stand_ins is not None
    ):  # a network for the terminals, with an edge to each stand-in, serves those
        moves = distances(problem.domain, problem.terminals, problem.stand_ins)
        moves = moves * ground_of(problem).largest_cost
        bound = max(bound - float(site_prices(problem) @ moves), _best_bound(problem, Proof(), []))
    return max(float(bound * problem.domain.scale - _rounding_allowance(problem)), 0.0)


def _best_bound(problem: Problem, proof: Proof, values: list[float]) -> float:
    """In local units, from those witnesses and from the distances between the terminals."""
    price, ground = minorant_of(problem), ground_of(problem)
    by_cases = [tree_bound(problem, proof.tree, proof.witnesses, values)] if values and proof.tree else []
    if problem.capacities is not None:
        return max([*by_cases, nearest_sink(problem, ground)]) * (1 - BOUND_MARGIN)
    valued = [
        (each.paths, 0.0 if each.case else value) for each, value in zip(proof.witnesses, values, strict=True)
    ]
    for_paths = [(problem.coupling(paths), value) for paths, value in valued if paths]

    def bound_for(coupling: Coupling) -> float:
        best = classical_bound(problem, ground, coupling)
        for paths, value in for_paths:  # more paths, or heavier ones, never cost less
            if paths.keys() <= coupling.keys():
                share = min(1.0, *(coupling[ends] / m for ends, m in paths.items()))
                best = max(best, value * price.share_kept(share))
        return best

    if problem.pairs:
        return bound_for(problem.coupling(problem.pairs)) * (1 - BOUND_MARGIN)
    bounds = [value for paths, value in valued if not paths] + by_cases
    couplings = all_couplings(problem.net_supply)
    if couplings is not None:
        bounds.append(min(map(bound_for, couplings)))
    if couplings is None or len(couplings) > 1:  # so that a saved bound survives a rise in their limit
        bounds.append(any_coupling_bound(problem, ground))
    return max(bounds) * (1 - BOUND_MARGIN)


def _rounding_allowance(problem: Problem) -> float:
    """What the rounding of the terminals, the masses and the network's points can be worth."""
    domain, used = problem.domain, site_prices(problem) > 0
    places = np.vstack([problem.terminals[used], problem.solved_terminals[used]])
    offset = EPS * np.abs(domain.origin).max()
    if domain.kind == "flat":  # there any other point may lie where it was rounded to
        offset = min(offset, problem.input_terminals()[1][used].max(initial=0))
    moved = offset + EPS * domain.scale * np.abs(places).max(initial=0)
    moved *= ground_of(problem).largest_cost
    total = (problem.pairs.mass if problem.pairs else np.abs(problem.net_supply)).sum()
    return float(2 * len(used) * price_of(problem)(total) * moved)
