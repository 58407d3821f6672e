"""The tolerances that answers depend on, each with its reason, and the rule for rounding a bound to a step.

None of them enters a bound: a bound allows for the rounding errors of its own sums, by `ROUNDING`.
"""

import math
from typing import Final

# A sum is trusted up to this share of the sizes of its own terms. It is 32 units in the last place: the errors of a
# long sum grow with the root of its length, and the worst case of n units does not occur.
ROUNDING: Final = 2.0**-48
# A value this close to an integer is rounded. The rounded solution must then pass the rows, or it is branched on.
INTEGRALITY: Final = 1e-6
# How far an LP solution may miss a row, relative to the row's size; twice the tolerance that HiGHS works to.
FEASIBILITY: Final = 2e-7
# How far an integer solution's continuous part may miss a row, relative to the row's continuous terms. It is solved
# again with the integers fixed, which leaves only the errors of one factorization.
CONTINUOUS_FEASIBILITY: Final = 1e-9
# A reduced cost makes a column enter once it is below this share of a typical cost. It steers, and proves nothing.
ENTERING: Final = 1e-9
# A pricer's bound may miss one of its own columns by this share of the column's terms, as a MIP solver's does. The
# column then replaces the bound; beyond that, the pricer is at fault.
PRICER_SLACK: Final = 1e-5
# The relative gap that `optimal` means, unless another is asked for or the objective has a step.
DEFAULT_GAP: Final = 1e-6
# What `gap=0` means: the duals of a floating-point simplex close a gap no further.
SMALLEST_GAP: Final = 1e-11
# A bound may pass a multiple of the step by this share of a step, and by `ROUNDING` of itself, through rounding.
_STEP_SLACK: Final = 1e-6


def _slack(steps: float) -> float:
    return _STEP_SLACK + ROUNDING * abs(steps)


def round_up(bound: float, step: float | None) -> float:
    """The least multiple of `step` that a lower bound allows; the bound itself if there is no step."""
    if step is None or not math.isfinite(bound):
        return bound
    steps = bound / step
    return step * math.ceil(steps - _slack(steps)) if _slack(steps) < 0.5 else bound


def least_bound_for(value: float, step: float | None) -> float:
    """The least lower bound that `round_up` takes to `value` or beyond."""
    if step is None or not math.isfinite(value):
        return value
    steps = math.ceil(value / step - 1e-3 * _STEP_SLACK - ROUNDING * abs(value / step))
    return min(value, step * (steps - 1 + 2 * _slack(steps)))


def is_multiple(value: float, step: float, size: float) -> bool:
    """Whether a sum, whose terms have this total size, is a multiple of `step`."""
    return abs(value - step * round(value / step)) <= _STEP_SLACK * step + ROUNDING * size
