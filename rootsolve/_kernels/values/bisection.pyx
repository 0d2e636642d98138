# Eigenvalues of one block by multisection with Sturm counts, each to a few eps of its own size.
#
# In each round, every bracket gets a count at its guess or, if it has none, is split at many
# shifts: low + (high - low) j / (m + 1) for j = 1 .. m, unless the spectrum suggests better ones.

cdef enum:
    MOST_COUNTS = 4 * MOST_BRACKETS + 2 * SHIFTS
    MOST_ROUNDS = 4000  # doubles span 2000 halvings, and a guess that gains less is not made
    LOPSIDED = 8  # a wanted share below one in this many, at one end, is approached geometrically


cdef inline bint splits_by_exponent(const Bracket* bracket) noexcept nogil:
    cdef const Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift
    cdef double nearest = scale_at(search, max(max(low, -high), 0.0))
    return bracket.stuck and bracket.splits % 2 == 1 and high - low > 64 * nearest


cdef void place_by_exponent(const Bracket* bracket, Count* counts) noexcept nogil:
    """Evenly among the doubles, as if those below the block's least size were evenly spaced."""
    cdef const Search* search = bracket.search
    cdef double least = search.least, low = bracket.low.shift, high = bracket.high.shift
    cdef int64_t zero = ordinal_of(least)
    cdef double start = copysign(<double>(ordinal_of(fabs(low) + least) - zero), low)
    cdef double stop = copysign(<double>(ordinal_of(fabs(high) + least) - zero), high), at
    cdef Py_ssize_t k
    for k in range(bracket.shifts):
        at = start + (stop - start) * ((k + 1.0) / (bracket.shifts + 1))
        counts[k].shift = copysign(from_ordinal(<int64_t>fabs(at) + zero) - least, at)


cdef inline void step_past_ends(const Bracket* bracket, double part, Count* counts) noexcept nogil:
    """A steep slope at an end shows an estimate that has just missed. Move a shift close to it."""
    cdef Count* last = counts + bracket.shifts - 1
    if -bracket.low.log_slope * part > STRONG:
        counts.shift = bracket.low.shift - 2.5 / bracket.low.log_slope
    if bracket.high.log_slope * part > STRONG and bracket.high.log_slope < INFINITY:
        last.shift = bracket.high.shift - 2.5 / bracket.high.log_slope


cdef void place_shifts(const Bracket* bracket, Count* counts) noexcept nogil:
    cdef const Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift, share, ratio, part
    cdef Py_ssize_t k, count = bracket.shifts, held = held_by(bracket)
    cdef Py_ssize_t below = search.stop - bracket.low.count
    cdef Py_ssize_t above = bracket.high.count - search.first
    if splits_by_exponent(bracket):
        place_by_exponent(bracket, counts)
    elif bracket.splits % 2 == 0 and count > 2 and LOPSIDED * min(below, above) < held:
        # At the end of a spectrum, the k-th eigenvalue of m lies between (k / m)**2 of the way,
        # for a differential operator, and about sqrt(k / m), for a random matrix.
        share = <double>min(below, above) / held
        part, ratio = 0.25 * share * share, exp2(log2(4 / (share * sqrt(share))) / (count - 1))
        for k in range(count):
            if below < above:
                counts[k].shift = low + (high - low) * part
            else:
                counts[count - 1 - k].shift = high - (high - low) * part
            part *= ratio
    else:
        part = (high - low) / (count + 1)
        for k in range(count):
            counts[k].shift = low + part * (k + 1)
        if search.has_estimates and bracket.splits % 2 == 1 and held > 1:
            step_past_ends(bracket, part, counts)


cdef inline void place_at_guess(const Bracket* bracket, Count* counts) noexcept nogil:
    cdef double guess = bracket.guess
    counts[0].shift = guess
    if bracket.shifts == 2:  # off centre, where the next model is well conditioned
        counts[0].shift, counts[1].shift = guess - bracket.doubt, guess + 2.5 * bracket.doubt
    elif bracket.shifts == 3:
        counts[0].shift, counts[1].shift = guess - bracket.spread, guess
        counts[2].shift = guess + bracket.spread


cdef Py_ssize_t plan_round(Bracket** brackets, Py_ssize_t count, Count* counts) noexcept nogil:
    """Give each bracket its shifts, in order, and return how many there are."""
    cdef Py_ssize_t j, sought, total = 0, splitting = 0, spare, extra
    cdef Bracket* bracket
    for j in range(count):
        bracket = brackets[j]
        if held_by(bracket) == 1:
            bracket.shifts = 1
        elif has_guess(bracket):
            bracket.shifts = 3 if bracket.spread else 2
        else:
            bracket.shifts = sought = sought_in(bracket)
            if 4 * sought < held_by(bracket) or (
                bracket.stuck and not splits_by_exponent(bracket)
            ):
                bracket.shifts = min(sought, 2)
        total += bracket.shifts
        if not has_guess(bracket):
            splitting += 1
    spare, total = groups_of(SHIFTS, total) * SHIFTS - total, 0
    for j in range(count):
        bracket = brackets[j]
        if has_guess(bracket):
            place_at_guess(bracket, counts + total)
        else:
            extra = groups_of(splitting, spare) if spare else 0
            bracket.shifts += extra
            spare, splitting = spare - extra, splitting - 1
            place_shifts(bracket, counts + total)
        total += bracket.shifts
    return total


cdef Py_ssize_t place_at_estimates(const Search* search, Count* counts) noexcept nogil:
    """Enclose each estimate, or each cluster of them, and all of them once more from afar. A poor
    estimate gets a single count."""
    cdef Py_ssize_t k, total = 1
    cdef const Pair* pair
    cdef double x, reach, widest = 0
    for k in range(search.exact_first, search.exact_stop):
        pair, x = search.pairs + (k - search.exact_first), estimate_of(search, k)
        reach = pair.error if search.origin else estimate_reach(search.block, x)
        widest = max(widest, reach, pair.error)
        if pair.status == MISSED:
            total += 1
        elif total == 1 or x - reach > counts[total - 1].shift:
            counts[total].shift = x - reach
            total += 2
        counts[total - 1].shift = x + reach
    counts[0].shift = counts[1].shift - 2 * widest
    counts[total].shift = counts[total - 1].shift + 2 * widest
    return total + 1


cdef void take_counts(const Search* search, Count* counts, Py_ssize_t total) noexcept nogil:
    cdef vec origin = splat(search.origin)
    cdef Py_ssize_t j, passes = groups_of(SHIFTS, total)
    for j in range(total, passes * SHIFTS):
        counts[j].shift = counts[0].shift
    if search.double_double:
        count_double_double(search.block, <double*>&origin, counts, passes * SHIFTS)
    else:
        for j in range(passes):
            count_plain(search.block, counts + j * SHIFTS)


cdef inline Py_ssize_t narrow_all(
    Bracket** brackets, Py_ssize_t count, const Count* counts, Bracket** parts
) noexcept nogil:
    cdef Py_ssize_t j, made = 0
    cdef Bracket old
    for j in range(count):
        if held_by(brackets[j]) == brackets[j].shifts == 1:
            narrow_single(brackets[j], counts)
            parts[made], made, counts = brackets[j], made + 1, counts + 1
        else:
            old = brackets[j][0]
            made += narrow(&old, counts, brackets[j], parts + made)
            counts += old.shifts
    return made


cdef inline void open_bracket(Bracket* bracket, Search* search) noexcept nogil:
    cdef const Block* block = search.block
    bracket.search, bracket.guess, bracket.splits = search, NAN, 0
    bracket.low = Count(block.low - search.origin, NAN, 0)
    bracket.high = Count(block.high - search.origin, NAN, block.n)
    bracket.left, bracket.right = -INFINITY, INFINITY
    bracket.stuck = bracket.tangent = bracket.settled = False


cdef int bisect_together(Search* searches, Py_ssize_t count) except -1 nogil:
    """Find up to MOST_BISECTED eigenvalues in all, and bound up to two neighbours. The searches
    share their lanes, so they may differ only in what they seek."""
    cdef Bracket[MOST_BRACKETS] homes
    cdef Bracket* brackets[MOST_BRACKETS + 1]
    cdef Bracket* parts[MOST_BRACKETS]
    cdef Count[MOST_COUNTS] counts
    cdef Singles singles
    cdef Py_ssize_t j, total = 0, made = 0
    cdef int iteration
    singles.count = 0
    for j in range(count):
        brackets[j] = homes + made
        open_bracket(brackets[j], searches + j)
        made += searches[j].stop - searches[j].first
        if searches.has_estimates:
            brackets[j].shifts = place_at_estimates(searches + j, counts + total)
            total += brackets[j].shifts
    for iteration in range(MOST_ROUNDS):
        if iteration > 0 or not searches.has_estimates:
            total = plan_round(brackets, count, counts)
        take_counts(searches, counts, total)
        made = narrow_all(brackets, count, counts, parts)
        for j in range(made):
            if is_settled(parts[j]):
                continue
            if held_by(parts[j]) == 1:
                add_single(&singles, parts[j])
            else:
                guess_cluster(parts[j])
        guess_or_settle(&singles)
        count = 0
        for j in range(made):
            if not parts[j].settled:
                brackets[count], count = parts[j], count + 1
        if count == 0:
            return 0
    return not_converged("bisection")


cdef inline int bisect(Search* search) except -1 nogil:
    return bisect_together(search, 1)
