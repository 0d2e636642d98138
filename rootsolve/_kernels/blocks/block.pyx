# An unreduced block of a symmetric tridiagonal matrix, scaled by a power of two so that its largest
# entry lies in [1/2, 1), with the tables that the three-term recurrences read.
#
# Rows count through all the matrices of a stack. Pair k of a block, in ascending order, has the
# index of the block's row k. A recurrence rescales once per stretch: a run of rows over which its
# values cannot leave the range of doubles.
#
# A huge diagonal entry does not spoil the eigenvalues behind it. With r the largest Gershgorin
# radius, every eigenpair (x, z) has |z|' |T - x| |z| <= 2 r. So errors go by the local norm at x,
# which is |x| + 2 r, or the norm if that is less.

cdef enum:
    STRETCH = TAGS  # most rows
    WIDEST = 8  # the most lanes of any instruction set
    # Longer blocks do without the tables of the fast form, which few of their pairs could use.
    MOST_ON_GRID = 1 << 19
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
    double factor_ratio  # the most by which those of neighbouring rows differ
    Stretch* stretch  # followed by one that starts at n
    Py_ssize_t stretches
    double low, high, norm  # Gershgorin's bounds
    double diameter  # of the largest Gershgorin disc
    double offset  # has been subtracted from the diagonal
    double least  # no eigenvalue's size is below this: the least diagonal entry
    double spread  # nor above this many times the eigenvalue; or infinite
    double* mirror  # after the even-odd reduction, the sign of each row's image in an even vector
    int exponent  # the matrix is 2**exponent times the block with its offset
    signed char parity  # after that reduction 1 for the even half and -1 for the odd; else 0
    char middle  # its last row is its own mirror image
    char closed_form  # its eigenpairs have one
    char symmetric_spectrum  # its diagonal is zero, so the negative of an eigenvalue is one too
    char dominant  # its diagonal is, which makes the spread small
    char graded  # its local norm at zero exceeds its least row by more than 16 n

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


cdef inline int scale_block(Block* block) noexcept nogil:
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
    block.offset = block.offset * first * second
    return exponent


cdef void subtract_offset(Block* block) noexcept nogil:
    """Shift a spectrum that lies far from zero, so that its errors go by its width. The differences
    are exact (Sterbenz)."""
    cdef double centre = block.d[0], reach = 0.5 * DISTANT * fabs(centre), rest
    cdef Py_ssize_t i
    for i in range(block.n):
        if not fabs(block.d[i] - centre) + fabs(block.e[i - 1]) + fabs(block.e[i]) < reach:
            return
    block.offset = centre
    for i in range(block.n):
        block.d[i] -= centre
    for i in range(max(block.first_low, 0), block.n):
        rest = block.d[i] + block.d_low[i]
        block.d[i], block.d_low[i] = rest, scalar_sum_error(block.d[i], block.d_low[i], rest)


cdef void derive_tables(const Block* block) noexcept nogil:
    cdef Py_ssize_t i, n = block.n
    for i in range(n - 1):
        block.inverse[i] = 1 / block.e[i]
    block.inverse[n - 1] = 1
    if n > MOST_ON_GRID:
        return
    for i in range(n):
        block.coarse[i] = (block.d[i] + GRID) - GRID
        block.fine[i] = block.d[i] - block.coarse[i]
    for i in range(max(block.first_low, 0), n):
        block.fine[i] += block.d_low[i]


cdef inline bint suits_fast_form(const Block* block, double value, double gap) noexcept nogil:
    return block.n <= MOST_ON_GRID and min(gap, fabs(value)) >= FAST_FORM


cdef inline double local_norm(const Block* block, double x) noexcept nogil:
    return min(fabs(x) + block.diameter, block.norm)


cdef inline double largest_size(const Block* block, double x, double reach) noexcept nogil:
    """Of the eigenvalues within that reach of x."""
    return min(local_norm(block, x), block.spread * max(fabs(x) + reach, block.least))


cdef void find_bounds(Block* block) noexcept nogil:
    cdef vec low = splat(-INFINITY), high = low, least = low, smallest_row = low, d, radius
    cdef vec widest = splat(0)
    cdef Py_ssize_t v, i, n = block.n
    for v in range(vectors_for(n)):  # the minima are held negated
        i = v * LANES
        d = load_upto(block.d + i, n - i)
        radius = magnitude(load_upto(block.e + i - 1, n - i)) + magnitude(
            load_upto(block.e + i, n - i)
        )
        low, high = larger(radius - d, low), larger(d + radius, high)
        least = larger(-magnitude(d), least)
        widest = larger(radius, widest)
        smallest_row = larger(-magnitude(d) - radius, smallest_row)
    block.norm = lane_max(larger(low, high))
    block.low = -lane_max(low) - 16 * EPS * block.norm
    block.high = lane_max(high) + 16 * EPS * block.norm
    block.least = max(-lane_max(least), LEAST_SIZE)
    block.diameter = 2 * lane_max(widest)
    block.graded = local_norm(block, 0) > -16 * n * lane_max(smallest_row)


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


cdef double factor_ratio_of(const Block* block) noexcept nogil:
    """Rows whose factors underflow beside their neighbours' are not shown, and do not count."""
    cdef double ratio, bits, worst = 1
    cdef Py_ssize_t i
    for i in range(block.n - 1):
        ratio = fabs(block.factors[i + 1] / block.factors[i])
        if block.factor_exponents != NULL:
            bits = block.factor_exponents[i + 1] - block.factor_exponents[i]
            ratio = ldexp(ratio, <int>bits) if fabs(bits) < 2000 else 1
        worst = max(worst, ratio, 1 / ratio)
    return min(worst, LARGEST)


cdef inline double growth_in(const Block* block, Py_ssize_t row, double shift) noexcept nogil:
    """The most by which a row changes the magnitude of two neighbouring values, up to that
    shift."""
    cdef double entries = fabs(block.d[row]) + fabs(block.e[row - 1]) + fabs(block.e[row])
    cdef double before = fabs(block.inverse[row - 1]) if row else 1.0
    return min(2 * (shift + entries), 6.0) * max(before, fabs(block.inverse[row]))


cdef void mark_stretches(Block* block, double largest_shift) noexcept nogil:
    cdef Stretch* stretch = block.stretch
    cdef double growth, first
    cdef Py_ssize_t rows, most, start = 0, count = 0
    while start < block.n:
        first = growth = growth_in(block, start, largest_shift)
        rows, most = 1, min(<Py_ssize_t>STRETCH, block.n - start)
        while rows < most:
            growth *= growth_in(block, start + rows, largest_shift)
            if growth > MOST_GROWTH:
                if rows > WIDEST:  # whole vectors are written faster
                    rows -= rows % WIDEST
                break
            rows += 1
        stretch[count] = Stretch(start, MOST_GROWTH if first <= MOST_GROWTH else 1)
        start, count = start + rows, count + 1
    stretch[count].start = block.n
    block.stretches = count


cdef const Block* for_shifts(
    const Block* block, double largest_shift, Arena* arena
) except NULL nogil:
    """The block, or a copy with longer stretches that holds for small shifts only."""
    if block.stretches <= 2 + block.n // (STRETCH // 2) or largest_shift > SMALL:
        return block
    cdef Block* copy = <Block*>take(arena, sizeof(Block))
    copy[0] = block[0]
    copy.stretch = <Stretch*>take(arena, (block.n + 1) * sizeof(Stretch))
    mark_stretches(copy, largest_shift)
    return copy


cdef inline void tabulate(Block* block, bint zero_diagonal, bint shifting) noexcept nogil:
    """Scale d and e in place, and fill in all that follows from them. `zero_diagonal` tells of
    the matrix, before any even-odd reduction."""
    block.stretches, block.offset = 0, 0
    block.closed_form = block.n == 1 or (block.n == 2 and block.factor_exponents == NULL)
    if shifting and not block.closed_form and block.factor_exponents == NULL:
        subtract_offset(block)
    block.symmetric_spectrum = zero_diagonal and block.parity == 0 and not block.closed_form
    if block.n > 1:
        block.exponent += scale_block(block)
    if not block.closed_form:
        derive_tables(block)
        find_bounds(block)
        block.factor_ratio = 1 if block.factors == NULL else factor_ratio_of(block)
        block.spread = spread_of(block) if block.least < SMALL else INFINITY
        block.dominant = block.spread < INFINITY
        if zero_diagonal:  # each e z z is below half the eigenvalue
            block.spread = 2 * (block.n + 1.0)
        mark_stretches(block, INFINITY)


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
    return unscale(value + block.offset if block.offset else value, block.exponent)
