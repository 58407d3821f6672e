# Pisinger's minknap: a DP over moves away from the break solution, on a core that grows until no state can improve.
# The states are a sorted list of undominated ones, until they lie so close that an array over their weights is faster.

from growth cimport refill

cdef struct State:
    int64_t weight
    double profit
    uint32_t moves  # bit k: the state made move k of the current 32
    int32_t earlier  # its entry in the trail for the 32 moves before

cdef struct Row:  # the array after one move
    int64_t origin  # the weight of its first decision bit
    int64_t high  # heavier entries equal this one
    size_t offset  # where its decision bits start

cdef struct Rates:  # what a unit of weight can still gain or must lose, and how much can still leave
    double adding
    double removing
    int64_t heaviest

cdef enum:
    # An array entry costs about this many times less than a state in the list.
    ARRAY_ADVANTAGE = 20


cdef inline int64_t trace_of(const State* state) noexcept nogil:
    return <int64_t>(<uint64_t><uint32_t>state.earlier << 32 | state.moves)


cdef inline bint heavier(const int64_t& weight, const State& state) noexcept nogil:
    return weight < state.weight


@cython.final
cdef class Core:
    cdef Order order
    cdef const Problem* problem
    cdef vector[Part] moves  # weight and profit are negative where a part leaves
    cdef vector[State] states, merged
    cdef Py_ssize_t state_count
    cdef vector[int64_t] trail
    cdef vector[double] values, next_values  # the best profit at or below each weight
    cdef int64_t low, high, shift  # the array holds weights low..high, weight w at w + shift
    cdef vector[Row] rows  # one for the list that the array replaced, then one a move
    cdef vector[uint8_t] taken
    cdef size_t taken_size
    cdef Py_ssize_t listed_moves
    # The best solution that ends with each move: `first` is the move, `second` the trace or weight before it.
    cdef vector[Ranked] candidates
    cdef Ranked best
    cdef double target, slack  # a state must be able to beat `target`; gains below `slack` do not count
    cdef double bound
    cdef bint finished

    def __cinit__(self):
        self.order = Order()

    cdef size_t footprint(self) noexcept nogil:
        return (
            sizeof(State) * (self.states.size() + self.merged.size())
            + 8 * (self.trail.capacity() + self.values.size() + self.next_values.size())
            + self.taken.size()
        )

    cdef int solve(self, const Problem* problem, Watch* watch) except -1 nogil:
        cdef Part* nearest[2]
        cdef Part move
        cdef Rates rates
        cdef int side = 1
        cdef int64_t work = 0
        self._start(problem)
        rates.heaviest = problem.capacity + self.order.weight
        self.order.peek(0, self.order.bound - self.target, &nearest[0])
        self.order.peek(1, self.order.bound - self.target, &nearest[1])
        while (nearest[0] or nearest[1]) and self.target < self.order.bound:
            if not nearest[side]:
                side = 1 - side
            move = nearest[side][0]
            self.order.pop(side)
            if side == 0:
                move.weight, move.profit = -move.weight, -move.profit
                rates.heaviest += move.weight
            self.moves.push_back(move)
            self._offer(&move)
            self.order.peek(0, self.order.bound - self.target, &nearest[0])
            self.order.peek(1, self.order.bound - self.target, &nearest[1])
            rates.adding = nearest[1].efficiency if nearest[1] else 0
            if nearest[0]:
                rates.removing = nearest[0].efficiency
            else:
                rates.removing, rates.heaviest = self.order.rate, problem.capacity
            if self.rows.empty():
                work += self.state_count + 8
                if not self._move_list(&move, &rates):
                    break
            else:
                work += (self.high - self.low) // ARRAY_ADVANTAGE + 8
                if not self._move_array(&move, &rates):
                    break
            side = 1 - side
            if work > POLL_WORK:
                work = 0
                if expired(watch) or self.footprint() > MAX_SCRATCH_BYTES:
                    self.finished = False
                    self.bound = self.order.bound + self.slack
                    return 0
        self.bound = min(max(self.target, self.best.profit + self.slack), self.order.bound + self.slack)
        return 0

    cdef int _start(self, const Problem* problem) except -1 nogil:
        self.problem = problem
        self.order.start(problem)
        self.moves.clear()
        self.trail.clear()
        self.rows.clear()
        self.taken_size = 0
        self.listed_moves = 0
        if self.states.size() < 2:
            self.states.resize(64)
        self.states[0] = State(self.order.weight, self.order.profit, 0, -1)
        self.state_count = 1
        self.best = Ranked(self.order.profit, -1, 0)
        refill(self.candidates, 1, self.best)
        self.slack = problem.tolerance * self.order.bound
        self._aim()
        self.finished = True
        return 0

    cdef int _offer(self, const Part* move) except -1 nogil:
        # Notes the best feasible solution that ends with this move, before the states make it.
        cdef int64_t limit = self.problem.capacity - move.weight
        cdef Ranked found = Ranked(move.profit, self.moves.size() - 1, 0)
        cdef State* state = self.states.data()
        if self.rows.empty():
            if state.weight > limit:
                return 0
            state = upper_bound(state, state + self.state_count, limit, heavier) - 1
            found.profit += state.profit
            found.second = trace_of(state)
        else:
            if self.low > limit:
                return 0
            found.second = min(limit, self.high)
            found.profit += self.values[found.second + self.shift]
        self.candidates.push_back(found)
        if found.profit > self.best.profit:
            self.best = found
            self._aim()
        return 0

    cdef inline void _aim(self) noexcept nogil:
        self.target = max(self.problem.floor, self.best.profit + self.slack)
        if self.problem.breadth and self.problem.floor > -INFINITY and self.best.profit > self.problem.floor:
            self.target -= self.problem.breadth * (self.best.profit - self.problem.floor)

    cdef int _move_list(self, const Part* move, const Rates* rates) except -1 nogil:
        # Merges the states with their moved copies. Returns whether any is left.
        cdef Py_ssize_t count = self.state_count, size = 0, i
        if <Py_ssize_t>self.merged.size() < 2 * count + 2:
            self.merged.resize(3 * count + 64)
        cdef State* kept = self.states.data()
        cdef State* moved = kept
        cdef State* out = self.merged.data()
        cdef State* source
        cdef uint32_t bit = <uint32_t>1 << (self.listed_moves & 31)
        cdef int64_t weight, step = move.weight, capacity = self.problem.capacity, heaviest = rates.heaviest
        cdef double profit, record = -INFINITY, target = self.target
        cdef double gains[2]
        cdef double slopes[2]
        cdef bint takes
        gains[0], gains[1], slopes[0], slopes[1] = 0, move.profit, rates.adding, rates.removing
        kept[count].weight = END_WEIGHT
        cdef int64_t last_weight = -1
        while True:
            takes = moved.weight + step < kept.weight
            source = moved if takes else kept
            weight = source.weight + (step & -<int64_t>takes)
            if weight > heaviest:
                break
            profit = source.profit + gains[takes]
            moved += takes
            kept += 1 - takes
            if profit > record:
                record = profit
                size -= weight == last_weight
                out[size] = State(weight, profit, source.moves | (bit & -<uint32_t>takes), source.earlier)
                takes = profit + (capacity - weight) * slopes[weight > capacity] > target
                size += takes
                last_weight = weight if takes else -1
        self.states.swap(self.merged)
        self.state_count = size
        self.listed_moves += 1
        if self.listed_moves & 31 == 0:
            for i in range(size):
                self.trail.push_back(trace_of(&out[i]))
                out[i].moves, out[i].earlier = 0, self.trail.size() - 1
        if size and size * ARRAY_ADVANTAGE > out[size - 1].weight - out[0].weight + 2 * self.order.heaviest:
            self._start_array()
        return size > 0

    cdef int _start_array(self) except -1 nogil:
        cdef State* states = self.states.data()
        cdef Py_ssize_t i, last = self.state_count - 1
        self.low, self.high = states[0].weight, states[last].weight
        self.shift = self.order.heaviest - self.low
        self._fit(self.values, self.high - self.low)
        cdef double* values = self.values.data()
        cdef int64_t shift = self.shift
        for i in range(last):
            fill(values + (states[i].weight + shift), values + (states[i + 1].weight + shift), states[i].profit)
        values[self.high + self.shift] = states[last].profit
        self.rows.push_back(Row(self.low, self.high, 0))
        return 0

    cdef inline int _fit(self, vector[double]& values, int64_t width) except -1 nogil:
        # Leaves room for the heaviest move at both ends.
        cdef size_t size = width + 2 * self.order.heaviest + 16
        if values.size() < size:
            values.resize(size + size // 2)
        return 0

    cdef int _move_array(self, const Part* move, const Rates* rates) except -1 nogil:
        cdef int64_t step = move.weight, reach = max(step, -step)
        cdef int64_t low = self.low + min(step, 0), high = min(self.high + max(step, 0), rates.heaviest)
        if high < low:
            return 0
        cdef int64_t groups = (high - low) // 8 + 1
        cdef double* first = self.values.data() + (self.low + self.shift)
        cdef double* last = self.values.data() + (self.high + self.shift)
        fill(first - reach, first, -INFINITY)
        fill(last + 1, last + reach + 9, <double>last[0])
        self._fit(self.next_values, high - low)
        if self.taken.size() < self.taken_size + groups:
            self.taken.resize(self.taken_size + self.taken_size // 2 + groups)
        first += low - self.low
        relax(
            &self.next_values[self.order.heaviest], first, first - step, move.profit, groups,
            &self.taken[self.taken_size],
        )
        self.values.swap(self.next_values)
        self.low, self.high, self.shift = low, high, self.order.heaviest - low
        self._trim(rates)
        self.rows.push_back(Row(low, self.high, self.taken_size))
        self.taken_size += groups
        return self.low <= self.high

    cdef inline bint _hopeless(self, int64_t low, int64_t high, const Rates* rates) noexcept nogil:
        # Profits rise with the weight, so one test covers a run of entries.
        cdef int64_t room = self.problem.capacity - low
        return self.values[high + self.shift] + room * (rates.adding if room >= 0 else rates.removing) <= self.target

    cdef void _trim(self, const Rates* rates) noexcept nogil:
        cdef int64_t run = 8
        while run and self.low <= self.high:
            run = min(run, self.high - self.low + 1)
            if self._hopeless(self.low, self.low + run - 1, rates):
                self.low += run
                run *= 2
            else:
                run //= 4
        run = 8
        while run and self.low <= self.high:
            run = min(run, self.high - self.low + 1)
            if self._hopeless(self.high - run + 1, self.high, rates):
                self.high -= run
                run *= 2
            else:
                run //= 4

    cdef void unfold(self, Ranked solution, int64_t* counts) noexcept nogil:
        # Writes each item's copies in a candidate.
        if self.problem.size:
            memcpy(counts, self.order.packed.data(), self.problem.size * sizeof(int64_t))
        cdef int64_t move = solution.first, trace = solution.second, weight
        cdef State* states = self.states.data()
        cdef Row* row
        if move < 0:
            return
        self._apply(move, counts)
        if not self.rows.empty() and move >= self.listed_moves:
            weight = solution.second
            while move > self.listed_moves:
                row = &self.rows[move - self.listed_moves]
                move -= 1
                weight = min(weight, row.high)
                if is_taken(&self.taken[row.offset], weight - row.origin):
                    self._apply(move, counts)
                    weight -= self.moves[move].weight
            trace = trace_of(upper_bound(states, states + self.state_count, weight, heavier) - 1)
        cdef int64_t block = move // 32
        cdef uint32_t bits
        while True:
            bits, move = <uint32_t>trace, 32 * block
            while bits:
                if bits & 1:
                    self._apply(move, counts)
                bits >>= 1
                move += 1
            if block == 0:
                return
            block -= 1
            trace = self.trail[trace >> 32]

    cdef inline void _apply(self, int64_t move, int64_t* counts) noexcept nogil:
        counts[self.moves[move].item] += copies_in(self.problem, &self.moves[move])
