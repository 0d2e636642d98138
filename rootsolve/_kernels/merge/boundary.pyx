# The norms of the columns zhat[i] / (poles[i] - root[j]), and the two end rows of the merged
# eigenvectors, which are all that the next merge needs. The three densities are zhat^2, under the
# squared kernel, and zhat times each old end row.

cdef struct Ends:
    vec norm, first, last
    vec total  # the first density under the plain kernel

cdef struct Boundary:
    const Deflation* state
    double* first  # these two get the new end rows
    double* last
    double rho  # the first density over the squares of the z in the other two


cdef inline Ends no_ends() noexcept nogil:
    return Ends(splat(0), splat(0), splat(0), splat(0))


cdef inline void add_ends(
    const Sources* sources, bint backwards, vec origin, vec offset, Ends* ends
) noexcept nogil:
    cdef vec a, b, term, other
    cdef Ends sums = ends[0]
    cdef Py_ssize_t j = sources.count - 1 if backwards else 0, step = -1 if backwards else 1, k, _
    for _ in range(sources.count >> 1):
        k = j + step
        a, b = distance(sources, j, origin, offset), distance(sources, k, origin, offset)
        invert_both(&a, &b)
        term, other = sources.density[0][j] * a, sources.density[0][k] * b
        sums.total += term + other
        sums.norm += term * a + other * b
        sums.first += sources.density[1][j] * a + sources.density[1][k] * b
        sums.last += sources.density[2][j] * a + sources.density[2][k] * b
        j = k + step
    if sources.count & 1:
        a = inverse_distance(sources, j, origin, offset)
        term = sources.density[0][j] * a
        sums.total += term
        sums.norm += term * a
        sums.first += sources.density[1][j] * a
        sums.last += sources.density[2][j] * a
    ends[0] = sums


cdef void gather_ends(
    const Field* field, const Link* link, const Box* target, vec* local
) noexcept nogil:
    cdef Sources sources = sources_of(field, link)
    cdef Ends ends
    cdef int v
    for v in range(ORDER_VECS):
        ends = no_ends()
        add_ends(&sources, False, splat(target.origin), node_offsets(target, v), &ends)
        local[v] += ends.norm
        local[ORDER_VECS + v] += ends.first
        local[2 * ORDER_VECS + v] += ends.last


cdef void ends_in_cell(
    const Field* field, const Boundary* boundary, const Box* cell, const vec* local,
    Py_ssize_t first, Py_ssize_t stop,
) noexcept nogil:
    cdef const Factor* factor = &boundary.state.factor
    cdef const Link* link
    cdef Sources sources
    cdef Ends left, right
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
            interpolate(local, 3, position_in(cell, origin, offset), far, 1)
            left = Ends(far[0], far[1], far[2], zero)
        link = cell.near
        while link != NULL:
            sources = sources_of(field, link)
            if link.source.start < cell.start:
                add_ends(&sources, False, origin, offset, &left)
            else:
                add_ends(&sources, True, origin, offset, &right)
            link = link.next
        middle = start + (count + 1) // 2  # both sums end at the largest terms
        sources = poles_as_sources(field, cell.start, middle)
        add_ends(&sources, False, origin, offset, &left)
        sources = poles_as_sources(field, middle, cell.stop)
        add_ends(&sources, True, origin, offset, &right)
        scale = square_root(splat(boundary.rho) / (left.norm + right.norm))
        store_upto(factor.scale + start, scale, count)
        store_upto(boundary.first + start, (left.first + right.first) * scale, count)
        store_upto(boundary.last + start, (left.last + right.last) * scale, count)


cdef int cell_ends(
    const Field* field, const Box* cell, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    ends_in_cell(field, <const Boundary*>field.context, cell, local, first, stop)
    return 0


cdef int load_densities(
    Field* field, const Deflation* state, const double* z, Arena* arena
) except -1 nogil:
    """Those of the end rows."""
    cdef Py_ssize_t j, size = state.factor.size
    cdef const double* old_first = state.first
    cdef const double* old_last = state.last
    cdef double* first = take_doubles(arena, size)
    cdef double* last = take_doubles(arena, size)
    for j in range(size):
        first[j], last[j] = z[j] * old_first[j], z[j] * old_last[j]
    field.densities, field.density[1], field.density[2] = 3, first, last
    return 0


cdef int boundary_field(Field* field, Boundary* boundary, Arena* arena) except -1 nogil:
    cdef const Factor* factor = &boundary.state.factor
    cdef double* squares = take_doubles(arena, factor.size)
    cdef Py_ssize_t j
    for j in range(factor.size):
        squares[j] = factor.zhat[j] * factor.zhat[j]
    load_densities(field, boundary.state, factor.zhat, arena)
    boundary.rho = 1
    field.context, field.channels, field.density[0] = boundary, 3, squares
    field.summarise_cell, field.gather, field.visit = summarise_poles, gather_ends, cell_ends
    return 0
