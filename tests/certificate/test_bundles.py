"""Witnesses whose potentials are stored by runs of paths."""

import json
from functools import cache
from itertools import product

import numpy as np
import pytest
from flat import witness_value
from forgery import Forgery

import steinerx as sx
from steinerx._certificate.kernel.runs import ByRun
from steinerx._certificate.kernel.theta import largest_ratio
from steinerx._certificate.price.concave import PowerLaw
from steinerx._certificate.values import Runs
from steinerx._run import evidence
from steinerx._write.folder import write_folder

NAME = "witness0_"
START, FIRST, VALUES = (NAME + "run_" + key for key in ("start", "first", "values"))


@cache
def solved(alpha):
    random = np.random.default_rng(1)
    points, mass = random.random((30, 2)), [*10 ** random.uniform(-3, 0, 29), None]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evidence, "MOST_POTENTIALS", 0)
        return sx.solve(points, alpha=alpha, mass=mass, cells=900, gap=0.2)


def laid_out(arrays):
    """The same evidence with a potential for each vertex and path."""
    mass, start = arrays[NAME + "mass"], arrays[START]
    table = np.zeros((len(start) - 1, len(mass)))
    for vertex, row in enumerate(table):
        for run in range(start[vertex], start[vertex + 1]):
            row[arrays[FIRST][run] :] = arrays[VALUES][run]
    return {name: a for name, a in arrays.items() if "_run_" not in name} | {
        NAME + "potentials": table * mass
    }


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_runs_prove_what_their_table_does_however_they_are_edited(alpha):
    result, random = solved(alpha), np.random.default_rng(0)
    honest = witness_value(result._evidence, NAME)
    assert honest == pytest.approx(witness_value(laid_out(result._evidence), NAME), rel=1e-9)
    assert result.verify().lower_bound == result.lower_bound > 0.8 * result.cost
    for edit in range(9):
        forgery = Forgery(result)
        arrays, run = forgery.arrays, random.integers(len(forgery.arrays[VALUES]))
        if edit % 3 == 0:
            arrays[VALUES][run] += random.normal()
        elif edit % 3 == 1:  # a run takes a path from the one before
            run = random.choice(np.flatnonzero(np.diff(arrays[FIRST]) > 1)) + 1
            arrays[FIRST][run] -= 1
        else:  # the paths swap their potentials
            order = random.permutation(len(arrays[NAME + "mass"]))
            arrays |= {NAME + key: arrays[NAME + key][order] for key in ("source", "sink", "mass")}
        assert witness_value(arrays, NAME) == pytest.approx(witness_value(laid_out(arrays), NAME), rel=1e-9)
        assert forgery.verify().lower_bound <= result.cost


def test_a_peak_at_a_source_lowers_the_bound():
    forgery = Forgery(solved(0.5))
    arrays = forgery.arrays
    vertex = arrays[NAME + "vertices"][arrays[NAME + "source"][0]]
    arrays[VALUES][arrays[START][vertex]] += 1e3
    assert forgery.verify().lower_bound < 0.9 * solved(0.5).lower_bound


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        (START, lambda start: start[:-1]),
        (START, lambda start: np.r_[1, start[1:]]),
        (START, lambda start: np.r_[0, 0, start[2:]]),
        (START, lambda start: np.r_[start[:-1], start[-1] - 1]),
        (START, lambda start: start.astype(float)),
        (FIRST, lambda first: np.where(first == 0, 1, first)),
        (FIRST, lambda first: np.where(first == first.max(), 29, first)),
        (FIRST, lambda first: np.r_[0, first[2], first[1], first[3:]]),
        (FIRST, lambda first: np.r_[0, 0, first[2:]]),
        (FIRST, lambda first: -first),
        (VALUES, lambda values: values[:-1]),
        (VALUES, lambda values: np.r_[np.nan, values[1:]]),
        (VALUES, lambda values: values.astype(np.float32)),
        (VALUES, lambda values: values[:, None]),
        (NAME + "mass", lambda mass: mass[:-1]),
        (NAME + "mass", lambda mass: -mass),
        (NAME + "potentials", lambda _: laid_out(solved(0.5)._evidence)[NAME + "potentials"]),
    ],
)
def test_runs_that_make_no_table_are_refused(name, edit):
    forgery = Forgery(solved(0.5))
    forgery.arrays[name] = edit(forgery.arrays.get(name))
    with pytest.raises(sx.VerificationError, match=r"potentials|paths|_run_"):
        forgery.verify()


def test_a_light_bundle_keeps_its_mass_beside_heavy_paths():
    mass = np.array([1e20, 1e-9, 2e-9, 4e-9, 1e20])
    runs = Runs(start=[0, 1, 4, 5], first=[0, 0, 1, 4, 0], values=[0.0, 0, 3, 0, 0])
    potentials = ByRun(runs, 3, mass)
    ((_, rises, masses),) = potentials.rises(np.array([[0, 1, 2]]))
    np.testing.assert_allclose([*masses.ravel(), *rises.ravel()], [7e-9, 21e-9, 0], rtol=1e-15)
    assert potentials.are_zero(np.array([0, 2])) and not potentials.are_zero(np.array([1]))


@pytest.mark.parametrize(("paths", "dim", "alpha"), list(product((4, 9), (2, 3), (0, 0.4))))
def test_each_cell_may_have_masses_of_its_own(paths, dim, alpha):
    random = np.random.default_rng(paths)
    gradients, mass = random.normal(size=(20, paths, dim)), 10 ** random.uniform(-2, 0, (20, paths))
    sets = np.array(list(product((0, 1), repeat=paths)))[1:]
    exact = (np.linalg.norm(sets @ gradients, axis=2) / (mass @ sets.T) ** alpha).max()
    assert exact <= largest_ratio(gradients, mass, PowerLaw(alpha)) <= exact * (1 + 2e-10)


def test_a_folder_with_runs_has_format_2(tmp_path):
    write_folder(solved(0.5), tmp_path, final=False)
    claims = json.loads((tmp_path / "result.json").read_text())
    assert claims["format"] == 2 and sx.load(tmp_path).verify().lower_bound == claims["lower_bound"]
    (tmp_path / "result.json").write_text(json.dumps(claims | {"format": 1}))
    with pytest.raises(sx.VerificationError, match="later `format`"):
        sx.load(tmp_path)
