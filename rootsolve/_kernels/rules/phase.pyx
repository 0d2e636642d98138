# The zeros far from the turning points, by a nonoscillatory phase function (Bremer, 2017).
#
# There u = sin(pi phi) / (pi sqrt(phi')) with a smooth phi. So the nodes are where phi is whole,
# and their weights are w / phi'. With pi phi' = 1 / (sigma M), M solves Appell's linear equation
#
#     (sigma (sigma M')')' + 4 R M' + 2 R' M = 0,
#     R M**2 + M sigma (sigma M')' / 2 - (sigma M')**2 / 4 = 1.
#
# Iterating it from M = R**(-1/2) gives the Liouville-Green (WKB) expansion, one order a sweep. That
# is done on Taylor series, over panels that shrink towards the turning points, one panel in each
# lane. The leading order is in double-double; the others are small enough for doubles.

cdef enum:
    # The expansion's least term is exp(-2 pi k) at k zeros from a turning point. With 12, eight
    # orders reach PHASE_TOLERANCE.
    END_ZEROS = 12
    PANEL_ZEROS = 512  # about the most in a panel; with more, more terms must be compensated
    PANEL_VECTORS = PANEL_ZEROS // LANES + 64
    PANEL_TERMS = 28  # the most that a panel needs
    MOST_ORDERS = 10
    PANELS_PER_CHECK = 256  # vectors of them between two looks for Ctrl-C

cdef extern from *:
    const double PANEL_RATIO "0.125"  # the largest radius over the distance to a turning point
    const double ONE_NEWTON_RATIO "0x1p-6"  # up to this, the reverted series needs one correction
    const double PHASE_TOLERANCE "0x1p-59"
    const double PLAIN_TERM "0x1p-6"  # a term below this size is not compensated

cdef struct Panels:  # one in each lane, where x = centre + radius t for |t| <= 1
    DoubleDouble centre
    vec radius  # with the sign of the direction
    vec ratio  # the radius over the distance to the nearer turning point
    int count, terms, orders
    Series phase, log_function  # phi and log w
    DoubleDouble start, gain  # phi(-1), and phi(1) - phi(-1)

cdef struct Frontier:  # between the panels that are done and the rest
    DoubleDouble x
    DoubleDouble to_zero  # the phase from here to the next zero
    DoubleDouble turning_ahead, turning_behind
    double spacing  # 1 / phi' at the last zero, or 0 before the first

cdef struct Zeros:  # of one panel, in ascending order whatever the direction
    Py_ssize_t first, count
    vec level[PANEL_VECTORS]  # the whole number that phi equals there
    DoubleDouble t[PANEL_VECTORS]
    vec gap[PANEL_VECTORS]  # dt / dphi


cdef int wkb_orders(double zeros) noexcept nogil:
    """How many orders it takes at that many zeros from a turning point. Order k adds about
    (2 k - 2)! / (pi (2 pi zeros)**(2 k - 1)) to the phase."""
    cdef double inverse = 1 / (2 * M_PI * zeros), term = inverse / M_PI
    cdef int k
    for k in range(1, MOST_ORDERS):
        term *= (2 * k) * (2 * k - 1) * inverse * inverse
        if term < PHASE_TOLERANCE:
            return k
    return MOST_ORDERS


cdef void place_panels(
    const Equation* equation, const Point* point, Frontier* frontier, Panels* panels
) noexcept nogil:
    """Lay out up to LANES panels beyond the frontier, and move its x past them."""
    cdef double ahead = zeros_ahead(equation, point), behind = equation.degree - ahead
    cdef double front, back, radius, ratio, zeros, density, size
    cdef double root = sqrt(-rounded(equation.r_square)) / M_PI
    cdef DoubleDouble centre
    cdef int i, terms
    panels.count = panels.terms = panels.orders = 0
    for i in range(LANES):
        front = fabs(rounded(dd_difference(frontier.turning_ahead, frontier.x)))
        back = fabs(rounded(dd_difference(frontier.turning_behind, frontier.x)))
        density = root * sqrt(front * back) / rounded(sigma_at(&equation.function, frontier.x))
        radius = min(
            front * (PANEL_RATIO / (1 + PANEL_RATIO)), back * (PANEL_RATIO / (1 - PANEL_RATIO)),
            PANEL_ZEROS / (2.3 * density),  # the density may rise by 15% within the panel
        )
        ratio, zeros = radius / min(front - radius, back + radius), 2 * radius * density
        if ahead - zeros < END_ZEROS:
            break
        centre = dd_plus(frontier.x, splat(point.direction * radius))
        frontier.x = dd_plus(centre, splat(point.direction * radius))
        if i == 0:  # so that spare lanes hold a valid panel
            panels.centre, panels.radius = centre, splat(point.direction * radius)
        dd_set_lane(&panels.centre, i, centre)
        set_lane(&panels.radius, i, point.direction * radius)
        set_lane(&panels.ratio, i, ratio)
        panels.count += 1
        panels.orders = max(panels.orders, wkb_orders(min(ahead - zeros, behind)))
        terms, size = 1, zeros  # the errors of about 1 / ratio such panels add up
        while size > 4 * PHASE_TOLERANCE and terms < PANEL_TERMS:
            terms, size = terms + 1, size * ratio
        panels.terms = max(panels.terms, terms, 2 * panels.orders + 4)
        ahead, behind = ahead - zeros, behind + zeros


cdef inline void sigma_times_derivative(
    const vec* f, vec s1, vec s2, int terms, vec* out
) noexcept nogil:
    """The first terms of (1 + s1 t + s2 t**2) f', from one more of f."""
    cdef vec last = splat(0), before = splat(0), term
    cdef int j
    for j in range(terms):
        term = f[j + 1] * <double>(j + 1)
        out[j] = fused(s2, before, fused(s1, last, term))
        last, before = term, last


cdef void add_higher_orders(
    const Panels* panels, vec s1, vec s2, vec r1, vec r2, vec inverse_square, DoubleDouble* root
) noexcept nogil:
    """Turn the series of sqrt(R) into that of 1 / M. Both sigma and R are 1 at the centre, and
    `inverse_square` is the small parameter: 1 over the square of the leading phase in radians."""
    cdef vec first[PANEL_TERMS]  # R**(-1/2)
    cdef vec rest[PANEL_TERMS]  # M - R**(-1/2), with M scaled to 1 at the centre
    cdef vec whole[PANEL_TERMS]
    cdef vec once[PANEL_TERMS]  # sigma M'
    cdef vec twice[PANEL_TERMS]  # sigma (sigma M')'
    cdef vec by_last[PANEL_TERMS]  # the recurrence of 2 R M' + R' M = 0
    cdef vec by_before[PANEL_TERMS]
    cdef vec last = splat(1), before = splat(0), term
    cdef int i, j, order, length, terms = panels.terms
    first[0], whole[0], rest[0] = last, last, before
    for j in range(1, terms):
        by_last[j], by_before[j] = r1 * (0.5 / j - 1), r2 * (1.0 / j - 1)
        last, before = fused(by_last[j], last, by_before[j] * before), last
        first[j], whole[j], rest[j] = last, last, splat(0)

    for order in range(1, panels.orders + 1):
        length = terms - 2 * order  # two derivatives cost two terms, which this order can spare
        sigma_times_derivative(whole, s1, s2, length + 1, once)
        sigma_times_derivative(once, s1, s2, length, twice)
        last = before = splat(0)
        for j in range(1, length):
            term = fused(by_before[j], before, -0.25 * inverse_square * twice[j])
            last, before = fused(by_last[j], last, term), last
            rest[j], whole[j] = last, first[j] + last

    # The invariant is 1 + term, so 1 / M - sqrt(R) = (sqrt(1 + term) - 1 - rest sqrt(R)) / whole.
    term = (0.5 * twice[0] - 0.25 * once[0] * once[0]) * inverse_square
    cdef vec* quotient = once
    quotient[0] = term / (1 + square_root(1 + term))
    for j in range(1, terms - 2):
        last = before = splat(0)
        for i in range(j):
            last = fused(rest[j - i], root[i].high, last)
            before = fused(whole[j - i], quotient[i], before)
        quotient[j] = -(last + before)
    for j in range(terms - 2):
        root[j] = compensated_sum(root[j], dd_of(quotient[j]))


cdef void integrate_over_sigma(
    const DoubleDouble* f, int terms, DoubleDouble s1, DoubleDouble s2, DoubleDouble scale,
    Series* out,
) noexcept nogil:
    """The integral of scale f / (1 + s1 t + s2 t**2), but for its constant term."""
    cdef DoubleDouble last = dd(0), before = dd(0)
    cdef int j
    for j in range(terms):
        last, before = over_quadratic(f[j], s1, s2, last, before), last
        out.c[j + 1] = compensated_product(last, compensated_product(scale, one_over(j + 1)))
    out.length = terms + 1


cdef void expand_panels(const Equation* equation, const Rule* rule, Panels* panels) noexcept nogil:
    cdef Local here = local_at(equation, panels.centre)
    cdef vec radius = panels.radius
    cdef DoubleDouble over_sigma = dd_quotient(dd_of(radius), here.sigma)
    cdef DoubleDouble over_r = dd_quotient(dd_of(radius), here.r)
    cdef DoubleDouble s1 = dd_product(here.sigma_slope, over_sigma)
    cdef DoubleDouble s2 = dd_times(over_sigma, radius * equation.sigma_square)
    cdef DoubleDouble r1 = dd_product(here.r_slope, over_r)
    cdef DoubleDouble r2 = dd_product(dd_times(equation.r_square, radius), over_r)
    cdef DoubleDouble angle = dd_product(dd_root(here.r), over_sigma)
    angle = dd_choose(less(radius, splat(0)), dd_negated(angle), angle)

    cdef DoubleDouble f[PANEL_TERMS]  # sqrt(R), from 2 R f' = R' f
    cdef int j, terms = panels.terms
    f[0], f[1] = dd(1), dd_scaled(r1, splat(0.5))
    for j in range(2, terms):
        f[j] = compensated_product(
            compensated_fused(
                f[j - 1], dd_times(r1, splat(1.5 - j)),
                compensated_product(f[j - 2], dd_times(r2, splat(3 - j))),
            ),
            one_over(j),
        )
    add_higher_orders(panels, s1.high, s2.high, r1.high, r2.high, 1 / (angle.high * angle.high), f)
    integrate_over_sigma(f, terms, s1, s2, dd_quotient(angle, dd_pi()), &panels.phase)

    cdef DoubleDouble odd = dd(0), even = dd(0)
    for j in range(terms, 0, -1):
        if j % 2:
            odd = compensated_sum(odd, panels.phase.c[j])
        else:
            even = compensated_sum(even, panels.phase.c[j])
    panels.start, panels.gain = dd_difference(even, odd), dd_sum(odd, odd)

    cdef Linear drift = drift_of(&rule.function)
    panels.log_function.c[0] = log_weight_function(&rule.function, panels.centre)
    panels.log_function.length = 1
    if rounded(drift.constant) != 0 or rounded(drift.slope) != 0:
        f[0], f[1] = linear_at(&drift, panels.centre), dd_times(drift.slope, radius)
        for j in range(2, terms):
            f[j] = dd(0)
        if rule.function.family == HERMITE:
            terms = 2
        integrate_over_sigma(f, terms, s1, s2, over_sigma, &panels.log_function)


cdef inline void select_series(const Series* panels, int i, Series* out) noexcept nogil:
    """That of one panel, in every lane."""
    cdef int j
    out.length, out.leading = panels.length, 1
    for j in range(panels.length):
        out.c[j] = dd_lane(panels.c[j], i)
        if fabs(lane(out.c[j].high, 0)) > PLAIN_TERM:
            out.leading = j + 1


cdef inline void newton_on_phase(const Series* phase, int terms, Zeros* zeros) noexcept nogil:
    cdef Py_ssize_t v
    cdef vec value, slope
    for v in range(vectors_for(zeros.count)):
        value = horner(phase, 0, terms, zeros.t[v].high, &slope)
        zeros.t[v].high += (zeros.level[v] - value) / slope


cdef void solve_for_phase(const Series* phase, double ratio, Zeros* zeros) noexcept nogil:
    """From the reverted series, by Newton's method. Only its last step is compensated."""
    cdef vec inverse = 1 / phase.c[1].high, second = phase.c[2].high * inverse
    cdef vec third = 2 * second * second - phase.c[3].high * inverse, tangent, slope
    cdef DoubleDouble value
    cdef Py_ssize_t v
    for v in range(vectors_for(zeros.count)):
        tangent = (zeros.level[v] - phase.c[0].high) * inverse
        zeros.t[v].high = tangent + tangent * tangent * (tangent * third - second)
    if ratio > ONE_NEWTON_RATIO:
        newton_on_phase(phase, phase.length // 2, zeros)
    newton_on_phase(phase, phase.length, zeros)
    for v in range(vectors_for(zeros.count)):
        value = compensated_horner(phase, zeros.t[v].high, &slope)
        zeros.gap[v] = 1 / slope
        zeros.t[v].low = ((zeros.level[v] - value.high) - value.low) * zeros.gap[v]


cdef void write_zeros(
    const Panels* panels, int i, const Zeros* zeros, const Rule* rule
) noexcept nogil:
    """Each loop is short, so that the processor can overlap its iterations."""
    cdef double* nodes = rule.nodes + zeros.first
    cdef double* weights = rule.weights + zeros.first
    cdef Py_ssize_t v, count = zeros.count
    cdef DoubleDouble centre = dd_lane(panels.centre, i), x
    cdef vec radius = splat(lane(panels.radius, i)), slope, weight
    for v in range(vectors_for(count)):
        x = compensated_sum(dd_times(zeros.t[v], radius), centre)
        store_upto(nodes + v * LANES, nodes_at(rule, x), count - v * LANES)

    radius = magnitude(radius)
    if panels.log_function.length == 1 and not rule.logarithms:  # w is constant
        for v in range(vectors_for(count)):
            weight = radius * zeros.gap[v] * rule.function.factor
            store_upto(weights + v * LANES, weight, count - v * LANES)
        return
    cdef Series log_function
    cdef DoubleDouble logarithms[PANEL_VECTORS]
    select_series(&panels.log_function, i, &log_function)
    for v in range(vectors_for(count)):
        logarithms[v] = compensated_horner(&log_function, zeros.t[v].high, &slope)
        logarithms[v].low = fused(slope, zeros.t[v].low, logarithms[v].low)
    for v in range(vectors_for(count)):
        weight = weights_of(rule, logarithms[v], dd_of(radius * zeros.gap[v]))
        store_upto(weights + v * LANES, weight, count - v * LANES)


cdef int write_panel(
    const Equation* equation, const Panels* panels, int i, const Rule* rule, Frontier* frontier,
    Point* point,
) except -1 nogil:
    """Write the nodes of panel i, and move the point to the last of them."""
    cdef DoubleDouble gain = dd_lane(panels.gain, i), to_zero = frontier.to_zero
    cdef Py_ssize_t v, count = <Py_ssize_t>(rounded(dd_difference(gain, to_zero)) + 1)
    frontier.to_zero = dd_difference(dd_plus(to_zero, splat(count)), gain)
    if count == 0:
        return 0
    if not 0 < count <= min(PANEL_VECTORS * LANES, zeros_ahead(equation, point)):
        return not_converged("the phase function")

    cdef Series phase
    select_series(&panels.phase, i, &phase)
    phase.c[0] = dd_negated(dd_sum(dd_lane(panels.start, i), to_zero))  # 0 at the next zero
    cdef Zeros zeros
    zeros.first, zeros.count = point.index, count
    if point.direction < 0:
        zeros.first -= count - 1
    for v in range(vectors_for(count)):
        zeros.level[v] = magnitude(
            indices_upto(v * LANES, count) + <double>(zeros.first - point.index)
        )
    solve_for_phase(&phase, lane(panels.ratio, i), &zeros)
    write_zeros(panels, i, &zeros, rule)

    cdef Py_ssize_t last = count - 1 if point.direction > 0 else 0
    cdef vec radius = splat(lane(panels.radius, i))
    cdef DoubleDouble t = dd_lane(zeros.t[last // LANES], last % LANES)
    point.x, point.u = dd_sum(dd_times(t, radius), dd_lane(panels.centre, i)), dd(0)
    frontier.spacing = lane(magnitude(radius) * zeros.gap[last // LANES], last % LANES)
    point.index += point.direction * count
    return 0


cdef int write_by_phase(
    const Equation* equation, const Rule* rule, Point* point, double to_zero
) except -1 nogil:
    """Write the nodes from the point, which is that much phase short of a zero, until about
    END_ZEROS are left. As many must lie behind. The point ends at the last node."""
    cdef Local here = local_at(equation, point.x)
    cdef DoubleDouble vertex = dd_difference(
        point.x, dd_quotient(here.r_slope, dd_scaled(equation.r_square, splat(2)))
    )
    cdef DoubleDouble reach = dd_scaled(
        dd_root(dd_quotient(local_at(equation, vertex).r, dd_negated(equation.r_square))),
        splat(point.direction),
    )
    cdef Frontier frontier
    frontier.x, frontier.to_zero, frontier.spacing = point.x, dd(to_zero), 0
    frontier.turning_ahead = dd_sum(vertex, reach)
    frontier.turning_behind = dd_difference(vertex, reach)
    cdef Panels panels
    cdef Py_ssize_t batch
    cdef int i
    for batch in range(equation.degree):
        if batch % PANELS_PER_CHECK == PANELS_PER_CHECK - 1:
            check_signals()
        place_panels(equation, point, &frontier, &panels)
        if panels.count:
            expand_panels(equation, rule, &panels)
        for i in range(panels.count):
            write_panel(equation, &panels, i, rule, &frontier, point)
        if panels.count < LANES:
            if frontier.spacing > 0:
                point.slope = dd_root(dd_quotient(dd(1), dd(frontier.spacing)))
            return 0
    return not_converged("the phase function")
