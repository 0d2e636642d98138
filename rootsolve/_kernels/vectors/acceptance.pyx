# The acceptance test: whether a trial has given a pair its last digits, and if not, what to try.
#
# By the sin(theta) theorem of Davis and Kahan, the trial's vector z makes an angle of at most
# |residual| / (gap |z|) with the eigenvector. The step along the slopes removes that to first
# order. It leaves the angle times itself, and times the relative error of the slopes, which is
# eps * size / gap. base/thresholds.pyx has the bounds.
#
# Beside a neighbour of a far larger size, the slopes can be noise. A pair that has got nowhere with
# them goes on without, until the angle itself is rounding. So does one whose gap is too small for
# double-double. It ends where its residual is noise, and is orthogonalized afterwards.

cdef enum Verdict:
    AGAIN
    PASSED
    FAILED

cdef struct Measures:  # of one lane of a trial
    double step, square  # as in Joint
    double value, low  # after the step: the sum of the candidate's high part and `low`, rounded
    double angle  # NaN if the trial broke down
    double measured  # the size of its vector, or NaN
    double size  # the size that counts
    double slope_error  # relative, where the vector is large
    double value_error
    double pole_distance  # to the nearest pole of a sweep, or the gap if that is less
    double entry_step  # the largest relative change that the step makes to a wanted entry
    bint had_slopes
    bint false_slopes  # they show a pole nearer than the gap allows


cdef inline bint is_doubtful(const Workspace* work, const Candidate* candidate) noexcept nogil:
    """Its size may have been overstated, or its sweeps may have found a larger neighbour."""
    cdef const Pair* pair = candidate.pair
    cdef double least = BLURRED * pair.size
    if not work.block.dominant:
        least = max(least, BLURRED * largest_size(work.block, pair.value, pair.gap))
    if fabs(candidate.high) < SMALL * pair.size:
        least = max(least, DOUBTFUL * pair.size)
    if (work.outputs.writing or work.outputs.first_entries) and pair.gap < least:
        return True
    return fabs(candidate.high) < DOUBTFUL * pair.gap


cdef inline double least_size_in(const Block* block, double value) noexcept nogil:
    """Low parts on the diagonal add rounding errors that go by the value."""
    return 0.25 * fabs(value) if block.first_low < block.n else 0


cdef inline Measures measure_lane(
    const Workspace* work, const Candidate* candidate, const Joint* joint, Py_ssize_t k,
    double measured,
) noexcept nogil:
    cdef const Pair* pair = candidate.pair
    cdef Measures m
    m.step, m.square, m.measured = lane(joint.step, k), lane(joint.square, k), measured
    m.had_slopes, m.low = not candidate.slopeless, candidate.low + m.step
    m.value = candidate.high + m.low
    m.angle = fabs(lane(joint.residual, k)) / pair.gap / sqrt(m.square)
    if m.angle < lane(joint.drift, k):
        m.angle = lane(joint.drift, k)
    m.size = pair.size
    if measured == measured:
        m.size = max(measured, least_size_in(work.block, m.value))
    m.slope_error = EPS * m.size / pair.gap
    m.value_error = fabs(m.step) * (
        2 * m.angle * m.angle + STEP_ERROR + fabs(lane(joint.bend, k)) * m.slope_error
    )
    # A true bend is about the angle. A larger one is noise, and has spoiled the step by as much.
    m.slope_error = max(m.slope_error, min(fabs(lane(joint.bend, k)), 1.0))
    if candidate.slopeless:
        m.value_error += fabs(m.step) * m.angle
    m.entry_step, m.pole_distance = lane(joint.drift, k), pair.gap
    if fabs(m.step) < m.entry_step * pair.gap:
        m.pole_distance = fabs(m.step) / m.entry_step
    # By interlacing, two poles are gap / (|z|**2 + 1) away or more, and all others a whole gap.
    m.false_slopes = 4 * (m.square + work.block.n) * m.pole_distance < pair.gap
    if work.outputs.writing:  # the factors may make an entry's smaller neighbour smaller still
        m.entry_step = lane(joint.local, k) * work.block.factor_ratio
    else:  # the poles' terms may cancel in the first entry's slope, but their errors do not
        m.entry_step = max(lane(joint.at_twist, k), fabs(m.step) / pair.gap)
    return m


cdef inline bint drop_slopes(Candidate* candidate) noexcept nogil:
    """Its vector is not accepted."""
    candidate.slopeless = candidate.renormalised = True
    candidate.polished = 0
    return False


cdef inline void restart_at_zero(Candidate* candidate) noexcept nogil:
    candidate.high = candidate.low = 0
    candidate.restarted = candidate.renormalised = True


cdef inline Verdict restart_without_slopes(Candidate* candidate, const Measures* m) noexcept nogil:
    """The last resort, since slopes that are noise spoil both the step and the measured size."""
    if not m.had_slopes:
        return FAILED
    candidate.high, candidate.low = candidate.pair.value, candidate.pair.low
    drop_slopes(candidate)
    return AGAIN


cdef inline bint is_cut_short(
    const Workspace* work, const Assembly* assembly, Py_ssize_t k, double cut
) noexcept nogil:
    """Each sweep starts from 1, so its factor is the entry at which it was cut off."""
    cdef const Trial* trial = &work.trial
    return (trial.top > 0 and not lane(assembly.upper.bits, k) < cut) or (
        trial.bottom < work.block.stretches and not lane(assembly.lower.bits, k) < cut
    )


cdef inline Verdict judge_rows(
    const Workspace* work, Candidate* candidate, const Measures* m, bint cut_short
) noexcept nogil:
    """Whether the twist and the support were those of the pair's own vector."""
    cdef const Pair* pair = candidate.pair
    cdef double travel = (candidate.high - pair.value) + (m.low - pair.low)
    cdef bint sound = fabs(travel) <= MOST_TRAVEL * pair.gap and m.square < LONGEST
    cdef bint at_peak = sound and m.square <= POOR_TWIST * work.block.n
    if candidate.twist_state == GUESSED and (cut_short or not (at_peak and m.angle <= POOR_ANGLE)):
        candidate.twist_state = UNKNOWN
        return AGAIN
    if candidate.twist_state == LOCATED and not (at_peak and m.angle <= WRONG_ANGLE):
        candidate.twist_state = MISLED
        return AGAIN
    if cut_short:
        candidate.support.top, candidate.support.bottom = 0, work.block.stretches
        return AGAIN
    return PASSED if sound else restart_without_slopes(candidate, m)


cdef inline Verdict judge_size(Candidate* candidate, const Measures* m) noexcept nogil:
    """A vector that is far too large for its gap may be that of a neighbour."""
    cdef const Pair* pair = candidate.pair
    if not (m.angle < WRONG_ANGLE and pair.gap < UNRESOLVED * m.size):
        return PASSED
    if candidate.twist_state != CERTAIN:
        candidate.high, candidate.low, candidate.twist_state = pair.value, pair.low, MISLED
        return AGAIN
    return restart_without_slopes(candidate, m)


cdef inline bint accepts_without_slopes(Candidate* candidate, const Measures* m) noexcept nogil:
    """The second trial in a row whose angle is rounding. In a cluster, one whose residual is."""
    cdef double gap = candidate.pair.gap, residual = m.angle * gap
    cdef bint accepted = candidate.polished and m.angle <= ROUNDED_ANGLE
    candidate.polished, candidate.reach = m.angle <= ROUNDED_ANGLE, 0
    if gap < BLURRED * m.size and residual <= LOST * max(m.size, fabs(m.value)):
        candidate.reach = max(RESOLVED * m.size, 2 * residual / EPS)
        return True
    return accepted


cdef inline bint accepts_vector(
    const Block* block, Candidate* candidate, const Measures* m
) noexcept nogil:
    """Unless what the step leaves is small beside each entry, two more trials bring it down to
    the noise of double-double. A vector in a cluster only has to be orthogonal to the others."""
    cdef double gap = candidate.pair.gap, left = m.angle * max(m.angle, m.slope_error)
    cdef double worst_size = m.size if block.dominant else largest_size(block, m.value, gap)
    cdef double worst_slope_error = min(EPS * worst_size / m.pole_distance, 1.0)
    cdef bint clustered = gap < ISOLATED / 4 * fabs(m.value) or gap < ISOLATED / 4 * m.measured
    cdef double least_gap = RESOLVED / 4 if candidate.pair.status == CONVERGED else RESOLVED
    if candidate.slopeless:
        return accepts_without_slopes(candidate, m)
    if gap < least_gap * m.size:
        return drop_slopes(candidate) if m.angle < SETTLED_ANGLE else False
    if clustered and worst_slope_error < 1 and left <= ROUNDED_ANGLE and (
        m.entry_step <= SETTLED_ANGLE
    ):
        return True
    if not (m.angle <= ROUNDED_ANGLE or left <= ACCEPTED):
        return False
    if m.entry_step * max(m.angle, m.slope_error, worst_slope_error) <= ACCEPTED_ENTRY:
        return True
    if clustered or m.false_slopes:
        return drop_slopes(candidate)
    cdef bint step_is_noise = fabs(m.step) <= min(LOST * m.size, ROUNDED_ANGLE / 4 * gap)
    if candidate.polished and step_is_noise and m.entry_step > MOST_MAGNIFIED:
        return drop_slopes(candidate)
    if candidate.polished == 2:
        return True
    candidate.polished, candidate.renormalised = candidate.polished + 1, True
    return False


cdef inline Verdict judge_value(
    Candidate* candidate, const Measures* m, bint accepted
) noexcept nogil:
    """Move the candidate on to its next shift, which is its value if it passes."""
    cdef double tolerance = LAST_DIGIT, noise = NAN
    if candidate.pair.accuracy != ALL_DIGITS:
        tolerance = NEARLY_LAST_DIGIT
    if accepted and m.angle < SETTLED_ANGLE and m.measured == m.measured:
        noise = max(VALUE_NOISE * m.measured, LEAST_NOISE)
    if candidate.high == 0 and fabs(m.step) <= noise:
        return PASSED
    if not candidate.restarted and fabs(m.value) <= 4 * m.value_error and (
        fabs(m.value) < VANISHED * fabs(m.step)
    ):
        restart_at_zero(candidate)  # nothing is left of the value
        return AGAIN
    candidate.low, candidate.high = scalar_sum_error(candidate.high, m.low, m.value), m.value
    if accepted and (m.value_error <= tolerance * fabs(m.value) or m.value_error <= noise):
        return PASSED
    return AGAIN


cdef Verdict judge(
    const Workspace* work, Candidate* candidate, const Joint* joint, const Assembly* assembly,
    Py_ssize_t k, double measured,
) noexcept nogil:
    """The acceptance test of lane k, whose size has been `measured` unless that is NaN."""
    cdef Measures m = measure_lane(work, candidate, joint, k, measured)
    cdef double cut = cut_for(work, m.value, candidate.pair.gap)
    cdef Verdict verdict = judge_rows(work, candidate, &m, is_cut_short(work, assembly, k, cut))
    cdef bint accepted = True
    if verdict == PASSED and (work.outputs.writing or work.outputs.first_entries):
        accepted = accepts_vector(work.block, candidate, &m)
        verdict = judge_size(candidate, &m)
    if verdict != PASSED:
        return verdict
    return judge_value(candidate, &m, accepted)
