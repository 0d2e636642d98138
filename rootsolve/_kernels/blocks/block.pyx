# An unreduced block of a symmetric tridiagonal matrix, scaled by a power of two so that its largest
# entry lies in [1/2, 1), with the tables that the three-term recurrences read.
#
# Rows count through all the matrices of a stack. Pair k of a block, in ascending order, has the
# index of the block's row k. A recurrence rescales once per stretch: a run of rows over which its
# values cannot leave the range of doubles.

cdef enum:
    STRETCH = TAGS  # most rows
    WIDEST = 8  # the most lanes of any instruction set
    HEADROOM_BITS = 220  # most growth over a stretch, and the level from which it starts

cdef extern from *:
    const double MOST_GROWTH "0x1p220"
    const double GRID "8.0"  # (x + GRID) - GRID keeps the bits that make differences exact

cdef struct Stretch:
    Py_ssize_t start
    double level  # the power of two that values have on entering it

cdef struct Block:
    Py_ssize_t n
    Py_ssize_t start  # its first row in the stack
    Py_ssize_t origin  # the first row of its matrix
    Py_ssize_t row  # of that matrix, at which its vectors begin
    Py_ssize_t first, stop  # the pairs that are wanted
    # Tables, from the block's first row on.
    double* d
    double* e  # e[i] couples rows i and i + 1; it is zero before and after each block
    double* inverse  # 1 / e, and 1 in the last row
    double* coarse  # d on the grid
    double* fine  # and the rest of it
    double* d_low  # with e_low, the low parts of entries in double-double
    double* e_low
    Py_ssize_t first_low  # no earlier row has low parts, and their tables may be unset there
    # Row i of each vector is multiplied by factors[i] * 2**factor_exponents[i]. Either may be NULL.
    double* factors
    double* factor_exponents  # with these, the vector is normalised again
    Stretch* stretch  # followed by one that starts at n
    Py_ssize_t stretches
    double low, high, norm  # Gershgorin's bounds
    double least  # no eigenvalue's size is below this: the least diagonal entry
    # Nor above this many times the eigenvalue; infinite unless the diagonal dominates.
    double spread
    double* mirror  # after the even-odd reduction, the sign of each row's image in an even vector
    int exponent  # the matrix is 2**exponent times the block
    signed char parity  # after that reduction 1 for the even half and -1 for the odd; else 0
    char middle  # its last row is its own mirror image
    char closed_form  # its eigenpairs have one
    char walled  # see walls.pyx
    char graded  # the magnitudes of its rows differ by more than 16 n

cdef struct Part:  # a matrix or, after the even-odd reduction, one half
    Block* block
    Py_ssize_t blocks, n
    Py_ssize_t place, step  # in the result, of its first wanted pair and from one to the next
    Py_ssize_t wanted


cdef inline double* from_row(double* table, Py_ssize_t row) noexcept nogil:
    return table + row if table != NULL else table


cdef inline void point_at_rows(Block* block, const Block* all_rows) noexcept nogil:
    """Give a block its tables, from those of the whole stack."""
    cdef Py_ssize_t start = block.start, row = block.origin + block.row
    block.d, block.e = all_rows.d + start, all_rows.e + start
    block.inverse = all_rows.inverse + start
    block.coarse, block.fine = all_rows.coarse + start, all_rows.fine + start
    block.d_low, block.e_low = from_row(all_rows.d_low, start), from_row(all_rows.e_low, start)
    block.factors, block.mirror = from_row(all_rows.factors, row), from_row(all_rows.mirror, row)
    block.factor_exponents = from_row(all_rows.factor_exponents, row)


cdef inline DoubleDouble diagonal_at(const Block* block, Py_ssize_t i) noexcept nogil:
    return DoubleDouble(splat(block.d[i]), splat(block.d_low[i] if i >= block.first_low else 0))


cdef inline DoubleDouble coupling_at(const Block* block, Py_ssize_t i) noexcept nogil:
    return DoubleDouble(splat(block.e[i]), splat(block.e_low[i] if i >= block.first_low else 0))


cdef inline int scale_block(const Block* block) noexcept nogil:
    """Return the binary exponent that it loses."""
    cdef Py_ssize_t i, n = block.n
    cdef double largest = largest_entry(block.d, block.e, n)
    cdef int exponent = <int>(ordinal_of(largest) >> 52) - 1022
    if exponent == -1022:
        frexp(largest, &exponent)
    # Two factors, since 2**-exponent itself can overflow.
    cdef double first = two_to(-(exponent // 2)), second = two_to(exponent // 2 - exponent)
    for i in range(n):
        block.d[i], block.e[i] = block.d[i] * first * second, block.e[i] * first * second
    for i in range(max(block.first_low, 0), n):
        block.d_low[i] = block.d_low[i] * first * second
        block.e_low[i] = block.e_low[i] * first * second if i + 1 < n else 0
    return exponent


cdef void derive_tables(const Block* block) noexcept nogil:
    cdef Py_ssize_t i, n = block.n
    for i in range(n):
        block.coarse[i] = (block.d[i] + GRID) - GRID
        block.fine[i] = block.d[i] - block.coarse[i]
    for i in range(n - 1):
        block.inverse[i] = 1 / block.e[i]
    block.inverse[n - 1] = 1
    for i in range(max(block.first_low, 0), n):
        block.fine[i] += block.d_low[i]


cdef void find_bounds(Block* block) noexcept nogil:
    cdef vec low = splat(-INFINITY), high = low, least = low, smallest_row = low, d, radius
    cdef Py_ssize_t v, i, n = block.n
    for v in range(vectors_for(n)):  # the minima are held dd_negated
        i = v * LANES
        d = load_upto(block.d + i, n - i)
        radius = magnitude(load_upto(block.e + i - 1, n - i)) + magnitude(
            load_upto(block.e + i, n - i)
        )
        low, high = larger(radius - d, low), larger(d + radius, high)
        least = larger(-magnitude(d), least)
        smallest_row = larger(-magnitude(d) - radius, smallest_row)
    block.norm = lane_max(larger(low, high))
    block.low = -lane_max(low) - 16 * EPS * block.norm
    block.high = lane_max(high) + 16 * EPS * block.norm
    block.least = max(-lane_max(least), LEAST_SIZE)
    block.graded = block.norm > -16 * n * lane_max(smallest_row)


cdef double spread_of(const Block* block) noexcept nogil:
    """Under scaled diagonal dominance (Barlow and Demmel), no eigenvalue vanishes by
    cancellation."""
    cdef double root = sqrt(fabs(block.d[0])), before = 0, worst = 0, following, share
    cdef Py_ssize_t i
    for i in range(block.n - 1):
        following = sqrt(fabs(block.d[i + 1]))
        share = fabs(block.e[i]) / (root * following)
        if not before + share <= DOMINANT:
            return INFINITY
        root, before, worst = following, share, max(worst, before + share)
    return 2 / (1 - worst)


cdef inline double growth_in(const double* inverse, Py_ssize_t row) noexcept nogil:
    """A row changes the size of two neighbouring values by at most 6 over its weaker coupling."""
    return 6 * max(fabs(inverse[row - 1]) if row else 1.0, fabs(inverse[row]))


cdef void mark_stretches(Block* block) noexcept nogil:
    cdef const double* inverse = block.inverse
    cdef Stretch* stretch = block.stretch
    cdef double growth, first
    cdef Py_ssize_t rows, most, start = 0, count = 0
    while start < block.n:
        first = growth = growth_in(inverse, start)
        rows, most = 1, min(<Py_ssize_t>STRETCH, block.n - start)
        while rows < most:
            growth *= growth_in(inverse, start + rows)
            if growth > MOST_GROWTH:
                if rows > WIDEST:  # whole vectors are written faster
                    rows -= rows % WIDEST
                break
            rows += 1
        stretch[count] = Stretch(start, MOST_GROWTH if first <= MOST_GROWTH else 1)
        start, count = start + rows, count + 1
    stretch[count].start = block.n
    block.stretches = count


cdef inline void tabulate(Block* block) noexcept nogil:
    """Scale d and e in place, and fill in all that follows from them."""
    block.stretches = 0
    block.closed_form = block.n == 1 or (block.n == 2 and block.factor_exponents == NULL)
    if block.n > 1:
        block.exponent += scale_block(block)
    if not block.closed_form:
        derive_tables(block)
        find_bounds(block)
        block.spread = spread_of(block) if block.least < SMALL else INFINITY
        mark_stretches(block)


cdef inline vec rescaling(const Stretch* stretch, vec value, vec before) noexcept nogil:
    """The power of two, up to 2**1000, that brings two neighbouring values to its level."""
    cdef vec size = magnitude(value) + magnitude(before)
    return power_ratio(
        splat(2 * stretch.level), larger(size, splat(SMALLEST_PIVOT * stretch.level))
    )


cdef inline Py_ssize_t stretch_of(const Block* block, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t low = 0, high = block.stretches, middle
    while low + 1 < high:
        middle = (low + high) >> 1
        if block.stretch[middle].start <= row:
            low = middle
        else:
            high = middle
    return low


cdef inline double true_value(const Block* block, double value) noexcept nogil:
    return unscale(value, block.exponent)
