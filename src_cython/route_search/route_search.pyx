# cython: auto_pickle=False
"""Good routes by ruin and recreate, after Christiaens and Vanden Berghe's slack induction by string removals.

Tours may break their limits on the way, at prices that adapt; without that, a tight fleet leaves no room to move.
"""

cimport cython
from growth cimport copy_into, entry_of, refill
from libc.math cimport INFINITY, exp, fabs, log, pow, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport abs
from libcpp.algorithm cimport find, partial_sort, rotate, sort
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from splitmix cimport random_below, scramble
from watch cimport Watch, expired, now, start_watch

include "vector_arrays.pxi"
include "tours.pxi"
include "plan.pxi"
include "ruin.pxi"
include "recreate.pxi"
include "cover.pxi"

cdef int PERIOD = 50  # rounds between changes of the temperature and the prices
cdef double FEASIBLE_SHARE = 0.2  # of the rounds should end within each limit
# In period k a price's logarithm moves by this over the root of k. Steps must shrink: on many tours, a price that
# swings lets overloads pile up, and then wrecks the plan to be rid of them.
cdef double PRICE_STEP = 0.7
cdef double LEAST_PRICE = 1e-2  # of the first price; a limit that never binds must not become free to break
cdef double NOISE = 1e-9  # of a typical arc's cost: a smaller change is a rounding error
cdef size_t MAX_POOL_STOPS = 1_000_000  # a full pool is emptied, as later routes are better

cdef struct Schedule:
    int64_t rounds
    double hot, cold, seconds, collect_from
    int earlier_periods
    bint strict_start


cdef class Pool:
    # Feasible routes; of those with one kind and one set of customers, the cheapest.
    cdef unordered_map[uint64_t, int] entries  # from 1
    cdef vector[int64_t] keys, kinds, starts, stops
    cdef vector[double] costs, plan_costs

    def __cinit__(self):
        self.starts.push_back(0)

    @cython.final
    cdef int add(self, Tours problem, const Tour* tour, double plan_cost) except -1 nogil:
        cdef uint64_t key = scramble(~<uint64_t>tour.totals.kind)
        cdef int k, entry, size = tour.visits.size() - 2
        cdef double cost = problem.cost(&tour.totals)
        for k in range(1, size + 1):
            key += scramble(problem.customer(tour.visits[k].stop))
        cdef int* known = entry_of(self.entries, key)
        entry = known[0] - 1
        if entry < 0 or self.starts[entry + 1] - self.starts[entry] != size:
            entry = self.keys.size()
            known[0] = entry + 1
            self.keys.push_back(<int64_t>key)
            self.kinds.push_back(0)
            self.costs.push_back(INFINITY)
            self.plan_costs.push_back(plan_cost)
            self.stops.resize(self.stops.size() + size)
            self.starts.push_back(self.stops.size())
        if cost < self.costs[entry]:
            self.costs[entry], self.kinds[entry] = cost, tour.totals.kind
            for k in range(size):
                self.stops[self.starts[entry] + k] = tour.visits[k + 1].stop
        return entry

    @cython.final
    cdef int clear(self) except -1 nogil:
        self.entries.clear()
        self.keys.clear()
        self.kinds.clear()
        self.starts.resize(1)
        self.stops.clear()
        self.costs.clear()
        self.plan_costs.clear()
        return 0

    cdef tuple arrays(self):
        return (
            offset_array(self.kinds), offset_array(self.starts), offset_array(self.stops), float_array(self.costs),
            offset_array(self.keys), float_array(self.plan_costs),
        )


@cython.final
cdef class Annealing(Recreate):
    cdef vector[Tour] best
    cdef double best_cost
    cdef int best_flaws
    cdef Pool pool
    cdef double first_prices[3]
    cdef double least_prices[3]
    cdef double summed_logs[3]  # of the prices, over the periods
    cdef int within[3]  # rounds of this period that ended within each limit
    cdef int64_t periods

    cdef int keep_if_best(self) except -1 nogil:
        cdef int number, flaws = self.trial.infeasible + self.trial.unserved + max(self.fewest - self.used, 0)
        if flaws > self.best_flaws:
            return 0
        if flaws == self.best_flaws and self.trial.cost >= self.best_cost - NOISE * self.unit:
            return 0
        self.best_flaws = flaws
        self.best_cost = self.trial.cost = self.summed_cost()
        self.best.resize(self.slots)
        for number in range(self.slots):
            self.best[number].totals = self.tours[number].totals
            copy_into(self.best[number].visits, self.tours[number].visits)
        return 0

    cdef int collect(self) except -1 nogil:
        # An infeasible plan may be cheaper than any solution, but is no better evidence for its routes than the best.
        cdef double cost = self.tally.cost
        cdef Totals* totals
        cdef int number
        if self.pool.stops.size() > MAX_POOL_STOPS:
            self.pool.clear()
            for number in range(self.slots):
                self.tours[number].totals.entry = -1
        if self.tally.infeasible:
            for number in range(self.slots):
                totals = &self.tours[number].totals
                if not self.is_feasible(totals):
                    cost += self.price(totals) - self.cost(totals)
            cost = max(cost, self.best_cost)
        for number in range(self.slots):
            totals = &self.tours[number].totals
            if totals.kind >= 0 and self.is_feasible(totals):
                if totals.entry < 0:
                    totals.entry = self.pool.add(self, &self.tours[number], cost)
                self.pool.plan_costs[totals.entry] = min(self.pool.plan_costs[totals.entry], cost)
        return 0

    cdef int construct(self, bint strictly) except -1 nogil:
        # `strictly` gives a feasible plan if that is easy, though it may take more vehicles than a good one.
        cdef int customer, limit
        for customer in range(1, self.customers + 1):
            if self.tour_of[customer] < 0:
                self.waiting.push_back(customer)
        for limit in range(LIMITS):
            self.first_prices[limit] = self.prices[limit]
            if strictly:
                self.prices[limit] = self.penalty
        self.recreate(INFINITY)
        self.settle()
        self.keep_if_best()
        self.commit()
        for limit in range(LIMITS):
            self.prices[limit] = self.first_prices[limit]
        return 0

    cdef void adapt_prices(self, int earlier_periods) noexcept nogil:
        cdef int limit
        self.periods += 1
        cdef double step = exp(PRICE_STEP / sqrt(self.periods + earlier_periods))
        for limit in range(LIMITS):
            self.prices[limit] *= step if self.within[limit] < FEASIBLE_SHARE * PERIOD else 1 / step
            self.prices[limit] = min(max(self.prices[limit], self.least_prices[limit]), self.penalty)
            self.summed_logs[limit] += log(self.prices[limit])
            self.within[limit] = 0

    cdef int run(self, Schedule schedule) except -1 nogil:
        cdef Watch watch = start_watch(schedule.seconds)
        cdef double allowed, change, progress = 0, heat = schedule.hot, started = now()
        cdef int64_t turn
        cdef int limit, centre
        self.construct(schedule.strict_start)
        for turn in range(schedule.rounds):
            if turn % PERIOD == PERIOD - 1:
                if expired(&watch):
                    break
                # The clock counts only once the search falls well behind it, so a run with time to spare is repeatable.
                progress = max(<double>turn / schedule.rounds, 1.25 * (now() - started) / schedule.seconds - 0.25)
                heat = schedule.hot * pow(schedule.cold / schedule.hot, progress)
                self.adapt_prices(schedule.earlier_periods)
                self.tally.cost = self.trial.cost = self.summed_cost()
            centre = self.pick_centre()
            self.ruin(centre)
            if self.has_optional:
                self.invite(centre)
            allowed, change = -heat * log(self.uniform()), INFINITY
            if self.recreate(allowed):
                change = self.settle()
                self.keep_if_best()
            if change < allowed:
                self.commit()
                if progress >= schedule.collect_from and fabs(change) > NOISE * self.unit:
                    self.collect()
            else:
                self.undo()
            for limit in range(LIMITS):
                self.within[limit] += not self.tally.breaking[limit]
        return 0


cdef Annealing prepared(problem, uint64_t seed):
    cdef Annealing search = Annealing()
    search.read(problem)
    search.state, search.pool, search.best_flaws = scramble(seed), Pool(), 2 ** 30
    search.least_prices = [LEAST_PRICE * price for price in problem.first_prices]
    return search


def anneal(problem, start, schedule, prices, uint64_t seed):
    """(the best plan's feasible routes, its cost or inf if it is no solution, the routes met, the mean prices).

    Routes are the fields of a RouteTable. `problem` is a RouteData, and `schedule` a Schedule. `start` holds
    (kind, stops) for disjoint routes within the fleet's counts, and `prices` the first prices of the three limits.
    """
    cdef Annealing search = prepared(problem, seed)
    cdef Schedule fields = schedule._asdict()
    cdef Pool best = Pool()
    cdef int number
    search.prices = prices
    search.begin_with(start)
    search.prepare()
    with nogil:
        search.run(fields)
    for number in range(<int>search.best.size()):
        if search.best[number].totals.kind >= 0 and search.is_feasible(&search.best[number].totals):
            best.add(search, &search.best[number], search.best_cost)
    if search.periods:
        prices = [exp(search.summed_logs[number] / search.periods) for number in range(LIMITS)]
    return best.arrays(), INFINITY if search.best_flaws else search.best_cost, search.pool.arrays(), prices


def feasible_routes(problem, routes, double plan_cost):
    """Those of the (kind, stops) that are feasible, in the form that `anneal` returns."""
    cdef Annealing search = prepared(problem, 0)
    cdef Tour tour
    cdef int k
    for kind, stops in routes:
        tour.totals.kind = kind
        tour.visits.resize(len(stops) + 2)
        for k in range(len(stops)):
            tour.visits[k + 1].stop = stops[k]
        search.measure(&tour)
        if search.is_feasible(&tour.totals):
            search.pool.add(search, &tour, plan_cost)
    return search.pool.arrays()


def nearest_customers(const double[:, ::1] costs, const double[:, ::1] costs_into, int customers, int ways, int count):
    """(near, gaps): row c has customer c and then its nearest others, and the cheapest arc between c and each."""
    near_array, gap_array = np.zeros((customers + 1, count), np.intc), np.zeros((customers + 1, count))
    cdef int[:, ::1] near = near_array
    cdef double[:, ::1] gaps = gap_array
    cdef vector[pair[double, int]] others
    cdef Watch watch = start_watch(INFINITY)
    cdef int customer, other, one, two, k
    cdef double gap
    others.resize(customers)
    with nogil:
        for customer in range(customers):
            expired(&watch)
            for other in range(customers):
                gap = INFINITY
                for one in range(1 + ways * customer, 1 + ways * (customer + 1)):
                    for two in range(1 + ways * other, 1 + ways * (other + 1)):
                        gap = min(gap, costs[one, two], costs_into[one, two])
                others[other].first, others[other].second = gap, other + 1
            others[customer].first = -INFINITY
            partial_sort(others.begin(), others.begin() + count, others.end())
            for k in range(count):
                gaps[customer + 1, k], near[customer + 1, k] = others[k].first, others[k].second
    return near_array, gap_array
