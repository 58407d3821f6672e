"""What a ready-made block must not take on trust."""

import sys

import pytest

import cgcore
from cgcore import Column, InputError, Model, Priced, solve_integer
from cgcore.blocks import Knapsack, Mip, Paths


def with_block(block, lower, upper=None, **counts):
    model = Model(lower, upper)
    model.add(block, **counts)
    return model


def routes(limit, cost=1):
    paths = Paths([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], cost, covers=[-1, 0, 1, -1])
    paths.add_resource(1, at_most=limit)
    return with_block(paths, [1, 1], [1, 1])


def bins(capacity):
    return with_block(Knapsack([4, 4, 4], capacity, fixed_cost=1), [1] * 3, [1] * 3)


def rolls(length):
    return with_block(
        Mip([0, 1], [[3, -length]], None, [0], upper=[9, 1], integer=True, covers=[0, -1]), [3], max_count=3
    )


@pytest.mark.parametrize(
    ("before", "after"), [(routes(3), routes(2)), (routes(3), routes(3, 2)), (bins(12), bins(8)), (rolls(9), rolls(6))]
)
def test_a_start_from_other_data_is_refused(before, after):
    start = solve_integer(before)
    assert solve_integer(before, start=start).objective == start.objective
    with pytest.raises(InputError, match="the start is no solution"):
        solve_integer(after, start=start)


def test_a_resource_without_a_limit_does_not_cut_a_cycle_short():
    paths = Paths([0, 1, 2, 1], [1, 2, 1, 3], 1, covers=[-1, -1, 0, -1])
    paths.add_resource(1, at_least=1)
    with pytest.raises(InputError, match="cycle"):
        solve_integer(with_block(paths, [5], max_count=1))
    paths.add_resource(1, at_most=12)
    assert solve_integer(with_block(paths, [5], max_count=1)).objective == 12


def test_a_hub_may_be_entered_between_all_visits():
    paths = Paths([0, 1, 1, 1, 2, 3, 4, 1], [1, 2, 3, 4, 1, 1, 1, 5], 1, covers=[-1, -1, 0, 1, 2, -1])
    paths.add_resource([9, 0, 0, 0, 9, 9, 9, 0], at_least=1)
    assert solve_integer(with_block(paths, [1] * 3, [1] * 3, max_count=1)).objective == 8


@pytest.mark.parametrize("never", [sys.maxsize, 1e30, 1e14])
def test_a_huge_window_leaves_the_others_exact(never):
    paths = Paths([0, 1, 2, 1, 2], [1, 2, 1, 3, 3], 1, covers=[-1, 0, 1, -1])
    paths.add_resource(30, windows=[[0, never], [0, never], [0, 45], [0, never]])
    assert solve_integer(with_block(paths, [1, 1], [1, 1])).status == "infeasible"


def test_late_decimal_times_are_exact():
    paths = Paths([0, 1], [1, 2], 1, covers=[-1, 0, -1])
    paths.add_resource([0.3, 0], windows=[[1700000000.4, 2e9], [0, 1700000000.7], [0, 2e9]])
    assert solve_integer(with_block(paths, [1], [1])).objective == 2


def test_a_row_that_paths_cover_once_keeps_that_limit():
    with pytest.raises(InputError, match="at most once"):
        cgcore.Solver(routes(3)).set_row_bounds(0, 2, 2)


def test_a_column_that_takes_away_from_such_a_row_is_not_overlooked():
    def price(request):
        value = 0.5 * request.cost_weight + request.duals[0]
        return Priced([Column(0.5, [0], [-1])] * bool(value < 0), min(value, 0))

    model = with_block(Paths([0, 1], [1, 2], -1, covers=[-1, 0, -1]), [0], [1], max_count=5)
    model.add_block(price, max_count=4, feasibility_pricing=True)
    with pytest.raises(cgcore.PricerError, match="start column"):
        solve_integer(model)
    model.add_column(Column(0.5, [0], [-1]))
    assert solve_integer(model).objective == -8
