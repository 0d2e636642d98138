# The three-term recurrence that carries its own rounding errors, with one shift x per lane:
#
#     z[i + 1] = ((x - d[i]) z[i] - e[i - 1] z[i - 1]) / e[i]
#
# One sweep runs down from the top of the support to the lane's seam, its mirror up from the bottom
# to the row below the seam. Joined, they satisfy every row of (T - x) z = 0 but one, the twist.

cdef struct Entry:
    vec value
    vec slope  # the derivative in x, times the trial's unit

cdef struct Carried:  # a value that is still being worked with
    vec value, error, slope

cdef struct Seam:  # a sweep on reaching it, in the units of its last stretch
    Carried last, beyond
    vec square, cross  # the sums of value**2 and of value * slope
    vec steepest  # the largest slope, over the larger of its value and the one before
    vec scale

cdef struct Front:
    Carried now, before

cdef struct Sweep:
    Entry* entries  # by row if they are stored, and else room for one stretch
    Front* fronts  # by stretch, on entering it, unless the entries are stored
    vec* scales  # by stretch: true values are 2**scale times the entries
    Seam seam

cdef struct Trial:
    DoubleDouble shift
    vec unit  # about the gap in the careful form, so that slopes cannot overflow; or else 1
    vec seam  # the last row of the upper part, below n - 1
    Py_ssize_t first_seam, last_seam
    bint careful  # exact at any scale, and renormalised in every row
    Py_ssize_t top, bottom  # the first stretch, and the one beyond the last
    bint stored  # whether the entries are kept
    bint entrywise  # whether `steepest` is wanted
    Sweep down, up

cdef struct Joint:
    vec residual, square  # of the twist's row, and |z|**2, where z is 1 at the twist
    vec step  # from the shift to the eigenvalue
    vec moved  # the step that the vector takes, in the trial's unit
    vec bend  # the relative change that the second derivative made to it
    vec drift  # the larger relative change that the step makes to a sweep at the twist
    vec local  # and the largest that it makes to two neighbouring entries
    vec upper, lower  # the factors that make a unit vector of the two sweeps, after the step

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


cdef inline void run_row(
    const Band* band, const Course* course, Py_ssize_t row, Carried* now, Carried* before,
    Entry* entry, bint careful, bint lows,
) noexcept nogil:
    """Store the row's entry, and overwrite the one before with the one after."""
    cdef vec whole = now.value + now.error, x = course.high - course.diagonal[row]
    cdef vec back = splat(course.backs[row]), inverse = splat(course.inverses[row])
    cdef vec x_low, p, q, total, taken, following, lost, slope
    entry.value, entry.slope = whole, now.slope
    if careful:
        now.error, now.value = now.error + (now.value - whole), whole
        x_low = sum_error(course.high, splat(-course.diagonal[row]), x) + course.low
        if lows:
            x_low -= band.at.d_low[row]
        # Where x cancels, its low part takes over: the slope needs all of it.
        total = x + x_low
        x_low, x, whole = sum_error(x, x_low, total), total, whole * course.unit
    else:
        x_low = course.low - course.fine[row]
    slope = fused(x, now.slope, minus_product(back, before.slope, whole))
    p, q = x * now.value, back * before.value
    total = p - q
    following = total * inverse
    taken = total - p
    lost = (p - (total - taken)) - (q + taken)
    lost += leftover(following, splat(course.aheads[row]), total) + (
        product_error(x, now.value, p) - product_error(back, before.value, q)
    )
    if lows:
        row += course.behind
        lost = minus_product(splat(band.at.e_low[row]), before.value, lost)
        lost = minus_product(splat(band.at.e_low[row + course.step]), following, lost)
    # The last error comes in last: each row waits for it.
    lost = minus_product(back, before.error, fused(x_low, now.value, lost))
    lost = fused(x if careful else x + x_low, now.error, lost)
    before[0] = Carried(following, lost * inverse, slope * inverse)


cdef inline void run_rows(
    const Band* band, const Trial* trial, Front* front, Entry* entry, Py_ssize_t row,
    Py_ssize_t step, Py_ssize_t count, bint careful, bint lows,
) noexcept nogil:
    cdef Carried now = front.now, before = front.before
    cdef Py_ssize_t _, behind = -1 if step > 0 else 0
    cdef Course course = Course(
        trial.shift.high, trial.shift.low, trial.unit, band.at.d, band.at.fine, band.at.e + behind,
        band.at.e + behind + step, band.at.inverse + behind + step, behind, step,
    )
    if not careful:
        course.diagonal, course.high = band.at.coarse, (trial.shift.high + GRID) - GRID
        course.low += trial.shift.high - course.high
    for _ in range(count >> 1):  # the two change roles, so no register has to move
        run_row(band, &course, row, &now, &before, entry, careful, lows)
        run_row(band, &course, row + step, &before, &now, entry + step, careful, lows)
        row += 2 * step
        entry += 2 * step
    if count & 1:
        run_row(band, &course, row, &now, &before, entry, careful, lows)
        front.now, front.before = before, now
    else:
        front.now, front.before = now, before


cdef inline void add_squares(
    Sums* sums, const Entry* entry, Py_ssize_t step, Py_ssize_t count, vec before, bint entrywise
) noexcept nogil:
    """Apart from the recurrence, which leaves no register for these sums."""
    cdef vec square = splat(0), cross = square, odd_square = square, odd_cross = square
    cdef vec steepest = sums.steepest, even, odd
    cdef Py_ssize_t _
    before = magnitude(before)
    for _ in range(count >> 1):
        even, odd = entry[0].value, entry[step].value
        square, cross = fused(even, even, square), fused(even, entry[0].slope, cross)
        odd_square = fused(odd, odd, odd_square)
        odd_cross = fused(odd, entry[step].slope, odd_cross)
        if entrywise:
            even, odd = magnitude(even), magnitude(odd)
            steepest = larger(
                rough_ratio(magnitude(entry[0].slope), larger(even, before)), steepest
            )
            steepest = larger(
                rough_ratio(magnitude(entry[step].slope), larger(even, odd)), steepest
            )
            before = odd
        entry += 2 * step
    if count & 1:
        even = entry.value
        square, cross = fused(even, even, square), fused(even, entry.slope, cross)
        before = larger(magnitude(even), before)
        steepest = larger(rough_ratio(magnitude(entry.slope), before), steepest)
    sums[0] = Sums(square + odd_square, cross + odd_cross, steepest)


cdef void run_segment(
    const Band* band, const Trial* trial, Front* front, Entry* entry, Py_ssize_t row,
    Py_ssize_t step, Py_ssize_t count,
) noexcept nogil:
    """Rows within one stretch. Each form is compiled on its own."""
    if max(row, row + step * (count - 1)) >= band.block.first_low:
        if trial.careful:
            run_rows(band, trial, front, entry, row, step, count, True, True)
        else:
            run_rows(band, trial, front, entry, row, step, count, False, True)
    elif trial.careful:
        run_rows(band, trial, front, entry, row, step, count, True, False)
    else:
        run_rows(band, trial, front, entry, row, step, count, False, False)


cdef inline Front first_front() noexcept nogil:
    cdef vec zero = splat(0)
    return Front(Carried(splat(1), zero, zero), Carried(zero, zero, zero))


cdef inline Carried rescaled(Carried x, vec factor) noexcept nogil:
    cdef DoubleDouble whole = two_sum(x.value, x.error)
    return Carried(whole.high * factor, whole.low * factor, x.slope * factor)


cdef inline vec rescale_front(Front* front, const Stretch* stretch) noexcept nogil:
    """Bring it to the level of the stretch, and return the binary exponent of the factor."""
    cdef vec factor = rescaling(stretch, front.now.value + front.now.error, front.before.value)
    front.now, front.before = rescaled(front.now, factor), rescaled(front.before, factor)
    return exponent_of(factor)


cdef inline void take_carried(mask which, Carried* target, Carried x) noexcept nogil:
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


cdef inline void run_sweep(const Band* band, Trial* trial, bint down) noexcept nogil:
    cdef Sweep* sweep = &trial.down if down else &trial.up
    cdef Seam* seam = &sweep.seam
    cdef vec zero = splat(0), scale = zero, square = zero, lost = zero, cross = zero
    cdef vec top = splat(-1e15)  # the sums keep the largest scale so far: valleys can be deep
    cdef vec factor, total, weight, before, divisor
    cdef vec lengths = trial.seam + 1 if down else (band.n - 1.0) - trial.seam
    cdef Front front = first_front()
    cdef Sums sums = Sums(zero, zero, zero)
    cdef const Stretch* stretch = band.block.stretch
    cdef Py_ssize_t done = (
        stretch[trial.top].start if down else band.n - stretch[trial.bottom].start
    )
    cdef Py_ssize_t turn, s, end, stop, row, step = 1 if down else -1
    cdef Py_ssize_t length = next_length(lengths, 0)
    cdef Entry* entry
    cdef mask arrived
    seam.last = seam.beyond = front.before
    seam.square = seam.cross = seam.steepest = seam.scale = divisor = zero
    for turn in range(trial.bottom - trial.top):
        s = trial.top + turn if down else trial.bottom - 1 - turn
        stretch = band.block.stretch + s
        scale -= rescale_front(&front, stretch)
        sweep.scales[s] = scale
        if not trial.stored:
            sweep.fronts[s] = front
        factor, top = power_of_two(smaller(2 * (top - scale), zero)), larger(scale, top)
        square, lost, cross = square * factor, lost * factor, cross * factor
        weight = power_of_two(2 * (scale - top))
        end = stretch[1].start if down else band.n - stretch.start
        while done < end:
            stop, row = min(end, length), done if down else band.n - 1 - done
            entry = sweep.entries + (row if trial.stored else row - stretch.start)
            before = front.before.value
            run_segment(band, trial, &front, entry, row, step, stop - done)
            if trial.entrywise:
                add_squares(&sums, entry, step, stop - done, before, True)
            else:
                add_squares(&sums, entry, step, stop - done, before, False)
            total = square + weight * sums.square
            lost += sum_error(square, weight * sums.square, total)
            square, cross, done = total, fused(weight, sums.cross, cross), stop
            if done == length:
                arrived = at_most(splat(done), lengths)
                take_carried(arrived, &seam.last, front.before)
                take_carried(arrived, &seam.beyond, front.now)
                seam.square = choose(arrived, square + lost, seam.square)
                seam.cross = choose(arrived, cross, seam.cross)
                divisor = choose(arrived, weight, divisor)
                seam.steepest = choose(arrived, sums.steepest, seam.steepest)
                seam.scale = choose(arrived, scale, seam.scale)
                length = next_length(lengths, done)
                if length == 0:
                    seam.square, seam.cross = seam.square / divisor, seam.cross / divisor
                    return


cdef void run_trial(const Band* band, Trial* trial) noexcept nogil:
    run_sweep(band, trial, True)
    run_sweep(band, trial, False)


cdef inline const Entry* entries_in(
    const Band* band, const Trial* trial, bint down, Py_ssize_t s
) noexcept nogil:
    """A sweep's entries from the first row of a stretch that it has entered. Unless they are stored
    it is run again, and they last until the next call for that sweep."""
    cdef const Sweep* sweep = &trial.down if down else &trial.up
    cdef Py_ssize_t start = band.block.stretch[s].start, stop = band.block.stretch[s + 1].start
    if trial.stored:
        return sweep.entries + start
    cdef Front front = sweep.fronts[s]
    if down:
        stop = min(stop, trial.last_seam + 1)
        run_segment(band, trial, &front, sweep.entries, start, 1, stop - start)
    else:
        run_segment(
            band, trial, &front, sweep.entries + (stop - 1 - start), stop - 1, -1,
            stop - max(start, trial.first_seam + 1),
        )
    return sweep.entries


cdef struct Half:  # a sweep, divided by its value at the twist
    DoubleDouble ratio  # its value in the other row at the seam
    DoubleDouble twist  # the divisor
    vec rate  # the divisor's logarithmic slope
    vec square, cross


cdef inline Half half_of(const Seam* seam, mask twist_is_last) noexcept nogil:
    cdef DoubleDouble last = two_sum(seam.last.value, seam.last.error)
    cdef DoubleDouble beyond = two_sum(seam.beyond.value, seam.beyond.error)
    cdef DoubleDouble twist = dd_choose(twist_is_last, last, beyond)
    cdef Half half
    half.ratio = dd_quotient(dd_choose(twist_is_last, beyond, last), twist)
    cdef vec inverse = 1 / twist.high
    half.twist = twist
    half.rate = choose(twist_is_last, seam.last.slope, seam.beyond.slope) * inverse
    half.square = seam.square / twist.high / twist.high
    half.cross = seam.cross * inverse * inverse
    return half


cdef inline vec factor_of(const Half* half, vec scale) noexcept nogil:
    """scale / twist after the step, rounded once: the halves' mismatch is the vector's residual."""
    cdef vec inverse = 1 / half.twist.high, factor = scale * inverse
    cdef vec rest = minus_product(factor, half.twist.low, leftover(factor, half.twist.high, scale))
    return factor + minus_product(factor, half.rate, rest * inverse)


cdef Joint join(const Band* band, const Trial* trial) noexcept nogil:
    """Twist at the larger of the two rows at the seam, and find Halley's step on its residual."""
    cdef const Seam* above = &trial.down.seam
    cdef const Seam* below = &trial.up.seam
    cdef mask twist_above = at_most(
        magnitude((above.beyond.value + above.beyond.error) * below.last.value),
        magnitude(above.last.value * (below.beyond.value + below.beyond.error)),
    )
    cdef Half upper = half_of(above, twist_above), lower = half_of(below, ~twist_above)
    cdef vec coupling = splat(0), moved, norm
    cdef Joint joint
    cdef int k
    for k in range(LANES):
        set_lane(&coupling, k, band.at.e[<Py_ssize_t>lane(trial.seam, k)])
    joint.residual = choose(twist_above, coupling, -coupling) * (
        (lower.ratio.high - upper.ratio.high) + (lower.ratio.low - upper.ratio.low)
    )
    joint.square = upper.square + lower.square
    joint.step = joint.residual / joint.square
    joint.bend = (joint.step / trial.unit) / joint.square * (
        minus_product(upper.rate, upper.square, upper.cross)
        + minus_product(lower.rate, lower.square, lower.cross)
    )
    joint.step /= 1 + joint.bend
    moved = joint.moved = joint.step / trial.unit
    upper.rate, lower.rate = upper.rate * moved, lower.rate * moved
    joint.drift = larger(magnitude(upper.rate), magnitude(lower.rate))
    joint.local = larger(above.steepest, below.steepest) * larger(
        magnitude(moved), splat(0 if trial.careful else EPS / 8)  # the fast form's grid is a step
    )
    # To first order in the step, which is all that an accepted one has.
    norm = joint.square + 2 * (
        minus_product(upper.rate, upper.square, upper.cross * moved)
        + minus_product(lower.rate, lower.square, lower.cross * moved)
    )
    norm = square_root(2 * norm if band.block.parity else norm)
    joint.upper, joint.lower = factor_of(&upper, 1 / norm), factor_of(&lower, 1 / norm)
    return joint
