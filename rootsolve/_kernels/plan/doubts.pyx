# Settling the pairs whose estimates leave open whether they are isolated.
#
# An estimate errs by a few eps of its size, which may be as large as the local norm. So small
# eigenvalues may only seem to be a cluster. Each step takes what the one before has left in doubt:
#
#     ENCLOSE   a count in double-double at each estimate x. If the logarithmic derivative there
#               is s, an eigenvalue lies within n / |s| of x, and the count tells which
#     BISECT    bisection finds the others. Counts in double will do where sizes go by the values
#     CERTIFY   the same in double-double, for those that are still too close to a neighbour
#     MEASURE   in a block with clusters, plain sweeps find the sizes, which decide on their groups
#     RESOLVE   counts from an origin tell the members of a true cluster apart

cdef enum:
    MOST_ENCLOSING = 3  # counts per pair

cdef enum Step:
    ENCLOSE
    BISECT
    CERTIFY
    MEASURE
    RESOLVE


cdef inline bint is_open(const Pair* pair) noexcept nogil:
    return pair.status == UNDECIDED and not is_separated(pair)


cdef void mark_doubts(const Estimates* estimates) noexcept nogil:
    """Mark each run of open pairs of which one is to be refined."""
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t j, k, first = estimates.first
    cdef bint needed = False
    for k in range(estimates.first, estimates.stop):
        pairs[k].marked = False
    for k in range(estimates.first, estimates.stop + 1):
        if k < estimates.stop and is_open(pairs + k):
            needed = needed or pairs[k].accuracy != UNREFINED
            continue
        if needed:
            for j in range(first, k):
                pairs[j].marked = True
        first, needed = k + 1, False


cdef bint is_marked(const Pair* pair, const Result* result) noexcept nogil:
    return pair.marked


cdef void enclose_estimates(
    const Block* block, Pair* pairs, Py_ssize_t* indices, Py_ssize_t count
) noexcept nogil:
    """Newton's method, for as long as its steps are short and the counts agree with them. The pairs
    that a count encloses are no longer marked. The list of indices is used up."""
    cdef Count[MOST_REFINED] counts
    cdef vec origin = splat(0)
    cdef Py_ssize_t j, k, left, total, _
    cdef double x, step
    cdef Pair* pair
    for j in range(count):  # a little way off, since an estimate may be a diagonal entry
        counts[j].shift = pairs[indices[j]].value * (1 + 2 * EPS)
    for _ in range(MOST_ENCLOSING):
        left, total = 0, groups_of(SHIFTS, count) * SHIFTS
        for j in range(count, total):
            counts[j].shift = counts[count - 1].shift
        count_double_double(block, <double*>&origin, counts, total)
        for j in range(count):
            k, x, step = indices[j], counts[j].shift, 1 / counts[j].log_slope
            pair = pairs + k
            if not fabs(step) <= estimate_reach(block, x):
                pair.status = MISSED
            if counts[j].count != (k + 1 if step > 0 else k) or not fabs(x) > LEAST_GAP / EPS:
                continue
            if block.n * fabs(step) < ENCLOSED * fabs(x):
                pair.value, pair.low = x - step, scalar_sum_error(x, -step, x - step)
                pair.error = max(block.n * fabs(step), EPS * fabs(x))
                pair.status, pair.marked = ENCLOSED_ONCE, False
            elif fabs(step) < PROMISING * fabs(x):
                indices[left], counts[left].shift, left = k, x - step, left + 1
        count = left


cdef void tighten_enclosures(const Estimates* estimates) noexcept nogil:
    """The other eigenvalues add at most n / gap to the logarithmic derivative, which bounds the
    error of Newton's step."""
    cdef double rounding = 16 * EPS * MOST_CANCELLED
    cdef Pair* pair
    cdef Py_ssize_t k
    for k in range(estimates.first, estimates.stop):
        pair = estimates.pairs + k
        if pair.status == ENCLOSED_ONCE and is_separated(pair):
            pair.error *= 2 * pair.error / pair.gap + rounding
            pair.error = max(pair.error, 0.5 * LAST_DIGIT * fabs(pair.value))


cdef void mark_uncertain(const Estimates* estimates) noexcept nogil:
    """The pairs whose errors may still hide a gap. Those that are marked have been bisected."""
    cdef Pair* pair
    cdef Py_ssize_t k
    for k in range(estimates.first, estimates.stop):
        pair = estimates.pairs + k
        if pair.marked:
            pair.status = BISECTED
        pair.marked = False
        if pair.status == ENCLOSED_ONCE or (
            pair.status == BISECTED and estimates.block.spread < INFINITY
        ):
            pair.marked = pair.error > LOOSE * pair.gap and not is_in_cluster(estimates, k, 0)


cdef void mark_ends(const Estimates* estimates) noexcept nogil:
    """A neighbour of the window is only bounded together with the pair next to it. So mark that
    pair, even in a cluster, where the neighbour's error may hide the gaps of others."""
    cdef const Block* block = estimates.block
    cdef Pair* pairs = estimates.pairs
    cdef Pair* first = pairs + block.first
    cdef Pair* last = pairs + block.stop - 1
    cdef Py_ssize_t k
    for k in range(block.first, block.stop):
        if pairs[k].accuracy == UNREFINED or pairs[k].status == IN_CLUSTER:
            continue
        if is_separated(pairs + k) or is_in_cluster(estimates, k, 0):
            continue
        if estimates.first < block.first and (first - 1).status == OUTSIDE:
            first.marked |= 2 * (first - 1).error > distance_between(first - 1, pairs + k)
        if block.stop < estimates.stop and last[1].status == OUTSIDE:
            last.marked |= 2 * last[1].error > distance_between(pairs + k, last + 1)


cdef void mark_unmeasured(const Estimates* estimates, Wanted wanted) noexcept nogil:
    """Trials measure the sizes of separated pairs, but groups and plans need them beforehand."""
    cdef Pair* pairs = estimates.pairs
    cdef bint needed = wanted in (ISOLATED_PAIRS, PORTABLE_PLAN)
    cdef double clear = TIGHT if wanted == PORTABLE_PLAN else RESOLVED
    cdef Py_ssize_t k
    for k in range(estimates.block.first, estimates.block.stop):
        if pairs[k].accuracy != UNREFINED and not is_separated(pairs + k):
            needed = wanted != EIGENVALUES
    for k in range(estimates.first, estimates.stop):
        pairs[k].marked = needed and pairs[k].status in (ENCLOSED_ONCE, BISECTED) and not (
            is_separated(pairs + k) and pairs[k].gap >= clear * pairs[k].size
        )


cdef int measure_sizes(
    const Block* block, Pair* pairs, const Py_ssize_t* indices, Py_ssize_t count, Arena* arena
) except -1 nogil:
    cdef Support[MOST_REFINED] records
    cdef Support* supports[MOST_REFINED]
    cdef Py_ssize_t j, blurred = 0
    cdef DoubleDouble* pivots = NULL
    cdef Pair* pair
    cdef Plain plain
    block = for_pairs(block, pairs, indices, count, arena)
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
        if is_separated(pair) and records[j].size < BORROWED * local_norm(block, pair.value):
            records[j].size = min(records[j].size, max(16 * fabs(pair.value), pair.gap / BLURRED))
        pair.size = max(records[j].size, least_size_in(block, pair.value))
    return 0


cdef Search search_of_run(
    const Block* block, Pair* pairs, Py_ssize_t first, Py_ssize_t stop, Step step
) noexcept nogil:
    cdef Search search = search_for(block, pairs + first, first, stop)
    cdef Py_ssize_t k
    search.has_estimates = search.loose = True
    search.double_double = step != BISECT or block.spread == INFINITY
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
    cdef Py_ssize_t count = list_pairs(job, task, is_marked, indices)
    cdef bint all_digits = False
    reset(arena)
    if step == ENCLOSE:
        enclose_estimates(block, pairs, indices, count)
        return 0
    if step == MEASURE or step == RESOLVE:
        measure_sizes(block, pairs, indices, count, arena)
    if step == MEASURE:
        return 0
    for j in range(1, count + 1):
        k = indices[j - 1] + 1
        all_digits |= pairs[k - 1].accuracy == ALL_DIGITS
        if j == count or indices[j] > k or not share_a_search(pairs, indices[run], k, step):
            searches[runs] = search_of_run(block, pairs, indices[run], k, step)
            run, runs = j, runs + 1
    if step != RESOLVE:
        return certify(searches, runs, pairs, all_digits)
    for j in range(runs):
        bisect(searches + j)
    return 0


cdef int take_step(Job* job, const Estimates* troubled, Py_ssize_t count, Step step) except -1:
    """On the marked pairs of these blocks. Their gaps are measured anew. Returns whether there
    were any."""
    cdef const Estimates* own
    cdef Py_ssize_t j, first
    for j in range(count):
        own = troubled + j
        first = own.block.n // 2 if takes_negatives(job, own.block) else own.first
        if step != ENCLOSE or own.block.spread == INFINITY:
            add_tasks(job, own.block, first, own.stop, is_marked, step)
    if job.tasks == 0:
        return False
    run_tasks(job, settle_task)
    for j in range(count):
        own = troubled + j
        if takes_negatives(job, own.block):
            negate_estimates(own.block, own.pairs)
        measure_gaps(own)
    return True


cdef int settle_doubts(Job* job, const Estimates* troubled, Py_ssize_t count) except -1:
    """All steps but the last."""
    cdef Py_ssize_t j
    for j in range(count):
        mark_doubts(troubled + j)
    take_step(job, troubled, count, ENCLOSE)
    take_step(job, troubled, count, BISECT)
    for j in range(count):
        tighten_enclosures(troubled + j)
        measure_gaps(troubled + j)
        mark_uncertain(troubled + j)
        mark_ends(troubled + j)
    take_step(job, troubled, count, CERTIFY)
    for j in range(count):
        mark_unmeasured(troubled + j, job.options.wanted)
    return take_step(job, troubled, count, MEASURE)
