# Branch-and-price on the question whether the pieces fit a given number of bins: depth first, with restarts.
# A branch glues two pieces together, or keeps them apart. Pairs that closed small subtrees before are preferred, after
# da Silva and Schouery, so that a restart puts the heart of the matter at the top of the tree.

# A node is refuted by duals under which the pieces are worth more than its bins can hold. This share covers the
# rounding errors of those sums, whose terms are not negative and number far fewer than a million.
cdef double SAFETY = 1e-10
cdef double IMPROVING = 1 + 2 * SLACK_TOLERANCE  # the profit from which a pattern enters the LP
cdef double FRACTIONAL = 1e-4  # well above the LP's perturbation
cdef double WASTEFUL_COST = 2  # of a piece alone in a bin that the waste rules out; it only keeps the LP feasible
cdef double SPREAD = 0.4  # see `Patterns.find`
# A pair's score for branching: the share of a bin that it fills, plus these times how often it meets in the LP, its
# history, and a random number below 1. Each subtree that it closed adds the inverse of its size to the history.
cdef double SHARE_WEIGHT = 1.5, HISTORY_WEIGHT = 9, NOISE_WEIGHT = 0.1
cdef double HISTORY_DECAY = 0.9  # at each restart

cdef enum:  # what became of a node, or of the search
    OPEN
    PACKED
    REFUTED
    PAUSED

cdef enum:
    MAX_ROUNDS = 200  # of pricing at one node
    PRICING_WORK = 1 << 24  # after which a node is branched on without a proof
    COLUMNS_KEPT = 3  # for each row, besides the basis
    RESTART_UNIT = 50  # refuted nodes


@cython.final
cdef class BinSearch:
    """Column c starts the LP, with the pieces `rows[starts[c]:starts[c + 1]]`."""

    cdef int64_t capacity
    cdef vector[Node] path  # the first is the question as it was asked, and the one at `depth` is next to be solved
    cdef Py_ssize_t depth
    cdef int outcome
    cdef Covering lp
    cdef Variety pricer
    cdef Dominance dominance
    cdef PatternList found
    cdef unordered_map[int64_t, double] history
    cdef double work
    cdef int64_t restarts, next_restart
    cdef vector[int64_t] packing
    cdef int64_t nodes

    def __init__(
        self,
        const int64_t[::1] weights,
        const int64_t[::1] demands,
        int64_t capacity,
        int64_t bins,
        const int64_t[::1] starts,
        const int64_t[::1] rows,
        const uint8_t[::1] basic,
        const double[::1] duals,
        uint64_t seed,
    ):
        self.lp, self.pricer, self.dominance, self.found = Covering(), Variety(), Dominance(), PatternList()
        self.capacity = self.dominance.capacity = capacity
        self.lp.random, self.depth, self.outcome = seed, 1, OPEN
        self.next_restart = RESTART_UNIT
        self.path.resize(2)
        cdef Node* node = &self.path[0]
        cdef Py_ssize_t at, size = weights.shape[0]
        node.bins, node.waste, node.glued, node.branch = bins, bins * capacity, False, Pair(0, 0)
        refill(node.starts, 2 * size, 0)
        refill(node.basic, 2 * size, 0)
        for at in range(size):
            node.weights.push_back(weights[at])
            node.demands.push_back(demands[at])
            node.duals.push_back(duals[at])
            node.waste -= weights[at] * demands[at]
            if demands[at] and weights[at] > capacity:
                self.outcome = REFUTED
        for at in range(starts.shape[0]):
            node.starts.push_back(starts[at])
        for at in range(basic.shape[0]):
            node.basic.push_back(basic[at])
        for at in range(rows.shape[0]):
            node.rows.push_back(rows[at])
        if node.waste < 0:
            self.outcome = REFUTED

    def run(self, double work, double seconds):
        """Goes on for about `work` steps. Returns whether the search has ended, and the packing or None."""
        cdef Watch watch = start_watch(seconds)
        cdef int outcome
        with nogil:
            work += self._work_done()
            while self.outcome == OPEN and self._work_done() < work and not expired(&watch):
                outcome = self._solve_node(&watch)
                if outcome == PACKED:
                    self._unwind()
                elif outcome == REFUTED:
                    self._backtrack()
                elif outcome == OPEN:
                    self.depth += 1
                    self.path.resize(max(self.path.size(), <size_t>self.depth + 1))
        packing = to_array(self.packing.data(), self.packing.size(), np.int64) if self.outcome == PACKED else None
        return self.outcome != OPEN, packing

    cdef double _work_done(self) noexcept nogil:
        return self.work + self.lp.work + self.dominance.work

    cdef int _solve_node(self, Watch* watch) except -1 nogil:
        cdef Node* parent = &self.path[self.depth - 1]
        cdef Node* node = &self.path[self.depth]
        node.number, node.bins, node.waste = self.nodes, parent.bins, parent.waste
        self.nodes += 1
        self.work += 1000
        copy_into(node.weights, parent.weights)
        copy_into(node.demands, parent.demands)
        copy_into(node.conflicts, parent.conflicts)
        node.packed.clear()
        if parent.glued:
            glue(node, parent.branch)
        else:
            node.conflicts.push_back(parent.branch)
            tidy(node)
        if not self.dominance.reduce(node):
            return REFUTED
        if node.weights.empty():
            self.packing.clear()
            return PACKED
        self._inherit_lp(parent, node)
        cdef int outcome = self._generate_columns(node, watch)
        if outcome != OPEN:
            return outcome
        if self._round(node):
            return PACKED
        self._choose_pair(node)
        self.lp.trim(2 * self.lp.size, COLUMNS_KEPT * self.lp.size)
        copy_into(node.starts, self.lp.starts)
        copy_into(node.rows, self.lp.rows)
        copy_into(node.basic, self.lp.basic)
        copy_into(node.duals, self.lp.duals)
        return OPEN

    cdef int _inherit_lp(self, Node* parent, Node* node) except -1 nogil:
        # After the surpluses, the LP has a column for each piece alone, then the parent's patterns that still serve.
        cdef Py_ssize_t row, variable, size = node.weights.size(), old_size = parent.weights.size()
        cdef int32_t at, one = -1, other = -1, joined = -1
        cdef vector[int32_t] places, pattern
        cdef bint basic, has_one, has_other
        self.lp.clear(node.demands)
        refill(self.lp.duals, size, 0.0)
        self._set_up_pricer(node)
        for row in range(size):
            self.lp.rows.push_back(row)
            self.lp.close_column(1 if self.capacity - node.weights[row] <= node.waste else WASTEFUL_COST, False)
        if parent.glued:
            one, other = row_of(parent, parent.branch.first), row_of(parent, parent.branch.second)
            joined = row_of(node, parent.branch.first + parent.branch.second)
            if joined >= 0:
                self.lp.duals[joined] = parent.duals[one] + parent.duals[other]
        for row in range(old_size):
            at = row_of(node, parent.weights[row])
            places.push_back(at)
            if at >= 0:
                self.lp.duals[at] = parent.duals[row]
                self.lp.basic[at], self.lp.basic[size + at] = parent.basic[row], parent.basic[old_size + row]
        for variable in range(2 * old_size, <Py_ssize_t>parent.basic.size()):
            pattern.clear()
            for at in range(parent.starts[variable], parent.starts[variable + 1]):
                pattern.push_back(places[parent.rows[at]])
            basic = parent.basic[variable]
            if self._add_if_allowed(node, pattern, basic):
                basic = False
            if joined < 0:
                continue
            pattern.clear()
            has_one = has_other = False
            for at in range(parent.starts[variable], parent.starts[variable + 1]):
                if parent.rows[at] == one and not has_one:
                    has_one = True
                elif parent.rows[at] == other and not has_other:
                    has_other = True
                else:
                    pattern.push_back(places[parent.rows[at]])
            if has_one and has_other:
                pattern.push_back(joined)
                self._add_if_allowed(node, pattern, basic)
        self.work += 20 * parent.rows.size()
        return 0

    cdef int _add_if_allowed(self, Node* node, vector[int32_t]& pattern, bint basic) except -1 nogil:
        cdef int64_t room = self.capacity, copies = 0
        cdef size_t at
        cdef int32_t row, rival
        sort(pattern.begin(), pattern.end())
        if pattern.empty() or pattern[0] < 0:
            return False
        for at in range(pattern.size()):
            row = pattern[at]
            room -= node.weights[row]
            copies = copies + 1 if at and pattern[at - 1] == row else 1
            if copies > self.pricer.row_limits[row]:
                return False
            for rival in self.pricer.rivals[row]:
                if binary_search(pattern.begin(), pattern.end(), rival):
                    return False
        if not 0 <= room <= node.waste:
            return False
        for row in pattern:
            self.lp.rows.push_back(row)
        self.lp.close_column(1, basic)
        return True

    cdef double _set_up_pricer(self, Node* node) except -1 nogil:
        # Returns what all the pieces are worth at the LP's duals.
        cdef Py_ssize_t row
        cdef int64_t weight, limit
        cdef double dual, worth = 0
        cdef Pair conflict
        self.pricer.clear(self.capacity, NO_LIMIT, node.waste, IMPROVING)
        for row in range(<Py_ssize_t>node.weights.size()):
            weight, dual = node.weights[row], self.lp.duals[row]
            dual = min(dual, WASTEFUL_COST) if dual > NEGLIGIBLE else 0
            limit = min(node.demands[row], self.capacity // weight)
            if limit > 1 and in_conflict(node, weight, weight):
                limit = 1
            self.pricer.add_row(weight, limit, 1, node.demands[row], dual)
            worth += dual * node.demands[row]
        for conflict in node.conflicts:
            if conflict.first != conflict.second:
                self.pricer.add_conflict(row_of(node, conflict.first), row_of(node, conflict.second))
        return worth

    cdef int _generate_columns(self, Node* node, Watch* watch) except -1 nogil:
        cdef double needed, best
        cdef Py_ssize_t number, size = self.lp.size
        cdef int64_t at, _
        cdef bint refuted
        self.lp.start(watch)
        for number in range(MAX_ROUNDS):
            if expired(watch):
                return PAUSED
            # In any packing, some bin is worth more than this.
            needed = self._set_up_pricer(node) / node.bins * (1 - SAFETY)
            if needed <= IMPROVING and number:  # no proof is to be had, and one round serves for branching
                break
            self.pricer.build(MAX_TABLE_ENTRIES, 0)
            best = self.pricer.bound()
            self.work += self.pricer.offsets[0]
            if best < needed:
                return REFUTED
            if best <= IMPROVING:
                break
            self.found.clear()
            self.pricer.work, self.pricer.spread = PRICING_WORK, SPREAD * (best - 1)
            self.pricer.sweep(DEAD_ENDS, self.found, watch)
            refuted = False
            if needed > IMPROVING and self.pricer.highest <= needed:
                self.pricer.floor = needed
                refuted = self.pricer.maximize(1, self.found, watch) and self.pricer.floor == needed
            self.work += 4 * (PRICING_WORK - self.pricer.work)
            if refuted:
                return REFUTED
            if self.found.rows.empty():
                break
            if <Py_ssize_t>self.lp.costs.size() > (4 + COLUMNS_KEPT) * size:
                self.lp.trim(2 * size, COLUMNS_KEPT * size)
            self._add_found()
            self.lp.resume(watch)
        return PAUSED if expired(watch) else OPEN

    cdef int _add_found(self) except -1 nogil:
        cdef size_t number
        cdef int64_t at, _
        for number in range(self.found.starts.size() - 1):
            for at in range(self.found.starts[number], self.found.starts[number + 1]):
                for _ in range(<int64_t>self.found.counts[at]):
                    self.lp.rows.push_back(self.found.rows[at])
            self.lp.close_column(1, False)
        return 0

    cdef int _round(self, Node* node) except -1 nogil:
        # Rounds the LP's solution, and packs the rest by best fit decreasing. Returns whether `packing` was found.
        cdef vector[int64_t] left, rooms
        cdef vector[Pair] placed  # bin and weight
        cdef Py_ssize_t position, row, best, bin
        cdef int32_t variable, at
        cdef int64_t _
        copy_into(left, node.demands)
        for position in range(self.lp.size):
            variable = self.lp.basis[position]
            if variable < self.lp.size or not 0.5 < self.lp.values[position] < node.bins + 1:
                continue
            for _ in range(<int64_t>(self.lp.values[position] + 0.5 - FRACTIONAL)):
                rooms.push_back(self.capacity)
                for at in range(self.lp.starts[variable], self.lp.starts[variable + 1]):
                    row = self.lp.rows[at]
                    if left[row]:
                        left[row] -= 1
                        rooms[rooms.size() - 1] -= node.weights[row]
                        placed.push_back(Pair(rooms.size() - 1, node.weights[row]))
        if <int64_t>rooms.size() > node.bins:
            return False
        rooms.resize(node.bins, self.capacity)
        for row in range(self.lp.size):
            for _ in range(left[row]):
                best = -1
                for bin in range(node.bins):
                    if rooms[bin] >= node.weights[row] and (best < 0 or rooms[bin] < rooms[best]):
                        best = bin
                if best < 0:
                    return False
                rooms[best] -= node.weights[row]
                placed.push_back(Pair(best, node.weights[row]))
        sort(placed.begin(), placed.end())
        self.packing.clear()
        for position in range(<Py_ssize_t>placed.size()):
            self.packing.push_back(placed[position].second)
            if position + 1 == <Py_ssize_t>placed.size() or placed[position + 1].first != placed[position].first:
                self.packing.push_back(END_OF_BIN)
        return True

    cdef inline int64_t _key(self, Pair pieces) noexcept nogil:
        return pieces.first * self.capacity + pieces.second

    cdef int _choose_pair(self, Node* node) except -1 nogil:
        # Of the pairs that share a fractional pattern. Any pair that may share a bin would do.
        cdef vector[pair[int64_t, double]] meetings
        cdef Py_ssize_t position, at
        cdef int32_t variable, one, other, start, end
        cdef double share = 0, score, value
        cdef pair[bint, double] rank, highest = pair[bint, double](False, -INFINITY)
        cdef bint fractional = False
        cdef Pair pieces, best = Pair(node.weights[0], node.weights[partner_of_largest(node, self.capacity)])
        for position in range(self.lp.size):
            variable, value = self.lp.basis[position], self.lp.values[position]
            if variable < self.lp.size or not value > FRACTIONAL:
                continue
            start, end = self.lp.starts[variable], self.lp.starts[variable + 1]
            for one in range(start, end):
                if one > start and self.lp.rows[one - 1] == self.lp.rows[one]:
                    continue
                for other in range(one + 1, end):
                    if other == one + 1 or self.lp.rows[other - 1] != self.lp.rows[other]:
                        pieces = Pair(node.weights[self.lp.rows[one]], node.weights[self.lp.rows[other]])
                        meetings.push_back(pair[int64_t, double](self._key(pieces), value))
        sort(meetings.begin(), meetings.end())
        self.work += 50 * meetings.size()
        for at in range(<Py_ssize_t>meetings.size()):
            value = meetings[at].second
            share += value
            fractional |= fabs(value - rint(value)) > FRACTIONAL
            if at + 1 < <Py_ssize_t>meetings.size() and meetings[at + 1].first == meetings[at].first:
                continue
            pieces = Pair(meetings[at].first // self.capacity, meetings[at].first % self.capacity)
            if fractional:
                score = (pieces.first + pieces.second) / <double>self.capacity + SHARE_WEIGHT * min(share, 1.0)
                score += NOISE_WEIGHT * random_below(&self.lp.random, 1024) / 1024
                if self.history.count(meetings[at].first):
                    score += HISTORY_WEIGHT * self.history[meetings[at].first]
                # Gluing a pair that meets an integer number of times changes nothing, so those come last.
                rank = pair[bint, double](fabs(share - rint(share)) > FRACTIONAL, score)
                if rank > highest:
                    best, highest = pieces, rank
            share, fractional = 0, False
        node.branch, node.glued = best, True
        return 0

    cdef int _backtrack(self) except -1 nogil:
        cdef Node* node
        while self.depth > 1 and not self.path[self.depth - 1].glued:
            self.depth -= 1
            node = &self.path[self.depth]
            entry_of(self.history, self._key(node.branch))[0] += 1.0 / (self.nodes - node.number)
        if self.depth == 1:
            self.outcome = REFUTED
            return 0
        self.path[self.depth - 1].glued = False
        self.next_restart -= 1
        if self.next_restart <= 0:
            self._restart()
        return 0

    cdef int _restart(self) except -1 nogil:
        # The conflicts above the first gluing are proved, so they stay.
        cdef Py_ssize_t level = 1
        cdef pair[int64_t, double] entry
        while level < self.depth and not self.path[level].glued:
            level += 1
        self.depth = level
        self.restarts += 1
        self.next_restart = RESTART_UNIT * luby(self.restarts)
        for entry in self.history:
            self.history[entry.first] = HISTORY_DECAY * entry.second
        return 0

    cdef int _unwind(self) except -1 nogil:
        cdef Py_ssize_t level
        cdef int64_t weight
        for level in range(self.depth, 0, -1):
            for weight in self.path[level].packed:
                self.packing.push_back(weight)
            if self.path[level - 1].glued:
                unglue(self.packing, self.path[level - 1].branch)
        self.outcome = PACKED
        return 0


cdef int64_t luby(int64_t index) noexcept nogil:
    # 1, 1, 2, 1, 1, 2, 4, ..., from index 0.
    cdef int64_t length = 1
    while length <= index:
        length = 2 * length + 1
    while length - 1 != index:
        length //= 2
        index %= length
    return (length + 1) // 2
