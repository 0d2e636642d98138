# Small matrices, one in each lane, scaled by powers of two to a largest entry in [1/2, 1).
#
# No lane's arithmetic depends on another's. So a matrix gets the same bits whether it shares the
# lanes with others or fills them all.

cdef enum:
    MOST_SMALL_ROWS = STRETCH

cdef struct Matrices:
    Py_ssize_t n
    bint lows, scaled_rows  # whether they have low parts, and factors for the rows of vectors
    Py_ssize_t member[LANES]  # of the stack
    vec d[MOST_SMALL_ROWS]
    vec coarse[MOST_SMALL_ROWS]  # these as in a block
    vec fine[MOST_SMALL_ROWS]
    DoubleDouble above[MOST_SMALL_ROWS + 1]  # the coupling to the row above, and zero at both ends
    vec inverse[MOST_SMALL_ROWS + 1]  # of that
    vec factors[MOST_SMALL_ROWS]
    vec estimates[MOST_SMALL_ROWS]  # of the eigenvalues, ascending
    vec scale  # the caller's matrix is this many times the one here
    mask usable  # no recurrence can leave the range of doubles, and the estimates are sound
    mask zero_diagonal, centrosymmetric


cdef inline void gather(
    const Matrices* matrices, const double* table, Py_ssize_t length, vec* rows, Py_ssize_t step
) noexcept nogil:
    """Each member has that many entries in the table."""
    cdef const double* own
    cdef Py_ssize_t i
    cdef int k
    for k in range(LANES):
        own = table + matrices.member[k] * length
        for i in range(length):
            set_lane(rows + i * step, k, own[i])


cdef inline mask are_equal(vec a, vec b) noexcept nogil:
    return at_most(a, b) & at_most(b, a)


cdef inline mask is_in_range(vec x) noexcept nogil:
    return less(splat(1 / SMALL_RANGE), x) & less(x, splat(SMALL_RANGE))


cdef void load_factors(Matrices* matrices, const Input* given) noexcept nogil:
    cdef Py_ssize_t i, n = matrices.n
    cdef vec* exponents = matrices.estimates
    gather(matrices, given.factors, n, matrices.factors, 1)
    if given.factor_exponents != NULL:
        gather(matrices, given.factor_exponents, n, exponents, 1)
        for i in range(n):
            matrices.factors[i] *= power_of_two(smaller(exponents[i], splat(1023)))
    for i in range(n):  # a square of one may scale a row
        matrices.usable &= is_in_range(matrices.factors[i] * matrices.factors[i])


cdef void find_symmetries(Matrices* matrices, const Input* given) noexcept nogil:
    """Those that the general way would use."""
    cdef Py_ssize_t i, n = matrices.n
    cdef mask zero = are_equal(matrices.d[0], splat(0))
    cdef Input member
    cdef vec found = splat(0)
    cdef int k
    for i in range(1, n):
        zero &= are_equal(matrices.d[i], splat(0))
    if any_lane(are_equal(matrices.d[0], matrices.d[n - 1])):
        for k in range(LANES):
            member = matrix_of(given, matrices.member[k], n)
            set_lane(&found, k, is_centrosymmetric(&member, n))
    matrices.zero_diagonal, matrices.centrosymmetric = zero, less(splat(0), found)


cdef void load_matrices(Matrices* matrices, const Input* given) noexcept nogil:
    """`n` and the members must be set."""
    cdef Py_ssize_t i, n = matrices.n
    cdef DoubleDouble* above = matrices.above
    cdef vec largest = splat(0), growth = splat(1), factor
    matrices.lows, matrices.scaled_rows = given.e_low != NULL, given.factors != NULL
    for i in range(n):
        matrices.fine[i] = above[i + 1].low = splat(0)
    above[0] = above[n] = dd(0)
    gather(matrices, given.d, n, matrices.d, 1)
    gather(matrices, given.e, n - 1, &above[1].high, 2)
    if given.d_low != NULL:
        gather(matrices, given.d_low, n, matrices.fine, 1)
    if given.e_low != NULL:
        gather(matrices, given.e_low, n - 1, &above[1].low, 2)
    find_symmetries(matrices, given)
    for i in range(n):
        largest = larger(larger(magnitude(matrices.d[i]), magnitude(above[i].high)), largest)
    matrices.usable = is_in_range(largest)
    matrices.scale = power_of_two(exponent_of(choose(matrices.usable, largest, splat(1))) + 1)
    factor = 1 / matrices.scale
    for i in range(n):
        matrices.d[i], above[i] = matrices.d[i] * factor, dd_scaled(above[i], factor)
        matrices.coarse[i] = (matrices.d[i] + GRID) - GRID
        matrices.fine[i] = (matrices.d[i] - matrices.coarse[i]) + matrices.fine[i] * factor
    matrices.inverse[0] = matrices.inverse[n] = splat(1)
    for i in range(1, n):
        matrices.inverse[i] = 1 / above[i].high
        growth *= 6 * magnitude(matrices.inverse[i])
    matrices.usable &= less(growth, splat(SMALL_RANGE))
    if matrices.scaled_rows:
        load_factors(matrices, given)
