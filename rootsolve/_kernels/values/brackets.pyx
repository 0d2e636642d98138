# A search for eigenvalues of one block by bisection, and its brackets: intervals whose ends are
# Sturm counts, so that eigenvalue k lies in (low, high] if low.count <= k < high.count.

cdef enum:
    MOST_BISECTED = 128  # eigenvalues per search
    MOST_BRACKETS = MOST_BISECTED + 2

cdef struct Search:
    const Block* block
    Pair* pairs  # that of `exact_first`; they get their values and the errors of their brackets
    Py_ssize_t first, stop  # the eigenvalues sought
    Py_ssize_t exact_first, exact_stop  # the others are neighbours, needed only for their gaps
    double lowest, highest  # bounds on the exact ones
    double origin  # of the shifts; 0 unless `double_double`
    double accuracy, least  # the search ends at that share of this, or of the shift
    bint has_estimates  # the pairs have them, and near those the search begins
    bint double_double  # counts are in double-double
    bint loose  # brackets will do that are narrow enough for an estimate, or that prove a cluster

cdef struct Bracket:
    Search* search
    Count low, high
    Count replaced  # the end that the latest count took the place of
    double left, right  # no other eigenvalue lies between these, besides those that it holds
    double guess  # NaN if it is to be split
    double doubt  # the likely error of a guess for several eigenvalues
    double spread  # or, unless it is 0, the likely distance of twins from the guess
    Py_ssize_t shifts  # in this round
    bint settled  # its eigenvalues are written
    int splits
    bint stuck  # the latest split left most of the eigenvalues together
    bint together  # it left all of them, and was no guess that missed
    bint tangent  # the guess for one eigenvalue is Newton's


cdef inline Search search_for(
    const Block* block, Pair* pairs, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """The plain search for these eigenvalues of the block, whose records begin at `pairs`."""
    return Search(
        block, pairs, first, stop, first, stop, -INFINITY, INFINITY, 0, EPS, block.least, False,
        False, False,
    )


cdef inline Py_ssize_t held_by(const Bracket* bracket) noexcept nogil:
    return bracket.high.count - bracket.low.count


cdef inline bint has_guess(const Bracket* bracket) noexcept nogil:
    return bracket.guess == bracket.guess


cdef inline Py_ssize_t sought_in(const Bracket* bracket) noexcept nogil:
    cdef const Search* search = bracket.search
    return min(bracket.high.count, search.stop) - max(bracket.low.count, search.first)


cdef inline double scale_at(const Search* search, double x) noexcept nogil:
    return max(fabs(x), search.least)


cdef inline double estimate_reach(const Block* block, double x) noexcept nogil:
    return ESTIMATE_REACH * max(fabs(x), block.least)


cdef inline double estimate_of(const Search* search, Py_ssize_t k) noexcept nogil:
    cdef const Pair* pair = search.pairs + (k - search.exact_first)
    return (pair.value - search.origin) + pair.low


cdef inline void set_value(Search* search, Py_ssize_t k, double value, double error) noexcept nogil:
    cdef Pair* pair = search.pairs + (k - search.exact_first)
    pair.value, pair.error = search.origin + value, error
    pair.low = scalar_sum_error(search.origin, value, pair.value) if search.origin else 0
    if k == search.exact_first:
        search.lowest = value - error
    if k == search.exact_stop - 1:
        search.highest = value + error


cdef inline bint settle_at(Bracket* bracket, double value) noexcept nogil:
    cdef Search* search = bracket.search
    cdef Py_ssize_t k
    bracket.settled = True
    value = min(max(value, bracket.low.shift), bracket.high.shift)
    for k in range(max(bracket.low.count, search.first), min(bracket.high.count, search.stop)):
        set_value(search, k, value, search.accuracy * scale_at(search, value))
    return True


cdef inline void settle_after_step(Bracket* bracket, double shift, double step) noexcept nogil:
    """Counts in double-double often give more digits than they prove, which saves a trial."""
    cdef Search* search = bracket.search
    cdef double value = shift - step
    settle_at(bracket, value)
    if search.double_double and bracket.low.shift < value < bracket.high.shift:
        search.pairs[bracket.low.count - search.exact_first].low += scalar_sum_error(
            shift, -step, value
        )


cdef inline bint settle_loosely(Bracket* bracket) noexcept nogil:
    """Move the estimates into the bracket. Pairs without one go to its middle."""
    cdef Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift, value
    cdef Py_ssize_t k
    bracket.settled = True
    for k in range(max(bracket.low.count, search.first), min(bracket.high.count, search.stop)):
        value = 0.5 * (low + high)
        if search.has_estimates and search.exact_first <= k < search.exact_stop:
            value = min(max(estimate_of(search, k), low), high)
        set_value(search, k, value, max(value - low, high - value))
    return True


cdef inline bint is_narrow_enough(const Bracket* bracket) noexcept nogil:
    cdef const Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift
    cdef bint close = high - low <= 2.5 * estimate_reach(search.block, max(-low, high))
    if held_by(bracket) > 1:
        return close and search.origin == 0
    return (search.origin != 0 or (close and not search.double_double)) and (
        high - low <= LOOSE * min(low - bracket.left, bracket.right - high)
    )


cdef inline bint is_settled(Bracket* bracket) noexcept nogil:
    """Write the bracket's eigenvalues if they are known well enough by its width."""
    cdef Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift
    bracket.guess = NAN
    if bracket.high.count <= search.exact_first and high - low <= 4 * (search.lowest - high):
        return settle_loosely(bracket)
    if bracket.low.count >= search.exact_stop and high - low <= 4 * (low - search.highest):
        return settle_loosely(bracket)
    if high - low <= search.accuracy * scale_at(search, max(-low, high)):
        if bracket.high.log_slope == INFINITY:
            return settle_at(bracket, high)
        return settle_at(bracket, 0 if low < 0 <= high else 0.5 * (low + high))
    if search.loose and is_narrow_enough(bracket):
        return settle_loosely(bracket)
    return False


cdef inline Py_ssize_t narrow(
    const Bracket* old, const Count* counts, Bracket* home, Bracket** parts
) noexcept nogil:
    """Cut a bracket at these counts. List and count the parts with eigenvalues sought. From `home`
    on there is room for one per eigenvalue, and each part takes that of its first."""
    cdef Search* search = old.search
    cdef Py_ssize_t k, start, stop, count = 0, held = held_by(old)
    cdef const Count* low = &old.low
    cdef const Count* high
    cdef Bracket* part
    cdef double width = old.high.shift - old.low.shift, left = old.left
    start = low.count
    for k in range(old.shifts + 1):
        high = counts + k if k < old.shifts else &old.high
        if k < old.shifts and not low.shift < high.shift < old.high.shift:
            continue
        stop = min(max(high.count, start), old.high.count)  # rounding can disorder the counts
        if min(stop, search.stop) > max(start, search.first):
            part = parts[count] = home + max(start - max(old.low.count, search.first), 0)
            part.search = search
            count += 1
            part.low, part.high = low[0], high[0]
            part.low.count, part.high.count = start, stop
            part.splits = old.splits if has_guess(old) else old.splits + 1
            part.stuck = 4 * (stop - start) > 3 * held
            part.replaced.shift = part.replaced.log_slope = NAN
            part.settled = part.tangent = False
            part.together = stop - start == held and (
                not has_guess(old) or 4 * (high.shift - low.shift) < width
            )
            part.left, part.right = left, old.right if stop == old.high.count else high.shift
            if start <= search.exact_first < stop:
                search.lowest = low.shift
            if start < search.exact_stop <= stop:
                search.highest = high.shift
        elif stop == start < old.high.count and count and parts[count - 1].high.count == stop:
            parts[count - 1].right = high.shift
        if stop > start:
            left = high.shift
        low, start = high, stop
    return count


cdef inline void narrow_single(Bracket* bracket, const Count* taken) noexcept nogil:
    """The usual case, in place: one eigenvalue and one count."""
    cdef Search* search = bracket.search
    cdef Count* end = &bracket.high if taken.count > bracket.low.count else &bracket.low
    if not has_guess(bracket):
        bracket.splits += 1
    bracket.stuck = True
    if not bracket.low.shift < taken.shift < bracket.high.shift:
        return
    bracket.replaced.shift, bracket.replaced.log_slope = end.shift, end.log_slope
    end.shift, end.log_slope = taken.shift, taken.log_slope
    if bracket.low.count == search.exact_first:
        search.lowest = bracket.low.shift
    if bracket.high.count == search.exact_stop:
        search.highest = bracket.high.shift
