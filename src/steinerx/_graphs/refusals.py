"""Refusing a demand that the graph cannot carry, or that depends on the last digits of its masses."""

from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._base.values import listing, quote
from .forests import conserved_masses
from .instance import RESOLUTION, Design, Instance, is_balanced


def check_ratio(supply: Floats, names: Sequence[str]) -> None:
    """Where masses can cancel, each must stand well clear of the rounding of the others."""
    sizes, ratio = np.abs(supply), RESOLUTION / 10
    row = int(np.argmin(np.where(sizes > 0, sizes, np.inf)))
    if sizes[row] * ratio < sizes.sum():
        raise InputError(
            f"the mass of terminal {quote(names[row])}, {supply[row]:g}, is lost in the rounding of the "
            f"others; with several sources and sinks, keep the ratio of their absolute sum to each mass "
            f"below {ratio:g}, or give pairs"
        )


def check_reachable(instance: Instance, names: Sequence[str]) -> None:
    """Name the terminals that are cut off."""

    def named(rows: Ints) -> str:
        distinct = [quote(names[row]) for row in np.unique(rows)]
        return f"terminal{'s' if len(distinct) > 1 else ''} {listing(distinct)}"

    supply, paths = instance.demand.supply, instance.demand.fixed_paths()
    part = instance.graph.component[instance.terminals]
    if paths is None:
        masses, scale = instance.exact
        parts = [np.flatnonzero((part == each) & (supply != 0)) for each in np.unique(part)]
        sums = [
            (rows, sum(masses[row] for row in rows), sum(abs(masses[row]) for row in rows)) for rows in parts
        ]
        uneven = [(rows, net) for rows, net, gross in sums if not is_balanced(net, gross)]
        # The part with the largest terminal is balanced once all the others are.
        if any(instance.by_size[0] not in rows for rows, _ in uneven):
            rows, net = uneven[0]
            raise InputError(
                f"the rest of the terminals cannot be reached from {named(rows)}, where the masses sum "
                f"to {net / scale:.6g}; add edges that join them, or balance the masses"
            )
    elif (cut := part[paths.source] != part[paths.sink]).any():
        raise InputError(
            f"{named(paths.sink[cut])} cannot be reached from {named(paths.source[cut])}; "
            "add edges that join them, or leave them out"
        )


def check_digits(design: Design) -> None:
    """Refuse a cost that underflows, a flow that may be rounding, and a rounding that may be a flow."""
    instance = design.instance
    if design.cost < 1e-280 and design.lengths.any():
        raise InputError("the network costs less than 1e-280; scale up the weights or the masses")
    if not instance.free:
        return
    sizes = np.abs(instance.demand.supply[instance.demand.supply != 0])
    (masses, scale), conserved = instance.exact, conserved_masses(design)
    unrounded = scale == 1 and sizes.max() <= 2**53  # whole numbers that a double holds exactly
    remainder = max(abs(masses[row] - conserved[row]) for row in instance.by_size[1:]) / scale
    least = design.flow.min(initial=np.inf)
    # So large a remainder may be one of the smallest mass's own digits, and so small a flow may be the
    # noise of a computation that made the masses.
    is_dropped = remainder > (0 if unrounded else 1e-9 * sizes.min())
    if is_dropped or (not unrounded and least < min(1e-14 * sizes.sum(), sizes.min() / 2)):
        raise InputError(
            f"some masses cancel but for {remainder if is_dropped else least:.3g}, which could be rounding "
            "or a flow to carry; round them so that they cancel, or give pairs to carry it"
        )
