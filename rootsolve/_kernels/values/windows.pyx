# Which pairs of each block are wanted, when a window of a whole matrix's spectrum is. Bisection on
# the sum of the blocks' Sturm counts finds the two ends of the window.
#
# Blocks differ in scale, so shifts here are the caller's own numbers and subnormals are kept.


cdef inline double in_block(const Block* block, double shift) noexcept nogil:
    return min(max(ldexp(shift, -block.exponent) - block.offset, block.low), block.high)


cdef inline Py_ssize_t count_closed(const Block* block, double bound, double half) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(block.n):
        if true_value(block, block.coarse[k]) - bound <= half or bound == INFINITY:
            count += 1
    return count


cdef void count_below_bounds(
    const Part* part, const double* bounds, const double* halves, Py_ssize_t* totals
) noexcept nogil:
    """For two bounds, add the numbers of eigenvalues up to bound + half."""
    cdef const Block* block
    cdef double[SHIFTS] origins
    cdef Count[SHIFTS] counts
    cdef Py_ssize_t b
    cdef int k
    for b in range(part.blocks):
        block = part.block + b
        if block.closed_form:
            for k in range(2):
                totals[k] += count_closed(block, bounds[k], halves[k])
            continue
        for k in range(SHIFTS):
            origins[k], counts[k].shift = in_block(block, bounds[k & 1]), 0
            if block.low < origins[k] < block.high:
                counts[k].shift = ldexp(halves[k & 1], -block.exponent)
        count_double_double(block, origins, counts, SHIFTS)
        for k in range(2):
            totals[k] += counts[k].count


cdef inline void count_block(
    const Block* block, const double* shifts, Count* counts
) noexcept nogil:
    """Where cancellation could carry an eigenvalue past a shift, in double-double."""
    cdef vec origin = splat(0)
    cdef bint close = False
    cdef int k
    if block.closed_form:
        for k in range(SHIFTS):
            counts[k].count = count_closed(block, shifts[k], 0)
        return
    for k in range(SHIFTS):
        counts[k].shift = in_block(block, shifts[k])
    for k in range(1, SHIFTS):
        close |= can_cancel(block, counts[k - 1].shift, counts[k].shift)
    if close:
        count_double_double(block, <double*>&origin, counts, SHIFTS)
    else:
        count_plain(block, counts)


cdef void count_part(const Part* part, const double* shifts, double* totals) noexcept nogil:
    cdef vec[SHIFT_VECS] solved
    cdef Count[SHIFTS] counts
    cdef const Block* block
    cdef Py_ssize_t b, i
    cdef vec value
    cdef mask below
    cdef int v, k
    for v in range(SHIFT_VECS):
        solved[v] = splat(0)
        store(totals + v * LANES, solved[v])
    for b in range(part.blocks):
        block = part.block + b
        if block.closed_form:
            for i in range(block.n):
                value = splat(true_value(block, block.coarse[i]))
                for v in range(SHIFT_VECS):
                    below = at_most(value, load(shifts + v * LANES))
                    solved[v] += choose(below, splat(1), splat(0))
        else:
            count_block(block, shifts, counts)
            for k in range(SHIFTS):
                totals[k] += counts[k].count
    for v in range(SHIFT_VECS):
        store(totals + v * LANES, load(totals + v * LANES) + solved[v])


cdef void find_border(const Part* part, Py_ssize_t rank, double* ends) noexcept nogil:
    """Two shifts with at most and at least `rank` eigenvalues up to them: equal, or neighbours."""
    cdef int64_t low = ordinal_of(-INFINITY), high = ordinal_of(INFINITY), step
    cdef double[SHIFTS] shifts, totals
    cdef int k
    while low + 1 < high:  # each round at least halves the distance
        step = <int64_t>max((<uint64_t>high - <uint64_t>low) // (SHIFTS + 1), <uint64_t>1)
        for k in range(SHIFTS):
            shifts[k] = from_ordinal(min(<int64_t>(<uint64_t>low + <uint64_t>step * (k + 1)), high))
        count_part(part, shifts, totals)
        for k in range(SHIFTS):
            if totals[k] <= rank:
                low = ordinal_of(shifts[k])
            if totals[k] >= rank:
                high = ordinal_of(shifts[k])
                break
    ends[0], ends[1] = from_ordinal(low), from_ordinal(high)


cdef void extend_windows(const Part* part, Py_ssize_t rank) noexcept nogil:
    """Move the blocks' stops up from their firsts, until they pass the `rank` least eigenvalues.
    Of equal eigenvalues, those of earlier blocks come first."""
    cdef double[SHIFTS] shifts
    cdef Count[SHIFTS] counts
    cdef Block* block
    cdef Py_ssize_t b, more, missing = rank
    cdef int end
    for b in range(part.blocks):
        part.block[b].stop = part.block[b].first if rank < part.n else part.block[b].n
        missing -= part.block[b].stop
    if missing == 0:
        return
    find_border(part, rank, shifts)
    for end in range(2, SHIFTS):
        shifts[end] = shifts[1]
    for end in range(2):
        for b in range(part.blocks):
            if missing == 0:
                return
            block = part.block + b
            count_block(block, shifts, counts)
            more = min(max(counts[end].count - block.stop, 0), missing)
            block.stop += more
            missing -= more


cdef void choose_window(const Part* part, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t b
    if part.blocks == 1:
        part.block.first, part.block.stop = first, stop
        return
    for b in range(part.blocks):
        part.block[b].first = 0
    extend_windows(part, first)
    for b in range(part.blocks):
        part.block[b].first = part.block[b].stop
    extend_windows(part, stop)


cdef void choose_windows(Stack* stack, const Py_ssize_t* firsts) noexcept nogil:
    """Each matrix wants `stack.size` pairs from its first on. Those of two halves alternate, and
    the largest is even."""
    cdef Py_ssize_t p, m, first, stop, offset, row = 0
    cdef Part* part
    for p in range(stack.parts):
        part, m = stack.part + p, row // stack.n
        first, stop, offset = firsts[m], firsts[m] + stack.size, 0
        if part.step == 2:
            offset = (stack.n - 1) % 2 if part.block.parity > 0 else stack.n % 2
            first, stop = (first + 1 - offset) // 2, (stop + 1 - offset) // 2
        part.place = m * stack.size + part.step * first + offset - firsts[m]
        part.wanted = stop - first
        choose_window(part, first, stop)
        row += part.n
