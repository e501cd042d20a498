"""The relaxation as a conic programme: its unknowns, its objective, and the plan's constraints.

    maximise    sum_known mass x fall of its potential  +  sum_j left_j a_j  -  sum_k room_k toll_k
                  +  sum_cuts surplus x d
    subject to  a_j - toll_k <= rate_jk  for each pair that may be used,    toll_k >= 0  at an outlet,
                d <= the fall of a cut's potential, for each pair that leaves the cut

An inequality is one side of a wide interval, so that it is a cone like the others: toll_k = b_k + width, with
|a_j - b_k - rate_jk| <= width  and, at an outlet,  |b_k| <= width.  Likewise d is kept plus the width.
"""

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..._model.discretisation import Discretisation
from ..._model.plans import Plans

_WIDTH = 3.0  # times the dearest rate to expect


class PlanProgramme:
    """For a total mass of 1. The unknowns are each vertex's potentials per unit of mass, then a, b and d.

    Attributes:
        mass: of each potential, and then of the largest sink, which has none.
        sides: where the sources begin among those, where the lesser sinks do, and where the cuts do.
        pairs: the source and the sink of each of the first constraints.
        columns, factors: the constraints, a row each.
    """

    def __init__(
        self,
        plans: Plans,
        space: Discretisation,
        *,
        cuts: Bools,
        starts: Ints,
        ends: Ints,
        grounded: Ints,
        dearest_rate: float,
    ) -> None:
        """``starts`` and ``ends`` are the vertices of the sources and of the sinks."""
        sources, sinks = np.flatnonzero(plans.left), np.append(plans.lesser_sinks, plans.room.argmax())
        mass = np.r_[plans.masses(both_sides=True), plans.surplus(cuts), plans.room.max()]
        first, last = len(plans.known), len(plans.known) + len(sources)
        first_cut = last + len(sinks) - 1
        self.sides = first, last, first_cut
        self.total = float(mass[:last].sum())
        self.mass, self.count, self.width = mass / self.total, len(mass) - 1, _WIDTH * dearest_rate
        a = space.size * self.count + np.arange(len(sources))
        b = a[-1] + 1 + np.arange(len(sinks))
        d = b[-1] + 1 + np.arange(len(cuts))

        self._on_mesh, self.load = a[0], np.zeros(b[-1] + 1 + len(cuts))
        for g, (source, sink, _) in enumerate(plans.known):
            self.load[np.array([starts[source], ends[sink]]) * self.count + g] = self.mass[g], -self.mass[g]
        self.load[a], self.load[d] = self.mass[first:last], self.mass[first_cut:-1]
        self.load[b] = -np.append(self.mass[last:first_cut], self.mass[-1])

        j, k = np.nonzero(~plans.unused[np.ix_(sources, sinks)])
        self.pairs = sources[j], sinks[k]
        start, end = starts[sources[j]] * self.count, ends[sinks[k]] * self.count
        has_own = k < len(sinks) - 1
        u, w = first + j, np.where(has_own, last + k, 0)
        columns = np.c_[a[j], b[k], start + u, end + u, start + w, end + w]
        factors = np.array([1.0, -1, -1, 1, -1, 1]) * np.c_[np.ones((len(j), 4)), has_own, has_own]
        outlets = b[plans.is_outlet[sinks]]
        cut, pair = np.nonzero(cuts[:, sources[j]] & ~cuts[:, len(plans.left) + sinks[k]])
        falls = np.c_[d[cut], start[pair] + first_cut + cut, end[pair] + first_cut + cut]
        self.columns = np.vstack([columns, np.repeat(outlets[:, None], 6, axis=1), np.tile(falls, 2)])
        self.factors = np.vstack(
            [factors, np.tile(np.eye(6)[0], (len(outlets), 1)), np.tile([1, -1, 1, 0, 0, 0], (len(cut), 1))]
        )

        self.pinned = np.zeros(len(self.load), dtype=bool)
        zeros = grounded if len(grounded) else ends[sinks[-1:]]
        self.pinned[zeros[:, None] * self.count + np.arange(self.count)] = True
        self.pinned[b[-1]] = not len(outlets)

    def value(self, unknowns: Floats) -> float:
        return float(self.load @ unknowns - self.width * self.mass[self.sides[1] :].sum())

    def cut_values(self, unknowns: Floats) -> Floats:
        """What each cut's potential adds, to within the solver's tolerance."""
        surplus = self.mass[self.sides[2] : -1]
        return surplus * (unknowns[len(unknowns) - len(surplus) :] - self.width)

    def potentials(self, unknowns: Floats) -> Floats:
        """(vertices, potentials)."""
        return unknowns[: self._on_mesh].reshape(-1, self.count)
