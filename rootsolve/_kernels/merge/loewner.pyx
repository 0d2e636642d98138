# The z for which the computed roots are exact, by Loewner's formula (Gu and Eisenstat):
#
#     loewner[i]^2 = (root[i] - poles[i]) * product over j != i of ratio(j, poles[i]),
#     ratio(j, x) = (root[j] - x) / (poles[j] - x).
#
# Near ratios are multiplied. The logarithm of a far one is the integral of 1 / (t - x) from
# poles[j] to root[j]: a Cauchy sum with unit density on that segment. A long segment beside a
# cluster has a large logarithm, which would round badly, so a second, constant potential counts the
# powers of 4 that were taken out of it.

cdef struct Loewner:
    const Factor* factor  # gets the Loewner vector
    const double* z  # gives the signs
    double* above  # root[j] - poles[j]
    double* below  # poles[j] - root[j - 1]


cdef inline vec times_ratios(
    vec product, const double* poles, const double* lengths, Py_ssize_t start, Py_ssize_t stop,
    vec origin, vec offset,
) noexcept nogil:
    """Multiply by 1 + lengths[j] / |poles[j] - x| for each j, at x = origin + offset."""
    cdef Py_ssize_t j = start, _
    cdef vec excess = splat(0)  # the product less 1, which rounds less while it is small
    cdef vec a, b, term
    for _ in range((stop - start) // 2):
        a, b = (poles[j] - origin) - offset, (poles[j + 1] - origin) - offset
        invert_both(&a, &b)
        a, b = lengths[j] * magnitude(a), lengths[j + 1] * magnitude(b)
        term = a * b + (a + b)
        excess = excess * term + (excess + term)
        j += 2
    if j < stop:
        term = lengths[j] * magnitude(reciprocal((poles[j] - origin) - offset))
        excess = excess * term + (excess + term)
    return product + product * excess


cdef inline vec ratios_of(
    const Loewner* state, const Box* source, bint on_left, vec origin, vec offset
) noexcept nogil:
    """The product of a box's ratios at points that do not touch it.

    On the left a ratio would cancel. Pairing root[j] with poles[j + 1] instead makes every factor
    a sum, and the change telescopes.
    """
    cdef const double* poles = state.factor.poles
    cdef Py_ssize_t start = source.start, stop = source.stop
    if not on_left:
        return times_ratios(splat(1), poles, state.above, start, stop, origin, offset)
    return times_ratios(
        ((poles[stop] - origin) - offset) / ((poles[start] - origin) - offset),
        poles, state.below, start + 1, stop + 1, origin, offset,
    )


cdef inline vec cauchy_sum(const Sources* sources, vec origin, vec offset) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t j
    for j in range(sources.count):
        total += sources.density[0][j] * reciprocal(distance(sources, j, origin, offset))
    return total


cdef void expand_segments(const Fmm* fmm, const Box* box) noexcept nogil:
    """Integrate the Chebyshev polynomials over the segments, by their divided differences."""
    cdef const Loewner* state = <const Loewner*>fmm.context
    cdef vec[ORDER + 1] differences  # summed over the segments, times their lengths
    cdef vec length, a, b, value, older_value, slope, older_slope
    cdef double[ORDER + 1] sums
    cdef double integral
    cdef vec* multipole = <vec*>multipole_of(fmm, box)
    cdef Py_ssize_t v, j
    cdef int n
    memset(differences, 0, sizeof(differences))
    for v in range(vectors_for(box.stop - box.start)):
        j = box.start + v * LANES
        length = load_upto(state.above + j, box.stop - j)
        length = choose(less(lane_numbers(), splat(box.stop - j)), length, splat(0))
        a = 2 * position_in(box, load_upto(fmm.boxes.poles + j, box.stop - j), splat(0)) - 1
        b = a + 2 * (length / splat(box.width))
        older_value, value, older_slope, slope = splat(1), a, splat(0), splat(1)
        for n in range(1, ORDER + 1):
            differences[n] += length * slope
            older_slope, slope = slope, 2 * b * slope + (2 * value - older_slope)
            older_value, value = value, 2 * a * value - older_value
    for n in range(1, ORDER + 1):
        sums[n] = lane_sum(differences[n]) / n
    memset(multipole, 0, ORDER * sizeof(double))
    for n in range(ORDER - 1, -1, -1):
        integral = sums[1] if n == 0 else 0.5 * (sums[n + 1] - (sums[n - 1] if n > 1 else 0))
        for v in range(ORDER_VECS):
            multipole[v] += integral * load(&TO_SERIES[n][v * LANES])


cdef void add_local_logarithms(
    const Fmm* fmm, const Interaction* interaction, const Box* target, vec* local
) noexcept nogil:
    cdef const Loewner* state = <const Loewner*>fmm.context
    cdef Sources sources = sources_of(fmm, interaction)
    cdef vec origin = splat(target.origin), product
    cdef bint on_left = interaction.source.start < target.start
    cdef int v, i, exponent = 0
    for v in range(ORDER_VECS):
        if interaction.by_multipole:
            local[v] += cauchy_sum(&sources, origin, node_offsets(target, v))
            continue
        product = ratios_of(state, interaction.source, on_left, origin, node_offsets(target, v))
        if v == 0:
            frexp(lane(product, 0), &exponent)
            exponent >>= 1
        product *= ldexp(1, -2 * exponent)
        local[ORDER_VECS + v] += splat(exponent)
        for i in range(LANES):
            (<double*>local)[v * LANES + i] += log(lane(product, i))


cdef inline vec own_ratios(
    const Loewner* state, Py_ssize_t first, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t end
) noexcept nogil:
    """For the poles start .. stop - 1, the part of loewner^2 that comes from first .. end - 1."""
    cdef const double* poles = state.factor.poles
    cdef vec x = load_upto(poles + start, stop - start), index = indices_upto(start, stop), length
    cdef vec zero = splat(0), product = load_upto(state.below + start, stop - start)
    cdef Py_ssize_t j
    product = choose(less(splat(first), index), product / (x - poles[first]), splat(1))
    product = times_ratios(product, poles, state.below, first + 1, start, x, zero)
    product = times_ratios(product, poles, state.above, stop, end, x, zero)
    for j in range(max(start, first + 1), stop):
        length = choose(less(splat(j), index), splat(state.below[j]), splat(state.above[j]))
        length *= magnitude(reciprocal(poles[j] - x))
        product += product * choose(less(zero, magnitude(index - <double>j)), length, zero)
    return product * load_upto(state.above + start, stop - start)


cdef int loewner_in_box(
    const Fmm* fmm, const Box* box, const vec* local, Py_ssize_t begin, Py_ssize_t end
) except -1 nogil:
    cdef const Loewner* state = <const Loewner*>fmm.context
    cdef double* loewner = state.factor.loewner
    cdef const Interaction* interaction
    cdef Sources sources
    cdef vec x, product, logarithm, zero = splat(0)
    cdef Py_ssize_t v, start, stop, first, i
    cdef double power = 1
    if local != NULL:
        power = ldexp(1, <int>(<const double*>local)[ORDER + MIDDLE])
    for v in range(vectors_for(end - begin)):
        start = begin + v * LANES
        stop = min(start + LANES, end)
        x = load_upto(fmm.boxes.poles + start, stop - start)
        product, logarithm, first, interaction = splat(1), zero, box.start, box.near
        if local != NULL:
            interpolate(local, 1, position_in(box, x, zero), &logarithm, 1)
        while interaction != NULL:
            if interaction.by_multipole:
                sources = sources_of(fmm, interaction)
                logarithm += cauchy_sum(&sources, x, zero)
            elif interaction.source.stop == box.start:
                first = interaction.source.start
            else:
                product *= ratios_of(
                    state, interaction.source, interaction.source.start < start, x, zero
                )
            interaction = interaction.next
        product = square_root(product * own_ratios(state, first, start, stop, box.stop))
        store_upto(loewner + start, power * product, stop - start)
        for i in range(start, stop):
            loewner[i] = copysign(loewner[i], state.z[i])
            if fmm.boxes.count > 1:
                loewner[i] *= exp(0.5 * lane(logarithm, i - start))
    return 0


cdef int loewner_fmm(Fmm* fmm, Loewner* state, Arena* arena) except -1 nogil:
    cdef const Factor* factor = state.factor
    cdef Py_ssize_t j
    state.above = take_doubles(arena, factor.size)
    state.below = take_doubles(arena, factor.size)
    state.below[0] = 0
    for j in range(factor.size):
        state.above[j] = (origin_of(factor, j) - factor.poles[j]) + factor.offsets[j]
    for j in range(factor.size - 1):
        state.below[j + 1] = (factor.poles[j + 1] - origin_of(factor, j)) - factor.offsets[j]
    fmm.context, fmm.densities, fmm.potentials = state, 1, 2
    fmm.density[0] = state.above
    fmm.form_multipole, fmm.add_to_local = expand_segments, add_local_logarithms
    fmm.finish_box = loewner_in_box
    return 0
