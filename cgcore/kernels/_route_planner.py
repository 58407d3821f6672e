"""A population of plans, improved by annealing runs that start from crossings and from set partitioning."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cgcore.kernels._route_pool import RESOLUTION, Partitioning, RouteTable, most_promising
from cgcore.kernels._route_search import anneal, feasible_routes
from cgcore.kernels._route_setup import Route, RouteData

# Temperatures, in typical arcs: to form routes, to rework a plan without losing its shape, to polish, and to settle.
_HOT, _WARM, _COOL, _COLD = 1.0, 0.3, 0.04, 0.02
_HEAT_RANGE = 3.0  # short runs start up to so many times hotter, which tightly loaded instances need
# The rounds of a run for each customer are the number of customers, within these bounds. Short runs and their
# crossings beat one long run on small instances; large ones have time for few runs.
_RUN_ROUNDS = (150, 1500)
_POPULATION = 8
_PATIENCE = 20  # runs without a better member, after which a new population begins, with runs twice as long
_ALIKE = 0.1  # plans that differ in a smaller share of their arcs compete for one place in the population
_RUNS_A_PARTITIONING = 4
_COLLECT_FROM = 0.05  # of a run; earlier routes are too poor to be of use
_POOL_STOPS = 60_000  # in all routes that set partitioning gets
_COVER_WORK = 30_000_000  # steps of its search, which then takes about as long as a short run
_FRESH_PRICES, _KNOWN_PRICES = 4, 100  # the periods that a run's first prices are trusted to have had
_LONG_RUN = 100_000  # rounds; such a run meets more routes than can be used, and collects in its second half only


class Schedule(NamedTuple):
    """Of one run, as the kernel's struct of the same name. Routes are collected from the share `collect_from` on."""

    rounds: int
    hot: float
    cold: float
    seconds: float
    collect_from: float
    earlier_periods: int = _FRESH_PRICES
    strict_start: bool = True


def sample_routes(data: RouteData, rounds: int, seconds: float) -> tuple[RouteTable, RouteTable, bool]:
    """The routes of the later part of one run, those of its best plan, and whether that is a solution."""
    schedule = Schedule(rounds, _HOT * data.unit, _COLD * data.unit, seconds, collect_from=1 / 3)
    best, cost, met, _ = anneal(data, [], schedule, data.first_prices, 0)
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
        self.best = math.inf, self._pool[0]  # until there is a solution, the last run's feasible routes
        self._prices = data.first_prices
        self._runs = self._improving_run = 0  # of this population
        self._run_rounds = data.customers * int(np.clip(data.customers, *_RUN_ROUNDS))
        self._rounds_to_recombine = _RUNS_A_PARTITIONING * self._run_rounds

    def advance(self, rounds: int, start: Sequence[Route], routes: Sequence[Route], deadline: float) -> None:
        given = RouteTable(*feasible_routes(self._data, [*start, *routes], -math.inf))
        left = rounds
        while True:
            if self._runs - self._improving_run > _PATIENCE:
                self._population, self._runs, self._improving_run = [], 0, 0
                self._run_rounds = min(2 * self._run_rounds, _RUN_ROUNDS[1] * self._data.customers)
            length = left // max(1, left // self._run_rounds)
            if start and left == rounds:
                self._anneal(self._data.disjoint(start), length, _WARM, deadline)
            elif self._runs < _POPULATION or len(self._population) < 2:
                self._anneal([], length, _HOT, deadline)
            else:
                self._anneal(self._offspring(), length, _WARM, deadline)
            left -= length
            self._rounds_to_recombine -= length
            if time.monotonic() < deadline and (self._rounds_to_recombine <= 0 or (routes and not left)):
                self._recombine(given, deadline)
            if not left or time.monotonic() >= deadline:
                return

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
        collect_from = 0.5 if rounds > _LONG_RUN else _COLLECT_FROM
        if rounds <= _LONG_RUN and heat > _COOL:
            heat *= _HEAT_RANGE ** self._random.random()
        schedule = Schedule(rounds, heat * data.unit, _COLD * data.unit, seconds, collect_from)
        if self._population:
            schedule = schedule._replace(earlier_periods=_KNOWN_PRICES, strict_start=False)
        best, cost, met, prices = anneal(data, start, schedule, self._prices, seed)
        self._runs += 1
        self._pool.append(RouteTable(*met))
        table = RouteTable(*best)
        if cost < self.best[0] or math.isinf(self.best[0]):
            self.best = cost, table
        if math.isfinite(cost):
            self._prices = prices
            self._pool.append(table)
            self._admit(_Member(data, table, cost))
        if sum(len(table.stops) for table in self._pool) > 10 * _POOL_STOPS:
            self._pool = [most_promising(self._pool, _POOL_STOPS)]

    def _admit(self, new: _Member) -> None:
        if not self._population or new.cost < self._population[0].cost - RESOLUTION * self._data.unit:
            self._improving_run = self._runs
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
