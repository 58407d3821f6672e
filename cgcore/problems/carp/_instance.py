"""Capacitated arc routing: serve each required edge of a road network once, on routes from one depot."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.model import Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.carp import _bound, _rules
from cgcore.problems.carp._hints import hints
from cgcore.problems.carp._pricer import CarpPricer, Tasks, services_of
from cgcore.problems.carp._roads import Roads
from cgcore.problems.certificate import Certificate
from cgcore.toolkit import Flags, Floats, Ints, checks, objective_step, to_integers

MAX_EDGES = 200_000
MAX_REQUIRED = 1000
_MAX_COST = 1e9
_MAX_LOAD = 10**14
_MAX_GENERATED_VERTICES = 1000


@dataclass(frozen=True)
class ArcRoute:
    """A closed `walk` over the instance's own vertex numbers, driven `amount` times.

    `services` has an entry for each step of the walk: the edge served, counted from 1, or None for deadheading.
    """

    amount: float
    cost: float
    load: float
    walk: list[int]
    services: list[int | None]

    def __str__(self) -> str:
        steps = zip(self.services, self.walk[1:], strict=True)
        return str(self.walk[0]) + "".join(f"{'-' if edge is None else '='}{vertex}" for edge, vertex in steps)


@dataclass(frozen=True)
class ArcRoutes(Solution):
    cost: float
    routes: list[ArcRoute]

    def __str__(self) -> str:
        rows = [(route.amount, route.cost, route.load, route) for route in self.routes]
        return table(("amount", "cost", "load", "walk (= serves, - deadheads)"), rows)


@dataclass(frozen=True, eq=False)
class Carp(Instance[ArcRoutes]):
    """`edges` holds pairs of vertex numbers; `costs`, `demands` and `required` have an entry for each edge.

    Without `required`, the edges with a demand are the required ones. They are the model's rows, in their order.
    """

    names = ("carp",)

    edges: Ints
    costs: Floats
    demands: Floats
    capacity: float
    depot: int = 1
    required: Flags | None = None
    ng: Annotated[int, Flag("a route remembers a served edge while it is among the N nearest")] = 8
    elementary: Annotated[bool, Flag("no route serves an edge twice")] = False

    def __post_init__(self) -> None:
        edges = checks.integers(self.edges, "edges", (None, 2), low=0)
        shape = (checks.integer(len(edges), "the number of edges", low=1, high=MAX_EDGES),)
        demands = checks.floats(self.demands, "demands", shape, low=0, high=_MAX_LOAD)
        self._set(
            edges=edges,
            costs=checks.floats(self.costs, "costs", shape, low=0, high=_MAX_COST),
            demands=demands,
            capacity=checks.number(self.capacity, "capacity", low=0, high=_MAX_LOAD),
            depot=checks.integer(self.depot, "depot", low=0),
            required=None if self.required is None else checks.flags(self.required, "required", shape),
            ng=checks.integer(self.ng, "ng", low=1, high=MAX_REQUIRED),
            elementary=checks.flag(self.elementary, "elementary"),
        )
        checks.integer(len(self._rows), "the number of required edges", low=1, high=MAX_REQUIRED)
        if self.required is not None and len(stray := np.flatnonzero(~self.required & (demands > 0))):
            raise InputError(f"{self._name(stray[0])} has a demand, but is not required")
        if self.depot not in edges:
            raise InputError(f"the depot, vertex {self.depot}, lies on no edge")
        self._whole_loads()

    @cached_property
    def _rows(self) -> Ints:
        """The position of each row's edge."""
        return np.flatnonzero(self.demands if self.required is None else self.required)

    def _name(self, edge: int) -> str:
        return "edge ({}, {})".format(*self.edges[edge])

    def _whole_loads(self) -> tuple[Ints, int]:
        _, (demands, capacity) = to_integers("the demands and the capacity", self.demands[self._rows], self.capacity)
        if capacity > _MAX_LOAD:
            raise InputError("the capacity is too large for the decimal places of the demands")
        return np.minimum(demands, capacity + 1), int(capacity)

    @cached_property
    def _roads(self) -> Roads:
        return Roads(self.edges, self.costs)

    @cached_property
    def _tasks(self) -> Tasks:
        vertices, positions = np.unique(np.append(self.edges[self._rows], self.depot), return_inverse=True)
        distances, ends, depot = self._roads.distances(vertices), positions[:-1].reshape(-1, 2), int(positions[-1])
        demands, capacity = self._whole_loads()
        cut_off = np.isinf(distances)
        demands[cut_off[depot, ends[:, 0]]] = capacity + 1
        distances[cut_off] = distances[~cut_off].max() + 1
        return Tasks(distances, depot, ends, self.costs[self._rows], demands, capacity, self.ng, self.elementary)

    def model(self) -> Model:
        pricer, ones = CarpPricer(self._tasks), np.ones(len(self._rows))
        model = Model(
            ones,
            ones,
            objective_step=objective_step(self.costs),
            originals=pricer.original_count,
            row_names=lambda row: self._name(self._rows[row]),
            why_infeasible=self._why_infeasible,
            hints=lambda: hints(pricer),
            integer_rules=lambda: self._verified(_rules.rules(pricer)),
        )
        least_cost = float(self._tasks.round_trips.min())
        # Every route serves an edge, which gives a bound where a route that costs nothing rules out Farley's.
        model.add_block(pricer, 0, None if least_cost else len(ones), least_cost, feasibility_pricing=True)
        return model

    def quick_bound(
        self,
        *,
        pricing_calls: Annotated[
            int | None, Flag("the most pricing calls; by default 4 for each required edge")
        ] = None,
        columns: Annotated[int | None, Flag("the most routes that one pricing call adds")] = None,
        time_limit: Annotated[float | None, Flag("seconds, after which the best certificate so far is given")] = None,
    ) -> Certificate:
        """Porumbel's lower bound: limited column generation, then the farthest feasible point towards its duals.

        The certificate's duals, one a required edge, are not negative, and hold for this instance's `ng` or
        `elementary` routes.
        """
        calls = 4 * len(self._rows) if pricing_calls is None else checks.integer(pricing_calls, "pricing_calls", low=0)
        seconds = checks.seconds(time_limit)
        if len(unserved := self._rows[~self._tasks.fits]):
            cause = (
                "its demand exceeds the capacity"
                if self.demands[unserved[0]] > self.capacity
                else "no road leads there"
            )
            raise InputError(f"there is no solution to bound: {self._name(unserved[0])} cannot be served, as {cause}")
        return _bound.quick_bound(CarpPricer(self._tasks), calls, columns, seconds)

    def _solution(self, columns: Columns, values: Floats) -> ArcRoutes:
        ends = self.edges[self._rows].ravel()
        orders = [services_of(column.originals, len(self._rows)) for column in columns]
        legs = [
            list(zip([self.depot, *ends[order ^ 1].tolist()], [*ends[order].tolist(), self.depot], strict=True))
            for order in orders
        ]
        walks = self._roads.walks(set(itertools.chain(*legs)))
        routes = []
        for amount, cost, order, deadheads in zip(values.tolist(), columns.costs.tolist(), orders, legs, strict=True):
            served = self._rows[order // 2]
            steps: list[tuple[int, int | None]] = [(vertex, None) for vertex in walks[deadheads[0]]]
            for edge, leg in zip(served.tolist(), deadheads[1:], strict=True):
                steps += [(leg[0], edge + 1), *((vertex, None) for vertex in walks[leg])]
            walk, services = [self.depot, *(vertex for vertex, _ in steps)], [edge for _, edge in steps]
            routes.append(ArcRoute(amount, cost, float(self.demands[served].sum()), walk, services))
        routes.sort(key=lambda route: (-round(route.amount, 6), route.walk))
        return ArcRoutes(float(columns.costs @ values), routes)

    def _columns(self, solution: ArcRoutes) -> Columns:
        row_of = {edge + 1: row for row, edge in enumerate(self._rows.tolist())}
        orders = [
            [
                1 + 2 * row_of[edge] + int(vertex != self.edges[edge - 1, 0])
                for vertex, edge in zip(route.walk, route.services, strict=False)
                if edge is not None
            ]
            for route in solution.routes
            if route.amount
        ]
        orders = [[*order, 0] for order in orders if order]
        starts, stops = np.cumsum([0, *map(len, orders)]), np.concatenate(orders)
        return CarpPricer(self._tasks).through(np.zeros(len(orders), np.int64), starts, stops)

    def _why_infeasible(self) -> str | None:
        for edge in self._rows[self.demands[self._rows] > self.capacity].tolist():
            name, demand = self._name(edge), self.demands[edge]
            return f"{name} has a demand of {demand:.12g}, more than a vehicle carries ({self.capacity:.12g})"
        return None

    def check(self, solution: ArcRoutes, *, integer: bool = False) -> float:
        cheapest: dict[frozenset[int], float] = {}
        for ends, cost in zip(map(frozenset, self.edges.tolist()), self.costs.tolist(), strict=True):
            cheapest[ends] = min(cost, cheapest.get(ends, math.inf))
        row_of = {edge + 1: row for row, edge in enumerate(self._rows.tolist())}
        total, coverage = 0.0, np.zeros(len(row_of))
        for number, route in enumerate(solution.routes, 1):
            name, walk = f"route {number}", route.walk
            require(route.amount >= -TOLERANCE, f"{name} has a negative amount")
            require(not integer or abs(route.amount - round(route.amount)) <= TOLERANCE, f"{name} is fractional")
            require(len(walk) == len(route.services) + 1, f"{name} needs an entry in services for each step")
            require(walk[0] == walk[-1] == self.depot, f"{name} does not start and end at the depot")
            for step, edge in zip(itertools.pairwise(walk), route.services, strict=True):
                require(frozenset(step) in cheapest, f"{name} takes the step {step}, which is no edge")
                if edge is not None:
                    require(edge in row_of, f"{name} serves edge {edge}, which is not required")
                    require(set(step) == set(self.edges[edge - 1]), f"{name} serves edge {edge} on the step {step}")
                total += route.amount * (cheapest[frozenset(step)] if edge is None else self.costs[edge - 1])
            rows = [row_of[edge] for edge in route.services if edge is not None]
            self._check_services(rows, name)
            np.add.at(coverage, rows, route.amount)
        worst = int(np.abs(coverage - 1).argmax())
        served = f"{self._name(self._rows[worst])} is served {coverage[worst]:g} times"
        require(abs(coverage[worst] - 1) <= TOLERANCE, served)
        return float(total)

    def _check_services(self, rows: list[int], name: str) -> None:
        demands, capacity = self._whole_loads()
        require(sum(demands[rows].tolist()) <= capacity, f"{name} exceeds the capacity")
        remembered: set[int] = set()
        for row in rows:
            require(row not in remembered, f"{name} serves {self._name(self._rows[row])} again too soon")
            remembered = {row} | {old for old in remembered if self.elementary or self._tasks.memory[row, old]}

    @classmethod
    def generate(
        cls,
        *,
        vertices: Annotated[int, Flag("how many junctions")] = 30,
        edges: Annotated[int | None, Flag("how many roads; by default 1.6 for each junction")] = None,
        required_share: Annotated[float, Flag("the share of the roads that need service")] = 0.8,
        route_size: Annotated[float, Flag("how many edges of average demand fill a vehicle")] = 8.0,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """Random points in a square, joined by their shortest spanning tree and then by the shortest other roads."""
        vertices = checks.integer(vertices, "vertices", low=2, high=_MAX_GENERATED_VERTICES)
        pairs = np.transpose(np.triu_indices(vertices, 1))
        count = min(round(1.6 * vertices), len(pairs)) if edges is None else edges
        count = checks.integer(count, "edges", low=vertices - 1, high=min(len(pairs), MAX_EDGES))
        share = checks.number(checks.positive(required_share, "required_share"), "required_share", high=1)
        route_size = checks.number(route_size, "route_size", low=1, high=MAX_REQUIRED)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        points = random.uniform(0, 100, (vertices, 2))
        lengths = 1 + np.linalg.norm(points[:, None] - points, axis=2)
        in_tree = minimum_spanning_tree(np.triu(lengths, 1)).toarray() > 0
        ranks = np.where(in_tree | in_tree.T, 0, lengths)[*pairs.T]
        chosen = pairs[np.sort(np.argsort(ranks, kind="stable")[:count])]
        demands = random.integers(1, 20, count) * (random.permutation(count) < math.ceil(share * count))
        capacity = max(round(10 * route_size), demands.max())
        return cls(chosen + 1, np.floor(lengths[*chosen.T]), demands.astype(np.float64), capacity)
