# Blocks of one or two rows, whose eigenpairs have closed forms. No recurrence reads their tables,
# so `coarse` and `fine` hold the ascending eigenvalues, and `inverse` the tangent of the rotation.


cdef DoubleDouble tangent_of(const DoubleDouble* diagonal, DoubleDouble coupling) noexcept nogil:
    """Of the smaller rotation that makes two rows diagonal. No square may underflow."""
    cdef DoubleDouble half = dd_sum(diagonal[1], dd_negated(diagonal[0])), radius
    cdef vec factor = power_of_two(-exponent_of(magnitude(half.high) + magnitude(coupling.high)))
    half, coupling = dd_scaled(half, 0.5 * factor), dd_scaled(coupling, factor)
    radius = dd_root(
        dd_sum(dd_product(half, half), dd_product(coupling, coupling))
    )
    radius = dd_choose(less(half.high, splat(0)), dd_negated(radius), radius)
    return dd_quotient(coupling, dd_sum(half, radius))


cdef inline bint is_turned(double coupling, double tangent) noexcept nogil:
    """Whether the lower eigenvalue belongs to the second row."""
    return (tangent < 0) != (coupling < 0)


cdef void solve_two_rows(const Tables* at, const Block** blocks, int count) noexcept nogil:
    """A block in each lane."""
    cdef DoubleDouble[2] diagonal
    cdef DoubleDouble coupling, tangent, shift
    cdef const Block* block
    cdef Py_ssize_t i, row
    cdef int k
    for k in range(LANES):
        block = blocks[min(k, count - 1)]
        for i in range(2):
            row = block.start + i
            set_lane(&diagonal[i].high, k, at.d[row])
            set_lane(&diagonal[i].low, k, at.d_low[row] if i >= block.first_low else 0)
        set_lane(&coupling.high, k, at.e[block.start])
        set_lane(&coupling.low, k, at.e_low[block.start] if block.first_low <= 0 else 0)
    tangent = tangent_of(diagonal, coupling)
    shift = dd_product(tangent, coupling)
    diagonal[0] = dd_sum(diagonal[0], dd_negated(shift))
    diagonal[1] = dd_sum(diagonal[1], shift)
    for k in range(count):
        at.inverse[blocks[k].start] = lane(tangent.high + tangent.low, k)
        for i in range(2):
            row = blocks[k].start + (i ^ is_turned(lane(coupling.high, k), lane(tangent.high, k)))
            at.coarse[row], at.fine[row] = lane(diagonal[i].high, k), lane(diagonal[i].low, k)


cdef void solve_closed(const Tables* at, const Block* block, Py_ssize_t blocks) noexcept nogil:
    """Those among these blocks."""
    cdef const Block* waiting[LANES]
    cdef Py_ssize_t b, row
    cdef int count = 0
    for b in range(blocks):
        row = block[b].start
        if block[b].n == 1:
            at.coarse[row], at.fine[row], at.inverse[row] = at.d[row], 0, 0
        elif block[b].closed:
            waiting[count], count = block + b, count + 1
        if count == LANES or (count and b == blocks - 1):
            solve_two_rows(at, waiting, count)
            count = 0


cdef void closed_entries(const Band* band, Py_ssize_t k, double* z) noexcept nogil:
    """The vector of pair k, with the length that the writer expects."""
    cdef double tangent = band.at.inverse[0], square = 1 + tangent * tangent
    cdef double cosine = sqrt((0.5 if band.block.parity else 1.0) / square)
    z[0], z[1] = cosine, -tangent * cosine
    if band.n == 2 and k != is_turned(band.at.e[0], tangent):
        z[0], z[1] = -z[1], z[0]
