# Joining the two sweeps of a trial, and Halley's step towards the eigenvalue.
#
# Scaled to 1 in the twist's row r, they form a vector z with (T - x) z = gamma e_r. Rayleigh's
# correction is gamma / |z|**2, and the slopes of z add the second derivative of gamma to it.

cdef struct Joint:
    vec residual, square  # of the twist's row, and |z|**2, where z is 1 at the twist
    vec step  # from the shift to the eigenvalue
    vec moved  # the step that the vector takes, in the trial's unit
    vec bend  # the relative change that the second derivative made to it
    vec drift  # the larger relative change that the step makes to a sweep at the twist
    # The same with the fast form's rounding, which acts like a step; and the largest such change
    # to two neighbouring entries.
    vec at_twist, local
    vec upper, lower  # the factors that make a unit vector of the two sweeps, after the step

cdef struct Half:  # a sweep, divided by its value at the twist
    DoubleDouble ratio  # its value in the other row at which the sweeps meet
    DoubleDouble divisor  # its value at the twist
    vec rate  # the divisor's logarithmic slope
    vec square, cross


cdef inline Half half_of(const SweepEnd* end, mask twist_is_last) noexcept nogil:
    cdef DoubleDouble last = two_sum(end.last.value, end.last.error)
    cdef DoubleDouble beyond = two_sum(end.beyond.value, end.beyond.error)
    cdef DoubleDouble twist = dd_choose(twist_is_last, last, beyond)
    cdef Half half
    half.ratio = dd_quotient(dd_choose(twist_is_last, beyond, last), twist)
    cdef vec inverse = 1 / twist.high
    half.divisor = twist
    half.rate = choose(twist_is_last, end.last.slope, end.beyond.slope) * inverse
    half.square = end.square / twist.high / twist.high
    half.cross = end.cross * inverse * inverse
    return half


cdef inline vec normalising_factor(const Half* half, vec scale) noexcept nogil:
    """scale / twist after the step, rounded once: the halves' mismatch is the vector's residual."""
    cdef vec inverse = 1 / half.divisor.high, factor = scale * inverse
    cdef vec rest = leftover(factor, half.divisor.high, scale)
    rest = minus_product(factor, half.divisor.low, rest)
    return factor + minus_product(factor, half.rate, rest * inverse)


cdef inline Joint join_ends(
    const SweepEnd* above, const SweepEnd* below, vec coupling, vec unit, bint renormalised,
    bint halved,
) noexcept nogil:
    """The twist is the larger of the two rows at which the sweeps meet, across that coupling."""
    cdef mask twist_above = at_most(
        magnitude((above.beyond.value + above.beyond.error) * below.last.value),
        magnitude(above.last.value * (below.beyond.value + below.beyond.error)),
    )
    cdef Half upper = half_of(above, twist_above), lower = half_of(below, ~twist_above)
    cdef vec moved, norm
    cdef Joint joint
    joint.residual = choose(twist_above, coupling, -coupling) * (
        (lower.ratio.high - upper.ratio.high) + (lower.ratio.low - upper.ratio.low)
    )
    joint.square = upper.square + lower.square
    joint.step = joint.residual / joint.square
    joint.bend = (joint.step / unit) / joint.square * (
        minus_product(upper.rate, upper.square, upper.cross)
        + minus_product(lower.rate, lower.square, lower.cross)
    )
    joint.step /= 1 + joint.bend
    moved = joint.moved = joint.step / unit
    cdef vec noisy_step = larger(magnitude(moved), splat(0 if renormalised else EPS / 8))
    joint.at_twist = larger(magnitude(upper.rate), magnitude(lower.rate)) * noisy_step
    joint.local = larger(above.steepest, below.steepest) * noisy_step
    upper.rate, lower.rate = upper.rate * moved, lower.rate * moved
    joint.drift = larger(magnitude(upper.rate), magnitude(lower.rate))
    # To first order in the step, which is all that an accepted one has.
    norm = joint.square + 2 * (
        minus_product(upper.rate, upper.square, upper.cross * moved)
        + minus_product(lower.rate, lower.square, lower.cross * moved)
    )
    norm = square_root(2 * norm if halved else norm)
    joint.upper, joint.lower = normalising_factor(&upper, 1 / norm), normalising_factor(
        &lower, 1 / norm
    )
    return joint


cdef Joint join(const Block* block, const Trial* trial) noexcept nogil:
    cdef vec coupling = splat(0), unit = choose(less(splat(0), trial.unit), trial.unit, splat(1))
    cdef int k
    for k in range(LANES):
        set_lane(&coupling, k, block.e[<Py_ssize_t>lane(trial.twist, k)])
    return join_ends(
        &trial.down.end, &trial.up.end, coupling, unit, trial.renormalised, block.parity != 0
    )
