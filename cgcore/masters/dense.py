"""The compiled simplex as a master, with HiGHS to fall back on."""

from __future__ import annotations

import math
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support import checks
from cgcore.kernels._simplex import SavedBasis
from cgcore.kernels.simplex import Outcome
from cgcore.masters._dense_model import DenseModel
from cgcore.masters.base import Failure, MasterPoint, Piece, View
from cgcore.masters.simplex import Basis, Simplex

# The table of the inverse takes eight bytes for each pair of rows.
_MAX_ROWS = 2000
# A dense pivot's work is about the tight rows times all rows. A pivot of HiGHS takes as long as this much of that work,
# and more for each entry of the matrix.
_HIGHS_PIVOT, _HIGHS_PER_ENTRY = 80_000, 4
# The kernel keeps a master that has grown past that by less than this factor, since each change of hands costs time.
_HYSTERESIS = 1.2
# The kernel does not scale rows, and its tolerances suit entries and sides near 1. Squares of costs must stay finite.
_MAX_SPREAD = 1e6
_COSTS = (1e-50, 1e50)
# A solve that needs more pivots than this for each row is stalling.
_PIVOTS_PER_ROW = 50
# HiGHS takes over for good once it had to do more than this share of the solves, and a few more.
_FALLBACK_SHARE, _FALLBACK_ALLOWANCE = 0.2, 5
# The newest snapshots keep their inverse, up to this number and this much memory in all.
_SAVED_INVERSES, _SAVED_INVERSE_BYTES = 1000, 32 << 20

_FAILURES = {Outcome.INFEASIBLE: Failure.INFEASIBLE, Outcome.TIME_LIMIT: Failure.OUT_OF_TIME}
_UNTRUSTED = (Outcome.UNBOUNDED, Outcome.FAILED)


@dataclass
class DenseSimplex(Simplex):
    """A compiled simplex on a dense inverse, for masters of up to some hundred tight rows that are solved many times.

    HiGHS takes the solves that it fails, and masters that are too large or badly scaled.

    after_edits: leave the master to HiGHS until the solver is first edited, as `auto` does.
    """

    after_edits: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._waiting = checks.flag(self.after_edits, "after_edits")
        self._dense: DenseModel | None = None
        self._leads = False  # whether the kernel, and not HiGHS, has the latest basis
        self._unsuitable = False
        self._solves = self._fallbacks = 0
        self._saved: deque[SavedBasis] = deque()
        self._saved_bytes = 0

    def note_edit(self) -> None:
        self._waiting = False

    def solve(self, search: View, pieces: list[Piece], *, phase_one: bool = False) -> MasterPoint | Failure:
        outcome = self._run_kernel(search, pieces, phase_one=phase_one)
        if outcome is None:
            return super().solve(search, pieces, phase_one=phase_one)
        assert self._dense is not None
        return self._dense.point() if outcome is Outcome.OPTIMAL else _FAILURES[outcome]

    def probe(self, search: View, pieces: list[Piece], max_pivots: int | None, cutoff: float) -> float:
        outcome = self._run_kernel(search, pieces, probing=True, max_pivots=max_pivots, cutoff=cutoff)
        if outcome is None:
            return super().probe(search, pieces, max_pivots, cutoff)
        assert self._dense is not None
        return math.inf if outcome in _FAILURES else self._dense.lp.objective

    def _run_kernel(
        self,
        search: View,
        pieces: list[Piece],
        *,
        phase_one: bool = False,
        probing: bool = False,
        max_pivots: int | None = None,
        cutoff: float = math.inf,
    ) -> Outcome | None:
        """None if this solve is for HiGHS, which then has the basis to start from."""
        restricted = search.master
        rows = int(np.count_nonzero(restricted.in_master)) + restricted.block_count
        if self._waiting or self._unsuitable or not self._suits(restricted, rows):
            self._hand_over()
            return None
        basis = self._wanted_basis if self._leads else super().basis()
        # An update that a user's function interrupts leaves no half-filled model behind.
        model, self._dense = self._dense or DenseModel(restricted, search.seed), None
        self._leads = False
        saved = None if basis is None else basis.by_tight_rows(restricted)
        model.update(pieces, saved, phase_one=phase_one, probing=probing)
        self._dense, self._leads, self._wanted_basis, lp = model, True, None, model.lp
        if lp.largest_entry > _MAX_SPREAD * lp.smallest_entry:
            self._unsuitable = True
            self._hand_over()
            return None

        patience, started = _PIVOTS_PER_ROW * (rows + 10), time.perf_counter()
        limit = patience if max_pivots is None else min(max_pivots, patience)
        unit, before = 1.0 if phase_one else restricted.scale, lp.pivots
        try:
            outcome = Outcome(lp.solve(unit, patience, limit, cutoff, search.deadline - time.monotonic()))
        finally:
            self.seconds += time.perf_counter() - started
        self._solves += 1
        if outcome in _UNTRUSTED or (outcome is Outcome.PIVOT_LIMIT and lp.pivots - before >= patience):
            self._fallbacks += 1
            self._unsuitable = self._fallbacks > _FALLBACK_ALLOWANCE + _FALLBACK_SHARE * self._solves
            self._hand_over()
            return None
        return outcome

    def _suits(self, restricted: RestrictedMaster, rows: int) -> bool:
        """Whether the kernel is likely to be faster than HiGHS, judging by the last solve."""
        if rows > _MAX_ROWS or restricted.spread > _MAX_SPREAD or not _COSTS[0] < restricted.scale < _COSTS[1]:
            return False
        if rows * rows <= _HIGHS_PIVOT:
            return True
        if self._leads and self._dense is not None:
            work, entries = self._dense.lp.rank * rows / _HYSTERESIS, self._dense.lp.entry_count
        elif self._model is not None:
            work, entries = int(np.count_nonzero(~self._model.row_is_basic)) * rows, self._model.highs.getNumNz()
        else:
            return False
        return bool(work <= _HIGHS_PIVOT + _HIGHS_PER_ENTRY * entries)

    def _hand_over(self) -> None:
        if self._leads:
            self._wanted_basis, self._leads = self.basis(), False
        if self._unsuitable:
            self._dense = None

    def basis(self) -> Basis | None:
        if self._wanted_basis is not None or not self._leads:
            return super().basis()
        assert self._dense is not None
        saved = self._dense.lp.save()
        self._saved.append(saved)
        self._saved_bytes += saved.inverse_bytes
        while self._saved_bytes > _SAVED_INVERSE_BYTES or len(self._saved) > _SAVED_INVERSES:
            oldest = self._saved.popleft()
            self._saved_bytes -= oldest.inverse_bytes
            oldest.drop_inverse()
        return Basis(saved.columns[saved.columns > 0], self._dense.lp.slack_keys(), saved)

    def start_from(self, basis: Basis | None) -> None:
        if self._leads:
            self._wanted_basis = basis
        else:
            super().start_from(basis)
