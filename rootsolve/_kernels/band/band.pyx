# Unreduced blocks, scaled to 1 and tabulated for the recurrences.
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
    Py_ssize_t start, n
    Py_ssize_t origin  # the first row of its matrix
    Py_ssize_t row  # of that matrix, at which its vectors begin
    Py_ssize_t first, stop  # the pairs that are wanted
    Py_ssize_t first_low  # no earlier row has second doubles, and their tables may be unset there
    Py_ssize_t stretches
    Stretch* stretch  # followed by one that starts at n
    double low, high, norm  # Gershgorin's bounds
    double least  # no eigenvalue's size is below this: the least diagonal entry
    # Nor above this many times the eigenvalue; infinite unless the diagonal dominates.
    double spread
    int exponent
    int parity  # in a folded matrix, what the mirror image of its vectors is multiplied by; or 0
    bint middle  # its last row is its own mirror image
    bint closed  # its eigenpairs have closed forms
    bint walled  # see walls.pyx
    bint graded  # whether the sizes of its rows differ by more than 16 n

cdef struct Tables:
    double* d
    double* e  # e[i] couples rows i and i + 1; it is zero before and after each block
    double* inverse  # 1 / e, and 1 in a block's last row
    double* coarse  # d on the grid
    double* fine  # and the rest of it
    double* d_low  # with e_low, what d and e lack of the true matrix
    double* e_low
    # These go by the rows of the vectors, which folding sets apart from those of the tables.
    double* factors  # by which the rows of every vector are multiplied; or NULL
    double* lifts  # further binary exponents, after which a vector is normalised again; or NULL
    double* mirror  # the sign of a row's mirror image in an even vector

cdef struct Band:  # one block, with tables that start at its first row
    Py_ssize_t n
    const Block* block
    Tables at

cdef struct Part:  # a matrix or, if that is folded, one half
    const Tables* tables
    Block* block
    Py_ssize_t blocks, n
    Py_ssize_t place, step  # in the result, of its first wanted pair and from one to the next
    Py_ssize_t wanted


cdef inline double* from_row(double* table, Py_ssize_t row) noexcept nogil:
    return table + row if table != NULL else table


cdef inline Band band_of(const Tables* tables, const Block* block) noexcept nogil:
    cdef Py_ssize_t start = block.start, row = block.origin + block.row
    return Band(block.n, block, Tables(
        tables.d + start, tables.e + start, tables.inverse + start, tables.coarse + start,
        tables.fine + start, from_row(tables.d_low, start), from_row(tables.e_low, start),
        from_row(tables.factors, row), from_row(tables.lifts, row), from_row(tables.mirror, row),
    ))


cdef inline DoubleDouble diagonal_at(const Band* band, Py_ssize_t i) noexcept nogil:
    return DoubleDouble(splat(band.at.d[i]), splat(band.at.d_low[i] if i >= band.block.first_low else 0))


cdef inline DoubleDouble coupling_at(const Band* band, Py_ssize_t i) noexcept nogil:
    return DoubleDouble(splat(band.at.e[i]), splat(band.at.e_low[i] if i >= band.block.first_low else 0))


cdef inline int scale_band(const Band* band) noexcept nogil:
    """Return the binary exponent that it loses."""
    cdef const Tables* at = &band.at
    cdef Py_ssize_t i, n = band.n
    cdef double largest = largest_entry(at.d, at.e, n)
    cdef int exponent = <int>(ordinal_of(largest) >> 52) - 1022
    if exponent == -1022:
        frexp(largest, &exponent)
    # Two factors, since 2**-exponent itself can overflow.
    cdef double first = two_to(-(exponent // 2)), second = two_to(exponent // 2 - exponent)
    for i in range(n):
        at.d[i], at.e[i] = at.d[i] * first * second, at.e[i] * first * second
    for i in range(max(band.block.first_low, 0), n):
        at.d_low[i] = at.d_low[i] * first * second
        at.e_low[i] = at.e_low[i] * first * second if i + 1 < n else 0
    return exponent


cdef void derive_tables(const Band* band) noexcept nogil:
    cdef const Tables* at = &band.at
    cdef Py_ssize_t i, n = band.n
    for i in range(n):
        at.coarse[i] = (at.d[i] + GRID) - GRID
        at.fine[i] = at.d[i] - at.coarse[i]
    for i in range(n - 1):
        at.inverse[i] = 1 / at.e[i]
    at.inverse[n - 1] = 1
    for i in range(max(band.block.first_low, 0), n):
        at.fine[i] += at.d_low[i]


cdef void survey(Block* block, const Tables* at) noexcept nogil:
    cdef vec low = splat(-INFINITY), high = low, least = low, smallest_row = low, d, radius
    cdef Py_ssize_t v, i, n = block.n
    for v in range(vectors_for(n)):  # the minima are held dd_negated
        i = v * LANES
        d = load_upto(at.d + i, n - i)
        radius = magnitude(load_upto(at.e + i - 1, n - i)) + magnitude(load_upto(at.e + i, n - i))
        low, high = larger(radius - d, low), larger(d + radius, high)
        least = larger(-magnitude(d), least)
        smallest_row = larger(-magnitude(d) - radius, smallest_row)
    block.norm = lane_max(larger(low, high))
    block.low = -lane_max(low) - 16 * EPS * block.norm
    block.high = lane_max(high) + 16 * EPS * block.norm
    block.least = max(-lane_max(least), LEAST_SIZE)
    block.graded = block.norm > -16 * n * lane_max(smallest_row)


cdef double spread_of(const Band* band) noexcept nogil:
    """Where the scaled diagonal dominates, no eigenvalue vanishes by cancellation."""
    cdef double root = sqrt(fabs(band.at.d[0])), before = 0, worst = 0, following, share
    cdef Py_ssize_t i
    for i in range(band.n - 1):
        following = sqrt(fabs(band.at.d[i + 1]))
        share = fabs(band.at.e[i]) / (root * following)
        if not before + share <= DOMINANT:
            return INFINITY
        root, before, worst = following, share, max(worst, before + share)
    return 2 / (1 - worst)


cdef inline double growth_in(const double* inverse, Py_ssize_t row) noexcept nogil:
    """A row changes the size of two neighbouring values by at most 6 over its weaker coupling."""
    return 6 * max(fabs(inverse[row - 1]) if row else 1.0, fabs(inverse[row]))


cdef void mark_stretches(Block* block, const double* inverse) noexcept nogil:
    cdef Stretch* stretch = block.stretch
    cdef double growth, first
    cdef Py_ssize_t rows, most, start = 0, count = 0
    while start < block.n:
        first = growth = growth_in(inverse, start)
        rows, most = 1, min(<Py_ssize_t>STRETCH, block.n - start)
        while rows < most:
            growth *= growth_in(inverse, start + rows)
            if growth > MOST_GROWTH:
                rows -= rows % WIDEST if rows > WIDEST else 0  # whole vectors are written faster
                break
            rows += 1
        stretch[count] = Stretch(start, MOST_GROWTH if first <= MOST_GROWTH else 1)
        start, count = start + rows, count + 1
    stretch[count].start = block.n
    block.stretches = count


cdef inline void tabulate(Block* block, const Band* band) noexcept nogil:
    """Scale the band's d and e in place, and fill in the rest of it and of its block."""
    block.stretches = 0
    block.closed = block.n == 1 or (block.n == 2 and band.at.lifts == NULL)  # lifts need exponents
    if block.n > 1:
        block.exponent += scale_band(band)
    if not block.closed:
        derive_tables(band)
        survey(block, &band.at)
        block.spread = spread_of(band) if block.least < SMALL else INFINITY
        mark_stretches(block, band.at.inverse)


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
