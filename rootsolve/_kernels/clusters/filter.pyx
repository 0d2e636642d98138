# The filter, which removes from a vector y of the tree what belongs to distant eigenvalues.
#
# It multiplies by width**2 / ((T - x)**2 + width**2). That is even in T - x, so the vectors of a
# chain stay orthogonal to each other. It acts through the exact residual, so it adds no errors:
#
#     r = (T - x) y;  then, once or twice:  s = (T - x - i width)**-1 r,  y -= Re s,  r = width Im s

cdef struct Filtered:  # one row
    vec real, imaginary  # of the right-hand side, and then of the solution
    vec pivot_real, pivot_imaginary  # of the pivot's inverse

cdef struct FilterSpace:
    vec* y  # SHIFT_VECS runs of n + 2 rows, with a zero at either end
    Filtered* rows
    vec* peaks


cdef inline vec exact_residual(
    const Block* block, Py_ssize_t i, vec shift, vec above, vec y, vec below
) noexcept nogil:
    cdef vec back = splat(block.e[i - 1]), ahead = splat(block.e[i])
    cdef DoubleDouble x = two_sum(splat(block.d[i]), -shift)
    cdef vec p = x.high * y, q = back * above, r = ahead * below
    cdef DoubleDouble sides = two_sum(q, r)
    cdef vec lost = fused(x.low, y, product_error(x.high, y, p)) + (
        sides.low + (product_error(back, above, q) + product_error(ahead, below, r))
    )
    if i >= block.first_low:
        lost += block.d_low[i] * y + block.e_low[i - 1] * above + block.e_low[i] * below
    return (sides.high + p) + lost  # the first sum cancels, exactly or nearly so


cdef inline void filter_step(
    const Block* block, const vec* shift, vec* y, Filtered* rows, Py_ssize_t top, Py_ssize_t bottom,
    bint first,
) noexcept nogil:
    cdef vec[SHIFT_VECS] real, imaginary, pivot_real, pivot_imaginary
    cdef vec a, b, size, coupling, square
    cdef vec* entry
    cdef Filtered* row
    cdef Py_ssize_t i, n = block.n
    cdef int v
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = pivot_real[v] = pivot_imaginary[v] = splat(0)
    for i in range(top, bottom):
        coupling = splat(block.e[i - 1])
        square = coupling * coupling
        for v in range(SHIFT_VECS):
            row, entry = rows + i * SHIFT_VECS + v, y + v * (n + 2) + i + 1
            if first:
                a = minus_product(square, pivot_real[v], block.d[i] - shift[v])
                b = fused(square, pivot_imaginary[v], splat(WIDTH))
                size = 1 / fused(a, a, b * b)
                row.pivot_real, row.pivot_imaginary = a * size, b * size
                a = exact_residual(block, i, shift[v], (entry - 1)[0], entry[0], entry[1])
            else:
                a = WIDTH * row.imaginary
            pivot_real[v], pivot_imaginary[v] = row.pivot_real, row.pivot_imaginary
            a, b = minus_product(coupling, real[v], a), -(coupling * imaginary[v])
            row.real = real[v] = minus_product(b, pivot_imaginary[v], a * pivot_real[v])
            row.imaginary = imaginary[v] = fused(b, pivot_real[v], a * pivot_imaginary[v])
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = splat(0)
    for i in range(bottom - 1, top - 1, -1):
        coupling = splat(block.e[i])
        for v in range(SHIFT_VECS):
            row = rows + i * SHIFT_VECS + v
            a, b = coupling * row.pivot_real, coupling * row.pivot_imaginary
            size = fused(b, imaginary[v], minus_product(a, real[v], row.real))
            imaginary[v] = minus_product(b, real[v], minus_product(a, imaginary[v], row.imaginary))
            real[v], row.imaginary = size, imaginary[v]
            entry = y + v * (n + 2) + i + 1
            entry[0] -= size


cdef void filter_lanes(
    const Block* block, const Result** lanes, Py_ssize_t count, int steps,
    const Destination* destination,
    const FilterSpace* space,
) noexcept nogil:
    """Up to SHIFTS vectors."""
    cdef vec[SHIFT_VECS] shift
    cdef Target[SHIFTS] targets
    cdef Py_ssize_t[SHIFTS] places
    cdef Py_ssize_t k, v, s, i, n = block.n, top = 0, bottom = n
    cdef double length = ROOT_OF_TWO / 2 if block.parity else 1
    cdef vec* y
    cdef vec* z
    cdef Writer writer
    for k in range(SHIFTS):
        places[k] = lanes[k].place if k < count else -1
        targets[k] = target_of(
            destination, lanes[min(k, count - 1)].place, block.start - block.origin
        )
        set_lane(shift, k, lanes[min(k, count - 1)].value)
    for v in range(SHIFT_VECS):
        y = space.y + v * (n + 2)
        y[0] = y[n + 1] = splat(0)
        read_lanes(targets + v * LANES, y + 1, n)
        if block.walled:
            restore_rows(block, y + 1, <vec*>space.rows)
    for k in range(count if block.parity else 0):
        clear(targets + k, 0, n)
    cdef double centre = lanes[0].value, reach = UNFILTERED - (lanes[count - 1].value - centre)
    while top < bottom and is_flat(block, top, centre, reach):
        top += 1
    while top < bottom and is_flat(block, bottom - 1, centre, reach):
        bottom -= 1
    top, bottom = max(top - 2, 0), min(bottom + 2, n)
    if steps > 0:
        filter_step(block, shift, space.y, space.rows, top, bottom, True)
    if steps > 1:
        filter_step(block, shift, space.y, space.rows, top, bottom, False)
    for v in range(vectors_for(count)):
        y = space.y + v * (n + 2) + 1
        open_writer(&writer, block, destination, places + v * LANES, space.peaks)
        for s in range(block.stretches):
            z = room_for(&writer, s)
            for i in range(block.stretch[s].start, block.stretch[s + 1].start):
                z[i - block.stretch[s].start] = y[i] * length
        close_writer(&writer)


cdef double clearance_of_chains(const Block* block, const Pair* pairs) noexcept nogil:
    """The least distance from a chain to what must be filtered out of it."""
    cdef double least = 0 if block.walled else INFINITY
    cdef Py_ssize_t k
    for k in range(block.first + 1, block.stop):
        if (pairs[k].method == TREE) != (pairs[k - 1].method == TREE):
            least = min(least, pairs[k].value - pairs[k - 1].value)
    return least


cdef int steps_from(
    const Block* block, const Pair* pairs, double clearance, Py_ssize_t k, Py_ssize_t* stop
) noexcept nogil:
    """The steps for chained pair k and those after it, up to `stop`. The errors of near vectors
    cancel in pairs, so all that small gaps link must take the same number."""
    cdef Py_ssize_t j, first = k
    cdef bint mixed = False
    stop[0] = block.stop
    if not 0 < clearance < ONE_STEP:
        return (clearance < INFINITY) + (clearance < ONE_STEP)
    while first > block.first and pairs[first].value - pairs[first - 1].value < ONE_STEP:
        first -= 1
    for j in range(first, block.stop):
        if j > k and pairs[j].value - pairs[j - 1].value >= ONE_STEP:
            stop[0] = j
            break
        mixed |= pairs[j].method != TREE
    return 1 + mixed


cdef int filter_chained(
    const Block* block, const Pair* pairs, const Result* results, const Py_ssize_t* indices,
    Py_ssize_t count, const Destination* destination, Arena* arena,
) except -1 nogil:
    """Selector the tree's vectors of these pairs, and write them again."""
    cdef const Result* waiting[3][SHIFTS]  # for no step, one and two
    cdef Py_ssize_t[3] waits = [0, 0, 0]
    cdef Py_ssize_t j, known = 0
    cdef int steps = 0
    # float32 could not show the errors.
    cdef double clearance = INFINITY if destination.first.single else clearance_of_chains(
        block, pairs
    )
    cdef FilterSpace space = FilterSpace(
        take_vectors(arena, SHIFT_VECS * (block.n + 2)),
        <Filtered*>take(arena, SHIFT_VECS * block.n * sizeof(Filtered)),
        take_vectors(arena, block.stretches),
    )
    for j in range(count):
        if indices[j] >= known:
            steps = steps_from(block, pairs, clearance, indices[j], &known)
        waiting[steps][waits[steps]] = results + indices[j]
        waits[steps] = (waits[steps] + 1) % SHIFTS
        if waits[steps] == 0:
            filter_lanes(block, waiting[steps], SHIFTS, steps, destination, &space)
    for steps in range(3):
        if waits[steps]:
            filter_lanes(block, waiting[steps], waits[steps], steps, destination, &space)
    return 0
