# The problem's data, and what one tour costs and violates.
#
# Customers count from 1. A stop is a customer, unless service is two-way: then stops 2c - 1 and 2c serve customer c in
# its two directions. All other nodes are depots. A tour may break any limit, at a price; each excess is found in
# integers, so a tour is feasible exactly when all are zero.

cdef enum:
    LOAD, DISTANCE, TIME, LIMITS

cdef struct Kind:
    int start, end, count
    double fixed_cost, factor
    double guide  # the factor that steers the search: positive, so that short tours win even where travel is free
    int64_t capacity, max_distance, deadline

cdef struct Visit:
    double cost  # of the arc into the stop
    int64_t load  # up to and with the stop; stale between an insertion and the next refresh
    int stop

# Nagata, Braysy and Dullaert's time warp: a late vehicle goes back to the window's end, and the steps back add up.
cdef struct Times:
    int64_t earliest, latest
    double warp_before, warp_after

cdef struct Totals:
    int kind  # -1 for an unused vehicle
    int entry  # in the pool, or -1
    bint blocked  # by a forbidden arc
    int64_t load, distance
    double travel
    double excess[3]

cdef cppclass Tour:
    Totals totals
    vector[Visit] visits  # with a depot at both ends
    vector[Times] times
    vector[int64_t] other_loads  # beyond the first


cdef class Tours:
    cdef const double[:, ::1] costs, costs_into
    cdef const int64_t[:, ::1] legs, distances, demands, capacities
    cdef const int64_t[::1] ready, due
    cdef const double[::1] prizes, load_weights
    cdef const int[:, ::1] near
    cdef vector[Kind] kinds
    cdef vector[int64_t] demand
    cdef int customers, dimensions, two_way, fewest, most
    cdef bint timed, measured, reversible, has_optional
    cdef double forbidden_cost, penalty, unit, toll
    cdef double prices[3]  # of a unit beyond each limit
    cdef uint64_t state

    cdef int read(self, problem) except -1:
        cdef Kind kind
        self.costs, self.costs_into, self.near = problem.costs, problem.costs_into, problem.near
        self.demands, self.capacities, self.load_weights = problem.demands, problem.capacities, problem.load_weights
        self.customers, self.dimensions = self.demands.shape[0] - 1, self.demands.shape[1]
        self.demand = problem.demands[:, 0].tolist()
        self.prizes, self.has_optional = problem.prizes, np.isfinite(problem.prizes[1:]).any()
        self.fewest, self.most = problem.fewest, problem.most
        self.two_way, self.reversible = problem.two_way, problem.reversible
        self.forbidden_cost, self.penalty, self.unit = problem.forbidden_cost, problem.penalty, problem.unit
        self.timed, self.measured = problem.legs is not None, problem.distances is not None
        if self.timed:
            self.legs, self.ready, self.due = problem.legs, problem.ready, problem.due
        if self.measured:
            self.distances = problem.distances
        for fields in problem.kinds:
            kind = fields._asdict()
            self.kinds.push_back(kind)
        self.toll = problem.toll
        return 0

    @cython.final
    cdef inline int below(self, int limit) noexcept nogil:
        return random_below(&self.state, limit)

    @cython.final
    cdef inline double uniform(self) noexcept nogil:
        return (random_below(&self.state, 1 << 30) + 0.5) / (1 << 30)

    @cython.final
    cdef inline int customer(self, int stop) noexcept nogil:
        return (stop + self.two_way) >> self.two_way

    @cython.final
    cdef inline int first_stop(self, int customer) noexcept nogil:
        return (customer << self.two_way) - self.two_way

    @cython.final
    cdef inline int turned(self, int stop) noexcept nogil:
        return ((stop - 1) ^ self.two_way) + 1

    @cython.final
    cdef inline double overload(self, const Tour* tour, int kind, int customer, int sign) noexcept nogil:
        # On a vehicle of this kind, with the customer's demands added `sign` times; in units of the first load.
        cdef double total = max(tour.totals.load + sign * self.demand[customer] - self.kinds[kind].capacity, 0)
        cdef int k
        for k in range(1, self.dimensions):
            total += self.load_weights[k] * max(
                tour.other_loads[k - 1] + sign * self.demands[customer, k] - self.capacities[kind, k], 0
            )
        return total

    @cython.final
    cdef inline double cost(self, const Totals* totals) noexcept nogil:
        if totals.kind < 0:
            return 0
        return self.kinds[totals.kind].fixed_cost + self.kinds[totals.kind].factor * totals.travel

    @cython.final
    cdef inline double price(self, const Totals* totals) noexcept nogil:
        if totals.kind < 0:
            return 0
        return (
            self.kinds[totals.kind].fixed_cost + self.kinds[totals.kind].guide * totals.travel
            + self.prices[LOAD] * totals.excess[LOAD] + self.prices[DISTANCE] * totals.excess[DISTANCE]
            + self.prices[TIME] * totals.excess[TIME]
        )

    @cython.final
    cdef inline double change_of_kind(self, const Tour* tour, int kind, int customer) noexcept nogil:
        # The price of moving the tour and the customer's demands to that kind; other depots and times are ignored.
        cdef const Kind* old = &self.kinds[tour.totals.kind]
        cdef const Kind* new = &self.kinds[kind]
        return (
            new.fixed_cost - old.fixed_cost + (new.guide - old.guide) * tour.totals.travel
            + self.prices[LOAD] * (self.overload(tour, kind, customer, 1) - tour.totals.excess[LOAD])
            + self.prices[DISTANCE] * (max(tour.totals.distance - new.max_distance, 0) - tour.totals.excess[DISTANCE])
        )

    @cython.final
    cdef inline bint share_depots(self, int one, int other) noexcept nogil:
        return self.kinds[one].start == self.kinds[other].start and self.kinds[one].end == self.kinds[other].end

    @cython.final
    cdef inline bint is_feasible(self, const Totals* totals) noexcept nogil:
        return not totals.blocked and totals.excess[LOAD] + totals.excess[DISTANCE] + totals.excess[TIME] == 0

    @cython.final
    cdef inline double joined_warp(self, const Tour* head, int last, const Tour* tail, int first) noexcept nogil:
        # Of `head` up to the place `last`, followed by `tail` from the place `first`.
        cdef int64_t arrival = head.times[last].earliest + self.legs[head.visits[last].stop, tail.visits[first].stop]
        return head.times[last].warp_before + tail.times[first].warp_after + max(arrival - tail.times[first].latest, 0)

    @cython.final
    cdef inline void retime(self, Tour* tour, int first, int last) noexcept nogil:
        # Forwards from the place `first`, and backwards from `last`.
        cdef const Visit* visits = tour.visits.data()
        cdef Times* times = tour.times.data()
        cdef int k, stop, end = tour.visits.size() - 1
        cdef int64_t moment = times[first - 1].earliest
        cdef double warp = times[first - 1].warp_before
        for k in range(first, end):
            stop = visits[k].stop
            moment = max(moment + self.legs[visits[k - 1].stop, stop], self.ready[stop])
            warp += max(moment - self.due[stop], 0)
            moment = min(moment, self.due[stop])
            times[k].earliest, times[k].warp_before = moment, warp
        tour.totals.excess[TIME] = self.joined_warp(tour, end - 1, tour, end)
        moment, warp = times[last + 1].latest, times[last + 1].warp_after
        for k in range(last, 0, -1):
            stop = visits[k].stop
            moment = min(moment - self.legs[stop, visits[k + 1].stop], self.due[stop])
            warp += max(self.ready[stop] - moment, 0)
            moment = max(moment, self.ready[stop])
            times[k].latest, times[k].warp_after = moment, warp

    @cython.final
    cdef int measure(self, Tour* tour) except -1 nogil:
        # Everything else about a tour, from its kind and the stops between its depots.
        cdef Totals* totals = &tour.totals
        cdef const Kind* kind = &self.kinds[totals.kind]
        cdef Visit* visits = tour.visits.data()
        cdef int k, dimension, end = tour.visits.size() - 1
        cdef int64_t load = 0
        cdef double travel = 0, longest = 0, cost
        visits[0].stop, visits[0].load, visits[end].stop = kind.start, 0, kind.end
        for k in range(1, end + 1):
            if k < end:
                load += self.demand[self.customer(visits[k].stop)]
            cost = self.costs[visits[k - 1].stop, visits[k].stop]
            visits[k].cost, visits[k].load = cost, load
            travel += cost
            longest = max(longest, cost)
        totals.load, totals.travel, totals.blocked, totals.entry = load, travel, longest >= self.forbidden_cost, -1
        if self.dimensions > 1:
            refill(tour.other_loads, self.dimensions - 1, 0)
            for k in range(1, end):
                for dimension in range(1, self.dimensions):
                    tour.other_loads[dimension - 1] += self.demands[self.customer(visits[k].stop), dimension]
        totals.distance = 0
        if self.measured:
            for k in range(end):
                totals.distance += self.distances[visits[k].stop, visits[k + 1].stop]
        totals.excess[LOAD] = self.overload(tour, totals.kind, 0, 0)
        totals.excess[DISTANCE] = max(totals.distance - kind.max_distance, 0)
        totals.excess[TIME] = 0
        if self.timed:
            tour.times.resize(end + 1)
            tour.times[0].earliest, tour.times[0].warp_before = self.ready[kind.start], 0
            tour.times[end].latest, tour.times[end].warp_after = kind.deadline, 0
            self.retime(tour, 1, end - 1)
        if end == 1:  # a vehicle that stays at home drives no arc
            visits[1].cost = totals.travel = totals.excess[DISTANCE] = totals.excess[TIME] = 0
            totals.blocked = False
        return 0
