"""Whatever is wrong with one argument of a public call, the answer is an InputError and never anything worse."""

import inspect
import math
import warnings

import numpy as np
import pytest

import cgcore
from tests.public_calls import CALLS, Index, Size, valid

TAKE_ANYTHING = ("payload",)


def with_last(array, entry):
    changed = array.astype(object)
    changed.flat[-1] = entry
    return changed.tolist()


def spoiled(marked):
    """Pairs of a value and whether it must be refused. The others are extreme, and may be valid."""
    value = marked.value if isinstance(marked, Size | Index) else marked
    yield from ((junk, True) for junk in (math.nan, 1j, object()))
    yield None, False
    array = np.array(value if isinstance(value, list | int | float) else None)
    if array.dtype.kind not in "biuf":
        yield from ((junk, False) for junk in ("text", -1, math.inf, 2**62, 1e308, [], [math.nan], [[1], [1, 2]]))
        return
    yield from ((with_last(array, entry), True) for entry in (math.nan, "text", 1j))
    yield from ((junk, True) for junk in ([[1], [1, 2]], np.ones((2,) * 5), np.full(array.shape, np.nan)))
    yield from ((with_last(array, entry), isinstance(marked, Size | Index)) for entry in (-2, -math.inf))
    yield from ((with_last(array, entry), isinstance(marked, Index)) for entry in (0.5, 2**32, 2**64, math.inf))
    for entry in (0, 1e-300, 1e15, 2**63 - 1, 2**64 - 1, 1e308, -1e308):
        yield np.full(array.shape, entry) if array.ndim else entry, False
    if array.ndim:
        yield from ((other, False) for other in (array[:0], array[1:], array[..., 1:], array.astype(np.float16)))


def spoiled_calls(name):
    call = CALLS[name]
    parameters = inspect.signature(call.target()).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    for argument, marked in (defaults | call.arguments).items():
        if argument not in TAKE_ANYTHING:
            yield from ((argument, value, must_refuse) for value, must_refuse in spoiled(marked))


def fault(name, argument, value, must_refuse):
    call = CALLS[name]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cgcore.InputWarning)
            call.then(call.target()(**valid(call.arguments) | {argument: value}))
    except cgcore.InputError:
        return None
    except Exception as error:
        return repr(error)
    return "accepted" if must_refuse else None


@pytest.mark.parametrize("name", sorted(CALLS))
def test_one_bad_argument(name):
    call = CALLS[name]
    call.then(call.target()(**valid(call.arguments)))
    faults = [
        f"{argument}={value!r}: {found}"
        for argument, value, must_refuse in spoiled_calls(name)
        if (found := fault(name, argument, value, must_refuse))
    ]
    assert not faults
