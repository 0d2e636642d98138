# The Gauss rule of a classical weight function in O(n), also with ends of the interval as nodes.
#
# The zeros are taken from a central point outwards, in both directions: by the phase function far
# from the turning points, by Taylor steps near them, and by the Frobenius series next to a nearly
# singular end.
#
# A fixed end a leaves the Gauss nodes of |x - a| w(x), which is classical too, and divides their
# weights by |x - a|. So each weight is still w times the spacing.

cdef enum:
    PHASE_ZEROS = 2 * END_ZEROS  # with this many ahead, a first panel fits

cdef extern from *:
    const double GAUSS_TOLERANCE "0x1p-62"  # of a Taylor step; a rule takes a few dozen


cdef DoubleDouble log_fixed_factor(const Rule* rule, DoubleDouble x) noexcept nogil:
    """The logarithm of the product of the distances from x to the fixed ends."""
    cdef DoubleDouble total = dd(0)
    if rule.low_fixed:
        total = dd_log(above_low(&rule.function, x))
    if rule.high_fixed:
        total = dd_sum(total, dd_log(below_high(&rule.function, x)))
    return total


cdef int write_outermost(const Equation* equation, const Rule* rule, Point* point) except -1 nogil:
    cdef double end = equation.function.high if point.direction > 0 else equation.function.low
    cdef DoubleDouble offset, log_weight
    outermost_zero(equation, point.direction, &offset, &log_weight)
    offset = dd_scaled(offset, splat(-point.direction))
    write_node(
        rule, point.index, rounded(dd_plus(offset, splat(end + rule.origin))),
        dd_difference(log_weight, log_fixed_factor(rule, dd_plus(offset, splat(end)))),
    )
    point.index += point.direction
    return 0


cdef int write_ahead(const Equation* equation, Rule* rule, Point point) except -1 nogil:
    """Write every node that lies ahead of the point."""
    cdef Py_ssize_t ahead
    while zeros_ahead(equation, &point) > 0:
        ahead = zeros_ahead(equation, &point)
        if ahead == 1 and is_nearly_singular(&equation.function, point.direction):
            return write_outermost(equation, rule, &point)
        step_to_zero(equation, &point, GAUSS_TOLERANCE)
        add_node(
            rule, point.index - point.direction, point.x,
            dd_quotient(dd(1), dd_product(point.slope, point.slope)),
        )
        if ahead > PHASE_ZEROS and equation.degree - ahead >= END_ZEROS:
            write_by_phase(equation, rule, &point, 1)
    return 0


cdef int write_symmetric(const Equation* equation, Rule* rule) except -1 nogil:
    """The origin is the midpoint. There the phase is known, so a long rule needs no recurrence."""
    cdef Py_ssize_t m = equation.degree
    cdef Point up, down
    cdef double to_zero = 0 if m % 2 else 0.5
    # About another origin the lower nodes round differently, and one fixed end skews the weights.
    cdef bint mirrored = rule.origin == 0 and rule.low_fixed == rule.high_fixed
    if m >= 2 * PHASE_ZEROS:
        up.x, up.direction, up.index = dd(0), 1, m // 2
        down.x, down.direction, down.index = dd(0), -1, (m - 1) // 2
        write_by_phase(equation, rule, &up, to_zero)
        if not mirrored:
            write_by_phase(equation, rule, &down, to_zero)
    else:
        initial_point(equation, &up)
        if up.index > m // 2:  # the middle node was counted as below, and must be written
            up.slope, up.index = dd_negated(up.slope), m // 2
        down = turned_round(up)
    write_ahead(equation, rule, up)
    if not mirrored:
        write_ahead(equation, rule, down)
    write_waiting(rule)
    if m % 2:
        rule.nodes[m // 2] = rule.origin
    if mirrored:
        mirror_upper_half(rule, m)
    return 0


cdef int write_free_nodes(const Equation* equation, Rule* rule) except -1 nogil:
    cdef DoubleDouble x
    cdef Point point
    if equation.degree == 1:
        x = renormalised(mean_zero(equation))
        write_node(
            rule, 0, lane(nodes_at(rule, x), 0),
            dd_difference(log_mass(&equation.function), log_fixed_factor(rule, x)),
        )
    elif is_symmetric(&equation.function):
        write_symmetric(equation, rule)
    else:
        initial_point(equation, &point)
        write_ahead(equation, rule, point)
        write_ahead(equation, rule, turned_round(point))
        write_waiting(rule)
    return 0


cdef DoubleDouble log_end_weight(WeightFunction w, Py_ssize_t free, bint both) noexcept nogil:
    """At `low`, beside that many free nodes. Lobatto's is Radau's for (high - x) w(x), over the
    width."""
    if not both:
        return log_radau_weight(&w, free)
    w.p = dd_plus(w.p, splat(1))
    return dd_difference(log_radau_weight(&w, free), dd_log(dd(w.high - w.low)))


cdef int write_rule(Rule* rule, Py_ssize_t n) except -1 nogil:
    """The rule comes with its origin at 0, and is changed."""
    cdef WeightFunction w = rule.function, modified = w
    cdef Py_ssize_t free = n
    if rule.low_fixed:
        free -= 1
    if rule.high_fixed:
        free -= 1
    if free == n and is_chebyshev(&w):
        return write_chebyshev(rule, n)
    if rule.high_fixed:
        write_node(rule, n - 1, w.high, log_end_weight(reflected(w), free, rule.low_fixed))
        modified.p = dd_plus(w.p, splat(1))
    if rule.low_fixed:
        write_node(rule, 0, w.low, log_end_weight(w, free, rule.high_fixed))
        modified.q = dd_plus(w.q, splat(1))
        rule.nodes += 1
        rule.weights += 1
    if free == 0:
        return 0
    if is_symmetric(&modified):
        rule.origin = midpoint(&w)
    else:
        rule.origin = origin_for(modified, free)
    rule.function = moved(w, rule.origin)
    cdef Equation equation = equation_of(moved(modified, rule.origin), free)
    return write_free_nodes(&equation, rule)


def classical_rule(function, Py_ssize_t n, bint low_fixed, bint high_fixed, bint logarithms):
    """Return the nodes and the weights, or their logarithms. n counts the fixed ends too."""
    nodes, weights = new_array(n), new_array(n)
    cdef Rule rule = rule_in(read_weight_function(function), 0, logarithms, nodes, weights)
    rule.low_fixed, rule.high_fixed = low_fixed, high_fixed
    with nogil:
        write_rule(&rule, n)
    return nodes, weights
