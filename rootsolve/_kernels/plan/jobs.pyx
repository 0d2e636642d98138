# One solve, and the cutting of its steps into tasks. The cuts decide which pairs share lanes and
# twists, and so the last bits of a result: they depend on the block alone, never on the number of
# threads.

cdef enum:
    TASK_STEPS = 1 << 22  # about the most pairs times rows of a task, so that Ctrl-C is prompt
    SHARED_STEPS = 1 << 12  # from this many on, threads share a step and a block (measured)
    FINE_ROWS = 1 << 11  # up to here tasks have half the pairs, so that more cores find work

cdef struct Task:
    const Block* block
    Py_ssize_t first, stop  # of its pairs, or of the job's groups
    int kind  # where a step has several

cdef struct Job:
    const Stack* stack
    Options options
    Outputs outputs
    Pair* pairs  # by row, like the results
    Result* results
    Groups groups
    Method basis  # that which is being corrected, for the pairs from `first` to `stop` of one block
    int pending  # the methods whose vectors are not finished yet
    Py_ssize_t first, stop
    Vector* vectors  # of those pairs
    Task* task  # those of the step at hand
    Py_ssize_t tasks, room
    double steps  # their pairs times rows
    Py_ssize_t workers
    Arena* arena

ctypedef bint (*Selector)(const Pair* pair, const Result* result) noexcept nogil


cdef inline Estimates estimates_of(const Job* job, const Block* block) noexcept nogil:
    return estimates_in(block, job.pairs + block.start, job.options.estimator <= BY_COUNTS)


cdef inline bint takes_negatives(const Job* job, const Block* block) noexcept nogil:
    """Whether the lower half of the block's pairs is taken from the upper half."""
    if job.options.wanted == ISOLATED_PAIRS or job.options.wanted == PORTABLE_PLAN:
        return False
    return block.symmetric_spectrum and block.stop - block.first == block.n and (
        job.options.estimator != GIVEN_PLAN
    )


cdef int add_task(
    Job* job, const Block* block, Py_ssize_t first, Py_ssize_t stop, int kind, Py_ssize_t pairs
) except -1 nogil:
    cdef Task* old = job.task
    if job.tasks == job.room:
        job.room = 4 * job.room + 4
        job.task = <Task*>take(job.arena, job.room * sizeof(Task))
        if job.tasks:
            memcpy(job.task, old, job.tasks * sizeof(Task))
    job.task[job.tasks] = Task(block, first, stop, kind)
    job.tasks += 1
    job.steps += <double>(pairs + LANES) * block.n
    return 0


cdef inline Py_ssize_t task_size(const Block* block, Py_ssize_t count) noexcept nogil:
    """How many of `count` pairs go into each of an even number of tasks: whole vectors of them."""
    cdef Py_ssize_t most = MOST_REFINED
    if block.n <= FINE_ROWS:
        most //= 2
    if count * block.n < 2 * SHARED_STEPS and count <= most:
        return max(count, 1)
    most = min(most, max(TASK_STEPS // block.n // SHIFTS, 1) * SHIFTS)
    return max(vectors_for(groups_of(2 * groups_of(2 * most, count), count)), 1) * LANES


cdef inline bint is_selected(const Job* job, Selector selects, Py_ssize_t index) noexcept nogil:
    return selects(job.pairs + index, job.results + index)


cdef inline Py_ssize_t count_selected(
    const Job* job, const Block* block, Py_ssize_t first, Py_ssize_t stop, Selector selects
) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(first, stop):
        count += is_selected(job, selects, block.start + k)
    return count


cdef bint any_selected(const Job* job, Selector selects) noexcept nogil:
    """Among the wanted pairs."""
    cdef const Block* block
    cdef Py_ssize_t b
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if count_selected(job, block, block.first, block.stop, selects):
            return True
    return False


cdef inline int add_tasks(
    Job* job, const Block* block, Py_ssize_t first, Py_ssize_t stop, Selector selects, int kind
) except -1 nogil:
    """Tasks that cover a range of the block's pairs, with equally many selected in each, and
    MOST_REFINED at most."""
    cdef Py_ssize_t k, count = 0, total = count_selected(job, block, first, stop, selects)
    if total == 0:
        return 0
    cdef Py_ssize_t size = task_size(block, total)
    for k in range(first, stop):
        if is_selected(job, selects, block.start + k):
            if count == size:
                add_task(job, block, first, k, kind, count)
                first, count = k, 0
            count += 1
    return add_task(job, block, first, stop, kind, count)


cdef inline Py_ssize_t list_pairs(
    const Job* job, const Task* task, Selector selects, Py_ssize_t* indices
) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(task.first, task.stop):
        if is_selected(job, selects, task.block.start + k):
            indices[count] = k
            count += 1
    return count


cdef int run_tasks(Job* job, TaskFunction function) except -1:
    """Run the tasks, and forget them."""
    share_out(function, job, job.tasks, job.workers if job.steps >= 2 * SHARED_STEPS else 1)
    job.tasks, job.steps = 0, 0
    return 0


cdef int run_tasks_in_order(Job* job, TaskFunction function) except -1:
    job.steps = 0
    return run_tasks(job, function)
