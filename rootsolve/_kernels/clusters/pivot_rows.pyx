# The pivot rows of a group's local basis: one row in each interval in which a vector of that basis
# is large.
#
# A little way off the group, the diagonal of (T - x)**-1 is that of the group's spectral projector,
# over the distance. The mean of both sides cancels the errors of first order. Each interval holds 1
# of the projector's trace, so the running sum of its diagonal tells the intervals apart.

cdef enum:
    GROUPS_PER_SWEEP = SHIFTS // 2
    FAINT_BITS = 40  # a stretch this far below the largest product adds nothing to the sum

cdef struct Interval:
    double peak, size  # the largest entry of the projector near its middle, and the sum of |d| z**2


cdef void normalise_products(const Plain* plain, vec* shares) noexcept nogil:
    """Write, by stretch and vector of shifts, the factors that make the products sum to 1."""
    cdef const Stretch* stretch = plain.block.stretch
    cdef const Profile* profile
    cdef vec best, total, part, share
    cdef Py_ssize_t s, i
    cdef int v
    for v in range(SHIFT_VECS):
        best, total = highest_level(plain, v, &part), splat(0)
        for s in range(plain.bottom):
            profile, part = plain.profiles + s * SHIFT_VECS + v, splat(0)
            share = choose(less(profile.level, best - FAINT_BITS), part, share_of(profile, best))
            for i in range(stretch[s].start, stretch[s + 1].start):
                part += plain.products[i * SHIFT_VECS + v]
            shares[s * SHIFT_VECS + v], total = share, fused(share, part, total)
        total = 1 / total
        for s in range(plain.bottom):
            shares[s * SHIFT_VECS + v] *= total


cdef void scan_intervals(
    const Plain* plain, const vec* shares, Py_ssize_t lanes, Pair* pairs, Py_ssize_t count,
    Interval* intervals,
) noexcept nogil:
    """The group has the lanes from that one on. Only rows that reach the middle half of an
    interval can be its pivot row, so that the sum may drift."""
    cdef const Block* block = plain.block
    cdef const Stretch* stretch = block.stretch
    cdef const double* products = <const double*>plain.products + lanes
    cdef const double* share
    cdef double entry, before, lower, upper, total = 0, peak = 0, size = 0, middle = 0.5
    cdef Py_ssize_t s, i, row = 0, j = 0
    memset(intervals, 0, count * sizeof(Interval))
    for s in range(plain.bottom):
        share = <const double*>(shares + s * SHIFT_VECS) + lanes
        lower, upper = 0.5 * count * share[0], 0.5 * count * share[1]
        if lower == 0 and upper == 0:
            continue
        for i in range(stretch[s].start, stretch[s + 1].start):
            entry = lower * products[i * SHIFTS] + upper * products[i * SHIFTS + 1]
            before, total = total, total + entry
            if before + 0.5 * entry > middle + 0.5 and j + 1 < count:
                intervals[j], pairs[j].pivot_row = Interval(peak, size), row
                j, middle, peak, size = j + 1, middle + 1, 0, 0
            size += entry * fabs(block.d[i])
            if entry > peak and total > middle - 0.25 and before < middle + 0.25:
                peak, row = entry, i
    intervals[j], pairs[j].pivot_row = Interval(peak, size), row


cdef int find_pivot_rows(
    const Block* block, const Group* groups, Py_ssize_t count, Pair* pairs, double* least_sizes,
    Arena* arena,
) except -1 nogil:
    """For up to GROUPS_PER_SWEEP groups of the block. Each gets a lower bound on the sizes of its
    pairs, or NaN if one of its intervals has no pivot row."""
    cdef Py_ssize_t g, j, members
    cdef const Group* group
    cdef Interval* intervals
    cdef double distance, largest = 0
    cdef Plain plain
    for g in range(count):
        largest = max(largest, fabs(groups[g].centre) + groups[g].gap)
    set_up_plain(&plain, for_shifts(block, largest, arena), True, arena)
    cdef vec* shares = take_vectors(arena, SHIFT_VECS * plain.bottom)
    for g in range(GROUPS_PER_SWEEP):
        group = groups + min(g, count - 1)
        distance = sqrt(group.radius) * sqrt(group.gap)
        set_lane(plain.shift, 2 * g, group.centre - distance)
        set_lane(plain.shift, 2 * g + 1, group.centre + distance)
    sweep_plainly(&plain, False)
    normalise_products(&plain, shares)
    for g in range(count):
        members, least_sizes[g] = groups[g].stop - groups[g].first, INFINITY
        intervals = <Interval*>take(arena, members * sizeof(Interval))
        scan_intervals(&plain, shares, 2 * g, pairs + groups[g].first, members, intervals)
        for j in range(members):
            if not intervals[j].peak > 0:
                least_sizes[g] = NAN
                break
            least_sizes[g] = min(least_sizes[g], intervals[j].size)
    return 0
