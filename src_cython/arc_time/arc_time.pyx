"""The arc-time graph of identical machines: a node is a job with its end time, an arc joins consecutive jobs.

Costs are integers that never fall as a job ends later. Schedules of equal cost are ordered by a second cost, the sum of
`tie_weights` times end times. Every rule here removes only what some change makes *strictly* better in that order, or
what costs more than a limit. So each best schedule survives all rules at once, if it is within the limit.
"""

cimport cython
from growth cimport copy_into, refill
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int16_t, uint64_t
from libcpp.algorithm cimport nth_element, sort
from libcpp.utility cimport pair
from splitmix cimport scramble
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"

# Eight units in the last place for each term of a sum.
cdef double ROUNDING = 2.0 ** -50

ctypedef pair[int64_t, int64_t] Rank  # a cost, and the second cost that breaks its ties


cdef struct Node:
    int32_t job
    int32_t end
    double cost


@cython.final
cdef class Graph:
    """Nodes are in the order of their ends. Node 0 is the source; its job is `job_count`, whose prize is 0."""

    cdef const int64_t[::1] times, tie_weights
    cdef const int64_t[:, ::1] costs
    cdef int job_count, machines
    cdef bint is_mirrored
    cdef int64_t total_time, earliest_finish
    cdef vector[Node] nodes
    cdef vector[int32_t] first_arc, heads
    # Under `prizes`, the least value of a path: on from a node, without and with that node, and up to and with it.
    cdef vector[double] prizes, after, onward, upto
    cdef vector[uint8_t] kept_arcs
    cdef readonly int64_t work
    cdef readonly double time_indexed_bound  # that `build` found

    def __init__(
        self, const int64_t[::1] times, const int64_t[:, ::1] costs, const int64_t[::1] tie_weights, int machines
    ):
        self.times, self.costs, self.tie_weights, self.machines = times, costs, tie_weights, machines
        self.job_count, self.total_time = times.shape[0], np.sum(times)
        # No job starts after a machine has finished, so each other machine ends at most one job later.
        overhang = np.sort(times)[self.job_count - machines + 1:].sum()
        self.earliest_finish = max(1, (self.total_time - overhang + machines - 1) // machines)
        self.prizes.resize(self.job_count + 1)

    @property
    def size(self):
        """The numbers of nodes and arcs."""
        return self.nodes.size(), self.heads.size()

    def build(self, const double[::1] prizes, int64_t limit, size_t max_arcs, double seconds):
        """Make the arcs that the time-indexed bound leaves. False if they are too many, or time ran out."""
        cdef Watch watch = start_watch(seconds)
        cdef bint complete
        self.set_prizes(&prizes[0])
        with nogil:
            complete = self.fill(limit, max_arcs, &watch)
        return complete

    def mirrored(self):
        """A copy for `Beam` alone, in which paths run backward and a node's `end` falls with its job's start.

        The arcs of its source are in the order of the true ends.
        """
        cdef Graph mirror = Graph(self.times, self.costs, self.tie_weights, self.machines)
        with nogil:
            mirror.reflect(self)
        return mirror

    def reduce(self, const double[::1] prizes, int64_t limit, double seconds):
        """Remove arcs by reduced cost and by the dominance of three jobs in a row; return the prizes' bound."""
        cdef Watch watch = start_watch(seconds)
        cdef double bound
        self.set_prizes(&prizes[0])
        with nogil:
            self.fix(limit, NULL)
            self.fix(limit, &watch)
            bound = self.label_backward(limit)
        return bound

    cdef int reflect(self, Graph original) except -1 nogil:
        cdef vector[pair[int64_t, int32_t]] order
        cdef vector[int32_t] renamed, first_entry, entries, tails
        cdef int node, at, count = original.nodes.size()
        cdef Node copy
        self.is_mirrored, self.earliest_finish = True, self.costs.shape[1]
        for node in range(1, count):
            copy = original.nodes[node]
            order.push_back(pair[int64_t, int32_t](self.earliest_finish - copy.end + self.times[copy.job], node))
        sort(order.begin(), order.end())
        renamed.resize(count)
        self.nodes.push_back(original.nodes[0])
        for at in range(count - 1):
            copy = original.nodes[order[at].second]
            copy.end, renamed[order[at].second] = order[at].first, at + 1
            self.nodes.push_back(copy)
        self.first_arc.push_back(0)
        for node in range(1, count):
            if original.may_finish(node):
                self.heads.push_back(renamed[node])
        self.first_arc.push_back(self.heads.size())
        original.list_entries(first_entry, entries, tails)
        for node in range(count - 1):
            for at in range(first_entry[order[node].second], first_entry[order[node].second + 1]):
                if tails[at]:
                    self.heads.push_back(renamed[tails[at]])
            self.first_arc.push_back(self.heads.size())
        self.work += 10 * self.heads.size() + 50 * count
        return 0

    cdef inline int64_t true_end(self, int node) noexcept nogil:
        if self.is_mirrored:
            return self.earliest_finish - self.nodes[node].end + self.times[self.nodes[node].job]
        return self.nodes[node].end

    cdef int list_entries(
        self, vector[int32_t]& first_entry, vector[int32_t]& entries, vector[int32_t]& tails
    ) except -1 nogil:
        # The arcs into each node, and their tails.
        cdef vector[int32_t] filled
        cdef int node, arc, at, count = self.nodes.size()
        refill(first_entry, count + 1, 0)
        for arc in range(<int>self.heads.size()):
            first_entry[self.heads[arc] + 1] += 1
        for node in range(count):
            first_entry[node + 1] += first_entry[node]
        copy_into(filled, first_entry)
        entries.resize(self.heads.size())
        tails.resize(self.heads.size())
        for node in range(count):
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                at = filled[self.heads[arc]]
                entries[at], tails[at], filled[self.heads[arc]] = arc, node, at + 1
        return 0

    cdef void set_prizes(self, const double* prizes) noexcept nogil:
        cdef int job
        for job in range(self.job_count):
            self.prizes[job] = prizes[job]

    cdef inline Rank rank_of(self, int64_t start, int first, int second, int third) noexcept nogil:
        # Of two or three jobs in a row; a third job of -1 is none.
        cdef int64_t early = start + self.times[first], middle = early + self.times[second], late
        cdef int64_t cost = self.costs[first, early] + self.costs[second, middle]
        cdef int64_t tie = self.tie_weights[first] * early + self.tie_weights[second] * middle
        if third >= 0:
            late = middle + self.times[third]
            cost += self.costs[third, late]
            tie += self.tie_weights[third] * late
        return Rank(cost, tie)

    cdef inline bint is_dominated(self, int64_t start, int first, int second, int third) noexcept nogil:
        # By the orders that are more than one swap of neighbours away.
        cdef Rank own = self.rank_of(start, first, second, third)
        return (
            first == third
            or self.rank_of(start, second, third, first) < own
            or self.rank_of(start, third, first, second) < own
            or self.rank_of(start, third, second, first) < own
        )

    cdef double bound_from(self, double best_path, int64_t limit) noexcept nogil:
        # The Lagrangian bound, less the rounding errors of any sum over a schedule within the limit.
        cdef double total = 0, size = limit + self.machines * fabs(best_path)
        cdef int job
        if best_path == INFINITY:
            return INFINITY
        for job in range(self.job_count):
            total += self.prizes[job]
            size += fabs(self.prizes[job])
        return total + self.machines * best_path - ROUNDING * (self.job_count + self.machines) * size

    cdef inline double start_value(self, int job, int64_t start, int64_t limit) noexcept nogil:
        # All machines are busy until a job starts, which leaves it a latest start.
        if start < 0 or start * self.machines > self.total_time - self.times[job]:
            return INFINITY
        cdef int64_t cost = self.costs[job, start + self.times[job]]
        return cost - self.prizes[job] if cost <= limit else INFINITY

    cdef int fill(self, int64_t limit, size_t max_arcs, Watch* watch) except -1 nogil:
        cdef vector[double] before, after
        cdef vector[int32_t] node_at
        cdef int job, head, moment, count = self.job_count, moments = self.costs.shape[1]
        cdef int64_t start
        cdef size_t at
        cdef double value, room, reached
        cdef Node tail
        refill(before, moments, INFINITY)
        refill(after, moments, INFINITY)
        refill(node_at, <size_t>moments * count, 0)
        for moment in range(moments - 1, -1, -1):
            if moment >= self.earliest_finish:
                after[moment] = 0
            for job in range(count):
                value = self.start_value(job, moment, limit)
                if value < INFINITY:
                    after[moment] = min(after[moment], value + after[moment + self.times[job]])
        self.time_indexed_bound, room = self.bound_from(after[0], limit), self.room(after[0], limit)
        before[0] = 0
        self.nodes.clear()
        self.nodes.push_back(Node(count, 0, 0))
        for moment in range(1, moments):
            for job in range(count):
                start = moment - self.times[job]
                value = self.start_value(job, start, limit)
                if value < INFINITY and before[start] + value + after[moment] <= room:
                    before[moment] = min(before[moment], before[start] + value)
                    node_at[<size_t>start * count + job] = self.nodes.size()
                    self.nodes.push_back(Node(job, moment, self.costs[job, moment]))
        self.heads.clear()
        refill(self.first_arc, 1, 0)
        for at in range(self.nodes.size()):
            if self.heads.size() > max_arcs or (at % 256 == 0 and expired(watch)):
                return False
            tail = self.nodes[at]
            start = tail.end - self.times[tail.job] if at else 0
            reached = before[start] + self.value_of(at)
            for job in range(count):
                head = node_at[<size_t>tail.end * count + job]
                if not head or job == tail.job or reached + self.value_of(head) + after[self.nodes[head].end] > room:
                    continue
                if not at or self.rank_of(start, tail.job, job, -1) <= self.rank_of(start, job, tail.job, -1):
                    self.heads.push_back(head)
            self.first_arc.push_back(self.heads.size())
        self.work += 4 * self.nodes.size() * count
        return True

    cdef inline double value_of(self, size_t node) noexcept nogil:
        return self.nodes[node].cost - self.prizes[self.nodes[node].job]

    cdef inline bint may_finish(self, size_t node) noexcept nogil:
        return self.nodes[node].end >= self.earliest_finish

    cdef inline double room(self, double best_path, int64_t limit) noexcept nogil:
        # The greatest value of a path in a schedule within the limit.
        return best_path + (limit - self.bound_from(best_path, limit)) if best_path < INFINITY else -INFINITY

    cdef double label_backward(self, int64_t limit) except? -1 nogil:
        # Fill `after` and `onward`, and return the bound. Two minima at a time hide the latency of each.
        self.after.resize(self.nodes.size())
        self.onward.resize(self.nodes.size())
        cdef const int32_t* heads = self.heads.data()
        cdef double* onward = self.onward.data()
        cdef int node, arc, last
        cdef double least, other
        for node in range(<int>self.nodes.size() - 1, -1, -1):
            arc, last = self.first_arc[node], self.first_arc[node + 1] - 1
            least, other = 0 if self.may_finish(node) else INFINITY, INFINITY
            while arc <= last:
                least, other = min(least, onward[heads[arc]]), min(other, onward[heads[last]])
                arc, last = arc + 1, last - 1
            self.after[node] = min(least, other)
            onward[node] = self.after[node] + self.value_of(node)
        self.work += self.heads.size() + 6 * self.nodes.size()
        return self.bound_from(self.after[0], limit)

    cdef int fix(self, int64_t limit, Watch* watch) except -1 nogil:
        # By reduced cost and, until the time of a watch is up, by triples.
        cdef int node, arc, head
        self.label_backward(limit)
        cdef double room = self.room(self.after[0], limit)
        refill(self.upto, self.nodes.size(), INFINITY)
        refill(self.kept_arcs, self.heads.size(), 0)
        self.upto[0] = 0
        for node in range(<int>self.nodes.size()):
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                head = self.heads[arc]
                if self.upto[node] + self.onward[head] <= room:
                    self.kept_arcs[arc] = True
                    self.upto[head] = min(self.upto[head], self.upto[node] + self.value_of(head))
        self.work += 3 * self.heads.size()
        if watch:
            self.fix_by_triples(room, watch)
        return self.compact()

    cdef int fix_by_triples(self, double room, Watch* watch) except -1 nogil:
        # An arc needs an arc before it, and one after it, with which it is neither dominated nor too expensive.
        cdef vector[int32_t] first_entry, entries, tails
        cdef vector[uint8_t] continued
        cdef int node, arc, at, tail, head, count = self.nodes.size()
        cdef bint preceded
        self.list_entries(first_entry, entries, tails)
        for node in range(1, count):
            if node % 256 == 0 and expired(watch):
                break
            refill(continued, first_entry[node + 1] - first_entry[node], self.may_finish(node))
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                head, preceded = self.heads[arc], False
                for at in range(first_entry[node], first_entry[node + 1] if self.kept_arcs[arc] else 0):
                    tail = tails[at]
                    if (preceded and continued[at - first_entry[node]]) or not self.kept_arcs[entries[at]]:
                        continue
                    self.work += 10
                    if self.upto[tail] + self.value_of(node) + self.onward[head] > room:
                        continue
                    if not tail or not self.is_dominated(
                        self.nodes[tail].end - self.times[self.nodes[tail].job],
                        self.nodes[tail].job,
                        self.nodes[node].job,
                        self.nodes[head].job,
                    ):
                        preceded = continued[at - first_entry[node]] = True
                self.kept_arcs[arc] = preceded
            for at in range(first_entry[node], first_entry[node + 1]):
                self.kept_arcs[entries[at]] &= continued[at - first_entry[node]]
        self.work += 20 * self.heads.size()
        return 0

    cdef int compact(self) except -1 nogil:
        # Keep the nodes that `kept_arcs` reach from the source, and those arcs.
        cdef vector[int32_t] renamed
        cdef int node, arc, begin, end = 0, node_count = 0, arc_count = 0
        refill(renamed, self.nodes.size(), 0)
        for node in range(<int>self.nodes.size()):
            begin, end = end, self.first_arc[node + 1]
            if node and not renamed[node]:
                continue
            for arc in range(begin, end):
                if self.kept_arcs[arc]:
                    renamed[self.heads[arc]] = True
                    self.heads[arc_count] = self.heads[arc]
                    arc_count += 1
            renamed[node], self.nodes[node_count] = node_count, self.nodes[node]
            node_count += 1
            self.first_arc[node_count] = arc_count
        self.work += 3 * self.heads.size()
        self.nodes.resize(node_count)
        self.first_arc.resize(node_count + 1)
        self.heads.resize(arc_count)
        for arc in range(arc_count):
            self.heads[arc] = renamed[self.heads[arc]]
        return 0


include "ascent.pxi"
include "beam.pxi"
