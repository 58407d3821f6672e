"""Linear models as users give them: arrays to check, or a highspy model."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cgcore._support import checks
from cgcore._support.linear.model import LinearModel
from cgcore.errors import InputError


def checked_matrix(matrix: Any, variables: int, name: str = "matrix") -> Any:
    """A dense array, a SciPy array or the JSON form of one, as a clean CSR array with this many columns."""
    if isinstance(matrix, dict):
        if matrix.keys() != {"starts", "variables", "values"}:
            raise InputError(f"{name} needs the keys starts, variables and values, which list it row by row")
        indices = checks.integers(matrix["variables"], f"{name} variables", low=0, high=variables - 1)
        starts = checks.integers(matrix["starts"], f"{name} starts", low=0, high=len(indices))
        if not len(starts) or starts[0] or starts[-1] != len(indices) or (np.diff(starts) < 0).any():
            raise InputError(f"{name} starts must rise from 0 to the number of entries")
        values = checks.floats(matrix["values"], f"{name} values", indices.shape)
        matrix = sparse.csr_array((values, indices, starts), (len(starts) - 1, variables))
    elif not sparse.issparse(matrix):
        matrix = checks.floats(matrix, name, (None, variables))
    if matrix.ndim != 2 or matrix.shape[1] != variables or matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, in {variables} columns: one for each cost")
    rows = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    checks.floats(rows.data, f"{name} values", low=-0.99 * checks.MAX_MAGNITUDE, high=0.99 * checks.MAX_MAGNITUDE)
    return rows


def checked_model(
    costs: Any, matrix: Any, row_lower: Any, row_upper: Any, lower: Any, upper: Any, integer: Any
) -> LinearModel:
    """A `LinearModel` of copies of these arguments. A limit or a flag may be one for all; None is no limit."""
    costs = checks.floats(costs, "costs", low=-checks.MAX_MAGNITUDE, high=checks.MAX_MAGNITUDE).copy()
    if not (count := len(costs)):
        raise InputError("the model has no variables")
    matrix = checked_matrix(matrix, count)
    sides = checks.interval(row_lower, row_upper, matrix.shape[0], "row_lower", "row_upper")
    kinds = checks.flags(np.full(count, integer) if np.isscalar(integer) else integer, "integer", (count,)).copy()
    return LinearModel(costs, matrix, *sides, *checks.interval(lower, upper, count, "lower", "upper"), kinds)


def fields_of_highs(model: Any) -> dict[str, Any]:
    """The arrays, sense, offset and names of a `Highs`, `HighsModel` or `HighsLp`."""
    if isinstance(model, highspy.Highs):
        model = model.getModel()
    if isinstance(model, highspy.HighsModel):
        if model.hessian_.dim_ and np.any(model.hessian_.value_):
            raise InputError("the objective is quadratic; only linear models are supported")
        model = model.lp_
    if not isinstance(model, highspy.HighsLp):
        raise InputError(f"a highspy model is needed, not {type(model).__name__}")
    names = model.col_names_ if len(model.col_names_) == model.num_col_ and all(model.col_names_) else None
    kinds = np.array([kind.value for kind in model.integrality_] or [0] * model.num_col_, np.int64)
    if len(semi := np.flatnonzero((kinds == 2) | (kinds == 3))):
        raise InputError(
            f"the variable {names[semi[0]] if names else semi[0]} is semi-continuous; use a binary for that"
        )
    entries = model.a_matrix_
    form = sparse.csc_array if entries.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    parts = np.array(entries.value_, np.float64), np.array(entries.index_, np.int32), np.array(entries.start_, np.int32)
    return {
        "costs": model.col_cost_,
        "matrix": form(parts, shape=(model.num_row_, model.num_col_)),
        "row_lower": np.array(model.row_lower_),
        "row_upper": np.array(model.row_upper_),
        "lower": np.array(model.col_lower_),
        "upper": np.array(model.col_upper_),
        "integer": kinds > 0,
        "maximize": model.sense_ == highspy.ObjSense.kMaximize,
        "offset": model.offset_,
        "variable_names": names,
        "row_names": model.row_names_ if len(model.row_names_) == model.num_row_ and all(model.row_names_) else None,
    }
