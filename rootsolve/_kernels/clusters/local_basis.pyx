# A group's local basis, at four shifts across its range, as in dynamic condensation.
#
# Basis vector j is 1 in pivot row j, is 0 in the other pivot rows, and satisfies every other row of
# (T - x) z = 0. So it reaches to the pivot rows beside it, and is the recurrence from those. With
# these vectors in the columns of F(x), the pivot rows of (T - x) F(x) are the tridiagonal Schur
# complement S(x), and F(x)' F(x) = -S'(x) is tridiagonal too.

cdef enum:
    NODES = 4

cdef extern from *:
    const int NODE_LANES "(LANES < 4 ? LANES : 4)"

cdef double NODE_AT[NODES]  # in radii from the centre
cdef double TO_POWERS[NODES][NODES]  # the coefficient of t**m in the cardinal polynomial of node p

cdef struct BasisRow:  # one row, at each node
    double rising[NODES]  # the vector of the next pivot row, or of the row's own
    double falling[NODES]  # that of the pivot row before

cdef struct Sample:  # row j of S(x) / radius and of F(x)' F(x), at each node
    double diagonal[NODES]
    double coupling[NODES]  # to the row before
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


cdef inline double* basis_entry(double* side, Py_ssize_t row) noexcept nogil:
    return side + row * 2 * NODES


cdef DoubleDouble run_to_pivot(
    const Block* block, const Trial* trial, Py_ssize_t row, Py_ssize_t pivot, double* side,
    vec* scales
) noexcept nogil:
    """Write one side of a basis vector, from this row to its pivot row, and return the entry
    beside that."""
    cdef const Stretch* stretch = block.stretch
    cdef Py_ssize_t step = 1 if row < pivot else -1, first = stretch_of(block, row)
    cdef Py_ssize_t i, count, s = first - step, done = row, start
    cdef Entry[STRETCH] entries
    cdef vec[2] factors
    cdef Front front = first_front()
    cdef vec scale = splat(0), value
    if row == pivot:
        return dd(0)
    while done != pivot:
        s += step
        scale -= rescale_front(&front, stretch + s)
        scales[s], start = scale, stretch[s].start
        count = min(stretch[s + 1].start, pivot) - done if step > 0 else done - max(
            start - 1, pivot
        )
        run_segment(block, trial, &front, entries + (done - start), done, step, count)
        for _ in range(count):
            store_upto(basis_entry(side, done), entries[done - start].value, NODE_LANES)
            done += step
    cdef DoubleDouble top = two_sum(front.now.value, front.now.error)
    cdef vec bits = exponent_of(top.high), fraction = power_of_two(bits) / top.high
    for s in range(min(first, s), max(first, s) + 1):
        scale_factors(fraction, scales[s] - scale - bits, factors)
        for i in range(
            max(stretch[s].start, min(row, pivot + 1)), min(
                stretch[s + 1].start, max(row + 1, pivot)
            )
        ):
            value = load_upto(basis_entry(side, i), NODE_LANES) * factors[0] * factors[1]
            store_upto(basis_entry(side, i), value, NODE_LANES)
    return dd_quotient(two_sum(front.before.value, front.before.error), top)


cdef inline void sum_products(
    const BasisRow* basis_rows, Py_ssize_t start, Py_ssize_t stop, int node, vec* sums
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
            rising = load_upto(basis_rows[i].rising + node, NODE_LANES)
            falling = load_upto(basis_rows[i].falling + node, NODE_LANES)
            parts[0], parts[1] = fused(rising, rising, parts[0]), fused(falling, falling, parts[1])
            parts[2] = fused(rising, falling, parts[2])
        for kind in range(3):
            total = sums[kind] + parts[kind]
            lost[kind], sums[kind] = lost[kind] + sum_error(sums[kind], parts[kind], total), total
    for kind in range(3):
        sums[kind] += lost[kind]


cdef void sample_nodes(
    const Block* block, const Group* group, const Pair* members, int node, BasisRow* basis_rows,
    Sample* samples,
    vec* scales,
) noexcept nogil:
    """The nodes from this one on, as far as the lanes go."""
    cdef Py_ssize_t j, pivot, above = -1, below, count = group.stop - group.first
    cdef vec over_radius = splat(1 / group.radius), square
    cdef vec[3] sums
    cdef DoubleDouble entry
    cdef Trial trial
    trial.shift = two_sum(
        splat(group.centre), group.radius * load_upto(NODE_AT + node, NODE_LANES)
    )
    trial.renormalised = not suits_fast_form(block, group.centre, group.gap)
    trial.unit = splat(group.gap)
    for j in range(count):
        pivot, below = members[j].pivot_row, members[j + 1].pivot_row if j + 1 < count else block.n
        entry = dd_sum(diagonal_at(block, pivot), dd_negated(trial.shift))
        if pivot > 0:
            entry = dd_sum(entry, dd_product(
                coupling_at(block, pivot - 1),
                run_to_pivot(block, &trial, above + 1, pivot, basis_rows.rising + node, scales),
            ))
        entry = dd_sum(entry, dd_product(
            coupling_at(block, pivot),
            run_to_pivot(block, &trial, below - 1, pivot, basis_rows.falling + node, scales),
        ))
        store_upto(basis_rows[pivot].rising + node, splat(1), NODE_LANES)
        store_upto(basis_rows[pivot].falling + node, splat(0), NODE_LANES)
        store_upto(samples[j].diagonal + node, entry.high * over_radius, NODE_LANES)
        square = load_upto(basis_rows[above + 1].rising + node, NODE_LANES) * block.e[above]
        store_upto(samples[j].coupling + node, square * over_radius, NODE_LANES)
        above = pivot
    above = -1
    for j in range(count + 1):
        pivot = members[j].pivot_row if j < count else block.n - 1
        sum_products(basis_rows, above + 1, pivot + 1, node, sums)
        if j > 0:
            store_upto(samples[j - 1].square + node, square + sums[1], NODE_LANES)
        if j < count:
            store_upto(samples[j].overlap + node, sums[2], NODE_LANES)
        above, square = pivot, sums[0]


cdef int sample_basis(
    const Block* block, const Group* group, const Pair* members, BasisRow* basis_rows,
    Sample* samples,
    Arena* arena
) except -1 nogil:
    """Fill each row of the basis, and a sample for each of the group's members."""
    cdef vec* scales = take_vectors(arena, block.stretches)
    cdef Py_ssize_t i
    cdef int v
    for i in range(members.pivot_row):
        memset(basis_rows[i].falling, 0, NODES * sizeof(double))
    for i in range(members[group.stop - group.first - 1].pivot_row + 1, block.n):
        memset(basis_rows[i].rising, 0, NODES * sizeof(double))
    for v in range(NODES // NODE_LANES):
        sample_nodes(block, group, members, v * NODE_LANES, basis_rows, samples, scales)
    return 0
