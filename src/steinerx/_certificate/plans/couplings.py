"""Every way in which sources may serve sinks that an optimal network could need.

For fixed routes the cost is concave in the masses on them, so some optimal network has a coupling
that is a vertex of the transport polytope. A vertex's pairs form a forest. It has a leaf, whose one pair
carries all that is left at one of its ends; so taking any pair at its fullest, again and again,
reaches every vertex.
"""

from ..._base.types import Floats
from ..tolerances import NEGLIGIBLE
from ..values import Coupling

# These may only ever rise: a saved bound needs the checker to list as many couplings as its run did.
MAX_SITES = 12
MAX_COUPLINGS = 200


class _TooMany(Exception):
    pass


def all_couplings(supply: Floats) -> list[Coupling] | None:
    """The vertices of the transport polytope, or None where they exceed the limits above."""
    sources = [i for i, mass in enumerate(supply) if mass > 0]
    sinks = [i for i, mass in enumerate(supply) if mass < 0]
    if min(len(sources), len(sinks)) <= 1:
        ends = supply if len(sinks) == 1 else -supply
        return [{(s, t): float(max(ends[s], ends[t])) for s in sources for t in sinks}]
    if len(sources) + len(sinks) > MAX_SITES:
        return None
    crumb = NEGLIGIBLE * float(abs(supply).sum())
    known: dict[tuple[int, ...], list[Coupling]] = {}

    def vertices(left: list[float]) -> list[Coupling]:
        state = tuple(round(mass / crumb) for mass in left)
        if state not in known:
            found: dict[frozenset[tuple[int, int]], Coupling] = {}
            for s, t in [(s, t) for s in sources if left[s] for t in sinks if left[t]]:
                mass, rest = min(left[s], left[t]), list(left)
                for end in (s, t):
                    rest[end] = left[end] - mass if left[end] - mass > crumb else 0.0
                for others in vertices(rest):
                    found.setdefault(frozenset([(s, t), *others]), {(s, t): mass, **others})
                if len(found) > MAX_COUPLINGS:
                    raise _TooMany
            known[state] = list(found.values()) or [{}]
        return known[state]

    try:
        return vertices([abs(float(mass)) for mass in supply])
    except _TooMany:
        return None
