import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.lot_sizing import plan_lots


def least_cost(demands, setup, unit, holding, on, off):
    """Over all setup patterns, each demand from its cheapest open period."""
    least = math.inf
    for pattern in map(np.array, itertools.product([False, True], repeat=len(demands))):
        if not (on & ~pattern).any() and not (off & pattern).any():
            cost = setup[pattern].sum()
            for due in np.flatnonzero(demands):
                rates = [unit[made] + holding[made:due].sum() for made in range(due + 1) if pattern[made]]
                cost += demands[due] * min(rates, default=math.inf)
            least = min(least, cost)
    return least


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([0, 0.15]))
def test_plans_match_enumeration(seed, periods, forcing):
    random, shape = np.random.default_rng(seed), (2, periods)
    demands = random.integers(0, 5, shape) * (random.random(shape) < 0.8)
    setup, unit, holding = random.integers(-3, 15, shape), random.integers(-2, 4, shape), random.integers(-1, 3, shape)
    on, off = random.random((2, *shape)) < forcing
    thresholds = [math.inf, 20]
    plans = plan_lots(demands, setup, unit, holding, forced_on=on, forced_off=off, count=3, thresholds=thresholds)
    for item, data in enumerate(zip(demands, setup, unit, holding, on, off, strict=True)):
        least, own = least_cost(*data), plans.items == item
        assert plans.bounds[item] == least
        assert plans.values[own][:1].tolist() == ([least] if least < thresholds[item] else [])
        assert len(np.unique(plans.quantities[own], axis=0)) == own.sum() <= 3
    for item, value, setups, quantities in zip(*plans[:4], strict=True):
        stocks = np.cumsum(quantities - demands[item])
        assert stocks.min() >= 0 == stocks[-1]
        assert setups[on[item] | (quantities > 0)].all() and not setups[off[item]].any()
        assert value == setup[item] @ setups + unit[item] @ quantities + holding[item] @ stocks < thresholds[item]


def test_the_example_of_wagner_and_whitin():
    demands = [[69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]]
    setup = [[85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]]
    assert plan_lots(demands, setup, np.zeros((1, 12)), np.ones((1, 12))).bounds[0] == 864


def test_a_search_that_is_cut_short_proves_nothing():
    plans = plan_lots(*np.ones((4, 3, 5)), time_limit=0)
    assert (plans.bounds == -math.inf).all() and not len(plans.items)


@pytest.mark.parametrize(
    "change",
    [
        {"demands": [[-1, 1]]},
        {"demands": [1, 1]},
        {"demands": [[]]},
        {"setup_costs": [[1]]},
        {"unit_costs": [[math.nan, 1]]},
        {"holding_costs": [[1e308, 1e308]]},
        {"forced_on": [[2, 0]]},
        {"thresholds": [1, 2]},
        {"time_limit": -1},
    ],
)
def test_bad_input_is_refused(change):
    with pytest.raises(InputError):
        plan_lots(**dict.fromkeys(["demands", "setup_costs", "unit_costs", "holding_costs"], ((1, 1),)) | change)
