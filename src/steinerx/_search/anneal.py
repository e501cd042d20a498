"""Simulated annealing on a binary tree whose leaves are the terminals.

The signed supplies fix the flow on each link, and a link without flow is free, so one tree also stands
for a forest. The only move is a pivot: join two nearby links, and cut another on the cycle that this
closes. The branch points around the change then settle, one at a time.

A tree is an array of `NODE` records. Its n leaves come first, and leaf 0 is the root. A node also stands
for the link to its parent. The nodes that a move changes are chained through ``next``, from the root, so
keeping or undoing it takes no longer than making it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at
from .space import Point, Space, distance, junction, kernel

NODE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "flow", "weight", "length")]
    + [(name, np.int64) for name in ("parent", "left", "right", "next", "loose", "mark")]
)
UNTOUCHED = -1

Tree = NDArray[Any]


@kernel
def _at(tree: Tree, v: int) -> Point:
    return tree[v].x, tree[v].y, tree[v].z


@kernel
def _touch(tree: Tree, v: int, loose: bool) -> None:
    if tree[v].next == UNTOUCHED:
        tree[v].next = tree[0].next
        tree[0].next = v
    if loose and tree[v].right >= 0:
        tree[v].loose = 1


@kernel
def _sibling(tree: Tree, v: int) -> int:
    parent = tree[tree[v].parent]
    return parent.left + parent.right - v


@kernel
def _adopt(tree: Tree, parent: int, old: int, new: int) -> None:
    """Put ``new`` in the place of the child ``old``."""
    if tree[parent].left == old:
        tree[parent].left = new
    else:
        tree[parent].right = new
    tree[new].parent = parent
    _touch(tree, parent, True)
    _touch(tree, new, True)


@kernel
def _reweigh(tree: Tree, v: int, top: int, price: PackedPrice, zero: float) -> None:
    """Sum the flows again from v up to ``top``, so that no rounding accumulates."""
    while v != 0:
        flow = tree[tree[v].left].flow + tree[tree[v].right].flow
        weight = 0.0 if abs(flow) <= zero else price_at(price, abs(flow))
        changed = weight != tree[v].weight
        _touch(tree, v, changed)
        _touch(tree, tree[v].parent, changed)
        tree[v].flow, tree[v].weight = flow, weight
        if v == top:
            break
        v = tree[v].parent


@kernel
def _pivot(tree: Tree, a: int, cut: int, b: int, top: int, price: PackedPrice, zero: float) -> int:
    """Cut the link ``cut``, and join the links a (below it) and b (elsewhere) with its two ends.

    ``top`` is the common ancestor of a and b. Returns the upper end of the new link.
    """
    joint, other = tree[cut].parent, _sibling(tree, cut)
    _touch(tree, cut, True)
    _touch(tree, joint, True)
    if a != cut and tree[a].parent != cut:
        # Turn the chain from a up to the cut upside down, and move the node `cut` onto the link a.
        first = tree[a].parent
        v, below, above = first, a, cut
        while True:
            up = tree[v].parent
            lower = _sibling(tree, v) if up == cut else up
            if tree[v].left == below:
                tree[v].left = lower
            else:
                tree[v].right = lower
            tree[v].parent = above
            _touch(tree, v, v == first or up == cut)
            if up == cut:
                tree[lower].parent = v
                _touch(tree, lower, True)
                break
            v, below, above = up, v, v
        tree[cut].left, tree[cut].right = a, first
        tree[a].parent = cut
        _touch(tree, a, True)
        tree[cut].x, tree[cut].y, tree[cut].z = _at(tree, a)
        _reweigh(tree, v, first, price, zero)
    if b != cut and b != joint and b != other:
        grandparent = tree[joint].parent
        _adopt(tree, grandparent, joint, other)
        _adopt(tree, tree[b].parent, b, joint)
        _adopt(tree, joint, other, b)
        tree[joint].x, tree[joint].y, tree[joint].z = _at(tree, b)
        if top == joint:
            top = other
        else:
            _reweigh(tree, grandparent, top, price, zero)
        _reweigh(tree, joint, joint if top == b else top, price, zero)
    return joint


@kernel
def _settle(space: Space, tree: Tree, v: int, least: float) -> None:
    """Move one branch point to its best place, and loosen its neighbours if that gains ``least``."""
    node = tree[v]
    left, right = tree[node.left], tree[node.right]
    here, a, b, c = _at(tree, v), _at(tree, node.parent), _at(tree, node.left), _at(tree, node.right)
    p = junction(space, here, a, b, c, node.weight, left.weight, right.weight)
    gain = node.weight * node.length + left.weight * left.length + right.weight * right.length
    node.x, node.y, node.z = p
    node.length, left.length, right.length = (
        distance(space, p, a),
        distance(space, p, b),
        distance(space, p, c),
    )
    gain -= node.weight * node.length + left.weight * left.length + right.weight * right.length
    node.loose = 0
    _touch(tree, node.parent, gain > least)
    _touch(tree, node.left, gain > least)
    _touch(tree, node.right, gain > least)


@kernel
def _change(tree: Tree, kept: Tree) -> float:
    change, v = 0.0, tree[0].next
    while v != 0:
        change += tree[v].weight * tree[v].length - kept[v].weight * kept[v].length
        v = tree[v].next
    return change


@kernel
def _finish(tree: Tree, kept: Tree, keep: bool) -> None:
    """Keep or undo the move."""
    v = tree[0].next
    while True:
        following = tree[v].next
        tree[v].next, tree[v].loose = UNTOUCHED if v else 0, 0
        if keep:
            kept[v] = tree[v]
        else:
            tree[v] = kept[v]
        if v == 0:
            break
        v = following


@kernel
def _pick(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _climb(tree: Tree, v: int, chance: float) -> int:
    while tree[v].parent != 0 and v != 0 and np.random.random() < chance:
        v = tree[v].parent
    return v if v != 0 else tree[0].left


@kernel
def _wander(tree: Tree, v: int, steps: int) -> int:
    """The link reached from link v by a walk that does not turn back."""
    down = tree[v].right >= 0 and (tree[v].parent == 0 or np.random.random() < 0.5)
    for _ in range(steps):
        if (tree[v].right < 0) if down else (tree[v].parent == 0):
            break
        coin = np.random.random() < 0.5
        if down:
            v = tree[v].left if coin else tree[v].right
        else:
            v, down = _sibling(tree, v) if coin else tree[v].parent, coin
    return v


@kernel
def _ancestor(tree: Tree, a: int, b: int, mark: int) -> int:
    """The lowest common ancestor, in time proportional to the distance from a to b."""
    while True:
        if a != 0:
            if tree[a].mark == mark:
                return a
            tree[a].mark = mark
            a = tree[a].parent
        a, b = b, a


@kernel
def _choose_cut(tree: Tree, a: int, b: int, top: int) -> tuple[int, bool]:
    """A link on the cycle, the likelier the longer and lighter it is, and whether it is on the side of a."""
    best, cut, above_a = -1.0, a, True
    for side in range(2):
        v = b if side else a
        while v != top:
            luck = np.random.random()
            if tree[v].weight > 0.0:
                score = luck * tree[v].length / tree[v].weight
            else:
                score = np.inf if luck < 0.3 else 0.0
            if score > best:
                best, cut, above_a = score, v, side == 0
            v = tree[v].parent
    return cut, above_a


@kernel
def anneal(
    space: Space,
    tree: Tree,
    kept: Tree,
    near: Ints,
    spacing: Floats,
    focus: Ints,
    price: PackedPrice,
    zero: float,
    moves: int,
    hot: float,
    cold: float,
    seed: int,
) -> None:
    """Try moves around the leaves in ``focus``, while cooling from hot to cold.

    ``kept`` is a copy of the tree. ``near`` lists each leaf's nearest leaves. Temperatures are relative to
    the ``spacing`` there and to the weight of the link that moves, so that every scale freezes at once.
    """
    np.random.seed(seed)
    for v in range(len(tree)):
        tree[v].mark = kept[v].mark = 0
    temperature, cooling = hot, (cold / hot) ** (1.0 / moves)
    for move in range(1, moves + 1):
        temperature *= cooling
        leaf = focus[_pick(len(focus))]
        chance = 0.5 if np.random.random() < 0.7 else 0.8
        a = _climb(tree, leaf, chance)
        if np.random.random() < 0.4:
            b = _wander(tree, a, 2 + _pick(3))
        else:
            b = _climb(tree, near[leaf, int(np.random.random() ** 2 * near.shape[1])], chance)
        if a == b:
            continue
        top = _ancestor(tree, a, b, move)
        if a == top:
            a, b = b, a
        cut, above_a = a, True
        if np.random.random() < 0.6:
            cut, above_a = _choose_cut(tree, a, b, top)
        elif b == top and np.random.random() < 0.5:
            cut = b
        if not above_a:
            a, b = b, a
        if tree[cut].parent == 0:
            joint, other = 0, cut
        else:
            joint, other = tree[cut].parent, _sibling(tree, cut)
        if (a == cut or tree[a].parent == cut) and b in (cut, joint, other):
            continue
        joint = _pivot(tree, a, cut, b, top, price, zero)
        v = tree[0].next
        while v != 0:
            if (
                v == cut
                or tree[v].parent != kept[v].parent
                or tree[v].parent == cut
                or joint in (v, tree[v].parent)
            ):
                tree[v].length = distance(space, _at(tree, v), _at(tree, tree[v].parent))
            v = tree[v].next
        weight = tree[cut].weight
        scale = weight * spacing[leaf]
        allowed = -temperature * scale * math.log(1.0 - np.random.random())
        least = 0.02 * temperature * scale
        for v in (joint, cut):
            if tree[v].right >= 0:
                _settle(space, tree, v, least)
        change = _change(tree, kept)
        hope = 0.5 * (weight * max(tree[cut].length, kept[cut].length) + scale)
        for _ in range(8):
            if change - hope > allowed or hope <= least:
                break
            v = tree[0].next
            while v != 0:
                if tree[v].loose:
                    _settle(space, tree, v, least)
                v = tree[v].next
            before, change = change, _change(tree, kept)
            hope = 2.0 * (before - change)
        _finish(tree, kept, change <= allowed)
