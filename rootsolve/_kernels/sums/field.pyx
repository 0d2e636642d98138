# The multipole method for a few scalar densities on the poles, with the targets in the lanes.
#
# Upwards, each box is summarised by equivalent densities at its nodes. Downwards, each box
# collects the far field at its nodes. What a field sums, and what a cell does with the result,
# is up to its three callbacks. Any split of the poles into ranges gives the same bits.

cdef enum:
    MAX_DENSITIES = 3
    MAX_CHANNELS = 6
    LOCAL_VECS = MAX_CHANNELS * ORDER_VECS

cdef struct Field:
    const Plan* plan
    void* context
    int densities, channels  # how many sources per pole, and how many sums per target
    const double* density[MAX_DENSITIES]
    double* summaries  # [box][density][node]
    char* ready  # per box: its summary is written
    void (*summarise_cell)(const Field*, const Box*) noexcept nogil
    # Adds a link's action to the sums at the target's nodes, laid out as [channel][node].
    void (*gather)(const Field*, const Link*, const Box*, vec*) noexcept nogil
    # Finishes a range of a cell's points, given those sums as subtract_middle leaves them, or NULL
    # where nothing is far.
    int (*visit)(const Field*, const Box*, const vec*, Py_ssize_t, Py_ssize_t) except -1 nogil

cdef struct Sources:
    # Source j lies at origin + width * positions[j]. Poles have origin 0 and width 1.
    double origin, width
    const double* positions
    const double* density[MAX_DENSITIES]
    Py_ssize_t count


cdef int allocate_summaries(Field* field, Arena* arena) except -1 nogil:
    cdef Py_ssize_t boxes = field.plan.count
    field.summaries = take_doubles(arena, boxes * field.densities * ORDER)
    field.ready = <char*>take(arena, boxes)
    memset(field.ready, 0, boxes)
    return 0


cdef inline double* summary_of(const Field* field, const Box* box) noexcept nogil:
    return field.summaries + box.number * field.densities * ORDER


cdef inline Sources poles_as_sources(
    const Field* field, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Sources sources
    cdef int i
    sources.origin, sources.width, sources.count = 0, 1, stop - start
    sources.positions = field.plan.poles + start
    for i in range(MAX_DENSITIES):
        sources.density[i] = field.density[i] + start if i < field.densities else NULL
    return sources


cdef inline Sources nodes_as_sources(const Field* field, const Box* box) noexcept nogil:
    cdef Sources sources
    cdef int i
    sources.origin, sources.width, sources.count = box.origin, box.width, ORDER
    sources.positions = NODES
    for i in range(MAX_DENSITIES):
        sources.density[i] = summary_of(field, box) + i * ORDER if i < field.densities else NULL
    return sources


cdef inline Sources sources_of(const Field* field, const Link* link) noexcept nogil:
    if link.summarised:
        return nodes_as_sources(field, link.source)
    return poles_as_sources(field, link.source.start, link.source.stop)


cdef inline vec distance(
    const Sources* sources, Py_ssize_t j, vec origin, vec offset
) noexcept nogil:
    """Source j - (origin + offset). The origins cancel first, exactly if they are close."""
    return (sources.width * sources.positions[j] + (sources.origin - origin)) - offset


cdef inline vec inverse_distance(
    const Sources* sources, Py_ssize_t j, vec origin, vec offset
) noexcept nogil:
    return reciprocal(distance(sources, j, origin, offset))


cdef void summarise_sources(
    const Field* field, const Box* box, const Sources* parts, int count
) noexcept nogil:
    cdef vec[MAX_DENSITIES][ORDER] sums
    cdef vec[ORDER] basis
    cdef vec normaliser, amount, offset
    cdef Py_ssize_t v, j, rest
    cdef int part, i, p
    memset(sums, 0, field.densities * ORDER * sizeof(vec))
    for part in range(count):
        for v in range(vectors_for(parts[part].count)):
            j = v * LANES
            rest = parts[part].count - j
            offset = parts[part].width * load_upto(parts[part].positions + j, rest)
            normaliser = lagrange(position_in(box, splat(parts[part].origin), offset), basis)
            normaliser = choose(less(lane_numbers(), splat(rest)), normaliser, splat(0))
            for i in range(field.densities):
                amount = normaliser * load_upto(parts[part].density[i] + j, rest)
                for p in range(ORDER):
                    sums[i][p] += amount * basis[p]
    for i in range(field.densities):
        for p in range(ORDER):
            summary_of(field, box)[i * ORDER + p] = lane_sum(sums[i][p])


cdef void summarise_poles(const Field* field, const Box* cell) noexcept nogil:
    cdef Sources poles = poles_as_sources(field, cell.start, cell.stop)
    summarise_sources(field, cell, &poles, 1)


cdef void summarise(
    const Field* field, const Box* box, Py_ssize_t start, Py_ssize_t stop, bint needed
) noexcept nogil:
    """Write the missing summaries of the boxes that lie wholly within start .. stop - 1."""
    cdef Sources[2] children
    if box.stop <= start or box.start >= stop or field.ready[box.number]:
        return
    needed |= box.in_demand
    if box.left != NULL:
        summarise(field, box.left, start, stop, needed)
        summarise(field, box.right, start, stop, needed)
    if needed and start <= box.start and box.stop <= stop:
        if box.left == NULL:
            field.summarise_cell(field, box)
        else:
            children[0] = nodes_as_sources(field, box.left)
            children[1] = nodes_as_sources(field, box.right)
            summarise_sources(field, box, children, 2)
        field.ready[box.number] = True


cdef int sweep(
    const Field* field, const Box* box, const Box* parent, const vec* inherited,
    Py_ssize_t start, Py_ssize_t stop,
) except -1 nogil:
    """Visit the cells whose first pole is one of start .. stop - 1. Of a plan that is one cell,
    visit just those poles: `start` must then be a multiple of LANES."""
    cdef vec[LOCAL_VECS] own
    cdef vec* local = NULL
    cdef const Link* link = box.far
    cdef int v
    if box.stop <= start or box.start >= stop:
        return 0
    if inherited != NULL:
        local = own
        for v in range(ORDER_VECS):
            interpolate(
                inherited, field.channels,
                position_in(parent, splat(box.origin), node_offsets(box, v)), own + v, ORDER_VECS,
            )
    elif link != NULL:
        local = own
        memset(own, 0, sizeof(own))
    while link != NULL:
        field.gather(field, link, box, own)
        link = link.next
    if local != NULL:
        subtract_middle(local, field.channels)
    if box.left != NULL:
        sweep(field, box.left, box, local, start, stop)
        sweep(field, box.right, box, local, start, stop)
    elif parent == NULL:
        field.visit(field, box, local, start, stop)
    elif box.start >= start:
        field.visit(field, box, local, box.start, box.stop)
    return 0
