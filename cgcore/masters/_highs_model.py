"""One HiGHS model, kept in step with the restricted master by the fewest changes."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Flags, Floats, Indices, Ints, among, sums_by
from cgcore._support.highs import new_highs, succeed
from cgcore.masters.base import MasterPoint, Piece

# Costs are multiplied by a power of two that brings a typical one near this, whatever the user's unit,
# so that HiGHS's absolute tolerances mean the same in every model.
_TYPICAL_COST = 2.0**9
_LARGEST_COST = 1e17

_COLUMN = np.dtype(
    [
        ("number", np.int64),  # in the pool; -1 for an artificial column
        ("serial", np.int64),
        ("side", np.int64),  # an artificial column's: twice its piece, plus 1 if its entry is -1
        ("row", np.int64),
        ("cost", np.float64),
        ("lower", np.float64),
        ("upper", np.float64),
        ("basic", np.bool_),
    ],
    align=True,
)
_STATUS = highspy.HighsBasisStatus
_STATUSES = np.array([_STATUS.kNonbasic, _STATUS.kBasic], dtype=object)


def _places(positions: Ints) -> Indices:
    return positions.astype(np.int32)


class HighsModel:
    """A HiGHS row's key is its key in the master, or `-1 - block` for a convexity row."""

    def __init__(self, master: RestrictedMaster, **options: Any) -> None:
        self.master = master
        self.highs = new_highs(**options)
        self.columns = np.zeros(0, _COLUMN)
        self.keys: Ints = np.zeros(0, np.int64)
        self.row_is_basic = np.zeros(0, np.bool_)
        self.factor = 0.0
        self.lost_feasibility = False  # since the last solve, through rows or bounds
        self._row_bounds = np.zeros((2, 0))
        self._row_sources: tuple[Any, ...] = ()

    def is_well_scaled(self) -> bool:
        return _TYPICAL_COST / 32 <= self.factor * self.master.scale <= _TYPICAL_COST * 32

    def update(self, pieces: list[Piece], *, phase_one: bool = False, also: Flags | None = None) -> None:
        """`also` marks columns of the pool to load though they are not active."""
        if not self.is_well_scaled():
            self.factor = 2.0 ** round(math.log2(_TYPICAL_COST / self.master.scale))
        self._dual_factor = _TYPICAL_COST if phase_one else self.factor
        self._update_rows()
        active = self.master.pool.active if also is None else self.master.pool.active | also
        self._update_columns(active, 0.0 if phase_one else self.factor, *self._artificial_terms(pieces, phase_one))

    def _update_rows(self) -> None:
        master = self.master
        sources = (master.row_keys, master.in_master, master.row_lower, master.row_upper)
        sources += (master.count_lower, master.count_upper)  # type: ignore[assignment]
        if self._row_sources and all(new is old for new, old in zip(sources, self._row_sources, strict=True)):
            return
        self._row_sources = sources
        counted = np.flatnonzero((master.count_lower > 0) | np.isfinite(master.count_upper))
        wanted = np.concatenate((master.row_keys[master.in_master], -1 - counted))
        if (gone := (self.keys >= 0) & ~among(self.keys, wanted)).any():
            self._delete_rows(gone)
        new = wanted[~among(wanted, self.keys)]
        old_count, self.keys = len(self.keys), np.concatenate((self.keys, new))

        # Where each HiGHS row stands among the master's rows followed by its blocks, and the reverse.
        self.sources = np.where(
            self.keys >= 0, np.searchsorted(master.row_keys, self.keys), master.row_count - 1 - self.keys
        )
        places = np.full(master.row_count + master.block_count, -1, np.int32)
        places[self.sources] = np.arange(len(self.keys))
        self.row_places, self.block_places = places[: master.row_count], places[master.row_count :]
        lower = np.concatenate((master.row_lower, master.count_lower))[self.sources]
        upper = np.concatenate((master.row_upper, master.count_upper))[self.sources]
        lower[(self.keys < 0) & (lower == 0) & (upper > 0)] = -np.inf  # implied, and its dual would be noise

        moved = np.flatnonzero((self._row_bounds != (lower[:old_count], upper[:old_count])).any(axis=0))
        if len(moved):
            succeed(self.highs.changeRowsBounds(len(moved), _places(moved), lower[moved], upper[moved]), "row bounds")
        if len(new):
            self._add_rows(np.maximum(places - np.int32(old_count), -1), lower[old_count:], upper[old_count:])
        self._row_bounds = np.array((lower, upper))
        self.lost_feasibility |= bool(len(moved) or len(new))

    def _add_rows(self, places: Indices, lower: Floats, upper: Floats) -> None:
        master, real = self.master, np.flatnonzero(self._current())
        split = master.row_count
        starts, rows, values = master.matrix(self.columns["number"][real], places[:split], places[split:])
        order = np.argsort(rows, kind="stable")
        row_starts = _places(np.searchsorted(rows[order], np.arange(len(lower))))
        owners = _places(np.repeat(real, np.diff(starts))[order])
        succeed(self.highs.addRows(len(lower), lower, upper, len(rows), row_starts, owners, values[order]), "new rows")
        self.row_is_basic = np.concatenate((self.row_is_basic, np.ones(len(lower), np.bool_)))

    def _delete_rows(self, gone: np.ndarray) -> None:
        artificial = self.columns["number"] < 0
        self._delete_columns(np.flatnonzero(artificial & gone[self.columns["row"]]))
        succeed(self.highs.deleteRows(int(gone.sum()), _places(np.flatnonzero(gone))), "to delete rows")
        self.columns["row"] = np.maximum(np.cumsum(~gone) - 1, 0)[self.columns["row"]]
        was_tight = not self.row_is_basic[gone].all()
        self.keys, self._row_bounds = self.keys[~gone], self._row_bounds[:, ~gone]
        self.row_is_basic = self.row_is_basic[~gone]
        if was_tight:
            self.load_basis()

    def _delete_columns(self, positions: Ints) -> None:
        if len(positions):
            succeed(self.highs.deleteCols(len(positions), _places(positions)), "to delete columns")
            self.columns = np.delete(self.columns, positions)

    def _current(self) -> np.ndarray:
        """Which HiGHS columns still stand for a column of the pool."""
        numbers = self.columns["number"]
        return (numbers >= 0) & (self.master.pool.serials[numbers] == self.columns["serial"])

    def _artificial_terms(self, pieces: list[Piece], phase_one: bool) -> tuple[Floats, Floats]:
        """The cost and the limit of the artificial column on each side of each HiGHS row; limit 0 where none."""
        sides = max(2 * len(pieces), 2 * phase_one, int(self.columns["side"].max(initial=-1)) + 1)
        costs, limits = np.zeros((2, sides, len(self.keys)))
        if phase_one:
            costs[:2] = _TYPICAL_COST
            limits[:2] = np.where(np.isfinite(self._row_bounds), np.inf, 0)
            limits[1, self.keys < 0] = 0
        loaded = np.flatnonzero(self.master.in_master) if pieces else np.empty(0, np.int64)
        places = self.row_places[loaded]
        for number, (lower, upper, slope) in enumerate(pieces):
            for side, edge, binding in (
                (2 * number, upper, upper < self.master.sign_upper),
                (2 * number + 1, -lower, lower > self.master.sign_lower),
            ):
                costs[side, places] = np.where(binding, self.factor * edge, 0)[loaded]
                limits[side, places] = np.where(binding, slope, 0)[loaded]
        return costs, limits

    def _update_columns(
        self, active: Flags, cost_weight: float, artificial_costs: Floats, artificial_limits: Floats
    ) -> None:
        master, pool = self.master, self.master.pool
        numbers = self.columns["number"]
        wanted = self._current() & active[numbers]
        # Deleting a basic column would cost the basis, so it stays, at zero, until it has left.
        if (dropped := ~wanted & (numbers >= 0) & ~self.columns["basic"]).any():
            self._delete_columns(np.flatnonzero(dropped))
            numbers, wanted = self.columns["number"], wanted[~dropped]
        columns = self.columns

        costs, lower, upper = np.zeros((3, len(columns)))
        present = numbers[wanted]
        costs[wanted] = cost_weight * pool.costs[present]
        lower[wanted], upper[wanted] = master.bounds(present)
        # A basic column that a decision excludes keeps its cost, so that the basis stays dual feasible.
        excluded = self._current() & ~pool.allowed[numbers]
        costs[excluded] = cost_weight * pool.costs[numbers[excluded]]
        artificial = np.flatnonzero(numbers < 0)
        where = columns["side"][artificial], columns["row"][artificial]
        costs[artificial], upper[artificial] = artificial_costs[where], artificial_limits[where]
        idle = (upper == 0) & ~wanted & (cost_weight != 0) & ~columns["basic"]
        costs[idle] = columns["cost"][idle]
        self._change(np.clip(costs, -_LARGEST_COST, _LARGEST_COST), lower, upper)

        missing = artificial_limits > 0
        missing[where] = False
        if missing.any():
            new = np.zeros(int(missing.sum()), _COLUMN)
            new["number"], (new["side"], new["row"]) = -1, np.nonzero(missing)
            new["cost"], new["upper"] = artificial_costs[missing], artificial_limits[missing]
            self._append(new, np.arange(len(new), dtype=np.int32), _places(new["row"]), 1.0 - 2 * (new["side"] % 2))

        entering = active.copy()
        entering[present] = False
        if len(numbers := np.flatnonzero(entering)):
            new = np.zeros(len(numbers), _COLUMN)
            new["number"], new["serial"], new["side"] = numbers, pool.serials[numbers], -1
            new["cost"] = cost_weight * pool.costs[numbers]
            new["lower"], new["upper"] = master.bounds(numbers)
            self.lost_feasibility |= bool((new["lower"] > 0).any())
            self._append(new, *master.matrix(numbers, self.row_places, self.block_places))

    def _change(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        columns = self.columns
        if len(moved := np.flatnonzero(costs != columns["cost"])):
            succeed(self.highs.changeColsCost(len(moved), _places(moved), costs[moved]), "costs")
            columns["cost"] = costs
        if len(moved := np.flatnonzero((lower != columns["lower"]) | (upper != columns["upper"]))):
            succeed(self.highs.changeColsBounds(len(moved), _places(moved), lower[moved], upper[moved]), "bounds")
            tightened = (lower > columns["lower"]) | ((upper < columns["upper"]) & columns["basic"])
            self.lost_feasibility |= bool(tightened.any())
            columns["lower"], columns["upper"] = lower, upper

    def _append(self, new: np.ndarray, starts: Indices, rows: Indices, values: Floats) -> None:
        new["cost"] = np.clip(new["cost"], -_LARGEST_COST, _LARGEST_COST)
        costs, lower, upper = (np.ascontiguousarray(new[field]) for field in ("cost", "lower", "upper"))
        succeed(self.highs.addCols(len(new), costs, lower, upper, len(rows), starts, rows, values), "new columns")
        self.columns = np.concatenate((self.columns, new))

    def read_basis(self) -> None:
        self.columns["basic"] = self.row_is_basic[:] = False
        if len(self.keys) and len(self.columns) and self.highs.getNumNz():
            status, basic = self.highs.getBasicVariables()
            if status == highspy.HighsStatus.kOk:
                self.columns["basic"][basic[basic >= 0]] = True
                self.row_is_basic[-1 - basic[basic < 0]] = True

    def load_basis(self) -> None:
        """Start from the columns and rows that are marked basic. HiGHS completes or trims the set to a basis."""
        if len(self.keys) and len(self.columns):
            basis = highspy.HighsBasis()
            basis.col_status = _STATUSES[self.columns["basic"].astype(np.intp)].tolist()
            basis.row_status = _STATUSES[self.row_is_basic.astype(np.intp)].tolist()
            basis.alien = True
            self.highs.setBasis(basis)
            self.lost_feasibility = True

    def point(self) -> MasterPoint:
        master, columns = self.master, self.columns
        values, all_duals = np.zeros(len(columns)), np.zeros(master.row_count + master.block_count)
        if len(columns):
            solution = self.highs.getSolution()
            values = np.clip(solution.col_value, columns["lower"], columns["upper"])
            all_duals[self.sources] = np.array(solution.row_dual) / self._dual_factor
        used = np.flatnonzero(np.abs(values) > master.negligible)
        numbers = columns["number"][used]
        real, artificial = used[numbers >= 0], used[numbers < 0]
        supplied = sums_by(self.sources[columns["row"][artificial]], values[artificial], len(all_duals))
        return MasterPoint(
            duals=np.clip(all_duals[: master.row_count], master.sign_lower, master.sign_upper),
            block_duals=all_duals[master.row_count :],
            numbers=columns["number"][real],
            values=values[real],
            value=float(columns["cost"][used] @ values[used]) / self._dual_factor,
            artificial=supplied[: master.row_count],
            basic=columns["number"][columns["basic"] & self._current()],
        )

    def zero_is_feasible(self) -> bool:
        """HiGHS calls a model without columns empty, whatever its rows ask."""
        return bool((self._row_bounds[0] <= 0).all() and (self._row_bounds[1] >= 0).all())
