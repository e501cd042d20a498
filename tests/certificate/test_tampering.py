"""Saved folders that were edited to claim more than is true."""

import fnmatch
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely
from flat import witness_value
from made_meshes import grid
from sink_cases import without_cuts
from whole_runs import IRRIGATION, OCTANT, polygon, solve

import steinerx as sx
from steinerx._certificate.boundary import stated_ground
from steinerx._domains.inputs import Region
from steinerx._domains.meshes.region import region_domain
from steinerx._write.folder import write_folder

YARD = grid(3, 3, keep=lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 1 / 6)
PROBLEMS = {
    "plane": {"terminals": polygon(4)},
    "sphere": {"terminals": OCTANT, "on": "sphere", "alpha": 0.3},
    "mesh": {"terminals": [(0, 0.5), (0.1, 0.9), (1, 0.5)], "on": YARD},
    "smooth": {"terminals": [(1.4, 0, 0), (0, 1, 0.4), (-0.6, 0, 0)], "on": "torus"},
    "stand-ins": {"terminals": [(0, 0.5), (2e-9, 0.5), (0.1, 0.9), (1, 0.5)], "on": YARD},
    "space": {"terminals": [*OCTANT, (1, 1, 1)]},
    "pairs": {"terminals": IRRIGATION, "pairs": [(0, 4), (1, 3), (4, 2)], "mass": [1, 2, 3], "alpha": 0.5},
    "sinks": {"terminals": IRRIGATION, "mass": [1, 2, 1, -1.5, -2.5], "alpha": 0.5},
}


@cache
def solved(name):
    with without_cuts():
        return solve(**PROBLEMS[name], cells=100, rounds=0, gap=1e-9)


class Folder:
    """A saved result, open for editing."""

    def __init__(self, result, path):
        write_folder(result, path, final=False)
        self.path, self.claims = path, json.loads((path / "result.json").read_text())
        with np.load(path / "certificate.npz") as archive:
            self.arrays = dict(archive)
        self.network = self.claims["network"]
        self.witnesses = [f"witness{k}_" for k in range(self.arrays["witnesses"])]

    def claim(self, **values):
        """Change claims, and make the gap and the history fit them."""
        self.claims |= values | {"history": []}
        self.claims["gap"] = 1 - self.claims["lower_bound"] / self.claims["cost"]

    def reprice(self):
        """Make the lengths and the cost fit an edited network, and claim no bound that contradicts them."""
        ends = np.array(self.network["points"])[np.array(self.network["edges"])]
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        if self.arrays["kind"] == "sphere":
            lengths = 2 * np.arcsin(lengths / 2)
        if self.arrays["kind"] == "surface":
            lengths = stated_ground(self.arrays).lengths(ends[:, 0], ends[:, 1])
        self.network["lengths"], self.arrays["witnesses"] = lengths.tolist(), np.array(0)
        self.claim(cost=np.array(self.network["flow"]) ** self.claims["alpha"] @ lengths, lower_bound=0.0)

    def verify(self):
        (self.path / "result.json").write_text(json.dumps(self.claims))
        np.savez(self.path / "certificate.npz", **self.arrays)
        return sx.load(self.path).verify()

    def assert_rejected(self, reason):
        with pytest.raises(sx.VerificationError, match=reason):
            self.verify()


@pytest.fixture(params=PROBLEMS)
def folder(request, tmp_path):
    return Folder(solved(request.param), tmp_path)


def only(*names):
    return pytest.mark.parametrize("folder", names, indirect=True)


def test_a_folder_that_claims_less_verifies(folder):
    cost, bound = folder.claims["cost"], folder.claims["lower_bound"]
    folder.arrays["from_a_later_release"] = np.array([np.nan])
    assert folder.verify().lower_bound == pytest.approx(bound, rel=1e-12)
    folder.reprice()
    assert folder.verify().cost == pytest.approx(cost, rel=1e-9)


def test_a_higher_bound(folder):
    folder.claim(lower_bound=folder.claims["lower_bound"] * (1 + 1e-8))
    folder.assert_rejected("proves only")


def test_a_lower_cost(folder):
    folder.claim(cost=folder.claims["cost"] * (1 - 1e-8))
    folder.assert_rejected("the network costs")


@only("plane", "smooth")
@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("gap", 0.0, "the gap is given"),
        ("status", "certified", "the status is certified"),
        ("status", "optimal", "the status is unknown"),
        ("alpha", 0.1, "alpha"),
        ("bound_rests_on", "mip", "rests on the certificate"),
        *((key, np.nan, None) for key in ("cost", "lower_bound", "gap", "alpha")),
    ],
)
def test_a_single_claim(folder, key, value, reason):
    folder.claims[key] = value
    folder.assert_rejected(reason)


@only("plane")
@pytest.mark.parametrize(("key", "factor"), [("lower_bound", 1.001), ("cost", 0.999)])
def test_a_better_history(folder, key, factor):
    folder.claims["history"][0][key] *= factor
    folder.assert_rejected("history")


def test_smaller_flows(folder):
    folder.network["flow"][0] /= 2
    folder.reprice()
    folder.assert_rejected("the flows")


def test_smaller_flows_and_routes(folder):
    folder.network["flow"] = [flow / 2 for flow in folder.network["flow"]]
    folder.arrays["route_mass"] /= 2
    folder.reprice()
    folder.assert_rejected("not what the network carries")


def test_shorter_lengths(folder):
    folder.network["lengths"][0] *= 0.999
    folder.assert_rejected("lengths")


@only("plane", "sphere", "pairs", "sinks")
@pytest.mark.parametrize(
    "edit", [lambda edge: edge[:1] * 2, lambda edge: edge[::-1]], ids=["cut", "reversed"]
)
def test_a_broken_edge(folder, edit):
    folder.network["edges"][0] = edit(folder.network["edges"][0])
    folder.reprice()
    folder.assert_rejected("does not join")


def test_a_moved_terminal(folder):
    folder.network["points"][folder.network["terminals"][0]][0] -= 1e-9
    folder.reprice()
    folder.assert_rejected("terminals are not those")


@only("sphere", "mesh", "smooth")
def test_a_short_cut_off_the_domain(folder):
    points, ends = np.array(folder.network["points"]), folder.network["terminals"]
    inner = np.setdiff1d(np.arange(len(points)), ends)
    points[inner] += 0.01 * (points[ends].mean(axis=0) - points[inner])
    folder.network["points"] = points.tolist()
    folder.reprice()
    folder.assert_rejected("leaves the domain")


@only("plane")
def test_a_network_too_long_to_measure(folder):
    folder.network["points"][-1] = [1e200, 1e200]
    ends = np.array(folder.network["edges"]) == len(folder.network["points"]) - 1
    folder.network["lengths"] = np.where(ends.any(axis=1), np.inf, folder.network["lengths"]).tolist()
    folder.claim()
    folder.assert_rejected(None)


@only("pairs", "sinks")
def test_another_coupling(folder):
    first, *rest = folder.claims["coupling"]
    other = next(entry for entry in rest if entry["sink"] != first["sink"])
    first["sink"], other["sink"] = other["sink"], first["sink"]
    folder.assert_rejected("coupling")


def test_a_tiny_pair_that_the_network_leaves_out(tmp_path):
    folder = Folder(solve(polygon(4), pairs=[(0, 1)], rounds=0), tmp_path)
    folder.claims["coupling"].append({"source": 2, "sink": 3, "mass": 1e-14})
    folder.arrays["supply"][2:] = 1e-14, -1e-14
    for name, value in (("pair_source", 2), ("pair_sink", 3), ("pair_mass", 1e-14)):
        folder.arrays[name] = np.append(folder.arrays[name], value)
    folder.reprice()
    folder.assert_rejected("not what the network carries")


def raised(folder):
    folder.claim(lower_bound=(folder.claims["lower_bound"] + folder.claims["cost"]) / 2)


def test_scaled_potentials(folder):
    for name in folder.witnesses:
        folder.arrays[name + "potentials"] *= 2
    raised(folder)
    folder.assert_rejected("proves only")


@pytest.mark.parametrize("value", [10.0, np.nan, np.inf])
def test_a_spike_in_the_potentials(folder, value):
    for name in folder.witnesses:
        folder.arrays[name + "potentials"][folder.arrays[name + "vertices"][0]] += value
    folder.assert_rejected("proves only|finite")


def test_a_terminal_at_a_point_that_no_cell_has(folder):
    """The potentials could be anything there."""
    arrays = folder.arrays
    for name in folder.witnesses:
        vertices, count = arrays[name + "vertices"], len(arrays[name + "points"])
        for key in (name + "points", name + "potentials"):
            arrays[key] = np.vstack([arrays[key], arrays[key][vertices]])
        arrays[name + "potentials"][count:] *= 1 + 1e-6
        arrays[name + "vertices"] = count + np.arange(len(vertices))
    folder.claim(lower_bound=folder.claims["lower_bound"] * (1 + 5e-7))
    folder.assert_rejected("not a vertex")


def test_a_certificate_without_the_cells_round_a_vertex(folder):
    arrays = folder.arrays
    for name in folder.witnesses:
        middle = np.linalg.norm(arrays[name + "points"] - arrays["terminals"].mean(axis=0), axis=1).argmin()
        kept = (arrays[name + "cells"] != middle).all(axis=1)
        for key in arrays.keys() & {name + "cells", name + "parents"}:
            arrays[key] = arrays[key][kept]
    folder.assert_rejected("the certificate's mesh")


def test_a_stretched_certificate(folder):
    for name in folder.witnesses:
        folder.arrays[name + "points"] *= 1.01
    raised(folder)
    folder.assert_rejected("proves only|not a subdivision|not a vertex")


@only("sinks")
def test_the_witness_of_one_coupling_for_all(folder):
    best = max(folder.witnesses, key=lambda name: witness_value(folder.arrays, name))
    for key in [key for key in folder.arrays if key.startswith(best)]:
        folder.arrays[key.replace(best, "witness0_")] = folder.arrays[key]
    folder.arrays["witnesses"] = np.array(1)
    folder.arrays["case_witnesses"][:] = 0
    folder.assert_rejected("proves only|witness of another")


@only("mesh")
def test_units_in_which_every_distance_counts_as_none(folder):
    for key in ("terminals", "domain_points", "witness0_points", "witness0_potentials"):
        folder.arrays[key] /= 2.0**40
    folder.arrays["scale"] *= 2.0**40
    folder.assert_rejected("not local")


@only("stand-ins", "mesh", "pairs")
def test_every_array_is_needed_and_damage_to_it_is_reported(folder):
    for name, array in list(folder.arrays.items()):
        damaged = [np.array("text"), np.zeros(0), np.full_like(array, -1), np.full(array.shape, 10**12)]
        if array.dtype.kind == "f":
            damaged.append(array.astype(np.float32))
        for folder.arrays[name] in damaged:
            folder.assert_rejected(None)
        folder.arrays[name] = array


def test_the_manual_lists_the_arrays(monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "certificate.md").read_text()
    table = manual.split("## With a price")[0]
    listed = re.findall(r"`([\w*]+)`", " ".join(re.findall(r"^\|(.*?)\|", table, flags=re.MULTILINE)))
    written = {re.sub(r"\d+", "K", key) for name in PROBLEMS for key in solved(name)._evidence}
    region = region_domain(Region(shapely.box(0, 0, 1, 1), "a box"), 6371.0088, 2, False)[0]
    written |= region.evidence().keys()
    written |= sx.solve([(0, 0), (1, 0)], "z=x", cells=100, rounds=0)._evidence.keys() & {
        "surface_height",
        "surface_box",
    }
    written |= {"surface_reach", "surface_stretch"}  # a CAD model's, which test_surface.py forges
    weighted = sx.solve([(0, 0), (3, 0)], avoid=shapely.box(1, -1, 2, 1), crs="none", rounds=0)
    pixels = (np.ones((4, 5)), (1, 0, -1, 0, -1, 2))
    raster = sx.solve(
        [(0, 0), (3, 0)], on=pixels, cost=pixels, avoid=shapely.box(1, -1, 2, 1), crs="none", rounds=0
    )
    written |= {re.sub(r"\d+", "K", key) for key in weighted._evidence | raster._evidence}
    written |= sx.solve([(0, 0), (3, 0), (0, 2)], mass=[1, None, None])._evidence.keys() & {"capacities"}
    written |= sx.solve([(0, 0), shapely.box(1, -1, 2, 1)], crs="none", rounds=0)._evidence.keys() - {
        key for key in weighted._evidence if key.startswith("witness")
    }
    clusters = [(0, 0), (0, 0.3), (0.2, 0.1), (2, 0), (2.1, 0.3)]
    cut = sx.solve(clusters, mass=[1, 1.2, -2, 1.8, -2], alpha=0.2, gap=0.02)
    written |= {re.sub(r"\d+", "K", key) for key in cut._evidence}
    monkeypatch.setattr("steinerx._run.evidence.MOST_POTENTIALS", 0)
    crowd = sx.solve(polygon(30), alpha=0.5, cells=900, gap=0.2)
    written |= {re.sub(r"\d+", "K", key) for key in crowd._evidence}
    ends, wall = [(0, 0), (3, 0)], shapely.box(1, -1, 2, 1)
    pinched = shapely.box(-1, -1, 4, 2).difference(shapely.Polygon([(1, -1), (2, 0), (1, 1)]))
    split = (np.ones((16, 1)) * np.repeat([1, np.nan, 1], 8), (0.25, 0, -1.5, 0, -0.25, 2))
    for result in (
        sx.solve(ends, crs="EPSG:4326", rounds=0),
        sx.solve(np.add(ends, 8e6), crs="EPSG:3857", rounds=0),
        sx.solve(ends, pinched, rounds=0),
        sx.solve([(0, 0), (0, 1)], cost=split, avoid=wall, box=(-1.5, 4.5, -2, 2), rounds=0),
        sx.solve([*ends, (0, 1), (3, 1)], cost=split, avoid=wall, pairs=list("abab"), rounds=0),
    ):
        written |= {re.sub(r"\d+", "K", key) for key in result._evidence}
    patterns = [name.replace("_P_", "_K_") for name in listed]
    assert {key for pattern in patterns for key in fnmatch.filter(written, pattern)} == written
    assert [pattern for pattern in patterns if not fnmatch.filter(written, pattern)] == []
