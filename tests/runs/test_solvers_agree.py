"""On one mesh, every solver finds the same optimum of the same relaxation."""

import pytest
from made_meshes import grid
from whole_runs import IRRIGATION, OCTANT, SIMPLICIAL, solve

TETRAHEDRON = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
PROBLEMS = {
    "plane": {"terminals": IRRIGATION[1:], "alpha": 0.5, "mass": [2, 1.25, 3, None], "cells": 150},
    "sphere": {"terminals": OCTANT, "on": "sphere", "cells": 200},
    "pairs": {"terminals": IRRIGATION[1:], "on": grid(6, 6), "pairs": [(0, 3), (2, 1), (1, 3)], "cells": 72},
    "space": {"terminals": TETRAHEDRON, "alpha": 0.2, "cells": 216},
}
CASES = [
    *(("plane", element) for element in [*SIMPLICIAL, "staggered"]),
    *((name, element) for name in ("sphere", "pairs") for element in SIMPLICIAL),
    *(("space", element) for element in ("p1", "rt", "staggered")),
]


@pytest.mark.parametrize(("name", "element"), CASES)
def test_ipm_agrees_with_conic(name, element):
    def energy(solver, subsets):
        return solve(
            **PROBLEMS[name], element=element, solver=solver, subsets=subsets, rounds=0
        ).relaxed_energy

    others = [energy("ipm", "active"), energy("ipm", "all"), energy("conic", "active")]
    assert others == pytest.approx([energy("conic", "all")] * 3, rel=1e-6)
