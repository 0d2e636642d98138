# Carrying out a plan: the recurrence and the wells, and the filter for what the tree has written.

cdef enum Kind:  # of a task
    WHOLE_PAIRS
    VALUES_ALONE
    GROUP_VECTORS  # its kind is this plus the number of its group
    CLOSED_BLOCKS = -1  # of the blocks first .. stop - 1

cdef enum:
    MOST_CLOSED = 256  # per task


cdef bint wants_pair(const Pair* pair, const Found* found) noexcept nogil:
    return pair.worker == RECURRENCE and found.place >= 0


cdef bint wants_value(const Pair* pair, const Found* found) noexcept nogil:
    return pair.due != NOT_DUE and pair.worker != RECURRENCE and found.place >= 0


cdef bint wants_filter(const Pair* pair, const Found* found) noexcept nogil:
    return pair.worker == TREE and found.place >= 0


cdef void write_closed_blocks(const Stage* stage, const Task* task) noexcept nogil:
    cdef const Block* block
    cdef Py_ssize_t b
    cdef Band band
    for b in range(task.first, task.stop):
        block = stage.stack.block + b
        if block.closed and block.first < block.stop:
            band = band_in(stage.stack, block)
            write_closed(&band, stage.found + block.start, &stage.goal.result)


cdef int write_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Stage* stage = <const Stage*>context
    cdef const Task* task = stage.task + index
    cdef Band band = band_in(stage.stack, task.block)
    cdef const Pair* pairs = stage.pairs + task.block.start
    cdef Found* found = stage.found + task.block.start
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t count
    cdef Goal goal = stage.goal
    reset(arena)
    if task.kind == CLOSED_BLOCKS:
        write_closed_blocks(stage, task)
        return 0
    if task.kind >= GROUP_VECTORS:
        return write_group(
            &band, stage.groups + (task.kind - GROUP_VECTORS), pairs, found, task.first, task.stop,
            &goal, arena,
        )
    if task.kind == WHOLE_PAIRS:
        count = list_pairs(stage, task, wants_pair, indices)
    else:
        count, goal.writing = list_pairs(stage, task, wants_value, indices), False
    return refine(&band, pairs, found, indices, count, &goal, arena)


cdef int add_group_tasks(Stage* stage, Py_ssize_t count) except -1 nogil:
    """Each task of a group finds its hats again, so they are as large as they can be."""
    cdef const Group* group
    cdef const Block* block
    cdef Py_ssize_t g, j, first, stop, tasks, size
    for g in range(count):
        group = stage.groups + g
        block = stage.stack.block + group.block
        first, stop = max(group.first, block.first), min(group.stop, block.stop)
        if stage.pairs[block.start + first].worker == WELLS:
            tasks = groups_of(
                min(<Py_ssize_t>MOST_REFINED, 8 + 4 * TASK_STEPS // block.n), stop - first
            )
            size = groups_of(tasks, stop - first)
            for j in range(groups_of(size, stop - first)):
                add_task(
                    stage, block, first + j * size, min(first + (j + 1) * size, stop),
                    GROUP_VECTORS + g, size + SHIFTS,
                )
    return 0


cdef int add_block_tasks(Stage* stage) except -1 nogil:
    cdef const Stack* stack = stage.stack
    cdef const Block* block
    cdef Py_ssize_t b, covered = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed:
            add_tasks(stage, block, block.first, block.stop, wants_pair, WHOLE_PAIRS)
            add_tasks(stage, block, block.first, block.stop, wants_value, VALUES_ALONE)
        elif stage.goal.writing and b >= covered:
            covered = min(b + MOST_CLOSED, stack.blocks)
            add_task(stage, block, b, covered, CLOSED_BLOCKS, (covered - b) * stack.n // 8)
    return 0


cdef int open_outcome(Stage* stage, bint ascending) except -1 nogil:
    cdef const Stack* stack = stage.stack
    cdef const Block* block
    cdef Py_ssize_t b, k
    cdef double[2] z = [NAN, NAN]
    cdef const Pair* pair
    cdef Band band
    for b in range(stack.blocks):
        block, z[0] = stack.block + b, NAN
        for k in range(block.first, block.stop):
            pair = stage.pairs + block.start + k
            if block.closed and stage.goal.weighing:
                band = band_in(stack, block)
                closed_entries(&band, k, z)
            stage.found[block.start + k] = Found(
                pair.value, pair.low, pair.error, 0 if block.row else fabs(z[0]), 0, NAN, -1, False,
                False,
            )
    for b in range(stack.parts):
        assign_places(stack.part + b, stage.found, ascending, stage.arena)
    return 0


cdef bint needs_tree(const Stage* stage) noexcept nogil:
    cdef const Block* block
    cdef Py_ssize_t b, k
    for b in range(stage.stack.blocks):
        block = stage.stack.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            if stage.found[k].failed or wants_filter(stage.pairs + k, stage.found + k):
                return True
    return False


def write_planned(
    Bands bands, pairs, groups, out, bint zeroed, bint weighing, Py_ssize_t workers,
    const int64_t[::1] places=None,
):
    """Refine what is due, and write to any `out` the vectors that need no tree. With `weighing`,
    find their first entries. Any `places` has one for each pair, or -1.

    Returns what came of each pair, and whether any vector is left for the tree.
    """
    cdef Scratch scratch = borrow()
    cdef Output vectors = None if out is None else Output(out)
    cdef Stage stage = open_stage(&bands.stack, <Pair*>data_of(pairs), &scratch.inner)
    cdef Py_ssize_t k, count = len(groups)
    outcome = new_found(bands.stack.count * bands.stack.n)
    stage.found = <Found*>data_of(outcome)
    stage.groups = <const Group*>data_of(groups) if count else NULL
    stage.goal = Goal(result_of(vectors, zeroed), out is not None, weighing)
    open_outcome(&stage, places is None and (out is not None or weighing))
    for k in range(0 if places is None else places.shape[0]):
        stage.found[k].place = places[k]
    add_group_tasks(&stage, count)
    add_block_tasks(&stage)
    run_stage(&stage, write_task, workers)
    give_back(scratch)
    return outcome, needs_tree(&stage)


cdef int filter_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Stage* stage = <const Stage*>context
    cdef const Task* task = stage.task + index
    cdef Band band = band_in(stage.stack, task.block)
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t count = list_pairs(stage, task, wants_filter, indices)
    reset(arena)
    return filter_chained(
        &band, stage.pairs + task.block.start, stage.found + task.block.start, indices, count,
        &stage.goal.result, arena,
    )


def finish_chained(Bands bands, pairs, outcome, out, Py_ssize_t workers):
    """Turn the tree's vectors, which stand in the rows of their blocks, into the caller's."""
    cdef Scratch scratch = borrow()
    cdef Output vectors = Output(out)
    cdef Stage stage = open_stage(&bands.stack, <Pair*>data_of(pairs), &scratch.inner)
    cdef const Block* block
    cdef Py_ssize_t b
    stage.found, stage.goal.result = <Found*>data_of(outcome), result_of(vectors, True)
    for b in range(bands.stack.blocks):
        block = bands.stack.block + b
        add_tasks(&stage, block, block.first, block.stop, wants_filter, 0)
    run_stage(&stage, filter_task, workers)
    give_back(scratch)
