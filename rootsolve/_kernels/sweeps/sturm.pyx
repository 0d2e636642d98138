# Sturm counts: how many eigenvalues of a block do not exceed a shift x. There is one for each
# precision. Both also give the logarithmic derivative of det(T - x), for interpolation.
#
# In double, the count is that of the changes of sign in the scaled leading minors,
#
#     p[i + 1] = ((x - d[i]) p[i] - |e[i - 1]| p[i - 1]) / |e[i]|.
#
# In double-double, it is that of the negative pivots of T - x = L D L' (Sylvester's law):
#
#     pivot[i] = d[i] - x - term[i],    term[i + 1] = e[i]**2 / pivot[i].

cdef enum:
    SHIFT_VECS = 2  # independent recurrences, which hide each other's latency
    SHIFTS = SHIFT_VECS * LANES

cdef struct Count:
    double shift
    double log_slope  # det' / det there: infinite on an eigenvalue, NaN if unknown
    Py_ssize_t count

cdef struct Minors:  # the latest two, and their derivatives in x
    vec value, before, slope, slope_before
    vec flips  # the tally of their changes of sign
    vec scale  # true values are 2**scale times these


cdef inline Minors first_minors() noexcept nogil:
    cdef vec zero = splat(0)
    return Minors(splat(1), zero, zero, zero, zero, zero)


cdef inline void advance_minors(
    const Block* block, const Stretch* stretch, const vec* shift, Minors* minors
) noexcept nogil:
    """Take SHIFT_VECS vectors of minors through one stretch. There is no division, and no square
    of a coupling to underflow. The signs are exact for couplings that are a few eps off."""
    cdef const double* d = block.d
    cdef const double* e = block.e
    cdef const double* inverses = block.inverse
    cdef vec factor, inverse, back, gain, following
    cdef Minors* p
    cdef Py_ssize_t i
    cdef int v
    for v in range(SHIFT_VECS):
        p = minors + v
        factor = rescaling(stretch, p.value, p.before)
        p.value, p.before = p.value * factor, p.before * factor
        p.slope, p.slope_before = p.slope * factor, p.slope_before * factor
        p.scale -= exponent_of(factor)
    for i in range(stretch.start, stretch[1].start):
        inverse = magnitude(splat(inverses[i]))
        back = magnitude(splat(e[i - 1])) * inverse
        for v in range(SHIFT_VECS):
            p, gain = minors + v, (shift[v] - d[i]) * inverse
            following = fused(gain, p.slope, minus_product(back, p.slope_before, inverse * p.value))
            p.slope_before, p.slope = p.slope, following
            following = fused(gain, p.value, -(back * p.before))
            p.flips = tally_flip(p.flips, following, p.value)
            p.before, p.value = p.value, following


cdef void count_plain(const Block* block, Count* counts) noexcept nogil:
    """Fill in SHIFTS counts, in double."""
    cdef vec[SHIFT_VECS] shift
    cdef Minors[SHIFT_VECS] minors
    cdef vec flips, log_slope, zero = splat(0)
    cdef Minors p
    cdef Py_ssize_t s
    cdef int v, k
    cdef mask root
    for k in range(SHIFTS):
        set_lane(shift, k, counts[k].shift)
    for v in range(SHIFT_VECS):
        minors[v] = first_minors()
    for s in range(block.stretches):
        advance_minors(block, block.stretch + s, shift, minors)
    for v in range(SHIFT_VECS):
        p = minors[v]
        root = at_most(magnitude(p.value), zero)  # a last zero is no change of sign
        flips = tally_of(p.flips)
        flips -= choose(root, tally_of(tally_flip(zero, p.value, p.before)), zero)
        log_slope = choose(root, splat(INFINITY), p.slope / p.value + (p.slope - p.slope))
        for k in range(LANES):
            counts[v * LANES + k].count = block.n - <Py_ssize_t>lane(flips, k)
            counts[v * LANES + k].log_slope = lane(log_slope, k)


cdef inline bint can_cancel(const Block* block, double low, double high) noexcept nogil:
    """Whether plain counts could carry an eigenvalue past both of these shifts."""
    cdef double norm = min(local_norm(block, high), 1.0)
    return not block.dominant and high - low < TREE_ERROR * norm and fabs(high) < SMALL * norm


cdef inline vec without_zero(vec pivot) noexcept nogil:
    return choose(less(magnitude(pivot), splat(SMALLEST_PIVOT)), splat(-SMALLEST_PIVOT), pivot)


cdef inline DoubleDouble pivot_of(
    DoubleDouble diagonal, DoubleDouble shift, DoubleDouble term
) noexcept nogil:
    """diagonal - shift - term, and never zero. The next row waits for the low part of the
    term, so that comes in last."""
    cdef DoubleDouble entry = two_sum(diagonal.high, -shift.high)
    cdef DoubleDouble pivot = two_sum(entry.high, -term.high)
    cdef vec rest = ((entry.low + (diagonal.low - shift.low)) + pivot.low) - term.low
    cdef vec whole = pivot.high + rest  # where the rest is the larger, its own rounding is too
    return DoubleDouble(without_zero(whole), rest - (whole - pivot.high))


cdef inline DoubleDouble term_of(
    DoubleDouble coupling, DoubleDouble pivot, vec inverse
) noexcept nogil:
    """coupling**2 / pivot, given the reciprocal of the pivot's high part."""
    cdef vec ratio = coupling.high * inverse, high = coupling.high * ratio
    cdef vec rest = minus_product(ratio, pivot.low, leftover(ratio, pivot.high, coupling.high))
    return DoubleDouble(high, fused(
        rest, ratio, fused(2 * coupling.low, ratio, product_error(coupling.high, ratio, high))
    ))


cdef inline void note_pivot(
    vec pivot, vec inverse, vec term, vec* count, vec* share, vec* log_slope, vec* largest
) noexcept nogil:
    """Its share of the logarithmic derivative is pivot' / pivot."""
    count[0] = tally_flip(count[0], pivot, splat(0))
    share[0] = fused(term, share[0], splat(-1)) * inverse
    log_slope[0], largest[0] = log_slope[0] + share[0], larger(magnitude(share[0]), largest[0])


cdef inline bint is_flat(
    const Block* block, Py_ssize_t i, double centre, double reach
) noexcept nogil:
    """Whether the row of T - centre sums to no more than the reach."""
    cdef const double* e = block.e + i
    return fabs(block.d[i] - centre) + (fabs((e - 1)[0]) + fabs(e[0])) <= reach


cdef inline void count_pivots(
    const Block* block, const double* origins, Count* counts, int vectors
) noexcept nogil:
    """`vectors` is a constant at every call. Each row waits for a division and a few sums."""
    cdef DoubleDouble[2 * SHIFT_VECS] shift, term
    cdef vec[2 * SHIFT_VECS] count, share, log_slope, largest
    cdef DoubleDouble pivot, diagonal, coupling
    cdef vec inverse, before, zero = splat(0)
    cdef Py_ssize_t i
    cdef bint flat
    cdef int v, k
    for k in range(vectors * LANES):
        set_lane(count, k, counts[k].shift)
    for v in range(vectors):
        shift[v] = two_sum(load(origins), count[v])
        term[v] = DoubleDouble(zero, zero)
        count[v] = share[v] = log_slope[v] = largest[v] = zero
    cdef double centre = counts[0].shift, reach = FLAT * fabs(centre) if origins[0] == 0 else -1
    for k in range(vectors * LANES):
        reach = min(reach, FLAT * fabs(centre) - fabs(counts[k].shift - centre))
    for i in range(block.n):
        diagonal, coupling = diagonal_at(block, i), coupling_at(block, i)
        flat = i < block.first_low and is_flat(block, i, centre, reach)
        for v in range(vectors):
            before = term[v].high
            if flat:  # rounding here is far below eps of the shift
                pivot.high = without_zero((diagonal.high - shift[v].high) - before)
                inverse = 1 / pivot.high
                term[v] = DoubleDouble(coupling.high * (coupling.high * inverse), zero)
            else:
                pivot = pivot_of(diagonal, shift[v], term[v])
                inverse = 1 / pivot.high
                term[v] = term_of(coupling, pivot, inverse)
            note_pivot(
                pivot.high, inverse, before, count + v, share + v, log_slope + v, largest + v
            )
    for v in range(vectors):  # a sum that is what cancellation left says nothing
        log_slope[v] = choose(
            less(largest[v], MOST_CANCELLED * magnitude(log_slope[v])), log_slope[v], splat(NAN)
        )
        count[v], log_slope[v] = tally_of(count[v]), log_slope[v] + (log_slope[v] - log_slope[v])
        for k in range(LANES):
            counts[v * LANES + k].count = <Py_ssize_t>lane(count[v], k)
            counts[v * LANES + k].log_slope = lane(log_slope[v], k)


cdef void count_double_double(
    const Block* block, const double* origins, Count* counts, Py_ssize_t count
) noexcept nogil:
    """A multiple of SHIFTS counts in double-double. Each is at its shift plus the origin of its
    lane.

    A large row absorbs a small shift in the same way in every count. So an eigenvalue that is lost
    to cancellation even here makes one jump in the counts, and leaves those of the others alone.
    """
    cdef Py_ssize_t j
    for j in range(count // (2 * SHIFTS)):
        count_pivots(block, origins, counts + 2 * SHIFTS * j, 2 * SHIFT_VECS)
    if count % (2 * SHIFTS):
        count_pivots(block, origins, counts + count - SHIFTS, SHIFT_VECS)
