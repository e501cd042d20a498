"""A tree of cases and its witnesses, as the values that the checker takes."""

from dataclasses import replace

import numpy as np

from .._base.types import Bools, Floats
from .._certificate import values as stated
from .._certificate.bound import witness_value
from .._certificate.kernel.inequality import Each
from .._certificate.plans.cases import CaseRates, share_proven
from .._model.plans import Plans
from .._model.runs import Runs
from .case import Case, Witness
from .sharing import plan_at

MOST_POTENTIALS = 50_000  # a witness with more values keeps them in runs


def with_potentials(mesh: stated.Witness, potentials: Floats | Runs) -> stated.Witness:
    if not isinstance(potentials, Runs):
        return replace(mesh, potentials=potentials)
    return replace(
        mesh, runs=stated.Runs(start=potentials.start, first=potentials.first, values=potentials.values)
    )


def case_witness(
    problem: stated.Problem,
    plans: Plans,
    *,
    mesh: stated.Witness,
    potentials: Floats | Runs,
    mass: Floats,
    cuts: Bools | None,
    scale: float,
    each: Each = map,
) -> Witness:
    """For potentials of these masses, and perhaps of sinks and cuts, on that mesh."""
    if potentials.shape[1] > len(mass):
        mass = plans.masses(both_sides=True)
    cuts = cuts if cuts is not None and len(cuts) else None
    if cuts is not None:
        mass = np.append(mass, plans.surplus(cuts))
    if isinstance(potentials, Runs) and np.prod(potentials.shape) > MOST_POTENTIALS:
        roles = potentials.order
    else:
        roles, potentials = np.arange(len(mass)), np.asarray(potentials)
    fills = np.array([fill[:2] for fill in plans.fills], dtype=np.int32).reshape(-1, 2)
    case = stated.Case(fills=fills, roles=roles.astype(np.int32), amounts=mass[roles], level=0.0, cuts=cuts)
    witness = replace(with_potentials(mesh, potentials), case=case)

    rates = CaseRates(problem, witness)
    tolls = plan_at(plans, rates.rates)[1]
    level = max(_least(rates, plans, tolls) * (1 - 1e-11), 0.0)  # two machines' sums may differ
    witness = replace(witness, case=replace(case, level=level))
    value = witness_value(problem, witness, each)
    return _with_tolls(Witness(witness, value, 0.0, rates=rates), plans, tolls, scale)


def inherited(witness: Witness | None, plans: Plans, scale: float) -> Witness | None:
    """What a witness proves for a case within its own, which is never less."""
    if witness is None or witness.rates is None or witness.tolls is None:
        return None
    choices = witness.tolls, plan_at(plans, witness.rates.rates)[1]
    return max(
        (_with_tolls(witness, plans, tolls, scale) for tolls in choices), key=lambda found: found.bound
    )


def _with_tolls(witness: Witness, plans: Plans, tolls: Floats, scale: float) -> Witness:
    assert witness.rates is not None and witness.stated.case is not None
    share = share_proven(_least(witness.rates, plans, tolls), float(witness.stated.case.level))
    return replace(witness, tolls=tolls, bound=witness.value * share * scale)


def _least(rates: CaseRates, plans: Plans, tolls: Floats) -> float:
    """The checker fills the pairs of this case for itself, from those of the witness on."""
    checked = rates.plans
    for source, sink, _ in plans.fills[len(checked.fills) :]:
        checked = checked.filled(source, sink)
    return rates.least(replace(checked, barred=plans.barred), tolls)


def stated_proof(cases: Case | None) -> stated.Proof:
    """The leaves name their witnesses by their places in ``cases.witnesses``."""
    witnesses = tuple(witness.stated for witness in cases.witnesses) if cases else ()
    if cases is None or cases.plans is None or not witnesses:
        return stated.Proof(witnesses=witnesses)
    number = {witness: k for k, witness in enumerate(witnesses)}
    used, no_tolls = [leaf.witness for leaf in cases.leaves()], np.zeros(len(cases.plans.room))
    tree = stated.CaseTree(
        pairs=np.array([case.pair or (-1, -1) for case in cases], dtype=np.int32),
        witnesses=np.array([number[own.stated] if own else -1 for own in used], dtype=np.int32),
        tolls=np.array([own.tolls if own else no_tolls for own in used]),
    )
    return stated.Proof(witnesses=witnesses, tree=tree)
