# cython: auto_pickle=False
"""Separation of rounded capacity cuts and two-path cuts. cgcore.kernels.capacity_cuts checks the arguments."""

cimport cython
from growth cimport copy_into, refill
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

import numpy as np

cdef enum:
    TABU_STEPS = 12
    TABU_TENURE = 4


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 31)) * <uint64_t>0xBF58476D1CE4E5B9ULL


cdef cppclass Subset:
    vector[char] inside
    vector[double] pull  # the flow between each node and the subset
    double boundary
    int64_t demand
    int size
    uint64_t fingerprint


cdef class Separator:
    cdef vector[vector[pair[int, double]]] edges
    cdef vector[double] degrees
    cdef const int64_t[::1] demands
    cdef int64_t capacity
    cdef int nodes
    cdef double tolerance
    cdef unordered_set[uint64_t] grown, improved, noted
    cdef vector[pair[pair[double, int], int]] ranked  # ((-violation, size), number)
    cdef vector[vector[int]] members
    cdef vector[int64_t] needs

    def __init__(self, const int64_t[::1] tails, const int64_t[::1] heads, const double[::1] flows, demands,
                 int64_t capacity, double tolerance):
        cdef Py_ssize_t k
        self.demands, self.capacity, self.tolerance, self.nodes = demands, capacity, tolerance, len(demands)
        self.edges.resize(self.nodes)
        self.degrees.resize(self.nodes)
        for k in range(flows.shape[0]):
            if flows[k] > 0 and tails[k] != heads[k]:
                self.edges[tails[k]].push_back(pair[int, double](heads[k], flows[k]))
                self.edges[heads[k]].push_back(pair[int, double](tails[k], flows[k]))
                self.degrees[tails[k]] += flows[k]
                self.degrees[heads[k]] += flows[k]

    @cython.final
    cdef inline int64_t vehicles(self, int64_t demand) noexcept nogil:
        return (demand + self.capacity - 1) // self.capacity

    @cython.final
    cdef inline double boundary_change(self, const Subset* subset, int node) noexcept nogil:
        return (self.degrees[node] - 2 * subset.pull[node]) * (-1 if subset.inside[node] else 1)

    cdef int empty(self, Subset* subset) except -1 nogil:
        refill(subset.inside, self.nodes, False)
        refill(subset.pull, self.nodes, 0)
        subset.boundary = 0
        subset.demand = subset.size = subset.fingerprint = 0
        return 0

    cdef void toggle(self, Subset* subset, int node) noexcept nogil:
        cdef int sign = -1 if subset.inside[node] else 1
        cdef size_t k
        subset.boundary += self.boundary_change(subset, node)
        subset.inside[node] = sign > 0
        subset.demand += sign * self.demands[node]
        subset.size += sign
        subset.fingerprint ^= scramble(node)
        for k in range(self.edges[node].size()):
            subset.pull[self.edges[node][k].first] += sign * self.edges[node][k].second

    cdef int note_for(self, const Subset* subset, int64_t vehicles) except -1 nogil:
        cdef double violation = 2 * vehicles - subset.boundary
        cdef int node
        if violation > self.tolerance and self.noted.insert(subset.fingerprint).second:
            self.ranked.push_back(
                pair[pair[double, int], int](pair[double, int](-violation, subset.size), self.members.size())
            )
            self.needs.push_back(vehicles)
            self.members.resize(self.members.size() + 1)
            for node in range(1, self.nodes):
                if subset.inside[node]:
                    self.members.back().push_back(node)
        return 0

    cdef int improve(self, const Subset* start) except -1 nogil:
        # A short tabu search that adds or drops a customer and keeps the number of vehicles needed.
        if not self.improved.insert(start.fingerprint).second:
            return 0
        cdef Subset subset, best
        cdef vector[int] free_from = vector[int](self.nodes)
        cdef int64_t demand, enough = (self.vehicles(start.demand) - 1) * self.capacity
        cdef int step, node, choice
        cdef double change, least
        copy_into(subset, start[0])
        copy_into(best, subset)
        for step in range(TABU_STEPS):
            choice, least = 0, INFINITY
            for node in range(1, self.nodes):
                demand = subset.demand + (-self.demands[node] if subset.inside[node] else self.demands[node])
                change = self.boundary_change(&subset, node)
                if change < least and demand > enough and free_from[node] <= step:
                    choice, least = node, change
            if not choice:
                break
            self.toggle(&subset, choice)
            free_from[choice] = step + TABU_TENURE
            if 2 * self.vehicles(subset.demand) - subset.boundary > (
                2 * self.vehicles(best.demand) - best.boundary + 1e-9
            ):
                copy_into(best, subset)
        return self.note_for(&best, self.vehicles(best.demand))

    cdef int grow(self, int seed, bint weigh_demand) except -1 nogil:
        # Add the neighbour that widens the boundary least; improve the best subset for each number of vehicles.
        cdef Subset subset, best
        cdef int node, choice = seed
        cdef double score, least, weight = 2.0 * weigh_demand / self.capacity
        self.empty(&subset)
        best.size = 0
        while choice:
            self.toggle(&subset, choice)
            if best.size and self.vehicles(subset.demand) > self.vehicles(best.demand):
                self.improve(&best)
                best.size = 0
            if not best.size or subset.boundary < best.boundary - 1e-9:
                copy_into(best, subset)
            if not self.grown.insert(subset.fingerprint + weigh_demand).second:
                break  # another seed went on from here
            choice, least = 0, INFINITY
            for node in range(1, self.nodes):
                score = self.boundary_change(&subset, node) - weight * self.demands[node]
                if subset.pull[node] > 0 and not subset.inside[node] and score < least:
                    choice, least = node, score
        return self.improve(&best)

    cdef int search_from(self, int seed) except -1 nogil:
        self.grow(seed, False)
        return self.grow(seed, True)

    cdef list most_violated(self, size_t count, double seconds):
        cdef Watch watch = start_watch(seconds)
        cdef int seed
        with nogil:
            for seed in range(1, self.nodes):
                if expired(&watch):
                    break
                self.search_from(seed)
            sort(self.ranked.begin(), self.ranked.end())
        self.ranked.resize(min(count, self.ranked.size()))
        return [
            (np.array(self.members[entry.second], np.int64), self.needs[entry.second], -entry.first.first)
            for entry in self.ranked
        ]


def separate(tails, heads, flows, demands, int64_t capacity, size_t count, double tolerance, double seconds):
    """(customers, vehicles, violation) of up to `count` violated sets, the most violated first."""
    return Separator(tails, heads, flows, demands, capacity, tolerance).most_violated(count, seconds)


include "windows.pxi"
