# The operations on double-double and extended-range numbers that only the rules need.
#
# Most of a rule's set-up is scalar, and then every lane holds the same number.

cdef inline double rounded(DoubleDouble x) noexcept nogil:
    """The double nearest to a scalar."""
    return lane(x.high + x.low, 0)


cdef inline DoubleDouble dd_of(vec x) noexcept nogil:
    return DoubleDouble(x, splat(0))


cdef inline DoubleDouble dd_lane(DoubleDouble x, Py_ssize_t i) noexcept nogil:
    """One lane, as a scalar."""
    return DoubleDouble(splat(lane(x.high, i)), splat(lane(x.low, i)))


cdef inline void dd_set_lane(DoubleDouble* x, Py_ssize_t i, DoubleDouble scalar) noexcept nogil:
    set_lane(&x.high, i, lane(scalar.high, 0))
    set_lane(&x.low, i, lane(scalar.low, 0))


cdef inline DoubleDouble renormalised(DoubleDouble x) noexcept nogil:
    return two_sum(x.high, x.low)


cdef inline DoubleDouble dd_plus(DoubleDouble x, vec y) noexcept nogil:
    cdef DoubleDouble total = two_sum(x.high, y)
    return two_sum(total.high, total.low + x.low)


cdef inline DoubleDouble dd_difference(DoubleDouble a, DoubleDouble b) noexcept nogil:
    return dd_sum(a, dd_negated(b))


cdef inline DoubleDouble dd_times(DoubleDouble x, vec y) noexcept nogil:
    cdef vec high = x.high * y
    return DoubleDouble(high, fused(x.low, y, product_error(x.high, y, high)))


cdef inline DoubleDouble compensated_fused(
    DoubleDouble a, DoubleDouble b, DoubleDouble c
) noexcept nogil:
    """a b + c."""
    return compensated_sum(compensated_product(a, b), c)


cdef inline double fraction_of(Extended x) noexcept nogil:
    return lane(x.fraction.high, 0)


cdef inline DoubleDouble in_units_of(Extended x, int64_t bits) noexcept nogil:
    """x / 2**bits, which may underflow but not overflow."""
    return dd_scaled(x.fraction, power_of_two(splat(x.bits - bits)))


cdef inline Extended extended_of(DoubleDouble x) noexcept nogil:
    return extended(lane(x.high, 0), lane(x.low, 0))


cdef inline Extended extended_magnitude(Extended x) noexcept nogil:
    if fraction_of(x) < 0:
        x.fraction = dd_negated(x.fraction)
    return x


cdef inline Extended extended_square(Extended x) noexcept nogil:
    return extended_product(x, x)


cdef Extended extended_sum(Extended a, Extended b) noexcept nogil:
    if fraction_of(b) == 0:  # the exponent of a zero means nothing
        return a
    if fraction_of(a) == 0:
        return b
    cdef int64_t bits = max(a.bits, b.bits)
    return normalised(dd_sum(in_units_of(a, bits), in_units_of(b, bits)), bits)


cdef inline Extended extended_difference(Extended a, Extended b) noexcept nogil:
    b.fraction = dd_negated(b.fraction)
    return extended_sum(a, b)


cdef inline bint is_smaller(Extended a, Extended b) noexcept nogil:
    """Whether |a| < |b|."""
    return fraction_of(extended_difference(extended_magnitude(a), extended_magnitude(b))) < 0
