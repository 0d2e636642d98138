# The filter, which removes from a vector y of the tree what belongs to distant eigenvalues.
#
# It multiplies by width**2 / ((T - x)**2 + width**2). That is even in T - x, so the vectors of a
# chain stay orthogonal to each other. It acts through the exact residual, so it adds no errors:
#
#     r = (T - x) y;  then, once or twice:  s = (T - x - i width)**-1 r,  y -= Re s,  r = width Im s

cdef struct Filtered:  # one row
    vec real, imaginary  # of the right-hand side, and then of the solution
    vec pivot_real, pivot_imaginary  # of the pivot's inverse

cdef struct Workspace:
    vec* y  # SHIFT_VECS runs of n + 2 rows, with a zero at either end
    Filtered* rows
    vec* peaks


cdef inline vec exact_residual(
    const Band* band, Py_ssize_t i, vec shift, vec above, vec y, vec below
) noexcept nogil:
    cdef vec back = splat(band.at.e[i - 1]), ahead = splat(band.at.e[i])
    cdef DoubleDouble x = two_sum(splat(band.at.d[i]), -shift)
    cdef vec p = x.high * y, q = back * above, r = ahead * below
    cdef DoubleDouble sides = two_sum(q, r)
    cdef vec lost = fused(x.low, y, product_error(x.high, y, p)) + (
        sides.low + (product_error(back, above, q) + product_error(ahead, below, r))
    )
    if i >= band.block.first_low:
        lost += band.at.d_low[i] * y + band.at.e_low[i - 1] * above + band.at.e_low[i] * below
    return (sides.high + p) + lost  # the first sum cancels, exactly or nearly so


cdef inline void filter_step(
    const Band* band, const vec* shift, vec* y, Filtered* rows, Py_ssize_t top, Py_ssize_t bottom,
    bint first,
) noexcept nogil:
    cdef vec[SHIFT_VECS] real, imaginary, pivot_real, pivot_imaginary
    cdef vec a, b, size, coupling, square
    cdef vec* entry
    cdef Filtered* row
    cdef Py_ssize_t i, n = band.n
    cdef int v
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = pivot_real[v] = pivot_imaginary[v] = splat(0)
    for i in range(top, bottom):
        coupling = splat(band.at.e[i - 1])
        square = coupling * coupling
        for v in range(SHIFT_VECS):
            row, entry = rows + i * SHIFT_VECS + v, y + v * (n + 2) + i + 1
            if first:
                a = minus_product(square, pivot_real[v], band.at.d[i] - shift[v])
                b = fused(square, pivot_imaginary[v], splat(WIDTH))
                size = 1 / fused(a, a, b * b)
                row.pivot_real, row.pivot_imaginary = a * size, b * size
                a = exact_residual(band, i, shift[v], (entry - 1)[0], entry[0], entry[1])
            else:
                a = WIDTH * row.imaginary
            pivot_real[v], pivot_imaginary[v] = row.pivot_real, row.pivot_imaginary
            a, b = minus_product(coupling, real[v], a), -(coupling * imaginary[v])
            row.real = real[v] = minus_product(b, pivot_imaginary[v], a * pivot_real[v])
            row.imaginary = imaginary[v] = fused(b, pivot_real[v], a * pivot_imaginary[v])
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = splat(0)
    for i in range(bottom - 1, top - 1, -1):
        coupling = splat(band.at.e[i])
        for v in range(SHIFT_VECS):
            row = rows + i * SHIFT_VECS + v
            a, b = coupling * row.pivot_real, coupling * row.pivot_imaginary
            size = fused(b, imaginary[v], minus_product(a, real[v], row.real))
            imaginary[v] = minus_product(b, real[v], minus_product(a, imaginary[v], row.imaginary))
            real[v], row.imaginary = size, imaginary[v]
            entry = y + v * (n + 2) + i + 1
            entry[0] -= size


cdef void filter_lanes(
    const Band* band, const Found** lanes, Py_ssize_t count, int steps, const Result* result,
    const Workspace* space,
) noexcept nogil:
    """Up to SHIFTS vectors."""
    cdef const Block* block = band.block
    cdef vec[SHIFT_VECS] shift
    cdef Target[SHIFTS] targets
    cdef Py_ssize_t[SHIFTS] places
    cdef Py_ssize_t k, v, s, i, n = band.n, top = 0, bottom = n
    cdef double length = ROOT_OF_TWO / 2 if block.parity else 1
    cdef vec* y
    cdef vec* z
    cdef Writer writer
    for k in range(SHIFTS):
        places[k] = lanes[k].place if k < count else -1
        targets[k] = target_of(result, lanes[min(k, count - 1)].place, block.start - block.origin)
        set_lane(shift, k, lanes[min(k, count - 1)].value)
    for v in range(SHIFT_VECS):
        y = space.y + v * (n + 2)
        y[0] = y[n + 1] = splat(0)
        read_lanes(targets + v * LANES, y + 1, n)
        if block.walled:
            restore_rows(band, y + 1, <vec*>space.rows)
    for k in range(count if block.parity else 0):
        clear(targets + k, 0, n)
    cdef double centre = lanes[0].value, reach = UNFILTERED - (lanes[count - 1].value - centre)
    while top < bottom and is_flat(band, top, centre, reach):
        top += 1
    while top < bottom and is_flat(band, bottom - 1, centre, reach):
        bottom -= 1
    top, bottom = max(top - 2, 0), min(bottom + 2, n)
    if steps > 0:
        filter_step(band, shift, space.y, space.rows, top, bottom, True)
    if steps > 1:
        filter_step(band, shift, space.y, space.rows, top, bottom, False)
    for v in range(vectors_for(count)):
        y = space.y + v * (n + 2) + 1
        open_writer(&writer, band, result, places + v * LANES, space.peaks)
        for s in range(block.stretches):
            z = room_for(&writer, s)
            for i in range(block.stretch[s].start, block.stretch[s + 1].start):
                z[i - block.stretch[s].start] = y[i] * length
        close_writer(&writer)


cdef double clearance_of_chains(const Band* band, const Pair* pairs) noexcept nogil:
    """The least distance from a chain to what must be filtered out of it."""
    cdef double least = 0 if band.block.walled else INFINITY
    cdef Py_ssize_t k
    for k in range(band.block.first + 1, band.block.stop):
        if (pairs[k].worker == TREE) != (pairs[k - 1].worker == TREE):
            least = min(least, pairs[k].value - pairs[k - 1].value)
    return least


cdef int steps_from(
    const Band* band, const Pair* pairs, double clearance, Py_ssize_t k, Py_ssize_t* stop
) noexcept nogil:
    """The steps for chained pair k and those after it, up to `stop`. The errors of near vectors
    cancel in pairs, so all that small gaps link must take the same number."""
    cdef Py_ssize_t j, first = k
    cdef bint mixed = False
    stop[0] = band.block.stop
    if not 0 < clearance < ONE_STEP:
        return (clearance < INFINITY) + (clearance < ONE_STEP)
    while first > band.block.first and pairs[first].value - pairs[first - 1].value < ONE_STEP:
        first -= 1
    for j in range(first, band.block.stop):
        if j > k and pairs[j].value - pairs[j - 1].value >= ONE_STEP:
            stop[0] = j
            break
        mixed |= pairs[j].worker != TREE
    return 1 + mixed


cdef int filter_chained(
    const Band* band, const Pair* pairs, const Found* found, const Py_ssize_t* indices,
    Py_ssize_t count, const Result* result, Arena* arena,
) except -1 nogil:
    """Filter the tree's vectors of these pairs, and write them again."""
    cdef const Found* waiting[3][SHIFTS]  # for no step, one and two
    cdef Py_ssize_t[3] waits = [0, 0, 0]
    cdef Py_ssize_t j, known = 0
    cdef int steps = 0
    # float32 could not show the errors.
    cdef double clearance = INFINITY if result.first.single else clearance_of_chains(band, pairs)
    cdef Workspace space = Workspace(
        take_vectors(arena, SHIFT_VECS * (band.n + 2)),
        <Filtered*>take(arena, SHIFT_VECS * band.n * sizeof(Filtered)),
        take_vectors(arena, band.block.stretches),
    )
    for j in range(count):
        if indices[j] >= known:
            steps = steps_from(band, pairs, clearance, indices[j], &known)
        waiting[steps][waits[steps]] = found + indices[j]
        waits[steps] = (waits[steps] + 1) % SHIFTS
        if waits[steps] == 0:
            filter_lanes(band, waiting[steps], SHIFTS, steps, result, &space)
    for steps in range(3):
        if waits[steps]:
            filter_lanes(band, waiting[steps], waits[steps], steps, result, &space)
    return 0
