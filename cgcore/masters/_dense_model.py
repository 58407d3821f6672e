"""The compiled simplex's LP, kept in step with the restricted master."""

from __future__ import annotations

from typing import Any

import numpy as np

from cgcore._state.decisions import AddedRows
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Indices, Ints
from cgcore.kernels._simplex import SavedBasis, WarmLP
from cgcore.masters.base import MasterPoint, Piece


class DenseModel:
    """A row's key is its key in the master, or `-1 - block` for a convexity row; a column's is its serial."""

    def __init__(self, restricted: RestrictedMaster, seed: int) -> None:
        self.restricted = restricted
        self.lp = WarmLP(seed)
        self._row_sources: tuple[Any, ...] = ()

    def update(self, pieces: list[Piece], basis: SavedBasis | None, *, phase_one: bool, probing: bool) -> None:
        restricted, lp = self.restricted, self.lp
        if basis is not None:
            lp.clear_basis()
        self._update_rows()
        self._update_columns(basis, phase_one)
        if phase_one:
            rows, ones = np.arange(len(self._sources)), np.ones(len(self._sources))
            lp.set_artificials(0, rows, ones, np.where(np.isfinite(self._lower), np.inf, 0))
            lp.set_artificials(1, rows[: len(self._loaded)], ones, np.where(np.isfinite(self._upper), np.inf, 0))
        for number, (lower, upper, slope) in enumerate(pieces):
            rising, falling = upper < restricted.sign_upper, lower > restricted.sign_lower
            lp.set_artificials(
                2 * number, self._loaded, np.ascontiguousarray(upper, float), np.where(rising, slope, 0.0)
            )
            lp.set_artificials(
                2 * number + 1, self._loaded, np.negative(lower, dtype=float), np.where(falling, slope, 0.0)
            )
        if basis is not None:
            lp.load(basis, probing)

    def _update_rows(self) -> None:
        restricted = self.restricted
        sources = (restricted.row_keys, restricted.in_master, restricted.row_lower, restricted.row_upper)
        sources += (restricted.count_lower, restricted.count_upper)  # type: ignore[assignment]
        if self._row_sources and all(new is old for new, old in zip(sources, self._row_sources, strict=True)):
            return
        self._row_sources = sources
        lower, upper = restricted.count_lower, restricted.count_upper
        counted = ((lower > 0) | (upper < np.inf)).nonzero()[0]
        self._loaded = restricted.in_master.nonzero()[0]
        self._keys = np.concatenate((restricted.row_keys[self._loaded], -1 - counted))
        # Where each row stands among the master's rows followed by its blocks, and the reverse.
        self._sources = np.concatenate((self._loaded, restricted.row_count + counted))
        self._places = np.full(restricted.row_count + restricted.block_count, -1, np.int32)
        self._places[self._sources] = np.arange(len(self._sources))
        lower = np.where((lower == 0) & (upper > 0), -np.inf, lower)  # implied, and its dual would be noise
        self._lower = np.concatenate((restricted.row_lower, lower))[self._sources]
        self._upper = np.concatenate((restricted.row_upper, upper))[self._sources]
        if len(new := self.lp.set_rows(self._keys, self._lower, self._upper)):
            self._fill_rows(new)

    def _fill_rows(self, new: Ints) -> None:
        restricted, pool = self.restricted, self.restricted.pool
        numbers = pool.numbers_of(self.lp.column_keys())
        sources, first, end = self._sources[new], restricted.model_rows, restricted.row_count
        places: Indices = np.full(len(self._places), -1, np.int32)
        places[sources] = new
        added = sources[(sources >= first) & (sources < end)]
        rows = AddedRows(
            tuple(restricted.added.rows[row - first] for row in added.tolist()), restricted.model.originals
        )
        row_places = np.concatenate((places[:first], places[added]))
        matrix = pool.store.matrix(numbers, row_places, rows.entries(pool, numbers), places[end:])
        self.lp.add_entries(pool.serials[numbers], *matrix)

    def _update_columns(self, basis: SavedBasis | None, phase_one: bool) -> None:
        restricted, pool = self.restricted, self.restricted.pool
        wanted = pool.active if basis is None else pool.active_with(basis.columns)
        numbers = self._numbers = wanted.nonzero()[0]
        keys, costs = pool.serials[numbers], np.zeros(len(numbers)) if phase_one else pool.costs[numbers]
        if len(new := self.lp.set_columns(keys, costs, *restricted.bounds(numbers))):
            split = restricted.row_count
            self.lp.add_entries(keys[new], *restricted.matrix(numbers[new], self._places[:split], self._places[split:]))

    def point(self) -> MasterPoint:
        restricted, split = self.restricted, self.restricted.row_count
        used, values, basic, row_duals, row_supplies = self.lp.solution()
        duals, supplied = np.zeros(len(self._places)), np.zeros(len(self._places))
        duals[self._sources], supplied[self._sources] = row_duals, row_supplies
        return MasterPoint(
            duals=np.minimum(np.maximum(duals[:split], restricted.sign_lower), restricted.sign_upper),
            block_duals=duals[split:],
            numbers=self._numbers[used],
            values=values,
            value=self.lp.objective,
            artificial=supplied[:split],
            basic=self._numbers[basic],
        )
