"""Refusing a demand that the graph cannot carry."""

from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError
from .._base.types import Ints
from .._base.values import listing, quote
from .instance import Instance
from .masses import is_balanced


def check_reachable(instance: Instance, names: Sequence[str]) -> None:
    """Raise `InputError`, naming the terminals that are cut off."""

    def named(rows: Ints) -> str:
        distinct = [quote(names[row]) for row in np.unique(rows)]
        return f"terminal{'s' if len(distinct) > 1 else ''} {listing(distinct)}"

    supply, paths = instance.demand.supply, instance.demand.fixed_paths()
    part = instance.graph.component[instance.terminals]
    remedy = "add edges that join them, or leave them out"
    if paths is None:
        masses, scale = instance.exact
        # The part with the largest terminal is balanced once all the others are.
        parts = [np.flatnonzero((part == each) & (supply != 0)) for each in np.unique(part)]
        nets = [sum(masses[row] for row in rows) for rows in parts]
        uneven = [
            (rows, net)
            for rows, net in zip(parts, nets, strict=True)
            if not is_balanced(net, sum(abs(masses[row]) for row in rows))
        ]
        if any(instance.by_size[0] not in rows for rows, _ in uneven):
            rows, net = uneven[0]
            raise InputError(
                f"the rest of the terminals cannot be reached from {named(rows)}, where the masses sum "
                f"to {net / scale:.6g}; add edges that join them, or balance the masses"
            )
    elif (cut := part[paths.source] != part[paths.sink]).any():
        raise InputError(
            f"{named(paths.sink[cut])} cannot be reached from {named(paths.source[cut])}; {remedy}"
        )
