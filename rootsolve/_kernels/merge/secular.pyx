# All roots of a secular equation.

cdef enum:
    ABREAST = 8

cdef struct Roots:  # one vector of them
    Search search
    Sums sums
    Point at
    vec origin, step
    Py_ssize_t start, stop


cdef inline void begin_roots(const Vicinity* near, Roots* roots, int vectors) noexcept nogil:
    cdef const Secular* equation = <const Secular*>near.field.context
    cdef Py_ssize_t start, count
    cdef Roots* own
    cdef int v
    for v in range(vectors):  # origin and step hold the two poles for now
        own = roots + v
        start, count = own.start, own.stop - own.start
        own.origin = load_upto(equation.poles + start, count)
        own.step = load_upto(equation.poles + start + 1, count)
        own.search.left_weight = load_upto(equation.weights + start, count)
        own.search.right_weight = load_upto(equation.weights + start + 1, count)
        sums_at(near, start, own.stop, own.origin, 0.5 * (own.step - own.origin), &own.sums)
    for v in range(vectors):
        own = roots + v
        own.origin = choose(
            begin_inside(&own.search, &own.sums, own.step - own.origin), own.origin, own.step
        )


cdef inline int take_turn(
    const Vicinity* near, Roots** unfinished, int vectors, int turn
) noexcept nogil:
    """Returns how many are left. A step is one long chain of divisions, which the processor can
    overlap with the next vector's only if each loop holds a short part of it."""
    cdef Method method = (<const Secular*>near.field.context).method
    cdef Roots* own
    cdef int v, left_over = 0
    for v in range(vectors):
        own = unfinished[v]
        sums_at(near, own.start, own.stop, own.origin, own.search.offset, &own.sums)
    for v in range(vectors):
        own = unfinished[v]
        own.at = complete(&own.search, &own.sums)
    for v in range(vectors):
        own = unfinished[v]
        own.step = propose(&own.search, &own.at, &own.sums, method)
    for v in range(vectors):
        own = unfinished[left_over] = unfinished[v]
        take_step(&own.search, &own.at, &own.sums, own.step, method, turn)
        left_over += any_lane(own.search.active)
    return left_over


cdef inline void keep_roots(
    const Secular* equation, const Search* search, const Point* at, Py_ssize_t start,
    Py_ssize_t count,
) noexcept nogil:
    store_upto(equation.offsets + start, search.offset, count)
    if equation.evaluations != NULL:
        store_upto(equation.evaluations + start, search.evaluations, count)
    if equation.blurs != NULL:
        store_upto(equation.blurs + start, blur_of(search, at), count)


cdef int solve_some_roots(const Vicinity* near, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
    """Up to ABREAST vectors of roots take turns."""
    cdef Roots[ABREAST] roots
    cdef Roots* unfinished[ABREAST]
    cdef int turn, v, vectors = vectors_for(stop - first), left_over = vectors
    for v in range(vectors):
        roots[v].start, roots[v].stop = first + v * LANES, min(first + (v + 1) * LANES, stop)
        unfinished[v] = roots + v
    begin_roots(near, roots, vectors)
    for turn in range(MAX_TURNS):
        left_over = take_turn(near, unfinished, left_over, turn)
        if left_over == 0:
            break
    else:
        not_converged("the secular equation")
    for v in range(vectors):
        keep_roots(
            <const Secular*>near.field.context, &roots[v].search, &roots[v].at, roots[v].start,
            roots[v].stop - roots[v].start,
        )
    return 0


cdef int solve_cell_roots(
    const Field* field, const Box* cell, const vec* local, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    cdef Vicinity near
    cdef Py_ssize_t j, start
    stop = min(stop, field.plan.size - 1)
    find_vicinity(&near, field, cell, local)
    for j in range(groups_of(ABREAST * LANES, stop - first)):
        start = first + j * ABREAST * LANES
        solve_some_roots(&near, start, min(start + ABREAST * LANES, stop))
    return 0


cdef int solve_last_root(const Secular* equation) except -1 nogil:
    """The root beyond the poles, between weights[-1] and sum(weights) from the last one."""
    cdef Py_ssize_t j, last = equation.size - 1
    cdef double total = 0, start = 0, gap
    cdef Search search
    cdef Sums sums
    cdef Point at
    cdef int turn
    if last == 0:
        equation.offsets[0] = equation.weights[0]
        if equation.evaluations != NULL:
            equation.evaluations[0] = 0
        if equation.blurs != NULL:
            equation.blurs[0] = 0
        return 0
    for j in range(last, -1, -1):  # with all these weights at pole j, the root is lower
        total += equation.weights[j]
        start = max(start, total - (equation.poles[last] - equation.poles[j]))
    gap = equation.poles[last] - equation.poles[last - 1]
    search.left_pole, search.right_pole = splat(-gap), splat(0)
    search.left_weight = splat(equation.weights[last - 1])
    search.right_weight = splat(equation.weights[last])
    search.low, search.high = 0.5 * search.right_weight, splat(2 * total)
    search.offset, search.evaluations = splat(min(max(gap, start), total)), splat(0)
    search.previous, search.active = splat(INFINITY), less(search.low, search.high)
    for turn in range(MAX_TURNS):
        sums = sums_beyond(equation, lane(search.offset, 0))
        at = advance(&search, &sums, equation.method, turn)
        if not any_lane(search.active):
            keep_roots(equation, &search, &at, last, 1)
            return 0
    return not_converged("the secular equation")


cdef void secular_field(Field* field, Secular* equation) noexcept nogil:
    field.context, field.densities, field.channels = equation, 1, SUM_CHANNELS
    field.density[0] = equation.weights
    field.summarise_cell, field.gather = summarise_poles, gather_secular
    field.visit = solve_cell_roots


cdef Sums direct_sums(const Secular* equation, vec index, vec origin, vec offset) noexcept nogil:
    cdef Sums sums = Sums(splat(0), splat(0), splat(0), splat(0))
    add_either_side(equation, 0, equation.size - 1, index, origin, offset, &sums)
    return sums


def evaluations_from(
    const double[::1] poles, const double[::1] weights, const double[::1] starts, str method
):
    """Count the evaluations that each root between two poles takes after a given start.

    This is for comparing starts, in O(n^2) time. A start is an offset from the root's origin, and
    gets that origin and its bracket for nothing. NaN stands for the solver's own.
    """
    cdef Secular equation
    cdef Py_ssize_t v, first, count, roots = starts.shape[0]
    cdef Search search
    cdef Sums sums
    cdef vec left, right, index, origin, start
    cdef int turn
    counts = np.empty(roots)
    cdef double[::1] out = counts
    equation.size, equation.poles, equation.weights = roots + 1, &poles[0], &weights[0]
    equation.method = BNS if method == "bns" else TRANSFORMED
    for v in range(vectors_for(roots)):
        first = v * LANES
        count = min(<Py_ssize_t>LANES, roots - first)
        index, start = indices_upto(first, first + count), load_upto(&starts[first], count)
        left, right = load_upto(&poles[first], count), load_upto(&poles[first + 1], count)
        search.left_weight = load_upto(&weights[first], count)
        search.right_weight = load_upto(&weights[first + 1], count)
        sums = direct_sums(&equation, index, left, 0.5 * (right - left))
        origin = choose(begin_inside(&search, &sums, right - left), left, right)
        search.offset = choose(at_most(start, start), start, search.offset)
        search.offset = smaller(larger(search.offset, search.low), search.high)
        for turn in range(MAX_TURNS):
            sums = direct_sums(&equation, index, origin, search.offset)
            advance(&search, &sums, equation.method, turn)
            if not any_lane(search.active):
                break
        else:
            not_converged("the secular equation")
        store_upto(&out[first], search.evaluations, count)
    return counts - 1
