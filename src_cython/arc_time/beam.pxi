# A dynamic program over partial schedules of all machines: the machine that is free first takes the next job. Of those
# with the same jobs and the same end times, the best stays. A layer keeps at most `width` states, those of least bound;
# if no layer has more, the search is exact.
#
# On a mirrored graph the schedules grow from their end. The first layers give each machine its last job, in the order
# of falling starts, and such that the machines' ends add up to the total time.
#
# A state's bound is the Lagrangian one, plus the largest *penalty* of any job: what it costs the machines' paths to run
# that job exactly once if it is still to do, and never again if it is done.

# Penalties are 16-bit shares of the gap, rounded down, so that vector instructions take many jobs at a time. This one
# is beyond the gap, and two of it still add up without overflow.
cdef enum:
    BEYOND = 16000
    LANES = 8


cdef struct Step:
    int32_t parent
    int32_t node


cdef struct State:
    int64_t cost
    int64_t tie
    double excess  # of its Lagrangian bound over that of the empty schedule
    double promise  # `excess` with the penalty
    uint64_t key  # of the jobs and the end times
    Step step


cdef inline int16_t lesser(int16_t first, int16_t second) noexcept nogil:
    return first if first < second else second


@cython.final
cdef class Beam:
    cdef Graph graph
    cdef int64_t limit
    cdef size_t width, steps_left, next_parent
    cdef int lanes, words, stride, layer
    cdef double root_bound, gap, unit, cut, least_dropped
    # By node and job, the penalty of a path on from the node that has the job never, and once.
    cdef vector[int16_t] never, once
    # By job, the penalty of the machines that wait: if the moving one is to run the job, if it is not, and if none is.
    cdef vector[int16_t] if_taken, if_left, if_done
    cdef vector[State] states, parents, spare_states
    # For each state, its jobs as `words` sets of 32, then the machines' last nodes in rising order.
    cdef vector[int32_t] records, parent_records, spare_records, record, slots
    cdef vector[vector[Step]] history

    def __init__(self, Graph graph not None, const double[::1] prizes, int64_t limit, size_t width, size_t max_steps):
        self.graph, self.limit, self.width, self.steps_left = graph, limit, width, max_steps
        graph.set_prizes(&prizes[0])
        self.lanes = (graph.job_count + LANES - 1) // LANES * LANES
        self.words = (graph.job_count + 31) // 32
        self.stride = self.words + graph.machines
        self.layer, self.cut, self.least_dropped = -1, INFINITY, INFINITY

    def run(self, int64_t work, double seconds):
        """Go on for about `work` steps; True once the last layer is made. The graph must not change in between."""
        cdef Watch watch = start_watch(seconds)
        cdef int64_t stop = self.graph.work + work
        with nogil:
            if self.layer < 0:
                self.start(&watch)
            while 0 <= self.layer < self.graph.job_count:
                if self.next_parent == self.parents.size():
                    self.close_layer()
                    continue
                if self.next_parent % 256 == 0 and expired(&watch):
                    break
                self.extend(self.next_parent, self.graph.machines - self.layer if self.graph.is_mirrored else 0)
                self.next_parent += 1
                if self.graph.work >= stop:
                    break
        return self.layer == self.graph.job_count

    def result(self):
        """A bound on the schedules within the limit, and each job's end in the best one found, or None."""
        cdef int layer, node
        cdef size_t at, best = 0
        bound = self.root_bound + self.least_dropped
        for at in range(self.parents.size()):
            if self.parents[at].cost < self.parents[best].cost:
                best = at
        if self.parents.empty() or self.parents[best].cost > self.limit:
            return bound, None
        bound, ends = min(bound, self.parents[best].cost), np.empty(self.graph.job_count, np.int64)
        for layer in range(self.graph.job_count - 1, -1, -1):
            node, best = self.history[layer][best].node, self.history[layer][best].parent
            ends[self.graph.nodes[node].job] = self.graph.true_end(node)
        return bound, ends

    cdef int start(self, Watch* watch) except -1 nogil:
        self.root_bound = self.graph.label_backward(self.limit)
        self.gap = self.limit - self.root_bound
        self.unit = (self.gap + 1) / (BEYOND - 1)
        if self.gap < 0:
            self.layer = self.graph.job_count
        elif self.tabulate_penalties(watch):
            self.parents.push_back(State(0, 0, 0, 0, 0, Step(0, 0)))
            self.parent_records.resize(self.stride)
            self.record.resize(self.stride)
            self.history.resize(self.graph.job_count)
            self.rehash(1)
            self.layer = 0
        return 0

    cdef int close_layer(self) except -1 nogil:
        cdef size_t at
        if self.states.size() > self.width:
            self.truncate()
        self.history[self.layer].resize(self.states.size())
        for at in range(self.states.size()):
            self.history[self.layer][at] = self.states[at].step
        # Few layers are full in a beam that is a proof, so each may take a good part of what the history has left.
        self.steps_left -= min(self.steps_left, self.states.size())
        self.width = min(self.width, 1 + self.steps_left // 4)
        self.states.swap(self.parents)
        self.records.swap(self.parent_records)
        self.states.clear()
        self.records.clear()
        self.rehash(self.parents.size())
        self.layer, self.next_parent, self.cut = self.layer + 1, 0, INFINITY
        return 0

    cdef inline int16_t penalty_of(self, double excess) noexcept nogil:
        return <int16_t>(excess / self.unit) if excess <= self.gap else BEYOND

    cdef int tabulate_penalties(self, Watch* watch) except -1 nogil:
        cdef int node, arc, head, job, own, lanes = self.lanes
        cdef int16_t excess, own_never, own_once
        cdef int16_t* never
        cdef int16_t* once
        cdef const int16_t* head_never
        cdef const int16_t* head_once
        refill(self.never, self.graph.nodes.size() * lanes, <int16_t>BEYOND)
        refill(self.once, self.graph.nodes.size() * lanes, <int16_t>BEYOND)
        for node in range(<int>self.graph.nodes.size() - 1, -1, -1):
            if node % 1024 == 0 and expired(watch):
                return False
            never, once = &self.never[<size_t>node * lanes], &self.once[<size_t>node * lanes]
            if self.graph.may_finish(node):
                excess = self.penalty_of(-self.graph.after[node])
                for job in range(lanes):
                    never[job] = excess
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                head = self.graph.heads[arc]
                excess = self.penalty_of(self.graph.onward[head] - self.graph.after[node])
                head_never, head_once = &self.never[<size_t>head * lanes], &self.once[<size_t>head * lanes]
                own = self.graph.nodes[head].job
                own_never, own_once = never[own], lesser(once[own], excess + head_never[own])
                for job in range(lanes):
                    never[job] = lesser(never[job], excess + head_never[job])
                for job in range(lanes):
                    once[job] = lesser(once[job], excess + head_once[job])
                never[own], once[own] = own_never, own_once
        self.graph.work += self.graph.heads.size() * (8 + lanes // 4)
        self.if_taken.resize(lanes)
        self.if_left.resize(lanes)
        self.if_done.resize(lanes)
        return True

    cdef inline bint is_done(self, const int32_t* record, int job) noexcept nogil:
        return (record[job >> 5] >> (job & 31)) & 1

    cdef void weigh_waiting_machines(self, const int32_t* record) noexcept nogil:
        cdef int16_t* taken = self.if_taken.data()
        cdef int16_t* left = self.if_left.data()
        cdef int16_t* done = self.if_done.data()
        cdef const int16_t* never
        cdef const int16_t* once
        cdef int job, machine, lanes = self.lanes
        for job in range(lanes):
            done[job], left[job] = 0, BEYOND
        for machine in range(self.words + 1, self.stride):
            never, once = &self.never[<size_t>record[machine] * lanes], &self.once[<size_t>record[machine] * lanes]
            for job in range(lanes):
                left[job] = lesser(BEYOND, lesser(left[job] + never[job], done[job] + once[job]))
            for job in range(lanes):
                done[job] = lesser(BEYOND, done[job] + never[job])
        for job in range(lanes):
            if job >= self.graph.job_count or self.is_done(record, job):
                taken[job], left[job] = BEYOND, done[job]
            else:
                taken[job] = done[job]
        self.graph.work += lanes * (2 + self.graph.machines // 2)

    cdef inline int16_t largest_penalty(self, int head, int own) noexcept nogil:
        cdef int16_t* taken = self.if_taken.data()
        cdef int16_t* left = self.if_left.data()
        cdef const int16_t* never = &self.never[<size_t>head * self.lanes]
        cdef const int16_t* once = &self.once[<size_t>head * self.lanes]
        cdef int16_t penalty, largest = 0, own_left = left[own]
        cdef int job
        taken[own], left[own] = BEYOND, self.if_done[own]
        for job in range(self.lanes):
            penalty = lesser(taken[job] + once[job], left[job] + never[job])
            largest = penalty if penalty > largest else largest
        taken[own], left[own] = self.if_done[own], own_left
        return largest

    cdef inline bint is_dropped(self, double promise) noexcept nogil:
        # `truncate` has accounted for the cut of a full layer in the bound.
        return promise > self.gap or promise >= self.cut

    cdef int first_arc_ending_from(self, int64_t end) noexcept nogil:
        # Among those of a mirrored graph's source.
        cdef int middle, low = 0, high = self.graph.first_arc[1]
        while low < high:
            middle = (low + high) // 2
            if self.graph.true_end(self.graph.heads[middle]) < end:
                low = middle + 1
            else:
                high = middle
        return low

    cdef int64_t ends_left(self, const int32_t* record, int unopened) noexcept nogil:
        # On a mirrored graph, the sum of the ends of the machines that have no job yet.
        cdef int64_t total = self.graph.total_time
        cdef int at
        for at in range(self.words + unopened, self.stride):
            total -= self.graph.true_end(record[at])
        return total

    cdef int extend(self, size_t parent, int unopened) except -1 nogil:
        cdef const int32_t* record = &self.parent_records[parent * self.stride]
        cdef const State* source = &self.parents[parent]
        cdef int arc, head, job, at, node = record[self.words]
        cdef int begin = self.graph.first_arc[node], end = self.graph.first_arc[node + 1], threshold = 0
        cdef int64_t latest_start = 0, latest_end, ends_left
        cdef bint weighed = False
        cdef State state
        if self.is_dropped(source.promise):
            return 0
        if unopened > 0 and begin < end:
            # No machine ends before a job starts.
            if unopened < self.graph.machines:
                latest_start = self.graph.earliest_finish - self.graph.nodes[record[self.words + unopened]].end
            threshold = self.graph.nodes[record[self.stride - 1]].end
            ends_left = self.ends_left(record, unopened)
            latest_end = self.graph.true_end(self.graph.heads[end - 1])
            begin = self.first_arc_ending_from(max(latest_start, ends_left - (unopened - 1) * latest_end))
            end = self.first_arc_ending_from(ends_left - (unopened - 1) * latest_start + 1)
        self.graph.work += 16 + 4 * max(0, end - begin)
        for arc in range(begin, end):
            head = self.graph.heads[arc]
            job = self.graph.nodes[head].job
            state.excess = source.excess + (self.graph.onward[head] - self.graph.after[node])
            if self.is_dropped(state.excess) or self.is_done(record, job) or self.graph.nodes[head].end < threshold:
                continue
            if not weighed:
                weighed = True
                self.weigh_waiting_machines(record)
            self.graph.work += 8 + self.lanes // 2
            state.promise = state.excess + self.unit * self.largest_penalty(head, job)
            if self.is_dropped(state.promise):
                continue
            for at in range(self.stride):
                self.record[at] = record[at]
            self.record[job >> 5] |= <int32_t>(1u << (job & 31))
            at = self.words
            while at + 1 < self.stride and record[at + 1] < head:
                self.record[at] = record[at + 1]
                at += 1
            self.record[at] = head
            state.cost = source.cost + <int64_t>self.graph.nodes[head].cost
            state.tie = source.tie + self.graph.tie_weights[job] * self.graph.true_end(head)
            state.key = self.key_of_record()
            state.step.parent, state.step.node = parent, head
            self.offer(&state)
        return 0

    cdef inline uint64_t key_of_record(self) noexcept nogil:
        cdef uint64_t key = 0
        cdef int at
        for at in range(self.stride):
            key *= 0x9E3779B97F4A7C15ULL
            key += self.record[at] if at < self.words else self.graph.nodes[self.record[at]].end
        return scramble(key)

    cdef inline bint matches(self, size_t other) noexcept nogil:
        cdef const int32_t* record = &self.records[other * self.stride]
        cdef int at
        for at in range(self.words):
            if record[at] != self.record[at]:
                return False
        for at in range(self.words, self.stride):
            if self.graph.nodes[record[at]].end != self.graph.nodes[self.record[at]].end:
                return False
        return True

    cdef int offer(self, const State* state) except -1 nogil:
        cdef size_t mask = self.slots.size() - 1, slot = state.key & mask
        cdef int at, other
        self.graph.work += 60
        while self.slots[slot] >= 0:
            other = self.slots[slot]
            if self.states[other].key == state.key and self.matches(other):
                if Rank(state.cost, state.tie) < Rank(self.states[other].cost, self.states[other].tie):
                    self.states[other] = state[0]
                    for at in range(self.words, self.stride):
                        self.records[<size_t>other * self.stride + at] = self.record[at]
                return 0
            slot = (slot + 1) & mask
        self.slots[slot] = self.states.size()
        self.states.push_back(state[0])
        self.records.insert(self.records.end(), self.record.begin(), self.record.end())
        if self.states.size() >= 2 * self.width:
            self.truncate()
            self.rehash(2 * self.width - 1)
        elif 2 * self.states.size() > mask:
            self.rehash(self.states.size())
        return 0

    cdef int rehash(self, size_t expected) except -1 nogil:
        cdef size_t at, slot, size = 64
        while size < 3 * expected:
            size *= 2
        refill(self.slots, size, -1)
        for at in range(self.states.size()):
            slot = self.states[at].key & (size - 1)
            while self.slots[slot] >= 0:
                slot = (slot + 1) & (size - 1)
            self.slots[slot] = at
        return 0

    cdef int truncate(self) except -1 nogil:
        # Keep the `width` most promising states, in order, so that the next layer finds its cut early.
        cdef vector[pair[double, size_t]] order
        cdef size_t at, kept
        for at in range(self.states.size()):
            order.push_back(pair[double, size_t](self.states[at].promise, at))
        nth_element(order.begin(), order.begin() + self.width, order.end())
        self.cut = order[self.width].first
        self.least_dropped = min(self.least_dropped, self.cut)
        sort(order.begin(), order.begin() + self.width)
        self.spare_states.clear()
        self.spare_records.clear()
        for at in range(self.width):
            kept = order[at].second
            self.spare_states.push_back(self.states[kept])
            self.spare_records.insert(
                self.spare_records.end(),
                self.records.begin() + kept * self.stride,
                self.records.begin() + (kept + 1) * self.stride,
            )
        self.states.swap(self.spare_states)
        self.records.swap(self.spare_records)
        self.graph.work += 100 * self.width
        return 0
