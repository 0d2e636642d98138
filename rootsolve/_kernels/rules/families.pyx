# The classical weight functions, and the integrals of them that have closed forms.
#
#     Jacobi     (high - x)**(p - 1) (x - low)**(q - 1), times a constant
#     Laguerre   x**(q - 1) exp(-x)
#     Hermite    exp(-x**2 / (2 variance))
#
# In p, q and s = p + q, which are positive, no formula cancels as an exponent nears -1. Each w
# satisfies Pearson's equation (sigma w)' = tau w, where tau is linear, and sigma is the product of
# the distances from the finite ends of the interval.

cdef enum Family:
    JACOBI, LAGUERRE, HERMITE

cdef struct WeightFunction:
    Family family
    double low, high
    DoubleDouble p, q
    double factor, variance

cdef struct Linear:
    DoubleDouble constant, slope


cdef WeightFunction read_weight_function(fields) except *:
    """From the tuple that _classical.py defines."""
    cdef WeightFunction w
    cdef double p, p_rest, q, q_rest
    w.low, w.high, p, p_rest, q, q_rest, w.factor, w.variance = <tuple>fields
    w.p, w.q = two_sum(splat(p), splat(p_rest)), two_sum(splat(q), splat(q_rest))
    if isfinite(w.high):
        w.family = JACOBI
    elif isfinite(w.low):
        w.family = LAGUERRE
    else:
        w.family = HERMITE
    return w


cdef inline WeightFunction moved(WeightFunction w, double origin) noexcept nogil:
    """As a function of x - origin. Only Jacobi's may move."""
    w.low -= origin
    w.high -= origin
    return w


cdef inline WeightFunction reflected(WeightFunction w) noexcept nogil:
    """Jacobi's, as a function of -x."""
    w.low, w.high, w.p, w.q = -w.high, -w.low, w.q, w.p
    return w


cdef inline DoubleDouble skew_of(const WeightFunction* w) noexcept nogil:
    """q - p, to full relative accuracy."""
    return dd_sum(two_sum(w.q.high, -w.p.high), two_sum(w.q.low, -w.p.low))


cdef inline bint is_symmetric(const WeightFunction* w) noexcept nogil:
    return w.family == HERMITE or (w.family == JACOBI and rounded(skew_of(w)) == 0)


cdef inline double midpoint(const WeightFunction* w) noexcept nogil:
    """Of Jacobi's interval, and else 0."""
    if w.family == JACOBI:
        return (w.low + w.high) / 2
    return 0


cdef inline DoubleDouble above_low(const WeightFunction* w, DoubleDouble x) noexcept nogil:
    return dd_plus(x, splat(-w.low))


cdef inline DoubleDouble below_high(const WeightFunction* w, DoubleDouble x) noexcept nogil:
    return dd_plus(dd_negated(x), splat(w.high))


cdef inline Linear linear(DoubleDouble constant, DoubleDouble slope) noexcept nogil:
    cdef Linear f
    f.constant, f.slope = constant, slope
    return f


cdef inline DoubleDouble linear_at(const Linear* f, DoubleDouble x) noexcept nogil:
    return renormalised(compensated_fused(f.slope, x, f.constant))


cdef inline DoubleDouble sigma_at(const WeightFunction* w, DoubleDouble x) noexcept nogil:
    if w.family == JACOBI:
        return compensated_product(above_low(w, x), below_high(w, x))
    if w.family == LAGUERRE:
        return x
    return dd(1)


cdef Linear sigma_derivative(const WeightFunction* w) noexcept nogil:
    if w.family == JACOBI:
        return linear(dd(w.low + w.high), dd(-2))
    if w.family == LAGUERRE:
        return linear(dd(1), dd(0))
    return linear(dd(0), dd(0))


cdef Linear tau_of(const WeightFunction* w) noexcept nogil:
    cdef DoubleDouble constant
    if w.family == HERMITE:
        return linear(dd(0), dd(-1 / w.variance))
    if w.family == LAGUERRE:
        return linear(w.q, dd(-1))
    if w.low == -w.high:
        constant = dd_times(skew_of(w), splat(w.high))
    else:
        constant = dd_sum(dd_times(w.q, splat(w.high)), dd_times(w.p, splat(w.low)))
    return linear(constant, dd_negated(dd_sum(w.p, w.q)))


cdef Linear drift_of(const WeightFunction* w) noexcept nogil:
    """sigma w' / w, which is tau - sigma'."""
    cdef Linear tau = tau_of(w), rise = sigma_derivative(w)
    return linear(dd_difference(tau.constant, rise.constant), dd_difference(tau.slope, rise.slope))


cdef inline DoubleDouble log_of_power(DoubleDouble base, DoubleDouble exponent) noexcept nogil:
    """log(base**exponent), for a scalar exponent."""
    if rounded(exponent) == 0:
        return dd(0)
    return dd_product(exponent, dd_log(base))


cdef DoubleDouble log_weight_function(const WeightFunction* w, DoubleDouble x) noexcept nogil:
    if w.family == HERMITE:
        return dd_times(dd_product(x, x), splat(-0.5 / w.variance))
    cdef DoubleDouble total = log_of_power(above_low(w, x), dd_plus(w.q, splat(-1)))
    if w.family == LAGUERRE:
        return dd_difference(total, x)
    total = dd_sum(total, log_of_power(below_high(w, x), dd_plus(w.p, splat(-1))))
    return dd_sum(total, log_two_times(splat(log2(w.factor))))


cdef DoubleDouble log_jacobi_scale(const WeightFunction* w) noexcept nogil:
    """log(factor width**(s - 1)), by which integrals exceed those on [0, 1]. Both the factor and
    the width are powers of two."""
    cdef DoubleDouble bits = dd_plus(dd_sum(w.p, w.q), splat(-1))
    bits = dd_plus(dd_times(bits, splat(log2(w.high - w.low))), splat(log2(w.factor)))
    return dd_product(bits, log_two_times(splat(1)))


cdef DoubleDouble log_mass(const WeightFunction* w) noexcept nogil:
    """The integral is sqrt(2 pi variance), gamma(q), or on [0, 1] the beta function B(p, q)."""
    if w.family == HERMITE:
        return dd_sum(log_root_two_pi(), dd_scaled(dd_log(dd(w.variance)), splat(0.5)))
    if w.family == LAGUERRE:
        return log_gamma(w.q)
    return dd_sum(
        dd_sum(log_gamma(w.p), log_gamma(w.q)),
        dd_difference(log_jacobi_scale(w), log_gamma(dd_sum(w.p, w.q))),
    )


cdef DoubleDouble log_radau_weight(const WeightFunction* w, Py_ssize_t m) noexcept nogil:
    """The weight at `low` in the Radau rule with m other nodes (Gautschi, 2000). It is
    gamma(q) gamma(q + 1) m! / gamma(m + q + 1), and on [0, 1] times gamma(m + p) / gamma(m + s)."""
    cdef DoubleDouble total = dd_sum(dd_scaled(log_gamma(w.q), splat(2)), dd_log(w.q))
    total = dd_sum(total, log_gamma(dd(m + 1)))
    total = dd_difference(total, log_gamma(dd_plus(w.q, splat(m + 1))))
    if w.family == LAGUERRE:
        return total
    total = dd_sum(total, dd_sum(log_jacobi_scale(w), log_gamma(dd_plus(w.p, splat(m)))))
    return dd_difference(total, log_gamma(dd_plus(dd_sum(w.p, w.q), splat(m))))


def classical_mass(function):
    """Return the integral as a fraction and a binary exponent, and then its logarithm."""
    cdef WeightFunction w = read_weight_function(function)
    cdef DoubleDouble logarithm = log_mass(&w)
    cdef Extended mass = extended_exp(logarithm)
    return rounded(mass.fraction), mass.bits, rounded(logarithm)
