# Eigenvalues of one block from Sturm counts, each to a few eps of its own size.
#
# In each round, every bracket is probed at its guess or, if it has none, split at many shifts.

cdef enum:
    MOST_PROBES = 4 * MOST_BRACKETS + 2 * SHIFTS
    MOST_ROUNDS = 4000  # doubles span 2000 halvings, and a guess that gains less is not made
    LOPSIDED = 8  # a wanted share below one in this many, at one end, is approached geometrically


cdef inline bint splits_by_exponent(const Bracket* bracket) noexcept nogil:
    cdef const Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift
    cdef double nearest = size_at(search, max(max(low, -high), 0.0))
    return bracket.stuck and bracket.splits % 2 == 1 and high - low > 64 * nearest


cdef void place_by_exponent(const Bracket* bracket, Probe* probes) noexcept nogil:
    """Evenly among the doubles, as if those below the block's least size were evenly spaced."""
    cdef const Search* search = bracket.search
    cdef double least = search.least, low = bracket.low.shift, high = bracket.high.shift
    cdef int64_t zero = ordinal_of(least)
    cdef double start = copysign(<double>(ordinal_of(fabs(low) + least) - zero), low)
    cdef double stop = copysign(<double>(ordinal_of(fabs(high) + least) - zero), high), at
    cdef Py_ssize_t k
    for k in range(bracket.probes):
        at = start + (stop - start) * ((k + 1.0) / (bracket.probes + 1))
        probes[k].shift = copysign(from_ordinal(<int64_t>fabs(at) + zero) - least, at)


cdef inline void step_past_ends(const Bracket* bracket, double part, Probe* probes) noexcept nogil:
    """A strong pull inwards shows a start that has just missed. Move the next probe close to it."""
    cdef Probe* last = probes + bracket.probes - 1
    if -bracket.low.pull * part > STRONG:
        probes.shift = bracket.low.shift - 2.5 / bracket.low.pull
    if bracket.high.pull * part > STRONG and bracket.high.pull < INFINITY:
        last.shift = bracket.high.shift - 2.5 / bracket.high.pull


cdef void place_probes(const Bracket* bracket, Probe* probes) noexcept nogil:
    cdef const Search* search = bracket.search
    cdef double low = bracket.low.shift, high = bracket.high.shift, share, ratio, part
    cdef Py_ssize_t k, count = bracket.probes, held = held_by(bracket)
    cdef Py_ssize_t below = search.stop - bracket.low.count
    cdef Py_ssize_t above = bracket.high.count - search.first
    if splits_by_exponent(bracket):
        place_by_exponent(bracket, probes)
    elif bracket.splits % 2 == 0 and count > 2 and LOPSIDED * min(below, above) < held:
        # At the end of a spectrum, the k-th eigenvalue of m lies between (k / m)**2 of the way,
        # for a differential operator, and about sqrt(k / m), for a random matrix.
        share = <double>min(below, above) / held
        part, ratio = 0.25 * share * share, exp2(log2(4 / (share * sqrt(share))) / (count - 1))
        for k in range(count):
            if below < above:
                probes[k].shift = low + (high - low) * part
            else:
                probes[count - 1 - k].shift = high - (high - low) * part
            part *= ratio
    else:
        part = (high - low) / (count + 1)
        for k in range(count):
            probes[k].shift = low + part * (k + 1)
        if search.hinted and bracket.splits % 2 == 1 and held > 1:
            step_past_ends(bracket, part, probes)


cdef inline void place_at_guess(const Bracket* bracket, Probe* probes) noexcept nogil:
    cdef double guess = bracket.guess
    probes[0].shift = guess
    if bracket.probes == 2:  # off centre, where the next model is well conditioned
        probes[0].shift, probes[1].shift = guess - bracket.doubt, guess + 2.5 * bracket.doubt
    elif bracket.probes == 3:
        probes[0].shift, probes[1].shift = guess - bracket.spread, guess
        probes[2].shift = guess + bracket.spread


cdef Py_ssize_t plan_round(Bracket** brackets, Py_ssize_t count, Probe* probes) noexcept nogil:
    """Give each bracket its probes, in order, and return how many there are."""
    cdef Py_ssize_t j, sought, total = 0, splitting = 0, spare, extra
    cdef Bracket* bracket
    for j in range(count):
        bracket = brackets[j]
        if held_by(bracket) == 1:
            bracket.probes = 1
        elif bracket.guess == bracket.guess:
            bracket.probes = 3 if bracket.spread else 2
        else:
            bracket.probes = sought = sought_in(bracket)
            if 4 * sought < held_by(bracket) or (
                bracket.stuck and not splits_by_exponent(bracket)
            ):
                bracket.probes = min(sought, 2)
        total += bracket.probes
        splitting += bracket.guess != bracket.guess
    spare, total = groups_of(SHIFTS, total) * SHIFTS - total, 0
    for j in range(count):
        bracket = brackets[j]
        if bracket.guess == bracket.guess:
            place_at_guess(bracket, probes + total)
        else:
            extra = groups_of(splitting, spare) if spare else 0
            bracket.probes += extra
            spare, splitting = spare - extra, splitting - 1
            place_probes(bracket, probes + total)
        total += bracket.probes
    return total


cdef Py_ssize_t place_at_hints(const Search* search, Probe* probes) noexcept nogil:
    """Enclose each start, or each cluster of them, and all of them once more from afar."""
    cdef Py_ssize_t k, total = 1
    cdef const Pair* pair
    cdef double x, reach, widest = 0
    for k in range(search.exact_first, search.exact_stop):
        pair, x = search.pairs + (k - search.exact_first), hint_of(search, k)
        reach = pair.error if search.origin else hint_reach(search, x)
        widest = max(widest, reach, pair.error)
        if total == 1 or x - reach > probes[total - 1].shift:
            probes[total].shift = x - reach
            total += 2
        probes[total - 1].shift = x + reach
    probes[0].shift = probes[1].shift - 2 * widest
    probes[total].shift = probes[total - 1].shift + 2 * widest
    return total + 1


cdef void take_all_counts(const Search* search, Probe* probes, Py_ssize_t total) noexcept nogil:
    cdef vec origin = splat(search.origin)
    cdef Py_ssize_t j, passes = groups_of(SHIFTS, total)
    for j in range(total, passes * SHIFTS):
        probes[j].shift = probes[0].shift
    if search.doubled:
        count_exactly(search.band, <double*>&origin, probes, passes * SHIFTS)
    else:
        for j in range(passes):
            take_counts(search.band, probes + j * SHIFTS)


cdef inline Py_ssize_t narrow_all(
    Bracket** brackets, Py_ssize_t count, const Probe* probes, Bracket** parts
) noexcept nogil:
    cdef Py_ssize_t j, made = 0
    cdef Bracket old
    for j in range(count):
        if held_by(brackets[j]) == brackets[j].probes == 1:
            narrow_single(brackets[j], probes)
            parts[made], made, probes = brackets[j], made + 1, probes + 1
        else:
            old = brackets[j][0]
            made += narrow(&old, probes, brackets[j], parts + made)
            probes += old.probes
    return made


cdef inline void open_bracket(Bracket* bracket, Search* search) noexcept nogil:
    cdef const Block* block = search.band.block
    bracket.search, bracket.guess, bracket.splits = search, NAN, 0
    bracket.low = Probe(block.low - search.origin, NAN, 0)
    bracket.high = Probe(block.high - search.origin, NAN, block.n)
    bracket.left, bracket.right = -INFINITY, INFINITY
    bracket.stuck = bracket.tangent = False


cdef int bisect_together(Search* searches, Py_ssize_t count) except -1 nogil:
    """Find up to MOST_BISECTED eigenvalues in all, and bound up to two neighbours. The searches
    share their lanes, so they may differ only in what they seek."""
    cdef Bracket[MOST_BRACKETS] homes
    cdef Bracket* brackets[MOST_BRACKETS + 1]
    cdef Bracket* parts[MOST_BRACKETS]
    cdef Probe[MOST_PROBES] probes
    cdef Singles singles
    cdef Py_ssize_t j, total = 0, made = 0
    cdef int turn
    singles.count = 0
    for j in range(count):
        brackets[j] = homes + made
        open_bracket(brackets[j], searches + j)
        made += searches[j].stop - searches[j].first
        if searches.hinted:
            brackets[j].probes = place_at_hints(searches + j, probes + total)
            total += brackets[j].probes
    for turn in range(MOST_ROUNDS):
        if turn or not searches.hinted:
            total = plan_round(brackets, count, probes)
        take_all_counts(searches, probes, total)
        made = narrow_all(brackets, count, probes, parts)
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
            brackets[count] = parts[j]
            count += parts[j].probes >= 0
        if count == 0:
            return 0
    return not_converged("bisection")


cdef inline int bisect(Search* search) except -1 nogil:
    return bisect_together(search, 1)
