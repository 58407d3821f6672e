# The first half of a round: strings of stops leave their tours, now and then after a move that insertions cannot make.

cdef double MEAN_REMOVED = 10
cdef double LONGEST_STRING = 10
cdef double TAIL_SWAP_SHARE = 0.15  # of the rounds
cdef double BARE_SWAP_SHARE = 0.05  # those of them in which nothing is removed
cdef double NEW_KIND_SHARE = 0.1
cdef double SPLIT_SHARE = 0.03
cdef double REPAIR_SHARE = 0.2  # of the rounds on an infeasible plan, which aim at an infeasible tour
cdef int TAIL_SWAP_PARTNERS = 8

# Two tours are cut after the places `cut` and `other_cut`. Each head gets the other's tail; or, if `crossed`, the
# heads join and so do the tails. Within one tour, that reverses the stops between the cuts.
cdef struct TailSwap:
    double price
    int other, cut, other_cut
    bint crossed


cdef class Ruin(Plan):
    cdef vector[int] waiting  # customers to insert
    cdef vector[int] ruined
    cdef vector[Visit] first_copy, second_copy

    @cython.final
    cdef int pick_centre(self) noexcept nogil:
        cdef int k, number, offset
        cdef const Tour* tour
        if self.tally.infeasible and self.uniform() < REPAIR_SHARE:
            offset = self.below(self.slots)
            for k in range(self.slots):
                number = (offset + k) % self.slots
                tour = &self.tours[number]
                if not self.is_feasible(&tour.totals):
                    return self.customer(tour.visits[1 + self.below(tour.visits.size() - 2)].stop)
        return 1 + self.below(self.customers)

    @cython.final
    cdef int remove_strings(self, int centre) except -1 nogil:
        # Each from another tour, and as near to the centre as may be.
        cdef double longest = min(LONGEST_STRING, <double>self.customers / max(self.used, 1))
        cdef int strings = 1 + <int>(self.uniform() * (4 * MEAN_REMOVED / (1 + longest) - 1))
        cdef int k, customer, number, size, length, spared, kept_from, first
        cdef size_t moved = self.moves.size()
        for k in range(self.near.shape[1]):
            customer = self.near[centre, k]
            number = self.tour_of[customer]
            if number < 0 or find(self.ruined.begin(), self.ruined.end(), number) != self.ruined.end():
                continue
            size = self.tours[number].visits.size() - 2
            length = 1 + <int>(self.uniform() * min(<double>size, longest))
            spared = self.below(size + 1 - length) if length > 1 and self.below(2) else 0
            first = max(1, min(self.place_of(customer) - self.below(length + spared), size + 1 - length - spared))
            if spared:
                kept_from = 1 + self.below(length - 1)
                self.remove(number, first + kept_from + spared, length - kept_from)
                length = kept_from
            self.remove(number, first, length)
            self.refresh(number)
            self.ruined.push_back(number)
            if <int>self.ruined.size() >= strings:
                break
        for k in range(<int>moved, <int>self.moves.size()):
            self.waiting.push_back(self.moves[k].first)
        return 0

    @cython.final
    cdef inline void rate_swap(self, int number, TailSwap swap, TailSwap* best) noexcept nogil:
        # An estimate, which knows of the first load only and takes both vehicles for alike in all else.
        cdef const Tour* one = &self.tours[number]
        cdef const Tour* two = &self.tours[swap.other]
        cdef const Visit* a = &one.visits[swap.cut]
        cdef const Visit* b = &two.visits[swap.other_cut]
        cdef int64_t load
        cdef int head, tail
        if swap.crossed:
            head = self.turned(b.stop) if swap.other_cut else b.stop
            tail = self.turned(a[1].stop) if swap.cut + 2 < <int>one.visits.size() else a[1].stop
            swap.price = self.costs[a.stop, head] + self.costs[tail, b[1].stop]
            load = a.load + b.load
        else:
            swap.price = self.costs[a.stop, b[1].stop] + self.costs[b.stop, a[1].stop]
            load = a.load + two.totals.load - b.load
        swap.price = self.kinds[one.totals.kind].guide * (swap.price - a[1].cost - b[1].cost)
        if one != two:
            swap.price += self.prices[LOAD] * (
                max(load - self.kinds[one.totals.kind].capacity, 0) - one.totals.excess[LOAD]
                + max(one.totals.load + two.totals.load - load - self.kinds[two.totals.kind].capacity, 0)
                - two.totals.excess[LOAD]
            )
        if self.timed and not swap.crossed:
            swap.price += self.prices[TIME] * (
                self.joined_warp(one, swap.cut, two, swap.other_cut + 1) - one.totals.excess[TIME]
                + self.joined_warp(two, swap.other_cut, one, swap.cut + 1) - two.totals.excess[TIME]
            )
        if swap.price < best.price:
            best[0] = swap

    @cython.final
    cdef int swap_tails(self, int centre) except -1 nogil:
        # The most promising swap that makes the centre and a customer near it neighbours.
        cdef int k, side, other, other_place, number = self.tour_of[centre], place = self.place_of(centre)
        cdef TailSwap best = TailSwap(INFINITY, -1, 0, 0, False)
        for k in range(1, min(self.near.shape[1], 2 * TAIL_SWAP_PARTNERS)):
            other = self.tour_of[self.near[centre, k]]
            if other < 0 or self.below(2):
                continue
            other_place = self.place_of(self.near[centre, k])
            for side in range(2):
                if other != number:
                    self.rate_swap(number, TailSwap(0, other, place - side, other_place - 1 + side, False), &best)
                    if self.reversible:
                        self.rate_swap(number, TailSwap(0, other, place - side, other_place - side, True), &best)
                elif self.reversible and abs(place - other_place) > 1:
                    self.rate_swap(
                        number,
                        TailSwap(0, other, min(place, other_place) - side, max(place, other_place) - side, True),
                        &best,
                    )
        if best.other >= 0:
            self.apply_swap(number, best)
        return 0

    @cython.final
    cdef int append(self, int number, const vector[Visit]* source, int first, int last, bint backwards) except -1 nogil:
        cdef Visit visit
        cdef int k
        for k in range(first, last + 1):
            visit = source[0][first + last - k if backwards else k]
            if backwards:
                visit.stop = self.turned(visit.stop)
            self.tours[number].visits.push_back(visit)
            self.assign(self.customer(visit.stop), number)
        return 0

    @cython.final
    cdef int apply_swap(self, int number, TailSwap swap) except -1 nogil:
        cdef vector[Visit]* one = &self.first_copy
        cdef vector[Visit]* two = &self.second_copy
        self.touch(number)
        self.touch(swap.other)
        copy_into(self.first_copy, self.tours[number].visits)
        copy_into(self.second_copy, self.tours[swap.other].visits)
        cdef int last = one.size() - 2, other_last = two.size() - 2
        self.tours[number].visits.resize(swap.cut + 1)
        if swap.other == number:
            self.append(number, one, swap.cut + 1, swap.other_cut, True)
            self.append(number, one, swap.other_cut + 1, last, False)
        else:
            if swap.crossed:
                self.tours[swap.other].visits.resize(1)
                self.append(number, two, 1, swap.other_cut, True)
                self.append(swap.other, one, swap.cut + 1, last, True)
                self.append(swap.other, two, swap.other_cut + 1, other_last, False)
            else:
                self.tours[swap.other].visits.resize(swap.other_cut + 1)
                self.append(number, two, swap.other_cut + 1, other_last, False)
                self.append(swap.other, one, swap.cut + 1, last, False)
            self.tours[swap.other].visits.push_back(two.back())
            self.refresh(swap.other)
        self.tours[number].visits.push_back(one.back())
        return self.refresh(number)

    @cython.final
    cdef int split(self, int centre) except -1 nogil:
        # The centre and some stops after it become a tour of their own, if a vehicle of their kind is free.
        cdef int other, number = self.tour_of[centre], first = self.place_of(centre)
        cdef int kind = self.tours[number].totals.kind, end = self.tours[number].visits.size() - 1
        cdef vector[Visit]* visits = &self.tours[number].visits
        if self.used == <int>self.tours.size() or not self.is_free(kind):
            return 0
        if self.below(2):
            end -= self.below(end - first)
        self.touch(number)
        other = self.open_tour(kind)
        self.tours[other].visits.pop_back()
        self.append(other, visits, first, end - 1, False)
        self.tours[other].visits.push_back(visits.back())
        visits.erase(visits.begin() + first, visits.begin() + end)
        self.refresh(number)
        return self.refresh(other)

    @cython.final
    cdef int move_to_kind(self, int number, int kind) except -1 nogil:
        # Between other depots, the cycle of stops is opened where that costs least.
        cdef vector[Visit]* visits = &self.tours[number].visits
        cdef int k, tail, head, first = 1, last = visits.size() - 2
        cdef double cost, least = INFINITY
        self.touch(number)
        if not self.share_depots(kind, self.tours[number].totals.kind) and (self.reversible or self.below(2)):
            for k in range(1, last + 1):
                tail, head = visits[0][k - 1 if k > 1 else last].stop, visits[0][k].stop
                cost = self.costs[self.kinds[kind].start, head] + self.costs[tail, self.kinds[kind].end]
                if cost - self.costs[tail, head] < least:
                    first, least = k, cost - self.costs[tail, head]
            rotate(visits.begin() + 1, visits.begin() + first, visits.end() - 1)
        self.set_kind(number, kind)
        return self.refresh(number)

    @cython.final
    cdef int change_kind(self, int number) except -1 nogil:
        # To a random kind; if none of that is free, a tour that has one takes this tour's vehicle.
        cdef int k, other, own = self.tours[number].totals.kind, kind = self.below(self.kinds.size())
        cdef int offset = self.below(self.slots)
        if kind == own or not self.kinds[kind].count:
            return 0
        if not self.is_free(kind):
            for k in range(self.slots):
                other = (offset + k) % self.slots
                if self.tours[other].totals.kind == kind:
                    self.move_to_kind(other, own)
                    break
        return self.move_to_kind(number, kind)

    @cython.final
    cdef int ruin(self, int centre) except -1 nogil:
        cdef double draw = self.uniform()
        self.ruined.clear()
        if self.tour_of[centre] >= 0:
            if draw < TAIL_SWAP_SHARE:
                self.swap_tails(centre)
                if draw < BARE_SWAP_SHARE and not self.touched.empty():
                    return 0
            elif draw < TAIL_SWAP_SHARE + SPLIT_SHARE:
                self.split(centre)
            elif draw < TAIL_SWAP_SHARE + SPLIT_SHARE + NEW_KIND_SHARE and self.kinds.size() > 1:
                self.change_kind(self.tour_of[centre])
        return self.remove_strings(centre)
