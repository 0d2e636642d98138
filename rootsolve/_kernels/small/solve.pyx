# Eigenpairs, Gauss weights and non-symmetric vectors of small matrices whose spectra are well
# separated. In a batch each lane has a matrix, and takes its pairs one after the other. A matrix on
# its own fills all lanes, and each has one of its pairs.

cdef enum:
    SMALL_TASK_STEPS = 1 << 10  # pairs times rows for each lane of a task, or one matrix

cdef struct SmallProblem:
    Input given
    Py_ssize_t count, n, size
    const Py_ssize_t* firsts  # the first wanted pair of each matrix
    Py_ssize_t first_step  # 0 if they all have the same
    bint chain  # the rows of the non-symmetric matrix sum to zero
    double* values
    Destination right, left
    double* fractions  # of the weights, with their exponents; or NULL
    int* exponents
    char* failed  # by matrix
    Py_ssize_t per_task

cdef struct LanePairs:  # what each lane works on
    Py_ssize_t place[LANES]  # in the result
    vec index  # of the pair
    mask null  # it is the eigenvalue 0 of a chain


cdef inline void choose_shifts(
    const SmallProblem* problem, const Matrices* matrices, Py_ssize_t j, bint alone, LanePairs* own,
    SmallTrial* trial,
) noexcept nogil:
    """For wanted pair j of each matrix or, of one `alone`, for those from j on."""
    cdef const double* estimates = <const double*>matrices.estimates
    cdef Py_ssize_t lane_number, m, k, wanted, n = matrices.n
    cdef vec below = splat(-4), above = splat(4)
    for lane_number in range(LANES):
        m, wanted = matrices.member[lane_number], j
        if alone:
            wanted = min(j + lane_number, problem.size - 1)
        k = problem.firsts[m * problem.first_step] + wanted
        own.place[lane_number] = m * problem.size + wanted
        set_lane(&own.index, lane_number, k)
        set_lane(&trial.shift, lane_number, estimates[k * LANES + lane_number])
        if k > 0:
            set_lane(&below, lane_number, estimates[(k - 1) * LANES + lane_number])
        if k + 1 < n:
            set_lane(&above, lane_number, estimates[(k + 1) * LANES + lane_number])
    trial.gap = smaller(smaller(trial.shift - below, above - trial.shift), splat(1))
    own.null = less(trial.gap, trial.gap)
    if problem.chain:
        own.null = are_equal(
            own.index, choose(less(matrices.d[0], splat(0)), splat(n - 1), splat(0))
        )


cdef void impose_parity(const Matrices* matrices, vec index, vec* z) noexcept nogil:
    """With positive couplings the last vector is even, and parities alternate."""
    cdef Py_ssize_t i, n = matrices.n
    cdef vec zero = splat(0), sign = zero
    cdef mask mirrored = matrices.centrosymmetric
    for i in range(LANES):
        set_lane(&sign, i, -1 if (n - 1 - <Py_ssize_t>lane(index, i)) % 2 else 1)
    if n % 2 == 1:
        z[n // 2] = choose(mirrored & less(sign, zero), zero, z[n // 2])
    else:
        sign = choose(less(matrices.above[n // 2].high, zero), -sign, sign)
    for i in range(n // 2 - 1, -1, -1):
        if i + 1 < n - 1 - i:
            sign = choose(
                less(matrices.inverse[i + 1] * matrices.inverse[n - 1 - i], zero), -sign, sign
            )
        z[n - 1 - i] = choose(mirrored, sign * z[i], z[n - 1 - i])


cdef mask write_small_vectors(
    const SmallProblem* problem, const Matrices* matrices, const LanePairs* own, SmallTrial* trial,
    bint left,
) noexcept nogil:
    """Returns the lanes whose entries are accepted."""
    cdef const Destination* destination = &problem.left if left else &problem.right
    cdef const vec* factors = &matrices.factors[0] if matrices.scaled_rows else NULL
    cdef vec[MOST_SMALL_ROWS] reciprocals
    cdef Target[LANES] targets
    cdef Py_ssize_t i, n = matrices.n
    if left:
        for i in range(n):
            reciprocals[i] = 1 / factors[i]
        factors = reciprocals
    cdef mask accepted = assemble_small(matrices, trial, factors)
    if problem.chain:  # the null vectors are constant, and the stationary law
        for i in range(n):
            trial.z[i] = choose(own.null, factors[i] * factors[i] if left else splat(1), trial.z[i])
    if problem.given.factor_exponents != NULL:
        normalise_lanes(trial.z, n)
    elif any_lane(matrices.centrosymmetric):
        impose_parity(matrices, own.index, trial.z)
    cdef vec peak = peak_in(trial.z, n)
    orient_lanes(trial.z, n, peak)
    for i in range(LANES):
        targets[i] = target_of(destination, own.place[i], 0)
    write_lanes(targets, trial.z, 0, n)
    if destination.first.single:  # rounding may have made an earlier entry the lead
        for i in range(LANES):
            orient(targets + i, lead_of(targets + i, lane(peak, i), 0, n), 0, n)
    return accepted


cdef inline void write_small_weights(
    const SmallProblem* problem, const LanePairs* own, vec entry
) noexcept nogil:
    cdef vec weight = entry * entry, exponent = exponent_of(weight) + 1
    cdef int k
    weight *= power_of_two(-exponent)
    for k in range(LANES):
        problem.fractions[own.place[k]] = lane(weight, k)
        problem.exponents[own.place[k]] = <int>lane(exponent, k)


cdef mask solve_in_lanes(
    const SmallProblem* problem, const Matrices* matrices, Py_ssize_t j, bint alone,
    SmallTrial* trial,
) noexcept nogil:
    """One pair in each lane. Returns those that are accepted."""
    cdef LanePairs own
    cdef bint vectors = problem.right.first.start != NULL
    cdef int k
    choose_shifts(problem, matrices, j, alone, &own, trial)
    cdef mask apart = matrices.usable & at_most(splat(FAST_FORM), trial.gap)
    if not any_lane(apart):
        return apart
    cdef vec sign = splat(1)
    if not vectors:  # so that a symmetric rule is exactly so
        sign = choose(matrices.zero_diagonal & less(trial.shift, splat(0)), -sign, sign)
    trial.shift *= sign
    run_small_trial(matrices, trial)
    cdef mask accepted = accepts_small_value(matrices, trial)
    cdef vec value = sign * (trial.shift + trial.joint.step) * matrices.scale + 0.0
    value = choose(own.null, splat(0), value)
    for k in range(LANES):
        problem.values[own.place[k]] = lane(value, k)
    if vectors or problem.fractions != NULL:
        accepted &= accepts_first_entry(trial)
    if problem.fractions != NULL:
        write_small_weights(problem, &own, trial.joint.upper)
    if vectors:
        accepted &= write_small_vectors(problem, matrices, &own, trial, False)
    if problem.left.first.start != NULL:
        accepted &= write_small_vectors(problem, matrices, &own, trial, True)
    return apart & (accepted | own.null)


cdef void solve_loaded(
    const SmallProblem* problem, Matrices* matrices, bint alone, SmallTrial* trial
) noexcept nogil:
    cdef Py_ssize_t j
    if alone:
        for j in range(vectors_for(problem.size)):
            matrices.usable &= solve_in_lanes(problem, matrices, j * LANES, True, trial)
            if any_lane(~matrices.usable):
                break
    else:
        for j in range(problem.size):
            matrices.usable &= solve_in_lanes(problem, matrices, j, False, trial)
    cdef vec passed = choose(matrices.usable, splat(1), splat(0))
    for j in range(LANES):
        if lane(passed, j) == 0:
            problem.failed[matrices.member[j]] = True


cdef int small_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """Spare lanes repeat the last matrix."""
    cdef const SmallProblem* problem = <const SmallProblem*>context
    cdef Py_ssize_t first = index * problem.per_task, v, k, vectors
    cdef Py_ssize_t stop = min(first + problem.per_task, problem.count)
    reset(arena)
    cdef Matrices* matrices = <Matrices*>take(arena, SIDE_BY_SIDE * sizeof(Matrices))
    cdef SmallTrial* trial = <SmallTrial*>take(arena, sizeof(SmallTrial))
    while first < stop:
        vectors = min(vectors_for(stop - first), <Py_ssize_t>SIDE_BY_SIDE)
        for v in range(vectors):
            matrices[v].n = problem.n
            for k in range(LANES):
                matrices[v].member[k] = min(first + v * LANES + k, stop - 1)
            load_matrices(matrices + v, &problem.given)
        if vectors == SIDE_BY_SIDE:
            estimate_side_by_side(matrices, SIDE_BY_SIDE)
        else:
            estimate_side_by_side(matrices, 1)
        for v in range(vectors):
            solve_loaded(problem, matrices + v, first + 1 == stop, trial)
            first += LANES
    return 0


def solve_small(
    matrix, firsts, Py_ssize_t size, Py_ssize_t workers, values, right=None, left=None,
    bint chain=False, fractions=None, exponents=None,
):
    """For a Matrix or a stack, of 2 to 64 rows, write the values of `size` pairs from `firsts` on:
    one number, or a list. Also write any vectors, or Gauss weights as np.frexp gives them.

    Returns None, or a flag for each matrix that is set where it has to take the general way.
    """
    cdef SmallProblem problem
    cdef Py_ssize_t first = 0, failures = 0, m
    problem.given = input_of(matrix, &problem.count, &problem.n)
    problem.size, problem.chain, problem.firsts, problem.first_step = size, chain, &first, 0
    if isinstance(firsts, int):
        first = firsts
    else:
        firsts = np.array(firsts, np.intp)
        problem.firsts, problem.first_step = <Py_ssize_t*>data_of(firsts), 1
    problem.values, problem.fractions = <double*>data_of(values), <double*>data_of(fractions)
    problem.exponents = <int*>data_of(exponents)
    problem.right = destination_of(None if right is None else Output(right.real), False)
    problem.left = destination_of(None if left is None else Output(left), False)
    failed = bytearray(problem.count)
    problem.failed = failed
    problem.per_task = SIDE_BY_SIDE * WIDEST * (1 + SMALL_TASK_STEPS // (problem.n * problem.n))
    share_out(small_task, &problem, groups_of(problem.per_task, problem.count), workers)
    for m in range(problem.count):
        failures += problem.failed[m]
    return np.frombuffer(failed, np.bool_) if failures else None
