# Which eigenvalues lie too close to a pair for its vector to have a derivative.
#
# Two Sturm counts, at w - reach and w + reach. Each also moves every entry of the matrix by a small
# share of itself, the way that widens the interval. That finds a neighbour whose own size is large.

cdef extern from *:
    const double LEAST_REACH "0x1p-960"
    const double LEAST_PIVOT "0x1p-1000"
    # A row's residual, over the size of its terms, where each entry of v has its last digits.
    const double ROW_ROUNDING "(64 * DBL_EPSILON)"
    # A residual beyond that turns v by itself over the gap. Larger angles than this are refused.
    const double WIDEST_ANGLE "0x1p-9"
    const double ISOLATION "0x1p-43"  # of a pair's size, as in docs/accuracy.md
    const double ENTRY_SHARE "0x1p-46"  # well above the rounding of a count


cdef inline vec row_excess(vec above, vec own, vec below, vec shift) noexcept nogil:
    """What rounding does not explain of the residual of a row with these terms."""
    cdef vec terms = magnitude(above) + magnitude(own) + magnitude(below) + magnitude(shift)
    return larger(magnitude(above + own + below - shift) - ROW_ROUNDING * terms, splat(0))


cdef double reach_of(Pair pair, Py_ssize_t n, bint vectors) noexcept nogil:
    """A share of the pair's size, and more if v is accurate only relative to the norm.

    The derivative of such a vector divides its angle by the gap once more.
    """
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
    cdef double size = lane_sum(sizes), worst = 0, inner
    for j in range(min(n, 2)):  # the two end rows
        i = j * (n - 1)
        inner = 0 if n == 1 else pair.e[i - j] * v[i + 1 - 2 * j]
        size += fabs(v[i]) * (fabs(inner) + fabs(pair.d[i] * v[i]))
        own = splat(pair.d[i] * v[i])
        excess = larger(row_excess(splat(0), own, splat(inner), splat(pair.w * v[i])), excess)
    for j in range(LANES):
        worst = max(worst, lane(excess, j))
    worst /= WIDEST_ANGLE
    return ISOLATION * size + worst + vectors * sqrt(worst) * sqrt(size) + LEAST_REACH


cdef inline vec next_pivot(vec pivot, vec d, vec e, vec shift, double share) noexcept nogil:
    """The next pivot of T - shift, raised by that share of its terms."""
    cdef vec carried = e * (e / pivot)
    pivot = (d - shift + share * magnitude(d)) - (carried - share * magnitude(carried))
    return choose(less(magnitude(pivot), splat(LEAST_PIVOT)), splat(-LEAST_PIVOT), pivot)


cdef void count_lanes(
    Shifts shifts, bint vectors, double* lows, double* highs, Py_ssize_t start, Py_ssize_t stop,
    vec* d, vec* e
) noexcept nogil:
    cdef Py_ssize_t n = shifts.n, group, first, i, j
    cdef const double* loaded[LANES]
    cdef double reaches[LANES]
    cdef vec w, reach, low, high, below, upto, zero = splat(0), one = splat(1)
    cdef Pair pair
    e[0] = zero
    for group in range(vectors_for(stop - start)):
        first = start + group * LANES
        for j in range(LANES):
            pair = pair_at(shifts, min(first + j, stop - 1))
            reaches[j] = reach_of(pair, n, vectors) if first + j < stop else reaches[j - 1]
            if group == 0 or loaded[j] != pair.d:
                loaded[j] = pair.d
                for i in range(n):
                    (<double*>(d + i))[j] = pair.d[i]
                for i in range(1, n):
                    (<double*>(e + i))[j] = pair.e[i - 1]
        w, reach = load_upto(shifts.w.data + first, stop - first), load(reaches)
        low = high = one
        below = upto = zero
        for i in range(n):
            low = next_pivot(low, d[i], e[i], w - reach, ENTRY_SHARE)
            high = next_pivot(high, d[i], e[i], w + reach, -ENTRY_SHARE)
            below += choose(less(low, zero), one, zero)
            upto += choose(less(high, zero), one, zero)
        store_upto(lows + first, below, stop - first)
        store_upto(highs + first, upto, stop - first)


def count_neighbours(Shifts shifts, bint vectors, lows, highs, Py_ssize_t start, Py_ssize_t stop):
    """For each of these pairs, the eigenvalues in reach have indices in range(low, high)."""
    cdef Doubles below = Doubles(lows), upto = Doubles(highs)
    cdef Scratch scratch = borrow()
    cdef vec* d = take_vectors(&scratch.outer, shifts.n)
    cdef vec* e = take_vectors(&scratch.outer, shifts.n)
    with Flushed(), nogil:
        count_lanes(shifts, vectors, below.data, upto.data, start, stop, d, e)
    give_back(scratch)
