# All roots of the secular equation 1 + sum(weights[j] / (poles[j] - x)) = 0, by the safeguarded
# rational iteration. One root lies right of each pole. Those of a leaf box share its far field.

cdef enum:
    INTERLEAVED = 8  # vectors of roots that iterate together

cdef struct Roots:  # one vector of them
    Iterate iterate
    SecularSums sums
    SecularValue at
    vec origin, step
    Py_ssize_t start, stop


cdef inline void begin_roots(const Neighbourhood* near, Roots* roots, int vectors) noexcept nogil:
    cdef const Secular* equation = <const Secular*>near.fmm.context
    cdef Py_ssize_t start, count
    cdef Roots* own
    cdef vec guess
    cdef int v
    for v in range(vectors):  # origin and step hold the two poles for now
        own = roots + v
        start, count = own.start, own.stop - own.start
        own.origin = load_upto(equation.poles + start, count)
        own.step = load_upto(equation.poles + start + 1, count)
        own.iterate.left_weight = load_upto(equation.weights + start, count)
        own.iterate.right_weight = load_upto(equation.weights + start + 1, count)
        sums_at(near, start, own.stop, own.origin, 0.5 * (own.step - own.origin), &own.sums)
    for v in range(vectors):
        own = roots + v
        own.origin = choose(
            begin_inside(&own.iterate, &own.sums, own.step - own.origin), own.origin, own.step
        )
        if equation.guesses != NULL:
            guess = load_upto(equation.guesses + own.start, own.stop - own.start)
            guess = choose(at_most(guess, guess), guess, own.iterate.offset)
            own.iterate.offset = smaller(larger(guess, own.iterate.low), own.iterate.high)


cdef inline int iterate_once(
    const Neighbourhood* near, Roots** unfinished, int vectors, int iteration
) noexcept nogil:
    """Returns how many are left. A step is one long chain of divisions, which the processor can
    overlap with the next vector's only if each loop holds a short part of it."""
    cdef Method method = (<const Secular*>near.fmm.context).method
    cdef Roots* own
    cdef int v, left_over = 0
    for v in range(vectors):
        own = unfinished[v]
        sums_at(near, own.start, own.stop, own.origin, own.iterate.offset, &own.sums)
    for v in range(vectors):
        own = unfinished[v]
        own.at = secular_value(&own.iterate, &own.sums)
    for v in range(vectors):
        own = unfinished[v]
        own.step = propose(&own.iterate, &own.at, &own.sums, method)
    for v in range(vectors):
        own = unfinished[left_over] = unfinished[v]
        take_step(&own.iterate, &own.at, &own.sums, own.step, method, iteration)
        left_over += any_lane(own.iterate.active)
    return left_over


cdef inline void keep_roots(
    const Secular* equation, const Iterate* iterate, const SecularValue* at, Py_ssize_t start,
    Py_ssize_t count,
) noexcept nogil:
    store_upto(equation.offsets + start, iterate.offset, count)
    if equation.evaluations != NULL:
        store_upto(equation.evaluations + start, iterate.evaluations, count)
    if equation.vector_errors != NULL:
        store_upto(equation.vector_errors + start, vector_error(iterate, at), count)


cdef int solve_some_roots(
    const Neighbourhood* near, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef Roots[INTERLEAVED] roots
    cdef Roots* unfinished[INTERLEAVED]
    cdef int iteration, v, vectors = vectors_for(stop - first), left_over = vectors
    for v in range(vectors):
        roots[v].start, roots[v].stop = first + v * LANES, min(first + (v + 1) * LANES, stop)
        unfinished[v] = roots + v
    begin_roots(near, roots, vectors)
    for iteration in range(MAX_ITERATIONS):
        left_over = iterate_once(near, unfinished, left_over, iteration)
        if left_over == 0:
            break
    else:
        not_converged("the secular equation")
    for v in range(vectors):
        keep_roots(
            <const Secular*>near.fmm.context, &roots[v].iterate, &roots[v].at, roots[v].start,
            roots[v].stop - roots[v].start,
        )
    return 0


cdef int roots_in_box(
    const Fmm* fmm, const Box* box, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef Neighbourhood near
    cdef Py_ssize_t j, start
    stop = min(stop, fmm.boxes.size - 1)
    find_neighbourhood(&near, fmm, box, local)
    for j in range(groups_of(INTERLEAVED * LANES, stop - first)):
        start = first + j * INTERLEAVED * LANES
        solve_some_roots(&near, start, min(start + INTERLEAVED * LANES, stop))
    return 0


cdef int solve_last_root(const Secular* equation) except -1 nogil:
    """The root beyond the poles, between weights[-1] and sum(weights) from the last one."""
    cdef Py_ssize_t j, last = equation.size - 1
    cdef double total = 0, guess = 0, gap
    cdef Iterate iterate
    cdef SecularSums sums
    cdef SecularValue at
    cdef vec step
    cdef int iteration
    if last == 0:
        equation.offsets[0] = equation.weights[0]
        if equation.evaluations != NULL:
            equation.evaluations[0] = 0
        if equation.vector_errors != NULL:
            equation.vector_errors[0] = 0
        return 0
    for j in range(last, -1, -1):  # with all these weights at pole j, the root is lower
        total += equation.weights[j]
        guess = max(guess, total - (equation.poles[last] - equation.poles[j]))
    gap = equation.poles[last] - equation.poles[last - 1]
    iterate.left_pole, iterate.right_pole = splat(-gap), splat(0)
    iterate.left_weight = splat(equation.weights[last - 1])
    iterate.right_weight = splat(equation.weights[last])
    iterate.low, iterate.high = 0.5 * iterate.right_weight, splat(2 * total)
    iterate.offset, iterate.evaluations = splat(min(max(gap, guess), total)), splat(0)
    iterate.previous, iterate.active = splat(INFINITY), less(iterate.low, iterate.high)
    for iteration in range(MAX_ITERATIONS):
        sums = sums_beyond(equation, lane(iterate.offset, 0))
        at = secular_value(&iterate, &sums)
        step = propose(&iterate, &at, &sums, equation.method)
        take_step(&iterate, &at, &sums, step, equation.method, iteration)
        if not any_lane(iterate.active):
            keep_roots(equation, &iterate, &at, last, 1)
            return 0
    return not_converged("the secular equation")


cdef void secular_fmm(Fmm* fmm, Secular* equation) noexcept nogil:
    fmm.context, fmm.densities, fmm.potentials = equation, 1, SECULAR_SUMS
    fmm.density[0] = equation.weights
    fmm.form_multipole, fmm.add_to_local = expand_poles, add_local_secular
    fmm.finish_box = roots_in_box
