# Problem: apply the reduced resolvent of an isolated eigenpair (w, v). That is, solve
#
#     (T - w) x = b - v (v' b),    v' x = 0.
#
# Method: Nelson's, in O(n). Set x = 0 at the twist index, where |v| is largest, drop that row, and
# project v out of the solution. What remains of T - w is a leading and a trailing submatrix, both
# regular. Their LDL' factors are those of the twisted factorization: from the outer end inwards,
#
#     pivot[i] = d[i] - w - e[i - 1]**2 / pivot[i - 1] = -e[i] v[i + 1] / v[i].
#
# A lane holds one submatrix after the other, so all lanes share one sweep of n - 1 positions,
# wherever their twist indices lie.

cdef extern from *:
    const double LARGEST_MULTIPLIER "0x1p500"  # a coupling over its pivot
    # A row takes over from the pivot only where its terms are this much smaller. That keeps it
    # out of the tails of v, where a run of such steps would be unstable.
    const double ROW_ADVANTAGE "4.0"

cdef struct Submatrices:
    Py_ssize_t count  # of positions
    Py_ssize_t twists[LANES]
    vec* diagonal  # of T - w
    vec* coupling  # with the next position; zero at the end of a submatrix
    vec* inverse  # of the pivot
    vec* right
    vec* solution


cdef inline void lay_out(
    vec* target, Py_ssize_t j, const double* upper, const double* lower, Py_ssize_t twist,
    Py_ssize_t count
) noexcept nogil:
    """Fill lane j with upper[0], upper[1], ... up to the twist, then lower[count], downwards."""
    cdef Py_ssize_t i
    cdef double* column = <double*>target + j
    for i in range(twist):
        column[i * LANES] = upper[i]
    for i in range(twist, count):
        column[i * LANES] = lower[count + twist - i]


cdef inline double rounding_of_shift(Eigenpair pair, Py_ssize_t twist, Py_ssize_t n) noexcept nogil:
    """What rounding took from w, by the twist's row. It matters where d nearly equals w."""
    cdef double coupled = 0
    if twist > 0:
        coupled += pair.e[twist - 1] * pair.v[twist - 1]
    if twist + 1 < n:
        coupled += pair.e[twist] * pair.v[twist + 1]
    cdef double correction = (pair.d[twist] - pair.w) + coupled / pair.v[twist]
    if fabs(correction) <= EPS * fabs(pair.w):
        return correction
    return 0


cdef void factor_submatrices(Submatrices* system, const Eigenpair* pairs) noexcept nogil:
    """The pivots carry the rounding of each row, which the gap then magnifies. But they
    are also -e[i] v[i + 1] / v[i], as exact as v, so that form is taken wherever the two agree."""
    cdef Py_ssize_t count = system.count, i, j, twist
    cdef double shifts[LANES]
    cdef double corrections[LANES]
    cdef double twists[LANES]
    cdef vec* entries = system.solution
    cdef vec* inner = system.right
    for j in range(LANES):
        twist = system.twists[j] = largest_row(pairs[j].v, count + 1)
        shifts[j], twists[j] = pairs[j].w, twist
        corrections[j] = rounding_of_shift(pairs[j], twist, count + 1)
        lay_out(system.diagonal, j, pairs[j].d, pairs[j].d, twist, count)
        lay_out(system.coupling, j, pairs[j].e, pairs[j].e - 1, twist, count)
        lay_out(entries, j, pairs[j].v, pairs[j].v, twist, count)
        lay_out(inner, j, pairs[j].v + 1, pairs[j].v - 1, twist, count)
    cdef vec w = load(shifts), update = splat(0), d, e, shifted, pivot, exact, terms, least, to_go
    for i in range(count):
        d, e = system.diagonal[i], system.coupling[i]
        shifted = (d - w) - load(corrections)
        pivot, exact = shifted - update, -e * (inner[i] / entries[i])
        terms = magnitude(d) + magnitude(w) + magnitude(update)
        pivot = choose(at_most(magnitude(exact - pivot), ROW_ROUNDING * terms), exact, pivot)
        least = magnitude(e) * (1 / LARGEST_MULTIPLIER) + LEAST_PIVOT
        pivot = choose(less(magnitude(pivot), least), least, pivot)
        to_go = magnitude(load(twists) - <double>(i + 1))
        e = choose(less(to_go, splat(0.5)), splat(0), e)
        system.diagonal[i], system.coupling[i], system.inverse[i] = shifted, e, splat(1) / pivot
        update = e * (e * system.inverse[i])
    if count > 0:
        system.coupling[count - 1] = splat(0)


cdef void substitute(Submatrices* system) noexcept nogil:
    """Each unknown follows from its own eliminated row or, where that pivot is small, from the
    next row as given. Pivoting by the size of the terms does not depend on the rows' scales."""
    cdef Py_ssize_t i
    cdef vec* x = system.solution
    cdef vec update = splat(0), e, near, by_pivot, pivot_terms
    for i in range(system.count):
        x[i] = system.right[i] - update
        update = (system.coupling[i] * system.inverse[i]) * x[i]
    cdef vec last = splat(0), by_row = splat(0), row_terms = splat(0), own
    for i in range(system.count - 1, -1, -1):
        e = system.coupling[i]
        near = e * last
        by_pivot = (x[i] - near) * system.inverse[i]
        pivot_terms = (magnitude(x[i]) + magnitude(near)) * magnitude(e * system.inverse[i])
        last = x[i] = choose(less(ROW_ADVANTAGE * row_terms, pivot_terms), by_row / e, by_pivot)
        own = system.diagonal[i] * last
        by_row = system.right[i] - own - near
        row_terms = magnitude(system.right[i]) + magnitude(own) + magnitude(near)


cdef inline void project_out(double* x, const double* v, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double overlap = dot(x, v, n)
    for i in range(n):
        x[i] -= overlap * v[i]


cdef void solve_lanes(
    Submatrices* system, const Eigenpair* pairs, Py_ssize_t used, double* sides
) noexcept nogil:
    """One right side for each of the first `used` lanes, in place."""
    cdef Py_ssize_t count = system.count, n = count + 1, i, j, twist
    cdef int exponents[LANES]
    cdef double* x
    cdef const double* column
    cdef uint64_t before
    for j in range(LANES):
        x = sides + min(j, used - 1) * n
        if j < used:
            frexp(min(largest_entry(x, n), LARGEST), &exponents[j])
            scale_exactly(x, x, n, -exponents[j])
            project_out(x, pairs[j].v, n)
        lay_out(system.right, j, x, x, system.twists[j], count)
    before = flush_subnormals()
    substitute(system)
    restore_subnormals(before)
    for j in range(used):
        x, column, twist = sides + j * n, <double*>system.solution + j, system.twists[j]
        for i in range(twist):
            x[i] = column[i * LANES]
        x[twist] = 0 * x[twist]  # not 0, so that NaN there is not lost
        for i in range(twist, count):
            x[count + twist - i] = column[i * LANES]
        project_out(x, pairs[j].v, n)
        scale_exactly(x, x, n, exponents[j] - pairs[j].exponent)


def solve_singular(ScaledPairs scaled, sides, Py_ssize_t start, Py_ssize_t stop):
    """Replace the right sides of these pairs, in [side][pair][row], by their solutions."""
    cdef Doubles b = Doubles(sides)
    if b.size % scaled.v.size != 0:
        raise ValueError("the right sides do not have the shape of the eigenvectors")
    cdef Scratch scratch = borrow()
    cdef Py_ssize_t n = scaled.n, group, first, side, at, j
    cdef Eigenpair pairs[LANES]
    cdef Submatrices system
    cdef uint64_t before
    system.count = n - 1
    system.diagonal = take_vectors(&scratch.outer, n)
    system.coupling = take_vectors(&scratch.outer, n)
    system.inverse = take_vectors(&scratch.outer, n)
    system.right = take_vectors(&scratch.outer, n)
    system.solution = take_vectors(&scratch.outer, n)
    with nogil:
        for group in range(vectors_for(stop - start)):
            first = start + group * LANES
            for j in range(LANES):
                pairs[j] = pair_at(scaled, min(first + j, stop - 1))
            before = flush_subnormals()
            factor_submatrices(&system, pairs)
            restore_subnormals(before)
            for side in range(b.size // scaled.v.size):
                at = side * scaled.v.size + first * n
                solve_lanes(&system, pairs, min(stop - first, <Py_ssize_t>LANES), b.data + at)
    give_back(scratch)
