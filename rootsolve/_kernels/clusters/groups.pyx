# Growing a cluster into a group: consecutive pairs whose range is narrow beside its gap to all
# others, radius <= NARROW * gap, so that their invariant subspace is well conditioned.

cdef enum:
    LADDER = 16  # counts on either side of a cluster, each RUNG times as far as the one before
    RUNG = 8

cdef struct Groups:
    Group* group
    Py_ssize_t count, room
    Arena* arena


cdef int add_group(Groups* groups, const Group* group) except -1 nogil:
    """It replaces those that it has swallowed."""
    cdef Group* old = groups.group
    while groups.count and old[groups.count - 1].block == group.block and (
        old[groups.count - 1].stop > group.first
    ):
        groups.count -= 1
    if groups.count == groups.room:
        groups.room = 4 * groups.room + 4
        groups.group = <Group*>take(groups.arena, groups.room * sizeof(Group))
        if groups.count:
            memcpy(groups.group, old, groups.count * sizeof(Group))
    groups.group[groups.count] = group[0]
    groups.count += 1
    return 0


cdef inline bint is_narrow(
    Group* group, double low, double high, double below, double above
) noexcept nogil:
    """For eigenvalues from low to high, and none other between below and above. Beyond two members,
    the coupling of next neighbours is dropped, which is about radius**2 / gap."""
    group.centre, group.radius = 0.5 * (low + high), max(0.5 * (high - low), LEAST_GAP)
    group.gap = min(low - below, above - high, 1.0)
    return group.radius <= NARROW * group.gap and (
        group.stop - group.first <= 2
        or group.radius * (group.radius / group.gap) <= EPS / 4 * max(group.scale, group.radius)
    )


cdef bint enclose(
    const Block* block, Group* group, double low, double high, double widest
) noexcept nogil:
    """Go on beyond the estimates that are estimates, by counts at distances that grow
    geometrically."""
    cdef Count[2 * LADDER] counts
    cdef Count* lower = counts
    cdef Count* upper = counts + LADDER
    cdef vec origin = splat(0)
    cdef double reach = 0.5 * (high - low)
    cdef Py_ssize_t j, below, above, first = group.first, stop = group.stop
    for j in range(LADDER):
        lower[j].shift, upper[j].shift = max(low - reach, -4.0), min(high + reach, 4.0)
        reach *= RUNG
    if can_cancel(block, low, high):
        count_double_double(block, <double*>&origin, counts, 2 * LADDER)
    else:
        for j in range(2 * LADDER // SHIFTS):
            count_plain(block, counts + j * SHIFTS)
    for j in range(LADDER):
        if upper[j].shift - lower[j].shift > widest:
            break
        group.first, group.stop, below, above = lower[j].count, upper[j].count, j, j
        while below + 1 < LADDER and lower[below + 1].count == group.first:
            below += 1
        while above + 1 < LADDER and upper[above + 1].count == group.stop:
            above += 1
        if group.first <= first and stop <= group.stop and is_narrow(
            group, lower[j].shift, upper[j].shift, lower[below].shift if group.first else -INFINITY,
            upper[above].shift if group.stop < block.n else INFINITY,
        ):
            return True
    return False


cdef bint grow_group(
    const Estimates* estimates, Py_ssize_t k, Py_ssize_t most, Group* group
) noexcept nogil:
    """From pair k, take in the nearest neighbour until the group is narrow, and tell whether that
    happened before it held more than `most` pairs that could be refined.

    Its vectors err by sqrt(eps) of its width, which must be rounding beside the local norm.
    """
    cdef const Pair* pairs = estimates.pairs
    cdef double low = INFINITY, high = -INFINITY, reach, below, above
    cdef double widest = sqrt(EPS) * min(local_norm(estimates.block, pairs[k].value), 1.0)
    cdef Py_ssize_t _
    group.first, group.stop, group.scale = k, k + 1, 0
    for _ in range(estimates.stop - estimates.first):
        reach = 2 * max(pairs[k].error, ESTIMATE_ERROR * pairs[k].size, EPS * fabs(pairs[k].value))
        low, high = min(low, pairs[k].value - reach), max(high, pairs[k].value + reach)
        group.scale = max(group.scale, pairs[k].size, fabs(pairs[k].value))
        if is_separated(pairs + k):
            most -= 1
        below, above = -INFINITY, INFINITY
        if group.first:
            below = pairs[group.first - 1].value + pairs[group.first - 1].error
        if group.stop < estimates.block.n:
            above = pairs[group.stop].value - pairs[group.stop].error
        if most < 0 or high - low > widest:
            return False
        if is_narrow(group, low, high, below, above):
            return True
        if group.stop - group.first == estimates.block.n:
            return False
        k = group.first - 1 if low - below < above - high else group.stop
        if pairs[k].status == OUTSIDE:
            return enclose(estimates.block, group, low, high, widest)
        group.first, group.stop = min(group.first, k), max(group.stop, k + 1)
    return False
