"""That the arrays of a certificate have the types, shapes and ranges that the checker is made for."""

import re

import numpy as np

from .evidence import NEGLIGIBLE, Evidence, indices, norm, require, site_of_row
from .price import site_prices

# For each family of names: whether it holds reals, and its number of dimensions.
_ARRAYS = {
    r"scale|alpha": (True, 0),
    r"origin|supply|(pair|route|witness\d+)_mass": (True, 1),
    r"terminals|stand_ins|domain_points|witness\d+_(points|potentials)": (True, 2),
    r"witnesses": (False, 0),
    r"(pair|route|witness\d+)_(source|sink|start|edges|vertices|parents)|edge_cells": (False, 1),
    r"(domain|witness\d+)_cells": (False, 2),
}
_POSITIONS = re.compile(r"terminals|stand_ins|(domain|witness\d+)_points")
_MASSES = re.compile(r"supply|(pair|route|witness\d+)_mass")
_HEAVIEST = 1e150  # and its inverse the lightest mass, so that products and quotients of two stay in range


def check_form(evidence: Evidence) -> None:
    """Arrays with other names are for later releases, and are not looked at."""
    kind = evidence["kind"]
    require(not kind.ndim and kind in ("flat", "sphere", "mesh", "smooth"), "the kind of domain is unknown")
    for name, values in evidence.items():
        _check_array(name, values, evidence["origin"].size)
    terminals = evidence["terminals"]
    require(
        terminals.shape[1] in (2, 3) and 0 < len(terminals) == len(evidence["supply"]),
        "the certificate's terminals do not fit its coordinates",
    )
    require(evidence["scale"] > 0, "the certificate's coordinates are not local")
    _check_domain(evidence)
    _check_masses(evidence)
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


def _check_domain(evidence: Evidence) -> None:
    has_mesh = bool(evidence.keys() & {"domain_points", "domain_cells"})
    # A smooth surface is not triangulated where no network is needed.
    if evidence["kind"] == "mesh" or (evidence["kind"] == "smooth" and has_mesh):
        points, cells = evidence["domain_points"], evidence["domain_cells"]
        indices(cells, len(points), "the domain's cells")
        require(3 <= cells.shape[1] <= points.shape[1] + 1, "the domain's cells have the wrong shape")
        require(np.ptp(points, axis=0).max() > 1e-4, "the certificate's coordinates are not local")
        return
    require(not has_mesh, "the certificate holds a mesh of the domain, but its kind ignores it")
    if evidence["kind"] == "sphere":
        places = np.vstack([evidence["terminals"], evidence.get("stand_ins", evidence["terminals"])])
        require(
            places.shape[1] == 3 and not evidence["origin"].any() and (abs(norm(places) - 1) <= 1e-9).all(),
            "the certificate's terminals are not on a sphere about the origin",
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
