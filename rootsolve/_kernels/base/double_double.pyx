# Double-double arithmetic (Dekker, 1971), with one number in each lane.
#
# A number is the unevaluated sum high + low, which holds about 106 bits. The operations rest on
# the error-free transformations a + b = fl(a + b) + sum_error and a b = fl(a b) + product_error,
# so a unit that includes this file must be compiled without contraction.

cdef struct DoubleDouble:
    vec high, low


cdef inline DoubleDouble dd(double x) noexcept nogil:
    return DoubleDouble(splat(x), splat(0))


cdef inline vec sum_error(vec a, vec b, vec total) noexcept nogil:
    """a + b - total, where total is the rounded sum (Knuth)."""
    cdef vec taken = total - a
    return (a - (total - taken)) + (b - taken)


cdef inline double scalar_sum_error(double a, double b, double total) noexcept nogil:
    return lane(sum_error(splat(a), splat(b), splat(total)), 0)


cdef inline DoubleDouble two_sum(vec a, vec b) noexcept nogil:
    return DoubleDouble(a + b, sum_error(a, b, a + b))


cdef inline DoubleDouble dd_sum(DoubleDouble a, DoubleDouble b) noexcept nogil:
    cdef DoubleDouble total = two_sum(a.high, b.high)
    return two_sum(total.high, total.low + (a.low + b.low))


cdef inline DoubleDouble compensated_product(DoubleDouble a, DoubleDouble b) noexcept nogil:
    """The product of plain arithmetic, and its error to first order. Leaving the two as they are
    keeps a chain of such operations almost as short as the plain one."""
    cdef vec high = a.high * b.high
    return DoubleDouble(
        high, fused(a.high, b.low, fused(a.low, b.high, product_error(a.high, b.high, high)))
    )


cdef inline DoubleDouble compensated_sum(DoubleDouble a, DoubleDouble b) noexcept nogil:
    cdef DoubleDouble total = two_sum(a.high, b.high)
    return DoubleDouble(total.high, (total.low + b.low) + a.low)


cdef inline DoubleDouble dd_product(DoubleDouble a, DoubleDouble b) noexcept nogil:
    cdef DoubleDouble product = compensated_product(a, b)
    return two_sum(product.high, product.low)


cdef inline DoubleDouble dd_quotient(DoubleDouble a, DoubleDouble b) noexcept nogil:
    cdef vec high = a.high / b.high
    return DoubleDouble(
        high, minus_product(high, b.low, leftover(high, b.high, a.high) + a.low) / b.high
    )


cdef inline DoubleDouble dd_root(DoubleDouble a) noexcept nogil:
    cdef vec high = square_root(a.high)
    return two_sum(high, (leftover(high, high, a.high) + a.low) / (high + high))


cdef inline DoubleDouble dd_scaled(DoubleDouble x, vec factor) noexcept nogil:
    return DoubleDouble(x.high * factor, x.low * factor)


cdef inline DoubleDouble dd_negated(DoubleDouble a) noexcept nogil:
    return DoubleDouble(-a.high, -a.low)


cdef inline DoubleDouble dd_choose(mask which, DoubleDouble yes, DoubleDouble no) noexcept nogil:
    return DoubleDouble(choose(which, yes.high, no.high), choose(which, yes.low, no.low))


cdef inline void set_lane(vec* x, Py_ssize_t i, double value) noexcept nogil:
    (<double*>x)[i] = value
