"""The arrays of a highspy model."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cgcore.errors import InputError


def fields_of_highs(model: Any) -> dict[str, Any]:
    """The fields of a Decomposition, but for `blocks`, from a `Highs`, `HighsModel` or `HighsLp`."""
    if isinstance(model, highspy.Highs):
        model = model.getModel()
    if isinstance(model, highspy.HighsModel):
        if model.hessian_.dim_ and np.any(model.hessian_.value_):
            raise InputError("the objective is quadratic; only linear models can be decomposed")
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
