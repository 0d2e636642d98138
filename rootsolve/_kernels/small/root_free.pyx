# Estimates of all eigenvalues of small matrices, by the root-free QL iteration of Pal, Walker and
# Kahan with Wilkinson's shift x. It works on the squares b of the couplings, upwards:
#
#     r = p + b[i],    g = p (d[i] - x) - b[i] gamma,    gamma = g / r,    p = g**2 / (r p).
#
# A sweep always starts in the last row, and lanes that have converged sit it out. Whatever breaks
# down misses the trace.

cdef enum:
    SIDE_BY_SIDE = 2  # vectors of matrices, which hide each other's wait for the divider
    MOST_QL_SWEEPS = 12  # for one eigenvalue

cdef struct RootFree:
    vec d[MOST_SMALL_ROWS]
    vec squares[MOST_SMALL_ROWS]


cdef inline void sweep_root_free(
    RootFree* ql, int vectors, const mask* active, Py_ssize_t top, Py_ssize_t n
) noexcept nogil:
    cdef vec[SIDE_BY_SIDE] shift, gamma, p, sine_squared
    cdef vec half, root, b, r, g, reciprocal_rp, reciprocal_r, before
    cdef RootFree* own
    cdef Py_ssize_t i
    cdef int v
    for v in range(vectors):
        own = ql + v
        half, b = 0.5 * (own.d[top + 1] - own.d[top]), own.squares[top]
        root = square_root(fused(half, half, b))
        root = half + choose(less(half, splat(0)), -root, root)
        shift[v] = (own.d[top] + SHIFT_NUDGE) - b / root
        gamma[v], sine_squared[v] = own.d[n - 1] - shift[v], splat(0)
        p[v] = gamma[v] * gamma[v]
    for i in range(n - 2, top - 1, -1):
        for v in range(vectors):
            own, before = ql + v, gamma[v]
            b = own.squares[i]
            r, g = p[v] + b, minus_product(b, before, p[v] * (own.d[i] - shift[v]))
            reciprocal_rp = 1 / (r * p[v])
            reciprocal_r = reciprocal_rp * p[v]
            own.squares[i + 1] = choose(active[v], sine_squared[v] * r, own.squares[i + 1])
            gamma[v], sine_squared[v] = g * reciprocal_r, b * reciprocal_r
            p[v] = (g * g) * reciprocal_rp
            own.d[i + 1] = choose(active[v], before + (own.d[i] - gamma[v]), own.d[i + 1])
    for v in range(vectors):
        own = ql + v
        own.squares[top] = choose(active[v], sine_squared[v] * p[v], own.squares[top])
        own.d[top] = choose(active[v], shift[v] + gamma[v], own.d[top])


cdef void take_eigenvalues(Matrices* matrices, const RootFree* ql) noexcept nogil:
    """Sort them by insertion, which needs no branch. Those of a zero diagonal become symmetric."""
    cdef vec* estimates = matrices.estimates
    cdef Py_ssize_t i, j, n = matrices.n
    cdef vec x, upper, missed = splat(0)
    for i in range(n):
        x = ql.d[i]
        missed += x - matrices.d[i]
        if i + 1 < n:
            matrices.usable &= at_most(ql.squares[i], splat(DEFLATED))
        for j in range(i):
            estimates[j], x = smaller(estimates[j], x), larger(estimates[j], x)
        estimates[i] = x
    matrices.usable &= at_most(magnitude(missed), splat(TRACE_ERROR))
    if any_lane(matrices.zero_diagonal):
        for i in range(n // 2, n):
            j = n - 1 - i
            upper = 0.5 * (estimates[i] - estimates[j])
            estimates[j] = choose(matrices.zero_diagonal, -upper, estimates[j])
            estimates[i] = choose(matrices.zero_diagonal, upper, estimates[i])


cdef inline void estimate_side_by_side(Matrices* matrices, int vectors) noexcept nogil:
    """`vectors` is a constant at every call."""
    cdef RootFree[SIDE_BY_SIDE] ql
    cdef mask[SIDE_BY_SIDE] active
    cdef Py_ssize_t i, top, n = matrices.n
    cdef bint going
    cdef int v, _
    for v in range(vectors):
        for i in range(n):
            ql[v].d[i] = matrices[v].d[i]
            ql[v].squares[i] = matrices[v].above[i + 1].high * matrices[v].above[i + 1].high
    for top in range(n - 1):
        for _ in range(MOST_QL_SWEEPS):
            going = False
            for v in range(vectors):
                active[v] = matrices[v].usable & less(splat(DEFLATED), ql[v].squares[top])
                going |= any_lane(active[v])
            if not going:
                break
            sweep_root_free(ql, vectors, active, top, n)
    for v in range(vectors):
        take_eigenvalues(matrices + v, ql + v)
