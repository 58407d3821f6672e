# A depth-first search for whole assignments, bounded by the knapsack relaxation that the master has too. Subgradient
# steps stand in for the master, so a node is cheap; most of the pruning comes from reduced-cost fixing.

from growth cimport copy_into, refill

cdef int STEPS = 20
# A step goes this share of the way to a value beyond the limit; the share shrinks after each failure.
cdef double PACE = 0.18, SHRINK = 0.9, BEYOND = 1.5
cdef double NEW_SUBGRADIENT = 0.2
# A bin is branched on before the items while the steps disagree this much about opening it.
cdef double DOUBT = 0.03


cdef struct Subtree:
    vector[char] allowed  # bins x items; 0 throughout for an item that has its bin
    vector[int32_t] holders  # -1 while an item is free
    vector[int64_t] room
    vector[double] unpaid  # a bin's opening cost, until it is open
    double opened  # the opening costs that are paid
    vector[double] duals


@cython.final
cdef class AssignmentTree:
    """One pass over all assignments, which can be paused. `run` skips those that cost `limit` or more."""

    cdef const double[:, ::1] costs
    cdef const int64_t[:, ::1] weights
    cdef int bins, items
    cdef vector[Subtree] waiting
    cdef Subtree node
    cdef double limit, paid, paid_size
    cdef readonly int64_t work

    cdef vector[int32_t] free_items, starts, options  # the options are each bin's allowed items
    cdef vector[int32_t] gainful, takers, cover
    cdef vector[char] taken, best_taken  # by option
    cdef vector[char] opens
    cdef vector[double] table, back, spare, trial, direction, shares, open_shares, forcing, leaving, all_leaving
    cdef vector[int64_t] tops

    def __init__(
        self, const double[:, ::1] costs, const int64_t[:, ::1] weights, const int64_t[::1] capacities,
        const double[::1] opening, const double[::1] duals,
    ):
        cdef int at
        cdef int64_t width = 0
        self.costs, self.weights, self.bins, self.items = costs, weights, costs.shape[0], costs.shape[1]
        refill(self.node.allowed, self.bins * self.items, 1)
        refill(self.node.holders, self.items, -1)
        for at in range(self.bins):
            self.node.room.push_back(capacities[at])
            self.node.unpaid.push_back(opening[at])
            width = max(width, capacities[at] + 1)
        for at in range(self.items):
            self.node.duals.push_back(duals[at])
        self.node.opened = 0
        self.waiting.push_back(self.node)
        self.opens.resize(self.bins)
        self.table.resize((self.items + 1) * width)
        self.back.resize(width)
        self.spare.resize(width)
        self.tops.resize(self.items + 1)
        self.takers.resize(self.items)

    @property
    def finished(self):
        return self.waiting.empty()

    def run(self, double limit, int64_t work, double seconds):
        """Each item's bin in the next assignment found; None at the end, or once `self.work` has reached `work`."""
        cdef Watch watch = start_watch(seconds)
        cdef int found = 0
        self.limit = limit
        with nogil:
            while not (found or self.waiting.empty() or self.work >= work or expired(&watch)):
                copy_into(self.node, self.waiting.back())
                self.waiting.pop_back()
                found = self.explore()
        return np.array([self.node.holders[item] for item in range(self.items)], np.int64) if found else None

    cdef int explore(self) except -1 nogil:
        """Prune the node, or solve it and return 1, or leave its children waiting."""
        cdef double bound
        cdef int item
        if not self.propagate():
            return 0
        bound = self.ascend()
        if bound >= self.limit:
            return 0
        if self.covers_all():
            for item in self.free_items:
                self.node.holders[item] = self.takers[item]
            return 1
        self.forbid_dear_options(self.limit - bound)
        # Either one leaves a child waiting, and turns the node into the other child.
        if not self.split_on_bin():
            self.split_on_item()
        self.waiting.push_back(self.node)
        return 0

    cdef void open_bin(self, int holder) noexcept nogil:
        self.node.opened += self.node.unpaid[holder]
        self.node.unpaid[holder] = 0

    cdef void assign(self, int holder, int item) noexcept nogil:
        cdef int other
        for other in range(self.bins):
            self.node.allowed[other * self.items + item] = 0
        self.node.holders[item] = holder
        self.node.room[holder] -= self.weights[holder, item]
        self.open_bin(holder)

    cdef int propagate(self) except -1 nogil:
        """Place the items that have one bin left, and list the others' options. 0 if some item has none."""
        cdef int holder, item, count, last = 0
        cdef bint changed = True
        cdef char* allowed = self.node.allowed.data()
        while changed:
            changed = False
            self.free_items.clear()
            for item in range(self.items):
                if self.node.holders[item] >= 0:
                    continue
                count = 0
                for holder in range(self.bins):
                    if allowed[holder * self.items + item] and self.weights[holder, item] <= self.node.room[holder]:
                        count, last = count + 1, holder
                if count == 0:
                    return 0
                if count == 1:
                    self.assign(last, item)
                    changed = True
                else:
                    self.free_items.push_back(item)
            self.work += 4 * self.bins * self.free_items.size() + self.items
        self.paid = self.paid_size = self.node.opened
        for item in range(self.items):
            if self.node.holders[item] >= 0:
                self.paid += self.costs[self.node.holders[item], item]
                self.paid_size += fabs(self.costs[self.node.holders[item], item])
        self.options.clear()
        refill(self.starts, 1, 0)
        for holder in range(self.bins):
            for item in self.free_items:
                if allowed[holder * self.items + item] and self.weights[holder, item] <= self.node.room[holder]:
                    self.options.push_back(item)
            self.starts.push_back(self.options.size())
        return 1

    cdef double pack(self, int holder, const double* duals) except -1 nogil:
        """The profit of the bin's best knapsack, whose options are marked in `taken`."""
        cdef const double* costs = &self.costs[holder, 0]
        cdef const int64_t* weights = &self.weights[holder, 0]
        cdef int64_t capacity = self.node.room[holder], width = capacity + 1, ahead = 0, top = 0, low, room, weight
        cdef int option, item, at
        cdef double profit, total = 0
        cdef double* before = self.table.data()
        cdef double* after
        self.gainful.clear()
        for option in range(self.starts[holder], self.starts[holder + 1]):
            item = self.options[option]
            self.taken[option] = duals[item] > costs[item]
            if self.taken[option]:
                self.gainful.push_back(option)
                ahead += weights[item]
                total += duals[item] - costs[item]
        self.work += 10 * (self.starts[holder + 1] - self.starts[holder])
        if ahead <= capacity:
            return total
        # A line needs no more room than its items weigh, and no less than the items ahead can leave.
        before[0] = 0
        for at in range(<int>self.gainful.size()):
            item = self.options[self.gainful[at]]
            weight, profit, after = weights[item], duals[item] - costs[item], before + width
            ahead -= weight
            self.tops[at] = min(capacity, top + weight)
            for room in range(top + 1, self.tops[at] + 1):
                before[room] = before[top]
            top, low = self.tops[at], max(0, capacity - ahead)
            for room in range(low, weight):
                after[room] = before[room]
            for room in range(max(low, weight), top + 1):
                after[room] = max(before[room], before[room - weight] + profit)
            self.work += top - low + 40
            before = after
        total, room = before[capacity], capacity
        for at in range(<int>self.gainful.size() - 1, -1, -1):
            option, room, after, before = self.gainful[at], min(room, self.tops[at]), before, before - width
            self.taken[option] = after[room] > before[room]
            if self.taken[option]:
                room -= weights[self.options[option]]
        return total

    cdef double relax(self, const double* duals) except? -1 nogil:
        """The Lagrangian bound, less what rounding may have added to it. Counts each item's takers."""
        cdef int holder, item, option
        cdef double profit, total = self.paid, size = self.paid_size
        for item in self.free_items:
            self.cover[item] = 0
            total += duals[item]
            size += fabs(duals[item])
        for holder in range(self.bins):
            profit = self.pack(holder, duals)
            self.opens[holder] = profit > self.node.unpaid[holder]
            total -= max(0.0, profit - self.node.unpaid[holder])
            size += profit
            for option in range(self.starts[holder], self.starts[holder + 1]):
                self.taken[option] &= self.opens[holder]
                if self.taken[option]:
                    self.cover[self.options[option]] += 1
                    self.takers[self.options[option]] = holder
        return total - 1e-12 * size

    cdef bint covers_all(self) noexcept nogil:
        cdef int item
        for item in self.free_items:
            if self.cover[item] != 1:
                return False
        return True

    cdef double ascend(self) except? -1 nogil:
        """The best bound of a few deflected subgradient steps. `shares` averages their knapsacks."""
        cdef int step, item, option, holder
        cdef double value, best = -INFINITY, pace = PACE, norm, aim = 0, mix
        self.taken.resize(self.options.size())
        self.cover.resize(self.items)
        refill(self.shares, self.options.size(), 0)
        refill(self.open_shares, self.bins, 0)
        refill(self.direction, self.items, 0)
        copy_into(self.trial, self.node.duals)
        for step in range(STEPS):
            value = self.relax(self.trial.data())
            if value >= self.limit or self.covers_all():
                return value
            if step == 0:
                aim = self.limit + BEYOND * (self.limit - value)
            if value > best:
                best = value
                copy_into(self.node.duals, self.trial)
                copy_into(self.best_taken, self.taken)
            else:
                pace *= SHRINK
            mix, norm = max(NEW_SUBGRADIENT, 1.0 / (step + 1)), 0
            for item in self.free_items:
                self.direction[item] += mix * (1 - self.cover[item] - self.direction[item])
                norm += self.direction[item] * self.direction[item]
            for option in range(<int>self.options.size()):
                self.shares[option] += (self.taken[option] - self.shares[option]) / (step + 1)
            for holder in range(self.bins):
                self.open_shares[holder] += (self.opens[holder] - self.open_shares[holder]) / (step + 1)
            if norm < 1e-9:
                break
            for item in self.free_items:
                self.trial[item] += pace * (aim - best) / norm * self.direction[item]
        return best

    cdef int price_changes(self, int holder) except -1 nogil:
        """What the bin's best profit loses if an option is forced in (`forcing`), or left out (`leaving`)."""
        cdef const double* costs = &self.costs[holder, 0]
        cdef const double* duals = self.node.duals.data()
        cdef const int64_t* weights = &self.weights[holder, 0]
        cdef int64_t capacity = self.node.room[holder], width = capacity + 1, left
        cdef int option, item, at
        cdef double* front = self.table.data()
        cdef double* behind = self.back.data()
        cdef double* free = self.spare.data()
        cdef double best, profit, fee = self.node.unpaid[holder]
        self.gainful.clear()
        for left in range(width):
            front[left] = behind[left] = 0
        for option in range(self.starts[holder], self.starts[holder + 1]):
            item = self.options[option]
            if duals[item] > costs[item]:
                self.gainful.push_back(option)
                add_item(front, front + width, width, weights[item], duals[item] - costs[item])
                front += width
        best = max(front[capacity], fee)  # staying closed saves the fee
        for option in range(self.starts[holder], self.starts[holder + 1]):
            item = self.options[option]
            self.forcing[option] = best - (duals[item] - costs[item] + front[capacity - weights[item]])
        for at in range(<int>self.gainful.size() - 1, -1, -1):
            option, front = self.gainful[at], front - width
            item = self.options[option]
            profit = duals[item] - costs[item]
            if self.best_taken[option]:
                self.forcing[option], self.leaving[option] = 0, best - max(best_split(front, behind, capacity), fee)
                self.all_leaving[item] += self.leaving[option]
            else:
                self.forcing[option] = best - profit - best_split(front, behind, capacity - weights[item])
            add_item(behind, free, width, weights[item], profit)
            behind, free = free, behind
        self.work += 4 * width * self.gainful.size()
        return 0

    cdef int forbid_dear_options(self, double gap) except -1 nogil:
        """Those that would add the whole gap to the bound. `cover` counts what each item has left."""
        cdef int holder, item, option
        self.forcing.resize(self.options.size())
        refill(self.leaving, self.options.size(), 0)
        refill(self.all_leaving, self.items, 0)
        for holder in range(self.bins):
            self.price_changes(holder)
        refill(self.cover, self.items, 0)
        for holder in range(self.bins):
            for option in range(self.starts[holder], self.starts[holder + 1]):
                item = self.options[option]
                if self.forcing[option] + self.all_leaving[item] - self.leaving[option] >= gap:
                    self.node.allowed[holder * self.items + item] = 0
                else:
                    self.cover[item] += 1
        return 0

    cdef int split_on_bin(self) except -1 nogil:
        cdef int holder, item, chosen = -1
        cdef double doubt, best = DOUBT
        for holder in range(self.bins):
            doubt = self.open_shares[holder] * (1 - self.open_shares[holder])
            if self.node.unpaid[holder] > 0 and doubt > best:
                best, chosen = doubt, holder
        if chosen < 0:
            return 0
        self.waiting.push_back(self.node)
        for item in range(self.items):
            self.waiting.back().allowed[chosen * self.items + item] = 0
        self.open_bin(chosen)
        return 1

    cdef int split_on_item(self) except -1 nogil:
        """On a heavy item that is in doubt, if any item still has a choice."""
        cdef int holder, item, option, chosen = -1, chosen_holder = -1
        cdef double score, best = 0
        for holder in range(self.bins):
            for option in range(self.starts[holder], self.starts[holder + 1]):
                item = self.options[option]
                if self.node.allowed[holder * self.items + item] and self.cover[item] > 1:
                    score = (self.shares[option] * (1 - self.shares[option]) + 0.05) * (self.weights[holder, item] + 1)
                    if score > best:
                        best, chosen, chosen_holder = score, item, holder
        if chosen >= 0:
            self.waiting.push_back(self.node)
            self.waiting.back().allowed[chosen_holder * self.items + chosen] = 0
            self.assign(chosen_holder, chosen)
        return 0


cdef inline double best_split(const double* front, const double* behind, int64_t room) noexcept nogil:
    """The best way to share `room` between two sets of items."""
    cdef double even = 0, odd = front[room] + behind[0]
    cdef int64_t at
    for at in range(0, room, 2):
        even = max(even, front[at] + behind[room - at])
        odd = max(odd, front[at + 1] + behind[room - at - 1])
    return max(even, odd)
