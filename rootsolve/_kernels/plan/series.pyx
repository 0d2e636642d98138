# Many small eigenvalues of a long block, refined together by the series of sweeps/transfer.pyx.
# Those whose error bounds come out too wide are left to the recurrence.
#
# The logarithmic derivative of det(T - x) is 1 / (x - eigenvalue) plus a sum over the others. If
# that sum is at most B, Newton's step h errs by at most h**2 B / (1 - |h| B).

cdef enum:
    FEWEST_BY_SERIES = 320  # pairs; for fewer, the recurrence is the faster (measured)
    SHORTEST_BY_SERIES = 4000  # rows; the same


cdef bint suits_series(const Pair* pair, const Result* result) noexcept nogil:
    return pair.accuracy == MOST_DIGITS and is_separated(pair) and (
        pair.error <= SERIES_REACH * fabs(pair.value)
    )


cdef double bound_on_others(const Estimates* estimates, Py_ssize_t k) noexcept nogil:
    """On each side, the 2**j eigenvalues from the 2**j-th on are no nearer than that one."""
    cdef const Pair* pairs = estimates.pairs
    cdef Py_ssize_t other, many = 1
    cdef double total = 0, room
    while many < estimates.block.n:
        if k - many >= 0:
            other = max(k - many, estimates.first)
            room = distance_between(pairs + other, pairs + k) - pairs[other].error
            total += many / max(room, pairs[k].gap)
        if k + many < estimates.block.n:
            other = min(k + many, estimates.stop - 1)
            room = distance_between(pairs + k, pairs + other) - pairs[other].error
            total += many / max(room, pairs[k].gap)
        many *= 2
    return total


cdef void take_newton_step(
    const Estimates* estimates, Py_ssize_t k, Result* result, double centre, double radius,
    double t, double step, double noise,
) noexcept nogil:
    """The last three are in units of the radius."""
    cdef const Pair* pair = estimates.pairs + k
    cdef double share = 2 * pair.error * bound_on_others(estimates, k)
    result.value = lane(fused(splat(radius), splat(t), splat(centre)), 0) - radius * step
    result.error = radius * (fabs(step) * (fabs(step) * radius / pair.error * share) + 2 * noise)
    result.error += EPS * fabs(result.value)
    if not (share < 0.5 and radius * fabs(step) <= 2 * pair.error):
        result.error = INFINITY


cdef int series_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Other tasks read the estimates, so the values go to the results. Each lane takes an equal
    share of the pairs, and the last is repeated to fill it."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef Estimates estimates = estimates_of(job, task.block)
    cdef const Pair* pair
    cdef vec low, high, values, errors, steps, noise
    cdef Py_ssize_t j, k, segments
    cdef int at
    reset(arena)
    cdef Py_ssize_t* indices = take_indices(arena, task.stop - task.first + LANES)
    cdef Py_ssize_t count = list_pairs(job, task, suits_series, indices), each = vectors_for(count)
    cdef Probe* probes = <Probe*>take(arena, each * sizeof(Probe))
    for j in range(count, each * LANES):
        indices[j] = indices[count - 1]
    for at in range(LANES):
        set_lane(&low, at, estimates.pairs[indices[at * each]].value)
        set_lane(&high, at, estimates.pairs[indices[at * each + each - 1]].value)
    cdef vec centre = 0.5 * (low + high)
    cdef vec radius = 0.5 * (high - low) + SERIES_REACH * magnitude(centre)
    for j in range(each):
        for at in range(LANES):
            pair = estimates.pairs + indices[at * each + j]
            set_lane(&values, at, pair.value)
            set_lane(&errors, at, pair.error)
        open_probe(probes + j, (values - centre) / radius, 2 * errors / radius)
    cdef const Block* block = for_shifts(task.block, lane_max(magnitude(centre) + radius), arena)
    segments = sweep_by_series(block, centre, radius, probes, each)
    for j in range(each):
        steps = probes[j].now.high / probes[j].slope
        noise = square_root(splat(segments) * probes[j].errors.now) / magnitude(probes[j].slope)
        for at in range(LANES):
            k = indices[at * each + j]
            take_newton_step(
                &estimates, k, job.results + block.start + k, lane(centre, at), lane(radius, at),
                lane(probes[j].t, at), lane(steps, at), lane(noise, at),
            )
    return 0


cdef inline Py_ssize_t first_by_series(const Job* job, const Block* block) noexcept nogil:
    if block.closed_form or block.graded or block.n < SHORTEST_BY_SERIES:
        return block.stop
    return block.n // 2 if is_mirrored(job, block) else block.first


cdef int refine_by_series(Job* job) except -1:
    """A lane's n + m**2 operations for m pairs are fewest per pair at m = sqrt(n)."""
    cdef const Block* block
    cdef Py_ssize_t b, k, first, count, tasks
    cdef const Result* result
    cdef Pair* pair
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        first = first_by_series(job, block)
        count = count_selected(job, block, first, block.stop, suits_series)
        if count >= FEWEST_BY_SERIES:
            tasks = 2 * groups_of(2 * LANES * <Py_ssize_t>sqrt(2.0 * block.n), count)
            add_tasks_of(job, block, first, block.stop, suits_series, 0, groups_of(tasks, count))
    tasks = job.tasks
    run_tasks(job, series_task)
    for b in range(tasks):
        block = job.task[b].block
        for k in range(block.start + job.task[b].first, block.start + job.task[b].stop):
            pair, result = job.pairs + k, job.results + k
            if suits_series(pair, result) and result.error <= GOOD_ENOUGH * fabs(result.value):
                pair.value, pair.low, pair.error = result.value, 0, result.error
                pair.accuracy = UNREFINED
    return 0
