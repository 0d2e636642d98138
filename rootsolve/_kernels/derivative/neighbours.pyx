# Problem: which eigenvalues lie too close to a pair (w, v) for v to have a derivative.
#
# Method: Sturm counts of T - s |T| at w + r and of T + s |T| at w - r, for a radius r and a small
# share s. By Sylvester's law of inertia, a count is the number of negative pivots
#
#     pivot[i] = d[i] - shift - e[i - 1]**2 / pivot[i - 1].
#
# Why count, when w is known? The neighbours of a selection were never computed. And an eigenvalue
# whose own size is large is uncertain by more than r, so it may lie anywhere among the small ones,
# and no list of gaps shows it. Moving the entries by s finds it. The solver's count cannot serve:
# it takes T as it is, and one matrix for all lanes, where here each lane has its own.

cdef enum:  # the rows of the result of count_neighbours
    LOW, HIGH, HAS_TWIN, RESIDUAL

cdef extern from *:
    const double LEAST_RADIUS "0x1p-960"
    const double LEAST_PIVOT "0x1p-1000"
    # A row's residual, over the size of its terms, where each entry of v has its last digits.
    const double ROW_ROUNDING "(64 * DBL_EPSILON)"
    # A residual beyond that turns v by itself over the gap. Larger angles than this are refused.
    const double WIDEST_ANGLE "0x1p-9"
    const double ISOLATION "0x1p-43"  # of a pair's size, as in docs/accuracy.md
    const double ENTRY_SHARE "0x1p-46"  # well above the rounding of a count
    # No radius reaches this far, for vectors and for eigenvalues, if the residual is below 16 eps.
    const double WIDE_GAP "0x1p-17"
    const double WIDE_GAP_OF_VALUES "0x1p-34"


cdef inline vec row_excess(vec above, vec own, vec below, vec shift) noexcept nogil:
    """What rounding does not explain of the residual of a row with these terms."""
    cdef vec terms = magnitude(above) + magnitude(own) + magnitude(below) + magnitude(shift)
    return larger(magnitude(above + own + below - shift) - ROW_ROUNDING * terms, splat(0))


cdef struct Measures:
    double size  # |v|' |T| |v|
    double residual  # the largest of a row, beyond rounding


cdef inline void add_end_row(
    Measures* found, Eigenpair pair, Py_ssize_t i, double coupled
) noexcept nogil:
    cdef double entry = pair.v[i], own = pair.d[i] * entry
    cdef vec excess = row_excess(splat(0), splat(own), splat(coupled), splat(pair.w * entry))
    found.size += fabs(entry) * (fabs(coupled) + fabs(own))
    found.residual = max(found.residual, lane(excess, 0))


cdef Measures measure(Eigenpair pair, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j, count
    cdef const double* v = pair.v
    cdef vec sizes = splat(0), excess = splat(0), entries, above, own, below
    for j in range(vectors_for(max(n - 2, 0))):
        i = 1 + j * LANES
        count = n - 1 - i
        entries = load_upto(v + i, count)
        above = load_upto(pair.e + i - 1, count) * load_upto(v + i - 1, count)
        own = load_upto(pair.d + i, count) * entries
        below = load_upto(pair.e + i, count) * load_upto(v + i + 1, count)
        excess = larger(row_excess(above, own, below, pair.w * entries), excess)
        entries = choose(less(lane_numbers(), splat(count)), magnitude(entries), splat(0))
        sizes += entries * (magnitude(above) + magnitude(own) + magnitude(below))
    cdef Measures found = Measures(lane_sum(sizes), lane_max(excess))
    if n == 1:
        add_end_row(&found, pair, 0, 0)
    else:
        add_end_row(&found, pair, 0, pair.e[0] * v[1])
        add_end_row(&found, pair, n - 1, pair.e[n - 2] * v[n - 2])
    return found


cdef inline double radius_of(Measures found, bint vectors) noexcept nogil:
    """A share of the pair's size, and more if v is accurate only relative to the norm.

    The derivative of such a vector divides its angle by the gap once more.
    """
    cdef double gap = found.residual / WIDEST_ANGLE
    cdef double radius = ISOLATION * found.size + gap + LEAST_RADIUS
    if vectors:
        radius += sqrt(gap) * sqrt(found.size)
    return radius


cdef inline vec next_pivot(vec pivot, vec d, vec e, vec shift, double share) noexcept nogil:
    """The next pivot of T - shift, raised by that share of its terms."""
    cdef vec update = e * (e / pivot)
    pivot = (d - shift + share * magnitude(d)) - (update - share * magnitude(update))
    return choose(less(magnitude(pivot), splat(LEAST_PIVOT)), splat(-LEAST_PIVOT), pivot)


cdef inline bint lies_far_apart(
    ScaledPairs scaled, Py_ssize_t lowest, bint vectors, Py_ssize_t number
) noexcept nogil:
    """Whether both neighbours are known, and so far off that no count is needed."""
    cdef Py_ssize_t place = number % scaled.each, index = lowest + place
    cdef const double* w = scaled.w + number
    cdef double wide = WIDE_GAP if vectors else WIDE_GAP_OF_VALUES
    if index > 0 and (place == 0 or not w[0] - (w - 1)[0] > wide):
        return False
    if index < scaled.n - 1 and (place == scaled.each - 1 or not w[1] - w[0] > wide):
        return False
    return True


cdef bint needs_no_count(
    ScaledPairs scaled, Py_ssize_t lowest, bint vectors, double* found, Py_ssize_t start,
    Py_ssize_t stop
) noexcept nogil:
    """Write the findings of these pairs, if all of them lie far apart."""
    cdef Py_ssize_t total = scaled.v.size // scaled.n, number
    for number in range(start, stop):
        if not lies_far_apart(scaled, lowest, vectors, number):
            return False
        found[LOW * total + number] = lowest + number % scaled.each
        found[HIGH * total + number] = found[LOW * total + number] + 1
        found[RESIDUAL * total + number] = 0
    return True


cdef void count_in_lanes(
    ScaledPairs scaled, Py_ssize_t lowest, bint vectors, double* found, Py_ssize_t start,
    Py_ssize_t stop, vec* d, vec* e
) noexcept nogil:
    cdef Py_ssize_t n = scaled.n, total = scaled.v.size // n, group, first, i, j
    cdef const double* loaded[LANES]
    cdef double radii[LANES]
    cdef vec w, radius, low, high, below, upto, zero = splat(0), one = splat(1)
    cdef Eigenpair pair
    cdef Measures measures
    e[0] = zero
    for j in range(LANES):
        loaded[j] = NULL
    for group in range(vectors_for(stop - start)):
        first = start + group * LANES
        if needs_no_count(scaled, lowest, vectors, found, first, min(first + LANES, stop)):
            continue
        for j in range(LANES):
            pair = pair_at(scaled, min(first + j, stop - 1))
            if first + j < stop:
                measures = measure(pair, n)
                found[RESIDUAL * total + first + j] = measures.residual
            radii[j] = radius_of(measures, vectors)
            if loaded[j] != pair.d:
                loaded[j] = pair.d
                for i in range(n):
                    (<double*>(d + i))[j] = pair.d[i]
                for i in range(1, n):
                    (<double*>(e + i))[j] = pair.e[i - 1]
        w, radius = load_upto(scaled.w + first, stop - first), load(radii)
        low = high = one
        below = upto = zero
        for i in range(n):
            low = next_pivot(low, d[i], e[i], w - radius, ENTRY_SHARE)
            high = next_pivot(high, d[i], e[i], w + radius, -ENTRY_SHARE)
            below += choose(less(low, zero), one, zero)
            upto += choose(less(high, zero), one, zero)
        store_upto(found + LOW * total + first, below, stop - first)
        store_upto(found + HIGH * total + first, upto, stop - first)


cdef bint discount_twins(
    ScaledPairs scaled, Py_ssize_t lowest, double* found, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Even and odd eigenvalues interlace, so the next one on either side has the other parity.

    Returns whether every pair is then isolated.
    """
    cdef Py_ssize_t total = scaled.v.size // scaled.n, number, index
    cdef double* lows = found + LOW * total
    cdef double* highs = found + HIGH * total
    cdef double* twins = found + HAS_TWIN * total
    cdef bint isolated = True
    for number in range(start, stop):
        index = lowest + number % scaled.each
        twins[number] = 0
        if lows[number] == index and highs[number] == index + 1:
            continue
        if (
            scaled.matrices[number // scaled.each].mirrored
            and index - 1 <= lows[number] <= index < highs[number] <= index + 2
        ):
            lows[number], highs[number], twins[number] = index, index + 1, 1
        else:
            isolated = False
    return isolated


def count_neighbours(
    ScaledPairs scaled, Py_ssize_t lowest, bint vectors, findings, Py_ssize_t start, Py_ssize_t stop
):
    """Fill these pairs' columns of `findings`, and return whether all of them are isolated.

    `lowest` is the index of each matrix's first pair. The rows are: low and high, such that the
    eigenvalues too close have indices in range(low, high); 1 where one of the other parity is as
    close, and was left out; and the residual beyond rounding, where it was needed.
    """
    cdef Doubles found = Doubles(findings)
    cdef Scratch scratch = borrow()
    cdef vec* d = take_vectors(&scratch.outer, scaled.n)
    cdef vec* e = take_vectors(&scratch.outer, scaled.n)
    cdef bint isolated
    with Flushed(), nogil:
        count_in_lanes(scaled, lowest, vectors, found.data, start, stop, d, e)
        isolated = discount_twins(scaled, lowest, found.data, start, stop)
    give_back(scratch)
    return isolated
