# The steps before and after the eigenproblem of a stack of rules (Golub and Welsch, 1969), which
# NumPy would make slow for a few nodes: a shift of each matrix, the fixed nodes, symmetry, and
#
#     weight = mass * (first entry of the unit eigenvector)**2.

from libc.math cimport log as natural_log


cdef inline double log_of_weight(double fraction, int64_t bits) noexcept nogil:
    """log(fraction * 2**bits), for a fraction in [1/4, 1]. A weight near 1 does not cancel."""
    cdef int more
    frexp(fraction * sqrt(0.5), &more)
    cdef DoubleDouble whole = renormalised(log_two_times(splat(bits + more)))
    return lane(whole.high, 0) + (lane(whole.low, 0) + natural_log(ldexp(fraction, -more)))


def scale_weights(
    const double[::1] fractions, const int[::1] exponents, masses,
    bint logarithms, out,
):
    """Write the weights, or their logarithms, of rules whose masses are given,
    from the weights fractions * 2**exponents for unit mass."""
    cdef Doubles totals = Doubles(masses), weights = Doubles(out)
    cdef Py_ssize_t m, i, n = weights.size // totals.size
    cdef double mass, fraction
    cdef int64_t bits
    cdef int own_bits
    with nogil:
        for m in range(totals.size):
            mass = frexp(totals.data[m], &own_bits)
            for i in range(m * n, (m + 1) * n):
                fraction, bits = mass, own_bits
                if fractions[i] == 0 or exponents[i] <= 0:  # no weight may round to above the mass
                    fraction, bits = mass * fractions[i], bits + exponents[i]
                if not logarithms:
                    weights.data[i] = times_power_of_two(fraction, bits)
                elif fraction == 0:
                    weights.data[i] = -INFINITY
                else:
                    weights.data[i] = log_of_weight(fraction, bits)


def pin_nodes(double[:, ::1] nodes, const double[:, ::1] fixed):
    """Put each fixed node in place of the nearest computed one. The rows of both ascend."""
    cdef Py_ssize_t m, j, i, unused, n = nodes.shape[1], count = fixed.shape[1]
    cdef double x
    for m in range(nodes.shape[0]):
        unused = 0
        for j in range(count):
            i, x = unused, fixed[m, j]
            while i < n - count + j and nodes[m, i] < x:
                i += 1
            if i > unused and x - nodes[m, i - 1] < nodes[m, i] - x:
                i -= 1
            nodes[m, i], unused = x, i + 1


def mirror_rule(diagonal, rule_nodes, rule_weights):
    """If the diagonal is zero, make its rule exactly symmetric. Means keep the even moments."""
    cdef Doubles d = Doubles(diagonal), nodes = Doubles(rule_nodes), weights = Doubles(rule_weights)
    cdef Py_ssize_t i, j, n = d.size
    for i in range(n):
        if d.data[i] != 0:
            return
    for i in range(n // 2):
        j = n - 1 - i
        if nodes.data[i] != -nodes.data[j]:
            nodes.data[j] = nodes.data[j] / 2 - nodes.data[i] / 2
            nodes.data[i] = -nodes.data[j]
        if weights.data[i] != weights.data[j]:
            weights.data[i] = weights.data[j] = weights.data[i] / 2 + weights.data[j] / 2
    if n % 2:
        nodes.data[n // 2] = 0
