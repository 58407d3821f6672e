"""How full the arcs are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cgcore.problems.mcf._instance import Flow, Mcf
from cgcore.toolkit.drawing import (
    RED,
    Picture,
    draw_bars,
    legend,
    note,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def flow(ax: Axes, instance: Mcf, solution: Flow) -> None:
    ax.set(title=f"Flow of cost {solution.cost:.10g}", xlabel="arcs with a capacity, fullest first")
    if not (limited := np.isfinite(instance.capacities) & (instance.capacities > 0)).any():
        note(ax, "no arc has a capacity")
        return
    shares = -np.sort(-solution.arc_flows[limited] / instance.capacities[limited])
    full = shares > 1 - 1e-6
    bars = [draw_bars(ax, shares * full, RED), draw_bars(ax, shares * ~full, "C0")]
    legend(ax, bars, [f"{full.sum()} full", f"{(~full).sum()} with room"], beside=True)
    ax.set(ylabel="flow over capacity", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter("{x:.0%}")


PICTURE = Picture(flow)
