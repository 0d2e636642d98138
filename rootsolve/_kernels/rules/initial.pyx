# The initial values of u and u' at one point among the zeros, and the number of zeros above it.
#
# One compensated run of the three-term recurrence gives y[m] and y[m - 1], and its changes of sign
# are a Sturm count. The structure relation gives u'. By the formula of Christoffel and Darboux,
#
#     u**2 = sigma w y[m]**2 / (C mass e[0]**2 ... e[m - 2]**2),   with C as in `lowering_factor`.

cdef struct Recurred:
    DoubleDouble value, coupled  # y[m] and e[m - 1]**2 y[m - 1], over 2**bits
    int64_t bits
    Extended squares  # the product of e[0]**2 .. e[m - 1]**2
    Py_ssize_t above  # zeros


cdef int recur(const Equation* equation, DoubleDouble x, Recurred* out) except -1 nogil:
    cdef DoubleDouble value = dd(1), coupled = dd(0), squares = dd(1), before = dd(0), shifted
    cdef vec bits = splat(0), square_bits = splat(0), tally = splat(0), sign = splat(1), more
    cdef Py_ssize_t v, i, count, m = equation.degree
    cdef Rows rows
    for v in range(vectors_for(m)):
        check_signals_at(v)
        rows, count = rows_from(&equation.function, v * LANES), min(m - v * LANES, LANES)
        shifted = dd_difference(x, rows.diagonal)
        for i in range(count):
            before = value
            value = compensated_fused(value, dd_lane(shifted, i), dd_negated(coupled))
            coupled = compensated_product(before, dd_lane(rows.square, i))
            tally, sign = tally_flip(tally, sign, value.high + value.low), value.high + value.low
        more = exponent_of(larger(magnitude(value.high), magnitude(before.high)))
        value = dd_scaled(renormalised(value), power_of_two(-more))
        coupled = dd_scaled(renormalised(coupled), power_of_two(-more))
        bits += more

        squares = dd_product(
            squares, dd_choose(less(lane_numbers(), splat(count)), rows.square, dd(1))
        )
        more = exponent_of(squares.high)
        squares = dd_scaled(squares, power_of_two(-more))
        square_bits += more

    out.value, out.coupled, out.bits = value, coupled, <int64_t>lane(bits, 0)
    out.above = <Py_ssize_t>lane(tally_of(tally), 0)
    out.squares = normalised(dd(1), <int64_t>lane_sum(square_bits))
    for i in range(LANES):
        out.squares = extended_product(out.squares, normalised(dd_lane(squares, i), 0))
    return 0


cdef int initial_point(const Equation* equation, Point* point) except -1 nogil:
    """Facing upwards. It is the midpoint if possible, since a node next to 0 has its relative
    accuracy only when reached from there."""
    cdef const WeightFunction* w = &equation.function
    cdef DoubleDouble x = dd(midpoint(w))
    if w.family == LAGUERRE or not oscillates_at(equation, midpoint(w)):
        x = renormalised(mean_zero(equation))
    cdef Recurred y
    recur(equation, x, &y)

    cdef DoubleDouble sigma = sigma_at(w, x), rate = falling_rate(equation, 2 * equation.degree - 1)
    cdef Extended square = extended_quotient(
        extended_exp(dd_difference(log_weight_function(w, x), log_mass(w))),
        extended_product(y.squares, extended_of(dd_quotient(rate, sigma))),
    )
    cdef DoubleDouble scale = in_units_of(extended_root(square), -y.bits)
    if y.above % 2:
        scale = dd_negated(scale)
    cdef Linear factor = lowering_factor(equation)
    cdef DoubleDouble slope = dd_sum(
        dd_product(linear_at(&factor, x), y.value), dd_product(rate, y.coupled)
    )
    point.x, point.u = x, dd_product(scale, y.value)
    point.slope = dd_quotient(dd_product(scale, slope), sigma)
    point.direction, point.index = 1, equation.degree - y.above
    return 0


cdef inline Point turned_round(Point point) noexcept nogil:
    point.slope, point.direction = dd_negated(point.slope), -point.direction
    point.index += point.direction
    return point
