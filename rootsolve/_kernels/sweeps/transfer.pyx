# Newton's step on det(T - x) for many shifts, in far fewer than n operations each.
#
# Over a segment of rows, the recurrence of the scaled leading minors is a 2-by-2 transfer matrix:
#
#     (p[stop], p[stop - 1]) = M(x) (p[start], p[start - 1]).
#
# With x = centre + t radius, a Taylor series of M in t serves all shifts with |t| <= 1. It is
# formed in double-double, row by row, until its last terms begin to matter. If m eigenvalues lie
# in that interval, there are about m segments. So m shifts cost about n + m**2, not n m.
#
# A running error bound goes with the minors. It is an ellipse, which each matrix maps exactly: a
# bound by norms would grow exponentially. Each lane has an interval of its own.

cdef enum:
    TERMS = 28
    ROWS_PER_CHECK = 8

cdef struct Transfer:
    DoubleDouble terms[4 * TERMS]
    DoubleDouble* entry[4]  # by rows, the series of each entry among those terms

cdef struct Ellipse:  # a symmetric matrix, whose quadratic form bounds the squares of errors
    vec now, mixed, before

cdef struct Probe:  # a shift, and its minors so far
    vec t
    vec reach  # the eigenvalue lies within this of t
    DoubleDouble now, before
    vec slope, slope_before  # in t
    Ellipse errors  # of each minor, plus any step within reach times its slope

cdef struct SeriesSweep:
    const Block* block
    const Stretch* stretch  # the next
    vec centre, radius
    Transfer transfer  # of the open segment
    Py_ssize_t segments  # that are closed
    Probe* probes
    Py_ssize_t count


cdef inline void open_probe(Probe* probe, vec t, vec reach) noexcept nogil:
    memset(probe, 0, sizeof(Probe))
    probe.t, probe.reach, probe.now.high = t, reach, splat(1)


cdef inline void open_segment(Transfer* transfer) noexcept nogil:
    cdef int k
    memset(transfer, 0, sizeof(Transfer))
    for k in range(4):
        transfer.entry[k] = &transfer.terms[k * TERMS]
    transfer.entry[0].high, transfer.entry[3].high = splat(1), splat(1)


cdef inline void extend_segment(
    Transfer* transfer, const Block* block, Py_ssize_t i, vec centre, vec radius
) noexcept nogil:
    """By row i. Its minor is scaled by the rounded inverse[i], which moves no zero. The last is
    scaled like the one before it, so that the two stay comparable."""
    cdef DoubleDouble inverse = dd(block.inverse[min(i, block.n - 2)]), back = dd(0), total
    cdef DoubleDouble rate = dd_product(DoubleDouble(radius, splat(0)), inverse)
    cdef DoubleDouble gain = dd_product(
        dd_sum(DoubleDouble(centre, splat(0)), dd_negated(diagonal_at(block, i))), inverse
    )
    cdef DoubleDouble* now
    cdef DoubleDouble* before
    cdef int column, j
    if i > 0:
        back = coupling_at(block, i - 1)
        back = dd_product(dd_product(back, dd(-block.inverse[i - 1])), dd_product(back, inverse))
    for column in range(2):
        now, before = transfer.entry[column], transfer.entry[2 + column]
        for j in range(TERMS):
            total = compensated_product(back, before[j])
            if j > 0:
                total = compensated_sum(compensated_product(rate, now[j - 1]), total)
            before[j] = compensated_sum(compensated_product(gain, now[j]), total)
        transfer.entry[column], transfer.entry[2 + column] = before, now


cdef inline vec sum_of_terms(const DoubleDouble* series, int first) noexcept nogil:
    """Of their magnitudes, from that one on."""
    cdef vec total = splat(0)
    cdef int j
    for j in range(first, TERMS):
        total += magnitude(series[j].high)
    return total


cdef inline vec tail_of(const DoubleDouble* series) noexcept nogil:
    """The entries have only real zeros, so two small terms in a row show that all later are."""
    return sum_of_terms(series, TERMS - 2)


cdef void rescale_transfer(Transfer* transfer, const Stretch* stretch) noexcept nogil:
    """To the level of the stretch. A common factor changes no step."""
    cdef vec total = splat(0)
    cdef DoubleDouble* term
    cdef int j
    for j in range(4):
        total += sum_of_terms(transfer.entry[j], 0)
    cdef vec factor = rescaling(stretch, total, splat(0))
    for j in range(4 * TERMS):
        term = &transfer.terms[j]
        term[0] = two_sum(term.high * factor, term.low * factor)


cdef inline void evaluate_transfer(
    const Transfer* transfer, vec t, DoubleDouble* entries, vec* slopes
) noexcept nogil:
    """By Horner's rule."""
    cdef DoubleDouble product
    cdef int j, k
    for k in range(4):
        entries[k], slopes[k] = transfer.entry[k][TERMS - 1], splat(0)
    for j in range(TERMS - 2, -1, -1):
        for k in range(4):
            slopes[k] = fused(slopes[k], t, entries[k].high + entries[k].low)
            product.high = entries[k].high * t
            product.low = fused(entries[k].low, t, product_error(entries[k].high, t, product.high))
            entries[k] = compensated_sum(product, transfer.entry[k][j])
    for k in range(4):
        entries[k] = two_sum(entries[k].high, entries[k].low)


cdef inline vec mapped_square(const Ellipse* old, const vec* row, vec error) noexcept nogil:
    """A diagonal entry of the ellipse's image, widened by a new error and by its own rounding."""
    cdef vec terms = row[0] * row[0] * old.now + row[1] * row[1] * old.before
    return (1 + 16 * EPS) * terms + 2 * (row[0] * row[1] * old.mixed + error * error)


cdef inline void map_errors(Ellipse* errors, const vec* m, const vec* added) noexcept nogil:
    cdef Ellipse old = errors[0]
    errors.now = mapped_square(&old, m, added[0])
    errors.before = mapped_square(&old, m + 2, added[1])
    errors.mixed = m[2] * (m[0] * old.now + m[1] * old.mixed) + m[3] * (
        m[0] * old.mixed + m[1] * old.before
    )


cdef inline void advance_probe(
    Probe* p, const Transfer* transfer, const vec* norms, const vec* lost
) noexcept nogil:
    """For each entry, those are the sum of its terms and its error."""
    cdef DoubleDouble[4] entries
    cdef DoubleDouble[2] minors
    cdef vec[4] slopes, m
    cdef vec[2] added, slope
    cdef vec now = magnitude(p.now.high), before = magnitude(p.before.high)
    cdef int row, k
    evaluate_transfer(transfer, p.t, entries, slopes)
    for row in range(2):
        k = 2 * row
        minors[row] = dd_sum(dd_product(entries[k], p.now), dd_product(entries[k + 1], p.before))
        slope[row] = (entries[k].high * p.slope + entries[k + 1].high * p.slope_before) + (
            slopes[k] * p.now.high + slopes[k + 1] * p.before.high
        )
        added[row] = lost[k] * now + lost[k + 1] * before + 4 * EPS * p.reach * (
            norms[k] * (magnitude(p.slope) + TERMS * now)
            + norms[k + 1] * (magnitude(p.slope_before) + TERMS * before)
        )
    cdef vec factor = power_of_two(
        -exponent_of(magnitude(minors[0].high) + magnitude(minors[1].high))
    )
    p.now, p.before = dd_scaled(minors[0], factor), dd_scaled(minors[1], factor)
    p.slope, p.slope_before = slope[0] * factor, slope[1] * factor
    for k in range(4):
        m[k] = entries[k].high * factor
    for row in range(2):
        added[row] = larger(added[row] * factor, splat(HALF_SPAN))  # its square must not underflow
    map_errors(&p.errors, m, added)


cdef void close_segment(const Transfer* transfer, Probe* probes, Py_ssize_t count) noexcept nogil:
    cdef vec[4] norms, lost
    cdef Py_ssize_t j
    for j in range(4):
        norms[j] = sum_of_terms(transfer.entry[j], 0)
        lost[j] = tail_of(transfer.entry[j]) + (SERIES_NOISE * norms[j] + SMALLEST_PIVOT)
    for j in range(count):
        advance_probe(probes + j, transfer, norms, lost)


cdef void sweep_by_series(SeriesSweep* sweep, Py_ssize_t stop) noexcept nogil:
    """Take the probes on through the stretches that begin before this row."""
    cdef const Block* block = sweep.block
    cdef Transfer* transfer = &sweep.transfer
    cdef vec centre = sweep.centre, radius = sweep.radius
    cdef Py_ssize_t i
    cdef bint ends
    while sweep.stretch.start < min(stop, block.n):
        rescale_transfer(transfer, sweep.stretch)
        for i in range(sweep.stretch.start, sweep.stretch[1].start):
            extend_segment(transfer, block, i, centre, radius)
            ends = i % ROWS_PER_CHECK == 0 and any_lane(
                less(TRUNCATED * sum_of_terms(transfer.entry[0], 0), tail_of(transfer.entry[0]))
            )
            if ends or i == block.n - 1:
                close_segment(transfer, sweep.probes, sweep.count)
                open_segment(transfer)
                sweep.segments += 1
        sweep.stretch += 1
