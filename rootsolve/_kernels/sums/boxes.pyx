# The boxes and interaction lists of the adaptive fast multipole method (Carrier, Greengard and
# Rokhlin), on a line. A box is interpolated only where distance >= separation * width.
#
# A box holds the poles start .. stop - 1 and the root right of each. Positions in it are offsets
# from its first pole, the origin, so a cluster keeps its relative accuracy however narrow it is.

cdef enum:
    INTERACTIONS_PER_BOX = 5  # allocated at a time; evenly spread poles need 4

cdef struct Interaction:
    Interaction* next
    Box* source
    bint by_multipole  # the source acts through its expansion rather than its own points

cdef struct Box:
    Py_ssize_t number, start, stop
    double origin, width
    Box* left  # both NULL in a leaf box
    Box* right
    # `far` acts on the box's nodes and `near`, in a leaf box, on its points. On each side the most
    # distant source comes first, so sums add their small terms first. No box lists itself.
    Interaction* far
    Interaction* near
    bint needs_multipole

cdef struct BoxTree:
    const double* poles
    Py_ssize_t size, count  # poles and boxes
    double last_offset  # the last root, less the last pole
    double separation  # a box may be interpolated from this many widths away
    Box* root  # the first in an array of all boxes
    Interaction* spare
    Py_ssize_t spares


cdef Box* subdivide(
    BoxTree* boxes, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t most
) noexcept nogil:
    """Left parts hold 2**k full leaf boxes: equal neighbours need the fewest interactions."""
    cdef Box* box = boxes.root + boxes.count
    cdef Py_ssize_t middle = start + most
    memset(box, 0, sizeof(Box))
    box.number, box.start, box.stop, box.origin = boxes.count, start, stop, boxes.poles[start]
    boxes.count += 1
    if stop < boxes.size:
        box.width = boxes.poles[stop] - box.origin
    else:
        box.width = (boxes.poles[stop - 1] - box.origin) + boxes.last_offset
    if middle < stop:
        while 2 * middle - start < stop:
            middle += middle - start
        box.left = subdivide(boxes, start, middle, most)
        box.right = subdivide(boxes, middle, stop, most)
    return box


cdef int add_interaction(
    BoxTree* boxes, Interaction** head, Box* source, bint by_multipole, Arena* arena
) except -1 nogil:
    if boxes.spares == 0:
        boxes.spares = INTERACTIONS_PER_BOX * boxes.count
        boxes.spare = <Interaction*>take(arena, boxes.spares * sizeof(Interaction))
    boxes.spares -= 1
    boxes.spare[boxes.spares] = Interaction(head[0], source, by_multipole)
    head[0] = boxes.spare + boxes.spares
    source.needs_multipole |= by_multipole
    return 0


cdef int list_interactions(BoxTree* boxes, Box* target, Box* source, Arena* arena) except -1 nogil:
    """Cover the action of one box on another, disjoint one.

    A wide leaf box cannot be split, so it meets a narrow box through that box's nodes alone.
    Otherwise every wide leaf box beside a cluster would sum over the whole cluster.
    """
    cdef bint before = source.start < target.start
    cdef double gap = (
        target.origin - boxes.poles[source.stop] if before
        else source.origin - boxes.poles[target.stop]
    )
    cdef bint smooth_in_source = gap >= boxes.separation * source.width
    cdef bint smooth_in_target = gap >= boxes.separation * target.width
    if smooth_in_target and (smooth_in_source or source.left == NULL):
        add_interaction(boxes, &target.far, source, smooth_in_source, arena)
    elif target.left == NULL and (smooth_in_source or source.left == NULL):
        add_interaction(boxes, &target.near, source, smooth_in_source, arena)
    elif source.left != NULL and (target.left == NULL or source.width > target.width):
        list_interactions(boxes, target, source.right if before else source.left, arena)
        list_interactions(boxes, target, source.left if before else source.right, arena)
    else:
        list_interactions(boxes, target.left, source, arena)
        list_interactions(boxes, target.right, source, arena)
    return 0


cdef int build_boxes(
    BoxTree* boxes, const double* poles, Py_ssize_t size, double last_offset, Py_ssize_t most,
    double separation, Arena* arena,
) except -1 nogil:
    """For size >= 1 poles. A leaf box has `most`, so most >= size gives the direct sum."""
    cdef Py_ssize_t i
    cdef Box* box
    boxes.poles, boxes.size, boxes.last_offset = poles, size, last_offset
    boxes.separation, boxes.count, boxes.spares = separation, 0, 0
    boxes.root = <Box*>take(arena, (2 * groups_of(most, size) - 1) * sizeof(Box))
    subdivide(boxes, 0, size, most)
    for i in range(boxes.count - 1, -1, -1):  # children before parents: near sources before far
        box = boxes.root + i
        if box.left != NULL:
            list_interactions(boxes, box.left, box.right, arena)
            list_interactions(boxes, box.right, box.left, arena)
    return 0


cdef inline vec position_in(const Box* box, vec origin, vec offset) noexcept nogil:
    """Where origin + offset lies in the box, from 0 to 1."""
    return ((origin - box.origin) + offset) / splat(box.width)


cdef inline vec node_offsets(const Box* box, int v) noexcept nogil:
    """The v-th vector of the box's nodes, as offsets from its origin."""
    return load(CHEBYSHEV_NODES + v * LANES) * box.width
