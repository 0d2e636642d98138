# The eigenpairs of a group's projection H, which give its Ritz pairs.
#
# The tridiagonal part of H differs from it by a rounding error of the group's residuals. Changing
# that by as much again makes all its eigenvalues isolated, so the recurrence solves it. For a few
# rows, Jacobi's method down to the same error is faster.

cdef enum:
    MOST_BY_JACOBI = 8

cdef extern from *:
    const double GOLDEN "0.6180339887498949"  # its multiples, modulo 1, keep well apart

cdef int solve_by_jacobi(
    const double* d, const double* e, Py_ssize_t count, double negligible, Py_ssize_t first,
    Py_ssize_t stop, double* values, double* vectors,
) except -1 nogil:
    cdef Column[MOST_BY_JACOBI] columns
    cdef double[MOST_BY_JACOBI * MOST_BY_JACOBI] rows
    cdef Leaf leaf = Leaf(d, e, count, 0, &columns[0], &rows[0])
    cdef Py_ssize_t j
    rotate_leaf_group(&leaf, 1, count, negligible)
    for j in range(first, stop):
        values[j - first] = columns[j].value
        memcpy(
            vectors + (j - first) * count, rows + columns[j].slot * count, count * sizeof(double)
        )
    return True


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
        return solve_by_jacobi(d, e, count, change / 4, first, stop, values, vectors)

    cdef Input given = Input(d, e, NULL, NULL, NULL, NULL)
    cdef Stack stack
    stack.count, stack.n, stack.shifting = 1, count, True
    load_stack(&stack, &given, False, arena)
    stack.block.first, stack.block.stop = first, stop
    cdef const Block* block = stack.block
    cdef Estimates estimates = estimates_in(block, <Pair*>take(arena, count * sizeof(Pair)), True)
    cdef Result* results = <Result*>take(arena, count * sizeof(Result))
    cdef Py_ssize_t[MOST_REFINED] indices
    find_by_counts(block, estimates.pairs, first, stop)
    measure_gaps(&estimates)
    for j in range(first, stop):
        if not is_separated(estimates.pairs + j):
            return False
        estimates.pairs[j].method, estimates.pairs[j].accuracy = RECURRENCE, MOST_DIGITS
        indices[j - first] = j
        results[j].place, results[j].failed, results[j].alternation = j - first, False, NEITHER
    cdef Outputs outputs = Outputs(
        Destination(plain_target(vectors), count * sizeof(double), count, False), True, False, False
    )
    refine(block, estimates.pairs, results, indices, stop - first, &outputs, arena)
    for j in range(first, stop):
        values[j - first] = true_value(stack.block, results[j].value)
        if results[j].failed:
            return False
    return True
