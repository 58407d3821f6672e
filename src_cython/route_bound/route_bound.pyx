# cython: auto_pickle=False
"""The cheapest relaxed route through each customer. cgcore.kernels.route_bound checks the arguments."""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libcpp.algorithm cimport reverse
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

import numpy as np

include "sweep.pxi"

GROUP_SIZE = GROUP


cdef struct Join:
    double cost
    int forward
    int backward


@cython.final
cdef class RelaxedRoutes:
    """Without `backward`, every route may be reversed."""

    cdef Sweep forward, backward
    cdef const int[::1] limits
    cdef vector[Join] joins  # by node and load limit
    cdef const double[::1] duals
    cdef bint all_arcs

    def __init__(self, Sweep forward not None, Sweep backward):
        self.forward, self.backward = forward, forward if backward is None else backward

    def relax(self, weights, limits, neighbours, int remembered, int buckets):
        """Customers weigh at least 1, the load limits rise, and a node remembers its first so many neighbours."""
        cdef Sweep sweep
        nodes = np.arange(len(weights))
        bits = np.zeros((len(nodes), len(nodes)), np.uint8)
        bits[nodes[:, None], neighbours[:, :remembered]] = 1 << np.arange(remembered)
        bits[nodes, nodes] = ITSELF
        self.limits = limits
        for sweep in (self.forward, self.backward):
            sweep.weights, sweep.neighbours, sweep.bits = weights, neighbours, bits
            sweep.memories, sweep.buckets = 1 << remembered, buckets if sweep.timed else 1

    def add_arcs(self, const int64_t[::1] tails, const int64_t[::1] heads):
        """Arcs between customers, for the searches that do not take all."""
        cdef Py_ssize_t arc
        with nogil:
            for arc in range(tails.shape[0]):
                self.forward.add_arc(tails[arc], heads[arc])
                self.backward.add_arc(heads[arc], tails[arc])

    def begin(self, const double[::1] duals, bint all_arcs):
        """Set up a search at these duals, which `price` carries out."""
        cdef Join none
        none.cost, none.forward, none.backward = INFINITY, -1, -1
        refill(self.joins, <size_t>self.forward.nodes * self.limits.shape[0], none)
        self.duals, self.all_arcs = duals, all_arcs
        self.forward.start(self.limits[self.limits.shape[0] - 1])
        if self.backward is not self.forward:
            self.backward.start(self.limits[self.limits.shape[0] - 1])

    @property
    def work(self):
        return self.forward.work + (0 if self.backward is self.forward else self.backward.work)

    def price(self, size_t max_labels, double seconds):
        """By node and load limit, a reduced cost that no route through the node beats.

        None if cut short; another call goes on from there.
        """
        cdef Watch watch = start_watch(seconds)
        cdef bint is_done
        cdef size_t place
        with nogil:
            is_done = self.run(self.backward, max_labels, &watch) and self.run(self.forward, max_labels, &watch)
        if not is_done:
            return None
        found = np.empty(self.joins.size())
        cdef double[::1] costs = found
        for place in range(self.joins.size()):
            costs[place] = self.joins[place].cost
        return found.reshape(self.forward.nodes, -1)

    cdef int run(self, Sweep sweep, size_t max_labels, Watch* watch) except -1 nogil:
        while sweep.load < self.limits[self.limits.shape[0] - 1]:
            if sweep.labels.size() > max_labels or expired(watch):
                return False
            sweep.settle_next_load(&self.duals[0], self.all_arcs)
            if sweep is self.forward:
                self.join(sweep.load)
        return True

    cdef void join(self, int load) noexcept nogil:
        # The forward cells now cover all loads up to this one; they meet the backward labels that fill a limit.
        cdef int node, limit, rest, label, count = self.limits.shape[0]
        cdef int nodes = self.forward.nodes, buckets = self.forward.buckets, everyone = self.forward.memories - 1
        cdef const Label* labels = self.backward.labels.data()
        cdef const int* starts
        cdef const Cell* cell
        cdef Join* best
        cdef Target target
        for node in range(1, nodes):
            if self.forward.weights[node] > load:
                continue
            target = self.forward.target(node)
            for limit in range(count - 1, -1, -1):
                if self.limits[limit] < load:
                    break
                rest = self.limits[limit] - load + self.forward.weights[node]
                if self.backward is self.forward and rest > load:  # the reversed route is found later
                    continue
                starts, best = &self.backward.starts[<size_t>rest * nodes + node], &self.joins[node * count + limit]
                self.forward.work += 2 + 2 * (starts[1] - starts[0])
                for label in range(starts[0], starts[1]):
                    cell = target.cells + (everyone ^ labels[label].memory) * buckets
                    cell += bucket_of(&target, -labels[label].time)
                    if cell.cost + labels[label].cost < best.cost:
                        best.cost, best.forward, best.backward = cell.cost + labels[label].cost, cell.label, label

    def routes(self, const int64_t[::1] limits):
        """After `price`, each customer's route under the limit of this number: all stops, and how many each has."""
        cdef vector[int] stops
        cdef Join join
        cdef size_t first, place
        cdef int customer, label
        lengths = np.zeros(limits.shape[0], np.int64)
        cdef int64_t[::1] counts = lengths
        for customer in range(limits.shape[0]):
            join, first = self.joins[(customer + 1) * self.limits.shape[0] + limits[customer]], stops.size()
            label = join.forward
            while label > 0:
                stops.push_back(self.forward.labels[label].node)
                label = self.forward.labels[label].parent
            reverse(stops.begin() + first, stops.end())
            label = self.backward.labels[join.backward].parent if join.backward > 0 else 0
            while label > 0:
                stops.push_back(self.backward.labels[label].node)
                label = self.backward.labels[label].parent
            counts[customer] = stops.size() - first
        found = np.empty(stops.size(), np.int64)
        cdef int64_t[::1] visits = found
        for place in range(stops.size()):
            visits[place] = stops[place]
        return found, lengths
