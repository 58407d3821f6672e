"""A population of plans, improved by annealing runs that start from crossings and from set partitioning."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from cgcore.kernels._route_pool import Partitioning, RouteTable, most_promising
from cgcore.kernels._route_search import anneal, feasible_routes
from cgcore.kernels._route_setup import Route, RouteData

# Temperatures, in typical arcs: to form routes, to rework a plan without losing its shape, to polish, and to settle.
_HOT, _WARM, _COOL, _COLD = 1.0, 0.3, 0.04, 0.02
# The rounds of a run for each customer are the number of customers, within these bounds. Short runs and their
# crossings beat one long run on small instances; large ones have time for few runs.
_RUN_ROUNDS = (150, 1500)
_POPULATION = 8
_ALIKE = 0.1  # plans that differ in a smaller share of their arcs compete for one place in the population
_RUNS_A_PARTITIONING = 4
_COLLECT_FROM = 0.05  # of a run; earlier routes are too poor to be of use
_POOL_STOPS = 60_000  # in all routes that set partitioning gets
_COVER_WORK = 30_000_000  # steps of its search, which then takes about as long as a short run


def sample_routes(data: RouteData, rounds: int, seconds: float) -> tuple[RouteTable, RouteTable, bool]:
    """The routes of the later part of one run, those of its best plan, and whether that is a solution."""
    best, cost, met = anneal(data, [], rounds, _HOT * data.unit, _COLD * data.unit, seconds, 0, 1 / 3)
    return RouteTable(*met), RouteTable(*best), math.isfinite(cost)


class _Member:
    """A solution in the population, with each customer's two neighbours; 0 stands for any depot."""

    def __init__(self, data: RouteData, table: RouteTable, cost: float) -> None:
        self.table, self.cost = table, cost
        self.customers = data.customers_of(table.stops)
        self.route_of = np.full(data.customers + 1, -1)
        self.route_of[self.customers] = np.repeat(np.arange(len(table.kinds)), np.diff(table.starts))
        self.after, self.before = np.full((2, data.customers + 1), -1)
        self.after[self.customers], self.before[self.customers] = (
            np.roll(self.customers, -1),
            np.roll(self.customers, 1),
        )
        self.after[self.customers[table.starts[1:] - 1]] = self.before[self.customers[table.starts[:-1]]] = 0

    def difference(self, other: _Member) -> float:
        """The share of customers whose successor here is no neighbour there."""
        return float(((self.after != other.after) & (self.after != other.before))[1:].mean())


class Evolution:
    def __init__(self, data: RouteData, seed: int) -> None:
        self._data, self._random = data, np.random.default_rng(seed)
        self._population: list[_Member] = []  # the best first
        self._pool = [RouteTable(*feasible_routes(data, [], 0))]
        self._partial = self._pool[0]  # the last plan that was no solution
        self._runs = 0
        self._run_rounds = data.customers * int(np.clip(data.customers, *_RUN_ROUNDS))
        self._rounds_to_recombine = _RUNS_A_PARTITIONING * self._run_rounds

    @property
    def best(self) -> tuple[float, RouteTable]:
        return (self._population[0].cost, self._population[0].table) if self._population else (math.inf, self._partial)

    def advance(self, rounds: int, start: Sequence[Route], routes: Sequence[Route], deadline: float) -> None:
        runs = max(1, rounds // self._run_rounds)
        given = RouteTable(*feasible_routes(self._data, [*start, *routes], -math.inf))
        for run in range(runs):
            if start and not run:
                self._anneal(self._data.disjoint(start), rounds // runs, _WARM, deadline)
            elif self._runs < _POPULATION or len(self._population) < 2:
                self._anneal([], rounds // runs, _HOT, deadline)
            else:
                self._anneal(self._offspring(), rounds // runs, _WARM, deadline)
            if time.monotonic() >= deadline:
                break
            self._rounds_to_recombine -= rounds // runs
            if self._rounds_to_recombine <= 0 or (run == runs - 1 and routes):
                self._recombine(given, deadline)

    def _recombine(self, given: RouteTable, deadline: float) -> None:
        """A better solution among the known routes is polished; failing that, the LP's routes start a run."""
        self._rounds_to_recombine = _RUNS_A_PARTITIONING * self._run_rounds
        self._pool = [most_promising(self._pool, _POOL_STOPS)]
        table = most_promising([given, *self._pool], _POOL_STOPS + len(given.stops))
        partitioning = Partitioning(self._data, table, deadline)
        if not partitioning.is_solved:
            return
        if (chosen := partitioning.better_than(self.best[0], _COVER_WORK)) is not None:
            self._anneal(chosen.routes(), self._run_rounds // 4, _COOL, deadline)
        else:
            self._anneal(self._data.disjoint(partitioning.most_used().routes()), self._run_rounds, _WARM, deadline)

    def _anneal(self, start: Sequence[Route], rounds: int, heat: float, deadline: float) -> None:
        data, seed = self._data, int(self._random.integers(2**63))
        seconds = max(0.0, deadline - time.monotonic())
        best, cost, met = anneal(data, start, rounds, heat * data.unit, _COLD * data.unit, seconds, seed, _COLLECT_FROM)
        self._runs += 1
        self._pool.append(RouteTable(*met))
        if math.isfinite(cost):
            self._pool.append(RouteTable(*best))
            self._admit(_Member(data, self._pool[-1], cost))
        else:
            self._partial = RouteTable(*best)
        if sum(len(table.stops) for table in self._pool) > 10 * _POOL_STOPS:
            self._pool = [most_promising(self._pool, _POOL_STOPS)]

    def _admit(self, new: _Member) -> None:
        rivals = [member for member in self._population if new.difference(member) < _ALIKE]
        if all(new.cost < rival.cost for rival in rivals):
            others = [member for member in self._population if member not in rivals]
            self._population = sorted([*others, new], key=lambda member: member.cost)[:_POPULATION]

    def _offspring(self) -> list[tuple[int, list[int]]]:
        """Nagata and Kobayashi's selective route exchange: one parent's routes around a customer go into the other."""
        data, random = self._data, self._random
        # Of three members, the best and another.
        drawn = random.permutation(len(self._population))[:3].tolist()
        first = min(drawn[0], drawn[-1])
        drawn.remove(first)
        host, donor = self._population[first], self._population[drawn[0]]
        ways = 1 + data.two_way
        centre = ways * random.integers(1, data.customers + 1)
        by_distance = 1 + np.argsort(data.costs[centre, ways : data.last_stop + 1 : ways], kind="stable")
        nearest = [route for route in dict.fromkeys(donor.route_of[by_distance].tolist()) if route >= 0]
        given = donor.table.take(np.array(nearest[: 1 + random.integers(max(1, len(nearest) // 2))], np.int64))
        taken = np.zeros(data.customers + 1, np.bool_)
        taken[data.customers_of(given.stops)] = True
        routes = given.routes()
        free = np.array([kind.count for kind in data.kinds]) - np.bincount(given.kinds, minlength=len(data.kinds))
        sizes, own = np.diff(host.table.starts), host.table.routes()
        lost = np.bincount(host.route_of[host.customers], taken[host.customers], len(sizes)) / sizes
        for route in np.argsort(lost, kind="stable")[: max(0, len(own) - len(routes))].tolist():
            kind, stops = own[route]
            if lost[route] < 1 and free[kind]:
                free[kind] -= 1
                routes.append((kind, [stop for stop in stops if not taken[(stop + data.two_way) >> data.two_way]]))
        return routes
