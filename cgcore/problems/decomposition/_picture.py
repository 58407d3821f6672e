"""The largest values of a solution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore.problems.decomposition._instance import VariableValues
from cgcore.toolkit.drawing import (
    LITERAL,
    MAX_LINES,
    Picture,
    inches_for,
    shortened,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def variables(ax: Axes, _: Any, solution: VariableValues) -> None:
    used = sorted((pair for pair in solution.variables.items() if pair[1]), key=lambda pair: -abs(pair[1]))
    remark = f" (the {MAX_LINES} largest are shown)" if len(used) > MAX_LINES else ""
    count = f"{len(used)} of {len(solution.variables)} variables are not 0"
    ax.set(title=f"Objective {solution.objective:.8g}; {count}{remark}", xlabel="value")
    shown = used[:MAX_LINES]
    ax.barh(range(len(shown)), [value for _, value in shown], color="C0")
    ax.set_yticks(range(len(shown)), [shortened(name, 30) for name, _ in shown], fontsize="small", **LITERAL)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)


PICTURE = Picture(variables, lambda solution: inches_for(sum(map(bool, solution.variables.values()))))
