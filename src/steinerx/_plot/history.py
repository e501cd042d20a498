"""The panel of cost and bound against time."""

import numpy as np
from matplotlib.axes import Axes

from .._base.values import percent
from .._model.record import Record
from . import style


def draw(axes: Axes, result: Record) -> None:
    # Without a finished round there is still the result itself to show.
    rounds = result.history or ({"cost": result.cost, "lower_bound": result.lower_bound},)
    cost, bound, energy, seconds = (
        np.array([row.get(key) for row in rounds], dtype=float)
        for key in ("cost", "lower_bound", "relaxed_energy", "seconds")
    )
    timed = np.isfinite(seconds).all()
    when = seconds if timed else np.arange(len(rounds))
    look = {"drawstyle": "steps-post", "markersize": 4, "linewidth": 1.5}
    axes.fill_between(when, bound, cost, step="post", color=style.REGION, linewidth=0)
    axes.plot(when, cost, marker="o", color=style.NETWORK, label="cost", **look)  # type: ignore[arg-type]
    axes.plot(when, bound, marker="s", color=style.BOUND, label="lower bound", **look)  # type: ignore[arg-type]
    if np.isfinite(energy).any():
        axes.plot(when, energy, "x", markersize=4, color=style.INK, label="relaxed energy")
    needed = f"bound for a gap of {percent(result.target_gap)}"
    axes.axhline(
        result.cost * (1 - result.target_gap), color=style.FAINT, linewidth=0.8, linestyle=":", label=needed
    )
    if timed:
        axes.set_xlim(left=0)
    else:
        axes.set_xticks(when)
    axes.set_xlabel("seconds" if timed else "round", fontsize=9)
    axes.ticklabel_format(useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.16 * (high - low), high)  # room for the legend
    axes.legend(loc="lower center", ncols=2, fontsize=8, frameon=False, columnspacing=1)
