# Eigenvalues of a nearly diagonal matrix, by second-order perturbation theory:
#
#     w[i] = d[i] + e[i - 1]**2 / (d[i] - d[i - 1]) + e[i]**2 / (d[i] - d[i + 1]).


cdef bint is_dominated(const double* d, const double* e, Py_ssize_t n) noexcept nogil:
    """Whether the couplings move no eigenvalue by eps / 2 of itself (Barlow and Demmel)."""
    cdef vec coupling, bound
    cdef Py_ssize_t v, i
    for v in range(vectors_for(n - 1)):
        i = v * LANES
        coupling = magnitude(load_upto(e + i, n - 1 - i)) * (4 / EPS)
        bound = square_root(magnitude(load_upto(d + i, n - 1 - i)))
        if any_lane(
            less(bound * square_root(magnitude(load_upto(d + i + 1, n - 1 - i))), coupling)
        ):
            return False
    return True


cdef inline bint is_weak_in_middle(const double* d, const double* e, Py_ssize_t n) noexcept nogil:
    """Most matrices show at one coupling that neither rule holds."""
    cdef Py_ssize_t i = (n - 1) >> 1
    return n == 1 or fabs(e[i]) <= max(
        FIRST_ORDER * fabs(d[i] - d[i + 1]), EPS * max(fabs(d[i]), fabs(d[i + 1]))
    )


def may_be_diagonal(diagonals, couplings):
    """Return the numbers of all matrices of a stack that perturb_diagonal might pass."""
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Py_ssize_t m, n = d.view.shape[1]
    return [
        m for m in range(d.view.shape[0])
        if is_weak_in_middle(d.data + m * n, e.data + m * (n - 1), n)
    ]


def are_apart(ascending, double gap):
    cdef Doubles values = Doubles(ascending)
    cdef Py_ssize_t i, close = 0
    for i in range(1, values.size):
        close += not values.data[i] - values.data[i - 1] >= gap
    return close == 0


cdef double gap_for_vectors(const double* d, const double* e, Py_ssize_t n) noexcept nogil:
    if largest_entry(d, d, n) > WIDEST_DIAGONAL:
        return INFINITY
    return max(VECTOR_GAP * largest_entry(e, e, n - 1), 1 / WIDEST_DIAGONAL)


def perturb_diagonal(diagonal, couplings, bint vectors):
    """Return the unsorted eigenvalues, and a bound: they are within eps of themselves if no two are
    closer than that, and any `vectors` can then be written. None if the couplings are too strong.

    Value i is the Rayleigh quotient of the vector that is 1 in row i and of first order beside it.
    Its error is at most the square of the residual over the gap (Kato and Temple).
    """
    cdef Doubles diagonals = Doubles(diagonal), others = Doubles(couplings)
    cdef const double* d = diagonals.data
    cdef const double* e = others.data
    cdef Py_ssize_t i, n = diagonals.size
    if not is_weak_in_middle(d, e, n):
        return None
    cdef double bound = gap_for_vectors(d, e, n) if vectors else 0
    if is_dominated(d, e, n):
        return diagonal.copy(), bound
    result = np.empty(n)
    cdef Doubles values = Doubles(result)
    cdef double above = 0, below, up, down, correction, residual, square
    for i in range(n):
        below = e[i] / (d[i] - d[i + 1]) if i + 1 < n and e[i] != 0 else 0
        up, down = above * e[i - 1] if i else 0, below * e[i] if i + 1 < n else 0
        correction, square = fabs(up) + fabs(down), above * above + below * below
        values.data[i] = d[i] + (up + down) / (1 + square)
        if not (
            square <= FIRST_ORDER * FIRST_ORDER and 16 * correction <= fabs(d[i]) < LARGEST / 2
        ):
            return None
        residual = correction
        if i > 1:
            residual += fabs(above * e[i - 2])
        if i + 2 < n:
            residual += fabs(below * e[i + 1])
        if residual:
            bound = max(bound, residual * max(8.0, residual / fabs(d[i]) * (16 / EPS)))
        above = -below
    return result, max(bound, 5e-324)
