# One step of the reduction of a band matrix to tridiagonal form, with one bulge in each lane.
#
# The method is bulge chasing by Householder reflections (Murata and Horikoshi, 1975; Lang, 1993). A
# step has the b rows from p on. Its reflection H = I - tau v v' clears all but the first of their
# entries in column p - b, and is applied to three b-by-b blocks: from the left to the one before
# the diagonal block, from both sides to that, and from the right to the one below, which fills up.
# That is the bulge, and the next step has p + b.
#
# Bulges 3b - 1 columns apart do not meet. The storage puts the entries of such columns next to each
# other, so that a vector load fetches one entry of consecutive bulges.

cdef extern from *:
    const double NEGLIGIBLE_SQUARE "0x1p-600"  # of a column, in a matrix of about unit norm

cdef struct Chase:
    double** columns  # p - b .. p + b - 1 of the first bulge, at their diagonal entries
    Py_ssize_t stride  # from a double to the next one down its column
    Py_ssize_t bulges
    vec* work  # 2b numbers


cdef inline Number fetch(
    const double* column, Py_ssize_t offset, Py_ssize_t stride, bint c
) noexcept nogil:
    if c:
        return Number(load(column + 2 * offset * stride), load(column + (2 * offset + 1) * stride))
    return real_number(load(column + offset * stride))


cdef inline void deposit(
    double* column, Py_ssize_t offset, Py_ssize_t stride, Number x, bint c
) noexcept nogil:
    if c:
        store(column + 2 * offset * stride, x.re)
        store(column + (2 * offset + 1) * stride, x.im)
    else:
        store(column + offset * stride, x.re)


cdef inline Number plus_product_of(Number x, Number y, Number z, bint c) noexcept nogil:
    """z + x y."""
    return minus_times(Number(-x.re, -x.im), y, z, c)


cdef inline vec clear_column(
    double* column, Py_ssize_t stride, Shape shape, vec* v
) noexcept nogil:
    """Write v, whose first entry is 1, and return tau. It is zero for a negligible column."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t b = shape.b, i
    cdef Number first = fetch(column, b, stride, c), phase
    cdef vec first_square = modulus_squared(first, c), square = first_square, modulus
    for i in range(1, b):
        square += modulus_squared(fetch(column, b + i, stride, c), c)
    if c:
        modulus = square_root(first_square)
        phase = either(
            less(first_square, splat(NEGLIGIBLE_SQUARE / 2.0**300)),
            real_number(splat(1)), scaled(first, splat(1) / modulus),
        )
    else:
        modulus = magnitude(first.re)
        phase = real_number(choose(less(first.re, splat(0)), splat(-1), splat(1)))
    cdef mask is_negligible = less(square, splat(NEGLIGIBLE_SQUARE))
    cdef vec length = square_root(square), total = choose(is_negligible, splat(1), modulus + length)
    cdef Number factor = scaled(conjugate(phase), splat(1) / total)
    put(v, 0, real_number(splat(1)), c)
    deposit(column, b, stride, scaled(phase, -length), c)
    for i in range(1, b):
        put(v, i, times(fetch(column, b + i, stride, c), factor, c), c)
        deposit(column, b + i, stride, real_number(splat(0)), c)
    return choose(is_negligible, splat(0), total / length)


cdef inline void reflect_diagonal_block(
    double** columns, Py_ssize_t lane_start, Py_ssize_t stride, Shape shape, vec tau, const vec* v,
    vec* w,
) noexcept nogil:
    """H B H = B - v w' - w v', where w = u - (tau v' u / 2) v and u = tau B v."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t b = shape.b, i, j
    cdef double* column
    cdef Number x, total, own, other
    cdef vec inner = splat(0)
    for j in range(b):
        put(w, j, scaled(get(v, j, c), fetch(columns[j] + lane_start, 0, stride, c).re), c)
    for j in range(b):
        column, own, total = columns[j] + lane_start, get(v, j, c), get(w, j, c)
        for i in range(j + 1, b):
            x = fetch(column, i - j, stride, c)
            put(w, i, plus_product_of(x, own, get(w, i, c), c), c)
            total = plus_product_of(conjugate(x), get(v, i, c), total, c)
        total = scaled(total, tau)
        put(w, j, total, c)
        inner += times(conjugate(own), total, c).re
    inner *= 0.5 * tau
    for j in range(b):
        own, total = get(v, j, c), get(w, j, c)
        total.re = minus_product(inner, own.re, total.re)
        total.im = minus_product(inner, own.im, total.im)
        put(w, j, total, c)
    for j in range(b):
        column = columns[j] + lane_start
        own, other = conjugate(get(v, j, c)), conjugate(get(w, j, c))
        for i in range(j, b):
            x = minus_times(get(v, i, c), other, fetch(column, i - j, stride, c), c)
            deposit(column, i - j, stride, minus_times(get(w, i, c), own, x, c), c)


cdef inline void chase_bulges(const Chase* chase, Shape shape) noexcept nogil:
    """Lanes beyond the last bulge meet only zeros."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t b = shape.b, stride = chase.stride, group, start, i, j
    cdef double** columns = chase.columns
    cdef double* column
    cdef vec fixed_work[4 * WIDEST_FIXED]
    cdef vec* v = &fixed_work[0] if shape.is_fixed else chase.work
    cdef vec* w = v + b * parts_of(c)
    cdef vec tau
    cdef Number total, x
    for group in range(vectors_for(chase.bulges)):
        start = group * LANES
        tau = clear_column(columns[0] + start, stride, shape, v)
        for j in range(1, b):
            column, total = columns[j] + start, real_number(splat(0))
            for i in range(b):
                x = fetch(column, b - j + i, stride, c)
                total = plus_product_of(conjugate(get(v, i, c)), x, total, c)
            total = scaled(total, tau)
            for i in range(b):
                x = minus_times(total, get(v, i, c), fetch(column, b - j + i, stride, c), c)
                deposit(column, b - j + i, stride, x, c)
        reflect_diagonal_block(columns + b, start, stride, shape, tau, v, w)

        for i in range(b):
            put(w, i, real_number(splat(0)), c)
        for j in range(b):
            column, total = columns[b + j] + start, get(v, j, c)
            for i in range(b):
                x = fetch(column, b - j + i, stride, c)
                put(w, i, plus_product_of(x, total, get(w, i, c), c), c)
        for j in range(b):
            column, total = columns[b + j] + start, scaled(conjugate(get(v, j, c)), tau)
            for i in range(b):
                x = minus_times(get(w, i, c), total, fetch(column, b - j + i, stride, c), c)
                deposit(column, b - j + i, stride, x, c)
