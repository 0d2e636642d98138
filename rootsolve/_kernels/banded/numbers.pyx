# Real or complex arithmetic with one number in each lane.
#
# An array of complex numbers holds real and imaginary parts in turn. Every function takes
# `is_complex`, which is a constant in the inner loops, so real problems pay nothing for it.

cdef extern from * nogil:
    """
    /* A mask travels in the last bit of a number, at the price of one ulp. */
    ALWAYS vec with_flag(vec x, mask flag) {
        return choose(flag, (vec)((vec_words)x | 1), (vec)((vec_words)x >> 1 << 1));
    }
    ALWAYS mask flag_of(vec x) {
        return less((vec)(((vec_words)x << 63) | (vec_words)splat(1)), splat(0));
    }

    /* The largest power of two up to x > 0. */
    ALWAYS vec leading_power(vec x) { return (vec)((vec_words)x & (vec_words)splat(INFINITY)); }

    /* Marsaglia's xorshift generator. Its state is the bits of a vec. */
    ALWAYS vec next_state(vec state) {
        vec_words bits = (vec_words)state;
        bits ^= bits << 13;
        bits ^= bits >> 7;
        return (vec)(bits ^ (bits << 17));
    }
    ALWAYS vec first_state(vec seed) {
        vec_words bits = (vec_words)(seed + 0x1p52) * 0x9E3779B97F4A7C15u;
        return (vec)(((bits ^ (bits >> 29)) * 0xD1342543DE82EF95u) | 1);
    }
    ALWAYS vec noise_of(vec state) {
        return (vec)(((vec_words)state >> 12) | (vec_words)splat(1)) - 1.5;
    }
    """
    vec with_flag(vec x, mask flag)
    mask flag_of(vec x)
    vec leading_power(vec x)
    vec first_state(vec seed)
    vec next_state(vec state)
    vec noise_of(vec state)  # uniform in [-1/2, 1/2)

cdef struct Number:
    vec re, im


cdef inline Py_ssize_t parts_of(bint is_complex) noexcept nogil:
    return 2 if is_complex else 1


cdef inline Number real_number(vec x) noexcept nogil:
    return Number(x, splat(0))


cdef inline Number get(const vec* array, Py_ssize_t i, bint is_complex) noexcept nogil:
    if is_complex:
        return Number(array[2 * i], array[2 * i + 1])
    return real_number(array[i])


cdef inline void put(vec* array, Py_ssize_t i, Number x, bint is_complex) noexcept nogil:
    if is_complex:
        array[2 * i] = x.re
        array[2 * i + 1] = x.im
    else:
        array[i] = x.re


cdef inline Number either(mask which, Number yes, Number no) noexcept nogil:
    return Number(choose(which, yes.re, no.re), choose(which, yes.im, no.im))


cdef inline Number conjugate(Number x) noexcept nogil:
    return Number(x.re, -x.im)


cdef inline Number scaled(Number x, vec factor) noexcept nogil:
    return Number(x.re * factor, x.im * factor)


cdef inline Number times(Number x, Number y, bint is_complex) noexcept nogil:
    if is_complex:
        return Number(minus_product(x.im, y.im, x.re * y.re), fused(x.im, y.re, x.re * y.im))
    return real_number(x.re * y.re)


cdef inline Number minus_times(Number x, Number y, Number z, bint is_complex) noexcept nogil:
    """z - x y."""
    if is_complex:
        return Number(
            fused(x.im, y.im, minus_product(x.re, y.re, z.re)),
            minus_product(x.im, y.re, minus_product(x.re, y.im, z.im)),
        )
    return real_number(minus_product(x.re, y.re, z.re))


cdef inline vec modulus_squared(Number x, bint is_complex) noexcept nogil:
    if is_complex:
        return fused(x.im, x.im, x.re * x.re)
    return x.re * x.re


cdef inline vec sum_of_parts(Number x, bint is_complex) noexcept nogil:
    """|re| + |im|, which stands in for the modulus in bounds."""
    if is_complex:
        return magnitude(x.re) + magnitude(x.im)
    return magnitude(x.re)


cdef inline Number quotient(Number x, Number y, bint is_complex) noexcept nogil:
    """x / y. The square of a complex y must not underflow."""
    if is_complex:
        return scaled(times(x, conjugate(y), True), splat(1) / modulus_squared(y, True))
    return real_number(x.re / y.re)


cdef inline bint all_at_most(vec x, vec limit) noexcept nogil:
    """NaN is not."""
    return not any_lane(less(choose(at_most(x, limit), splat(1), splat(0)), splat(1)))


cdef inline vec truth(mask which) noexcept nogil:
    """1 or 0. Conditions are combined as such numbers, since the type of a mask varies."""
    return choose(which, splat(1), splat(0))
