# Seams and sizes from twisted factorizations in two doubles.
#
# Plain sweeps misplace an eigenvalue by eps of its size. If that passes a neighbour, they take one
# for the other. These cost several times as much, and are for such pairs alone.

cdef extern from *:
    const double LOST "0x1p-100"  # of its terms: a smaller residual of a row is rounding
    const double UNIT_WEIGHT "0x1p-60"  # so that no sum of reciprocals overflows


cdef int locate_exactly(
    const Band* band, Site** sites, Py_ssize_t count, DoubleDouble** space, Arena* arena
) except -1 nogil:
    """For up to SHIFTS sites. `space` is NULL, or what an earlier call for the band has left
    there."""
    cdef DoubleDouble[SHIFT_VECS] shift, term
    cdef vec[SHIFT_VECS] weight, size, peak, seam
    cdef DoubleDouble pivot, diagonal, coupling
    cdef vec entry, share, zero = splat(0)
    cdef Py_ssize_t i
    cdef int v, k
    if space[0] == NULL:
        space[0] = <DoubleDouble*>take(arena, SHIFT_VECS * band.n * sizeof(DoubleDouble))
    cdef DoubleDouble* above = space[0]  # the term that each row gets from the one before
    for k in range(SHIFTS):
        set_lane(&shift[k // LANES].high, k % LANES, sites[min(k, count - 1)].shift)
        set_lane(&shift[k // LANES].low, k % LANES, sites[min(k, count - 1)].low)
    for v in range(SHIFT_VECS):
        term[v] = DoubleDouble(zero, zero)
    for i in range(band.n):
        diagonal, coupling = diagonal_at(band, i), coupling_at(band, i)
        for v in range(SHIFT_VECS):
            above[i * SHIFT_VECS + v], pivot = term[v], pivot_of(diagonal, shift[v], term[v])
            term[v] = term_of(coupling, pivot, 1 / pivot.high)
    for v in range(SHIFT_VECS):
        term[v] = DoubleDouble(zero, zero)
        weight[v] = size[v] = peak[v] = seam[v] = zero
    for i in range(band.n - 1, -1, -1):
        diagonal, coupling = diagonal_at(band, i), coupling_at(band, i - 1)
        for v in range(SHIFT_VECS):
            pivot = pivot_of(diagonal, shift[v], term[v])
            entry = magnitude(diagonal.high - shift[v].high) + 2 * magnitude(term[v].high)
            share = (pivot.high - above[i * SHIFT_VECS + v].high) + (
                pivot.low - above[i * SHIFT_VECS + v].low
            )
            share = magnitude(share) + fused(splat(LOST), entry, splat(SMALLEST_PIVOT))
            share = splat(UNIT_WEIGHT) / share
            weight[v], size[v] = weight[v] + share, fused(share, entry, size[v])
            seam[v] = choose(less(peak[v], share), splat(i), seam[v])
            peak[v] = larger(share, peak[v])
            term[v] = term_of(coupling, pivot, 1 / pivot.high)
    for k in range(count):
        v = k // LANES
        sites[k].seam = min(<Py_ssize_t>lane(seam[v], k % LANES), band.n - 2)
        sites[k].size = min(lane(size[v] / weight[v], k % LANES), 2 * band.block.norm)
        sites[k].top, sites[k].bottom = 0, band.block.stretches
    return 0
