"""The five steps from what the user names to a domain with the terminals on it."""

from collections.abc import Callable

from .._model.options import Landscape, Options
from .._model.problem import Problem
from .base import Base, Placement
from .inputs import Inputs
from .sources import open_sources
from .systems.alignment import in_one_system


def lay_out(problem: Problem, landscape: Landscape, options: Options) -> tuple[Problem, Placement]:
    """The problem in the coordinate system of the run, and its terminals on their domain. Uses no MPI."""
    sources = open_sources(problem, landscape, options)
    inputs = in_one_system(problem, sources, options)
    base = _base(inputs)
    ground = base.cut(inputs)
    return inputs.problem, ground.place(inputs)


def _base(inputs: Inputs) -> Base:
    """Each kind is imported only when it is needed, as it brings its own search."""
    if inputs.on_lattice:
        from .rasters.base import lattice_base

        return lattice_base(inputs)
    make: Callable[[Inputs], Base]
    match inputs.sources.kind:
        case "open" if inputs.has_features:
            from .meshes.plane import plane_base as make
        case "open" if not inputs.problem.geographic:
            from .space.flat import flat_base as make
        case "open" | "sphere":
            from .smooth.sphere import sphere_base as make
        case "torus":
            from .smooth.charted import torus_base as make
        case "height":
            from .smooth.height import height_base as make
        case "cad":
            from .smooth.cad import cad_base as make
        case "region":
            from .meshes.region import region_base as make
        case _:
            from .meshes.given import given_base as make
    return make(inputs)
