# A set of tours that can be changed on trial. Customers count from 1, and 0 is the depot.
#
# A stop is a customer, unless service is two-way: then stops 2c - 1 and 2c serve customer c in its two directions.

from growth cimport copy_into, refill

cdef cppclass Tour:
    vector[int] stops  # the depot at both ends
    vector[double] lengths  # of the arc into each stop
    vector[int64_t] earliest, latest
    int64_t load, overload
    double cost
    int kind  # -1 while it is empty


cdef class Plan:
    cdef const double[:, ::1] costs
    cdef const int64_t[:, ::1] legs
    cdef const int64_t[::1] loads, capacities, limits, ready, due
    cdef const double[::1] fixed_costs
    cdef int fewest, most, used, two_way
    cdef bint timed
    cdef double cost, cost_before
    cdef int64_t overloads
    cdef vector[Tour] tours, before
    cdef vector[int] tour_of, absent, absent_before, in_use, touched
    cdef vector[char] is_touched, choices

    def __init__(self, problem):
        self.costs, self.loads, self.capacities = problem.costs, problem.loads, problem.capacities
        self.fixed_costs, self.limits = problem.fixed_costs, problem.limits
        self.fewest, self.most = problem.fewest, problem.most
        self.two_way, self.timed = len(problem.costs) > len(problem.loads), problem.timing is not None
        if self.timed:
            self.legs, self.ready, self.due = problem.timing
        self.tours.resize(min(self.most, self.loads.shape[0] - 1))
        self.before.resize(self.tours.size())
        self.is_touched.resize(self.tours.size())
        self.in_use.resize(self.capacities.shape[0])
        refill(self.tour_of, self.loads.shape[0], -1)

    @cython.final
    cdef int begin_with(self, routes, double overload_price) except -1:
        cdef int number, stop
        cdef Tour* tour
        for number in range(<int>self.tours.size()):
            tour = &self.tours[number]
            tour.kind, stops = routes[number] if number < len(routes) else (-1, ())
            tour.stops = [0, *stops, 0]
            tour.cost = tour.overload = 0
            self.count(tour, 1)
            for stop in stops:
                self.tour_of[self.customer(stop)] = number
        for number in range(<int>self.tours.size()):
            self.refresh(number, overload_price)
        self.absent = [stop for stop in range(1, self.loads.shape[0]) if self.tour_of[stop] < 0]
        return 0

    @cython.final
    cdef inline int customer(self, int stop) noexcept nogil:
        return (stop + self.two_way) >> self.two_way

    @cython.final
    cdef inline int first_stop(self, int customer) noexcept nogil:
        return (customer << self.two_way) - self.two_way

    @cython.final
    cdef inline int64_t overload(self, int64_t load, int kind) noexcept nogil:
        return max(load - self.capacities[kind], 0)

    @cython.final
    cdef inline int cheapest_kind(self, int64_t load, int own, double overload_price) noexcept nogil:
        cdef int kind, best = -1
        cdef double price, least = INFINITY
        for kind in range(self.capacities.shape[0]):
            price = self.fixed_costs[kind] + overload_price * self.overload(load, kind)
            if price < least and (kind == own or self.in_use[kind] < self.limits[kind]):
                best, least = kind, price
        return best

    @cython.final
    cdef inline bint is_on_time(self, const Tour* tour, int place, int stop) noexcept nogil:
        # With `stop` put before the one at `place`.
        if not self.timed:
            return True
        cdef int64_t start = max(tour.earliest[place - 1] + self.legs[tour.stops[place - 1], stop], self.ready[stop])
        return start <= self.due[stop] and start + self.legs[stop, tour.stops[place]] <= tour.latest[place]

    @cython.final
    cdef inline void count(self, const Tour* tour, int sign) noexcept nogil:
        if tour.kind >= 0:
            self.in_use[tour.kind] += sign
            self.used += sign
            self.cost += sign * tour.cost
            self.overloads += sign * tour.overload

    @cython.final
    cdef int refresh(self, int number, double overload_price) except -1 nogil:
        # Recompute a tour after its stops changed. 0 if it is late: without the triangle inequality, a removal can be.
        cdef Tour* tour = &self.tours[number]
        cdef int k, stop, size = tour.stops.size()
        cdef int64_t load = 0
        cdef double cost = 0
        cdef bint on_time = True
        self.count(tour, -1)
        tour.lengths.resize(size)
        for k in range(1, size):
            load += self.loads[self.customer(tour.stops[k])]
            tour.lengths[k] = self.costs[tour.stops[k - 1], tour.stops[k]]
            cost += tour.lengths[k]
        tour.load, tour.cost, tour.overload = load, cost, 0
        tour.kind = self.cheapest_kind(load, tour.kind, overload_price) if size > 2 else -1
        if tour.kind >= 0:
            tour.cost += self.fixed_costs[tour.kind]
            tour.overload = self.overload(load, tour.kind)
        self.count(tour, 1)
        if self.timed:
            tour.earliest.resize(size)
            tour.latest.resize(size)
            tour.earliest[0], tour.latest[size - 1] = self.ready[0], self.due[0]
            for k in range(1, size):
                stop = tour.stops[k]
                tour.earliest[k] = max(tour.earliest[k - 1] + self.legs[tour.stops[k - 1], stop], self.ready[stop])
                on_time &= tour.earliest[k] <= self.due[stop]
            for k in range(size - 2, -1, -1):
                stop = tour.stops[k]
                tour.latest[k] = min(tour.latest[k + 1] - self.legs[stop, tour.stops[k + 1]], self.due[stop])
        return on_time or size == 2

    @cython.final
    cdef int turn_stops(self, int number) except -1 nogil:
        # The best direction for every stop, in the order that they have. A refresh must follow.
        cdef int* stops = self.tours[number].stops.data()
        cdef int k, way, size = self.tours[number].stops.size()
        cdef int tails[2]
        cdef int heads[2]
        cdef double reached[2]
        cdef double onward[2]
        cdef double plain, turned
        self.choices.resize(2 * size)
        tails[0] = tails[1] = 0
        reached[0] = reached[1] = 0
        for k in range(1, size):
            heads[0], heads[1] = stops[k], ((stops[k] - 1) ^ 1) + 1 if stops[k] else 0
            for way in range(2):
                plain = reached[0] + self.costs[tails[0], heads[way]]
                turned = reached[1] + self.costs[tails[1], heads[way]]
                onward[way], self.choices[2 * k + way] = min(plain, turned), turned < plain
            tails[0], tails[1], reached[0], reached[1] = heads[0], heads[1], onward[0], onward[1]
        way = 0
        for k in range(size - 1, 1, -1):
            way = self.choices[2 * k + way]
            stops[k - 1] = ((stops[k - 1] - 1) ^ way) + 1
        return 0

    @cython.final
    cdef int touch(self, int number) except -1 nogil:
        if not self.is_touched[number]:
            self.is_touched[number] = True
            self.touched.push_back(number)
            copy_into(self.before[number], self.tours[number])
        return 0

    @cython.final
    cdef int remove(self, int number, int first, int length) except -1 nogil:
        # A refresh must follow.
        cdef vector[int]* stops = &self.tours[number].stops
        cdef int k
        self.touch(number)
        for k in range(first, first + length):
            self.absent.push_back(self.customer(stops[0][k]))
            self.tour_of[self.absent.back()] = -1
        stops.erase(stops.begin() + first, stops.begin() + first + length)
        return 0

    @cython.final
    cdef int commit(self) except -1 nogil:
        cdef int number
        for number in self.touched:
            self.is_touched[number] = False
        self.touched.clear()
        copy_into(self.absent_before, self.absent)
        self.cost_before = self.cost
        return 0

    @cython.final
    cdef int undo(self) except -1 nogil:
        # Back to the last commit.
        cdef int number, place, stop
        for number in self.touched:
            self.count(&self.tours[number], -1)
            copy_into(self.tours[number], self.before[number])
            self.count(&self.tours[number], 1)
            for place in range(<int>self.tours[number].stops.size()):
                self.tour_of[self.customer(self.tours[number].stops[place])] = number
        copy_into(self.absent, self.absent_before)
        self.cost = self.cost_before
        for stop in self.absent:
            self.tour_of[stop] = -1
        return self.commit()
