"""Branch-and-bound for assignments, over all fillings of the bins that a cheap assignment can have."""

import numpy as np

cimport cython
from growth cimport copy_into, refill
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy, memmove, memset
from libcpp.algorithm cimport nth_element, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

include "enumeration.pxi"
include "simplex.pxi"

cdef double FRACTIONAL = 1e-4  # far enough from 0 and 1 that both branches remove a column in use
cdef double PAST_CUTOFF = 1e-6  # the simplex aims this share higher, so that the recomputed bound reaches the cutoff
cdef int PIVOTS_A_ROW = 30  # a solve that takes more has stalled
cdef int PIVOTS_A_POLL = 20  # between two looks at the clock
cdef int REFACTOR_PIVOTS = 1500  # updates of the inverse before their errors are cleared
cdef int RELIABLE = 3  # probes of a pair before its pseudo-costs stand in for them
cdef int PROBE_PIVOTS = 15, PROBE_COLUMNS = 700  # a probe need only rank the pairs
cdef int LOOKAHEAD = 6  # probes in a row that may fail to find a better pair
cdef double LEAST_GAIN = 1e-3  # as a share of the gap; keeps a product of gains from vanishing


cdef struct Subtree:
    Tableau lp
    int choice  # 2 * (bin * items + item), plus 1 if the item goes to the bin; -1 for no new decision
    double distance  # from the pair's share in the parent's solution to the decision


cdef struct PseudoCost:
    double total
    int count


@cython.final
cdef class PartitionTree:
    """Passes over all assignments below a limit, which can be paused. A pass learns from those before it."""

    cdef Fillings fillings
    cdef PartitionSimplex simplex
    cdef int bins, items
    cdef vector[Subtree] waiting  # the first `depth` of them; the others keep their memory
    cdef size_t depth
    cdef Tableau saved, probed
    cdef double cutoff, best_cost  # both without the fillings' base
    cdef vector[double] shares, least, scratch
    cdef vector[PseudoCost] pseudo_costs  # for each choice, then for all that are even and all that are odd
    cdef vector[pair[double, int]] candidates
    cdef vector[int] holders, counts
    cdef Watch watch

    def __init__(self, costs, weights, capacities, opening, duals):
        self.fillings, self.simplex = Fillings(costs, weights, capacities, opening, duals), PartitionSimplex()
        self.bins, self.items = costs.shape
        self.pseudo_costs.resize(2 * costs.size + 2, PseudoCost(0, 0))

    @property
    def finished(self):
        return self.depth == 0

    @property
    def work(self):
        return self.simplex.work + self.fillings.work

    def start(self, double limit, size_t most):
        """Begin a pass, and return True, unless it needs more than `most` fillings."""
        cdef bint fits
        self.depth, self.best_cost = 0, INFINITY
        with nogil:
            fits = self.fillings.enumerate(limit - self.fillings.base, most)
            if fits:
                self.lay_root()
        return fits

    def run(self, double limit, int64_t work, double seconds):
        """Each item's bin in the next assignment found; None at the end, or once `self.work` has reached `work`."""
        cdef int found = 0
        self.watch, self.cutoff = start_watch(seconds), limit - self.fillings.base
        work -= self.fillings.work
        with nogil:
            while not (found or self.depth == 0 or self.simplex.work >= work or expired(&self.watch)):
                found = self.explore()
        return np.array([self.holders[item] for item in range(self.items)], np.int64) if found else None

    cdef int lay_root(self) except -1 nogil:
        cdef Tableau* lp = &self.simplex.lp
        cdef int row, filling
        self.simplex.clear(self.items + self.bins)
        for filling in range(<int>self.fillings.found.size()):
            for row in range(lp.rows):
                if covers(&self.fillings.found[filling], row):
                    lp.entries.push_back(row)
            close_column(lp, filling, max(0.0, self.fillings.found[filling].cost))
        self.simplex.work += lp.rows * lp.fillings.size()
        return self.wait(-1)

    cdef int wait(self, int choice) except -1 nogil:
        if self.depth == self.waiting.size():
            self.waiting.resize(self.depth + 1)
        cdef Subtree* child = &self.waiting[self.depth]
        copy_into(child.lp, self.simplex.lp)
        child.choice, child.distance = choice, 0 if choice < 0 else self.distance(choice)
        self.depth += 1
        return 0

    cdef inline double distance(self, int choice) noexcept nogil:
        return 1 - self.shares[choice >> 1] if choice & 1 else self.shares[choice >> 1]

    cdef void decide(self, int choice) noexcept nogil:
        cdef Tableau* lp = &self.simplex.lp
        cdef int column, holder = (choice >> 1) // self.items, item = (choice >> 1) % self.items
        cdef Filling* filling
        for column in range(<int>lp.fillings.size()):
            if self.is_usable(column):
                filling = &self.fillings.found[lp.fillings[column]]
                if (filling.holder == holder) + covers(filling, item) == 2 - (choice & 1):
                    lp.reduced[column] = INFINITY
        self.simplex.work += 6 * lp.fillings.size()

    cdef int explore(self) except -1 nogil:
        """Close the next node, or leave its children waiting. 1 if it has a better solution; it then waits again."""
        self.depth -= 1
        cdef Subtree* node = &self.waiting[self.depth]
        cdef double parent_objective = node.lp.objective
        cdef int choice
        cdef bint is_open
        copy_into(self.simplex.lp, node.lp)
        if node.choice >= 0:
            self.decide(node.choice)
            self.simplex.drop_columns(INFINITY)
        is_open = self.bound_node()
        if node.choice >= 0:
            self.record(node.choice, node.distance, parent_objective)
        if not is_open:
            return 0
        if expired(&self.watch):  # the LP may be unfinished
            return self.wait(-1)
        if self.list_candidates():
            choice = self.choose_pair()
        elif self.keep_solution():
            self.wait(-1)
            return 1
        else:
            choice = self.any_open_pair()
            if choice < 0:
                return self.keep_only_solution()
        choice = 2 * choice + (self.expected_gain(2 * choice + 1) <= self.expected_gain(2 * choice))
        self.wait(choice ^ 1)
        return self.wait(choice)

    cdef int bound_node(self) except -1 nogil:
        """Solve the node's LP and remove columns by their reduced costs. Returns whether the node stays open."""
        cdef Tableau* lp = &self.simplex.lp
        cdef int outcome = UNFINISHED
        if self.cutoff <= 0:
            return False
        if lp.age >= REFACTOR_PIVOTS:
            self.simplex.refactor()
        for _ in range(PIVOTS_A_ROW * lp.rows // PIVOTS_A_POLL + 1):
            outcome = self.simplex.solve(self.cutoff * (1 + PAST_CUTOFF), PIVOTS_A_POLL)
            if outcome != UNFINISHED or expired(&self.watch):
                break
        if not self.fix_columns():
            return False
        if outcome == CUT_OFF and not self.forget_basis():  # after a false cutoff the duals do not fit the basis
            return False
        self.simplex.drop_columns(INFINITY)
        return True

    cdef int forget_basis(self) except -1 nogil:
        self.simplex.start_afresh()
        return self.fix_columns()

    cdef int fix_columns(self) except -1 nogil:
        """Recompute the reduced costs, and from them a bound that holds for any duals. 0 if that closes the node."""
        cdef Tableau* lp = &self.simplex.lp
        cdef int row, column, count = lp.fillings.size()
        cdef double bound = 0, size = self.cutoff, reduced
        cdef Filling* filling
        for row in range(lp.rows):
            bound += lp.duals[row]
            size += fabs(lp.duals[row])
        if not size < INFINITY:
            return self.forget_basis()
        lp.objective = bound
        refill(self.least, self.bins, INFINITY)
        for column in range(count):
            if not self.is_usable(column):
                continue
            filling = &self.fillings.found[lp.fillings[column]]
            lp.reduced[column] = filling.cost - column_sum(lp, column, lp.duals.data())
            self.least[filling.holder] = min(self.least[filling.holder], lp.reduced[column])
        for row in range(self.bins):
            bound += self.least[row]
        bound -= 4 * lp.rows * DBL_EPSILON * size
        self.simplex.work += 12 * count
        if bound >= self.cutoff:
            return 0
        for column in range(count):
            if self.is_usable(column):
                reduced = lp.reduced[column] - self.least[self.fillings.found[lp.fillings[column]].holder]
                lp.reduced[column] = INFINITY if bound + reduced >= self.cutoff else max(lp.reduced[column], 0.0)
        return 1

    cdef void add_shares(self, int column, double value) noexcept nogil:
        cdef Tableau* lp = &self.simplex.lp
        cdef int at, first = self.fillings.found[lp.fillings[column]].holder * self.items
        for at in range(lp.starts[column], lp.starts[column + 1]):
            if lp.entries[at] < self.items:
                self.shares[first + lp.entries[at]] += value

    cdef inline bint is_usable(self, int column) noexcept nogil:
        return self.simplex.lp.reduced[column] != INFINITY

    cdef int list_candidates(self) except -1 nogil:
        """The fractional pairs, by falling score. Returns how many there are."""
        cdef Tableau* lp = &self.simplex.lp
        cdef int row, at
        refill(self.shares, self.bins * self.items, 0)
        for row in range(lp.rows):
            if self.is_usable(lp.basic[row]):
                self.add_shares(lp.basic[row], lp.values[row])
        self.candidates.clear()
        if self.simplex.leaving_row() >= 0:  # without an LP solution, a branch on the shares might remove nothing
            return 0
        for at in range(self.bins * self.items):
            if FRACTIONAL < self.shares[at] < 1 - FRACTIONAL:
                self.candidates.push_back(
                    pair[double, int](-self.score(self.expected_gain(2 * at), self.expected_gain(2 * at + 1)), at)
                )
        sort(self.candidates.begin(), self.candidates.end())
        self.simplex.work += 2 * self.shares.size() + 100 * self.candidates.size()
        return self.candidates.size()

    cdef int keep_solution(self) except -1 nogil:
        """Whether the basis, rounded, is an assignment and the best so far."""
        cdef Tableau* lp = &self.simplex.lp
        cdef vector[int] columns
        cdef int row
        for row in range(lp.rows):
            if lp.values[row] > 0.5 and self.is_usable(lp.basic[row]):
                columns.push_back(lp.basic[row])
        return self.keep(columns)

    cdef int keep_only_solution(self) except -1 nogil:
        """When each item has one bin left, only the fullest filling of each bin can be in a solution."""
        cdef Tableau* lp = &self.simplex.lp
        cdef vector[int] columns, sizes
        cdef int column, holder, at, size
        refill(columns, self.bins, -1)
        refill(sizes, self.bins, -1)
        for column in range(<int>lp.fillings.size()):
            if self.is_usable(column):
                holder, size = self.fillings.found[lp.fillings[column]].holder, 0
                for at in range(lp.starts[column], lp.starts[column + 1]):
                    size += lp.entries[at] < self.items
                if size > sizes[holder]:
                    columns[holder], sizes[holder] = column, size
        for column in columns:
            if column < 0:
                return False
        return self.keep(columns)

    cdef int keep(self, vector[int]& columns) except -1 nogil:
        cdef Tableau* lp = &self.simplex.lp
        cdef int column, at
        cdef double cost = 0
        cdef Filling* filling
        refill(self.counts, lp.rows + 1, 0)
        self.holders.resize(lp.rows + 1)
        for column in columns:
            filling = &self.fillings.found[lp.fillings[column]]
            cost += filling.cost
            for at in range(lp.starts[column], lp.starts[column + 1]):
                self.counts[lp.entries[at]] += 1
                self.holders[lp.entries[at]] = filling.holder
        for at in range(self.items + self.bins):
            if self.counts[at] != 1:
                return False
        if cost >= self.best_cost:
            return False
        self.best_cost = cost
        return True

    cdef int any_open_pair(self) except -2 nogil:
        """For when rounding errors keep a node from closing: a pair whose item has another bin left, or -1."""
        cdef int column, item, holder, last
        refill(self.shares, self.bins * self.items, 0)
        for column in range(<int>self.simplex.lp.fillings.size()):
            if self.is_usable(column):
                self.add_shares(column, 1)
        for item in range(self.items):
            last = -1
            for holder in range(self.bins):
                if self.shares[holder * self.items + item]:
                    if last >= 0:
                        self.shares[last] = 0.5
                        return last
                    last = holder * self.items + item
        return -1

    cdef double record(self, int choice, double distance, double parent_objective) noexcept nogil:
        """Learn from what a decision has added to the objective, and return that."""
        cdef double gain = max(0.0, min(self.cutoff, self.simplex.lp.objective) - parent_objective)
        cdef PseudoCost* cost = &self.pseudo_costs[choice]
        cost.total, cost.count = cost.total + gain / sqrt(distance), cost.count + 1
        cost = &self.pseudo_costs[2 * self.bins * self.items + (choice & 1)]
        cost.total, cost.count = cost.total + gain / sqrt(distance), cost.count + 1
        return gain

    cdef inline double expected_gain(self, int choice) noexcept nogil:
        cdef PseudoCost* cost = &self.pseudo_costs[choice]
        if cost.count == 0:
            cost = &self.pseudo_costs[2 * self.bins * self.items + (choice & 1)]
        return sqrt(self.distance(choice)) * (cost.total / cost.count if cost.count else self.cutoff)

    cdef inline double score(self, double one_gain, double other_gain) noexcept nogil:
        return max(one_gain, LEAST_GAIN * self.cutoff) * max(other_gain, LEAST_GAIN * self.cutoff)

    cdef int choose_pair(self) except -1 nogil:
        """Reliability branching."""
        cdef int place, chosen = self.candidates[0].second, failures = 0
        cdef double score, best = -1
        cdef bint has_probed = False
        cdef size_t at
        for at in range(self.candidates.size()):
            score, place = -self.candidates[at].first, self.candidates[at].second
            if min(self.pseudo_costs[2 * place].count, self.pseudo_costs[2 * place + 1].count) < RELIABLE:
                if not has_probed:
                    has_probed = self.prepare_probes()
                score = self.probe(2 * place)
                score = self.score(score, self.probe(2 * place + 1))
            failures += 1
            if score > best:
                chosen, best, failures = place, score, 0
            if failures >= LOOKAHEAD or expired(&self.watch):
                break
        if has_probed:
            copy_into(self.simplex.lp, self.saved)
        return chosen

    cdef int prepare_probes(self) except -1 nogil:
        """A probe only estimates, so the columns of least reduced cost do for it."""
        copy_into(self.saved, self.simplex.lp)
        if self.saved.reduced.size() > <size_t>PROBE_COLUMNS:
            copy_into(self.scratch, self.saved.reduced)
            nth_element(self.scratch.begin(), self.scratch.begin() + PROBE_COLUMNS, self.scratch.end())
            self.simplex.drop_columns(self.scratch[PROBE_COLUMNS])
        copy_into(self.probed, self.simplex.lp)
        return True

    cdef double probe(self, int choice) except -1 nogil:
        copy_into(self.simplex.lp, self.probed)
        self.decide(choice)
        self.simplex.solve(self.cutoff, PROBE_PIVOTS)
        return self.record(choice, self.distance(choice), self.probed.objective)
