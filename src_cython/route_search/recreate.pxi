# The second half of a round: the waiting customers go to their cheapest places, and the tours are tidied.

cdef int BLINK_ODDS = 100  # one place in so many is overlooked
cdef double NEW_TOUR_SHARE = 0.03  # of the rounds; a tour's first customer rarely pays for it alone
cdef double ALL_TOURS_SHARE = 0.1  # of the rounds; the others look at the tours of a customer's neighbours only
cdef int NEIGHBOURS = 20
cdef int FEW_TOURS = 6  # up to here it is quicker to look at all tours than to find the near ones
cdef int OPTIONAL_TRIED = 6  # customers that were left out, in a round
cdef double GENEROUS_SHARE = 0.15  # of the rounds, which serve customers at a loss, as a group of them may pay
cdef double CUT_SHORT_SHARE = 0.95  # of the rounds, which end as soon as they cost too much to be accepted
cdef int FIRST_NEIGHBOURS = 4  # whose tours go first when all are looked at

cdef struct Place:
    double price, detour
    int number  # -1 for a new tour
    int kind  # -1 while no place is known
    int place, stop


cdef class Recreate(Ruin):
    cdef vector[Tour] blanks  # an empty tour of each kind
    cdef vector[pair[double, int]] order
    cdef vector[int] candidates
    cdef vector[int64_t] listed  # the insertion that last had each tour as a candidate; shifted by one, for "no tour"
    cdef int64_t insertions
    cdef bint all_tours
    cdef double budget  # what the remaining insertions may cost, if the round is to be accepted

    @cython.final
    cdef int prepare(self) except -1 nogil:
        cdef int kind
        self.blanks.resize(self.kinds.size())
        for kind in range(<int>self.kinds.size()):
            self.blanks[kind].totals.kind = kind
            self.blanks[kind].visits.resize(2)
            self.measure(&self.blanks[kind])
        self.candidates.resize(self.tours.size() + 1)
        self.listed.resize(self.tours.size() + 1)
        return 0

    @cython.final
    cdef inline bint is_hopeless(self, const Place* place) noexcept nogil:
        # Then no alternative may be overlooked.
        return 2 * place.price >= self.penalty

    @cython.final
    cdef inline double added_excess(self, const Tour* tour, int kind, int place, int stop) noexcept nogil:
        # The price of the distance and the lateness that `stop` adds before the stop at `place`.
        cdef int tail = tour.visits[place - 1].stop, head = tour.visits[place].stop
        cdef int64_t moment, late, beyond
        cdef double price = 0
        if self.measured:
            beyond = tour.totals.distance - self.kinds[kind].max_distance
            price = self.prices[DISTANCE] * (
                max(beyond + self.distances[tail, stop] + self.distances[stop, head] - self.distances[tail, head], 0)
                - (max(beyond, 0) if tour.visits.size() > 2 else 0)
            )
        if self.timed:
            moment = max(tour.times[place - 1].earliest + self.legs[tail, stop], self.ready[stop])
            late = max(moment - self.due[stop], 0)
            late += max(moment - late + self.legs[stop, head] - tour.times[place].latest, 0)
            price += self.prices[TIME] * (
                tour.times[place - 1].warp_before + tour.times[place].warp_after - tour.totals.excess[TIME] + late
            )
        return price

    @cython.final
    cdef inline void scan(self, const Tour* tour, int number, int kind, int customer, double extra,
                          Place* best) noexcept nogil:
        # `extra` is what any place in this tour costs beyond its detour.
        cdef const Visit* visits = tour.visits.const_data()
        cdef const double* into
        cdef const double* out_of
        cdef double detour, price, guide = self.kinds[kind].guide
        cdef double longest = (best.price - extra) / guide
        cdef int k, stop, size = tour.visits.size(), first_stop = self.first_stop(customer)
        cdef bint limited = self.timed or self.measured
        for stop in range(first_stop, first_stop + 1 + self.two_way):
            into, out_of = &self.costs_into[stop, 0], &self.costs[stop, 0]
            for k in range(1, size):
                detour = into[visits[k - 1].stop] + out_of[visits[k].stop] - visits[k].cost
                if detour < longest:
                    price = extra + guide * detour
                    if limited:
                        price += self.added_excess(tour, kind, k, stop)
                        if price >= best.price:
                            continue
                    if self.is_hopeless(best) or self.below(BLINK_ODDS):
                        best[0] = Place(price, detour, number, kind, k, stop)
                        longest = (price - extra) / guide if limited else detour

    @cython.final
    cdef inline void try_tour(self, int number, int customer, Place* best) noexcept nogil:
        cdef const Tour* tour = &self.tours[number]
        cdef int other, own = tour.totals.kind, kind = own
        if own < 0:
            return
        cdef double price
        cdef double extra = self.prices[LOAD] * (self.overload(tour, own, customer, 1) - tour.totals.excess[LOAD])
        if self.kinds.size() > 1 and extra > 0:
            for other in range(<int>self.kinds.size()):
                if other != own and self.is_free(other) and self.share_depots(own, other):
                    price = self.change_of_kind(tour, other, customer)
                    if price < extra:
                        kind, extra = other, price
        if extra < best.price or tour.totals.blocked:
            self.scan(tour, number, kind, customer, extra, best)

    @cython.final
    cdef inline void try_new_tour(self, int kind, int customer, Place* best) noexcept nogil:
        if self.used < <int>self.tours.size() and self.is_free(kind):
            self.scan(
                &self.blanks[kind], -1, kind, customer,
                self.kinds[kind].fixed_cost + self.prices[LOAD] * self.overload(&self.blanks[kind], kind, customer, 1)
                - self.penalty * (self.used < self.fewest),
                best,
            )

    @cython.final
    cdef Place cheapest_place(self, int customer) noexcept nogil:
        # Near tours go first: a low price rules out full tours without a look at their stops.
        cdef Place best = Place(self.budget, 0, -1, -1, 0, 0)
        cdef int k, number, count = 0
        cdef int64_t* listed = self.listed.data() + 1
        cdef int* candidates = self.candidates.data()
        cdef const int* near = &self.near[customer, 0]
        cdef bint all_tours = self.all_tours or self.used <= FEW_TOURS
        self.insertions += 1
        cdef int64_t mark = self.insertions
        self.listed[0] = mark
        for k in range(1, min(self.near.shape[1], FIRST_NEIGHBOURS if all_tours else NEIGHBOURS)):
            number = candidates[count] = self.tour_of[near[k]]
            count += listed[number] != mark
            listed[number] = mark
        if not all_tours:
            for number in self.ruined:
                candidates[count] = number
                count += listed[number] != mark
                listed[number] = mark
        for k in range(count):
            self.try_tour(candidates[k], customer, &best)
        for k in range(<int>self.kinds.size()):
            self.try_new_tour(k, customer, &best)
        if all_tours or (best.number < 0 and best.kind >= 0) or self.is_hopeless(&best):
            for number in range(self.slots):
                if listed[number] != mark:
                    self.try_tour(number, customer, &best)
        return best

    @cython.final
    cdef int put(self, Place place) except -1 nogil:
        if place.number < 0:
            place.number = self.open_tour(place.kind)
            self.ruined.push_back(place.number)
        elif place.kind != self.tours[place.number].totals.kind:
            self.touch(place.number)
            self.set_kind(place.number, place.kind)
            self.refresh(place.number)
        return self.add(place.number, place.place, place.stop)

    @cython.final
    cdef int insert(self, int customer, double generosity, double toll) except -1 nogil:
        # An optional customer must be worth its price, with a toll on the detour. Returns whether it was.
        cdef Place place = self.cheapest_place(customer)
        if place.kind < 0:
            return False
        cdef const Kind* kind = &self.kinds[place.kind]
        if place.price + (toll + kind.factor - kind.guide) * place.detour >= generosity * self.prizes[customer]:
            return False
        self.put(place)
        self.budget -= place.price
        return True

    @cython.final
    cdef int sort_waiting(self) except -1 nogil:
        # By one of several rules: at random; by prize, window or size; far from the depot first; near first.
        cdef double key, rule = self.uniform()
        cdef int customer
        self.order.clear()
        for customer in self.waiting:
            if rule < 0.4:
                key = self.uniform()
            elif rule < 0.7:
                if self.has_optional and rule < 0.6:
                    key = -min(self.prizes[customer], self.penalty) * (1 + self.uniform())
                elif self.timed and not self.reversible and rule < 0.6:
                    key = self.due[self.first_stop(customer)] - self.ready[self.first_stop(customer)] * (rule < 0.5)
                else:
                    key = -self.demand[customer] - self.uniform()
            else:
                key = self.costs[self.kinds[0].start, self.first_stop(customer)] * (-1 if rule < 0.9 else 1)
            self.order.push_back(pair[double, int](key, customer))
        sort(self.order.begin(), self.order.end())
        self.waiting.clear()
        return 0

    @cython.final
    cdef int invite(self, int centre) except -1 nogil:
        # Customers that were left out: those near the centre, or near any other customer.
        cdef int k, customer, left = 1 + self.below(2 * OPTIONAL_TRIED)
        if self.below(2):
            centre = 1 + self.below(self.customers)
        for k in range(self.near.shape[1]):
            customer = self.near[centre, k]
            if self.tour_of[customer] < 0:
                if find(self.waiting.begin(), self.waiting.end(), customer) == self.waiting.end():
                    self.waiting.push_back(customer)
                    left -= 1
                    if not left:
                        break
        return 0

    @cython.final
    cdef int drop_unprofitable(self, int number) except -1 nogil:
        # From a refreshed tour, the optional customers whose prizes are less than their visits cost, the worst first.
        cdef Tour* tour = &self.tours[number]
        cdef int k, worst, tail, stop, head, kind = tour.totals.kind
        cdef double detour, gain, most
        while tour.visits.size() > 3:
            worst, most = 0, 0
            for k in range(1, <int>tour.visits.size() - 1):
                tail, stop, head = tour.visits[k - 1].stop, tour.visits[k].stop, tour.visits[k + 1].stop
                if self.costs[tail, head] >= self.forbidden_cost:
                    continue
                detour = tour.visits[k].cost + tour.visits[k + 1].cost - self.costs[tail, head]
                gain = self.kinds[kind].factor * detour - self.prizes[self.customer(stop)]
                gain += self.prices[LOAD] * (
                    tour.totals.excess[LOAD] - self.overload(tour, kind, self.customer(stop), -1)
                )
                if self.measured:
                    gain += self.prices[DISTANCE] * (tour.totals.excess[DISTANCE] - max(
                        tour.totals.distance - self.distances[tail, stop] - self.distances[stop, head]
                        + self.distances[tail, head] - self.kinds[kind].max_distance, 0
                    ))
                if self.timed:
                    gain += self.prices[TIME] * (tour.totals.excess[TIME] - self.joined_warp(tour, k - 1, tour, k + 1))
                if gain > most:
                    worst, most = k, gain
            if not worst:
                break
            self.remove(number, worst, 1)
            self.refresh(number)
        return 0

    @cython.final
    cdef int refit(self, int number) except -1 nogil:
        # A refreshed tour moves to a cheaper free vehicle at its depots.
        cdef Tour* tour = &self.tours[number]
        cdef int kind, own
        cdef double price
        for kind in range(<int>self.kinds.size()):
            own = tour.totals.kind
            if own < 0 or kind == own or not self.is_free(kind) or not self.share_depots(own, kind):
                continue
            if self.change_of_kind(tour, kind, 0) < self.prices[TIME] * tour.totals.excess[TIME]:
                price = self.price(&tour.totals)
                self.set_kind(number, kind)
                self.refresh(number)
                if self.price(&tour.totals) > price:
                    self.set_kind(number, own)
                    self.refresh(number)
        return 0

    @cython.final
    cdef int recreate(self, double allowed) except -1 nogil:
        # Returns False, with customers missing, once the plan's price has surely risen by more than is allowed.
        cdef Place place = Place(INFINITY, 0, -1, -1, 0, 0)
        cdef int k, number, customer
        cdef double generosity = 1, toll = 0
        self.all_tours = self.uniform() < ALL_TOURS_SHARE
        if self.kinds.size() > 1 and self.below(2):  # else vehicles stay, as if paid for
            for number in self.ruined:
                self.refit(number)
        self.sort_waiting()
        if not self.order.empty() and self.uniform() < NEW_TOUR_SHARE:
            self.try_new_tour(self.below(self.kinds.size()), self.order[0].second, &place)
            if place.kind >= 0:
                self.put(place)
        # Insertions only add to the price, unless tours may yet be tidied or arcs break the triangle inequality.
        self.budget = INFINITY
        if not self.has_optional and self.kinds.size() == 1 and self.used >= self.fewest:
            if self.uniform() < CUT_SHORT_SHARE:
                self.budget = allowed - self.change_of_tours()
        if self.has_optional:
            if self.uniform() < GENEROUS_SHARE:
                generosity = 1 / self.uniform() ** 2
            elif self.timed or self.measured:  # short detours go first, since room is scarce
                toll = 2 * self.uniform() * self.toll
        for k in range(place.kind >= 0, <int>self.order.size()):
            if not self.insert(self.order[k].second, generosity, toll):
                if self.budget < INFINITY:
                    return False
                if toll:
                    self.waiting.push_back(self.order[k].second)
        for customer in self.waiting:
            self.insert(customer, 1, 0)
        self.waiting.clear()
        for number in self.touched:
            if self.two_way and (self.reversible or self.below(2)):
                self.turn_stops(number)
            self.refresh(number)
            if self.has_optional and (generosity == 1 or self.below(2)):
                self.drop_unprofitable(number)
            if self.kinds.size() > 1:
                self.refit(number)
        return True
