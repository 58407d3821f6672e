# Simulated annealing over the setups of items that share a machine.
#
# A lot makes the demand up to its item's next setup, and may hand part of that to the lot before it. For given setups
# the best parts are a least-cost flow of machine time between periods, in which overtime is allowed at a penalty. The
# search keeps that flow's optimal price for each period. At those prices a change of setups has a lower bound that
# refuses most moves at once; for the others, shortest paths raise the bound until it refuses the move or is exact.

from growth cimport enqueue
from libc.math cimport fabs, log, pow
from libc.stdint cimport int64_t, uint64_t
from libcpp.queue cimport priority_queue
from splitmix cimport random_below, scramble


cdef enum:
    STAGES = 64
    WINDOW = 4  # a move changes setups within this many periods
    MOVE_WORK = 40

cdef double FIRST_TEMPERATURE = 0.15, LAST_TEMPERATURE = 0.01  # as shares of what a lot typically costs

cdef struct Lot:
    bint exists
    int32_t before, after  # the item's neighbouring setups, or -1 and the number of periods
    double handed, most, rate  # machine time handed to the lot before, its limit, and the cost of a unit of it

cdef struct Period:
    double price, excess  # excess is the load less the capacity

cdef struct Label:
    int64_t search
    double distance
    int32_t origin, item  # the period and item by which the path arrives
    bint is_final


@cython.final
cdef class SetupSearch:
    """One run. All tables are items x periods."""

    cdef const double[:, ::1] unit_times, setup_times, setup_costs
    cdef double[:, ::1] due_before, unit_costs  # the latter with holding to the end, which shifts all plans alike
    cdef double[:, ::1] best
    cdef int32_t items, size
    cdef vector[Lot] lots
    cdef vector[Period] periods
    cdef vector[pair[Py_ssize_t, Lot]] old_lots
    cdef vector[pair[int32_t, Period]] old_periods
    cdef vector[Label] labels
    cdef vector[int32_t] reached
    cdef priority_queue[pair[double, int32_t]] queue
    cdef double value, best_value, penalty, typical_cost, tiny
    cdef int64_t work, searches
    cdef uint64_t random
    cdef Watch watch

    def __init__(self, demands, capacities, unit_times, setup_times, holding_costs, setup_costs, unit_costs):
        self.items, self.size = demands.shape
        self.unit_times, self.setup_times, self.setup_costs = unit_times, setup_times, setup_costs
        self.due_before = np.cumsum(np.pad(demands, ((0, 0), (1, 0))), axis=1)
        self.unit_costs = unit_costs + np.cumsum(holding_costs[:, ::-1], axis=1)[:, ::-1]
        self.best = np.zeros(demands.shape)
        self.lots.resize(demands.size)
        self.labels.resize(self.size)
        for capacity in capacities:
            self.periods.push_back(Period(0, -capacity))
        typical_time = (setup_times + demands * unit_times).mean() or 1.0
        self.typical_cost = (setup_costs + demands * holding_costs).mean() or (demands * unit_costs).mean() or 1.0
        self.penalty, self.tiny = self.typical_cost / typical_time, 1e-10 * typical_time

    cdef inline Lot* lot(self, int32_t item, int32_t period) noexcept nogil:
        return &self.lots[<Py_ssize_t>period * self.items + item]

    cdef inline Lot* edit_lot(self, int32_t item, int32_t period) except NULL nogil:
        cdef Py_ssize_t at = <Py_ssize_t>period * self.items + item
        self.old_lots.push_back(pair[Py_ssize_t, Lot](at, self.lots[at]))
        return &self.lots[at]

    cdef inline Period* edit_period(self, int32_t period) except NULL nogil:
        self.old_periods.push_back(pair[int32_t, Period](period, self.periods[period]))
        return &self.periods[period]

    cdef inline int load(self, int32_t period, double time) except -1 nogil:
        self.edit_period(period).excess += time
        self.value += time * self.periods[period].price
        return 0

    cdef inline double due(self, int32_t item, int32_t period) noexcept nogil:
        return self.due_before[item, self.lot(item, period).after] - self.due_before[item, period]

    cdef int count_lot(self, int32_t item, int32_t period, double sign) except -1 nogil:
        cdef Lot* lot = self.lot(item, period)
        cdef double amount = self.due(item, period)
        cdef double time = self.setup_times[item, period] + amount * self.unit_times[item, period]
        self.value += sign * (self.setup_costs[item, period] + amount * self.unit_costs[item, period])
        self.load(period, sign * (time - lot.handed))
        if lot.handed:
            self.value += sign * lot.handed * lot.rate
            self.load(lot.before, sign * lot.handed)
        return 0

    cdef int lay_lot(self, int32_t item, int32_t before, int32_t period, int32_t after) except -1 nogil:
        cdef Lot* lot = self.lot(item, period)
        cdef double gain, time = self.unit_times[item, period]
        lot.before, lot.after, lot.most, gain = before, after, 0, 0
        # The flow assumes that a unit takes as long in both periods, which is safe unless the earlier one is slower.
        if before >= 0 and time > 0 and self.unit_times[item, before] <= time:
            lot.most = time * self.due(item, period)
            lot.rate = (self.unit_costs[item, before] - self.unit_costs[item, period]) / time
            gain = self.periods[period].price - self.periods[before].price - lot.rate
        lot.handed = min(lot.handed, lot.most) if fabs(gain) <= 1e-12 * self.penalty else lot.most * (gain > 0)
        return self.count_lot(item, period, 1)

    cdef int lay_lots(self, int32_t item, int32_t before, int32_t period, int32_t last, int32_t after) except -1 nogil:
        # The lots from `period` to `last`, between the setups `before` and `after`.
        cdef int32_t following
        while period <= last:
            following = period + 1
            while following <= last and not self.lot(item, following).exists:
                following += 1
            if self.lot(item, period).exists:
                self.lay_lot(item, before, period, following if following <= last else after)
                before = period
            period = following
        return 0

    cdef int flip(self, int32_t item, int32_t start, int mask) except -1 nogil:
        # Open or close the setups that the mask's bits name. Returns whether every demand is still met.
        cdef int32_t end = min(start + WINDOW, self.size), first = max(start - 1, 0), last = min(end, self.size - 1)
        cdef int32_t period, before = -1, after = self.size
        cdef Lot* lot
        while first > 0 and not self.lot(item, first).exists:
            first -= 1
        while last < self.size - 1 and not self.lot(item, last).exists:
            last += 1
        if self.lot(item, first).exists:
            before = self.lot(item, first).before
        if self.lot(item, last).exists:
            after = self.lot(item, last).after
        self.work -= last - first
        for period in range(first, last + 1):
            lot = self.lot(item, period)
            if lot.exists:
                self.edit_lot(item, period)
                self.count_lot(item, period, -1)
            if start <= period < end and mask >> (period - start) & 1:
                self.edit_lot(item, period)
                lot.exists, lot.handed = not lot.exists, 0
        self.lay_lots(item, before, first, last, after)
        while first < self.size and not self.lot(item, first).exists:
            first += 1
        return before >= 0 or self.due_before[item, first] == 0

    cdef inline int relax(self, int32_t origin, int32_t item, int32_t period, double length) except -1 nogil:
        cdef Label* label = &self.labels[period]
        cdef double distance = self.labels[origin].distance + max(length, 0.0)
        if label.search != self.searches or distance < label.distance:
            label[0] = Label(self.searches, distance, origin, item, False)
            enqueue(self.queue, pair[double, int32_t](-distance, period))
        return 0

    cdef inline double room(self, Lot* lot, double direction) noexcept nogil:
        return lot.most - lot.handed if direction > 0 else lot.handed

    cdef int32_t find_path(self, int32_t source, double sign) except -1 nogil:
        # The period that best takes load from the source (sign 1) or gives it load (-1); prices move to match.
        cdef int32_t period, item, target = source
        cdef double price, distance, at_limit, length = INFINITY
        cdef Lot* lot
        self.searches += 1
        self.reached.clear()
        self.labels[source] = Label(self.searches, 0, -1, -1, False)
        enqueue(self.queue, pair[double, int32_t](0, source))
        while not self.queue.empty():
            period = self.queue.top().second
            self.queue.pop()
            price, distance = self.periods[period].price, self.labels[period].distance
            if self.labels[period].is_final or distance >= length:
                continue
            self.labels[period].is_final = True
            if sign * self.periods[period].excess < -self.tiny:
                target, length = period, distance
                continue
            self.reached.push_back(period)
            at_limit = distance + (self.penalty - price if sign > 0 else price)
            if at_limit < length:
                target, length = period, at_limit
            self.work -= self.items + 8
            for item in range(self.items):
                lot = self.lot(item, period)
                if not lot.exists:
                    continue
                if self.room(lot, sign) > self.tiny:
                    self.relax(period, item, lot.before, sign * (lot.rate + self.periods[lot.before].price - price))
                if lot.after < self.size and self.room(self.lot(item, lot.after), -sign) > self.tiny:
                    distance = self.periods[lot.after].price - price - self.lot(item, lot.after).rate
                    self.relax(period, item, lot.after, sign * distance)
        for period in self.reached:
            distance = sign * max(length - self.labels[period].distance, 0.0)
            self.edit_period(period).price += distance
            self.value += distance * self.periods[period].excess
        return target

    cdef int shift_load(self, int32_t source, int32_t target, double sign) except -1 nogil:
        cdef double amount = sign * self.periods[source].excess, direction
        cdef int32_t period
        cdef Label label
        cdef bint measuring
        if sign * self.periods[target].excess < -self.tiny:
            amount = min(amount, -sign * self.periods[target].excess)
        else:  # the target's price has reached its limit
            self.periods[target].price = self.penalty if sign > 0 else 0
        for measuring in range(1, -1, -1):
            period = target
            while period != source:
                label = self.labels[period]
                direction = sign if period < label.origin else -sign
                if measuring:
                    amount = min(amount, self.room(self.lot(label.item, max(period, label.origin)), direction))
                else:
                    self.edit_lot(label.item, max(period, label.origin)).handed += direction * amount
                period = label.origin
        self.edit_period(source).excess -= sign * amount
        self.edit_period(target).excess += sign * amount
        return 0

    cdef int settle(self, double limit) except -1 nogil:
        # Balance the periods that were edited. Returns whether the value stays within the limit.
        cdef size_t at, edited = self.old_periods.size()
        cdef int32_t source
        cdef double sign
        cdef Period* period
        for at in range(edited):
            source = self.old_periods[at].first
            period = &self.periods[source]
            while fabs(period.excess) > self.tiny and (
                period.price < self.penalty if period.excess > 0 else period.price > 0
            ):
                if self.value > limit or (limit == INFINITY and expired(&self.watch)):
                    return False
                sign = 1 if period.excess > 0 else -1
                self.shift_load(source, self.find_path(source, sign), sign)
        return self.value <= limit

    cdef int settle_all(self) except -1 nogil:
        cdef int32_t period
        for period in range(self.size):
            self.old_lots.clear()
            self.old_periods.clear()
            self.edit_period(period)
            if not self.settle(INFINITY):
                return False
        return True

    cdef int random_mask(self) noexcept nogil:
        cdef int mask = 1 + 2 * random_below(&self.random, 1 << (WINDOW - 1))
        return mask if random_below(&self.random, 2) else mask & 3

    cdef int try_move(self, double temperature) except -1 nogil:
        cdef int32_t start = random_below(&self.random, self.size)
        cdef double value = self.value
        cdef double limit = value - temperature * log((1 + random_below(&self.random, 1 << 20)) / <double>(1 << 20))
        cdef bint is_plan = True
        cdef Py_ssize_t at
        self.old_lots.clear()
        self.old_periods.clear()
        for _ in range(1 + random_below(&self.random, 2)):
            self.work -= MOVE_WORK
            is_plan = self.flip(random_below(&self.random, self.items), start, self.random_mask())
            if not is_plan or self.value > limit + 0.1 * self.typical_cost:
                break
            start = min(max(start + random_below(&self.random, 3) - 1, 0), self.size - 1)
        if is_plan and self.value <= limit and self.settle(limit):
            return True
        for at in range(<Py_ssize_t>self.old_lots.size() - 1, -1, -1):
            self.lots[self.old_lots[at].first] = self.old_lots[at].second
        for at in range(<Py_ssize_t>self.old_periods.size() - 1, -1, -1):
            self.periods[self.old_periods[at].first] = self.old_periods[at].second
        self.value = value
        return False

    cdef bint keep_if_best(self) noexcept nogil:
        # Returns whether the plan fits the capacities.
        cdef int32_t item, period
        cdef Lot* lot
        cdef double early
        for period in range(self.size):
            if self.periods[period].excess > self.tiny:
                return False
        if self.value >= self.best_value - 1e-9 * self.typical_cost:
            return True
        self.best_value = self.value
        self.work -= self.lots.size() // 4
        for period in range(self.size):
            for item in range(self.items):
                lot = self.lot(item, period)
                self.best[item, period] = self.due(item, period) if lot.exists else 0
                if lot.exists and lot.handed > self.tiny:
                    early = min(lot.handed / self.unit_times[item, period], self.best[item, period])
                    self.best[item, period] -= early
                    self.best[item, lot.before] += early
        return True

    def run(self, const uint8_t[:, ::1] setups, int64_t work, double seconds, uint64_t seed):
        """The quantities of the best plan within the capacities, or None. `setups` must meet every demand."""
        cdef int32_t item, period, stage
        cdef int64_t moves = 0
        cdef double temperature
        cdef bint has_fitted, fits
        self.watch, self.random, self.best_value = start_watch(seconds), scramble(seed), INFINITY
        with nogil:
            for item in range(self.items):
                for period in range(self.size):
                    self.lot(item, period).exists = setups[item, period]
                self.old_periods.clear()
                self.lay_lots(item, -1, 0, self.size - 1, self.size)
            for stage in range(STAGES):
                if not self.settle_all():
                    break
                temperature = FIRST_TEMPERATURE * pow(LAST_TEMPERATURE / FIRST_TEMPERATURE, stage / (STAGES - 1.0))
                self.work, has_fitted = work // STAGES, self.keep_if_best()
                while self.work > 0 and (moves % 256 or not expired(&self.watch)):
                    moves += 1
                    if self.try_move(temperature * self.typical_cost):
                        has_fitted |= self.keep_if_best()
                if not has_fitted:
                    self.penalty *= 1.5
        return np.asarray(self.best) if self.best_value < INFINITY else None
