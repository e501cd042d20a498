"""Fitting a concave price below one with steps, since only a concave price can be proven with."""

from .._model.budget import Budget
from .._model.price import Price
from .._model.price_fit import fit_to_rivals
from . import subsets
from .incumbent import Incumbent
from .instance import Design, Instance


def first_incumbent(instance: Instance, budget: Budget) -> Incumbent:
    """Its minorant is near the true price for the flows of the best networks that a quick search finds."""
    price, deadline = instance.demand.price, budget.elapsed + budget.remaining / 10
    if price.is_concave:
        return Incumbent(instance, price.minorant)
    found: list[Design | None] = []

    def stop() -> bool:
        return budget() or budget.elapsed > deadline

    def search(minorant: Price, known: Design | None) -> Design:
        trial = Incumbent(instance, minorant)
        trial.offer(known)
        trial.guess(stop)
        if subsets.is_affordable(instance) and subsets.seconds(instance) < 0.5:
            trial.offer(subsets.best_forest(trial.instance, stop)[0])
        found.append(trial.true_design)
        return trial.design

    minorant, design = fit_to_rivals(
        price, search=search, load=lambda design: (design.flow, design.lengths), accuracy=1e-3, stop=stop
    )
    best = Incumbent(instance, minorant)
    for each in design, *found:
        best.offer(each)
    best.polish_at_true_price(budget)
    if subsets.is_affordable(instance):
        # With steps the table's value is no bound, since a flow that splits may cost less than any forest.
        best.offer(subsets.best_forest(instance, budget)[0])
    return best
