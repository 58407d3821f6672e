"""Integer plans for items that share one machine: simulated annealing, and an exact search over the setups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.errors import InputError
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels import _lot_sizing, _setup_tree
from cgcore.kernels.lot_sizing import MAX_ITEM_PERIODS, MAX_PERIODS

__all__ = ["LotTables", "SetupTree", "anneal_setups"]

# Each waiting node keeps a dense inverse with a row for each item and period, and one may wait for every setup.
_MAX_TREE_ROWS, _MAX_TREE_BYTES = 200, 400_000_000
_MAX_WORK = 2**62
_ON, _OFF = 1, 2


class LotTables(NamedTuple):
    """A capacity for each period, and all else items x periods. No number is negative."""

    demands: Floats
    capacities: Floats
    unit_times: Floats
    setup_times: Floats
    holding_costs: Floats
    setup_costs: Floats
    unit_costs: Floats


def _checked(tables: LotTables) -> LotTables:
    if not isinstance(tables, LotTables):
        raise InputError(f"tables must be a LotTables, not {type(tables).__name__}")
    shape = arguments.quantities(tables.demands, "demands", (None, None)).shape
    checks.integer(shape[1], "the number of periods", low=1, high=MAX_PERIODS)
    checks.integer(shape[0] * shape[1], "items x periods", low=1, high=MAX_ITEM_PERIODS)
    return LotTables._make(
        arguments.quantities(table, name, shape[1:] if name == "capacities" else shape).copy()
        for name, table in tables._asdict().items()
    )


def anneal_setups(
    tables: LotTables, setups: ArrayLike, *, work: int, seed: int = 0, time_limit: float | None = None
) -> Floats | None:
    """The quantities of the best plan that annealing finds from these setups, or None if none fits the capacities."""
    tables = _checked(tables)
    start = checks.flags(setups, "setups", tables.demands.shape).copy()
    start[np.arange(len(start)), (tables.demands > 0).argmax(axis=1)] = True
    return _lot_sizing.SetupSearch(*tables).run(
        start.view(np.uint8),
        checks.integer(work, "work", low=0, high=_MAX_WORK),
        checks.seconds(time_limit),
        checks.integer(seed, "seed", low=0, high=2**64 - 1),
    )


class SetupTree:
    """Branch-and-price over the setups, which can be paused. An object serves one thread."""

    def __init__(
        self, tables: LotTables, *, forced_on: ArrayLike | None = None, forced_off: ArrayLike | None = None
    ) -> None:
        tables = _checked(tables)
        shape = tables.demands.shape
        if not self.fits(*shape):
            raise InputError(f"{shape[0]} items and {shape[1]} periods are too many for a SetupTree")
        decided = np.zeros(shape, np.uint8)
        for decision, flags, name in ((_ON, forced_on, "forced_on"), (_OFF, forced_off, "forced_off")):
            if flags is not None:
                decided[checks.flags(flags, name, shape)] += decision
        if (decided == _ON + _OFF).any():
            raise InputError("a setup is forced both on and off")
        scales = np.ldexp(1.0, -np.clip(np.frexp(tables.capacities)[1], -100, None))  # powers of two scale exactly
        scaled = tables._replace(
            capacities=tables.capacities * scales,
            unit_times=tables.unit_times * scales,
            setup_times=tables.setup_times * scales,
        )
        highest_rates = tables.unit_costs.max(axis=1) + tables.holding_costs.sum(axis=1)
        ceiling = 2 * float(tables.setup_costs.sum() + highest_rates @ tables.demands.sum(axis=1)) or 1.0
        self._tree = _setup_tree.SetupTree(*scaled, decided, ceiling)

    @staticmethod
    def fits(items: int, periods: int) -> bool:
        """Whether an instance of this size is within the limits."""
        rows = items + periods
        return rows <= _MAX_TREE_ROWS and items * periods * 8 * rows**2 <= _MAX_TREE_BYTES

    @property
    def finished(self) -> bool:
        return self._tree.finished

    @property
    def bound(self) -> float:
        """No plan costs less, whatever the cutoffs were; `inf` if there is no plan."""
        return self._tree.bound

    @property
    def work(self) -> int:
        """The work done so far, in arithmetic steps."""
        return self._tree.work

    def run(self, cutoff: float, *, work: int = _MAX_WORK, time_limit: float | None = None) -> Floats | None:
        """The quantities of a plan that is cheaper than those found before; None at the end, or after `work` more.

        Nodes whose bound reaches `cutoff` are dropped for good.
        """
        until = min(self.work + checks.integer(work, "work", low=0, high=_MAX_WORK), _MAX_WORK)
        return self._tree.run(checks.number(cutoff, "cutoff", infinite=True), until, checks.seconds(time_limit))
