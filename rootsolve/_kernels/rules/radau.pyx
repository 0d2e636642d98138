# The change to the last row of a Jacobi matrix that gives it one or two chosen eigenvalues (Golub,
# 1973). Its rule is then Radau's or Lobatto's.
#
# Let T be the matrix without its last row and column, and g(x) the last entry of (T - x)**-1. Then
# x is an eigenvalue of the whole matrix if its last entries satisfy d - e**2 g(x) = x. One node a
# keeps e. Two nodes a < b need e**2 = (b - a) / (g(a) - g(b)), which must be positive.

cdef struct Corner:
    Extended value  # g
    Extended uncertainty  # by how much a change of eps in the entries of T - x would move it
    bint finite


cdef inline Extended diagonal_entry(const Coefficients* matrix, Py_ssize_t row) noexcept nogil:
    return extended(matrix.d[row], matrix.d_low[row])


cdef inline Extended coupling_square(const Coefficients* matrix, Py_ssize_t row) noexcept nogil:
    return extended_square(extended(matrix.e[row], matrix.e_low[row]))


cdef Corner corner_at(const Coefficients* matrix, double x, const double* pivot) noexcept nogil:
    """g is the ratio of the last two leading minors, whose recurrence minds no zero among them.
    `pivot` is 1 / g in double-double, or zero if that is not known."""
    cdef Corner g
    g.value, g.uncertainty, g.finite = extended(0), extended(0), True
    if pivot[0] != 0:
        g.value = extended_quotient(extended(1), extended(pivot[0], pivot[1]))
        return g
    cdef Extended node = extended(x), minor = extended(1), before = extended(0)
    cdef Extended sensitivity = extended(0), square = extended(0), entry, own, coupled, size
    cdef Py_ssize_t i
    for i in range(matrix.n - 1):
        if i > 0:
            square = coupling_square(matrix, i - 1)
            if matrix.e[i - 1] == 0:  # only the last block counts
                minor = extended(1)
        entry = diagonal_entry(matrix, i)
        own = extended_product(extended_difference(entry, node), minor)
        coupled = extended_product(square, before)
        size = extended_sum(extended_magnitude(own), extended_magnitude(coupled))
        if matrix.d_low[i] != 0:  # such an entry was itself rounded
            size = extended_sum(size, extended_magnitude(extended_product(entry, minor)))
        sensitivity = extended_sum(
            extended_product(square, sensitivity), extended_product(size, extended_magnitude(minor))
        )
        before, minor = minor, extended_difference(own, coupled)
    g.finite = fraction_of(minor) != 0
    if g.finite:
        g.value = extended_quotient(before, minor)
        g.uncertainty = extended_quotient(
            extended_product(extended(EPS), sensitivity), extended_square(minor)
        )
    return g


cdef bint fix_one_node(const Coefficients* matrix, double a, const double* pivot) noexcept nogil:
    """Fails at a pole of g, and so near one that rounding the entries could have put it there."""
    cdef Py_ssize_t last = matrix.n - 1
    cdef Extended entry = extended(a), scale
    cdef Corner g
    if last > 0 and matrix.e[last - 1] != 0:
        g = corner_at(matrix, a, pivot)
        scale = extended_magnitude(g.value)
        if last > 1 and matrix.e[last - 2] != 0:  # a zero of g is harmless
            scale = extended_sum(
                scale, extended_quotient(extended(1), extended(fabs(matrix.e[last - 2])))
            )
        if not (g.finite and is_smaller(g.uncertainty, scale)):
            return False
        entry = extended_sum(entry, extended_product(coupling_square(matrix, last - 1), g.value))
    store_extended(entry, matrix.d + last, matrix.d_low + last)
    return True


cdef bint fix_two_nodes(
    const Coefficients* matrix, double a, double b, const double* pivots
) noexcept nogil:
    """Fails unless g(a) - g(b) is positive by more than its uncertainty."""
    cdef Py_ssize_t last = matrix.n - 1
    cdef Corner left = corner_at(matrix, a, pivots), right = corner_at(matrix, b, pivots + 2)
    if not (left.finite and right.finite):
        return False
    cdef Extended drop = extended_difference(left.value, right.value)
    cdef Extended uncertainty = extended_sum(left.uncertainty, right.uncertainty)
    if fraction_of(extended_difference(drop, uncertainty)) <= 0:
        return False
    # In this form the diagonal of a symmetric rule stays exactly zero.
    cdef Extended mixed = extended_difference(
        extended_product(extended(b), left.value), extended_product(extended(a), right.value)
    )
    store_extended(extended_quotient(mixed, drop), matrix.d + last, matrix.d_low + last)
    store_extended(
        extended_root(extended_quotient(extended_difference(extended(b), extended(a)), drop)),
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
