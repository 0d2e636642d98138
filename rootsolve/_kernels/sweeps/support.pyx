# The twist index and the support of an eigenvector: where it is large, which is where its two
# sweeps should meet, and where it is too small to matter, which is where they can start.
#
# Its peak lies in a row whose Gershgorin disc holds the eigenvalue x. Beyond the outermost of those
# it decays in each row by at least |e_inner| / (|d - x| - |e_outer|), and plain sweeps over what
# is left show the rest.

cdef enum:
    MOST_SUPPORTS = 128
    SLACK_BITS = 4  # lanes share a stretch whose squares are this close to their largest
    MARGIN_BITS = 12  # below the cut, since plain sweeps only estimate the entries

cdef struct Support:
    double shift, low, slack  # the eigenvalue lies within the slack of the shift
    double cut  # the binary exponent of entries that do not matter
    Py_ssize_t first_row, last_row  # of those in which the peak may lie
    Py_ssize_t twist
    Py_ssize_t top, bottom  # the stretches of the support: the first, and the one beyond the last
    double size  # if measured


cdef inline double bits_of(double x) noexcept nogil:
    return lane(exponent_of(splat(x)), 0)


cdef inline Support whole_support(
    const Block* block, double shift, double low, double error, double cut
) noexcept nogil:
    cdef double slack = error + 16 * EPS * fabs(shift)
    return Support(shift, low, slack, cut, 0, block.n - 1, 0, 0, block.stretches, 0)


cdef inline Py_ssize_t count_below(
    const double* ascending, Py_ssize_t count, double bound
) noexcept nogil:
    cdef Py_ssize_t low = 0, half
    while count > 1:
        half = count >> 1
        low += half * (ascending[low + half - 1] < bound)
        count -= half
    return low + (ascending[low] < bound)


cdef inline void scan_discs(
    const Block* block, Support** supports, const double* lows, const double* highs,
    Py_ssize_t count,
    bint down,
) noexcept nogil:
    """Give each support the first row, from one end, whose disc meets its range."""
    # The next support from here on that has no row yet.
    cdef Py_ssize_t[MOST_SUPPORTS + 1] following
    cdef Py_ssize_t visited, i, j, next_j, stop, first = 0, last = count - 1
    cdef double radius, low, high
    cdef const double* d = block.d
    cdef const double* e = block.e
    for j in range(count + 1):
        following[j] = j
    for visited in range(block.n):
        i = visited if down else block.n - 1 - visited
        radius = (fabs(e[i - 1]) + fabs(e[i])) * (1 + 32 * EPS)
        low, high = d[i] - radius, d[i] + radius
        if (high < lows[first]) | (low > highs[last]):
            continue
        j = first + count_below(highs + first, last + 1 - first, low)
        stop = first + count_below(lows + first, last + 1 - first, high)
        while j < stop:
            if following[j] == j:
                if down:
                    supports[j].first_row = i
                else:
                    supports[j].last_row = i
            next_j = max(following[j], j + 1)
            following[j], j = max(following[j], stop), next_j
        while first <= last and following[first] != first:
            first = following[first]
        while first <= last and following[last] != last:
            last -= 1
        if first > last:
            return


cdef void bound_peaks(const Block* block, Support** supports, Py_ssize_t count) noexcept nogil:
    """For up to MOST_SUPPORTS with ascending shifts."""
    cdef double[MOST_SUPPORTS] lows, highs
    cdef Py_ssize_t j
    if block.stretches > 1 and count:
        for j in range(count):
            lows[j] = supports[j].shift - supports[j].slack
            highs[j] = supports[j].shift + supports[j].slack
        scan_discs(block, supports, lows, highs, count, True)
        scan_discs(block, supports, lows, highs, count, False)


cdef Py_ssize_t end_of_decay(
    const Plain* plain, Py_ssize_t s, Py_ssize_t step, double slack, double cut
) noexcept nogil:
    """From the last stretch that may hold the peak, the last with an entry above the cut."""
    cdef const Block* block = plain.block
    cdef const Stretch* stretch = block.stretch
    cdef const double* inner = block.e - (step > 0)
    cdef const double* outer = block.e - (step < 0)
    cdef vec[SHIFT_VECS] fall, bits
    cdef vec highest = splat(0)
    cdef Py_ssize_t i
    cdef double rise
    cdef int v
    for v in range(SHIFT_VECS):
        bits[v] = splat(0)
    while 0 <= s + step < block.stretches and any_lane(less(splat(cut), highest)):
        s, rise, highest = s + step, 1, splat(-INFINITY)
        for v in range(SHIFT_VECS):
            fall[v] = splat(1)
        for i in range(stretch[s].start, stretch[s + 1].start):
            rise *= inner[i]
            for v in range(SHIFT_VECS):
                fall[v] *= larger(
                    magnitude(plain.shift[v] - block.d[i]) - (fabs(outer[i]) + slack),
                    splat(fabs(inner[i])),
                )
        for v in range(SHIFT_VECS):
            bits[v] += (bits_of(rise) + 1) - exponent_of(fall[v])
            highest = larger(bits[v], highest)
    return s


cdef void aim_sweeps(
    Plain* plain, Support** supports, Py_ssize_t count, bint from_top
) noexcept nogil:
    cdef const Block* block = plain.block
    cdef Py_ssize_t k, first = block.n, last = 0
    cdef double slack = 0, cut = 0
    cdef const Support* support
    for k in range(SHIFTS):
        support = supports[min(k, count - 1)]
        set_lane(plain.shift, k, support.shift)
        first = min(first, support.first_row, support.last_row)
        last = max(last, support.first_row, support.last_row)
        slack, cut = max(slack, support.slack), min(cut, support.cut - MARGIN_BITS)
    if block.stretches > 1:
        plain.top = 0 if from_top else end_of_decay(plain, stretch_of(block, first), -1, slack, cut)
        plain.bottom = 1 + end_of_decay(plain, stretch_of(block, last), 1, slack, cut)


cdef Py_ssize_t shared_stretch(const Plain* plain) noexcept nogil:
    """The one in which the products of all shifts together are largest."""
    cdef Py_ssize_t s, shared = plain.top
    cdef double total, best = -INFINITY
    cdef vec levels
    cdef int v
    for s in range(plain.top, plain.bottom):
        levels = splat(0)
        for v in range(SHIFT_VECS):
            levels += plain.profiles[s * SHIFT_VECS + v].level
        total = lane_sum(levels)
        if total > best:
            shared, best = s, total
    return shared


cdef void narrow_support(
    const Plain* plain, Support* support, int k, Py_ssize_t peak
) noexcept nogil:
    """On its way to the peak, each sweep is proportional to the vector."""
    cdef const Profile* profiles = plain.profiles + k // LANES
    cdef double least = support.cut - MARGIN_BITS
    cdef Py_ssize_t s = peak
    k %= LANES
    cdef double above = lane(profiles[peak * SHIFT_VECS].above, k) + least
    cdef double below = lane(profiles[peak * SHIFT_VECS].below, k) + least
    while s > plain.top and lane(profiles[s * SHIFT_VECS].above, k) > above:
        s -= 1
    support.top, s = s, peak
    while s + 1 < plain.bottom and lane(profiles[s * SHIFT_VECS].below, k) > below:
        s += 1
    support.bottom = s + 1


cdef vec measured_size(const Plain* plain, int v, vec best) noexcept nogil:
    cdef vec weight = splat(0), size = weight, share
    cdef const Profile* profile
    cdef Py_ssize_t s
    for s in range(plain.top, plain.bottom):
        profile = plain.profiles + s * SHIFT_VECS + v
        share = share_of(profile, best)
        weight, size = fused(share, profile.weight, weight), fused(share, profile.size, size)
    return smaller(size / weight, splat(2 * plain.block.norm))


cdef bint locate(
    Plain* plain, Support** supports, Py_ssize_t count, bint from_top, bint measuring
) noexcept nogil:
    """Find up to SHIFTS twists and supports, after bound_peaks. The supports begin in the first
    row if `from_top`. Tells whether one stretch holds all the twists."""
    cdef const Block* block = plain.block
    cdef vec[SHIFT_VECS] best, where, sizes
    cdef Py_ssize_t s, shared, row
    cdef bint together = True
    cdef Support* support
    cdef int v, k
    aim_sweeps(plain, supports, count, from_top)
    sweep_plainly(plain, measuring)
    shared = shared_stretch(plain)
    for v in range(SHIFT_VECS):
        best[v] = highest_level(plain, v, where + v)
        sizes[v] = measured_size(plain, v, best[v]) if measuring else splat(0)
    for k in range(count):
        support, s, v = supports[k], shared, k // LANES
        if lane(best[v] - plain.profiles[s * SHIFT_VECS + v].level, k % LANES) > SLACK_BITS:
            s, together = <Py_ssize_t>lane(where[v], k % LANES), False
        row = block.stretch[s].start + tag_of(plain.profiles[s * SHIFT_VECS + v].top, k % LANES)
        support.twist, support.size = min(row, block.n - 2), lane(sizes[v], k % LANES)
        if block.stretches > 1 and not measuring:
            narrow_support(plain, support, k, s)
            support.top = 0 if from_top else min(support.top, max(s - 1, 0))
            support.bottom = max(support.bottom, min(s + 2, block.stretches))
    return together
