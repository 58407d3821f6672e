"""What a model may tell the method `auto`. Hints change the speed of a solve, never its answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.columns import Column, Columns

Recover = Callable[[Columns, Floats, Floats], tuple[Columns, Floats]]


class _Method(Protocol):
    """A `cgcore.Method`, which belongs to a higher layer."""

    @property
    def heuristic_pricing(self) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Every field is optional.

    duals:    an estimate of the optimal duals; stabilization starts there. Lazy rows with a dual other than 0
              start in the master.
    columns:  true columns from a heuristic; their `block` counts the model's blocks.
    dual_inequalities: each column states `duals @ column <= cost` (>= when maximising), believed to hold at an
              optimum. They join the master for a while, and never enter a bound or a result.
    recover:  `recover(columns, values, inequality_values)` turns a master solution that uses dual inequalities into
              true `(columns, values)`, as far as it can. The library checks the rows; if they are not met, or
              without `recover`, it drops the inequalities and goes on from there.
    method:   a `Method` that is known to suit this model, in place of the general one.
    """

    duals: ArrayLike | None = None
    columns: Iterable[Column] | None = None
    dual_inequalities: Iterable[Column] | None = None
    recover: Recover | None = None
    method: _Method | None = None

    def __post_init__(self) -> None:
        checks.function(self.recover, "recover")
        if self.duals is not None:
            checks.floats(self.duals, "the hinted duals", low=-checks.MAX_SCALAR, high=checks.MAX_SCALAR)
