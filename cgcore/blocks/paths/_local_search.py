"""The route search as the source of start routes, and as the heuristic of an integer solve."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Ints, segment_sums
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.kernels._route_planner import sample_routes
from cgcore.kernels._route_pool import joined
from cgcore.kernels._route_setup import Route
from cgcore.kernels.route_search import Plan, RoutePlanner, RoutingProblem, Vehicle

_TIME_SHARE = 0.25  # of the time that is left, for one call
# Rounds for each customer. Small instances must not wait for the search; on large ones the root may never end, and
# the solution from before it is then the answer.
_FIRST_ROUNDS = (100, 1500)
_ROOT_ROUNDS = (200, 1500)
_NODE_SHARE = 0.5  # of the root's rounds
_ROUNDS_PER_COLUMN = 20  # for each column that the tree has generated, which keeps the search to a share of its work
# Gaps between the LP and the optimum, before cuts and with them. A wider one is likely the incumbent's fault.
_USUAL_ROOT_GAP, _USUAL_NODE_GAP = 0.015, 0.005
_GAP_WEIGHTS = (0.2, 2.0)
_FADING = 0.8  # of the effort, after each call that found nothing better
_LEAST_EFFORT = 0.2
_SEARCHES_TO_BREED = 8  # with time for fewer, reworking the best plan gains more than a new plan does
_POOL_ROUTES = 3  # for each customer, from the solver's pool


class Found(NamedTuple):
    """Route k has the vehicle type `kinds[k]` and `stops[starts[k]:starts[k + 1]]`, of which the last is the depot.

    The last `in_best` routes are disjoint, and a solution if `complete`.
    """

    kinds: Ints
    starts: Ints
    stops: Ints
    in_best: int
    complete: bool


def _packed(routes: Sequence[Route]) -> tuple[Ints, Ints, Ints]:
    return (
        np.array([kind for kind, _ in routes], np.int64),
        np.cumsum([0, *(len(stops) + 1 for _, stops in routes)]),
        np.array([stop for _, stops in routes for stop in (*stops, 0)], np.int64),
    )


def start_routes(problem: RoutingProblem, rounds: int, seconds: float = math.inf, *, collect: bool = True) -> Found:
    """The routes of one run's best plan; with `collect`, those that the run met come before them."""
    met, best, complete = sample_routes(problem.data, rounds, seconds)
    kinds, starts, stops, *_ = joined([met, best] if collect else [best])
    return Found(kinds, starts + np.arange(len(starts)), np.insert(stops, starts[1:], 0), len(best.kinds), complete)


@dataclass(frozen=True, eq=False)
class RouteSearch:
    """A routing problem with one depot, the stop 0. Stops are the nodes of the pricer's graphs but for the sink.

    `loads` has the depot and then the customers. A customer is one stop, or two if it has two directions. `timing` has
    the times from the start of service at one stop to the arrival at another, and the windows' starts and ends.
    """

    costs: Floats
    loads: Ints
    capacities: Ints
    fixed_costs: Floats
    limits: Ints
    fewest: int
    most: int
    timing: Any = None

    @property
    def customers(self) -> int:
        return len(self.loads) - 1

    @cached_property
    def problem(self) -> RoutingProblem:
        fleet = zip(self.capacities.tolist(), self.limits.tolist(), self.fixed_costs.tolist(), strict=True)
        return RoutingProblem(
            self.costs,
            self.loads,
            [Vehicle(capacity, count, fixed_cost=fixed_cost) for capacity, count, fixed_cost in fleet],
            times=None if self.timing is None else self.timing[0],
            windows=None if self.timing is None else np.column_stack(self.timing[1:]),
            two_way=len(self.costs) > len(self.loads),
            fewest=self.fewest,
            most=self.most,
        )

    def run(self, rounds: int, seconds: float = math.inf, *, collect: bool = False) -> Found:
        return start_routes(self.problem, rounds, seconds, collect=collect)


class RouteHeuristic:
    """Searches briefly before the root, and goes on from the routes of nodes: the longer, the wider the gap is and the
    more work the tree has cost.

    The problem's vehicle types are the pricer's blocks, and its stops their graphs' nodes. Work is counted, not timed,
    so a solve is repeatable unless its time limit cuts a search short.
    """

    def __init__(self, search: RouteSearch | RoutingProblem, pricer: RoutePricer) -> None:
        problem = search.problem if isinstance(search, RouteSearch) else search
        self._planner, self._pricer, self._customers = RoutePlanner(problem), pricer, problem.data.customers
        self._best: Columns | None = None
        self._generated: int | None = None  # at the last node
        self._effort = 1.0
        self._run_seconds = 0.0  # of the last search without a node

    def __call__(self, node: Node | None, seconds: float) -> tuple[Columns, Floats] | None:
        planner, share = self._planner, max(0.0, _TIME_SHARE * seconds)
        before = planner.best.cost
        if node is None:
            plan = self._run([], share)
        else:
            start = self._routes(node.columns, np.argsort(-node.values, kind="stable"))
            plan = planner.search(self._rounds(node), start=start, routes=self._pool_routes(node), time_limit=share)
            self._effort = 1.0 if plan.cost < before else max(_LEAST_EFFORT, _FADING * self._effort)
        return self._if_better(plan, before)

    def improve(self, seconds: float) -> tuple[Columns, Floats] | None:
        """Search until there is a better plan or the time is up, for a solve that will not reach its root."""
        plan, deadline = self._planner.best, time.monotonic() + seconds
        before = plan.cost
        while not plan.cost < before and (left := deadline - time.monotonic()) > 0:
            plan = self._run(plan.routes if left < _SEARCHES_TO_BREED * self._run_seconds else [], left)
        return self._if_better(plan, before)

    def _if_better(self, plan: Plan, before: float) -> tuple[Columns, Floats] | None:
        if not plan.cost < before or not plan.routes:
            return None
        self._best = self._pricer.through(*_packed(plan.routes))
        return self._best, np.ones(len(self._best))

    def _run(self, start: list[tuple[int, list[int]]], seconds: float) -> Plan:
        customers, started = self._customers, time.monotonic()
        rounds = customers * int(np.clip(customers**2 / 40, *_FIRST_ROUNDS))
        plan = self._planner.search(rounds, start=start, time_limit=seconds)
        self._run_seconds = time.monotonic() - started
        return plan

    def _rounds(self, node: Node) -> int:
        customers, generated = self._customers, node.result.generated
        rounds, usual_gap = customers * float(np.clip(customers**2 / 12, *_ROOT_ROUNDS)), _USUAL_ROOT_GAP
        if self._generated is not None:
            rounds = _NODE_SHARE * rounds + _ROUNDS_PER_COLUMN * max(0, generated - self._generated)
            usual_gap = _USUAL_NODE_GAP
        self._generated = generated
        if self._best is None:
            return int(_GAP_WEIGHTS[1] * rounds)
        cost, routes = float(self._best.costs.sum()), node.columns.blocks >= 0
        gap = abs(cost - float(node.columns.costs[routes] @ node.values[routes])) / (abs(cost) or 1)
        return int(rounds * self._effort * np.clip(gap / usual_gap, *_GAP_WEIGHTS))

    def _routes(self, columns: Columns, positions: Ints) -> list[Route]:
        positions = positions[columns.blocks[positions] >= 0]
        routes = [(column.block or 0, self._pricer.stops(column).tolist()) for column in columns.take(positions)]
        return [route for route in routes if route[1]]

    def _pool_routes(self, node: Node) -> list[Route]:
        """Those of least reduced cost under the model's own rows."""
        duals, block_duals, pool = node.result.duals, node.result.block_duals, node.solver.pool
        if duals is None or block_duals is None:
            return []
        worth = segment_sums(pool.values * duals[pool.rows], pool.starts) + block_duals[pool.blocks]
        losses = worth - pool.costs if node.result.maximize else pool.costs - worth
        return self._routes(pool, np.argsort(losses, kind="stable")[: _POOL_ROUTES * self._customers])
