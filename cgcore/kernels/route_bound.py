"""Lower bounds for vehicle routing without a master LP, by Lagrangian ascent over relaxed routes."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.errors import InputError
from cgcore.kernels._relaxed_routes import MAX_REMEMBERED, Detail, Fleet, Relaxation

__all__ = ["RouteBound"]

_MAX_COST = 1e100
_MAX_AMOUNT = 2**49  # times the most units of a load, and summed over the nodes, it stays within an int64
_MAX_NODES, _MAX_UNITS = 10_000, 4000
_DUAL_MARGIN = 1e-10  # of the largest dual; a visit's part in the rounding error of the longest route is less
_MOMENTUM = 0.6
# A dual's steps grow while its slope keeps its sign, since time windows can put it far from its first value.
_GROWTH, _DECAY, _GAINS = 1.35, 0.7, (0.5, 8.0)
_LARGEST_SLOPE = 3.0  # a customer that many routes cycle through must not be thrown far
_STEPS_A_PROOF = 8  # a step over all arcs costs a few others; it proves a bound, and adds the arcs that it uses
_AVERAGED = 6  # the mean of a stage's points gives step k the weight 6 / (k + 6), so it forgets the first ones
# A customer's first dual has this much of the way to its neighbours; its steps grow with this much of its trip's share.
_SPACING_SHARE, _TRIP_SHARE = 0.6, 0.1


class _Stage(NamedTuple):
    """Rounding loses half a unit of load a stop. `states` limits units times customers; step sizes fall evenly."""

    units_a_stop: int
    states: int
    remembered: int
    buckets: int
    steps: int
    first_size: float
    last_size: float


_STAGES = (
    _Stage(16, 300_000, 2, 32, 16, 0.25, 0.08),
    _Stage(30, 1_000_000, 4, 48, 16, 0.1, 0.03),
    _Stage(60, 2_000_000, 6, 64, 32, 0.06, 0.012),
    _Stage(120, 4_000_000, MAX_REMEMBERED, 96, 48, 0.03, 0.004),
)
_EXACT_LOADS_WITHIN = 1.5  # times a stage's units, up to which loads are not rounded at all
_TOLERATED_SWELLING, _MOST_REFINEMENT = 1.05, 4
_FEWEST_STOPS = 12  # shorter routes have few labels, and can afford the units of these


class RouteBound:
    """A rising bound on the cost of routes that serve each customer once from the depot, node 0.

    costs:       between nodes, not negative; inf forbids an arc.
    demands:     an integer for each node.
    capacities, fixed_costs, counts: for each vehicle type; by default vehicles are free and unlimited.
    legs:        integer times from the start of service at one node to the arrival at another.
    windows:     with `legs`, a pair for each node, between which its service starts.
    prizes:      for each node, paid when it is left out; inf if it must be served.
    ng_sets:     a row for each customer, with those that a route may remember there; both count from 0.
    fewest, most: routes in all.

    `bound` is the best so far. `duals` and `fleet_dual` are the customers' and the number of routes' prices behind it;
    until a search has improved on the first bound, they may prove less. `work` counts elementary steps, and
    `is_finished` says that no stage is left. Unless `route_limits` is None, no ng-route of a type has a cost less its
    `duals` below that type's entry.
    """

    def __init__(
        self,
        costs: ArrayLike,
        demands: ArrayLike,
        capacities: ArrayLike,
        *,
        fixed_costs: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        legs: ArrayLike | None = None,
        windows: ArrayLike | None = None,
        prizes: ArrayLike | None = None,
        ng_sets: ArrayLike | None = None,
        fewest: int = 0,
        most: int | None = None,
    ) -> None:
        demands = checks.integers(demands, "demands", low=0, high=_MAX_AMOUNT)
        nodes = checks.integer(len(demands), "the number of nodes", low=2, high=_MAX_NODES)
        if demands[0]:
            raise InputError("the depot 0 must have no demand")
        costs = checks.floats(costs, "costs", (nodes, nodes), low=0, infinite=True)
        prizes = checks.floats(
            np.full(nodes, np.inf) if prizes is None else prizes, "prizes", (nodes,), low=0, infinite=True
        )
        if any(amounts.max(where=amounts < np.inf, initial=0) > _MAX_COST for amounts in (costs, prizes)):
            raise InputError("costs and prizes must be at most 1e100, or infinite")
        if (legs is None) != (windows is None):
            raise InputError("legs and windows go together")
        if legs is not None:
            legs = checks.integers(legs, "legs", (nodes, nodes), low=0)
            windows = checks.integers(windows, "windows", (nodes, 2))
            if (windows[:, 0] > windows[:, 1]).any():
                raise InputError("a window ends before it starts")
        if ng_sets is not None:
            ng_sets = checks.integers(ng_sets, "ng_sets", (nodes - 1, None), low=0, high=nodes - 2)
            if not ng_sets.size or not np.diff(np.sort(ng_sets)).all():
                raise InputError("each of the ng_sets must hold one or more customers, each once")
        fleet = _checked_fleet(nodes - 1, capacities, fixed_costs, counts, fewest, most)
        self._relaxation = Relaxation(costs, demands, prizes[1:], fleet, legs, windows, ng_sets)  # type: ignore[arg-type]
        self.duals: Floats = self._relaxation.radial_shares()
        self.fleet_dual = 0.0
        self.bound = max(self._relaxation.passage_bound(), math.fsum(self.duals))
        self.route_limits = None if self._relaxation.ng_sets is None else np.zeros(len(fleet.counts))
        self.is_finished = self._prices_only = False
        self._choose_start()
        # Where travel is free, relaxed routes circle among the best prizes, and prove less than the first bound.
        self._begin(0 if self._scales.any() else len(_STAGES))

    @property
    def work(self) -> int:
        return self._relaxation.work

    def advance(self, work: float = math.inf, *, time_limit: float | None = None) -> float:
        """The bound after about so much more work. How the work is split among calls makes no difference."""
        end = self.work + checks.number(work, "work", low=0, infinite=True)
        seconds = checks.seconds(time_limit)
        deadline = time.monotonic() + seconds
        while not self.is_finished and self.work < end and (left := deadline - time.monotonic()) > 0:
            if not self._take_step(left) and time.monotonic() < deadline:
                self.is_finished = True  # the labels outgrew their room, or no route serves some customer
        return self.bound

    def price(self, duals: ArrayLike, *, time_limit: float | None = None) -> Floats | None:
        """`route_limits` at other duals, by the last stage's relaxation. This ends the ascent.

        None if that does not cover ng-routes, or time or labels run out.
        """
        relaxation = self._relaxation
        duals = checks.floats(duals, "duals", (relaxation.customers,), low=-_MAX_COST, high=_MAX_COST)
        seconds = checks.seconds(time_limit)
        if not self._prices_only:
            self._begin(len(_STAGES) - 1)
            self.is_finished = self._prices_only = True
        return relaxation.least_values(duals, seconds) if relaxation.covers_ng_routes else None

    def good_arcs(self) -> tuple[Ints, Ints]:
        """The tails and heads of arcs to near customers, and of those on the best routes so far."""
        tails, heads = map(np.concatenate, zip(*self._relaxation.arcs, strict=True))
        nodes = self._relaxation.customers + 1
        self._relaxation.arcs = [np.divmod(np.unique(tails * nodes + heads), nodes)]
        return self._relaxation.arcs[0]

    def _choose_start(self) -> None:
        """Each customer pays for its share of a full vehicle's trip to it, and part of the way to its neighbours."""
        relaxation = self._relaxation
        costs, demands, fleet = relaxation.costs, relaxation.demands[1:], relaxation.fleet
        largest = int(fleet.capacities.argmax())
        self._capacity = max(1, min(int(fleet.capacities[largest]), int(demands.sum())))
        self._stops = len(demands) * self._capacity / max(self._capacity, int(demands.sum()))
        trips = np.nan_to_num(costs[0, 1:] + costs[1:, 0], posinf=0) + fleet.fixed_costs[largest]
        shares, others = trips * demands / self._capacity, np.zeros(len(fleet.counts))
        self._ceilings = np.append(relaxation.prizes, others)
        self._point = np.minimum(np.append(shares + _SPACING_SHARE * relaxation.spacing, others), self._ceilings)
        scales = relaxation.spacing + _TRIP_SHARE * shares
        # A price of vehicles moves like the duals of a whole route, by the share of the fleet that is amiss.
        self._scales = np.append((scales + scales.mean()) / 2, others + scales.mean() * self._stops**2 / len(demands))
        self._direction, self._gains = np.zeros(len(self._point)), np.ones(len(self._point))

    def _begin(self, number: int) -> None:
        self._stage, self._step, self._mean = number, 0, self._point
        if number == len(_STAGES):
            self.is_finished = True
            return
        stage, relaxation = _STAGES[number], self._relaxation
        units = int(
            min(stage.units_a_stop * max(self._stops, _FEWEST_STOPS), stage.states / relaxation.customers, _MAX_UNITS)
        )
        # A customer weighs at least a unit, so many small demands swell the capacity, which costs time and bound.
        most = min(_MOST_REFINEMENT * units, self._capacity, _MAX_UNITS)
        while units < most and relaxation.coarse_capacity(units) > _TOLERATED_SWELLING * units:
            units = min(most, units * 3 // 2)
        if self._capacity <= _EXACT_LOADS_WITHIN * units:
            units = max(units, self._capacity)
        self.is_finished = not relaxation.set_detail(Detail(units, stage.remembered, stage.buckets))

    def _take_step(self, seconds: float) -> bool:
        """A subgradient step with momentum. Proofs are made at the mean of the stage's points, which is steadier."""
        stage, relaxation, customers = _STAGES[self._stage], self._relaxation, self._relaxation.customers
        is_proof = self._step == stage.steps or (self._step > 0 and self._step % _STEPS_A_PROOF == 0)
        point = self._mean if is_proof else self._point
        if (found := relaxation.evaluate(point, is_proof, seconds)) is None:
            return False
        if is_proof and found.value > self.bound:
            self.bound, self.fleet_dual = found.value, found.fleet_dual
            size = np.abs(point).max() + np.abs(found.shares).max() + abs(found.fleet_dual)
            self.duals = point[:customers] + found.shares - _DUAL_MARGIN * size
            # A type without vehicles takes no part in the search.
            limits = np.where(relaxation.fleet.counts > 0, point[customers:] + found.fleet_dual, -np.inf)
            self.route_limits = limits if relaxation.covers_ng_routes else None
        if self._step == stage.steps:
            self._point = self._mean
            self._begin(self._stage + 1)
            return True
        slopes = np.append(found.slopes[:customers].clip(-_LARGEST_SLOPE), found.slopes[customers:])
        self._gains = np.clip(self._gains * np.where(slopes * self._direction > 0, _GROWTH, _DECAY), *_GAINS)
        self._direction = _MOMENTUM * self._direction + (1 - _MOMENTUM) * slopes
        size = stage.first_size * (stage.last_size / stage.first_size) ** (self._step / stage.steps)
        moved = self._point + size * self._gains * self._scales * self._direction
        # Full routes are blind to a change of all duals in proportion to load, so the mean share is moved into them.
        if np.isinf(relaxation.prizes).all() and np.isfinite(total := found.shares.sum()):
            moved[:customers] += total * relaxation.load_shares
        moved = np.minimum(moved, self._ceilings)
        self._point, self._mean = moved, self._mean + (moved - self._mean) * _AVERAGED / (self._step + _AVERAGED)
        self._step += 1
        return True


def _checked_fleet(
    customers: int,
    capacities: ArrayLike,
    fixed_costs: ArrayLike | None,
    counts: ArrayLike | None,
    fewest: int,
    most: int | None,
) -> Fleet:
    capacities = checks.integers(capacities, "capacities", low=0, high=2**62)
    types = (checks.integer(len(capacities), "the number of vehicle types", low=1),)
    most = customers if most is None else min(checks.integer(most, "most", low=0), customers)
    counts = checks.integers(np.full(types, most) if counts is None else counts, "counts", types, low=0).clip(max=most)
    return Fleet(
        capacities,
        checks.floats(
            np.zeros(types) if fixed_costs is None else fixed_costs, "fixed_costs", types, low=0, high=_MAX_COST
        ),
        counts,
        checks.integer(fewest, "fewest", low=0, high=2**30),
        min(most, int(counts.sum())),
    )
