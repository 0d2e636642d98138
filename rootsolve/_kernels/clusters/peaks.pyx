# One row in each well of a group: a range of rows in which one vector of a local basis is large.
#
# A little way off the group, the diagonal of the resolvent is that of the group's projector, over
# the distance. The mean of both sides cancels the errors of first order. Each well holds 1 of its
# trace, so the running sum tells the wells apart.

cdef enum:
    GROUPS_PER_SWEEP = SHIFTS // 2
    FAINT_BITS = 40  # a stretch this far below the largest product adds nothing to the sum

cdef struct Well:
    double peak, size  # the largest entry of the projector near its middle, and the sum of |d| z**2


cdef int add_peak_tasks(Stage* stage, Py_ssize_t count, bint proving) except -1 nogil:
    cdef Py_ssize_t first = 0, stop
    cdef const Group* groups = stage.groups
    while first < count:
        stop = first + 1
        while stop < min(count, first + GROUPS_PER_SWEEP) and (
            groups[stop].block == groups[first].block
        ):
            stop += 1
        add_task(stage, stage.stack.block + groups[first].block, first, stop, proving, SHIFTS)
        first = stop
    return 0


cdef void normalise_products(const Plain* plain, vec* shares) noexcept nogil:
    """Write, by stretch and vector of shifts, the factors that make the products sum to 1."""
    cdef const Stretch* stretch = plain.band.block.stretch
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


cdef void scan_wells(
    const Plain* plain, const vec* shares, Py_ssize_t lanes, Pair* pairs, Py_ssize_t count,
    Well* wells,
) noexcept nogil:
    """The group has the lanes from that one on. Only rows that reach the middle half of a well can
    be its peak, so that the sum may drift."""
    cdef const Band* band = plain.band
    cdef const Stretch* stretch = band.block.stretch
    cdef const double* products = <const double*>plain.products + lanes
    cdef const double* share
    cdef double entry, before, lower, upper, total = 0, peak = 0, size = 0, middle = 0.5
    cdef Py_ssize_t s, i, row = 0, j = 0
    memset(wells, 0, count * sizeof(Well))
    for s in range(plain.bottom):
        share = <const double*>(shares + s * SHIFT_VECS) + lanes
        lower, upper = 0.5 * count * share[0], 0.5 * count * share[1]
        for i in range(stretch[s].start, stretch[s + 1].start if lower or upper else 0):
            entry = lower * products[i * SHIFTS] + upper * products[i * SHIFTS + 1]
            before, total = total, total + entry
            if before + 0.5 * entry > middle + 0.5 and j + 1 < count:
                wells[j], pairs[j].row = Well(peak, size), row
                j, middle, peak, size = j + 1, middle + 1, 0, 0
            size += entry * fabs(band.at.d[i])
            if entry > peak and total > middle - 0.25 and before < middle + 0.25:
                peak, row = entry, i
    wells[j], pairs[j].row = Well(peak, size), row


cdef int peaks_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Give the pairs of a few groups their rows, or else to the tree. A proof marks them
    crowded."""
    cdef const Stage* stage = <const Stage*>context
    cdef const Task* task = stage.task + index
    cdef Band band = band_in(stage.stack, task.block)
    cdef Known known = known_in(&band, stage.pairs + task.block.start, stage.by_counts)
    cdef const Group* group
    cdef Py_ssize_t g, j, k, count
    cdef Well* wells
    cdef Well least
    cdef double distance
    cdef Plain plain
    reset(arena)
    set_up_plain(&plain, &band, True, arena)
    cdef vec* shares = take_vectors(arena, SHIFT_VECS * plain.bottom)
    for k in range(SHIFTS):
        group = stage.groups + min(task.first + (k >> 1), task.stop - 1)
        distance = sqrt(group.radius) * sqrt(group.gap)
        set_lane(plain.shift, k, group.centre + (distance if k & 1 else -distance))
    sweep_plainly(&plain, False)
    normalise_products(&plain, shares)
    for g in range(task.first, task.stop):
        group, least = stage.groups + g, Well(INFINITY, INFINITY)
        count = group.stop - group.first
        wells = <Well*>take(arena, count * sizeof(Well))
        scan_wells(&plain, shares, 2 * (g - task.first), known.pairs + group.first, count, wells)
        for j in range(count):
            least = Well(min(least.peak, wells[j].peak), min(least.size, wells[j].size))
        for k in range(max(group.first, task.block.first), min(group.stop, task.block.stop)):
            if task.kind and least.peak > 0:
                if is_crowded(&known, k, least.size):
                    known.pairs[k].standing = CROWDED
            elif not task.kind and not least.peak > 0:
                known.pairs[k].worker = RECURRENCE if is_refinable(known.pairs + k) else TREE
    return 0
