# The tasks that correct one basis of vectors in clusters. correct.pyx says in which order.

cdef enum:
    MOST_EXCHANGED = 2 * MOST_REFINED  # at a time, since their basis vectors need room elsewhere
    MOST_PROJECTED = 32  # finished vectors at a time, and basis vectors in a task

cdef enum Correction:
    UNFINISH
    SURVEY
    REFINE
    START
    INVERT
    FILTER
    CHECK
    FINISH


cdef inline Vector* vector_of(const Job* job, Py_ssize_t k) noexcept nogil:
    return job.vectors + (k - job.first)


cdef inline bint is_in_basis(const Job* job, Py_ssize_t index) noexcept nogil:
    return job.pairs[index].method & job.basis and job.results[index].place >= 0


cdef inline bint was_orthonormal(const Job* job) noexcept nogil:
    return job.basis == LOCAL_BASIS or job.basis == TREE


cdef inline bint is_finished(const Job* job, Py_ssize_t index) noexcept nogil:
    return not job.pairs[index].method & job.pending and job.results[index].place >= 0


cdef inline Py_ssize_t last_within_reach(
    const Job* job, const Block* block, Py_ssize_t k, Py_ssize_t step
) noexcept nogil:
    """From pair k in that direction, the last whose vector may be left in its own."""
    cdef const Result* results = job.results + block.start
    cdef double value = results[k].value, reach = FILTERED * filter_scale(block, value)
    cdef Py_ssize_t middle, beyond = job.stop if step > 0 else job.first - 1
    if job.basis == REORTHOGONALIZED:
        reach = results[k].reach + 4 * EPS * fabs(value)
    while k + step != beyond:
        middle = (k + beyond) // 2
        if fabs(results[middle].value - value) < reach:
            k = middle
        else:
            beyond = middle
    return k


cdef int marked_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef const Destination* destination = &job.outputs.destination
    cdef Result* results = job.results + block.start
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t j, place, count = list_pairs(job, task, is_marked, indices)
    cdef Vector* own
    cdef Target rows, whole
    cdef double reflected
    reset(arena)
    if task.kind == REFINE:
        return refine(block, job.pairs + block.start, results, indices, count, &job.outputs, arena)
    if task.kind == FILTER or task.kind == INVERT:
        return filter_vectors(
            block, destination, results, indices, count, task.kind == INVERT, arena
        )
    if task.kind == FINISH:
        for j in range(count):
            results[indices[j]].written = True
            indices[j] = results[indices[j]].place
        return finish(block, destination, indices, count, arena)
    cdef double* spare = take_doubles(arena, block.n)
    for j in range(count):
        place = results[indices[j]].place
        rows = unfinished_rows(block, destination, place)
        if task.kind == UNFINISH:
            unfinish(block, destination, place, spare)
        elif task.kind == START:
            whole, results[indices[j]].written = target_of(destination, place, 0), True
            clear(&whole, 0, destination.n)
            start_from_noise(&rows, block.n, indices[j] + 1)
        elif task.kind == CHECK:
            results[indices[j]].failed |= not has_small_residual(
                block, &rows, results[indices[j]].value
            )
        else:
            if not is_in_basis(job, block.start + indices[j]):
                rows = finished_rows(block, destination, place, 0, block.n, spare)
            own = vector_of(job, indices[j])
            reflected = own.reflected
            own[0] = vector_in(rows, block.n)
            own.reflected = reflected
            own.lowest = last_within_reach(job, block, indices[j], -1)
            own.highest = last_within_reach(job, block, indices[j], 1)
    return 0


cdef int run_on_marked(Job* job, const Block* block, Correction kind) except -1:
    add_tasks(job, block, job.first, job.stop, is_marked, kind)
    return run_tasks(job, marked_task)


cdef void mark_basis(const Job* job, const Block* block) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(block.start + job.first, block.start + job.stop):
        job.pairs[k].marked = is_in_basis(job, k)


cdef int exchange_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """For one pair that has been refined. Where that has failed, its basis vector stays."""
    cdef const Job* job = <const Job*>context
    cdef const Block* block = job.task[index].block
    cdef const Destination* destination = &job.outputs.destination
    cdef Py_ssize_t j, k = job.task[index].first
    cdef Result* result = job.results + block.start + k
    cdef Vector* own = vector_of(job, k)
    cdef Target rows = unfinished_rows(block, destination, result.place)
    if result.failed:
        job.pairs[block.start + k].method = job.basis
        result.failed = job.options.estimator == GIVEN_PLAN
        copy_rows(&own.rows, &rows, block.n)
        own.rows = rows
        return 0
    reset(arena)
    job.pairs[block.start + k].method = RECURRENCE
    rows = finished_rows(block, destination, result.place, 0, block.n, take_doubles(arena, block.n))
    cdef Vector exact = vector_in(rows, block.n)
    if reflector_of(own, &exact):
        for j in range(own.lowest, own.highest + 1):
            if is_in_basis(job, block.start + j):
                reflect(vector_of(job, j), &exact, own)
    return 0


cdef int exchange_exact_vectors(Job* job, const Block* block) except -1:
    cdef Pair* pairs = job.pairs + block.start
    cdef Py_ssize_t k, count = 0
    for k in range(job.first, job.stop):
        if pairs[k].marked and pairs[k].method & RECURRENCE:
            count += 1
    if count == 0:
        return 0
    run_on_marked(job, block, SURVEY)
    cdef Py_ssize_t _, moved, most = min(
        count, <Py_ssize_t>MOST_EXCHANGED, 1 + TASK_STEPS // block.n
    )
    cdef double* room = take_doubles(job.arena, most * block.n)
    cdef Target rows
    cdef Vector* own
    for _ in range(groups_of(most, count)):
        moved = 0
        for k in range(job.first, job.stop):
            pairs[k].marked = moved < most and is_in_basis(job, block.start + k) and (
                pairs[k].method & RECURRENCE
            )
            if pairs[k].marked:
                own, rows = vector_of(job, k), plain_target(room + moved * block.n)
                copy_rows(&own.rows, &rows, block.n)
                clear(&own.rows, 0, block.n)
                own.rows, moved = rows, moved + 1
                job.results[block.start + k].failed = False
        run_on_marked(job, block, REFINE)
        for k in range(job.first, job.stop):
            if pairs[k].marked:
                add_task(job, block, k, k + 1, 0, 1)
        run_tasks_in_order(job, exchange_task)
    mark_basis(job, block)
    return 0


cdef int project_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Take the finished vectors within reach out of a few vectors of the basis."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef Py_ssize_t j, k, b, count = 0, n = block.n
    cdef Vector[MOST_PROJECTED] finished
    cdef Vector total, hull = vector_of(job, task.first)[0]
    cdef Vector* y
    cdef Vector* z
    reset(arena)
    open_sum(&total, n, arena)
    cdef double* spare = take_doubles(arena, MOST_PROJECTED * n)
    for k in range(task.first, task.stop):
        if is_in_basis(job, block.start + k):
            y = vector_of(job, k)
            hull.first, hull.stop = min(hull.first, y.first), max(hull.stop, y.stop)
            hull.lowest, hull.highest = min(hull.lowest, y.lowest), max(hull.highest, y.highest)
    for j in range(hull.lowest, hull.highest + 1):
        z = vector_of(job, j)
        if job.pairs[block.start + j].marked and z.first < hull.stop and hull.first < z.stop:
            finished[count] = z[0]
            finished[count].lowest = j
            finished[count].rows = finished_rows(
                block, &job.outputs.destination, job.results[block.start + j].place, z.first,
                z.stop, spare + count * n,
            )
            count += 1
        if count == MOST_PROJECTED or (count and j == hull.highest):
            for k in range(task.first, task.stop):
                if is_in_basis(job, block.start + k):
                    y = vector_of(job, k)
                    for b in range(count):
                        if y.lowest <= finished[b].lowest <= y.highest:
                            add_projection(&total, y, finished + b)
                    subtract_sum(y, &total, n)
            count = 0
    return 0


cdef int orthonormal_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Gram-Schmidt for one vector of the basis, against those before it."""
    cdef const Job* job = <const Job*>context
    cdef const Block* block = job.task[index].block
    cdef Py_ssize_t j, k = job.task[index].first
    cdef Vector* y = vector_of(job, k)
    cdef const Vector* x
    cdef bint loose
    reset(arena)
    cdef Vector total
    open_sum(&total, block.n, arena)
    for j in range(job.first, k):
        x = vector_of(job, j)
        if not is_in_basis(job, block.start + j):
            continue
        loose = not was_orthonormal(job) or has_drifted(x) or has_drifted(y)
        if may_overlap(x, y) or (loose and (y.lowest <= j or k <= x.highest)):
            add_projection(&total, y, x)
    subtract_sum(y, &total, block.n)
    cdef bint sound = restore_length(y) >= LEAST_LEFT
    if job.basis == INVERSE_ITERATION:  # only its last step counts
        job.results[block.start + k].failed = not sound
    elif not sound and job.basis == REORTHOGONALIZED:  # two trials have found the same vector
        job.results[block.start + k].failed = True
        clear(&y.rows, 0, block.n)  # so that no other vector takes on its noise
    elif not sound:
        not_converged("the orthogonalization of a cluster")
    return 0


cdef Py_ssize_t mark_neighbours(const Job* job, const Block* block) noexcept nogil:
    """Mark the finished pairs within reach of the basis too, and count them."""
    cdef Pair* pairs = job.pairs + block.start
    cdef Py_ssize_t j, k, first, stop, count = 0, done_first = 0, done_stop = 0
    for k in range(job.first, job.stop):
        if not is_in_basis(job, block.start + k):
            continue
        first, stop = last_within_reach(job, block, k, -1), last_within_reach(job, block, k, 1) + 1
        if done_first <= first <= done_stop:
            first = done_stop
        else:
            done_first, done_stop = first, stop
        done_stop = max(done_stop, stop)
        for j in range(first, stop):
            if is_finished(job, block.start + j) and not pairs[j].marked:
                pairs[j].marked, count = True, count + 1
    return count


cdef int project_out_neighbours(Job* job, const Block* block) except -1:
    """Each task has vectors that lie within reach of each other, so they share their neighbours."""
    cdef Pair* pairs = job.pairs + block.start
    cdef Py_ssize_t k, stop, count, first = job.first, neighbours = mark_neighbours(job, block)
    cdef Py_ssize_t most = 1 + 16 * TASK_STEPS // (1 + neighbours * block.n)
    most = min(most, <Py_ssize_t>MOST_PROJECTED)
    if neighbours == 0 and was_orthonormal(job):
        return 0
    run_on_marked(job, block, SURVEY)
    for k in range(job.first, job.stop):
        pairs[k].marked = pairs[k].marked and not is_in_basis(job, block.start + k)
    while first < job.stop:
        stop, count = first + 1, 1
        if is_in_basis(job, block.start + first):
            while stop <= vector_of(job, first).highest and count < most:
                stop, count = stop + 1, count + is_in_basis(job, block.start + stop)
            add_task(job, block, first, stop, 0, count)
        first = stop
    run_tasks(job, project_task)
    mark_basis(job, block)
    cdef bint loose = not was_orthonormal(job)
    for k in range(job.first, job.stop):
        if pairs[k].marked:
            loose = loose or has_drifted(vector_of(job, k))
            if loose or vector_of(job, k).change > 0:
                add_task(job, block, k, k + 1, 0, 1)
    return run_tasks_in_order(job, orthonormal_task)
