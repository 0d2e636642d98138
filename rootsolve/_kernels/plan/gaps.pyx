# How far the starts of a block stand from each other, given their errors.

cdef struct Known:  # the pairs of a block that have starts
    const Band* band
    Pair* pairs  # from the block's first on
    Py_ssize_t first, stop


cdef inline Known known_in(const Band* band, Pair* pairs, bint by_counts) noexcept nogil:
    """The tree gives every start, and counts those of the window and its two neighbours."""
    cdef const Block* block = band.block
    if by_counts:
        return Known(band, pairs, max(block.first - 1, 0), min(block.stop + 1, block.n))
    return Known(band, pairs, 0, block.n)


cdef int find_by_counts(
    const Band* band, Pair* pairs, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    """Starts for a part of the band's window, and for the neighbours where it ends that."""
    cdef Search search = search_for(band, pairs + first, first, stop)
    cdef Py_ssize_t k
    search.first -= 0 < first == band.block.first
    search.stop += band.block.stop == stop < band.n
    bisect(&search)
    for k in range(search.first, search.stop):
        pairs[k] = start_at(band.block, pairs[k].value, 0 if first <= k < stop else pairs[k].error)
        bound_size(band.block, pairs + k)
        pairs[k].standing = USUAL if first <= k < stop else OUTSIDE
    return 0


cdef void measure_gaps(const Known* known) noexcept nogil:
    """A large error counts against all the pairs that it covers, and not just the next."""
    cdef Pair* pairs = known.pairs
    cdef Py_ssize_t k
    cdef double room = 1
    pairs[known.first].gap = 1
    for k in range(known.first + 1, known.stop):
        room = distance_between(pairs + k - 1, pairs + k) + min(room, -pairs[k - 1].error)
        pairs[k].gap = min(room, 1.0)
    room = 1
    for k in range(known.stop - 2, known.first - 1, -1):
        room = distance_between(pairs + k, pairs + k + 1) + min(room, -pairs[k + 1].error)
        pairs[k].gap = min(room, pairs[k].gap)


cdef bint is_crowded(const Known* known, Py_ssize_t k, double least_size) noexcept nogil:
    """Whether the pair is certainly not isolated, if its size is at least that."""
    cdef const Pair* pair = known.pairs + k
    cdef double nearest = INFINITY
    if k > known.first:
        nearest = fabs(distance_between(pair - 1, pair)) + (pair - 1).error
    if k + 1 < known.stop:
        nearest = min(nearest, fabs(distance_between(pair, pair + 1)) + pair[1].error)
    least_size = max(least_size, fabs(pair.value) - pair.error, known.band.block.least)
    return nearest + pair.error < 0.95 * ISOLATED * least_size
