# Small 0-1 knapsacks by dynamic programming over the room, one after another in the same memory.

cdef enum:
    PADDING = 16  # entries before a row, which `relax` reaches as it works in groups of 8


cdef struct Candidate:
    double profit  # positive
    int64_t weight  # at most the capacity
    int name
    bint taken
    int64_t low, top  # the rooms that its step of the recursion covered
    double loss  # of the best profit, if it is treated the other way


@cython.final
cdef class Packer:
    cdef vector[Candidate] candidates
    cdef int count
    cdef vector[double] row, table, back, spare
    cdef vector[uint8_t] choices
    cdef int64_t work

    def __init__(self, int most_candidates, int64_t most_capacity):
        self.candidates.resize(most_candidates + 1)
        self.row.resize(PADDING + most_capacity + 1, -INFINITY)
        self.choices.resize(most_candidates * (most_capacity // 8 + 1))
        self.back.resize(most_capacity + 1)
        self.spare.resize(most_capacity + 1)

    cdef inline void offer(self, int name, double profit, int64_t weight) noexcept nogil:
        cdef Candidate* candidate = &self.candidates[self.count]
        candidate.name, candidate.profit, candidate.weight = name, profit, weight
        self.count += profit > 0

    cdef double pack(self, int64_t capacity) noexcept nogil:
        """The best profit of the candidates, whose `taken` is set."""
        cdef Candidate* first = self.candidates.data()
        cdef Candidate* candidate
        cdef double* row = self.row.data() + PADDING
        cdef int64_t room, groups, ahead = 0, top = 0, stride = capacity // 8 + 1
        cdef double total = 0
        cdef int at
        for at in range(self.count):
            ahead += first[at].weight
            total += first[at].profit
            first[at].taken = True
        if ahead <= capacity:
            return total
        # A step needs no more room than the items so far weigh, and no less than the items ahead can leave.
        row[0] = 0
        for at in range(self.count):
            candidate, total = first + at, row[top]
            ahead -= candidate.weight
            candidate.top = min(capacity, top + candidate.weight)
            for room in range(top + 1, candidate.top + 1):
                row[room] = total
            top = candidate.top
            groups = (top - max(capacity - ahead, candidate.weight)) // 8 + 1
            room = candidate.low = top + 1 - 8 * groups
            relax(
                row + room, row + room, row + room - candidate.weight, candidate.profit, groups,
                &self.choices[at * stride],
            )
            self.work += 3 * groups + 25
        room = capacity
        for at in range(self.count - 1, -1, -1):
            candidate = first + at
            room = min(room, candidate.top)
            candidate.taken = room >= candidate.low and is_taken(&self.choices[at * stride], room - candidate.low)
            room -= candidate.taken * candidate.weight
        return row[capacity]

    cdef const double* find_losses(self, int64_t capacity) except NULL nogil:
        """After `pack`: each candidate's `loss`. Returns the best profit for each room."""
        cdef int64_t room, width = capacity + 1
        cdef Candidate* candidate
        cdef int at
        if self.table.size() < <size_t>((self.count + 1) * width):
            self.table.resize((self.count + 1) * width)
        cdef double* front = self.table.data()
        cdef double* behind = self.back.data()
        cdef double* free = self.spare.data()
        cdef double* profits = front + self.count * width
        for room in range(width):
            front[room] = behind[room] = 0
        for at in range(self.count):
            add_candidate(front, front + width, width, &self.candidates[at])
            front += width
        for at in range(self.count - 1, -1, -1):
            candidate, front = &self.candidates[at], front - width
            if candidate.taken:
                candidate.loss = profits[capacity] - best_split(front, behind, capacity)
            else:
                candidate.loss = profits[capacity] - best_split(front, behind, capacity - candidate.weight)
                candidate.loss -= candidate.profit
            add_candidate(behind, free, width, candidate)
            behind, free = free, behind
        self.work += (width + 20) * self.count
        return profits


cdef inline void add_candidate(const double* before, double* after, int64_t width, Candidate* candidate) noexcept nogil:
    cdef int64_t room, weight = candidate.weight
    cdef double profit = candidate.profit
    for room in range(weight):
        after[room] = before[room]
    for room in range(weight, width):
        after[room] = max(before[room], before[room - weight] + profit)


cdef inline double best_split(const double* front, const double* behind, int64_t room) noexcept nogil:
    """The best way to share `room` between two sets of items. Four maxima at once keep the processor busy."""
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef int64_t at = 0
    while at + 3 <= room:
        first = max(first, front[at] + behind[room - at])
        second = max(second, front[at + 1] + behind[room - at - 1])
        third = max(third, front[at + 2] + behind[room - at - 2])
        fourth = max(fourth, front[at + 3] + behind[room - at - 3])
        at += 4
    while at <= room:
        first = max(first, front[at] + behind[room - at])
        at += 1
    return max(max(first, second), max(third, fourth))
