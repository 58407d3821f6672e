"""Argument checks shared by every public function. Each returns the clean value or raises InputError."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Ints
from cgcore.errors import InputError

Shape = tuple[int | None, ...]

# Doubles hold every integer up to here, and a thousand of them still add up within an int64.
MAX_INTEGER = 2**53
# Single numbers stay this far inside the range of doubles, so that their products and quotients are finite.
MAX_SCALAR = 1e100
# HiGHS reads larger numbers as infinite or refuses them.
MAX_MAGNITUDE = 1e15


def _numeric(values: Any, name: str, shape: Shape) -> NDArray[Any]:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and all(isinstance(item, numbers.Number) for item in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers only")
    if array.shape == (0,) and len(shape) > 1 and shape[0] in (None, 0):
        array = array.reshape(0, *(size or 0 for size in shape[1:]))
    if array.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True)):
        wanted = " x ".join("any" if size is None else str(size) for size in shape)
        raise InputError(f"{name} must have shape {wanted}, not {' x '.join(map(str, array.shape)) or 'a scalar'}")
    return array


def _refuse(array: NDArray[Any], wrong: Flags, name: str, rule: str) -> None:
    if wrong.any():
        where = tuple(int(index) for index in np.argwhere(wrong)[0])
        raise InputError(f"{name}[{', '.join(map(str, where))}] is {array[where]}, but must be {rule}")


def _within(array: NDArray[Any], name: str, low: float | None, high: float | None) -> None:
    if low is not None:
        _refuse(array, array < low, name, f"at least {low}")
    if high is not None:
        _refuse(array, array > high, name, f"at most {high}")


def floats(
    values: Any,
    name: str,
    shape: Shape = (None,),
    *,
    low: float | None = None,
    high: float | None = None,
    infinite: bool = False,
) -> Floats:
    """A C-contiguous float64 array without NaN; None in `shape` is any size. May share memory with `values`."""
    array = np.ascontiguousarray(_numeric(values, name, shape), dtype=np.float64)
    _refuse(array, np.isnan(array) if infinite else ~np.isfinite(array), name, "a number" if infinite else "finite")
    _within(array, name, low, high)
    return array


def integers(
    values: Any, name: str, shape: Shape = (None,), *, low: int = -MAX_INTEGER, high: int = MAX_INTEGER
) -> Ints:
    """A C-contiguous int64 array; whole floats are accepted. May share memory with `values`."""
    array = _numeric(values, name, shape)
    if array.dtype.kind == "f":
        array = array.astype(np.float64, copy=False)  # narrower types round the limits
        _refuse(array, ~np.isfinite(array) | (array != np.floor(array)), name, "a whole number")
    elif array.dtype.kind == "b":
        array = array.astype(np.int64)
    _within(array, name, low, high)
    return np.ascontiguousarray(array, dtype=np.int64)


def flags(values: Any, name: str, shape: Shape = (None,)) -> Flags:
    """A C-contiguous bool array."""
    array = _numeric(values, name, shape)
    if array.dtype.kind != "b":
        _refuse(array, (array != 0) & (array != 1), name, "true or false")
    return np.ascontiguousarray(array, dtype=np.bool_)


def number(
    value: Any, name: str, *, low: float | None = None, high: float | None = None, infinite: bool = False
) -> float:
    """One real number that is not NaN."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} must be {'a number' if infinite else 'finite'}, not {result}")
    if abs(result) > MAX_SCALAR and not infinite:
        raise InputError(f"{name} is too large: {result:g} is beyond {MAX_SCALAR:g}")
    if low is not None and result < low:
        raise InputError(f"{name} must be at least {low}, not {value}")
    if high is not None and result > high:
        raise InputError(f"{name} must be at most {high}, not {value}")
    return result


def positive(value: Any, name: str) -> float:
    """One finite number above zero."""
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    if result < 1 / MAX_SCALAR:
        raise InputError(f"{name} is too small: {result:g} is below {1 / MAX_SCALAR:g}")
    return result


def seconds(time_limit: Any) -> float:
    """A time limit, where None is none."""
    return math.inf if time_limit is None else number(time_limit, "time_limit", low=0, infinite=True)


def integer(value: Any, name: str, *, low: int = -MAX_INTEGER, high: int = MAX_INTEGER) -> int:
    """One whole number."""
    result = number(value, name, low=low, high=high)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(result)


def flag(value: Any, name: str) -> bool:
    """True or False, and nothing that merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r:.40}")
    return bool(value)


def function(value: Any, name: str) -> Any:
    """Something to call, or None."""
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function or None, not {value!r:.40}")
    return value


def choice(value: Any, name: str, allowed: Any) -> Any:
    """One of the allowed names."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r:.40}")
    return value


def limits(values: Any, name: str, count: int, missing: float) -> Floats:
    """One limit for each of `count` things, from a number, a sequence or None; None stands for `missing`."""
    if values is None:
        return np.full(count, missing)
    if isinstance(values, list | tuple):
        values = [missing if value is None else value for value in values]
    elif not (isinstance(values, np.ndarray) and values.ndim) and not isinstance(values, range):
        values = np.full(count, number(values, name, infinite=True))
    given = floats(values, name, (count,), infinite=True).copy()
    floats(np.where(np.isinf(given), 0, given), name, low=-MAX_MAGNITUDE, high=MAX_MAGNITUDE)
    return given


def interval(lower: Any, upper: Any, count: int, lower_name: str, upper_name: str) -> tuple[Floats, Floats]:
    """Checked lower and upper limits for `count` things; None is no limit."""
    low, high = limits(lower, lower_name, count, -math.inf), limits(upper, upper_name, count, math.inf)
    empty = np.flatnonzero((low > high) | (low == math.inf) | (high == -math.inf))
    if len(empty):
        at = empty[0]
        where = f" at position {at}" if count > 1 else ""
        raise InputError(f"no value lies between {lower_name} {low[at]:g} and {upper_name} {high[at]:g}{where}")
    return low, high
