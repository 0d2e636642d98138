# The vectors of a group, in O(n) each, from its wells.
#
# The columns of W X are an orthonormal basis of the group's invariant subspace, to rounding. In it
# the matrix is H, whose eigenvectors therefore combine the hats.

cdef enum:
    WEIGHED_WELLS = NODES * REACH + 1  # no later one reaches the first row

cdef extern from *:
    const double FAINT "0x1p-70"  # a smaller coefficient counts as zero

cdef struct Basis:
    const Band* band
    const Pair* wells
    Hat* hats
    Reduced reduced
    vec* powers  # [NODES + 1][count + 2 REACH]: an eigenvector q of the small matrix, and H**m X q
    vec* weights  # [count + 2][NODES]: of each hat at each node, between two wells of zeros
    char* live  # by well, whether those matter


cdef void weigh_hats(
    const Basis* basis, const double* vectors, Py_ssize_t lanes, Py_ssize_t wells
) noexcept nogil:
    """The weights of the first wells, for up to LANES eigenvectors of the small matrix."""
    cdef const Reduced* reduced = &basis.reduced
    cdef Py_ssize_t j, count = reduced.count, stride = count + 2 * REACH
    cdef vec* powers = basis.powers + REACH
    cdef vec* weights = basis.weights + NODES
    cdef double length = ROOT_OF_TWO / 2 if basis.band.block.parity else 1
    cdef Target[LANES] targets
    cdef vec weight, largest
    cdef int k, m, p
    for k in range(LANES):
        targets[k] = plain_target(<double*>vectors + min(k, lanes - 1) * count)
    read_lanes(targets, powers, min(wells + REACH, count))
    for m in range(NODES):
        apply_banded(
            reduced.h if m else reduced.x, powers + m * stride, powers + (m + 1) * stride, wells
        )
    for j in range(wells):
        largest = splat(0)
        for p in range(1, NODES):
            weight = splat(0)
            for m in range(NODES):
                weight = fused(splat(TO_POWERS[m][p]), powers[(m + 1) * stride + j], weight)
            weight *= reduced.scales[j] * length
            weights[j * NODES + p], largest = weight, larger(magnitude(weight), largest)
        weights[j * NODES] = powers[stride + j] * (reduced.scales[j] * length)
        basis.live[j + 1] = any_lane(
            less(splat(FAINT * reduced.scales[j]), largest + magnitude(weights[j * NODES]))
        )


cdef void take_differences(Hat* hats, Py_ssize_t n) noexcept nogil:
    """From the first node, so that only its weight rounds with the size of an entry."""
    cdef Py_ssize_t i
    cdef int p
    for i in range(n):
        for p in range(1, NODES):
            hats[i].rising[p] -= hats[i].rising[0]
            hats[i].falling[p] -= hats[i].falling[0]


cdef inline void combine_hats(
    const Hat* hats, const vec* weights, vec* z, Py_ssize_t rows
) noexcept nogil:
    """Rows between two peaks. `weights` is that of the peak before."""
    cdef vec[2 * NODES] held
    cdef vec falling, rising
    cdef Py_ssize_t i
    cdef int p
    for p in range(2 * NODES):
        held[p] = weights[p]
    for i in range(rows):
        falling, rising = held[NODES - 1] * hats[i].falling[NODES - 1], splat(0)
        for p in range(NODES - 2, -1, -1):
            falling = fused(held[p], splat(hats[i].falling[p]), falling)
        for p in range(NODES - 1, -1, -1):
            rising = fused(held[NODES + p], splat(hats[i].rising[p]), rising)
        z[i] = falling + rising


cdef void write_combined(const Basis* basis, Writer* writer) noexcept nogil:
    cdef const Band* band = basis.band
    cdef const Stretch* stretch = band.block.stretch
    cdef Py_ssize_t s, row, start, stop, end, last, j = 0, count = basis.reduced.count
    cdef vec* z
    cdef bint live
    for s in range(band.block.stretches):  # row by row, j counts the peaks above
        start, stop, last, live = stretch[s].start, stretch[s + 1].start, j, basis.live[j]
        while last < count and basis.wells[last].row < stop:
            last, live = last + 1, live or basis.live[last + 1]
        if live or basis.live[last + 1]:
            row, z = start, room_for(writer, s)
            for j in range(j, last + 1):
                end = basis.wells[j].row + 1 if j < last else stop
                combine_hats(
                    basis.hats + row, basis.weights + j * NODES, z + row - start, end - row
                )
                row = end
        j = last
    close_writer(writer)


cdef int write_group(
    const Band* band, const Group* group, const Pair* pairs, Found* found, Py_ssize_t first,
    Py_ssize_t stop, const Goal* goal, Arena* arena,
) except -1 nogil:
    """Up to MOST_REFINED of its pairs. A separated one has a better value from elsewhere."""
    cdef Py_ssize_t v, k, at, lanes, count = group.stop - group.first
    cdef Sample* samples = <Sample*>take(arena, count * sizeof(Sample))
    cdef double* vectors = take_doubles(arena, (stop - first) * count)
    cdef double[MOST_REFINED] values
    cdef Py_ssize_t[LANES] places
    cdef const Pair* pair
    cdef Found* own
    cdef double value
    cdef Basis basis
    cdef Writer writer
    cdef vec entry = splat(0)
    basis.band, basis.wells = band, pairs + group.first
    basis.hats = <Hat*>take(arena, band.n * sizeof(Hat))
    sample_hats(band, group, basis.wells, basis.hats, samples, arena)
    if not (reduce_group(group, samples, &basis.reduced, arena) and solve_reduced(
        &basis.reduced, group, first - group.first, stop - group.first, values, vectors, arena
    ) and -1.5 <= values[0] and values[stop - first - 1] <= 1.5):
        for k in range(first, stop):
            found[k].failed = True
        return 0
    take_differences(basis.hats, band.n if goal.writing else 1)
    basis.powers = <vec*>take_zeros(arena, (NODES + 1) * (count + 2 * REACH) * sizeof(vec))
    basis.weights = <vec*>take_zeros(arena, (count + 2) * NODES * sizeof(vec))
    basis.live = <char*>take_zeros(arena, count + 2)
    cdef vec* peaks = take_vectors(arena, band.block.stretches)
    for v in range(vectors_for(stop - first)):
        at, lanes = v * LANES, min(<Py_ssize_t>LANES, stop - first - v * LANES)
        weigh_hats(
            &basis, vectors + at * count, lanes,
            count if goal.writing else min(count, <Py_ssize_t>WEIGHED_WELLS),
        )
        combine_hats(basis.hats, basis.weights, &entry, 1)
        for k in range(LANES):
            places[k] = found[first + at + k].place if k < lanes else -1
        for k in range(lanes):
            pair, own = pairs + first + at + k, found + first + at + k
            own.rough, own.written = 0 if band.block.row else fabs(lane(entry, k)), goal.writing
            if not is_separated(pair):  # the start's bounds keep it in its order
                value = group.centre + group.radius * values[at + k]
                own.value = min(max(value, pair.value - pair.error), pair.value + pair.error)
        if goal.writing:
            open_writer(&writer, band, &goal.result, places, peaks)
            write_combined(&basis, &writer)
    return 0
