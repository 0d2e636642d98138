# The eigenpairs of blocks of one or two rows, from one Jacobi rotation in double-double. With
# h = (d[1] - d[0]) / 2, its tangent is t = e / (h + sign(h) sqrt(h**2 + e**2)), and the eigenvalues
# are d[0] - t e and d[1] + t e.
#
# No recurrence reads the tables of such a block, so `coarse` and `fine` hold its ascending
# eigenvalues, and `inverse` the tangent.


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


cdef void solve_two_rows(const Block** blocks, int count) noexcept nogil:
    """A block in each lane."""
    cdef DoubleDouble[2] diagonal
    cdef DoubleDouble coupling, tangent, shift
    cdef const Block* block
    cdef Py_ssize_t i, rank
    cdef int k
    for k in range(LANES):
        block = blocks[min(k, count - 1)]
        for i in range(2):
            set_lane(&diagonal[i].high, k, block.d[i])
            set_lane(&diagonal[i].low, k, block.d_low[i] if i >= block.first_low else 0)
        set_lane(&coupling.high, k, block.e[0])
        set_lane(&coupling.low, k, block.e_low[0] if block.first_low <= 0 else 0)
    tangent = tangent_of(diagonal, coupling)
    shift = dd_product(tangent, coupling)
    diagonal[0] = dd_sum(diagonal[0], dd_negated(shift))
    diagonal[1] = dd_sum(diagonal[1], shift)
    for k in range(count):
        block = blocks[k]
        block.inverse[0] = lane(tangent.high + tangent.low, k)
        for i in range(2):
            rank = 1 - i if is_turned(block.e[0], lane(tangent.high, k)) else i
            block.coarse[rank] = lane(diagonal[i].high, k)
            block.fine[rank] = lane(diagonal[i].low, k)


cdef void solve_closed_forms(const Stack* stack) noexcept nogil:
    cdef const Block* waiting[LANES]
    cdef const Block* block
    cdef Py_ssize_t b
    cdef int count = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if block.n == 1:
            block.coarse[0], block.fine[0], block.inverse[0] = block.d[0], 0, 0
        elif block.closed_form:
            waiting[count], count = block, count + 1
        if count == LANES or (count and b == stack.blocks - 1):
            solve_two_rows(waiting, count)
            count = 0


cdef void closed_entries(const Block* block, Py_ssize_t k, double* z) noexcept nogil:
    """The vector of pair k, with the length that the writer expects."""
    cdef double tangent = block.inverse[0], square = 1 + tangent * tangent
    cdef double cosine = sqrt((0.5 if block.parity else 1.0) / square)
    z[0], z[1] = cosine, -tangent * cosine
    if block.n == 2 and k != is_turned(block.e[0], tangent):
        z[0], z[1] = -z[1], z[0]
