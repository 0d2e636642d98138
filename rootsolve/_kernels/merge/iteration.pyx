# One step towards a root of the secular function, for one root in each lane:
#
#     f(x) = 1 + sum(weights[j] / (poles[j] - x)).
#
# The step goes to the root of a rational model with two poles, that of Bunch, Nielsen and Sorensen
# (BNS) or Melman's transformed one, and a bracket safeguards it. Each root has two poles of its
# own: the ends of its interval or, for the last root, the last two. The caller sums over all the
# others. x is always an offset from the nearer pole, the origin.

cdef extern from *:
    const double BRACKET_WIDTH "0.625"  # of a bracket, in gaps: safely past the midpoint
    const double PROGRESS "0.1"  # a step that shrinks |f| by less than this has stalled
    const double LAST_ERROR "(DBL_EPSILON / 16)"  # what the last step may leave, relative to x
    # A step's own rounding is about eps times its length, so no model counts as more exact than
    # this, and the last step is at most 1 / 256 of x.
    const double LEAST_SHARE "1e-12"
    const double STEEPEST "1e300"  # beyond it, the reciprocal of a slope may be flushed to zero

cdef enum Method:
    BNS
    TRANSFORMED

cdef enum:
    # From this iteration on, every step halves the bracket's logarithm. That closes any bracket of
    # doubles within 64 more.
    BISECT_FROM = 40
    MAX_ITERATIONS = 128

cdef struct SecularSums:
    # Over the poles left and right of the root's own two, and their derivatives.
    vec left, right, left_slope, right_slope

cdef struct Iterate:
    vec left_pole, right_pole  # less the origin, so one of them is zero
    vec left_weight, right_weight
    vec offset, low, high  # low < offset < high, all of one sign
    vec previous  # |f| at the iteration before
    vec evaluations
    mask active

cdef struct SecularValue:
    vec p, q  # left_pole - x and right_pole - x
    vec over_p, over_q
    vec psi, psi_slope  # the left sum with the left pole's term
    vec f, slope, over_slope, newton  # newton = f / slope
    vec size  # 1 + sum |terms|


cdef inline SecularValue secular_value(
    const Iterate* iterate, const SecularSums* sums
) noexcept nogil:
    cdef SecularValue at
    at.p, at.q = iterate.left_pole - iterate.offset, iterate.right_pole - iterate.offset
    cdef vec over_p = reciprocal(at.p), over_q = reciprocal(at.q)
    cdef vec left = iterate.left_weight * over_p, right = iterate.right_weight * over_q
    at.psi, at.psi_slope = sums.left + left, sums.left_slope + left * over_p
    at.f = ((1 + (sums.left + sums.right)) + left) + right
    at.slope = at.psi_slope + (sums.right_slope + right * over_q)
    at.over_p, at.over_q = over_p, over_q
    at.over_slope, at.newton = reciprocal(at.slope), at.f / at.slope
    at.size = 1 - at.psi + sums.right + magnitude(right)
    return at


cdef inline vec model_step(const SecularValue* at, vec p, vec over_p, vec constant) noexcept nogil:
    """The root s of constant + a / (p - s) + b / (q - s), with a and b fitted to f and f'.

    This is c s^2 - A s + B = 0 divided by p q f', which leaves no square of a length to underflow.
    """
    cdef vec linear = 1 - at.newton * over_p - at.newton * at.over_q
    cdef vec bend = constant * at.over_q * at.over_slope
    cdef vec root = square_root(magnitude(linear * linear - 4 * bend * (at.newton * over_p)))
    cdef mask rising = less(splat(0), linear)
    return (
        choose(rising, -2 * at.newton, (root - linear) * p)
        / choose(rising, linear + root, 2 * bend)
    )


cdef inline vec bns_step(const SecularValue* at, const SecularSums* sums) noexcept nogil:
    """One free pole for all left of the root, the right pole for the rest. Lands left of it."""
    cdef vec pole = at.psi / at.psi_slope
    return model_step(at, pole, reciprocal(pole), 1 + sums.right - at.q * sums.right_slope)


cdef inline vec transformed_step(
    const SecularValue* at, const SecularSums* sums, vec pole
) noexcept nogil:
    """The tangent in z = 1 / (x - pole) for the other poles' terms, where pole is at.p or at.q.

    From the left pole it lands right of the root, and from the right pole left of it.
    """
    cdef vec constant = 1 + (sums.left + sums.right) - pole * (sums.left_slope + sums.right_slope)
    return model_step(at, at.p, at.over_p, constant)


cdef inline mask begin_inside(Iterate* iterate, const SecularSums* sums, vec gap) noexcept nogil:
    """From the sums at the midpoint, choose origin, bracket and guess. Returns left origins.

    The guess is the transformed step from the far pole, solved for the offset itself: a step
    would cancel when the root is very close to its origin.
    """
    cdef vec half = 0.5 * gap, over_half = reciprocal(half), zero = splat(0)
    cdef vec left = iterate.left_weight * over_half, right = iterate.right_weight * over_half
    cdef vec rest = 1 + (sums.left + sums.right)
    cdef mask leftward = at_most(zero, rest + (right - left))
    cdef vec tilt = half * (sums.left_slope + sums.right_slope)
    # In u = |offset| / gap the model is constant - own / u + other / (1 - u).
    cdef vec constant = choose(leftward, rest, -rest) - tilt
    cdef vec own = 0.5 * choose(leftward, left, right)
    cdef vec other = 0.5 * (choose(leftward, right, left) + tilt)
    cdef vec unit = reciprocal(magnitude(constant) + own + other)
    constant, own, other = constant * unit, own * unit, other * unit
    cdef vec linear = constant + own + other, skew = constant - own + other
    cdef vec root = square_root(skew * skew + 4 * own * other)
    cdef mask rising = less(zero, linear)
    cdef vec guess = gap * (
        choose(rising, 2 * own, linear - root) / choose(rising, linear + root, 2 * constant)
    )
    # The origin's term balances at most what the other side gives at the midpoint. The bracket is
    # a little wider than that argument makes it, so that rounding cannot put the root outside.
    cdef vec nearest = 0.5 * (
        choose(leftward, iterate.left_weight, iterate.right_weight)
        / choose(leftward, 1 + sums.right + right, left - sums.left)
    )
    cdef vec farthest = BRACKET_WIDTH * gap
    guess = smaller(larger(guess, 2 * nearest), half)
    iterate.left_pole = choose(leftward, zero, -gap)
    iterate.right_pole = choose(leftward, gap, zero)
    iterate.offset = choose(leftward, guess, -guess)
    iterate.low = choose(leftward, nearest, -farthest)
    iterate.high = choose(leftward, farthest, -nearest)
    iterate.previous, iterate.evaluations = splat(INFINITY), splat(1)
    iterate.active = less(zero, gap)
    return leftward


cdef inline vec geometric_mean(vec low, vec high) noexcept nogil:
    cdef vec mean = square_root(magnitude(low)) * square_root(magnitude(high))
    return choose(less(low, splat(0)), -mean, mean)


cdef vec safeguard(
    const Iterate* iterate, const SecularValue* at, const SecularSums* sums, int iteration
) noexcept nogil:
    """The geometric mean of the bracket, narrowed by the steps whose side of the root is known."""
    cdef vec low = iterate.low, high = iterate.high, x = iterate.offset, bound
    cdef mask sound
    if iteration >= BISECT_FROM:
        return geometric_mean(low, high)
    low = larger(x + bns_step(at, sums), low)
    # Beyond the last pole, the step from that pole bounds the root from the other side.
    low = choose(less(splat(0), at.q), larger(x + transformed_step(at, sums, at.q), low), low)
    # There too, this model may have no root, and its step then falls out of the interval.
    bound = x + transformed_step(at, sums, at.p)
    high = choose(less(iterate.low, bound), smaller(bound, high), high)
    # Rounding can swap bounds that have met; their mean is still the best guess.
    x = geometric_mean(low, high)
    sound = less(iterate.low, x) & less(x, iterate.high)
    if not any_lane(iterate.active & ~sound):
        return x
    return choose(sound, x, geometric_mean(iterate.low, iterate.high))


cdef inline mask from_right(const Iterate* iterate) noexcept nogil:
    """The lanes whose origin is the right pole."""
    return less(iterate.left_pole, splat(0))


cdef inline vec propose(
    const Iterate* iterate, const SecularValue* at, const SecularSums* sums, Method method
) noexcept nogil:
    if method == BNS:
        return bns_step(at, sums)
    return transformed_step(at, sums, choose(from_right(iterate), at.p, at.q))


cdef inline void take_step(
    Iterate* iterate, const SecularValue* at, const SecularSums* sums, vec step, Method method,
    int iteration,
) noexcept nogil:
    """Take the proposed step or a safer one, and retire the lanes that have converged."""
    cdef vec x = iterate.offset, error = magnitude(at.f), zero = splat(0), share = splat(1)
    if method == TRANSFORMED:  # exact in the root's own two terms: only the others leave an error
        share = larger((sums.left_slope + sums.right_slope) * at.over_slope, splat(LEAST_SHARE))
    cdef mask below = less(at.f, zero)
    iterate.low, iterate.high = choose(below, x, iterate.low), choose(below, iterate.high, x)
    cdef vec following = x + step
    cdef vec relative = at.newton * choose(from_right(iterate), at.over_q, at.over_p)
    cdef mask inside = less(iterate.low, following) & less(following, iterate.high)

    # Stop where f is rounding noise, or where the step leaves no error to speak of.
    cdef mask done = less(at.slope, splat(STEEPEST)) & (
        at_most(error, EPS * (2 * at.size + magnitude(x) * at.slope))
        | (inside & at_most(relative * relative * share, splat(LAST_ERROR)))
    )
    done |= at_most(iterate.high - iterate.low, 4 * EPS * magnitude(x))
    following = choose(inside, following, x)

    # Beside a pole of tiny weight both methods iteration linear, which shows as |f| falling slowly.
    cdef mask stalled = iterate.active & ~done
    if iteration < BISECT_FROM:
        stalled &= ~(inside & less(error, PROGRESS * iterate.previous))
    if any_lane(stalled):
        following = choose(stalled, safeguard(iterate, at, sums, iteration), following)
    iterate.offset = choose(iterate.active, following, x)
    iterate.evaluations += choose(iterate.active, splat(1), zero)
    iterate.previous = error
    iterate.active &= ~done


cdef inline vec vector_error(const Iterate* iterate, const SecularValue* at) noexcept nogil:
    """The square of the angle, in eps, by which rounding f rotates the vector of a root near that
    point. It moves the root by size / slope, which changes all entries against the origin's."""
    cdef vec over_x = choose(from_right(iterate), at.over_q, at.over_p)
    cdef vec weight = choose(from_right(iterate), iterate.right_weight, iterate.left_weight)
    cdef vec rate = over_x * at.over_slope, condition = at.size * rate
    return condition * condition * (magnitude(1 - weight * over_x * rate) + 4 * EPS)


def bare_step(double p, double q, double left_weight, double right_weight, sums, str step):
    """Return the step, with no safeguard, from a point whose own two poles lie at offsets p, q."""
    cdef Iterate iterate
    cdef SecularSums others = SecularSums(
        splat(sums[0]), splat(sums[1]), splat(sums[2]), splat(sums[3])
    )
    iterate.left_pole, iterate.right_pole, iterate.offset = splat(p), splat(q), splat(0)
    iterate.left_weight, iterate.right_weight = splat(left_weight), splat(right_weight)
    cdef SecularValue at = secular_value(&iterate, &others)
    if step == "bns":
        return lane(bns_step(&at, &others), 0)
    return lane(transformed_step(&at, &others, at.q if step == "mirror" else at.p), 0)
