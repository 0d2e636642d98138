# The records of an eigenpair: what is known of it before its vector is, and what came of it.

cdef enum Method:  # by which a pair gets its vector
    NO_VECTOR
    RECURRENCE
    LOCAL_BASIS
    TREE

cdef enum Accuracy:  # to which the recurrence is to take a pair's value
    UNREFINED
    MOST_DIGITS
    ALL_DIGITS

cdef enum Status:
    UNDECIDED
    OUTSIDE  # a neighbour of the window, which counts have only bounded
    IN_CLUSTER  # proved not to be isolated
    CONVERGED  # has passed its trials before

cdef struct Pair:
    double value, low  # its estimate, in double-double
    double error  # a bound on that of the estimate
    double size  # |z|' |T - value| |z|, or a bound on that
    double gap  # from the estimate to all other eigenvalues, at least; 1 at most
    int64_t pivot_row  # in a group, that of one vector of the local basis
    float mixing  # the share of the size that mixes its vector with others; 0 for a value alone
    char method, accuracy, status
    char marked  # for the step at hand

cdef struct Group:  # consecutive pairs of a block that lie close together, far from all others
    int64_t block, first, stop
    double centre, radius, gap
    double scale  # the largest size among them

cdef struct Result:
    double value, low, error
    double entry, bits  # the magnitude of its vector's first entry is entry * 2**bits; or NaN
    double rough  # in a group, that magnitude from the local basis
    int64_t place  # in the result, counted through all matrices; -1 if it is not wanted
    int written, failed  # its method has given a vector, or cannot

cdef object pair_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "size", "gap")], ("pivot_row", "i8"),
    ("mixing", "f4"), *[(name, "i1") for name in ("method", "accuracy", "status", "marked")],
])
cdef object group_type = np.dtype([
    *[(name, "i8") for name in ("block", "first", "stop")],
    *[(name, "f8") for name in ("centre", "radius", "gap", "scale")],
])
cdef object result_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "entry", "bits", "rough")],
    ("place", "i8"), ("written", "i4"), ("failed", "i4"),
])


cdef inline Pair estimate_at(const Block* block, double value, double error) noexcept nogil:
    return Pair(value, 0, error, block.norm, 0, 0, 1, NO_VECTOR, UNREFINED, UNDECIDED, False)


cdef inline void bound_size(const Block* block, Pair* pair) noexcept nogil:
    """For an estimate from plain counts, whose error is that of its bracket."""
    pair.size = min(block.norm, block.spread * max(fabs(pair.value) + pair.error, block.least))
    pair.error += ESTIMATE_ERROR * pair.size


cdef inline double distance_between(const Pair* lower, const Pair* upper) noexcept nogil:
    return (upper.value - lower.value) + (upper.low - lower.low)


cdef inline bint is_separated(const Pair* pair) noexcept nogil:
    """Whether the estimate is that of one eigenvalue."""
    return pair.gap >= max(APART * pair.error, LEAST_GAP)


cdef inline bint is_refinable(const Pair* pair) noexcept nogil:
    return is_separated(pair) and pair.gap >= RESOLVED * pair.size * pair.mixing
