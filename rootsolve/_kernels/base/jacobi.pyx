# The eigenpairs of small matrices, one per lane, by Jacobi's cyclic method in Rutishauser's form.
#
# The rotation that removes entry (p, q) has the tangent a / (h + sign(h) sqrt(h**2 + a**2)), where
# a is that entry and h half the difference of the diagonal entries. It errs in each entry by eps of
# those that it combines. So a huge diagonal entry does not spoil the other eigenvalues, as it does
# in the QL iteration, which is the faster where there is none.

cdef enum:
    MOST_CYCLES = 60  # they converge quadratically

cdef extern from *:
    const double STIFF "4.0"  # the most by which QL's errors may exceed those of the least row

cdef struct Rotated:
    Py_ssize_t size, tracked  # rows of the matrix, and of its eigenvectors
    vec matrix[MAX_LEAF][MAX_LEAF]
    vec vectors[MAX_LEAF][MAX_LEAF]  # [column][row]


cdef inline bint rotate_plane(Rotated* a, Py_ssize_t p, Py_ssize_t q, vec floor) noexcept nogil:
    """Tells whether any lane had to. The others keep their bits, but for the sign of a zero."""
    cdef vec entry = a.matrix[p][q], lower = a.matrix[p][p], upper = a.matrix[q][q], zero = splat(0)
    cdef mask needed = less(ROUNDOFF_SQUARED * magnitude(lower * upper) + floor, entry * entry)
    if not any_lane(needed):
        return False
    cdef vec half = 0.5 * (upper - lower), root = square_root(half * half + entry * entry), x, y
    cdef vec tangent = choose(needed, entry / (half + choose(less(half, zero), -root, root)), zero)
    cdef vec secant = square_root(1 + tangent * tangent)
    cdef vec sine = tangent / secant, halved = tangent / (1 + secant)
    cdef Py_ssize_t j
    for j in range(a.tracked):
        x, y = a.vectors[p][j], a.vectors[q][j]
        a.vectors[p][j], a.vectors[q][j] = x - sine * (y + halved * x), y + sine * (x - halved * y)
    for j in range(a.size):
        x, y = a.matrix[p][j], a.matrix[q][j]
        x, y = x - sine * (y + halved * x), y + sine * (x - halved * y)
        a.matrix[p][j], a.matrix[q][j] = x, y
    a.matrix[p][p], a.matrix[q][q] = lower - tangent * entry, upper + tangent * entry
    a.matrix[p][q] = a.matrix[q][p] = choose(needed, zero, entry)
    for j in range(a.size):
        a.matrix[j][p], a.matrix[j][q] = a.matrix[p][j], a.matrix[q][j]
    return True


cdef void load_rotated(Rotated* a, int at, const Leaf* leaf) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(leaf.size):
        in_lane(&a.matrix[i][i], at)[0] = leaf.d[i]
        if i > 0:
            in_lane(&a.matrix[i][i - 1], at)[0] = leaf.e[i - 1]
            in_lane(&a.matrix[i - 1][i], at)[0] = leaf.e[i - 1]
        if leaf.vectors != NULL:
            in_lane(&a.vectors[i][i], at)[0] = 1
    if leaf.vectors == NULL:
        in_lane(&a.vectors[0][0], at)[0] = 1
        in_lane(&a.vectors[leaf.size - 1][1], at)[0] = 1


cdef void store_rotated(Rotated* a, int at, const Leaf* leaf) noexcept nogil:
    cdef Py_ssize_t i, row, last = 1 if leaf.vectors == NULL else leaf.size - 1
    for i in range(leaf.size):
        insert_column(leaf.columns, i, Column(
            in_lane(&a.matrix[i][i], at)[0] + 0.0, in_lane(&a.vectors[i][0], at)[0] + 0.0,
            in_lane(&a.vectors[i][last], at)[0] + 0.0, leaf.first_slot + i,
        ))
        if leaf.vectors != NULL:
            for row in range(a.size):
                leaf.vectors[i * a.size + row] = in_lane(&a.vectors[i][row], at)[0] + 0.0


cdef int rotate_leaf_group(
    const Leaf* group, int count, Py_ssize_t size, double negligible
) except -1 nogil:
    """As solve_leaf_group. Entries up to `negligible` stay."""
    cdef Rotated a
    cdef Py_ssize_t p, apart
    cdef bint rotated
    cdef int at, _
    a.size, a.tracked = size, 2 if group.vectors == NULL else size
    for p in range(size):
        memset(a.matrix[p], 0, size * sizeof(vec))
        memset(a.vectors[p], 0, a.tracked * sizeof(vec))
    for at in range(count):
        load_rotated(&a, at, group + at)
    for _ in range(MOST_CYCLES):
        rotated = False
        for apart in range(1, size):
            for p in range(size - apart):
                rotated |= rotate_plane(&a, p, p + apart, splat(negligible * negligible))
        if not rotated:
            for at in range(count):
                store_rotated(&a, at, group + at)
            return 0
    return not_converged("Jacobi's method")


cdef inline bint is_stiff(const Leaf* leaf) noexcept nogil:
    """Whether, between two zero couplings, its diagonal dwarfs its couplings and its least
    entry."""
    cdef double least = INFINITY, largest = 0, coupling = 0
    cdef Py_ssize_t i
    for i in range(leaf.size):
        least, largest = min(least, fabs(leaf.d[i])), max(largest, fabs(leaf.d[i]))
        if i + 1 < leaf.size and leaf.e[i] != 0:
            coupling = max(coupling, fabs(leaf.e[i]))
        elif largest > STIFF * (least + 4 * coupling):
            return True
        else:
            least, largest, coupling = INFINITY, 0, 0
    return False


cdef int solve_leaves_locally(const Leaf* group, int count, Py_ssize_t size) except -1 nogil:
    """As solve_leaf_group, but each eigenvalue errs by eps of itself and of the couplings alone."""
    cdef Leaf[LANES] stiff, others
    cdef int at, stiff_count = 0
    for at in range(count):
        if is_stiff(group + at):
            stiff[stiff_count], stiff_count = group[at], stiff_count + 1
        else:
            others[at - stiff_count] = group[at]
    if stiff_count > 0:
        rotate_leaf_group(stiff, stiff_count, size, FLOOR)
    if stiff_count < count:
        solve_leaf_group(others, count - stiff_count, size)
    return 0
