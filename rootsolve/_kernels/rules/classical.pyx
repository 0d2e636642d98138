# The Jacobi matrices of the classical weight functions, with entries in two doubles. Rounding them
# to one would cost a rule of a few hundred nodes its last three digits.
#
# The weight functions are (1 - x)**(p - 1) (1 + x)**(q - 1), x**(p - 1) exp(-x) and
# exp(-x**2 / (2 variance)). In p, q and s = p + q, which are positive, no factor below cancels as
# an exponent nears -1. Python passes p as alpha + offset, which two doubles hold exactly.

cdef struct Coefficients:  # of one matrix; e[k] couples rows k and k + 1
    Py_ssize_t n
    double* d
    double* e
    double* d_low
    double* e_low


cdef inline DoubleDouble exponent_plus(double alpha, double offset) noexcept nogil:
    return two_sum(splat(alpha), splat(offset))


cdef inline DoubleDouble raised_by(DoubleDouble x, vec whole) noexcept nogil:
    return dd_sum(x, DoubleDouble(whole, splat(0)))


cdef inline DoubleDouble times_whole(DoubleDouble x, vec whole) noexcept nogil:
    return dd_product(x, DoubleDouble(whole, splat(0)))


cdef Coefficients coefficients_in(double[:, ::1] table):
    """The four rows are d, e, d_low and e_low. The last entries of e and e_low are spare."""
    return Coefficients(table.shape[1], &table[0, 0], &table[1, 0], &table[2, 0], &table[3, 0])


cdef inline void store_coefficients(
    const Coefficients* out, Py_ssize_t row, DoubleDouble diagonal, DoubleDouble square
) noexcept nogil:
    """Write a vector of rows, given the squares of their couplings."""
    cdef DoubleDouble d = two_sum(diagonal.high, diagonal.low), e = dd_root(square)
    store_upto(out.d + row, d.high, out.n - row)
    store_upto(out.d_low + row, d.low, out.n - row)
    store_upto(out.e + row, e.high, out.n - row)
    store_upto(out.e_low + row, e.low, out.n - row)


cdef inline DoubleDouble jacobi_ratio(DoubleDouble s, vec k) noexcept nogil:
    """(k + s - 1) / (2 k + s - 1), which is 1 in the first row even where s = 1."""
    cdef mask first = less(k, splat(1))
    return dd_quotient(
        dd_choose(first, dd(1), raised_by(s, k - 1)),
        dd_choose(first, dd(1), raised_by(s, 2 * k - 1)),
    )


cdef inline DoubleDouble jacobi_pivots(DoubleDouble q, DoubleDouble s, vec k) noexcept nogil:
    """The pivots of T + 1 are 2 (k + q) (k + s - 1) / ((2 k + s) (2 k + s - 1))."""
    return dd_product(
        dd_quotient(times_whole(raised_by(q, k), splat(2)), raised_by(s, 2 * k)),
        jacobi_ratio(s, k),
    )


def jacobi_recurrence(double alpha, double beta, double offset, table):
    """d[k] = (q - p) (s - 2) / ((2 k + s) (2 k + s - 2)), and e[k]**2 is pivot k of T + 1 times
    2 (k + 1) (k + p) / ((2 k + s) (2 k + s + 1))."""
    cdef Coefficients out = coefficients_in(table)
    cdef DoubleDouble p = exponent_plus(alpha, offset), q = exponent_plus(beta, offset)
    cdef DoubleDouble s = dd_sum(p, q), skew = exponent_plus(beta, -alpha)
    cdef DoubleDouble excess = raised_by(exponent_plus(alpha, beta), splat(2 * offset - 2))
    cdef DoubleDouble middle, share, rest
    cdef Py_ssize_t v
    cdef mask first
    cdef vec k
    with nogil:
        for v in range(vectors_for(out.n)):
            k = lane_numbers() + <double>(v * LANES)
            first, middle = less(k, splat(1)), raised_by(s, 2 * k)
            share = dd_quotient(
                dd_choose(first, dd(1), excess),
                dd_choose(first, dd(1), raised_by(s, 2 * k - 2)),
            )
            rest = dd_quotient(
                times_whole(raised_by(p, k), 2 * k + 2),
                dd_product(middle, raised_by(s, 2 * k + 1)),
            )
            store_coefficients(
                &out, v * LANES, dd_product(dd_quotient(skew, middle), share),
                dd_product(jacobi_pivots(q, s, k), rest),
            )


def jacobi_pivot(double alpha, double beta, double offset, Py_ssize_t row):
    """Return that pivot of T + 1 in two doubles."""
    cdef DoubleDouble q = exponent_plus(beta, offset)
    cdef DoubleDouble pivot = jacobi_pivots(q, dd_sum(exponent_plus(alpha, offset), q), splat(row))
    return lane(pivot.high, 0), lane(pivot.low, 0)


def laguerre_recurrence(double alpha, table):
    """d[k] = 2 k + p and e[k]**2 = (k + 1) (k + p)."""
    cdef Coefficients out = coefficients_in(table)
    cdef DoubleDouble p = exponent_plus(alpha, 1)
    cdef Py_ssize_t v
    cdef vec k
    with nogil:
        for v in range(vectors_for(out.n)):
            k = lane_numbers() + <double>(v * LANES)
            store_coefficients(
                &out, v * LANES, raised_by(p, 2 * k), times_whole(raised_by(p, k), k + 1)
            )


def laguerre_pivot(double alpha, Py_ssize_t row):
    """Return that pivot of T, which is row + p, in two doubles."""
    cdef DoubleDouble pivot = exponent_plus(alpha, row + 1)
    return lane(pivot.high, 0), lane(pivot.low, 0)


def hermite_recurrence(double variance, table):
    """d[k] = 0 and e[k]**2 = (k + 1) variance."""
    cdef Coefficients out = coefficients_in(table)
    cdef Py_ssize_t v
    cdef vec k
    with nogil:
        for v in range(vectors_for(out.n)):
            k = lane_numbers() + <double>(v * LANES)
            store_coefficients(&out, v * LANES, dd(0), times_whole(dd(variance), k + 1))
