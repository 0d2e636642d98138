# The three-term recurrence of the classical monic polynomials, in double-double:
#
#     y[k + 1] = (x - d[k]) y[k] - e[k - 1]**2 y[k - 1].
#
# d and e are the Jacobi matrix T. Rounding them to doubles would cost a rule of a few hundred
# nodes its last three digits.

cdef struct Coefficients:  # of one matrix; e[k] couples rows k and k + 1
    Py_ssize_t n
    double* d
    double* e
    double* d_low
    double* e_low

cdef struct Rows:  # one in each lane
    DoubleDouble diagonal, square  # d[k] and e[k]**2


cdef Coefficients coefficients_in(double[:, ::1] table):
    """The four rows are d, e, d_low and e_low. The last entries of e and e_low are spare."""
    return Coefficients(table.shape[1], &table[0, 0], &table[1, 0], &table[2, 0], &table[3, 0])


cdef inline DoubleDouble beyond_first(DoubleDouble x, vec k) noexcept nogil:
    """x, but 1 in row 0, where it cancels from a quotient and may vanish."""
    return dd_choose(less(k, splat(1)), dd(1), x)


cdef inline DoubleDouble raised(DoubleDouble x, vec whole) noexcept nogil:
    """The sum of two numbers that are not negative, which needs no renormalisation."""
    cdef DoubleDouble total = two_sum(x.high, whole)
    return DoubleDouble(total.high, total.low + x.low)


cdef inline DoubleDouble jacobi_pivots(DoubleDouble q, DoubleDouble s, vec k) noexcept nogil:
    """On [0, 1], the pivots of T are (k + q) (k + s - 1) / ((2 k + s) (2 k + s - 1))."""
    return dd_quotient(
        compensated_product(raised(q, k), beyond_first(raised(s, k - 1), k)),
        compensated_product(raised(s, 2 * k), beyond_first(raised(s, 2 * k - 1), k)),
    )


cdef inline DoubleDouble jacobi_updates(DoubleDouble p, DoubleDouble s, vec k) noexcept nogil:
    """e[k]**2 over pivot k, which is (k + 1) (k + p) / ((2 k + s) (2 k + s + 1)) on [0, 1]."""
    return dd_quotient(
        dd_times(raised(p, k), k + 1), compensated_product(raised(s, 2 * k), raised(s, 2 * k + 1))
    )


cdef inline Rows jacobi_rows(const WeightFunction* w, vec k) noexcept nogil:
    """0 must be the midpoint or an end. Either way d has full relative accuracy: on [-1, 1] it is
    (q - p) (s - 2) / ((2 k + s) (2 k + s - 2)), and on [0, 1] a pivot plus an update."""
    cdef DoubleDouble p = w.p, q = w.q, s = dd_sum(p, q), pivots, excess, before
    cdef double width = w.high - w.low
    cdef Rows rows
    if w.high == 0:
        p, q = q, p
    pivots = jacobi_pivots(q, s, k)
    rows.square = compensated_product(pivots, jacobi_updates(p, s, k))
    rows.square = dd_scaled(rows.square, splat(width * width))
    if w.low == -w.high:
        excess = dd_sum(dd_plus(p, splat(-1)), dd_plus(q, splat(-1)))
        rows.diagonal = dd_quotient(
            compensated_product(dd_scaled(skew_of(w), splat(w.high)), beyond_first(excess, k)),
            compensated_product(raised(s, 2 * k), beyond_first(raised(s, 2 * k - 2), k)),
        )
    else:
        before = dd_choose(less(k, splat(1)), dd(0), jacobi_updates(p, s, k - 1))
        rows.diagonal = dd_scaled(compensated_sum(pivots, before), splat(w.low + w.high))
    return rows


cdef inline Rows rows_from(const WeightFunction* w, Py_ssize_t first) noexcept nogil:
    cdef vec k = lane_numbers() + <double>first
    cdef Rows rows
    if w.family == JACOBI:
        rows = jacobi_rows(w, k)
    elif w.family == LAGUERRE:
        rows.diagonal, rows.square = raised(w.q, 2 * k), dd_times(raised(w.q, k), k + 1)
    else:
        rows.diagonal, rows.square = dd(0), dd_times(dd(w.variance), k + 1)
    return rows


def classical_matrix(function, double origin, table):
    """Write T - origin as the rows d, e, d_low and e_low."""
    cdef WeightFunction w = moved(read_weight_function(function), origin)
    cdef Coefficients out = coefficients_in(table)
    cdef DoubleDouble d, e
    cdef Py_ssize_t v, row
    cdef Rows rows
    with nogil:
        for v in range(vectors_for(out.n)):
            row = v * LANES
            rows = rows_from(&w, row)
            d, e = renormalised(rows.diagonal), dd_root(rows.square)
            store_upto(out.d + row, d.high, out.n - row)
            store_upto(out.d_low + row, d.low, out.n - row)
            store_upto(out.e + row, e.high, out.n - row)
            store_upto(out.e_low + row, e.low, out.n - row)


def classical_pivot(function, double node, Py_ssize_t row):
    """Return that pivot of T - node in double-double, if the node is an end of the interval, and
    else zeros. Where the weight function is nearly singular, the recurrence for it is unstable."""
    cdef WeightFunction w = read_weight_function(function)
    cdef DoubleDouble s = dd_sum(w.p, w.q), pivot = dd(0)
    if w.family == LAGUERRE and node == w.low:
        pivot = dd_plus(w.q, splat(row))
    elif node == w.low:
        pivot = dd_times(jacobi_pivots(w.q, s, splat(row)), splat(w.high - w.low))
    elif node == w.high:
        pivot = dd_times(jacobi_pivots(w.p, s, splat(row)), splat(w.low - w.high))
    return lane(pivot.high, 0), lane(pivot.low, 0)
