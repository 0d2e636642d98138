# The eigenproblem of a whole block by the QL iteration with Wilkinson's shift s:
#
#     T - s = Q L,    T <- L Q + s.
#
# It serves callers who ask for it by name. It is slow, but on graded matrices it keeps small
# eigenvalues and small components that deflation rounds away.

cdef extern from *:
    const double SMALLEST_SQUARE "0x1p-1000"


cdef inline double wilkinson_shift(double top, double coupling, double second) noexcept nogil:
    cdef double half = 0.5 * (second - top)
    return top - coupling * (coupling / (half + copysign(hypot(half, coupling), half)))


cdef void root_free_sweep(double* d, double* squares, Py_ssize_t bottom) noexcept nogil:
    """Pal, Walker and Kahan's sweep over rows 0 .. bottom, on the squares of the couplings."""
    cdef double shift = wilkinson_shift(d[0], sqrt(squares[0]), d[1])
    cdef double c = 1, s = 0, gamma = d[bottom] - shift, p = gamma * gamma, r, old_c, old_gamma
    cdef Py_ssize_t i
    for i in range(bottom - 1, -1, -1):
        r = p + squares[i]
        squares[i + 1] = s * r
        old_c, old_gamma, c, s = c, gamma, p / r, squares[i] / r
        gamma = c * (d[i] - shift) - s * old_gamma
        d[i + 1] = old_gamma + (d[i] - gamma)
        p = gamma * (gamma * (r / p)) if c > SMALLEST_SQUARE else old_c * squares[i]
    d[0], squares[0] = shift + gamma, s * p


cdef void rotating_sweep(
    double* d, double* e, Py_ssize_t bottom, double* vectors, Py_ssize_t stride, Py_ssize_t length
) noexcept nogil:
    """The implicit sweep over rows 0 .. bottom, applied to `length` entries of their vectors."""
    cdef double g = d[bottom] - wilkinson_shift(d[0], e[0], d[1]), s = 1, c = 1, p = 0, f, b, r
    cdef double* x
    cdef double* y
    cdef Py_ssize_t i, k
    for i in range(bottom - 1, -1, -1):
        f, b = s * e[i], c * e[i]
        r = hypot(f, g)
        e[i + 1] = r if i + 1 < bottom else 0
        s, c = (f / r, g / r) if r > SMALLEST_SQUARE else (0.0, 1.0)
        g = d[i + 1] - p
        r = (d[i] - g) * s + 2 * c * b
        p = s * r
        d[i + 1], g = g + p, c * r - b
        x, y = vectors + i * stride, vectors + (i + 1) * stride
        for k in range(length):
            x[k], y[k] = c * x[k] - s * y[k], s * x[k] + c * y[k]
    d[0] -= p
    e[0] = g


def ql_steps(double[::1] d, double[::1] e, double[:, :] vectors, Py_ssize_t first, Py_ssize_t stop):
    """Turn d[first:stop] into eigenvalues, given that those before are, in a block scaled to 1.

    The rotations act on the rows of `vectors`. Without vectors, e holds the squared couplings.
    """
    cdef Py_ssize_t top, bottom = 0, n = d.shape[0]
    cdef bint root_free = vectors is None
    cdef double allowance, square
    cdef int sweeps
    with Flushed(), nogil:
        for top in range(first, stop):
            for sweeps in range(MAX_SWEEPS):
                allowance = SMALLEST_SQUARE if sweeps < 2 * STRICT_SWEEPS else EPS * EPS / 16
                bottom = top
                while bottom + 1 < n:
                    square = e[bottom] if root_free else e[bottom] * e[bottom]
                    if square <= 0.25 * EPS * EPS * fabs(d[bottom] * d[bottom + 1]) + allowance:
                        break
                    bottom += 1
                if bottom == top:
                    break
                if root_free:
                    root_free_sweep(&d[top], &e[top], bottom - top)
                else:
                    rotating_sweep(
                        &d[top], &e[top], bottom - top, &vectors[top, 0],
                        vectors.strides[0] // <Py_ssize_t>sizeof(double), n,
                    )
            else:
                not_converged("the QL iteration")
