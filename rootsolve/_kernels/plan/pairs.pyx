# What is known of each eigenpair before its vector is, and the arrays in which Python holds that.

cdef enum Worker:  # of a pair's vector
    NOBODY
    RECURRENCE
    WELLS
    TREE

cdef enum Due:  # how far the recurrence is to take a pair's value
    NOT_DUE
    MOSTLY
    WHOLLY

cdef enum Standing:
    USUAL
    OUTSIDE  # a neighbour of the window, which counts have only bounded
    CROWDED  # proved to be in a cluster
    VETTED  # has passed its trials before

cdef struct Pair:
    double value, low  # its start, in two doubles
    double error  # a bound on that of the start
    double size  # |z|' |T - value| |z|, or a bound on that
    double gap  # from the start to all other eigenvalues, at least; 1 at most
    int64_t row  # in a group, the peak of one well
    float exposure  # the share of the size that mixes its vector with others; 0 for a value alone
    char worker, due
    char standing
    char marked  # for the stage at hand

cdef struct Group:  # consecutive pairs of a block that lie close together, far from all others
    int64_t block, first, stop
    double centre, radius, gap
    double scale  # the largest size among them

cdef struct Found:  # what came of a pair
    double value, low, error
    double entry, bits  # the size of its vector's first entry is entry * 2**bits; or NaN
    double rough  # in a group, that size in the basis of the wells
    int64_t place  # in the result, counted through all matrices; -1 if it is not wanted
    int written, failed  # its worker has given a vector, or cannot

cdef object pair_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "size", "gap")], ("row", "i8"),
    ("exposure", "f4"), *[(name, "i1") for name in ("worker", "due", "standing", "marked")],
])
cdef object group_type = np.dtype([
    *[(name, "i8") for name in ("block", "first", "stop")],
    *[(name, "f8") for name in ("centre", "radius", "gap", "scale")],
])
cdef object found_type = np.dtype([
    *[(name, "f8") for name in ("value", "low", "error", "entry", "bits", "rough")],
    ("place", "i8"), ("written", "i4"), ("failed", "i4"),
])


cdef inline Pair start_at(const Block* block, double value, double error) noexcept nogil:
    return Pair(value, 0, error, block.norm, 0, 0, 1, NOBODY, NOT_DUE, USUAL, False)


cdef inline void bound_size(const Block* block, Pair* pair) noexcept nogil:
    """For a start from plain counts, whose error is that of its bracket."""
    pair.size = min(block.norm, block.spread * max(fabs(pair.value) + pair.error, block.least))
    pair.error += START_ERROR * pair.size


cdef inline double distance_between(const Pair* lower, const Pair* upper) noexcept nogil:
    return (upper.value - lower.value) + (upper.low - lower.low)


cdef inline bint is_separated(const Pair* pair) noexcept nogil:
    """Whether the start is that of one eigenvalue."""
    return pair.gap >= max(APART * pair.error, LEAST_GAP)


cdef inline bint is_refinable(const Pair* pair) noexcept nogil:
    return is_separated(pair) and pair.gap >= RESOLVED * pair.size * pair.exposure


cdef void* data_of(array) except? NULL:
    """Of a contiguous array, which the caller holds."""
    return Doubles(array).data


cdef inline object new_pairs(Py_ssize_t rows):
    """Only the records that are used take memory."""
    return new_array(rows, pair_type)


cdef inline object new_groups(Py_ssize_t count):
    return new_array(count, group_type)


cdef inline object new_found(Py_ssize_t rows):
    return new_array(rows, found_type)
