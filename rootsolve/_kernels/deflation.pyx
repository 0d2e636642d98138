# Deflation of diag(values) + rho z z': eigenpairs that the rank-one term does not change.
#
# Each deflation neglects at most one tolerance. Many of them can meet in one eigenvector, where
# they add in squares, so those sums have a budget too. Errors below are squared tolerances.

cdef enum:
    BUDGET = 3

cdef struct Deflation:
    Factor factor  # gets the poles, the slots and the rotations
    double* z  # these three go with the poles
    double* first
    double* last
    Column* deflated  # ascending
    Py_ssize_t dropped
    double rho, tolerance
    double z_error  # what dropping z neglects is this times z, in tolerances
    double spent, carried  # on all dropped z, and on the rotations into the newest pole
    double harmless  # an error so small that n of them make 1


cdef int begin_deflation(
    Deflation* state, Py_ssize_t n, double largest, double rho, double z_squared, Arena* arena
) except -1 nogil:
    """Prepare for n columns with |value| <= largest, rho >= 0 and z'z = z_squared."""
    state.factor.size = state.factor.rotated = state.dropped = 0
    state.factor.poles = take_doubles(arena, n)
    state.factor.slots = take_indices(arena, n)
    state.factor.rotations = <Rotation*>take(arena, n * sizeof(Rotation))
    state.z = take_doubles(arena, n)
    state.first = take_doubles(arena, n)
    state.last = take_doubles(arena, n)
    state.deflated = <Column*>take(arena, n * sizeof(Column))
    state.rho = rho
    # Every deflation adds this much to a residual. It is not to be raised for speed.
    state.tolerance = max(2 * EPS * max(largest, rho * z_squared), FLOOR)
    state.z_error = rho * sqrt(z_squared) / state.tolerance
    state.spent, state.carried, state.harmless = 0, 0, 1.0 / n
    return 0


cdef inline bint affordable(const Deflation* state, double error, double before) noexcept nogil:
    return error <= state.harmless or (error <= 1 and before + error <= BUDGET)


cdef inline void drop(Deflation* state, Column column) noexcept nogil:
    insert_column(state.deflated, state.dropped, column)
    state.dropped += 1


cdef inline double rotate_away(Deflation* state, Column* column, double z) noexcept nogil:
    """Rotate the newest pole's share of z into `column`, drop that pole, and return the new z."""
    cdef Factor* factor = &state.factor
    cdef Py_ssize_t i = factor.size - 1
    cdef double length = sqrt(z * z + state.z[i] * state.z[i])
    cdef double cosine = z / length, sine = state.z[i] / length
    cdef double gap = column.value - factor.poles[i], low, high
    if fabs(sine) < fabs(cosine):  # move each value by the smaller of the two shares of the gap
        low, high = factor.poles[i] + sine * sine * gap, column.value - sine * sine * gap
    else:
        low, high = column.value - cosine * cosine * gap, factor.poles[i] + cosine * cosine * gap
    drop(state, Column(
        low,
        cosine * state.first[i] - sine * column.first,
        cosine * state.last[i] - sine * column.last,
        factor.slots[i],
    ))
    column.value = high
    column.first = sine * state.first[i] + cosine * column.first
    column.last = sine * state.last[i] + cosine * column.last
    factor.rotations[factor.rotated] = Rotation(cosine, sine, factor.slots[i], column.slot)
    factor.rotated += 1
    factor.size -= 1
    return length


cdef inline void deflate(Deflation* state, Column column, double z) noexcept nogil:
    """Take the next column in ascending order. Poles that stay are distinct."""
    cdef Factor* factor = &state.factor
    cdef Py_ssize_t i = factor.size - 1
    cdef double error = (z * state.z_error) * (z * state.z_error), carried = 0, coupling, square
    if affordable(state, error, state.spent):
        state.spent += error
        drop(state, column)
        return
    if i >= 0:
        coupling = (column.value - factor.poles[i]) * fabs(z * state.z[i])
        square = z * z + state.z[i] * state.z[i]
        if coupling <= state.tolerance * square:
            error = coupling / (state.tolerance * square)
            if affordable(state, error * error, state.carried):
                carried = state.carried * (state.z[i] * state.z[i] / square) + error * error
                z = rotate_away(state, &column, z)
    state.carried = carried
    i = factor.size
    factor.poles[i], factor.slots[i] = column.value, column.slot
    state.z[i], state.first[i], state.last[i] = z, column.first, column.last
    factor.size += 1


cdef int deflate_halves(
    Deflation* state, const Column* columns, Py_ssize_t middle, Py_ssize_t n, double coupling,
    Arena* arena,
) except -1 nogil:
    """Deflate the join of two solved halves: z is the upper's last row and the lower's first."""
    cdef Py_ssize_t upper = 0, lower = middle, _
    cdef Column column
    cdef double z, largest = max(
        -columns[0].value, columns[middle - 1].value, -columns[middle].value, columns[n - 1].value
    )
    begin_deflation(state, n, largest, fabs(coupling), 2, arena)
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
    return 0
