# Vectors with one in each lane: their storage, and their way from and to the rows of an array.
#
# The result's vectors have x' M x = 1 and follow the sign rule: the first entry within 2**-20 of
# the largest magnitude, the lead, is real and positive.

cdef extern from *:
    const double LEAD "(1 - 0x1p-20)"

cdef struct Rows:  # of a two-dimensional array whose last axis is contiguous
    char* start  # NULL for none
    Py_ssize_t stride
    bint is_single  # in precision

cdef struct Targets:
    char* rows[LANES]  # NULL for a lane that is not written
    bint is_single


cdef Rows rows_of(Output array, bint is_complex):
    if array is None:
        return Rows(NULL, 0, False)
    cdef bint is_single = array.view.itemsize == parts_of(is_complex) * <Py_ssize_t>sizeof(float)
    return Rows(array.address(0, 0, 0), array.vector_stride, is_single)


cdef Targets targets_in(
    Rows rows, const Py_ssize_t* places, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    """The rows for the vectors from `first` on, of `count` in all. Negative places have none."""
    cdef Targets targets
    cdef Py_ssize_t k, place
    targets.is_single = rows.is_single
    for k in range(LANES):
        targets.rows[k] = NULL
        if rows.start != NULL and first + k < count:
            place = first + k if places == NULL else places[first + k]
            if place >= 0:
                targets.rows[k] = rows.start + place * rows.stride
    return targets


cdef vec* take_vector(const Band* band, bint is_complex, Arena* arena) except NULL nogil:
    """Room for n numbers, with the zeros before and after them that the sweeps read."""
    cdef Py_ssize_t margin = band.b * parts_of(is_complex), length = band.n * parts_of(is_complex)
    cdef vec* x = take_vectors(arena, length + 3 * margin + LANES) + margin
    memset(x - margin, 0, margin * sizeof(vec))
    memset(x + length, 0, (2 * margin + LANES) * sizeof(vec))
    return x


cdef void fill_with_noise(vec* x, Py_ssize_t length, vec seeds) noexcept nogil:
    """Two generators run side by side, since each step waits for the last."""
    cdef vec even = first_state(2 * seeds), odd = first_state(2 * seeds + 1)
    cdef Py_ssize_t i
    for i in range(groups_of(2, length)):
        even, odd = next_state(even), next_state(odd)
        x[2 * i], x[2 * i + 1] = noise_of(even), noise_of(odd)
    x[length] = splat(0)


cdef void scale_to_unit(vec* x, Py_ssize_t length) noexcept nogil:
    """Bring the largest magnitude into [1, 2), by a power of two."""
    cdef vec even = splat(0), odd = splat(0)
    cdef Py_ssize_t i
    for i in range(groups_of(2, length)):
        even, odd = larger(magnitude(x[2 * i]), even), larger(magnitude(x[2 * i + 1]), odd)
    cdef vec factor = power_of_two(-exponent_of(larger(even, odd)))
    for i in range(length):
        x[i] *= factor


cdef void read_rows(
    Rows rows, Py_ssize_t first, Py_ssize_t count, vec* x, Py_ssize_t length
) noexcept nogil:
    """Rows of doubles from `first` on, of `count` in all. Spare lanes repeat the last."""
    cdef const double* sources[LANES]
    cdef vec tile[LANES]
    cdef Py_ssize_t i, k
    for k in range(LANES):
        sources[k] = <const double*>(rows.start + min(first + k, count - 1) * rows.stride)
    for i in range(length // LANES):
        for k in range(LANES):
            tile[k] = load(sources[k] + i * LANES)
        transpose(tile, x + i * LANES)
    for i in range(length // LANES * LANES, length):
        for k in range(LANES):
            set_lane(x + i, k, sources[k][i])


cdef void write_rows(const vec* x, Py_ssize_t length, Targets targets) noexcept nogil:
    cdef vec tile[LANES]
    cdef Py_ssize_t i, k, start
    if targets.is_single:
        for k in range(LANES):
            if targets.rows[k] != NULL:
                for i in range(length):
                    (<float*>targets.rows[k])[i] = <float>(<const double*>x)[i * LANES + k]
        return
    for i in range(vectors_for(length)):
        start = i * LANES
        transpose(x + start, tile)
        for k in range(LANES):
            if targets.rows[k] != NULL:
                store_upto(<double*>targets.rows[k] + start, tile[k], length - start)


cdef void orient_real(vec* x, Py_ssize_t n, vec factor) noexcept nogil:
    """Multiply by the factor, with the sign that makes the lead positive."""
    cdef vec even = splat(0), odd = splat(0), lead = splat(0)
    cdef Py_ssize_t i
    for i in range(groups_of(2, n)):
        even, odd = larger(magnitude(x[2 * i]), even), larger(magnitude(x[2 * i + 1]), odd)
    cdef vec least = LEAD * larger(even, odd)
    for i in range(n - 1, -1, -1):
        lead = choose(at_most(least, magnitude(x[i])), x[i], lead)
    factor = choose(less(lead, splat(0)), -factor, factor)
    for i in range(n):
        x[i] = fused(x[i], factor, splat(0))  # leaves no negative zeros


cdef void orient_complex(vec* x, Py_ssize_t n, vec factor) noexcept nogil:
    """Multiply by the factor, with the phase that makes the lead real and positive."""
    cdef vec peak = splat(0), row = splat(0)
    cdef Number lead = real_number(splat(1))
    cdef mask is_large
    cdef Py_ssize_t i, k
    for i in range(2 * n):
        peak = larger(magnitude(x[i]), peak)
    cdef vec unit = power_of_two(-exponent_of(peak))  # or squares could overflow
    peak = splat(0)
    for i in range(n):
        peak = larger(modulus_squared(scaled(get(x, i, True), unit), True), peak)
    for i in range(n - 1, -1, -1):
        is_large = at_most(LEAD * LEAD * peak, modulus_squared(scaled(get(x, i, True), unit), True))
        lead, row = either(is_large, get(x, i, True), lead), choose(is_large, splat(i), row)
    lead = scaled(lead, unit)
    cdef Number turn = scaled(conjugate(lead), factor / square_root(modulus_squared(lead, True)))
    for i in range(n):
        put(x, i, times(get(x, i, True), turn, True), True)
    for k in range(LANES):
        set_lane(x + 2 * <Py_ssize_t>lane(row, k) + 1, k, 0)


cdef void write_result(const Band* band, vec* x, DoubleDouble mass, Targets targets) noexcept nogil:
    """Write the caller's vectors, given x' M x. This overwrites x."""
    cdef Py_ssize_t n = band.n, i
    cdef DoubleDouble factor = dd_quotient(dd(1), dd_root(mass))
    if band.scales != NULL:
        for i in range(n):
            put(x, i, scaled(get(x, i, band.is_complex), splat(band.scales[i])), band.is_complex)
    if band.is_complex:
        orient_complex(x, n, factor.high + factor.low)
    else:
        orient_real(x, n, factor.high + factor.low)
    write_rows(x, n * parts_of(band.is_complex), targets)
