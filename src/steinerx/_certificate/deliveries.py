"""That a network without fixed pairs delivers the masses, and keeps to the capacities."""

import numpy as np

from .._base.types import Floats, Ints
from .evidence import NEGLIGIBLE, Coupling, Evidence, net_supply, require, site_room

# Of the total mass, over all sites together: what rounding leaves over is missing at two ends, or a few.
_UNDELIVERED = 4 * NEGLIGIBLE
_SHORT = "the coupling does not deliver the masses"
_OVER = "the coupling exceeds a capacity"


def check_capacities(evidence: Evidence) -> None:
    """Rows without a mass have them, and together they can take the balance."""
    capacities, supply = evidence["capacities"], evidence["supply"]
    require(
        capacities.dtype == np.float64
        and capacities.shape == supply.shape
        and (capacities >= 0).all()
        and not capacities[supply != 0].any()
        and "pair_mass" not in evidence,
        "the certificate's capacities do not fit its masses",
    )
    balance, crumb = abs(supply.sum()), NEGLIGIBLE * np.abs(supply).sum()
    require(balance > 10 * crumb, "the certificate has capacities, but no balance to share")
    require(site_room(evidence).sum() >= balance - crumb, "the capacities cannot take the balance")


def check_rows(evidence: Evidence, source: Ints, sink: Ints, mass: Floats, crumb: float) -> None:
    """For the claimed coupling: each row sends or receives its mass, and an outlet at most its capacity."""
    supply = evidence["supply"]
    capacities = evidence.get("capacities", np.zeros(len(supply)))
    sent, received = (np.bincount(end.astype(np.int64), mass, len(supply)) for end in (source, sink))
    if supply.sum() < 0:
        supply, sent, received = -supply, received, sent
    taken = np.where(capacities > 0, received, 0.0)
    require((taken <= capacities + crumb).all(), _OVER)
    missing = np.abs(sent - np.maximum(supply, 0)) + np.abs(received - taken - np.maximum(-supply, 0))
    require((missing <= crumb).all(), _SHORT)


def check_sites(evidence: Evidence, routes: Coupling) -> None:
    """The same for what the routes carry between the sites, where even the least mass must not be lost."""
    net, supply = net_supply(evidence), evidence["supply"]
    full = net - np.sign(supply.sum()) * site_room(evidence)
    low, high, carried = np.minimum(net, full), np.maximum(net, full), np.zeros(len(net))
    for (start, end), amount in routes.items():
        require(high[start] > 0 > low[end], _SHORT)
        carried[[start, end]] += amount, -amount
    total = np.abs(supply).sum()
    require(np.abs(carried - np.clip(carried, low, high)).sum() <= _UNDELIVERED * total, _SHORT)
    require(carried[np.maximum(low, -high) > NEGLIGIBLE * total].all(), _SHORT)
