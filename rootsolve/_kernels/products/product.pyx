# A panel times a merge's factor or its transpose, by the fast multipole method (Gu and Eisenstat):
#
#     new[j] = inverse_norms[j] * sum(loewner[i] * old[i] / (poles[i] - root[j])).
#
# A panel holds, for each slot, one row of vectors: entries of several rows of the eigenvector
# matrix, or of several right-hand sides. Every translation is a small matrix, made on the spot for
# the micro-kernel. All sources are packed together: the nonzero points, the local expansion of one
# box per level, and the multipole expansions.

cdef enum:
    FEW_POINTS = 20  # up to this many nonzero points, a multipole expansion does not repay itself

cdef enum:
    ZERO_ROW, IN_PANEL, IN_OUTPUT  # what is stored for a ZERO_ROW means nothing

cdef struct Panel:
    vec* data  # [slot][width]
    char* status  # of each slot
    Py_ssize_t width

cdef struct PanelView:
    # A part of each row of a panel, outside of which the rows at hand are zero.
    const Panel* panel
    Py_ssize_t start, width
    # Unless NULL, `length` doubles of a slot's result go to destinations[slot] and not to the
    # panel. The cache misses of writing the output then hide behind the arithmetic.
    double** destinations
    Py_ssize_t length

cdef struct Points:
    double origins[TILE]
    double offsets[TILE]

cdef struct Product:
    const Factor* factor
    bint transposed  # sources are the roots and targets the poles, not the other way round
    PanelView view
    PackedSources packed
    double* origins  # source s lies at origins[s] + offsets[s]
    double* offsets
    Py_ssize_t* nonzeros_before  # per point: the number of its packed row
    Py_ssize_t* multipoles  # per box: the first row of its expansion, or 0 if there is none yet
    Py_ssize_t used  # packed rows
    Span* spans
    double* matrix


cdef inline vec* panel_row(const PanelView* view, Py_ssize_t slot) noexcept nogil:
    return view.panel.data + slot * view.panel.width + view.start


cdef inline void fill_in(const Panel* panel, Py_ssize_t slot) noexcept nogil:
    if panel.status[slot] == ZERO_ROW:
        memset(panel.data + slot * panel.width, 0, panel.width * sizeof(vec))
        panel.status[slot] = IN_PANEL


cdef void rotate_panel(const PanelView* view, const Factor* factor, bint transposed) noexcept nogil:
    cdef const char* status = view.panel.status
    cdef const Rotation* rotation
    cdef vec* x
    cdef vec* y
    cdef double sine
    cdef Py_ssize_t i, v
    for i in range(factor.rotated):
        rotation = factor.rotations + (factor.rotated - 1 - i if transposed else i)
        if status[rotation.deflated] != ZERO_ROW or status[rotation.survivor] != ZERO_ROW:
            fill_in(view.panel, rotation.deflated)
            fill_in(view.panel, rotation.survivor)
            x, y = panel_row(view, rotation.deflated), panel_row(view, rotation.survivor)
            sine = -rotation.sine if transposed else rotation.sine
            for v in range(view.width):
                x[v], y[v] = (
                    rotation.cosine * x[v] - sine * y[v], sine * x[v] + rotation.cosine * y[v]
                )


cdef inline Span points_of(const Product* product, const Box* box) noexcept nogil:
    return Span(product.nonzeros_before[box.start], product.nonzeros_before[box.stop])


cdef inline void aim_at_packed(
    const Product* product, Py_ssize_t row, TileTargets* targets
) noexcept nogil:
    cdef int t
    for t in range(TILE):
        targets.rows[t], targets.factors[t] = <double*>packed_row(&product.packed, row + t), 1
    targets.step = product.packed.capacity * product.packed.stride * LANES
    targets.length = product.packed.width * LANES


cdef void write_multipole(
    Product* product, const Box* box, const Span* spans, int count, Py_ssize_t row
) noexcept nogil:
    cdef vec[RANK] basis
    cdef vec normaliser
    cdef TileTargets targets
    cdef Py_ssize_t v, s, rest, i, done = 0, total = 0
    cdef int span, p, tile
    cdef double* column
    for span in range(count):
        total += spans[span].stop - spans[span].start
    for span in range(count):
        for v in range(vectors_for(spans[span].stop - spans[span].start)):
            s = spans[span].start + v * LANES
            rest = min(<Py_ssize_t>LANES, spans[span].stop - s)
            normaliser = panel_basis(position_in(
                box, load_upto(product.origins + s, rest), load_upto(product.offsets + s, rest)
            ), basis)
            for p in range(RANK):  # one matrix per tile of nodes
                basis[p] *= normaliser
                column = product.matrix + (p // TILE * total + done) * TILE + p % TILE
                for i in range(rest):
                    column[i * TILE] = (<double*>(basis + p))[i]
            done += rest
    for p in range(RANK):
        product.origins[row + p] = box.origin
        product.offsets[row + p] = box.width * PANEL_NODES[p]
    for tile in range(RANK // TILE):
        p = tile * TILE
        aim_at_packed(product, row + p, &targets)
        multiply_tile(&product.packed, spans, count, product.matrix + p * total, &targets)


cdef Span multipole_span(Product* product, const Box* box) noexcept nogil:
    """The sources that stand for the box at a distance, computed on first use."""
    cdef Span[2] parts
    cdef Py_ssize_t* row = product.multipoles + box.number
    parts[0] = points_of(product, box)
    if parts[0].stop - parts[0].start <= FEW_POINTS:
        return parts[0]
    if row[0] == 0:
        if box.left != NULL:
            parts[0] = multipole_span(product, box.left)
            parts[1] = multipole_span(product, box.right)
        row[0] = product.used
        product.used += RANK
        write_multipole(product, box, parts, 1 if box.left == NULL else 2, row[0])
    return Span(row[0], row[0] + RANK)


cdef Py_ssize_t list_spans(
    Product* product, const Interaction* interaction, Py_ssize_t count
) noexcept nogil:
    cdef Span span
    while interaction != NULL:
        if interaction.by_multipole:
            span = multipole_span(product, interaction.source)
        else:
            span = points_of(product, interaction.source)
        if span.stop > span.start:
            product.spans[count] = span
            count += 1
        interaction = interaction.next
    return count


cdef void evaluate_tile(
    const Product* product, const Box* ancestor, Py_ssize_t count, const Points* points,
    const TileTargets* targets,
) noexcept nogil:
    """Sum the listed spans at a tile of points. The first is any ancestor's local expansion."""
    cdef vec[RANK] basis
    cdef vec origin, offset, normaliser
    cdef vec* entry
    cdef const double* origins = product.origins
    cdef const double* offsets = product.offsets
    cdef Py_ssize_t span, s, first = 0 if ancestor == NULL else 1
    cdef int v, p, step = TILE // LANES
    for v in range(step):
        origin, offset = load(points.origins + v * LANES), load(points.offsets + v * LANES)
        entry = <vec*>product.matrix + v
        if ancestor != NULL:
            normaliser = panel_basis(position_in(ancestor, origin, offset), basis)
            for p in range(RANK):
                entry[p * step] = normaliser * basis[p]
            entry += RANK * step
        for span in range(first, count):
            for s in range(product.spans[span].start, product.spans[span].stop):
                entry[0] = reciprocal((origins[s] - origin) + (offsets[s] - offset))
                entry += step
    multiply_tile(&product.packed, product.spans, count, product.matrix, targets)


cdef void write_box(
    Product* product, const Box* box, const Box* ancestor, Py_ssize_t count
) noexcept nogil:
    cdef const Factor* factor = product.factor
    cdef const PanelView* view = &product.view
    cdef Points points
    cdef TileTargets targets
    cdef Py_ssize_t tile, start, j, t, slot
    targets.step = STRIP * LANES
    targets.length = view.width * LANES if view.destinations == NULL else view.length
    for tile in range(groups_of(TILE, box.stop - box.start)):
        start = box.start + tile * TILE
        for t in range(TILE):
            j = min(start + t, box.stop - 1)
            if product.transposed:
                points.origins[t], points.offsets[t] = factor.poles[j], 0
                targets.factors[t] = -factor.loewner[j]
            else:
                points.origins[t], points.offsets[t] = origin_of(factor, j), factor.offsets[j]
                targets.factors[t] = factor.inverse_norms[j]
            slot = factor.slots[j]
            if view.width < view.panel.width:
                fill_in(view.panel, slot)
            if view.destinations == NULL:
                targets.rows[t], view.panel.status[slot] = <double*>panel_row(view, slot), IN_PANEL
            else:
                targets.rows[t], view.panel.status[slot] = view.destinations[slot], IN_OUTPUT
        evaluate_tile(product, ancestor, count, &points, &targets)


cdef void panel_downward_pass(
    Product* product, const Box* box, const Box* ancestor, Py_ssize_t row
) noexcept nogil:
    """Finish the targets in a box. Any `ancestor` has its local expansion in the RANK rows
    before `row`; those from `row` on are free for this box and the ones below."""
    cdef Points points
    cdef TileTargets targets
    cdef Py_ssize_t count, tile, p, t, inherited = 0 if ancestor == NULL else 1
    product.spans[0] = Span(row - RANK, row)
    count = list_spans(product, box.far, inherited)
    if count > inherited:  # else the ancestor's expansion serves as it is
        for tile in range(RANK // TILE):
            p = tile * TILE
            for t in range(TILE):
                points.origins[t], points.offsets[t] = box.origin, box.width * PANEL_NODES[p + t]
            aim_at_packed(product, row + p, &targets)
            evaluate_tile(product, ancestor, count, &points, &targets)
        ancestor, row, inherited = box, row + RANK, 1
    if box.left != NULL:
        panel_downward_pass(product, box.left, ancestor, row)
        panel_downward_pass(product, box.right, ancestor, row)
    else:
        product.spans[0] = Span(row - RANK, row)
        count = list_spans(product, box.near, inherited)
        product.spans[count] = points_of(product, box)
        write_box(product, box, ancestor, count + 1)


cdef void pack_sources(Product* product) noexcept nogil:
    cdef const Factor* factor = product.factor
    cdef Py_ssize_t i, s
    cdef double weight
    for i in range(factor.size):
        s = product.nonzeros_before[i]
        if product.nonzeros_before[i + 1] > s:
            if product.transposed:
                product.origins[s], product.offsets[s] = origin_of(factor, i), factor.offsets[i]
                weight = factor.inverse_norms[i]
            else:
                product.origins[s], product.offsets[s] = factor.poles[i], 0
                weight = factor.loewner[i]
            pack_row(&product.packed, s, panel_row(&product.view, factor.slots[i]), weight)


cdef int multiply_cauchy(
    const PanelView* view, const Factor* factor, bint transposed, const Settings* settings,
    Arena* arena,
) except -1 nogil:
    cdef Product product
    cdef PackedSources* packed = &product.packed
    cdef BoxTree boxes
    cdef Py_ssize_t i, nonzeros = 0, size = factor.size, levels = 0
    reset(arena)
    product.nonzeros_before = take_indices(arena, size + 1)
    for i in range(size):
        product.nonzeros_before[i] = nonzeros
        nonzeros += view.panel.status[factor.slots[i]] != ZERO_ROW
    product.nonzeros_before[size] = nonzeros
    if nonzeros == 0:
        return 0
    cdef Py_ssize_t most = size if nonzeros <= settings.direct_products else settings.product_box
    build_boxes(&boxes, factor.poles, size, factor.offsets[size - 1], most, PANEL_SEPARATION, arena)
    while boxes.count >> levels > 1:
        levels += 1
    product.factor, product.transposed, product.view = factor, transposed, view[0]
    product.used = nonzeros + levels * RANK
    packed.capacity = product.used + (boxes.count - 1) * RANK
    packed.width, packed.stride = view.width, min(view.width, <Py_ssize_t>STRIP)
    packed.data = take_vectors(
        arena, groups_of(STRIP, view.width) * packed.capacity * packed.stride
    )
    product.origins = take_doubles(arena, packed.capacity)
    product.offsets = take_doubles(arena, packed.capacity)
    product.multipoles = <Py_ssize_t*>take_zeros(arena, boxes.count * sizeof(Py_ssize_t))
    product.spans = <Span*>take(arena, (boxes.count + 1) * sizeof(Span))
    product.matrix = take_doubles(arena, max(
        (nonzeros + RANK) * TILE, (settings.product_box + 2 * FEW_POINTS) * RANK
    ))
    pack_sources(&product)
    panel_downward_pass(&product, boxes.root, NULL, nonzeros)
    return 0


cdef int apply_factor(
    const PanelView* view, const Factor* factor, bint transposed, const Settings* settings,
    Arena* arena,
) except -1 nogil:
    """Multiply by a merge's factor: up the tree or, transposed, down."""
    if not transposed:
        rotate_panel(view, factor, False)
    multiply_cauchy(view, factor, transposed, settings, arena)
    if transposed:
        rotate_panel(view, factor, True)
    return 0
