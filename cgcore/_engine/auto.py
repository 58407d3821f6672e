"""What the method `auto` stands for. The choice rests on the model's shape alone, so it is repeatable."""

import dataclasses
import inspect
import math

import numpy as np

from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.masters import DenseSimplex, Simplex
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.stabilization import TrustRegion, Volume, Wentges

# With fewer rows, a master solve costs no more than a step of the volume algorithm.
_ROWS_FOR_VOLUME = 30
# Distinct blocks need about this many steps before the volume algorithm saves any pricing calls.
_USEFUL_STEPS = 200


def hints_of(model: Model, seconds: float | None) -> Hints:
    hints = Hints() if model.hints is None else model.hints
    if callable(hints):
        timed = seconds is not None and seconds < math.inf and "time_limit" in inspect.signature(hints).parameters
        hints = hints(time_limit=seconds) if timed else hints()
    if not isinstance(hints, Hints) or not isinstance(hints.method, Method | None):
        raise InputError("a model's hints must be a Hints object, whose method is a Method")
    return hints


def choose(model: Model, hints: Hints) -> Method:
    method = hints.method if isinstance(hints.method, Method) else _by_shape(model)
    if type(method.master) is Simplex:
        return dataclasses.replace(method, master=DenseSimplex(after_edits=True))
    return method


def _by_shape(model: Model) -> Method:
    rows = int((~model.lazy_rows).sum())
    columns = max(1, min(200, rows // max(1, model.block_count)))
    counted = all(np.isfinite(group.max_count).all() for group in model._groups)
    # Of a pricer that comes without hints, nothing says that a call is cheap.
    steps = Volume.steps if model.hints is not None else _affordable_steps(rows, model.block_count)
    if counted and rows >= _ROWS_FOR_VOLUME and steps:
        return Method(
            warm_start=Volume(steps=steps),
            stabilizers=[TrustRegion()],
            columns=min(columns, 20),
            heuristic_pricing=True,
            clean_up=CleanUp(),
        )
    return Method(stabilizers=[Wentges()], columns=columns, heuristic_pricing=True, clean_up=CleanUp())


def _affordable_steps(rows: int, blocks: int) -> int:
    """Fewer than the rounds of plain column generation, which grow with the rows and with the columns' length."""
    steps = min(Volume.steps, rows // 2 if blocks <= 1 else int(rows * min(5, rows / blocks / 5)))
    return steps if blocks == 1 or steps >= _USEFUL_STEPS else 0
