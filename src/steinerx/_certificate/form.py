"""That the arrays of a certificate have the types, shapes and ranges that the checker is made for."""

import re

import numpy as np

from .deliveries import check_capacities
from .evidence import NEGLIGIBLE, Evidence, indices, require, site_of_row
from .grounds import ground_of
from .price import site_prices

# For each family of names: whether it holds reals, and its number of dimensions.
_ARRAYS = {
    r"scale|alpha": (True, 0),
    r"origin|supply|(pair|route|witness\d+)_mass": (True, 1),
    r"terminals|stand_ins|domain_points|witness\d+_(points|potentials)": (True, 2),
    r"witness\d+_run_values": (True, 1),
    r"witness\d+_run_(start|first)": (False, 1),
    r"witnesses": (False, 0),
    r"witness\d+_level": (True, 0),
    r"witness\d+_amounts": (True, 1),
    r"case_tolls": (True, 2),
    r"case_witnesses|witness\d+_roles": (False, 1),
    r"case_pairs|witness\d+_fills": (False, 2),
    r"(pair|route|witness\d+)_(source|sink|start|edges|vertices|parents)|edge_cells": (False, 1),
    r"(domain|witness\d+)_cells": (False, 2),
    r"parts_(rows|cells|triangles)": (False, 1),
    r"parts_points": (True, 2),
}
_POSITIONS = re.compile(r"terminals|stand_ins|domain_points")
_MASSES = re.compile(r"supply|(pair|route|witness\d+)_mass")
_HEAVIEST = 1e150  # and its inverse the lightest mass, so that products and quotients of two stay in range


def check_form(evidence: Evidence) -> None:
    """Arrays with other names are for later releases, and are not looked at."""
    ground = ground_of(evidence)
    for name, values in evidence.items():
        _check_array(re.sub(r"^parts_\d+_", "", name), values, evidence["origin"].size)
    terminals = evidence["terminals"]
    require(
        terminals.shape[1] in (2, 3) and 0 < len(terminals) == len(evidence["supply"]),
        "the certificate's terminals do not fit its coordinates",
    )
    require(evidence["scale"] > 0, "the certificate's coordinates are not local")
    ground.check_form()
    _check_masses(evidence)
    if "capacities" in evidence:
        check_capacities(evidence)
    if "stand_ins" in evidence:
        stand_ins, site = evidence["stand_ins"], site_of_row(evidence)
        idle = site_prices(evidence)[site] == 0
        require(
            np.array_equal(stand_ins, stand_ins[site]) and np.array_equal(stand_ins[idle], terminals[idle]),
            "the certificate's stand-ins do not fit its terminals",
        )


def _check_array(name: str, values: np.ndarray, coordinates: int) -> None:
    for pattern, (real, dimensions) in _ARRAYS.items():
        if not re.fullmatch(pattern, name):
            continue
        require(values.ndim == dimensions, f"the certificate's {name} has the wrong shape")
        if real:
            require(
                values.dtype.kind == "f" and values.dtype.itemsize == 8 and np.isfinite(values).all(),
                f"the certificate's {name} must hold finite numbers in double precision",
            )
        else:
            require(values.dtype.kind in "iu", f"the certificate's {name} must hold integers")
    if _POSITIONS.fullmatch(name):
        require(values.shape[1] == coordinates, f"the certificate's {name} do not fit its coordinates")
    if _MASSES.fullmatch(name):
        sizes = np.abs(values[values != 0])
        require(
            ((sizes > 1 / _HEAVIEST) & (sizes < _HEAVIEST)).all(), f"the certificate's {name} is out of range"
        )


def _check_masses(evidence: Evidence) -> None:
    """No mass hides in the rounding of the others, since at a small alpha it costs nearly as much."""
    supply = evidence["supply"]
    if not evidence.keys() & {"pair_source", "pair_sink", "pair_mass"}:
        sizes = np.abs(supply)
        require(
            (sizes[sizes > 0] >= 99 * NEGLIGIBLE * sizes.sum()).all(),
            f"a mass is under {100 * NEGLIGIBLE:g} of the total, which rounding would lose",
        )
        return
    sent, received = (
        np.bincount(indices(evidence[end], len(supply), "rows"), evidence["pair_mass"], len(supply))
        for end in ("pair_source", "pair_sink")
    )
    require(
        (np.abs(sent - received - supply) <= NEGLIGIBLE * (sent + received)).all(),
        "the masses are not those of the pairs",
    )
