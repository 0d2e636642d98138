# Settling the pairs whose starts leave open whether they are isolated.
#
# A start errs by a few eps of its size, which is the norm until more is known. So small eigenvalues
# may only seem to be a cluster. Each step takes what the one before has left in doubt:
#
#     CERTIFY   counts in two doubles find them to eps of themselves, whatever cancels; plain ones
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
    return pair.standing == USUAL and not is_refinable(pair)


cdef bint mark_doubts(const Known* known) noexcept nogil:
    """Mark each run of open pairs of which one is due."""
    cdef Pair* pairs = known.pairs
    cdef Py_ssize_t j, k, first = known.first
    cdef bint due = False, any_marked = False
    for k in range(known.first, known.stop):
        pairs[k].marked = False
    for k in range(known.first, known.stop + 1):
        if k < known.stop and is_open(pairs + k):
            due |= pairs[k].due != NOT_DUE
            continue
        for j in range(first, k if due else first):
            pairs[j].marked = True
        first, any_marked, due = k + 1, any_marked or due, False
    return any_marked


cdef bint mark_unmeasured(const Known* known, bint vectors) noexcept nogil:
    """Among the certified pairs. A value alone needs no size."""
    cdef Pair* pair
    cdef Py_ssize_t k
    cdef bint any_marked = False
    for k in range(known.first, known.stop):
        pair = known.pairs + k
        if pair.marked and not vectors:
            pair.exposure = 0
        pair.marked = pair.marked and vectors and not is_refinable(pair)
        any_marked |= pair.marked
    return any_marked


cdef bint mark_sample(const Known* known) noexcept nogil:
    """Among the certified pairs. Tells whether the block is worth one. Behind walls every size
    is needed."""
    cdef Pair* pairs = known.pairs
    cdef Py_ssize_t j, k, tightest, count = known.stop - known.first
    cdef Py_ssize_t first = known.first + count // 4, stop = known.stop - count // 4
    if count < FEWEST_SAMPLED or known.band.block.walled:
        return False
    if pairs[stop - 1].value - pairs[first].value > 4 * START_ERROR:
        return False
    for j in range(SHIFTS):
        tightest = first + j * (stop - first) // SHIFTS
        for k in range(tightest, first + (j + 1) * (stop - first) // SHIFTS):
            tightest = k if pairs[k].gap < pairs[tightest].gap else tightest
        pairs[tightest].marked *= SAMPLED
    return True


cdef bint is_sampled(const Pair* pair, const Found* found) noexcept nogil:
    return pair.marked == SAMPLED


cdef void spare_chain(const Known* known) noexcept nogil:
    """Unmark the chain of any sampled pair that is in a cluster. It then goes to the tree, in which
    nearly all of it deflates."""
    cdef Pair* pairs = known.pairs
    cdef const Block* block = known.band.block
    cdef Py_ssize_t k, stop, first = block.first
    cdef bint clustered
    while first < block.stop:
        stop, clustered = end_of_chain(known.band, pairs, first), False
        for k in range(first, stop):
            if pairs[k].marked == SAMPLED and is_separated(pairs + k):
                clustered |= pairs[k].gap < ISOLATED / 4 * pairs[k].size
        for k in range(first, stop if clustered else first):
            pairs[k].marked = False
        first = stop


cdef void find_exposures(const Known* known) noexcept nogil:
    """Rounding mixes two vectors by the geometric mean of their sizes, over their distance. So a
    pair is safe among neighbours that are much smaller."""
    cdef Pair* pairs = known.pairs
    cdef Pair* pair
    cdef Py_ssize_t j, k, step
    cdef double distance, worst
    for k in range(known.first, known.stop):
        pair = pairs + k
        if not (pair.marked and SHIELDED * pair.size <= pair.gap < RESOLVED * pair.size):
            continue
        worst = pair.gap / (RESOLVED * pair.size) / 16
        for step in range(-1, 2, 2):
            j = k + step
            while known.first <= j < known.stop and RESOLVED * pair.size * worst <= pair.gap:
                distance = max(fabs(distance_between(pair, pairs + j)) - pairs[j].error, pair.gap)
                if distance >= 16 * RESOLVED * pair.size:
                    break
                worst = max(worst, sqrt(pairs[j].size / pair.size) * (pair.gap / distance))
                j += step
                worst = 1 if pairs[j - step].standing == OUTSIDE else worst
        pair.exposure = min(worst, 1.0)


cdef bint is_marked(const Pair* pair, const Found* found) noexcept nogil:
    return pair.marked


cdef inline Filter taken_by(Step step) noexcept nogil:
    return is_sampled if step == SAMPLE else is_marked


cdef int measure_sizes(
    const Band* band, Pair* pairs, const Py_ssize_t* indices, Py_ssize_t count, Arena* arena
) except -1 nogil:
    cdef Site[MOST_REFINED] records
    cdef Site* sites[MOST_REFINED]
    cdef Py_ssize_t j, blurred = 0
    cdef DoubleDouble* pivots = NULL
    cdef Pair* pair
    cdef Plain plain
    set_up_plain(&plain, band, not is_long(band), arena)
    for j in range(count):
        pair, sites[j] = pairs + indices[j], records + j
        records[j] = whole_site(band, pair, bits_of(UNSEEN * pair.value))
        if not is_separated(pair):  # within rounding of a cluster, the two sweeps would disagree
            records[j].shift = pair.value + 4 * records[j].slack
            records[j].slack *= 5
    find_hulls(band, sites, count)
    for j in range(groups_of(SHIFTS, count)):
        locate(&plain, sites + j * SHIFTS, min(<Py_ssize_t>SHIFTS, count - j * SHIFTS), False, True)
    for j in range(count):
        pair = pairs + indices[j]
        if is_separated(pair) and pair.gap < BLURRED * records[j].size:
            sites[blurred] = records + j
            blurred += 1
        if blurred == SHIFTS or (blurred and j == count - 1):
            locate_exactly(band, sites, blurred, &pivots, arena)
            blurred = 0
    for j in range(count):
        pair = pairs + indices[j]
        if is_separated(pair) and records[j].size < BORROWED * band.block.norm:
            records[j].size = min(records[j].size, max(16 * fabs(pair.value), pair.gap / BLURRED))
        pair.size, pair.exposure = max(records[j].size, least_size_in(band, pair.value)), 1
    return 0


cdef Search search_of_run(
    const Band* band, Pair* pairs, Py_ssize_t first, Py_ssize_t stop, Step step
) noexcept nogil:
    cdef Search search = search_for(band, pairs + first, first, stop)
    cdef Py_ssize_t k
    search.hinted = True
    search.loose = step == RESOLVE or not band.block.walled  # there a value may be the norm
    search.doubled = step == RESOLVE or band.block.spread == INFINITY
    search.first -= 0 < first == band.block.first and pairs[first - 1].standing == OUTSIDE
    search.stop += band.block.stop == stop < band.n and pairs[stop].standing == OUTSIDE
    if search.doubled:
        search.least = max(EPS * search.least, LEAST_SIZE)
    if step == RESOLVE:
        search.origin, search.least = pairs[first].value, INFINITY
        for k in range(first, stop):
            search.least = min(search.least, RESOLVED * pairs[k].size, 32 * pairs[k].error)
        search.least = max(search.least, FINEST * fabs(search.origin), LEAST_GAP) / (32 * EPS)
    return search


cdef int certify(Search* searches, Py_ssize_t count, Pair* pairs, bint wholly) except -1 nogil:
    """`wholly` if any of their pairs is due so."""
    cdef Py_ssize_t j, k
    for j in range(0 if wholly else count):
        searches[j].accuracy = GOOD_ENOUGH / 8
    bisect_together(searches, count)
    for j in range(0 if searches.doubled else count):
        for k in range(searches[j].first, searches[j].stop):
            bound_size(searches.band.block, pairs + k)
    return 0


cdef inline bint share_a_search(
    const Pair* pairs, Py_ssize_t first, Py_ssize_t k, Step step
) noexcept nogil:
    """Shifts from one origin must be fine enough for all."""
    cdef double distance = distance_between(pairs + first, pairs + k)
    return step != RESOLVE or EPS * distance <= FINEST / 32 * fabs(pairs[first].value)


cdef int settle_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Stage* stage = <const Stage*>context
    cdef const Task* task = stage.task + index
    cdef Band band = band_in(stage.stack, task.block)
    cdef Pair* pairs = stage.pairs + task.block.start
    cdef Step step = <Step>task.kind
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Search[MOST_REFINED] searches
    cdef Py_ssize_t j, k, run = 0, runs = 0
    cdef Py_ssize_t count = list_pairs(stage, task, taken_by(step), indices)
    cdef bint wholly = False
    reset(arena)
    if step != CERTIFY:
        measure_sizes(&band, pairs, indices, count, arena)
    for j in range(1, count + 1 if step == CERTIFY or step == RESOLVE else 0):
        k = indices[j - 1] + 1
        wholly |= pairs[k - 1].due == WHOLLY
        if j == count or indices[j] > k or not share_a_search(pairs, indices[run], k, step):
            searches[runs] = search_of_run(&band, pairs, indices[run], k, step)
            run, runs = j, runs + 1
    if step == CERTIFY:
        return certify(searches, runs, pairs, wholly)
    for j in range(runs):
        bisect(searches + j)
    return 0
