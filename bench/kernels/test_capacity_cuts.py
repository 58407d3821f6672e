"""The separator of capacity cuts on LP solutions of generated instances."""

from typing import Any

import numpy as np
import pytest

import cgcore
from cgcore.kernels.capacity_cuts import violated_capacity_cuts
from cgcore.problems.cvrp import Cvrp


@pytest.mark.parametrize("customers", [25, 50, 100])
def test_separation(benchmark: Any, customers: int) -> None:
    instance = Cvrp.generate(customers=customers, layout="clustered")
    result = cgcore.solve(instance.model())
    flows = result.columns.original_totals(result.values, instance.costs.size).reshape(instance.costs.shape)
    arcs = np.nonzero(flows)
    benchmark(violated_capacity_cuts, *arcs, flows[arcs], instance.demands, instance.capacity)
