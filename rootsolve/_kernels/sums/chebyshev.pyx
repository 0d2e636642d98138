# Polynomial interpolation at Chebyshev nodes x[p] on [0, 1], by the barycentric formula:
#
#     f(u) = sum(c[p] f(x[p])) / sum(c[p]),    c[p] = BARYCENTRIC[p] / (u - x[p]).

cdef extern from *:
    const double SEPARATION "0.7"  # a box may be interpolated from this many widths away
    # Added to u - node. It matters only where that is zero, and gives the node all the weight.
    const double OFF_NODE "1e-40"

cdef enum:
    # At that separation the error falls 4.6-fold per node and is about eps here. It is also a
    # whole number of vectors on every machine.
    ORDER = 24
    ORDER_VECS = ORDER // LANES
    MIDDLE = ORDER // 2  # a node

cdef double CHEBYSHEV_NODES[ORDER]
cdef double BARYCENTRIC[ORDER]
# With T_n taken at 2 u - 1, the coefficient of T_n is the sum of TO_SERIES[n][p] * f(NODES[p]).
cdef double TO_SERIES[ORDER][ORDER]
cdef double TO_SERIES_BY_NODE[ORDER][ORDER]  # its transpose
cdef double POWERS[ORDER][ORDER]  # T_n(t) is the sum of POWERS[n][p] * t**p


cdef double grid_cosine(int k) noexcept:
    """cos(k pi / (2 ORDER)), with the angle reduced exactly."""
    k %= 4 * ORDER
    return sin((ORDER - min(k, 4 * ORDER - k)) * M_PI / (2 * ORDER))


cdef void fill_tables() noexcept:
    cdef int n, p
    for p in range(ORDER):
        CHEBYSHEV_NODES[p] = 0.5 + 0.5 * grid_cosine(2 * p + 1)
        BARYCENTRIC[p] = grid_cosine(abs(ORDER - 2 * p - 1)) * (-1 if p % 2 else 1)
        for n in range(ORDER):
            TO_SERIES[n][p] = grid_cosine(n * (2 * p + 1)) * (2 if n else 1) / <double>ORDER
            TO_SERIES_BY_NODE[p][n] = TO_SERIES[n][p]
    POWERS[0][0] = POWERS[1][1] = 1
    for n in range(2, ORDER):
        for p in range(n + 1):
            POWERS[n][p] = (2 * POWERS[n - 1][p - 1] if p else 0) - POWERS[n - 2][p]


fill_tables()


cdef inline void invert_both(vec* a, vec* b) noexcept nogil:
    """Two reciprocals for one division, which is what sums wait for. The product must be in range,
    as it is in every merge."""
    cdef vec inverse = reciprocal(a[0] * b[0])
    a[0], b[0] = b[0] * inverse, a[0] * inverse


cdef inline vec barycentric(
    const double* nodes, const double* weights, int count, vec u, vec* basis
) noexcept nogil:
    """The p-th of an even count of cardinal functions at u is basis[p] times the result."""
    cdef vec even = splat(0), odd = splat(0), a, b
    cdef int p
    for p in range(0, count, 2):
        a, b = (u - nodes[p]) + OFF_NODE, (u - nodes[p + 1]) + OFF_NODE
        invert_both(&a, &b)
        basis[p], basis[p + 1] = weights[p] * a, weights[p + 1] * b
        even += basis[p]
        odd += basis[p + 1]
    return reciprocal(even + odd)


cdef inline vec lagrange(vec u, vec* basis) noexcept nogil:
    return barycentric(CHEBYSHEV_NODES, BARYCENTRIC, ORDER, u, basis)


cdef inline void subtract_middle(vec* at_nodes, int potentials) noexcept nogil:
    """Keep each function's value at the middle node, and make the others differences from that.
    The rounding of a basis then stays out of the constant part."""
    cdef double middle
    cdef mask others
    cdef int _, v
    for _ in range(potentials):
        middle = (<double*>at_nodes)[MIDDLE]
        for v in range(ORDER_VECS):
            others = less(splat(0), magnitude(lane_numbers() + <double>(v * LANES - MIDDLE)))
            at_nodes[v] -= choose(others, splat(middle), splat(0))
        at_nodes += ORDER_VECS


cdef inline void interpolate(
    const vec* differences, int potentials, vec u, vec* out, int stride
) noexcept nogil:
    """Evaluate the potentials at u. They lie end to end, as subtract_middle leaves them."""
    cdef vec[ORDER] basis
    cdef vec[4] sums
    cdef vec normaliser = lagrange(u, basis)
    cdef const double* values
    cdef int potential, p, k
    for potential in range(potentials):
        values = <const double*>(differences + potential * ORDER_VECS)
        sums[0] = sums[1] = sums[2] = sums[3] = splat(0)
        for p in range(0, ORDER, 4):
            for k in range(4):
                if p + k != MIDDLE:
                    sums[k] += basis[p + k] * values[p + k]
        out[potential * stride] = values[MIDDLE] + normaliser * (
            (sums[0] + sums[1]) + (sums[2] + sums[3])
        )


cdef inline void to_powers(const vec* differences, vec* powers) noexcept nogil:
    """The coefficients of one such function in powers of 2 u - 1. Going through its Chebyshev
    series keeps them accurate: that decays faster than the entries of POWERS grow."""
    cdef const double* values = <const double*>differences
    cdef vec[ORDER_VECS] series, sums
    cdef int p, v, k
    for v in range(ORDER_VECS):
        series[v] = sums[v] = splat(0)
    for p in range(ORDER):
        if p != MIDDLE:
            for v in range(ORDER_VECS):
                series[v] += load(&TO_SERIES_BY_NODE[p][v * LANES]) * values[p]
    for p in range(ORDER_VECS - 1, -1, -1):
        for k in range(LANES - 1, -1, -1):
            for v in range(p + 1):
                sums[v] += load(&POWERS[p * LANES + k][v * LANES]) * lane(series[p], k)
    for v in range(ORDER_VECS):
        powers[v] = sums[v]
    (<double*>powers)[0] += values[MIDDLE]
