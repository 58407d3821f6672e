# cython: auto_pickle=False
"""A bounded primal and dual simplex on a dense inverse, for small LPs that are solved again after every change."""

cimport cython
from cython.operator cimport dereference
from growth cimport copy_into, entry_of
from libc.math cimport INFINITY, NAN, copysign, fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport fill, sort
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector
from splitmix cimport random_below
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"

cdef enum:
    # The order of `Outcome` in the wrapper, and then what a phase tells `optimize`.
    OPTIMAL, INFEASIBLE, UNBOUNDED, CUTOFF, PIVOT_LIMIT, TIME_LIMIT, FAILED, GO_ON, INACCURATE

cdef enum:
    REFINEMENTS = 2  # an inverse that needs more steps of iterative refinement is computed afresh
    MAX_UPDATES = 2000  # the checks normally call for a new inverse, if one is needed, before this
    MAX_SETBACKS = 4  # phases without a pivot, before the solve gives up
    PIVOTS_PER_POLL = 32  # a millisecond or so
    EDGES_PER_PIVOT = 4  # more of them cost time, and spare hardly any pivots
    SPARSE_COST = 8  # an entry that is looked up costs as much as this many in a dense loop
    PATIENCE = 20  # degenerate pivots in a row, besides half the rank, before bounds are perturbed
    MAX_KINDS = 1024  # of unit variables in a row, so that a row's key and a kind fit one key

cdef double PRIMAL_TOLERANCE = 1e-9
cdef double DUAL_TOLERANCE = 2e-10  # of the cost unit: a fifth of what lets a column enter a master
cdef double ACCURATE = 0.02  # a residual below this share of its tolerance is not refined
cdef double NOISE = 1e-14  # what cancellation leaves of numbers near 1
cdef double LEAST_PIVOT = 1e-7
cdef double SINGULAR = 1e-9  # below any pivot that was accepted, so that a basis survives its refactorization
cdef double AGREEMENT = 1e-8  # between a pivot as its row gives it and as its column does
cdef double LEAST_WEIGHT = 1e-9  # a smaller weight has lost its digits, and is computed again
cdef double INFEASIBLE_BY = 2e-7  # in every row at once; what is closer, callers may accept as feasible
cdef double ZERO_IN_PROOF = 1e-11  # an entry that a proof of infeasibility may take for rounding noise
cdef double COST_PERTURBATION = 1e-7  # of the cost unit; far above the tolerance, and too small to move most optima
cdef double MISLEADING_SHIFT = 0.05  # of the cost unit; the columns of a last pricing round need less
cdef double BOUND_PERTURBATION = 1e-6
cdef double STALE_COST = 1e4  # cost units; a dormant column that costs more would spoil the duals' precision
cdef double DENSE_SHARE = 0.12  # from here on, vector instructions on the whole row beat a loop over its entries
cdef double CLUTTER = 0.3  # the share of useless places in the dense rows that is worth a rebuild
cdef int64_t KEY_LIMIT = 1LL << 40  # of a row's key, either way


cdef inline double largest_size(const double* values, int size) noexcept nogil:
    # Infinite if any is NaN.
    cdef double largest = 0
    cdef int at
    for at in range(size):
        if not fabs(values[at]) <= largest:
            largest = fabs(values[at]) if values[at] == values[at] else INFINITY
    return largest


include "vectors.pxi"
include "matrix.pxi"
include "inverse.pxi"
include "pivoting.pxi"
include "primal.pxi"
include "editing.pxi"


@cython.final
cdef class SavedBasis:
    """The keys of the basic columns and of the tight rows. One that `save` made has the inverse too."""

    cdef readonly object columns, rows
    cdef vector[double] inverse
    cdef vector[double] costs  # of the columns, as long as the inverse is kept
    cdef int updates
    cdef object owner

    def __init__(self, columns, rows):
        self.columns, self.rows = np.array(columns, np.int64, ndmin=1), np.array(rows, np.int64, ndmin=1)

    @property
    def inverse_bytes(self):
        return self.inverse.size() * sizeof(double)

    def drop_inverse(self):
        cdef vector[double] no_inverse, no_costs
        self.inverse.swap(no_inverse)
        self.costs.swap(no_costs)


cdef struct Held:
    int64_t key
    double cost, upper


@cython.final
cdef class WarmLP(Editing):
    """A minimisation LP whose rows and columns go by keys. What keeps its key keeps its entries and its status."""

    cdef object identity
    cdef vector[Held] held
    cdef readonly double objective  # where the last solve stopped

    def __init__(self, uint64_t seed):
        self.random_state, self.identity = seed, object()
        self.smallest_entry = self.largest_entry = 1
        self.reserve_slots(0)

    cdef int64_t key_of(self, int variable) noexcept:
        cdef Variable* known = &self.variables[variable]
        return known.key if known.row < 0 else -((self.rows[known.row].key + KEY_LIMIT) * MAX_KINDS + known.kind)

    cdef int variable_of(self, int64_t key) noexcept:
        if key >= 0:
            return self.find_column(key)
        cdef int slot = self.find_slot(-key // MAX_KINDS - KEY_LIMIT), kind = -key % MAX_KINDS
        return self.units[slot][kind] if slot >= 0 and 0 < kind < <int>self.units[slot].size() else -1

    def save(self):
        """The basis, for `load`. Artificial columns have negative keys."""
        cdef vector[int64_t] columns, rows
        cdef int at
        cdef SavedBasis saved = SavedBasis.__new__(SavedBasis)
        saved.inverse.resize(self.rank * self.rank)
        for at in range(self.rank):
            columns.push_back(self.key_of(self.basic[at]))
            rows.push_back(self.rows[self.tight[at]].key)
            saved.costs.push_back(self.cost[self.basic[at]])
            memcpy(&saved.inverse[at * self.rank], self.table_row(at), self.rank * sizeof(double))
        saved.columns, saved.rows = offset_array(columns), offset_array(rows)
        saved.updates, saved.owner = self.updates, self.identity
        return saved

    def slack_keys(self):
        cdef vector[int64_t] keys
        cdef int at
        for at in range(self.rank, self.row_count):
            keys.push_back(self.rows[self.variables[self.basic[at]].row].key)
        return offset_array(keys)

    def clear_basis(self):
        """Make all rows slack, so that they cost nothing to remove."""
        self.set_basis(NULL, NULL, 0)
        self.forget_weights()
        self.updates = 0

    def load(self, SavedBasis saved not None, bint hold):
        """Start from a basis, as far as its columns and rows exist and are independent.

        With `hold`, the next solve first drives out the basic artificial columns at the costs that they had. So it
        starts from the saved duals, however far the box around them has moved.
        """
        cdef const int64_t[::1] columns = saved.columns, rows = saved.rows
        cdef vector[int32_t] variables, slots
        cdef int at, found, rank = columns.shape[0]
        for at in range(rank):
            found = self.variable_of(columns[at])
            if found >= 0:
                variables.push_back(found)
        for at in range(rows.shape[0]):
            found = self.find_slot(rows[at])
            if found >= 0:
                slots.push_back(found)
        self.forget_weights()
        self.held.clear()
        cdef bint complete = <int>variables.size() == rank == <int>slots.size()
        if not complete or saved.owner is not self.identity or <int>saved.inverse.size() != rank * rank:
            self.factorize(variables, slots)
            return
        self.set_basis(variables.data(), slots.data(), rank)
        for at in range(rank):
            copy_padded(self.table_row(at), &saved.inverse[at * rank], rank)
            if columns[at] < 0 and hold:
                self.held.push_back(Held(columns[at], saved.costs[at], 0))
        self.updates = saved.updates

    cdef void swap_held(self) noexcept:
        cdef size_t at
        cdef int variable
        cdef Held held
        for at in range(self.held.size()):
            variable = self.variable_of(self.held[at].key)
            if variable >= 0:
                held = self.held[at]
                self.held[at] = Held(held.key, self.cost[variable], self.upper[variable])
                self.cost[variable], self.upper[variable] = held.cost, held.upper

    cdef int prepare(self) except -1:
        """Size the work arrays. Returns whether any bounds cross."""
        cdef int variable
        cdef bint crossed = False
        if self.is_cluttered():
            self.compact()
            self.forget_weights()
            for variable in range(self.size):
                if self.position[variable] >= 0:
                    self.basic[self.position[variable]] = variable
        self.update_dense_rows()
        self.duals.resize(self.stride)
        self.reduced.resize(self.size + PADDING)
        self.pivot_row.resize(self.size + PADDING)
        self.overlaps.resize(self.size + PADDING)
        self.pairs.resize(2 * self.size)
        self.candidates.resize(self.size + 1)
        self.row_weights.resize(self.size, NAN)
        self.edge_weights.resize(self.size, NAN)
        self.free_variables.clear()
        for variable in range(self.size):
            if self.lower[variable] == -INFINITY and self.upper[variable] == INFINITY:
                self.free_variables.push_back(variable)
            crossed |= self.lower[variable] > self.upper[variable]
            if self.variables[variable].given < 0 and fabs(self.cost[variable]) > STALE_COST * self.cost_unit:
                self.cost[variable] = 0
        return crossed

    def solve(self, double cost_unit, int64_t max_pivots, int64_t probe_pivots, double cutoff, double seconds):
        """Returns the number of an `Outcome`. Tolerances on costs are relative to `cost_unit`.

        `probe_pivots` is a second limit. It is waived if the start is infeasible on both sides, and by so much that the
        values on the way say nothing.
        """
        cdef int outcome
        if not 0 < cost_unit < INFINITY:
            raise ValueError("the cost unit must be positive")
        self.cost_unit, self.dual_tolerance = cost_unit, DUAL_TOLERANCE * cost_unit
        self.last_pivot, self.watch = self.pivots + min(max_pivots, KEY_LIMIT), start_watch(seconds)
        self.last_probe_pivot = self.pivots + min(probe_pivots, KEY_LIMIT)
        if self.prepare():
            self.held.clear()
            return INFEASIBLE
        if not self.held.empty():
            self.swap_held()
            try:
                outcome = self.run(cutoff)
            finally:
                self.swap_held()
                self.held.clear()
            if outcome in (CUTOFF, PIVOT_LIMIT, TIME_LIMIT):
                return outcome
        return self.run(cutoff)

    cdef int run(self, double cutoff) except -1:
        cdef int outcome
        try:
            with nogil:
                outcome = self.optimize(cutoff)
        finally:
            self.restore_bounds()
        self.objective = self.total_cost()
        return outcome

    def solution(self):
        """After an optimal solve: the positions and values of the columns in use, the positions of the basic ones,
        and each row's dual and total of artificial values."""
        cdef vector[int64_t] used, basic
        cdef vector[double] values, duals, supplied
        cdef int at
        cdef double value
        cdef Variable* variable
        duals.resize(self.given_slots.size())
        supplied.resize(self.given_slots.size())
        for at in range(min(self.rank, <int>self.duals.size())):
            duals[self.rows[self.tight[at]].given] = self.duals[at]
        for at in range(self.size):
            variable = &self.variables[at]
            if variable.given < 0:
                continue
            if variable.row < 0 and self.position[at] >= 0:
                basic.push_back(variable.given)
            value = min(max(self.value[at], self.lower[at]), self.upper[at])
            if fabs(value) <= ACCURATE * PRIMAL_TOLERANCE:
                continue
            if variable.row >= 0:
                supplied[self.rows[variable.row].given] += value
            else:
                used.push_back(variable.given)
                values.push_back(value)
        return offset_array(used), float_array(values), offset_array(basic), float_array(duals), float_array(supplied)
