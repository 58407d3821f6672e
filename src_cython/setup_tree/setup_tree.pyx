"""Depth-first branch-and-price over the setups of capacitated lot sizing."""

import numpy as np

cimport cython
from growth cimport copy_into, refill
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

include "plans.pxi"
include "simplex.pxi"

cdef double NEARLY_INTEGER = 1e-9  # such setups are rounded; if the plan then fails its check, they are branched on
cdef double OVERLOAD = 5e-12  # a plan may pass a capacity by this share, half of what an integer solution may
cdef double PAST_CUTOFF = 1e-9  # the simplex aims this share higher, so that the recomputed bound reaches the cutoff
cdef int PIVOTS_A_ROW = 50  # a solve that takes more has stalled
cdef int RELIABLE = 8  # probes of a setup before its pseudo-costs stand in for them
cdef int PROBE_PIVOTS = 20
cdef int LOOKAHEAD = 4  # probes in a row that may fail to find a better setup
cdef double LEAST_GAIN = 1e-4  # as a share of the gap; keeps a product of gains from vanishing


cdef struct Subtree:
    Basis basis
    double bound
    int setup  # the one that was branched on last, or -1
    uint8_t decision
    double distance  # from its share in the parent's solution to the decision


cdef struct PseudoCost:
    double total
    int count


@cython.final
cdef class SetupTree:
    """A search that can be paused. Tables are items x periods, and no number is negative.

    `decided` has 0 for a free setup, 1 for one that is taken and 2 for one that is not. Every plan costs less than
    `ceiling`.
    """

    cdef ItemPlans plans
    cdef PlanSimplex simplex
    cdef int items, periods
    cdef vector[Subtree] waiting  # the first `depth` of them; the others keep their memory
    cdef size_t depth
    cdef Basis saved
    cdef double ceiling, cutoff, best_cost, node_bound, closed_bound, rounding
    cdef vector[double] shares, loads, weights
    cdef vector[PseudoCost] pseudo_costs  # for each setup off and on, then for all setups together
    cdef vector[pair[double, int]] candidates
    cdef double[:, ::1] quantities
    cdef Watch watch

    def __init__(
        self, demands, capacities, unit_times, setup_times, holding_costs, setup_costs, unit_costs, decided,
        double ceiling,
    ):
        self.items, self.periods = demands.shape
        self.plans = ItemPlans(demands, unit_times, setup_times, holding_costs, setup_costs, unit_costs)
        self.simplex = PlanSimplex(self.plans, capacities, decided.ravel())
        self.ceiling, self.best_cost, self.closed_bound = ceiling, INFINITY, INFINITY
        self.rounding = (4 * self.periods + self.items + 8) * DBL_EPSILON
        self.pseudo_costs.resize(2 * demands.size + 2, PseudoCost(0, 0))
        self.quantities = np.zeros(demands.shape)
        if self.simplex.restart():
            self.wait(-1, FREE)

    @property
    def finished(self):
        return self.depth == 0

    @property
    def work(self):
        return self.simplex.work

    @property
    def bound(self):
        """On the cost of every plan, those found included."""
        cdef double least = self.closed_bound
        cdef size_t at
        for at in range(self.depth):
            least = min(least, self.waiting[at].bound)
        return least if least < self.ceiling else INFINITY

    def run(self, double cutoff, int64_t work, double seconds):
        """The quantities of the next better plan; None at the end, or once `self.work` has reached `work`."""
        cdef int found = 0
        self.watch, self.cutoff = start_watch(seconds), min(cutoff, self.ceiling)
        with nogil:
            while not (found or self.depth == 0 or self.simplex.work >= work or expired(&self.watch)):
                found = self.explore()
        return np.array(self.quantities) if found else None

    cdef int wait(self, int setup, uint8_t decision) except -1 nogil:
        """Leave the current node for later, with one more decision unless `setup` is -1."""
        if self.depth == self.waiting.size():
            self.waiting.resize(self.depth + 1)
        cdef Subtree* child = &self.waiting[self.depth]
        copy_into(child.basis, self.simplex.basis)
        child.bound, child.setup, child.decision = self.node_bound, setup, decision
        child.distance = 0 if setup < 0 else self.distance(setup, decision)
        self.depth += 1
        return 0

    cdef inline double distance(self, int setup, uint8_t decision) noexcept nogil:
        return 1 - self.shares[setup] if decision == ON else self.shares[setup]

    cdef inline bint closes(self, double bound) noexcept nogil:
        """Whether a part of the search with this bound can be dropped; the caller then must drop it."""
        if bound >= self.cutoff:
            self.closed_bound = min(self.closed_bound, bound)
        return bound >= self.cutoff

    cdef inline Outcome solve(self, int pivots) noexcept nogil:
        return self.simplex.solve(self.cutoff * (1 + PAST_CUTOFF), pivots)

    cdef int explore(self) except -1 nogil:
        """Close the next node, or leave its children waiting. 1 if it has a better plan; it then waits again."""
        self.depth -= 1
        cdef Subtree* node = &self.waiting[self.depth]
        cdef double parent_objective = node.basis.objective
        cdef int setup
        cdef uint8_t first
        cdef bint is_open
        self.node_bound = node.bound
        if self.closes(node.bound):
            return 0
        copy_into(self.simplex.basis, node.basis)
        if node.setup >= 0:
            self.simplex.decide(node.setup, node.decision)
        is_open = self.bound_node()
        if node.setup >= 0:
            self.record(node.setup, node.decision, node.distance, parent_objective)
        if not is_open:
            return 0
        if self.list_candidates():
            setup = self.choose_setup()
        elif self.round_solution():
            self.wait(-1, FREE)
            return 1
        else:
            setup = self.least_integer_setup()
            if setup < 0:  # rounding errors keep this node from closing, so its bound stays
                self.closed_bound = min(self.closed_bound, self.node_bound)
                return 0
        if setup < 0:
            return self.wait(-1, FREE)
        first = ON if self.expected_gain(setup, ON) <= self.expected_gain(setup, OFF) else OFF
        self.wait(setup, ON + OFF - first)
        return self.wait(setup, first)

    cdef int bound_node(self) except -1 nogil:
        """Solve the node's LP and fix setups by their reduced costs. Returns whether the node stays open."""
        cdef Outcome outcome
        cdef bint restarted = False
        cdef double bound
        if self.simplex.basis.age >= REFACTOR_PIVOTS and not (self.simplex.refactor() or self.simplex.restart()):
            return False
        while True:
            outcome = self.solve(PIVOTS_A_ROW * self.simplex.rows)
            bound = self.proven_bound(outcome == SOLVED)
            self.node_bound = max(self.node_bound, bound)
            if self.closes(self.node_bound):
                return False
            if outcome == SOLVED:
                if self.simplex.leaving_row() < 0:
                    return True
            elif not self.simplex.restart():
                return False
            elif restarted:
                return True  # the simplex has failed twice; branching goes on from a sound basis
            else:
                restarted = True

    cdef double proven_bound(self, bint fixing) noexcept nogil:
        """The Lagrangian bound at the simplex's prices, less what rounding may have added to it."""
        cdef Basis* basis = &self.simplex.basis
        cdef double rent = dot(basis.prices.data(), &self.simplex.capacities[0], self.periods), total = 0, bound
        cdef int item
        for item in range(self.items):
            basis.levels[item] = self.plans.least(item, basis.prices.data(), self.simplex.decided(item))
            total += basis.levels[item]
        basis.objective, bound = total - rent, total * (1 - self.rounding) - rent * (1 + self.rounding)
        self.simplex.work += self.items * self.periods * (12 + fixing * (12 + self.periods))
        if fixing and bound < self.cutoff:
            for item in range(self.items):
                self.fix_setups(item, bound - basis.levels[item])
        return bound if bound == bound else 0  # prices that overflowed prove nothing

    cdef void fix_setups(self, int item, double rest) noexcept nogil:
        """`rest` is the bound without this item. Its best plan survives, so the bound holds for the next item too."""
        cdef uint8_t* decided = self.simplex.decided(item)
        cdef int period
        self.plans.least(item, self.simplex.basis.prices.data(), decided)
        self.plans.compare_setups(item)
        for period in range(self.periods):
            if decided[period] != FREE:
                continue
            if self.closes(rest + self.plans.with_setup[period] * (1 - self.rounding)):
                self.simplex.decide(item * self.periods + period, OFF)
            elif self.closes(rest + self.plans.without_setup[period] * (1 - self.rounding)):
                self.simplex.decide(item * self.periods + period, ON)

    cdef int list_candidates(self) except -1 nogil:
        """The fractional setups, by falling score. Returns how many there are."""
        cdef Basis* basis = &self.simplex.basis
        cdef int row, period, setup
        cdef uint8_t* marks
        refill(self.shares, self.items * self.periods, 0)
        for row in range(self.simplex.rows):
            if basis.owners[row] >= 0:
                marks, setup = self.simplex.marks_of(row), basis.owners[row] * self.periods
                for period in range(self.periods):
                    self.shares[setup + period] += (marks[period] & SETUP) * basis.values[row]
        self.candidates.clear()
        for setup in range(self.items * self.periods):
            if basis.decided[setup] == FREE and NEARLY_INTEGER < self.shares[setup] < 1 - NEARLY_INTEGER:
                self.candidates.push_back(pair[double, int](-self.expected_score(setup), setup))
        sort(self.candidates.begin(), self.candidates.end())
        return self.candidates.size()

    cdef int least_integer_setup(self) noexcept nogil:
        cdef int setup, chosen = -1
        for setup in range(self.items * self.periods):
            if self.simplex.basis.decided[setup] == FREE:
                if chosen < 0 or fabs(self.shares[setup] - 0.5) < fabs(self.shares[chosen] - 0.5):
                    chosen = setup
        return chosen

    cdef double record(self, int setup, uint8_t decision, double distance, double parent_objective) noexcept nogil:
        """Learn from what a decision has added to the objective, and return that."""
        cdef double gain = max(0.0, min(self.cutoff, self.simplex.basis.objective) - parent_objective)
        cdef PseudoCost* cost
        if distance > NEARLY_INTEGER and gain < INFINITY:
            cost = &self.pseudo_costs[2 * setup + (decision == ON)]
            cost.total, cost.count = cost.total + gain / sqrt(distance), cost.count + 1
            cost = &self.pseudo_costs[2 * self.items * self.periods + (decision == ON)]
            cost.total, cost.count = cost.total + gain / sqrt(distance), cost.count + 1
        return gain

    cdef inline double expected_gain(self, int setup, uint8_t decision) noexcept nogil:
        cdef PseudoCost* cost = &self.pseudo_costs[2 * setup + (decision == ON)]
        if cost.count == 0:
            cost = &self.pseudo_costs[2 * self.items * self.periods + (decision == ON)]
        return sqrt(max(0.0, self.distance(setup, decision))) * (cost.total / cost.count if cost.count else 1)

    cdef inline double score(self, double off_gain, double on_gain) noexcept nogil:
        cdef double least = LEAST_GAIN * min(self.cutoff - self.node_bound, self.node_bound)
        return max(off_gain, least) * max(on_gain, least)

    cdef inline double expected_score(self, int setup) noexcept nogil:
        cdef double score = self.score(self.expected_gain(setup, OFF), self.expected_gain(setup, ON))
        return score if score == score else 0

    cdef int choose_setup(self) except -2 nogil:
        """Reliability branching. -1 if a probe has fixed a setup, so that the node must be solved again."""
        cdef int setup, chosen = self.candidates[0].second, failures = 0
        cdef double score, best = -1, off_gain, on_gain
        cdef size_t at
        copy_into(self.saved, self.simplex.basis)
        for at in range(self.candidates.size()):
            score, setup = -self.candidates[at].first, self.candidates[at].second
            if min(self.pseudo_costs[2 * setup].count, self.pseudo_costs[2 * setup + 1].count) < RELIABLE:
                off_gain = self.probe(setup, OFF)
                on_gain = self.probe(setup, ON) if off_gain >= 0 else 0
                if off_gain < 0 or on_gain < 0:
                    self.simplex.decide(setup, ON if off_gain < 0 else OFF)
                    return -1
                score = self.score(off_gain, on_gain)
            failures += 1
            if score > best:
                chosen, best, failures = setup, score, 0
            if failures >= LOOKAHEAD or expired(&self.watch):
                break
        return chosen

    cdef double probe(self, int setup, uint8_t decision) except -2 nogil:
        """What a few pivots gain after a decision; -1 if they close that side."""
        self.simplex.decide(setup, decision)
        cdef Outcome outcome = self.solve(PROBE_PIVOTS)
        cdef double gain = self.record(setup, decision, self.distance(setup, decision), self.saved.objective)
        if outcome == CUT_OFF and self.closes(self.proven_bound(False)):
            gain = -1
        copy_into(self.simplex.basis, self.saved)
        return gain

    cdef bint has_rounded_setups(self, int row) noexcept nogil:
        cdef int period, first = self.simplex.basis.owners[row] * self.periods
        for period in range(self.periods):
            if self.simplex.marks_of(row)[period] & LOT and self.shares[first + period] < 0.5:
                return False
        return True

    cdef int round_solution(self) except -1 nogil:
        """Mix the basic plans that need only the rounded setups. Returns whether that fits and is the best so far."""
        cdef int row, item, period
        cdef double total, made, cost = 0
        cdef Basis* basis = &self.simplex.basis
        if basis.age and not self.simplex.refactor():
            self.simplex.restart()
            return False
        refill(self.loads, self.periods, 0)
        for item in range(self.items):
            refill(self.weights, self.simplex.rows, 0)
            total = 0
            for row in range(self.simplex.rows):
                if basis.owners[row] == item and basis.values[row] > 0 and self.has_rounded_setups(row):
                    self.weights[row] = basis.values[row]
                    total += basis.values[row]
            if not 0 < total < INFINITY:
                return False
            self.quantities[item, :] = 0
            for row in range(self.simplex.rows):
                if self.weights[row] > 0:
                    cost += self.add_plan(row, self.weights[row] / total)
            for period in range(self.periods):
                made = self.quantities[item, period]
                if made > 0:
                    cost += self.plans.setup_costs[item, period]
                    self.loads[period] += self.plans.setup_times[item, period]
                    self.loads[period] += made * self.plans.unit_times[item, period]
        for period in range(self.periods):
            if self.loads[period] > self.simplex.capacities[period] * (1 + OVERLOAD):
                return False
        if cost >= self.best_cost * (1 - self.rounding):
            return False
        self.best_cost = cost
        return True

    cdef double add_plan(self, int row, double weight) noexcept nogil:
        """Add so much of a basic plan to the quantities, and return what that costs apart from setups."""
        cdef int period, item = self.simplex.basis.owners[row]
        cdef double cost = 0, stock = 0
        for period in range(self.periods - 1, -1, -1):
            cost += stock * self.plans.holding_costs[item, period]
            stock += weight * self.plans.demands[item, period]
            if self.simplex.marks_of(row)[period] & LOT:
                cost += stock * self.plans.unit_costs[item, period]
                self.quantities[item, period] += stock
                stock = 0
        return cost
