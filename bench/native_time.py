"""A stopwatch for the time that this process spends inside HiGHS, LAPACK and the compiled kernels.

A profiler would slow the Python code whose share is in question. This wraps the few entry points instead, and the
wrappers' own cost counts against Python, as do NumPy and SciPy. It is for one thread, and stays on.
"""

import functools
import time
from collections import Counter
from typing import Any

import highspy
import numpy as np

from bench import kernel_calls

_LAPACK = ("solve", "cholesky", "lstsq", "eigh", "svd", "qr", "inv")


class NativeTime:
    """`seconds` has the keys "highs", "lapack" and "kernels". LAPACK under a kernel counts for the kernel."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._inside = False
        (compiled,) = highspy.Highs.__bases__
        for name, method in list(vars(compiled).items()):
            if callable(method) and not name.startswith("_") and not isinstance(method, staticmethod):
                setattr(compiled, name, self._timed("highs", method))
        for name in _LAPACK:
            setattr(np.linalg, name, self._timed("lapack", getattr(np.linalg, name)))
        kernel_calls.listen(functools.partial(self._time, "kernels"), kernel_calls.compiled_modules())

    def _timed(self, kind: str, function: Any) -> Any:
        return lambda *arguments, **keywords: self._time(kind, function, *arguments, **keywords)

    def _time(self, kind: str, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        if self._inside:
            return function(*arguments, **keywords)
        self._inside, started = True, time.perf_counter()
        try:
            return function(*arguments, **keywords)
        finally:
            self.seconds[kind] += time.perf_counter() - started
            self._inside = False
