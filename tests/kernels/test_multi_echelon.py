import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from cgcore import InputError
from cgcore.kernels.lot_sizing import plan_lots
from cgcore.kernels.multi_echelon import Echelons


def mip_value(demands, setup, unit, holding, on, off):
    """Variables: setups, quantities, stocks."""
    (echelons, periods), size = setup.shape, setup.size
    if (on & off).any():
        return math.inf
    one, none = np.eye(size), np.zeros((size, size))
    carry = np.kron(np.eye(echelons), np.eye(periods, k=-1) - np.eye(periods))
    needed = np.concatenate((np.zeros(size - periods), demands))
    rows = [
        LinearConstraint(np.hstack((none, one - np.eye(size, k=periods), carry)), needed, needed),
        LinearConstraint(np.hstack((-demands.sum() * one, one, none)), -np.inf, 0),
    ]
    stock_limit = np.tile([np.inf] * (periods - 1) + [0], echelons)
    bounds = Bounds(np.r_[on.ravel(), np.zeros(2 * size)], np.r_[~off.ravel(), np.full(size, np.inf), stock_limit])
    costs, whole = np.ravel([setup, unit, holding]), np.arange(3 * size) < size
    result = milp(costs, constraints=rows, bounds=bounds, integrality=whole, options={"mip_rel_gap": 0})
    return result.fun if result.success else math.inf


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 6), st.sampled_from([0, 0.1]), st.integers(0, 2))
def test_plans_match_a_mip(seed, echelons, periods, forcing, weight):
    random, shape = np.random.default_rng(seed), (2, echelons, periods)
    demands = random.integers(0, 6, (2, periods)) * (random.random((2, periods)) < 0.8)
    unit, holding = random.integers(-1, 4, (2, *shape))
    setup = random.integers(-3, 20, shape[1:])
    on, off = random.random((2, *shape[1:])) < forcing
    chain = Echelons(demands, unit, holding)
    plans = chain.plan([setup], [1], cost_weight=weight, forced_on=[on], forced_off=[off], count=3)

    least = mip_value(demands[1], setup, weight * unit[1], weight * holding[1], on, off)
    assert plans.bounds[0] == pytest.approx(least, abs=1e-4)
    assert plans.values[:1].tolist() == ([plans.bounds[0]] if least < math.inf else [])
    assert len(np.unique(plans.setups, axis=0)) == len(plans.items) <= 3
    for item, value, flow_cost, setups in zip(*plans[:4], strict=True):
        made = chain.quantities(item, setups)
        stocks = np.cumsum(made - np.vstack((made[1:], demands[1])), axis=1)
        assert stocks.min() >= 0 and not stocks[:, -1].any()
        assert setups[on | (made > 0)].all() and not setups[off].any()
        assert flow_cost == (unit[1] * made + holding[1] * stocks).sum()
        assert value == setup[setups].sum() + weight * flow_cost


def test_one_echelon_is_wagner_whitin():
    random = np.random.default_rng(0)
    demands = random.integers(0, 20, (5, 200)) * (random.random((5, 200)) < 0.4)
    setup, unit, holding = random.integers(0, [[[[200]]], [[[5]]], [[[3]]]], (3, 5, 200, 1)).reshape(3, 5, 1, 200)
    expected = plan_lots(demands, setup[:, 0], unit[:, 0], holding[:, 0]).bounds
    assert (Echelons(demands, unit, holding).plan(setup).bounds == expected).all()


def test_thresholds_and_time_limits():
    chain, setup = Echelons(np.ones((2, 4)), np.zeros((2, 2, 4)), np.ones((2, 2, 4))), np.full((2, 2, 4), 10)
    plans = chain.plan(setup, thresholds=[26, 26.5], count=5)
    assert (plans.items.tolist(), plans.bounds.tolist()) == ([1], [26, 26])
    assert (chain.plan(setup, time_limit=0).bounds == -math.inf).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda chain: Echelons([[-1]], [[[1]]], [[[1]]]),
        lambda chain: Echelons([[1]], np.ones((1, 0, 1)), np.ones((1, 0, 1))),
        lambda chain: Echelons(np.ones((1, 2000)), *np.ones((2, 1, 2, 2000))),
        lambda chain: chain.plan([[[1, math.inf]]]),
        lambda chain: chain.plan([[[1, 1]]], [1]),
        lambda chain: chain.plan([[[1, 1]]], cost_weight=-1),
        lambda chain: chain.quantities(0, [[False, True]]),
        lambda chain: chain.quantities(1, [[True, True]]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call(Echelons([[1, 1]], [[[1, 1]]], [[[1, 1]]]))
