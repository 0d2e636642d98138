# From the two sweeps of a trial to unit vectors, a stretch at a time. An entry is
# (value + step * slope) times the factor that joins and normalises its sweep.

cdef enum:
    # A scale is applied as two factors, the first no less than this power of two.
    FIRST_FACTOR_BITS = -700
    VANISHING_BITS = -1024 - 2 * HEADROOM_BITS  # below this scale, every entry underflows

cdef struct Side:  # true entries are fraction * 2**(bits + scale of the stretch) times a sweep's
    const Sweep* sweep
    vec fraction, bits

cdef struct Assembly:
    const Block* block
    const Trial* trial
    Side upper, lower
    vec moved  # the step, in the trial's unit


cdef inline Side side_of(const Sweep* sweep, vec factor) noexcept nogil:
    cdef vec bits = exponent_of(factor)
    return Side(sweep, factor * power_of_two(-bits), bits - sweep.end.scale)


cdef inline Assembly assembly_of(
    const Block* block, const Trial* trial, const Joint* joint
) noexcept nogil:
    return Assembly(
        block, trial, side_of(&trial.down, joint.upper), side_of(&trial.up, joint.lower),
        joint.moved,
    )


cdef inline void scale_factors(vec fraction, vec bits, vec* factors) noexcept nogil:
    """fraction * 2**bits as two factors."""
    bits = smaller(bits, splat(1023))
    cdef vec first = larger(bits, splat(FIRST_FACTOR_BITS))
    factors[0], factors[1] = fraction * power_of_two(first), power_of_two(bits - first)


cdef inline bint scales_of(const Side* side, Py_ssize_t s, vec* factors) noexcept nogil:
    """The two factors of a stretch. Tells whether anything is left of it."""
    cdef vec bits = side.bits + side.sweep.scales[s]
    scale_factors(side.fraction, bits, factors)
    return any_lane(less(splat(VANISHING_BITS), bits))


cdef inline vec scaled_entry(const Entry* entry, vec moved, vec factor) noexcept nogil:
    """After the step, and rounded once."""
    return fused(entry.value, factor, entry.slope * (moved * factor))


cdef inline vec true_entry(const Entry* entry, vec moved, const vec* factors) noexcept nogil:
    return scaled_entry(entry, moved, factors[0]) * factors[1]


cdef inline bint form_stretch(
    const Assembly* assembly, Py_ssize_t s, vec* z, Writer* writer
) noexcept nogil:
    """Give the entries of one stretch to any writer, or else to z, unless all are zero."""
    cdef const Trial* trial = assembly.trial
    cdef Py_ssize_t i, start = assembly.block.stretch[s].start
    cdef Py_ssize_t rows = assembly.block.stretch[s + 1].start - start
    cdef Py_ssize_t shared = min(max(trial.first_twist + 1 - start, 0), rows)
    cdef Py_ssize_t below = min(max(trial.last_twist + 1 - start, 0), rows)
    cdef vec[2] upper, lower
    cdef vec moved = assembly.moved, row = splat(start + shared)
    cdef bint live = False
    upper[0] = upper[1] = lower[0] = lower[1] = splat(0)
    if below > 0:
        live |= scales_of(&assembly.upper, s, upper)
    if shared < rows:
        live |= scales_of(&assembly.lower, s, lower)
    if not live:
        return False
    z = z if writer == NULL else room_for(writer, s)
    cdef const Entry* down = entries_in(assembly.block, trial, True, s) if below > 0 else NULL
    cdef const Entry* up = entries_in(assembly.block, trial, False, s) if shared < rows else NULL
    for i in range(shared):
        z[i] = true_entry(down + i, moved, upper)
    for i in range(shared, below):
        z[i] = choose(
            at_most(row, trial.twist), true_entry(down + i, moved, upper),
            true_entry(up + i, moved, lower),
        )
        row += 1
    for i in range(below, rows):
        z[i] = true_entry(up + i, moved, lower)
    return True


cdef vec size_of_vector(const Assembly* assembly) noexcept nogil:
    """|z|' |T - x| |z|: the renormalised form changes the matrix by eps**2 of this."""
    cdef const Block* block = assembly.block
    cdef const Trial* trial = assembly.trial
    cdef vec[STRETCH] z
    cdef vec size = splat(0), before = splat(0), now, diagonal
    cdef Py_ssize_t s, i, start
    for s in range(trial.top, trial.bottom):
        start = block.stretch[s].start
        if not form_stretch(assembly, s, z, NULL):
            before = splat(0)
            continue
        for i in range(start, block.stretch[s + 1].start):
            now, diagonal = magnitude(z[i - start]), magnitude(trial.shift.high - block.d[i])
            size += now * (diagonal * now + 2 * fabs(block.e[i - 1]) * before)
            before = now
    return 2 * size if block.parity else size


cdef inline vec moved_entry(
    const Assembly* assembly, const Side* side, Py_ssize_t i
) noexcept nogil:
    cdef const Entry* entry = side.sweep.entries + i
    return fused(assembly.moved, entry.slope, entry.value) * side.fraction


cdef void undo_similarity(const Assembly* assembly) noexcept nogil:
    """Overwrite the downward sweep's values with the unit vector of the non-symmetric matrix.
    Until the largest is known, each entry keeps its own exponent, in place of its slope."""
    cdef const Block* block = assembly.block
    cdef const Stretch* stretch = block.stretch
    cdef const Trial* trial = assembly.trial
    cdef Entry* entries = trial.down.entries
    cdef const Side* side
    cdef vec z, bits, more, square, top = splat(-INFINITY)
    cdef DoubleDouble total = dd(0)
    cdef Py_ssize_t s, i
    cdef mask upper
    for s in range(block.stretches):
        for i in range(stretch[s].start, stretch[s + 1].start):
            side = &assembly.upper if i <= trial.last_twist else &assembly.lower
            z, bits = moved_entry(assembly, side, i), side.bits + side.sweep.scales[s]
            if trial.first_twist < i <= trial.last_twist:
                side, upper = &assembly.lower, at_most(splat(i), trial.twist)
                z = choose(upper, z, moved_entry(assembly, side, i))
                bits = choose(upper, bits, side.bits + side.sweep.scales[s])
            z *= block.factors[i]
            more = exponent_of(z)
            bits = choose(less(more, splat(-1022)), splat(-INFINITY), bits + more)
            entries[i] = Entry(z * power_of_two(-more), bits + block.factor_exponents[i])
            top = larger(entries[i].slope, top)
    for s in range(block.stretches):
        square = splat(0)
        for i in range(stretch[s].start, stretch[s + 1].start):
            entries[i].value *= power_of_two(entries[i].slope - top)
            square = fused(entries[i].value, entries[i].value, square)
        total = dd_sum(total, DoubleDouble(square, splat(0)))
    z = 1 / square_root(total.high)
    for i in range(block.n):
        entries[i].value *= z


cdef inline bint write_directly(
    const Assembly* assembly, Writer* writer, Py_ssize_t s
) noexcept nogil:
    """The usual stretch, in one pass: whole vectors of one sweep, for LANES runs of doubles."""
    cdef const Block* block = assembly.block
    cdef const Trial* trial = assembly.trial
    cdef const Stretch* stretch = block.stretch + s
    cdef Py_ssize_t v, start = stretch.start, rows = stretch[1].start - start
    cdef bint down = start <= trial.last_twist
    cdef const double* weights = from_row(block.factors, start)
    cdef vec[2] factors
    cdef vec[LANES] z, square
    cdef double* runs[LANES]
    cdef vec moved = assembly.moved, top = splat(0), local = top
    cdef bint has_twist = down and trial.first_twist + 1 - rows < start
    cdef int k
    if (
        has_twist or rows % LANES or rows < STRETCH // 4
        or (block.middle and start + rows == block.n)
    ):
        return False
    scales_of(&assembly.upper if down else &assembly.lower, s, factors)
    if any_lane(less(factors[1], splat(1))):
        return False
    cdef const Entry* entry = entries_in(block, trial, down, s)
    write_waiting(writer, False)
    for k in range(LANES):
        runs[k] = <double*>writer.targets[k].start + start
    for v in range(rows // LANES):
        for k in range(LANES):
            z[k] = scaled_entry(entry + k, moved, factors[0])
        if weights != NULL:
            for k in range(LANES):
                z[k] *= weights[v * LANES + k]
        for k in range(LANES):
            local = larger(magnitude(z[k]), local) if k else magnitude(z[k])
        top = larger(local, top)
        transpose(z, square)
        for k in range(LANES):
            store(runs[k] + v * LANES, square[k])
        entry += LANES
    note_stretch(writer, s, top)
    return True


cdef void write_assembled(const Assembly* assembly, Writer* writer) noexcept nogil:
    cdef const Block* block = assembly.block
    cdef const Trial* trial = assembly.trial
    cdef const Stretch* stretch = block.stretch
    cdef Py_ssize_t s, i
    cdef vec* z
    if block.factor_exponents != NULL:
        undo_similarity(assembly)
    for s in range(trial.top, trial.bottom):
        if block.factor_exponents != NULL:
            z = room_for(writer, s)
            for i in range(stretch[s].start, stretch[s + 1].start):
                z[i - stretch[s].start] = trial.down.entries[i].value
        elif not (writer.full and write_directly(assembly, writer, s)):
            form_stretch(assembly, s, NULL, writer)
    close_writer(writer)
