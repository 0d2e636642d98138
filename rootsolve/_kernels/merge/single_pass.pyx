# The roots and the end rows in one multipole pass, with z in place of the Loewner vector.
#
# That vector only serves to make the eigenvectors orthogonal, and later merges see only their end
# rows. With angle[j] the error that rounding f leaves in vector j, z will do if both rows have
#
#     sum((angle[j] row[j])^2) <= MOST_END_ERROR eps^2.

cdef enum:
    MOST_END_ERROR = 144  # up to 1000, eigenvalues lose nothing (measured)


cdef void add_local_both(
    const Fmm* fmm, const Interaction* interaction, const Box* target, vec* local
) noexcept nogil:
    """The potentials of the secular sums, then those of the two end rows."""
    cdef Sources sources = sources_of(fmm, interaction)
    cdef vec* side = local + (2 * ORDER_VECS if interaction.source.start > target.start else 0)
    add_ends_at_nodes(&sources, target, side, side + ORDER_VECS, local + SECULAR_SUMS * ORDER_VECS)


cdef int both_in_box(
    const Fmm* fmm, const Box* box, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef vec[3 * ORDER_VECS] far
    cdef int v
    roots_in_box(fmm, box, local, first, stop)
    if local != NULL:
        for v in range(ORDER_VECS):  # the two slopes make the norm
            far[v] = local[ORDER_VECS + v] + local[3 * ORDER_VECS + v]
        memcpy(far + ORDER_VECS, local + SECULAR_SUMS * ORDER_VECS, 2 * ORDER * sizeof(double))
        local = far
    return ends_in_box(fmm, box, local, first, stop)


cdef int single_pass_fmm(Fmm* fmm, RootsAndEnds* solution, Arena* arena) except -1 nogil:
    load_densities(fmm, solution.state, solution.state.z, arena)
    fmm.context, fmm.potentials = solution, SECULAR_SUMS + 2
    fmm.density[0] = solution.equation.weights
    fmm.form_multipole, fmm.add_to_local, fmm.finish_box = expand_poles, add_local_both, both_in_box
    return 0


cdef bint needs_loewner(const RootsAndEnds* solution) noexcept nogil:
    cdef Py_ssize_t v, j, rest
    cdef vec first = splat(0), last = first, error, entry
    for v in range(vectors_for(solution.equation.size)):
        j = v * LANES
        rest = solution.equation.size - j
        error = load_upto(solution.equation.vector_errors + j, rest)
        error = choose(less(lane_numbers(), splat(rest)), error, splat(0))
        entry = load_upto(solution.first + j, rest)
        first += error * entry * entry
        entry = load_upto(solution.last + j, rest)
        last += error * entry * entry
    return not (lane_sum(first) <= MOST_END_ERROR and lane_sum(last) <= MOST_END_ERROR)
