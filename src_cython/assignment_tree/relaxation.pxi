# A node of the search, and its Lagrangian relaxation: a knapsack for each bin, with prices on the items.
#
# One more knapsack picks the bins that stay closed, since the open ones must have room for all items together.

cdef int64_t CLOSING_WIDTH = 2048  # that knapsack counts room in larger units if it would be wider


cdef struct Subtree:
    vector[int32_t] pairs  # while the node waits: its options, as bin * items + item
    vector[int32_t] holders  # -1 while an item is free
    vector[int64_t] room
    vector[double] unpaid  # a bin's opening cost, until it is open
    double paid, paid_size  # the costs that are settled, and the sum of their sizes
    vector[double] duals


@cython.final
cdef class Relaxation:
    cdef Subtree node
    cdef vector[Option] options  # the node's, bin by bin; only those of free items, once it is propagated
    cdef Packer packer
    cdef int bins, items
    cdef double rounding
    cdef vector[int32_t] free_items, starts, counts, cover, takers
    cdef vector[int32_t] taken  # the options in the knapsacks of the open bins
    cdef vector[int32_t] taken_starts, packed
    cdef vector[char] opens
    cdef vector[int64_t] lightest, usable  # each item's least weight, and the room that each bin's options can fill
    cdef int64_t spare_room, room_unit
    cdef vector[double] net_costs  # of opening each bin, after its knapsack's profit
    cdef vector[double] opening_losses, closing_losses, forcing, leaving, all_leaving

    def __init__(self, int bins, int items, int64_t most_capacity):
        self.bins, self.items, self.rounding = bins, items, (items + bins + 8) * DBL_EPSILON
        self.packer = Packer(max(bins, items), max(most_capacity, CLOSING_WIDTH))
        self.opens.resize(bins)
        self.net_costs.resize(bins)
        self.taken_starts.resize(bins + 1)
        self.cover.resize(items)
        self.takers.resize(items)

    cdef void open_bin(self, int holder) noexcept nogil:
        self.node.paid += self.node.unpaid[holder]
        self.node.paid_size += self.node.unpaid[holder]
        self.node.unpaid[holder] = 0

    cdef void assign(self, const Option* option) noexcept nogil:
        self.node.holders[option.item] = option.holder
        self.node.room[option.holder] -= option.weight
        self.node.paid += option.cost
        self.node.paid_size += fabs(option.cost)
        self.open_bin(option.holder)

    cdef int propagate(self) except -1 nogil:
        """Drop the options that no longer fit, and place the items that have one left. 0 if no assignment is left."""
        cdef Subtree* node = &self.node
        cdef Option* option
        cdef int item, at, kept
        cdef bint changed = True
        while changed:
            changed, kept = False, 0
            refill(self.counts, self.items, 0)
            self.packer.work += 8 * self.options.size() + 2 * self.items
            for at in range(<int>self.options.size()):
                option = &self.options[at]
                if node.holders[option.item] < 0 and option.weight <= node.room[option.holder]:
                    self.counts[option.item] += 1
                    self.options[kept], kept = option[0], kept + 1
            self.options.resize(kept)
            self.free_items.clear()
            for item in range(self.items):
                if node.holders[item] < 0:
                    if self.counts[item] == 0:
                        return 0
                    self.free_items.push_back(item)
            for at in range(kept):
                option = &self.options[at]
                if self.counts[option.item] == 1:
                    if option.weight > node.room[option.holder]:
                        return 0
                    self.assign(option)
                    changed = True
        return self.measure_room()

    cdef int measure_room(self) except -1 nogil:
        cdef Option* option
        cdef int at, holder, item
        refill(self.starts, self.bins + 1, 0)
        refill(self.usable, self.bins, 0)
        refill(self.lightest, self.items, BANNED)
        for at in range(<int>self.options.size()):
            option = &self.options[at]
            self.starts[option.holder + 1] += 1
            self.usable[option.holder] += option.weight
            self.lightest[option.item] = min(self.lightest[option.item], option.weight)
        self.spare_room = 0
        for holder in range(self.bins):
            self.starts[holder + 1] += self.starts[holder]
            self.usable[holder] = min(self.usable[holder], self.node.room[holder])
            self.spare_room += self.usable[holder]
        for item in self.free_items:
            self.spare_room -= self.lightest[item]
        self.room_unit = self.spare_room // CLOSING_WIDTH + 1
        return self.spare_room >= 0

    cdef inline bint is_undecided(self, int holder) noexcept nogil:
        return self.node.unpaid[holder] > 0 and self.starts[holder] < self.starts[holder + 1]

    cdef inline double pack_bin(self, int holder, const double* duals) noexcept nogil:
        cdef const Option* options = self.options.data()
        cdef int at
        self.packer.count = 0
        for at in range(self.starts[holder], self.starts[holder + 1]):
            self.packer.offer(at, duals[options[at].item] - options[at].cost, options[at].weight)
        self.packer.work += 3 * (self.starts[holder + 1] - self.starts[holder]) + 20
        return self.packer.pack(self.usable[holder])

    cdef void choose_closed_bins(self) noexcept nogil:
        cdef int holder, at
        self.packer.count = 0
        for holder in range(self.bins):
            self.opens[holder] = self.starts[holder] < self.starts[holder + 1]
            if self.opens[holder] and self.usable[holder] <= self.spare_room:
                self.packer.offer(holder, self.net_costs[holder], self.usable[holder] // self.room_unit)
        self.packer.pack(self.spare_room // self.room_unit)
        for at in range(self.packer.count):
            self.opens[self.packer.candidates[at].name] = not self.packer.candidates[at].taken

    cdef double bound(self, const double* duals) except? -1 nogil:
        """The Lagrangian bound, less what rounding may have added to it. Counts each item's takers."""
        cdef int holder, item, at
        cdef double profit, total = self.node.paid, size = self.node.paid_size
        for item in self.free_items:
            self.cover[item] = 0
            total += duals[item]
            size += fabs(duals[item])
        self.packed.clear()
        for holder in range(self.bins):
            profit = self.pack_bin(holder, duals)
            self.net_costs[holder] = self.node.unpaid[holder] - profit
            size += profit + self.is_undecided(holder) * self.node.unpaid[holder]
            for at in range(self.packer.count):
                if self.packer.candidates[at].taken:
                    self.packed.push_back(self.packer.candidates[at].name)
            self.taken_starts[holder + 1] = self.packed.size()
        self.choose_closed_bins()
        self.taken.clear()
        for holder in range(self.bins):
            if self.opens[holder]:
                total += self.net_costs[holder]
                for at in range(self.taken_starts[holder], self.taken_starts[holder + 1]):
                    self.taken.push_back(self.packed[at])
                    item = self.options[self.packed[at]].item
                    self.cover[item] += 1
                    self.takers[item] = self.packed[at]
        return total - self.rounding * size

    cdef bint covers_all(self) noexcept nogil:
        cdef int item
        for item in self.free_items:
            if self.cover[item] != 1:
                return False
        return True

    cdef int find_option_losses(self, int holder) except -1 nogil:
        """What the bin's best profit loses if an option is forced in (`forcing`), or left out (`leaving`)."""
        cdef int64_t capacity = self.usable[holder]
        cdef Option* option
        cdef Candidate* candidate
        cdef int at
        self.net_costs[holder] = self.node.unpaid[holder] - self.pack_bin(holder, self.node.duals.data())
        cdef const double* profits = self.packer.find_losses(capacity)
        for at in range(self.starts[holder], self.starts[holder + 1]):
            option = &self.options[at]
            self.forcing[at] = profits[capacity] - profits[capacity - option.weight]
            self.forcing[at] += option.cost - self.node.duals[option.item]
        for at in range(self.packer.count):
            candidate = &self.packer.candidates[at]
            self.forcing[candidate.name] = 0 if candidate.taken else candidate.loss
            if candidate.taken and self.node.unpaid[holder] == 0:  # an undecided bin might close, and lose less
                self.leaving[candidate.name] = candidate.loss
                self.all_leaving[self.options[candidate.name].item] += candidate.loss
        return 0

    cdef int find_bin_losses(self) except -1 nogil:
        """What the bound gains at least if a bin must open, or must stay closed."""
        cdef Candidate* candidate
        cdef int holder, at
        refill(self.opening_losses, self.bins, 0)
        refill(self.closing_losses, self.bins, INFINITY)
        self.choose_closed_bins()
        cdef int64_t left, capacity = self.spare_room // self.room_unit
        cdef const double* savings = self.packer.find_losses(capacity) if self.packer.count else NULL
        for holder in range(self.bins):
            if self.usable[holder] <= self.spare_room:
                left = capacity - self.usable[holder] // self.room_unit
                self.closing_losses[holder] = savings[capacity] - savings[left] if savings else 0
                self.closing_losses[holder] -= self.net_costs[holder]
        for at in range(self.packer.count):
            candidate = &self.packer.candidates[at]
            self.opening_losses[candidate.name] = candidate.loss if candidate.taken else 0
            self.closing_losses[candidate.name] = 0 if candidate.taken else candidate.loss
        return 0

    cdef int fix(self, double gap) except -1 nogil:
        """Ban the options, and open the bins, whose contrary would add the whole gap to the bound at the node's duals.

        `counts` gets the options that each item has left.
        """
        cdef int holder, at
        cdef Option* option
        cdef double loss
        self.forcing.resize(self.options.size())
        refill(self.leaving, self.options.size(), 0)
        refill(self.all_leaving, self.items, 0)
        for holder in range(self.bins):
            self.find_option_losses(holder)
        self.find_bin_losses()
        for at in range(<int>self.options.size()):
            option = &self.options[at]
            loss = self.opening_losses[option.holder] + self.forcing[at]
            if (loss + (self.all_leaving[option.item] - self.leaving[at])) * (1 - self.rounding) >= gap:
                option.weight = BANNED
                self.counts[option.item] -= 1
        for holder in range(self.bins):
            if self.is_undecided(holder) and self.closing_losses[holder] * (1 - self.rounding) >= gap:
                self.open_bin(holder)
        return 0
