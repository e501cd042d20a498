import math

import numpy as np
import pytest

from steinerx import InputError
from steinerx._model.options import Options
from steinerx._read.options import make_options


def test_none_is_the_default():
    assert make_options(gap=None, element=None, box=None, snap=None) == Options()


def test_values_become_plain_python():
    options = make_options(
        gap=0,
        time_limit=math.inf,
        element="RT",
        cells=5e6,
        rounds=np.int64(0),
        snap=np.True_,
        gamma=np.float32(2),
    )
    assert repr(options) == repr(
        Options(gap=0.0, time_limit=math.inf, element="rt", cells=5_000_000, rounds=0, snap=True, gamma=2.0)
    )


@pytest.mark.parametrize(
    "box", ["-1,1,0,2", " -1, 1, 0, 2e0", "-1 1 0 2", [-1, 1, 0, 2], np.array([-1, 1, 0, 2])]
)
def test_boxes(box):
    assert make_options(box=box).box == (-1, 1, 0, 2)


BAD = {
    "gap": [-0.1, math.nan, math.inf, "0.1", True, [0.1]],
    "time_limit": [-1, math.nan, "soon"],
    "element": ["p3", 1, ["p1"]],
    "solver": ["simplex"],
    "subsets": ["some"],
    "cells": [0, 5_000_001, 10.5, math.nan, math.inf, True, 10**400],
    "rounds": [-1, 0.5, math.inf],
    "box": ["0,1,0", "0,1,0,a", "", (0, 1, 0, math.nan), (0, 1, 1, 1), (1, 0, 0, 1), 4, [(0, 1), (0, 1)]],
    "snap": ["no", 2],
    "gamma": [-0.1, 2.1, math.nan],
    "neighbours": [0, 1.5],
    "gaps": [0.1],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name in BAD for value in BAD[name]])
def test_refusals_name_the_option(name, value):
    with pytest.raises(InputError, match=name.replace("_", " ")):
        make_options(**{name: value})
