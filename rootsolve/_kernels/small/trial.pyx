# One trial of the compensated recurrence on small matrices, with its own matrix and shift in each
# lane. It is the fast form of sweeps/recurrence.pyx, and the test is a sufficient one of those in
# vectors/acceptance.pyx. There is no second trial: what fails takes the general way.

cdef struct SmallTrial:
    vec shift, gap, twist
    Compensated down[MOST_SMALL_ROWS]
    Compensated up[MOST_SMALL_ROWS]
    vec z[MOST_SMALL_ROWS]
    Joint joint
    vec angle


cdef inline void copy_lane(Compensated* target, const Compensated* x, Py_ssize_t k) noexcept nogil:
    set_lane(&target.value, k, (<const double*>&x.value)[k])
    set_lane(&target.error, k, (<const double*>&x.error)[k])
    set_lane(&target.slope, k, (<const double*>&x.slope)[k])


cdef void find_small_twists(const Matrices* matrices, SmallTrial* trial) noexcept nogil:
    """Where the product of two plain sweeps is largest. They run side by side."""
    cdef Py_ssize_t i, j, n = matrices.n
    cdef vec p = splat(1), q = p, p_before = splat(0), q_before = p_before
    cdef vec top = splat(0), following
    cdef const DoubleDouble* above = &matrices.above[0]
    for i in range(n):
        j = n - 1 - i
        trial.down[i].value, trial.up[j].value = p, q
        following = fused(trial.shift - matrices.d[i], p, -(above[i].high * p_before))
        p_before, p = p, following * matrices.inverse[i + 1]
        following = fused(trial.shift - matrices.d[j], q, -(above[j + 1].high * q_before))
        q_before, q = q, following * matrices.inverse[j]
    for i in range(n):
        top = larger(tagged(trial.down[i].value * trial.up[i].value, i), top)
    for j in range(LANES):
        set_lane(&trial.twist, j, min(tag_of(top, j), n - 2))


cdef inline void run_small_sweep(
    const Matrices* matrices, SmallTrial* trial, bint down, bint lows, SweepEnd* end
) noexcept nogil:
    """As far as the last lane's twist, and a row beyond."""
    cdef Py_ssize_t n = matrices.n, step = 1 if down else -1, row = 0 if down else n - 1
    cdef vec lengths = trial.twist + 1 if down else (n - 1.0) - trial.twist
    cdef vec high = (trial.shift + GRID) - GRID, low = trial.shift - high
    cdef vec zero = splat(0), square = zero, cross = zero, done = zero, whole, own
    cdef Compensated* entries = &trial.down[0] if down else &trial.up[0]
    cdef Compensated following
    cdef Front front = first_front()
    cdef Py_ssize_t _, k, back, ahead
    for _ in range(<Py_ssize_t>lane_max(lengths)):
        back = row if down else row + 1
        ahead = back + step
        entries[row], whole = front.now, front.now.value + front.now.error
        own, done = choose(less(done, lengths), whole, zero), done + 1
        square, cross = fused(own, own, square), fused(own, front.now.slope, cross)
        following = next_entry(
            DoubleDouble(high - matrices.coarse[row], low - matrices.fine[row]),
            matrices.above[back], matrices.above[ahead], matrices.inverse[ahead], &front.now,
            &front.before, whole, False, lows,
        )
        front.before, front.now, row = front.now, following, row + step
    entries[row] = front.now
    end.square, end.cross, end.steepest = square, cross, zero
    for k in range(LANES):
        row = <Py_ssize_t>lane(trial.twist, k) + (0 if down else 1)
        copy_lane(&end.last, entries + row, k)
        copy_lane(&end.beyond, entries + row + step, k)


cdef inline void run_small_trial(const Matrices* matrices, SmallTrial* trial) noexcept nogil:
    cdef SweepEnd above, below
    cdef vec coupling = splat(0)
    cdef int k
    find_small_twists(matrices, trial)
    if matrices.lows:
        run_small_sweep(matrices, trial, True, True, &above)
        run_small_sweep(matrices, trial, False, True, &below)
    else:
        run_small_sweep(matrices, trial, True, False, &above)
        run_small_sweep(matrices, trial, False, False, &below)
    for k in range(LANES):
        set_lane(&coupling, k, lane(matrices.above[<Py_ssize_t>lane(trial.twist, k) + 1].high, k))
    trial.joint = join_ends(&above, &below, coupling, splat(1), False, False)
    trial.angle = larger(
        trial.joint.drift,
        magnitude(trial.joint.residual) / (trial.gap * square_root(trial.joint.square)),
    )


cdef inline vec slope_error_of(const SmallTrial* trial) noexcept nogil:
    """No size of a scaled matrix exceeds 4. The angle acts on the slopes in the same way."""
    return larger(splat(4 * EPS) / trial.gap, trial.angle)


cdef inline mask accepts_small_value(
    const Matrices* matrices, const SmallTrial* trial
) noexcept nogil:
    """The step is then so short that its own error is below the last digit."""
    cdef vec step = magnitude(trial.joint.step), zero = splat(0)
    cdef mask exactly_zero = matrices.zero_diagonal & at_most(magnitude(trial.shift) + step, zero)
    return (
        at_most(step, splat(TRACE_ERROR)) & at_most(trial.angle, splat(POOR_ANGLE))
        & at_most(trial.joint.square, splat(POOR_TWIST * matrices.n))
        & (at_most(splat(FAST_FORM), magnitude(trial.shift)) | exactly_zero)
        & at_most(step * trial.angle * trial.angle, LAST_DIGIT / 4 * magnitude(trial.shift))
    )


cdef inline mask accepts_first_entry(const SmallTrial* trial) noexcept nogil:
    """Every vector must pass this too."""
    cdef vec slope_error = slope_error_of(trial)
    return at_most(trial.angle * slope_error, splat(ACCEPTED)) & at_most(
        trial.joint.at_twist * slope_error, splat(ACCEPTED_ENTRY)
    )


cdef inline mask assemble_small(
    const Matrices* matrices, SmallTrial* trial, const vec* factors
) noexcept nogil:
    """Form z, with any factors of its rows. Returns the lanes in which what the step leaves is
    small beside every entry."""
    cdef const Joint* joint = &trial.joint
    cdef vec zero = splat(0), row = zero, before = zero, slope_before = zero, factor, slope, z
    cdef vec leaves = larger(magnitude(joint.moved), splat(EPS / 8)) * slope_error_of(trial)
    cdef mask upper, refused = less(zero, zero)
    cdef const Compensated* down
    cdef const Compensated* up
    cdef Py_ssize_t i
    leaves *= 1 / ACCEPTED_ENTRY
    for i in range(matrices.n):
        upper, down, up = at_most(row, trial.twist), trial.down + i, trial.up + i
        factor, row = choose(upper, joint.upper, joint.lower), row + 1
        slope = choose(upper, down.slope, up.slope) * factor
        z = choose(upper, down.value, up.value) + choose(upper, down.error, up.error)
        z = fused(z, factor, slope * joint.moved)
        if factors != NULL:
            z, slope = z * factors[i], slope * factors[i]
        trial.z[i], z, slope = z, magnitude(z), magnitude(slope)
        refused |= less(larger(z, before), larger(slope, slope_before) * leaves)
        before, slope_before = z, slope
    return ~refused
