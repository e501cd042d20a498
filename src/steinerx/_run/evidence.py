"""The problem and the witnesses of a run, as the arrays that the checker reads."""

import numpy as np

from .._base.types import Floats, Ints
from .._certificate.bound import proven_bound
from .._certificate.evidence import Evidence
from .._model.demand import Paths
from .._model.runs import Runs
from .._model.stage import Stage
from .case import Case
from .case_evidence import tree_arrays
from .setting import Setting

# Up to either size a witness has a potential for each vertex and path, which every release can check.
_FEW_PATHS, _FEW_POTENTIALS = 24, 50_000


def solved_problem(setting: Setting) -> Evidence:
    """The problem as the solver has it, with each terminal at its stand-in."""
    demand, domain = setting.sites.row_demand, setting.domain
    arrays = domain.evidence() | demand.price.evidence() | setting.demand.price.evidence()
    arrays |= {"terminals": domain.lift(setting.sites.terminals), "supply": demand.supply}
    if demand.capacity is not None:
        arrays["capacities"] = demand.capacity
    if demand.pairs is not None:
        arrays |= path_arrays("pair_", demand.pairs, np.arange(len(demand.supply)))
    return arrays


def proof_of(setting: Setting, cases: Case | None) -> Evidence:
    """The true problem, and the cases with their witnesses."""
    witnesses, tree = (cases.witnesses, tree_arrays(cases)) if cases else ([], {})
    arrays = solved_problem(setting) | tree | {"witnesses": np.array(len(witnesses))}
    for k, witness in enumerate(witnesses):
        arrays |= {f"witness{k}_{name}": array for name, array in witness.arrays.items()}
    if (exact := setting.sites.exact) is not None:
        arrays |= {"terminals": setting.domain.lift(exact.terminals), "stand_ins": arrays["terminals"]}
    return arrays


def bound_of(setting: Setting, cases: Case | None) -> float:
    """What the checker makes of them, in the input's units."""
    values = [witness.value for witness in cases.witnesses] if cases else []
    return proven_bound(proof_of(setting, cases), values)


def mesh_arrays(setting: Setting, stage: Stage) -> Evidence:
    """Those of a witness that say where its potentials live."""
    sites = setting.sites
    vertex = np.full(len(sites.place), stage.sites[0])
    vertex[sites.rows] = stage.sites
    arrays: Evidence = {
        **stage.evidence,
        "points": stage.mesh.points,
        "cells": stage.mesh.cells.astype(np.int32),
        "vertices": vertex[sites.place],
    }
    if stage.origins is not None:
        arrays["parents"] = stage.origins.astype(np.int32)
    return arrays


def witness_arrays(
    setting: Setting, *, stage: Stage, potentials: Floats | Runs, paths: Paths | None
) -> Evidence:
    arrays, (vertices, count) = mesh_arrays(setting, stage), potentials.shape
    if isinstance(potentials, Runs) and paths and count > _FEW_PATHS and vertices * count > _FEW_POTENTIALS:
        order = potentials.order
        paths = Paths(paths.source[order], paths.sink[order], paths.mass[order])
        arrays |= {
            "run_start": potentials.start,
            "run_first": potentials.first,
            "run_values": potentials.values,
        }
    else:
        arrays["potentials"] = np.asarray(potentials)
    if paths is not None:
        arrays |= path_arrays("", paths, setting.sites.rows)
    return arrays


def path_arrays(prefix: str, paths: Paths, rows: Ints) -> Evidence:
    return {
        prefix + "source": rows[paths.source],
        prefix + "sink": rows[paths.sink],
        prefix + "mass": paths.mass,
    }
