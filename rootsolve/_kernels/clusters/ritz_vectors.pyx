# The vectors of a group, in O(n) each, by Rayleigh-Ritz on its local basis.
#
# The columns of W X, from projection.pyx, are an orthonormal basis of the group's invariant
# subspace, to rounding. In it the matrix is H, so an eigenvector q of H gives the vector W X q.

cdef enum:
    REACHING_FIRST_ROW = NODES * REACH + 1  # no later one reaches the first row

cdef struct LocalBasis:
    const Block* block
    const Pair* members
    BasisRow* basis_rows
    Projection projection
    vec* powers  # [NODES + 1][count + 2 REACH]: an eigenvector q of the small matrix, and H**m X q
    vec* factors  # [count + 2][NODES]: of each basis vector at each node, with zeros around
    char* live  # by basis vector, whether those matter


cdef void find_coefficients(
    const LocalBasis* basis, const double* vectors, Py_ssize_t lanes, Py_ssize_t needed
) noexcept nogil:
    """The factors of the first basis vectors, for up to LANES eigenvectors of the small matrix."""
    cdef const Projection* projection = &basis.projection
    cdef Py_ssize_t j, count = projection.count, stride = count + 2 * REACH
    cdef vec* powers = basis.powers + REACH
    cdef vec* factors = basis.factors + NODES
    cdef double length = ROOT_OF_TWO / 2 if basis.block.parity else 1
    cdef Target[LANES] targets
    cdef vec factor, largest
    cdef int k, m, p
    for k in range(LANES):
        targets[k] = plain_target(<double*>vectors + min(k, lanes - 1) * count)
    read_lanes(targets, powers, min(needed + REACH, count))
    for m in range(NODES):
        apply_banded(
            projection.h if m else projection.x, powers + m * stride, powers + (m + 1) * stride,
            needed
        )
    for j in range(needed):
        largest = splat(0)
        for p in range(1, NODES):
            factor = splat(0)
            for m in range(NODES):
                factor = fused(splat(TO_POWERS[m][p]), powers[(m + 1) * stride + j], factor)
            factor *= projection.scales[j] * length
            factors[j * NODES + p], largest = factor, larger(magnitude(factor), largest)
        factors[j * NODES] = powers[stride + j] * (projection.scales[j] * length)
        basis.live[j + 1] = any_lane(
            less(splat(FAINT * projection.scales[j]), largest + magnitude(factors[j * NODES]))
        )


cdef void take_differences(BasisRow* basis_rows, Py_ssize_t n) noexcept nogil:
    """From the first node, so that only its factor rounds with the size of an entry."""
    cdef Py_ssize_t i
    cdef int p
    for i in range(n):
        for p in range(1, NODES):
            basis_rows[i].rising[p] -= basis_rows[i].rising[0]
            basis_rows[i].falling[p] -= basis_rows[i].falling[0]


cdef inline void combine_basis(
    const BasisRow* basis_rows, const vec* factors, vec* z, Py_ssize_t rows
) noexcept nogil:
    """Rows between two pivot rows. `factors` are those of the one before."""
    cdef vec[2 * NODES] held
    cdef vec falling, rising
    cdef Py_ssize_t i
    cdef int p
    for p in range(2 * NODES):
        held[p] = factors[p]
    for i in range(rows):
        falling, rising = held[NODES - 1] * basis_rows[i].falling[NODES - 1], splat(0)
        for p in range(NODES - 2, -1, -1):
            falling = fused(held[p], splat(basis_rows[i].falling[p]), falling)
        for p in range(NODES - 1, -1, -1):
            rising = fused(held[NODES + p], splat(basis_rows[i].rising[p]), rising)
        z[i] = falling + rising


cdef void write_combined(const LocalBasis* basis, Writer* writer) noexcept nogil:
    cdef const Block* block = basis.block
    cdef const Stretch* stretch = block.stretch
    cdef Py_ssize_t s, row, start, stop, end, last, j = 0, count = basis.projection.count
    cdef vec* z
    cdef bint live
    for s in range(block.stretches):  # row by row, j counts the pivot rows above
        start, stop, last, live = stretch[s].start, stretch[s + 1].start, j, basis.live[j]
        while last < count and basis.members[last].pivot_row < stop:
            last, live = last + 1, live or basis.live[last + 1]
        if live or basis.live[last + 1]:
            row, z = start, room_for(writer, s)
            for j in range(j, last + 1):
                end = basis.members[j].pivot_row + 1 if j < last else stop
                combine_basis(
                    basis.basis_rows + row, basis.factors + j * NODES, z + row - start, end - row
                )
                row = end
        j = last
    close_writer(writer)


cdef int write_group(
    const Block* block, const Group* group, const Pair* pairs, Result* results, Py_ssize_t first,
    Py_ssize_t stop, const Outputs* outputs, Arena* arena,
) except -1 nogil:
    """For up to MOST_REFINED of its pairs, the first entries of their Ritz vectors. The vectors
    themselves go to those that are planned so."""
    cdef Py_ssize_t v, k, at, lanes, count = group.stop - group.first
    cdef Sample* samples = <Sample*>take(arena, count * sizeof(Sample))
    cdef double* vectors = take_doubles(arena, (stop - first) * count)
    cdef double[MOST_REFINED] values
    cdef Py_ssize_t[LANES] places
    cdef const Pair* pair
    cdef Result* own
    cdef double value
    cdef LocalBasis basis
    cdef Writer writer
    cdef vec entry = splat(0)
    cdef bint writing
    block = for_shifts(block, fabs(group.centre) + group.gap, arena)
    basis.block, basis.members = block, pairs + group.first
    basis.basis_rows = <BasisRow*>take(arena, block.n * sizeof(BasisRow))
    sample_basis(block, group, basis.members, basis.basis_rows, samples, arena)
    if not (project_onto_basis(group, samples, &basis.projection, arena) and solve_projection(
        &basis.projection, group, first - group.first, stop - group.first, values, vectors, arena
    ) and -1.5 <= values[0] and values[stop - first - 1] <= 1.5):
        for k in range(first, stop):
            if pairs[k].method & LOCAL_BASIS:
                results[k].failed = True
        return 0
    take_differences(basis.basis_rows, block.n if outputs.writing else 1)
    basis.powers = <vec*>take_zeros(arena, (NODES + 1) * (count + 2 * REACH) * sizeof(vec))
    basis.factors = <vec*>take_zeros(arena, (count + 2) * NODES * sizeof(vec))
    basis.live = <char*>take_zeros(arena, count + 2)
    cdef vec* peaks = take_vectors(arena, block.stretches)
    for v in range(vectors_for(stop - first)):
        at, lanes = v * LANES, min(<Py_ssize_t>LANES, stop - first - v * LANES)
        find_coefficients(
            &basis, vectors + at * count, lanes,
            count if outputs.writing else min(count, <Py_ssize_t>REACHING_FIRST_ROW),
        )
        combine_basis(basis.basis_rows, basis.factors, &entry, 1)
        writing = False
        for k in range(LANES):
            places[k] = -1
        for k in range(lanes):
            pair, own = pairs + first + at + k, results + first + at + k
            own.rough = 0 if block.row else fabs(lane(entry, k))
            if outputs.writing and pair.method & LOCAL_BASIS:
                places[k], own.written, writing = own.place, True, True
            if pair.method == LOCAL_BASIS:  # the estimate's bounds keep it in its order
                value = group.centre + group.radius * values[at + k]
                own.value = min(max(value, pair.value - pair.error), pair.value + pair.error)
        if writing:
            open_writer(&writer, block, &outputs.destination, places, peaks)
            write_combined(&basis, &writer)
    return 0
