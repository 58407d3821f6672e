# cython: auto_pickle=False
"""Good routes by ruin and recreate, after Christiaens and Vanden Berghe's slack induction by string removals."""

cimport cython
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

import numpy as np


cdef cppclass Tour:
    vector[int] stops  # the depot at both ends
    vector[int64_t] earliest, latest
    int64_t load
    double cost
    int kind  # -1 while it is empty


@cython.final
cdef class Search:
    cdef const double[:, ::1] costs
    cdef const int64_t[:, ::1] legs, near
    cdef const int64_t[::1] loads, capacities, limits, ready, due
    cdef const double[::1] fixed_costs
    cdef int nodes, fewest, most, used
    cdef bint timed
    cdef double penalty
    cdef uint64_t state
    cdef vector[Tour] tours, before, best
    cdef vector[int] tour_of, absent, in_use, touched
    cdef vector[char] is_touched
    cdef unordered_set[uint64_t] seen
    cdef vector[int64_t] kinds, starts, stops

    cdef inline double uniform(self) noexcept nogil:
        self.state = self.state * <uint64_t>6364136223846793005ULL + <uint64_t>1442695040888963407ULL
        return ((self.state >> 12) + 0.5) / 4503599627370496.0

    cdef int cheapest_kind(self, int64_t load, int own) noexcept nogil:
        cdef int kind, best = -1
        for kind in range(self.capacities.shape[0]):
            if self.capacities[kind] >= load and (kind == own or self.in_use[kind] < self.limits[kind]):
                if best < 0 or self.fixed_costs[kind] < self.fixed_costs[best]:
                    best = kind
        return best

    cdef void count(self, const Tour* tour, int sign) noexcept nogil:
        if tour.kind >= 0:
            self.in_use[tour.kind] += sign
            self.used += sign

    cdef int refresh(self, int number) except -1 nogil:
        # Recompute a tour after its stops changed. 0 if it is late: without the triangle inequality, a removal can be.
        cdef Tour* tour = &self.tours[number]
        cdef int k, stop, size = tour.stops.size()
        cdef bint on_time = True
        self.count(tour, -1)
        tour.load = 0
        tour.cost = 0
        for k in range(1, size):
            tour.load += self.loads[tour.stops[k]]
            tour.cost += self.costs[tour.stops[k - 1], tour.stops[k]]
            self.tour_of[tour.stops[k]] = number
        tour.kind = self.cheapest_kind(tour.load, tour.kind) if size > 2 else -1
        self.count(tour, 1)
        if tour.kind >= 0:
            tour.cost += self.fixed_costs[tour.kind]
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

    cdef int touch(self, int number) except -1 nogil:
        if not self.is_touched[number]:
            self.is_touched[number] = True
            self.touched.push_back(number)
            self.before[number] = self.tours[number]
        return 0

    cdef int remove(self, int number, int first, int length) except -1 nogil:
        cdef vector[int]* stops = &self.tours[number].stops
        cdef int k
        self.touch(number)
        for k in range(first, first + length):
            self.absent.push_back(stops[0][k])
            self.tour_of[stops[0][k]] = -1
        stops.erase(stops.begin() + first, stops.begin() + first + length)
        return 0 if self.refresh(number) else self.remove(number, 1, stops.size() - 2)

    cdef int ruin(self) except -1 nogil:
        # Strings of stops around one customer, each from another tour; about ten stops in all.
        cdef double longest = min(10.0, (self.nodes - 1.0) / max(self.used, 1))
        cdef int strings = 1 + <int>(self.uniform() * (40 / (1 + longest) - 1))
        cdef int k, stop, number, size, length, place, centre = <int>(self.uniform() * (self.nodes - 1))
        for k in range(self.near.shape[1]):
            stop = self.near[centre, k] + 1
            number = self.tour_of[stop]
            if number < 0 or self.is_touched[number]:
                continue
            size = self.tours[number].stops.size() - 2
            length = 1 + <int>(self.uniform() * min(<double>size, longest))
            place = 1
            while self.tours[number].stops[place] != stop:
                place += 1
            self.remove(number, max(1, min(place - <int>(self.uniform() * length), size + 1 - length)), length)
            if <int>self.touched.size() >= strings:
                break
        return 0

    cdef int insert(self, int stop) except -1 nogil:
        # At the cheapest feasible place; 0 if there is none.
        cdef int number, k, kind, tail, head, best_tour = -1, best_place = 0
        cdef double extra, detour, least = INFINITY
        cdef int64_t start
        cdef bint may_open = self.used < self.most
        cdef const Tour* tour
        cdef int left = self.used
        for number in range(<int>self.tours.size()):
            tour = &self.tours[number]
            if tour.kind >= 0:
                left -= 1
            elif may_open:
                may_open = False
            elif left:
                continue
            else:
                break
            kind = self.cheapest_kind(tour.load + self.loads[stop], tour.kind)
            if kind < 0:
                continue
            extra = self.fixed_costs[kind] - (
                self.fixed_costs[tour.kind] if tour.kind >= 0 else self.penalty * (self.used < self.fewest)
            )
            for k in range(1, <int>tour.stops.size()):
                tail, head = tour.stops[k - 1], tour.stops[k]
                detour = extra + self.costs[tail, stop] + self.costs[stop, head] - self.costs[tail, head]
                if detour >= least:
                    continue
                if self.timed:
                    start = max(tour.earliest[k - 1] + self.legs[tail, stop], self.ready[stop])
                    if start > self.due[stop] or start + self.legs[stop, head] > tour.latest[k]:
                        continue
                if best_tour < 0 or self.uniform() > 0.01:
                    least, best_tour, best_place = detour, number, k
        if best_tour < 0:
            return 0
        self.touch(best_tour)
        self.tours[best_tour].stops.insert(self.tours[best_tour].stops.begin() + best_place, stop)
        self.refresh(best_tour)
        return 1

    cdef int recreate(self) except -1 nogil:
        cdef vector[pair[double, int]] order
        cdef pair[double, int] entry
        cdef double key, rule = self.uniform()
        cdef int stop
        for stop in self.absent:
            if rule < 0.4:
                key = self.uniform()
            elif rule < 0.7:
                key = -self.loads[stop]
            else:
                key = -self.costs[0, stop] if rule < 0.9 else self.costs[0, stop]
            order.push_back(pair[double, int](key, stop))
        sort(order.begin(), order.end())
        self.absent.clear()
        for entry in order:
            if not self.insert(entry.second):
                self.tour_of[entry.second] = -1
                self.absent.push_back(entry.second)
        return 0

    cdef double shortfall(self) noexcept nogil:
        return self.penalty * (2 * <int>self.absent.size() + max(self.fewest - self.used, 0))

    cdef int note(self, const Tour* tour) except -1 nogil:
        cdef uint64_t fingerprint = tour.kind
        cdef size_t k
        for k in range(tour.stops.size()):
            fingerprint = (fingerprint ^ (fingerprint >> 29)) * <uint64_t>0x9E3779B97F4A7C15ULL + tour.stops[k]
        if tour.kind >= 0 and self.seen.insert(fingerprint).second:
            self.kinds.push_back(tour.kind)
            for k in range(1, tour.stops.size()):
                self.stops.push_back(tour.stops[k])
            self.starts.push_back(self.stops.size())
        return 0

    cdef int undo(self) except -1 nogil:
        cdef int number, stop
        for number in self.touched:
            self.count(&self.tours[number], -1)
            self.tours[number] = self.before[number]
            self.count(&self.tours[number], 1)
            for stop in self.tours[number].stops:
                self.tour_of[stop] = number
        for stop in self.absent:
            self.tour_of[stop] = -1
        return 0

    cdef int anneal(self, int rounds, double heat) except -1 nogil:
        cdef Watch watch = start_watch(INFINITY)
        cdef vector[int] was_absent
        cdef double change, total = 0, least = 0
        cdef int turn, number
        for turn in range(rounds + 1):
            was_absent = self.absent
            change = -self.shortfall()
            if turn:
                self.ruin()
            self.recreate()
            change += self.shortfall()
            for number in self.touched:
                change += self.tours[number].cost - self.before[number].cost
                self.is_touched[number] = False
            if not turn or change < -heat * pow(0.03, <double>turn / rounds) * log(self.uniform()):
                total += change
                if not turn or total < least:
                    least, self.best = total, self.tours
                if 3 * turn > rounds:
                    for number in self.touched:
                        self.note(&self.tours[number])
            else:
                self.absent = was_absent
                self.undo()
            self.touched.clear()
            expired(&watch)
        return 0


def search_routes(costs, near, loads, capacities, fixed_costs, limits, int fewest, int most, timing, int rounds,
                  double heat):
    """(kinds, starts, stops, best): routes that were met, each ending with the depot 0; the last `best` are a solution.

    That solution lacks the customers for which no place was found. `timing` is (legs, ready, due) or None.
    """
    cdef Search search = Search()
    cdef int number
    search.costs, search.near, search.loads, search.capacities = costs, near, loads, capacities
    search.fixed_costs, search.limits, search.fewest, search.most = fixed_costs, limits, fewest, most
    search.nodes, search.timed = len(costs), timing is not None
    if search.timed:
        search.legs, search.ready, search.due = timing
    search.penalty = 10 * (costs.max() + fixed_costs.max()) or 1
    search.tours.resize(min(most, search.nodes - 1))
    search.before.resize(search.tours.size())
    search.is_touched.resize(search.tours.size())
    search.in_use.resize(len(capacities))
    search.tour_of.assign(search.nodes, -1)
    search.absent = range(1, search.nodes)
    search.starts.push_back(0)
    for number in range(<int>search.tours.size()):
        search.tours[number].stops.assign(2, 0)
        search.tours[number].kind = -1
        search.refresh(number)
    with nogil:
        search.anneal(rounds, heat)
    met = search.kinds.size()
    search.seen.clear()
    for number in range(<int>search.best.size()):
        search.note(&search.best[number])
    arrays = [np.array(values, np.int64) for values in (search.kinds, search.starts, search.stops)]
    return (*arrays, search.kinds.size() - met)
