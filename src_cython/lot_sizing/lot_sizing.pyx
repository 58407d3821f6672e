"""Wagner and Whitin's uncapacitated lot sizing, for many items in one call.

Node t is the start of period t with no stock. An arc is a lot, or a period without demand that is skipped.
"""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"
include "search.pxi"


@cython.final
cdef class LotPlanner:
    """One pricing question; an object serves one thread. An infinite setup cost forbids the setup."""

    cdef const double[:, ::1] demands, setup_costs, unit_costs, holding_costs
    cdef const uint8_t[:, ::1] paid  # setups that every plan has, and that cost a lot nothing more
    cdef Py_ssize_t item, periods
    cdef Watch watch

    cdef vector[double] lot_costs  # of the lots of one period, by the node at which they end
    cdef vector[double] after, with_lot, before
    cdef vector[int32_t] lot_end, came_from  # came_from is -1 after a skipped period
    cdef vector[uint8_t] has_produced

    cdef vector[int32_t] items
    cdef vector[double] values, quantities

    def __init__(
        self,
        const double[:, ::1] demands,
        const double[:, ::1] setup_costs,
        const double[:, ::1] unit_costs,
        const double[:, ::1] holding_costs,
        const uint8_t[:, ::1] paid,
    ):
        self.demands, self.setup_costs, self.paid = demands, setup_costs, paid
        self.unit_costs, self.holding_costs = unit_costs, holding_costs
        self.periods = demands.shape[1]
        self.lot_costs.resize(self.periods + 1)

    cdef inline double fee(self, Py_ssize_t period) noexcept nogil:
        return 0 if self.paid[self.item, period] else self.setup_costs[self.item, period]

    cdef Py_ssize_t price_lots(self, Py_ssize_t first) noexcept nogil:
        # Fills lot_costs[first + 1 : end + 1] and returns end. Longer lots lose to a second setup.
        cdef double cost = self.fee(first), rate = self.unit_costs[self.item, first], demand
        cdef Py_ssize_t period
        if cost == INFINITY:
            return first
        for period in range(first, self.periods):
            demand = self.demands[self.item, period]
            if demand * (rate - self.unit_costs[self.item, period]) > self.fee(period):
                return period
            cost += demand * rate
            self.lot_costs[period + 1] = cost if demand > 0 else INFINITY
            rate += self.holding_costs[self.item, period]
        return self.periods

    cdef int backward(self) except -1 nogil:
        # 0 if time ran out.
        cdef Py_ssize_t period, end
        cdef double value
        refill(self.after, self.periods + 1, 0)
        refill(self.with_lot, self.periods, INFINITY)
        refill(self.lot_end, self.periods, 0)
        for period in range(self.periods - 1, -1, -1):
            if period % 256 == 0 and expired(&self.watch):
                return 0
            for end in range(period + 1, self.price_lots(period) + 1):
                value = self.lot_costs[end] + self.after[end]
                if value < self.with_lot[period]:
                    self.with_lot[period], self.lot_end[period] = value, end
            self.after[period] = self.after[period + 1] if self.skips(period) else self.with_lot[period]
        return 1

    cdef inline bint skips(self, Py_ssize_t period) noexcept nogil:
        return self.demands[self.item, period] == 0 and self.after[period + 1] <= self.with_lot[period]

    cdef int forward(self) except -1 nogil:
        cdef Py_ssize_t period, end
        cdef double value
        refill(self.before, self.periods + 1, INFINITY)
        refill(self.came_from, self.periods + 1, -1)
        self.before[0] = 0
        for period in range(self.periods):
            if period % 256 == 255 and expired(&self.watch):
                return 0
            if self.demands[self.item, period] == 0:
                self.before[period + 1] = self.before[period]
            for end in range(period + 1, self.price_lots(period) + 1):
                value = self.before[period] + self.lot_costs[end]
                if value < self.before[end]:
                    self.before[end], self.came_from[end] = value, period
        return 1

    cdef void produce(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t period
        for period in range(first, end):
            self.quantities[self.quantities.size() - self.periods + first] += self.demands[self.item, period]
        self.has_produced[first] = True

    cdef int emit(self, Py_ssize_t lot, double value) except -1 nogil:
        # The best plan with a lot in this period, or the best of all for -1.
        cdef Py_ssize_t period = lot
        self.items.push_back(self.item)
        self.values.push_back(value)
        self.quantities.resize(self.quantities.size() + self.periods)
        while period > 0:
            if self.came_from[period] < 0:
                period -= 1
            else:
                self.produce(self.came_from[period], period)
                period = self.came_from[period]
        period = max(lot, 0)
        while period < self.periods:
            if period != lot and self.skips(period):
                period += 1
            else:
                self.produce(period, self.lot_end[period])
                period = self.lot_end[period]
        return 0

    cdef int add_alternatives(self, size_t count, double base, double threshold) except -1 nogil:
        # The best plans that each produce in a period in which no earlier one does.
        cdef vector[pair[double, Py_ssize_t]] proposals
        cdef Py_ssize_t period
        cdef size_t at, last = self.items.size() + count
        cdef double value
        for period in range(self.periods):
            value = base + self.before[period] + self.with_lot[period]
            if value < threshold:
                proposals.push_back(pair[double, Py_ssize_t](value, period))
        sort(proposals.begin(), proposals.end())
        for at in range(proposals.size()):
            if self.items.size() < last and not self.has_produced[proposals[at].second]:
                self.emit(proposals[at].second, proposals[at].first)
        return 0

    def solve(self, size_t count, const double[::1] thresholds, double seconds):
        """The item, value and quantities of each plan, and each item's least value (-inf if time ran out)."""
        least = np.full(self.demands.shape[0], -np.inf)
        cdef double[::1] bounds = least
        cdef Py_ssize_t item, period
        cdef double base
        with nogil:
            self.watch = start_watch(seconds)
            for item in range(self.demands.shape[0]):
                self.item, base = item, 0
                if not self.backward():
                    break
                for period in range(self.periods):
                    if self.paid[item, period]:
                        base += self.setup_costs[item, period]
                bounds[item] = base + self.after[0]
                if bounds[item] < thresholds[item]:
                    refill(self.has_produced, self.periods, False)
                    self.emit(-1, bounds[item])
                    if count > 1 and self.forward():
                        self.add_alternatives(count - 1, base, thresholds[item])
        quantities = float_array(self.quantities).reshape(self.items.size(), self.periods)
        return index_array(self.items), float_array(self.values), quantities, least
