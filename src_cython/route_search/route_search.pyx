# cython: auto_pickle=False
"""Good routes by ruin and recreate, after Christiaens and Vanden Berghe's slack induction by string removals.

Vehicles may be overloaded on the way, at a price that adapts; without that, a tight fleet leaves no room to move.
"""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, now, start_watch

import numpy as np

include "plan.pxi"

cdef enum:
    PERIOD = 50  # rounds between changes of the temperature and of the price of overloads


@cython.final
cdef class Search(Plan):
    cdef const double[:, ::1] costs_into
    cdef const int64_t[:, ::1] near
    cdef double penalty, overload_price
    cdef uint64_t state
    cdef vector[double] urgency  # grows while a customer finds no place, so that an easier one is left out instead
    cdef vector[pair[double, int]] order
    cdef vector[Tour] best
    cdef double best_cost, best_flaws
    cdef unordered_set[uint64_t] seen
    cdef vector[int64_t] kinds, starts, stops

    cdef inline double uniform(self) noexcept nogil:
        self.state = self.state * <uint64_t>6364136223846793005ULL + <uint64_t>1442695040888963407ULL
        return (<int64_t>(self.state >> 12) + 0.5) / 4503599627370496.0

    cdef int ruin(self) except -1 nogil:
        # Strings of stops around one customer, each from another tour; about ten stops in all.
        cdef double longest = min(10.0, <double>self.near.shape[0] / max(self.used, 1))
        cdef int strings = 1 + <int>(self.uniform() * (40 / (1 + longest) - 1))
        cdef int k, customer, number, size, length, spared, place, first
        cdef int centre = <int>(self.uniform() * self.near.shape[0])
        if not self.absent.empty() and self.uniform() < 0.5:
            centre = self.absent[<int>(self.uniform() * self.absent.size())] - 1
        for k in range(self.near.shape[1]):
            customer = self.near[centre, k] + 1
            number = self.tour_of[customer]
            if number < 0 or self.is_touched[number]:
                continue
            size = self.tours[number].stops.size() - 2
            length = 1 + <int>(self.uniform() * min(<double>size, longest))
            spared = <int>(self.uniform() * (size + 1 - length)) if length > 1 and self.uniform() < 0.5 else 0
            place = 1
            while self.customer(self.tours[number].stops[place]) != customer:
                place += 1
            first = max(1, min(place - <int>(self.uniform() * (length + spared)), size + 1 - length - spared))
            if spared:
                place = 1 + <int>(self.uniform() * (length - 1))
                self.remove(number, first + place + spared, length - place)
                length = place
            self.remove(number, first, length)
            if not self.refresh(number, self.overload_price):
                self.remove(number, 1, self.tours[number].stops.size() - 2)
                self.refresh(number, self.overload_price)
            if <int>self.touched.size() >= strings:
                break
        return 0

    cdef int insert(self, int customer) except -1 nogil:
        # At the cheapest place that is on time, but for a few that are overlooked; 0 if there is none.
        cdef int number, k, kind, stop, best_tour = -1, best_place = 0, best_stop = 0, left = self.used
        cdef int first_stop = self.first_stop(customer)
        cdef double extra, detour, least = INFINITY
        cdef bint may_open = self.used < self.most
        cdef int64_t load
        cdef const Tour* tour
        cdef const int* stops
        cdef const double* lengths
        cdef const double* into
        cdef const double* out_of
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
            load = tour.load + self.loads[customer]
            kind = self.cheapest_kind(load, tour.kind, self.overload_price)
            if kind < 0:
                continue
            extra = self.fixed_costs[kind] + self.overload_price * (self.overload(load, kind) - tour.overload) - (
                self.fixed_costs[tour.kind] if tour.kind >= 0 else self.penalty * (self.used < self.fewest)
            )
            if extra >= least:
                continue
            stops, lengths = tour.stops.const_data(), tour.lengths.const_data()
            for stop in range(first_stop, first_stop + 1 + self.two_way):
                into, out_of = &self.costs_into[stop, 0], &self.costs[stop, 0]
                for k in range(1, <int>tour.stops.size()):
                    detour = extra + into[stops[k - 1]] + out_of[stops[k]] - lengths[k]
                    if detour < least and self.is_on_time(tour, k, stop) and (best_tour < 0 or self.uniform() > 0.01):
                        least, best_tour, best_place, best_stop = detour, number, k, stop
        if best_tour < 0:
            return 0
        self.touch(best_tour)
        self.tours[best_tour].stops.insert(self.tours[best_tour].stops.begin() + best_place, best_stop)
        self.tour_of[customer] = best_tour
        self.refresh(best_tour, self.overload_price)
        return 1

    cdef int recreate(self) except -1 nogil:
        cdef pair[double, int] entry
        cdef double key, rule = self.uniform()
        cdef int customer, number
        self.order.clear()
        for customer in self.absent:
            if rule < 0.4:
                key = self.uniform()
            elif rule < 0.7:
                key = -self.loads[customer]
            else:
                key = self.costs[0, self.first_stop(customer)] * (-1 if rule < 0.9 else 1)
            self.order.push_back(pair[double, int](key, customer))
        sort(self.order.begin(), self.order.end())
        self.absent.clear()
        for entry in self.order:
            if not self.insert(entry.second):
                self.absent.push_back(entry.second)
        if self.two_way:
            for number in self.touched:
                self.turn_stops(number)
                self.refresh(number, self.overload_price)
        return 0

    cdef double merit(self) noexcept nogil:
        cdef double missing = max(self.fewest - self.used, 0)
        cdef int customer
        for customer in self.absent:
            missing += self.urgency[customer]
        return self.cost + self.overload_price * self.overloads + self.penalty * missing

    cdef int keep_if_best(self) except -1 nogil:
        cdef double flaws = <double>self.overloads + self.absent.size() + max(self.fewest - self.used, 0)
        cdef int number
        if flaws < self.best_flaws or (flaws == self.best_flaws and self.cost < self.best_cost):
            self.best_flaws, self.best_cost = flaws, self.cost
            self.best.clear()
            for number in range(<int>self.tours.size()):
                if self.tours[number].kind >= 0:
                    self.best.push_back(self.tours[number])
        return 0

    cdef int note(self, const Tour* tour) except -1 nogil:
        cdef uint64_t fingerprint = tour.kind
        cdef size_t k
        for k in range(tour.stops.size()):
            fingerprint = (fingerprint ^ (fingerprint >> 29)) * <uint64_t>0x9E3779B97F4A7C15ULL + tour.stops[k]
        if tour.kind >= 0 and not tour.overload and self.seen.insert(fingerprint).second:
            self.kinds.push_back(tour.kind)
            for k in range(1, tour.stops.size()):
                self.stops.push_back(tour.stops[k])
            self.starts.push_back(self.stops.size())
        return 0

    cdef int anneal(self, int64_t rounds, double hot, double cold, double seconds, double fair_price,
                    bint collect) except -1 nogil:
        cdef Watch watch = start_watch(seconds)
        cdef double before, progress = 0, heat = hot, started = now()
        cdef int64_t turn
        cdef int number, customer, within_capacity = 0
        self.recreate()
        self.commit()
        self.keep_if_best()
        self.overload_price = fair_price
        for turn in range(rounds):
            if turn % PERIOD == PERIOD - 1:
                if expired(&watch):
                    break
                # The clock counts only once the search falls well behind it, so a run with time to spare is repeatable.
                progress = max(<double>turn / rounds, 1.25 * (now() - started) / seconds - 0.25)
                heat = hot * pow(cold / hot, progress)
                self.overload_price *= 1.1 if within_capacity < SHARE * PERIOD else 0.95
                self.overload_price = min(max(self.overload_price, 1e-3 * fair_price), self.penalty)
                within_capacity = 0
            before = self.merit()
            self.ruin()
            self.recreate()
            self.keep_if_best()
            if self.merit() < before - heat * log(self.uniform()):
                if collect and 3 * progress > 1:
                    for number in self.touched:
                        self.note(&self.tours[number])
                self.commit()
            else:
                self.undo()
            within_capacity += not self.overloads
            for customer in self.absent:
                self.urgency[customer] += 0.01
        return 0


import os
cdef double SHARE = float(os.environ.get("SHARE", 0.3))


def search_routes(problem, start, int64_t rounds, double hot, double cold, double seconds, uint64_t seed, bint collect):
    """(kinds, starts, stops, best, complete): feasible routes, each ending with the depot 0.

    The last `best` are disjoint, and a solution if `complete`; with `collect`, others that were met come before them.
    `start` holds (kind, stops) for disjoint feasible routes within the fleet's limits. The temperature falls from
    `hot` to `cold`. `problem` is a cgcore.problems._route_search.RouteSearch.
    """
    cdef Search search = Search(problem)
    cdef int number
    search.costs_into, search.near, search.state = problem.costs_into, problem.near, seed
    search.penalty = search.overload_price = 10 * (problem.costs.max() + problem.fixed_costs.max()) or 1
    refill(search.urgency, len(problem.loads), 2)
    search.best_flaws = INFINITY
    search.starts.push_back(0)
    search.begin_with(start, search.overload_price)
    cdef double fair_price = search.penalty / 10 / max(problem.loads.max(), 1)
    with nogil:
        search.anneal(rounds, hot, cold, seconds, fair_price, collect)
    met = search.kinds.size()
    search.seen.clear()
    for number in range(<int>search.best.size()):
        search.note(&search.best[number])
    arrays = [np.array(values, np.int64) for values in (search.kinds, search.starts, search.stops)]
    return (*arrays, search.kinds.size() - met, search.best_flaws == 0)
