import math
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cgcore
from cgcore import Column, Priced, Request
from cgcore.intersection import dinkelbach


class Listed:
    """A pricer over listed columns that knows only cost_weight 1, and keeps as quiet as its thresholds allow."""

    def __init__(self, costs, matrix, blocks=None, slack=0.0, exact_calls=math.inf):
        self.costs, self.matrix = np.array(costs, float), np.array(matrix, float)
        self.blocks = np.zeros(len(costs), int) if blocks is None else np.array(blocks)
        self.slack, self.exact_calls, self.calls = slack, exact_calls, 0

    def __call__(self, request):
        assert request.cost_weight == 1
        self.calls += 1
        values = self.costs - self.matrix @ request.duals
        columns, bounds = [], []
        for block, threshold in zip(request.blocks, request.thresholds, strict=True):
            own = np.where(self.blocks == block, values, math.inf)
            if own.min() < threshold:
                columns.append(Column.from_dense(self.costs[own.argmin()], self.matrix[own.argmin()], block=block))
            bounds.append(min(own.min(), threshold) - self.slack)
        return Priced(columns, bounds if self.calls <= self.exact_calls else None)

    def least_ratio(self, duals):
        profits = self.matrix @ duals
        return (self.costs[profits > 0] / profits[profits > 0]).min(initial=math.inf)


def random_case(seed, **options):
    random = np.random.default_rng(seed)
    count = random.integers(1, 30)
    pricer = Listed(
        random.integers(seed % 2, 40, count) * 10.0 ** random.integers(-6, 7),
        random.integers(0, 4, (count, 5)),
        random.integers(0, 3, count),
        **options,
    )
    return pricer, random.integers(-4, 9, 5) * 2.0 ** random.integers(-20, 20)


@given(st.integers(0, 10**6))
def test_the_step_is_the_least_ratio_over_all_blocks(seed):
    pricer, duals = random_case(seed)
    found, least = dinkelbach(pricer, Request(duals, blocks=[0, 1, 2])), pricer.least_ratio(duals)
    assert found.step <= least
    if least < math.inf:
        (hit,) = found.columns
        assert found.step == pytest.approx(least, rel=1e-9, abs=0)
        assert hit.cost / (hit.to_dense(5) @ duals) == pytest.approx(least, rel=1e-9, abs=0)
    else:
        assert found.step > 1e6 and not len(found.columns)


@given(st.integers(0, 10**6), st.integers(0, 4), st.booleans())
def test_the_step_is_valid_when_the_bounds_stop_coming(seed, calls, timed):
    pricer, duals = random_case(seed, exact_calls=calls)
    request = Request(duals, blocks=[0, 1, 2], deadline=time.monotonic() + (1000 if timed else math.inf))
    assert 0 <= dinkelbach(pricer, request).step <= pricer.least_ratio(duals)


def test_one_exact_call_and_a_least_cost_give_farleys_step():
    pricer = Listed([2, 10], [[1, 0], [1, 4]], exact_calls=1)
    assert dinkelbach(pricer, Request([5, 5]), min_cost=2).step == pytest.approx(2 / 17)


def test_nothing_is_priced_after_the_deadline():
    pricer = Listed([1], [[1]])
    assert dinkelbach(pricer, Request([3], deadline=time.monotonic() - 1)).step == 0
    assert pricer.calls == 0


def test_a_loose_bound_costs_little():
    assert 0.4999 < dinkelbach(Listed([2, 3], [[1, 0], [1, 1]], slack=1e-5), Request([4, 1])).step <= 0.5


def test_max_step_ends_the_search():
    pricer = Listed([7], [[1]])
    assert dinkelbach(pricer, Request([1]), max_step=1).step == 1
    assert pricer.calls == 1
    assert dinkelbach(pricer, Request([0])).step == math.inf


def test_a_ray_limits_the_step():
    def price(request):
        if request.duals[0] > 3:
            return Priced([Column(3, [0], ray=True)], -math.inf)
        return Priced([Column(0, [])], 0.0)

    assert dinkelbach(price, Request([12])).step == pytest.approx(0.25)


def test_decisions_reach_the_pricer_and_original_costs_grow_along_the_ray():
    costs = np.array([1.0, 4.0, 5.0])

    def price(request):
        values = np.where(request.forbidden, math.inf, costs - request.duals[0] + request.original_costs)
        best = values.argmin()
        return Priced([Column(costs[best], [0], originals=[best])], values[best])

    found = dinkelbach(price, Request([10], original_costs=[0, 2, -10], forbidden=[True, False, False]))
    assert found.step == pytest.approx(5 / 20)


def test_the_engine_bounds_a_block_without_any_count_limit():
    pricer = Listed([1, 1, 1, 1.2, 1.2, 1.2, 1.8], [[1, 1, 0], [1, 0, 1], [0, 1, 1], *np.eye(3), [1, 1, 1]])
    model = cgcore.Model(np.ones(3), np.ones(3))
    model.add_block(pricer)
    model.add_columns([Column(1.2, [row]) for row in range(3)])
    assert 0 < cgcore.solve(model, cgcore.Method(intersection=True), max_iterations=1).bound <= 1.5


@pytest.mark.parametrize(
    ("pricer", "options", "error"),
    [
        (Listed([-1], [[1]]), {}, cgcore.UnsupportedError),
        (Listed([1], [[1]]), {"forbidden": [True]}, cgcore.PricerError),
        (lambda request: None, {}, cgcore.PricerError),
        (lambda request: Priced([Column(1, [5])], 0.0), {}, cgcore.PricerError),
        (lambda request: Priced([], [0.0, 0.0]), {}, cgcore.PricerError),
        (None, {}, cgcore.InputError),
    ],
)
def test_broken_promises_are_refused(pricer, options, error):
    with pytest.raises(error):
        dinkelbach(pricer, Request([2], **options))
