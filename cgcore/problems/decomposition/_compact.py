"""A whole LP or MIP as arrays, and its way into and out of HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cgcore._support import highs as _highs
from cgcore.errors import InputError
from cgcore.toolkit import Flags, Floats


@dataclass(frozen=True, eq=False)
class Compact:
    """`matrix` is in compressed sparse row form, with sorted indices and no zeros."""

    costs: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    def to_highs(self, **options: Any) -> Any:
        """As a minimisation."""
        highs, matrix = _highs.new_highs(**options), self.matrix
        _highs.succeed(
            highs.passModel(
                *(
                    matrix.shape[1],
                    matrix.shape[0],
                    matrix.nnz,
                    highspy.MatrixFormat.kRowwise,
                    highspy.ObjSense.kMinimize,
                ),
                *(0.0, self.costs, self.lower, self.upper, self.row_lower, self.row_upper),
                *(matrix.indptr, matrix.indices, matrix.data, self.integer.astype(np.int32)),
            ),
            "a model",
        )
        return highs

    def fault(self, values: Floats, tolerance: float, *, integer: bool) -> tuple[str, int] | None:
        """The kind and position of the first thing that these values violate."""
        activity, size = self.matrix @ values, abs(self.matrix) @ np.abs(values)
        for kind, excess in (
            ("row", np.maximum(self.row_lower - activity, activity - self.row_upper) / (1 + size)),
            ("bound", np.maximum(self.lower - values, values - self.upper) / (1 + np.abs(values))),
            ("integrality", np.abs(values - np.rint(values)) * (self.integer & integer)),
        ):
            if (excess > tolerance).any():
                return kind, int(np.argmax(excess))
        return None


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
