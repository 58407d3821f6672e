# Set partitioning by depth-first search over an LP's reduced costs.
#
# A solution costs the LP's value and at least its columns' reduced costs, so these must sum to less than the gap. Few
# routes of a pool fit together, and the lists of those that still do shrink so fast that no further LP is needed.

@cython.final
cdef class Cover:
    cdef const int64_t[::1] starts, rows, kinds
    cdef const double[::1] reduced_costs, costs
    cdef vector[int64_t] free  # vehicles of each kind
    cdef vector[uint64_t] masks  # the rows of each column
    cdef vector[double] shares, least_share  # a column's reduced cost for each of its rows, and each row's least
    cdef vector[int] alive  # a stack of lists: at each depth the columns that still fit, by rising reduced cost
    cdef vector[int] counts
    cdef vector[char] covered
    cdef vector[int64_t] chosen, best
    cdef int row_count, words, fewest, most, used
    cdef double gap
    cdef int64_t work_left, nodes
    cdef Watch watch

    cdef inline bint overlap(self, int one, int other) noexcept nogil:
        cdef uint64_t common = 0
        cdef int k
        for k in range(self.words):
            common |= self.masks[one * self.words + k] & self.masks[other * self.words + k]
        return common != 0

    cdef inline void choose(self, int column, int sign) noexcept nogil:
        cdef int64_t k
        for k in range(self.starts[column], self.starts[column + 1]):
            self.covered[self.rows[k]] = sign > 0
        if self.kinds[column] >= 0:
            self.free[self.kinds[column]] -= sign
            self.used += sign

    cdef int scarcest_row(self, size_t first, double spent) noexcept nogil:
        # The open row with the fewest columns from `alive[first]` on, or -1 if the open rows cannot be paid for.
        cdef int* counts = self.counts.data()
        cdef double* least_share = self.least_share.data()
        cdef int row, column, best = -1
        cdef int64_t k
        cdef size_t position
        for row in range(self.row_count):
            counts[row], least_share[row] = 0, INFINITY
        for position in range(first, self.alive.size()):
            column = self.alive[position]
            self.work_left -= self.starts[column + 1] - self.starts[column]
            for k in range(self.starts[column], self.starts[column + 1]):
                counts[self.rows[k]] += 1
                least_share[self.rows[k]] = min(least_share[self.rows[k]], self.shares[column])
        self.work_left -= self.row_count
        for row in range(self.row_count):
            if not self.covered[row]:
                spent += least_share[row]
                if best < 0 or counts[row] < counts[best]:
                    best = row
        return best if spent < self.gap else -1

    cdef int search(self, size_t first, int open_rows, double spent, double excess) except -1 nogil:
        # `spent` sums the reduced costs of the chosen columns, and `excess` their costs less the LP's value.
        cdef size_t position, later, last = self.alive.size()
        cdef int row, column, other
        cdef double total
        if not open_rows:
            if excess < self.gap and self.used >= self.fewest:
                self.gap = excess
                copy_into(self.best, self.chosen)
            return 0
        self.nodes += 1
        if self.nodes % 256 == 0 and expired(&self.watch):
            self.work_left = 0
        row = self.scarcest_row(first, spent)
        if row < 0:
            return 0
        for position in range(first, last):
            column = self.alive[position]
            total = spent + self.reduced_costs[column]
            if total >= self.gap or self.work_left <= 0:
                break
            if not (self.masks[column * self.words + (row >> 6)] >> (row & 63)) & 1:
                continue
            if self.kinds[column] >= 0 and (self.used == self.most or not self.free[self.kinds[column]]):
                continue
            self.work_left -= last - first
            for later in range(first, last):
                other = self.alive[later]
                if total + self.reduced_costs[other] >= self.gap:
                    break
                if not self.overlap(column, other):
                    self.alive.push_back(other)
            self.choose(column, 1)
            self.chosen.push_back(column)
            self.search(
                last, open_rows - (self.starts[column + 1] - self.starts[column]), total, excess + self.costs[column]
            )
            self.chosen.pop_back()
            self.choose(column, -1)
            self.alive.resize(last)
        return 0


def cheapest_cover(problem, starts, rows, kinds, costs, reduced_costs, double lp_value, double cutoff, int64_t work,
                   double seconds):
    """Columns that hold each customer's row once, fit the fleet, and cost less than `cutoff`; none if none were found.

    Columns come by rising reduced cost, none negative; one of kind -1 takes no vehicle. Ever longer prefixes of them
    are searched in full, until `work` steps are used up.
    """
    cdef Cover cover = Cover()
    cdef int column, size = 2 * problem.customers, count = len(costs)
    cdef int64_t k
    cover.starts, cover.rows, cover.kinds, cover.costs, cover.reduced_costs = starts, rows, kinds, costs, reduced_costs
    cover.row_count, cover.fewest, cover.most = problem.customers, problem.fewest, problem.most
    cover.free, cover.shares = [kind.count for kind in problem.kinds], reduced_costs / np.diff(starts)
    cover.words, cover.gap, cover.work_left = (cover.row_count + 63) // 64, cutoff - lp_value, work
    cover.watch = start_watch(seconds)
    cover.masks.resize(<size_t>count * cover.words)
    cover.counts.resize(cover.row_count)
    cover.covered.resize(cover.row_count)
    cover.least_share.resize(cover.row_count)
    with nogil:
        for column in range(count):
            for k in range(cover.starts[column], cover.starts[column + 1]):
                cover.masks[column * cover.words + (cover.rows[k] >> 6)] |= (<uint64_t>1) << (cover.rows[k] & 63)
        while <int>cover.alive.size() < count and cover.work_left > 0:
            for column in range(<int>cover.alive.size(), min(size, count)):
                cover.alive.push_back(column)
            cover.search(0, cover.row_count, 0, -lp_value)
            size += size // 2
    return offset_array(cover.best)
