"""The restricted master with one row for each cluster of partitioning rows."""

from __future__ import annotations

import math
import time

import highspy
import numpy as np
from scipy import sparse

from cgcore._state.restricted import RestrictedMaster
from cgcore._support import highs as _highs
from cgcore._support.arrays import Flags, Floats, Ints, sums_by
from cgcore.masters._active_lp import ActiveLp
from cgcore.masters.base import Failure, MasterPoint

_FAILURES = {_highs.Status.kInfeasible: Failure.INFEASIBLE, _highs.Status.kTimeLimit: Failure.OUT_OF_TIME}
_BASIC, _LOWER = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
_SPLITTING_SWEEPS = 30
# Merging loses the basis, so it must save this share of the rows.
_WORTH_MERGING = 0.3


class ClusteredLp:
    """One round's LP. It takes the clusters and the basis from the round before, if that had the same rows."""

    def __init__(self, restricted: RestrictedMaster, before: ClusteredLp | None) -> None:
        lp, self._restricted = ActiveLp(restricted), restricted
        self._numbers, self._matrix, self._costs, self._bounds = lp.numbers, lp.matrix, lp.costs, lp.bounds
        self._rows = rows = lp.rows
        self._lower, self._upper = lp.row_lower, lp.row_upper
        self._partitioning = (self._lower == 1) & (self._upper == 1) & (rows < restricted.row_count)
        self.value = math.inf
        self._values = self._gains = np.zeros(len(self._numbers))
        # Each row's cluster, named by its first row.
        self._firsts: Ints = np.arange(len(rows))
        self._basic_serials: Ints = np.empty(0, np.int64)
        self._basic_rows: Flags = np.ones(len(rows), np.bool_)
        if before is not None and np.array_equal(before._rows, rows):
            self._firsts, self._basic_serials, self._basic_rows = (
                before._firsts,
                before._basic_serials,
                before._basic_rows,
            )
            self._firsts = self._told_apart(self._firsts, np.flatnonzero(self._bounds[0]))

    def _told_apart(self, clusters: Ints, columns: Ints) -> Ints:
        """The coarsest clusters within these whose rows each of the columns treats alike."""
        if not len(columns):
            return clusters
        prints = self._matrix[:, columns] @ np.random.default_rng(len(columns)).uniform(1, 2, len(columns))
        _, firsts, places = np.unique(clusters + 1j * prints, return_index=True, return_inverse=True)
        return firsts[places]

    def _count(self, firsts: Ints) -> int:
        return int((firsts == np.arange(len(firsts))).sum())

    def dissolve(self) -> bool:
        """Make each row a cluster. False if it was so."""
        before, self._firsts = self._firsts, np.arange(len(self._rows))
        return self._count(before) < len(before)

    def merge(self) -> bool:
        """Take the coarsest clusters that the last solution allows, if they are far fewer."""
        used = np.flatnonzero((self._values != 0) | (self._bounds[0] != 0))
        merged = self._told_apart(np.where(self._partitioning, -1, np.arange(len(self._rows))), used)
        if not len(used) or self._count(merged) > (1 - _WORTH_MERGING) * self._count(self._firsts):
            return False
        self._firsts, self._basic_serials = merged, self._restricted.pool.serials[self._numbers[used]]
        self._basic_rows = self._lower < self._upper
        return True

    def split(self, growth: float) -> bool:
        """Let in the improving columns that gain most for the clusters that they break. False if there is none."""
        improving, before = np.flatnonzero(self._gains), self._count(self._firsts)
        if not len(improving):
            return False
        improving, taken = improving[np.argsort(-self._gains[improving], kind="stable")], 0
        while taken < len(improving) and self._count(self._firsts) < (1 + growth) * before:
            self._firsts = self._told_apart(self._firsts, improving[taken : 2 * taken + 1])
            taken = 2 * taken + 1
        self._gains = np.zeros(len(self._numbers))
        return self._count(self._firsts) > before or self.dissolve()

    def solve(self, centre: Floats, deadline: float) -> MasterPoint | Failure:
        restricted, kept = self._restricted, np.flatnonzero(self._firsts == np.arange(len(self._rows)))
        by_row = self._matrix.tocsr()
        breaks = np.bincount((by_row - by_row[self._firsts]).indices, minlength=len(self._numbers))
        inside, outside = np.flatnonzero(breaks == 0), np.flatnonzero((breaks > 0) & (self._bounds[1] > 0))
        solved = self._run(by_row[kept].tocsc()[:, inside], kept, inside, deadline)
        if isinstance(solved, Failure):
            return solved
        self._values, totals = np.zeros(len(self._numbers)), np.zeros(len(self._rows))
        self._values[inside], totals[kept] = solved
        self.value = float(self._costs @ self._values)
        duals = np.zeros(restricted.row_count + restricted.block_count)
        duals[self._rows], reduced = self._split_duals(totals, np.pad(centre, (0, restricted.block_count)), outside)
        self._gains = np.zeros(len(self._numbers))
        self._gains[outside] = np.where(reduced < -restricted.tolerance, -reduced / breaks[outside], 0)
        used = np.flatnonzero(self._values)
        return MasterPoint(
            duals=np.clip(duals[: restricted.row_count], restricted.sign_lower, restricted.sign_upper),
            block_duals=duals[restricted.row_count :],
            numbers=self._numbers[used],
            values=self._values[used],
            value=self.value,
            artificial=np.zeros(restricted.row_count),
            basic=self._numbers[np.isin(restricted.pool.serials[self._numbers], self._basic_serials)],
        )

    def _run(
        self, matrix: sparse.csc_array, kept: Ints, inside: Ints, deadline: float
    ) -> tuple[Floats, Floats] | Failure:
        """The values of the columns inside, and the duals of the kept rows."""
        unit, serials = self._restricted.scale, self._restricted.pool.serials[self._numbers[inside]]
        if not len(inside):
            is_met = (self._lower <= 0).all() and (self._upper >= 0).all()
            return (np.empty(0), np.zeros(len(kept))) if is_met else Failure.INFEASIBLE
        highs = _highs.new_highs(presolve="off", simplex_strategy=_highs.PRIMAL, dual_feasibility_tolerance=1e-9)
        columns = self._costs[inside] / unit, self._bounds[0][inside], self._bounds[1][inside]
        statuses = (
            highs.addRows(len(kept), self._lower[kept], self._upper[kept], 0, [], [], []),
            highs.addCols(len(inside), *columns, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
        )
        if highspy.HighsStatus.kError in statuses:
            return Failure.NUMERICAL
        basis = highspy.HighsBasis()
        basis.col_status = [_BASIC if flag else _LOWER for flag in np.isin(serials, self._basic_serials).tolist()]
        basis.row_status = [_BASIC if flag else _LOWER for flag in self._basic_rows[kept].tolist()]
        basis.alien = True  # HiGHS completes it
        highs.setBasis(basis)
        if (status := _highs.run(highs, deadline)) != _highs.Status.kOptimal:
            return Failure.OUT_OF_TIME if time.monotonic() >= deadline else _FAILURES.get(status, Failure.NUMERICAL)
        basic, solution = np.asarray(highs.getBasicVariables()[1]), highs.getSolution()
        self._basic_serials, self._basic_rows = serials[basic[basic >= 0]], np.ones(len(self._rows), np.bool_)
        self._basic_rows[kept] = False
        self._basic_rows[kept[-1 - basic[basic < 0]]] = True
        return np.array(solution.col_value), unit * np.array(solution.row_dual)

    def _split_duals(self, totals: Floats, centre: Floats, outside: Ints) -> tuple[Floats, Floats]:
        """Duals with each cluster's total, and the reduced costs of the columns outside.

        They start nearest to the centre, and are projected in turn towards what the improving columns ask for.
        """
        firsts, sizes = self._firsts, np.bincount(self._firsts)[self._firsts]

        def centred(vector: Floats) -> Floats:
            return vector - sums_by(firsts, vector, len(firsts))[firsts] / sizes

        matrix, costs = self._matrix[:, outside], self._costs[outside]
        duals, by_column = centred(centre[self._rows]) + totals[firsts] / sizes, matrix.T
        best = duals, costs - by_column @ duals
        excess = np.minimum(best[1], 0)
        least = float(excess @ excess)
        for _ in range(_SPLITTING_SWEEPS):
            step = centred(matrix @ excess)
            change = (by_column @ step) * (excess < 0)
            if not (length := float(change @ change)):
                break
            duals = duals + step * float(change @ excess) / length
            reduced = costs - by_column @ duals
            excess = np.minimum(reduced, 0)
            if (violation := float(excess @ excess)) < least:
                best, least = (duals, reduced), violation
        return best
