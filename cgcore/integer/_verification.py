"""What makes a candidate an integer solution: round, solve the continuous part again, recompute every row."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats
from cgcore._support.tolerances import INTEGRALITY, SETTLED_GAP, SMALLEST_GAP, is_multiple, missed_rows, snapped
from cgcore.columns import Columns
from cgcore.errors import InputError, SolutionError
from cgcore.integer.rules import Rules
from cgcore.result import Result, Status
from cgcore.solver import Solver

if TYPE_CHECKING:
    from cgcore._support.linear.model import LinearModel

# An instance's own check may recompute the objective this differently, relative to its terms.
_OBJECTIVE_SLACK = 1e-6


def is_integer(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= INTEGRALITY).all())


class Candidate(NamedTuple):
    """Generated columns only; `variables` has the value of every fixed variable."""

    columns: Columns
    values: Floats
    variables: Floats


def _without_debris(candidate: Candidate) -> Candidate:
    """Continuous values that miss an integer by a simplex's errors become that integer."""
    values, variables = map(snapped, candidate[1:])
    return Candidate(candidate.columns.take(np.flatnonzero(values)), values[values != 0], variables)


class Verifier:
    """Holds candidates against the model as it was at the root."""

    def __init__(self, solver: Solver, rules: Rules) -> None:
        model = self.model = solver.model
        self.rules = rules
        self.sign = -1.0 if model.maximize else 1.0
        self.integer_originals: Flags | None = None
        if rules.whole_originals is not None:
            self.integer_originals = checks.flags(rules.whole_originals, "whole_originals", (model.originals,))
        counts = np.array([solver.count_bounds(block) for block in range(model.block_count)]).reshape(-1, 2).T
        self.row_bounds = np.hstack(((model.row_lower, model.row_upper), counts))
        self.variable_bounds = (
            np.array([solver.variable_bounds(v) for v in range(model.variable_count)]).reshape(-1, 2).T
        )

    def candidate(self, columns: Columns, values: Floats, variables: Floats | None = None) -> Candidate:
        model, columns = self.model, Columns.of(columns)
        values = checks.floats(values, "a solution's values", (len(columns),))
        variables = np.zeros(model.variable_count) if variables is None else variables
        checks.integers(columns.blocks, "a solution's blocks", high=model.block_count - 1)
        checks.integers(columns.rows, "a solution's rows", low=0, high=model.row_count - 1)
        checks.integers(columns.originals, "a solution's originals", low=0, high=model.originals - 1)
        used = np.flatnonzero((columns.blocks >= 0) & (values != 0))
        variables = checks.floats(variables, "a solution's variable values", (model.variable_count,))
        return Candidate(columns.take(used), values[used], variables)

    def value(self, candidate: Candidate) -> float:
        """In minimisation form, with the offset."""
        own = candidate.columns.costs @ candidate.values + self.model.variables.costs @ candidate.variables
        return self.sign * (float(own) + self.model.offset)

    def verified(self, candidate: Candidate, deadline: float) -> Result | str:
        """The candidate as a true solution, or why it is none."""
        if self.rules.repair is not None:
            if (repaired := self.rules.repair(*candidate)) is None:
                return "it could not be made integer and feasible"
            candidate = self.candidate(*repaired)
        if (rounded := self._rounded(candidate)) is None:
            return "it is not integer"
        fault = self._fault(rounded)
        is_continuous = self.integer_originals is not None or not self.model.integer_variables.all()
        if is_continuous and not self._fault(tidy := _without_debris(rounded)):
            rounded, fault = tidy, ""
        if is_continuous and (fault or not self._is_on_step(rounded)):
            resolved = self._resolved(rounded, deadline)
            if resolved is not None and not self._fault(resolved):
                rounded, fault = resolved, ""
        return fault or self._result(rounded)

    def _rounded(self, candidate: Candidate) -> Candidate | None:
        model, (columns, values, variables) = self.model, candidate
        if not is_integer(variables[model.integer_variables]):
            return None
        variables = np.where(model.integer_variables, np.rint(variables), variables) + 0.0
        if self.integer_originals is not None:
            totals = columns.original_totals(values, model.originals)[self.integer_originals]
            return Candidate(columns, values, variables) if is_integer(totals) else None
        if not is_integer(values):
            return None
        used = np.flatnonzero(values := np.rint(values))
        if columns.rays.any() and self.rules.branching is None and self.rules.repair is None:
            # The default rule branches on every original, and a multiple of a ray may leave one fractional.
            return self._if_integer_originals(Candidate(columns.take(used), values[used], variables))
        return Candidate(columns.take(used), values[used], variables)

    def _if_integer_originals(self, candidate: Candidate) -> Candidate | None:
        columns = candidate.columns
        totals = columns.original_totals(candidate.values * columns.rays, self.model.originals)
        return candidate if is_integer(totals) else None

    def _joined(self, candidate: Candidate) -> tuple[Columns, Floats]:
        used = np.flatnonzero(candidate.variables)
        columns = Columns.join((self.model.variables.take(used), candidate.columns))
        return columns, np.concatenate((candidate.variables[used], candidate.values))

    def _fault(self, candidate: Candidate) -> str:
        """What a rounded candidate breaks, or nothing."""
        model, (columns, values) = self.model, self._joined(candidate)
        if (candidate.values < 0).any():
            return "a column has a negative value"
        for variable in np.flatnonzero(
            missed_rows(np.arange(model.variable_count), candidate.variables, *self.variable_bounds)
        ):
            return f"variable {variable} is outside its bounds"
        counted = (columns.blocks >= 0) & ~columns.rays
        rows = np.concatenate((columns.rows, model.row_count + columns.blocks[counted]))
        terms = np.concatenate((columns.values * np.repeat(values, np.diff(columns.starts)), values[counted]))
        for row in np.flatnonzero(missed_rows(rows, terms, *self.row_bounds)).tolist():
            name = (
                model.row_name(row)
                if row < model.row_count
                else f"the count of {model.block_name(row - model.row_count)}"
            )
            return f"{name} is not met"
        if self.integer_originals is not None:
            terms = columns.original_values * np.repeat(values, np.diff(columns.original_starts))
            wanted = np.rint(columns.original_totals(values, model.originals))
            if (missed_rows(columns.originals, terms, wanted, wanted) & self.integer_originals).any():
                return "it is only nearly integer"
        return ""

    def _resolved(self, candidate: Candidate, deadline: float) -> Candidate | None:
        """The best solution over the candidate's columns with its integers."""
        from cgcore._support.linear.accurate import solve_lp
        from cgcore._support.linear.rational import Outcome

        columns, values, variables = candidate
        master = self.master_over(columns)
        totals = np.rint(columns.original_totals(values, self.model.originals)[self._linked_originals(columns)])
        point = np.concatenate((variables, values, totals))
        outcome, point, _ = solve_lp(master._with_integers_at(point), deadline)
        return self.split(columns, point) if outcome is Outcome.OPTIMAL else None

    def _linked_originals(self, columns: Columns) -> np.ndarray:
        if self.integer_originals is None:
            return np.empty(0, np.int64)
        return np.intersect1d(
            np.flatnonzero(self.integer_originals), np.append(columns.originals, self.model.variables.originals)
        )

    def master_over(self, generated: Columns) -> LinearModel:
        """The integer master over these columns. Its variables are the fixed ones, the columns, and then each original
        that must be integer, tied to the columns by a row."""
        from scipy import sparse

        from cgcore._support.linear.model import LinearModel

        model, linked = self.model, self._linked_originals(generated)
        columns, extra = Columns.join((model.variables, generated)), len(linked)
        count, counted = len(columns), np.flatnonzero((columns.blocks >= 0) & ~columns.rays)
        entries = sparse.csc_array((columns.values, columns.rows, columns.starts), (model.row_count, count))
        counts = sparse.csc_array(
            (np.ones(len(counted)), (columns.blocks[counted], counted)), (model.block_count, count)
        )
        matrix = sparse.vstack((entries, counts))
        if extra:
            parts = columns.original_values, columns.originals, columns.original_starts
            links = sparse.csc_array(parts, (model.originals, count)).tocsr()[linked]
            matrix = sparse.block_array([[matrix, None], [links, -sparse.eye_array(extra)]])
        matrix = sparse.csr_array(matrix)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        row_lower, row_upper = np.hstack((self.row_bounds, np.zeros((2, extra))))
        lower = np.concatenate((self.variable_bounds[0], np.zeros(len(generated)), np.full(extra, -np.inf)))
        upper = np.concatenate((self.variable_bounds[1], np.full(len(generated) + extra, np.inf)))
        kinds = (
            model.integer_variables,
            np.full(len(generated), self.integer_originals is None),
            np.ones(extra, np.bool_),
        )
        costs = np.append(self.sign * columns.costs, np.zeros(extra))
        return LinearModel(costs, matrix, row_lower, row_upper, lower, upper, np.concatenate(kinds))

    def split(self, generated: Columns, point: Floats) -> Candidate:
        """A point of `master_over(generated)` as a candidate."""
        fixed = self.model.variable_count
        return self.candidate(generated, point[fixed : fixed + len(generated)], point[:fixed])

    def _is_on_step(self, candidate: Candidate) -> bool:
        columns, values = self._joined(candidate)
        step, size = self.model.objective_step, float(np.abs(columns.costs) @ np.abs(values))
        fractional = float(np.abs(columns.costs) @ np.abs(values * (values != np.rint(values))))
        own = float(columns.costs @ values)
        return (
            step is None or is_multiple(own, step, size) or abs(math.remainder(own, step)) <= SETTLED_GAP * fractional
        )

    def _result(self, candidate: Candidate) -> Result:
        model, (columns, values) = self.model, self._joined(candidate)
        own, size = float(columns.costs @ values), float(np.abs(columns.costs) @ np.abs(values))
        if model._check_columns is not None:
            model._check_columns(columns)
        if not self._is_on_step(candidate):
            raise InputError(
                f"an integer solution costs {own:.12g}, which is no multiple of the model's objective_step "
                f"{model.objective_step:g}; correct the step or leave it out"
            )
        found = Result(
            status=Status.UNPROVEN,
            maximize=model.maximize,
            objective=own + model.offset,
            columns=columns,
            values=values,
            variable_values=candidate.variables,
        )
        if self.rules.check is not None:
            checked = self.rules.check(found)
            if abs(checked - own - model.offset) > _OBJECTIVE_SLACK * (1 + size) + SMALLEST_GAP * abs(model.offset):
                raise SolutionError(
                    f"its objective is {checked:.10g} by the instance, but {found.objective:.10g} by its columns"
                )
        return found
