"""Solutions that are drawn as bar charts and tables of colour."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore._checks import Floats
from cgcore.plot._bars import MAX_LINES
from cgcore.plot._canvas import GREY, LITERAL, RED, legend, note, shortened, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cgcore.decomposition.instance import VariableValues
    from cgcore.problems.coloring import ColorClasses
    from cgcore.problems.lot_sizing import ProductionPlan
    from cgcore.problems.mcf import Flow, Mcf
    from cgcore.problems.multi_echelon import EchelonPlan

_MOST_BARS = 200


def _bars(ax: Axes, heights: Any, color: Any) -> Any:
    """Bars numbered from 1; many of them become one outline, which is far quicker to draw."""
    whole_ticks(ax.xaxis)
    ax.set_xlim(0.4, len(heights) + 0.6)
    if len(heights) > _MOST_BARS:
        return ax.stairs(heights, np.arange(len(heights) + 1) + 0.5, fill=True, color=color)
    return ax.bar(np.arange(1, len(heights) + 1), heights, color=color)


def color_classes(ax: Axes, _: Any, solution: ColorClasses) -> None:
    """A line of dots for each color."""
    vertices = [vertex for one in solution.classes for vertex in one.vertices]
    lines = np.repeat(np.arange(len(solution.classes)), [len(one.vertices) for one in solution.classes])
    title = f"{solution.color_count:.8g} color{'s' * (solution.color_count != 1)}"
    if solution.colors is None:
        amounts = np.array([one.amount for one in solution.classes])
        ax.scatter(vertices, lines + 1, s=2 + 25 * amounts[lines] / amounts.max(), color="C0", linewidths=0)
        title += f" over {len(amounts)} stable sets; larger dots are used more"
    else:
        ax.scatter(vertices, lines + 1, s=22, marker="s", color=[f"C{line % 10}" for line in lines], linewidths=0)
    ax.set(title=title, xlabel="vertex", ylabel="color" if solution.colors else "stable set")
    ax.invert_yaxis()
    ax.grid(axis="y", color="0.92")
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)


def _lots(ax: Axes, quantities: Floats, items: int, cost: float) -> None:
    """The lines of `quantities` belong to the items in equal parts."""
    extent = 0.5, quantities.shape[1] + 0.5, items + 0.5, 0.5
    made = np.where(quantities > 1e-9, quantities, np.nan)
    image = ax.imshow(
        made, "viridis_r", aspect="auto", extent=extent, interpolation="nearest", vmin=0, vmax=quantities.max() or 1
    )
    if items <= MAX_LINES:
        ax.hlines(np.arange(1, items) + 0.5, *extent[:2], color=GREY, linewidth=0.6)
    ax.figure.colorbar(image, ax=ax, label="quantity made", pad=0.01, fraction=0.04)
    ax.set(title=f"Production of cost {cost:.8g}", xlabel="period", ylabel="item")
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)


def production(ax: Axes, _: Any, plan: ProductionPlan) -> None:
    _lots(ax, plan.quantities, len(plan.quantities), plan.cost)


def echelons(ax: Axes, _: Any, plan: EchelonPlan) -> None:
    items, stages, periods = plan.quantities.shape
    _lots(ax, plan.quantities.reshape(-1, periods), items, plan.cost)
    if stages > 1:
        if items * stages <= MAX_LINES:
            between = [0.5 + line / stages for line in range(items * stages) if line % stages]
            ax.hlines(between, 0.5, periods + 0.5, color="white", linewidth=1)
        ax.set_ylabel(f"item, with a line for each of {stages} echelons")


def flow(ax: Axes, instance: Mcf, solution: Flow) -> None:
    ax.set(title=f"Flow of cost {solution.cost:.10g}", xlabel="arcs with a capacity, fullest first")
    if not (limited := np.isfinite(instance.capacities) & (instance.capacities > 0)).any():
        note(ax, "no arc has a capacity")
        return
    shares = -np.sort(-solution.arc_flows[limited] / instance.capacities[limited])
    full = shares > 1 - 1e-6
    bars = [_bars(ax, shares * full, RED), _bars(ax, shares * ~full, "C0")]
    legend(ax, bars, [f"{full.sum()} full", f"{(~full).sum()} with room"], beside=True)
    ax.set(ylabel="flow over capacity", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter("{x:.0%}")


def variables(ax: Axes, _: Any, solution: VariableValues) -> None:
    used = sorted((pair for pair in solution.variables.items() if pair[1]), key=lambda pair: -abs(pair[1]))
    remark = f" (the {MAX_LINES} largest are shown)" if len(used) > MAX_LINES else ""
    count = f"{len(used)} of {len(solution.variables)} variables are not 0"
    ax.set(title=f"Objective {solution.objective:.8g}; {count}{remark}", xlabel="value")
    shown = used[:MAX_LINES]
    ax.barh(range(len(shown)), [value for _, value in shown], color="C0")
    ax.set_yticks(range(len(shown)), [shortened(name, 30) for name, _ in shown], fontsize="small", **LITERAL)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
