"""Zangwill's dynamic program for uncapacitated lot sizing in series, for many items in one call.

Some best flow is a tree, in which each lot serves a run of consecutive demands. Runs are indexed by the D periods that
have a demand, so an item takes O(echelons x periods x D^3) steps, and O(periods x D) with one echelon.
"""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"


cdef struct Lot:
    # The demands first..last, in stock after an echelon in a period.
    int32_t echelon
    int32_t period
    int32_t first
    int32_t last


cdef inline int64_t triangle(int64_t side) noexcept nogil:
    return side * (side + 1) // 2


@cython.final
cdef class EchelonPlanner:
    """An object serves one thread. An infinite setup cost forbids the setup."""

    cdef const double[:, ::1] demands
    cdef const double[:, :, ::1] unit_costs, holding_costs, setup_costs
    cdef const uint8_t[:, :, ::1] paid  # setups that every plan has, and that cost a lot nothing more
    cdef double weight
    cdef int32_t echelons, periods
    cdef Watch watch

    cdef Py_ssize_t item, asked  # the item's row in the data, and in the question
    cdef int32_t size  # D
    cdef vector[int32_t] upcoming  # for each period, the first demand that is not past
    cdef vector[double] sizes, totals  # of each demand, and of those before it
    cdef vector[int64_t] layers  # where each period starts in an echelon's part of `onward`
    cdef vector[double] onward  # the least cost of a Lot from there on, for all echelons but the last
    cdef vector[double] delivery  # the same for the last echelon, whose lots start at the upcoming demand
    # Over (period, first demand that the first echelon has yet to make):
    cdef vector[double] after, before
    cdef vector[int32_t] going_to, came_from
    cdef vector[Lot] open_lots
    cdef vector[double] unit_prices
    cdef vector[uint8_t] has_produced

    cdef vector[int32_t] items
    cdef vector[double] values, flow_costs
    cdef vector[uint8_t] setups

    def __init__(
        self, const double[:, ::1] demands, const double[:, :, ::1] unit_costs, const double[:, :, ::1] holding_costs
    ):
        self.demands, self.unit_costs, self.holding_costs = demands, unit_costs, holding_costs
        self.echelons, self.periods = unit_costs.shape[1], unit_costs.shape[2]

    cdef int index_demands(self) except -1 nogil:
        cdef int32_t period
        self.upcoming.clear()
        self.sizes.clear()
        refill(self.totals, 1, 0)
        for period in range(self.periods):
            self.upcoming.push_back(self.sizes.size())
            if self.demands[self.item, period] > 0:
                self.sizes.push_back(self.demands[self.item, period])
                self.totals.push_back(self.totals.back() + self.sizes.back())
        self.size = self.sizes.size()
        self.upcoming.push_back(self.size)
        refill(self.layers, 1, 0)
        for period in range(self.periods):
            self.layers.push_back(self.layers.back() + triangle(self.size - self.upcoming[period]))
        return 0

    cdef inline int64_t cell(self, int32_t period, int32_t first) noexcept nogil:
        return <int64_t>period * (self.size + 1) + first

    cdef inline double* runs(self, int32_t echelon, int32_t period, int32_t first) noexcept nogil:
        # The onward costs of the lots that start at `first`, by `last - first`.
        if echelon == self.echelons - 1:
            return &self.delivery[self.cell(period, first)]
        return &self.onward[echelon * self.layers.back() + self.layers[period] + triangle(self.size - 1 - first)]

    cdef inline bint can_make(self, int32_t echelon, int32_t period, int32_t first) noexcept nogil:
        return self.setup_costs[self.asked, echelon, period] < INFINITY and (
            echelon < self.echelons - 1 or first == self.upcoming[period]
        )

    cdef inline double make(self, int32_t echelon, int32_t period, int32_t first, int32_t last) noexcept nogil:
        cdef double fee = 0 if self.paid[self.asked, echelon, period] else self.setup_costs[self.asked, echelon, period]
        cdef double rate = self.weight * self.unit_costs[self.item, echelon, period]
        cdef double amount = self.totals[last + 1] - self.totals[first]
        return fee + rate * amount + self.runs(echelon, period, first)[last - first]

    cdef inline double hold(self, int32_t echelon, int32_t period, int32_t first, int32_t last) noexcept nogil:
        if first > last:
            return 0
        if first < self.upcoming[period + 1]:
            return INFINITY
        cdef double rate = self.weight * self.holding_costs[self.item, echelon, period]
        cdef double amount = self.totals[last + 1] - self.totals[first]
        return rate * amount + self.runs(echelon, period + 1, first)[last - first]

    cdef int price_deliveries(self) except -1 nogil:
        cdef vector[double] carried
        cdef int32_t period, last
        cdef double total, rate
        carried.resize(self.size)
        self.delivery.resize(self.cell(self.periods, 0))
        for period in range(self.periods - 1, -1, -1):
            total, rate = 0, self.weight * self.holding_costs[self.item, self.echelons - 1, period]
            for last in range(self.upcoming[period], self.size):
                if last >= self.upcoming[period + 1]:
                    carried[last] += rate
                total += carried[last] * self.sizes[last]
                self.delivery[self.cell(period, last)] = total
        return 0

    cdef int price_stocks(self, int32_t echelon) except -1 nogil:
        # A lot hands its first demands, if any, to the next echelon, and holds the rest. 0 if time ran out.
        cdef vector[double] held
        cdef int32_t period, first, cut, last, upcoming
        cdef double made, value
        cdef double* row
        cdef double* rest
        held.resize(triangle(self.size) + 1)
        for period in range(self.periods - 1, -1, -1):
            upcoming = self.upcoming[period]
            for first in range(self.size - 1, upcoming - 1, -1):
                if (self.size - first) % 32 == 0 and expired(&self.watch):
                    return 0
                row, rest = self.runs(echelon, period, first), &held[triangle(self.size - 1 - first)]
                for last in range(first, self.size):
                    rest[last - first] = self.hold(echelon, period, first, last)
                    row[last - first] = rest[last - first]
                if not self.can_make(echelon + 1, period, first):
                    continue
                for cut in range(first, self.size):
                    made = self.make(echelon + 1, period, first, cut)
                    row[0] = min(row[0], made)
                    row += 1
                    rest = &held[triangle(self.size - 2 - cut)]
                    for last in range(self.size - 1 - cut):
                        value = made + rest[last]
                        row[last] = value if value < row[last] else row[last]
        return not expired(&self.watch)

    cdef int backward(self) except -1 nogil:
        cdef int32_t echelon, period, first, last
        cdef int64_t here
        cdef double value
        self.index_demands()
        self.price_deliveries()
        self.onward.resize((self.echelons - 1) * self.layers.back())
        for echelon in range(self.echelons - 2, -1, -1):
            if not self.price_stocks(echelon):
                return 0
        refill(self.after, self.cell(self.periods + 1, 0), INFINITY)
        self.going_to.resize(self.after.size())
        self.after[self.cell(self.periods, self.size)] = 0
        for period in range(self.periods - 1, -1, -1):
            if period % 128 == 0 and expired(&self.watch):
                return 0
            for first in range(self.upcoming[period], self.size + 1):
                here = self.cell(period, first)
                self.after[here], self.going_to[here] = self.after[self.cell(period + 1, first)], first
                for last in range(first, self.size if self.can_make(0, period, first) else 0):
                    value = self.make(0, period, first, last) + self.after[self.cell(period + 1, last + 1)]
                    if value < self.after[here]:
                        self.after[here], self.going_to[here] = value, last + 1
        return 1

    cdef int mark(self, int32_t period, int32_t first, int32_t end) except -1 nogil:
        # Sets the setups of the first echelon's lot for demands first..end-1, and of the lots made from it.
        cdef Lot lot
        cdef int32_t cut, best_cut
        cdef double value, least
        if first == end:
            return 0
        self.has_produced[period] = True
        self.open_lots.push_back(Lot(0, period, first, end - 1))
        while not self.open_lots.empty():
            lot = self.open_lots.back()
            self.open_lots.pop_back()
            self.setups[self.setups.size() - <int64_t>(self.echelons - lot.echelon) * self.periods + lot.period] = True
            while lot.echelon < self.echelons - 1 and lot.first <= lot.last:
                least, best_cut = self.hold(lot.echelon, lot.period, lot.first, lot.last), -1
                end = lot.last + 1 if self.can_make(lot.echelon + 1, lot.period, lot.first) else 0
                for cut in range(lot.first, end):
                    value = self.make(lot.echelon + 1, lot.period, lot.first, cut)
                    value += self.hold(lot.echelon, lot.period, cut + 1, lot.last)
                    if value < least:
                        least, best_cut = value, cut
                if best_cut >= 0:
                    self.open_lots.push_back(Lot(lot.echelon + 1, lot.period, lot.first, best_cut))
                    lot.first = best_cut + 1
                lot.period += 1
        return 0

    cdef double route(self, const uint8_t* setups, uint8_t* makes) except? -1 nogil:
        # The least unit and holding cost under these setups. `makes`, if given, gets the ones that are worth using.
        cdef int32_t period, echelon
        cdef int64_t at
        cdef double total = 0, price
        refill(self.unit_prices, self.echelons, INFINITY)
        for period in range(self.periods):
            price = 0
            for echelon in range(self.echelons):
                at = <int64_t>echelon * self.periods + period
                price += self.unit_costs[self.item, echelon, period]
                if not setups[at] or price > self.unit_prices[echelon]:
                    price = self.unit_prices[echelon]
                elif makes:
                    makes[at] = True
                self.unit_prices[echelon] = price + self.holding_costs[self.item, echelon, period]
            if self.demands[self.item, period] > 0:
                total += self.demands[self.item, period] * price
        return total

    cdef int emit(self, int32_t lot_period, int32_t lot_first, int32_t lot_end) except -1 nogil:
        # The best plan whose first echelon makes the demands lot_first..lot_end-1 in this period.
        cdef int32_t period, echelon, first = lot_first, end = lot_end
        cdef size_t start = self.setups.size(), at = start
        cdef double value = 0
        self.setups.resize(start + <int64_t>self.echelons * self.periods)
        for period in range(lot_period, 0, -1):
            self.mark(period - 1, self.came_from[self.cell(period, first)], first)
            first = self.came_from[self.cell(period, first)]
        self.mark(lot_period, lot_first, lot_end)
        for period in range(lot_period + 1, self.periods):
            self.mark(period, end, self.going_to[self.cell(period, end)])
            end = self.going_to[self.cell(period, end)]
        for echelon in range(self.echelons):
            for period in range(self.periods):
                self.setups[at] |= self.paid[self.asked, echelon, period]
                if self.setups[at]:
                    value += self.setup_costs[self.asked, echelon, period]
                at += 1
        self.flow_costs.push_back(self.route(&self.setups[start], NULL))
        self.values.push_back(value + self.weight * self.flow_costs.back())
        self.items.push_back(self.item)
        return 0

    cdef int add_alternatives(self, size_t count, double limit) except -1 nogil:
        # The best plans that each have a first-echelon setup that no earlier one has.
        cdef vector[pair[double, int32_t]] proposals
        cdef vector[pair[int32_t, int32_t]] lots
        cdef int32_t period, first, last
        cdef int64_t there
        cdef size_t at, full = self.items.size() + count
        cdef double value, least
        refill(self.before, self.after.size(), INFINITY)
        self.came_from.resize(self.after.size())
        self.before[0] = 0
        lots.resize(self.periods)
        for period in range(self.periods):
            if period % 128 == 127 and expired(&self.watch):
                return 0
            least = limit
            for first in range(self.upcoming[period], self.size + 1):
                there = self.cell(period + 1, first)
                if self.before[self.cell(period, first)] <= self.before[there]:
                    self.before[there], self.came_from[there] = self.before[self.cell(period, first)], first
                for last in range(first, self.size if self.can_make(0, period, first) else 0):
                    there = self.cell(period + 1, last + 1)
                    value = self.before[self.cell(period, first)] + self.make(0, period, first, last)
                    if value < self.before[there]:
                        self.before[there], self.came_from[there] = value, first
                    if value + self.after[there] < least:
                        least, lots[period] = value + self.after[there], pair[int32_t, int32_t](first, last + 1)
            if least < limit and not self.paid[self.asked, 0, period]:
                proposals.push_back(pair[double, int32_t](least, period))
        sort(proposals.begin(), proposals.end())
        for at in range(proposals.size()):
            period = proposals[at].second
            if self.items.size() < full and not self.has_produced[period]:
                self.emit(period, lots[period].first, lots[period].second)
        return 0

    def solve(
        self,
        const int64_t[::1] items,
        const double[:, :, ::1] setup_costs,
        const uint8_t[:, :, ::1] paid,
        double cost_weight,
        size_t count,
        const double[::1] thresholds,
        double seconds,
    ):
        """The item, value, flow cost and setups of each plan, and each item's least value (-inf if time ran out)."""
        least = np.full(items.shape[0], -np.inf)
        cdef double[::1] bounds = least
        cdef Py_ssize_t asked, echelon, period
        cdef double base
        self.setup_costs, self.paid, self.weight = setup_costs, paid, cost_weight
        with nogil:
            self.watch = start_watch(seconds)
            for asked in range(items.shape[0]):
                self.asked, self.item, base = asked, items[asked], 0
                if not self.backward():
                    break
                for echelon in range(self.echelons):
                    for period in range(self.periods):
                        if paid[asked, echelon, period]:
                            base += setup_costs[asked, echelon, period]
                bounds[asked] = base + self.after[0]
                if bounds[asked] < thresholds[asked]:
                    refill(self.has_produced, self.periods, False)
                    self.emit(0, 0, self.going_to[0])
                    if count > 1:
                        self.add_alternatives(count - 1, thresholds[asked] - base)
        setups = flag_array(self.setups).reshape(self.items.size(), self.echelons, self.periods)
        return index_array(self.items), float_array(self.values), float_array(self.flow_costs), setups, least

    def quantities(self, Py_ssize_t item, const uint8_t[:, ::1] setups):
        """What each echelon makes in each period in a cheapest flow under these setups; None if there is no flow."""
        made = np.zeros((self.echelons, self.periods))
        cdef double[:, ::1] amounts = made
        cdef uint8_t[:, ::1] makes = np.zeros((self.echelons, self.periods), np.uint8)
        cdef Py_ssize_t echelon, period
        cdef double needed
        self.item = item
        if self.route(&setups[0, 0], &makes[0, 0]) == INFINITY:
            return None
        for echelon in range(self.echelons - 1, -1, -1):
            needed = 0
            for period in range(self.periods - 1, -1, -1):
                needed += self.demands[item, period] if echelon == self.echelons - 1 else amounts[echelon + 1, period]
                if makes[echelon, period]:
                    amounts[echelon, period], needed = needed, 0
        return made
