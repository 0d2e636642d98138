# The eigenpairs of a group's projection H, which give its Ritz pairs.
#
# The tridiagonal part of H differs from it by a rounding error of the group's residuals. Changing
# that by as much again makes all its eigenvalues isolated, so the recurrence solves it. For a few
# rows, Jacobi's method down to the same error is faster.

cdef enum:
    MOST_BY_JACOBI = 8
    MOST_SWEEPS = 30  # of rotations, which converge quadratically

cdef extern from *:
    const double GOLDEN "0.6180339887498949"  # its multiples, modulo 1, keep well apart

cdef struct Dense:
    double matrix[MOST_BY_JACOBI][MOST_BY_JACOBI]
    double vectors[MOST_BY_JACOBI][MOST_BY_JACOBI]  # in the rows


cdef inline void rotate(Dense* a, Py_ssize_t p, Py_ssize_t q, Py_ssize_t count) noexcept nogil:
    """Remove entry (p, q). As small changes to the old entries, the new ones round less."""
    cdef double entry = a.matrix[p][q], half = 0.5 * (a.matrix[q][q] - a.matrix[p][p])
    cdef double tangent = entry / (half + copysign(sqrt(half * half + entry * entry), half))
    cdef double secant = sqrt(1 + tangent * tangent), x, y
    cdef double sine = tangent / secant, halved = tangent / (1 + secant)
    cdef double lower = a.matrix[p][p] - tangent * entry, upper = a.matrix[q][q] + tangent * entry
    cdef Py_ssize_t j
    for j in range(count):
        x, y = a.vectors[p][j], a.vectors[q][j]
        a.vectors[p][j], a.vectors[q][j] = x - sine * (y + halved * x), y + sine * (x - halved * y)
        x, y = a.matrix[j][p], a.matrix[j][q]
        a.matrix[j][p], a.matrix[j][q] = x - sine * (y + halved * x), y + sine * (x - halved * y)
    for j in range(count):
        a.matrix[p][j], a.matrix[q][j] = a.matrix[j][p], a.matrix[j][q]
    a.matrix[p][p], a.matrix[q][q], a.matrix[p][q], a.matrix[q][p] = lower, upper, 0, 0


cdef bint rotate_to_diagonal(
    const double* d, const double* e, Py_ssize_t count, double negligible, Py_ssize_t first,
    Py_ssize_t stop, double* values, double* vectors,
) noexcept nogil:
    cdef Py_ssize_t p, q, rank
    cdef bint rotated = False
    cdef Dense a
    cdef int _
    memset(&a, 0, sizeof(a))
    for p in range(count):
        a.matrix[p][p], a.vectors[p][p] = d[p], 1
        if p:
            a.matrix[p][p - 1] = a.matrix[p - 1][p] = e[p - 1]
    for _ in range(MOST_SWEEPS):
        rotated = False
        for q in range(count):
            for p in range(q):
                if fabs(a.matrix[p][q]) > negligible:
                    rotate(&a, p, q, count)
                    rotated = True
        if not rotated:
            break
    for p in range(count):
        rank = 0
        for q in range(count):
            if a.matrix[q][q] < a.matrix[p][p] or (a.matrix[q][q] == a.matrix[p][p] and q < p):
                rank += 1
        if first <= rank < stop:
            values[rank - first] = a.matrix[p][p]
            memcpy(vectors + (rank - first) * count, a.vectors[p], count * sizeof(double))
    return not rotated


cdef int solve_projection(
    const Projection* projection, const Group* group, Py_ssize_t first, Py_ssize_t stop,
    double* values,
    double* vectors, Arena* arena,
) except -1 nogil:
    """Those eigenpairs of the small matrix. Returns whether it succeeded."""
    cdef Py_ssize_t j, count = projection.count
    cdef double* d = take_doubles(arena, 2 * count)
    cdef double* e = d + count
    cdef const BandRow* h = projection.h
    cdef double allowed = EPS * max(group.scale, group.radius) / group.radius
    cdef double phase = 0, change = EPS / 2 * fabs(group.centre) / group.radius
    change = min(max(change, sqrt(EPS) / 16), 0.5)
    for j in range(count):
        phase += GOLDEN - 1 if phase + GOLDEN >= 1 else GOLDEN
        d[j] = h[j].at[REACH] + (change * (phase - 0.5) if count > MOST_BY_JACOBI else 0)
        e[j] = 0.5 * (h[j].at[REACH + 1] + h[j + 1].at[REACH - 1]) if j + 1 < count else 1
        e[j] = copysign(max(fabs(e[j]), WEAKEST * change), e[j])
        if not fabs(h[j].at[REACH - 2]) + fabs(h[j].at[REACH + 2]) <= max(allowed, change):
            return False
    if count <= MOST_BY_JACOBI:
        return rotate_to_diagonal(d, e, count, change / 4, first, stop, values, vectors)

    cdef Input given = Input(d, e, NULL, NULL, NULL, NULL)
    cdef Stack stack
    stack.count, stack.n = 1, count
    load_stack(&stack, &given, False, arena)
    stack.block.first, stack.block.stop = first, stop
    cdef const Block* block = stack.block
    cdef Estimates estimates = estimates_in(block, <Pair*>take(arena, count * sizeof(Pair)), True)
    cdef Result* results = <Result*>take(arena, count * sizeof(Result))
    cdef Py_ssize_t[MOST_REFINED] indices
    find_by_counts(block, estimates.pairs, first, stop)
    measure_gaps(&estimates)
    for j in range(first, stop):
        if not is_refinable(estimates.pairs + j):
            return False
        estimates.pairs[j].method, estimates.pairs[j].accuracy = RECURRENCE, MOST_DIGITS
        indices[j - first] = j
        results[j].place, results[j].failed = j - first, False
    cdef Outputs outputs = Outputs(
        Destination(plain_target(vectors), count * sizeof(double), count, False), True, False
    )
    refine(block, estimates.pairs, results, indices, stop - first, &outputs, arena)
    for j in range(first, stop):
        values[j - first] = true_value(stack.block, results[j].value)
        if results[j].failed:
            return False
    return True
