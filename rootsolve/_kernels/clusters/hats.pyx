# The hats of a group's wells, at four shifts across its range.
#
# Hat j is 1 in the row of peak j, is 0 in those of the other peaks, and satisfies every other row
# of (T - x) z = 0. So it reaches to the peaks beside it, and is the recurrence from those. With the
# hats in the columns of F(x), the rows at the peaks of (T - x) F(x) are a tridiagonal S(x), and
# F(x)' F(x) = -S'(x) is tridiagonal too.

cdef enum:
    NODES = 4

cdef extern from *:
    const int NODE_LANES "(LANES < 4 ? LANES : 4)"

cdef double NODE_AT[NODES]  # in radii from the centre
cdef double TO_POWERS[NODES][NODES]  # the coefficient of t**m in the cardinal polynomial of node p

cdef struct Hat:  # one row, at each node
    double rising[NODES]  # the hat of the next peak, or of the row's own
    double falling[NODES]  # that of the peak before

cdef struct Sample:  # row j of S(x) / radius and of F(x)' F(x), at each node
    double diagonal[NODES]
    double coupling[NODES]  # to the well before
    double square[NODES]
    double overlap[NODES]


cdef void fill_nodes() noexcept:
    """Chebyshev's, rounded so that a few bits hold them."""
    cdef double own, other, divisor
    cdef int p
    NODE_AT[:] = [-15.0 / 16, -6.0 / 16, 6.0 / 16, 15.0 / 16]
    for p in range(NODES):  # (t + own) (t**2 - other**2), over its value at the node
        own, other = NODE_AT[p], NODE_AT[p ^ 1]
        divisor = 2 * own * (own * own - other * other)
        TO_POWERS[0][p], TO_POWERS[1][p] = -own * other * other / divisor, -other * other / divisor
        TO_POWERS[2][p], TO_POWERS[3][p] = own / divisor, 1 / divisor


fill_nodes()


cdef inline double* hat_entry(double* side, Py_ssize_t row) noexcept nogil:
    return side + row * 2 * NODES


cdef DoubleDouble climb(
    const Band* band, const Trial* trial, Py_ssize_t row, Py_ssize_t peak, double* side, vec* scales
) noexcept nogil:
    """Write one side of a hat, from this row up to its peak, and return the entry beside that."""
    cdef const Stretch* stretch = band.block.stretch
    cdef Py_ssize_t step = 1 if row < peak else -1, first = stretch_of(band.block, row)
    cdef Py_ssize_t i, count, s = first - step, done = row, start
    cdef Entry[STRETCH] entries
    cdef vec[2] factors
    cdef Front front = first_front()
    cdef vec scale = splat(0), value
    if row == peak:
        return dd(0)
    while done != peak:
        s += step
        scale -= rescale_front(&front, stretch + s)
        scales[s], start = scale, stretch[s].start
        count = min(stretch[s + 1].start, peak) - done if step > 0 else done - max(start - 1, peak)
        run_segment(band, trial, &front, entries + (done - start), done, step, count)
        for _ in range(count):
            store_upto(hat_entry(side, done), entries[done - start].value, NODE_LANES)
            done += step
    cdef DoubleDouble top = two_sum(front.now.value, front.now.error)
    cdef vec bits = exponent_of(top.high), fraction = power_of_two(bits) / top.high
    for s in range(min(first, s), max(first, s) + 1):
        scale_factors(fraction, scales[s] - scale - bits, factors)
        for i in range(
            max(stretch[s].start, min(row, peak + 1)), min(stretch[s + 1].start, max(row + 1, peak))
        ):
            value = load_upto(hat_entry(side, i), NODE_LANES) * factors[0] * factors[1]
            store_upto(hat_entry(side, i), value, NODE_LANES)
    return dd_quotient(two_sum(front.before.value, front.before.error), top)


cdef inline void sum_products(
    const Hat* hats, Py_ssize_t start, Py_ssize_t stop, int node, vec* sums
) noexcept nogil:
    """Of the rising sides with themselves, the falling sides with themselves, and the two."""
    cdef vec[3] parts, lost
    cdef vec rising, falling, total
    cdef Py_ssize_t i, run
    cdef int kind
    for kind in range(3):
        sums[kind] = lost[kind] = splat(0)
    for run in range(groups_of(16, stop - start)):
        parts[0] = parts[1] = parts[2] = splat(0)
        for i in range(start + 16 * run, min(start + 16 * run + 16, stop)):
            rising = load_upto(hats[i].rising + node, NODE_LANES)
            falling = load_upto(hats[i].falling + node, NODE_LANES)
            parts[0], parts[1] = fused(rising, rising, parts[0]), fused(falling, falling, parts[1])
            parts[2] = fused(rising, falling, parts[2])
        for kind in range(3):
            total = sums[kind] + parts[kind]
            lost[kind], sums[kind] = lost[kind] + sum_error(sums[kind], parts[kind], total), total
    for kind in range(3):
        sums[kind] += lost[kind]


cdef void sample_nodes(
    const Band* band, const Group* group, const Pair* wells, int node, Hat* hats, Sample* samples,
    vec* scales,
) noexcept nogil:
    """The nodes from this one on, as far as the lanes go."""
    cdef Py_ssize_t j, peak, above = -1, below, count = group.stop - group.first
    cdef vec over_radius = splat(1 / group.radius), square
    cdef vec[3] sums
    cdef DoubleDouble entry
    cdef Trial trial
    trial.shift = two_sum(
        splat(group.centre), group.radius * load_upto(NODE_AT + node, NODE_LANES)
    )
    trial.careful, trial.unit = min(group.gap, fabs(group.centre)) < CAREFUL, splat(group.gap)
    for j in range(count):
        peak, below = wells[j].row, wells[j + 1].row if j + 1 < count else band.n
        entry = dd_sum(diagonal_at(band, peak), dd_negated(trial.shift))
        if peak > 0:
            entry = dd_sum(entry, dd_product(
                coupling_at(band, peak - 1),
                climb(band, &trial, above + 1, peak, hats.rising + node, scales),
            ))
        entry = dd_sum(entry, dd_product(
            coupling_at(band, peak),
            climb(band, &trial, below - 1, peak, hats.falling + node, scales),
        ))
        store_upto(hats[peak].rising + node, splat(1), NODE_LANES)
        store_upto(hats[peak].falling + node, splat(0), NODE_LANES)
        store_upto(samples[j].diagonal + node, entry.high * over_radius, NODE_LANES)
        square = load_upto(hats[above + 1].rising + node, NODE_LANES) * band.at.e[above]
        store_upto(samples[j].coupling + node, square * over_radius, NODE_LANES)
        above = peak
    above = -1
    for j in range(count + 1):
        peak = wells[j].row if j < count else band.n - 1
        sum_products(hats, above + 1, peak + 1, node, sums)
        if j > 0:
            store_upto(samples[j - 1].square + node, square + sums[1], NODE_LANES)
        if j < count:
            store_upto(samples[j].overlap + node, sums[2], NODE_LANES)
        above, square = peak, sums[0]


cdef int sample_hats(
    const Band* band, const Group* group, const Pair* wells, Hat* hats, Sample* samples,
    Arena* arena
) except -1 nogil:
    """Fill a hat for each row, and a sample for each of the group's pairs, `wells`."""
    cdef vec* scales = take_vectors(arena, band.block.stretches)
    cdef Py_ssize_t i
    cdef int v
    for i in range(wells.row):
        memset(hats[i].falling, 0, NODES * sizeof(double))
    for i in range(wells[group.stop - group.first - 1].row + 1, band.n):
        memset(hats[i].rising, 0, NODES * sizeof(double))
    for v in range(NODES // NODE_LANES):
        sample_nodes(band, group, wells, v * NODE_LANES, hats, samples, scales)
    return 0
