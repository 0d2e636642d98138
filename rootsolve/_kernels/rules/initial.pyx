# The initial values of u and u' at one point among the zeros, and the number of zeros above it.
#
# One compensated run of the three-term recurrence gives y[m] and y[m - 1], and its changes of sign
# are a Sturm count. The structure relation gives u'. By the formula of Christoffel and Darboux,
#
#     u**2 = sigma w y[m]**2 / (C mass e[0]**2 ... e[m - 2]**2),   with C as in `lowering_factor`.

cdef enum:
    STRETCH = 128  # rows whose coefficients are computed together
    RESCALE_ROWS = 8  # a row changes the size of y by up to 1e12

cdef struct Recurred:  # up to row k
    DoubleDouble value, coupled  # y[k] and e[k - 1]**2 y[k - 1], over 2**bits
    vec bits
    vec tally  # of the changes of sign
    DoubleDouble squares  # each lane's share of the product e[0]**2 ... e[k - 1]**2
    vec square_bits

cdef struct Stretch:  # x - d[k] and e[k]**2
    double shifted[STRETCH]
    double shifted_low[STRETCH]
    double square[STRETCH]
    double square_low[STRETCH]


cdef void fill_stretch(
    WeightFunction w, DoubleDouble x, Py_ssize_t first, Py_ssize_t count, Stretch* out, Recurred* y
) noexcept nogil:
    """w comes by value, so that the compiler can move its share of the work out of the loop."""
    cdef DoubleDouble shifted, squares = y.squares
    cdef Py_ssize_t v, k
    cdef Rows rows
    cdef vec more
    for v in range(vectors_for(count)):
        k = v * LANES
        rows = rows_from(&w, first + k)
        shifted = dd_difference(x, rows.diagonal)
        store(out.shifted + k, shifted.high)
        store(out.shifted_low + k, shifted.low)
        store(out.square + k, rows.square.high)
        store(out.square_low + k, rows.square.low)
        squares = compensated_product(
            squares, dd_choose(less(lane_numbers(), splat(count - k)), rows.square, dd(1))
        )
        more = exponent_of(squares.high)
        squares = dd_scaled(squares, power_of_two(-more))
        y.square_bits += more
    y.squares = renormalised(squares)


cdef void recur_through(const Stretch* rows, Py_ssize_t count, Recurred* y) noexcept nogil:
    cdef DoubleDouble value = y.value, coupled = y.coupled, before, shifted, square
    cdef vec tally = y.tally, more
    cdef Py_ssize_t k
    for k in range(count):
        shifted = DoubleDouble(splat(rows.shifted[k]), splat(rows.shifted_low[k]))
        square = DoubleDouble(splat(rows.square[k]), splat(rows.square_low[k]))
        before = value
        value = compensated_fused(shifted, value, dd_negated(coupled))
        coupled = compensated_product(square, before)
        tally = tally_flip(tally, before.high + before.low, value.high + value.low)
        if k % RESCALE_ROWS == RESCALE_ROWS - 1:
            more = exponent_of(larger(magnitude(value.high), magnitude(before.high)))
            value = dd_scaled(value, power_of_two(-more))
            coupled = dd_scaled(coupled, power_of_two(-more))
            y.bits += more
    y.value, y.coupled, y.tally = renormalised(value), renormalised(coupled), tally


cdef int recur(const Equation* equation, DoubleDouble x, Recurred* y) except -1 nogil:
    cdef Py_ssize_t i, count, m = equation.degree
    cdef Stretch rows
    y.value, y.coupled, y.squares = dd(1), dd(0), dd(1)
    y.bits = y.tally = y.square_bits = splat(0)
    for i in range(groups_of(STRETCH, m)):
        check_signals_at(i)
        count = min(m - i * STRETCH, STRETCH)
        fill_stretch(equation.function, x, i * STRETCH, count, &rows, y)
        recur_through(&rows, count, y)
    return 0


cdef Extended product_of_squares(const Recurred* y) noexcept nogil:
    cdef Extended product = normalised(dd(1), <int64_t>lane_sum(y.square_bits))
    cdef int i
    for i in range(LANES):
        product = extended_product(product, normalised(dd_lane(y.squares, i), 0))
    return product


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
        extended_product(product_of_squares(&y), extended_of(dd_quotient(rate, sigma))),
    )
    cdef DoubleDouble scale = in_units_of(extended_root(square), -<int64_t>lane(y.bits, 0))
    cdef Py_ssize_t above = <Py_ssize_t>lane(tally_of(y.tally), 0)
    if above % 2:
        scale = dd_negated(scale)
    cdef Linear factor = lowering_factor(equation)
    cdef DoubleDouble slope = dd_sum(
        dd_product(linear_at(&factor, x), y.value), dd_product(rate, y.coupled)
    )
    point.x, point.u = x, dd_product(scale, y.value)
    point.slope = dd_quotient(dd_product(scale, slope), sigma)
    point.direction, point.index = 1, equation.degree - above
    return 0


cdef inline Point turned_round(Point point) noexcept nogil:
    point.slope, point.direction = dd_negated(point.slope), -point.direction
    point.index += point.direction
    return point
