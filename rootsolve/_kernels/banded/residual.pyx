# The residual r = A x - w M x in about twice the precision, with one pair (w, x) in each lane.
#
# Each row is summed by error-free extraction (Rump, Ogita and Oishi, 2008). The sum starts from a
# bias of a few times the row's entry of (|A| + |w| |M|) |x|. So it stays near the bias, the part of
# a product that it absorbs is the exact difference of two sums, and the remainders are added apart.
# The error of r is eps |r| plus a few eps^2 of that entry.

cdef struct Sum:
    vec biased, remainders

cdef struct ComplexSum:
    Sum re, im

cdef struct Moments:
    vec energy  # x' r
    vec noise  # its rounding error, about eps |x|' |r|
    DoubleDouble mass  # x' M x
    vec size  # |x|' (|A| + |w| |M|) |x|


cdef inline vec bias_for(vec bound) noexcept nogil:
    """The middle of a binade that holds all sums within the bound of it, so they share one ulp."""
    return 6 * leading_power(1.0625 * bound)


cdef inline Sum plus_product(Sum total, vec x, vec y) noexcept nogil:
    cdef vec biased = fused(x, y, total.biased)
    return Sum(biased, total.remainders - leftover(x, y, biased - total.biased))


cdef inline ComplexSum plus_times(ComplexSum total, Number x, Number y, bint c) noexcept nogil:
    total.re = plus_product(total.re, x.re, y.re)
    if c:
        total.re = plus_product(total.re, -x.im, y.im)
        total.im = plus_product(plus_product(total.im, x.re, y.im), x.im, y.re)
    return total


cdef inline vec plus_bound(
    vec total, const double* matrix, Shape shape, Py_ssize_t i, Py_ssize_t offset, const vec* x
) noexcept nogil:
    cdef bint c = shape.is_complex
    return fused(
        sum_of_parts(entry(matrix, shape, i, offset), c), sum_of_parts(get(x, i + offset, c), c),
        total,
    )


cdef inline vec row_bound(
    const double* matrix, Shape shape, Py_ssize_t i, const vec* x
) noexcept nogil:
    """Entry i of |matrix| |x|."""
    cdef vec left = plus_bound(splat(0), matrix, shape, i, 0, x), right = splat(0)
    cdef Py_ssize_t k
    for k in range(1, shape.b + 1):
        left = plus_bound(left, matrix, shape, i, -k, x)
        right = plus_bound(right, matrix, shape, i, k, x)
    return left + right


cdef inline Sum joined(Sum one, Sum other, vec bias) noexcept nogil:
    """Of two sums with the same bias. Both parts are multiples of its ulp, so this is exact."""
    return Sum(one.biased + (other.biased - bias), one.remainders + other.remainders)


cdef inline ComplexSum row_product(
    const double* matrix, Shape shape, Py_ssize_t i, const vec* x, vec bias
) noexcept nogil:
    """The bias plus entry i of matrix x. Two sums run side by side."""
    cdef bint c = shape.is_complex
    cdef ComplexSum left, right
    cdef Py_ssize_t k
    right.re, right.im = Sum(bias, splat(0)), Sum(bias, splat(0))
    left = plus_times(right, entry(matrix, shape, i, 0), get(x, i, c), c)
    for k in range(1, shape.b + 1):
        left = plus_times(left, entry(matrix, shape, i, -k), get(x, i - k, c), c)
        right = plus_times(right, entry(matrix, shape, i, k), get(x, i + k, c), c)
    left.re, left.im = joined(left.re, right.re, bias), joined(left.im, right.im, bias)
    return left


cdef inline vec finished(Sum total, vec bias, vec w, vec high, vec low) noexcept nogil:
    """The sum without its bias, minus w (high + low)."""
    total = plus_product(total, -w, high)
    return (total.biased - bias) + minus_product(w, low, total.remainders)


cdef inline vec choose_biases(
    const Band* band, Shape shape, vec w, const vec* x, vec* r, vec* mx
) noexcept nogil:
    """Leave them in r and, if there is a mass, in M x. Return |x|' (|A| + |w| |M|) |x|."""
    cdef bint c = shape.is_complex
    cdef const double* a = band.a
    cdef const double* m = band.m
    cdef vec size = splat(0), own, bound
    cdef Py_ssize_t i
    for i in range(band.n):
        own = bound = sum_of_parts(get(x, i, c), c)
        if m != NULL:
            bound = row_bound(m, shape, i, x)
            mx[i * parts_of(c)] = bias_for(bound)
        bound = fused(magnitude(w), bound, row_bound(a, shape, i, x))
        r[i * parts_of(c)] = bias_for(bound)
        size += own * bound
    # Three sums of parts overrate a product of three moduli twofold, on average.
    return 0.5 * size if c else size


cdef inline void form_residual(
    const Band* band, Shape shape, vec w, const vec* x, vec* r, vec* mx
) noexcept nogil:
    """Replace the biases by r and M x."""
    cdef bint c = shape.is_complex
    cdef const double* a = band.a
    cdef const double* m = band.m
    cdef vec bias
    cdef Number high, low
    cdef ComplexSum total
    cdef Py_ssize_t i
    for i in range(band.n):
        high, low = get(x, i, c), real_number(splat(0))
        if m != NULL:
            bias = get(mx, i, c).re
            total = row_product(m, shape, i, x, bias)
            high = Number(total.re.biased - bias, total.im.biased - bias)
            low = Number(total.re.remainders, total.im.remainders)
            put(mx, i, Number(high.re + low.re, high.im + low.im), c)
        bias = get(r, i, c).re
        total = row_product(a, shape, i, x, bias)
        high.re = finished(total.re, bias, w, high.re, low.re)
        high.im = finished(total.im, bias, w, high.im, low.im)
        put(r, i, high, c)


cdef Moments moments_of(
    const vec* x, const vec* r, const vec* mx, Py_ssize_t length, vec size
) noexcept nogil:
    """The sum x' M x is compensated, since it becomes the length of a result."""
    cdef vec energy = splat(0), mass = splat(0), lost = splat(0), noise = splat(0)
    cdef vec even, odd, term
    cdef Moments moments
    cdef Py_ssize_t i
    for i in range(groups_of(2, length)):
        even, odd = x[2 * i] * r[2 * i], x[2 * i + 1] * r[2 * i + 1]
        energy += even + odd
        noise += magnitude(even) + magnitude(odd)
        term = fused(x[2 * i], mx[2 * i], x[2 * i + 1] * mx[2 * i + 1])
        lost += sum_error(mass, term, mass + term)
        mass += term
    moments.energy, moments.mass, moments.size = energy, two_sum(mass, lost), size
    moments.noise = 2 * EPS * noise
    return moments
