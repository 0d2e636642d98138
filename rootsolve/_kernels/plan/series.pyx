# Many small eigenvalues of a long block, refined together by the series of sweeps/transfer.pyx.
# Those whose error bounds come out too wide are left to the recurrence.
#
# The logarithmic derivative of det(T - x) is 1 / (x - eigenvalue) plus a sum over the others. If
# that sum is at most B, Newton's step h errs by at most h**2 B / (1 - |h| B).

cdef enum:
    FEWEST_BY_SERIES = 320  # pairs; for fewer, the recurrence is the faster (measured)
    SHORTEST_BY_SERIES = 4000  # rows; the same
    SERIES_ROWS = TASK_STEPS // (4 * TERMS)  # of a task, so that Ctrl-C is prompt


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


cdef int open_sweep(
    SeriesSweep* sweep, const Block* block, const Pair* pairs, const Py_ssize_t* indices,
    Py_ssize_t each, Arena* arena,
) except -1 nogil:
    """Each lane takes that many of the listed pairs, in turn."""
    cdef const Pair* pair
    cdef vec low = splat(0), high = low, values = low, errors = low
    cdef Py_ssize_t j
    cdef int at
    for at in range(LANES):
        set_lane(&low, at, pairs[indices[at * each]].value)
        set_lane(&high, at, pairs[indices[at * each + each - 1]].value)
    sweep.block, sweep.stretch, sweep.segments, sweep.count = block, block.stretch, 0, each
    sweep.centre = 0.5 * (low + high)
    sweep.radius = 0.5 * (high - low) + SERIES_REACH * magnitude(sweep.centre)
    sweep.probes = <Probe*>take(arena, each * sizeof(Probe))
    open_segment(&sweep.transfer)
    for j in range(each):
        for at in range(LANES):
            pair = pairs + indices[at * each + j]
            set_lane(&values, at, pair.value)
            set_lane(&errors, at, pair.error)
        open_probe(
            sweep.probes + j, (values - sweep.centre) / sweep.radius, 2 * errors / sweep.radius
        )
    return 0


cdef int series_task(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef SeriesSweep* sweep = <SeriesSweep*>context + index
    sweep_by_series(sweep, sweep.stretch.start + SERIES_ROWS)
    return 0


cdef void take_newton_steps(
    const SeriesSweep* sweep, const Estimates* estimates, const Py_ssize_t* indices, Result* results
) noexcept nogil:
    """By Cauchy's inequality, the square of the determinant's error is at most the number of
    segments times `errors.now`."""
    cdef const Probe* probe
    cdef vec values, errors, steps
    cdef Py_ssize_t j, k
    cdef int at
    for j in range(sweep.count):
        probe = sweep.probes + j
        steps = sweep.radius * (probe.now.high / probe.slope)
        values = fused(sweep.radius, probe.t, sweep.centre) - steps
        errors = square_root(splat(sweep.segments) * probe.errors.now) / magnitude(probe.slope)
        errors = 2 * sweep.radius * errors + EPS * magnitude(values)
        for at in range(LANES):
            k = indices[at * sweep.count + j]
            results[k].value = lane(values, at)
            results[k].error = lane(errors, at) + 2 * error_of_step(estimates, k, lane(steps, at))


cdef Py_ssize_t count_by_series(const Job* job, const Block* block) noexcept nogil:
    """The pairs that the series are to refine. A graded spectrum fits no interval of theirs."""
    if block.closed_form or block.graded or block.n < SHORTEST_BY_SERIES:
        return 0
    cdef Py_ssize_t count = count_selected(job, block, block.first, block.stop, suits_series)
    return count if count >= FEWEST_BY_SERIES else 0


cdef int refine_block_by_series(Job* job, const Block* block, Py_ssize_t count) except -1:
    """A lane's n + m**2 operations for m pairs are fewest per pair near m = sqrt(n). The sweeps are
    an even number, with up to sqrt(2 n) pairs per lane. The last pair is repeated to fill them."""
    cdef Py_ssize_t total = 2 * groups_of(2 * LANES * <Py_ssize_t>sqrt(2.0 * block.n), count)
    cdef Py_ssize_t j, _, each = groups_of(total * LANES, count), size = each * LANES
    cdef Py_ssize_t* indices = take_indices(job.arena, total * size)
    cdef SeriesSweep* sweeps = <SeriesSweep*>take(job.arena, total * sizeof(SeriesSweep))
    cdef Task whole = Task(block, block.first, block.stop, 0)
    cdef Estimates estimates = estimates_of(job, block)
    cdef Pair* pairs = estimates.pairs
    cdef Result* results = job.results + block.start
    list_pairs(job, &whole, suits_series, indices)
    for j in range(count, total * size):
        indices[j] = indices[count - 1]
    cdef double largest = max(-pairs[indices[0]].value, pairs[indices[count - 1]].value)
    cdef const Block* swept = for_shifts(block, (1 + 2 * SERIES_REACH) * largest, job.arena)
    for j in range(total):
        open_sweep(sweeps + j, swept, pairs, indices + j * size, each, job.arena)
    for _ in range(groups_of(SERIES_ROWS, block.n)):
        share_out(series_task, sweeps, total, job.workers)
    for j in range(total):
        take_newton_steps(sweeps + j, &estimates, indices + j * size, results)
    for j in range(count):
        accept_if_close(pairs + indices[j], results + indices[j])
    return 0


cdef inline void accept_if_close(Pair* pair, const Result* result) noexcept nogil:
    if result.error <= GOOD_ENOUGH * fabs(result.value):
        pair.value, pair.low, pair.error, pair.accuracy = result.value, 0, result.error, UNREFINED


cdef int refine_by_series(Job* job) except -1:
    cdef Py_ssize_t b, count
    for b in range(job.stack.blocks):
        count = count_by_series(job, job.stack.block + b)
        if count > 0:
            refine_block_by_series(job, job.stack.block + b, count)
    return 0
