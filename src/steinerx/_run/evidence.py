"""The problem and the witnesses of a run, as the values that the checker takes."""

from dataclasses import replace

import numpy as np

from .._base.types import Floats, Ints
from .._certificate import values as stated
from .._certificate.bound import proven_bound
from .._certificate.evidence import Evidence, find, read, write, write_part
from .._model.demand import Paths
from .._model.runs import Runs
from .._model.stage import Stage
from .case import Case
from .case_evidence import MOST_POTENTIALS, stated_proof, with_potentials
from .setting import Setting


def solved_problem(setting: Setting) -> stated.Problem:
    """The problem as the solver has it, with each terminal at its stand-in."""
    demand, domain = setting.sites.row_demand, setting.domain
    return stated.Problem(
        domain=read(stated.Domain, domain.evidence()),
        price=read(stated.Pricing, demand.price.evidence() | setting.demand.price.evidence()),
        terminals=domain.lift(setting.sites.terminals),
        supply=demand.supply,
        capacities=demand.capacity,
        pairs=None if demand.pairs is None else _on_rows(demand.pairs, np.arange(len(demand.supply))),
    )


def _true_problem(setting: Setting) -> stated.Problem:
    problem, exact = solved_problem(setting), setting.sites.exact
    if exact is None:
        return problem
    return replace(problem, terminals=setting.domain.lift(exact.terminals), stand_ins=problem.terminals)


def proof_of(setting: Setting, cases: Case | None) -> Evidence:
    """The true problem, and the cases with their witnesses."""
    return write(_true_problem(setting)) | write(stated_proof(cases))


def part_proof(setting: Setting, cases: Case | None, label: int) -> Evidence:
    """The same for one part of a domain, whose problem follows from the whole one."""
    proof, minorant = stated_proof(cases), solved_problem(setting).price.minorant
    return write_part(stated.PartProof(witnesses=proof.witnesses, tree=proof.tree, minorant=minorant), label)


def bound_of(setting: Setting, cases: Case | None) -> float:
    """What the checker makes of them, in the input's units."""
    values = [witness.value for witness in cases.witnesses] if cases else []
    return proven_bound(_true_problem(setting), stated_proof(cases), values)


def witness_mesh(setting: Setting, stage: Stage) -> stated.Witness:
    """A witness that has no potentials yet."""
    sites = setting.sites
    vertex = np.full(len(sites.place), stage.sites[0])
    vertex[sites.rows] = stage.sites
    return stated.Witness(
        points=stage.mesh.points,
        cells=stage.mesh.cells.astype(np.int32),
        vertices=vertex[sites.place],
        parents=None if stage.origins is None else stage.origins.astype(np.int32),
        cover=find(stated.Cover, stage.evidence),
        overlay=find(stated.Overlay, stage.evidence),
    )


def paths_witness(
    setting: Setting, *, stage: Stage, potentials: Floats | Runs, paths: Paths | None
) -> stated.Witness:
    """Up to 24 paths it has a potential for each vertex and path, which every release can check."""
    vertices, count = potentials.shape
    if isinstance(potentials, Runs) and paths and count > 24 and vertices * count > MOST_POTENTIALS:
        order = potentials.order
        paths = Paths(paths.source[order], paths.sink[order], paths.mass[order])
    else:
        potentials = np.asarray(potentials)
    witness = with_potentials(witness_mesh(setting, stage), potentials)
    return witness if paths is None else replace(witness, paths=_on_rows(paths, setting.sites.rows))


def _on_rows(paths: Paths, rows: Ints) -> stated.Paths:
    return stated.Paths(source=rows[paths.source], sink=rows[paths.sink], mass=paths.mass)
