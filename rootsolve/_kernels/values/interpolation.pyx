# Where a bracket's eigenvalues are likely to be, by rational interpolation of the logarithmic
# derivative of det(T - x), which is the sum of 1 / (x - eigenvalue).
#
# Near m eigenvalues that agree, the model m / (x - eigenvalue) + constant is fitted to two earlier
# counts. The next count is taken at its pole, or for a cluster on both sides of it.

cdef enum:
    # A logarithmic derivative, times a width, that shows an estimate to have just missed.
    STRONG = 16
    MOST_SINGLES = (MOST_BRACKETS + LANES - 1) // LANES * LANES

cdef enum:  # what Singles holds of a bracket
    LOW, LOW_SLOPE, HIGH, HIGH_SLOPE, REPLACED, REPLACED_SLOPE, LEFT, RIGHT, GUESS, TANGENT
    NEAR, STEP, COLUMNS

cdef struct Singles:  # brackets of one eigenvalue, laid out for lanes
    Py_ssize_t count
    Bracket* bracket[MOST_SINGLES]
    double table[COLUMNS][MOST_SINGLES]


cdef inline void add_single(Singles* singles, Bracket* bracket) noexcept nogil:
    cdef Py_ssize_t j = singles.count
    singles.bracket[j], singles.count = bracket, j + 1
    singles.table[LOW][j], singles.table[LOW_SLOPE][j] = bracket.low.shift, bracket.low.log_slope
    singles.table[HIGH][j] = bracket.high.shift
    singles.table[HIGH_SLOPE][j] = bracket.high.log_slope
    singles.table[REPLACED][j] = bracket.replaced.shift
    singles.table[REPLACED_SLOPE][j] = bracket.replaced.log_slope
    singles.table[LEFT][j], singles.table[RIGHT][j] = bracket.left, bracket.right


cdef inline mask between(vec low, vec x, vec high) noexcept nogil:
    return less(low, x) & less(x, high)


cdef inline vec tolerance_at(const Search* search, vec x) noexcept nogil:
    return (0.25 * search.accuracy) * larger(splat(search.least), magnitude(x))


cdef inline vec landing(
    const Search* search, const vec* x, vec near, vec step, mask rising
) noexcept nogil:
    """The next shift after a step from the near end, or NaN outside the bracket."""
    cdef vec zero = splat(0), shift = near - step, least = 4 * tolerance_at(search, shift)
    cdef mask vanishing = less(magnitude(shift), VANISHED * magnitude(step))
    shift = choose(vanishing & between(x[LOW], zero, x[HIGH]), zero, shift)
    shift = choose(  # step across, to close the bracket
        less(magnitude(step), least), near + choose(rising, least, -least), shift
    )
    return choose(between(x[LOW], shift, x[HIGH]), shift, splat(NAN))


cdef inline mask is_clear_of_noise(const Search* search, const vec* x, vec end) noexcept nogil:
    """Within rounding of another eigenvalue, a steep slope or a zero at this end may be that one's.
    In a bracket that is no wider than the rounding, it makes no difference."""
    cdef const Block* block = search.block
    cdef vec value = magnitude(end + search.origin)
    cdef vec noise = smaller(value + block.diameter, block.spread * (value + block.least))
    noise *= ESTIMATE_ERROR * EPS if search.double_double else ESTIMATE_ERROR
    return less(noise, smaller(end - x[LEFT], x[RIGHT] - end)) | less(x[HIGH] - x[LOW], noise)


cdef inline void examine(const Search* search, vec* x) noexcept nogil:
    """From the other columns, the two guesses and the final step from the near end, or NaN where
    there is none."""
    cdef vec zero = splat(0), none = splat(NAN), n = splat(search.block.n)
    cdef vec reach = 2 * (x[HIGH] - x[LOW])
    cdef mask above = between(zero, x[REPLACED] - x[HIGH], reach)
    cdef mask below = between(zero, x[LOW] - x[REPLACED], reach)
    cdef mask rising = less(x[HIGH_SLOPE], -x[LOW_SLOPE]) | ~at_most(x[HIGH_SLOPE], x[HIGH_SLOPE])
    rising = below | (~above & rising)
    cdef vec near = choose(rising, x[LOW], x[HIGH])
    cdef vec log_slope = choose(rising, x[LOW_SLOPE], x[HIGH_SLOPE])
    cdef vec far = choose(above | below, x[REPLACED], choose(rising, x[HIGH], x[LOW]))
    cdef vec far_slope = choose(
        above | below, x[REPLACED_SLOPE], choose(rising, x[HIGH_SLOPE], x[LOW_SLOPE])
    )
    cdef vec apart = far - near, newton = 1 / log_slope
    reach = 1 / (log_slope - far_slope)
    cdef vec step = 2 * reach / (1 + square_root(1 + 4 * reach / apart))

    # The other eigenvalues add at most n / room, which bounds the error of a step. Where the
    # value is final, the step must also be too short for the rounding of the slope to matter.
    cdef vec room = smaller(near - x[LEFT], x[RIGHT] - near), tolerance = tolerance_at(
        search, near - step
    )
    cdef vec far_room = smaller(far - x[LEFT], x[RIGHT] - far)
    cdef vec rounding = (16 * MOST_CANCELLED if search.double_double else 16) * EPS + EPS * n
    cdef vec error = n * magnitude(step / room * (apart / far_room))
    error = magnitude(step) * larger(rounding, error)
    cdef mask trusted = is_clear_of_noise(search, x, near)
    cdef mask clear = trusted & less(16 * n, magnitude(log_slope) * room)
    # Halfway between the counts, the model's two solutions meet and the bound fails.
    cdef mask sure = at_most(4 * magnitude(step), magnitude(apart))
    sure &= less(magnitude(apart), far_room)
    x[STEP] = choose(clear & sure & at_most(error, tolerance), step, none)
    error = magnitude(newton) * larger(rounding, n * (magnitude(newton) / room))
    sure = at_most(error, tolerance_at(search, near - newton)) & less(error, splat(INFINITY))
    x[STEP] = choose(clear & sure, newton, x[STEP])
    sure = less(splat(LARGEST), x[HIGH_SLOPE]) & is_clear_of_noise(search, x, x[HIGH])
    x[NEAR], x[STEP] = choose(sure, x[HIGH], near), choose(sure, zero, x[STEP])

    sure = trusted & at_most(magnitude(step), 0.5 * magnitude(apart))
    x[GUESS] = choose(sure, landing(search, x, near, step, rising), none)
    # Which all others cannot match.
    cdef vec strong = splat(STRONG) if search.has_estimates else 2 * n
    sure = trusted & less(strong, choose(rising, -log_slope, log_slope) * (x[HIGH] - x[LOW]))
    x[TANGENT] = choose(sure, landing(search, x, near, newton, rising), none)
    # A far count beside another eigenvalue spoils the model.
    x[GUESS] = choose(sure & less(strong, magnitude(far_slope * apart)), none, x[GUESS])


cdef void guess_or_settle(Singles* singles) noexcept nogil:
    cdef vec[COLUMNS] x
    cdef Py_ssize_t v, j, count = singles.count
    cdef Bracket* bracket
    cdef double guess
    cdef int column
    while singles.count % LANES:
        add_single(singles, singles.bracket[0])
    for v in range(vectors_for(count)):
        for column in range(GUESS):
            x[column] = load(singles.table[column] + v * LANES)
        examine(singles.bracket[0].search, x)
        for column in range(GUESS, COLUMNS):
            store(singles.table[column] + v * LANES, x[column])
    for j in range(count):  # Newton's step may gain little, so it is never taken twice running
        bracket, guess = singles.bracket[j], singles.table[GUESS][j]
        bracket.tangent = guess != guess and not bracket.tangent
        bracket.guess = singles.table[TANGENT][j] if bracket.tangent else guess
        if singles.table[STEP][j] == singles.table[STEP][j]:
            settle_after_step(bracket, singles.table[NEAR][j], singles.table[STEP][j])
    singles.count = 0


cdef inline bint guess_twins(Bracket* bracket) noexcept nogil:
    """Where all others are too far to matter, the two slopes give the places of two eigenvalues."""
    cdef double low = bracket.low.shift, high = bracket.high.shift, width = high - low
    cdef double room = min(low - bracket.left, bracket.right - high)
    cdef double lower = 2 / (bracket.low.log_slope * width), upper = 2 / (
        bracket.high.log_slope * width
    )
    cdef double middle = (1 - upper) / (2 - upper + lower), square = middle * (middle + lower)
    if not (square * room > 8 * width and square < middle * middle and middle < 1):
        return False
    middle, square = low + middle * width, sqrt(square) * width
    if not (low < middle - square and middle + square < high):
        return False
    if square < 4 * EPS * scale_at(bracket.search, middle):
        return False
    bracket.guess, bracket.spread = middle, square
    return True


cdef inline void guess_cluster(Bracket* bracket) noexcept nogil:
    """Eigenvalues that stay together act like a multiple one. Such a guess is only a place for
    counts, so nothing rests on its estimated error."""
    cdef const Count* near = &bracket.high
    cdef const Count* far = &bracket.low
    if held_by(bracket) == 2 and guess_twins(bracket) or not bracket.together:
        return
    if -bracket.low.log_slope > bracket.high.log_slope:
        near, far = far, near
    cdef double apart = far.shift - near.shift, width = fabs(apart)
    cdef double reach = held_by(bracket) / (near.log_slope - far.log_slope)
    cdef double step = 2 * reach / (1 + sqrt(max(1 + 4 * reach / apart, 0.0)))
    cdef double guess = near.shift - step
    cdef double share = step / min(guess - bracket.left, bracket.right - guess)
    cdef double doubt = 0.5 * EPS * scale_at(bracket.search, guess)
    doubt = max(min(share * share, 0.0625) * width, doubt)
    if bracket.low.shift < guess < bracket.high.shift and 8 * doubt < width:
        bracket.guess, bracket.doubt, bracket.spread = guess, doubt, 0
