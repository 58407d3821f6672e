"""What a pricer is asked, what it answers, and the optional abilities that it may add."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Ints
from cgcore.columns import Column, Columns

Pairs = tuple[tuple[int, int], ...]


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view


class Request:
    """One pricing question: find the columns of best *value*, which is

        cost_weight * cost - duals @ column + original_costs @ (the column's original variables)

    Best is least in a minimisation and greatest in a maximisation.

    duals:       one for each of the model's rows, read-only.
    cost_weight: 1, or 0 in phase 1 for a block that has `feasibility_pricing`.
    exact:       True when the answer needs a bound. When False, a heuristic may answer; a bound is still welcome.
    max_columns: the most columns that the library will use, for each block.
    deadline:    the `time.monotonic()` reading at which to stop, `inf` for never; see also `seconds_left`.
    blocks:      which of the pricer's own blocks, from 0, to price.
    thresholds:  for each of `blocks`, the value that a column must beat to be of use (it may be infinite). A pricer
                 may skip the rest, and give the threshold as its bound when nothing beats it.

    The other properties carry branching decisions and cuts. When one is in force and the pricer does not read it, the
    solve stops with a PricerError.
    """

    __slots__ = (
        "_decisions",
        "_unread",
        "blocks",
        "cost_weight",
        "deadline",
        "duals",
        "exact",
        "max_columns",
        "thresholds",
    )

    duals: Floats
    cost_weight: float
    exact: bool
    max_columns: int
    deadline: float
    blocks: Ints
    thresholds: Floats
    _decisions: dict[str, Any]
    _unread: set[str]

    def __init__(
        self,
        duals: ArrayLike,
        *,
        cost_weight: float = 1.0,
        exact: bool = True,
        max_columns: int = 1,
        deadline: float = math.inf,
        blocks: ArrayLike = (0,),
        thresholds: ArrayLike | None = None,
        maximize: bool = False,
        original_costs: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        together: Pairs = (),
        apart: Pairs = (),
    ) -> None:
        asked, maximize = checks.integers(blocks, "blocks", low=0), checks.flag(maximize, "maximize")
        if thresholds is None:
            thresholds = np.full(len(asked), -math.inf if maximize else math.inf)
        decisions = {
            "original_costs": None if original_costs is None else checks.floats(original_costs, "original_costs"),
            "forbidden": None if forbidden is None else checks.flags(forbidden, "forbidden"),
            "together": tuple(map(tuple, checks.integers(together, "together", (None, 2), low=0).tolist())) or None,
            "apart": tuple(map(tuple, checks.integers(apart, "apart", (None, 2), low=0).tolist())) or None,
        }
        self.__setstate__(
            (
                checks.floats(duals, "duals"),
                checks.number(cost_weight, "cost_weight", low=0),
                checks.flag(exact, "exact"),
                checks.integer(max_columns, "max_columns", low=1),
                checks.number(deadline, "deadline", infinite=True) - time.monotonic(),
                asked,
                checks.floats(thresholds, "thresholds", (len(asked),), infinite=True),
                {name: value for name, value in decisions.items() if value is not None},
            )
        )

    @classmethod
    def _unchecked(cls, *state: Any) -> Request:
        request = object.__new__(cls)
        request.__setstate__(state)
        return request

    def _about(self, concerns: Callable[[dict[str, Any]], dict[str, Any]] | None) -> Request:
        """The same question with only some of its decisions."""
        if concerns is None or not self._decisions:
            return self
        return Request._unchecked(*self.__getstate__()[:-1], concerns(self._decisions))

    # The deadline travels as time left, since another machine's monotonic clock has another origin.
    def __getstate__(self) -> tuple[Any, ...]:
        return (
            *(self.duals, self.cost_weight, self.exact, self.max_columns, self.deadline - time.monotonic()),
            *(self.blocks, self.thresholds, self._decisions),
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        duals, cost_weight, exact, max_columns, seconds, blocks, thresholds, decisions = state
        put = object.__setattr__
        put(self, "duals", _read_only(duals))
        put(self, "cost_weight", cost_weight)
        put(self, "exact", exact)
        put(self, "max_columns", max_columns)
        put(self, "deadline", time.monotonic() + seconds)
        put(self, "blocks", _read_only(blocks))
        put(self, "thresholds", _read_only(thresholds))
        put(self, "_decisions", decisions)
        put(self, "_unread", decisions.keys() - {"rules"})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Request is read-only")

    def _decision(self, name: str) -> Any:
        self._unread.discard(name)
        value = self._decisions.get(name)
        return _read_only(value) if isinstance(value, np.ndarray) else value

    @property
    def seconds_left(self) -> float:
        """Time until the deadline; never negative, and `inf` without a limit."""
        return max(0.0, self.deadline - time.monotonic())

    @property
    def original_costs(self) -> Floats | None:
        """What a unit of each original variable adds to a column's value, whatever `cost_weight` is; or None."""
        return self._decision("original_costs")

    @property
    def row_duals(self) -> tuple[tuple[Callable[[Column], float], float], ...]:
        """`(function, dual)` for each row given by a function: take `dual * function(column)` off the value."""
        return self._decision("row_duals") or ()

    @property
    def forbidden(self) -> Flags | None:
        """True for each original variable that no column may use; or None."""
        return self._decision("forbidden")

    @property
    def rules(self) -> tuple[Any, ...]:
        """The rules that were given to `Solver.switch_off` and are in force. Reading them is optional."""
        return self._decision("rules") or ()

    @property
    def together(self) -> Pairs:
        """Pairs of rows of which a column must cover both or neither."""
        return self._decision("together") or ()

    @property
    def apart(self) -> Pairs:
        """Pairs of rows of which a column may cover at most one."""
        return self._decision("apart") or ()


class Priced:
    """A pricer's answer: columns, as a list or a `Columns` batch, and a bound if the search was exact.

    `bound` limits the best value (see `Request`) over one copy of the block: from below when minimising, where
    `inf` says that the block has no column and `-inf` goes with a ray. None means heuristic. A pricer that serves
    several blocks gives one bound for each of `request.blocks`, with `-inf` (`inf` when maximising) for a block
    that it did not search exactly.
    """

    __slots__ = ("bound", "columns")

    def __init__(self, columns: Iterable[Column], bound: ArrayLike | None = None) -> None:
        self.columns = Columns.of(columns)
        self.bound: float | Floats | None
        if bound is None:
            self.bound = None
        elif (type(bound) is float and bound == bound) or (
            type(bound) is np.ndarray and bound.dtype == np.float64 and bound.ndim == 1 and (bound == bound).all()
        ):
            self.bound = bound
        elif isinstance(bound, list | tuple) or (isinstance(bound, np.ndarray) and bound.ndim):
            self.bound = checks.floats(bound, "bound", infinite=True)
        else:
            self.bound = checks.number(bound, "bound", infinite=True)

    def __repr__(self) -> str:
        return f"Priced({self.columns!r}, bound={self.bound})"


Pricer = Callable[[Request], Priced]


@dataclass(frozen=True)
class Intersection:
    """How far the ray `t * duals` stays dual-feasible.

    No column has `cost < step * (duals @ column)`: `step` is the largest such t, or a smaller one if the search
    was relaxed or cut short, and `inf` if no column is ever hit. `columns` holds the column that is hit, if known.
    """

    step: float
    columns: Columns


@runtime_checkable
class Intersects(Protocol):
    """A pricer that solves the intersection sub-problem of a minimisation whose column costs are not negative."""

    def intersect(self, request: Request) -> Intersection:
        """The least `cost / (request.duals @ column)` over the columns with a positive denominator."""


@runtime_checkable
class HasFamilies(Protocol):
    """A pricer that can cheaply find the best member of a column's family, which includes the column itself."""

    def best_in_family(self, columns: Columns, inside_duals: Floats, outside_duals: Floats) -> Columns:
        """For each column, in order, the member of its family with the best `cost - duals @ member`.

        A row that the column covers is priced at `inside_duals`, any other row at `outside_duals`.
        `columns.blocks` counts the pricer's own blocks, from 0.
        """


@runtime_checkable
class FixesOriginals(Protocol):
    """A pricer that can tell which original variables are too dear to be in a good solution."""

    def useless_originals(self, request: Request) -> Flags:
        """True for each of the model's originals that no column of `request.blocks` uses with a value that beats
        its block's threshold. False is always safe."""


@runtime_checkable
class ListsColumns(Protocol):
    """A pricer that can list all of its good columns."""

    def list_columns(self, request: Request, limit: int) -> Columns | None:
        """Every column of `request.blocks` whose value beats its block's threshold; None if there are more than
        `limit`, or time runs out."""
