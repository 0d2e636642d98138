# The logarithm, the exponential, the sine and log gamma, of double-double arguments.
#
# Each is a reduction of the argument and a truncated series, whose leading terms are compensated:
#
#     log f = 2 atanh((f - 1) / (f + 1)),   exp r = sum r**k / k!,   and Stirling's series.
#
# Weights are exponentials of logarithms that cancel. In double-double, exponents of the weight
# function up to 1e12 leave them their last digit.

from math import factorial

cdef enum:
    LOG_TERMS = 22  # of atanh(t) / t, for t**2 < 0.03: the next is below 2**-110
    EXP_TERMS = 15  # for |r| < 0.35: the next is below 2**-62
    SINE_TERMS = 12  # of sin(a) / a, for |a| <= pi / 2: the next is below 2**-68
    STIRLING_FROM = 24  # the first term that is left out is below 2**-74 from here on

cdef extern from *:
    const double PI_LOW "0x1.1a62633145c07p-53"
    const double LOG_TWO "0x1.62e42fefa39efp-1"
    const double LOG_TWO_LOW "0x1.abc9e3b39803fp-56"
    const double LOG_ROOT_TWO_PI "0x1.d67f1c864beb5p-1"
    const double LOG_ROOT_TWO_PI_LOW "(-0x1.65b5a1b7ff5dfp-55)"
    const double ROUNDER "0x1.8p52"  # adding it leaves no bits behind the binary point

cdef double[2 * SINE_TERMS] INVERSE_FACTORIALS = [1 / factorial(k) for k in range(2 * SINE_TERMS)]
cdef double[LOG_TERMS] ATANH_SERIES = [1 / <double>(2 * k + 1) for k in range(LOG_TERMS)]


cdef inline DoubleDouble dd_pi() noexcept nogil:
    return DoubleDouble(splat(M_PI), splat(PI_LOW))


cdef inline DoubleDouble log_root_two_pi() noexcept nogil:
    return DoubleDouble(splat(LOG_ROOT_TWO_PI), splat(LOG_ROOT_TWO_PI_LOW))


cdef inline DoubleDouble log_two_times(vec x) noexcept nogil:
    return dd_times(DoubleDouble(splat(LOG_TWO), splat(LOG_TWO_LOW)), x)


cdef inline DoubleDouble one_over(double whole) noexcept nogil:
    cdef vec high = splat(1 / whole)
    return DoubleDouble(high, leftover(high, splat(whole), splat(1)) * high)


cdef inline DoubleDouble truncated_log(DoubleDouble x, int terms, int compensated) noexcept nogil:
    cdef vec bits = exponent_of(x.high * sqrt(2)), tail = splat(0)
    cdef DoubleDouble f = dd_scaled(x, power_of_two(-bits))
    cdef DoubleDouble t = dd_quotient(dd_plus(f, splat(-1)), dd_plus(f, splat(1)))
    cdef DoubleDouble square = compensated_product(t, t), series
    cdef int k
    for k in range(terms - 1, compensated - 1, -1):
        tail = fused(tail, square.high, splat(ATANH_SERIES[k]))
    series = dd_of(tail)
    for k in range(compensated - 1, -1, -1):
        series = compensated_fused(series, square, one_over(2 * k + 1))
    return dd_sum(log_two_times(bits), compensated_product(dd_scaled(t, splat(2)), series))


cdef DoubleDouble dd_log(DoubleDouble x) noexcept nogil:
    return truncated_log(x, LOG_TERMS, LOG_TERMS // 2)


cdef inline DoubleDouble short_log(DoubleDouble x) noexcept nogil:
    """With an absolute error of eps / 100."""
    return truncated_log(x, LOG_TERMS // 2, 1)


cdef inline DoubleDouble short_exp(DoubleDouble x, vec* bits) noexcept nogil:
    """exp(x) / 2**bits, which is near 1, to eps / 8. x.low must be below 1e-9."""
    bits[0] = (x.high * (1 / LOG_TWO) + ROUNDER) - ROUNDER
    cdef vec r = leftover(bits[0], splat(LOG_TWO), x.high), tail = splat(0)
    cdef vec rest = minus_product(bits[0], splat(LOG_TWO_LOW), x.low)
    cdef int k
    for k in range(EXP_TERMS - 1, 1, -1):
        tail = fused(tail, r, splat(INVERSE_FACTORIALS[k]))
    tail = tail * (r * r)
    cdef vec linear = 1 + r, high = linear + tail
    return DoubleDouble(high, fused(rest, high, ((1 - linear) + r) + ((linear - high) + tail)))


cdef Extended extended_exp(DoubleDouble x) noexcept nogil:
    """Of a scalar of any size. A step of Newton's method gives the low part."""
    cdef int64_t bits = <int64_t>(lane(x.high, 0) / LOG_TWO)
    x = dd_sum(x, log_two_times(splat(-bits)))
    cdef vec fraction = splat(exp(lane(x.high, 0)))
    x = dd_difference(x, dd_log(dd_of(fraction)))
    return normalised(two_sum(fraction, fraction * x.high), bits)


cdef DoubleDouble extended_log(Extended x) noexcept nogil:
    return dd_sum(dd_log(x.fraction), log_two_times(splat(x.bits)))


cdef inline DoubleDouble short_sine(DoubleDouble angle) noexcept nogil:
    """For |angle| <= pi / 2, to eps / 50."""
    cdef DoubleDouble square = dd_negated(compensated_product(angle, angle)), series
    cdef vec tail = splat(0)
    cdef int k
    for k in range(SINE_TERMS - 1, 2, -1):
        tail = fused(tail, square.high, splat(INVERSE_FACTORIALS[2 * k + 1]))
    series = compensated_fused(dd_of(tail), square, one_over(120))
    series = compensated_fused(series, square, one_over(6))
    return compensated_product(compensated_fused(series, square, dd(1)), angle)


cdef DoubleDouble log_gamma(DoubleDouble x) noexcept nogil:
    """Of a positive scalar, which is first raised into the range of Stirling's series."""
    cdef DoubleDouble skipped = dd(1), total
    cdef int k, shift = <int>max(STIRLING_FROM + 1 - lane(x.high, 0), 0)
    for k in range(shift):
        skipped = compensated_product(skipped, dd_plus(x, splat(k)))
    x = dd_plus(x, splat(shift))
    cdef double y = 1 / lane(x.high, 0), z = y * y
    cdef double tail = 1.0 / 1188 - z * (691.0 / 360360 - z / 156)
    tail = -y * z * (1.0 / 360 - z * (1.0 / 1260 - z * (1.0 / 1680 - z * tail)))
    cdef DoubleDouble both = x  # one call takes both logarithms
    dd_set_lane(&both, 1, renormalised(skipped))
    both = dd_log(both)
    total = dd_difference(dd_product(dd_plus(x, splat(-0.5)), dd_lane(both, 0)), x)
    total = dd_sum(total, dd_quotient(dd(1), dd_times(x, splat(12))))
    total = dd_sum(total, dd_plus(log_root_two_pi(), splat(tail)))
    return dd_difference(total, dd_lane(both, 1))
