# The eigenpairs of a group's small matrix H.
#
# Its tridiagonal part differs from it by a rounding error of the group's residuals. Changing that
# by as much again makes all its eigenvalues isolated, so the recurrence solves it. For a few wells,
# Jacobi's rotations down to the same error are faster.

cdef enum:
    FEW_WELLS = 8
    MOST_SWEEPS = 30  # of rotations, which converge quadratically

cdef extern from *:
    const double GOLDEN "0.6180339887498949"  # its multiples, modulo 1, keep well apart
    const double WEAKEST "0x1p-20"  # of the change: the least coupling, so that nothing splits

cdef struct Dense:
    double matrix[FEW_WELLS][FEW_WELLS]
    double vectors[FEW_WELLS][FEW_WELLS]  # in the rows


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
            rank += a.matrix[q][q] <= a.matrix[p][p] if q < p else a.matrix[q][q] < a.matrix[p][p]
        if first <= rank < stop:
            values[rank - first] = a.matrix[p][p]
            memcpy(vectors + (rank - first) * count, a.vectors[p], count * sizeof(double))
    return not rotated


cdef int solve_reduced(
    const Reduced* reduced, const Group* group, Py_ssize_t first, Py_ssize_t stop, double* values,
    double* vectors, Arena* arena,
) except -1 nogil:
    """Those eigenpairs of the small matrix. Returns whether it succeeded."""
    cdef Py_ssize_t j, count = reduced.count
    cdef double* d = take_doubles(arena, 2 * count)
    cdef double* e = d + count
    cdef const Row* h = reduced.h
    cdef double allowed = EPS * max(group.scale, group.radius) / group.radius
    cdef double turn = 0, change = EPS / 2 * fabs(group.centre) / group.radius
    change = min(max(change, sqrt(EPS) / 16), 0.5)
    for j in range(count):
        turn += GOLDEN - (turn + GOLDEN >= 1)
        d[j] = h[j].at[REACH] + (change * (turn - 0.5) if count > FEW_WELLS else 0)
        e[j] = 0.5 * (h[j].at[REACH + 1] + h[j + 1].at[REACH - 1]) if j + 1 < count else 1
        e[j] = copysign(max(fabs(e[j]), WEAKEST * change), e[j])
        if not fabs(h[j].at[REACH - 2]) + fabs(h[j].at[REACH + 2]) <= max(allowed, change):
            return False
    if count <= FEW_WELLS:
        return rotate_to_diagonal(d, e, count, change / 4, first, stop, values, vectors)

    cdef Source source = Source(d, e, NULL, NULL, NULL, NULL)
    cdef Stack stack
    stack.count, stack.n = 1, count
    load_stack(&stack, &source, False, arena)
    stack.block.first, stack.block.stop = first, stop
    cdef Band band = band_in(&stack, stack.block)
    cdef Known known = known_in(&band, <Pair*>take(arena, count * sizeof(Pair)), True)
    cdef Found* found = <Found*>take(arena, count * sizeof(Found))
    cdef Py_ssize_t[MOST_REFINED] indices
    find_by_counts(&band, known.pairs, first, stop)
    measure_gaps(&known)
    for j in range(first, stop):
        if not is_refinable(known.pairs + j):
            return False
        known.pairs[j].worker, known.pairs[j].due, indices[j - first] = RECURRENCE, MOSTLY, j
        found[j].place, found[j].failed = j - first, False
    cdef Goal goal = Goal(
        Result(plain_target(vectors), count * sizeof(double), count, False), True, False
    )
    refine(&band, known.pairs, found, indices, stop - first, &goal, arena)
    for j in range(first, stop):
        values[j - first] = true_value(stack.block, found[j].value)
        if found[j].failed:
            return False
    return True
