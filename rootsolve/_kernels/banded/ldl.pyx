# The factorization A - x M = L D L' without pivoting, with one real shift x in each lane.
#
# It takes a sixth of the operations of pairwise pivoting, and the negative entries of D are the
# Sturm count (Sylvester). But a small pivot d makes the entries of its column c grow. The factors
# are those of a matrix that differs by about eps max |c|^2 / |d|. That backward error is returned,
# and callers turn to pivoting where it is too large for their purpose. A zero pivot makes it NaN.


cdef inline Number real_shifted_entry(
    const double* a, const double* m, Shape shape, vec shift, Py_ssize_t k, Py_ssize_t offset
) noexcept nogil:
    cdef Number x = entry(a, shape, k, offset), y
    if m != NULL:
        y = entry(m, shape, k, offset)
        return Number(minus_product(shift, y.re, x.re), minus_product(shift, y.im, x.im))
    if offset == 0:
        x.re -= shift
    return x


cdef inline Inertia factor_symmetric(
    const Band* band, Shape shape, vec shift, const Factors* factors, bint keeps
) noexcept nogil:
    """Store the factors if it `keeps` them, and otherwise find the count and the determinant.

    The window is the lower triangle of rows k .. k + b of the Schur complement.
    """
    cdef bint c = shape.is_complex
    cdef Py_ssize_t n = band.n, b = shape.b, span = b + 1, k, i, j
    cdef const double* a = band.a
    cdef const double* m = band.m
    cdef vec fixed_window[2 * (WIDEST_FIXED + 2) * (WIDEST_FIXED + 1)]
    cdef vec* window = &fixed_window[0] if shape.is_fixed else factors.window
    cdef vec* column = window + span * span * parts_of(c)
    cdef vec* stored = factors.lower
    cdef vec pivot, diagonal, inverse, squares, growth = splat(0), tally = splat(0)
    cdef Inertia inertia = Inertia(splat(0), splat(1), splat(0), splat(0))
    cdef Number multiplier, own

    for i in range(b):
        for j in range(i + 1):
            own = real_number(splat(0))
            if i < n:
                own = real_shifted_entry(a, m, shape, shift, i, j - i)
            put(window, i * span + j, own, c)
    for k in range(n):
        if m == NULL:  # two loops, so that neither has a branch
            for j in range(b + 1):
                own = real_shifted_entry(a, NULL, shape, shift, k + b, j - b)
                put(window, b * span + j, own, c)
        else:
            for j in range(b + 1):
                own = real_shifted_entry(a, m, shape, shift, k + b, j - b)
                put(window, b * span + j, own, c)
        pivot = get(window, 0, c).re
        inverse, squares = splat(1) / pivot, splat(0)
        for i in range(1, b + 1):
            put(column, i, conjugate(get(window, i * span, c)), c)
        for i in range(1, b + 1):
            own = get(column, i, c)
            squares += modulus_squared(own, c)
            multiplier = scaled(conjugate(own), inverse)
            for j in range(1, i):
                put(
                    window, (i - 1) * span + j - 1,
                    minus_times(multiplier, get(column, j, c), get(window, i * span + j, c), c), c,
                )
            diagonal = get(window, i * span + i, c).re
            diagonal = minus_product(modulus_squared(own, c), inverse, diagonal)
            put(window, (i - 1) * span + i - 1, real_number(diagonal), c)
            if keeps:
                put(stored, k * span + i, multiplier, c)
        growth = larger(growth, squares * magnitude(inverse))
        if keeps:
            put(stored, k * span, real_number(inverse), c)
        else:
            tally = tally_flip(tally, splat(1), pivot)
            inertia.mantissa *= magnitude(pivot)
            if k % 2 == 0:
                normalize_determinant(&inertia)
    inertia.count, inertia.error = tally_of(tally), 2 * EPS * growth
    return inertia


cdef inline void solve_symmetric(
    const Factors* factors, Shape shape, const vec* source, vec* x
) noexcept nogil:
    """Solve L D L' x = source. The two arrays may be the same."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t n = factors.n, b = shape.b, span = b + 1, k, i
    cdef const vec* stored = factors.lower
    cdef Number total, latest = real_number(splat(0))
    for k in range(n):
        total = get(source, k, c)
        for i in range(b, 1, -1):
            total = minus_times(get(stored, (k - i) * span + i, c), get(x, k - i, c), total, c)
        latest = minus_times(get(stored, (k - 1) * span + 1, c), latest, total, c)
        put(x, k, latest, c)
    latest = real_number(splat(0))
    for k in range(n - 1, -1, -1):
        total = scaled(get(x, k, c), get(stored, k * span, c).re)
        for i in range(b, 1, -1):
            total = minus_times(conjugate(get(stored, k * span + i, c)), get(x, k + i, c), total, c)
        latest = minus_times(conjugate(get(stored, k * span + 1, c)), latest, total, c)
        put(x, k, latest, c)
