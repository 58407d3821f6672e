# The records of a sweep, and dominance between labels.

cdef struct Step:
    double value
    double use  # of the first resource
    int32_t head
    int32_t arc


ctypedef const Step* StepPointer


cdef struct Gate:
    double reject  # a settled label dominates every newcomer of this value or more
    double lower
    double upper
    double entering  # of the first resource, an arc uses at least its head's `entering` and its tail's `leaving`
    int64_t row


cdef struct Settled:
    double key
    double value
    double least  # of this label and those settled before it at its node
    int64_t label


cdef struct Rival:
    double value
    uint64_t folded  # the memory words in one, which settles most comparisons
    int64_t label


cdef struct Rules:
    const uint64_t* keep  # the rows that each node remembers, its own among them
    int enforced  # how many resources must stay in their windows
    bint careless  # dominance looks at the value and the first resource only, so the search is a heuristic
    size_t beam  # likewise if not 0: a newcomer must be among this many cheapest labels of its node's front
    double cutoff
    const double* floor  # completion bounds by twin and bucket, valid in the first `known` buckets
    const int32_t* twin
    int known


# ((entering - key, -value), label << 32 | node), so that the standard max-heap yields the earliest first.
ctypedef pair[pair[double, double], int64_t] Waiting


cdef inline bint needs_no_more(const Cell* a, const Cell* b, int compared) noexcept nogil:
    # Of the later resources.
    cdef int k
    for k in range(2, compared + 1):
        if a[k].number > b[k].number:
            return False
    return True


cdef inline bint dominates(const Cell* a, const Cell* b, int compared, int first_word, int words) noexcept nogil:
    # On memory and the later resources; the caller knows about the value and the first resource.
    cdef int k
    if (a[first_word].bits & ~b[first_word].bits) | (a[first_word + 1].bits & ~b[first_word + 1].bits):
        return False
    for k in range(first_word + 2, first_word + words):
        if a[k].bits & ~b[k].bits:
            return False
    return needs_no_more(a, b, compared)
