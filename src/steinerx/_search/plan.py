"""The transport problem in which some sinks need not be filled."""

import numpy as np

from .._base.transport import Transport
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
    transport = Transport(np.r_[left, -room], unit, np.r_[np.zeros(sources, bool), is_outlet])
    transport.add_arcs(np.indices(rates.shape).reshape(2, -1).T + np.array([0, sources]), rates.ravel())
    solution = transport.solve(never)
    assert solution is not None
    amounts, potentials = solution
    return amounts.reshape(rates.shape), potentials[sources:]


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
