"""The problem of each part of a domain that falls apart.

No network passes from one part to another, as `separation` confirms. So the cheapest network is the cheapest
one on each part, and the parts' bounds add up. A part's problem has all the rows, but only its own masses.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from .._base.types import Bools, Floats, Ints
from .evidence import EPS, NEGLIGIBLE, Evidence, require

# The arrays that each part has for itself. All others are the whole problem's, or follow from those.
PROOF = re.compile(r"witnesses|witness\d+_\w+|case_\w+|minorant")


def masses_on(own: Bools, supply: Floats, capacities: Floats | None) -> tuple[Floats, Floats | None, float]:
    """The masses of these rows, their capacities if those leave a choice, and the mass that has no way to go.

    The heaviest row takes what the rounding of sums leaves over.
    """
    masses = np.where(own, supply, 0.0)
    balance = math.fsum(masses)
    if abs(balance) <= min(len(supply) * EPS, NEGLIGIBLE) * np.abs(supply).sum():
        masses[np.abs(masses).argmax()] -= balance
        return masses, None, 0.0
    if capacities is None or balance * math.fsum(supply) < 0:
        return masses, None, abs(balance)
    capacities = np.where(own, capacities, 0.0)
    missing = abs(balance) - math.fsum(capacities)
    if missing > NEGLIGIBLE * np.abs(masses).sum():
        return masses, None, missing
    if np.count_nonzero(capacities) == 1:
        return masses - balance * (capacities > 0), None, 0.0
    return masses, capacities, 0.0


def parts_of(evidence: Evidence) -> Iterator[tuple[Evidence, Ints]]:
    """The evidence of each part that has a proof, and the cells that it has of the domain."""
    shared = {
        name: array
        for name, array in evidence.items()
        if not (PROOF.fullmatch(name) or name.startswith(("parts_", "places_", "pair_", "capacities")))
    }
    for label in np.unique(evidence["parts_rows"]).tolist():
        prefix, own = f"parts_{label}_", evidence["parts_rows"] == label
        proof = {name.removeprefix(prefix): evidence[name] for name in evidence if name.startswith(prefix)}
        if not proof:
            continue
        require(label >= 0 and all(map(PROOF.fullmatch, proof)), "a part states a problem of its own")
        cells = np.flatnonzero(evidence["parts_cells"] == label)
        yield shared | proof | _demand(evidence, own) | _mesh(evidence, cells) | _places(evidence, own), cells


def _demand(evidence: Evidence, own: Bools) -> Evidence:
    arrays: Evidence = {}
    if "stand_ins" in evidence:
        arrays["stand_ins"] = np.where(own[:, None], evidence["stand_ins"], evidence["terminals"])
    if "pair_mass" in evidence:
        pairs = own[evidence["pair_source"]]
        arrays |= {name: evidence[name][pairs] for name in ("pair_source", "pair_sink", "pair_mass")}
        return arrays | {"supply": np.where(own, evidence["supply"], 0.0)}
    supply, capacities, stranded = masses_on(own, evidence["supply"], evidence.get("capacities"))
    require(not stranded, "the masses of a part do not balance")
    return arrays | {"supply": supply} | ({} if capacities is None else {"capacities": capacities})


def _mesh(evidence: Evidence, cells: Ints) -> Evidence:
    """Nothing for a raster, which each part has whole."""
    if "domain_cells" not in evidence:
        return {}
    used, corners = np.unique(evidence["domain_cells"][cells], return_inverse=True)
    arrays = {
        "domain_points": evidence["domain_points"][used],
        "domain_cells": corners.reshape(len(cells), -1),
    }
    return arrays | {name: evidence[name][cells] for name in evidence.keys() & {"domain_costs"}}


def _places(evidence: Evidence, own: Bools) -> Evidence:
    if "places_rows" not in evidence or not (kept := own[evidence["places_rows"]]).any():
        return {}
    curves, corners = kept[evidence["places_parts"]], np.diff(evidence["places_start"])
    return {
        "places_points": evidence["places_points"][np.repeat(curves, corners)],
        "places_start": np.append(0, np.cumsum(corners[curves])),
        "places_parts": (np.cumsum(kept) - 1)[evidence["places_parts"][curves]],
        "places_rows": evidence["places_rows"][kept],
        "places_filled": evidence["places_filled"][kept],
    }
