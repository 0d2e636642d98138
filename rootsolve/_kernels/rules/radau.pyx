# The change to the last row of a Jacobi matrix that gives it one or two chosen eigenvalues (Golub,
# 1973). Its rule is then Radau's or Lobatto's.
#
# Let T be the matrix without its last row and column, and g(x) the last entry of (T - x)**-1. Then
# x is an eigenvalue of the whole matrix if its last entries satisfy d - e**2 g(x) = x. One node a
# keeps e. Two nodes a < b need e**2 = (b - a) / (g(a) - g(b)), which must be positive.

cdef struct Corner:
    Extended value  # g
    Extended doubt  # by how much a change of eps in the entries of T - x would move it
    bint finite


cdef inline double leading(Extended x) noexcept nogil:
    return lane(x.fraction.high, 0)


cdef inline Extended wide_size(Extended x) noexcept nogil:
    if leading(x) < 0:
        x.fraction = dd_negated(x.fraction)
    return x


cdef inline DoubleDouble in_units_of(Extended x, int64_t bits) noexcept nogil:
    cdef vec factor = power_of_two(splat(x.bits - bits))
    return DoubleDouble(x.fraction.high * factor, x.fraction.low * factor)


cdef Extended wide_plus(Extended a, Extended b) noexcept nogil:
    if leading(a) == 0 or leading(b) == 0:  # the exponent of a zero means nothing
        return a if leading(b) == 0 else b
    cdef int64_t bits = max(a.bits, b.bits)
    return normalised(dd_sum(in_units_of(a, bits), in_units_of(b, bits)), bits)


cdef inline Extended wide_minus(Extended a, Extended b) noexcept nogil:
    b.fraction = dd_negated(b.fraction)
    return wide_plus(a, b)


cdef inline Extended coupling_square(const Coefficients* matrix, Py_ssize_t row) noexcept nogil:
    cdef Extended coupling = extended(matrix.e[row], matrix.e_low[row])
    return extended_product(coupling, coupling)


cdef Corner corner_at(const Coefficients* matrix, double x, const double* pivot) noexcept nogil:
    """g is the ratio of the last two leading minors, whose recurrence minds no zero among them.
    `pivot` is 1 / g in two doubles, or zero if that is not known."""
    cdef Corner g
    g.value, g.doubt, g.finite = extended(0), extended(0), True
    if pivot[0] != 0:
        g.value = extended_quotient(extended(1), extended(pivot[0], pivot[1]))
        return g
    cdef Extended node = extended(x), minor = extended(1), before = extended(0), moved = extended(0), square = extended(0)
    cdef Extended entry, own, coupled, size
    cdef Py_ssize_t i
    for i in range(matrix.n - 1):
        if i and matrix.e[i - 1] == 0:  # only the last block counts
            minor = extended(1)
        if i:
            square = coupling_square(matrix, i - 1)
        entry = extended(matrix.d[i], matrix.d_low[i])
        own, coupled = extended_product(wide_minus(entry, node), minor), extended_product(square, before)
        size = wide_plus(wide_size(own), wide_size(coupled))
        if matrix.d_low[i] != 0:  # such an entry was itself rounded
            size = wide_plus(size, wide_size(extended_product(entry, minor)))
        moved = wide_plus(extended_product(square, moved), extended_product(size, wide_size(minor)))
        before, minor = minor, wide_minus(own, coupled)
    g.finite = leading(minor) != 0
    if g.finite:
        g.value = extended_quotient(before, minor)
        g.doubt = extended_quotient(extended_product(extended(EPS), moved), extended_product(minor, minor))
    return g


cdef bint fix_one_node(const Coefficients* matrix, double a, const double* pivot) noexcept nogil:
    """Fails at a pole of g, and so near one that rounding the entries could have put it there."""
    cdef Py_ssize_t last = matrix.n - 1
    cdef Extended entry = extended(a), scale
    cdef Corner g
    if last and matrix.e[last - 1] != 0:
        g = corner_at(matrix, a, pivot)
        scale = wide_size(g.value)
        if last > 1 and matrix.e[last - 2] != 0:  # a zero of g is harmless
            scale = wide_plus(scale, extended_quotient(extended(1), extended(fabs(matrix.e[last - 2]))))
        if not g.finite or leading(wide_minus(scale, g.doubt)) <= 0:
            return False
        entry = wide_plus(entry, extended_product(coupling_square(matrix, last - 1), g.value))
    store_extended(entry, matrix.d + last, matrix.d_low + last)
    return True


cdef bint fix_two_nodes(
    const Coefficients* matrix, double a, double b, const double* pivots
) noexcept nogil:
    """Fails unless g(a) - g(b) is positive beyond doubt."""
    cdef Py_ssize_t last = matrix.n - 1
    cdef Corner left = corner_at(matrix, a, pivots), right = corner_at(matrix, b, pivots + 2)
    cdef Extended drop = wide_minus(left.value, right.value), doubt = wide_plus(left.doubt, right.doubt)
    if not (left.finite and right.finite) or leading(wide_minus(drop, doubt)) <= 0:
        return False
    # In this form the diagonal of a symmetric rule stays exactly zero.
    cdef Extended mixed = wide_minus(
        extended_product(extended(b), left.value), extended_product(extended(a), right.value)
    )
    store_extended(extended_quotient(mixed, drop), matrix.d + last, matrix.d_low + last)
    store_extended(
        extended_root(extended_quotient(wide_minus(extended(b), extended(a)), drop)),
        matrix.e + last - 1, matrix.e_low + last - 1,
    )
    return True


def fix_nodes(
    Py_ssize_t first, Py_ssize_t stop, const double[:, ::1] fixed, const double[:, ::1] pivots,
    diagonals, couplings, diagonal_lows, coupling_lows,
):
    """Change matrices first .. stop - 1 of a stack in place, each for its ascending row of `fixed`.
    Returns the first that has no such rule, or -1.

    Row j of `pivots` is, for node j of every matrix, as `corner_at` takes it.
    """
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Doubles d_low = Doubles(diagonal_lows), e_low = Doubles(coupling_lows)
    cdef Py_ssize_t m, n = d.size // fixed.shape[0], failed = -1
    cdef Coefficients matrix
    cdef bint exists
    with nogil:
        for m in range(first, stop):
            matrix = Coefficients(
                n, d.data + m * n, e.data + m * (n - 1), d_low.data + m * n,
                e_low.data + m * (n - 1),
            )
            if fixed.shape[1] == 1:
                exists = fix_one_node(&matrix, fixed[m, 0], &pivots[0, 0])
            else:
                exists = fix_two_nodes(&matrix, fixed[m, 0], fixed[m, 1], &pivots[0, 0])
            if not exists:
                failed = m
                break
    return failed
