# The Gauss-Chebyshev rules of all four kinds, in closed form. Their p and q are 1/2 or 3/2.
#
# With N = n + (p + q - 1) / 2 and theta = pi (k + q / 2 + 1 / 4) / N, node k lies above `low` by
# the width times sin(theta / 2)**2. Its weight is pi sqrt(sigma) w / N.

cdef inline bint is_chebyshev_exponent(DoubleDouble x) noexcept nogil:
    return lane(x.low, 0) == 0 and (lane(x.high, 0) == 0.5 or lane(x.high, 0) == 1.5)


cdef inline bint is_chebyshev(const WeightFunction* w) noexcept nogil:
    return w.family == JACOBI and is_chebyshev_exponent(w.p) and is_chebyshev_exponent(w.q)


cdef inline DoubleDouble haversine(DoubleDouble unit, vec count) noexcept nogil:
    """sin(theta / 2)**2 for theta = count * unit."""
    cdef DoubleDouble sine = short_sine(dd_times(unit, 0.5 * count))
    return compensated_product(sine, sine)


cdef int write_chebyshev(const Rule* rule, Py_ssize_t n) except -1 nogil:
    """The origin must be 0, and that either the midpoint or `low`."""
    cdef const WeightFunction* w = &rule.function
    cdef double p = rounded(w.p), q = rounded(w.q), width = w.high - w.low
    cdef double parts = n + (p + q - 1) / 2
    cdef DoubleDouble unit = dd_quotient(dd_pi(), dd(parts)), below = dd(0), node, weight
    cdef bint mirrored = p == q and w.low != 0
    cdef Py_ssize_t v, i, first = n // 2 if mirrored else 0
    cdef vec count
    for v in range(vectors_for(n - first)):
        check_signals_at(v)
        i = first + v * LANES
        count = indices_upto(i, n) + (q / 2 + 0.25)
        weight = dd_scaled(unit, splat(w.factor))
        if q == 1.5 or w.low == 0:
            below = dd_scaled(haversine(unit, count), splat(width))
        if q == 1.5:
            weight = compensated_product(weight, below)
        if p == 1.5:
            weight = compensated_product(
                weight, dd_scaled(haversine(unit, parts - count), splat(width))
            )
        if rule.logarithms:
            weight = short_log(weight)
        if w.low == 0:
            node = below
        else:
            node = dd_scaled(short_sine(dd_times(unit, count - parts / 2)), splat(w.high))
        store_upto(rule.nodes + i, node.high + node.low, n - i)
        store_upto(rule.weights + i, weight.high + weight.low, n - i)
    if mirrored:
        mirror_upper_half(rule, n)
    return 0
