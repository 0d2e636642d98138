# The eigenpairs of small matrices, one per lane, by the implicit QL
# iteration with Wilkinson's shift.
#
# Lanes step together and sit out where they have nothing to do, so no result depends on its
# neighbours. The iteration waits on square roots and divisions; the rotations hide behind them.

cdef extern from *:
    const double ROUNDOFF_SQUARED "(0.25 * DBL_EPSILON * DBL_EPSILON)"

cdef enum:
    MAX_LEAF = 16
    # Past this many sweeps for one eigenvalue, accuracy relative to the leaf's norm will do.
    STRICT_SWEEPS = 20
    MAX_SWEEPS = 100

cdef struct Leaves:
    Py_ssize_t size
    vec d[MAX_LEAF]
    vec e[MAX_LEAF]
    vec vectors[MAX_LEAF][MAX_LEAF]  # [column][row]
    vec diagonal[MAX_LEAF]  # with the couplings, the matrix as it was, by the rows of the vectors
    vec couplings[MAX_LEAF]
    vec norm

cdef struct Leaf:
    const double* d
    const double* e
    Py_ssize_t size, first_slot
    Column* columns
    double* vectors  # [column][Leaves.size]; NULL if the two ends are enough


cdef inline Py_ssize_t row_of(const Leaf* leaf, Py_ssize_t i) noexcept nogil:
    """QL suits matrices that grow downwards, so the others are solved upside down."""
    return leaf.size - 1 - i if fabs(leaf.d[0]) > fabs(leaf.d[leaf.size - 1]) else i


cdef inline double* in_lane(vec* x, int i) noexcept nogil:
    return <double*>x + i


cdef void load_leaf(Leaves* leaves, int at, const Leaf* leaf) noexcept nogil:
    cdef Py_ssize_t i, row
    for i in range(leaf.size):
        row = row_of(leaf, i)
        in_lane(leaves.d + i, at)[0] = leaf.d[row]
        in_lane(leaves.diagonal + i, at)[0] = leaf.d[i]
        if i + 1 < leaf.size:
            in_lane(leaves.couplings + i, at)[0] = leaf.e[i]
            in_lane(leaves.e + i, at)[0] = leaf.e[min(row, row_of(leaf, i + 1))]
        in_lane(&leaves.vectors[i][row], at)[0] = 1


cdef void store_leaf(Leaves* leaves, int at, const Leaf* leaf) noexcept nogil:
    cdef Py_ssize_t i, row, slot
    for i in range(leaf.size):
        slot = row_of(leaf, i)
        # Sitting out can change the sign of a zero, which adding +0 undoes.
        insert_column(leaf.columns, i, Column(
            in_lane(leaves.d + i, at)[0] + 0.0,
            in_lane(&leaves.vectors[i][0], at)[0] + 0.0,
            in_lane(&leaves.vectors[i][leaf.size - 1], at)[0] + 0.0,
            leaf.first_slot + slot,
        ))
        if leaf.vectors != NULL:
            for row in range(leaves.size):
                leaf.vectors[slot * leaves.size + row] = (
                    in_lane(&leaves.vectors[i][row], at)[0] + 0.0
                )


cdef inline void chase(Leaves* leaves, Py_ssize_t top, vec bottom, vec g) noexcept nogil:
    """One sweep over rows top .. bottom, where g is the last diagonal entry less the shift."""
    cdef vec* d = leaves.d
    cdef vec* e = leaves.e
    cdef vec zero = splat(0), one = splat(1), sine = one, cosine = one, p = zero
    cdef vec f, b, r, c, s, square, lower, x, y
    cdef mask inside, turning
    cdef Py_ssize_t i, row
    for i in range(leaves.size - 2, top - 1, -1):
        inside = less(splat(i), bottom)
        if not any_lane(inside):
            continue
        f, b = sine * e[i], cosine * e[i]
        square = f * f + g * g
        turning = inside & less(splat(FLOOR * FLOOR * FLOOR), square)  # else they underflowed
        r = square_root(square)
        s = choose(turning, over_root(f, square, r), zero)
        c = choose(turning, over_root(g, square, r), one)
        e[i + 1] = choose(inside, choose(turning & less(splat(i + 1), bottom), r, zero), e[i + 1])
        lower = d[i + 1] - p
        r = (d[i] - lower) * s + 2 * b * c
        p = s * r
        d[i + 1] = lower + p
        g = choose(inside, c * r - b, g)
        sine, cosine = choose(inside, s, one), c
        for row in range(leaves.size):
            x, y = leaves.vectors[i][row], leaves.vectors[i + 1][row]
            leaves.vectors[i][row], leaves.vectors[i + 1][row] = c * x - s * y, s * x + c * y
    d[top] -= p
    e[top] = choose(less(splat(top), bottom), g, e[top])


cdef int diagonalise(Leaves* leaves) except -1 nogil:
    cdef vec* d = leaves.d
    cdef vec* e = leaves.e
    cdef vec norm = splat(0), allowance, bottom, corner, half, root
    cdef mask small
    cdef Py_ssize_t top, i
    cdef int sweeps
    for i in range(leaves.size):
        norm = larger(larger(magnitude(d[i]), magnitude(e[i])), norm)
    leaves.norm = norm
    for top in range(leaves.size - 1):
        allowance = splat(FLOOR * FLOOR)
        for sweeps in range(MAX_SWEEPS):
            if sweeps == STRICT_SWEEPS:
                allowance += ROUNDOFF_SQUARED * norm * norm
            bottom, corner = splat(leaves.size - 1), d[leaves.size - 1]
            for i in range(leaves.size - 2, top - 1, -1):
                small = at_most(
                    e[i] * e[i], ROUNDOFF_SQUARED * magnitude(d[i] * d[i + 1]) + allowance
                )
                bottom, corner = choose(small, splat(i), bottom), choose(small, d[i], corner)
            if not any_lane(less(splat(top), bottom)):
                break
            half = 0.5 * (d[top + 1] - d[top])  # Wilkinson's shift
            root = square_root(half * half + e[top] * e[top])
            root = half + choose(less(half, splat(0)), -root, root)
            chase(leaves, top, bottom, (corner - d[top]) + e[top] * (e[top] / root))
        else:
            not_converged("the QL iteration")
    return 0


cdef void normalise(Leaves* leaves) noexcept nogil:
    """Rounded rotations mostly change the lengths of the vectors, and every merge inherits that."""
    cdef vec excess
    cdef Py_ssize_t i, row
    for i in range(leaves.size):
        excess = splat(-1)
        for row in range(leaves.size):
            excess += leaves.vectors[i][row] * leaves.vectors[i][row]
        for row in range(leaves.size):
            leaves.vectors[i][row] -= 0.5 * excess * leaves.vectors[i][row]


cdef void correct_values(Leaves* leaves) noexcept nogil:
    """The iteration leaves several eps in them, which Rayleigh quotients do not. A tiny value of a
    graded leaf is better as it is."""
    cdef vec change, least = (EPS / 256) * leaves.norm
    cdef const vec* z
    cdef Py_ssize_t i, row, last = leaves.size - 1
    for i in range(leaves.size):
        z, change = leaves.vectors[i], splat(0)
        for row in range(last):
            change += z[row] * (
                (leaves.diagonal[row] - leaves.d[i]) * z[row]
                + 2 * leaves.couplings[row] * z[row + 1]
            )
        change += z[last] * ((leaves.diagonal[last] - leaves.d[i]) * z[last])  # padded or not
        leaves.d[i] += choose(less(least, magnitude(change)), change, splat(0))


cdef int solve_leaf_group(const Leaf* group, int count, Py_ssize_t size) except -1 nogil:
    """Solve up to LANES leaves of at most `size` rows; shorter ones are padded with zeros."""
    cdef Leaves leaves
    cdef Py_ssize_t i
    cdef int at
    leaves.size = size
    for i in range(size):
        leaves.d[i] = leaves.e[i] = leaves.diagonal[i] = leaves.couplings[i] = splat(0)
        memset(leaves.vectors[i], 0, leaves.size * sizeof(vec))
    for at in range(count):
        load_leaf(&leaves, at, group + at)
    diagonalise(&leaves)
    normalise(&leaves)
    correct_values(&leaves)
    for at in range(count):
        store_leaf(&leaves, at, group + at)
    return 0
