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


cdef double error_of_step(const Estimates* estimates, Py_ssize_t k, double step) noexcept nogil:
    """Infinite if the step disagrees with the error of the estimate."""
    cdef double share = fabs(step) * bound_on_others(estimates, k)
    if share < 0.5 and fabs(step) <= 2 * estimates.pairs[k].error:
        return fabs(step) * share / (1 - share)
    return INFINITY


cdef int series_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Other tasks read the estimates, so the values go to the results. Each lane takes an equal
    share of the pairs, and the last is repeated to fill it."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef Estimates estimates = estimates_of(job, task.block)
    cdef const Pair* pair
    cdef Result* results = job.results + task.block.start
    cdef vec low, high, values, errors, steps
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
        steps = radius * (probes[j].now.high / probes[j].slope)
        values = fused(radius, probes[j].t, centre) - steps
        errors = square_root(splat(segments) * probes[j].errors.now) / magnitude(probes[j].slope)
        errors = 2 * radius * errors + EPS * magnitude(values)
        for at in range(LANES):
            k = indices[at * each + j]
            results[k].value = lane(values, at)
            results[k].error = lane(errors, at) + 2 * error_of_step(&estimates, k, lane(steps, at))
    return 0


cdef Py_ssize_t count_by_series(const Job* job, const Block* block) noexcept nogil:
    """The pairs that the series are to refine. A graded spectrum fits no interval of theirs."""
    if block.closed_form or block.graded or block.n < SHORTEST_BY_SERIES:
        return 0
    cdef Py_ssize_t count = count_selected(job, block, block.first, block.stop, suits_series)
    return count if count >= FEWEST_BY_SERIES else 0


cdef void accept_series(const Job* job, const Block* block) noexcept nogil:
    cdef const Result* result
    cdef Pair* pair
    cdef Py_ssize_t k
    for k in range(block.start + block.first, block.start + block.stop):
        pair, result = job.pairs + k, job.results + k
        if suits_series(pair, result) and result.error <= GOOD_ENOUGH * fabs(result.value):
            pair.value, pair.low, pair.error = result.value, 0, result.error
            pair.accuracy = UNREFINED


cdef int refine_by_series(Job* job) except -1:
    """A lane's n + m**2 operations for m pairs are fewest per pair near m = sqrt(n). The tasks are
    an even number, with up to sqrt(2 n) pairs per lane."""
    cdef const Block* block
    cdef Py_ssize_t b, count, tasks
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        count = count_by_series(job, block)
        if count > 0:
            tasks = 2 * groups_of(2 * LANES * <Py_ssize_t>sqrt(2.0 * block.n), count)
            add_tasks_of(
                job, block, block.first, block.stop, suits_series, 0, groups_of(tasks, count)
            )
    run_tasks(job, series_task)
    for b in range(job.stack.blocks):
        if count_by_series(job, job.stack.block + b) > 0:
            accept_series(job, job.stack.block + b)
    return 0
