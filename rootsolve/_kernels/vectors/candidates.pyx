# The pairs that are being refined, and the choice of their twists. A twist is first guessed from
# a sample, then located by plain sweeps, and last by a twisted factorization in double-double: each
# only where the acceptance test has refused the one before.

cdef enum:
    MOST_REFINED = MOST_SUPPORTS  # pairs per call
    UNDERFLOW_BITS = -1075

cdef enum TwistState:
    UNKNOWN
    GUESSED
    LOCATED
    MISLED  # by plain sweeps, perhaps
    CERTAIN

cdef struct Outputs:
    Destination destination
    bint writing  # the vectors go there
    bint first_entries  # are wanted of them
    bint reorthogonalizing  # vectors will do that are not orthogonal to their neighbours yet

cdef struct Candidate:
    Support support
    const Pair* pair
    Result* result
    double high, low
    TwistState twist_state
    bint renormalised, restarted
    int polished  # how often a trial has been repeated for the small entries alone
    double reach  # as in Result
    bint slopeless  # its slopes may be noise, so its steps are Rayleigh's and its vector takes none
    Py_ssize_t negative  # the place of the negative value's vector, if it gives that too; or -1

cdef struct Workspace:
    const Block* block
    const Outputs* outputs
    Plain plain
    Trial trial
    vec* peaks
    DoubleDouble* pivots
    Arena* arena


cdef const Block* for_pairs(
    const Block* block, const Pair* pairs, const Py_ssize_t* indices, Py_ssize_t count, Arena* arena
) except NULL nogil:
    """The block, with stretches for shifts within the gaps of these pairs."""
    cdef const Pair* pair
    cdef double largest = 0
    cdef Py_ssize_t j
    for j in range(count):
        pair = pairs + indices[j]
        largest = max(largest, 2 * fabs(pair.value) + 32 * pair.error + fabs(pair.gap))
    return for_shifts(block, largest, arena)


cdef int set_up(
    Workspace* work, const Block* block, const Outputs* outputs, Arena* arena
) except -1 nogil:
    cdef Py_ssize_t stretches = block.stretches
    cdef Trial* trial = &work.trial
    cdef Sweep* sweep
    cdef int down
    work.block, work.outputs, work.peaks = block, outputs, take_vectors(arena, stretches)
    work.pivots, work.arena = NULL, arena
    set_up_plain(&work.plain, block, not is_long(block), arena)
    trial.entrywise, trial.stored = outputs.writing, outputs.writing and not is_long(block)
    trial.down.entries = <Entry*>work.plain.products  # SHIFT_VECS of those make an entry
    trial.up.entries = <Entry*>take(
        arena, (block.n if trial.stored else <Py_ssize_t>STRETCH) * sizeof(Entry)
    )
    for down in range(2):
        sweep = &trial.down if down else &trial.up
        sweep.scales = take_vectors(arena, stretches)
        sweep.fronts = NULL if trial.stored else <Front*>take(arena, stretches * sizeof(Front))
    return 0


cdef inline double cut_for(const Workspace* work, double value, double gap) noexcept nogil:
    """The binary exponent of the residual that cutting off the sweeps may leave."""
    if work.block.factor_exponents != NULL:
        return -INFINITY
    if work.outputs.writing:
        return UNDERFLOW_BITS + bits_of(gap)
    return bits_of(UNSEEN) + bits_of(min(gap, fabs(value)))


cdef bint locate_some(Workspace* work, Candidate** chosen, Py_ssize_t count) noexcept nogil:
    cdef Support* supports[SHIFTS]
    cdef Py_ssize_t k
    for k in range(count):
        supports[k], chosen[k].twist_state = &chosen[k].support, LOCATED
    return locate(&work.plain, supports, count, work.outputs.first_entries, False)


cdef void guess_twists(Workspace* work, Candidate** candidates, Py_ssize_t count) noexcept nogil:
    """If a sample of the vectors is large in one stretch, try all of them there."""
    cdef Candidate* sample[SHIFTS]
    cdef Py_ssize_t j, k, twist, top, bottom
    cdef const Support* support
    if count <= SHIFTS or work.block.stretches == 1:
        return
    for j in range(SHIFTS):
        sample[j] = candidates[j * (count - 1) // (SHIFTS - 1)]
    if not locate_some(work, sample, SHIFTS):
        return
    twist, top, bottom = sample[SHIFTS // 2].support.twist, work.block.stretches, 0
    for k in range(SHIFTS):
        support = &sample[k].support
        top, bottom = min(top, support.top), max(bottom, support.bottom)
    for j in range(count):
        candidates[j].support.twist, candidates[j].twist_state = twist, GUESSED
        candidates[j].support.top, candidates[j].support.bottom = top, bottom


cdef inline Py_ssize_t key_of(
    const Candidate* candidate, Py_ssize_t n, bint by_discs
) noexcept nogil:
    if by_discs:
        return candidate.support.first_row + candidate.support.last_row
    return candidate.support.twist + n if candidate.renormalised else candidate.support.twist


cdef void sort_candidates(
    Candidate** candidates, Py_ssize_t count, Py_ssize_t n, bint by_discs
) noexcept nogil:
    """So that lanes share their rows, and their form of the recurrence."""
    cdef Py_ssize_t[MOST_REFINED] keys
    cdef Candidate* moving
    cdef Py_ssize_t j, k, key
    for j in range(count):
        moving, k = candidates[j], j
        key = key_of(moving, n, by_discs)
        while k and key < keys[k - 1]:
            candidates[k], keys[k] = candidates[k - 1], keys[k - 1]
            k -= 1
        candidates[k], keys[k] = moving, key


cdef int find_twists(Workspace* work, Candidate** candidates, Py_ssize_t count) except -1 nogil:
    cdef Candidate* chosen[MOST_REFINED]
    cdef Support* supports[SHIFTS]
    cdef Py_ssize_t j, waiting = 0, misled = 0
    for j in range(count):
        if candidates[j].twist_state == UNKNOWN:
            chosen[waiting] = candidates[j]
            waiting += 1
        elif candidates[j].twist_state == MISLED:
            supports[misled], candidates[j].twist_state = &candidates[j].support, CERTAIN
            supports[misled].low += TWIST_NUDGE * candidates[j].pair.gap
            misled += 1
        if misled == SHIFTS or (misled and j == count - 1):
            locate_double_double(work.block, supports, misled, &work.pivots, work.arena)
            misled = 0
    if work.block.stretches > 1:
        sort_candidates(chosen, waiting, work.block.n, True)
    for j in range(groups_of(SHIFTS, waiting)):
        locate_some(work, chosen + j * SHIFTS, min(<Py_ssize_t>SHIFTS, waiting - j * SHIFTS))
    if work.block.stretches > 1:
        sort_candidates(candidates, count, work.block.n, False)
    return 0
