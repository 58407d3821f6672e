# A set of tours that can be changed on trial.

cdef struct Tally:
    double cost  # with the prizes of the customers that are left out
    int unserved  # customers that are not optional
    int infeasible  # tours
    int breaking[3]  # tours beyond each limit


cdef class Plan(Tours):
    cdef vector[Tour] tours, before
    cdef vector[int] tour_of, in_use, touched
    cdef vector[pair[int, int]] moves  # (customer, its former tour) since the last commit
    cdef vector[char] is_touched, choices
    cdef int used, used_before
    cdef int slots  # no later tour was ever used
    cdef Tally tally, trial  # at the last commit, and since

    @cython.final
    cdef int begin_with(self, routes) except -1:
        cdef int number, stop, customer
        cdef Visit visit = Visit(0, 0, 0)
        self.tours.resize(min(self.most, self.customers))
        self.before.resize(self.tours.size())
        self.is_touched.resize(self.tours.size())
        self.in_use.resize(self.kinds.size())
        refill(self.tour_of, self.customers + 1, -1)
        for number in range(<int>self.tours.size()):
            refill(self.tours[number].visits, 2, visit)
            self.tours[number].totals = Totals(-1, -1, False, 0, 0, 0, [0, 0, 0])
        for customer in range(1, self.customers + 1):
            self.count_absent(customer, 1)
        for kind, stops in routes:
            number = self.open_tour(kind)
            for stop in stops:
                visit.stop = stop
                self.tours[number].visits.insert(self.tours[number].visits.end() - 1, visit)
                self.assign(self.customer(stop), number)
            self.refresh(number)
        return 0

    @cython.final
    cdef inline void count_absent(self, int customer, int sign) noexcept nogil:
        if self.prizes[customer] == INFINITY:
            self.trial.unserved += sign
        else:
            self.trial.cost += sign * self.prizes[customer]

    @cython.final
    cdef inline int assign(self, int customer, int number) except -1 nogil:
        self.moves.push_back(pair[int, int](customer, self.tour_of[customer]))
        self.count_absent(customer, (number < 0) - (self.tour_of[customer] < 0))
        self.tour_of[customer] = number
        return 0

    @cython.final
    cdef inline int place_of(self, int customer) noexcept nogil:
        cdef const Visit* visits = self.tours[self.tour_of[customer]].visits.data()
        cdef int place = 1
        while self.customer(visits[place].stop) != customer:
            place += 1
        return place

    @cython.final
    cdef inline bint is_free(self, int kind) noexcept nogil:
        return self.in_use[kind] < self.kinds[kind].count

    @cython.final
    cdef inline void count_vehicle(self, int kind, int sign) noexcept nogil:
        if kind >= 0:
            self.in_use[kind] += sign
            self.used += sign

    @cython.final
    cdef inline void set_kind(self, int number, int kind) noexcept nogil:
        # Of a touched tour. A refresh must follow.
        self.count_vehicle(self.tours[number].totals.kind, -1)
        self.count_vehicle(kind, 1)
        self.tours[number].totals.kind = kind

    @cython.final
    cdef int open_tour(self, int kind) except -1 nogil:
        cdef int number = 0
        while self.tours[number].totals.kind >= 0:
            number += 1
        self.slots = max(self.slots, number + 1)
        self.touch(number)
        self.set_kind(number, kind)
        self.measure(&self.tours[number])
        return number

    @cython.final
    cdef inline int refresh(self, int number) except -1 nogil:
        # After a touched tour changed; one without stops gives up its vehicle.
        if self.tours[number].totals.kind >= 0:
            self.measure(&self.tours[number])
            if self.tours[number].visits.size() == 2:
                self.set_kind(number, -1)
        return 0

    @cython.final
    cdef inline int touch(self, int number) except -1 nogil:
        if not self.is_touched[number]:
            self.is_touched[number] = True
            self.touched.push_back(number)
            self.before[number].totals = self.tours[number].totals
            copy_into(self.before[number].visits, self.tours[number].visits)
            if self.timed:
                copy_into(self.before[number].times, self.tours[number].times)
            if self.dimensions > 1:
                copy_into(self.before[number].other_loads, self.tours[number].other_loads)
        return 0

    @cython.final
    cdef int remove(self, int number, int first, int length) except -1 nogil:
        # A refresh must follow.
        cdef vector[Visit]* visits = &self.tours[number].visits
        cdef int k
        self.touch(number)
        for k in range(first, first + length):
            self.assign(self.customer(visits[0][k].stop), -1)
        visits.erase(visits.begin() + first, visits.begin() + first + length)
        return 0

    @cython.final
    cdef int add(self, int number, int place, int stop) except -1 nogil:
        # Before the stop at `place`. This updates what further insertions read; a refresh must follow the last.
        cdef Tour* tour = &self.tours[number]
        cdef Totals* totals = &tour.totals
        cdef int k, customer = self.customer(stop)
        cdef int tail = tour.visits[place - 1].stop, head = tour.visits[place].stop
        cdef Visit visit = Visit(self.costs_into[stop, tail], 0, stop)
        cdef Times times = Times(0, 0, 0, 0)
        self.touch(number)
        self.assign(customer, number)
        totals.travel += visit.cost + self.costs[stop, head] - tour.visits[place].cost
        tour.visits[place].cost = self.costs[stop, head]
        tour.visits.insert(tour.visits.begin() + place, visit)
        totals.excess[LOAD] = self.overload(tour, totals.kind, customer, 1)
        totals.load += self.demand[customer]
        for k in range(1, self.dimensions):
            tour.other_loads[k - 1] += self.demands[customer, k]
        if self.measured:
            totals.distance += self.distances[tail, stop] + self.distances[stop, head] - self.distances[tail, head]
            totals.excess[DISTANCE] = max(totals.distance - self.kinds[totals.kind].max_distance, 0)
        if self.timed:
            tour.times.insert(tour.times.begin() + place, times)
            self.retime(tour, place, place)
        return 0

    @cython.final
    cdef int turn_stops(self, int number) except -1 nogil:
        # The cheapest direction for every stop, in the order that they have. A refresh must follow.
        cdef Visit* visits = self.tours[number].visits.data()
        cdef int k, way, size = self.tours[number].visits.size()
        cdef int tails[2]
        cdef int heads[2]
        cdef double reached[2]
        cdef double onward[2]
        cdef double plain, turned
        self.choices.resize(2 * size)
        tails[0] = tails[1] = visits[0].stop
        reached[0] = reached[1] = 0
        for k in range(1, size):
            heads[0], heads[1] = visits[k].stop, self.turned(visits[k].stop) if k < size - 1 else visits[k].stop
            for way in range(2):
                plain = reached[0] + self.costs[tails[0], heads[way]]
                turned = reached[1] + self.costs[tails[1], heads[way]]
                onward[way], self.choices[2 * k + way] = min(plain, turned), turned < plain
            tails[0], tails[1], reached[0], reached[1] = heads[0], heads[1], onward[0], onward[1]
        way = 0
        for k in range(size - 1, 1, -1):
            way = self.choices[2 * k + way]
            visits[k - 1].stop = ((visits[k - 1].stop - 1) ^ way) + 1
        return 0

    @cython.final
    cdef inline void count_tour(self, const Totals* totals, int sign) noexcept nogil:
        cdef int limit
        self.trial.cost += sign * self.cost(totals)
        self.trial.infeasible += sign * (not self.is_feasible(totals))
        for limit in range(LIMITS):
            self.trial.breaking[limit] += sign * (totals.excess[limit] > 0)

    @cython.final
    cdef inline double change_of_tours(self) noexcept nogil:
        # In price, since the last commit.
        cdef double change = self.penalty * (max(self.fewest - self.used, 0) - max(self.fewest - self.used_before, 0))
        cdef int number
        for number in self.touched:
            change += self.price(&self.tours[number].totals) - self.price(&self.before[number].totals)
        return change

    @cython.final
    cdef double settle(self) noexcept nogil:
        # Complete `trial`, once all tours are refreshed, and return the change in price since the last commit.
        cdef double prizes = self.trial.cost - self.tally.cost
        cdef int number
        for number in self.touched:
            self.count_tour(&self.before[number].totals, -1)
            self.count_tour(&self.tours[number].totals, 1)
        return prizes + self.change_of_tours()

    @cython.final
    cdef double summed_cost(self) noexcept nogil:
        # Free of the rounding errors that a tally gathers.
        cdef double total = 0
        cdef int k
        for k in range(self.slots):
            total += self.cost(&self.tours[k].totals)
        if self.has_optional:
            for k in range(1, self.customers + 1):
                if self.tour_of[k] < 0 and self.prizes[k] < INFINITY:
                    total += self.prizes[k]
        return total

    @cython.final
    cdef void commit(self) noexcept nogil:
        cdef int number
        for number in self.touched:
            self.is_touched[number] = False
        self.touched.clear()
        self.moves.clear()
        self.tally, self.used_before = self.trial, self.used

    @cython.final
    cdef void undo(self) noexcept nogil:
        # Back to the last commit.
        cdef int number, k
        for number in self.touched:
            self.set_kind(number, self.before[number].totals.kind)
            self.tours[number].totals = self.before[number].totals
            self.tours[number].visits.swap(self.before[number].visits)
            self.tours[number].times.swap(self.before[number].times)
            self.tours[number].other_loads.swap(self.before[number].other_loads)
        for k in range(<int>self.moves.size() - 1, -1, -1):
            self.tour_of[self.moves[k].first] = self.moves[k].second
        self.trial = self.tally
        self.commit()
