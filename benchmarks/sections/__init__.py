"""The sections of the benchmark, in the order in which they run: those of least certain length last."""

from ..report import Section
from . import (
    adaptivity,
    baseline,
    crowds,
    gis,
    graphs,
    grids,
    ground,
    growth,
    obstacles,
    plane,
    planning,
    ranks,
    reach,
    resolution,
    scaling,
    solids,
    startup,
    stopping,
    surfaces,
)

SECTIONS = {
    module.__name__.rpartition(".")[2]: Section(module.cases, module.report)
    for module in (
        *(startup, baseline, ranks, scaling, graphs, grids),
        *(adaptivity, solids, resolution, surfaces, reach, plane),
        *(gis, obstacles, ground, crowds, planning, stopping, growth),
    )
}
