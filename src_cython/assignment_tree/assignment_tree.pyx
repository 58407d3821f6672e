"""A depth-first search for assignments, bounded by the knapsack relaxation that the master has too.

Subgradient steps stand in for the master, so a node is cheap; most of the pruning comes from reduced-cost fixing.
"""

import numpy as np

cimport cython
from growth cimport copy_into, refill
from knapsack_rows cimport is_taken, relax
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

cdef int64_t BANNED = (<int64_t>1) << 62  # as an option's weight, which then fits nowhere


cdef struct Option:
    double cost
    int64_t weight
    int32_t item, holder


include "packer.pxi"
include "relaxation.pxi"

cdef int STEPS = 20  # at a node; fewer give larger trees, and more gain little
# A step goes this share of the way to a value beyond the limit; the share shrinks after each failure.
cdef double PACE = 0.18, SHRINK = 0.9, BEYOND = 1.5
cdef double NEW_SUBGRADIENT = 0.2  # its weight in the direction, which damps zigzags
# A bin is branched on before the items while the steps disagree this much about opening it.
cdef double DOUBT = 0.03
cdef double LEAST_DOUBT = 0.1  # added for every item, so that a heavy one is chosen even if the steps agree about it


@cython.final
cdef class AssignmentTree:
    """Passes over all assignments below a limit, which can be paused."""

    cdef Relaxation relaxation
    cdef int bins, items
    cdef Subtree root
    cdef vector[Option] all_options
    cdef vector[Subtree] waiting  # the first `depth` of them; the others keep their memory
    cdef size_t depth
    cdef double limit, best_cost
    cdef vector[int32_t] best_holders
    cdef vector[double] trial, direction, shares, open_shares
    cdef Watch watch

    def __init__(
        self, const double[:, ::1] costs, const int64_t[:, ::1] weights, const int64_t[::1] capacities,
        const double[::1] opening, const double[::1] duals,
    ):
        cdef int holder, item
        self.bins, self.items = costs.shape[0], costs.shape[1]
        self.relaxation = Relaxation(self.bins, self.items, np.max(capacities))
        refill(self.root.holders, self.items, -1)
        for holder in range(self.bins):
            self.root.room.push_back(capacities[holder])
            self.root.unpaid.push_back(opening[holder])
            for item in range(self.items):
                self.root.pairs.push_back(self.all_options.size())
                self.all_options.push_back(Option(costs[holder, item], weights[holder, item], item, holder))
        for item in range(self.items):
            self.root.duals.push_back(duals[item])
        self.root.paid = self.root.paid_size = 0

    @property
    def finished(self):
        return self.depth == 0

    @property
    def work(self):
        return self.relaxation.packer.work

    def start(self):
        """Begin a pass."""
        self.depth, self.best_cost = 0, INFINITY
        self.load(&self.root)
        self.wait(0, 0)

    def tighten(self, const double[::1] duals, double limit, int steps, double seconds):
        """The bound after so many steps from these duals. They become the root's if they beat its own."""
        cdef Relaxation relaxation = self.relaxation
        cdef double before, bound
        cdef int item
        self.watch, self.limit, self.best_cost = start_watch(seconds), limit, -INFINITY
        with nogil:
            self.load(&self.root)
            if relaxation.propagate():
                before = relaxation.bound(self.root.duals.data())
                for item in range(self.items):
                    relaxation.node.duals[item] = duals[item]
                bound = self.ascend(steps, pow(SHRINK, 2.0 * STEPS / steps))
                if bound > before:
                    copy_into(self.root.duals, relaxation.node.duals)
                bound = max(bound, before)
            else:
                bound = INFINITY
        return bound

    def run(self, double limit, int64_t work, double seconds):
        """Each item's bin in the next assignment found; None at the end, or once `self.work` has reached `work`."""
        cdef double before = self.best_cost
        self.watch, self.limit = start_watch(seconds), limit
        with nogil:
            while self.depth and self.best_cost == before and self.relaxation.packer.work < work:
                if expired(&self.watch):
                    break
                self.explore()
        if self.best_cost == before:
            return None
        return np.array([self.best_holders[item] for item in range(self.items)], np.int64)

    cdef int load(self, Subtree* node) except -1 nogil:
        cdef size_t at
        copy_into(self.relaxation.node, node[0])
        self.relaxation.node.pairs.clear()
        self.relaxation.options.resize(node.pairs.size())
        for at in range(node.pairs.size()):
            self.relaxation.options[at] = self.all_options[node.pairs[at]]
        return 0

    cdef int wait(self, int first_banned, int end_banned) except -1 nogil:
        """Leave a copy of the current node for later, without this range of its options."""
        cdef Option* option
        cdef int at
        if self.depth == self.waiting.size():
            self.waiting.resize(self.depth + 1)
        cdef Subtree* child = &self.waiting[self.depth]
        copy_into(child[0], self.relaxation.node)
        for at in range(<int>self.relaxation.options.size()):
            option = &self.relaxation.options[at]
            if option.weight != BANNED and not first_banned <= at < end_banned:
                child.pairs.push_back(option.holder * self.items + option.item)
        self.depth += 1
        return 0

    cdef int explore(self) except -1 nogil:
        """Close the next node, or leave its children waiting."""
        self.depth -= 1
        self.load(&self.waiting[self.depth])
        if not self.relaxation.propagate():
            return 0
        cdef double bound = self.ascend(STEPS, SHRINK)
        if bound >= self.limit or self.relaxation.free_items.empty():
            return 0
        self.relaxation.fix(self.limit - bound)
        # Either one leaves a child waiting, and turns the node into the other child.
        if not self.split_on_bin():
            self.split_on_item()
        return self.wait(0, 0)

    cdef int keep_solution(self) except -1 nogil:
        """The relaxation takes each item once. Keep that if it is below the limit and the best so far."""
        cdef Subtree* node = &self.relaxation.node
        cdef double cost = node.paid, size = node.paid_size
        cdef Option* option
        cdef int at, last = -1
        for at in self.relaxation.taken:
            option = &self.relaxation.options[at]
            cost += option.cost + (node.unpaid[option.holder] if option.holder != last else 0)
            size, last = size + fabs(option.cost), option.holder
        if cost < self.best_cost and cost - self.relaxation.rounding * (size + fabs(cost)) < self.limit:
            self.best_cost = cost
            copy_into(self.best_holders, node.holders)
            for at in self.relaxation.taken:
                self.best_holders[self.relaxation.options[at].item] = self.relaxation.options[at].holder
        return 0

    cdef double ascend(self, int steps, double shrink) except? -1 nogil:
        """The best bound of deflected subgradient steps, whose duals the node keeps. `shares` averages the steps."""
        cdef Subtree* node = &self.relaxation.node
        cdef int step, item, option, holder, count = 0
        cdef double value, best = -INFINITY, pace = PACE, norm, aim = 0, mix
        refill(self.shares, self.relaxation.options.size(), 0)
        refill(self.open_shares, self.bins, 0)
        refill(self.direction, self.items, 0)
        copy_into(self.trial, node.duals)
        for step in range(steps):
            value, count = self.relaxation.bound(self.trial.data()), count + 1
            if step == 0:
                aim = self.limit + BEYOND * (self.limit - value)
            if value > best:
                best = value
                copy_into(node.duals, self.trial)
            else:
                pace *= shrink
            for option in self.relaxation.taken:
                self.shares[option] += 1
            for holder in range(self.bins):
                self.open_shares[holder] += self.relaxation.opens[holder]
            if self.relaxation.covers_all():
                self.keep_solution()
                break
            mix, norm = max(NEW_SUBGRADIENT, 1.0 / (step + 1)), 0
            for item in self.relaxation.free_items:
                self.direction[item] += mix * (1 - self.relaxation.cover[item] - self.direction[item])
                norm += self.direction[item] * self.direction[item]
            self.relaxation.packer.work += 10 * self.relaxation.free_items.size()
            if value >= self.limit or norm < 1e-9 or expired(&self.watch):
                break
            norm = pace * (aim - best) / norm
            for item in self.relaxation.free_items:
                self.trial[item] += norm * self.direction[item]
        for option in range(<int>self.relaxation.options.size()):
            self.shares[option] /= count
        for holder in range(self.bins):
            self.open_shares[holder] /= count
        return best

    cdef int split_on_bin(self) except -1 nogil:
        cdef int holder, chosen = -1
        cdef double doubt, best = DOUBT
        for holder in range(self.bins):
            doubt = self.open_shares[holder] * (1 - self.open_shares[holder])
            if self.relaxation.is_undecided(holder) and doubt > best:
                best, chosen = doubt, holder
        if chosen < 0:
            return 0
        self.wait(self.relaxation.starts[chosen], self.relaxation.starts[chosen + 1])
        self.relaxation.open_bin(chosen)
        return 1

    cdef int split_on_item(self) except -1 nogil:
        """On a heavy item that is in doubt, if any item still has a choice."""
        cdef Option* option
        cdef int at, chosen = -1
        cdef double score, share, best = -1
        for at in range(<int>self.relaxation.options.size()):
            option, share = &self.relaxation.options[at], self.shares[at]
            if option.weight != BANNED and self.relaxation.counts[option.item] > 1:
                score = (share * (1 - share) + LEAST_DOUBT) * (option.weight + 1)
                if score > best:
                    best, chosen = score, at
        if chosen >= 0:
            self.wait(chosen, chosen + 1)
            self.relaxation.assign(&self.relaxation.options[chosen])
        return 0
