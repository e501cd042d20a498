"""Sizing a relaxation before it is solved, and refusing one that cannot be."""

import numpy as np

from .._base.errors import InputError, TooLarge
from .._base.types import Ints
from .._elements.element import Cells, Element
from .._solvers.relaxation import MAX_GROUPS, MAX_GROUPS_ALL_SUBSETS
from .._solvers.solver import Size, Solver
from .setting import Setting

_INSTANT_STEP = 0.03  # seconds: solvers that take less count as equal, and the first, the most accurate, wins


def size_of(setting: Setting, element: Element, groups: Ints) -> Size:
    """For that many groups of paths in each cell."""
    k = groups[groups > 0].astype(float)
    cones = 2.0 ** np.minimum(k, 64) if setting.all_subsets else np.minimum(2.0 ** np.minimum(k, 8), 4 * k)
    widths = element.separator * k
    return Size(
        dim=setting.domain.dim,
        cells=max(len(k), 1),
        most_groups=int(k.max(initial=0)),
        widths=widths.sum(),
        squares=(widths**2).sum(),
        cubes=(widths**3).sum(),
        cones=cones.sum(),
    )


def step_seconds(setting: Setting, element: Element, size: Size) -> float:
    """Of the solver that takes the least."""
    return min(solver.step_seconds(size) for solver in _able_solvers(setting, element))


def solver_that_fits(setting: Setting, element: Element, groups: Ints, tolerance: float) -> Solver:
    """The quickest solver for cells with that many groups of paths. Raises `TooLarge` if there is none."""
    size, team, free = size_of(setting, element, groups), setting.team, setting.budget.free_memory
    most = MAX_GROUPS_ALL_SUBSETS if setting.all_subsets else MAX_GROUPS
    if size.most_groups > most:
        remedy = "--subsets active" if setting.all_subsets else "--element p1"
        raise TooLarge(f"these settings take at most {most} paths, not {size.most_groups}; use {remedy}")

    def memory(solver: Solver) -> float:
        return solver.memory(size) * (team.ranks_on_node / team.comm.size if solver.is_parallel else 1.0)

    def seconds(solver: Solver) -> float:
        return max(solver.step_seconds(size) * solver.slowdown(tolerance), _INSTANT_STEP)

    able = _able_solvers(setting, element)
    if fitting := [solver for solver in able if memory(solver) <= free]:
        return min(fitting, key=seconds)
    leanest = min(able, key=memory)
    remedy = "" if leanest.is_lean else "--solver pdhg, "
    raise TooLarge(
        f"{len(groups):,} cells would need about {memory(leanest) / 1e9:.3g} GB, and {free / 1e9:.3g} GB is "
        f"free; use {remedy}fewer --cells, or more MPI ranks on more machines"
    )


def _able_solvers(setting: Setting, element: Element) -> list[Solver]:
    return [solver for solver in setting.solvers if element.has_potentials or not solver.needs_potentials]


def check_first_mesh(setting: Setting) -> None:
    """Refuse a size that was asked for and cannot fit, before any time goes into meshing it."""
    element, cells = setting.element, setting.options.cells
    if cells and element.discretise is not None:
        paths = setting.demand.fixed_paths()
        count = len(paths) if paths else len(setting.demand.supply) - 1
        if element.cells is Cells.WITNESS and not setting.all_subsets:
            count = min(count, 4)  # local supports leave about that many
        solver_that_fits(setting, element, np.full(cells, count), tolerance=0.01)


def check_element(setting: Setting) -> None:
    """Refuse an element that cannot handle the problem."""
    element, domain, demand = setting.element, setting.domain, setting.demand
    subject = f"the element {element.name}"
    if element.needs_open_space and not domain.is_open_space:
        raise InputError(
            f"{subject} needs the plane or space; on this domain use p1, rt or p2, "
            "or give --lengths map if it is only the ellipsoid under a map"
        )
    if not _able_solvers(setting, element):
        raise InputError(f"the solver {setting.options.solver} cannot take {subject}; use --solver auto")
    if element.needs_tree:
        paths = demand.fixed_paths()
        is_rooted = paths is not None and not (len(paths) and np.ptp(paths.sink) and np.ptp(paths.source))
        if not (demand.price.is_constant and is_rooted):
            raise InputError(f"{subject} solves only Steiner trees (alpha 0, one sink); use p1")
    if domain.dim > element.largest_dim:
        raise InputError(
            f"{subject} needs a surface or the plane; in three dimensions use p1, rt or staggered"
        )
    if (given := setting.sites.stage) is not None:
        if element.needs_orientation and not given.mesh.is_oriented:
            raise InputError(
                f"{subject} needs an orientable manifold, and this mesh is not one; use p1 or rt"
            )
        if element.needs_facets and not given.mesh.is_joined_by_facets:
            raise InputError(
                "this mesh is not a manifold: parts touch only at corners, "
                f"which {element.name} cannot cross; use p1"
            )
