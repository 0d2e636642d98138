# Gaussian elimination of A - x M with pairwise pivoting, with one shift x in each lane.
#
# Row k meets the b pivot rows before it in turn. Of each pair, the one with the larger leading
# entry becomes the pivot row, and a multiple of it is taken from the other. So no multiplier
# exceeds 1, and U has 2b superdiagonals. After row k only rows 0 .. k have been combined, so the
# pivots also give the leading principal minors (Martin and Wilkinson, 1967; Peters and Wilkinson,
# 1969):
#
#     det_k / det_(k-1) = (the last pivot) * (the product of -1 / multiplier over the exchanges).
#
# The number of negative ratios is the Sturm count: that of the eigenvalues below x.

cdef extern from *:
    # Added to each new pivot, as a share of |x| plus the least row, so that none is zero. It lies
    # far below rounding, and no short binary fraction cancels it.
    const double NUDGE "0x1.6a09e667f3bcdp-65"

cdef struct Step:
    Number multiplier
    mask exchanged


cdef inline void load_row(
    const double* a, const double* m, Shape shape, Number shift, Py_ssize_t k, vec* row
) noexcept nogil:
    """Columns k - b .. k + b of row k of A - shift M."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t b = shape.b, j
    cdef Number x
    if m == NULL:
        for j in range(b):
            put(row, j, entry(a, shape, k, j - b), c)
            put(row, b + 1 + j, entry(a, shape, k, j + 1), c)
        x = entry(a, shape, k, 0)
        put(row, b, Number(x.re - shift.re, -shift.im), c)
    else:
        for j in range(b):
            put(row, j, shifted_entry(a, m, shape, shift, k, j - b), c)
            put(row, b + 1 + j, shifted_entry(a, m, shape, shift, k, j + 1), c)
        put(row, b, shifted_entry(a, m, shape, shift, k, 0), c)


cdef inline Number shifted_entry(
    const double* a, const double* m, Shape shape, Number shift, Py_ssize_t k, Py_ssize_t offset
) noexcept nogil:
    return minus_times(
        shift, entry(m, shape, k, offset), entry(a, shape, k, offset), shape.is_complex
    )


cdef inline Step eliminate_entry(
    const vec* old, vec* row, vec* new, Py_ssize_t length, bint c
) noexcept nogil:
    """Clear the first entry of `row` against the pivot row `old`, whose successor goes to `new`.

    `old` has `length` entries, and the other two have one more.
    """
    cdef Number above = get(old, 0, c), below = get(row, 0, c), pivot, other
    cdef Step step
    cdef Py_ssize_t j
    if c:
        step.exchanged = less(modulus_squared(above, c), modulus_squared(below, c))
    else:
        step.exchanged = less(magnitude(above.re), magnitude(below.re))
    pivot = either(step.exchanged, below, above)
    step.multiplier = quotient(either(step.exchanged, above, below), pivot, c)
    put(new, 0, pivot, c)
    for j in range(1, length + 1):
        above = get(old, j, c) if j < length else real_number(splat(0))
        below = get(row, j, c)
        pivot, other = either(step.exchanged, below, above), either(step.exchanged, above, below)
        put(new, j, pivot, c)
        put(row, j, minus_times(step.multiplier, pivot, other, c), c)
    return step


cdef inline Number turned(Number direction, Step step, bint c) noexcept nogil:
    """The direction of a ratio of minors after one more step. Its length means nothing."""
    cdef Number factor = Number(-step.multiplier.re, step.multiplier.im)
    if c:  # a real product keeps its sign even where it underflows
        factor = scaled(factor, splat(1) / sum_of_parts(factor, c))
    return either(step.exchanged, times(direction, factor, c), direction)


cdef inline void multiply_determinant(Inertia* inertia, Number pivot, bint c) noexcept nogil:
    inertia.mantissa *= square_root(modulus_squared(pivot, c)) if c else magnitude(pivot.re)


cdef inline void invert_first(vec* row, bint c) noexcept nogil:
    put(row, 0, quotient(real_number(splat(1)), get(row, 0, c), c), c)


cdef inline Inertia factor_pivoted(
    const Band* band, Shape shape, Number shift, const Factors* factors, bint keeps
) noexcept nogil:
    """Store the factors if it `keeps` them, and otherwise return the inertia of a real shift.

    The window has rows of 2b + 1 numbers: a finished one, the b pivot rows, and the new row.
    """
    cdef bint c = shape.is_complex
    cdef Py_ssize_t n = band.n, b = shape.b, parts = parts_of(c), span = (2 * b + 1) * parts
    cdef Py_ssize_t k, s, j
    cdef const double* a = band.a
    cdef const double* m = band.m
    cdef vec fixed_window[(WIDEST_FIXED + 2) * (2 * WIDEST_FIXED + 1)]
    cdef vec* window = &fixed_window[0] if shape.is_fixed else factors.window
    cdef vec* row = window + (b + 1) * span
    cdef vec* upper = factors.upper
    cdef vec* multipliers = factors.lower
    cdef vec* new
    cdef vec nudge = (magnitude(shift.re) + band.least) * NUDGE, tally = splat(0)
    cdef Inertia inertia = Inertia(splat(0), splat(1), splat(0), splat(0))
    cdef Number direction, last
    cdef Step step

    for s in range(1, b + 1):  # rows of the identity stand before row 0
        for j in range(span):
            window[s * span + j] = splat(0)
        window[s * span] = splat(1)
    for k in range(n):
        load_row(a, m, shape, shift, k, row)
        direction = real_number(splat(1))
        for s in range(b):
            new = upper + k * span if keeps and s == 0 else window + s * span
            step = eliminate_entry(window + (s + 1) * span, row + s * parts, new, 2 * b - s, c)
            if keeps:
                step.multiplier.re = with_flag(step.multiplier.re, step.exchanged)
                put(multipliers, k * b + s, step.multiplier, c)
            else:
                direction = turned(direction, step, c)
        row[b * parts] += nudge
        for j in range((b + 1) * parts):
            window[b * span + j] = row[b * parts + j]
        if keeps:
            invert_first(upper + k * span, c)
        else:
            last = get(row, b, c)
            if c:
                tally = tally_flip(tally, splat(1), times(direction, last, c).re)
            else:
                tally = tally_flip(tally, direction.re, last.re)
            multiply_determinant(&inertia, get(window, 0, c), c)
            if k % 2 == 0:
                normalize_determinant(&inertia)

    for s in range(b):  # the pivot rows that are left are the last rows of U
        if keeps:
            new = upper + (n + s) * span
            for j in range(span):
                new[j] = window[(s + 1) * span + j] if j < (2 * b - s) * parts else splat(0)
            invert_first(new, c)
        else:
            multiply_determinant(&inertia, get(window + (s + 1) * span, 0, c), c)
            normalize_determinant(&inertia)
    inertia.count = tally_of(tally)
    return inertia


cdef inline void substitute_forward(
    const Factors* factors, Shape shape, const vec* source, vec* target
) noexcept nogil:
    """Repeat the exchanges and eliminations on a right side. The two arrays may be the same."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t n = factors.n, b = shape.b, k, s
    cdef const vec* multipliers = factors.lower
    cdef vec fixed_window[2 * (WIDEST_FIXED + 1)]
    cdef vec* window = &fixed_window[0] if shape.is_fixed else factors.window
    cdef Number above, below, multiplier, pivot
    cdef mask exchanged
    for s in range(b):
        put(window, s + 1, real_number(splat(0)), c)
    for k in range(n):
        below = get(source, k, c)
        for s in range(b):
            above, multiplier = get(window, s + 1, c), get(multipliers, k * b + s, c)
            exchanged = flag_of(multiplier.re)
            pivot = either(exchanged, below, above)
            below = minus_times(multiplier, pivot, either(exchanged, above, below), c)
            put(window, s, pivot, c)
        put(window, b, below, c)
        put(target, k - b, get(window, 0, c), c)
    for s in range(b):
        put(target, n - b + s, get(window, s + 1, c), c)


cdef inline void substitute_back(const Factors* factors, Shape shape, vec* x) noexcept nogil:
    """Replace x by the solution y of U y = x."""
    cdef bint c = shape.is_complex
    cdef Py_ssize_t b = shape.b, span = (2 * b + 1) * parts_of(c), i, j
    cdef const vec* upper = factors.upper + b * span
    cdef const vec* row
    cdef Number total, latest = real_number(splat(0))
    for i in range(factors.n - 1, -1, -1):
        row, total = upper + i * span, get(x, i, c)
        for j in range(2 * b, 1, -1):
            total = minus_times(get(row, j, c), get(x, i + j, c), total, c)
        latest = times(minus_times(get(row, 1, c), latest, total, c), get(row, 0, c), c)
        put(x, i, latest, c)
