# Labeling in one direction, by rising load. The backward direction is the same search on reversed arcs and negated
# times. A label pulls from the labels of one lower load, so each (load, node) is settled once and for all.

cdef enum:
    GROUP = 16  # nodes that lie close together, whose arcs into a node are ruled out by one test
    ITSELF = 128  # a node's bit in its own memory; its neighbours have the seven below
    # The work of a label that is kept and of a candidate that passes the first test, in looks at an arc.
    LABEL_WORK = 30
    CANDIDATE_WORK = 6


cdef struct Label:
    double cost
    int time
    int parent
    int node
    int memory


cdef struct Cell:
    # The cheapest label so far, before the node's dual, among those within a memory and up to a time bucket.
    double cost
    int time
    int label


cdef struct Arc:
    double cost
    int tail
    int leg


cdef struct Target:
    # The node that is being settled. No label that costs `ceiling` or more is of use there.
    int node
    int opens
    int closes
    double bucket_rate
    double ceiling
    Cell* cells
    const uint8_t* bits


cdef inline int bucket_of(const Target* target, int time) noexcept nogil:
    return <int>((time - target.opens) * target.bucket_rate)


@cython.final
cdef class Sweep:
    """`costs[j, i]` and `legs[j, i]` belong to the step from i to j. Without times, `legs` is None."""

    cdef const double[:, ::1] costs
    cdef const int[:, ::1] legs
    cdef const int[::1] opens, closes, grouped, weights
    cdef const int[:, ::1] neighbours
    cdef const uint8_t[:, ::1] bits
    cdef bint timed
    cdef int nodes, groups, buckets, memories
    cdef int load  # the last that is settled
    cdef int64_t work
    cdef vector[double] group_costs  # by node and group: the cheapest step from the group
    cdef vector[vector[Arc]] arcs  # into each node, the cheapest first
    cdef vector[Label] labels, pending
    cdef vector[int] starts  # of the labels, by load and node
    cdef vector[double] cheapest, group_cheapest  # label, by load and node or group
    cdef vector[Cell] cells  # by node, memory and time bucket

    def __init__(self, costs, legs, opens, closes, grouped):
        cdef int node, place
        cdef double* least
        self.costs, self.opens, self.closes, self.grouped = costs, opens, closes, grouped
        self.timed, self.nodes, self.groups = legs is not None, len(costs), (len(grouped) + GROUP - 1) // GROUP
        if self.timed:
            self.legs = legs
        self.arcs.resize(self.nodes)
        refill(self.group_costs, <size_t>self.nodes * self.groups, <double>INFINITY)
        for node in range(1, self.nodes):
            for place in range(self.nodes - 1):
                least = &self.group_costs[<size_t>node * self.groups + place // GROUP]
                least[0] = min(least[0], self.costs[node, self.grouped[place]])

    cdef inline int leg(self, int tail, int head) noexcept nogil:
        return self.legs[head, tail] if self.timed else 0

    cdef int add_arc(self, int tail, int head) except -1 nogil:
        cdef vector[Arc]* arcs = &self.arcs[head]
        cdef size_t place
        cdef Arc arc
        for place in range(arcs.size()):
            if arcs[0][place].tail == tail:
                return 0
        arc.cost, arc.tail, arc.leg = self.costs[head, tail], tail, self.leg(tail, head)
        arcs.push_back(arc)
        place = arcs.size() - 1
        while place and arcs[0][place - 1].cost > arc.cost:
            arcs[0][place] = arcs[0][place - 1]
            place -= 1
        arcs[0][place] = arc
        return 0

    cdef int start(self, int capacity) except -1 nogil:
        cdef size_t loads = capacity + 1
        cdef Cell empty
        cdef Label depot
        empty.cost, empty.time, empty.label = INFINITY, 0, -1
        depot.cost, depot.time, depot.parent, depot.node, depot.memory = 0, self.opens[0], -1, 0, 0
        refill(self.cells, <size_t>self.nodes * self.memories * self.buckets, empty)
        refill(self.starts, loads * self.nodes + 1, <int>1)
        refill(self.cheapest, loads * self.nodes, <double>INFINITY)
        refill(self.group_cheapest, loads * self.groups, <double>INFINITY)
        self.labels.clear()
        self.labels.push_back(depot)
        self.starts[0] = self.load = 0
        self.work = self.cells.size() + self.starts.size()
        return 0

    cdef inline Target target(self, int node) noexcept nogil:
        cdef Target target
        target.node, target.opens, target.closes = node, self.opens[node], self.closes[node]
        target.bucket_rate = self.buckets / (max(0, target.closes - target.opens) + 1.0)
        target.cells = &self.cells[<size_t>node * self.memories * self.buckets]
        target.bits = &self.bits[node, 0]
        target.ceiling = target.cells[0].cost if target.cells[0].time <= target.opens else INFINITY
        return target

    cdef int settle_next_load(self, const double* duals, bint all_arcs) except -1 nogil:
        self.load += 1
        cdef int node, place, load = self.load
        cdef size_t row = <size_t>load * self.nodes
        cdef Target target
        cdef double* least
        self.starts[row + 1] = self.labels.size()
        for node in range(1, self.nodes):
            if self.weights[node] <= load:
                target = self.target(node)
                self.gather(&target, load - self.weights[node], all_arcs)
                if not self.pending.empty():
                    self.cheapest[row + node] = self.keep_pending(&target, duals[node])
            self.starts[row + node + 1] = self.labels.size()
        if all_arcs:
            for place in range(self.nodes - 1):
                least = &self.group_cheapest[<size_t>load * self.groups + place // GROUP]
                least[0] = min(least[0], self.cheapest[row + self.grouped[place]])
        return 0

    cdef inline int gather(self, Target* target, int load, bint all_arcs) except -1 nogil:
        # The labels that steps from those of this load bring to the target.
        cdef const double* cheapest = &self.cheapest[<size_t>load * self.nodes]
        cdef const int* starts = &self.starts[<size_t>load * self.nodes]
        cdef const double* costs = &self.costs[target.node, 0]
        cdef const Arc* arc = self.arcs[target.node].data()
        cdef const Arc* end = arc + self.arcs[target.node].size()
        cdef int group, place, tail
        if load == 0:
            return self.extend(target, starts, 0, costs[0], self.leg(0, target.node))
        self.work += end - arc
        while arc != end:
            if cheapest[arc.tail] + arc.cost < target.ceiling:
                self.extend(target, starts, arc.tail, arc.cost, arc.leg)
            arc += 1
        if not all_arcs:
            return 0
        cdef const double* group_cheapest = &self.group_cheapest[<size_t>load * self.groups]
        cdef const double* group_costs = &self.group_costs[<size_t>target.node * self.groups]
        self.work += self.groups
        for group in range(self.groups):
            if group_cheapest[group] + group_costs[group] < target.ceiling:
                self.work += GROUP
                for place in range(group * GROUP, min((group + 1) * GROUP, self.nodes - 1)):
                    tail = self.grouped[place]
                    if cheapest[tail] + costs[tail] < target.ceiling:
                        self.extend(target, starts, tail, costs[tail], self.leg(tail, target.node))
        return 0

    cdef inline int extend(self, Target* target, const int* starts, int tail, double cost, int leg) except -1 nogil:
        cdef const Label* labels = self.labels.data()
        cdef const int* remembered
        cdef int parent, bucket, memory
        cdef Label new
        if self.opens[tail] + leg > target.closes:
            return 0
        self.work += 2 * (starts[tail + 1] - starts[tail])
        for parent in range(starts[tail], starts[tail + 1]):
            new.cost, new.time = labels[parent].cost + cost, max(labels[parent].time + leg, target.opens)
            if new.cost >= target.ceiling or new.time > target.closes:
                continue
            bucket = bucket_of(target, new.time)
            if bucket and target.cells[bucket - 1].cost <= new.cost:
                continue
            self.work += CANDIDATE_WORK
            new.memory, memory, remembered = target.bits[tail], labels[parent].memory, &self.neighbours[tail, 0]
            while memory:
                new.memory |= target.bits[remembered[0]] & -(memory & 1)
                memory >>= 1
                remembered += 1
            if not new.memory & ITSELF and not is_beaten(target.cells + new.memory * self.buckets, bucket, &new):
                new.parent, new.node = parent, target.node
                self.offer(target, &new)
        return 0

    cdef inline int offer(self, Target* target, const Label* new) except -1 nogil:
        cdef Label* pending = self.pending.data()
        cdef size_t place = 0, count = self.pending.size()
        self.work += count
        while place < count:
            if dominates(pending + place, new):
                return 0
            if dominates(new, pending + place):
                count -= 1
                pending[place] = pending[count]
                self.pending.pop_back()
            else:
                place += 1
        self.pending.push_back(new[0])
        if not new.memory and new.time == target.opens:
            target.ceiling = new.cost
        return 0

    cdef inline void merge_pending(self, const Target* target) noexcept nogil:
        # Labels of one memory and time bucket become one, with the least cost and the earliest time.
        cdef Label* pending = self.pending.data()
        cdef size_t first = 0, other
        cdef int time, bucket
        while first < self.pending.size():
            other, bucket = first + 1, bucket_of(target, pending[first].time)
            while other < self.pending.size():
                if pending[other].memory == pending[first].memory and bucket_of(target, pending[other].time) == bucket:
                    time = min(pending[first].time, pending[other].time)
                    if pending[other].cost < pending[first].cost:
                        pending[first] = pending[other]
                    pending[first].time = time
                    pending[other] = self.pending.back()
                    self.pending.pop_back()
                else:
                    other += 1
            first += 1

    cdef inline double keep_pending(self, const Target* target, double dual) except? -1 nogil:
        # Returns the least cost.
        cdef double least = INFINITY
        cdef Label label
        cdef Cell cell
        cdef Cell* cells
        cdef size_t place
        cdef int memory, bucket, first
        if self.timed:
            self.merge_pending(target)
        for place in range(self.pending.size()):
            label = self.pending[place]
            cell.cost, cell.time, cell.label = label.cost, label.time, self.labels.size()
            memory, first = label.memory, bucket_of(target, label.time)
            while memory < self.memories:
                cells, bucket = target.cells + memory * self.buckets, first
                while bucket < self.buckets and cells[bucket].cost > cell.cost:
                    cells[bucket] = cell
                    bucket += 1
                self.work += 1 + bucket - first
                memory = (memory + 1) | label.memory  # the next superset
            label.cost -= dual
            least = min(least, label.cost)
            self.labels.push_back(label)
        self.work += LABEL_WORK * self.pending.size()
        self.pending.clear()
        return least


cdef inline bint dominates(const Label* label, const Label* other) noexcept nogil:
    return (label.cost <= other.cost) & (label.time <= other.time) & ((label.memory & ~other.memory) == 0)


cdef inline bint is_beaten(const Cell* cells, int bucket, const Label* label) noexcept nogil:
    if cells[bucket].cost > label.cost:
        return False
    return cells[bucket].time <= label.time or (bucket > 0 and cells[bucket - 1].cost <= label.cost)
