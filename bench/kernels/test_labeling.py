"""The labeling kernel on the duals of solves of generated instances."""

import functools
from typing import Any

import pytest

import cgcore
from cgcore.problems.cvrp import Cvrp
from cgcore.problems.vrptw import Vrptw

CASES = [(kind, customers) for kind in (Cvrp, Vrptw) for customers in (25, 50, 100)]


@functools.cache
def recorded(kind: Any, customers: int) -> tuple[Any, list[Any]]:
    """The instance's graph with its costs, and about five dual points from across its solve."""
    given = kind.generate(customers=customers).model()
    pricer, points = given._groups[0].pricer, []

    def recording(request: cgcore.Request) -> cgcore.Priced:
        points.append(request.duals.copy())
        return pricer(request)

    model = cgcore.Model(given.row_lower, given.row_upper, originals=given.originals, hints=given.hints)
    model.add_block(recording, max_count=customers, feasibility_pricing=True)
    cgcore.solve(model)
    return pricer.networks[0], points[:: max(1, len(points) // 5)]


@pytest.mark.parametrize(("kind", "customers"), CASES)
@pytest.mark.parametrize(
    "options", [{}, {"direction": "forward"}, {"exact": False}], ids=["both", "forward", "heuristic"]
)
def test_search(benchmark: Any, kind: Any, customers: int, options: dict[str, Any]) -> None:
    network, points = recorded(kind, customers)
    benchmark(lambda: [network.graph.search(network.costs, duals, below=0, count=60, **options) for duals in points])


@pytest.mark.parametrize(("kind", "customers"), CASES)
def test_useless_arcs(benchmark: Any, kind: Any, customers: int) -> None:
    network, points = recorded(kind, customers)
    benchmark(network.graph.useless_arcs, network.costs, points[-1], below=10)
