# Writing a named rule: each node as origin + x, and each weight as w(x) times a spacing.
#
# w(x) travels as its logarithm, in double-double, so nothing under- or overflows before the one
# last rounding. The spacing, which is about the gap between the nodes, is always in range.

from cpython.exc cimport PyErr_CheckSignals

cdef enum:
    BEYOND_DOUBLES = 4096  # a binary exponent that under- or overflows any fraction
    STEPS_PER_CHECK = 1 << 14  # between two looks for Ctrl-C; a step takes a microsecond or less

cdef struct Rule:
    WeightFunction function  # of x, and before any ends are fixed
    double origin
    bint logarithms, low_fixed, high_fixed
    double* nodes
    double* weights
    # Nodes that come one by one wait here until they fill a vector.
    DoubleDouble waiting_x, waiting_spacing
    Py_ssize_t waiting_index[LANES]
    int waiting


cdef int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef inline int check_signals_at(Py_ssize_t step) except -1 nogil:
    if step % STEPS_PER_CHECK == STEPS_PER_CHECK - 1:
        check_signals()
    return 0


cdef Rule rule_in(WeightFunction w, double origin, bint logarithms, nodes, weights) except *:
    """The caller keeps the two arrays alive."""
    cdef Rule rule
    rule.function, rule.origin, rule.logarithms = moved(w, origin), origin, logarithms
    rule.nodes, rule.weights, rule.waiting = Doubles(nodes).data, Doubles(weights).data, 0
    rule.low_fixed = rule.high_fixed = False
    return rule


cdef inline vec nodes_at(const Rule* rule, DoubleDouble x) noexcept nogil:
    cdef DoubleDouble total = two_sum(x.high, splat(rule.origin))
    return total.high + (total.low + x.low)


cdef inline vec weights_of(
    const Rule* rule, DoubleDouble logarithm, DoubleDouble spacing
) noexcept nogil:
    """exp(logarithm) times the spacing, or the logarithm of that."""
    cdef DoubleDouble total
    cdef vec bits, part
    if rule.logarithms:
        total = compensated_sum(logarithm, short_log(spacing))
        return total.high + total.low
    logarithm = dd_choose(less(logarithm.high, splat(-1400)), dd(-1400), logarithm)
    total = compensated_product(short_exp(logarithm, &bits), spacing)
    part = smaller(larger(bits, splat(-800)), splat(800))  # 2**bits itself may be out of range
    return (total.high + total.low) * power_of_two(part) * power_of_two(bits - part)


cdef void write_waiting(Rule* rule) noexcept nogil:
    if rule.waiting == 0:
        return
    cdef vec nodes = nodes_at(rule, rule.waiting_x)
    cdef vec weights = weights_of(
        rule, log_weight_function(&rule.function, rule.waiting_x), rule.waiting_spacing
    )
    cdef int i
    for i in range(rule.waiting):
        rule.nodes[rule.waiting_index[i]] = lane(nodes, i)
        rule.weights[rule.waiting_index[i]] = lane(weights, i)
    rule.waiting = 0


cdef void add_node(
    Rule* rule, Py_ssize_t index, DoubleDouble x, DoubleDouble spacing
) noexcept nogil:
    """The node is written by the next `write_waiting` at the latest."""
    if rule.waiting == 0:  # so that spare lanes hold a valid point
        rule.waiting_x, rule.waiting_spacing = x, spacing
    else:
        dd_set_lane(&rule.waiting_x, rule.waiting, x)
        dd_set_lane(&rule.waiting_spacing, rule.waiting, spacing)
    rule.waiting_index[rule.waiting] = index
    rule.waiting += 1
    if rule.waiting == LANES:
        write_waiting(rule)


cdef inline double times_power_of_two(double fraction, int64_t bits) noexcept nogil:
    return ldexp(fraction, <int>min(max(bits, -<int64_t>BEYOND_DOUBLES), <int64_t>BEYOND_DOUBLES))


cdef void write_node(
    const Rule* rule, Py_ssize_t index, double node, DoubleDouble log_weight
) noexcept nogil:
    """For the few nodes whose weights have formulas of their own."""
    cdef Extended weight
    rule.nodes[index] = node
    if rule.logarithms:
        rule.weights[index] = rounded(log_weight)
    else:
        weight = extended_exp(log_weight)
        rule.weights[index] = times_power_of_two(rounded(weight.fraction), weight.bits)


cdef void mirror_upper_half(const Rule* rule, Py_ssize_t n) noexcept nogil:
    cdef double* nodes = rule.nodes
    cdef double* weights = rule.weights
    cdef Py_ssize_t i
    for i in range(n // 2):
        nodes[i] = -nodes[n - 1 - i]
    for i in range(n // 2):
        weights[i] = weights[n - 1 - i]
