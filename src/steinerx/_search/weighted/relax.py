"""Free a network of strands: slide it within its cells, change the cells, and repeat until nothing gains."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Floats, Ints, Stop
from ..cholesky import eliminate
from .cells import Spots, Tiles, around, concatenated, cost_along, points_of
from .chords import straightened
from .convex import slide
from .joints import move_joints
from .strands import coincide, opened, snap, tidied, widen


@dataclass(frozen=True)
class Fineness:
    """How finely a round works.

    Attributes:
        accuracy: the relative error of its convex problem.
        share: a spot with less weight than this on a vertex has left it; about the root of the accuracy.
        gain: a round that gains a smaller part of the cost is idle.
        patience: the idle rounds in a row that end the stage. It takes two to try both sides of each vertex.
        rounds: the most rounds.
    """

    accuracy: float
    share: float
    gain: float
    patience: int
    rounds: int


ROUGH = Fineness(accuracy=3e-6, share=3e-3, gain=3e-5, patience=2, rounds=40)
FINE = Fineness(accuracy=3e-10, share=3e-5, gain=1e-8, patience=3, rounds=60)


@dataclass(frozen=True, eq=False)
class Strands:
    """Nodes, of which the first ``sites`` are fixed, and for each link its price and its strand."""

    nodes: Spots
    sites: int
    links: Ints
    weights: Floats
    strands: list[Spots]

    def lengths(self, cells: Tiles) -> Floats:
        return np.array([cost_along(cells, strand) for strand in self.strands])

    def cost(self, cells: Tiles) -> float:
        return float(self.weights @ self.lengths(cells))


def relaxed(cells: Tiles, drawing: Strands, stage: Fineness, stop: Stop) -> Strands:
    """A local minimum near the drawing, and never dearer."""
    links, sites = drawing.links, drawing.sites
    rank = eliminate(links[(links >= sites).all(axis=1)] - sites, len(drawing.nodes) - sites)[0]
    best, least, idle, jump = drawing, drawing.cost(cells), 0, 0
    for turn in range(stage.rounds):
        if idle == stage.patience or stop():
            break
        drawing = _tidied(cells, _slid(cells, drawing, rank, turn, stage, stop), stage)
        cost = drawing.cost(cells)
        if turn >= jump and cells.corners.shape[1] == 3 and not stop():
            drawing, slid = _tidied(cells, _jumped(cells, drawing, stage), stage), cost
            cost = drawing.cost(cells)
            # Long moves rest while they gain much less than the short ones.
            jump = turn + (1 if slid - cost > max(0.1 * (least - slid), stage.gain * cost) else 3)
        idle = 0 if cost < least * (1 - stage.gain) else idle + 1
        if cost < least:
            best, least = drawing, cost
    return best


def _slid(cells: Tiles, drawing: Strands, rank: Ints, turn: int, stage: Fineness, stop: Stop) -> Strands:
    """The best drawing through the next choice of cells. ``rank`` orders the free nodes' elimination."""
    sites, links, nodes = drawing.sites, drawing.links, drawing.nodes.copy()
    homes = [_home(cells, nodes[k], turn, k < sites) for k in range(len(nodes))]
    for k in range(sites, len(nodes)):
        widen(cells, drawing.nodes[k], nodes[k], homes[k], homes[k])
    strands = [
        opened(cells, strand, homes[a], homes[b], turn)
        for strand, (a, b) in zip(drawing.strands, links.tolist(), strict=True)
    ]
    sizes = np.array([len(strand) for strand in strands])
    chain, last = concatenated(strands), np.cumsum(sizes) - 1
    inner = np.ones(len(chain), bool)
    inner[last] = inner[last - sizes + 1] = False

    crossings, free = int(inner.sum()), len(nodes) - sites
    node_number = crossings + np.r_[free : len(nodes), rank]
    number = np.cumsum(inner) - 1
    number[last - sizes + 1], number[last] = node_number[links.T]
    spots = np.empty(crossings + len(nodes), chain.dtype)
    spots[:crossings], spots[node_number] = chain[inner], nodes
    segments = np.delete(np.arange(len(chain)), last)
    rates = np.repeat(drawing.weights, sizes - 1) * cells.costs[chain["cell"][segments]]
    slide(
        cells,
        spots,
        crossings + free,
        np.c_[number[segments], number[segments + 1]],
        rates,
        stage.accuracy,
        stop,
    )

    chain["face"], chain["weight"] = spots["face"][number], spots["weight"][number]
    return replace(drawing, nodes=spots[node_number], strands=np.split(chain, last[:-1] + 1))


def _home(cells: Tiles, node: Spots, turn: int, fixed: bool) -> int:
    """The cell in which a node may move this round, or by which its links may leave it."""
    star = around(cells, node)
    if fixed:
        star = star[cells.costs[star] < cells.costs[star].max()] if np.ptp(cells.costs[star]) else star[:1]
    elif len(star) == 2:
        return int(star[1] if star[0] == node["cell"] else star[0])
    # Steps of the golden section spread the turns evenly round a vertex.
    return int(star[int(turn * 0.618034 % 1 * len(star))])


def _tidied(cells: Tiles, drawing: Strands, stage: Fineness) -> Strands:
    """With what the barrier kept apart put together."""
    nodes, positions = drawing.nodes.copy(), cells.positions
    ends = points_of(cells, nodes)[drawing.links]
    reach = stage.share * float(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).mean())
    for k in range(drawing.sites, len(nodes)):
        snap(positions, nodes[k], stage.share, reach)
    for low, high in sorted(np.sort(drawing.links, axis=1).tolist()):
        if high >= drawing.sites and coincide(positions, nodes[low], nodes[high], stage.share, reach):
            nodes["weight"][high] = nodes["weight"][low]
    strands = []
    for strand, link in zip(drawing.strands, drawing.links, strict=True):
        for field in ("face", "weight"):
            strand[field][[0, -1]] = nodes[field][link]
        strands.append(tidied(cells, strand, stage.share, reach))
    return replace(drawing, nodes=nodes, strands=strands)


def _jumped(cells: Tiles, drawing: Strands, stage: Fineness) -> Strands:
    nodes, strands = drawing.nodes.copy(), [straightened(cells, strand) for strand in drawing.strands]
    move_joints(cells, nodes, drawing.sites, drawing.links, drawing.weights, strands, stage.gain)
    return replace(drawing, nodes=nodes, strands=strands)
