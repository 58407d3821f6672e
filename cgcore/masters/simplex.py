"""The masters that HiGHS solves."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support import highs as _highs
from cgcore._support.arrays import Ints, among
from cgcore._support.highs import Status
from cgcore.kernels._simplex import SavedBasis
from cgcore.masters._highs_model import HighsModel
from cgcore.masters.base import Failure, Master, MasterPoint, Piece, View

_FAILURES = {
    Status.kInfeasible: Failure.INFEASIBLE,
    Status.kUnbounded: Failure.UNBOUNDED,
    Status.kUnboundedOrInfeasible: Failure.UNBOUNDED,  # the loop settles feasibility before it believes this
    Status.kTimeLimit: Failure.OUT_OF_TIME,
}
_TRUSTED_WHEN_WARM = (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit)
_STOPPED = (Status.kOptimal, Status.kIterationLimit, Status.kObjectiveBound)
_NO_LIMIT = 2**31 - 1
# Of a typical cost. The value of a basis that is further from dual feasibility says nothing about the optimum.
_MISLEADING_REDUCED_COST = 0.05


class Basis(NamedTuple):
    """The serials of the basic columns, and the keys of the slack rows.

    `saved` says the same by the tight rows, so that rows which are added later start slack. It may hold an inverse.
    """

    serials: Ints
    slack_keys: Ints
    saved: SavedBasis | None = None

    def by_tight_rows(self, restricted: RestrictedMaster) -> SavedBasis:
        if self.saved is not None:
            return self.saved
        keys = np.concatenate((restricted.row_keys, -1 - np.arange(restricted.block_count)))
        return SavedBasis(self.serials, keys[~among(keys, self.slack_keys)])


class _HighsMaster(Master):
    _options: ClassVar[dict[str, Any]]
    _model: HighsModel | None = None

    def model(self, search: View) -> HighsModel:
        if self._model is None:
            self._model = HighsModel(search.master, presolve="off", random_seed=search.seed, **self._options)
        return self._model

    def solve(self, search: View, pieces: list[Piece], *, phase_one: bool = False) -> MasterPoint | Failure:
        model = self.model(search)
        self._update(model, pieces, phase_one)
        if not len(model.columns):
            return model.point() if model.zero_is_feasible() else Failure.INFEASIBLE
        started = time.perf_counter()
        try:
            status = self._run(model, search.deadline)
        finally:
            self.seconds += time.perf_counter() - started
        return model.point() if status == Status.kOptimal else _FAILURES.get(status, Failure.NUMERICAL)

    def _update(self, model: HighsModel, pieces: list[Piece], phase_one: bool) -> None:
        model.update(pieces, phase_one=phase_one)

    def _run(self, model: HighsModel, deadline: float) -> Any:
        raise NotImplementedError

    @staticmethod
    def _run_cold(model: HighsModel, deadline: float) -> Any:
        """Warm primal simplex can end Unknown, or falsely Unbounded; a cold start settles it."""
        highs = model.highs
        for solver, presolve in (("simplex", "off"), ("ipm", "on")):
            highs.clearSolver()
            _highs.configure(highs, solver=solver, presolve=presolve, simplex_strategy=_highs.DUAL, run_crossover="on")
            if (status := _highs.run(highs, deadline)) in _FAILURES or status == Status.kOptimal:
                break
        highs.setOptionValue("presolve", "off")
        return status


@dataclass
class Simplex(_HighsMaster):
    """One HiGHS model, warm for the whole solve: primal simplex after new columns, dual after new rows or bounds."""

    name = "simplex"
    _options: ClassVar[dict[str, Any]] = {
        "primal_simplex_bound_perturbation_multiplier": 0.0,
    }

    def __post_init__(self) -> None:
        self._wanted_basis: Basis | None = None
        self._perturbed = False

    def _run(self, model: HighsModel, deadline: float) -> Any:
        strategy = _highs.DUAL if model.lost_feasibility else _highs.PRIMAL
        _highs.configure(model.highs, solver="simplex", simplex_strategy=strategy)
        status = _highs.run(model.highs, deadline) if self._perturbed else self._run_unperturbed(model, deadline)
        if status not in _TRUSTED_WHEN_WARM:
            status = self._run_cold(model, deadline)
        model.lost_feasibility = status != Status.kOptimal and model.lost_feasibility
        model.read_basis()
        return status

    def _run_unperturbed(self, model: HighsModel, deadline: float) -> Any:
        """Without bound perturbation the primal simplex needs fewer pivots, unless it stalls; then it gets it back."""
        model.highs.setOptionValue("simplex_iteration_limit", 500 + 10 * len(model.keys))
        try:
            status = _highs.run(model.highs, deadline)
        finally:
            model.highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT)
        if status == Status.kIterationLimit:
            self._perturbed = not model.lost_feasibility
            model.highs.setOptionValue("primal_simplex_bound_perturbation_multiplier", float(self._perturbed))
            status = _highs.run(model.highs, deadline)
        return status

    def note_edit(self) -> None:
        """The solver was edited, so more solves like this one are to come."""

    def probe(self, search: View, pieces: list[Piece], max_pivots: int | None, cutoff: float) -> float:
        """The master's value, or the value that the dual simplex has reached at a limit; inf if there is none."""
        model = self.model(search)
        if max_pivots is not None or cutoff < math.inf:
            self._update(model, pieces, phase_one=False)
            if len(model.columns) and self._run_limited(model, search.deadline, max_pivots, cutoff) in _STOPPED:
                info = model.highs.getInfo()
                if info.max_dual_infeasibility <= _MISLEADING_REDUCED_COST * model.factor * search.master.scale:
                    return float(info.objective_function_value / model.factor)
        point = Simplex.solve(self, search, pieces)
        return point.value if isinstance(point, MasterPoint) else math.inf

    def _run_limited(self, model: HighsModel, deadline: float, max_pivots: int | None, cutoff: float) -> Any:
        limit, started = _NO_LIMIT if max_pivots is None else min(max_pivots, _NO_LIMIT), time.perf_counter()
        _highs.configure(model.highs, solver="simplex", simplex_strategy=_highs.DUAL)
        try:
            _highs.configure(model.highs, simplex_iteration_limit=limit, objective_bound=cutoff * model.factor)
            return _highs.run(model.highs, deadline)
        finally:
            _highs.configure(model.highs, simplex_iteration_limit=_NO_LIMIT, objective_bound=math.inf)
            model.read_basis()
            self.seconds += time.perf_counter() - started

    def basis(self) -> Basis | None:
        if self._wanted_basis is not None or self._model is None:
            return self._wanted_basis
        columns, keys, slack = self._model.columns, self._model.keys, self._model.row_is_basic
        serials = columns["serial"][columns["basic"] & (columns["number"] >= 0)]
        return Basis(serials, keys[slack], SavedBasis(serials, keys[~slack]))

    def start_from(self, basis: Basis | None) -> None:
        """Use this basis, as far as its columns and rows still exist, in the next solve."""
        self._wanted_basis = None
        current = Simplex.basis(self)
        if basis is None or current is None or not all(map(np.array_equal, basis[:2], current[:2])):
            self._wanted_basis = basis

    def _update(self, model: HighsModel, pieces: list[Piece], phase_one: bool) -> None:
        basis = self._wanted_basis
        # Columns that are now switched off still belong to the basis, until the dual simplex drives them out.
        needed = None if basis is None else model.master.pool.active_with(basis.serials)
        model.update(pieces, phase_one=phase_one, also=needed)
        if basis is not None:
            model.columns["basic"] = among(model.columns["serial"], basis.serials)
            model.row_is_basic = ~among(model.keys, basis.by_tight_rows(model.master).rows)
            model.load_basis()
            self._wanted_basis = None


@dataclass
class Barrier(_HighsMaster):
    """HiGHS's interior point method without crossover: central duals of the optimal face, from a cold start."""

    name = "barrier"
    # Presolve stays off: without crossover, its postsolve can give infeasible duals.
    _options: ClassVar[dict[str, Any]] = {"ipm_optimality_tolerance": 1e-10}

    def _run(self, model: HighsModel, deadline: float) -> Any:
        _highs.configure(model.highs, solver="ipm", run_crossover="off")
        status = _highs.run(model.highs, deadline)
        return status if status in _TRUSTED_WHEN_WARM else self._run_cold(model, deadline)
