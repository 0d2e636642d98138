# A check of orthogonality where even double-double may have been noise.
#
# An eigenvalue that vanishes by cancellation is misplaced by eps**2 of its size, and differently at
# each shift. Vectors beside it may then be exact for different matrices, and no trial can see that.
# So those near zero take Freivalds's test: with y = sum r[k] z[k] for scattered r, each z[k]' y
# must be r[k]. The tree's vectors, which are orthogonal in any case, replace those that fail.

cdef enum Pass:
    SUM
    COMPARE

cdef enum:
    MOST_VERIFICATIONS = 4  # the last gives up all suspects of a block that fails


cdef inline bint is_suspect(const Job* job, const Block* block, Py_ssize_t k) noexcept nogil:
    cdef const Pair* pair = job.pairs + block.start + k
    cdef double scale = min(fabs(pair.value), pair.gap) if is_separated(pair) else fabs(pair.value)
    if pair.method not in (RECURRENCE, LOCAL_BASIS, REORTHOGONALIZED):
        return False
    return scale < SUSPECT * local_norm(block, pair.value)


cdef inline double scattered(Py_ssize_t k) noexcept nogil:
    """Of either sign, and from 3/4 to 5/4 in magnitude."""
    cdef uint64_t bits = <uint64_t>(k + 1) * <uint64_t>(k + 7) * <uint64_t>0x9E3779B97F4A7C15
    cdef double size = 0.75 + ldexp(<double>((bits >> 32) & 0xFFFF), -17)
    return -size if bits >> 63 else size


cdef int verify_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """The job's first vector is y. A task adds its own sum to it, so that y rounds less."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef const Destination* destination = &job.outputs.destination
    cdef Result* results = job.results + block.start
    cdef Py_ssize_t[MOST_REFINED] indices
    cdef Py_ssize_t j, k, count = list_pairs(job, task, is_marked, indices)
    cdef double allowed = VERIFIED_SINGLE if destination.first.single else VERIFIED
    cdef Vector z, total
    reset(arena)
    open_sum(&total, block.n, arena)
    cdef double* spare = take_doubles(arena, block.n)
    for j in range(count):
        k = indices[j]
        z = vector_in(
            finished_rows(block, destination, results[k].place, 0, block.n, spare), block.n
        )
        if task.kind == SUM:
            add_multiple(&total, scattered(k), &z)
        elif not fabs(inner_product(&z, job.vectors) - scattered(k)) <= allowed:
            results[k].failed = True
    if total.first < total.stop:
        add_multiple(job.vectors, 1, &total)
    return 0


cdef int verify_block(Job* job, const Block* block, bint last) except -1:
    cdef Pair* pairs = job.pairs + block.start
    cdef Result* results = job.results + block.start
    cdef Py_ssize_t k
    for k in range(block.first, block.stop):
        pairs[k].marked = (
            is_suspect(job, block, k) and results[k].place >= 0 and not results[k].failed
        )
    if count_selected(job, block, block.first, block.stop, is_marked) == 0:
        return 0
    job.vectors = <Vector*>take(job.arena, sizeof(Vector))
    open_sum(job.vectors, block.n, job.arena)
    add_tasks(job, block, block.first, block.stop, is_marked, SUM)
    run_tasks_in_order(job, verify_task)
    add_tasks(job, block, block.first, block.stop, is_marked, COMPARE)
    run_tasks(job, verify_task)
    if last and count_selected(job, block, block.first, block.stop, has_failed):
        for k in range(block.first, block.stop):
            results[k].failed = pairs[k].marked
    return 0


cdef int verify(Job* job, bint last) except -1:
    """Workers that share a plan cannot change it, and where sizes go by the values nothing
    cancels."""
    cdef const Block* block
    cdef Py_ssize_t b
    if job.options.estimator == GIVEN_PLAN:
        return 0
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if not block.closed_form and block.spread == INFINITY:
            verify_block(job, block, last)
    return 0


cdef void verify_weights(const Job* job) noexcept nogil:
    """If they do not sum to 1, forget all that the recurrence has not given."""
    cdef const Block* block
    cdef Result* results
    cdef Py_ssize_t b, k
    cdef DoubleDouble total
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if block.closed_form or block.row > 0 or block.spread < INFINITY:
            continue
        results, total = job.results + block.start, dd(-1)
        for k in range(block.n):
            total = compensated_sum(total, dd(known_weight(results + k)))
        if fabs(lane(total.high + total.low, 0)) > VERIFIED_MASS:
            for k in range(block.n):
                if results[k].failed or not job.pairs[block.start + k].method & RECURRENCE:
                    results[k].entry = NAN
