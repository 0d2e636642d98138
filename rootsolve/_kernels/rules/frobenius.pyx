# The zero next to an end where the weight function is nearly singular, from the Frobenius series.
#
# As q tends to 0 that zero tends to the end, and Taylor steps towards it would lose its digits. In
# the distance z from `low`, y is a hypergeometric series with y(0) = 1, whose terms have the ratio
#
#     (j - m) (j + m + s - 1) z / ((j + 1) (j + q) width),   or (j - m) z / ((j + 1) (j + q))
#
# for Laguerre. The weight is W (m + q) lambda / (m q sigma y'**2), where W is Radau's at that end.

cdef extern from *:
    const double NEARLY_SINGULAR "0.5"  # below this q, the zero is within 1.25 of Newton's guess
    const double FROBENIUS_TOLERANCE "0x1p-80"


cdef inline bint is_nearly_singular(const WeightFunction* w, int direction) noexcept nogil:
    """At the end that lies in that direction."""
    if direction > 0:
        return w.family == JACOBI and rounded(w.p) < NEARLY_SINGULAR
    return w.family != HERMITE and rounded(w.q) < NEARLY_SINGULAR


cdef int outermost_zero(
    const Equation* equation, int direction, DoubleDouble* distance, DoubleDouble* log_weight
) except -1 nogil:
    """Its distance from the end in that direction, and its weight. The degree is at least 2."""
    cdef WeightFunction w = equation.function
    if direction > 0:
        w = reflected(w)
    cdef Py_ssize_t m = equation.degree
    cdef double width = w.high - w.low if w.family == JACOBI else 1
    cdef DoubleDouble rate = falling_rate(equation, m - 1), ratio, slope
    cdef double reach = 2 * rounded(w.q) / (m * rounded(rate))  # twice Newton's step, in widths
    cdef Series y
    cdef int j
    y.c[0] = dd(1)
    for j in range(MOST_TERMS - 1):
        ratio = dd_quotient(
            dd_times(dd_times(falling_rate(equation, j + m - 1), splat(j - m)), splat(reach)),
            dd_times(dd_plus(w.q, splat(j)), splat(j + 1)),
        )
        y.c[j + 1], y.length = dd_product(y.c[j], ratio), j + 2
        if fabs(rounded(y.c[j + 1])) < FROBENIUS_TOLERANCE:
            break
    y.leading = y.length

    cdef DoubleDouble t = polished_zero(&y, falling_zero(&y, 1, 0.5), &slope)
    value_and_slope(&y, rounded(t), &slope)
    distance[0] = dd_times(t, splat(reach * width))
    # sigma y'**2 times q, in an order that stays in range
    cdef DoubleDouble size = dd_product(dd_product(t, dd_product(slope, slope)), w.q)
    size = dd_quotient(size, dd(reach))
    if w.family == JACOBI:
        size = dd_product(size, dd_plus(dd_times(t, splat(-reach)), splat(1)))
    log_weight[0] = dd_sum(
        log_radau_weight(&w, m), dd_log(dd_quotient(dd_product(dd_plus(w.q, splat(m)), rate), size))
    )
    return 0
