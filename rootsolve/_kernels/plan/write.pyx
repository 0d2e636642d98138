# The fourth step of a solve: carrying out its plan, as far as the recurrence and the local bases
# go.

cdef enum Kind:  # of a task
    REFINED_PAIRS
    GROUP_VECTORS  # its kind is this plus the number of its group
    CLOSED_BLOCKS = -1  # of the blocks first .. stop - 1

cdef enum:
    MOST_CLOSED = 256  # per task


cdef bint wants_vector(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method == RECURRENCE and result.place >= 0 and not result.written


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


cdef void pair_images(const Block* block, const Pair* pairs, Result* results) noexcept nogil:
    """Where both vectors of a value and its negative are the recurrence's, one gives the other."""
    cdef Py_ssize_t k, image
    for k in range(block.n - block.n // 2, block.n):
        image = block.n - 1 - k
        if pairs[k].method == pairs[image].method == RECURRENCE:
            results[k].has_image = results[image].written = True


cdef int add_block_tasks(Job* job) except -1 nogil:
    cdef const Stack* stack = job.stack
    cdef const Block* block
    cdef Py_ssize_t b, first, covered = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed_form:
            first = block.first
            if is_mirrored(job, block) and job.outputs.writing:
                pair_images(block, job.pairs + block.start, job.results + block.start)
            elif is_mirrored(job, block):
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
                False, False, False,
            )
    for b in range(stack.parts):
        assign_places(stack.part + b, job.results, ascending, job.arena)
    return 0


cdef void mirror_results(const Block* block, Result* results, bint writing) noexcept nogil:
    """If vectors are written, only those results that have an image."""
    cdef Py_ssize_t k, n = block.n
    cdef const Result* own
    cdef Result* image
    if n % 2 == 1 and not writing:
        results[n // 2].value = results[n // 2].low = 0
    for k in range(n - n // 2, n):
        own, image = results + k, results + (n - 1 - k)
        if writing and not own.has_image:
            continue
        results[k].value, results[k].has_image = fabs(own.value), False
        image.value, image.low, image.error = 0.0 - own.value, -own.low, own.error
        image.entry, image.bits, image.reach = own.entry, own.bits, own.reach
        if writing:
            image.written, image.failed = own.written, own.failed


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
        if is_mirrored(job, block):
            mirror_results(block, job.results + block.start, job.outputs.writing)
    return 0


cdef bint any_selected(const Job* job, Selector selects) noexcept nogil:
    """Among the wanted pairs."""
    cdef const Block* block
    cdef Py_ssize_t b, k
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        for k in range(block.start + block.first, block.start + block.stop):
            if is_selected(job, selects, k):
                return True
    return False


cdef bint has_failed(const Pair* pair, const Result* result) noexcept nogil:
    return result.failed


cdef bint wants_tree(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method & TREE and result.place >= 0


cdef inline void revise_after_failures(const Job* job) noexcept nogil:
    if any_selected(job, has_failed):
        revise_plan(job)
