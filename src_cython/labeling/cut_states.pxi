# The remainders of rank-1 cuts, packed so that one word-wide operation serves many cuts.
#
# A cut has a field of 2 to 4 bits, whose top bit is a guard that catches overflow. Its place is the same at every row
# that it remembers, and cuts with no such row in common share places. So all tables are by site: 1 + the node's row.

from growth cimport refill


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int cgcore_lowest_bit(uint64_t word) { unsigned long at; _BitScanForward64(&at, word); return at; }
    #else
    #define cgcore_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "cgcore_lowest_bit"(uint64_t word) noexcept nogil


# A label is a record of cells: value, resources, at least two memory words, cut states, and (parent << 32 | arc).
cdef union Cell:
    double number
    uint64_t bits


cdef struct Fields:  # one word of one site
    uint64_t guards
    uint64_t fills  # the bits below the guards
    uint64_t lifts  # guard less denominator, so that a full remainder reaches the guard
    uint64_t numerators  # what a visit adds


cdef struct CutTables:
    int words
    const Fields* fields
    const double* prices  # by site, word and guard bit
    const uint64_t* denominators  # likewise, shifted to the field's place
    const uint64_t* kept  # by arc and word: the fields that the arc remembers


cdef inline bint has_row(const uint64_t* words, int64_t row) noexcept nogil:
    return (words[row >> 6] >> (row & 63)) & 1


cdef inline double advance_states(const CutTables* cuts, const Cell* before, Cell* after, int arc,
                                  int site) noexcept nogil:
    # Follow an arc into a site, and return what the visit pays.
    cdef size_t at = <size_t>site * cuts.words, place
    cdef const uint64_t* kept = cuts.kept + <size_t>arc * cuts.words
    cdef uint64_t state, full
    cdef double paid = 0
    cdef int k
    for k in range(cuts.words):
        state = (before[k].bits & kept[k]) + cuts.fields[at + k].numerators
        full = (state + cuts.fields[at + k].lifts) & cuts.fields[at + k].guards
        while full:
            place = 64 * (at + k) + lowest_bit(full)
            paid += cuts.prices[place]
            state -= cuts.denominators[place]
            full &= full - 1
        after[k].bits = state
    return paid


cdef inline bint lead_suffices(const CutTables* cuts, const Cell* a, const Cell* b, int site,
                               double lead) noexcept nogil:
    # Whether `lead` pays for all cuts in which a has the larger remainder.
    cdef const Fields* fields = cuts.fields + <size_t>site * cuts.words
    cdef const double* prices = cuts.prices + <size_t>site * cuts.words * 64
    cdef uint64_t larger
    cdef int k
    for k in range(cuts.words):
        larger = (a[k].bits + fields[k].fills - b[k].bits) & fields[k].guards
        while larger:
            lead -= prices[64 * k + lowest_bit(larger)]
            if lead < 0:
                return False
            larger &= larger - 1
    return True


cdef inline double most_owed(const CutTables* cuts, const Cell* states, int site) noexcept nogil:
    # The price of all cuts with a remainder.
    cdef size_t at = <size_t>site * cuts.words
    cdef uint64_t started
    cdef double owed = 0
    cdef int k
    for k in range(cuts.words):
        started = (states[k].bits + cuts.fields[at + k].fills) & cuts.fields[at + k].guards
        while started:
            owed += cuts.prices[64 * (at + k) + lowest_bit(started)]
            started &= started - 1
    return owed


cdef inline double joined_value(const CutTables* cuts, const Cell* near, const Cell* far, int arc, int site,
                                double value, double cutoff) noexcept nogil:
    # `value` plus the cuts whose two remainders make a whole across the arc; it stops counting at the cutoff.
    cdef size_t at = <size_t>site * cuts.words
    cdef const uint64_t* kept = cuts.kept + <size_t>arc * cuts.words
    cdef uint64_t full
    cdef int k
    for k in range(cuts.words):
        full = (near[k].bits & kept[k]) + (far[k].bits & kept[k]) + cuts.fields[at + k].lifts
        full &= cuts.fields[at + k].guards
        while full:
            value += cuts.prices[64 * (at + k) + lowest_bit(full)]
            if value >= cutoff:
                return value
            full &= full - 1
    return value


cdef inline int field_width(int denominator) noexcept nogil:
    return 2 + (denominator > 2) + (denominator > 4)


@cython.final
cdef class CutStates:
    # Builds the tables for one call, from the cuts that have a price in it.
    cdef CutTables tables
    cdef const int32_t[:, ::1] rows, numerators
    cdef const int32_t[::1] denominators, pairs
    cdef const int64_t[::1] pair_starts
    cdef const uint64_t[:, ::1] members
    cdef const double[::1] cut_prices
    cdef int row_count
    cdef vector[pair[double, int]] charged  # the most expensive first, so that comparisons end early
    cdef vector[int32_t] places, sites
    cdef vector[Fields] fields
    cdef vector[double] prices
    cdef vector[uint64_t] shifted_denominators, kept

    cdef int load(self, charges, int row_count) except -1:
        cdef int cut
        self.charged.clear()
        self.row_count = row_count
        if charges is not None:
            cuts, self.cut_prices = charges
            self.rows, self.numerators, self.denominators, self.members, self.pair_starts, self.pairs = cuts.arrays
            for cut in range(self.cut_prices.shape[0]):
                if self.cut_prices[cut] > 0:
                    self.charged.push_back(pair[double, int](-self.cut_prices[cut], cut))
            sort(self.charged.begin(), self.charged.end())
        return 0

    cdef int list_sites(self, int cut, bint passes_rowless) except -1 nogil:
        cdef int row
        refill(self.sites, passes_rowless, 0)
        for row in range(self.row_count):
            if has_row(&self.members[cut, 0], row):
                self.sites.push_back(row + 1)
        return 0

    cdef int place_fields(self, bint passes_rowless) except -1 nogil:
        # First fit. Returns the number of words.
        cdef size_t at, most = self.charged.size() // 16 + 1
        cdef vector[uint64_t] taken
        cdef uint64_t vacant, fitting
        cdef int site, word, width, k, words = 0
        refill(taken, most * (self.row_count + 1), 0)
        self.places.clear()
        for at in range(self.charged.size()):
            self.list_sites(self.charged[at].second, passes_rowless)
            width, word, fitting = field_width(self.denominators[self.charged[at].second]), -1, 0
            while not fitting:
                word += 1
                if <size_t>word == most:
                    most += 1
                    taken.resize(most * (self.row_count + 1))
                vacant = ~<uint64_t>0
                for site in self.sites:
                    vacant &= ~taken[<size_t>word * (self.row_count + 1) + site]
                fitting = vacant
                for k in range(1, width):
                    fitting &= vacant >> k
            k = lowest_bit(fitting)
            for site in self.sites:
                taken[<size_t>word * (self.row_count + 1) + site] |= ((<uint64_t>1 << width) - 1) << k
            self.places.push_back(64 * word + k)
            words = max(words, word + 1)
        return words

    cdef int build(self, Side side, const double* values, bint passes_rowless) except -1 nogil:
        self.tables.words = 0
        if self.charged.empty():
            return 0
        cdef int words = self.place_fields(passes_rowless), cut, site, k, word, low, guard
        cdef size_t at, cell, cells = <size_t>(self.row_count + 1) * words
        cdef uint64_t denominator
        refill(self.fields, cells, Fields(0, 0, 0, 0))
        self.prices.resize(64 * cells)
        self.shifted_denominators.resize(64 * cells)
        refill(self.kept, <size_t>side.tails.shape[0] * words, 0)
        self.tables = CutTables(
            words, self.fields.data(), self.prices.data(), self.shifted_denominators.data(), self.kept.data()
        )
        for at in range(self.charged.size()):
            cut, word, low = self.charged[at].second, self.places[at] >> 6, self.places[at] & 63
            guard = low + field_width(self.denominators[cut]) - 1
            denominator = <uint64_t>self.denominators[cut] << low
            self.list_sites(cut, passes_rowless)
            for site in self.sites:
                cell = <size_t>site * words + word
                self.fields[cell].guards |= <uint64_t>1 << guard
                self.fields[cell].fills |= (<uint64_t>1 << guard) - (<uint64_t>1 << low)
                self.fields[cell].lifts |= (<uint64_t>1 << guard) - denominator
                self.prices[64 * cell + guard] = self.cut_prices[cut]
                self.shifted_denominators[64 * cell + guard] = denominator
            for k in range(self.rows.shape[1]):
                if self.rows[cut, k] >= 0:
                    cell = <size_t>(self.rows[cut, k] + 1) * words + word
                    self.fields[cell].numerators |= <uint64_t>self.numerators[cut, k] << low
            self.mark_arcs(side, values, cut, word, (<uint64_t>1 << guard) - (<uint64_t>1 << low), passes_rowless)
        return 0

    cdef void mark_arcs(self, Side side, const double* values, int cut, int word, uint64_t field,
                        bint passes_rowless) noexcept nogil:
        cdef const uint64_t* members = &self.members[cut, 0]
        cdef int64_t first = self.pair_starts[cut], last = self.pair_starts[cut + 1]
        cdef int node, k, arc, row, other
        for node in range(side.nodes):
            row = side.rows[node]
            if not (has_row(members, row) if row >= 0 else passes_rowless):
                continue
            for k in range(side.out_starts[node], side.out_starts[node + 1]):
                arc = side.out_arcs[k]
                other = side.rows[side.heads[arc]]
                if not (has_row(members, other) if other >= 0 else passes_rowless) or values[arc] == INFINITY:
                    continue
                if first == last or row < 0 or other < 0 or binary_search(
                    &self.pairs[first], &self.pairs[first] + (last - first), row * self.row_count + other
                ):
                    self.kept[<size_t>arc * self.tables.words + word] |= field
