# A merge that keeps no factor, in one stage: the roots, and the end rows from z as it is.
#
# zhat only serves to make the vectors orthogonal, and they nearly are unless rounding has turned
# some of them far. All that later merges see of a vector is its ends, so these weigh the angles.

cdef enum:
    # In squared eps, for a bound on the ends' errors. Up to 1000, eigenvalues lose nothing
    # (measured).
    MOST_BLUR = 144

cdef struct Brief:
    Secular equation  # first, so that the field's context is that of the roots too
    Boundary boundary


cdef void gather_both(
    const Field* field, const Link* link, const Box* target, vec* local
) noexcept nogil:
    """The channels of the secular sums, then those of the two end rows."""
    cdef Sources sources = sources_of(field, link)
    cdef vec* side = local + (2 * ORDER_VECS if link.source.start > target.start else 0)
    cdef Ends ends
    cdef int v
    for v in range(ORDER_VECS):
        ends = no_ends()
        add_ends(&sources, False, splat(target.origin), node_offsets(target, v), &ends)
        side[v] += ends.total
        side[ORDER_VECS + v] += ends.norm
        local[SUM_CHANNELS * ORDER_VECS + v] += ends.first
        local[(SUM_CHANNELS + 1) * ORDER_VECS + v] += ends.last


cdef int visit_both(
    const Field* field, const Box* cell, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef vec[3 * ORDER_VECS] far
    cdef int v
    solve_cell_roots(field, cell, local, first, stop)
    if local != NULL:
        for v in range(ORDER_VECS):  # the two slopes make the norm
            far[v] = local[ORDER_VECS + v] + local[3 * ORDER_VECS + v]
        memcpy(far + ORDER_VECS, local + SUM_CHANNELS * ORDER_VECS, 2 * ORDER * sizeof(double))
        local = far
    ends_in_cell(field, &(<const Brief*>field.context).boundary, cell, local, first, stop)
    return 0


cdef int brief_field(Field* field, Brief* brief, Arena* arena) except -1 nogil:
    cdef const Deflation* state = brief.boundary.state
    load_densities(field, state, state.z, arena)
    field.context, field.channels = brief, SUM_CHANNELS + 2
    field.density[0] = brief.equation.weights
    field.summarise_cell, field.gather, field.visit = summarise_poles, gather_both, visit_both
    return 0


cdef bint is_blurred(const Brief* brief) noexcept nogil:
    cdef Py_ssize_t v, j, rest
    cdef vec first = splat(0), last = first, blur, entry
    for v in range(vectors_for(brief.equation.size)):
        j = v * LANES
        rest = brief.equation.size - j
        blur = load_upto(brief.equation.blurs + j, rest)
        blur = choose(less(lane_numbers(), splat(rest)), blur, splat(0))
        entry = load_upto(brief.boundary.first + j, rest)
        first += blur * entry * entry
        entry = load_upto(brief.boundary.last + j, rest)
        last += blur * entry * entry
    return not (lane_sum(first) <= MOST_BLUR and lane_sum(last) <= MOST_BLUR)
