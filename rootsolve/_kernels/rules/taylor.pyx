# From one zero of u to the next in O(1), by Taylor steps (Glaser, Liu and Rokhlin, 2007).
#
# In t = (x - x0) / h, the normal form of equation.pyx reads
#
#     (1 + s1 t + s2 t**2)**2 u'' = -(n0 + n1 t + n2 t**2) u,
#
# so each Taylor coefficient of u follows from those before it. A step holds at most one zero, by
# Sturm's comparison theorem, and ends there if it does. The leading terms are compensated, so that
# the errors of all steps together stay below one rounding.

cdef enum:
    MOST_SHRINKS = 64  # of one step's length
    MOST_TAYLOR_STEPS = 400  # between two zeros; near an end, each covers a third of the way

cdef struct Point:  # on the way through the zeros
    DoubleDouble x
    DoubleDouble u, slope  # u has the sign that is positive up to the next zero
    int direction  # 1 or -1; the slope is taken along it
    Py_ssize_t index  # of the next zero

cdef struct Step:
    Series u
    Local start
    double h
    double end  # the value of t at which the step ends
    bint ends_at_zero


cdef inline double distance_from_ends(const WeightFunction* w, DoubleDouble x) noexcept nogil:
    cdef double high = lane(x.high, 0), low = lane(x.low, 0)
    return min((high - w.low) + low, (w.high - high) - low)


cdef double step_length(
    const Equation* equation, const Point* point, const Local* here, bint from_zero
) except -1 nogil:
    """A third of the radius of convergence at most, and so short that the phase of u advances by
    less than pi, or from a zero by less than 2 pi. From there it aims just beyond the next."""
    cdef double limit = 4.7 if from_zero else 3.1, aim = 3.5 if from_zero else 2.6
    cdef double inverse = 1 / rounded(here.sigma), square = inverse * inverse
    cdef double n0 = (rounded(here.r) + equation.quarter_discriminant) * square
    cdef double n1 = point.direction * rounded(here.r_slope) * square
    cdef double n2 = rounded(equation.r_square) * square
    cdef double s1 = point.direction * rounded(here.sigma_slope) * inverse
    cdef double s2 = equation.sigma_square * inverse, least_sigma, rising, size, excess
    cdef double h = min(
        distance_from_ends(&equation.function, point.x) / 3,
        aim / sqrt(max(fabs(n0), sqrt(fabs(n2)))),
    )
    cdef int _
    for _ in range(MOST_SHRINKS):
        least_sigma = min(1 + h * (s1 + h * s2), 1.0)
        rising = (n0 + h * max(n1, 0.0)) / (least_sigma * least_sigma)
        size = fabs(n0) + h * (fabs(n1) + h * fabs(n2))  # which bounds the cancellation
        excess = h * h * max(rising, size / 2) / (limit * limit)
        if excess <= 1:
            return h
        h *= min(1 / sqrt(sqrt(excess)), 0.9)
    return not_converged("the choice of a Taylor step")


cdef inline DoubleDouble over_quadratic(
    DoubleDouble term, DoubleDouble s1, DoubleDouble s2, DoubleDouble last, DoubleDouble before
) noexcept nogil:
    """The next term of a series divided by 1 + s1 t + s2 t**2, after the quotient's last two."""
    return compensated_fused(last, dd_negated(s1), compensated_fused(before, dd_negated(s2), term))


cdef inline double latest_terms(const DoubleDouble* c) noexcept nogil:
    """The size of three. Two in a row may vanish by symmetry."""
    return lane(magnitude(c[0].high) + magnitude(c[1].high) + magnitude(c[2].high), 0)


cdef int expand(const Equation* equation, Step* step, double tolerance) except -1 nogil:
    """Continue the series from its first two terms, until they fall below that share of those."""
    cdef DoubleDouble* c = step.u.c
    cdef vec h = splat(step.h)
    cdef DoubleDouble ratio = dd_quotient(dd_of(h), step.start.sigma)
    cdef DoubleDouble scale = dd_negated(compensated_product(ratio, ratio))
    cdef DoubleDouble s1 = compensated_product(step.start.sigma_slope, ratio)
    cdef DoubleDouble s2 = dd_times(ratio, h * equation.sigma_square)
    cdef DoubleDouble n0 = compensated_product(
        dd_plus(step.start.r, splat(equation.quarter_discriminant)), scale
    )
    cdef DoubleDouble n1 = compensated_product(dd_times(step.start.r_slope, h), scale)
    cdef DoubleDouble n2 = compensated_product(dd_times(dd_times(equation.r_square, h), h), scale)
    cdef double small = tolerance * (fabs(rounded(c[0])) + fabs(rounded(c[1])))

    # The last two terms of u before c[j], of sigma u'' and of u''.
    cdef DoubleDouble u1 = dd(0), u2 = dd(0), v1 = dd(0), v2 = dd(0), w1 = dd(0), w2 = dd(0), term
    cdef int j = 0
    while j + 2 < MOST_TERMS:
        term = compensated_fused(c[j], n0, compensated_fused(u1, n1, compensated_product(u2, n2)))
        u1, u2 = c[j], u1
        v1, v2 = over_quadratic(term, s1, s2, v1, v2), v1
        w1, w2 = over_quadratic(v1, s1, s2, w1, w2), w1
        c[j + 2] = compensated_product(w1, one_over((j + 1) * (j + 2)))
        j += 1
        if j > 2 and latest_terms(c + j - 1) * EPS < small:
            break
    step.u.leading = j + 2
    while j + 2 < MOST_TERMS:
        term.high = fused(c[j].high, n0.high, fused(u1.high, n1.high, u2.high * n2.high))
        u1.high, u2.high = c[j].high, u1.high
        term.high = minus_product(v1.high, s1.high, minus_product(v2.high, s2.high, term.high))
        v1.high, v2.high = term.high, v1.high
        term.high = minus_product(w1.high, s1.high, minus_product(w2.high, s2.high, term.high))
        w1.high, w2.high = term.high, w1.high
        c[j + 2] = dd_of(term.high * (1 / <double>((j + 1) * (j + 2))))
        j += 1
        if latest_terms(c + j - 1) < small:
            step.u.length = j + 2
            return 0
    return not_converged("a Taylor series")


cdef int take_step(
    const Equation* equation, Point* point, double tolerance, Step* step
) except -1 nogil:
    """Move the point, and leave in `step` the series by which it came."""
    cdef double u = rounded(point.u), guess
    cdef bint from_zero = u == 0 and rounded(point.slope) > 0
    step.start = local_at(equation, point.x)
    cdef double length = step_length(equation, point, &step.start, from_zero)
    step.h = point.direction * length
    step.u.c[0], step.u.c[1] = point.u, dd_times(point.slope, splat(length))
    expand(equation, step, tolerance)

    cdef double last = value_at_one(&step.u)
    cdef DoubleDouble t = dd(1), slope
    step.ends_at_zero = last <= 0
    if step.ends_at_zero:
        if from_zero:  # near its end, the step is close to a line of the opposite slope
            guess = max(1 + last / rounded(step.u.c[1]), 0.5)
        else:
            guess = max(u, 0.0) / (fabs(u) - last)
        # As u'' vanishes at the zero, the last correction leaves the slope as it is.
        t = polished_zero(&step.u, falling_zero(&step.u, 1, guess), &slope)
        point.u, slope = dd(0), dd_negated(slope)
        point.index += point.direction
    else:
        point.u = value_and_slope(&step.u, 1, &slope)
    step.end = rounded(t)
    point.x = dd_sum(point.x, dd_times(t, splat(step.h)))
    point.slope = dd_quotient(slope, dd(length))
    return 0


cdef int step_to_zero(const Equation* equation, Point* point, double tolerance) except -1 nogil:
    cdef Step step
    cdef int _
    for _ in range(MOST_TAYLOR_STEPS):
        take_step(equation, point, tolerance, &step)
        if step.ends_at_zero:
            return 0
    return not_converged("the way to the next node")


cdef inline Py_ssize_t zeros_ahead(const Equation* equation, const Point* point) noexcept nogil:
    if point.direction > 0:
        return equation.degree - point.index
    return point.index + 1
