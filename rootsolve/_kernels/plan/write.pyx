# The fourth step of a solve: carrying out its plan, as far as the recurrence and the local bases
# go.

cdef enum Kind:  # of a task
    REFINED_PAIRS
    GROUP_VECTORS  # its kind is this plus the number of its group
    CLOSED_BLOCKS = -1  # of the blocks first .. stop - 1

cdef enum:
    MOST_CLOSED = 256  # per task


cdef bint wants_vector(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method == RECURRENCE and result.place >= 0 and result.alternation != TAKES


cdef bint wants_value(const Pair* pair, const Result* result) noexcept nogil:
    return pair.accuracy != UNREFINED and result.place >= 0


cdef inline Selector refined_in(const Job* job) noexcept nogil:
    return wants_vector if job.outputs.writing else wants_value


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
    reset(arena)
    if task.kind == CLOSED_BLOCKS:
        write_closed_blocks(job, task)
        return 0
    if task.kind >= GROUP_VECTORS:
        return write_group(
            block, job.groups.group + (task.kind - GROUP_VECTORS), pairs, results, task.first,
            task.stop, &job.outputs, arena,
        )
    count = list_pairs(job, task, refined_in(job), indices)
    return refine(block, pairs, results, indices, count, &job.outputs, arena)


cdef int add_group_tasks(Job* job) except -1 nogil:
    """Each task of a group finds its local basis again, so they are as large as they can be. Gauss
    weights need all of that basis."""
    cdef Members own
    cdef Py_ssize_t g, j, first, tasks, size
    for g in range(job.groups.count):
        own = members_of(job, g)
        if not (job.groups.group[g].has_basis and methods_among(&own) & LOCAL_BASIS):
            continue
        if job.outputs.writing:
            while not own.pairs[own.first].method & LOCAL_BASIS:
                own.first += 1
            while not own.pairs[own.stop - 1].method & LOCAL_BASIS:
                own.stop -= 1
        size = min(<Py_ssize_t>MOST_REFINED, 8 + 4 * TASK_STEPS // own.block.n)
        tasks = groups_of(size, own.stop - own.first)
        size = groups_of(tasks, own.stop - own.first)
        for j in range(groups_of(size, own.stop - own.first)):
            first = own.first + j * size
            add_task(
                job, own.block, first, min(first + size, own.stop), GROUP_VECTORS + g, size + SHIFTS
            )
    return 0


cdef void plan_alternation(const Block* block, const Pair* pairs, Result* results) noexcept nogil:
    """Where both vectors of a value and its negative are the recurrence's, one gives the other."""
    cdef Py_ssize_t k, negative
    for k in range(block.n - block.n // 2, block.n):
        negative = block.n - 1 - k
        if pairs[k].method == pairs[negative].method == RECURRENCE:
            results[k].alternation, results[negative].alternation = GIVES, TAKES


cdef int add_block_tasks(Job* job) except -1 nogil:
    cdef const Stack* stack = job.stack
    cdef const Block* block
    cdef Py_ssize_t b, first, covered = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed_form:
            first = block.first
            if takes_negatives(job, block) and job.outputs.writing:
                plan_alternation(block, job.pairs + block.start, job.results + block.start)
            elif takes_negatives(job, block):
                first = block.n // 2
            add_tasks(job, block, first, block.stop, refined_in(job), REFINED_PAIRS)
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
                pair.value, pair.low, pair.error, 0 if block.row else fabs(z[0]), 0, NAN, 0, -1,
                False, False, NEITHER,
            )
    for b in range(stack.parts):
        assign_places(stack.part + b, job.results, ascending, job.arena)
    return 0


cdef inline void negate_result(Result* own, Result* negative) noexcept nogil:
    own.value = fabs(own.value)
    negative.value, negative.low, negative.error = 0.0 - own.value, -own.low, own.error
    negative.entry, negative.bits = own.entry, own.bits


cdef void negate_values(const Block* block, Result* results) noexcept nogil:
    cdef Py_ssize_t k, n = block.n
    if n % 2 == 1:
        results[n // 2].value = results[n // 2].low = 0
    for k in range(n - n // 2, n):
        negate_result(results + k, results + (n - 1 - k))


cdef void finish_alternation(const Block* block, Result* results) noexcept nogil:
    """From here on the two pairs are independent, since either may be refined again."""
    cdef Py_ssize_t k
    cdef Result* own
    cdef Result* negative
    for k in range(block.n // 2, block.n):
        own, negative = results + k, results + (block.n - 1 - k)
        if own.alternation == GIVES:
            negate_result(own, negative)
            negative.written, negative.failed, negative.reach = own.written, own.failed, own.reach
            own.alternation = negative.alternation = NEITHER


cdef int write_planned(Job* job, places) except -1:
    """Refine the values, and write the vectors that need no tree. Any `places` has one for each
    pair, or -1."""
    cdef const int64_t* given = <const int64_t*>data_of(places)
    cdef const Block* block
    cdef Py_ssize_t k
    open_results(job, given == NULL and (job.outputs.writing or job.outputs.first_entries))
    if given != NULL:
        for k in range(job.stack.count * job.stack.n):
            job.results[k].place = given[k]
    add_group_tasks(job)
    add_block_tasks(job)
    run_tasks(job, write_task)
    for k in range(job.stack.blocks):
        block = job.stack.block + k
        if takes_negatives(job, block) and job.outputs.writing:
            finish_alternation(block, job.results + block.start)
        elif takes_negatives(job, block):
            negate_values(block, job.results + block.start)
    return 0


cdef bint wants_tree(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method & TREE and result.place >= 0
