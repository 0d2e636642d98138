# A group's invariant subspace, and the projection H of the matrix onto it (Rayleigh-Ritz).
#
# Let t = (x - centre) / radius, scale the basis vectors to unit length, and write them as the
# cubic F(t) = sum F[m] t**m. With S(t) / radius = S - sum K[m] t**(m + 1), the subspace is
# spanned by the columns of W = sum F[m] H**m, where
#
#     S = sum K[m] H**(m + 1),    T W = W (centre + radius H),    W' W = sum H'**m K[m + l] H**l.
#
# K[0] is nearly the identity, and each further K or diagonal is smaller by radius / gap. So all
# these matrices are banded to rounding, and X = (W' W)**-0.5 is a short series.

cdef enum:
    REACH = 4  # diagonals on either side
    MOST_CORRECTIONS = 6

cdef struct BandRow:  # entry j of row i is at[REACH + j - i], and zero outside the matrix
    double at[2 * REACH + 1]

cdef struct Projection:
    Py_ssize_t count
    bint linear  # terms of second order are below rounding
    double* scales  # of the basis vectors
    BandRow* h
    BandRow* x


cdef inline void multiply_add(
    const BandRow* a, bint transposed, const BandRow* b, const BandRow* c, BandRow* out,
    Py_ssize_t count
) noexcept nogil:
    """out = a b + c, or a' b + c, within the band. It may be c itself."""
    cdef Py_ssize_t i, j
    cdef double factor
    cdef BandRow row
    cdef int m, offset
    for i in range(count):
        row = c[i]
        for offset in range(-REACH, REACH + 1):
            j = i + offset
            if 0 <= j < count:
                factor = a[j].at[REACH - offset] if transposed else a[i].at[REACH + offset]
                for m in range(max(offset, 0), 2 * REACH + 1 + min(offset, 0)):
                    row.at[m] += factor * b[j].at[m - offset]
        out[i] = row


cdef void add_product(
    const BandRow* a, const BandRow* b, const BandRow* c, BandRow* out, Py_ssize_t n
) noexcept nogil:
    multiply_add(a, False, b, c, out, n)


cdef inline double coefficient(const double* values, int power) noexcept nogil:
    """Differences keep the rounding of the table out of the large constant part."""
    cdef double total = 0
    cdef int p
    for p in range(1, NODES):
        total += TO_POWERS[power][p] * (values[p] - values[0])
    return total + values[0] if power == 0 else total


cdef inline void set_symmetric(
    BandRow* rows, Py_ssize_t j, double diagonal, double before
) noexcept nogil:
    rows[j].at[REACH] = diagonal
    if j:
        rows[j].at[REACH - 1] = rows[j - 1].at[REACH + 1] = before


cdef bint fit_cubics(
    const Sample* samples, Projection* projection, BandRow* s, BandRow** k
) noexcept nogil:
    """Fill S, K and the scales. False if a pole of the basis vectors is too near, if they
    overlap, or if they carry the noise of a neighbour with a far larger size."""
    cdef double* scales = projection.scales
    cdef const Sample* sample
    cdef double own, both
    cdef bint sound = True
    cdef Py_ssize_t j
    cdef int m
    for j in range(projection.count):
        sample = samples + j
        scales[j] = 1 / sqrt(coefficient(sample.square, 0))
        own, both = scales[j] * scales[j], scales[j] * scales[j - 1] if j else 0
        set_symmetric(
            s, j, coefficient(sample.diagonal, 0) * own, coefficient(sample.coupling, 0) * both
        )
        for m in range(NODES):
            set_symmetric(
                k[m], j, coefficient(sample.square, m) * own / (m + 1),
                coefficient(sample.overlap, m) * both / (m + 1),
            )
        projection.linear &= max(fabs(k[0][j].at[REACH - 1]), fabs(k[1][j].at[REACH])) <= LINEAR
        projection.linear &= fabs(k[2][j].at[REACH]) <= LINEAR * LINEAR + 64 * EPS
        sound &= fabs(k[0][j].at[REACH - 1]) <= MOST_OVERLAP / 2
        sound &= fabs(k[2][j].at[REACH]) <= MOST_OVERLAP * MOST_OVERLAP / 8
        sound &= fabs(k[3][j].at[REACH]) <= SMOOTH * fabs(k[2][j].at[REACH]) + 8 * EPS
        sound &= fabs(k[1][j].at[REACH]) <= MOST_OVERLAP and fabs(s[j].at[REACH]) <= 2
    return sound


cdef bint solve_for_h(
    Projection* projection, const BandRow* s, BandRow** k, BandRow** n, BandRow* work
) noexcept nogil:
    """Leaves n[m] = sum K[m + l] H**l. Each correction gains a factor of radius / gap."""
    cdef Py_ssize_t j, count = projection.count
    cdef BandRow* h = projection.h
    cdef double change = INFINITY, step
    cdef int _, m
    memcpy(h, s, count * sizeof(BandRow))
    if projection.linear:
        n[1] = k[1]
        add_product(n[1], h, k[0], n[0], count)
        return True
    for _ in range(MOST_CORRECTIONS):
        for m in range(NODES - 2, -1, -1):
            add_product(n[m + 1], h, k[m], n[m], count)
        if change <= sqrt(EPS) / 16:
            return True
        memset(work, 0, count * sizeof(BandRow))
        add_product(n[0], h, work, work, count)
        change = 0
        for j in range(count):
            for m in range(2 * REACH + 1):
                step = s[j].at[m] - work[j].at[m]
                h[j].at[m] += step
                if not fabs(step) <= change:
                    change = fabs(step)
    return False


cdef void invert_root(const Projection* projection, BandRow* gram, BandRow* work) noexcept nogil:
    """x = 1 + E (-1/2 + E (3/8 - 5/16 E)), where E = gram - 1 overwrites gram."""
    cdef Py_ssize_t j, count = projection.count
    cdef BandRow* x = projection.x
    cdef int m
    if projection.linear:
        for j in range(count):
            for m in range(2 * REACH + 1):
                x[j].at[m] = -0.5 * gram[j].at[m]
            x[j].at[REACH] += 1.5
        return
    memset(work, 0, count * sizeof(BandRow))
    for j in range(count):
        gram[j].at[REACH] -= 1
        for m in range(2 * REACH + 1):
            x[j].at[m] = -0.3125 * gram[j].at[m]
        x[j].at[REACH] += 0.375
        work[j].at[REACH] = -0.5
    add_product(gram, x, work, work, count)
    memset(x, 0, count * sizeof(BandRow))
    add_product(gram, work, x, x, count)
    for j in range(count):
        x[j].at[REACH] += 1


cdef int project_onto_basis(
    const Group* group, const Sample* samples, Projection* projection, Arena* arena
) except -1 nogil:
    """Returns whether it succeeded."""
    cdef Py_ssize_t count = group.stop - group.first
    cdef BandRow* rows = <BandRow*>take(arena, (2 * NODES + 3) * count * sizeof(BandRow))
    cdef BandRow* k[NODES]
    cdef BandRow* n[NODES]
    cdef int m
    memset(rows, 0, (NODES + 1) * count * sizeof(BandRow))
    for m in range(NODES):
        k[m], n[m] = rows + (1 + m) * count, rows + (1 + NODES + m) * count
    n[NODES - 1] = k[NODES - 1]
    cdef BandRow* work = rows + 2 * NODES * count
    projection[0] = Projection(
        count, group.radius <= LINEAR * group.gap, take_doubles(arena, count), work + count,
        work + 2 * count,
    )
    if not (fit_cubics(samples, projection, rows, k) and solve_for_h(projection, rows, k, n, work)):
        return False
    cdef int degree = 1 if projection.linear else NODES - 1
    for m in range(degree - 1, -1, -1):
        multiply_add(projection.h, True, n[m + 1], n[m], n[m], count)
    invert_root(projection, n[0], work)
    return True


cdef void apply_banded(const BandRow* a, const vec* x, vec* out, Py_ssize_t count) noexcept nogil:
    """The first rows of a x. x has REACH zeros before and after it. Small terms come first."""
    cdef Py_ssize_t i
    cdef vec lower, upper
    cdef int m
    for i in range(count):
        lower = upper = splat(0)
        for m in range(REACH, 0, -1):
            lower = fused(splat(a[i].at[REACH - m]), (x + i - m)[0], lower)
            upper = fused(splat(a[i].at[REACH + m]), x[i + m], upper)
        out[i] = fused(splat(a[i].at[REACH]), x[i], lower + upper)
