"""The questions that a solve asks a built-in problem's pricer, for benchmarks to ask again."""

import dataclasses
from typing import Any

import cgcore
from cgcore.pricing import Pricer
from cgcore.problems.base import Instance

_KEPT = 10


def replay(benchmark: Any, instance: Instance[Any], columns: int) -> None:
    """Time the pricer on requests from all stages of a short solve, for at most this many columns a block."""
    model = instance.model()
    (group,) = model._groups
    pricer: Pricer = group.pricer
    seen = []

    def recording(request: cgcore.Request) -> cgcore.Priced:
        terms = {"cost_weight": request.cost_weight, "blocks": request.blocks, "thresholds": request.thresholds.copy()}
        seen.append(cgcore.Request(request.duals.copy(), max_columns=columns, **terms))
        return pricer(request)

    model._groups = [dataclasses.replace(group, pricer=recording)]
    cgcore.solve(model, "wentges", max_iterations=3 * _KEPT)
    requests = seen[:: max(1, len(seen) // _KEPT)][:_KEPT]
    assert all(priced.bound is not None for priced in benchmark(lambda: [pricer(request) for request in requests]))
