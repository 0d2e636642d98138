# Potentials sum(density[j] K(poles[j] - x)) at all targets x in linear time, by the fast multipole
# method with Chebyshev interpolation (Dutt, Gu and Rokhlin). The targets are in the lanes.
#
# The upward pass forms each box's multipole expansion: equivalent densities at its nodes. The
# downward pass forms its local expansion: the far field at its nodes. Three callbacks supply the
# kernel K and use the result. Any split of the poles into ranges gives the same bits.

cdef enum:
    MAX_DENSITIES = 3
    MAX_POTENTIALS = 6

cdef struct Fmm:
    const BoxTree* boxes
    void* context
    int densities, potentials  # how many per pole, and how many per target
    const double* density[MAX_DENSITIES]
    double* multipoles  # [box][density][node]
    char* ready  # per box: its multipole expansion is written
    void (*form_multipole)(const Fmm*, const Box*) noexcept nogil
    # Adds an interaction to the target's local expansion, laid out as [potential][node].
    void (*add_to_local)(const Fmm*, const Interaction*, const Box*, vec*) noexcept nogil
    # Finishes some points of a leaf box. The local expansion is NULL where nothing is far.
    int (*finish_box)(const Fmm*, const Box*, const vec*, Py_ssize_t, Py_ssize_t) except -1 nogil

cdef struct Sources:
    # Source j lies at origin + width * positions[j]. Poles have origin 0 and width 1.
    double origin, width
    const double* positions
    const double* density[MAX_DENSITIES]
    Py_ssize_t count


cdef int allocate_multipoles(Fmm* fmm, Arena* arena) except -1 nogil:
    fmm.multipoles = take_doubles(arena, fmm.boxes.count * fmm.densities * ORDER)
    fmm.ready = <char*>take_zeros(arena, fmm.boxes.count)
    return 0


cdef inline double* multipole_of(const Fmm* fmm, const Box* box) noexcept nogil:
    return fmm.multipoles + box.number * fmm.densities * ORDER


cdef inline Sources poles_as_sources(
    const Fmm* fmm, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Sources sources
    cdef int i
    sources.origin, sources.width, sources.count = 0, 1, stop - start
    sources.positions = fmm.boxes.poles + start
    for i in range(MAX_DENSITIES):
        sources.density[i] = fmm.density[i] + start if i < fmm.densities else NULL
    return sources


cdef inline Sources nodes_as_sources(const Fmm* fmm, const Box* box) noexcept nogil:
    cdef Sources sources
    cdef int i
    sources.origin, sources.width, sources.count = box.origin, box.width, ORDER
    sources.positions = CHEBYSHEV_NODES
    for i in range(MAX_DENSITIES):
        sources.density[i] = multipole_of(fmm, box) + i * ORDER if i < fmm.densities else NULL
    return sources


cdef inline Sources sources_of(const Fmm* fmm, const Interaction* interaction) noexcept nogil:
    if interaction.by_multipole:
        return nodes_as_sources(fmm, interaction.source)
    return poles_as_sources(fmm, interaction.source.start, interaction.source.stop)


cdef inline vec distance(
    const Sources* sources, Py_ssize_t j, vec origin, vec offset
) noexcept nogil:
    """Source j - (origin + offset). The origins cancel first, exactly if they are close."""
    return (sources.width * sources.positions[j] + (sources.origin - origin)) - offset


cdef void anterpolate(
    const Fmm* fmm, const Box* box, const Sources* parts, int count
) noexcept nogil:
    cdef vec[MAX_DENSITIES][ORDER] sums
    cdef vec[ORDER] basis
    cdef vec normaliser, amount, offset
    cdef Py_ssize_t v, j, rest
    cdef int part, i, p
    memset(sums, 0, fmm.densities * ORDER * sizeof(vec))
    for part in range(count):
        for v in range(vectors_for(parts[part].count)):
            j = v * LANES
            rest = parts[part].count - j
            offset = parts[part].width * load_upto(parts[part].positions + j, rest)
            normaliser = lagrange(position_in(box, splat(parts[part].origin), offset), basis)
            normaliser = choose(less(lane_numbers(), splat(rest)), normaliser, splat(0))
            for i in range(fmm.densities):
                amount = normaliser * load_upto(parts[part].density[i] + j, rest)
                for p in range(ORDER):
                    sums[i][p] += amount * basis[p]
    for i in range(fmm.densities):
        for p in range(ORDER):
            multipole_of(fmm, box)[i * ORDER + p] = lane_sum(sums[i][p])


cdef void expand_poles(const Fmm* fmm, const Box* box) noexcept nogil:
    cdef Sources poles = poles_as_sources(fmm, box.start, box.stop)
    anterpolate(fmm, box, &poles, 1)


cdef void upward_pass(
    const Fmm* fmm, const Box* box, Py_ssize_t start, Py_ssize_t stop, bint needed
) noexcept nogil:
    """Form the missing multipole expansions of the boxes within start .. stop - 1."""
    cdef Sources[2] children
    if box.stop <= start or box.start >= stop or fmm.ready[box.number]:
        return
    needed |= box.needs_multipole
    if box.left != NULL:
        upward_pass(fmm, box.left, start, stop, needed)
        upward_pass(fmm, box.right, start, stop, needed)
    if needed and start <= box.start and box.stop <= stop:
        if box.left == NULL:
            fmm.form_multipole(fmm, box)
        else:
            children[0] = nodes_as_sources(fmm, box.left)
            children[1] = nodes_as_sources(fmm, box.right)
            anterpolate(fmm, box, children, 2)
        fmm.ready[box.number] = True


cdef int downward_pass(
    const Fmm* fmm, const Box* box, const Box* parent, const vec* inherited,
    Py_ssize_t start, Py_ssize_t stop,
) except -1 nogil:
    """Finish the leaf boxes whose first pole is one of start .. stop - 1. If the root is the only
    box, finish just those poles: `start` must then be a multiple of LANES."""
    cdef vec[MAX_POTENTIALS * ORDER_VECS] own
    cdef vec* local = NULL
    cdef const Interaction* interaction = box.far
    cdef int v
    if box.stop <= start or box.start >= stop:
        return 0
    if inherited != NULL:
        local = own
        for v in range(ORDER_VECS):
            interpolate(
                inherited, fmm.potentials,
                position_in(parent, splat(box.origin), node_offsets(box, v)), own + v, ORDER_VECS,
            )
    elif interaction != NULL:
        local = own
        memset(own, 0, sizeof(own))
    while interaction != NULL:
        fmm.add_to_local(fmm, interaction, box, own)
        interaction = interaction.next
    if local != NULL:
        subtract_middle(local, fmm.potentials)
    if box.left != NULL:
        downward_pass(fmm, box.left, box, local, start, stop)
        downward_pass(fmm, box.right, box, local, start, stop)
    elif parent == NULL:
        fmm.finish_box(fmm, box, local, start, stop)
    elif box.start >= start:
        fmm.finish_box(fmm, box, local, box.start, box.stop)
    return 0
