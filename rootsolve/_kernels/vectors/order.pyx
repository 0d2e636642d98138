# The place of each wanted pair in the result, and the eigenvalues in those places.
#
# The pairs of an odd and an even half alternate. Within a part, the values decide.

cdef struct Ranked:
    double value, scaled  # values that round to one double still have an order
    Py_ssize_t pair


cdef inline bint ranks_before(const Ranked* a, const Ranked* b) noexcept nogil:
    return a.value < b.value or (a.value == b.value and a.scaled < b.scaled)


cdef Ranked* sort_ranked(Ranked* items, Ranked* spare, Py_ssize_t count) noexcept nogil:
    """A stable merge sort. The result is in one of the two arrays."""
    cdef Py_ssize_t k, start, left, middle, right, stop, width = 1
    cdef bint from_right
    while width < count:
        start = 0
        while start < count:
            left, middle, stop = start, min(start + width, count), min(start + 2 * width, count)
            right = middle
            for k in range(start, stop):
                from_right = left == middle or (
                    right < stop and ranks_before(items + right, items + left)
                )
                spare[k] = items[right if from_right else left]
                left, right = left + (not from_right), right + from_right
            start = stop
        items, spare, width = spare, items, 2 * width
    return items


cdef Ranked* rank_part(const Part* part, const Result* results, Arena* arena) except NULL nogil:
    cdef Ranked* ranked = <Ranked*>take(arena, 2 * (part.wanted + 1) * sizeof(Ranked))
    cdef const Block* block
    cdef Py_ssize_t b, k, j = 0
    for b in range(part.blocks):
        block = part.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            ranked[j] = Ranked(true_value(block, results[k].value), results[k].low, k)
            if block.offset:
                ranked[j].scaled = scalar_sum_error(
                    block.offset, results[k].value, block.offset + results[k].value
                )
            elif fabs(ranked[j].value) < 1e-300:
                ranked[j].scaled = ldexp(results[k].value, block.exponent + 1000)
            j += 1
    return sort_ranked(ranked, ranked + j, j)


cdef int assign_places(
    const Part* part, Result* results, bint ascending, Arena* arena
) except -1 nogil:
    """In the order of the values, or else block by block."""
    cdef const Block* block
    cdef Ranked* ranked
    cdef Py_ssize_t b, k, place = part.place
    if ascending and part.blocks > 1:
        ranked = rank_part(part, results, arena)
        for k in range(part.wanted):
            results[ranked[k].pair].place = place + k * part.step
        return 0
    for b in range(part.blocks):
        block = part.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            results[k].place, place = place, place + part.step
    return 0


cdef void swap_vectors(
    const Destination* destination, Py_ssize_t first, Py_ssize_t second
) noexcept nogil:
    cdef Target x = target_of(destination, first, 0), y = target_of(destination, second, 0)
    cdef double* one = <double*>x.start
    cdef double* other = <double*>y.start
    cdef double entry
    cdef Py_ssize_t i
    if x.contiguous:
        for i in range(destination.n):
            one[i], other[i] = other[i], one[i]
    else:
        for i in range(destination.n):
            entry = entry_of(&x, i)
            set_entry(&x, i, entry_of(&y, i))
            set_entry(&y, i, entry)


cdef int reorder(
    const Part* part, Result* results, const Destination* destination, Arena* arena
) except -1 nogil:
    """Rounding alone has disordered the part, so few of its vectors move."""
    cdef Ranked* ranked = rank_part(part, results, arena)
    cdef Py_ssize_t* holders = take_indices(arena, part.wanted)  # the pair in each place
    cdef Py_ssize_t j, pair, other, place, old
    for j in range(part.wanted):
        holders[(results[ranked[j].pair].place - part.place) // part.step] = ranked[j].pair
    for j in range(part.wanted):
        pair, other, place = ranked[j].pair, holders[j], part.place + j * part.step
        if pair != other:
            old = results[pair].place
            if destination.first.start != NULL:
                swap_vectors(destination, place, old)
            results[pair].place, results[other].place = place, old
            holders[(old - part.place) // part.step] = other
    return 0


cdef bint write_values(const Part* part, const Result* results, double* values) noexcept nogil:
    """Tells whether the part's values ascend."""
    cdef const Block* block
    cdef Py_ssize_t b, k, descents = 0
    for b in range(part.blocks):
        block = part.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            values[results[k].place] = true_value(block, results[k].value)
    values += part.place
    for k in range(1, part.wanted):
        descents += values[k * part.step] < values[(k - 1) * part.step]
    return descents == 0


cdef int interlace(
    const Part* halves, const Result* results, double* values, Arena* arena
) except -1 nogil:
    """The order between the odd and the even half is certain, though their values may break it
    by their errors. The one with the larger error gives way."""
    cdef Py_ssize_t b, j, k, half, size = halves[0].wanted + halves[1].wanted
    cdef Py_ssize_t first = min(halves[0].place, halves[1].place)
    cdef double* errors = take_doubles(arena, size)
    cdef const Block* block
    for half in range(2):
        for b in range(halves[half].blocks):
            block = halves[half].block + b
            for k in range(block.start + block.first, block.start + block.stop):
                errors[results[k].place - first] = unscale(results[k].error, block.exponent)
    values += first
    for k in range(1, size):
        j = k - 1
        while j >= 0 and values[j] > values[k] and errors[j] > errors[k]:
            j -= 1
        if j >= 0 and values[j] > values[k]:
            values[k], errors[k] = values[j], errors[j]
        for j in range(j + 1, k):
            values[j], errors[j] = values[k], errors[k]
    return 0


cdef int collect_values(
    const Stack* stack, Result* results, array, const Destination* destination, bint ordered,
    Arena* arena
) except -1:
    cdef double* values = <double*>data_of(array)
    cdef const Part* part
    cdef Py_ssize_t p
    cdef bint sorting = False
    for p in range(stack.parts):
        part = stack.part + p
        if not write_values(part, results, values):
            if ordered or part.step == 2:
                with nogil:
                    reorder(part, results, destination, arena)
                write_values(part, results, values)
            else:
                sorting = True
        if part.block.parity > 0:
            interlace(part - 1, results, values, arena)
    if sorting:  # far faster, where nothing has to move with the values
        array.sort()
    return 0
