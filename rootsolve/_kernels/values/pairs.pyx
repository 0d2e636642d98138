# The records of an eigenpair: what is known of it before its vector is, and what came of it.

# By which a pair gets its vector. RECURRENCE may be added to LOCAL_BASIS or TREE: that basis then
# has a vector in the pair's place, for which the exact one is exchanged.
cdef enum Method:
    NO_VECTOR = 0
    RECURRENCE = 1
    LOCAL_BASIS = 2
    TREE = 4
    REORTHOGONALIZED = 8  # from the recurrence, but with more than eps of its neighbours in it
    INVERSE_ITERATION = 16

cdef enum Accuracy:  # to which the recurrence is to take a pair's value
    UNREFINED
    MOST_DIGITS
    ALL_DIGITS

cdef enum Status:
    UNDECIDED
    OUTSIDE  # a neighbour of the window, which counts have only bounded
    MISSED  # a count has shown that its estimate is poor
    ENCLOSED_ONCE  # by one count and its slope
    BISECTED
    IN_CLUSTER  # proved not to be isolated
    CONVERGED  # has passed its trials before

cdef enum Alternation:
    NEITHER
    GIVES
    TAKES

cdef struct Pair:
    double value, low  # its estimate, in double-double
    double error  # a bound on that of the estimate
    double size  # |z|' |T - value| |z|, or a bound on that
    double gap  # from the estimate to all other eigenvalues, at least; 1 at most
    int64_t pivot_row  # in a group, that of one vector of the local basis
    char method, accuracy, status
    char marked  # for the step at hand

cdef struct Group:  # consecutive pairs of a block that lie close together, far from all others
    Py_ssize_t block, first, stop
    double centre, radius, gap
    double scale  # the largest size among them
    bint has_basis  # each of its intervals has a pivot row

cdef struct Result:
    double value, low, error
    double entry, bits  # the magnitude of its vector's first entry is entry * 2**bits; or NaN
    double rough  # that magnitude in an orthonormal basis, local or from the tree
    double reach  # within which its vector is not orthogonal to others yet; or 0
    int64_t place  # in the result, counted through all matrices; -1 if it is not wanted
    char written, failed  # its method has given a vector, or cannot
    char alternation  # with a zero diagonal, whether it gives or takes the negative value's vector

cdef object pair_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "size", "gap")], ("pivot_row", "i8"),
    *[(name, "i1") for name in ("method", "accuracy", "status", "marked")],
], align=True)
cdef object result_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "entry", "bits", "rough", "reach")],
    ("place", "i8"), *[(name, "i1") for name in ("written", "failed", "alternation")],
], align=True)


cdef inline Pair estimate_at(const Block* block, double value, double error) noexcept nogil:
    cdef double size = largest_size(block, value, error)
    return Pair(value, 0, error, size, 0, 0, NO_VECTOR, UNREFINED, UNDECIDED, False)


cdef inline void bound_size(const Block* block, Pair* pair) noexcept nogil:
    """For an estimate from plain counts, whose error is that of its bracket."""
    pair.size = largest_size(block, fabs(pair.value) + pair.error, 0)
    pair.error += ESTIMATE_ERROR * pair.size


cdef inline double distance_between(const Pair* lower, const Pair* upper) noexcept nogil:
    return (upper.value - lower.value) + (upper.low - lower.low)


cdef inline bint is_separated(const Pair* pair) noexcept nogil:
    """Whether the estimate is that of one eigenvalue, so that the recurrence can refine it."""
    return pair.gap >= max(APART * pair.error, LEAST_GAP)
