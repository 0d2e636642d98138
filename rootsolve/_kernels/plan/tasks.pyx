# A stage of a solve, cut into tasks. The cuts decide which pairs share lanes and seams, and so the
# last bits of a result: they depend on the block alone, never on the number of threads.

cdef enum:
    TASK_STEPS = 1 << 22  # about the most pairs times rows of a task, so that Ctrl-C is prompt
    SHARED_STEPS = 1 << 12  # from this many on, threads share a stage and a block (measured)
    FINE_ROWS = 1 << 11  # up to here tasks have half the pairs, so that more cores find work

cdef struct Task:
    const Block* block
    Py_ssize_t first, stop  # of its pairs, or of the stage's groups
    int kind  # where a stage has several

cdef struct Stage:
    const Stack* stack
    Pair* pairs
    Found* found
    const Group* groups
    Goal goal
    bint by_counts
    Task* task
    Py_ssize_t tasks, room
    double steps  # pairs times rows, in all
    Arena* arena

# Whether a task is to take a pair. There may be no `found` yet.
ctypedef bint (*Filter)(const Pair* pair, const Found* found) noexcept nogil


cdef inline Stage open_stage(const Stack* stack, Pair* pairs, Arena* arena) noexcept nogil:
    cdef Stage stage
    memset(&stage, 0, sizeof(Stage))
    stage.stack, stage.pairs, stage.arena = stack, pairs, arena
    return stage


cdef int add_task(
    Stage* stage, const Block* block, Py_ssize_t first, Py_ssize_t stop, int kind, Py_ssize_t pairs
) except -1 nogil:
    cdef Task* old = stage.task
    if stage.tasks == stage.room:
        stage.room = 4 * stage.room + 4
        stage.task = <Task*>take(stage.arena, stage.room * sizeof(Task))
        if stage.tasks:
            memcpy(stage.task, old, stage.tasks * sizeof(Task))
    stage.task[stage.tasks] = Task(block, first, stop, kind)
    stage.tasks += 1
    stage.steps += <double>(pairs + LANES) * block.n
    return 0


cdef inline Py_ssize_t task_size(const Block* block, Py_ssize_t count) noexcept nogil:
    """How many of `count` pairs go into each of an even number of tasks: whole vectors of them."""
    cdef Py_ssize_t most = MOST_REFINED >> (block.n <= FINE_ROWS)
    if count * block.n < 2 * SHARED_STEPS and count <= most:
        return max(count, 1)
    most = min(most, max(TASK_STEPS // block.n // SHIFTS, 1) * SHIFTS)
    return max(vectors_for(groups_of(2 * groups_of(2 * most, count), count)), 1) * LANES


cdef inline bint is_taken(const Stage* stage, Filter takes, Py_ssize_t index) noexcept nogil:
    return takes(stage.pairs + index, stage.found + index if stage.found != NULL else NULL)


cdef inline int add_tasks(
    Stage* stage, const Block* block, Py_ssize_t first, Py_ssize_t stop, Filter takes, int kind
) except -1 nogil:
    """Tasks that cover a range of the block's pairs, with equal numbers to take in each."""
    cdef Py_ssize_t k, size, count = 0
    for k in range(first, stop):
        count += is_taken(stage, takes, block.start + k)
    if count == 0:
        return 0
    size, count = task_size(block, count), 0
    for k in range(first, stop):
        if is_taken(stage, takes, block.start + k):
            if count == size:
                add_task(stage, block, first, k, kind, count)
                first, count = k, 0
            count += 1
    return add_task(stage, block, first, stop, kind, count)


cdef inline Py_ssize_t list_pairs(
    const Stage* stage, const Task* task, Filter takes, Py_ssize_t* indices
) noexcept nogil:
    """Those of a task from add_tasks, which are MOST_REFINED at most."""
    cdef Py_ssize_t k, count = 0
    for k in range(task.first, task.stop):
        if is_taken(stage, takes, task.block.start + k):
            indices[count] = k
            count += 1
    return count


cdef int run_stage(Stage* stage, TaskFunction chore, Py_ssize_t workers) except -1:
    """Do the tasks, and forget them. Each chore starts with an empty arena."""
    share_out(chore, stage, stage.tasks, workers if stage.steps >= 2 * SHARED_STEPS else 1)
    stage.tasks, stage.steps = 0, 0
    return 0
