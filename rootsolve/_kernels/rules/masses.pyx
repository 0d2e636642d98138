# The integrals of the classical weight functions, as a fraction and a binary exponent.
#
# They come from logarithms of the gamma function, which cancel and are then exponentiated. In two
# doubles, those of arguments up to 1e12 leave the result its last digit.

cdef enum:
    LOG_TERMS = 22  # of atanh(t) / t, for t**2 < 0.03: the next is below 2**-110
    STIRLING_FROM = 24  # the first term that is left out is below 2**-74 from here on

cdef extern from *:
    const double LOG_TWO "0x1.62e42fefa39efp-1"
    const double LOG_TWO_LOW "0x1.abc9e3b39803fp-56"
    const double LOG_ROOT_TWO_PI "0x1.d67f1c864beb5p-1"
    const double LOG_ROOT_TWO_PI_LOW "(-0x1.65b5a1b7ff5dfp-55)"


cdef inline DoubleDouble log_two_times(DoubleDouble x) noexcept nogil:
    return dd_product(x, DoubleDouble(splat(LOG_TWO), splat(LOG_TWO_LOW)))


cdef inline DoubleDouble log_root_two_pi() noexcept nogil:
    return DoubleDouble(splat(LOG_ROOT_TWO_PI), splat(LOG_ROOT_TWO_PI_LOW))


cdef DoubleDouble doubled_log(DoubleDouble x) noexcept nogil:
    """With x = f 2**bits and f near 1, log f = 2 atanh(t) for t = (f - 1) / (f + 1)."""
    cdef vec bits = exponent_of(x.high * sqrt(2)), factor = power_of_two(-bits)
    cdef DoubleDouble f = DoubleDouble(x.high * factor, x.low * factor)
    cdef DoubleDouble t = dd_quotient(raised_by(f, splat(-1)), raised_by(f, splat(1)))
    cdef DoubleDouble square = dd_product(t, t), series = dd(0)
    cdef int k
    for k in range(LOG_TERMS - 1, -1, -1):
        series = dd_sum(
            dd_product(series, square), dd_quotient(dd(2), dd(2 * k + 1))
        )
    return dd_sum(log_two_times(DoubleDouble(bits, splat(0))), dd_product(t, series))


cdef DoubleDouble doubled_log_gamma(DoubleDouble x) noexcept nogil:
    """Stirling's series, after raising x > 0 into its range. All lanes hold the same x."""
    cdef DoubleDouble skipped = dd(1), total
    cdef int _
    for _ in range(STIRLING_FROM):
        if lane(x.high, 0) < STIRLING_FROM:
            skipped, x = dd_product(skipped, x), raised_by(x, splat(1))
    cdef double y = 1 / lane(x.high, 0), z = y * y
    cdef double tail = 1.0 / 1188 - z * (691.0 / 360360 - z / 156)
    tail = -y * z * (1.0 / 360 - z * (1.0 / 1260 - z * (1.0 / 1680 - z * tail)))
    total = dd_sum(dd_product(raised_by(x, splat(-0.5)), doubled_log(x)), dd_negated(x))
    total = dd_sum(total, dd_quotient(dd(1), times_whole(x, splat(12))))
    total = dd_sum(total, dd_sum(log_root_two_pi(), dd(tail)))
    return dd_sum(total, dd_negated(doubled_log(skipped)))


cdef tuple split_exponential(DoubleDouble x):
    """exp(x) as (fraction, bits). A step of Newton's method rounds the fraction properly."""
    cdef int64_t bits = <int64_t>(lane(x.high, 0) / LOG_TWO)
    x = dd_sum(x, log_two_times(dd(-bits)))
    cdef double fraction = exp2(lane(x.high, 0) / LOG_TWO)
    x = dd_sum(x, dd_negated(doubled_log(dd(fraction))))
    return fraction + fraction * lane(x.high, 0), bits


def jacobi_mass(double alpha, double beta, double offset):
    """2**(s - 1) gamma(p) gamma(q) / gamma(s)."""
    cdef DoubleDouble p = exponent_plus(alpha, offset), q = exponent_plus(beta, offset)
    cdef DoubleDouble s = dd_sum(p, q)
    return split_exponential(dd_sum(
        dd_sum(doubled_log_gamma(p), doubled_log_gamma(q)),
        dd_sum(log_two_times(raised_by(s, splat(-1))), dd_negated(doubled_log_gamma(s))),
    ))


def laguerre_mass(double alpha):
    """gamma(p)."""
    return split_exponential(doubled_log_gamma(exponent_plus(alpha, 1)))


def hermite_mass(double variance):
    """sqrt(2 pi variance)."""
    return split_exponential(
        dd_sum(log_root_two_pi(), doubled_log(dd_root(dd(variance))))
    )
