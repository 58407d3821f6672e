"""The tolerances that answers depend on, each with its reason, and the rule for rounding a bound to a step.

None of them enters a bound: a bound allows for the rounding errors of its own sums, by `ROUNDING`.
"""

import math
from typing import Final

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints, sums_by

# A sum is trusted up to this share of the sizes of its own terms. It is 32 units in the last place: the errors of a
# long sum grow with the root of its length, and the worst case of n units does not occur.
ROUNDING: Final = 2.0**-48
# A value this close to an integer is rounded. The rounded solution must then pass the rows, or it is branched on.
INTEGRALITY: Final = 1e-6
# How far an LP solution may miss a row, relative to the row's size; twice the tolerance that HiGHS works to.
FEASIBILITY: Final = 2e-7
# Where a model's numbers differ much in size, an LP solution may miss a row by no more than this share of a unit of
# the smallest number, so that a row that is one unit short never passes.
_SHARE_OF_A_UNIT: Final = 1e-4
# How far an integer solution's continuous part may miss a row, relative to the row's continuous terms. It is solved
# again with the integers fixed, which leaves only the errors of one factorization.
CONTINUOUS_FEASIBILITY: Final = 1e-11
# A reduced cost makes a column enter once it is below this share of a typical cost. It steers, and proves nothing.
ENTERING: Final = 1e-9
# A pricer's bound may miss one of its own columns by this share of the column's terms, as a MIP solver's does. The
# column then replaces the bound; beyond that, the pricer is at fault.
PRICER_SLACK: Final = 1e-5
# The relative gap that `optimal` means, unless another is asked for or the objective has a step.
DEFAULT_GAP: Final = 1e-6
# The relative gap that `gap=0` aims for, and the one that it settles for once no column is left to add.
SMALLEST_GAP: Final = 1e-13
SETTLED_GAP: Final = 1e-9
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


def lp_feasibility(spread: float) -> float:
    """The relative tolerance for an LP whose largest entry or side is `spread` times its smallest."""
    return max(8 * ROUNDING, min(FEASIBILITY, _SHARE_OF_A_UNIT / spread))


def missed_rows(rows: Ints | Indices, terms: Floats, lower: Floats, upper: Floats) -> Flags:
    """Which rows an integer solution misses, given the row and the value of each term.

    A row of integer terms must hold exactly. Any other term is allowed its own rounding.
    """
    count = len(lower)
    totals, sizes = sums_by(rows, terms, count), sums_by(rows, np.abs(terms), count)
    fractional = sums_by(rows, np.abs(terms) * (terms != np.rint(terms)), count)
    slack = CONTINUOUS_FEASIBILITY * fractional + np.minimum(ROUNDING * sizes, np.where(sizes < 2**53, 0.25, np.inf))
    return np.maximum(lower - totals, totals - upper) > slack


def snapped(amounts: Floats) -> Floats:
    """Without the rounding errors around integers."""
    return np.where(np.abs(amounts - np.rint(amounts)) <= SETTLED_GAP, np.rint(amounts), amounts) + 0.0
