# Double-double numbers of extended range: a fraction near 1, and a binary exponent of its own.
# Long products, such as those of a diagonal similarity, then neither overflow nor underflow.

cdef struct Extended:  # fraction * 2**bits, with the same fraction in every lane
    DoubleDouble fraction
    int64_t bits


cdef inline Extended normalised(DoubleDouble x, int64_t bits) noexcept nogil:
    cdef vec more = exponent_of(x.high), factor = power_of_two(-more)
    return Extended(DoubleDouble(x.high * factor, x.low * factor), bits + <int64_t>lane(more, 0))


cdef inline Extended extended(double high, double low=0) noexcept nogil:
    cdef int bits
    high = frexp(high, &bits)
    return Extended(DoubleDouble(splat(high), splat(ldexp(low, -bits) if low else 0)), bits)


cdef inline Extended extended_product(Extended a, Extended b) noexcept nogil:
    return normalised(dd_product(a.fraction, b.fraction), a.bits + b.bits)


cdef inline Extended extended_quotient(Extended a, Extended b) noexcept nogil:
    return normalised(dd_quotient(a.fraction, b.fraction), a.bits - b.bits)


cdef inline Extended extended_root(Extended a) noexcept nogil:
    cdef double odd = 1 + (a.bits & 1)
    a.fraction = dd_root(DoubleDouble(a.fraction.high * odd, a.fraction.low * odd))
    a.bits >>= 1
    return a


cdef inline void store_extended(Extended x, double* high, double* low) noexcept nogil:
    cdef DoubleDouble whole = two_sum(x.fraction.high, x.fraction.low)
    high[0], low[0] = ldexp(lane(whole.high, 0), x.bits), ldexp(lane(whole.low, 0), x.bits)
