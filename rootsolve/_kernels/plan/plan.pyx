# The third step of a solve: how far each value is refined, and which method gives each vector.

cdef enum:
    NEAREST_ZERO = 256  # eigenvalues alone: the most refined in a block, unless is_wide


cdef void mark_small(const Block* block, Pair* pairs, bint wide) noexcept nogil:
    """The wanted pairs whose values are small, outwards from zero."""
    cdef Py_ssize_t _, k, below, above = block.first
    while above < block.stop and pairs[above].value < 0:
        above += 1
    below = above - 1
    for _ in range(block.n if wide or block.graded else <Py_ssize_t>NEAREST_ZERO):
        if above < block.stop and (below < block.first or pairs[above].value < -pairs[below].value):
            k, above = above, above + 1
        elif below >= block.first:
            k, below = below, below - 1
        else:
            break
        if fabs(pairs[k].value) >= SMALL * local_norm(block, pairs[k].value):
            break
        pairs[k].accuracy = max(pairs[k].accuracy, <char>MOST_DIGITS)


cdef void mark_all_small(const Job* job) noexcept nogil:
    cdef const Stack* stack = job.stack
    cdef const Block* block
    cdef Py_ssize_t b
    cdef bint wide = False
    for b in range(stack.blocks):
        block = stack.block + b
        if block.start == block.origin:
            wide = stack.n > NEAREST_ZERO and is_wide(stack, block.origin // stack.n)
        if not block.closed_form:
            mark_small(block, job.pairs + block.start, wide)


cdef inline bint is_good_enough(
    const Job* job, const Block* block, const Pair* pair
) noexcept nogil:
    """Whether the estimate will do as it is."""
    cdef double value = fabs(pair.value + block.offset)
    if pair.accuracy == MOST_DIGITS:
        return pair.error <= GOOD_ENOUGH * value
    return job.options.wanted == EIGENVALUES and pair.error <= LAST_DIGIT * value


cdef bint survey_block(const Job* job, const Estimates* estimates) noexcept nogil:
    """Plan as if all were well. Tells whether a pair is to be refined that cannot be yet."""
    cdef const Block* block = estimates.block
    cdef Pair* pairs = estimates.pairs
    cdef bint troubled = False
    cdef Py_ssize_t k
    for k in range(block.first, block.stop):
        if job.options.wanted != EIGENVALUES:
            pairs[k].method = RECURRENCE
        if job.options.accuracy == ALL_DIGITS:
            pairs[k].accuracy = ALL_DIGITS
        if is_good_enough(job, block, pairs + k):
            pairs[k].accuracy = UNREFINED
    if takes_negatives(job, block):
        negate_estimates(block, pairs)
    measure_gaps(estimates)
    for k in range(estimates.first, estimates.stop):
        if not is_separated(pairs + k):
            if pairs[k].status == UNDECIDED and is_in_cluster(estimates, k, 0):
                pairs[k].status = IN_CLUSTER
            if pairs[k].accuracy != UNREFINED:
                troubled = True
    return troubled


cdef int prove_clusters(Job* job, const Estimates* troubled, Py_ssize_t count) except -1:
    """Most small clusters are true ones, which the sizes in their groups show at little cost."""
    cdef Py_ssize_t j
    for j in range(count):
        find_groups(job, troubled + j, True)
    find_all_pivot_rows(job, True)
    job.groups.count = 0
    return 0


cdef int plan_vectors(Job* job, const Estimates* troubled, Py_ssize_t count) except -1:
    cdef Py_ssize_t j
    assign_methods(job, troubled, count)
    if job.options.wanted != PORTABLE_PLAN:
        mark_costly(job, troubled, count)
        if take_step(job, troubled, count, RESOLVE):
            assign_methods(job, troubled, count)
    find_all_pivot_rows(job, False)
    if job.options.wanted == EIGENPAIRS:
        widen_local_bases(job)
        give_groups_to_tree(job)
        for j in range(count):
            choose_inverse_iteration(troubled + j)
    if job.options.wanted in (EIGENPAIRS, PORTABLE_PLAN):
        widen_tree_basis(job)
    return 0


cdef int make_plan(Job* job) except -1:
    cdef Estimates* troubled = <Estimates*>take(job.arena, job.stack.blocks * sizeof(Estimates))
    cdef Py_ssize_t b, j, k, count = 0
    cdef const Block* block
    cdef Pair* pair
    with nogil:
        if job.options.accuracy == MOST_DIGITS:
            mark_all_small(job)
        for b in range(job.stack.blocks):
            block = job.stack.block + b
            if not block.closed_form and block.first < block.stop:
                troubled[count] = estimates_of(job, block)
                if survey_block(job, troubled + count):
                    count += 1
    if count == 0:
        return 0
    prove_clusters(job, troubled, count)
    settle_doubts(job, troubled, count)
    if job.options.wanted != EIGENVALUES:
        plan_vectors(job, troubled, count)
    for j in range(count):
        block = troubled[j].block
        for k in range(block.first, block.stop):
            pair = troubled[j].pairs + k
            if pair.method in (LOCAL_BASIS, TREE) or not is_separated(pair) or (
                is_good_enough(job, block, pair)
            ):
                pair.accuracy = UNREFINED
    return 0


cdef void revise_block(const Job* job, const Block* block) noexcept nogil:
    """Take in the values that were found, and give to the tree all whose method has failed."""
    cdef Pair* pairs = job.pairs + block.start
    cdef Result* results = job.results + block.start
    cdef Py_ssize_t k
    cdef Pair* pair
    for k in range(block.first, block.stop):
        pair = pairs + k
        if results[k].error == 0:
            pair.value, pair.low, pair.status = results[k].value, results[k].low, CONVERGED
        if results[k].failed:
            pair.method = TREE | RECURRENCE if pair.method == LOCAL_BASIS | RECURRENCE else TREE
            results[k].failed = job.options.estimator == GIVEN_PLAN  # its caller must know


cdef bint has_failed(const Pair* pair, const Result* result) noexcept nogil:
    return result.failed


cdef void revise_after_failures(const Job* job) noexcept nogil:
    """Only the blocks that have one, so that no matrix depends on the rest of its batch."""
    cdef const Block* block
    cdef Py_ssize_t b
    cdef bint revised = False
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if count_selected(job, block, block.first, block.stop, has_failed):
            revise_block(job, block)
            revised = True
    if revised:
        widen_tree_basis(job)
