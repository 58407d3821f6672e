"""Nearly optimal duals of the scheduling LP, by Newton's method on its Lagrangian with a soft minimum.

With the best sequence replaced by a soft minimum over all sequences, the Lagrangian is smooth: its gradient and
Hessian are the mean and the covariance of the job counts. The maximum is followed while the temperature falls.
There, the mean sequence runs each job equally often, so random sequences surround a solution of the LP.
"""

import time
from collections.abc import Callable

import numpy as np

from cgcore._support.arrays import Floats, Ints
from cgcore.kernels._tardiness import Ensemble

_COOLING = 0.4
_STEPS_PER_TEMPERATURE = 25
_TRIES_PER_STEP = 10
_LEAST_DAMPING = 1e-6
# In temperatures: a predicted gain below this ends the steps, on the way and at the last temperature.
_ROUGH, _FINE = 0.1, 1e-6


class Annealing:
    """`ensemble_at(prizes, temperature)` weighs the sequences of one of the identical machines."""

    def __init__(
        self, ensemble_at: Callable[[Floats, float], Ensemble], times: Ints, machines: int, time_limit: float
    ) -> None:
        self._ensemble_at, self._machines = ensemble_at, machines
        self._deadline = time.monotonic() + time_limit
        self._damping = 1.0
        # A short job can repeat many times, so its prize must move less.
        self._metric = np.diag(times.mean() / times)

    def cool(self, prizes: Floats, first: float, last: float) -> tuple[Floats, float, Ensemble]:
        """The prizes, the temperature and the ensemble at the end, which comes early if time runs out."""
        temperature, previous = first, None
        while True:
            prizes, ensemble = self._maximise(prizes, temperature, _ROUGH if temperature > last else _FINE)
            if temperature <= last or time.monotonic() >= self._deadline:
                return prizes, temperature, ensemble
            # The maximum moves almost linearly with the temperature.
            prizes, previous = prizes if previous is None else prizes + _COOLING * (prizes - previous), prizes
            temperature *= _COOLING

    def _maximise(self, prizes: Floats, temperature: float, tolerance: float) -> tuple[Floats, Ensemble]:
        """Levenberg and Marquardt's steps; steps and gains are in temperatures."""
        machines, ensemble = self._machines, self._ensemble_at(prizes, temperature)
        for _ in range(_STEPS_PER_TEMPERATURE):
            if time.monotonic() >= self._deadline:
                break
            counts, pairs = ensemble.moments()
            gradient = 1 - machines * counts
            curvature = machines * (pairs + pairs.T + np.diag(counts) - np.outer(counts, counts))
            for _ in range(_TRIES_PER_STEP):
                step = np.linalg.solve(curvature + self._damping * self._metric, gradient)
                promised = abs(gradient @ step - step @ curvature @ step / 2)
                trial = self._ensemble_at(prizes + temperature * step, temperature)
                gain = step.sum() + machines * (trial.value - ensemble.value) / temperature
                factor = 0.2 if gain > 0.7 * promised else 1 if gain > 0.25 * promised else 5
                self._damping = min(max(_LEAST_DAMPING, factor * self._damping), 1 / _LEAST_DAMPING)
                if gain > 0:
                    prizes, ensemble = prizes + temperature * step, trial
                    break
            if gain <= 0 or 2 * promised < tolerance:
                break
        return prizes, ensemble
