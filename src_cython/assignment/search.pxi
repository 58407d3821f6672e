# Tabu search for an integer assignment. Capacities may be exceeded, at a price for each bin that rises while it is.

from growth cimport copy_into

cdef enum:
    WALK = 50  # steps between two fresh starts


cdef struct Option:
    int32_t holder
    double weight
    double cost
    int64_t tabu_until


cdef struct Move:
    double change
    int first, first_option, second, second_option


@cython.final
cdef class AssignmentSearch:
    """Item j may go to the bins `holders[starts[j]:starts[j + 1]]`, and starts in the first of them."""

    cdef vector[Option] options
    cdef vector[int] starts, chosen, best_chosen, counts
    cdef vector[vector[int]] movable  # for each bin, its items that have another option
    cdef vector[double] spare, prices, opening
    cdef double cost, best_cost, least_price
    cdef int bins, items
    cdef int64_t step, work
    cdef uint64_t state

    def __init__(
        self, const double[:, ::1] costs, const int64_t[:, ::1] weights, const int64_t[::1] capacities,
        const double[::1] opening, const int64_t[::1] starts, const int64_t[::1] holders, uint64_t seed,
    ):
        cdef int item, at, holder
        cdef double cost_spread = 0, weight_total = 0
        self.bins, self.items, self.state, self.best_cost = costs.shape[0], costs.shape[1], seed, INFINITY
        self.movable.resize(self.bins)
        self.counts.resize(self.bins)
        for holder in range(self.bins):
            self.spare.push_back(capacities[holder])
            self.opening.push_back(opening[holder])
        for item in range(self.items):
            self.starts.push_back(starts[item])
            self.chosen.push_back(starts[item])
            for at in range(starts[item], starts[item + 1]):
                self.options.push_back(Option(holders[at], weights[holders[at], item], costs[holders[at], item], 0))
                cost_spread += fabs(self.options[at].cost - self.options[starts[item]].cost)
                weight_total += self.options[at].weight
        self.starts.push_back(starts[self.items])
        for item in range(self.items):
            self.enter(item, self.chosen[item])
        self.prices.resize(self.bins, (cost_spread or 1.0) / (weight_total or 1.0))
        self.least_price = 1e-3 * self.prices[0]

    cdef int enter(self, int item, int option) except -1 nogil:
        cdef int holder = self.options[option].holder
        self.chosen[item] = option
        self.cost += self.options[option].cost + (self.opening[holder] if self.counts[holder] == 0 else 0)
        self.spare[holder] -= self.options[option].weight
        self.counts[holder] += 1
        if self.starts[item + 1] - self.starts[item] > 1:
            self.movable[holder].push_back(item)
        return 0

    cdef int shift(self, int item, int option) except -1 nogil:
        cdef Option* old = &self.options[self.chosen[item]]
        cdef vector[int]* mates = &self.movable[old.holder]
        cdef size_t at = 0
        while mates[0][at] != item:
            at += 1
        mates[0][at] = mates.back()
        mates.pop_back()
        self.counts[old.holder] -= 1
        self.cost -= old.cost + (self.opening[old.holder] if self.counts[old.holder] == 0 else 0)
        self.spare[old.holder] += old.weight
        old.tabu_until = self.step + 1 + random_below(&self.state, 4)
        return self.enter(item, option)

    cdef inline double charge(self, int holder, double added) noexcept nogil:
        """The change in a bin's penalty when its load grows by `added`."""
        cdef double excess = -self.spare[holder]
        return self.prices[holder] * (max(excess + added, 0.0) - max(excess, 0.0))

    cdef inline double to_open(self, int holder) noexcept nogil:
        return self.opening[holder] if self.counts[holder] == 0 else 0

    cdef Move best_move(self) noexcept nogil:
        """The best shift of one item, alone or pushing a second one out of its new bin."""
        cdef Move best = Move(INFINITY, -1, -1, -1, -1)
        cdef int item, option, other, onward
        cdef double leaving, moved, pushed, change
        cdef Option* old
        cdef Option* new
        cdef Option* held
        cdef Option* last
        for item in range(self.items):
            old = &self.options[self.chosen[item]]
            leaving = self.charge(old.holder, -old.weight)
            leaving -= self.opening[old.holder] if self.counts[old.holder] == 1 else 0
            for option in range(self.starts[item], self.starts[item + 1]):
                new = &self.options[option]
                if new == old or new.tabu_until > self.step:
                    continue
                moved = new.cost - old.cost
                change = moved + leaving + self.charge(new.holder, new.weight) + self.to_open(new.holder)
                if change < best.change:
                    best = Move(change, item, option, -1, -1)
                if new.weight <= self.spare[new.holder]:
                    continue
                for other in self.movable[new.holder]:
                    held = &self.options[self.chosen[other]]
                    pushed = moved - held.cost + self.charge(new.holder, new.weight - held.weight)
                    self.work += self.starts[other + 1] - self.starts[other]
                    for onward in range(self.starts[other], self.starts[other + 1]):
                        last = &self.options[onward]
                        if last.holder == old.holder:
                            change = self.charge(old.holder, last.weight - old.weight)
                        else:
                            change = leaving + self.charge(last.holder, last.weight) + self.to_open(last.holder)
                        change += pushed + last.cost
                        if change < best.change and last != held and last.tabu_until <= self.step:
                            best = Move(change, item, option, other, onward)
        self.work += self.options.size()
        return best

    cdef int take_stock(self) except -1 nogil:
        """Keep the assignment if it is the best that fits, and reprice the bins."""
        cdef int holder
        cdef bint fits = True
        for holder in range(self.bins):
            fits = fits and self.spare[holder] >= 0
        for holder in range(self.bins):
            if self.spare[holder] < 0:
                self.prices[holder] = min(1.1 * self.prices[holder], 1e12 * self.least_price)
            else:
                self.prices[holder] = max((0.7 if fits else 0.999) * self.prices[holder], self.least_price)
        if fits and self.cost < self.best_cost:
            self.best_cost = self.cost
            copy_into(self.best_chosen, self.chosen)
        return 0

    cdef int go_back(self) except -1 nogil:
        """Good assignments lie near the start and near the best one; a long walk drifts away from both."""
        cdef int item, option
        cdef bint to_start = random_below(&self.state, 2)
        for item in range(self.items):
            option = self.starts[item] if to_start else self.best_chosen[item]
            if option != self.chosen[item]:
                self.shift(item, option)
        for option in range(<int>self.options.size()):
            self.options[option].tabu_until = 0
        return 0

    def run(self, int64_t steps, int64_t work, double seconds):
        """Each item's bin in the best assignment found within so many steps and move evaluations; or None."""
        cdef Watch watch = start_watch(seconds)
        cdef Move move
        cdef int64_t first_fit = 0
        with nogil:
            self.take_stock()
            while self.step < steps and self.work < work and not expired(&watch):
                self.step += 1
                if self.best_chosen.empty():
                    first_fit = self.step
                elif self.step % (WALK + first_fit // 2) == 0:
                    self.go_back()
                move = self.best_move()
                if move.first >= 0:
                    self.shift(move.first, move.first_option)
                if move.second >= 0:
                    self.shift(move.second, move.second_option)
                self.take_stock()
        if self.best_chosen.empty():
            return None
        return np.array([self.options[option].holder for option in self.best_chosen], np.int64)
