# The one way into the caller's array: a vector per lane, a stretch at a time and from the top down.
# Rows that no stretch reaches are zero. The factors of the rows, the sign and, after the even-odd
# reduction, the mirror image are added here.

cdef extern from *:
    const double ROOT_OF_TWO "0x1.6a09e667f3bcdp0"

cdef struct Writer:
    const Block* block
    const Destination* destination
    Target targets[LANES]  # from the block's first row on; spare lanes have no start
    vec* peaks  # by stretch, the largest magnitudes
    Py_ssize_t top, bottom  # the first stretch that was written, and the one beyond the last
    vec waiting[STRETCH]  # short stretches are written together
    Py_ssize_t first_waiting, stop_waiting
    Py_ssize_t leads[LANES]  # once it is closed, the rows that the sign rule makes positive
    bint full  # every lane has a run of doubles


cdef inline void open_writer(
    Writer* writer, const Block* block, const Destination* destination, const Py_ssize_t* places,
    vec* peaks
) noexcept nogil:
    """There is a place for each lane, or -1. `peaks` is room for one vector per stretch."""
    cdef int k
    writer.block, writer.destination, writer.peaks = block, destination, peaks
    writer.full = destination.first.contiguous
    writer.top = writer.bottom = writer.first_waiting = writer.stop_waiting = 0
    for k in range(LANES):
        writer.targets[k] = target_of(destination, max(places[k], 0), block.row)
        if places[k] < 0:
            writer.targets[k].start, writer.full = NULL, False


cdef inline void clear_rows(const Writer* writer, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef int k
    if start < stop and not writer.destination.zeroed:
        for k in range(LANES):
            if writer.targets[k].start != NULL:
                clear(writer.targets + k, start, stop)


cdef inline void note_stretch(Writer* writer, Py_ssize_t s, vec peak) noexcept nogil:
    """For one that has been written."""
    cdef const Stretch* stretch = writer.block.stretch
    cdef Py_ssize_t skipped
    if writer.bottom == 0:
        writer.top = s
    elif writer.bottom < s:
        clear_rows(writer, stretch[writer.bottom].start, stretch[s].start)
        for skipped in range(writer.bottom, s):
            writer.peaks[skipped] = splat(0)
    writer.peaks[s], writer.bottom = peak, s + 1


cdef inline void write_lanes(
    const Target* targets, const vec* z, Py_ssize_t start, Py_ssize_t rows
) noexcept nogil:
    """Write each lane of z to its target, from row `start` on. Targets may have no start."""
    cdef vec[LANES] square
    cdef Py_ssize_t v, i, whole = rows // LANES if targets.contiguous else 0
    cdef double[STRETCH] nowhere
    cdef double* runs[LANES]
    cdef int k
    for k in range(LANES):
        runs[k] = <double*>targets[k].start + start if targets[k].start != NULL else &nowhere[0]
    for v in range(whole):
        transpose(z + v * LANES, square)
        for k in range(LANES):
            store(runs[k] + v * LANES, square[k])
    for k in range(LANES):
        if targets[k].start != NULL:
            for i in range(whole * LANES, rows):
                set_entry(targets + k, start + i, lane(z[i], k))


cdef inline vec peak_in(const vec* z, Py_ssize_t rows) noexcept nogil:
    cdef vec even = magnitude(z[rows - 1]), odd = even
    cdef Py_ssize_t i
    for i in range(rows >> 1):
        even, odd = larger(magnitude(z[2 * i]), even), larger(magnitude(z[2 * i + 1]), odd)
    return larger(even, odd)


cdef inline void normalise_lanes(vec* z, Py_ssize_t n) noexcept nogil:
    cdef vec factor = power_of_two(-exponent_of(peak_in(z, n))), square = splat(0), lost = square
    cdef vec term, total
    cdef Py_ssize_t i
    for i in range(n):
        term = (z[i] * factor) * (z[i] * factor)
        total = square + term
        lost, square = lost + sum_error(square, term, total), total
    factor /= square_root(square + lost)
    for i in range(n):
        z[i] *= factor


cdef inline vec orient_lanes(vec* z, Py_ssize_t rows, vec peak) noexcept nogil:
    """The sign rule, for whole vectors of doubles. Returns the rows of the leads."""
    cdef vec least = LEAD * peak, lead = z[rows - 1], zero = splat(0), where = splat(rows - 1)
    cdef mask large
    cdef Py_ssize_t i
    for i in range(rows - 2, -1, -1):
        large = at_most(least, magnitude(z[i]))
        lead, where = choose(large, z[i], lead), choose(large, splat(i), where)
    # Zeros come out as from `orient`. GCC 12 crashes on a `choose` with a fixed mask in this loop.
    cdef vec sign = choose(less(lead, zero), splat(-1), splat(1)), nothing = -sign * zero
    for i in range(rows):
        z[i] = sign * z[i] + nothing
    return where


cdef void write_waiting(Writer* writer, bint orienting) noexcept nogil:
    cdef const Block* block = writer.block
    cdef Py_ssize_t i, s = writer.first_waiting, start = block.stretch[s].start
    cdef Py_ssize_t rows = block.stretch[writer.stop_waiting].start - start
    cdef vec* z = writer.waiting
    if rows == 0:
        return
    if block.factors != NULL and block.factor_exponents == NULL:
        for i in range(rows):
            z[i] *= block.factors[start + i]
    if block.middle and start + rows == block.n:
        z[rows - 1] *= ROOT_OF_TWO
    cdef vec leads, peak = peak_in(z, rows)
    if orienting:
        leads = orient_lanes(z, rows, peak)
        for i in range(LANES):
            writer.leads[i] = start + <Py_ssize_t>lane(leads, i)
    write_lanes(writer.targets, z, start, rows)
    note_stretch(writer, s, peak)
    for s in range(s + 1, writer.stop_waiting):  # the search for the lead starts at the first
        note_stretch(writer, s, splat(0))
    writer.first_waiting = writer.stop_waiting


cdef inline vec* room_for(Writer* writer, Py_ssize_t s) noexcept nogil:
    """Where the caller is to put the entries of a stretch. After the even-odd reduction, a
    vector has the length 1 / sqrt(2) in its block."""
    cdef const Stretch* stretch = writer.block.stretch
    if (
        s != writer.stop_waiting
        or stretch[s + 1].start - stretch[writer.first_waiting].start > STRETCH
    ):
        write_waiting(writer, False)
        writer.first_waiting = s
    writer.stop_waiting = s + 1
    return writer.waiting + (stretch[s].start - stretch[writer.first_waiting].start)


cdef void write_mirror_image(
    const Block* block, const Target* target, Py_ssize_t last, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Write the mirror image of these rows. That of row 0 is row `last`."""
    cdef const double* signs = block.mirror
    cdef double* run = <double*>target.start
    cdef double parity = block.parity
    cdef Py_ssize_t i
    if block.middle and stop == block.n:
        stop -= 1
    if target.contiguous:
        for i in range(start, stop):
            run[last - i] = parity * signs[i] * run[i] + 0.0  # leaves no negative zeros
    else:
        for i in range(start, stop):
            set_entry(target, last - i, parity * signs[i] * entry_of(target, i) + 0.0)


cdef void finish_rows(const Writer* writer, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """All but the rows start .. stop - 1 of the block."""
    cdef const Block* block = writer.block
    cdef Py_ssize_t end = writer.destination.n - block.row, last = end - block.row - 1
    cdef int k
    clear_rows(writer, -block.row, start)
    if block.parity:
        clear_rows(writer, stop, last + 1 - stop)
        for k in range(LANES):
            if writer.targets[k].start != NULL:
                write_mirror_image(writer.block, writer.targets + k, last, start, stop)
        stop = last + 1 - start
    clear_rows(writer, stop, end)


cdef void orient_written(Writer* writer) noexcept nogil:
    cdef const Stretch* stretch = writer.block.stretch
    cdef Py_ssize_t s, lead, start = stretch[writer.top].start, stop = stretch[writer.bottom].start
    cdef vec peak = splat(0), where = splat(writer.top)
    cdef const Target* target
    cdef int k
    for s in range(writer.top, writer.bottom):
        peak = larger(writer.peaks[s], peak)
    for s in range(writer.bottom - 1, writer.top - 1, -1):  # with a margin for float32
        where = choose(at_most(peak * (LEAD * LEAD), writer.peaks[s]), splat(s), where)
    for k in range(LANES):
        target = writer.targets + k
        if target.start != NULL:
            lead = lead_of(target, lane(peak, k), stretch[<Py_ssize_t>lane(where, k)].start, stop)
            orient(target, lead, start, stop)
            writer.leads[k] = lead


cdef void close_writer(Writer* writer) noexcept nogil:
    cdef const Stretch* stretch = writer.block.stretch
    cdef bint whole = writer.bottom == 0 and writer.destination.first.contiguous
    write_waiting(writer, whole)
    if not whole:
        orient_written(writer)
    finish_rows(writer, stretch[writer.top].start, stretch[writer.bottom].start)


cdef void write_alternated(const Writer* writer, Py_ssize_t k, Py_ssize_t place) noexcept nogil:
    """Copy the finished vector of lane k to that place, with every other sign changed. With a zero
    diagonal, that is the vector of the negative eigenvalue."""
    cdef const Block* block = writer.block
    cdef const Target* source = writer.targets + k
    cdef Target target = target_of(writer.destination, place, block.row)
    cdef Py_ssize_t start = block.stretch[writer.top].start
    cdef Py_ssize_t i, stop = block.stretch[writer.bottom].start
    cdef double sign = -1 if (writer.leads[k] - start) % 2 else 1
    cdef vec signs
    if not writer.destination.zeroed:
        clear(&target, -block.row, start)
        clear(&target, stop, writer.destination.n - block.row)
    if target.contiguous:
        for i in range(LANES):
            set_lane(&signs, i, -sign if i % 2 else sign)
        while start + LANES <= stop:  # adding zero leaves no negative zeros
            store(<double*>target.start + start, signs * load(<double*>source.start + start) + 0.0)
            start += LANES
    for i in range(start, stop):
        set_entry(&target, i, sign * entry_of(source, i) + 0.0)
        sign = -sign


cdef void write_closed(
    const Block* block, const Result* results, const Destination* destination
) noexcept nogil:
    cdef Py_ssize_t[LANES] places
    cdef double[2] z
    cdef double peak
    cdef Py_ssize_t i, k
    cdef Writer writer
    for k in range(LANES):
        places[k] = results[k].place if block.first <= k < block.stop else -1
    open_writer(&writer, block, destination, places, NULL)
    for k in range(block.n):
        if places[k] < 0:
            continue
        closed_entries(block, k, z)
        if block.middle:
            z[block.n - 1] = z[block.n - 1] * ROOT_OF_TWO if block.n == 2 else 1
        peak = 0
        for i in range(block.n):
            if block.factors != NULL and block.factor_exponents == NULL:
                z[i] *= block.factors[i]
            set_entry(writer.targets + k, i, z[i] + 0.0)
            peak = max(peak, fabs(z[i]))
        orient(writer.targets + k, lead_of(writer.targets + k, peak, 0, block.n), 0, block.n)
    finish_rows(&writer, 0, block.n)


cdef void read_lanes(const Target* targets, vec* y, Py_ssize_t n) noexcept nogil:
    cdef vec[LANES] square
    cdef Py_ssize_t v, i, whole = n // LANES if targets.contiguous else 0
    cdef int k
    for v in range(whole):
        for k in range(LANES):
            square[k] = load(<double*>targets[k].start + v * LANES)
        transpose(square, y + v * LANES)
    for i in range(whole * LANES, n):
        for k in range(LANES):
            set_lane(y + i, k, entry_of(targets + k, i))
