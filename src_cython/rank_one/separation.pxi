# Violated cuts: all on one or three rows, and by local search on four or five; then the least memory for each.

cdef enum:
    PLAN_COUNT = 10
    FIRST_LARGE_PLAN = 2
    SEEDS_PER_ROW = 3  # its best triples, from which the local search starts
    MAX_PASSES = 4
    MAX_CANDIDATES = 5000  # the most violated get a memory, which their ranking needs
    MAX_GAPS = 7  # between a path's visits to a cut; with more, all are remembered rather than the best subset
    FULL_MEMORY = 0
    NODE_MEMORY = 1
    ARC_MEMORY = 2


cdef extern from *:
    """
    // The multipliers that no others dominate (Pecin, Pessoa, Poggi, Uchoa and Santos): size, denominator, numerators.
    static const int cgcore_plans[10][7] = {
        {1, 2, 1}, {3, 2, 1, 1, 1}, {4, 3, 2, 1, 1, 1}, {5, 3, 1, 1, 1, 1, 1}, {5, 2, 1, 1, 1, 1, 1},
        {5, 4, 2, 2, 1, 1, 1}, {5, 4, 3, 1, 1, 1, 1}, {5, 5, 3, 2, 2, 1, 1}, {5, 3, 2, 2, 1, 1, 1},
        {5, 4, 3, 3, 2, 2, 1},
    };
    """
    const int PLANS "cgcore_plans"[10][7]


cdef struct Visits:
    int32_t where  # a path, or a row
    int32_t count


cdef struct RankOne:
    double violation
    int size
    int denominator
    int rows[MAX_ROWS]
    int numerators[MAX_ROWS]


@cython.final
cdef class Separator:
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] visited  # the row of each step
    cdef const double[::1] flows
    cdef int row_count, memory_kind
    cdef double tolerance
    cdef uint64_t random
    cdef vector[vector[Visits]] paths_of, rows_of
    # The cut in the making: its numerators summed along each path, and its left-hand side.
    cdef RankOne cut
    cdef vector[int32_t] sums
    cdef double total
    cdef vector[double] gains
    cdef vector[int32_t] touched_paths, touched_rows
    cdef vector[char] path_is_touched
    cdef vector[RankOne] found
    cdef vector[vector[pair[double, int64_t]]] seeds  # by row: (-total, the other two rows)
    cdef unordered_set[uint64_t] seen
    # Its memory: the rows, and for each the rows that it may follow or precede.
    cdef vector[int32_t] members
    cdef vector[char] is_member
    cdef vector[vector[int32_t]] partners
    cdef int pair_count

    def __init__(self, starts, visited, flows, int row_count, int memory_kind, double tolerance, uint64_t seed):
        self.starts, self.visited, self.flows, self.row_count = starts, visited, flows, row_count
        self.memory_kind, self.tolerance, self.random = memory_kind, tolerance, seed
        cdef int path, row, paths = self.flows.shape[0]
        cdef int64_t at
        cdef Visits visits
        self.paths_of.resize(row_count)
        self.rows_of.resize(paths)
        for path in range(paths):
            for at in range(self.starts[path], self.starts[path + 1]):
                row = self.visited[at]
                if row < 0:
                    continue
                if self.paths_of[row].empty() or self.paths_of[row].back().where != path:
                    self.paths_of[row].push_back(Visits(path, 0))
                self.paths_of[row][self.paths_of[row].size() - 1].count += 1
        for row in range(row_count):
            for visits in self.paths_of[row]:
                self.rows_of[visits.where].push_back(Visits(row, visits.count))
        self.sums.resize(paths)
        self.path_is_touched.resize(paths)
        self.gains.resize(row_count)
        self.seeds.resize(row_count)
        self.is_member.resize(row_count)
        self.partners.resize(row_count)

    cdef void begin(self, int plan) noexcept nogil:
        cdef int k
        for k in range(self.cut.size):
            self.put(k, -1)
        self.total, self.cut.size, self.cut.denominator = 0, PLANS[plan][0], PLANS[plan][1]
        for k in range(MAX_ROWS):
            self.cut.rows[k], self.cut.numerators[k] = -1, PLANS[plan][2 + k]

    cdef inline void shift(self, int row, int numerator) noexcept nogil:
        cdef Visits visits
        cdef int before
        for visits in self.paths_of[row]:
            before = self.sums[visits.where]
            self.sums[visits.where] += numerator * visits.count
            self.total += self.flows[visits.where] * (
                self.sums[visits.where] // self.cut.denominator - before // self.cut.denominator
            )

    cdef void put(self, int place, int row) noexcept nogil:
        # -1 leaves the place empty.
        if self.cut.rows[place] >= 0:
            self.shift(self.cut.rows[place], -self.cut.numerators[place])
        self.cut.rows[place] = row
        if row >= 0:
            self.shift(row, self.cut.numerators[place])

    cdef inline bint holds(self, int row) noexcept nogil:
        cdef int k
        for k in range(self.cut.size):
            if self.cut.rows[k] == row:
                return True
        return False

    cdef int touch_paths(self) except -1 nogil:
        cdef int k, path
        cdef Visits visits
        self.touched_paths.clear()
        for k in range(self.cut.size):
            if self.cut.rows[k] >= 0:
                for visits in self.paths_of[self.cut.rows[k]]:
                    if not self.path_is_touched[visits.where]:
                        self.path_is_touched[visits.where] = True
                        self.touched_paths.push_back(visits.where)
        for path in self.touched_paths:
            self.path_is_touched[path] = False
        return 0

    cdef int weigh_rows(self, int numerator, double hope) except -1 nogil:
        # What each row would add with this numerator; a path that only gets nearer to a whole counts by `hope`.
        cdef int path, row, remainder
        cdef double gain
        cdef Visits visits
        for row in self.touched_rows:
            self.gains[row] = 0
        self.touched_rows.clear()
        self.touch_paths()
        for path in self.touched_paths:
            remainder = self.sums[path] % self.cut.denominator
            gain = self.flows[path] * (1 if remainder + numerator >= self.cut.denominator else hope * remainder)
            if gain > 0:
                for visits in self.rows_of[path]:
                    if self.gains[visits.where] == 0:
                        self.touched_rows.push_back(visits.where)
                    self.gains[visits.where] += gain
        return 0

    cdef int best_row(self, int numerator, double hope) except -2 nogil:
        cdef int row, best = -1
        cdef double most = 0
        self.weigh_rows(numerator, hope)
        for row in self.touched_rows:
            if self.gains[row] > most and not self.holds(row):
                best, most = row, self.gains[row]
        return best

    cdef int note(self) except -1 nogil:
        cdef int k, numerators = 0
        cdef uint64_t fingerprint = self.cut.denominator
        for k in range(self.cut.size):
            numerators += self.cut.numerators[k]
            fingerprint += scramble(8 * self.cut.rows[k] + self.cut.numerators[k])
        self.cut.violation = self.total - numerators // self.cut.denominator
        if self.cut.violation > self.tolerance and self.seen.insert(fingerprint).second:
            self.found.push_back(self.cut)
        return 0

    cdef int find_small(self, int first) except -1 nogil:
        # Of a violated triple, some two rows share more than a third of their flow.
        cdef vector[int32_t] seconds
        cdef int second, third, best
        cdef double pair_total, most
        self.begin(0)
        self.put(0, first)
        self.note()
        self.begin(1)
        self.put(0, first)
        self.weigh_rows(1, 0)
        for second in self.touched_rows:
            if second != first and self.total + self.gains[second] > 1.0 / 3:
                seconds.push_back(second)
        for second in seconds:
            self.put(1, second)
            self.weigh_rows(1, 0)
            pair_total, best, most = self.total, -1, 0
            for third in self.touched_rows:
                if third == first or third == second:
                    continue
                if self.gains[third] > most:
                    best, most = third, self.gains[third]
                if first < second and pair_total + self.gains[third] > 1 + self.tolerance:
                    self.put(2, third)
                    self.note()
                    self.put(2, -1)
            if best >= 0:
                self.seeds[first].push_back(pair[double, int64_t](-pair_total - most, <int64_t>second << 32 | best))
        sort(self.seeds[first].begin(), self.seeds[first].end())
        return 0

    cdef int find_large(self, int plan, int first, int64_t others) except -1 nogil:
        cdef int k, other, row, _
        cdef double start, before
        self.begin(plan)
        for k in range(1, self.cut.size):
            other = random_below(&self.random, k + 1)
            self.cut.numerators[k], self.cut.numerators[other] = self.cut.numerators[other], self.cut.numerators[k]
        self.put(0, first)
        self.put(1, <int>(others >> 32))
        self.put(2, <int32_t>others)
        for k in range(3, self.cut.size):
            row = self.best_row(self.cut.numerators[k], 0.1)
            if row < 0:
                return 0
            self.put(k, row)
        for _ in range(MAX_PASSES):
            start = self.total
            for k in range(self.cut.size):
                before, row = self.total, self.cut.rows[k]
                self.put(k, -1)
                other = self.best_row(self.cut.numerators[k], 0)
                self.put(k, other if other >= 0 and self.total + self.gains[other] > before + 1e-9 else row)
                for other in range(k):
                    if self.cut.numerators[other] != self.cut.numerators[k]:
                        before = self.total
                        self.exchange(k, other)
                        if self.total <= before + 1e-9:
                            self.exchange(k, other)
            if self.total <= start + 1e-9:
                break
        return self.note()

    cdef void exchange(self, int one, int other) noexcept nogil:
        cdef int row = self.cut.rows[one]
        self.put(one, self.cut.rows[other])
        self.put(other, row)

    cdef void load(self, const RankOne* cut) noexcept nogil:
        cdef int k
        self.begin(0)
        self.cut = cut[0]
        for k in range(cut.size):
            self.shift(cut.rows[k], cut.numerators[k])

    cdef int remember(self, int before, int row, bint for_good) except -1 nogil:
        # How much the step from one row to the next adds to the memory; either may be -1.
        cdef int other, added = 0
        if row >= 0 and not self.is_member[row]:
            added = 1
            if for_good:
                self.is_member[row] = True
                self.members.push_back(row)
        if self.memory_kind != ARC_MEMORY or before < 0 or row < 0:
            return added
        for other in self.partners[before]:
            if other == row:
                return 0
        if for_good:
            self.pair_count += 1
            self.partners[before].push_back(row)
            if row != before:
                self.partners[row].push_back(before)
        return 1

    cdef int remember_stretch(self, int64_t first, int64_t last, bint for_good) except -1 nogil:
        cdef int added = 0
        cdef int64_t at
        for at in range(first, last):
            added += self.remember(self.visited[at], self.visited[at + 1], for_good)
        return added

    cdef int remember_path(self, int path) except -1 nogil:
        # The gaps between its visits that keep its entry, and add least to the memory.
        cdef int64_t at, count = 0
        cdef int64_t places[MAX_GAPS + 1]
        cdef int numerators[MAX_GAPS + 1]
        cdef int sizes[MAX_GAPS]
        cdef int k, gaps, entry, stretch, size, best = 0, least = 1 << 30
        for at in range(self.starts[path], self.starts[path + 1]):
            for k in range(self.cut.size):
                if self.visited[at] == self.cut.rows[k]:
                    places[min(count, MAX_GAPS)], numerators[min(count, MAX_GAPS)] = at, self.cut.numerators[k]
                    count += 1
        if count > MAX_GAPS + 1:
            return self.remember_stretch(places[0], places[MAX_GAPS], True)
        for k in range(count - 1):
            sizes[k] = self.remember_stretch(places[k], places[k + 1], False)
        for gaps in range(1 << (count - 1)):
            entry = stretch = size = 0
            for k in range(count):
                stretch += numerators[k]
                if (gaps >> k) & 1:
                    size += sizes[k]
                else:
                    entry += stretch // self.cut.denominator
                    stretch = 0
            if entry == self.sums[path] // self.cut.denominator and size < least:
                best, least = gaps, size
        for k in range(count - 1):
            if (best >> k) & 1:
                self.remember_stretch(places[k], places[k + 1], True)
        return 0

    cdef uint64_t find_memory(self) except? 0 nogil:
        # Returns a hash of the entries of the paths in use.
        cdef int row, k, other, path
        cdef uint64_t fingerprint = 0
        for row in self.members:
            self.is_member[row] = False
            self.partners[row].clear()
        self.members.clear()
        self.pair_count = 0
        for k in range(self.cut.size):
            for other in range(self.cut.size):
                self.remember(self.cut.rows[other], self.cut.rows[k], True)
        self.touch_paths()
        for path in self.touched_paths:
            if self.sums[path] >= self.cut.denominator:
                fingerprint += scramble(path) * (self.sums[path] // self.cut.denominator)
                if self.memory_kind != FULL_MEMORY:
                    self.remember_path(path)
        return fingerprint

    cdef int search(self, Watch* watch) except -1 nogil:
        cdef int row, plan
        cdef size_t at
        for row in range(self.row_count):
            self.find_small(row)
            for at in range(min(self.seeds[row].size(), <size_t>SEEDS_PER_ROW)):
                for plan in range(FIRST_LARGE_PLAN, PLAN_COUNT):
                    self.find_large(plan, row, self.seeds[row][at].second)
            if expired(watch):
                break
        return 0

    cdef int choose(self, size_t count, int per_row, vector[int32_t]* chosen) except -1 nogil:
        # Much violation for little memory, no two that are alike on the paths in use, and few on any one row.
        cdef vector[pair[double, int]] ranked
        cdef vector[uint64_t] entries = vector[uint64_t](self.found.size())
        cdef vector[int32_t] uses = vector[int32_t](self.row_count)
        cdef const RankOne* cut
        cdef size_t at
        cdef int k, crowded
        for at in range(self.found.size()):
            ranked.push_back(pair[double, int](-self.found[at].violation, at))
        sort(ranked.begin(), ranked.end())
        ranked.resize(min(ranked.size(), <size_t>MAX_CANDIDATES))
        for at in range(ranked.size()):
            self.load(&self.found[ranked[at].second])
            entries[ranked[at].second] = self.find_memory()
            ranked[at].first /= sqrt(self.cut.size + <double>max(<int>self.members.size(), self.pair_count))
        sort(ranked.begin(), ranked.end())
        self.seen.clear()
        for at in range(ranked.size()):
            cut, crowded = &self.found[ranked[at].second], 0
            for k in range(cut.size):
                crowded += uses[cut.rows[k]] >= per_row
            if chosen.size() < count and not crowded and self.seen.insert(entries[ranked[at].second]).second:
                chosen.push_back(ranked[at].second)
                for k in range(cut.size):
                    uses[cut.rows[k]] += 1
        return 0

    cdef tuple describe(self, int number):
        cdef int k, row, other
        self.load(&self.found[number])
        self.find_memory()
        terms = sorted([(self.cut.rows[k], self.cut.numerators[k]) for k in range(self.cut.size)])
        pairs = []
        for row in self.members:
            for other in self.partners[row]:
                pairs.append(row * self.row_count + other)
        return tuple(terms), self.cut.denominator, index_array(self.members), np.array(sorted(pairs), np.int32)


def separate(starts, visited, flows, int row_count, int memory_kind, size_t count, int per_row, double tolerance,
             uint64_t seed, double seconds):
    """Up to `count` violated cuts, as (((row, numerator), ...), denominator, remembered rows, remembered pairs).

    `visited` holds the row of each step, or -1. The memory is full (0), of nodes (1) or of arcs (2).
    """
    cdef Separator separator = Separator(starts, visited, flows, row_count, memory_kind, tolerance, seed)
    cdef Watch watch = start_watch(seconds)
    cdef vector[int32_t] chosen
    with nogil:
        separator.search(&watch)
        separator.choose(count, per_row, &chosen)
    return [separator.describe(number) for number in chosen]
