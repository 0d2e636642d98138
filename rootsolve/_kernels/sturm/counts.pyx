# Sturm counts: how many eigenvalues of a block do not exceed a shift.

cdef enum:
    SHIFT_VECS = 2  # independent recurrences, which hide each other's latency
    SHIFTS = SHIFT_VECS * LANES

cdef struct Probe:
    double shift
    double pull  # det' / det there: infinite on an eigenvalue, NaN if unknown
    Py_ssize_t count


cdef void take_counts(const Band* band, Probe* probes) noexcept nogil:
    """Fill in SHIFTS probes, from the signs of the leading minors. There is no division, and no
    square of a coupling to underflow. The counts are exact for couplings a few eps off."""
    cdef vec[SHIFT_VECS] shift, value, before, slope, slope_before, flips
    cdef vec factor, inverse, back, gain, following, zero = splat(0)
    cdef const double* d = band.at.d
    cdef const double* e = band.at.e
    cdef const double* inverses = band.at.inverse
    cdef const Stretch* stretch = band.block.stretch
    cdef Py_ssize_t s, i
    cdef int v, k
    cdef mask root
    for k in range(SHIFTS):
        set_lane(shift, k, probes[k].shift)
    for v in range(SHIFT_VECS):
        value[v] = splat(1)
        before[v] = slope[v] = slope_before[v] = flips[v] = zero
    for s in range(band.block.stretches):
        for v in range(SHIFT_VECS):
            factor = rescaling(stretch + s, value[v], before[v])
            value[v], before[v] = value[v] * factor, before[v] * factor
            slope[v], slope_before[v] = slope[v] * factor, slope_before[v] * factor
        for i in range(stretch[s].start, stretch[s + 1].start):
            inverse = magnitude(splat(inverses[i]))
            back = magnitude(splat(e[i - 1])) * inverse
            for v in range(SHIFT_VECS):
                gain = (shift[v] - d[i]) * inverse
                following = fused(
                    gain, slope[v], minus_product(back, slope_before[v], inverse * value[v])
                )
                slope_before[v], slope[v] = slope[v], following
                following = fused(gain, value[v], -(back * before[v]))
                flips[v] = tally_flip(flips[v], following, value[v])
                before[v], value[v] = value[v], following
    for v in range(SHIFT_VECS):
        root = at_most(magnitude(value[v]), zero)  # a last zero is no change of sign
        following = tally_of(flips[v])
        following -= choose(root, tally_of(tally_flip(zero, value[v], before[v])), zero)
        gain = choose(root, splat(INFINITY), slope[v] / value[v] + (slope[v] - slope[v]))
        for k in range(LANES):
            probes[v * LANES + k].count = band.n - <Py_ssize_t>lane(following, k)
            probes[v * LANES + k].pull = lane(gain, k)


cdef inline bint can_cancel(const Block* block, double low, double high) noexcept nogil:
    """Whether plain counts could carry an eigenvalue past both of these shifts."""
    return block.spread == INFINITY and high - low < TREE_ERROR and fabs(high) < SMALL


cdef inline vec without_zero(vec pivot) noexcept nogil:
    return choose(less(magnitude(pivot), splat(SMALLEST_PIVOT)), splat(-SMALLEST_PIVOT), pivot)


cdef inline DoubleDouble pivot_of(DoubleDouble diagonal, DoubleDouble shift, DoubleDouble term) noexcept nogil:
    """diagonal - shift - term, and never zero. The next row waits for the second double of the
    term, so that comes in last."""
    cdef DoubleDouble entry = two_sum(diagonal.high, -shift.high)
    cdef DoubleDouble pivot = two_sum(entry.high, -term.high)
    cdef vec rest = ((entry.low + (diagonal.low - shift.low)) + pivot.low) - term.low
    cdef vec whole = pivot.high + rest  # where the rest is the larger, its own rounding is too
    return DoubleDouble(without_zero(whole), rest - (whole - pivot.high))


cdef inline DoubleDouble term_of(DoubleDouble coupling, DoubleDouble pivot, vec inverse) noexcept nogil:
    """coupling**2 / pivot, given the reciprocal of the pivot's first double."""
    cdef vec ratio = coupling.high * inverse, high = coupling.high * ratio
    cdef vec rest = minus_product(ratio, pivot.low, leftover(ratio, pivot.high, coupling.high))
    return DoubleDouble(high, fused(
        rest, ratio, fused(2 * coupling.low, ratio, product_error(coupling.high, ratio, high))
    ))


cdef inline void note_pivot(
    vec pivot, vec inverse, vec term, vec* count, vec* share, vec* pull, vec* largest
) noexcept nogil:
    """Its share of the pull is pivot' / pivot."""
    count[0] = tally_flip(count[0], pivot, splat(0))
    share[0] = fused(term, share[0], splat(-1)) * inverse
    pull[0], largest[0] = pull[0] + share[0], larger(magnitude(share[0]), largest[0])


cdef inline bint is_flat(
    const Band* band, Py_ssize_t i, double centre, double reach
) noexcept nogil:
    """Whether the row of T - centre sums to no more than the reach."""
    cdef const double* e = band.at.e + i
    return fabs(band.at.d[i] - centre) + (fabs((e - 1)[0]) + fabs(e[0])) <= reach


cdef inline void eliminate(
    const Band* band, const double* origins, Probe* probes, int vectors
) noexcept nogil:
    """`vectors` is a constant at every call. Each row waits for a division and a few sums."""
    cdef DoubleDouble[2 * SHIFT_VECS] shift, term
    cdef vec[2 * SHIFT_VECS] count, share, pull, largest
    cdef DoubleDouble pivot, diagonal, coupling
    cdef vec inverse, zero = splat(0)
    cdef Py_ssize_t i
    cdef bint flat
    cdef int v, k
    for k in range(vectors * LANES):
        set_lane(count, k, probes[k].shift)
    for v in range(vectors):
        shift[v] = two_sum(load(origins), count[v])
        term[v] = DoubleDouble(zero, zero)
        count[v] = share[v] = pull[v] = largest[v] = zero
    cdef double centre = probes[0].shift, reach = FLAT * fabs(centre) if origins[0] == 0 else -1
    for k in range(vectors * LANES):
        reach = min(reach, FLAT * fabs(centre) - fabs(probes[k].shift - centre))
    for i in range(band.n):
        diagonal, coupling = diagonal_at(band, i), coupling_at(band, i)
        flat = i < band.block.first_low and is_flat(band, i, centre, reach)
        for v in range(vectors if flat else 0):  # rounding here is far below eps of the shift
            pivot.high = without_zero((diagonal.high - shift[v].high) - term[v].high)
            inverse = 1 / pivot.high
            note_pivot(
                pivot.high, inverse, term[v].high, count + v, share + v, pull + v, largest + v
            )
            term[v] = DoubleDouble(coupling.high * (coupling.high * inverse), zero)
        for v in range(0 if flat else vectors):
            pivot = pivot_of(diagonal, shift[v], term[v])
            inverse = 1 / pivot.high
            note_pivot(
                pivot.high, inverse, term[v].high, count + v, share + v, pull + v, largest + v
            )
            term[v] = term_of(coupling, pivot, inverse)
    for v in range(vectors):  # a pull that is what cancellation left says nothing
        pull[v] = choose(less(largest[v], MOST_CANCELLED * magnitude(pull[v])), pull[v], splat(NAN))
        count[v], pull[v] = tally_of(count[v]), pull[v] + (pull[v] - pull[v])
        for k in range(LANES):
            probes[v * LANES + k].count = <Py_ssize_t>lane(count[v], k)
            probes[v * LANES + k].pull = lane(pull[v], k)


cdef void count_exactly(
    const Band* band, const double* origins, Probe* probes, Py_ssize_t count
) noexcept nogil:
    """A multiple of SHIFTS probes in twice the precision, from the pivots. Each is at its shift
    plus the origin of its lane.

    A large row absorbs a small shift in the same way at every probe. So an eigenvalue that is lost
    to cancellation even here makes one jump in the counts, and leaves those of the others alone.
    """
    cdef Py_ssize_t j
    for j in range(count // (2 * SHIFTS)):
        eliminate(band, origins, probes + 2 * SHIFTS * j, 2 * SHIFT_VECS)
    if count % (2 * SHIFTS):
        eliminate(band, origins, probes + count - SHIFTS, SHIFT_VECS)
