# An eigenvector from the compensated three-term recurrence, with one shift x per lane:
#
#     z[i + 1] = ((x - d[i]) z[i] - e[i - 1] z[i - 1]) / e[i]
#
# Error-free transformations give the rounding error of each row, and a second recurrence carries
# those along, so the entries are as accurate as in double-double. A third gives their slopes in x.
#
# One sweep runs down from the top of the support to the lane's twist index, and one up from the
# bottom to the row below it. twist.pyx joins them.
#
# The fast form rounds x and d to a grid on which x - d is exact, and so errs by eps**2 of the norm.
# The renormalised form errs by eps**2 of |x - d| and e, at any scale.

cdef struct Entry:
    vec value
    vec slope  # the derivative in x, times the trial's unit

cdef struct Compensated:  # a value that is still being worked with
    vec value, error, slope

cdef struct SweepEnd:  # a sweep on reaching the twist, in the units of its last stretch
    Compensated last, beyond
    vec square, cross  # the sums of value**2 and of value * slope
    vec steepest  # over all neighbouring entries, their larger slope over their larger value
    vec scale

cdef struct Front:
    Compensated now, before

cdef struct Sweep:
    Entry* entries  # by row if they are stored, and else room for one stretch
    Front* fronts  # by stretch, on entering it, unless the entries are stored
    vec* scales  # by stretch: true values are 2**scale times the entries
    SweepEnd end

cdef struct Trial:
    DoubleDouble shift
    # In the renormalised form about the gap, so that slopes cannot overflow, or 0 for none.
    vec unit
    vec twist  # the last row of the upper part, below n - 1
    Py_ssize_t first_twist, last_twist
    bint renormalised  # or else the fast form
    Py_ssize_t top, bottom  # the first stretch, and the one beyond the last
    bint stored  # whether the entries are kept
    bint entrywise  # whether `steepest` is wanted
    Sweep down, up

cdef struct Sums:  # over a segment of a sweep
    vec square, cross, steepest

cdef struct Course:  # what stays the same along a sweep, with tables in its direction
    vec high, low, unit
    const double* diagonal
    const double* fine  # the rest of each diagonal entry
    const double* backs
    const double* aheads
    const double* inverses
    Py_ssize_t behind, step  # where a row's coupling behind lies, and where the next row does


cdef inline Compensated next_entry(
    DoubleDouble x, DoubleDouble back, DoubleDouble ahead, vec inverse, const Compensated* now,
    const Compensated* before, vec forcing, bint renormalised, bint lows,
) noexcept nogil:
    """One row of the recurrence. x is the shift less the diagonal entry, `inverse` is 1 / ahead,
    and `forcing` is the present entry in the unit of the slopes."""
    cdef vec slope = fused(x.high, now.slope, minus_product(back.high, before.slope, forcing))
    cdef vec p = x.high * now.value, q = back.high * before.value, total = p - q
    cdef vec following = total * inverse, taken = total - p
    cdef vec lost = (p - (total - taken)) - (q + taken)
    lost += leftover(following, ahead.high, total) + (
        product_error(x.high, now.value, p) - product_error(back.high, before.value, q)
    )
    if lows:
        lost = minus_product(ahead.low, following, minus_product(back.low, before.value, lost))
    # The last error comes in last: each row waits for it.
    lost = minus_product(back.high, before.error, fused(x.low, now.value, lost))
    lost = fused(x.high if renormalised else x.high + x.low, now.error, lost)
    return Compensated(following, lost * inverse, slope * inverse)


cdef inline void run_row(
    const Block* block, const Course* course, Py_ssize_t row, Compensated* now, Compensated* before,
    Entry* entry, bint renormalised, bint lows,
) noexcept nogil:
    """Store the row's entry, and overwrite the one before with the one after."""
    cdef vec whole = now.value + now.error, x = course.high - course.diagonal[row]
    cdef DoubleDouble back = dd(course.backs[row]), ahead = dd(course.aheads[row])
    cdef vec x_low, total
    entry.value, entry.slope = whole, now.slope
    if renormalised:
        now.error, now.value = now.error + (now.value - whole), whole
        x_low = sum_error(course.high, splat(-course.diagonal[row]), x) + course.low
        if lows:
            x_low -= block.d_low[row]
        # Where x cancels, its low part takes over: the slope needs all of it.
        total = x + x_low
        x_low, x, whole = sum_error(x, x_low, total), total, whole * course.unit
    else:
        x_low = course.low - course.fine[row]
    if lows:
        back.low = splat(block.e_low[row + course.behind])
        ahead.low = splat(block.e_low[row + course.behind + course.step])
    before[0] = next_entry(
        DoubleDouble(x, x_low), back, ahead, splat(course.inverses[row]), now, before, whole,
        renormalised, lows,
    )


cdef inline void run_rows(
    const Block* block, const Trial* trial, Front* front, Entry* entry, Py_ssize_t row,
    Py_ssize_t step, Py_ssize_t count, bint renormalised, bint lows,
) noexcept nogil:
    cdef Compensated now = front.now, before = front.before
    cdef Py_ssize_t _, behind = -1 if step > 0 else 0
    cdef Course course = Course(
        trial.shift.high, trial.shift.low, trial.unit, block.d, block.fine, block.e + behind,
        block.e + behind + step, block.inverse + behind + step, behind, step,
    )
    if not renormalised:
        course.diagonal, course.high = block.coarse, (trial.shift.high + GRID) - GRID
        course.low += trial.shift.high - course.high
    for _ in range(count >> 1):  # the two change roles, so no register has to move
        run_row(block, &course, row, &now, &before, entry, renormalised, lows)
        run_row(block, &course, row + step, &before, &now, entry + step, renormalised, lows)
        row += 2 * step
        entry += 2 * step
    if count & 1:
        run_row(block, &course, row, &now, &before, entry, renormalised, lows)
        front.now, front.before = before, now
    else:
        front.now, front.before = now, before


cdef inline vec steepness(Entry one, Entry other) noexcept nogil:
    return rough_ratio(
        larger(magnitude(one.slope), magnitude(other.slope)),
        larger(magnitude(one.value), magnitude(other.value)),
    )


cdef inline void add_squares(
    Sums* sums, const Entry* entry, Py_ssize_t step, Py_ssize_t count, Entry before, bint entrywise
) noexcept nogil:
    """Apart from the recurrence, which leaves no register for these sums."""
    cdef vec square = splat(0), cross = square, odd_square = square, odd_cross = square
    cdef vec steepest = sums.steepest
    cdef Entry even, odd
    cdef Py_ssize_t _
    for _ in range(count >> 1):
        even, odd = entry[0], entry[step]
        square, cross = fused(even.value, even.value, square), fused(even.value, even.slope, cross)
        odd_square = fused(odd.value, odd.value, odd_square)
        odd_cross = fused(odd.value, odd.slope, odd_cross)
        if entrywise:
            steepest = larger(steepness(before, even), larger(steepness(even, odd), steepest))
            before = odd
        entry += 2 * step
    if count & 1:
        even = entry[0]
        square, cross = fused(even.value, even.value, square), fused(even.value, even.slope, cross)
        steepest = larger(steepness(before, even), steepest)
    sums[0] = Sums(square + odd_square, cross + odd_cross, steepest)


cdef void run_segment(
    const Block* block, const Trial* trial, Front* front, Entry* entry, Py_ssize_t row,
    Py_ssize_t step, Py_ssize_t count,
) noexcept nogil:
    """Rows within one stretch. Each form is compiled on its own."""
    if max(row, row + step * (count - 1)) >= block.first_low:
        if trial.renormalised:
            run_rows(block, trial, front, entry, row, step, count, True, True)
        else:
            run_rows(block, trial, front, entry, row, step, count, False, True)
    elif trial.renormalised:
        run_rows(block, trial, front, entry, row, step, count, True, False)
    else:
        run_rows(block, trial, front, entry, row, step, count, False, False)


cdef inline Front first_front() noexcept nogil:
    cdef vec zero = splat(0)
    return Front(Compensated(splat(1), zero, zero), Compensated(zero, zero, zero))


cdef inline Compensated scaled_by_power(Compensated x, vec factor) noexcept nogil:
    return Compensated(x.value * factor, x.error * factor, x.slope * factor)


cdef inline Compensated rescaled(Compensated x, vec factor) noexcept nogil:
    cdef DoubleDouble whole = two_sum(x.value, x.error)
    return scaled_by_power(Compensated(whole.high, whole.low, x.slope), factor)


cdef inline vec rescale_front(Front* front, const Stretch* stretch) noexcept nogil:
    """Bring it to the level of the stretch, and return the binary exponent of the factor."""
    cdef vec factor = rescaling(stretch, front.now.value + front.now.error, front.before.value)
    front.now, front.before = rescaled(front.now, factor), rescaled(front.before, factor)
    return exponent_of(factor)


cdef inline void take_lanes(mask which, Compensated* target, Compensated x) noexcept nogil:
    target.value = choose(which, x.value, target.value)
    target.error = choose(which, x.error, target.error)
    target.slope = choose(which, x.slope, target.slope)


cdef inline Py_ssize_t next_length(vec lengths, Py_ssize_t done) noexcept nogil:
    """The least of the lanes' lengths beyond `done`, or 0 if there is none."""
    cdef vec later = choose(less(splat(done), lengths), lengths, splat(INFINITY))
    cdef double least = INFINITY
    cdef int k
    for k in range(LANES):
        least = min(least, lane(later, k))
    return <Py_ssize_t>least if least < INFINITY else 0


cdef inline void restore_units(SweepEnd* end, vec top) noexcept nogil:
    """Bring the sums from the scale `top` to that of the end. One weak coupling can lift a sweep
    out of a deep valley by more than the squares can hold, so that scale may have to rise."""
    cdef vec excess = larger(exponent_of(end.beyond.value) - 2.0 * <int>HEADROOM_BITS, splat(0))
    cdef vec factor = power_of_two(-excess)
    end.last, end.beyond = scaled_by_power(end.last, factor), scaled_by_power(end.beyond, factor)
    end.scale += excess
    factor = power_of_two(smaller(2 * (end.scale - top), splat(1023)))
    end.square, end.cross = end.square / factor, end.cross / factor


cdef inline void run_sweep(const Block* block, Trial* trial, bint down) noexcept nogil:
    cdef Sweep* sweep = &trial.down if down else &trial.up
    cdef SweepEnd* end = &sweep.end
    cdef vec zero = splat(0), scale = zero, square = zero, lost = zero, cross = zero
    cdef vec top = splat(-1e15)  # the sums keep the largest scale so far: valleys can be deep
    cdef vec factor, total, weight, last_top
    cdef Entry before
    cdef vec lengths = trial.twist + 1 if down else (block.n - 1.0) - trial.twist
    cdef Front front = first_front()
    cdef Sums sums = Sums(zero, zero, zero)
    cdef const Stretch* stretch = block.stretch
    cdef Py_ssize_t done = (
        stretch[trial.top].start if down else block.n - stretch[trial.bottom].start
    )
    cdef Py_ssize_t visited, s, limit, stop, row, step = 1 if down else -1
    cdef Py_ssize_t length = next_length(lengths, 0)
    cdef Entry* entry
    cdef mask arrived
    end.last = end.beyond = front.before
    end.square = end.cross = end.steepest = end.scale = last_top = zero
    for visited in range(trial.bottom - trial.top):
        s = trial.top + visited if down else trial.bottom - 1 - visited
        stretch = block.stretch + s
        scale -= rescale_front(&front, stretch)
        sweep.scales[s] = scale
        if not trial.stored:
            sweep.fronts[s] = front
        factor, top = power_of_two(smaller(2 * (top - scale), zero)), larger(scale, top)
        square, lost, cross = square * factor, lost * factor, cross * factor
        weight = power_of_two(2 * (scale - top))
        limit = stretch[1].start if down else block.n - stretch.start
        while done < limit:
            stop, row = min(limit, length), done if down else block.n - 1 - done
            entry = sweep.entries + (row if trial.stored else row - stretch.start)
            before = Entry(front.before.value, front.before.slope)
            run_segment(block, trial, &front, entry, row, step, stop - done)
            if trial.entrywise:
                add_squares(&sums, entry, step, stop - done, before, True)
            else:
                add_squares(&sums, entry, step, stop - done, before, False)
            total = square + weight * sums.square
            lost += sum_error(square, weight * sums.square, total)
            square, cross, done = total, fused(weight, sums.cross, cross), stop
            if done == length:
                arrived = at_most(splat(done), lengths)
                take_lanes(arrived, &end.last, front.before)
                take_lanes(arrived, &end.beyond, front.now)
                end.square = choose(arrived, square + lost, end.square)
                end.cross = choose(arrived, cross, end.cross)
                last_top = choose(arrived, top, last_top)
                end.steepest = choose(arrived, sums.steepest, end.steepest)
                end.scale = choose(arrived, scale, end.scale)
                length = next_length(lengths, done)
                if length == 0:
                    restore_units(end, last_top)
                    return


cdef void run_trial(const Block* block, Trial* trial) noexcept nogil:
    run_sweep(block, trial, True)
    run_sweep(block, trial, False)


cdef inline const Entry* entries_in(
    const Block* block, const Trial* trial, bint down, Py_ssize_t s
) noexcept nogil:
    """A sweep's entries from the first row of a stretch that it has entered. Unless they are stored
    it is run again, and they last until the next call for that sweep."""
    cdef const Sweep* sweep = &trial.down if down else &trial.up
    cdef Py_ssize_t start = block.stretch[s].start, stop = block.stretch[s + 1].start
    if trial.stored:
        return sweep.entries + start
    cdef Front front = sweep.fronts[s]
    if down:
        stop = min(stop, trial.last_twist + 1)
        run_segment(block, trial, &front, sweep.entries, start, 1, stop - start)
    else:
        run_segment(
            block, trial, &front, sweep.entries + (stop - 1 - start), stop - 1, -1,
            stop - max(start, trial.first_twist + 1),
        )
    return sweep.entries
