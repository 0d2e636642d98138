# Settling the pairs whose estimates leave open whether they are isolated.
#
# An estimate errs by a few eps of its size, which is the norm until more is estimates. So small
# eigenvalues may only seem to be a cluster. Each step takes what the one before has left in doubt:
#
#     CERTIFY   counts in double-double find them to eps of themselves, whatever cancels; plain ones
#               will do where nothing can
#     SAMPLE    where the tree sees one value in most of a block, the sizes of the tightest few may
#               prove a cluster there, which spares the others the next step
#     MEASURE   plain sweeps find their sizes, which decide whether the recurrence gives a vector
#     RESOLVE   counts from an origin tell the members of a true cluster apart

cdef enum:
    SAMPLED = 2  # a mark beside 1
    FEWEST_SAMPLED = 32  # pairs that are worth a sample

cdef enum Step:
    CERTIFY
    SAMPLE
    MEASURE
    RESOLVE


cdef inline bint is_open(const Pair* pair) noexcept nogil:
    return pair.status == UNDECIDED and not is_refinable(pair)


cdef bint mark_doubts(const Estimates* estimates) noexcept nogil:
    """Mark each run of open pairs of which one is to be refined."""
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t j, k, first = estimates.first
    cdef bint needed = False, any_marked = False
    for k in range(estimates.first, estimates.stop):
        pairs[k].marked = False
    for k in range(estimates.first, estimates.stop + 1):
        if k < estimates.stop and is_open(pairs + k):
            needed = needed or pairs[k].accuracy != UNREFINED
            continue
        if needed:
            any_marked = True
            for j in range(first, k):
                pairs[j].marked = True
        first, needed = k + 1, False
    return any_marked


cdef bint mark_unmeasured(const Estimates* estimates, bint vectors) noexcept nogil:
    """Among the certified pairs. A value alone needs no size."""
    cdef Pair* pair
    cdef Py_ssize_t k
    cdef bint any_marked = False
    for k in range(estimates.first, estimates.stop):
        pair = estimates.pairs + k
        if pair.marked and not vectors:
            pair.mixing = 0
        pair.marked = pair.marked and vectors and not is_refinable(pair)
        any_marked |= pair.marked
    return any_marked


cdef bint mark_sample(const Estimates* estimates) noexcept nogil:
    """Among the certified pairs. Tells whether the block is worth one. Behind walls every size
    is needed."""
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t j, k, tightest, count = estimates.stop - estimates.first
    cdef Py_ssize_t first = estimates.first + count // 4, stop = estimates.stop - count // 4
    if count < FEWEST_SAMPLED or estimates.block.walled:
        return False
    if pairs[stop - 1].value - pairs[first].value > 4 * ESTIMATE_ERROR:
        return False
    for j in range(SHIFTS):
        tightest = first + j * (stop - first) // SHIFTS
        for k in range(tightest, first + (j + 1) * (stop - first) // SHIFTS):
            tightest = k if pairs[k].gap < pairs[tightest].gap else tightest
        pairs[tightest].marked *= SAMPLED
    return True


cdef bint is_sampled(const Pair* pair, const Result* result) noexcept nogil:
    return pair.marked == SAMPLED


cdef void spare_chain(const Estimates* estimates) noexcept nogil:
    """Unmark the chain of any sampled pair that is in a cluster. It then goes to the tree, in which
    nearly all of it deflates."""
    cdef Pair* pairs = estimates.pairs
    cdef const Block* block = estimates.block
    cdef Py_ssize_t k, stop, first = block.first
    cdef bint clustered
    while first < block.stop:
        stop, clustered = end_of_chain(estimates.block, pairs, first), False
        for k in range(first, stop):
            if pairs[k].marked == SAMPLED and is_separated(pairs + k):
                clustered |= pairs[k].gap < ISOLATED / 4 * pairs[k].size
        for k in range(first, stop if clustered else first):
            pairs[k].marked = False
        first = stop


cdef void find_mixing(const Estimates* estimates) noexcept nogil:
    """Rounding mixes two vectors by the geometric mean of their sizes, over their distance. So a
    pair is safe among neighbours that are much smaller."""
    cdef Pair* pairs = estimates.pairs
    cdef Pair* pair
    cdef Py_ssize_t j, k, step
    cdef double distance, worst
    for k in range(estimates.first, estimates.stop):
        pair = pairs + k
        if not (pair.marked and SHIELDED * pair.size <= pair.gap < RESOLVED * pair.size):
            continue
        worst = pair.gap / (RESOLVED * pair.size) / 16
        for step in range(-1, 2, 2):
            j = k + step
            while estimates.first <= j < estimates.stop and (
                RESOLVED * pair.size * worst <= pair.gap
            ):
                distance = max(fabs(distance_between(pair, pairs + j)) - pairs[j].error, pair.gap)
                if distance >= 16 * RESOLVED * pair.size:
                    break
                worst = max(worst, sqrt(pairs[j].size / pair.size) * (pair.gap / distance))
                if pairs[j].status == OUTSIDE:
                    worst = 1
                j += step
        pair.mixing = min(worst, 1.0)


cdef bint is_marked(const Pair* pair, const Result* result) noexcept nogil:
    return pair.marked


cdef inline Selector selector_of(Step step) noexcept nogil:
    return is_sampled if step == SAMPLE else is_marked


cdef int measure_sizes(
    const Block* block, Pair* pairs, const Py_ssize_t* indices, Py_ssize_t count, Arena* arena
) except -1 nogil:
    cdef Support[MOST_REFINED] records
    cdef Support* supports[MOST_REFINED]
    cdef Py_ssize_t j, blurred = 0
    cdef DoubleDouble* pivots = NULL
    cdef Pair* pair
    cdef Plain plain
    set_up_plain(&plain, block, not is_long(block), arena)
    for j in range(count):
        pair, supports[j] = pairs + indices[j], records + j
        records[j] = whole_support(
            block, pair.value, pair.low, pair.error, bits_of(UNSEEN * pair.value)
        )
        if not is_separated(pair):  # within rounding of a cluster, the two sweeps would disagree
            records[j].shift = pair.value + 4 * records[j].slack
            records[j].slack *= 5
    bound_peaks(block, supports, count)
    for j in range(groups_of(SHIFTS, count)):
        locate(
            &plain, supports + j * SHIFTS, min(<Py_ssize_t>SHIFTS, count - j * SHIFTS), False, True
        )
    for j in range(count):
        pair = pairs + indices[j]
        if is_separated(pair) and pair.gap < BLURRED * records[j].size:
            supports[blurred] = records + j
            blurred += 1
        if blurred == SHIFTS or (blurred and j == count - 1):
            locate_double_double(block, supports, blurred, &pivots, arena)
            blurred = 0
    for j in range(count):
        pair = pairs + indices[j]
        if is_separated(pair) and records[j].size < BORROWED * block.norm:
            records[j].size = min(records[j].size, max(16 * fabs(pair.value), pair.gap / BLURRED))
        pair.size, pair.mixing = max(records[j].size, least_size_in(block, pair.value)), 1
    return 0


cdef Search search_of_run(
    const Block* block, Pair* pairs, Py_ssize_t first, Py_ssize_t stop, Step step
) noexcept nogil:
    cdef Search search = search_for(block, pairs + first, first, stop)
    cdef Py_ssize_t k
    search.has_estimates = True
    search.loose = step == RESOLVE or not block.walled  # there a value may be the norm
    search.double_double = step == RESOLVE or block.spread == INFINITY
    if first == block.first and first > 0 and pairs[first - 1].status == OUTSIDE:
        search.first -= 1
    if stop == block.stop and stop < block.n and pairs[stop].status == OUTSIDE:
        search.stop += 1
    if search.double_double:
        search.least = max(EPS * search.least, LEAST_SIZE)
    if step == RESOLVE:
        search.origin, search.least = pairs[first].value, INFINITY
        for k in range(first, stop):
            search.least = min(search.least, RESOLVED * pairs[k].size, 32 * pairs[k].error)
        search.least = max(search.least, FINEST * fabs(search.origin), LEAST_GAP) / (32 * EPS)
    return search


cdef int certify(Search* searches, Py_ssize_t count, Pair* pairs, bint all_digits) except -1 nogil:
    cdef Py_ssize_t j, k
    if not all_digits:
        for j in range(count):
            searches[j].accuracy = GOOD_ENOUGH / 8
    bisect_together(searches, count)
    if not searches.double_double:
        for j in range(count):
            for k in range(searches[j].first, searches[j].stop):
                bound_size(searches.block, pairs + k)
    return 0


cdef inline bint share_a_search(
    const Pair* pairs, Py_ssize_t first, Py_ssize_t k, Step step
) noexcept nogil:
    """Shifts from one origin must be fine enough for all."""
    cdef double distance = distance_between(pairs + first, pairs + k)
    return step != RESOLVE or EPS * distance <= FINEST / 32 * fabs(pairs[first].value)


cdef int settle_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef Pair* pairs = job.pairs + task.block.start
    cdef Step step = <Step>task.kind
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Search[MOST_REFINED] searches
    cdef Py_ssize_t j, k, run = 0, runs = 0
    cdef Py_ssize_t count = list_pairs(job, task, selector_of(step), indices)
    cdef bint all_digits = False
    reset(arena)
    if step != CERTIFY:
        measure_sizes(block, pairs, indices, count, arena)
    if step != CERTIFY and step != RESOLVE:
        return 0
    for j in range(1, count + 1):
        k = indices[j - 1] + 1
        all_digits |= pairs[k - 1].accuracy == ALL_DIGITS
        if j == count or indices[j] > k or not share_a_search(pairs, indices[run], k, step):
            searches[runs] = search_of_run(block, pairs, indices[run], k, step)
            run, runs = j, runs + 1
    if step == CERTIFY:
        return certify(searches, runs, pairs, all_digits)
    for j in range(runs):
        bisect(searches + j)
    return 0
