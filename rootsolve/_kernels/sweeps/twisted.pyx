# Twisted factorizations of T - x in double-double (Fernando; Parlett and Dhillon).
#
# Eliminating from both ends up to row i leaves the pivot
#
#     gamma[i] = d[i] - x - above[i] - below[i],
#
# where the two terms are those of sturm.pyx. 1 / gamma[i] is the diagonal of the resolvent, so near
# an eigenvalue it goes with the squares of the vector's entries, and is largest at the best twist.
#
# Sweeps in double misplace an eigenvalue by eps of its size. If that passes a neighbour, they take
# one for the other. These cost several times as much, and are for such pairs alone.

cdef extern from *:
    const double UNIT_WEIGHT "0x1p-60"  # so that no sum of reciprocals overflows


cdef inline void eliminate(
    const Block* block, const DoubleDouble* shift, int vectors, Py_ssize_t row, Py_ssize_t step,
    Py_ssize_t count, DoubleDouble* carried, DoubleDouble* terms,
) noexcept nogil:
    """Eliminate `count` rows from this one on, for that many vectors of shifts. `carried` holds the
    terms of the next row, and those of each row are stored: `terms` is the place for the first."""
    cdef DoubleDouble diagonal, coupling, pivot
    cdef Py_ssize_t _
    cdef int v
    for _ in range(count):
        diagonal, coupling = diagonal_at(block, row), coupling_at(block, min(row, row + step))
        for v in range(vectors):
            terms[v], pivot = carried[v], pivot_of(diagonal, shift[v], carried[v])
            carried[v] = term_of(coupling, pivot, 1 / pivot.high)
        row, terms = row + step, terms + step * vectors


cdef inline vec twist_pivot(
    DoubleDouble diagonal, DoubleDouble shift, DoubleDouble above, DoubleDouble below
) noexcept nogil:
    """gamma of one row."""
    cdef DoubleDouble pivot = pivot_of(diagonal, shift, below)
    return (pivot.high - above.high) + (pivot.low - above.low)


cdef int locate_double_double(
    const Block* block, Support** supports, Py_ssize_t count, DoubleDouble** space, Arena* arena
) except -1 nogil:
    """The twists and sizes of up to SHIFTS vectors. `space` is NULL, or what an earlier call for
    the block has left there."""
    cdef DoubleDouble[SHIFT_VECS] shift, carried
    cdef DoubleDouble[STRETCH * SHIFT_VECS] below
    cdef vec[SHIFT_VECS] weight, size, peak, twist
    cdef DoubleDouble diagonal
    cdef vec terms, share
    cdef Py_ssize_t s, i, at, start, stop
    cdef int v, k
    if space[0] == NULL:
        space[0] = <DoubleDouble*>take(arena, SHIFT_VECS * block.n * sizeof(DoubleDouble))
    cdef DoubleDouble* above = space[0]
    for k in range(SHIFTS):
        set_lane(&shift[k // LANES].high, k % LANES, supports[min(k, count - 1)].shift)
        set_lane(&shift[k // LANES].low, k % LANES, supports[min(k, count - 1)].low)
    for v in range(SHIFT_VECS):
        carried[v] = dd(0)
    eliminate(block, shift, SHIFT_VECS, 0, 1, block.n, carried, above)
    for v in range(SHIFT_VECS):
        carried[v] = dd(0)
        weight[v] = size[v] = peak[v] = twist[v] = splat(0)
    for s in range(groups_of(STRETCH, block.n) - 1, -1, -1):
        start, stop = s * STRETCH, min((s + 1) * STRETCH, block.n)
        at = (stop - 1 - start) * SHIFT_VECS
        eliminate(block, shift, SHIFT_VECS, stop - 1, -1, stop - start, carried, below + at)
        for i in range(stop - 1, start - 1, -1):
            diagonal, at = diagonal_at(block, i), (i - start) * SHIFT_VECS
            for v in range(SHIFT_VECS):
                terms = magnitude(diagonal.high - shift[v].high) + 2 * magnitude(below[at + v].high)
                share = twist_pivot(diagonal, shift[v], above[i * SHIFT_VECS + v], below[at + v])
                share = magnitude(share) + fused(splat(LOST), terms, splat(SMALLEST_PIVOT))
                share = splat(UNIT_WEIGHT) / share
                weight[v], size[v] = weight[v] + share, fused(share, terms, size[v])
                twist[v] = choose(less(peak[v], share), splat(i), twist[v])
                peak[v] = larger(share, peak[v])
    for k in range(count):
        v = k // LANES
        supports[k].twist = min(<Py_ssize_t>lane(twist[v], k % LANES), block.n - 2)
        supports[k].size = min(lane(size[v] / weight[v], k % LANES), 2 * block.norm)
        supports[k].top, supports[k].bottom = 0, block.stretches
    return 0
