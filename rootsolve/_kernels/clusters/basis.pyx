# The vectors of a cluster's basis while they are being corrected. They stand in their places in the
# caller's array, but as unit vectors of their block: in its rows of the stack, where the tree
# writes them, and without factors, mirror image or sign.

cdef struct Vector:
    Target rows
    Py_ssize_t first, stop  # its entries outside these rows are below FAINT
    Py_ssize_t lowest, highest  # the pairs to whose vectors it may not be orthogonal yet
    double change  # the square of what Gram-Schmidt has taken from it
    double reflected  # the same for reflections


cdef inline Target unfinished_rows(
    const Block* block, const Destination* destination, Py_ssize_t place
) noexcept nogil:
    return target_of(destination, place, block.start - block.origin)


cdef inline bint is_faint(const Target* rows, Py_ssize_t i) noexcept nogil:
    """Whether LANES entries from this one on are."""
    return not any_lane(less(splat(FAINT), magnitude(load(<double*>rows.start + i))))


cdef Vector vector_in(Target rows, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t first = 0, stop = n
    while rows.contiguous and first + LANES <= stop and is_faint(&rows, first):
        first += LANES
    while first < stop and fabs(entry_of(&rows, first)) <= FAINT:
        first += 1
    while rows.contiguous and first + LANES <= stop and is_faint(&rows, stop - LANES):
        stop -= LANES
    while first < stop and fabs(entry_of(&rows, stop - 1)) <= FAINT:
        stop -= 1
    return Vector(rows, first, stop, 0, 0, 0, 0)


cdef Target finished_rows(
    const Block* block, const Destination* destination, Py_ssize_t place, Py_ssize_t first,
    Py_ssize_t stop, double* spare,
) noexcept nogil:
    """These rows of a finished vector as those of a unit vector of the block: where they stand, or
    else in `spare`."""
    cdef Target rows = target_of(destination, place, block.row)
    cdef double scale = ROOT_OF_TWO if block.parity else 1
    cdef Py_ssize_t i
    if block.factors == NULL and block.parity == 0:
        return rows
    for i in range(first, stop):
        spare[i] = entry_of(&rows, i) * scale
    if block.middle and stop == block.n:
        spare[stop - 1] = entry_of(&rows, stop - 1)
    if block.factors != NULL:
        for i in range(first, stop):
            spare[i] /= block.factors[i]
    return plain_target(spare)


cdef void copy_rows(const Target* source, const Target* target, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    if source.contiguous and target.contiguous:
        memcpy(target.start, source.start, n * sizeof(double))
    else:
        for i in range(n):
            set_entry(target, i, entry_of(source, i))


cdef void unfinish(
    const Block* block, const Destination* destination, Py_ssize_t place, double* spare
) noexcept nogil:
    cdef Target rows = finished_rows(block, destination, place, 0, block.n, spare)
    cdef Target whole = target_of(destination, place, 0)
    cdef Target target = unfinished_rows(block, destination, place)
    if rows.start != target.start:
        clear(&whole, 0, destination.n)
        copy_rows(&rows, &target, block.n)


cdef int finish(
    const Block* block, const Destination* destination, const Py_ssize_t* places, Py_ssize_t count,
    Arena* arena,
) except -1 nogil:
    """Write these vectors again, as the caller wants them."""
    cdef vec* y = take_vectors(arena, block.n)
    cdef vec* peaks = take_vectors(arena, block.stretches)
    cdef double length = ROOT_OF_TWO / 2 if block.parity else 1
    cdef Target[LANES] rows
    cdef Py_ssize_t[LANES] chosen
    cdef Py_ssize_t v, k, s, i, start
    cdef Writer writer
    cdef vec* z
    for v in range(vectors_for(count)):
        for k in range(LANES):
            rows[k] = unfinished_rows(block, destination, places[min(v * LANES + k, count - 1)])
            chosen[k] = places[v * LANES + k] if v * LANES + k < count else -1
        read_lanes(rows, y, block.n)
        if block.parity:
            for k in range(LANES):
                clear(rows + k, 0, block.n)
        open_writer(&writer, block, destination, chosen, peaks)
        for s in range(block.stretches):
            z, start = room_for(&writer, s), block.stretch[s].start
            for i in range(start, block.stretch[s + 1].start):
                z[i - start] = y[i] * length
        close_writer(&writer)
    return 0


cdef double inner_product(const Vector* x, const Vector* y) noexcept nogil:
    """Summed in short runs, so that a long one rounds little."""
    cdef const double* a = <const double*>x.rows.start
    cdef const double* b = <const double*>y.rows.start
    cdef Py_ssize_t _, i = max(x.first, y.first), stop = min(x.stop, y.stop)
    cdef vec even, odd, total = splat(0)
    cdef double part, rest = 0
    if i >= stop:
        return 0
    if x.rows.contiguous and y.rows.contiguous:
        while i + 2 * LANES <= stop:
            even = odd = splat(0)
            for _ in range(min((stop - i) // (2 * LANES), <Py_ssize_t>STRETCH // 4)):
                even = fused(load(a + i), load(b + i), even)
                odd = fused(load(a + i + LANES), load(b + i + LANES), odd)
                i += 2 * LANES
            total += even + odd
    while i < stop:
        part = 0
        for _ in range(min(stop - i, <Py_ssize_t>STRETCH // 2)):
            part += entry_of(&x.rows, i) * entry_of(&y.rows, i)
            i += 1
        rest += part
    return lane_sum(total) + rest


cdef void add_multiple(Vector* y, double factor, const Vector* x) noexcept nogil:
    cdef const double* source = <const double*>x.rows.start
    cdef double* target = <double*>y.rows.start
    cdef Py_ssize_t i
    if x.rows.contiguous and y.rows.contiguous:
        for i in range(x.first, x.stop):
            target[i] += factor * source[i]
    else:
        for i in range(x.first, x.stop):
            set_entry(&y.rows, i, entry_of(&y.rows, i) + factor * entry_of(&x.rows, i))
    y.first, y.stop = min(y.first, x.first), max(y.stop, x.stop)
