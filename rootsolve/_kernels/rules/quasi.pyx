# A classical rule with any fixed nodes, in O(n).
#
# Its nodes are the zeros of a quasi-orthogonal polynomial (x - d) y[m] - e**2 y[m - 1], where
# m = n - 1, and d and e are the last entries that radau.pyx has changed. One lies in each gap
# between the zeros of y[m], and one on either side. The structure relation turns that polynomial
# into a Robin condition on u, and the formula of Christoffel and Darboux gives the weight:
#
#     sigma u' = K u,   with the linear function K = L + C (x - d) / e**2,
#     w / weight = u'**2 - sigma' u u' / sigma + ((R + D / 4) / sigma + K') u**2 / sigma.
#
# Taylor steps cross all inner gaps, and outer.pyx supplies the other nodes.

cdef enum:
    LARGEST_ROBIN_BITS = 300  # K is scaled down to this, so that its square stays in range

cdef extern from *:
    const double QUASI_TOLERANCE "0x1p-88"  # of a Taylor step; a rule may take 1e9

cdef struct Robin:  # scale sigma u' = factor u, where the scale is a power of two
    double scale
    Linear factor


cdef Robin robin_condition(const Equation* equation, const Coefficients* matrix) noexcept nogil:
    cdef Py_ssize_t m = equation.degree
    cdef Linear lowering = lowering_factor(equation)
    cdef DoubleDouble square = dd_lane(rows_from(&equation.function, m - 1).square, 0)
    cdef Extended ratio = extended_quotient(
        extended_of(dd_product(falling_rate(equation, 2 * m - 1), square)),
        coupling_square(matrix, m - 1),
    )
    cdef Extended slope = extended_sum(extended_of(lowering.slope), ratio)
    cdef Extended constant = extended_difference(
        extended_of(lowering.constant), extended_product(ratio, diagonal_entry(matrix, m))
    )
    cdef int64_t bits = max(max(slope.bits, constant.bits) - LARGEST_ROBIN_BITS, 0)
    cdef Robin robin
    robin.scale = times_power_of_two(1, -bits)
    robin.factor = linear(in_units_of(constant, bits), in_units_of(slope, bits))
    return robin


cdef void robin_series(
    const Equation* equation, const Robin* robin, DoubleDouble start, const Step* step, Series* out
) noexcept nogil:
    """The condition's residual along a step from `start`. It falls through zero in each gap."""
    cdef vec h = splat(step.h), scale = splat(robin.scale)
    cdef DoubleDouble s0 = dd_scaled(step.start.sigma, scale)
    cdef DoubleDouble s1 = dd_times(step.start.sigma_slope, scale * h)
    cdef DoubleDouble s2 = dd_times(dd_of(h), scale * h * equation.sigma_square)
    cdef DoubleDouble k0 = dd_times(linear_at(&robin.factor, start), -h)
    cdef DoubleDouble k1 = dd_times(dd_times(robin.factor.slope, -h), h)
    cdef DoubleDouble slope, last = dd(0), before = dd(0), u_before = dd(0), term
    cdef int j
    out.length = step.u.length - 1
    out.leading = min(step.u.leading, out.length)
    for j in range(out.length):
        slope = dd_times(step.u.c[j + 1], splat(j + 1))
        term = compensated_fused(k0, step.u.c[j], compensated_product(k1, u_before))
        term = compensated_fused(s1, last, compensated_fused(s2, before, term))
        out.c[j] = renormalised(compensated_fused(s0, slope, term))
        last, before, u_before = slope, last, step.u.c[j]


cdef double robin_spacing(
    const Equation* equation, const Robin* robin, const Step* step, double t, DoubleDouble x
) noexcept nogil:
    """The weight over w at the node x, which lies at t in the step."""
    cdef DoubleDouble slopes
    cdef double u = rounded(value_and_slope(&step.u, t, &slopes)), slope = rounded(slopes) / step.h
    cdef Local here = local_at(equation, x)
    cdef double sigma = rounded(here.sigma), factor = rounded(linear_at(&robin.factor, x)), unscaled
    if fabs(factor * step.h) > robin.scale * sigma:  # u is small, and the condition knows it better
        unscaled = sigma * slope / factor
        u = robin.scale * unscaled
    else:
        unscaled = u / robin.scale
    cdef double rest = (rounded(here.r) + equation.quarter_discriminant) / sigma * u
    rest += rounded(robin.factor.slope) * unscaled - rounded(here.sigma_slope) * slope
    return 1 / (slope * slope + rest * u / sigma)


cdef int cross_gap(
    const Equation* equation, const Robin* robin, Rule* rule, Point* point, Py_ssize_t gap
) except -1 nogil:
    """Go on to the next zero of u, and write the node on the way."""
    cdef DoubleDouble start, t, x, slope
    cdef Series residual
    cdef Step step
    cdef int _
    for _ in range(MOST_TAYLOR_STEPS):
        start = point.x
        take_step(equation, point, QUASI_TOLERANCE, &step)
        robin_series(equation, robin, start, &step, &residual)
        if step.ends_at_zero or value_at_one(&residual) <= 0:
            t = polished_zero(&residual, falling_zero(&residual, step.end, step.end / 2), &slope)
            x = dd_sum(start, dd_times(t, splat(step.h)))
            add_node(rule, gap, x, dd(robin_spacing(equation, robin, &step, rounded(t), x)))
            if step.ends_at_zero:
                return 0
            return step_to_zero(equation, point, QUASI_TOLERANCE)
    return not_converged("the way to the next node")


cdef int write_inner_ahead(
    const Equation* equation, const Robin* robin, Rule* rule, Point point, bint node_ahead
) except -1 nogil:
    """The inner nodes ahead of the point. The node of its own gap lies either ahead or behind."""
    cdef Py_ssize_t gap
    while zeros_ahead(equation, &point) >= OUTER_NODES:
        gap = point.index if point.direction > 0 else point.index + 1
        check_signals_at(gap)
        if node_ahead and OUTER_NODES <= gap <= equation.degree - OUTER_NODES:
            cross_gap(equation, robin, rule, &point, gap)
        else:
            step_to_zero(equation, &point, QUASI_TOLERANCE)
        node_ahead = True
    return 0


cdef int write_inner(const Coefficients* matrix, Rule* rule) except -1 nogil:
    cdef Equation equation = equation_of(rule.function, matrix.n - 1)
    cdef Robin robin = robin_condition(&equation, matrix)
    cdef Point point
    initial_point(&equation, &point)
    cdef DoubleDouble left = dd_product(sigma_at(&rule.function, point.x), point.slope)
    cdef DoubleDouble right = dd_product(linear_at(&robin.factor, point.x), point.u)
    cdef bint above = rounded(dd_difference(dd_scaled(left, splat(robin.scale)), right)) >= 0
    write_inner_ahead(&equation, &robin, rule, point, above)
    write_inner_ahead(&equation, &robin, rule, turned_round(point), not above)
    write_waiting(rule)
    return 0


def quasi_rule(
    function, double origin, table, const double[::1] fixed, const double[::1] estimates,
    bint logarithms,
):
    """Return the nodes and the weights, or their logarithms.

    `table` holds the changed matrix less the origin, and `estimates` its two least and two largest
    eigenvalues, or all if there are fewer.
    """
    cdef Coefficients matrix = coefficients_in(table)
    nodes, weights = new_array(matrix.n), new_array(matrix.n)
    cdef Rule rule = rule_in(read_weight_function(function), origin, logarithms, nodes, weights)
    with nogil:
        if matrix.n > 2 * OUTER_NODES:
            write_inner(&matrix, &rule)
        write_fixed_and_outer(&matrix, &rule, &fixed[0], fixed.shape[0], &estimates[0])
    return nodes, weights
