"""The intersection sub-problem for any exact pricer: how far does the ray `t * duals` stay dual-feasible?"""

from __future__ import annotations

import math

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.columns import Columns
from cgcore.errors import InputError, PricerError, UnsupportedError
from cgcore.model import MAX_MAGNITUDE
from cgcore.pricing import Intersection, Priced, Pricer, Request

__all__ = ["dinkelbach"]

# A step is proved this far short of the best ratio, where rounding cannot give its column a negative value. The later
# margins serve pricers whose bounds are loose, as a MIP solver's are.
_MARGINS = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.5)
_GROWTH = 1000.0
_CANDIDATES = 8


def dinkelbach(
    pricer: Pricer, request: Request, *, min_cost: float | None = None, max_step: float = math.inf
) -> Intersection:
    """The least `cost / (request.duals @ column)` over `request.blocks`, by pricing along the ray.

    The model must be a minimisation whose column costs are not negative. The pricer is only ever asked with
    `cost_weight` 1. The step rests on the pricer's bounds alone, so it is valid whenever the search ends: 0 if
    nothing was proved. Branching decisions are passed on, and `request.original_costs` grow along the ray.

    min_cost: no column is cheaper. With it, every call proves some step; under a deadline, one more call finds it.
    max_step: a larger step is of no interest.
    """
    if not callable(pricer) or not isinstance(request, Request):
        raise InputError("dinkelbach needs a pricer and a Request")
    max_step = checks.number(max_step, "max_step", low=0, infinite=True)
    ray = _Ray(pricer, request, 0.0 if min_cost is None else checks.number(min_cost, "min_cost", low=0))
    if ray.length == 0:
        return Intersection(max_step, ray.hit)
    if min_cost is None and 0 < request.seconds_left < math.inf:
        ray.find_least_costs()

    step = min(1.0, max_step)
    while ray.ratio == math.inf and ray.proved < step and request.seconds_left:
        ray.price(step, math.inf)
        if ray.proved >= step and step * ray.length < MAX_MAGNITUDE and step < 1e300:
            step = min(step * _GROWTH, max_step)
        else:
            break

    for margin in _MARGINS if ray.ratio < math.inf else ():
        while ray.proved < (step := min(ray.ratio * (1 - margin), max_step)) and request.seconds_left:
            ray.price(step, margin * ray.hit.costs[0] / 2)
            if ray.ratio >= step:
                break
    return Intersection(min(ray.proved, ray.ratio, max_step), ray.hit)


class _Ray:
    """What pricing has shown along the ray: the best column so far, and a proved step for each block."""

    def __init__(self, pricer: Pricer, request: Request, min_cost: float) -> None:
        if request.row_duals:
            raise UnsupportedError("the intersection sub-problem cannot price rows that are functions of the column")
        self._pricer, self._request = pricer, request
        self._original_costs = request.original_costs
        self._least_costs = np.full(len(request.blocks), min_cost)
        self._steps = np.zeros(len(request.blocks))
        directions = (request.duals, () if self._original_costs is None else self._original_costs)
        self.length = float(max(np.abs(direction).max(initial=0) for direction in directions))
        self.ratio = math.inf
        self.hit = Columns.of([])

    @property
    def proved(self) -> float:
        return float(self._steps.min(initial=math.inf))

    def find_least_costs(self) -> None:
        self._least_costs = np.maximum(0, self._ask(0.0, math.inf, self._request.blocks))

    def price(self, step: float, threshold: float) -> None:
        """Price the blocks that are not proved up to `step`."""
        open_blocks = np.flatnonzero(self._steps < step)
        bounds = self._ask(step, threshold, self._request.blocks[open_blocks])
        least = self._least_costs[open_blocks]
        # A block's least value is concave along the ray, so it lies above the chord from its least cost at 0.
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.where(bounds >= 0, 1.0, least / (least - bounds))
        steps = np.where((bounds == math.inf) | (least == math.inf), math.inf, step * shares)
        self._steps[open_blocks] = np.maximum(self._steps[open_blocks], steps)

    def _ask(self, step: float, threshold: float, blocks: Ints) -> Floats:
        outer = self._request
        request = Request(
            step * outer.duals,
            max_columns=max(outer.max_columns, _CANDIDATES),
            deadline=outer.deadline,
            blocks=blocks,
            thresholds=np.full(len(blocks), threshold),
            original_costs=None if self._original_costs is None else step * self._original_costs,
            forbidden=outer.forbidden,
            together=outer.together,
            apart=outer.apart,
        )
        priced = self._pricer(request)
        if not isinstance(priced, Priced):
            raise PricerError(f"the pricer must return a Priced, not {type(priced).__name__}")
        if request._unread and (priced.bound is not None or len(priced.columns)):
            raise PricerError(f"the pricer ignored request.{min(request._unread)}, which carries a decision in force")
        if priced.bound is not None and np.size(priced.bound) != len(blocks):
            raise PricerError(f"the pricer gave {np.size(priced.bound)} bounds for {len(blocks)} blocks")
        self._keep_best(priced.columns)
        return np.full(len(blocks), -math.inf if priced.bound is None else priced.bound)

    def _keep_best(self, columns: Columns) -> None:
        if (columns.costs < 0).any():
            raise UnsupportedError("the intersection sub-problem needs column costs that are not negative")
        profits = _products(columns.starts, columns.rows, columns.values, self._request.duals)
        if self._original_costs is not None:
            profits -= _products(
                columns.original_starts, columns.originals, columns.original_values, self._original_costs
            )
        with np.errstate(over="ignore"):
            ratios = np.divide(columns.costs, profits, out=np.full(len(columns), math.inf), where=profits > 0)
        if ratios.min(initial=math.inf) < self.ratio:
            self.ratio, self.hit = float(ratios.min()), columns.take([ratios.argmin()])


def _products(starts: Ints, indices: np.ndarray, values: Floats, prices: Floats) -> Floats:
    """Each sparse column times `prices`."""
    lengths = np.diff(starts)
    if (lengths < 0).any() or (indices < 0).any() or (indices >= len(prices)).any():
        raise PricerError("the pricer returned a column with an entry outside the model")
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return np.bincount(owners, values * prices[indices], len(lengths)).astype(np.float64)
