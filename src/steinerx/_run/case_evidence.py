"""A tree of cases and its witnesses, as the arrays that the checker reads."""

from dataclasses import replace

import numpy as np

from .._base.types import Bools, Floats
from .._certificate.bound import witness_value
from .._certificate.cases import CaseWitness, share_proven
from .._certificate.evidence import Each, Evidence
from .._certificate.plans import Plans
from .._model.runs import Runs
from .case import Case, Witness
from .sharing import plan_at

_MARGIN = 1e-11  # of a level: what may differ between two machines' sums
_MOST_NUMBERS = 50_000  # of potentials: a witness with more keeps them in runs


def case_witness(
    problem: Evidence,
    plans: Plans,
    *,
    mesh: Evidence,
    potentials: Floats | Runs,
    mass: Floats,
    cuts: Bools | None,
    scale: float,
    each: Each = map,
) -> Witness:
    """For potentials of these masses, and perhaps of sinks and cuts, on the mesh whose arrays are given."""
    arrays = mesh | {"fills": np.array([fill[:2] for fill in plans.fills], dtype=np.int32).reshape(-1, 2)}
    if potentials.shape[1] > len(mass):
        mass = plans.masses(both_sides=True)
    if cuts is not None and len(cuts):
        arrays["cuts"], mass = cuts, np.append(mass, plans.surplus(cuts))
    if isinstance(potentials, Runs) and np.prod(potentials.shape) > _MOST_NUMBERS:
        roles = potentials.order
        arrays |= {
            "run_start": potentials.start,
            "run_first": potentials.first,
            "run_values": potentials.values,
        }
    else:
        roles = np.arange(len(mass))
        arrays["potentials"] = np.asarray(potentials)
    arrays |= {"roles": roles.astype(np.int32), "amounts": mass[roles]}

    rates = CaseWitness(problem | arrays, "")
    tolls = plan_at(plans, rates.rates)[1]
    arrays["level"] = np.array(max(rates.least(plans, tolls) * (1 - _MARGIN), 0.0))
    value = witness_value(problem | arrays, "", each)
    return _with_tolls(Witness(arrays, value, 0.0, rates=rates), plans, tolls, scale)


def inherited(witness: Witness | None, plans: Plans, scale: float) -> Witness | None:
    """What a witness proves for a case within its own, which is never less."""
    if witness is None or witness.rates is None or witness.tolls is None:
        return None
    choices = witness.tolls, plan_at(plans, witness.rates.rates)[1]
    return max(
        (_with_tolls(witness, plans, tolls, scale) for tolls in choices), key=lambda found: found.bound
    )


def _with_tolls(witness: Witness, plans: Plans, tolls: Floats, scale: float) -> Witness:
    assert witness.rates is not None
    share = share_proven(witness.rates.least(plans, tolls), float(witness.arrays["level"]))
    return replace(witness, tolls=tolls, bound=witness.value * share * scale)


def tree_arrays(cases: Case) -> Evidence:
    """The leaves name their witnesses by their places in ``cases.witnesses``."""
    if cases.plans is None or not (witnesses := cases.witnesses):
        return {}
    number = {id(witness.arrays): k for k, witness in enumerate(witnesses)}
    used, no_tolls = [leaf.witness for leaf in cases.leaves()], np.zeros(len(cases.plans.room))
    return {
        "case_pairs": np.array([case.pair or (-1, -1) for case in cases], dtype=np.int32),
        "case_witnesses": np.array([number[id(own.arrays)] if own else -1 for own in used], dtype=np.int32),
        "case_tolls": np.array([own.tolls if own else no_tolls for own in used]),
    }
