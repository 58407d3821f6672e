"""How solves went, round by round, and how methods compare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore._support.canvas import axes, integer_ticks, legend, line_style, note
from cgcore.errors import InputError
from cgcore.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_X_FIELDS = {"seconds": "seconds", "rounds": "iteration"}
# A logarithmic axis cannot show a closed gap, so smaller ones are drawn here.
_LEAST_GAP = 1e-6
_LABELS_INSIDE = 6


def _series(result: Result, field: str) -> Floats:
    """NaN where a value does not exist."""
    if not isinstance(result, Result):
        raise InputError(f"a Result is needed, not {type(result).__name__}")
    return np.array([getattr(round_, field) for round_ in result.history], np.float64)


def _progress(result: Result, x: str) -> tuple[Floats, Floats, Floats]:
    """The place on the x axis, the objective and the bound, ending with the result's own values."""
    field = _X_FIELDS[checks.choice(x, "x", _X_FIELDS)]
    columns = [_series(result, name) for name in (field, "objective", "bound")]
    last = np.array(
        [result.seconds.total if x == "seconds" else result.iterations, result.objective, result.bound], float
    )
    places, objectives, limits = (np.append(column, value) for column, value in zip(columns, last, strict=True))
    return places, objectives, limits


def _start(ax: Axes | None, x: str, title: str, places: Floats) -> Axes:
    ax = axes(ax)
    ax.set(title=title, xlabel=x, xlim=(0, 1.04 * places.max(initial=0) or 1))
    ax.grid(color="0.92")
    if x == "rounds":
        integer_ticks(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=6)
    return ax


def _steps(ax: Axes, places: Floats, values: Floats, **style: object) -> Line2D:
    """The dot at the end keeps a single value in sight."""
    return ax.step(places, values, where="post", marker="o", markersize=4, markevery=[-1], **style)[0]


def _gaps(first: Floats | float, second: Floats) -> Floats:
    size = np.maximum(np.maximum(np.abs(first), np.abs(second)), np.finfo(float).tiny)
    return np.maximum(np.abs(first - second) / size, _LEAST_GAP)


def _percent(gap: float, _: int) -> str:
    return "\N{LESS-THAN OR EQUAL TO}" * bool(gap < 1.5 * _LEAST_GAP) + f"{100 * gap:g}%"


def _as_gap_axis(ax: Axes, label: str) -> None:
    low, high = ax.dataLim.intervaly
    ax.set(yscale="log", ylabel=label, ylim=(min(low, 0.01) / 2, 2 * max(high, 0.1)))
    ax.yaxis.set_major_formatter(_percent)
    ax.yaxis.set_minor_formatter("")


def bounds(result: Result, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The best objective and bound so far, and the master's value. Wild early values may lie outside the view."""
    places, objectives, limits = _progress(result, x)
    ax = _start(ax, x, "Objective and bound", places)
    values = np.concatenate((objectives, limits))
    if not len(values := values[np.isfinite(values)]):
        return note(ax, "no solution and no bound")
    lines = {}
    if np.isfinite(masters := _series(result, "master_value")).any():
        lines["master"] = ax.plot(places[:-1], masters, color="0.6", linewidth=0.8)[0]
    for name, series, color in (("objective", objectives, "C0"), ("bound", limits, "C1")):
        if np.isfinite(series).any():
            lines[name] = _steps(ax, places, series, color=color)
    legend(ax, list(lines.values()), list(lines))
    ends = np.array([objectives[-1], limits[-1]] if np.isfinite([objectives[-1], limits[-1]]).any() else values[-1:])
    distances = np.maximum(np.maximum(values - np.nanmax(ends), np.nanmin(ends) - values), 0)
    usual = np.quantile(distances[distances > 0], 0.7) if distances.any() else 0.0
    shown = values[distances <= 5 * usual]
    margin = max(0.08 * np.ptp(shown), 1e-4 * np.abs(shown).max()) or 1.0
    ax.set_ylim(shown.min() - margin, shown.max() + margin)
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def gap(result: Result, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The relative gap between objective and bound. Before the first solution, that solution stands in."""
    places, objectives, limits = _progress(result, x)
    ax = _start(ax, x, "Gap", places)
    if result.objective is None or not np.isfinite(limits).any():
        return note(ax, "a gap needs a solution and a bound")
    known = np.isfinite(objectives)
    objectives[: known.argmax()] = objectives[known][0]
    _steps(ax, places, _gaps(objectives, limits), color="C2")
    _as_gap_axis(ax, "")
    return ax


def dual_movement(result: Result, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The Euclidean distance between the dual points that were priced in one round and the next."""
    places, steps = _progress(result, x)[0][:-1], _series(result, "dual_step")
    ax = _start(ax, x, "Dual movement", places)
    if not (moved := steps > 0).any():
        return note(ax, "no movement was recorded")
    ax.plot(places[moved], steps[moved], ".-", color="C4", linewidth=0.6, markersize=3)
    ax.set(yscale="log", ylabel="length of the step")
    return ax


def smoothing(result: Result, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The smoothing factor of each round."""
    places, alphas = _progress(result, x)[0][:-1], _series(result, "alpha")
    ax = _start(ax, x, "Smoothing factor", places)
    if not np.isfinite(alphas).any():
        return note(ax, "this solve did not smooth")
    ax.plot(places, alphas, ".-", color="C5", linewidth=0.6, markersize=3)
    ax.set(ylabel="\N{GREEK SMALL LETTER ALPHA}", ylim=(-0.03, 1.03))
    return ax


def comparison(results: Mapping[str, Result], ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """For several named solves of one model, how far each one's bound is from the best value that any found."""
    if not isinstance(results, Mapping) or not results:
        raise InputError("results must map at least one name to a Result")
    progress = [_progress(result, x) for result in results.values()]
    ax = _start(ax, x, "", np.concatenate([places for places, *_ in progress]))
    better, worse = (max, min) if next(iter(results.values())).maximize else (min, max)
    found = [result.objective for result in results.values() if result.objective is not None]
    if not (proved := [result.bound for result in results.values() if result.bound is not None]):
        return note(ax, "no method found a bound")
    best = better(found) if found else worse(proved)
    lines = [_steps(ax, places, _gaps(best, limits), **line_style(k)) for k, (places, _, limits) in enumerate(progress)]
    labels = [
        name if r.status == "optimal" else f"{name} ({r.status.replace('_', ' ')})" for name, r in results.items()
    ]
    legend(ax, lines, labels, beside=len(lines) > _LABELS_INSIDE)
    _as_gap_axis(ax, f"bound's distance from the best {'objective' if found else 'bound'}")
    return ax


def performance_profile(costs: Mapping[str, Sequence[float | None]], ax: Axes | None = None) -> Axes:
    """For each name, the share of the instances that it solves within a factor of the cheapest rival's cost.

    Each name has a cost, such as seconds or rounds, for each instance; None where it did not finish.
    """
    try:
        table = np.array([list(row) for row in costs.values()], np.float64)
    except (AttributeError, TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or not table.size or (table < 0).any():
        raise InputError("costs must map names to equally long lists of None or numbers that are not negative")
    ax = axes(ax)
    table[np.isnan(table)] = np.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where((table == table.min(axis=0)) & np.isfinite(table), 1.0, table / table.min(axis=0))
    finite = [np.sort(row[np.isfinite(row)]) for row in factors]
    end = 1.3 * max(2.0, *(row.max(initial=1) for row in finite))
    lines = []
    for position, row in enumerate(finite):
        places = np.concatenate(([1.0], row[row > 1], [end]))
        shares = np.searchsorted(row, places, side="right") / table.shape[1]
        lines += ax.step(places, shares, where="post", **line_style(position))
    ax.set_xscale("log", base=2)
    ax.set(xlim=(1, end), ylim=(-0.02, 1.02), xlabel="within this factor of the best", ylabel="share of the instances")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.grid(color="0.92")
    legend(ax, lines, list(costs), beside=len(lines) > _LABELS_INSIDE)
    return ax
