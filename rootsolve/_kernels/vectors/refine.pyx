# Rayleigh quotient iteration, with Halley's step, on isolated eigenpairs of one block. A trial is
# the recurrence at one shift per lane. Trials are repeated until the acceptance test passes.

cdef enum:
    MOST_TRIALS = 14  # per pair; each cubes the error, or finds a better twist
    TRIALS_WITH_SLOPES = 7


cdef bint prepare(Workspace* work, Candidate** chosen, Py_ssize_t count) noexcept nogil:
    """Fill the lanes of the trial, and tell whether it must measure sizes."""
    cdef Trial* trial = &work.trial
    cdef const Candidate* candidate
    cdef const Support* support
    cdef bint doubtful = False
    cdef Py_ssize_t k
    trial.renormalised, trial.first_twist, trial.last_twist = False, work.block.n, 0
    trial.top, trial.bottom = work.block.stretches, 0
    for k in range(LANES):
        candidate = chosen[min(k, count - 1)]
        support = &candidate.support
        set_lane(&trial.shift.high, k, candidate.high)
        set_lane(&trial.shift.low, k, candidate.low)
        set_lane(&trial.unit, k, 0 if candidate.slopeless else candidate.pair.gap)
        set_lane(&trial.twist, k, support.twist)
        trial.first_twist = min(trial.first_twist, support.twist)
        trial.last_twist = max(trial.last_twist, support.twist)
        trial.top, trial.bottom = min(trial.top, support.top), max(trial.bottom, support.bottom)
        trial.renormalised |= candidate.renormalised
        doubtful |= is_doubtful(work, candidate)
    if not trial.renormalised:
        trial.unit = splat(1)
    return doubtful


cdef void try_lanes(
    Workspace* work, Candidate** chosen, Py_ssize_t count, Verdict* verdicts
) noexcept nogil:
    cdef const Block* block = work.block
    cdef bint doubtful = prepare(work, chosen, count), any_passed = False
    run_trial(block, &work.trial)
    cdef Joint joint = join(block, &work.trial)
    cdef Assembly assembly = assembly_of(block, &work.trial, &joint)
    cdef vec sizes = size_of_vector(&assembly) if doubtful else splat(NAN)
    cdef Py_ssize_t[LANES] places
    cdef Py_ssize_t k
    cdef Result* result
    cdef Writer writer
    for k in range(LANES):
        places[k] = -1
    for k in range(count):
        verdicts[k] = judge(work, chosen[k], &joint, &assembly, k, lane(sizes, k))
        if verdicts[k] == PASSED:
            result = chosen[k].result
            result.value, result.low, result.error = chosen[k].high, chosen[k].low, 0
            result.reach = chosen[k].reach
            if result.reach and not work.outputs.reorthogonalizing:
                result.failed = True
                continue
            places[k], any_passed = result.place, True
            result.entry = 0 if block.row else fabs(lane(assembly.upper.fraction, k))
            result.bits = lane(assembly.upper.bits, k)
            if work.outputs.writing:
                result.written = True
    if any_passed and work.outputs.writing:
        open_writer(&writer, block, &work.outputs.destination, places, work.peaks)
        write_assembled(&assembly, &writer)
        for k in range(count):
            if places[k] >= 0 and chosen[k].negative >= 0:
                write_alternated(&writer, k, chosen[k].negative)


cdef int give_up(const Block* block, const Candidate* candidate, Py_ssize_t index) except -1 nogil:
    """Counts still give the value its digits."""
    cdef Pair pair = candidate.pair[0]
    cdef Search search = search_for(block, &pair, index, index + 1)
    search.has_estimates = search.double_double = True
    search.least = max(EPS * search.least, LEAST_SIZE)
    bisect(&search)
    candidate.result.value, candidate.result.low, candidate.result.error = pair.value, 0, pair.error
    if candidate.pair.method & RECURRENCE:
        candidate.result.failed = True
    return 0


cdef int refine(
    const Block* block, const Pair* pairs, Result* results, const Py_ssize_t* indices,
    Py_ssize_t count,
    const Outputs* outputs, Arena* arena,
) except -1 nogil:
    """Refine these pairs of the block, in ascending order."""
    cdef Candidate[MOST_REFINED] records
    cdef Candidate* candidates[MOST_REFINED]
    cdef Support* supports[MOST_REFINED]
    cdef Candidate* candidate
    cdef Verdict[LANES] verdicts
    cdef const Pair* pair
    cdef Py_ssize_t j, k, v, lanes, left
    cdef double cut
    cdef int trials
    cdef Workspace work
    if count == 0:
        return 0
    set_up(&work, for_pairs(block, pairs, indices, count, arena), outputs, arena)
    for j in range(count):
        pair, candidates[j] = pairs + indices[j], records + j
        cut = cut_for(&work, pair.value, pair.gap)
        records[j] = Candidate(
            whole_support(work.block, pair.value, pair.low, pair.error, cut), pair,
            results + indices[j], pair.value, pair.low, UNKNOWN,
            not suits_fast_form(block, pair.value, pair.gap), pair.value == 0, False, 0, False, -1,
        )
        if 2 * indices[j] + 1 == block.n and are_zero(block.d, block.n):
            restart_at_zero(records + j)  # its value is 0, and so is every other entry
        if records[j].result.alternation == GIVES:
            records[j].negative = results[block.n - 1 - indices[j]].place
        supports[j] = &records[j].support
    bound_peaks(work.block, supports, count)
    guess_twists(&work, candidates, count)
    for trials in range(1, MOST_TRIALS + 1):
        find_twists(&work, candidates, count)
        left = 0
        for v in range(vectors_for(count)):
            lanes = min(<Py_ssize_t>LANES, count - v * LANES)
            try_lanes(&work, candidates + v * LANES, lanes, verdicts)
            for k in range(lanes):
                candidate = candidates[v * LANES + k]
                if verdicts[k] == FAILED:
                    give_up(block, candidate, candidate.pair - pairs)
                elif verdicts[k] == AGAIN:
                    if trials == TRIALS_WITH_SLOPES and not candidate.slopeless:
                        drop_slopes(candidate)
                    candidates[left] = candidate
                    left += 1
        count = left
        if count == 0:
            break
    for j in range(count):
        give_up(block, candidates[j], candidates[j].pair - pairs)
    return 0
