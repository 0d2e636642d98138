# The last step of a solve: carrying out its plan. The recurrence and the local bases write their
# vectors, and the filter finishes those that the tree has written.

cdef enum Kind:  # of a task
    WHOLE_PAIRS
    VALUES_ALONE
    GROUP_VECTORS  # its kind is this plus the number of its group
    CLOSED_BLOCKS = -1  # of the blocks first .. stop - 1

cdef enum:
    MOST_CLOSED = 256  # per task


cdef bint wants_pair(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method == RECURRENCE and result.place >= 0


cdef bint wants_value(const Pair* pair, const Result* result) noexcept nogil:
    return pair.accuracy != UNREFINED and pair.method != RECURRENCE and result.place >= 0


cdef bint wants_filter(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method == TREE and result.place >= 0


cdef void write_closed_blocks(const Job* job, const Task* task) noexcept nogil:
    cdef const Block* block
    cdef Py_ssize_t b
    for b in range(task.first, task.stop):
        block = job.stack.block + b
        if block.closed_form and block.first < block.stop:
            write_closed(block, job.results + block.start, &job.outputs.destination)


cdef int write_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef const Pair* pairs = job.pairs + task.block.start
    cdef Result* results = job.results + task.block.start
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t count
    cdef Outputs outputs = job.outputs
    reset(arena)
    if task.kind == CLOSED_BLOCKS:
        write_closed_blocks(job, task)
        return 0
    if task.kind >= GROUP_VECTORS:
        return write_group(
            block, job.groups.group + (task.kind - GROUP_VECTORS), pairs, results, task.first,
            task.stop,
            &outputs, arena,
        )
    if task.kind == WHOLE_PAIRS:
        count = list_pairs(job, task, wants_pair, indices)
    else:
        count, outputs.writing = list_pairs(job, task, wants_value, indices), False
    return refine(block, pairs, results, indices, count, &outputs, arena)


cdef int add_group_tasks(Job* job) except -1 nogil:
    """Each task of a group finds its local basis again, so they are as large as they can be."""
    cdef const Group* group
    cdef const Block* block
    cdef Py_ssize_t g, j, first, stop, tasks, size
    for g in range(job.groups.count):
        group = job.groups.group + g
        block = job.stack.block + group.block
        first, stop = max(group.first, block.first), min(group.stop, block.stop)
        if job.pairs[block.start + first].method == LOCAL_BASIS:
            tasks = groups_of(
                min(<Py_ssize_t>MOST_REFINED, 8 + 4 * TASK_STEPS // block.n), stop - first
            )
            size = groups_of(tasks, stop - first)
            for j in range(groups_of(size, stop - first)):
                add_task(
                    job, block, first + j * size, min(first + (j + 1) * size, stop),
                    GROUP_VECTORS + g, size + SHIFTS,
                )
    return 0


cdef int add_block_tasks(Job* job) except -1 nogil:
    cdef const Stack* stack = job.stack
    cdef const Block* block
    cdef Py_ssize_t b, covered = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed_form:
            add_tasks(job, block, block.first, block.stop, wants_pair, WHOLE_PAIRS)
            add_tasks(job, block, block.first, block.stop, wants_value, VALUES_ALONE)
        elif job.outputs.writing and b >= covered:
            covered = min(b + MOST_CLOSED, stack.blocks)
            add_task(job, block, b, covered, CLOSED_BLOCKS, (covered - b) * stack.n // 8)
    return 0


cdef int open_results(Job* job, bint ascending) except -1 nogil:
    cdef const Stack* stack = job.stack
    cdef const Block* block
    cdef Py_ssize_t b, k
    cdef double[2] z = [NAN, NAN]
    cdef const Pair* pair
    for b in range(stack.blocks):
        block, z[0] = stack.block + b, NAN
        for k in range(block.first, block.stop):
            pair = job.pairs + block.start + k
            if block.closed_form and job.outputs.first_entries:
                closed_entries(block, k, z)
            job.results[block.start + k] = Result(
                pair.value, pair.low, pair.error, 0 if block.row else fabs(z[0]), 0, NAN, -1, False,
                False,
            )
    for b in range(stack.parts):
        assign_places(stack.part + b, job.results, ascending, job.arena)
    return 0


cdef bint needs_tree(const Job* job) noexcept nogil:
    cdef const Block* block
    cdef Py_ssize_t b, k
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            if job.results[k].failed or wants_filter(job.pairs + k, job.results + k):
                return True
    return False


cdef int filter_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t count = list_pairs(job, task, wants_filter, indices)
    reset(arena)
    return filter_chained(
        block, job.pairs + task.block.start, job.results + task.block.start, indices, count,
        &job.outputs.destination, arena,
    )


cdef int write_planned(Job* job, places) except -1:
    """Refine the values, and write the vectors that need no tree. Any `places` has one for each
    pair, or -1."""
    cdef const int64_t* given = <const int64_t*>data_of(places)
    cdef Py_ssize_t k
    open_results(job, given == NULL and (job.outputs.writing or job.outputs.first_entries))
    if given != NULL:
        for k in range(job.stack.count * job.stack.n):
            job.results[k].place = given[k]
    add_group_tasks(job)
    add_block_tasks(job)
    return run_tasks(job, write_task)


cdef int filter_vectors(Job* job) except -1:
    """Turn the tree's vectors, which stand in the rows of their blocks, into the caller's."""
    cdef const Block* block
    cdef Py_ssize_t b
    job.outputs.destination.zeroed = True
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        add_tasks(job, block, block.first, block.stop, wants_filter, 0)
    return run_tasks(job, filter_task)
