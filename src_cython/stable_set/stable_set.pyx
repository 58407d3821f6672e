"""Maximum-weight stable sets: tabu search for many good sets, then an exact search for the best."""

import numpy as np

from libc.math cimport INFINITY, frexp, ldexp, llround
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.unordered_set cimport unordered_set
from splitmix cimport random_below, scramble
from watch cimport Watch, expired, now, start_watch

include "bit_graph.pxi"
include "budget.pxi"
include "cover.pxi"
include "reduce.pxi"
include "tabu.pxi"
include "groups.pxi"

MAX_VERTICES = VERTEX_LIMIT

# The share of a time limit that an unfinished exact search spends on lowering its bound.
cdef double TIGHTENING_SHARE = 0.2
# Below this mean degree, the search branches with reductions first.
cdef double BRANCHING_DEGREE = 4
# From this density on, reductions seldom apply, and the exact search finds its own incumbents quickly.
cdef double DENSE = 0.4
cdef int64_t FIRST_RIVAL_ATTEMPT = 1000000
cdef int64_t MOST_TABU_WORK = 20000000
cdef int64_t UNLIMITED = INT64_MAX


@cython.final
cdef class Graph:
    """Never changes, and each search has memory of its own, so threads may share it."""

    cdef BitGraph graph

    def __cinit__(self, int size, const int32_t[:, ::1] edges not None, bint complement=False):
        self.graph = BitGraph()
        self.graph.load(size, edges)
        if complement:
            self.graph.complement()
            self.graph.flip = ~self.graph.flip

    def search(
        self,
        const double[::1] weights not None,
        const int32_t[:, ::1] together not None,
        const int32_t[:, ::1] apart not None,
        int count,
        double above,
        bint exact,
        double seconds,
        uint64_t seed,
    ):
        """Starts, vertices and weights of up to `count` sets; a bound on any set's weight; whether it is tight."""
        if weights.shape[0] != self.graph.size or count < 1:
            raise ValueError("one weight a vertex and a positive count are needed")
        cdef Groups groups = Groups(self.graph, weights, together, apart)
        cdef Search search = Search(groups, seconds, seed)
        cdef Batch batch = Batch(groups, seed)
        with nogil:
            search.prepare(above)
            search.run(count, exact)
            search.report(batch, count, above)
        return *batch.arrays(), search.bound(above), search.proved


@cython.final
cdef class Search:
    # One call's work on the groups of positive weight.
    cdef Groups groups
    cdef Budget budget
    cdef BitGraph graph
    cdef TabuSearch tabu
    cdef ReducingSearch tree, rival
    cdef double density
    cdef vector[int] leaders
    cdef vector[Weight] weights
    cdef int shift  # whole weights are the true ones times 2**shift
    cdef Weight upper
    cdef bint proved

    def __cinit__(self, Groups groups, double seconds, uint64_t seed):
        self.groups, self.budget, self.graph = groups, Budget(), BitGraph()
        self.budget.watch = start_watch(seconds)
        self.tabu = TabuSearch(self.budget, self.graph, seed)
        self.tree = ReducingSearch(self.budget, self.graph)
        self.budget.rival = self.rival = ReducingSearch(Budget(), self.graph)

    cdef int prepare(self, double above) except -1 nogil:
        cdef vector[pair[int, int]] by_degree
        cdef vector[Word] positive
        cdef double heaviest = 0
        cdef int vertex, exponent
        cdef size_t at
        cdef bint branches
        for vertex in range(self.groups.graph.size):
            if has(self.groups.usable.data(), vertex):
                heaviest = max(heaviest, self.groups.weights[vertex])
        frexp(heaviest, &exponent)
        self.shift = WEIGHT_BITS - exponent
        positive.resize(self.groups.graph.words)
        for vertex in range(self.groups.graph.size):
            if has(self.groups.usable.data(), vertex) and ldexp(self.groups.weights[vertex], self.shift) >= 0.5:
                put(positive.data(), vertex)
                by_degree.push_back(pair[int, int](0, vertex))
        # Greedy covers are cheapest when they start with the vertices that have the fewest cliques to choose from.
        for at in range(by_degree.size()):
            by_degree[at].first = self.groups.graph.common(self.groups.graph.row(by_degree[at].second), positive.data())
        sort(by_degree.begin(), by_degree.end())
        for at in range(by_degree.size()):
            self.leaders.push_back(by_degree[at].second)
            self.weights.push_back(llround(ldexp(self.groups.weights[by_degree[at].second], self.shift)))
        self.graph.induce(self.groups.graph, self.leaders.data(), self.leaders.size())
        self.density = self.graph.density()
        # Branching with reductions wins by far on most very sparse graphs, and loses by far on most others.
        branches = self.density * self.graph.size < BRANCHING_DEGREE
        self.tree.prepare(self.weights.data(), branches, self.density < DENSE)
        self.rival.prepare(self.weights.data(), not branches, True)
        if above < 0:
            return self.tabu.prepare(self.weights.data(), NOTHING, self.density)
        return self.tabu.prepare(self.weights.data(), <Weight>min(ldexp(above, self.shift), ldexp(1, 62)), self.density)

    cdef int run(self, int count, bint exact) except -1 nogil:
        # Each stage costs some times more than the last, so that an easy graph pays only for the first ones.
        cdef int64_t size = self.graph.size
        cdef double deadline = self.budget.watch.deadline
        self.walk(2 * <int64_t>count, NULL)
        if not exact or self.density < DENSE:
            self.prove(self.incumbent(), 20000 + self.budget.work // 4 + size * min(size, 500) // 2, count)
            if not self.proved and (exact or not self.tabu.ranking.size()):
                self.walk(size // 4 if exact else 4 * size, NULL)
        if not self.proved and exact:
            if deadline < INFINITY:
                self.budget.watch.deadline -= TIGHTENING_SHARE * max(0.0, deadline - now())
            self.prove(self.incumbent(), UNLIMITED, count)
            self.budget.watch.deadline = deadline
        if not self.proved:
            self.budget.allow(UNLIMITED)
            self.upper = self.tree.upper_bound()
            if exact and deadline < INFINITY:
                self.tighten()
            self.proved = self.upper <= self.incumbent()
        return 0

    cdef inline Weight incumbent(self) noexcept nogil:
        cdef Weight weight = max(self.tabu.floor, self.tabu.best)
        return NOTHING if weight == NOTHING else past_ties(weight)

    cdef int walk(self, int64_t runs, const Word* home) except -1 nogil:
        self.budget.allow(MOST_TABU_WORK)
        return self.tabu.walk(runs, home)

    cdef int prove(self, Weight target, int64_t work, int count) except -1 nogil:
        # Find the heaviest set above `target`. Returns whether the search was complete.
        cdef bint settles = target <= self.incumbent()
        self.tree.ask(target)
        self.rival.ask(target)
        self.rival.budget.watch = self.budget.watch
        self.budget.allow(work, FIRST_RIVAL_ATTEMPT)
        cdef bint complete = self.tree.answer() or self.rival.complete
        cdef Weight weight = max(self.tree.best, self.rival.best)
        cdef const Word* found = self.tree.best_set.data() if weight == self.tree.best else self.rival.best_set.data()
        if weight != NOTHING:
            self.tabu.keep(found, weight)
            if self.tabu.ranking.size() < <size_t>count:
                self.walk(min(count, 20), found)
        self.proved = complete and (settles or weight != NOTHING)
        return complete

    cdef int tighten(self) except -1 nogil:
        # A target far above the optimum is refuted quickly, so lower the bound step by step while time remains.
        cdef Weight target
        while not self.proved and self.upper > self.incumbent():
            target = max(self.incumbent(), self.upper - max(self.upper // 64, 1))
            if not self.prove(target, UNLIMITED, 1):
                break
            self.upper = self.incumbent() if self.proved else target
        return 0

    cdef int report(self, Batch batch, int count, double above) except -1 nogil:
        cdef vector[int] listed
        cdef size_t rank
        cdef int at, size
        listed.resize(self.graph.size)
        sort(self.tabu.ranking.begin(), self.tabu.ranking.end())
        for rank in range(self.tabu.ranking.size()):
            if batch.ranking.size() == <size_t>count:
                break
            size = self.graph.members(self.tabu.sets.data() + self.tabu.ranking[rank].second, listed.data())
            for at in range(size):
                listed[at] = self.leaders[listed[at]]
            batch.add(listed.data(), size, above)
        return 0

    cdef double bound(self, double above) noexcept:
        # Allows for ties, and for the rounding of each weight.
        cdef Weight whole = past_ties(self.incumbent() if self.proved else self.upper) + self.groups.graph.size
        return max(above, ldexp(<double>whole, -self.shift) if self.graph.size else 0.0)
