# The fixed nodes of a classical rule and its two outermost nodes on each side, in O(n) each.
#
# They may lie outside the interval or next to a singular end, where Taylor steps do not reach. So
# they come from the three-term recurrence of the matrix that radau.pyx has changed, one in each
# lane: a free node by Newton's method, and each weight from the Christoffel function,
#
#     mass / weight = sum over k < n of y[k]**2 / (e[0]**2 ... e[k - 1]**2).

cdef enum:
    OUTER_NODES = 2  # on each side
    MOST_OUTER_STEPS = 30

cdef extern from *:
    const double OUTER_TOLERANCE "0x1p-32"  # of a Newton step, which leaves about its square

cdef struct LeadingRows:  # the recurrence at a point in each lane, up to the last row, m
    DoubleDouble value, before, slope, slope_before  # y[m], y[m - 1] and y', over 2**bits
    DoubleDouble total  # the sum over k < m, times the norm, over 4**bits
    vec bits
    vec above  # how many zeros of y[m] lie above the point
    Extended norm  # e[0]**2 ... e[m - 2]**2

cdef struct Evaluated:  # the characteristic polynomial at one point
    Extended value, slope
    Extended weight  # for unit mass, if the point is a node

cdef struct Node:  # a fixed node or an outer one
    DoubleDouble x
    Extended weight
    Py_ssize_t index
    bint settled


cdef int recur_to_last_row(
    const Coefficients* matrix, DoubleDouble x, LeadingRows* out
) except -1 nogil:
    """Each row scales y below 1/4, since a point may be as large as any double."""
    cdef DoubleDouble value = dd(0.25), before = dd(0), slope = dd(0), slope_before = dd(0)
    cdef DoubleDouble total = dd(0), square = dd(0), shifted, following, rising
    cdef vec bits = splat(2), tally = splat(0), more, factor
    cdef Extended norm = extended(1)
    cdef Py_ssize_t k
    for k in range(matrix.n - 1):
        check_signals_at(k)
        if k > 0:
            square = DoubleDouble(splat(matrix.e[k - 1]), splat(matrix.e_low[k - 1]))
            square = compensated_product(square, square)
            norm = normalised(dd_product(norm.fraction, square), norm.bits)
        shifted = dd_difference(x, DoubleDouble(splat(matrix.d[k]), splat(matrix.d_low[k])))
        total = compensated_fused(total, square, compensated_product(value, value))
        following = dd_difference(
            compensated_product(shifted, value), compensated_product(square, before)
        )
        rising = dd_difference(
            compensated_fused(shifted, slope, value), compensated_product(square, slope_before)
        )
        tally = tally_flip(tally, value.high, following.high)

        more = exponent_of(larger(magnitude(following.high), magnitude(value.high)))
        bits, factor = bits + (more + 3), power_of_two(-more) / 8
        before, value = dd_scaled(value, factor), dd_scaled(following, factor)
        slope_before, slope = dd_scaled(slope, factor), dd_scaled(rising, factor)
        total = dd_scaled(dd_scaled(total, factor), factor)
    out.value, out.before, out.slope, out.slope_before = value, before, slope, slope_before
    out.total, out.bits, out.above, out.norm = total, bits, tally_of(tally), norm
    return 0


cdef inline Extended extended_lane(DoubleDouble x, int i) noexcept nogil:
    return extended_of(renormalised(dd_lane(x, i)))


cdef Evaluated last_row(
    const Coefficients* matrix, const LeadingRows* rows, DoubleDouble x, int i
) noexcept nogil:
    """Finish lane i. The changed entries may be of any size, so this needs the extended range."""
    cdef Py_ssize_t m = matrix.n - 1
    cdef Extended shifted = extended_difference(extended_lane(x, i), diagonal_entry(matrix, m))
    cdef Extended square = coupling_square(matrix, m - 1), value = extended_lane(rows.value, i)
    cdef Extended coupled = extended_product(square, extended_lane(rows.before, i))
    cdef Evaluated found
    found.value = extended_difference(extended_product(shifted, value), coupled)
    found.slope = extended_difference(
        extended_sum(extended_product(shifted, extended_lane(rows.slope, i)), value),
        extended_product(square, extended_lane(rows.slope_before, i)),
    )
    if is_smaller(square, extended_square(shifted)):
        # y[m] may have cancelled, but at a node it follows from y[m - 1].
        value = extended_quotient(coupled, shifted)
    found.weight = extended_quotient(
        rows.norm,
        extended_sum(
            extended_lane(rows.total, i), extended_quotient(extended_square(value), square)
        ),
    )
    found.weight.bits -= 2 * <int64_t>lane(rows.bits, i)
    return found


cdef void newton_step(
    Node* node, const Evaluated* found, const Node* fixed, Py_ssize_t count
) noexcept nogil:
    """With the fixed nodes divided out (Maehly, 1954), since one may be very near."""
    cdef Extended slope = found.slope, change = extended_difference(found.weight, node.weight)
    cdef DoubleDouble step = dd(0)
    cdef Py_ssize_t j
    if fraction_of(found.value) != 0:
        for j in range(count):
            slope = extended_difference(
                slope,
                extended_quotient(
                    found.value, extended_difference(extended_of(node.x), extended_of(fixed[j].x))
                ),
            )
        step = in_units_of(extended_quotient(found.value, slope), 0)
    node.x, node.weight = dd_difference(node.x, step), found.weight
    node.settled = (
        is_smaller(change, extended_product(extended(OUTER_TOLERANCE), found.weight))
        and fabs(rounded(step)) <= OUTER_TOLERANCE * fabs(rounded(node.x))
    )


cdef int iterate(
    const Coefficients* matrix, Node* nodes, Py_ssize_t size, const Node* fixed,
    Py_ssize_t count,
) except -1 nogil:
    """Settle up to LANES free nodes."""
    cdef DoubleDouble x = nodes[0].x
    cdef LeadingRows rows
    cdef Evaluated found
    cdef bint settled
    cdef int _, i
    for _ in range(MOST_OUTER_STEPS):
        for i in range(size):
            dd_set_lane(&x, i, nodes[i].x)
        recur_to_last_row(matrix, x, &rows)
        settled = True
        for i in range(size):
            if not nodes[i].settled:
                found = last_row(matrix, &rows, x, i)
                newton_step(nodes + i, &found, fixed, count)
                settled = settled and nodes[i].settled
        if settled:
            return 0
    return not_converged("Newton's method for an outer node")


cdef int write_fixed_and_outer(
    const Coefficients* matrix, const Rule* rule, const double* given, Py_ssize_t count,
    const double* estimates,
) except -1 nogil:
    """`estimates` are those of the outer nodes, or of all nodes if there are no others."""
    cdef DoubleDouble mass = log_mass(&rule.function), x = dd(0)
    if matrix.n == 1:
        write_node(rule, 0, given[0], mass)
        return 0

    cdef Node fixed[2]
    cdef LeadingRows rows
    cdef Py_ssize_t j, index, size = 0, outer = min(matrix.n, 2 * OUTER_NODES)
    for j in range(count):
        fixed[j].x = two_sum(splat(given[j]), splat(-rule.origin))
        dd_set_lane(&x, j, fixed[j].x)
    recur_to_last_row(matrix, x, &rows)
    for j in range(count):
        fixed[j].index = matrix.n - 1 - <Py_ssize_t>lane(rows.above, j)
        fixed[j].weight = last_row(matrix, &rows, x, j).weight
        write_node(rule, fixed[j].index, given[j], dd_sum(mass, extended_log(fixed[j].weight)))

    cdef Node others[2 * OUTER_NODES]
    for j in range(outer):
        index = j if j < OUTER_NODES else matrix.n - outer + j
        if index == fixed[0].index or index == fixed[count - 1].index:
            continue
        others[size].x, others[size].weight = dd(estimates[j]), extended(0)
        if estimates[j] == rounded(fixed[0].x) or estimates[j] == rounded(fixed[count - 1].x):
            others[size].x = dd_plus(others[size].x, splat(EPS * estimates[j]))
        others[size].index, others[size].settled = index, False
        size += 1
    for j in range(vectors_for(size)):
        iterate(matrix, others + j * LANES, min(size - j * LANES, LANES), fixed, count)
    for j in range(size):
        write_node(
            rule, others[j].index, lane(nodes_at(rule, others[j].x), 0),
            dd_sum(mass, extended_log(others[j].weight)),
        )
    return 0
