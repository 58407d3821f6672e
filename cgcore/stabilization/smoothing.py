"""Dual price smoothing: price between the master's point and a better-known one.

Pessoa, Sadykov, Uchoa and Vanderbeck, "Automation and combination of linear-programming based stabilization
techniques in column generation", sections 3-5.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.masters.base import View
from cgcore.stabilization.base import Stabilizer

_MAX_ALPHA = 0.99


class _Smoothing(Stabilizer):
    """Prices `alpha * inner + (1 - alpha) * outer`, and takes equal steps to the outer point while it misprices."""

    _alpha: float
    _used: float | None = None

    def _inner(self, search: View) -> Floats:
        assert search.centre is not None
        return search.centre.duals

    def _adjusts(self) -> bool:
        return False

    def propose(self, search: View, duals: Floats, misprices: int) -> Floats:
        if misprices == 0:
            self._from, self._to = self._inner(search), duals
        self._used = max(0.0, 1 - (misprices + 1) * (1 - self._alpha))
        if self._used < 1e-6 or np.array_equal(self._from, duals):
            self._used = 0.0
            return duals
        return self._used * self._from + (1 - self._used) * duals

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        if misprices == 0 and self._adjusts():
            # The Lagrangian still rises towards the outer point: a longer step would have been better.
            if search.subgradient(evaluation) @ (self._to - self._from) > 0:
                self._alpha = max(0.0, self._alpha - 0.1)
            else:
                self._alpha = min(_MAX_ALPHA, self._alpha + 0.1 * (1 - self._alpha))

    @property
    def smoothing(self) -> float | None:
        return self._used


@dataclass
class _Adjustable(_Smoothing):
    alpha: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None:
            checks.number(self.alpha, "alpha", low=0, high=0.999)

    def start(self, search: View) -> None:
        self._alpha = 0.5 if self.alpha is None else self.alpha

    def _adjusts(self) -> bool:
        return self.alpha is None


@dataclass
class Wentges(_Adjustable):
    """Smooths towards the point of best Lagrangian value. `alpha` is its weight; None adjusts it each round."""


@dataclass
class Neame(_Adjustable):
    """Smooths towards the point that was priced last. `alpha` is its weight; None adjusts it each round."""

    def start(self, search: View) -> None:
        super().start(search)
        self._last = super()._inner(search)

    def _inner(self, search: View) -> Floats:
        return self._last

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        super().priced(search, evaluation, previous_centre, misprices)
        self._last = evaluation.duals


@dataclass
class Directional(_Adjustable):
    """Wentges smoothing, turned towards the subgradient at the centre with weight `beta`.

    None for `beta` takes the cosine of the angle between the subgradient and the way to the master's point.
    """

    beta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta is not None:
            checks.number(self.beta, "beta", low=0, high=1)

    def propose(self, search: View, duals: Floats, misprices: int) -> Floats:
        smoothed = super().propose(search, duals, misprices)
        if misprices or smoothed is duals:
            return smoothed
        assert search.centre is not None
        ascent, outward = search.subgradient(search.centre), duals - self._from
        steepness, distance = np.linalg.norm(ascent), np.linalg.norm(outward)
        if steepness == 0 or distance == 0:
            return smoothed
        beta = max(0.0, float(ascent @ outward / (steepness * distance))) if self.beta is None else self.beta
        direction = beta * distance / steepness * ascent + (1 - beta) * outward
        if (length := np.linalg.norm(direction)) == 0:
            return smoothed
        return search.project(self._from + (1 - self._alpha) * distance / length * direction)


@dataclass
class Weighted(_Smoothing):
    """Wentges' original weighting: the master's point counts 1/w, where w is half the number of rounds and
    improvements so far, and at most `max_weight`."""

    max_weight: float = 10.0

    def __post_init__(self) -> None:
        checks.number(self.max_weight, "max_weight", low=2, high=1000)

    def start(self, search: View) -> None:
        self._rounds = 0

    def propose(self, search: View, duals: Floats, misprices: int) -> Floats:
        if misprices == 0:
            self._rounds += 1
            self._alpha = 1 - 1 / max(1.0, min(self.max_weight, (self._rounds + search.improvements) / 2))
        return super().propose(search, duals, misprices)
