# The micro-kernel of a matrix product, on a register tile of TILE targets:
#
#     target[t] = factors[t] * sum(matrix[s][t] * source[s]).
#
# Every source and target is a row of vectors. Nearly all the time of the tree's vectors goes here.

cdef enum:
    STRIP = 3  # vectors per source that one pass holds in registers

cdef struct PackedSources:
    # Sources as [strip][source][stride], so that each pass streams through memory.
    vec* data
    Py_ssize_t capacity, width, stride  # stride = min(width, STRIP)

cdef struct Span:
    Py_ssize_t start, stop  # of packed sources

cdef struct TileTargets:
    double* rows[TILE]
    double factors[TILE]  # each sum is multiplied by this
    Py_ssize_t step, length  # doubles from one strip of a row to the next, and in a whole row


cdef inline vec* packed_row(const PackedSources* packed, Py_ssize_t source) noexcept nogil:
    return packed.data + source * packed.stride


cdef inline void pack_row(
    const PackedSources* packed, Py_ssize_t source, const vec* row, double weight
) noexcept nogil:
    cdef vec* target = packed_row(packed, source)
    cdef Py_ssize_t strip, start, v
    for strip in range(groups_of(STRIP, packed.width)):
        start = strip * STRIP
        for v in range(min(<Py_ssize_t>STRIP, packed.width - start)):
            target[v] = weight * row[start + v]
        target += packed.capacity * packed.stride


cdef inline void multiply_strip(
    const PackedSources* packed, Py_ssize_t strip, int width, const Span* spans, Py_ssize_t count,
    const double* matrix, const TileTargets* targets,
) noexcept nogil:
    """`width` is a constant at every call, so the sums stay in registers."""
    cdef vec[TILE][STRIP] sums
    cdef const vec* source
    cdef const double* end
    cdef double* target
    cdef Py_ssize_t span, rest = targets.length - strip * STRIP * LANES
    cdef int t, v
    for t in range(TILE):
        for v in range(width):
            sums[t][v] = splat(0)
            prefetch(targets.rows[t] + strip * targets.step + v * LANES + LANES - 1)
    for span in range(count):
        source = packed_row(packed, strip * packed.capacity + spans[span].start)
        end = matrix + (spans[span].stop - spans[span].start) * TILE
        while matrix < end:
            for t in range(TILE):
                for v in range(width):
                    sums[t][v] += matrix[t] * source[v]
            source += packed.stride
            matrix += TILE
    for t in range(TILE):
        target = targets.rows[t] + strip * targets.step
        for v in range(width - 1):
            store(target + v * LANES, targets.factors[t] * sums[t][v])
        v = width - 1
        store_upto(target + v * LANES, targets.factors[t] * sums[t][v], rest - v * LANES)


cdef void multiply_tile(
    const PackedSources* packed, const Span* spans, Py_ssize_t count, const double* matrix,
    const TileTargets* targets,
) noexcept nogil:
    """matrix[s][t] weighs, for target t, the s-th of the sources in the spans."""
    cdef Py_ssize_t strip, whole = packed.width // STRIP
    for strip in range(whole):
        multiply_strip(packed, strip, STRIP, spans, count, matrix, targets)
    if packed.width % STRIP == 2:
        multiply_strip(packed, whole, 2, spans, count, matrix, targets)
    elif packed.width % STRIP == 1:
        multiply_strip(packed, whole, 1, spans, count, matrix, targets)
