"""The benchmarks that reach into a packing instance, which no type check follows."""

import pytest

import cgcore
from bench import knapsack
from bench.papers.gondzio import with_homogeneous_patterns
from cgcore.problems import CuttingStock

# From Chvátal's Linear Programming, where the LP needs 452.25 rolls.
ROLLS = CuttingStock(sizes=[45, 36, 31, 14], demands=[97, 610, 395, 211], capacity=100)


def test_recorded_knapsacks_have_the_list_s_sizes():
    recorded = knapsack.record(ROLLS, 3, "wentges")
    assert {(tuple(one.weights), one.capacity) for one in recorded} == {((45, 36, 31, 14), 100)}


def test_homogeneous_patterns_keep_the_lp_value():
    assert cgcore.solve(with_homogeneous_patterns(ROLLS), "plain").objective == pytest.approx(452.25)
