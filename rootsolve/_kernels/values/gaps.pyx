# Estimates of a block's eigenvalues, and lower bounds on their gaps: the distance from an estimate
# to another, less the error of that other.

cdef struct Estimates:  # the pairs of a block that have estimates
    const Block* block
    Pair* pairs  # from the block's first on
    Py_ssize_t first, stop


cdef inline Estimates estimates_in(const Block* block, Pair* pairs, bint by_counts) noexcept nogil:
    """The tree gives every estimate, and counts those of the window and its two neighbours."""
    if by_counts:
        return Estimates(block, pairs, max(block.first - 1, 0), min(block.stop + 1, block.n))
    return Estimates(block, pairs, 0, block.n)


cdef int find_by_counts(
    const Block* block, Pair* pairs, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    """Estimates for a part of the block's window, and for the neighbours where it ends that."""
    cdef Search search = search_for(block, pairs + first, first, stop)
    cdef Py_ssize_t k
    if first == block.first and first > 0:
        search.first -= 1
    if stop == block.stop and stop < block.n:
        search.stop += 1
    bisect(&search)
    for k in range(search.first, search.stop):
        if first <= k < stop:
            pairs[k] = estimate_at(block, pairs[k].value, 0)
        else:
            pairs[k] = estimate_at(block, pairs[k].value, pairs[k].error)
            pairs[k].status = OUTSIDE
        bound_size(block, pairs + k)
    return 0


cdef void measure_gaps(const Estimates* estimates) noexcept nogil:
    """A large error counts against all the pairs that it covers, and not just the next."""
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t k
    cdef double room = 1
    pairs[estimates.first].gap = 1
    for k in range(estimates.first + 1, estimates.stop):
        room = distance_between(pairs + k - 1, pairs + k) + min(room, -pairs[k - 1].error)
        pairs[k].gap = min(room, 1.0)
    room = 1
    for k in range(estimates.stop - 2, estimates.first - 1, -1):
        room = distance_between(pairs + k, pairs + k + 1) + min(room, -pairs[k + 1].error)
        pairs[k].gap = min(room, pairs[k].gap)


cdef bint is_in_cluster(const Estimates* estimates, Py_ssize_t k, double least_size) noexcept nogil:
    """Whether the pair is certainly not isolated, if its size is at least that."""
    cdef const Pair* pair = estimates.pairs + k
    cdef double nearest = INFINITY
    if k > estimates.first:
        nearest = fabs(distance_between(pair - 1, pair)) + (pair - 1).error
    if k + 1 < estimates.stop:
        nearest = min(nearest, fabs(distance_between(pair, pair + 1)) + pair[1].error)
    least_size = max(least_size, fabs(pair.value) - pair.error, estimates.block.least)
    return nearest + pair.error < 0.95 * ISOLATED * least_size


cdef void negate_estimates(const Block* block, Pair* pairs) noexcept nogil:
    """With a zero diagonal, make the lower half of the spectrum the negative of the upper."""
    cdef Py_ssize_t k, n = block.n
    if n % 2 == 1:
        pairs[n // 2].value = pairs[n // 2].low = 0
    for k in range(n - n // 2, n):
        pairs[k].value = max(pairs[k].value, 0.0)
        pairs[n - 1 - k] = pairs[k]
        pairs[n - 1 - k].value, pairs[n - 1 - k].low = 0.0 - pairs[k].value, -pairs[k].low
