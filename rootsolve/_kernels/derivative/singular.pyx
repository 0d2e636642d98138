# Solve (T - w) x = b - v (v' b) with v' x = 0, for an isolated eigenpair (w, v), in O(n).
#
# Dropping the row and column where |v| is largest, the twist, leaves two regular halves. Each is
# eliminated from its outer end towards the twist. A lane holds one half after the other, so all
# lanes share one sweep of n - 1 positions, wherever their twists lie.

cdef extern from *:
    const double MOST_GROWTH "0x1p500"  # of a coupling over its pivot
    # A row takes over from the pivot only where its terms are this much smaller. That keeps it
    # out of the tails of v, where a run of such steps would be unstable.
    const double ROW_ADVANTAGE "4.0"

cdef struct Halves:
    Py_ssize_t count  # of positions
    Py_ssize_t twists[LANES]
    vec* diagonal  # of T - w
    vec* coupling  # with the next position; zero at the end of a half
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


cdef inline double rounding_of_shift(Pair pair, Py_ssize_t twist, Py_ssize_t n) noexcept nogil:
    """What w lacks, by the twist's row. That matters where the diagonal nearly equals w."""
    cdef double coupled = pair.e[twist - 1] * pair.v[twist - 1] if twist else 0
    if twist + 1 < n:
        coupled += pair.e[twist] * pair.v[twist + 1]
    cdef double lack = (pair.d[twist] - pair.w) + coupled / pair.v[twist]
    return lack if fabs(lack) <= EPS * fabs(pair.w) else 0


cdef void factor_halves(Halves* halves, const Pair* pairs) noexcept nogil:
    """The pivots carry the rounding of each row, which the gap then magnifies. But they
    are also -e[i] v[i + 1] / v[i], as exact as v, so that form is taken wherever the two agree."""
    cdef Py_ssize_t count = halves.count, i, j, twist
    cdef double shifts[LANES]
    cdef double lacks[LANES]
    cdef double twists[LANES]
    cdef vec* entries = halves.solution
    cdef vec* inner = halves.right
    for j in range(LANES):
        twist = halves.twists[j] = largest_row(pairs[j].v, count + 1)
        shifts[j], twists[j] = pairs[j].w, twist
        lacks[j] = rounding_of_shift(pairs[j], twist, count + 1)
        lay_out(halves.diagonal, j, pairs[j].d, pairs[j].d, twist, count)
        lay_out(halves.coupling, j, pairs[j].e, pairs[j].e - 1, twist, count)
        lay_out(entries, j, pairs[j].v, pairs[j].v, twist, count)
        lay_out(inner, j, pairs[j].v + 1, pairs[j].v - 1, twist, count)
    cdef vec w = load(shifts), carried = splat(0), d, e, shifted, pivot, exact, terms, least, to_go
    for i in range(count):
        d, e = halves.diagonal[i], halves.coupling[i]
        shifted = (d - w) - load(lacks)
        pivot, exact = shifted - carried, -e * (inner[i] / entries[i])
        terms = magnitude(d) + magnitude(w) + magnitude(carried)
        pivot = choose(at_most(magnitude(exact - pivot), ROW_ROUNDING * terms), exact, pivot)
        least = magnitude(e) * (1 / MOST_GROWTH) + LEAST_PIVOT
        pivot = choose(less(magnitude(pivot), least), least, pivot)
        to_go = magnitude(load(twists) - <double>(i + 1))
        e = choose(less(to_go, splat(0.5)), splat(0), e)
        halves.diagonal[i], halves.coupling[i], halves.inverse[i] = shifted, e, splat(1) / pivot
        carried = e * (e * halves.inverse[i])
    if count:
        halves.coupling[count - 1] = splat(0)


cdef void substitute(Halves* halves) noexcept nogil:
    """Each unknown follows from its own eliminated row or, where that pivot is small, from the
    next row as given. Pivoting by the size of the terms does not depend on the rows' scales."""
    cdef Py_ssize_t i
    cdef vec* x = halves.solution
    cdef vec carried = splat(0), e, near, by_pivot, pivot_terms
    for i in range(halves.count):
        x[i] = halves.right[i] - carried
        carried = (halves.coupling[i] * halves.inverse[i]) * x[i]
    cdef vec last = splat(0), by_row = splat(0), row_terms = splat(0), own
    for i in range(halves.count - 1, -1, -1):
        e = halves.coupling[i]
        near = e * last
        by_pivot = (x[i] - near) * halves.inverse[i]
        pivot_terms = (magnitude(x[i]) + magnitude(near)) * magnitude(e * halves.inverse[i])
        last = x[i] = choose(less(ROW_ADVANTAGE * row_terms, pivot_terms), by_row / e, by_pivot)
        own = halves.diagonal[i] * last
        by_row = halves.right[i] - own - near
        row_terms = magnitude(halves.right[i]) + magnitude(own) + magnitude(near)


cdef inline void scale_exactly(double* x, Py_ssize_t n, int exponent) noexcept nogil:
    """Multiply by 2**exponent, in three factors, since that power itself can overflow."""
    cdef Py_ssize_t i
    cdef double third = ldexp(1, exponent // 3), rest = ldexp(1, exponent - 2 * (exponent // 3))
    for i in range(n):
        x[i] = x[i] * third * third * rest


cdef inline void project_out(double* x, const double* v, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double overlap = dot(x, v, n)
    for i in range(n):
        x[i] -= overlap * v[i]


cdef void solve_lanes(
    Halves* halves, const Pair* pairs, Py_ssize_t used, double* sides
) noexcept nogil:
    """One right side for each of the first `used` lanes, in place."""
    cdef Py_ssize_t count = halves.count, n = count + 1, i, j, twist
    cdef int exponents[LANES]
    cdef double* x
    cdef const double* column
    cdef uint64_t before
    for j in range(LANES):
        x = sides + min(j, used - 1) * n
        if j < used:
            frexp(min(largest_entry(x, n), LARGEST), &exponents[j])
            scale_exactly(x, n, -exponents[j])
            project_out(x, pairs[j].v, n)
        lay_out(halves.right, j, x, x, halves.twists[j], count)
    before = flush_subnormals()
    substitute(halves)
    restore_subnormals(before)
    for j in range(used):
        x, column, twist = sides + j * n, <double*>halves.solution + j, halves.twists[j]
        for i in range(twist):
            x[i] = column[i * LANES]
        x[twist] = 0 * x[twist]  # not 0, so that NaN there is not lost
        for i in range(twist, count):
            x[count + twist - i] = column[i * LANES]
        project_out(x, pairs[j].v, n)
        scale_exactly(x, n, exponents[j] - pairs[j].exponent)


def solve_singular(Shifts shifts, sides, Py_ssize_t start, Py_ssize_t stop):
    """Replace the right sides of these pairs, in [side][pair][row], by their solutions."""
    cdef Doubles b = Doubles(sides)
    cdef Scratch scratch = borrow()
    cdef Py_ssize_t n = shifts.n, group, first, side, at, j
    cdef Pair pairs[LANES]
    cdef Halves halves
    cdef uint64_t before
    halves.count = n - 1
    halves.diagonal = take_vectors(&scratch.outer, n)
    halves.coupling = take_vectors(&scratch.outer, n)
    halves.inverse = take_vectors(&scratch.outer, n)
    halves.right = take_vectors(&scratch.outer, n)
    halves.solution = take_vectors(&scratch.outer, n)
    with nogil:
        for group in range(vectors_for(stop - start)):
            first = start + group * LANES
            for j in range(LANES):
                pairs[j] = pair_at(shifts, min(first + j, stop - 1))
            before = flush_subnormals()
            factor_halves(&halves, pairs)
            restore_subnormals(before)
            for side in range(b.size // shifts.v.size):
                at = side * shifts.v.size + first * n
                solve_lanes(&halves, pairs, min(stop - first, <Py_ssize_t>LANES), b.data + at)
    give_back(scratch)
