# One item's plans at given prices of machine time, by Wagner and Whitin's recursion. No term is negative, so the
# rounding error of a plan's value is a small share of that value.

cdef enum:
    FREE, ON, OFF  # what a node has decided about a setup

cdef enum:
    SETUP = 1  # the marks of a plan's periods; a setup that is forced on need not start a lot
    LOT = 2


@cython.final
cdef class ItemPlans:
    """Tables are items x periods. Boundary t is the start of period t with no stock."""

    cdef const double[:, ::1] demands, unit_times, setup_times, holding_costs, setup_costs, unit_costs
    cdef int periods
    cdef vector[double] fees, rates  # of a setup and of a unit, at the latest prices
    cdef double paid  # for the setups that are forced on
    cdef vector[double] before, after  # the least cost up to each boundary, and from it on
    cdef vector[int] lot_ends  # 0 where a period without demand is skipped
    cdef vector[double] with_setup, without_setup, through

    def __init__(self, demands, unit_times, setup_times, holding_costs, setup_costs, unit_costs):
        self.demands, self.unit_times, self.setup_times = demands, unit_times, setup_times
        self.holding_costs, self.setup_costs, self.unit_costs = holding_costs, setup_costs, unit_costs
        self.periods = demands.shape[1]
        self.fees.resize(self.periods)
        self.rates.resize(self.periods)
        self.lot_ends.resize(self.periods)
        self.with_setup.resize(self.periods)
        self.without_setup.resize(self.periods)
        self.through.resize(self.periods)
        self.before.resize(self.periods + 1)
        self.after.resize(self.periods + 1)

    cdef double least(self, int item, const double* prices, const uint8_t* decided) noexcept nogil:
        """The value of the item's best plan; infinite if it has none."""
        cdef const double* demands = &self.demands[item, 0]
        cdef const double* holding = &self.holding_costs[item, 0]
        cdef double* fees = self.fees.data()
        cdef double* rates = self.rates.data()
        cdef double* after = self.after.data()
        cdef int first, last, end, periods = self.periods
        cdef double cost, rate, best, value, paid = 0
        for first in range(periods - 1, -1, -1):
            cost = self.setup_costs[item, first] + prices[first] * self.setup_times[item, first]
            rate = rates[first] = self.unit_costs[item, first] + prices[first] * self.unit_times[item, first]
            best, end = after[first + 1] if demands[first] == 0 else INFINITY, 0
            if decided[first] == OFF:
                fees[first] = INFINITY
            else:
                if decided[first] == ON:
                    paid, cost = paid + cost, 0
                fees[first] = cost
                for last in range(first, periods):
                    if demands[last] * (rate - rates[last]) > fees[last]:
                        break  # this lot and all longer ones lose to a second setup
                    cost += demands[last] * rate
                    rate += holding[last]
                    value = cost + after[last + 1]
                    end = last + 1 if value < best else end
                    best = min(best, value)
            after[first], self.lot_ends[first] = best, end
        self.paid = paid
        return paid + after[0]

    cdef void trace(self, const uint8_t* decided, uint8_t* marks) noexcept nogil:
        """The plan that `least` has just found."""
        cdef int period
        for period in range(self.periods):
            marks[period] = SETUP if decided[period] == ON else 0
        period = 0
        while period < self.periods:
            if self.lot_ends[period]:
                marks[period] = SETUP | LOT
            period = max(period + 1, self.lot_ends[period])

    cdef double describe(self, int item, const uint8_t* marks, double* quantities, double* times) noexcept nogil:
        """A plan's cost, and what it makes and the machine time that it takes in each period."""
        cdef int period
        cdef double cost = 0, stock = 0
        for period in range(self.periods - 1, -1, -1):
            cost += stock * self.holding_costs[item, period]
            stock += self.demands[item, period]
            quantities[period] = times[period] = 0
            if marks[period] & LOT:
                quantities[period], stock = stock, 0
            if marks[period]:
                cost += self.setup_costs[item, period] + quantities[period] * self.unit_costs[item, period]
                times[period] = self.setup_times[item, period] + quantities[period] * self.unit_times[item, period]
        return cost

    cdef void compare_setups(self, int item) noexcept nogil:
        """After `least`: the value of the best plan with each free setup, and of the best one without it."""
        cdef const double* demands = &self.demands[item, 0]
        cdef const double* holding = &self.holding_costs[item, 0]
        cdef double* before = self.before.data()
        cdef double* after = self.after.data()
        cdef double* without = self.without_setup.data()
        cdef double* through = self.through.data()
        cdef int first, last, periods = self.periods
        cdef double cost, rate, best
        before[0] = self.paid
        for first in range(periods):
            before[first + 1] = without[first] = INFINITY
        for first in range(periods):
            if demands[first] == 0:
                before[first + 1] = min(before[first + 1], before[first])
                without[first] = min(without[first], before[first] + after[first + 1])
            cost, rate, best = before[first] + self.fees[first], self.rates[first], INFINITY
            if cost < INFINITY:
                for last in range(first, periods):
                    cost += demands[last] * rate
                    rate += holding[last]
                    before[last + 1] = min(before[last + 1], cost)
                    through[last] = cost + after[last + 1]
                for last in range(periods - 1, first, -1):
                    best = min(best, through[last])
                    without[last] = min(without[last], best)
                best = min(best, through[first])
            self.with_setup[first] = min(best, self.paid + after[0] + self.fees[first])
