"""Successive interior point solves of a growing master, each starting from the last."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Ints, middle, segment_sums
from cgcore.errors import UnsupportedError
from cgcore.kernels._interior import follow_path
from cgcore.masters._standard_form import StandardForm
from cgcore.masters.base import Failure, MasterPoint, Piece, View

# The normal equations are dense: three matrices of this order take 2.4 GB.
MAX_ROWS = 10_000
_SOLVED, _STALLED, _OUT_OF_TIME = range(3)
_UPPER = 2**60  # added to a column's key for its upper bound
# A warm start moves each pair off zero by this share of the worst new reduced cost.
_PUSH = 0.1


class Target(NamedTuple):
    """Where a solve stops, in the model's cost units."""

    gap: float
    centrality: float
    proximity: float = 0.0
    level: float = 0.0
    level_weight: float = 0.0


class _Iterate(NamedTuple):
    keys: Ints  # ascending
    x: Floats
    z: Floats  # in the model's cost units
    duals: Floats
    block_duals: Floats


class Path:
    def __init__(self) -> None:
        self._last: _Iterate | None = None
        self.seconds = 0.0

    def solve(self, search: View, pieces: list[Piece], centre: Floats, target: Target) -> MasterPoint | Failure:
        master = search.master
        if (rows := int(master.in_master.sum())) > MAX_ROWS:
            raise UnsupportedError(f"the interior point masters take up to {MAX_ROWS} rows, and this one has {rows}")
        form = StandardForm(master, pieces, master.scale)
        if form.lacks_columns:
            return Failure.INFEASIBLE
        if not len(form.c) or not len(form.b):
            return Failure.NUMERICAL  # there is no interior to follow
        keys = np.concatenate((form.keys, _UPPER + form.keys[form.bounded]))
        unit, anchor = form.unit, centre[form.rows] / form.unit
        feasibility = min(1e-4, max(1e-9, 0.01 * target.gap / (unit * len(keys))))
        for warm in (True, False) if self._last is not None else (False,):
            x, z, y = self._warm_start(form, keys, target) if warm else self._cold_start(form, anchor)
            started = time.perf_counter()
            status, _, objective = follow_path(
                *(form.starts, form.entry_rows, form.entry_values, form.groups, form.b, form.c, form.bounded, form.u),
                *(x, z, y, anchor, target.proximity * unit, target.gap / unit, target.centrality, feasibility),
                *((target.level - form.constant) / unit, target.level_weight, search.deadline - time.monotonic()),
            )
            self.seconds += time.perf_counter() - started
            if status == _OUT_OF_TIME:
                return Failure.OUT_OF_TIME
            if status == _SOLVED:
                break
        else:
            self._last = None
            return Failure.NUMERICAL
        point = form.point(x, y, objective, target.proximity * unit * (y[: len(anchor)] - anchor))
        order = np.argsort(keys, kind="stable")
        self._last = _Iterate(
            keys[order], x[order], unit * z[order], point.duals, np.nan_to_num(point.block_duals, neginf=0)
        )
        return point

    @staticmethod
    def _slacks(form: StandardForm, y: Floats) -> Floats:
        worth = segment_sums(form.entry_values * y[form.entry_rows], form.starts)
        return form.c - worth - np.append(y[len(form.rows) :], 0)[form.groups]

    def _cold_start(self, form: StandardForm, anchor: Floats) -> tuple[Floats, Floats, Floats]:
        y = np.concatenate((anchor, np.zeros(len(form.blocks))))
        slacks, grouped = self._slacks(form, y), form.groups >= 0
        np.minimum.at(y, len(anchor) + form.groups[grouped], slacks[grouped])
        slacks = self._slacks(form, y)
        size = max(1.0, float(np.abs(form.b).mean()))
        shift = max(0.1 * middle(np.abs(slacks)), -1.5 * float(slacks.min()), 1e-3)
        z = np.concatenate((np.maximum(slacks, 0) + shift, np.maximum(-slacks[form.bounded], 0) + shift))
        x = size * shift / z
        x[form.bounded] = np.minimum(x[form.bounded], form.u / 2)
        x[len(form.c) :] = form.u - x[form.bounded]
        return x, np.maximum(z, size * shift / x), y

    def _warm_start(self, form: StandardForm, keys: Ints, target: Target) -> tuple[Floats, Floats, Floats]:
        """The last point, with each pair pushed away from zero far enough to absorb what has changed."""
        last = self._last
        assert last is not None
        y = np.concatenate((last.duals[form.rows], last.block_duals[form.blocks])) / form.unit
        places = np.minimum(np.searchsorted(last.keys, keys), len(last.keys) - 1)
        known = last.keys[places] == keys
        x, old_z = np.where(known, last.x[places], 0), np.where(known, last.z[places] / form.unit, 0)
        count = len(form.c)
        slacks = self._slacks(form, y)
        slacks[form.bounded] += old_z[count:]
        x[count:] = np.where(known[count:], x[count:], form.u)
        depth = float(np.maximum(-slacks, 0).max())
        size = float(x[:count] @ x[:count] / max(x[:count].sum(), 1e-300)) or 1.0
        mu = max(
            target.gap / form.unit / len(keys),
            float(x @ old_z) / len(keys),
            0.1 * _PUSH * depth * size * min(1, 1000 / len(keys)),
        )
        floor = max(depth * _PUSH, mu / size)
        z = np.maximum(np.concatenate((np.abs(slacks), old_z[count:])), mu / np.maximum(x, mu / floor))
        return np.maximum(x, mu / z), z, y
