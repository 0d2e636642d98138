# Which pairs of each block are wanted, when a window of a whole part's spectrum is.
#
# Blocks differ in scale, so shifts here are the caller's own numbers and subnormals are kept.


cdef inline double in_block(const Block* block, double shift) noexcept nogil:
    return min(max(ldexp(shift, -block.exponent), block.low), block.high)


cdef inline Py_ssize_t count_closed(
    const Part* part, const Block* block, double bound, double half
) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(block.start, block.start + block.n):
        count += true_value(block, part.tables.coarse[k]) - bound <= half or bound == INFINITY
    return count


cdef void count_below_bounds(
    const Part* part, const double* bounds, const double* halves, Py_ssize_t* counts
) noexcept nogil:
    """For two bounds, add the numbers of eigenvalues up to bound + half."""
    cdef const Block* block
    cdef Band band
    cdef double[SHIFTS] origins
    cdef Probe[SHIFTS] probes
    cdef Py_ssize_t b
    cdef int k
    for b in range(part.blocks):
        block = part.block + b
        if block.closed:
            for k in range(2):
                counts[k] += count_closed(part, block, bounds[k], halves[k])
            continue
        band = band_of(part.tables, block)
        for k in range(SHIFTS):
            origins[k], probes[k].shift = in_block(block, bounds[k & 1]), 0
            if block.low < origins[k] < block.high:
                probes[k].shift = ldexp(halves[k & 1], -block.exponent)
        count_exactly(&band, origins, probes, SHIFTS)
        for k in range(2):
            counts[k] += probes[k].count


cdef inline void count_block(
    const Part* part, const Block* block, const double* shifts, Probe* probes
) noexcept nogil:
    """Where cancellation could carry an eigenvalue past a shift, in two doubles."""
    cdef vec origin = splat(0)
    cdef Band band
    cdef bint close = False
    cdef int k
    if block.closed:
        for k in range(SHIFTS):
            probes[k].count = count_closed(part, block, shifts[k], 0)
        return
    band = band_of(part.tables, block)
    for k in range(SHIFTS):
        probes[k].shift = in_block(block, shifts[k])
    for k in range(1, SHIFTS):
        close |= can_cancel(block, probes[k - 1].shift, probes[k].shift)
    if close:
        count_exactly(&band, <double*>&origin, probes, SHIFTS)
    else:
        take_counts(&band, probes)


cdef void count_part(const Part* part, const double* shifts, double* totals) noexcept nogil:
    cdef vec[SHIFT_VECS] closed
    cdef Probe[SHIFTS] probes
    cdef const Block* block
    cdef Py_ssize_t b, i
    cdef vec value
    cdef int v, k
    for v in range(SHIFT_VECS):
        closed[v] = splat(0)
        store(totals + v * LANES, closed[v])
    for b in range(part.blocks):
        block = part.block + b
        for i in range(block.start, block.start + block.n if block.closed else 0):
            value = splat(true_value(block, part.tables.coarse[i]))
            for v in range(SHIFT_VECS):
                closed[v] += choose(at_most(value, load(shifts + v * LANES)), splat(1), splat(0))
        if not block.closed:
            count_block(part, block, shifts, probes)
            for k in range(SHIFTS):
                totals[k] += probes[k].count
    for v in range(SHIFT_VECS):
        store(totals + v * LANES, load(totals + v * LANES) + closed[v])


cdef void find_border(const Part* part, Py_ssize_t rank, double* ends) noexcept nogil:
    """Two shifts with at most and at least `rank` eigenvalues up to them: equal, or neighbours."""
    cdef int64_t low = ordinal_of(-INFINITY), high = ordinal_of(INFINITY), step
    cdef double[SHIFTS] shifts, totals
    cdef int k
    while low + 1 < high:  # each turn at least halves the distance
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
    cdef Probe[SHIFTS] probes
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
        for b in range(part.blocks if missing else 0):
            block = part.block + b
            count_block(part, block, shifts, probes)
            more = min(max(probes[end].count - block.stop, 0), missing)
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
