"""Whole figures, as `--plot` writes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cgcore._support.canvas import LITERAL, new_figure, shortened
from cgcore.errors import InputError
from cgcore.plot import _convergence as convergence
from cgcore.plot import _solutions as solutions
from cgcore.problems.base import Instance
from cgcore.result import Result, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL_INCHES = 2.9
_MOST_FILES = 4


def overview(result: Result, instance: Instance[Any] | None = None) -> Figure:
    """The solution, if `instance` is given and there is one, above whatever the result recorded about its rounds."""
    if not isinstance(result, Result) or not isinstance(instance, Instance | None):
        raise InputError("overview takes a Result, and perhaps the instance that it solves")
    panels = [convergence.bounds, convergence.gap]
    if any(round_.dual_step for round_ in result.history):
        panels.append(convergence.dual_movement)
    if any(round_.alpha is not None for round_ in result.history):
        panels.append(convergence.smoothing)
    solution = None if instance is None else instance.solution(result)
    heights = [_PANEL_INCHES * ((len(panels) + 1) // 2)]
    if instance is not None and solution is not None:
        heights.insert(0, solutions.height(instance, solution))
    figure = new_figure(solutions.WIDTH, sum(heights))
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if instance is not None and solution is not None:
        solutions.solution(instance, solution, parts[0].subplots())
    grid = parts[-1].subplot_mosaic([[0, 1], [2, len(panels) - 1]] if len(panels) > 2 else [[0, 1]])
    for position, panel in enumerate(panels):
        panel(result, grid[position])
    if result.status != Status.OPTIMAL:
        parts[-1].suptitle(f"The solve ended with the status {result.status}")
    return figure


def side_by_side(results: Mapping[str, Mapping[str, Result]]) -> Figure:
    """For file -> method -> result: each file's curves or, with many files, performance profiles."""
    methods = list(dict.fromkeys(method for runs in results.values() for method in runs))
    lines = len(results) if 0 < len(results) <= _MOST_FILES else 1
    figure = new_figure(solutions.WIDTH + 1, lines * max(4.0, 1 + 0.2 * len(methods)))
    parts = figure.subfigures(lines, squeeze=False)[:, 0]
    if len(results) <= _MOST_FILES:
        for part, (name, runs) in zip(parts, results.items(), strict=False):
            part.suptitle(shortened(name[::-1], 80)[::-1], **LITERAL)  # a path's end says the most
            left, right = part.subplots(1, 2)
            convergence.comparison(runs, left, x="rounds")
            convergence.comparison(runs, right, x="seconds")
            if left.get_legend() is not None:
                left.get_legend().remove()
        return figure
    solved = {
        method: [r if (r := runs.get(method)) and r.status == Status.OPTIMAL else None for runs in results.values()]
        for method in methods
    }
    left, right = parts[0].subplots(1, 2)
    convergence.performance_profile({m: [r.iterations if r else None for r in rs] for m, rs in solved.items()}, left)
    convergence.performance_profile(
        {m: [r.seconds.total if r else None for r in rs] for m, rs in solved.items()}, right
    )
    left.get_legend().remove()
    left.set_title(f"Rounds on {len(results)} instances")
    right.set_title(f"Seconds on {len(results)} instances")
    return figure
