"""Annealing moves that change how much each outlet takes.

The trees are those of `anneal`, and a leaf's ``flow`` is what its terminal sends, the root's too. A move is a
pivot, or none, and then a shift of mass from one outlet to another. The cost is concave in the size of the
shift, so the best one fills or empties an outlet, or empties a link between the two.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at
from .anneal import (
    Tree,
    _ancestor,
    _at,
    _change,
    _choose_cut,
    _climb,
    _finish,
    _pick,
    _pivot,
    _reweigh,
    _settle,
    _sibling,
    _touch,
)
from .space import Space, distance, kernel

_LINKS_TRIED = 8  # of those between two outlets, for a shift that empties one
_SWEEPS = 5  # of settling, before a move is judged


class Outlets(NamedTuple):
    """The ``leaves`` that share the balance, and the range of what each leaf may send.

    ``sign`` is 1 where they take mass, and -1 where they supply it.
    """

    leaves: Ints
    low: Floats
    high: Floats
    sign: float


@kernel
def _outlet_of(tree: Tree, v: int, outlets: Outlets) -> int:
    """The outlet that most of the flow on link v ends at, or else any."""
    node = tree[v].parent if outlets.sign * tree[v].flow > 0 and tree[v].weight > 0 else v
    while tree[node].right >= 0:
        most, onward = outlets.sign * tree[node].flow, tree[node].parent
        for child in (tree[node].left, tree[node].right):
            if -outlets.sign * tree[child].flow > most:
                most, onward = -outlets.sign * tree[child].flow, child
        if most <= 0:
            break
        node = onward
    if tree[node].right < 0 and outlets.low[node] < outlets.high[node]:
        return node
    return outlets.leaves[_pick(len(outlets.leaves))]


@kernel
def _cost_after(tree: Tree, way: Ints, rising: int, shift: float, price: PackedPrice, zero: float) -> float:
    """Of the links on the way, when the first ``rising`` carry that much more and the others less."""
    cost = 0.0
    for k, v in enumerate(way):
        flow = abs(tree[v].flow + (shift if k < rising else -shift))
        if flow > zero:
            cost += price_at(price, flow) * tree[v].length
    return cost


@kernel
def _shift(
    tree: Tree,
    ends: tuple[int, int],
    outlets: Outlets,
    likely: float,
    price: PackedPrice,
    zero: float,
    mark: int,
    way: Ints,
) -> bool:
    """Let one leaf send more and the other less, by the best amount but nothing. False if there is none."""
    p, q = ends
    least = max(outlets.low[p] - tree[p].flow, tree[q].flow - outlets.high[q])
    most = min(outlets.high[p] - tree[p].flow, tree[q].flow - outlets.low[q])
    if p == q or most - least <= zero:
        return False
    top = 0 if p == 0 or q == 0 else _ancestor(tree, p, q, mark)
    count = rising = 0
    for v in ends:
        rising = count
        while v != top:
            way[count], v = v, tree[v].parent
            count += 1

    best, cheapest = 0.0, np.inf
    for trial in range(4 + min(count, _LINKS_TRIED)):
        if trial < 4:
            shift = (least, most, likely, -likely)[trial]
        else:
            k = trial - 4 if count <= _LINKS_TRIED else _pick(count)
            shift = -tree[way[k]].flow if k < rising else tree[way[k]].flow
        if abs(shift) > zero and least <= shift <= most:
            cost = _cost_after(tree, way[:count], rising, shift, price, zero)
            if cost < cheapest:
                best, cheapest = shift, cost
    if best == 0:
        return False

    for leaf, change in ((p, best), (q, -best)):
        tree[leaf].flow += change
        if leaf != 0:
            flow = abs(tree[leaf].flow)
            tree[leaf].weight = price_at(price, flow) if flow > zero else 0.0
            _touch(tree, leaf, True)
            _touch(tree, tree[leaf].parent, True)
            _reweigh(tree, tree[leaf].parent, top, price, zero)
    return True


@kernel
def _rejoin(space: Space, tree: Tree, a: int, b: int, price: PackedPrice, zero: float, mark: int) -> float:
    """Join the links a and b by a pivot, if that is one. Returns the flow on the link that it cuts."""
    if a == b:
        return 0.0
    top = _ancestor(tree, a, b, mark)
    if a == top:
        a, b = b, a
    cut = a
    if np.random.random() < 0.6:
        cut, above_a = _choose_cut(tree, a, b, top)
        if not above_a:
            a, b = b, a
    if tree[cut].parent == 0:
        return 0.0
    if (a == cut or tree[a].parent == cut) and b in (cut, tree[cut].parent, _sibling(tree, cut)):
        return 0.0
    flow = tree[cut].flow
    _pivot(tree, a, cut, b, top, price, zero)
    v = tree[0].next
    while v != 0:
        tree[v].length = distance(space, _at(tree, v), _at(tree, tree[v].parent))
        v = tree[v].next
    return flow


@kernel
def exchange(
    space: Space,
    tree: Tree,
    kept: Tree,
    outlets: Outlets,
    near: Ints,
    spacing: Floats,
    focus: Ints,
    price: PackedPrice,
    zero: float,
    moves: int,
    temperature: float,
    seed: int,
) -> None:
    """Try moves around the leaves in ``focus``. The other arguments are as for `anneal`."""
    np.random.seed(seed)
    for v in range(len(tree)):
        tree[v].mark = kept[v].mark = 0
    way, leaves = np.empty(len(tree), np.int64), outlets.leaves
    for move in range(moves):
        leaf, mark = focus[_pick(len(focus))], 3 * move
        chance = 0.5 if np.random.random() < 0.6 else 0.85
        other = near[leaf, _pick(near.shape[1])] if np.random.random() < 0.7 else leaves[_pick(len(leaves))]
        a, b = _climb(tree, leaf, chance), _climb(tree, other, chance)
        p, q = _outlet_of(tree, a, outlets), _outlet_of(tree, b, outlets)
        if p == q:
            q = leaves[_pick(len(leaves))]
        scale = tree[a].weight * spacing[leaf]

        flow = _rejoin(space, tree, a, b, price, zero, mark + 1) if np.random.random() < 0.85 else 0.0
        has_shifted = _shift(tree, (p, q), outlets, flow, price, zero, mark + 2, way)
        if len(leaves) > 2 and np.random.random() < 0.3:  # a full outlet can pass mass on to a third
            ends = q if np.random.random() < 0.5 else p, leaves[_pick(len(leaves))]
            has_shifted |= _shift(tree, ends, outlets, flow, price, zero, mark + 3, way)
        if not has_shifted:
            _finish(tree, kept, False)
            continue

        allowed = -temperature * scale * math.log(1.0 - np.random.random())
        change = _change(tree, kept)
        for _ in range(_SWEEPS):
            v = tree[0].next
            while v != 0:
                if tree[v].loose:
                    _settle(space, tree, v, 0.02 * temperature * scale)
                v = tree[v].next
            before, change = change, _change(tree, kept)
            if change - 2 * (before - change) > allowed:
                break
        _finish(tree, kept, change <= allowed)
