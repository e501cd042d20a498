import math

import numpy as np
import pytest

import steinerx as sx
from steinerx import InputError
from steinerx._model.price import PowerLaw
from steinerx._read.problem import make_demand, make_problem

NAMES = ("A", "B", "C", "D")


def supply(names=NAMES, **keywords):
    return make_demand(names, price=PowerLaw(0.5), **keywords).supply.tolist()


def paths(**keywords):
    found = make_demand(NAMES, price=PowerLaw(0.5), **keywords).pairs
    return list(zip(found.source.tolist(), found.sink.tolist(), found.mass.tolist(), strict=True))


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, [1, 1, 1, -3]),
        ({"mass": [None] * 4, "pairs": [None] * 4}, [1, 1, 1, -3]),
        ({"sink": "B"}, [1, -3, 1, 1]),
        ({"sink": "b"}, [1, -3, 1, 1]),
        ({"sink": "1"}, [-3, 1, 1, 1]),
        ({"sink": np.int64(3)}, [1, 1, -3, 1]),
        ({"names": ("2", "1", "7", "9"), "sink": "1"}, [1, -3, 1, 1]),
        ({"mass": np.array([1, 2, -1, -2])}, [1, 2, -1, -2]),
        ({"mass": [1, None, 0, -4]}, [1, 3, 0, -4]),
        ({"mass": [0, 0, 0, 0]}, [0, 0, 0, 0]),
        ({"mass": [0.1, 0.2, -0.3, None]}, [0.1, 0.2, -0.3, 0]),
        ({"mass": [1, 2, 3, 4], "sink": "A"}, [-9, 2, 3, 4]),
        ({"mass": [1, 2, None, 4], "sink": "C"}, [1, 2, -7, 4]),
        ({"mass": [1, 2, None, -4], "sink": "D"}, [1, 2, 1, -4]),
        ({"names": ("alone",)}, [0]),
        ({"pairs": [(0, 1), (1, 2), (0, 2)]}, [2, 0, -2, 0]),
    ],
)
def test_supply(keywords, expected):
    assert supply(**keywords) == expected


@pytest.mark.parametrize(
    "mass",
    [
        [0.333333, 0.333333, 0.333333, -1],
        [1, -0.333333, -0.333333, -0.333333],
        [1e3, 1e-3, 0, -1000.001],
        np.array([0.1, 0.2, 0.7, -1], dtype=np.float32),
        [1 / 3, 2 / 3, -0.5, -0.5 - 1e-13],
    ],
)
def test_rounding_is_balanced_to_the_last_digits(mass):
    balanced = supply(mass=mass)
    assert abs(math.fsum(balanced)) <= 4e-16 * np.abs(balanced).sum()
    assert balanced == pytest.approx(list(mass), rel=2e-6)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"pairs": ["p", "q", "q", "p"]}, [(0, 3, 1), (1, 2, 1)]),
        ({"pairs": np.array([0, 0, 1, 1])}, [(0, 1, 1), (2, 3, 1)]),
        ({"pairs": [0, 0.0, 1.0, "1"]}, [(0, 1, 1), (2, 3, 1)]),
        ({"pairs": list("ppqq"), "mass": [-2, 2, 3, -3]}, [(1, 0, 2), (2, 3, 3)]),
        ({"pairs": list("ppqq"), "mass": [None, 2, None, -3]}, [(1, 0, 2), (2, 3, 3)]),
        ({"pairs": list("ppqq"), "mass": [0, 0, None, None]}, [(2, 3, 1)]),
        ({"pairs": ["p", None, "", "p"], "mass": [1, 0, 0, -1]}, [(0, 3, 1)]),
        ({"pairs": np.array([(0, 1), (0, 2), (1, 0)])}, [(0, 1, 1), (0, 2, 1), (1, 0, 1)]),
        ({"pairs": [(0, 1), (0, 2), (3, 3)], "mass": [2, 0, 1]}, [(0, 1, 2)]),
        ({"pairs": [(0, 1), (2, 3)], "mass": [2, -2, -1, 1]}, [(0, 1, 2), (3, 2, 1)]),
        ({"pairs": [(0, 1), (0, 2), (0, 3)], "mass": [6, -1, -2, -3]}, [(0, 1, 1), (0, 2, 2), (0, 3, 3)]),
        ({"pairs": [(0, 3), (1, 3), (2, 3)], "mass": [1, 2, 3, None]}, [(0, 3, 1), (1, 3, 2), (2, 3, 3)]),
    ],
)
def test_paths(keywords, expected):
    assert paths(**keywords) == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"mass": [1, 2, 0, -2.5]},
            r"sum to 0.5, not 0: 3 is sent by row 1 \('A'\) and row 2 .* 2.5 .* row 4",
        ),
        ({"mass": [1, 1, 1, 1]}, "sum to 4, not 0.*nothing is received"),
        ({"mass": [1e3, 1e-3, 0, -1e3]}, "sum to 0.001"),
        ({"mass": [1e6, 1e6, 1e6, -3_000_001]}, "sum to -1,"),
        ({"mass": [1e-20, 0, 0, -2e-20]}, "sum to -1e-20"),
        ({"mass": [1, None, None, -1], "sink": "D"}, r"row 2 \('B'\) and row 3 \('C'\) have no mass"),
        ({"mass": [1, math.nan, 1, -1]}, r"mass of row 2 \('B'\) is nan"),
        ({"mass": [1, "2", 1, -1]}, "mass of row 2"),
        ({"mass": [1e308, 1e308, 0, None]}, "rescale"),
        ({"mass": [1, -1]}, "2 entries for 4 terminals"),
        ({"mass": 1}, "mass must be a sequence"),
        ({"mass": {0: 1, 1: 1, 2: 1, 3: -3}}, "mass must be a sequence"),
        ({"sink": "E"}, "'E' is no terminal.*'A', 'B'"),
        ({"sink": 0}, "from 1 to 4"),
        ({"sink": "5"}, "from 1 to 4"),
        ({"sink": True}, "no terminal"),
        ({"names": ("A", "A"), "sink": "A"}, "could be row 1 .* and row 2"),
        ({"sink": "A", "mass": [1, 1, 1, -3]}, r"make a sink of row 4 \('D'\)"),
        ({"sink": "D", "mass": [1, 1, 1, -4]}, "sum to -1"),
        ({"sink": "A", "pairs": list("ppqq")}, "its own sink"),
        ({"pairs": list("ppqr"), "mass": [1, -1, 2.5, -2.5]}, r"'q' has only one row, row 3 \('C'\).* 2.5"),
        ({"pairs": list("pppq")}, "'p' has 3 rows, row 1"),
        ({"pairs": ["p", "p", None, None]}, r"row 3 \('C'\) is in no pair"),
        ({"pairs": list("ppqq"), "mass": [1, -2, 2, -1]}, "masses of pair 'p' sum to -1"),
        ({"pairs": list("pp")}, "2 entries for 4 terminals"),
        ({"pairs": []}, "0 entries for 4 terminals"),
        ({"pairs": [(1, 4)]}, "from 0 to 3"),
        ({"pairs": [(0, -1)]}, "from 0 to 3"),
        ({"pairs": [(0, 1, 2)]}, "a source row and a sink row"),
        ({"pairs": [(0, 1), (0, 2)], "mass": [4, -1, -1, 0]}, r"row 1 \('A'\) has a mass of 4, but .* 2"),
        ({"pairs": [(0, 1)], "mass": [1, -1, 1, -1]}, r"row 3 \('C'\) has a mass of 1, but .* 0"),
        ({"pairs": [(0, 1), (1, 0)], "mass": [1, -1, 0, 0]}, "one mass for each pair"),
        ({"names": ()}, "no terminals"),
        ({"names": ("A",) * 5001}, "limit of 5,000"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        supply(**keywords)


@pytest.mark.parametrize("alpha", [-0.1, 1.1, math.nan, "0.5", [0.5], True])
def test_alpha_is_refused_by_name(alpha):
    with pytest.raises(InputError, match="alpha must be a number from 0 to 1"):
        sx.solve([(0, 0)], alpha=alpha)


def test_no_alpha_is_the_default_but_no_step_of_a_sweep():
    assert sx.solve([(0, 0)], alpha=None).alpha == 0
    with pytest.raises(InputError, match="alpha must be a number from 0 to 1"):
        sx.sweep([(0, 0)], [0.5, None])


def test_repeated_points_keep_their_rows():
    problem = make_problem([(0, 0), (0, 0), (1, 1)], price=PowerLaw(1))
    assert (problem.names, problem.demand.supply.tolist()) == (("1", "2", "3"), [1, 1, -2])


def test_a_bad_point_is_refused_by_its_name():
    with pytest.raises(InputError, match=r"row 2 \('B'\): x is NaN"):
        make_problem([(0, 0), (math.nan, 0)], price=PowerLaw(0), names=["A", "B"])


def test_a_file_gives_columns_that_keywords_replace(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("Wells\nname,x,y,mass\nA,0,0,2\n,1,0,3\nC,0,1,-4\n")
    with pytest.raises(InputError, match=r"sum to 1, .* row 1 \('A', line 3\) and row 2 \(line 4\)"):
        make_problem(path, price=PowerLaw(0))
    problem = make_problem(str(path), price=PowerLaw(0), mass=[1, 1, None])
    assert (problem.names, problem.demand.supply.tolist()) == (("A", "2", "C"), [1, 1, -2])
