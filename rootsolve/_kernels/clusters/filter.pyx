# A rational filter, which removes from a vector y of the tree what belongs to distant eigenvalues.
#
# It multiplies by width**2 / ((T - x)**2 + width**2). That is even in T - x, so the tree's vectors
# stay orthogonal to each other. It acts through the exact residual, so it adds no errors:
#
#     y -= Re (T - x - i width)**-1 (T - x) y.
#
# With a width of eps, the same function serves for inverse iteration. Its rounding errors are then
# as large as its result, but lie along the eigenvectors that it keeps:
#
#     y = width Im (T - x - i width)**-1 y.

cdef struct Filtered:  # one row
    vec real, imaginary  # of the right-hand side, and then of the solution
    vec pivot_real, pivot_imaginary  # of the pivot's inverse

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


cdef inline void apply_filter(
    const Block* block, const vec* shift, const vec* width, vec* y, Filtered* rows, Py_ssize_t top,
    Py_ssize_t bottom, bint inverting,
) noexcept nogil:
    """y holds SHIFT_VECS runs of n + 2 rows, with a zero at either end."""
    cdef vec[SHIFT_VECS] real, imaginary, pivot_real, pivot_imaginary
    cdef vec a, b, scale, coupling
    cdef vec* entry
    cdef Filtered* row
    cdef Py_ssize_t i, n = block.n
    cdef int v
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = pivot_real[v] = pivot_imaginary[v] = splat(0)
    for i in range(top, bottom):
        coupling = splat(block.e[i - 1])
        for v in range(SHIFT_VECS):
            row, entry = rows + i * SHIFT_VECS + v, y + v * (n + 2) + i + 1
            a = minus_product(coupling, coupling * pivot_real[v], block.d[i] - shift[v])
            b = fused(coupling, coupling * pivot_imaginary[v], width[v])
            scale = power_ratio(splat(2), magnitude(a) + b)  # so that no square underflows
            a, b = a * scale, b * scale
            scale /= fused(a, a, b * b)
            row.pivot_real = pivot_real[v] = a * scale
            row.pivot_imaginary = pivot_imaginary[v] = b * scale
            if inverting:
                a = width[v] * entry[0]
            else:
                a = exact_residual(block, i, shift[v], (entry - 1)[0], entry[0], entry[1])
            a, b = minus_product(coupling, real[v], a), -(coupling * imaginary[v])
            row.real = real[v] = minus_product(b, pivot_imaginary[v], a * pivot_real[v])
            row.imaginary = imaginary[v] = fused(b, pivot_real[v], a * pivot_imaginary[v])
    for v in range(SHIFT_VECS):
        real[v] = imaginary[v] = splat(0)
    for i in range(bottom - 1, top - 1, -1):
        coupling = splat(block.e[i])
        for v in range(SHIFT_VECS):
            row, entry = rows + i * SHIFT_VECS + v, y + v * (n + 2) + i + 1
            a, b = coupling * row.pivot_real, coupling * row.pivot_imaginary
            scale = fused(b, imaginary[v], minus_product(a, real[v], row.real))
            imaginary[v] = minus_product(b, real[v], minus_product(a, imaginary[v], row.imaginary))
            real[v] = scale
            entry[0] = imaginary[v] if inverting else entry[0] - real[v]


cdef inline double filter_scale(const Block* block, double x) noexcept nogil:
    return min(local_norm(block, x), 1.0)


cdef void filter_lanes(
    const Block* block, const Destination* destination, const Result** chosen, Py_ssize_t count,
    bint inverting, vec* y, Filtered* rows,
) noexcept nogil:
    """Up to SHIFTS unfinished vectors with ascending values, in place."""
    cdef vec[SHIFT_VECS] shift, width
    cdef Target[SHIFTS] targets
    cdef const Result* result
    cdef Py_ssize_t k, v, i, n = block.n, top = 0, bottom = n
    cdef double share = INVERSE_WIDTH if inverting else WIDTH
    for k in range(SHIFTS):
        result = chosen[min(k, count - 1)]
        targets[k] = unfinished_rows(block, destination, result.place)
        set_lane(shift, k, result.value)
        set_lane(width, k, share * filter_scale(block, result.value))
    for v in range(SHIFT_VECS):
        y[v * (n + 2)] = y[v * (n + 2) + n + 1] = splat(0)
        read_lanes(targets + v * LANES, y + v * (n + 2) + 1, n)
    cdef double centre = chosen[0].value
    cdef double reach = UNFILTERED * filter_scale(block, centre) - (result.value - centre)
    if inverting:
        apply_filter(block, shift, width, y, rows, 0, n, True)
        for v in range(SHIFT_VECS):
            normalise_lanes(y + v * (n + 2) + 1, n)
    else:
        while top < bottom and is_flat(block, top, centre, reach):
            top += 1
        while top < bottom and is_flat(block, bottom - 1, centre, reach):
            bottom -= 1
        top, bottom = max(top - 2, 0), min(bottom + 2, n)
        apply_filter(block, shift, width, y, rows, top, bottom, False)
    for v in range(vectors_for(count)):  # spare lanes write the last vector again
        for k in range(groups_of(STRETCH, bottom - top)):
            i = top + k * STRETCH
            write_lanes(
                targets + v * LANES, y + v * (n + 2) + 1 + i, i, min(
                    bottom - i, <Py_ssize_t>STRETCH
                )
            )


cdef int filter_vectors(
    const Block* block, const Destination* destination, const Result* results,
    const Py_ssize_t* indices, Py_ssize_t count, bint inverting, Arena* arena,
) except -1 nogil:
    cdef vec* y = take_vectors(arena, SHIFT_VECS * (block.n + 2))
    cdef Filtered* rows = <Filtered*>take(arena, SHIFT_VECS * block.n * sizeof(Filtered))
    cdef const Result* waiting[SHIFTS]
    cdef Py_ssize_t j
    for j in range(count):
        waiting[j % SHIFTS] = results + indices[j]
        if (j + 1) % SHIFTS == 0 or j == count - 1:
            filter_lanes(block, destination, waiting, j % SHIFTS + 1, inverting, y, rows)
    return 0


cdef void start_from_noise(const Target* rows, Py_ssize_t n, uint64_t seed) noexcept nogil:
    """Knuth's linear congruential generator, so that a result is the same at every call."""
    cdef Py_ssize_t i
    seed *= 0x9E3779B97F4A7C15ULL
    for i in range(n):
        seed = seed * 6364136223846793005ULL + 1442695040888963407ULL
        set_entry(rows, i, <double>(seed >> 40) / (1 << 23) - 1)


cdef bint has_small_residual(const Block* block, const Target* rows, double x) noexcept nogil:
    cdef double allowed = INVERSE_RESIDUAL * local_norm(block, x), square = 0, residual
    cdef double above = 0, entry = entry_of(rows, 0), below
    cdef Py_ssize_t i
    if rows.single:
        allowed = ldexp(INVERSE_RESIDUAL * block.norm, 52 - 23)
    for i in range(block.n):
        below = entry_of(rows, i + 1) if i + 1 < block.n else 0
        residual = lane(
            exact_residual(block, i, splat(x), splat(above), splat(entry), splat(below)), 0
        )
        square += (residual / allowed) * (residual / allowed)
        above, entry = entry, below
    return square <= 1
