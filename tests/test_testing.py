import numpy as np
import pytest

import cgcore
from cgcore import Column, Priced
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
