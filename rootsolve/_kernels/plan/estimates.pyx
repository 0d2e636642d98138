# The second step of a solve: estimates of the wanted eigenvalues, each with a bound on its error.
# They come from Cuppen's recursion, from Sturm counts or, for blocks too short to fill the lanes
# with shifts, from the QL iteration on several blocks side by side.

cdef enum:
    MOST_SIDE_BY_SIDE = 6  # rows; beyond, a block on its own is faster by counts (measured)


cdef inline Pair tree_estimate(const Block* block, double value) noexcept nogil:
    return estimate_at(block, value, ESTIMATE_ERROR * local_norm(block, value))


cdef inline bint suits_leaves(const Block* block) noexcept nogil:
    """Like the tree, they drop couplings near underflow, which must not be all that it has."""
    return block.n <= MOST_SIDE_BY_SIDE and block.diameter >= TREE_RANGE


cdef int estimate_as_leaves(const Block** blocks, int count, Pair* pairs) except -1 nogil:
    """Up to LANES blocks. As with counts, the window's neighbours stand outside."""
    cdef Column columns[LANES][MOST_SIDE_BY_SIDE]
    cdef Leaf[LANES] leaves
    cdef const Block* block
    cdef Py_ssize_t k, rows = 0
    cdef int j
    for j in range(count):
        block = blocks[j]
        leaves[j] = Leaf(block.d, block.e, block.n, 0, &columns[j][0], NULL)
        rows = max(rows, block.n)
    solve_leaves_locally(leaves, count, rows)
    for j in range(count):
        block = blocks[j]
        for k in range(block.n):
            pairs[block.start + k] = tree_estimate(block, columns[j][k].value)
            if not block.first <= k < block.stop:
                pairs[block.start + k].status = OUTSIDE
    return 0


cdef int estimate_short_blocks(const Stack* stack, Pair* pairs) except -1 nogil:
    cdef const Block* waiting[LANES]
    cdef const Block* block
    cdef Py_ssize_t b
    cdef int count = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed_form and suits_leaves(block) and block.first < block.stop:
            waiting[count], count = block, count + 1
        if count == LANES or (count and b == stack.blocks - 1):
            estimate_as_leaves(waiting, count, pairs)
            count = 0
    return 0


cdef int count_task(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    return find_by_counts(block, job.pairs + task.block.start, task.first, task.stop)


cdef int estimate_by_counts(Job* job) except -1:
    cdef const Block* block
    cdef Py_ssize_t b, j, size, first
    cdef bint any_short = False
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if block.closed_form:
            continue
        if job.options.estimator == BY_COUNTS and suits_leaves(block):
            any_short = True
        else:
            size = task_size(block, block.stop - block.first)
            for j in range(groups_of(size, block.stop - block.first)):
                first = block.first + j * size
                add_task(job, block, first, min(first + size, block.stop), 0, size)
    if any_short:
        with Flushed(), nogil:
            estimate_short_blocks(job.stack, job.pairs)
    return run_tasks(job, count_task)


cdef bint take_closed_forms(const Job* job) noexcept nogil:
    """Tells whether those are all the blocks."""
    cdef const Block* block
    cdef Py_ssize_t b, k, count = 0
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if block.closed_form:
            count += 1
            for k in range(block.n):
                job.pairs[block.start + k] = Pair(
                    block.coarse[k], block.fine[k], 0, 0, 1, 0, NO_VECTOR, UNREFINED, UNDECIDED,
                    False,
                )
    return count == job.stack.blocks


cdef int take_estimates(const Job* job, estimates, exact) except -1:
    """The tree's, by pair. The pairs listed in any `exact` are to get all their digits."""
    cdef const double* values = <const double*>data_of(estimates)
    cdef const Block* block
    cdef Py_ssize_t b, k
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if not block.closed_form:
            for k in range(block.start, block.start + block.n):
                job.pairs[k] = tree_estimate(block, values[k])
    if exact is not None:
        for k in exact.tolist():
            job.pairs[k].accuracy = ALL_DIGITS
    return 0
