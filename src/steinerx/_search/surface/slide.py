"""Sliding the branch points of a network until its cost is least.

Unfolded along its links, a network is flat and its cost is a sum of norms. Each round minimises that
sum, walks the nodes by the result, and finds the links anew. Where a link comes out longer than
promised, because a corner got in its way, its ends are damped.
"""

from dataclasses import dataclass
from math import atan2, cos, dist, pi, sin

import numpy as np

from ..._base.types import Floats, Ints, Stop
from .space import Curve, MeshSpace, Place
from .unfolded import SHARP, banded_order, plan

# The radii of the rings on which a node restarts, as parts of the mean length of its links.
KICKS = (0.02, 0.06)
# Nodes that end nearer than this to each other or to a vertex are tried exactly there.
SNAP = 1e-6


@dataclass
class Drawing:
    """A place for each node and a curve for each link."""

    places: list[Place]
    curves: list[Curve]

    def copy(self) -> "Drawing":
        return Drawing(self.places.copy(), self.curves.copy())

    def lengths(self, links: Ints) -> Floats:
        return np.array([self.curves[k].length for k in links])


class Slide:
    """Improves ``drawing``, which is valid at all times."""

    def __init__(
        self,
        space: MeshSpace,
        places: list[Place],
        sites: int,
        links: Ints,
        weights: Floats,
        stop: Stop,
        rough: bool,
    ) -> None:
        self.space, self.sites, self.links, self.stop, self.rough = space, sites, links, stop, rough
        self.weights = weights / weights.max()
        self.tolerance = 3e-6 if rough else 3e-10
        self.pairs: list[list[int]] = links.tolist()
        # A link that is about to move needs no more than a rough start.
        drafts = [rough or max(pair) >= sites for pair in self.pairs]
        curves = [
            space.shortest(places[a], places[b], stop, draft)
            for (a, b), draft in zip(self.pairs, drafts, strict=True)
        ]
        self.drawing = Drawing(places, curves)
        # Each link when it was last the shortest of all, and each node's lengths when it last restarted.
        self._routed = {k: curve for k, curve in enumerate(curves) if not drafts[k]}
        self._restarted: dict[int, Floats] = {}
        self.incident: list[list[int]] = [[] for _ in places]
        for k, (a, b) in enumerate(self.pairs):
            if a != b:
                self.incident[a].append(k)
                self.incident[b].append(k)
        self.strength = np.bincount(links.ravel(), np.repeat(self.weights, 2), len(places))
        order = banded_order(links, len(places)).tolist()
        self.free: list[int] = [node for node in order if node >= sites and self.incident[node]]

    def cost(self, drawing: Drawing) -> float:
        return float(self.weights @ [curve.length for curve in drawing.curves])

    def run(self) -> Drawing:
        if self.free:
            for _ in range(6 if self.rough else 40):
                before = self.cost(self.drawing)
                self.drawing = self._descend(self.drawing, self.free)
                if not self.rough:
                    self._reroute()
                self._escape()
                if self.stop() or self.cost(self.drawing) >= before * (1 - 10 * self.tolerance):
                    break
            self._snap()
        return self.drawing

    def _touching(self, nodes: list[int]) -> Ints:
        return np.array(sorted({k for node in nodes for k in self.incident[node]}), dtype=np.int64)

    def _around(self, nodes: set[int]) -> set[int]:
        """The nodes and their neighbours, without terminals."""
        return {
            end for node in nodes for k in self.incident[node] for end in self.pairs[k] if end >= self.sites
        }

    def _moved(self, drawing: Drawing, moves: dict[int, Place], widths: dict[int, float]) -> Drawing | None:
        """The drawing with some nodes elsewhere, or None if time ran out."""
        moved = drawing.copy()
        for node, place in moves.items():
            moved.places[node] = place
        for k in self._touching(list(moves)):
            if self.stop():
                return None
            a, b = self.pairs[k]
            width = widths.get(a, 0.0), widths.get(b, 0.0)
            moved.curves[k] = self.space.follow(
                drawing.curves[k], moved.places[a], moved.places[b], width, self.stop
            )
        return moved

    def _descend(self, drawing: Drawing, nodes: list[int], rival: float = np.inf) -> Drawing:
        """Slide the given nodes to a local minimum, but give up once it cannot undercut ``rival``."""
        links = self._touching(nodes)
        weights, ends = self.weights[links], self.links[links]
        cost = self.cost(drawing)
        least = 1e-4 * self.strength[nodes] / max(drawing.lengths(links).max(), SNAP)
        damping = least
        index = np.full(len(drawing.places), -1)
        index[nodes] = np.arange(len(nodes))
        for _ in range(40 if self.rough else 150):
            if self.stop():
                break
            places, curves = [drawing.places[node] for node in nodes], [drawing.curves[k] for k in links]
            steps, promised = plan(self.space, places, curves, index[ends], weights, damping)
            gain = -float(weights @ promised)
            if gain <= self.tolerance * cost or cost - 1.5 * gain > rival:
                break
            sizes = np.linalg.norm(steps, axis=1)
            moving = np.flatnonzero(sizes > 0.01 * SHARP)
            moves = {nodes[i]: self.space.move(drawing.places[nodes[i]], steps[i]) for i in moving}
            trial = self._moved(drawing, moves, {nodes[i]: sizes[i] for i in moving})
            if trial is None:
                break
            change = trial.lengths(links) - drawing.lengths(links)
            gained = -float(weights @ change)
            if gained > 0:
                drawing, cost = trial, cost - gained
            # Each link's excess is laid on its ends by the squares of their steps.
            squares = np.zeros(len(drawing.places))
            squares[nodes] = sizes**2
            excess = weights * np.maximum(change - promised, 0) / np.maximum(squares[ends].sum(axis=1), 1e-30)
            stiffness = np.bincount(ends.ravel(), np.repeat(excess, 2), len(squares))[nodes]
            blame = stiffness * sizes**2
            if gained < gain / 4:
                guilty = blame >= 0.1 * blame.max()
                damping = np.where(guilty, np.maximum(4 * damping, 2 * stiffness), damping)
            else:
                damping = np.maximum(np.where(stiffness > damping, damping, damping / 4), least)
        return drawing

    def _reroute(self) -> None:
        """Replace each link that has moved by the shortest of all."""
        places, curves = self.drawing.places, self.drawing.curves
        for k, (a, b) in enumerate(self.pairs):
            if self.stop():
                break
            ends = self._routed[k].points[[0, -1]] if k in self._routed else np.inf
            if np.abs(np.array([places[a].point, places[b].point]) - ends).max() > 10 * SHARP:
                curves[k] = self.space.shortest(places[a], places[b], self.stop, False, curves[k])
                self._routed[k] = curves[k]

    def _cluster(self, root: int) -> list[int]:
        """A node, and the free nodes that links of next to no length join to it."""
        cluster = [root]
        for node in cluster:
            for k in self.incident[node]:
                other = sum(self.pairs[k]) - node
                if other >= self.sites and self.drawing.curves[k].length < SNAP and other not in cluster:
                    cluster.append(other)
        return cluster

    def _starts(self, cluster: list[int]) -> list[tuple[Place, float]]:
        """Other places from which a cluster might slide to a better minimum, and how far away they are."""
        place = self.drawing.places[cluster[0]]
        spokes = [
            (curve, 1 if self.pairs[k][0] == node else -1)
            for node in cluster
            for k in self.incident[node]
            if (curve := self.drawing.curves[k]).length >= SNAP
        ]
        lines = [(curve.points[::way], curve.cells[::way]) for curve, way in spokes]
        starts = [(other, 0.0) for other in self.space.other_sides(place, lines)]
        if self.space.curved and spokes and not self.rough:
            # The rings start from the longest link, so that they do not depend on any numbering.
            curve, way = max(spokes, key=lambda spoke: spoke[0].length)
            end = 0 if way > 0 else -1
            chart = self.space.chart(place)
            x, y, _ = curve.offsets[end] @ curve.frames[end, end] @ chart
            for ring, part in enumerate(KICKS):
                radius = part * sum(curve.length for curve, _ in spokes) / len(spokes)
                for turn in range(6):
                    angle = atan2(y, x) + (turn + ring / 2) * pi / 3
                    step = chart @ [radius * cos(angle), radius * sin(angle), 0]
                    starts.append((self.space.move(place, step), radius))
        return starts

    def _escape(self) -> None:
        """Restart from nearby places each cluster whose links have changed since it last did."""
        for node in sorted(self.free):
            cluster = self._cluster(node)
            lengths = self.drawing.lengths(self._touching(cluster))
            last = self._restarted.get(node, lengths[:0])
            if len(last) == len(lengths) and np.abs(lengths - last).max() <= 1e-4 * lengths.max():
                continue
            self._restarted |= dict.fromkeys(cluster, lengths)
            near = self._around(self._around(set(cluster)))
            group = [other for other in self.free if other in near]
            start = self.drawing
            for place, width in self._starts(cluster):
                trial = self._moved(start, dict.fromkeys(cluster, place), dict.fromkeys(cluster, width))
                if trial is None:
                    return
                rival = self.cost(self.drawing) * (1 - 10 * self.tolerance)
                trial = self._descend(trial, group, rival)
                if self.cost(trial) < rival:
                    self.drawing = trial

    def _snap(self) -> None:
        """Put nodes exactly on the vertices and on the other nodes that they have all but reached."""
        places = self.drawing.places
        moves: dict[int, Place] = {}
        seen: set[int] = set()
        for root in [*range(self.sites), *self.free]:
            if root in seen:
                continue
            vertex, gap = self.space.nearest_corner(places[root])
            place = self.space.at_vertex(vertex) if gap < SNAP else places[root]
            cluster = [node for node in self._cluster(root) if node not in seen]
            seen.update(cluster)
            moves |= {node: place for node in cluster if node >= self.sites and place is not places[node]}
        widths = {node: dist(place.point, places[node].point) for node, place in moves.items()}
        trial = self._moved(self.drawing, moves, widths)
        if trial is not None and self.cost(trial) <= self.cost(self.drawing) * (1 + 100 * self.tolerance):
            self.drawing = trial
