# One direction of a search: labels are settled in the order of the first resource, bucket by bucket.
#
# Both directions count resources upwards from 0 to the resource's span, so one code serves them, and a forward and a
# backward label fit together when their amounts and the arc between them sum to at most the span.
#
# A label is settled as early as its node's `entering` allows, and extended as late as its `leaving` does. Its children
# then meet nearly all the labels that can beat them, and few are stored only to be discarded.

from growth cimport enqueue, refill


@cython.final
cdef class Side:
    cdef int nodes, resources, words, first_state, stride, buckets, root, goal
    cdef CutTables cuts
    cdef double span, scale
    cdef const int32_t[::1] tails, heads, rows
    cdef const double[:, ::1] use
    cdef double[:, ::1] lower, upper
    cdef vector[int32_t] out_starts, out_arcs

    cdef vector[Step] steps
    cdef vector[int32_t] step_starts
    cdef vector[int32_t] sharing_ends  # a node's steps up to here lead to nodes that remember some row that it does
    cdef vector[StepPointer] hopeful
    cdef vector[Gate] gates
    cdef Cell* cells
    cdef int64_t count, budget, next_poll
    cdef int64_t room  # in cells
    cdef int64_t work  # steps tried and labels compared
    cdef vector[vector[Waiting]] queue
    cdef vector[vector[uint64_t]] postponed  # by bucket: label << 32 | node, whether it is shadowed, and `missing`
    cdef vector[double] entering, leaving
    cdef vector[int32_t] compared  # for each label, how many its node had settled when it was last found unbeaten
    cdef int current
    cdef double reached
    cdef vector[int32_t] rivals  # the cheapest label made so far, by node and bucket
    # For each node, the settled labels that no other beats once the first resource is ignored, cheapest first.
    # Newcomers never have less of that resource, so they are compared with these few only.
    cdef vector[vector[Rival]] fronts
    cdef vector[vector[Settled]] settled
    cdef vector[uint64_t] missing
    # By node and bucket, over the labels up to that bucket: their least value, and their number.
    cdef vector[double] floor
    cdef vector[int32_t] ends
    cdef int known

    def __init__(self, tails, heads, rows, use, lower, upper, int root, int goal, int words, double span):
        self.tails, self.heads, self.rows, self.use, self.lower, self.upper = tails, heads, rows, use, lower, upper
        self.nodes, self.resources, self.words = len(rows), use.shape[1], words
        self.root, self.goal, self.span = root, goal, span
        self.first_state = self.resources + words + 1
        self.buckets = <int>max(1, min(span + 1, MAX_BUCKETS, MAX_TABLE // self.nodes))
        self.scale = self.buckets / (span + 1)
        self.out_starts = np.concatenate(([0], np.cumsum(np.bincount(tails, minlength=self.nodes)))).tolist()
        cdef const int64_t[::1] order = np.argsort(tails, kind="stable")
        cdef Py_ssize_t k
        self.out_arcs.resize(order.shape[0])
        for k in range(order.shape[0]):
            self.out_arcs[k] = order[k]
        self.step_starts.resize(self.nodes + 1)
        self.sharing_ends.resize(self.nodes)
        self.hopeful.resize(np.bincount(tails).max(initial=0))
        self.gates.resize(self.nodes)
        self.queue.resize(self.buckets)
        self.postponed.resize(self.buckets)
        self.fronts.resize(self.nodes)
        self.settled.resize(self.nodes)
        self.missing.resize(words)
        self.split_use()

    def __dealloc__(self):
        free(self.cells)

    cdef int split_use(self) except -1:
        cdef Py_ssize_t arc
        cdef int tail, head
        refill(self.entering, self.nodes, self.span)
        refill(self.leaving, self.nodes, self.span)
        for arc in range(self.tails.shape[0]):
            self.entering[self.heads[arc]] = min(self.entering[self.heads[arc]], self.use[arc, 0])
        self.entering[self.root] = 0
        for arc in range(self.tails.shape[0]):
            tail, head = self.tails[arc], self.heads[arc]
            if head != self.goal:
                self.leaving[tail] = min(self.leaving[tail], self.use[arc, 0] - self.entering[head])
        return 0

    cdef inline int bucket(self, double key) noexcept nogil:
        return min(<int>(key * self.scale), self.buckets - 1)

    cdef inline Cell* record(self, int64_t label) noexcept nogil:
        return self.cells + label * self.stride

    cdef void prepare(self, CutTables cuts, int64_t budget) noexcept nogil:
        self.cuts, self.stride, self.work = cuts, self.first_state + cuts.words + 1, 0
        self.budget = min(budget, LABEL_BYTES // (<int64_t>sizeof(Cell) * self.stride + LABEL_OVERHEAD))

    cdef inline bint beats(self, const Rules* rules, const Cell* a, const Cell* b, int node) noexcept nogil:
        # The caller knows that a has no greater value, and no more of the first resource.
        return dominates(a, b, rules.enforced, self.resources + 1, self.words) and lead_suffices(
            &self.cuts, a + self.first_state, b + self.first_state, self.rows[node] + 1, b[0].number - a[0].number
        )

    cdef int raise_lower_limits(self, int resources) except -1 nogil:
        # To the least amount with which each node can be reached; infinite if it cannot.
        cdef priority_queue[pair[double, int]] heap
        cdef vector[double] least
        cdef int r, node, k, arc, head
        cdef double amount, there
        for r in range(resources):
            refill(least, self.nodes, INFINITY)
            least[self.root] = 0
            enqueue(heap, pair[double, int](0, self.root))
            while not heap.empty():
                amount, node = -heap.top().first, heap.top().second
                heap.pop()
                if amount > least[node]:
                    continue
                for k in range(self.out_starts[node], self.out_starts[node + 1]):
                    arc = self.out_arcs[k]
                    head = self.heads[arc]
                    there = max(amount + self.use[arc, r], self.lower[head, r])
                    if there < least[head] and there <= self.upper[head, r]:
                        least[head] = there
                        enqueue(heap, pair[double, int](-there, head))
            for node in range(self.nodes):
                self.lower[node, r] = least[node]
        return 0

    cdef int choose_steps(self, const double* values, const double* prizes, size_t degree) except -1 nogil:
        # The arcs of finite value; with a `degree`, only that many of each node, and those at the two ends.
        cdef vector[pair[double, int]] ranked
        cdef int node, k, arc, head
        cdef size_t at
        self.steps.clear()
        for node in range(self.nodes):
            ranked.clear()
            for k in range(self.out_starts[node], self.out_starts[node + 1]):
                arc = self.out_arcs[k]
                head = self.heads[arc]
                if values[arc] == INFINITY:
                    continue
                if degree and node != self.root and head != self.goal:
                    ranked.push_back(pair[double, int](values[arc] - prizes[head], arc))
                else:
                    self.steps.push_back(Step(values[arc], self.use[arc, 0], head, arc))
            if ranked.size() > degree:
                nth_element(ranked.begin(), ranked.begin() + degree, ranked.end())
            for at in range(min(ranked.size(), degree)):
                arc = ranked[at].second
                self.steps.push_back(Step(values[arc], self.use[arc, 0], self.heads[arc], arc))
            self.step_starts[node + 1] = self.steps.size()
        return 0

    cdef void order_steps(self, const uint64_t* keep) noexcept nogil:
        cdef const uint64_t* mine
        cdef const uint64_t* theirs
        cdef uint64_t shared
        cdef int node, at, k, row, end
        for node in range(self.nodes):
            mine, row, end = keep + <size_t>node * self.words, self.rows[node], self.step_starts[node]
            for at in range(self.step_starts[node], self.step_starts[node + 1]):
                theirs, shared = keep + <size_t>self.steps[at].head * self.words, 0
                for k in range(self.words):
                    shared |= mine[k] & theirs[k] & ~(<uint64_t>(row >> 6 == k) << (row & 63))
                if shared:
                    self.steps[end], self.steps[at] = self.steps[at], self.steps[end]
                    end += 1
            self.sharing_ends[node] = end

    cdef int reserve(self, int64_t more) except -1 nogil:
        if (self.count + more) * self.stride <= self.room:
            return 0
        cdef int64_t room = max(self.count + more, min(2 * self.count + 1024, self.budget)) * self.stride
        cdef Cell* cells = <Cell*>realloc(self.cells, room * sizeof(Cell))
        if cells == NULL:
            with gil:
                raise MemoryError("no memory is left for labels")
        self.cells, self.room = cells, room
        self.compared.resize(room // (self.first_state + 1))
        return 0

    cdef int sweep(self, const Rules* rules, double limit, Watch* watch) except -1 nogil:
        # Settle all labels whose first resource is at most `limit`. 0 if time or the budget ran out.
        cdef int node, b
        for node in range(self.nodes):
            self.gates[node] = Gate(
                INFINITY, self.lower[node, 0], min(self.upper[node, 0], limit), self.entering[node], self.rows[node]
            )
            self.fronts[node].clear()
            self.settled[node].clear()
        self.gates[self.goal].reject = -INFINITY
        for b in range(self.buckets):
            self.queue[b].clear()
            self.postponed[b].clear()
        refill(self.rivals, <size_t>self.nodes * self.buckets, 0)
        self.count = 0
        self.reserve(1)
        memset(self.cells, 0, self.stride * sizeof(Cell))
        self.count, self.compared[0] = 1, 0
        self.queue[0].push_back(Waiting(pair[double, double](0, 0), self.root))
        return self.drain(rules, limit, watch)

    cdef int resume(self, const Rules* rules, Watch* watch) except -1 nogil:
        # Carry a finished sweep on to the end of the span.
        cdef int node
        cdef size_t at
        self.current = -1
        for node in range(self.nodes):
            self.gates[node].upper = self.upper[node, 0]
        for node in range(self.nodes):
            for at in range(self.settled[node].size()):
                self.extend(rules, self.settled[node][at].label, node, self.reached, NULL)
                if self.count > self.budget or (at & 1023 == 1023 and expired(watch)):
                    self.known = 0
                    return 0
        return self.drain(rules, self.span, watch)

    cdef int drain(self, const Rules* rules, double limit, Watch* watch) except -1 nogil:
        cdef int b
        cdef bint finished = True
        self.next_poll = self.work
        self.order_steps(rules.keep)
        for b in range(self.buckets):
            if not (self.extend_postponed(rules, b, watch) and self.settle_bucket(rules, b, limit, watch)):
                finished = False
                break
        self.tabulate()
        self.reached = limit
        self.known = 0 if not finished else self.buckets if limit >= self.span else self.bucket(limit)
        return finished

    cdef inline int may_go_on(self, Watch* watch) except -1 nogil:
        if self.work >= self.next_poll:
            self.next_poll = self.work + 100_000
            if expired(watch):
                return 0
        return self.count <= self.budget

    cdef int extend_postponed(self, const Rules* rules, int b, Watch* watch) except -1 nogil:
        cdef const uint64_t* entry = self.postponed[b].data()
        cdef const uint64_t* end = entry + self.postponed[b].size()
        self.current = -1
        while entry != end:
            self.extend(rules, entry[0] >> 32, <int32_t>entry[0], -1, entry + 2 if entry[1] else NULL)
            entry += 2 + entry[1] * self.words
            if not self.may_go_on(watch):
                return 0
        self.postponed[b].clear()
        if self.postponed[b].capacity() > KEPT_ENTRIES:
            self.postponed[b].shrink_to_fit()
        return 1

    cdef int settle_bucket(self, const Rules* rules, int b, double limit, Watch* watch) except -1 nogil:
        cdef vector[Waiting]* waiting = &self.queue[b]
        cdef int64_t label
        cdef int node, later
        cdef size_t at, kept = 0
        cdef double leaves
        cdef bint shadowed
        self.current = b
        for at in range(waiting.size()):
            if self.is_unbeaten(rules, &waiting[0][at]):
                waiting[0][kept] = waiting[0][at]
                kept += 1
        waiting.resize(kept)
        make_heap(waiting.begin(), waiting.end())
        while not waiting.empty():
            pop_heap(waiting.begin(), waiting.end())
            label, node = waiting.back().second >> 32, <int32_t>waiting.back().second
            if not self.is_unbeaten(rules, &waiting.back()):
                waiting.pop_back()
                continue
            waiting.pop_back()
            shadowed = self.settle(rules, label, node)
            leaves = self.record(label)[1].number + self.leaving[node]
            if leaves <= limit:
                later = self.bucket(leaves)
                if later == b:
                    self.extend(rules, label, node, -1, self.missing.data() if shadowed else NULL)
                else:
                    self.postponed[later].push_back(<uint64_t>label << 32 | <uint64_t>node)
                    self.postponed[later].push_back(shadowed)
                    for at in range(<size_t>(shadowed * self.words)):
                        self.postponed[later].push_back(self.missing[at])
            if not self.may_go_on(watch):
                return 0
        if waiting.capacity() > KEPT_ENTRIES:
            waiting.shrink_to_fit()
        return 1

    cdef inline bint is_unbeaten(self, const Rules* rules, const Waiting* entry) noexcept nogil:
        # By the labels that its node has settled since it was last compared.
        cdef int64_t number = entry.second >> 32
        cdef int node = <int32_t>entry.second
        cdef double value = -entry.first.second
        if value >= self.gates[node].reject:
            return False
        cdef const Settled* settled = self.settled[node].data()
        cdef int at, first = self.compared[number], last = self.settled[node].size()
        self.compared[number] = last
        if rules.careless or first == last:
            return True
        if <size_t>(last - first) * RECORD_COST > self.fronts[node].size():
            return not self.is_dominated(rules, self.record(number), node)
        self.work += last - first
        for at in range(last - 1, first - 1, -1):
            if settled[at].value <= value and self.beats(
                rules, self.record(settled[at].label), self.record(number), node
            ):
                return False
        return True

    cdef inline uint64_t fold(self, const Cell* label) noexcept nogil:
        cdef uint64_t folded = 0
        cdef int k
        for k in range(self.resources + 1, self.first_state):
            folded |= label[k].bits
        return folded

    cdef inline bint is_dominated(self, const Rules* rules, const Cell* label, int node) noexcept nogil:
        cdef double value = label[0].number
        if value >= self.gates[node].reject:
            return True
        cdef const Rival* first = self.fronts[node].data()
        cdef const Rival* end = first + self.fronts[node].size()
        cdef const Rival* other = first
        cdef uint64_t lacking = ~self.fold(label)
        cdef int64_t read = 0
        cdef bint beaten = False
        while other != end and other.value <= value:
            if not other.folded & lacking:
                read += 1
                if self.beats(rules, self.record(other.label), label, node):
                    beaten = True
                    break
            other += 1
        self.work += read + (other - first) // RECORD_COST
        return beaten

    cdef int settle(self, const Rules* rules, int64_t number, int node) except -1 nogil:
        # 1 if it is shadowed: a cheaper label is as good but for the rows now in `missing`, which only that remembers.
        cdef const Cell* label = self.record(number)
        cdef double value = label[0].number
        cdef vector[Settled]* settled = &self.settled[node]
        cdef Gate* gate = &self.gates[node]
        cdef double least = value if settled.empty() else min(value, settled.back().least)
        settled.push_back(Settled(label[1].number, value, least, number))
        if rules.careless:
            gate.reject = value
            return 0

        cdef size_t at, place = self.enter_front(rules, number, node)
        cdef vector[Rival]* front = &self.fronts[node]
        if rules.beam and front.size() >= rules.beam:
            front.resize(rules.beam)
            gate.reject = min(gate.reject, front.back().value)
        cdef int k, first_word = self.resources + 1
        cdef uint64_t others = 0
        for k in range(self.words):
            others |= label[first_word + k].bits ^ (<uint64_t>(gate.row >> 6 == k) << (gate.row & 63))
        if not others and rules.enforced == 1:
            gate.reject = min(gate.reject, value + most_owed(&self.cuts, label + self.first_state, gate.row + 1))

        cdef const Cell* cheaper
        for at in range(min(place, front.size(), <size_t>SHADOWS_TRIED)):
            cheaper = self.record(front[0][at].label)
            if needs_no_more(cheaper, label, rules.enforced) and lead_suffices(
                &self.cuts, cheaper + self.first_state, label + self.first_state, gate.row + 1,
                value - cheaper[0].number
            ):
                for k in range(self.words):
                    self.missing[k] = cheaper[first_word + k].bits & ~label[first_word + k].bits
                return 1
        return 0

    cdef int64_t enter_front(self, const Rules* rules, int64_t number, int node) except -1 nogil:
        # Returns the label's place there; the labels that it beats leave.
        cdef const Cell* label = self.record(number)
        cdef Rival made = Rival(label[0].number, self.fold(label), number), other
        self.fronts[node].push_back(made)
        cdef Rival* front = self.fronts[node].data()
        cdef size_t place = 0, at, kept, size = self.fronts[node].size() - 1
        while front[place].value < made.value:
            place += 1
        kept = place
        for at in range(place, size):
            other = front[at]
            if not made.folded & ~other.folded:
                self.work += 1
                if self.beats(rules, label, self.record(other.label), node):
                    continue
            front[kept] = other
            kept += 1
        memmove(front + place + 1, front + place, (kept - place) * sizeof(Rival))
        front[place] = made
        self.fronts[node].resize(kept + 1)
        self.work += size // RECORD_COST
        return place

    cdef int extend(self, const Rules* rules, int64_t number, int node, double beyond,
                    const uint64_t* missing) except -1 nogil:
        # `missing` is NULL unless the label is shadowed, in the sense of `settle`.
        cdef const Step* step = self.steps.data() + self.step_starts[node]
        cdef const Step* end = self.steps.data() + (
            self.step_starts[node + 1] if missing == NULL else self.sharing_ends[node]
        )
        self.reserve(end - step)
        self.work += end - step
        cdef const Cell* label = self.record(number)
        cdef const Gate* gates = self.gates.data()
        cdef const Gate* gate
        cdef const uint64_t* keep
        cdef Cell* made
        cdef const Cell* rival
        cdef int32_t* rival_number
        cdef double value, key, amount, start_value = label[0].number, start_key = label[1].number
        cdef int k, b, head, words = self.words, first_word = self.resources + 1
        cdef StepPointer* hopeful = self.hopeful.data()
        cdef int at, hopes = 0, kept = 0
        cdef uint64_t matters
        # Most steps fail these tests, and unpredictably, so they are sifted without branches.
        while step != end:
            gate = gates + step.head
            hopeful[hopes] = step
            hopes += (start_value + step.value < gate.reject) & (start_key + step.use <= gate.upper)
            step += 1
        if missing != NULL:
            for at in range(hopes):
                keep = rules.keep + <size_t>hopeful[at].head * words
                matters = (missing[0] & keep[0]) | (missing[1] & keep[1])
                for k in range(2, words):
                    matters |= missing[k] & keep[k]
                hopeful[kept] = hopeful[at]
                kept += matters != 0
            hopes = kept

        for at in range(hopes):
            step = hopeful[at]
            head = step.head
            gate = gates + head
            value = start_value + step.value
            key = max(start_key + step.use, gate.lower)
            if key > gate.upper or key <= beyond:
                continue
            keep = rules.keep + <size_t>head * words
            if gate.row >= 0 and (label[first_word + (gate.row >> 6)].bits >> (gate.row & 63)) & 1:
                continue
            if rules.known:  # before the head's cuts are paid, since the bound has paid for that visit too
                b = self.bucket(self.span - key)
                if b < rules.known and value + rules.floor[<size_t>rules.twin[head] * self.buckets + b] >= rules.cutoff:
                    continue

            made = self.record(self.count)
            for k in range(1, rules.enforced):
                amount = max(label[k + 1].number + self.use[step.arc, k], self.lower[head, k])
                made[k + 1].number = amount
                if amount > self.upper[head, k]:
                    value = INFINITY
            if self.cuts.words:
                value += advance_states(
                    &self.cuts, label + self.first_state, made + self.first_state, step.arc, gate.row + 1
                )
            made[0].number, made[1].number = value, key
            made[first_word].bits = label[first_word].bits & keep[0]
            made[first_word + 1].bits = label[first_word + 1].bits & keep[1]
            for k in range(2, words):
                made[first_word + k].bits = label[first_word + k].bits & keep[k]
            if gate.row >= 0:
                made[first_word + (gate.row >> 6)].bits |= <uint64_t>1 << (gate.row & 63)
            if self.is_dominated(rules, made, head):
                continue

            b = self.bucket(key)
            rival_number = &self.rivals[<size_t>head * self.buckets + b]
            rival = self.record(rival_number[0])
            if rival_number[0] == 0 or value < rival[0].number:
                rival_number[0] = self.count
            elif rival[1].number <= key and (rules.careless or self.beats(rules, rival, made, head)):
                continue
            made[self.stride - 1].bits = <uint64_t>number << 32 | <uint64_t>step.arc
            self.compared[self.count] = self.settled[head].size()
            b = self.bucket(key - gate.entering)
            self.queue[b].push_back(Waiting(pair[double, double](gate.entering - key, -value), self.count << 32 | head))
            if b == self.current:
                push_heap(self.queue[b].begin(), self.queue[b].end())
            self.count += 1
        return 0

    cdef int tabulate(self) except -1 nogil:
        cdef size_t at, cell, size = <size_t>self.nodes * self.buckets
        cdef int node, b, until
        cdef double least
        cdef const vector[Settled]* settled
        self.floor.resize(size)
        self.ends.resize(size)
        for node in range(self.nodes):
            settled = &self.settled[node]
            cell, b, least = <size_t>node * self.buckets, 0, INFINITY
            for at in range(settled.size() + 1):
                until = self.bucket(settled[0][at].key) if at < settled.size() else self.buckets
                while b < until:
                    self.floor[cell + b], self.ends[cell + b] = least, at
                    b += 1
                if at < settled.size():
                    least = settled[0][at].least
        return 0

    cdef int trace(self, int64_t label, vector[int32_t]* arcs) except -1 nogil:
        # Append the label's arcs, from its node back to the root.
        cdef uint64_t link
        while label > 0:
            link = self.record(label)[self.stride - 1].bits
            arcs.push_back(<int32_t>link)
            label = link >> 32
        return 0


@cython.final
cdef class PlannedSweep:
    # For any thread to call. The two sides share only what a sweep does not change.
    cdef Side side
    cdef Rules rules
    cdef double limit
    cdef Watch watch

    def __call__(self):
        cdef int finished
        with nogil:
            finished = self.side.sweep(&self.rules, self.limit, &self.watch)
        return finished


cdef PlannedSweep planned_sweep(Side side, Rules rules, double limit, Watch watch):
    cdef PlannedSweep sweep = PlannedSweep()
    sweep.side, sweep.rules, sweep.limit, sweep.watch = side, rules, limit, watch
    return sweep
