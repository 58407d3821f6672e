import itertools

import numpy as np
import pytest

import cgcore
from cgcore import Column, Priced
from cgcore.kernels.knapsack import Knapsacks
from cgcore.testing import check_pricer
from tests.explicit import ROLL_DEMANDS, ROLL_PATTERNS, ROLL_WIDTHS, Explicit, rolls


def fits(column):
    return column.to_dense(4) @ ROLL_WIDTHS <= 100 and column.cost == 1


def model_of(price, **block):
    model = cgcore.Model(ROLL_DEMANDS)
    model.add_block(price, **block)
    return model


def best_of(patterns, request):
    pattern = patterns[np.argmax(patterns @ request.duals)]
    return [Column.from_dense(1, pattern)], 1 - pattern @ request.duals


def test_honest_pricers_pass():
    everything = [Column.from_dense(1, pattern) for pattern in ROLL_PATTERNS]
    report = check_pricer(rolls(min_cost=1, feasibility_pricing=True), columns=everything, is_valid=fits)
    assert report.columns == len(everything)
    for seed in range(12):
        assert check_pricer(Explicit.draw(seed).model(), trials=20).points >= 20


def test_a_greedy_pricer_that_claims_a_bound():
    def greedy(request):
        pattern, room = np.zeros(4), 100
        for item in np.argsort(-request.duals / ROLL_WIDTHS):
            pattern[item], room = divmod(room, ROLL_WIDTHS[item])
        return Priced([Column.from_dense(1, pattern)], 1 - pattern @ request.duals)

    with pytest.raises(cgcore.PricerError, match="gave the bound"):
        check_pricer(model_of(greedy))


def test_a_pricer_that_never_sees_some_column():
    model = model_of(lambda request: Priced(*best_of(ROLL_PATTERNS[ROLL_PATTERNS[:, 2] < 3], request)))
    check_pricer(model)
    with pytest.raises(cgcore.PricerError, match="gave the bound"):
        check_pricer(model, columns=[Column.from_dense(1, [0, 0, 3, 0])])


def test_an_infeasible_column():
    model = model_of(lambda request: Priced(*best_of(np.vstack((ROLL_PATTERNS, [3, 0, 0, 0])), request)))
    with pytest.raises(cgcore.PricerError, match="invalid column"):
        check_pricer(model, is_valid=fits)


def test_a_column_that_does_not_attain_the_bound():
    model = model_of(lambda request: Priced([Column(1, [0])], best_of(ROLL_PATTERNS, request)[1]))
    with pytest.raises(cgcore.PricerError, match="its best column"):
        check_pricer(model)


def test_an_ignored_cost_weight():
    with pytest.raises(cgcore.PricerError):
        check_pricer(model_of(lambda request: Priced(*best_of(ROLL_PATTERNS, request)), feasibility_pricing=True))


def test_a_missing_bound():
    with pytest.raises(cgcore.PricerError, match="neither a bound nor a ray"):
        check_pricer(model_of(lambda request: Priced(best_of(ROLL_PATTERNS, request)[0])))


SUBSETS = np.array(list(itertools.product((0, 1), repeat=5)))[1:]
SUBSET_COSTS = np.random.default_rng(0).uniform(1, 9, len(SUBSETS))


def subsets_model(mistake):
    def price(request):
        extra = np.zeros(5) if request.original_costs is None else request.original_costs
        extra = {"sign": -extra, "weighted": request.cost_weight * extra}.get(mistake, extra)
        values = (1 if mistake == "weight" else request.cost_weight) * SUBSET_COSTS + SUBSETS @ (extra - request.duals)
        if request.forbidden is not None:
            values[SUBSETS @ (np.roll(request.forbidden, 1) if mistake == "shifted" else request.forbidden) > 0] = (
                np.inf
            )
        for one, other in (SUBSETS[:, pair].T for pair in request.together):
            values[(one & other) == 0 if mistake == "both" else one != other] = np.inf
        for one, other in (SUBSETS[:, pair].T for pair in request.apart):
            values[(one | other if mistake == "neither" else one & other) == 1] = np.inf
        rows = np.flatnonzero(SUBSETS[best := values.argmin()])
        column = Column(SUBSET_COSTS[best], rows, originals=() if mistake == "bare" else rows)
        return Priced([column] if values[best] < np.inf else [], values[best])

    model = cgcore.Model(np.ones(5), np.ones(5), originals=5)
    model.add_block(price, feasibility_pricing=True)
    return model


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("sign", "under request.original_costs"),
        ("weighted", "under request.original_costs"),
        ("weight", "gave the bound"),
        ("shifted", "under request.forbidden"),
        ("both", "under request.together"),
        ("neither", "under request.apart"),
        ("bare", "originals="),
    ],
)
def test_a_pricer_that_gets_a_decision_wrong(mistake, message):
    check_pricer(subsets_model(None), trials=60)
    with pytest.raises(cgcore.PricerError, match=message):
        check_pricer(subsets_model(mistake))


@pytest.mark.parametrize("costs", [(1, 5), (5, 1)])
def test_a_missing_block_is_named(costs):
    def price(request):
        columns = [Column(costs[block], [block]) for block in request.blocks]
        return Priced(columns, [column.cost - request.duals[column.rows[0]] for column in columns])

    model = cgcore.Model([1, 1])
    model.add_blocks(price, 2, max_count=1)
    with pytest.raises(cgcore.PricerError, match="block="):
        check_pricer(model)
    try:
        message = cgcore.solve(model).message
    except cgcore.PricerError as error:
        message = str(error)
    assert "block=" in message


def test_a_harmless_count_does_not_cost_auto_more_pricing_calls_than_plain():
    weights = np.random.default_rng(0).integers(20, 70, 60)
    bins = Knapsacks([weights], [150], [[1] * 60])

    def price(request):
        found = bins.solve([request.duals])
        return Priced([Column(1, found.items, found.counts)], 1 - found.upper_bounds[0])

    model = cgcore.Model(np.ones(60))
    model.add_block(price, max_count=60)
    assert cgcore.solve(model).pricing_calls <= cgcore.solve(model, "plain").pricing_calls
