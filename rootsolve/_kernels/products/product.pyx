# A panel times a merge's factor or its transpose, by the multipole method.
#
# A panel holds, for each slot, one row of vectors: entries of several rows of the eigenvector
# matrix, or of several right-hand sides. Every step is a small matrix, made on the spot and
# multiplied by the tile. One table holds all sources, in this order: the live points, the far
# field of one box per level, and the summaries.

cdef enum:
    # A box with no more live points than this acts through them: a summary would not repay itself.
    FEW_POINTS = 20

cdef enum:
    DEAD, LIVE, WRITTEN  # a slot's row is zero, whatever is stored; in the panel; in the output

cdef struct Panel:
    vec* data  # [slot][width]
    char* live  # the state of each slot
    Py_ssize_t width

cdef struct Window:
    # A part of each row of a panel, outside of which the rows at hand are zero.
    const Panel* panel
    Py_ssize_t start, width
    # Unless NULL, the product's result for a slot goes to exits[slot], `length` doubles of it, and
    # leaves the panel. The misses of writing the output then hide behind the arithmetic.
    double** exits
    Py_ssize_t length

cdef struct Points:
    double origins[TILE]
    double offsets[TILE]

cdef struct Product:
    const Factor* factor
    bint transposed  # sources are the roots and targets the poles, not the other way round
    Window window
    Table table
    double* origins  # source s lies at origins[s] + offsets[s]
    double* offsets
    Py_ssize_t* live_before  # per point: the number of its row in the table
    Py_ssize_t* summaries  # per box: the first row of its summary, or 0 if there is none yet
    Py_ssize_t used  # rows of the table
    Span* spans
    double* matrix


cdef inline vec* panel_row(const Window* window, Py_ssize_t slot) noexcept nogil:
    return window.panel.data + slot * window.panel.width + window.start


cdef inline void revive(const Panel* panel, Py_ssize_t slot) noexcept nogil:
    if not panel.live[slot]:
        memset(panel.data + slot * panel.width, 0, panel.width * sizeof(vec))
        panel.live[slot] = LIVE


cdef void rotate_panel(const Window* window, const Factor* factor, bint transposed) noexcept nogil:
    cdef const Rotation* rotation
    cdef vec* x
    cdef vec* y
    cdef double sine
    cdef Py_ssize_t i, v
    for i in range(factor.rotated):
        rotation = factor.rotations + (factor.rotated - 1 - i if transposed else i)
        if window.panel.live[rotation.deflated] or window.panel.live[rotation.survivor]:
            revive(window.panel, rotation.deflated)
            revive(window.panel, rotation.survivor)
            x, y = panel_row(window, rotation.deflated), panel_row(window, rotation.survivor)
            sine = -rotation.sine if transposed else rotation.sine
            for v in range(window.width):
                x[v], y[v] = (
                    rotation.cosine * x[v] - sine * y[v], sine * x[v] + rotation.cosine * y[v]
                )


cdef inline Span points_of(const Product* product, const Box* box) noexcept nogil:
    return Span(product.live_before[box.start], product.live_before[box.stop])


cdef inline void aim_at_table(
    const Product* product, Py_ssize_t row, Targets* targets
) noexcept nogil:
    cdef int t
    for t in range(TILE):
        targets.rows[t], targets.factors[t] = <double*>table_row(&product.table, row + t), 1
    targets.step = product.table.capacity * product.table.stride * LANES
    targets.length = product.table.width * LANES


cdef void write_summary(
    Product* product, const Box* box, const Span* spans, int count, Py_ssize_t row
) noexcept nogil:
    cdef vec[RANK] basis
    cdef vec normaliser
    cdef Targets targets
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
                    column[i * TILE] = in_lane(basis + p, i)[0]
            done += rest
    for p in range(RANK):
        product.origins[row + p] = box.origin
        product.offsets[row + p] = box.width * PANEL_NODES[p]
    for tile in range(RANK // TILE):
        p = tile * TILE
        aim_at_table(product, row + p, &targets)
        multiply_tile(&product.table, spans, count, product.matrix + p * total, &targets)


cdef Span summary_span(Product* product, const Box* box) noexcept nogil:
    """The sources that stand for the box at a distance, computed on first use."""
    cdef Span[2] parts
    cdef Py_ssize_t* row = product.summaries + box.number
    parts[0] = points_of(product, box)
    if parts[0].stop - parts[0].start <= FEW_POINTS:
        return parts[0]
    if row[0] == 0:
        if box.left != NULL:
            parts[0] = summary_span(product, box.left)
            parts[1] = summary_span(product, box.right)
        row[0] = product.used
        product.used += RANK
        write_summary(product, box, parts, 1 if box.left == NULL else 2, row[0])
    return Span(row[0], row[0] + RANK)


cdef Py_ssize_t list_spans(Product* product, const Link* link, Py_ssize_t count) noexcept nogil:
    cdef Span span
    while link != NULL:
        if link.summarised:
            span = summary_span(product, link.source)
        else:
            span = points_of(product, link.source)
        if span.stop > span.start:
            product.spans[count] = span
            count += 1
        link = link.next
    return count


cdef void evaluate(
    const Product* product, const Box* outer, Py_ssize_t count, const Points* points,
    const Targets* targets,
) noexcept nogil:
    """Sum the listed spans at a tile of points. With `outer`, the first is that box's far field."""
    cdef vec[RANK] basis
    cdef vec origin, offset, normaliser
    cdef vec* entry
    cdef const double* origins = product.origins
    cdef const double* offsets = product.offsets
    cdef Py_ssize_t span, s
    cdef int v, p, step = TILE // LANES
    for v in range(step):
        origin, offset = load(points.origins + v * LANES), load(points.offsets + v * LANES)
        entry = <vec*>product.matrix + v
        if outer != NULL:
            normaliser = panel_basis(position_in(outer, origin, offset), basis)
            for p in range(RANK):
                entry[p * step] = normaliser * basis[p]
            entry += RANK * step
        for span in range(outer != NULL, count):
            for s in range(product.spans[span].start, product.spans[span].stop):
                entry[0] = reciprocal((origins[s] - origin) + (offsets[s] - offset))
                entry += step
    multiply_tile(&product.table, product.spans, count, product.matrix, targets)


cdef void write_cell(
    Product* product, const Box* cell, const Box* outer, Py_ssize_t count
) noexcept nogil:
    cdef const Factor* factor = product.factor
    cdef const Window* window = &product.window
    cdef Points points
    cdef Targets targets
    cdef Py_ssize_t tile, start, j, t, slot
    targets.step = STRIP * LANES
    targets.length = window.width * LANES if window.exits == NULL else window.length
    for tile in range(groups_of(TILE, cell.stop - cell.start)):
        start = cell.start + tile * TILE
        for t in range(TILE):
            j = min(start + t, cell.stop - 1)
            if product.transposed:
                points.origins[t], points.offsets[t] = factor.poles[j], 0
                targets.factors[t] = -factor.zhat[j]
            else:
                points.origins[t], points.offsets[t] = origin_of(factor, j), factor.offsets[j]
                targets.factors[t] = factor.scale[j]
            slot = factor.slots[j]
            if window.width < window.panel.width:
                revive(window.panel, slot)
            if window.exits == NULL:
                targets.rows[t], window.panel.live[slot] = <double*>panel_row(window, slot), LIVE
            else:
                targets.rows[t], window.panel.live[slot] = window.exits[slot], WRITTEN
        evaluate(product, outer, count, &points, &targets)


cdef void distribute(
    Product* product, const Box* box, const Box* outer, Py_ssize_t row
) noexcept nogil:
    """Finish the targets in a box. `outer`, unless NULL, has its far field in the RANK rows
    before `row`; those from `row` on are free for this box and the ones below."""
    cdef Points points
    cdef Targets targets
    cdef Py_ssize_t count, tile, p, t
    product.spans[0] = Span(row - RANK, row)
    count = list_spans(product, box.far, outer != NULL)
    if count > (outer != NULL):  # else the outer field serves as it is
        for tile in range(RANK // TILE):
            p = tile * TILE
            for t in range(TILE):
                points.origins[t], points.offsets[t] = box.origin, box.width * PANEL_NODES[p + t]
            aim_at_table(product, row + p, &targets)
            evaluate(product, outer, count, &points, &targets)
        outer, row = box, row + RANK
    if box.left != NULL:
        distribute(product, box.left, outer, row)
        distribute(product, box.right, outer, row)
    else:
        product.spans[0] = Span(row - RANK, row)
        count = list_spans(product, box.near, outer != NULL)
        product.spans[count] = points_of(product, box)
        write_cell(product, box, outer, count + 1)


cdef void pack_sources(Product* product) noexcept nogil:
    cdef const Factor* factor = product.factor
    cdef Py_ssize_t i, s
    cdef double weight
    for i in range(factor.size):
        s = product.live_before[i]
        if product.live_before[i + 1] > s:
            if product.transposed:
                product.origins[s], product.offsets[s] = origin_of(factor, i), factor.offsets[i]
                weight = factor.scale[i]
            else:
                product.origins[s], product.offsets[s], weight = factor.poles[i], 0, factor.zhat[i]
            fill_row(&product.table, s, panel_row(&product.window, factor.slots[i]), weight)


cdef int multiply_cauchy(
    const Window* window, const Factor* factor, bint transposed, const Settings* settings,
    Arena* arena,
) except -1 nogil:
    cdef Product product
    cdef Table* table = &product.table
    cdef Plan plan
    cdef Py_ssize_t i, live = 0, size = factor.size, levels = 0
    reset(arena)
    product.live_before = take_indices(arena, size + 1)
    for i in range(size):
        product.live_before[i] = live
        live += window.panel.live[factor.slots[i]]
    product.live_before[size] = live
    if live == 0:
        return 0
    make_plan(
        &plan, factor.poles, size, factor.offsets[size - 1],
        size if live <= settings.direct_products else settings.product_box, PANEL_SEPARATION, arena,
    )
    while plan.count >> levels > 1:
        levels += 1
    product.factor, product.transposed, product.window = factor, transposed, window[0]
    product.used = live + levels * RANK
    table.capacity = product.used + (plan.count - 1) * RANK
    table.width, table.stride = window.width, min(window.width, <Py_ssize_t>STRIP)
    table.data = take_vectors(
        arena, groups_of(STRIP, window.width) * table.capacity * table.stride
    )
    product.origins = take_doubles(arena, table.capacity)
    product.offsets = take_doubles(arena, table.capacity)
    product.summaries = take_indices(arena, plan.count)
    memset(product.summaries, 0, plan.count * sizeof(Py_ssize_t))
    product.spans = <Span*>take(arena, (plan.count + 1) * sizeof(Span))
    product.matrix = take_doubles(arena, max(
        (live + RANK) * TILE, (settings.product_box + 2 * FEW_POINTS) * RANK
    ))
    pack_sources(&product)
    distribute(&product, plan.boxes, NULL, live)
    return 0


cdef int apply_factor(
    const Window* window, const Factor* factor, bint transposed, const Settings* settings,
    Arena* arena,
) except -1 nogil:
    """Multiply by a merge's factor: up the tree or, transposed, down."""
    if not transposed:
        rotate_panel(window, factor, False)
    multiply_cauchy(window, factor, transposed, settings, arena)
    if transposed:
        rotate_panel(window, factor, True)
    return 0
