# Every way to fill a bin whose reduced cost is below a gap. With them an assignment is a set partitioning problem,
# which has a row for each item and then one for each bin.

cdef enum:
    ROW_WORDS = 4  # so items and bins together are at most 256


cdef struct Filling:
    double cost  # reduced, so that each bin's best has 0
    int holder
    uint64_t rows[ROW_WORDS]


cdef inline bint covers(const Filling* filling, int row) noexcept nogil:
    return (filling.rows[row >> 6] >> (row & 63)) & 1


@cython.final
cdef class Fillings:
    cdef const double[:, ::1] costs
    cdef const int64_t[:, ::1] weights
    cdef const int64_t[::1] capacities
    cdef const double[::1] opening, duals
    cdef int bins, items
    cdef vector[Filling] found
    cdef vector[double] table  # the best profit of the items from each on, for each room
    cdef vector[double] best_profits
    cdef double base  # an assignment costs at least this and the costs of its fillings
    cdef double gap
    cdef size_t most
    cdef Filling current
    cdef int64_t work

    def __init__(self, costs, weights, capacities, opening, duals):
        cdef int holder, item
        cdef double size = 0
        self.costs, self.weights, self.capacities = costs, weights, capacities
        self.opening, self.duals = opening, duals
        self.bins, self.items = costs.shape
        for item in range(self.items):
            self.base += self.duals[item]
            size += fabs(self.duals[item])
        for holder in range(self.bins):
            self.fill_table(holder)
            self.best_profits.push_back(max(0.0, self.table[self.capacities[holder]] - self.opening[holder]))
            self.base -= self.best_profits[holder]
            size += 2 * self.table[self.capacities[holder]]
        self.base -= (self.items + self.bins) * DBL_EPSILON * size

    cdef int fill_table(self, int holder) except -1 nogil:
        cdef int64_t room, weight, width = self.capacities[holder] + 1
        cdef int item
        cdef double profit
        cdef double* row
        refill(self.table, (self.items + 1) * width, 0)
        for item in range(self.items - 1, -1, -1):
            row, weight = &self.table[item * width], self.weights[holder, item]
            profit = self.duals[item] - self.costs[holder, item]
            memcpy(row, row + width, width * sizeof(double))
            if profit > 0:
                for room in range(weight, width):
                    row[room] = max(row[room], row[width + room - weight] + profit)
        self.work += self.items * width
        return 0

    cdef int enumerate(self, double gap, size_t most) except -1 nogil:
        """0 if there are more than `most`."""
        cdef int holder
        self.found.clear()
        self.gap, self.most = gap * (1 + (self.items + self.bins) * DBL_EPSILON), most
        for holder in range(self.bins):
            self.fill_table(holder)
            memset(&self.current, 0, sizeof(Filling))
            self.current.holder, self.current.cost = holder, self.best_profits[holder]
            self.flip(self.items + holder)
            if self.current.cost < self.gap:
                self.found.push_back(self.current)
            if not self.extend(0, self.capacities[holder], self.best_profits[holder] + self.opening[holder]):
                return 0
        return 1

    cdef inline void flip(self, int row) noexcept nogil:
        self.current.rows[row >> 6] ^= (<uint64_t>1) << (row & 63)

    cdef int extend(self, int first, int64_t room, double cost) except -1 nogil:
        """Add items from `first` on to the current filling."""
        cdef int item, holder = self.current.holder
        cdef int64_t left, width = self.capacities[holder] + 1
        cdef double extended
        for item in range(first, self.items):
            if cost - self.table[item * width + room] >= self.gap:
                break
            self.work += 4
            left, extended = room - self.weights[holder, item], cost + (self.costs[holder, item] - self.duals[item])
            if left < 0 or extended - self.table[(item + 1) * width + left] >= self.gap:
                continue
            self.flip(item)
            if extended < self.gap:
                self.current.cost = extended
                self.found.push_back(self.current)
            if self.found.size() > self.most or not self.extend(item + 1, left, extended):
                return 0
            self.flip(item)
        return 1
