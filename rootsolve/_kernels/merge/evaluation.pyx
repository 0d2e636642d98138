# The sums of weights[j] / (poles[j] - x) left and right of a root, and their derivatives in x.
# Near poles are summed directly, and the others come from the multipole method's local expansion.

cdef enum:
    SECULAR_SUMS = 4  # the left sum and its slope, then the right sum and its slope

cdef struct Secular:
    Py_ssize_t size
    const double* poles  # strictly ascending
    const double* weights  # positive
    double* offsets
    double* evaluations  # per root; may be NULL
    double* vector_errors  # likewise: see vector_error
    const double* guesses  # of the offsets, or NULL: see solve_equation
    Method method
    bint scaled  # and deflated, so that products of two distances stay in range

cdef struct Neighbourhood:  # of a leaf box
    const Fmm* fmm
    const Box* box
    Py_ssize_t first, stop  # its poles, with those of the near boxes that adjoin them
    const Interaction* apart  # the box's near list, unless that range holds them all
    bint far  # whether the powers are set
    vec powers[SECULAR_SUMS * ORDER_VECS]


cdef inline void add_terms(
    const Secular* equation, const Sources* sources, bint backwards, vec origin, vec offset,
    vec* total, vec* slope,
) noexcept nogil:
    cdef vec a, b, inverse, term, other, value = total[0], derivative = slope[0]
    cdef Py_ssize_t j = sources.count - 1 if backwards else 0, step = -1 if backwards else 1, _
    cdef Py_ssize_t couples = sources.count // 2 if equation.scaled else 0
    for _ in range(couples):
        a, b = distance(sources, j, origin, offset), distance(sources, j + step, origin, offset)
        inverse = reciprocal(a * b)  # two terms as one fraction, since sums wait for the divider
        term, other = sources.density[0][j] * b, sources.density[0][j + step] * a
        value += (term + other) * inverse
        derivative += ((term * b + other * a) * inverse) * inverse
        j += 2 * step
    for _ in range(sources.count - 2 * couples):
        a = reciprocal(distance(sources, j, origin, offset))
        term = sources.density[0][j] * a
        value += term
        derivative += term * a
        j += step
    total[0], slope[0] = value, derivative


cdef void add_local_secular(
    const Fmm* fmm, const Interaction* interaction, const Box* target, vec* local
) noexcept nogil:
    cdef Sources sources = sources_of(fmm, interaction)
    cdef vec total, slope
    cdef int v
    if interaction.source.start > target.start:
        local += 2 * ORDER_VECS
    for v in range(ORDER_VECS):
        total = slope = splat(0)
        add_terms(
            <const Secular*>fmm.context, &sources, False, splat(target.origin),
            node_offsets(target, v), &total, &slope,
        )
        local[v] += total
        local[ORDER_VECS + v] += slope


cdef void find_neighbourhood(
    Neighbourhood* near, const Fmm* fmm, const Box* box, const vec* local
) noexcept nogil:
    cdef const Interaction* interaction = box.near
    cdef int potential
    near.fmm, near.box, near.first, near.stop = fmm, box, box.start, box.stop
    near.apart, near.far = NULL, local != NULL
    while interaction != NULL:
        if interaction.source.start == box.stop:  # its first pole ends the box's last interval
            near.stop = interaction.source.stop
        elif interaction.source.stop == box.start and not interaction.by_multipole:
            near.first = interaction.source.start
        else:
            near.apart = box.near
        interaction = interaction.next
    near.stop = max(near.stop, min(box.stop + 1, fmm.boxes.size))
    if near.far:
        for potential in range(SECULAR_SUMS):
            to_powers(local + potential * ORDER_VECS, near.powers + potential * ORDER_VECS)


cdef inline SecularSums far_sums(const double* powers, vec u) noexcept nogil:
    """Horner's rule on the four potentials, with even and odd powers side by side."""
    cdef vec[SECULAR_SUMS] even, odd
    cdef vec t = 2 * u - 1, square = t * t
    cdef int n, k
    for k in range(SECULAR_SUMS):
        even[k] = splat(powers[(k + 1) * ORDER - 2])
        odd[k] = splat(powers[(k + 1) * ORDER - 1])
    for n in range(ORDER - 4, 0, -2):
        for k in range(SECULAR_SUMS):
            even[k] = even[k] * square + powers[k * ORDER + n]
            odd[k] = odd[k] * square + powers[k * ORDER + n + 1]
    for k in range(SECULAR_SUMS):
        odd[k] = (odd[k] * square + powers[k * ORDER + 1]) + even[k] * t
        even[k] = powers[k * ORDER] + odd[k] * t
    return SecularSums(left=even[0], left_slope=even[1], right=even[2], right_slope=even[3])


cdef inline void add_either_side(
    const Secular* equation, Py_ssize_t start, Py_ssize_t stop, vec index, vec origin, vec offset,
    SecularSums* sums,
) noexcept nogil:
    """For the roots `index`, add the poles start .. stop but each root's own two."""
    cdef vec zero = splat(0), j = splat(start), inverse, term, slope
    cdef const double* poles = equation.poles
    cdef const double* weights = equation.weights
    cdef Py_ssize_t i
    cdef mask left
    for i in range(start, stop - 1):
        left = less(j, index)
        inverse = reciprocal((choose(left, splat(poles[i]), splat(poles[i + 2])) - origin) - offset)
        term = choose(left, splat(weights[i]), splat(weights[i + 2])) * inverse
        slope = term * inverse
        sums.left += choose(left, term, zero)
        sums.left_slope += choose(left, slope, zero)
        sums.right += choose(left, zero, term)
        sums.right_slope += choose(left, zero, slope)
        j += 1


cdef void add_apart(
    const Neighbourhood* near, vec origin, vec offset, SecularSums* sums
) noexcept nogil:
    cdef const Secular* equation = <const Secular*>near.fmm.context
    cdef const Interaction* interaction = near.apart
    cdef Sources sources
    while interaction != NULL:
        sources = sources_of(near.fmm, interaction)
        if interaction.source.stop <= near.first:
            add_terms(equation, &sources, False, origin, offset, &sums.left, &sums.left_slope)
        elif interaction.source.start >= near.stop:
            add_terms(equation, &sources, True, origin, offset, &sums.right, &sums.right_slope)
        interaction = interaction.next


cdef void sums_at(
    const Neighbourhood* near, Py_ssize_t start, Py_ssize_t stop, vec origin, vec offset,
    SecularSums* out,
) noexcept nogil:
    """The sums for the roots start .. stop - 1, which fill one vector at most."""
    cdef const Secular* equation = <const Secular*>near.fmm.context
    cdef vec zero = splat(0)
    cdef SecularSums sums = SecularSums(zero, zero, zero, zero)
    if near.far:
        sums = far_sums(<const double*>near.powers, position_in(near.box, origin, offset))
    if near.apart != NULL:
        out[0] = sums
        add_apart(near, origin, offset, out)
        sums = out[0]
    cdef Sources sources = poles_as_sources(near.fmm, near.first, start)
    add_terms(equation, &sources, False, origin, offset, &sums.left, &sums.left_slope)
    sources = poles_as_sources(near.fmm, stop + 1, near.stop)
    add_terms(equation, &sources, True, origin, offset, &sums.right, &sums.right_slope)
    add_either_side(equation, start, stop, indices_upto(start, stop), origin, offset, &sums)
    out[0] = sums


cdef SecularSums sums_beyond(const Secular* equation, double offset) noexcept nogil:
    """The sums for the last root, with the poles in the lanes.

    The value is compensated: all its terms, perhaps millions, have one sign.
    """
    cdef Py_ssize_t v, j, count = equation.size - 2
    cdef double origin = equation.poles[count + 1]
    cdef vec zero = splat(0), total = zero, lost = zero, slope = zero, inverse, term, rounded
    for v in range(vectors_for(count)):
        j = v * LANES
        inverse = reciprocal((load_upto(equation.poles + j, count - j) - origin) - offset)
        term = load_upto(equation.weights + j, count - j) * inverse
        term = choose(less(lane_numbers(), splat(count - j)), term, zero)
        slope += term * inverse
        term += lost
        rounded = total + term
        lost, total = term - (rounded - total), rounded
    return SecularSums(splat(lane_sum(total)), zero, splat(lane_sum(slope)), zero)
