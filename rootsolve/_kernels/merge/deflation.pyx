# Deflation of diag(values) + rho z z' (Bunch, Nielsen and Sorensen). Pole i goes if rho |z[i]| |z|
# is below the tolerance, and a Givens rotation joins two poles if |gap * cosine * sine| is.
#
# The tolerance is relative to the larger of the pole and the rank-one term, so that the small
# eigenvalues of a graded matrix come out as good estimates.
#
# Each deflation neglects at most one tolerance. Many of them can meet in one eigenvector, where
# they add in squares, so those sums have a budget too. Errors below are squared tolerances.
# Rotations round too, and often all one way, so clusters are joined pairwise and not in series.

cdef extern from *:
    # Every deflation adds this much to a residual: never raise it for speed.
    const double DEFLATION_TOLERANCE "(2 * DBL_EPSILON)"

cdef enum:
    BUDGET = 3  # in squared tolerances, for all that one eigenvector neglects of one kind
    MOST_PENDING = 64  # of a count of columns
    MOST_IN_SERIES = 8  # most rotations in a row, unless the poles are too close to stay apart

cdef struct PendingPole:  # one that may yet be rotated into the next
    Column column
    double z, error  # the error is what the rotations into it have neglected
    Py_ssize_t members, in_series  # columns that went into it, and the most rotations that one took

cdef struct Deflation:
    Factor factor  # gets the poles, the slots and the rotations
    double* z  # these three go with the poles
    double* first
    double* last
    Column* deflated  # ascending
    Py_ssize_t dropped
    double rho
    double least_tolerance  # that of the rank-one term
    double z_error  # what dropping z neglects is this times z
    double spent  # on all dropped z
    double harmless  # an error so small that n of them make 1
    PendingPole newest  # of the poles; it has no members until there is one
    PendingPole waiting[MOST_PENDING]  # those after it, like a binary counter of members
    Py_ssize_t pending


cdef int begin_deflation(
    Deflation* state, Py_ssize_t n, double rho, double z_squared, double floor, Arena* arena
) except -1 nogil:
    """Prepare for n columns, with rho >= 0 and z'z = z_squared. No tolerance is below the floor."""
    state.factor.size = state.factor.rotated = state.dropped = 0
    state.newest.members = state.pending = 0
    state.factor.poles = take_doubles(arena, n)
    state.factor.slots = take_indices(arena, n)
    state.factor.rotations = <Rotation*>take(arena, n * sizeof(Rotation))
    state.z = take_doubles(arena, n)
    state.first = take_doubles(arena, n)
    state.last = take_doubles(arena, n)
    state.deflated = <Column*>take(arena, n * sizeof(Column))
    state.rho = rho
    state.least_tolerance = max(DEFLATION_TOLERANCE * rho * z_squared, floor)
    state.z_error = rho * sqrt(z_squared)
    state.spent, state.harmless = 0, 1.0 / n
    return 0


cdef inline double tolerance_at(const Deflation* state, double value) noexcept nogil:
    return max(DEFLATION_TOLERANCE * fabs(value), state.least_tolerance)


cdef inline bint affordable(const Deflation* state, double error, double before) noexcept nogil:
    return error <= state.harmless or (error <= 1 and before + error <= BUDGET)


cdef inline void drop(Deflation* state, Column column) noexcept nogil:
    insert_column(state.deflated, state.dropped, column)
    state.dropped += 1


cdef void rotate_away(
    Deflation* state, const PendingPole* lower, PendingPole* upper
) noexcept nogil:
    """Rotate the lower one's share of z into the upper one, and drop what is left of it."""
    cdef Column x = lower.column, y = upper.column
    cdef double length = sqrt(lower.z * lower.z + upper.z * upper.z), gap = y.value - x.value
    cdef double cosine = upper.z / length, sine = lower.z / length, low, high
    if fabs(sine) < fabs(cosine):  # move each value by the smaller of the two shares of the gap
        low, high = x.value + sine * sine * gap, y.value - sine * sine * gap
    else:
        low, high = y.value - cosine * cosine * gap, x.value + cosine * cosine * gap
    drop(state, Column(
        low, cosine * x.first - sine * y.first, cosine * x.last - sine * y.last, x.slot
    ))
    upper.column = Column(
        high, sine * x.first + cosine * y.first, sine * x.last + cosine * y.last, y.slot
    )
    upper.z, upper.error = length, sine * sine * lower.error + cosine * cosine * upper.error
    upper.members += lower.members
    upper.in_series = max(lower.in_series, upper.in_series) + 1
    state.factor.rotations[state.factor.rotated] = Rotation(cosine, sine, x.slot, y.slot)
    state.factor.rotated += 1


cdef inline bint absorbs(
    Deflation* state, const PendingPole* lower, PendingPole* upper
) noexcept nogil:
    """Rotate two neighbours into the upper one, if what that neglects is affordable."""
    cdef double gap = upper.column.value - lower.column.value, error
    cdef double coupling = gap * fabs(lower.z * upper.z)
    cdef double tolerance = tolerance_at(state, upper.column.value)
    cdef double limit = tolerance * (lower.z * lower.z + upper.z * upper.z)
    if coupling > limit:
        return False
    error, gap = (coupling / limit) * (coupling / limit), gap / tolerance
    if not affordable(state, error, max(lower.error, upper.error)) or (
        max(lower.in_series, upper.in_series) >= MOST_IN_SERIES and gap * gap > state.harmless
    ):
        return False
    rotate_away(state, lower, upper)
    upper.error += error
    return True


cdef inline void keep_newest(Deflation* state) noexcept nogil:
    cdef const Column* column = &state.newest.column
    cdef Py_ssize_t i = state.factor.size
    state.factor.poles[i], state.factor.slots[i] = column.value, column.slot
    state.z[i], state.first[i], state.last[i] = state.newest.z, column.first, column.last
    state.factor.size += 1


cdef inline void join_waiting(Deflation* state) noexcept nogil:
    """Take the waiting poles in order. Poles that stay are distinct."""
    cdef Py_ssize_t i
    for i in range(state.pending):
        if state.newest.members > 0 and not absorbs(state, &state.newest, state.waiting + i):
            keep_newest(state)
        state.newest = state.waiting[i]
    state.pending = 0


cdef inline void deflate(Deflation* state, Column column, double z) noexcept nogil:
    """Take the next column in ascending order."""
    cdef double error = fabs(z) * state.z_error, tolerance = tolerance_at(state, column.value)
    cdef PendingPole pole
    if error <= tolerance:
        error = (error / tolerance) * (error / tolerance)
        if affordable(state, error, state.spent):
            state.spent += error
            drop(state, column)
            return
    pole.column, pole.z, pole.error = column, z, 0
    pole.members, pole.in_series = 1, 0
    while state.pending > 0 and state.waiting[state.pending - 1].members == pole.members:
        if absorbs(state, state.waiting + state.pending - 1, &pole):
            state.pending -= 1
        else:
            join_waiting(state)
    state.waiting[state.pending] = pole
    state.pending += 1


cdef void finish_deflation(Deflation* state) noexcept nogil:
    join_waiting(state)
    if state.newest.members > 0:
        keep_newest(state)


cdef int deflate_halves(
    Deflation* state, const Column* columns, Py_ssize_t middle, Py_ssize_t n, double coupling,
    double floor, Arena* arena,
) except -1 nogil:
    """Deflate the join of two solved halves: z is the upper's last row and the lower's first."""
    cdef Py_ssize_t upper = 0, lower = middle, _
    cdef Column column
    cdef double z
    begin_deflation(state, n, fabs(coupling), 2, floor, arena)
    for _ in range(n):
        if lower == n or (upper < middle and columns[upper].value <= columns[lower].value):
            column = columns[upper]
            z, column.last = column.last, 0
            upper += 1
        else:
            column = columns[lower]
            z, column.first = copysign(1, coupling) * column.first, 0
            lower += 1
        deflate(state, column, z)
    finish_deflation(state)
    return 0
