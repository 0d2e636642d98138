# The even-odd reduction of a centrosymmetric matrix (Cantoni and Butler): one that reads the same
# backwards falls into two halves, which give its odd and its even vectors.
#
# With m = n // 2, both halves begin with the rows 0 .. m - 1. For an even n, the last diagonal
# entry loses or gains the middle coupling. For an odd n, the even half has the middle row too, with
# sqrt(2) times its coupling. The odd half comes first in the tables, and the spectra interlace.

cdef enum:
    HALVED_BITS = 1020  # the halves are scaled to this, so that its sums cannot overflow

cdef struct Input:  # the caller's arrays, with n - 1 couplings per matrix; the last four or NULL
    const double* d
    const double* e
    const double* d_low
    const double* e_low
    const double* factors
    const double* factor_exponents


cdef inline bint is_palindrome(
    const double* high, const double* low, Py_ssize_t n, bint signs
) noexcept nogil:
    """With `signs`, the numbers may differ in those."""
    cdef Py_ssize_t i, j
    cdef double sign
    for i in range(n >> 1):
        j = n - 1 - i
        sign = -1 if signs and high[i] != high[j] else 1
        if high[i] != sign * high[j]:
            return False
        if low != NULL and fabs(low[i] - sign * low[j]) > SAME_LOWS * fabs(high[i]):
            return False
    return True


cdef bint is_centrosymmetric(const Input* matrix, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    if n == 1 or matrix.factor_exponents != NULL or not (
        is_palindrome(matrix.e, matrix.e_low, n - 1, True)
        and is_palindrome(matrix.d, matrix.d_low, n, False)
        and (matrix.factors == NULL or is_palindrome(matrix.factors, NULL, n, False))
    ):
        return False
    for i in range(n >> 1):
        if matrix.e[i] == 0:
            return False
    return True


cdef void copy_half(
    const Input* matrix, const Block* whole, Py_ssize_t start, Py_ssize_t rows, int exponent
) noexcept nogil:
    """The first rows of the matrix over 2**exponent. Without low parts in the matrix, only
    the last stretch gets any: a long table then takes no memory."""
    cdef double first = ldexp(1, -(exponent // 3)), last = ldexp(1, 2 * (exponent // 3) - exponent)
    cdef Py_ssize_t i, first_low = 0 if matrix.e_low != NULL else max(rows - STRETCH - 4, 0)
    for i in range(rows):
        whole.d[start + i] = matrix.d[i] * first * first * last
        whole.e[start + i] = matrix.e[i] * first * first * last
    for i in range(first_low, rows):
        whole.d_low[start + i] = whole.e_low[start + i] = 0
        if matrix.d_low != NULL:
            whole.d_low[start + i] = matrix.d_low[i] * first * first * last
        if matrix.e_low != NULL:
            whole.e_low[start + i] = matrix.e_low[i] * first * first * last


cdef inline DoubleDouble table_entry(
    const double* high, const double* low, Py_ssize_t i
) noexcept nogil:
    return DoubleDouble(splat(high[i]), splat(low[i]))


cdef inline void set_table_entry(
    double* high, double* low, Py_ssize_t i, DoubleDouble x
) noexcept nogil:
    high[i], low[i] = lane(x.high, 0), lane(x.low, 0)


cdef int reduce_even_odd(const Input* matrix, const Block* whole, Py_ssize_t n) noexcept nogil:
    """Write the halves to tables that start at the matrix. They are 2**-result times the true."""
    cdef Py_ssize_t i, last, m = n >> 1
    cdef DoubleDouble coupling
    cdef double sign = copysign(1, matrix.e[m - 1])
    cdef int exponent
    frexp(max(largest_entry(matrix.d, matrix.e, m), fabs(matrix.d[m])), &exponent)
    exponent -= HALVED_BITS
    copy_half(matrix, whole, 0, m, exponent)
    copy_half(matrix, whole, m, n - m, exponent)
    coupling = table_entry(whole.e, whole.e_low, m - 1)
    if n & 1:
        coupling = dd_product(coupling, dd_root(DoubleDouble(splat(2), splat(0))))
        set_table_entry(whole.e, whole.e_low, n - 2, coupling)
        sign *= copysign(1, matrix.e[m])
    else:
        coupling = DoubleDouble(-sign * coupling.high, -sign * coupling.low)
        for i in range(1, 3):
            last = i * m - 1
            set_table_entry(
                whole.d, whole.d_low, last, dd_sum(
                    table_entry(whole.d, whole.d_low, last), coupling
                )
            )
            coupling = dd_negated(coupling)
    whole.e[m - 1] = whole.e[n - 1] = 0
    whole.e_low[m - 1] = whole.e_low[n - 1] = (whole.e_low - 1)[0] = 0
    whole.mirror[m - 1] = sign
    for i in range(m - 2, -1, -1):
        if matrix.e[i] != matrix.e[n - 2 - i]:
            sign = -sign
        whole.mirror[i] = sign
    return exponent
