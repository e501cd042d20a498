"""The graph on a lattice's nodes. Its weights are worked out tile by tile, as sweeps come to need them."""

from itertools import pairwise

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.lattice import Lattice
from ..space import kernel
from .cells import Spots, Tiles, apart, corners_of, position, spots_at
from .dijkstra import Arcs, Singles
from .fans import WIDEST_COSINE
from .graph import NodeGraph

_TILE = 64
# On very oblong pixels, arcs that span more squares than this would cost more than they mend.
_LONGEST_STEP = 6


class StencilGraph(NodeGraph):
    """Each node has arcs to the same neighbours: 16 of them where pixels are square."""

    def __init__(self, lattice: Lattice, cells: Tiles) -> None:
        self._lattice = lattice
        rows, columns = lattice.shape
        middle = lattice.positions[rows // 2 :, columns // 2 :]
        axes = np.array([middle[0, 1] - middle[0, 0], middle[1, 0] - middle[0, 0]])
        self._moves = _moves(axes)
        pieces = [_pieces(move) for move in self._moves]
        self._first = np.r_[0, np.cumsum([len(shares) for _, shares in pieces])]
        self._sides, self._shares = (np.concatenate(part) for part in zip(*pieces, strict=True))
        size, steps = len(cells.positions), self._moves @ np.array([1, columns + 1])
        arcs = Arcs(
            np.zeros(0, np.int64), np.zeros(0, np.int32), steps, np.zeros(size * len(steps), np.float32)
        )
        super().__init__(cells, arcs, size, float(np.linalg.norm(axes, axis=1).mean()), cells.costs)

    def spots(self, nodes: Ints) -> Spots:
        return spots_at(nodes)

    def coordinates(self, nodes: Ints) -> Floats:
        return self._grid(nodes).astype(np.float64) * self._lattice.step

    def _grid(self, nodes: Ints) -> Ints:
        """The (column, row) of each node."""
        return np.stack(np.divmod(nodes, self.cells.columns + 1)[::-1], axis=-1)

    def nearest(self, points: Floats) -> Ints:
        lattice, found = self._lattice, []
        for point in points / lattice.step:
            square, reach = np.clip(point, 0, np.array(lattice.shape[::-1]) - 1).astype(np.int64), 1
            while True:
                (west, north), (east, south) = np.maximum(square - reach, 0), square + reach + 1
                row, column, half = np.nonzero(np.isfinite(lattice.costs[north:south, west:east]))
                if len(row) or reach > max(lattice.shape):
                    break
                reach *= 2
            corners = lattice.nodes_of(2 * ((north + row) * lattice.shape[1] + west + column) + half).reshape(
                -1, 2
            )
            found.append(corners[np.linalg.norm(corners - point, axis=1).argmin()])
        return np.array(found, np.int64).reshape(-1, 2) @ np.array([1, lattice.shape[1] + 1])

    def inside(self, cell: int) -> Ints:
        return np.array(corners_of(self.cells, cell)[:3])

    def passed(self, path: Ints) -> tuple[Ints, Ints]:
        grid = self._grid(path)
        moves = (np.diff(grid, axis=0)[:, None] == self._moves).all(axis=2).argmax(axis=1)
        counts = np.diff(self._first)[moves]
        pieces = np.arange(counts.sum()) + np.repeat(self._first[moves] - np.cumsum(counts) + counts, counts)
        sides = self._sides[pieces]
        squares = np.repeat(grid[:-1], counts, axis=0)[:, None] + sides[..., :2]
        inside = ((squares >= 0) & (squares < self._lattice.shape[::-1])).all(axis=2)
        triangles = inside * (2 * (squares[..., 1] * self.cells.columns + squares[..., 0]) + sides[..., 2])
        cheaper = np.where(inside, self.cells.costs[triangles], np.inf).argmin(axis=1)
        return triangles[np.arange(len(triangles)), cheaper], counts

    def weigh(self, node: int) -> None:
        row, column = (index - index % _TILE for index in divmod(node, self.cells.columns + 1))
        _weigh_tile(
            self.cells, row, column, self._moves, self._first, self._sides, self._shares, self.arcs.weights
        )


def _moves(axes: Floats) -> Ints:
    """The (column, row) steps: the triangles' sides, and the sum of any two neighbours too wide apart."""
    moves = [np.array(move) for move in ((1, 0), (0, 1), (-1, 1), (-1, 0))]
    k = 0
    while k < len(moves) - 1:
        one, other, between = moves[k] @ axes, moves[k + 1] @ axes, moves[k] + moves[k + 1]
        wide = one @ other < WIDEST_COSINE * np.linalg.norm(one) * np.linalg.norm(other)
        if wide and abs(between).max() <= _LONGEST_STEP:
            moves.insert(k + 1, between)
        else:
            k += 1
    return np.r_[moves[:-1], -np.array(moves[:-1])]


def _pieces(move: Ints) -> tuple[Ints, Floats]:
    """For each piece of a step, the (column, row, half) of the triangle on either side, and its share."""
    counts = [abs(count) for count in (*move, move.sum()) if count]
    breaks = sorted({k / count for count in counts for k in range(count + 1)})
    middles = np.array([(low + high) / 2 * move for low, high in pairwise(breaks)])
    beside = middles[:, None] + 1e-6 * np.outer([1, -1], [-move[1], move[0]])
    squares = np.floor(beside)
    return np.dstack([squares, (beside - squares).sum(axis=2) > 1]).astype(np.int64), np.diff(breaks)


@kernel
def _weigh_tile(
    cells: Tiles,
    north: int,
    west: int,
    moves: Ints,
    first: Ints,
    sides: Ints,
    shares: Floats,
    weights: Singles,
) -> None:
    """weight = the distance between the arc's ends x the sum of share x the cheaper side's cost."""
    columns, costs, positions = cells.columns, cells.costs, cells.positions
    rows = len(costs) // (2 * columns)
    for row in range(north, min(north + _TILE, rows + 1)):
        for column in range(west, min(west + _TILE, columns + 1)):
            node = row * (columns + 1) + column
            here = position(positions, node)
            for move in range(len(moves) - 1, -1, -1):  # other threads take the first as a sign of all
                mean = 0.0
                for piece in range(first[move], first[move + 1]):
                    cost = np.inf
                    for side in range(2 if first[move + 1] - first[move] == 1 else 1):
                        x, y = column + sides[piece, side, 0], row + sides[piece, side, 1]
                        if 0 <= x < columns and 0 <= y < rows:
                            cost = min(cost, costs[2 * (y * columns + x) + sides[piece, side, 2]])
                    mean += shares[piece] * cost
                if mean < np.inf:
                    mean *= apart(
                        here, position(positions, node + moves[move, 0] + moves[move, 1] * (columns + 1))
                    )
                weights[node * len(moves) + move] = max(mean, 1e-37)
