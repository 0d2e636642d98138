# Splitting at negligible couplings, and exact scaling of each block into [1/2, 1).

cdef extern from *:
    const double EIGENVALUE_ERROR "(8 * DBL_EPSILON)"  # relative to the norm, at worst

cdef struct Scaled:
    double* d
    double* e  # e[i] couples rows i and i + 1; it is zero at the end of every block
    int* exponents  # row i of the matrix is 2**exponents[i] times row i here


cdef inline bint splits(double above, double coupling, double below) noexcept nogil:
    """Whether dropping the coupling is a small relative change for both of its neighbours."""
    above, coupling, below = fabs(above), fabs(coupling), fabs(below)
    if coupling > EPS * max(above, below):
        return False
    return coupling / (0.5 * EPS) <= sqrt(above) * sqrt(below)


cdef void scale_blocks(
    const double* d, const double* e, Py_ssize_t n, Scaled out
) noexcept nogil:
    cdef Py_ssize_t start = 0, stop, i
    cdef double largest = 0, coarse, fine
    cdef int exponent
    for stop in range(1, n + 1):
        largest = max(largest, fabs(d[stop - 1]))
        if stop < n and not splits(d[stop - 1], e[stop - 1], d[stop]):
            largest = max(largest, fabs(e[stop - 1]))
            continue
        frexp(largest, &exponent)
        # Two factors, since 2**-exponent itself can overflow.
        coarse, fine = ldexp(1, -(exponent // 2)), ldexp(1, exponent // 2 - exponent)
        for i in range(start, stop):
            out.d[i] = d[i] * coarse * fine
            out.e[i] = e[i] * coarse * fine if i + 1 < stop else 0
            out.exponents[i] = exponent
        start, largest = stop, 0


cdef inline double two_to(int exponent) noexcept nogil:
    """Within the normal range."""
    cdef uint64_t bits = <uint64_t>(1023 + exponent) << 52
    cdef double power
    memcpy(&power, &bits, sizeof(double))
    return power


cdef inline double unscale(double value, int exponent) noexcept nogil:
    """value * 2**exponent. What overflows by no more than its own error is the largest double."""
    cdef bint moderate = -1000 < exponent < 1000
    cdef double result = value * two_to(exponent) if moderate else ldexp(value, exponent)
    if not isfinite(result) and isfinite(ldexp(value * (1 - EIGENVALUE_ERROR), exponent)):
        return copysign(LARGEST, value)
    return result


def scaled_blocks(const double[::1] d, const double[::1] e):
    """Return d, e (padded with a zero) and the exponent of each row, after split and scaling."""
    cdef Py_ssize_t n = d.shape[0]
    result = np.empty(n), np.empty(n), np.empty(n, np.intc)
    cdef double[::1] new_d = result[0], new_e = result[1]
    cdef int[::1] exponents = result[2]
    cdef const double* couplings = &e[0] if n > 1 else NULL
    with nogil:
        scale_blocks(&d[0], couplings, n, Scaled(&new_d[0], &new_e[0], &exponents[0]))
    return result


def unscale_values(double[::1] values, const int[:] exponents):
    """Multiply by 2**exponents in place. What overflows becomes infinite."""
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        values[i] = unscale(values[i], exponents[i])
