# The method of multipliers for shared arc capacities, with flow moved between the known paths of each pair.

cdef enum:
    SWEEPS_PER_UPDATE = 3
    SECANT_STEPS = 3


@cython.final
cdef class FlowBalancer:
    """An arc's toll is `max(0, pressure)`, where pressure = multiplier + stiffness * (flow - capacity).

    Paths are simple, and those of a pair are neighbours. `amounts` and `multipliers` are changed in place.
    """

    cdef const int64_t[::1] offsets, arcs, pairs
    cdef const double[::1] costs, capacities, stiffness
    cdef double[::1] amounts, multipliers
    cdef vector[double] pressures, flows
    cdef vector[int64_t] marks, relieved, loaded
    cdef int64_t stamp

    def __init__(
        self,
        const int64_t[::1] pairs,
        const int64_t[::1] offsets,
        const int64_t[::1] arcs,
        double[::1] amounts,
        const double[::1] costs,
        const double[::1] capacities,
        const double[::1] stiffness,
        double[::1] multipliers,
    ):
        cdef Py_ssize_t path, at
        self.pairs, self.offsets, self.arcs, self.amounts = pairs, offsets, arcs, amounts
        self.costs, self.capacities, self.stiffness, self.multipliers = costs, capacities, stiffness, multipliers
        self.pressures.resize(costs.shape[0])
        self.flows.resize(costs.shape[0])
        self.marks.resize(costs.shape[0])
        for path in range(pairs.shape[0]):
            for at in range(offsets[path], offsets[path + 1]):
                self.flows[arcs[at]] += amounts[path]

    cdef inline double length(self, int64_t arc, double added) noexcept nogil:
        cdef double pressure = self.pressures[arc] + self.stiffness[arc] * added
        return self.costs[arc] + (pressure if pressure > 0 else 0)

    cdef double saving(self, double moved) noexcept nogil:
        # What the next unit gains once this much has moved.
        cdef double total = 0
        cdef int64_t arc
        for arc in self.relieved:
            total += self.length(arc, -moved)
        for arc in self.loaded:
            total -= self.length(arc, moved)
        return total

    cdef int only_in(self, Py_ssize_t path, Py_ssize_t other, vector[int64_t]& found) except -1 nogil:
        cdef int64_t at
        self.stamp += 1
        found.clear()
        for at in range(self.offsets[other], self.offsets[other + 1]):
            self.marks[self.arcs[at]] = self.stamp
        for at in range(self.offsets[path], self.offsets[path + 1]):
            if self.marks[self.arcs[at]] != self.stamp:
                found.push_back(self.arcs[at])
        return 0

    cdef int shift(self, Py_ssize_t source, Py_ssize_t target) except -1 nogil:
        # Moves flow until the two paths are equally long, or the source is empty.
        cdef double low = 0, high = self.amounts[source], moved = high, at_low, at_high, here
        cdef int64_t arc
        cdef int _step
        self.only_in(source, target, self.relieved)
        self.only_in(target, source, self.loaded)
        at_low, at_high = self.saving(low), self.saving(high)
        if not at_low > 0:
            return 0
        for _step in range(SECANT_STEPS if at_high < 0 else 0):
            moved = min(high, low + (high - low) * at_low / (at_low - at_high))
            here = self.saving(moved)
            if here > 0:
                low, at_low = moved, here
            else:
                high, at_high = moved, here
        self.amounts[source] -= moved
        self.amounts[target] += moved
        for arc in self.relieved:
            self.flows[arc] -= moved
            self.pressures[arc] -= self.stiffness[arc] * moved
        for arc in self.loaded:
            self.flows[arc] += moved
            self.pressures[arc] += self.stiffness[arc] * moved
        return 0

    cdef int sweep(self, Watch* watch) except -1 nogil:
        cdef Py_ssize_t first = 0, end, path, shortest, at
        cdef double least, total
        while first < self.pairs.shape[0]:
            end = first + 1
            while end < self.pairs.shape[0] and self.pairs[end] == self.pairs[first]:
                end += 1
            if end > first + 1:
                if first >> 10 != end >> 10:
                    expired(watch)
                least, shortest = INFINITY, first
                for path in range(first, end):
                    total = 0
                    for at in range(self.offsets[path], self.offsets[path + 1]):
                        total += self.length(self.arcs[at], 0)
                    if total < least:
                        least, shortest = total, path
                for path in range(first, end):
                    if path != shortest and self.amounts[path] > 0:
                        self.shift(path, shortest)
            first = end
        return 0

    def balance(self, int updates):
        """Update the multipliers this often."""
        cdef Watch watch = start_watch(INFINITY)
        cdef Py_ssize_t arc
        cdef int _update, _sweep
        with nogil:
            for _update in range(updates):
                for arc in range(self.costs.shape[0]):
                    self.pressures[arc] = self.stiffness[arc] * (self.flows[arc] - self.capacities[arc])
                    self.pressures[arc] += self.multipliers[arc]
                for _sweep in range(SWEEPS_PER_UPDATE):
                    self.sweep(&watch)
                for arc in range(self.costs.shape[0]):
                    self.multipliers[arc] = max(0.0, self.pressures[arc])
