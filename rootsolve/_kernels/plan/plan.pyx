# The plan: what is accuracy of each pair, and which method gives its vector. The first row decides.
#
#     a pair that is not accuracy, or where no vectors are wanted           NO_VECTOR
#     linked to a cluster from the tree                                TREE
#     in a group                                                       LOCAL_BASIS
#     refinable                                                        RECURRENCE
#     any other                                                        TREE
#
# A few tight pairs that would take many others with them are first resolved in double-double.

cdef enum:
    NEAREST_ZERO = 256  # eigenvalues alone: how many are refined in a block that is not graded
    MOST_PROVED = 16  # refinable pairs in a group that only serves to prove a cluster
    RESOLVING_COST = 4  # of a tight pair, in vectors that need not leave the recurrence (measured)
    TREE_COST = 64  # of starting on the tree, in the same unit


cdef void mark_small(const Block* block, Pair* pairs) noexcept nogil:
    """The wanted pairs whose values are small, outwards from zero."""
    cdef Py_ssize_t _, k, below, above = block.first
    while above < block.stop and pairs[above].value < 0:
        above += 1
    below = above - 1
    for _ in range(block.n if block.graded else <Py_ssize_t>NEAREST_ZERO):
        if above < block.stop and (below < block.first or pairs[above].value < -pairs[below].value):
            k, above = above, above + 1
        elif below >= block.first:
            k, below = below, below - 1
        else:
            break
        if fabs(pairs[k].value) >= SMALL * block.norm:
            break
        pairs[k].accuracy = max(pairs[k].accuracy, <char>MOST_DIGITS)


cdef bint survey_block(const Estimates* estimates, bint everything) noexcept nogil:
    """Say what is accuracy and what is clustered. Tells whether a pair is accuracy that cannot be
    refined."""
    cdef const Block* block = estimates.block
    cdef Pair* pairs = estimates.pairs
    cdef bint troubled = False
    cdef Py_ssize_t k
    if everything:
        for k in range(block.first, block.stop):
            pairs[k].accuracy = ALL_DIGITS
    else:
        mark_small(estimates.block, pairs)
        for k in range(block.first, block.stop if block.spread < INFINITY else 0):
            pairs[k].accuracy = UNREFINED if is_good_enough(pairs + k, False) else pairs[k].accuracy
    measure_gaps(estimates)
    for k in range(estimates.first, estimates.stop):
        if not is_refinable(pairs + k):
            if pairs[k].status == UNDECIDED and is_in_cluster(estimates, k, 0):
                pairs[k].status = IN_CLUSTER
            troubled |= pairs[k].accuracy != UNREFINED
    return troubled


cdef int find_groups(
    const Estimates* estimates, Py_ssize_t number, bint proving, Groups* groups
) except -1 nogil:
    """Around the pairs that are accuracy and not refinable or, for a proof, open."""
    cdef const Block* block = estimates.block
    cdef const Pair* pair
    cdef Py_ssize_t k = block.first
    cdef Group group
    group.block = number
    while k < block.stop:
        pair = estimates.pairs + k
        if pair.accuracy == UNREFINED or is_refinable(pair) or (proving and not is_open(pair)):
            k += 1
        elif grow_group(estimates, k, <Py_ssize_t>MOST_PROVED if proving else block.n, &group):
            add_group(groups, &group)
            k = group.stop
        else:
            while k < block.stop and not is_refinable(estimates.pairs + k):
                k += 1
    return 0


cdef void assign_workers(
    const Estimates* estimates, const Groups* groups, Py_ssize_t since
) noexcept nogil:
    cdef const Block* block = estimates.block
    cdef Pair* pairs = estimates.pairs
    cdef const Group* group
    cdef Py_ssize_t g, k
    for k in range(block.first, block.stop):
        pairs[k].method = RECURRENCE if is_refinable(pairs + k) else TREE
    for g in range(since, groups.count):
        group = groups.group + g
        for k in range(max(group.first, block.first), min(group.stop, block.stop)):
            pairs[k].method = LOCAL_BASIS


cdef inline bint mark_few(
    Pair* pairs, Py_ssize_t first, Py_ssize_t stop, Method method, Py_ssize_t saved
) noexcept nogil:
    """Mark the method's tight pairs in a range if resolving them costs less than it may save. It
    saves nothing if one has a good start already, and its size is what keeps it tight."""
    cdef Py_ssize_t k, tight = 0
    for k in range(first, stop):
        if pairs[k].method == method and not is_refinable(pairs + k):
            if is_separated(pairs + k):
                return False
            tight += 1
    if tight == 0 or (RESOLVING_COST + 1) * tight > stop - first + saved:
        return False
    for k in range(first, stop):
        pairs[k].marked |= pairs[k].method == method and not is_refinable(pairs + k)
    return True


cdef bint mark_costly(
    const Estimates* estimates, const Groups* groups, Py_ssize_t since
) noexcept nogil:
    cdef const Block* block = estimates.block
    cdef const Group* group
    cdef Py_ssize_t g, k, stop, first = block.first
    cdef bint marked = False
    for k in range(estimates.first, estimates.stop):
        estimates.pairs[k].marked = False
    for g in range(since, groups.count):
        group = groups.group + g
        marked |= mark_few(
            estimates.pairs, max(group.first, block.first), min(group.stop, block.stop),
            LOCAL_BASIS, 0
        )
    while first < block.stop:
        stop = end_of_chain(estimates.block, estimates.pairs, first)
        marked |= mark_few(estimates.pairs, first, stop, TREE, TREE_COST)
        first = stop
    return marked


cdef inline bint is_good_enough(const Pair* pair, bint values_only) noexcept nogil:
    if pair.accuracy == MOST_DIGITS:
        return pair.error <= GOOD_ENOUGH * fabs(pair.value)
    return values_only and pair.method == TREE and pair.error <= EPS * fabs(pair.value)


cdef int pivot_rows_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Give the pairs of a few groups their pivot rows, or else to the tree. A proof only marks
    them."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef Estimates estimates = estimates_of(job, task.block)
    cdef const Group* groups = job.groups.group + task.first
    cdef double[GROUPS_PER_SWEEP] sizes
    cdef Py_ssize_t g, k
    cdef bint proving = task.kind
    reset(arena)
    find_pivot_rows(task.block, groups, task.stop - task.first, estimates.pairs, sizes, arena)
    for g in range(task.stop - task.first):
        for k in range(
            max(groups[g].first, task.block.first), min(groups[g].stop, task.block.stop)
        ):
            if sizes[g] != sizes[g]:
                if not proving:
                    estimates.pairs[k].method = (
                        RECURRENCE if is_refinable(estimates.pairs + k) else TREE
                    )
            elif proving and is_in_cluster(&estimates, k, sizes[g]):
                estimates.pairs[k].status = IN_CLUSTER
    return 0


cdef int find_all_pivot_rows(Job* job, bint proving) except -1:
    cdef Py_ssize_t first = 0, stop, count = job.groups.count
    cdef const Group* groups = job.groups.group
    while first < count:
        stop = first + 1
        while stop < min(count, first + GROUPS_PER_SWEEP) and (
            groups[stop].block == groups[first].block
        ):
            stop += 1
        add_task(job, job.stack.block + groups[first].block, first, stop, proving, SHIFTS)
        first = stop
    return run_tasks(job, pivot_rows_task)


cdef int assign(Job* job, const Estimates* estimates) except -1:
    cdef Py_ssize_t since = job.groups.count
    if job.options.wanted == EIGENPAIRS or job.options.wanted == WEIGHTS:
        find_groups(estimates, estimates.block - job.stack.block, False, &job.groups)
    assign_workers(estimates, &job.groups, since)
    return 0


cdef bint mark(Job* job, const Estimates* estimates, Step step) except -1:
    cdef Py_ssize_t since = job.groups.count
    if step == CERTIFY:
        return mark_doubts(estimates)
    if step == SAMPLE:
        return mark_sample(estimates)
    if step == MEASURE:
        return mark_unmeasured(estimates, job.options.wanted != EIGENVALUES)
    assign(job, estimates)
    return mark_costly(estimates, &job.groups, since)


cdef bint take_step(Job* job, const Estimates* troubled, Py_ssize_t count, Step step) except -1:
    """Tells whether there was anything to do."""
    cdef const Estimates* own
    cdef Py_ssize_t j
    for j in range(count):
        own = troubled + j
        if mark(job, own, step):
            add_tasks(job, own.block, own.first, own.stop, selector_of(step), step)
    if job.tasks == 0:
        return False
    run_tasks(job, settle_task)
    for j in range(count):
        measure_gaps(troubled + j)
        if step == SAMPLE:
            spare_chain(troubled + j)
        elif step != CERTIFY:
            find_mixing(troubled + j)
    return True


cdef int make_plan(Job* job) except -1:
    cdef Estimates* troubled = <Estimates*>take(job.arena, job.stack.blocks * sizeof(Estimates))
    cdef Py_ssize_t b, j, k, count = 0
    cdef Wanted wanted = job.options.wanted
    cdef bint chains = wanted != WEIGHTS and wanted != ISOLATED_PAIRS
    cdef const Block* block
    cdef Pair* pair
    with nogil:
        for b in range(job.stack.blocks):
            block = job.stack.block + b
            if not block.closed_form and block.first < block.stop:
                troubled[count] = estimates_of(job, block)
                if survey_block(troubled + count, job.options.accuracy == ALL_DIGITS):
                    count += 1
                if wanted != EIGENVALUES:
                    for k in range(block.first, block.stop):
                        job.pairs[block.start + k].method = RECURRENCE
    if count == 0:
        return 0
    for j in range(count):
        find_groups(troubled + j, troubled[j].block - job.stack.block, True, &job.groups)
    find_all_pivot_rows(job, True)
    job.groups.count = 0
    if take_step(job, troubled, count, CERTIFY):
        if wanted != EIGENVALUES and chains:
            take_step(job, troubled, count, SAMPLE)
        take_step(job, troubled, count, MEASURE)
    if wanted != EIGENVALUES:
        if take_step(job, troubled, count, RESOLVE):
            job.groups.count = 0
            for j in range(count):
                assign(job, troubled + j)
        find_all_pivot_rows(job, False)
        if chains:
            for j in range(count):
                extend_chains(troubled[j].block, troubled[j].pairs)
    for j in range(count):
        for k in range(troubled[j].block.first, troubled[j].block.stop):
            pair = troubled[j].pairs + k
            if not is_refinable(pair) or is_good_enough(pair, chains):
                pair.accuracy = UNREFINED
    return 0


cdef void hand_over(const Job* job) noexcept nogil:
    """Put the values that were found into the plan, and give all failures to the tree."""
    cdef const Block* block
    cdef Py_ssize_t b, k
    cdef Pair* pair
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            pair = job.pairs + k
            pair.value, pair.low, pair.status = job.results[k].value, job.results[k].low, CONVERGED
            if job.results[k].failed:
                pair.method = TREE
            if pair.method == TREE:
                pair.accuracy = UNREFINED
        extend_chains(block, job.pairs + block.start)
