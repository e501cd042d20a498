"""The figure that explains the relaxation in docs/method.md, from a run on two paths."""

from itertools import pairwise

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import minimize

import steinerx as sx
from steinerx._base.types import Floats
from steinerx._plot import style

_TERMINALS = np.array([(0, 0.55), (0, -0.55), (1.5, 0)])
_ALPHA = 0.3
_SHARED_PRICE = 2**_ALPHA
_FIRST, _SECOND, _BOTH = style.BOUND, "#d98a1c", style.NETWORK


def draw() -> Figure:
    result = sx.solve(_TERMINALS, alpha=_ALPHA, cells=3000, rounds=0, subsets="all")
    figure = Figure((10.5, 5.8), layout="constrained")
    figure.get_layout_engine().set(hspace=0.08)
    (fields, split, envelope), lower = figure.subplots(2, 3)
    _draw_fields(fields, result.network)
    _draw_split(split)
    _draw_envelope(envelope)

    evidence = result._evidence
    points = evidence["witness0_points"] * evidence["scale"] + evidence["origin"]
    potentials = evidence["witness0_potentials"]
    # Scaled so that the drops sum to the bound, which is the checker's division by theta.
    potentials = potentials - potentials[evidence["witness0_vertices"][-1]]
    potentials *= result.lower_bound / np.trace(potentials[evidence["witness0_vertices"][:2]])
    panels = [
        ("$u_1$", [0], _FIRST, 1),
        ("$u_2$", [1], _SECOND, 1),
        ("$u_1 + u_2$", [0, 1], _BOTH, _SHARED_PRICE),
    ]
    for axes, (name, paths, colour, price) in zip(lower, panels, strict=True):
        values = potentials[:, paths].sum(axis=1)
        levels = np.arange(-4, 4, 0.07)
        look = {"colors": colour, "linewidths": 0.7, "linestyles": "solid"}
        axes.tricontour(*points.T, evidence["witness0_cells"], values, levels, **look)
        for ends in result.network.points[result.network.edges]:
            axes.plot(*ends.T, color=style.INK, linewidth=1.5)
        _frame(axes, f"potential {name}: no steeper than {price:.3g}")
    return figure


def _cheapest_split(angle: float) -> tuple[Floats, Floats, float]:
    """Two unit fields at that angle, the part that they share, and the cost of all parts."""
    fields = np.array([(np.cos(angle / 2), side * np.sin(angle / 2)) for side in (1, -1)])

    def cost(shared: Floats) -> float:
        return _SHARED_PRICE * np.linalg.norm(shared) + np.linalg.norm(fields - shared, axis=1).sum()

    best = minimize(cost, (0.5, 0), method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    return fields, best.x, best.fun


def _draw_fields(axes: Axes, network: sx.Network) -> None:
    graph, (*sources, sink) = network.to_networkx(), network.terminals.tolist()
    for number, (source, colour, side) in enumerate(zip(sources, (_FIRST, _SECOND), (1, -1), strict=True), 1):
        route = network.points[nx.shortest_path(graph, source, sink)] + (0, 0.03 * side)
        for ends in pairwise(route):
            for start, end in pairwise(np.linspace(*ends, 5)):
                _arrow(axes, start, end, colour)
        axes.text(0.35, 0.42 * side, f"$v_{number}$", color=colour, size=13, va="center")
    axes.text(0.98, 0.12, f"both pay {_SHARED_PRICE:.3g}", ha="center", color=style.INK)
    axes.text(-0.05, 0, "each pays 1", ha="center", va="center", color=style.INK)
    _frame(axes, f"a field for each path, at alpha = {_ALPHA}")


def _draw_split(axes: Axes) -> None:
    fields, shared, _ = _cheapest_split(np.radians(40))
    origin = np.zeros(2)
    for number, (field, colour, side) in enumerate(zip(fields, (_FIRST, _SECOND), (1, -1), strict=True), 1):
        _arrow(axes, origin, field, style.FAINT)
        _arrow(axes, shared, field, colour)
        axes.text(
            *(field / 2 + (-0.05, 0.07 * side)), f"$v_{number}$", color=style.WIRE, size=13, va="center"
        )
        axes.text(
            *((field + shared) / 2 + (0.05, 0)), rf"$\psi_{number}$", color=colour, size=13, va="center"
        )
    _arrow(axes, origin, shared, _BOTH)
    axes.text(0.42, 0.04, r"$\psi_{12}$", color=_BOTH, size=13)
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.45, 0.45), aspect="equal", title="in one cell: the cheapest split")
    axes.set_axis_off()


def _draw_envelope(axes: Axes) -> None:
    degrees = np.linspace(0, 180, 61)
    axes.plot(degrees, [_cheapest_split(angle)[2] for angle in np.radians(degrees)], color=_BOTH, linewidth=2)
    axes.plot((0, 180), (2, 2), "--", color=style.INK, linewidth=1)
    axes.plot(0, _SHARED_PRICE, "o", color=style.INK)
    axes.text(3, 2.03, "apart", color=style.INK)
    axes.text(10, _SHARED_PRICE - 0.02, "on one line", color=style.INK)
    axes.text(58, 1.65, "the envelope", color=_BOTH)
    axes.set(xticks=range(0, 181, 45), ylim=(1.15, 2.15), title="what two unit fields cost")
    axes.set_xlabel("degrees between $v_1$ and $v_2$")
    axes.spines[["top", "right"]].set_visible(False)


def _arrow(axes: Axes, start: Floats, end: Floats, colour: str) -> None:
    look = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=look)


def _frame(axes: Axes, title: str) -> None:
    axes.plot(*_TERMINALS[:2].T, linestyle="none", markersize=9, zorder=4, **style.ROLES["source"])
    axes.plot(*_TERMINALS[2], markersize=9, zorder=4, **style.ROLES["sink"])
    for name, (x, y) in zip(("$S_1$", "$S_2$", "$T$"), _TERMINALS, strict=True):
        box = {"facecolor": "white", "linewidth": 0, "pad": 1}
        axes.text(x + (0.13 if x else -0.14), y, name, size=12, ha="center", va="center", bbox=box)
    axes.set(xlim=(-0.3, 1.75), ylim=(-0.72, 0.72), aspect="equal", title=title)
    axes.set_axis_off()
