"""Seeded terminals in degrees and in projections, against the best star of pyproj's geodesics."""

import numpy as np
import pytest
import shapely
from geodesy import geodesics, per_unit, true_cost
from pyproj import CRS, Transformer
from scipy.optimize import minimize
from whole_runs import solve

# Each with the longitudes and the latitudes that the terminals are drawn about.
SYSTEMS = [
    ("EPSG:4326", (-180, 180), (-85, 85)),
    ("EPSG:4326", (175, 185), (-10, 10)),
    ("IAU_2015:49901", (0, 300), (-60, 60)),  # Mars
    ("EPSG:3857", (-150, 150), (-70, 70)),
    ("EPSG:5070", (-120, -70), (25, 49)),
    ("EPSG:3035", (-10, 35), (35, 68)),
    ("EPSG:2263", (-84, -80), (30, 35)),  # in feet, and far from its zone
    ("EPSG:32633", (26, 32), (40, 60)),
    ("ESRI:54009", (60, 120), (30, 55)),  # Mollweide's
]


def drawn(seed):
    """Two or three terminals, up to a hundred metres or to a thousand kilometres apart."""
    rng = np.random.default_rng([24, seed])
    crs, *ranges = SYSTEMS[seed % len(SYSTEMS)]
    degrees = rng.uniform(*np.transpose(ranges)) + 10 ** rng.uniform(-3, 0.6) * rng.uniform(-1, 1, (3, 2))
    forward = Transformer.from_crs(CRS(crs).geodetic_crs, crs, always_xy=True)
    points = np.transpose(forward.transform(*degrees.T))[: rng.integers(2, 4)]
    return crs, points, rng.choice([0, 0.5]), rng.choice(["open", "region", "avoid"])


def best_star(crs, points, alpha):
    prices = np.append(np.ones(len(points) - 1), (len(points) - 1) ** alpha)
    centre, size = points.mean(axis=0), np.ptp(points, axis=0).max()

    def cost(hub):
        return prices @ geodesics(crs, points, np.broadcast_to(hub, points.shape)) / per_unit(crs)

    scale = cost(centre)
    options = {"xatol": 1e-5, "fatol": 1e-9, "initial_simplex": [(0, 0), (0.1, 0), (0, 0.1)]}
    found = minimize(
        lambda step: cost(centre + size * step) / scale, (0, 0), method="Nelder-Mead", options=options
    )
    return min(found.fun * scale, *map(cost, points))


def check(seed):
    crs, points, alpha, ground = drawn(seed)
    low, high, size = points.min(axis=0), points.max(axis=0), np.ptp(points, axis=0).max()
    keywords = {
        "open": {},
        "region": {"on": shapely.box(*(low - size / 4), *(high + size / 4))},
        "avoid": {"avoid": shapely.box(*(high + size / 8), *(high + size / 4))},
    }[ground]
    result, optimum = solve(points, crs=crs, alpha=alpha, **keywords), best_star(crs, points, alpha)
    leeway = 1e-3 if any("those on the map" in note for note in result.notes) else 0
    assert result.lower_bound <= optimum * (1 + leeway + 1e-9)
    assert result.cost == pytest.approx(true_cost(result), rel=leeway + 2e-6)
    assert result.cost == pytest.approx(optimum, rel=leeway + 1e-4)
    assert result.status == "certified"


@pytest.mark.parametrize("seed", range(9))
def test_a_few_stars(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9, 400))
def test_many_stars(seed):
    check(seed)
