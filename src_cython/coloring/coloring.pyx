"""Vertex coloring. Here is the heuristic: Brélaz's DSATUR, then Hertz and de Werra's tabu search for one color fewer.

The included files have two exact searches and a lower bound.
"""

import numpy as np

from growth cimport copy_into, refill
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t
from splitmix cimport random_below, scramble
from watch cimport Watch, expired, start_watch

include "bit_graph.pxi"


cdef enum:  # where an exact search stands, in the order of the wrapper's `Outcome`
    OPEN, FOUND, REFUTED, ABANDONED


cdef object renumbered(vector[int]& colors):
    return np.unique(np.array(colors, np.int64), return_inverse=True)[1]


include "dsatur.pxi"
include "cover.pxi"
include "mycielski.pxi"

# The tabu search keeps two numbers for each vertex and color, and is skipped beyond this many.
cdef int64_t TABLE_LIMIT = 20000000
cdef int64_t BALANCE_WORK = 300000


def color(int size, const int32_t[:, ::1] edges not None, int enough, int64_t work, double seconds, uint64_t seed):
    """A color from 0 for each vertex, in classes of like size.

    Stops at `enough` colors, or after about `work` table look-ups.
    """
    cdef Colorer colorer = Colorer(size, edges, work, seconds, seed)
    with nogil:
        colorer.saturate()
        while colorer.count > max(enough, 2) and <int64_t>size * colorer.count <= TABLE_LIMIT:
            if not colorer.save_a_color():
                break
        colorer.balance()
    return renumbered(colorer.best)


@cython.final
cdef class Colorer:
    cdef BitGraph graph
    cdef Watch watch
    cdef uint64_t random
    cdef int64_t work_left
    cdef int count  # of the colors in `best`, which is always proper
    cdef vector[int] best, colors, listed
    # By vertex and color: how many neighbours have the color, and the step from which the vertex may take it again.
    cdef vector[int] clashes
    cdef vector[int64_t] free_at
    cdef vector[Word] clashing

    def __cinit__(self, int size, const int32_t[:, ::1] edges, int64_t work, double seconds, uint64_t seed):
        self.graph = BitGraph()
        self.graph.load(size, edges)
        self.watch, self.work_left, self.random = start_watch(seconds), work, scramble(seed)
        self.best.resize(size)
        self.listed.resize(size)

    cdef int saturate(self) except -1 nogil:
        # Color next the vertex that sees the most colors, then the most uncolored neighbours.
        cdef vector[Word] blocked, uncolored
        cdef vector[int] urgency
        cdef int at, vertex, other, color, size = self.graph.size, words = self.graph.words
        cdef Word* sees_color
        copy_into(uncolored, self.graph.everyone)
        for vertex in range(size):
            urgency.push_back(self.graph.common(self.graph.row(vertex), uncolored.data()))
        for _ in range(size):
            expired(&self.watch)  # for signals only: some coloring is always needed
            vertex = color = 0
            for other in range(size):
                if urgency[other] > urgency[vertex]:
                    vertex = other
            while color < self.count and has(blocked.data() + color * words, vertex):
                color += 1
            if color == self.count:
                self.count += 1
                blocked.resize(self.count * words)
            self.best[vertex], urgency[vertex] = color, -1
            drop(uncolored.data(), vertex)
            sees_color = blocked.data() + color * words
            for at in range(self.graph.select(uncolored.data(), self.graph.row(vertex), 0, self.listed.data())):
                other = self.listed[at]
                urgency[other] += -1 if has(sees_color, other) else size - 1
                put(sees_color, other)
        return 0

    cdef int balance(self) except -1 nogil:
        # Move vertices to smaller classes. Moves that only exchange two classes' sizes open the way for others.
        cdef vector[Word] classes
        cdef vector[int] sizes
        cdef int vertex, color, own, words = self.graph.words
        classes.resize(self.count * words)
        sizes.resize(self.count)
        for vertex in range(self.graph.size):
            put(classes.data() + self.best[vertex] * words, vertex)
            sizes[self.best[vertex]] += 1
        for _ in range(min(50, 1 + BALANCE_WORK // max(1, <int64_t>self.graph.size * self.count))):
            for vertex in range(self.graph.size):
                for color in range(self.count):
                    own = self.best[vertex]
                    if sizes[color] >= sizes[own] or self.graph.meet(self.graph.row(vertex), &classes[color * words]):
                        continue
                    drop(&classes[own * words], vertex)
                    put(&classes[color * words], vertex)
                    sizes[own] -= 1
                    sizes[color] += 1
                    self.best[vertex] = color
        return 0

    cdef int save_a_color(self) except -1 nogil:
        # Whether a proper coloring without the last color was found.
        cdef int count = self.count - 1, size = self.graph.size
        cdef int at, vertex, color, change, least, ties, troubled, moved = 0, target = 0
        cdef int64_t step = 0, conflicts, fewest
        cdef const int* clashes
        cdef const int64_t* free_at
        if self.work_left <= 0:
            return False
        conflicts = fewest = self.dissolve_last_color()
        while conflicts:
            if self.work_left <= 0 or (step % 64 == 0 and expired(&self.watch)):
                return False
            step += 1
            least, ties = INT32_MAX, 0
            troubled = self.graph.members(self.clashing.data(), self.listed.data())
            for at in range(troubled):
                vertex = self.listed[at]
                clashes, free_at = &self.clashes[vertex * count], &self.free_at[vertex * count]
                for color in range(count):
                    change = clashes[color] - clashes[self.colors[vertex]]
                    if change > least or color == self.colors[vertex]:
                        continue
                    if free_at[color] <= step or conflicts + change < fewest:
                        ties = ties + 1 if change == least else 1
                        least = change
                        if ties == 1 or random_below(&self.random, ties) == 0:
                            moved, target = vertex, color
            self.work_left -= troubled * (count + 8) + size // 8 + 32
            if ties:
                # Tenures that swell now and then get the search off plateaus that short ones circle on.
                self.free_at[moved * count + self.colors[moved]] = (
                    step + 1 + 3 * troubled // 5 + random_below(&self.random, 10 if step & 0xE00 else 60)
                )
                self.recolor(moved, target)
                conflicts += least
                fewest = min(fewest, conflicts)
        copy_into(self.best, self.colors)
        self.count = count
        return True

    cdef int64_t dissolve_last_color(self) except -1 nogil:
        # Give each vertex of the last color the one that clashes least; return the number of edges in conflict.
        cdef int count = self.count - 1, size = self.graph.size
        cdef int at, vertex, color, degree, turn
        cdef int64_t conflicts = 0
        copy_into(self.colors, self.best)
        refill(self.clashes, size * count, 0)
        refill(self.free_at, size * count, 0)
        refill(self.clashing, self.graph.words, 0)
        for turn in range(2):
            for vertex in range(size):
                if (self.best[vertex] == count) != turn:
                    continue
                if turn:
                    self.colors[vertex] = 0
                    for color in range(count):
                        if self.clashes[vertex * count + color] < self.clashes[vertex * count + self.colors[vertex]]:
                            self.colors[vertex] = color
                degree = self.graph.members(self.graph.row(vertex), self.listed.data())
                for at in range(degree):
                    self.clashes[self.listed[at] * count + self.colors[vertex]] += 1
                self.work_left -= degree + count
        for vertex in range(size):
            if self.clashes[vertex * count + self.colors[vertex]]:
                conflicts += self.clashes[vertex * count + self.colors[vertex]]
                put(self.clashing.data(), vertex)
        return conflicts // 2

    cdef void recolor(self, int vertex, int color) noexcept nogil:
        cdef int at, other, count = self.count - 1, old = self.colors[vertex]
        cdef int degree = self.graph.members(self.graph.row(vertex), self.listed.data())
        cdef int* clashes
        self.colors[vertex] = color
        for at in range(degree):
            other = self.listed[at]
            clashes = &self.clashes[other * count]
            clashes[old] -= 1
            clashes[color] += 1
            if self.colors[other] == color:
                put(self.clashing.data(), other)
            elif self.colors[other] == old and not clashes[old]:
                drop(self.clashing.data(), other)
        if not self.clashes[vertex * count + color]:
            drop(self.clashing.data(), vertex)
        self.work_left -= 2 * degree
