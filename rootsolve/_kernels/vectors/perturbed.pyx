# The vectors of a matrix that perturb_diagonal has passed: products of ratios, outwards from the
# row of each eigenvalue. With x that value, the ratio into row j is
#
#     e[j - 1] / (x - d[j] - e[j]**2 / (x - d[j + 1])),
#
# where the next level of the continued fraction is far below rounding.

cdef extern from *:
    const double RAISED "0x1p400"  # entries are held this much larger, so that none is subnormal
    const double LEAST_RAISED "0x1p-622"

cdef enum:
    VECTORS_PER_TASK = 8 * WIDEST

cdef struct Diagonal:
    const double* d
    const double* e
    Py_ssize_t n
    const Py_ssize_t* peaks  # the row of each wanted eigenvalue
    Py_ssize_t wanted
    Destination destination

cdef struct Neighbour:  # a row, as the lanes' own rows see it
    vec coupling  # towards those; zero outside the matrix
    DoubleDouble distance
    vec inverse


cdef inline Neighbour neighbour_at(
    const Diagonal* matrix, const Py_ssize_t* rows, vec own, Py_ssize_t offset
) noexcept nogil:
    cdef vec coupling = splat(0), diagonal = coupling
    cdef Neighbour near
    cdef Py_ssize_t j
    cdef int k
    for k in range(LANES):
        j = rows[k] + offset
        if 0 <= j < matrix.n:
            set_lane(&coupling, k, matrix.e[j - 1 if offset > 0 else j])
        set_lane(&diagonal, k, matrix.d[j] if 0 <= j < matrix.n else 2 * WIDEST_DIAGONAL)
    near.coupling, near.distance = coupling, two_sum(own, -diagonal)
    near.inverse = 1 / near.distance.high
    return near


cdef inline void walk_outwards(
    const Diagonal* matrix, const Py_ssize_t* rows, const Target* targets, vec own, vec shift,
    DoubleDouble entry, Py_ssize_t step,
) noexcept nogil:
    """The eigenvalues are own + shift."""
    cdef Neighbour near = neighbour_at(matrix, rows, own, step), far
    cdef vec ratio, rest, zero = splat(0)
    cdef Py_ssize_t length, j
    cdef mask live
    cdef int k
    for length in range(1, matrix.n):
        far = neighbour_at(matrix, rows, own, step * (length + 1))
        near.coupling *= RAISED  # or its remainder could underflow
        ratio = near.coupling * near.inverse
        rest = near.distance.low + minus_product(far.coupling, far.coupling * far.inverse, shift)
        rest = minus_product(ratio, rest, leftover(ratio, near.distance.high, near.coupling))
        entry = dd_product(entry, DoubleDouble(ratio, rest * near.inverse))
        entry = dd_scaled(entry, splat(1 / RAISED))
        live = at_most(splat(LEAST_RAISED), magnitude(entry.high))
        if not any_lane(live):
            return
        entry, near = dd_choose(live, entry, DoubleDouble(zero, zero)), far
        ratio = entry.high * (1 / RAISED)
        for k in range(LANES):
            j = rows[k] + step * length
            if 0 <= j < matrix.n:
                set_entry(targets + k, j, lane(ratio, k))


cdef void write_near_rows(
    const Diagonal* matrix, const Py_ssize_t* rows, const Target* targets
) noexcept nogil:
    cdef vec own = splat(0), shift = own, square = own, ratio
    cdef Neighbour near
    cdef Py_ssize_t step
    cdef int k
    for k in range(LANES):
        set_lane(&own, k, matrix.d[rows[k]])
    for step in range(-1, 2, 2):
        near = neighbour_at(matrix, rows, own, step)
        ratio = near.coupling * near.inverse
        shift, square = fused(ratio, near.coupling, shift), fused(ratio, ratio, square)
    cdef DoubleDouble peak = two_sum(splat(RAISED), (-0.5 * RAISED) * square)
    for k in range(LANES):
        set_entry(targets + k, rows[k], lane(peak.high, k) / RAISED)
    walk_outwards(matrix, rows, targets, own, shift, peak, -1)
    walk_outwards(matrix, rows, targets, own, shift, peak, 1)


cdef int perturbed_task(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef const Diagonal* matrix = <const Diagonal*>context
    cdef Py_ssize_t v, place, first = index * VECTORS_PER_TASK
    cdef Py_ssize_t stop = min(first + VECTORS_PER_TASK, matrix.wanted)
    cdef Py_ssize_t[LANES] rows
    cdef Target[LANES] targets
    cdef int k
    keep_subnormals()  # such a coupling can make an entry that is not
    for v in range(vectors_for(stop - first)):
        for k in range(LANES):  # spare lanes write the last vector again
            place = min(first + v * LANES + k, stop - 1)
            rows[k], targets[k] = matrix.peaks[place], target_of(&matrix.destination, place, 0)
            if not matrix.destination.zeroed:
                clear(targets + k, 0, matrix.n)
        write_near_rows(matrix, rows, targets)
    return 0


def write_perturbed(diagonal, couplings, peaks, out, bint zeroed, Py_ssize_t workers):
    """Write the vectors whose eigenvalues belong to the rows `peaks`."""
    cdef Doubles d = Doubles(diagonal), e = Doubles(couplings), rows = Doubles(peaks)
    cdef Output vectors = Output(out)
    cdef Diagonal matrix = Diagonal(
        d.data, e.data, d.size, <const Py_ssize_t*>rows.data, vectors.vectors,
        destination_of(vectors, zeroed),
    )
    share_out(perturbed_task, &matrix, groups_of(VECTORS_PER_TASK, matrix.wanted), workers)
