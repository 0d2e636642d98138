# The Gauss weights of the pairs that the recurrence has not given.
#
# An orthonormal basis with residuals r gives a rule that is exact for a matrix within r of this
# one. For any f with |f'| <= L, its sum of weight * f(node) is therefore within about r L of the
# true sum. With f the hat function of an unknown node, over the unknown nodes alone, that says:
# what the basis gives a known node in excess belongs to the two unknown ones around it, in the
# proportions that keep mass and mean.
#
# Between close nodes that share is noisy, and the noise may dwarf a light one. But no first entry
# can change by more than r sqrt(2 sum of weight / max(distance, r)**2) over the known nodes: the
# true vector has parts c along theirs, with sum (c distance)**2 <= r**2 and sum c**2 <= 1. What
# would go beyond that passes to the nearest nodes that have room for it.

cdef struct Unknown:
    Result* result
    double gain, noise  # of its weight, and the rounding error of that
    double least, most  # bounds on the gain
    double overflow


cdef inline double known_weight(const Result* result) noexcept nogil:
    cdef double entry = ldexp(result.entry, <int>max(result.bits, -2000.0))
    return entry * entry


cdef void share_excess(
    const Result* results, Py_ssize_t count, Unknown* unknowns, Py_ssize_t missing
) noexcept nogil:
    cdef Py_ssize_t k, j = 0
    cdef Unknown* below
    cdef Unknown* above
    cdef double rough, excess, share, distance
    for k in range(count):
        if results[k].entry != results[k].entry:
            j += 1
            continue
        below, above = unknowns + max(j - 1, 0), unknowns + min(j, missing - 1)
        rough = results[k].rough * results[k].rough
        distance = above.result.value - below.result.value
        excess, share = rough - known_weight(results + k), 0.5
        if distance > 0:
            share = min(max((results[k].value - below.result.value) / distance, 0.0), 1.0)
        below.gain += (1 - share) * excess
        above.gain += share * excess
        below.noise += 2 * EPS * (1 - share) * rough
        above.noise += 2 * EPS * share * rough


cdef double* sum_by_halves(const Result* results, Py_ssize_t count, Arena* arena) except NULL nogil:
    """The known weights, then their sums in twos, in fours and so on."""
    cdef double* sums = take_doubles(arena, 2 * count + 64)
    cdef double* level = sums
    cdef Py_ssize_t k
    for k in range(count):
        sums[k] = 0
        if results[k].entry == results[k].entry:
            sums[k] = max(known_weight(results + k), results[k].rough * results[k].rough)
    while count > 1:
        for k in range(groups_of(2, count)):
            level[count + k] = level[2 * k] + (level[2 * k + 1] if 2 * k + 1 < count else 0)
        level, count = level + count, groups_of(2, count)
    return sums


cdef double largest_change(
    const Result* results, Py_ssize_t count, const double* sums, Py_ssize_t j, double residual
) noexcept nogil:
    """Of entry j. Distant nodes are taken in ever larger sets, each at its nearest end."""
    cdef Py_ssize_t b, nearest, own = j, size = 1, sets = count
    cdef double total = 0, share
    while sets > 1:
        for b in range(max(own // 2 * 2 - 2, 0), min(own // 2 * 2 + 4, sets)):
            if sums[b] > 0 and (size == 1 or not own - 1 <= b <= own + 1):
                nearest = b * size if b > own else (b + 1) * size - 1
                share = residual / max(fabs(results[nearest].value - results[j].value), residual)
                total += sums[b] * share * share
        sums, sets, own, size = sums + sets, groups_of(2, sets), own // 2, 2 * size
    return sqrt(2 * total)


cdef bint absorb_overflow(Unknown* run, Py_ssize_t count) noexcept nogil:
    """Share it out in proportion to the room. Tells whether any is left."""
    cdef double overflow = 0, room = 0, share
    cdef Py_ssize_t j
    for j in range(count):
        overflow, run[j].overflow = overflow + run[j].overflow, 0
    if overflow == 0:
        return False
    for j in range(count):
        room += (run[j].most if overflow > 0 else run[j].least) - run[j].gain
    share = overflow / room if fabs(overflow) < fabs(room) else 1
    for j in range(count):
        run[j].gain += share * ((run[j].most if overflow > 0 else run[j].least) - run[j].gain)
    if share == 1:
        run.overflow = overflow - room
    return share == 1


cdef void spread_overflow(Unknown* unknowns, Py_ssize_t missing, double distance) noexcept nogil:
    """Among runs of nodes that ever larger distances link. What fits nowhere is rounding."""
    cdef Py_ssize_t j, first
    cdef bint left = True
    while left and distance < 256:  # no block is wider than 16
        left, first = False, 0
        for j in range(1, missing + 1):
            if j == missing or unknowns[j].result.value - unknowns[j - 1].result.value > distance:
                left |= absorb_overflow(unknowns + first, j - first)
                first = j
        distance *= 16


cdef int fill_in_weights(
    Result* results, Py_ssize_t count, double norm, Arena* arena
) except -1 nogil:
    """Give each of these pairs whose first entry is NaN one from the rough entries of all. Those
    come from a basis that is accurate relative to `norm` plus the value."""
    cdef Unknown* unknowns = <Unknown*>take(arena, count * sizeof(Unknown))
    cdef Py_ssize_t j, k, missing = 0
    cdef double rough, change
    cdef Unknown* own
    for k in range(count):
        if results[k].entry != results[k].entry:
            unknowns[missing] = Unknown(results + k, 0, 0, 0, 0, 0)
            missing += 1
    if missing == 0:
        return 0
    share_excess(results, count, unknowns, missing)
    cdef const double* sums = sum_by_halves(results, count, arena)
    for j in range(missing):
        own, rough = unknowns + j, unknowns[j].result.rough
        change = largest_change(
            results, count, sums, own.result - results,
            BASIS_RESIDUAL * (norm + fabs(own.result.value)),
        )
        own.most = change * (2 * rough + change)
        own.least = -min(change, rough) * (2 * rough - min(change, rough))
        own.overflow = own.gain if fabs(own.gain) > own.noise else 0
        own.gain = min(max(own.overflow, own.least), own.most)
        own.overflow -= own.gain
    spread_overflow(unknowns, missing, max(BASIS_RESIDUAL * norm, LEAST_GAP))
    for j in range(missing):
        own, rough = unknowns + j, unknowns[j].result.rough
        own.result.entry = sqrt(max(rough * rough + own.gain, 0.0)) if own.gain else rough
        own.result.bits = 0
    return 0
