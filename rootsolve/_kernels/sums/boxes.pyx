# The geometry of the multipole method: a binary tree of boxes, and who acts on whom.
#
# A box holds the poles start .. stop - 1 and the root right of each. Positions in it are offsets
# from its first pole, the origin, so a cluster keeps its relative accuracy however narrow it is.
# A box that is not halved is a cell.

cdef enum:
    LINKS_PER_BOX = 5  # allocated at a time; evenly spread poles need 4

cdef struct Link:
    Link* next
    Box* source
    bint summarised  # the source acts through its nodes rather than its own points

cdef struct Box:
    Py_ssize_t number, start, stop
    double origin, width
    Box* left  # both NULL in a cell
    Box* right
    # `far` acts on the box's nodes and `near`, in a cell, on its points. On each side the most
    # distant source comes first, so sums add their small terms first. A cell does not list itself.
    Link* far
    Link* near
    bint in_demand  # some link reads its summary

cdef struct Plan:
    const double* poles
    Py_ssize_t size, count  # poles and boxes
    double overhang  # the last root, less the last pole
    double separation  # a box may be interpolated from this many widths away
    Box* boxes  # the root comes first
    Link* spare
    Py_ssize_t spares


cdef Box* halve(Plan* plan, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t most) noexcept nogil:
    """Left parts hold 2**k full cells: neighbours of equal size need the fewest links."""
    cdef Box* box = plan.boxes + plan.count
    cdef Py_ssize_t middle = start + most
    memset(box, 0, sizeof(Box))
    box.number, box.start, box.stop, box.origin = plan.count, start, stop, plan.poles[start]
    plan.count += 1
    if stop < plan.size:
        box.width = plan.poles[stop] - box.origin
    else:
        box.width = (plan.poles[stop - 1] - box.origin) + plan.overhang
    if middle < stop:
        while 2 * middle - start < stop:
            middle += middle - start
        box.left = halve(plan, start, middle, most)
        box.right = halve(plan, middle, stop, most)
    return box


cdef int link(Plan* plan, Link** head, Box* source, bint summarised, Arena* arena) except -1 nogil:
    if plan.spares == 0:
        plan.spares = LINKS_PER_BOX * plan.count
        plan.spare = <Link*>take(arena, plan.spares * sizeof(Link))
    plan.spares -= 1
    plan.spare[plan.spares] = Link(head[0], source, summarised)
    head[0] = plan.spare + plan.spares
    source.in_demand |= summarised
    return 0


cdef int pair(Plan* plan, Box* target, Box* source, Arena* arena) except -1 nogil:
    """Cover the action of one box on another, disjoint one.

    A wide cell cannot be split, so it meets a narrow box through that box's nodes alone. Without
    these one-sided links, every wide cell beside a cluster would sum over the whole cluster.
    """
    cdef bint before = source.start < target.start
    cdef double gap = (
        target.origin - plan.poles[source.stop] if before
        else source.origin - plan.poles[target.stop]
    )
    cdef bint smooth_in_source = gap >= plan.separation * source.width
    cdef bint smooth_in_target = gap >= plan.separation * target.width
    if smooth_in_target and (smooth_in_source or source.left == NULL):
        link(plan, &target.far, source, smooth_in_source, arena)
    elif target.left == NULL and (smooth_in_source or source.left == NULL):
        link(plan, &target.near, source, smooth_in_source, arena)
    elif source.left != NULL and (target.left == NULL or source.width > target.width):
        pair(plan, target, source.right if before else source.left, arena)
        pair(plan, target, source.left if before else source.right, arena)
    else:
        pair(plan, target.left, source, arena)
        pair(plan, target.right, source, arena)
    return 0


cdef int make_plan(
    Plan* plan, const double* poles, Py_ssize_t size, double overhang, Py_ssize_t most,
    double separation, Arena* arena,
) except -1 nogil:
    """Plan for size >= 1 ascending poles. A cell has `most` of them, or fewer if it is the last.

    With most >= size there is one box: the direct sum.
    """
    cdef Py_ssize_t i
    cdef Box* box
    plan.poles, plan.size, plan.overhang, plan.separation = poles, size, overhang, separation
    plan.count = plan.spares = 0
    plan.boxes = <Box*>take(arena, (2 * groups_of(most, size) - 1) * sizeof(Box))
    halve(plan, 0, size, most)
    for i in range(plan.count - 1, -1, -1):  # children before parents: near sources before far
        box = plan.boxes + i
        if box.left != NULL:
            pair(plan, box.left, box.right, arena)
            pair(plan, box.right, box.left, arena)
    return 0


cdef inline vec position_in(const Box* box, vec origin, vec offset) noexcept nogil:
    """Where origin + offset lies in the box, from 0 to 1."""
    return ((origin - box.origin) + offset) / splat(box.width)


cdef inline vec node_offsets(const Box* box, int v) noexcept nogil:
    """The v-th vector of the box's nodes, as offsets from its origin."""
    return load(NODES + v * LANES) * box.width
