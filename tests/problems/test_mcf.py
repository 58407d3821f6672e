import dataclasses
import json
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import cgcore
from cgcore.problems.mcf import Mcf
from cgcore.testing import check_pricer

# Ten units from 1 to 3: the direct arc takes 4, the rest go by way of 2.
TRIANGLE = Mcf(3, [2, 1, 1], [3, 2, 3], [1, 2, 1], [9, 9, 4], [1], [3], [10])


def arc_flow(instance):
    nodes, pairs = np.eye(instance.nodes), len(instance.demands)
    incidence = (nodes[instance.tails - 1] - nodes[instance.heads - 1]).T
    supplies = (nodes[instance.origins - 1] - nodes[instance.destinations - 1]) * instance.demands[:, None]
    shared, balances = np.tile(np.eye(len(instance.costs)), pairs), np.kron(np.eye(pairs), incidence)
    return linprog(np.tile(instance.costs, pairs), shared, instance.capacities, balances, supplies.ravel())


@pytest.mark.parametrize("seed", range(16))
def test_the_value_is_that_of_the_arc_flow_lp(seed):
    """Loops, parallel and free arcs, zero demands and capacities, and commodities that stay put all occur."""
    random = np.random.default_rng(seed)
    arcs = *random.integers(1, 6, (2, 25)), random.integers(0, 6, 25), random.integers(0, 9, 25)
    instance = Mcf(5, *arcs, *random.integers(1, 6, (2, 6)), random.integers(0, 7, 6))
    expected, result = arc_flow(instance), cgcore.solve(instance.model())
    assert result.status == ("optimal" if expected.success else "infeasible")
    if expected.success:
        assert instance.check(instance.solution(result)) == pytest.approx(expected.fun, rel=1e-5)


@pytest.mark.parametrize("threads", [1, 2])
def test_generated_instances_are_feasible(threads):
    instance = Mcf.from_dict(json.loads(Mcf.generate(side=4, commodities=20).to_json()))
    result = cgcore.solve(instance.model(), threads=threads)
    assert instance.check(instance.solution(result)) == pytest.approx(arc_flow(instance).fun, rel=1e-5)


def test_the_pricer_keeps_the_contract():
    model = Mcf.generate(side=3, commodities=10).model()
    pickle.dumps(model._groups[0].pricer)
    check_pricer(model, trials=30)


def test_paths_are_in_travel_order_and_checked():
    flow = TRIANGLE.solution(cgcore.solve(TRIANGLE.model()))
    assert flow.to_dict()["paths"] == [[2, 1], [3]]
    assert str(flow).splitlines()[1].split() == ["1", "6", "2", "1"]
    for change, fault in [
        ({"amounts": [5, 5]}, "arc 3 is over"),
        ({"amounts": [5, 4]}, "its demand"),
        ({"paths": [[1, 2], [3]]}, "does not lead"),
        ({"paths": [[2, 1], [4]]}, "unknown arc"),
    ]:
        with pytest.raises(cgcore.SolutionError, match=fault):
            TRIANGLE.check(dataclasses.replace(flow, **change))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"demands": [14]}, "capacity of arc"), ({"origins": [3], "destinations": [1]}, "commodity 1")],
)
def test_the_cause_of_infeasibility_is_named(change, cause):
    result = cgcore.solve(dataclasses.replace(TRIANGLE, **change).model())
    assert result.status == "infeasible" and cause in result.message


@pytest.mark.parametrize("change", [{"nodes": 2}, {"nodes": 10**9}, {"costs": [1, -1, 1]}, {"demands": [1, 1]}])
def test_bad_input_is_refused(change):
    with pytest.raises(cgcore.InputError):
        dataclasses.replace(TRIANGLE, **change)
