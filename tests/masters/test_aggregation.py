"""Row aggregation on partitioning problems with long columns, against a direct LP."""

import numpy as np
import pytest
from scipy.optimize import linprog

import cgcore
from cgcore.masters import Aggregated
from cgcore.masters._clusters import ClusteredLp
from tests.explicit import ListPricer

ROWS, LENGTH = 30, 6


@pytest.mark.parametrize("method", ["aggregation", cgcore.Method(master=Aggregated(growth=0.01))])
@pytest.mark.parametrize("seed", range(8))
def test_the_clusters_are_refined_until_the_true_lp_is_proved(seed, method, monkeypatch):
    random = np.random.default_rng(seed)
    start = np.kron(np.eye(ROWS // LENGTH), np.ones(LENGTH))
    spans = np.abs(np.arange(ROWS) - random.integers(0, ROWS, (400, 1))) <= random.integers(1, 5, (400, 1))
    entries = np.vstack((start, spans & (random.random(spans.shape) < 0.9)))
    costs = np.append(np.full(len(start), 40.0), random.uniform(5, 15, len(spans)))
    model = cgcore.Model(np.ones(ROWS), np.ones(ROWS))
    model.add_block(ListPricer(costs, entries), max_count=7, feasibility_pricing=True)
    model.add_columns([cgcore.Column.from_dense(40, column) for column in start])

    sizes, run = [], ClusteredLp._run
    monkeypatch.setattr(
        ClusteredLp, "_run", lambda lp, matrix, *rest: sizes.append(matrix.shape[0]) or run(lp, matrix, *rest)
    )
    result = cgcore.solve(model, method)
    direct = linprog(costs, np.ones((1, len(costs))), [7], entries.T, np.ones(ROWS))
    assert (result.status, set(result.phases)) == ("optimal", {"aggregated"})
    assert result.bound == pytest.approx(direct.fun) == result.objective
    assert min(sizes) < ROWS / 2
