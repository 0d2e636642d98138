# The column norms of a merge's Cauchy-like matrix U, and the end rows of the merged eigenvectors:
# the first and the last, which are all that the next merge needs. By the multipole method,
#
#     norm[j]^2 = sum(loewner[i]^2 / (poles[i] - root[j])^2),
#     new[j] = sum(old[i] loewner[i] / (poles[i] - root[j])) / norm[j]    for either end row.

cdef struct EndSums:
    vec norm, first, last
    vec total  # the first density under the plain kernel

cdef struct RootsAndEnds:
    Secular equation  # first, so that one pointer is the context of both
    const Deflation* state
    double* first  # these two get the new end rows
    double* last
    double rho  # the first density over the squares of the z in the other two


cdef inline EndSums no_ends() noexcept nogil:
    return EndSums(splat(0), splat(0), splat(0), splat(0))


cdef inline void add_ends(
    const Sources* sources, bint backwards, vec origin, vec offset, EndSums* ends
) noexcept nogil:
    cdef vec a, b, term, other
    cdef EndSums sums = ends[0]
    cdef Py_ssize_t j = sources.count - 1 if backwards else 0, step = -1 if backwards else 1, k, _
    for _ in range(sources.count // 2):
        k = j + step
        a, b = distance(sources, j, origin, offset), distance(sources, k, origin, offset)
        invert_both(&a, &b)
        term, other = sources.density[0][j] * a, sources.density[0][k] * b
        sums.total += term + other
        sums.norm += term * a + other * b
        sums.first += sources.density[1][j] * a + sources.density[1][k] * b
        sums.last += sources.density[2][j] * a + sources.density[2][k] * b
        j = k + step
    if sources.count % 2 == 1:
        a = reciprocal(distance(sources, j, origin, offset))
        term = sources.density[0][j] * a
        sums.total += term
        sums.norm += term * a
        sums.first += sources.density[1][j] * a
        sums.last += sources.density[2][j] * a
    ends[0] = sums


cdef inline void add_ends_at_nodes(
    const Sources* sources, const Box* target, vec* total, vec* norm, vec* rows
) noexcept nogil:
    """Add to local expansions. `total` may be NULL, and `rows` has one for each end row."""
    cdef EndSums ends
    cdef int v
    for v in range(ORDER_VECS):
        ends = no_ends()
        add_ends(sources, False, splat(target.origin), node_offsets(target, v), &ends)
        if total != NULL:
            total[v] += ends.total
        norm[v] += ends.norm
        rows[v] += ends.first
        rows[ORDER_VECS + v] += ends.last


cdef void add_local_ends(
    const Fmm* fmm, const Interaction* interaction, const Box* target, vec* local
) noexcept nogil:
    cdef Sources sources = sources_of(fmm, interaction)
    add_ends_at_nodes(&sources, target, NULL, local, local + ORDER_VECS)


cdef int ends_in_box(
    const Fmm* fmm, const Box* box, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef const RootsAndEnds* solution = <const RootsAndEnds*>fmm.context
    cdef const Factor* factor = &solution.state.factor
    cdef const Interaction* interaction
    cdef Sources sources
    cdef EndSums left, right
    cdef vec[3] far
    cdef vec origin, following, offset, scale, zero = splat(0)
    cdef Py_ssize_t v, start, count, middle
    for v in range(vectors_for(stop - first)):
        start = first + v * LANES
        count = min(<Py_ssize_t>LANES, stop - start)
        offset = load_upto(factor.offsets + start, count)
        origin = load_upto(factor.poles + start, count)
        if start + 1 < factor.size:
            following = load_upto(factor.poles + start + 1, min(count, factor.size - start - 1))
            origin = choose(less(offset, zero), following, origin)
        left = right = no_ends()
        if local != NULL:
            interpolate(local, 3, position_in(box, origin, offset), far, 1)
            left = EndSums(far[0], far[1], far[2], zero)
        interaction = box.near
        while interaction != NULL:
            sources = sources_of(fmm, interaction)
            if interaction.source.start < box.start:
                add_ends(&sources, False, origin, offset, &left)
            else:
                add_ends(&sources, True, origin, offset, &right)
            interaction = interaction.next
        middle = start + (count + 1) // 2  # both sums end at the largest terms
        sources = poles_as_sources(fmm, box.start, middle)
        add_ends(&sources, False, origin, offset, &left)
        sources = poles_as_sources(fmm, middle, box.stop)
        add_ends(&sources, True, origin, offset, &right)
        scale = square_root(splat(solution.rho) / (left.norm + right.norm))
        store_upto(factor.inverse_norms + start, scale, count)
        store_upto(solution.first + start, (left.first + right.first) * scale, count)
        store_upto(solution.last + start, (left.last + right.last) * scale, count)
    return 0


cdef int load_densities(
    Fmm* fmm, const Deflation* state, const double* z, Arena* arena
) except -1 nogil:
    cdef Py_ssize_t j, size = state.factor.size
    cdef const double* old_first = state.first
    cdef const double* old_last = state.last
    cdef double* first = take_doubles(arena, size)
    cdef double* last = take_doubles(arena, size)
    for j in range(size):
        first[j], last[j] = z[j] * old_first[j], z[j] * old_last[j]
    fmm.densities, fmm.density[1], fmm.density[2] = 3, first, last
    return 0


cdef int ends_fmm(Fmm* fmm, RootsAndEnds* solution, Arena* arena) except -1 nogil:
    cdef const Factor* factor = &solution.state.factor
    cdef double* squares = take_doubles(arena, factor.size)
    cdef Py_ssize_t j
    for j in range(factor.size):
        squares[j] = factor.loewner[j] * factor.loewner[j]
    load_densities(fmm, solution.state, factor.loewner, arena)
    solution.rho = 1
    fmm.context, fmm.potentials, fmm.density[0] = solution, 3, squares
    fmm.form_multipole, fmm.add_to_local, fmm.finish_box = expand_poles, add_local_ends, ends_in_box
    return 0
