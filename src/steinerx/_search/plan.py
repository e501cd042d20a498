"""The transport problem in which some sinks need not be filled."""

import numpy as np

from .._base.highs import run, silent_highs
from .._base.types import Bools, Floats, never
from .._model.demand import Demand

_FORBIDDING = 1e3  # times the dearest rate: what a pair costs that may not be used


def cheapest_plan(rates: Floats, left: Floats, room: Floats, is_outlet: Bools) -> tuple[Floats, Floats]:
    """The amounts (sources, sinks) of least cost, and the dual value of each sink, its *toll*.

    Each source sends all that it has ``left``. A sink takes its ``room``, or if it is an outlet at most that.
    A pair with an infinite rate is used only if nothing else will do.

    Raises:
        SolverError: HiGHS failed.
    """
    (sources, sinks), total, is_open = rates.shape, left.sum(), np.isfinite(rates)
    rates = np.where(is_open, rates, _FORBIDDING * (np.abs(rates[is_open]).max(initial=0) or 1.0))
    nearest = left[:, None] * (rates.argmin(axis=1)[:, None] == np.arange(sinks))
    if is_outlet.all() and (nearest.sum(axis=0) <= room).all():
        return nearest, np.zeros(sinks)

    unit = float(np.abs(rates.min(axis=1)) @ left / total) or float(np.abs(rates).max()) or 1.0
    solver, nothing = silent_highs(), np.zeros(0, np.int32)
    solver.setOptionValue("solver", "simplex")
    solver.setOptionValue("presolve", "off")
    most = np.r_[left, room] / total
    least = np.where(np.r_[np.zeros(sources, bool), is_outlet], -np.inf, most)
    solver.addRows(len(most), least, most, 0, nothing, nothing, np.zeros(0))
    count = rates.size
    rows = (np.indices(rates.shape).reshape(2, -1).T + np.array([0, sources])).ravel().astype(np.int32)
    limits, starts = (np.zeros(count), np.full(count, np.inf)), np.arange(0, 2 * count, 2, dtype=np.int32)
    solver.addCols(count, rates.ravel() / unit, *limits, 2 * count, starts, rows, np.ones(2 * count))
    run(solver, never)
    solution = solver.getSolution()
    amounts = np.maximum(np.reshape(solution.col_value, rates.shape), 0) * total
    return amounts, -unit * np.array(solution.row_dual[sources:])


def settled_by_transport(table: Floats, demand: Demand) -> Demand:
    """With the balance shared as a linear price would have it, for the distances in ``table``."""
    if demand.capacity is None:
        return demand
    sign, room = np.sign(demand.balance), demand.room
    supply = sign * demand.supply
    sources, fixed, outlets = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0), np.flatnonzero(room)
    sinks = np.r_[fixed, outlets]
    amounts, _ = cheapest_plan(
        table[np.ix_(sources, sinks)],
        supply[sources],
        np.r_[-supply[fixed], room[outlets]],
        np.arange(len(sinks)) >= len(fixed),
    )
    taken = np.zeros(len(supply))
    taken[outlets] = amounts.sum(axis=0)[len(fixed) :]
    return demand.settled(demand.supply - sign * taken)
