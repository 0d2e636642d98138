# Refining isolated eigenpairs of one block: trials are repeated until the acceptance test passes.

cdef enum:
    MOST_REFINED = MOST_SITES  # pairs per call
    MOST_TRIALS = 10  # per pair; each cubes the error, or finds a better seam
    POOR_TWIST = 256  # a guessed seam is given up where |z|**2 exceeds this many times n
    UNDERFLOW_BITS = -1075

cdef enum Verdict:
    AGAIN
    PASSED
    FAILED

cdef enum Seamed:
    UNKNOWN
    GUESSED
    LOCATED
    MISLED  # by plain sweeps, perhaps
    CERTAIN

cdef struct Goal:
    Result result
    bint writing  # the vectors go to the result
    bint weighing  # their first entries are wanted

cdef struct Candidate:
    Site site
    const Pair* pair
    Found* found
    double high, low
    Seamed seamed
    bint careful, restarted
    bint polished  # a trial has been repeated for the small entries alone
    double weight_error  # relative, of the best trial so far

cdef struct Bench:  # the workspace
    const Band* band
    const Goal* goal
    Plain plain
    Trial trial
    vec* peaks
    DoubleDouble* pivots
    Arena* arena


cdef int set_up(Bench* bench, const Band* band, const Goal* goal, Arena* arena) except -1 nogil:
    cdef Py_ssize_t stretches = band.block.stretches
    cdef Trial* trial = &bench.trial
    cdef Sweep* sweep
    cdef int down
    bench.band, bench.goal, bench.peaks = band, goal, take_vectors(arena, stretches)
    bench.pivots, bench.arena = NULL, arena
    set_up_plain(&bench.plain, band, not is_long(band), arena)
    trial.entrywise, trial.stored = goal.writing, goal.writing and not is_long(band)
    trial.down.entries = <Entry*>bench.plain.products  # SHIFT_VECS of those make an entry
    trial.up.entries = <Entry*>take(
        arena, (band.n if trial.stored else <Py_ssize_t>STRETCH) * sizeof(Entry)
    )
    for down in range(2):
        sweep = &trial.down if down else &trial.up
        sweep.scales = take_vectors(arena, stretches)
        sweep.fronts = NULL if trial.stored else <Front*>take(arena, stretches * sizeof(Front))
    return 0


cdef inline double cut_for(const Bench* bench, double value, double gap) noexcept nogil:
    """The binary exponent of the residual that cutting off the sweeps may leave."""
    if bench.band.at.lifts != NULL:
        return -INFINITY
    if bench.goal.writing:
        return UNDERFLOW_BITS + bits_of(gap)
    return bits_of(UNSEEN) + bits_of(min(gap, fabs(value)))


cdef bint locate_some(Bench* bench, Candidate** chosen, Py_ssize_t count) noexcept nogil:
    cdef Site* sites[SHIFTS]
    cdef Py_ssize_t k
    for k in range(count):
        sites[k], chosen[k].seamed = &chosen[k].site, LOCATED
    return locate(&bench.plain, sites, count, bench.goal.weighing, False)


cdef void guess_seams(Bench* bench, Candidate** candidates, Py_ssize_t count) noexcept nogil:
    """If a sample of the vectors is large in one stretch, try all of them there."""
    cdef Candidate* sample[SHIFTS]
    cdef Py_ssize_t j, k, seam, top, bottom
    cdef const Site* site
    if count <= SHIFTS or bench.band.block.stretches == 1:
        return
    for j in range(SHIFTS):
        sample[j] = candidates[j * (count - 1) // (SHIFTS - 1)]
    if not locate_some(bench, sample, SHIFTS):
        return
    seam, top, bottom = sample[SHIFTS // 2].site.seam, bench.band.block.stretches, 0
    for k in range(SHIFTS):
        site = &sample[k].site
        top, bottom = min(top, site.top), max(bottom, site.bottom)
    for j in range(count):
        candidates[j].site.seam, candidates[j].seamed = seam, GUESSED
        candidates[j].site.top, candidates[j].site.bottom = top, bottom


cdef inline Py_ssize_t key_of(
    const Candidate* candidate, Py_ssize_t n, bint by_hull
) noexcept nogil:
    if by_hull:
        return candidate.site.first_row + candidate.site.last_row
    return candidate.site.seam + n * candidate.careful


cdef void sort_candidates(
    Candidate** candidates, Py_ssize_t count, Py_ssize_t n, bint by_hull
) noexcept nogil:
    """So that lanes share their rows, and their form of the recurrence."""
    cdef Py_ssize_t[MOST_REFINED] keys
    cdef Candidate* moving
    cdef Py_ssize_t j, k, key
    for j in range(count):
        moving, k = candidates[j], j
        key = key_of(moving, n, by_hull)
        while k and key < keys[k - 1]:
            candidates[k], keys[k] = candidates[k - 1], keys[k - 1]
            k -= 1
        candidates[k], keys[k] = moving, key


cdef int find_seams(Bench* bench, Candidate** candidates, Py_ssize_t count) except -1 nogil:
    cdef Candidate* chosen[MOST_REFINED]
    cdef Site* sites[SHIFTS]
    cdef Py_ssize_t j, waiting = 0, misled = 0
    cdef bint several = bench.band.block.stretches > 1
    for j in range(count):
        if candidates[j].seamed == UNKNOWN:
            chosen[waiting] = candidates[j]
            waiting += 1
        elif candidates[j].seamed == MISLED:
            sites[misled], candidates[j].seamed = &candidates[j].site, CERTAIN
            misled += 1
        if misled == SHIFTS or (misled and j == count - 1):
            locate_exactly(bench.band, sites, misled, &bench.pivots, bench.arena)
            misled = 0
    sort_candidates(chosen, waiting * several, bench.band.n, True)
    for j in range(groups_of(SHIFTS, waiting)):
        locate_some(bench, chosen + j * SHIFTS, min(<Py_ssize_t>SHIFTS, waiting - j * SHIFTS))
    sort_candidates(candidates, count * several, bench.band.n, False)
    return 0


cdef inline bint is_doubtful(const Bench* bench, const Candidate* candidate) noexcept nogil:
    """Its size may have been overstated, or its sweeps may have found a larger neighbour."""
    cdef const Pair* pair = candidate.pair
    cdef const Block* block = bench.band.block
    cdef double least = BLURRED * block.norm if block.spread == INFINITY else 0
    if fabs(candidate.high) < SMALL * pair.size:
        least = max(least, DOUBTFUL * pair.size)
    if (bench.goal.writing or bench.goal.weighing) and pair.gap < max(least, BLURRED * pair.size):
        return True
    return fabs(candidate.high) < DOUBTFUL * pair.gap


cdef bint prepare(Bench* bench, Candidate** group, Py_ssize_t count) noexcept nogil:
    """Fill the lanes of the trial, and tell whether it must measure sizes."""
    cdef Trial* trial = &bench.trial
    cdef const Candidate* candidate
    cdef const Site* site
    cdef bint doubtful = False
    cdef Py_ssize_t k
    trial.careful, trial.first_seam, trial.last_seam = False, bench.band.n, 0
    trial.top, trial.bottom = bench.band.block.stretches, 0
    for k in range(LANES):
        candidate = group[min(k, count - 1)]
        site = &candidate.site
        set_lane(&trial.shift.high, k, candidate.high)
        set_lane(&trial.shift.low, k, candidate.low)
        set_lane(&trial.unit, k, candidate.pair.gap)
        set_lane(&trial.seam, k, site.seam)
        trial.first_seam = min(trial.first_seam, site.seam)
        trial.last_seam = max(trial.last_seam, site.seam)
        trial.top, trial.bottom = min(trial.top, site.top), max(trial.bottom, site.bottom)
        trial.careful |= candidate.careful
        doubtful |= is_doubtful(bench, candidate)
    if not trial.careful:
        trial.unit = splat(1)
    return doubtful


cdef inline double least_size_in(const Band* band, double value) noexcept nogil:
    """Second doubles on the diagonal add rounding errors that go by the value."""
    return 0.25 * fabs(value) if band.block.first_low < band.n else 0


cdef inline bint leaks(
    const Bench* bench, const Assembly* assembly, Py_ssize_t k, double cut
) noexcept nogil:
    """Each sweep starts from 1, so its factor is the entry at which it was cut off."""
    cdef const Trial* trial = &bench.trial
    return (trial.top > 0 and not lane(assembly.upper.bits, k) < cut) or (
        trial.bottom < bench.band.block.stretches and not lane(assembly.lower.bits, k) < cut
    )


cdef inline bint is_accepted(
    Candidate* candidate, double angle, double blur, double local, double worst, bint crowded
) noexcept nogil:
    """The step leaves its product with the angle, and with the relative error of the slopes: `blur`
    where the vector is large, and `worst` anywhere. Unless that is small beside each entry, one
    more trial brings it down to the noise of two doubles. A `crowded` pair, which is certainly not
    isolated, only has to be orthogonal to the others."""
    if angle <= 2 * EPS or (crowded and angle * max(angle, blur) <= 2 * EPS):
        return True
    if not angle * max(angle, blur) <= ACCEPTED:
        return False
    if candidate.polished or local * max(angle, worst) <= ACCEPTED_ENTRY:
        return True
    candidate.polished = candidate.careful = True
    return False


cdef inline void note_entry(
    const Band* band, const Assembly* assembly, Py_ssize_t k, Found* found
) noexcept nogil:
    found.entry = 0 if band.block.row else fabs(lane(assembly.upper.fraction, k))
    found.bits = lane(assembly.upper.bits, k)


cdef Verdict judge(
    const Bench* bench, Candidate* candidate, const Joint* joint, const Assembly* assembly,
    Py_ssize_t k, double measured,
) noexcept nogil:
    """The acceptance test of lane k. Moves the candidate on to its next shift, or its value."""
    cdef const Pair* pair = candidate.pair
    cdef double step = lane(joint.step, k), square = lane(joint.square, k), gap = pair.gap
    cdef double low = candidate.low + step, value = candidate.high + low
    cdef double travel = (candidate.high - pair.value) + (low - pair.low)
    cdef bint sound = fabs(travel) <= gap / 4 and square < INFINITY
    cdef double angle = fabs(lane(joint.residual, k)) / gap / sqrt(square)  # NaN if it broke down
    angle = lane(joint.drift, k) if angle < lane(joint.drift, k) else angle
    cdef bint leaking = leaks(bench, assembly, k, cut_for(bench, value, gap))
    cdef bint is_twist = square <= POOR_TWIST * <double>bench.band.n
    if candidate.seamed == GUESSED and (
        leaking or not (sound and is_twist and angle <= POOR_ANGLE)
    ):
        candidate.seamed = UNKNOWN
        return AGAIN
    if candidate.seamed == LOCATED and not (sound and is_twist and angle <= 0.5):
        candidate.seamed = MISLED
        return AGAIN
    if leaking:
        candidate.site.top, candidate.site.bottom = 0, bench.band.block.stretches
        return AGAIN
    if not sound:
        return FAILED

    cdef bint vectors = bench.goal.writing or bench.goal.weighing
    cdef double size = max(measured, least_size_in(bench.band, value))
    size = (size if measured == measured else pair.size) * (pair.exposure if pair.exposure else 1)
    cdef double blur = EPS * size / gap  # the relative error of the slopes
    cdef double error = fabs(step) * (
        2 * angle * angle + 8 * EPS + fabs(lane(joint.bend, k)) * blur
    )
    cdef double local = lane(joint.local if bench.goal.writing else joint.drift, k)
    cdef double worst = min(EPS * bench.band.block.norm / gap, 1.0)
    worst = blur if bench.band.block.spread < INFINITY else worst
    cdef bint crowded = gap < ISOLATED / 4 * fabs(value) or gap < ISOLATED / 4 * measured
    cdef bint accepted = not vectors or is_accepted(candidate, angle, blur, local, worst, crowded)
    cdef double noise = max(4 * EPS * EPS * measured, SMALLEST_PIVOT * 1e-6)
    noise = noise if accepted and angle < 1e-4 and measured == measured else NAN
    cdef bint foreign = gap < BLURRED * measured and 16 * pair.size < measured
    if vectors and angle < 1e-4 and (foreign or gap < RESOLVED / 4 * size):
        if candidate.seamed != CERTAIN:  # this may be the vector of a neighbour
            candidate.high, candidate.low, candidate.seamed = pair.value, pair.low, MISLED
            return AGAIN
        if gap < RESOLVED / 4 * size and pair.standing != VETTED:
            return FAILED
    if bench.goal.weighing and angle * max(angle, blur) < candidate.weight_error and (
        2 * lane(assembly.upper.bits, k) < bits_of(EPS / ROUGH_WEIGHT) - 8  # no sum can tell
    ):
        candidate.weight_error = angle * max(angle, blur)
        note_entry(bench.band, assembly, k, candidate.found)
    if candidate.high == 0 and fabs(step) <= noise:
        return PASSED
    if fabs(value) <= 4 * error and fabs(value) < 1e-6 * fabs(step) and not candidate.restarted:
        candidate.high = candidate.low = 0  # nothing is left of the value: it may be zero
        candidate.restarted = candidate.careful = True
        return AGAIN
    candidate.low, candidate.high = scalar_sum_error(candidate.high, low, value), value
    cdef double tolerance = LAST_DIGIT if pair.due == WHOLLY else MOST_DIGITS
    return PASSED if accepted and (error <= tolerance * fabs(value) or error <= noise) else AGAIN


cdef void try_group(
    Bench* bench, Candidate** group, Py_ssize_t count, Verdict* verdicts
) noexcept nogil:
    cdef const Band* band = bench.band
    cdef bint doubtful = prepare(bench, group, count), any_passed = False
    run_trial(band, &bench.trial)
    cdef Joint joint = join(band, &bench.trial)
    cdef Assembly assembly = assembly_of(band, &bench.trial, &joint)
    cdef vec sizes = measure_size(&assembly) if doubtful else splat(NAN)
    cdef Py_ssize_t[LANES] places
    cdef Py_ssize_t k
    cdef Found* found
    cdef Writer writer
    for k in range(LANES):
        places[k] = -1
    for k in range(count):
        verdicts[k] = judge(bench, group[k], &joint, &assembly, k, lane(sizes, k))
        if verdicts[k] == PASSED:
            found, any_passed = group[k].found, True
            found.value, found.low, places[k] = group[k].high, group[k].low, found.place
            found.error = 0
            note_entry(band, &assembly, k, found)
            if bench.goal.writing:
                found.written = True
    if any_passed and bench.goal.writing:
        open_writer(&writer, band, &bench.goal.result, places, bench.peaks)
        deliver(&assembly, &writer)


cdef int give_up(const Band* band, const Candidate* candidate, Py_ssize_t index) except -1 nogil:
    """Counts still give the value its digits."""
    cdef Pair pair = candidate.pair[0]
    cdef Search search = search_for(band, &pair, index, index + 1)
    search.hinted = search.doubled = True
    search.least = max(EPS * search.least, LEAST_SIZE)
    bisect(&search)
    candidate.found.value, candidate.found.low, candidate.found.error = pair.value, 0, pair.error
    if candidate.pair.worker == RECURRENCE:
        candidate.found.failed = True
    return 0


cdef int refine(
    const Band* band, const Pair* pairs, Found* found, const Py_ssize_t* indices, Py_ssize_t count,
    const Goal* goal, Arena* arena,
) except -1 nogil:
    """Refine these pairs of the band, in ascending order."""
    cdef Candidate[MOST_REFINED] records
    cdef Candidate* candidates[MOST_REFINED]
    cdef Site* sites[MOST_REFINED]
    cdef Candidate* candidate
    cdef Verdict[LANES] verdicts
    cdef const Pair* pair
    cdef Py_ssize_t j, k, v, lanes, left
    cdef int _
    cdef Bench bench
    if count == 0:
        return 0
    set_up(&bench, band, goal, arena)
    for j in range(count):
        pair, candidates[j] = pairs + indices[j], records + j
        records[j] = Candidate(
            whole_site(band, pair, cut_for(&bench, pair.value, pair.gap)), pair,
            found + indices[j], pair.value, pair.low, UNKNOWN,
            min(pair.gap, fabs(pair.value)) < CAREFUL, pair.value == 0, False, ROUGH_WEIGHT,
        )
        sites[j] = &records[j].site
    find_hulls(band, sites, count)
    guess_seams(&bench, candidates, count)
    for _ in range(MOST_TRIALS):
        find_seams(&bench, candidates, count)
        left = 0
        for v in range(vectors_for(count)):
            lanes = min(<Py_ssize_t>LANES, count - v * LANES)
            try_group(&bench, candidates + v * LANES, lanes, verdicts)
            for k in range(lanes):
                candidate = candidates[v * LANES + k]
                if verdicts[k] == FAILED:
                    give_up(band, candidate, candidate.pair - pairs)
                elif verdicts[k] == AGAIN:
                    candidates[left] = candidate
                    left += 1
        count = left
        if count == 0:
            break
    for j in range(count):
        give_up(band, candidates[j], candidates[j].pair - pairs)
    return 0
