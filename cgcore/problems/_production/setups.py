"""What the two lot sizing problems share: setups as original variables, and the check of a production plan.

Over all `n` setups of an instance, in C order with the item first, original `k` takes setup k and `n + k` leaves it
out. Every column has one of the two for each setup of its item, so forbidding one forces the other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.integer import OnChoices, Rules
from cgcore.model import MAX_MAGNITUDE
from cgcore.pricing import Request
from cgcore.problems.base import TOLERANCE, require
from cgcore.toolkit import Flags, Floats, Indices, checks, tolerances

_SHARE_NOISE = 1e-9  # a share of a setup that is this near to 0 or 1 differs from it only by the master's rounding


def amounts(values: Any, name: str, *shapes: checks.Shape) -> Floats:
    """Numbers that are not negative, in the one of these shapes that has as many axes as they have."""
    try:
        axes = np.ndim(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    shape = next((shape for shape in shapes if len(shape) == axes), shapes[-1])
    if not shape:
        return np.array(checks.number(values, name, low=0, high=MAX_MAGNITUDE))
    return checks.floats(values, name, shape, low=0, high=MAX_MAGNITUDE)


def spread(values: Floats | None, shape: tuple[int, ...]) -> Floats:
    """`values` repeated along the last axes, which it lacks; zeros for None."""
    if values is None:
        return np.zeros(shape)
    return np.broadcast_to(values.reshape(values.shape + (1,) * (len(shape) - values.ndim)), shape).copy()


class Decisions(NamedTuple):
    """A request's decisions for its items: what taking each setup adds to a plan, and what each item adds anyway."""

    setup_costs: Floats | float
    constants: Floats | float
    forced_on: Flags | None
    forced_off: Flags | None


def decisions(request: Request, shape: tuple[int, ...]) -> Decisions:
    found = Decisions(0.0, 0.0, None, None)
    if (costs := request.original_costs) is not None:
        taken, left_out = costs.reshape(2, *shape)[:, request.blocks]
        found = Decisions(taken - left_out, left_out.reshape(len(left_out), -1).sum(axis=1), None, None)
    if (forbidden := request.forbidden) is not None:
        off, on = forbidden.reshape(2, *shape)[:, request.blocks]
        found = found._replace(forced_on=on, forced_off=off)
    return found


def plan_columns(
    costs: Floats, items: Indices, setups: Flags, item_count: int, usage: Floats | None = None, payloads: Any = None
) -> Columns:
    """A column for each line of `setups`, with an entry for each setup: its `usage`, or 1."""
    plans, size = setups.shape
    rows = np.broadcast_to(np.arange(size, dtype=np.int32), setups.shape)
    originals = rows + (items * np.int32(size))[:, None] + ~setups * np.int32(item_count * size)
    return Columns(
        costs,
        np.concatenate(([0], np.cumsum(np.count_nonzero(setups, axis=1)))),
        rows[setups],
        None if usage is None else usage[setups],
        payloads,
        blocks=items,
        original_starts=np.arange(plans + 1) * size,
        originals=originals.ravel(),
    )


def setup_rules(count: int) -> Rules:
    """Integer setups make a solution integer, however its plans are mixed."""
    pairs = np.arange(2 * count).reshape(2, count).T
    return Rules(branching=[OnChoices(pairs, ordered=True)], whole_originals=np.ones(2 * count, np.bool_))


def setup_shares(columns: Columns, values: Floats, shape: tuple[int, ...]) -> Floats:
    """How far a solution takes each setup."""
    shares = columns.original_totals(values, 2 * int(np.prod(shape))).reshape(2, *shape)[0]
    return np.where(np.abs(shares - np.rint(shares)) < _SHARE_NOISE, np.rint(shares), shares)


def stocks_of(quantities: Floats, withdrawals: Floats) -> Floats:
    """What is left at the end of each period, without the rounding errors around zero."""
    stocks = np.cumsum(quantities - withdrawals, axis=-1)
    return np.where(np.abs(stocks) <= tolerances.ROUNDING * np.cumsum(quantities + withdrawals, axis=-1), 0, stocks)


def listed_lots(setups: Floats, quantities: Floats) -> str:
    return " ".join(
        f"{period + 1}:{quantities[period]:.6g}" + ("" if setups[period] == 1 else f"({setups[period]:.3g})")
        for period in np.flatnonzero(setups)
    )


def check_production(setups: Floats, quantities: Floats, withdrawals: Floats, demands: Floats, integer: bool) -> Floats:
    """Check one machine's items x periods tables, and return the stocks."""
    require(((setups >= -TOLERANCE) & (setups <= 1 + TOLERANCE)).all(), "a setup is not between 0 and 1")
    require(not integer or np.isin(setups, (0, 1)).all(), "a setup is taken in part")
    if integer:  # a stock is judged by what has been made and withdrawn until then
        slack = tolerances.CONTINUOUS_FEASIBILITY * np.cumsum(np.abs(quantities) + np.abs(withdrawals), axis=1)
    else:
        slack = TOLERANCE * demands.sum(axis=1, keepdims=True)
    stocks = stocks_of(quantities, withdrawals)
    _require_of_items(quantities >= -slack, "has a negative quantity")
    _require_of_items(stocks >= -slack, "runs out of stock")
    _require_of_items(stocks[:, -1:] <= slack[:, -1:], "has stock left at the end")
    if integer:
        _require_of_items((quantities == 0) | (setups == 1), "is produced without a setup")
        return np.maximum(stocks, 0)
    # The (l, S) inequalities describe the mixtures of one item's integer plans.
    for end in range(1, demands.shape[1] + 1):
        ahead = np.cumsum(demands[:, end - 1 :: -1], axis=1)[:, ::-1]
        supported = np.minimum(quantities[:, :end], ahead * setups[:, :end]).sum(axis=1, keepdims=True)
        _require_of_items(supported >= ahead[:, :1] - slack, "is produced without enough of a setup")
    return stocks


def _require_of_items(holds: Flags, fault: str) -> None:
    require(holds.all(), f"item {holds.all(axis=1).argmin() + 1} {fault}")
