# Truncated power series f(t) = sum c[j] t**j on |t| <= 1: their values, and a zero.
#
# Horner's rule is compensated (Graillat, Langlois and Louvet, 2005) in the leading terms only,
# since the rounding errors of the small ones do not matter.

cdef enum:
    MOST_TERMS = 80  # a ratio of 1/3 between terms needs 60 for the finest tolerance
    MOST_ROOT_STEPS = 200

cdef extern from *:
    const double ROOT_TOLERANCE "0x1p-28"  # a Newton step this small leaves only rounding errors

cdef struct Series:
    DoubleDouble c[MOST_TERMS]
    int length
    int leading  # how many terms need their low parts


cdef inline DoubleDouble horner_step(DoubleDouble total, vec t, DoubleDouble term) noexcept nogil:
    return compensated_sum(dd_times(total, t), term)


cdef inline vec horner(const Series* f, int first, int stop, vec t, vec* slope) noexcept nogil:
    """The terms first .. stop - 1 over t**first, and their derivative, in plain arithmetic. The
    even and the odd terms run side by side, which halves the wait."""
    cdef vec even = splat(0), odd = splat(0), even_slope = splat(0), odd_slope = splat(0)
    cdef vec square = t * t
    cdef int j
    if (stop - first) & 1:
        stop -= 1
        even = f.c[stop].high
    for j in range(stop - 2, first - 1, -2):
        even_slope, odd_slope = fused(even_slope, square, even), fused(odd_slope, square, odd)
        even, odd = fused(even, square, f.c[j].high), fused(odd, square, f.c[j + 1].high)
    slope[0] = fused(t + t, fused(odd_slope, t, even_slope), odd)
    return fused(odd, t, even)


cdef inline DoubleDouble compensated_horner(const Series* f, vec t, vec* slope) noexcept nogil:
    """The slope is only plain."""
    cdef vec derivative
    cdef DoubleDouble value = dd_of(horner(f, f.leading, f.length, t, &derivative))
    cdef int j
    for j in range(f.leading - 1, -1, -1):
        derivative = fused(derivative, t, value.high)
        value = horner_step(value, t, f.c[j])
    slope[0] = derivative
    return value


cdef DoubleDouble value_and_slope(const Series* f, double t, DoubleDouble* slope) noexcept nogil:
    """Both are compensated."""
    cdef DoubleDouble value = dd(0), derivative = dd(0)
    cdef int j
    value.high = horner(f, f.leading, f.length, splat(t), &derivative.high)
    for j in range(f.leading - 1, -1, -1):
        derivative = horner_step(derivative, splat(t), value)
        value = horner_step(value, splat(t), f.c[j])
    slope[0] = renormalised(derivative)
    return renormalised(value)


cdef inline double value_at_one(const Series* f) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(f.length):
        total += lane(f.c[j].high, 0)
    return total


cdef double falling_zero(const Series* f, double stop, double t) except? -1 nogil:
    """The one point of [0, stop] where f turns from positive to negative, by Newton's method from
    t, within a bracket. A zero very near 0 keeps its relative accuracy."""
    cdef double low = 0, high = stop, value, slope, step
    cdef bint may_try_zero = lane(f.c[1].high, 0) < 0
    cdef vec slopes
    cdef int _
    for _ in range(MOST_ROOT_STEPS):
        value = lane(horner(f, 0, f.length, splat(t), &slopes), 0)
        slope = lane(slopes, 0)
        step = -value / slope
        if slope < 0 and fabs(step) <= ROOT_TOLERANCE * t:
            return t + step
        if value > 0:
            low = t
        else:
            high = t
        if high - low <= EPS * high:
            return t
        if slope < 0 and low < t + step < high:
            t += step
        elif low == 0 and may_try_zero:
            t, may_try_zero = 0, False
        else:
            t = (low + high) / 2
    return not_converged("the search for a node")


cdef inline DoubleDouble polished_zero(
    const Series* f, double t, DoubleDouble* slope
) noexcept nogil:
    """A last step of Newton's method, in double-double. The slope is that at t."""
    cdef DoubleDouble value = value_and_slope(f, t, slope)
    return two_sum(splat(t), -value.high / slope.high)
