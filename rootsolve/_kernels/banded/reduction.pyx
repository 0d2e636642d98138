# The reduction of a band matrix to a real tridiagonal one with the same eigenvalues.
#
# Column s is cleared by a step of chase.pyx with p = s + 1, and its bulge is then chased off the
# end of the matrix. A new column starts at every third step, so the bulges are 3b - 1 columns
# apart, and all move together. That takes 6 n^2 b operations. No transformation is kept.

cdef enum:
    LAG = 3  # steps from one column to the next
    ENTRIES_AT_ONCE = 1 << 23  # columns times n b, between two looks for Ctrl-C

cdef struct Interleaved:  # the lower band with room for bulges; b columns of zeros come first
    double* data
    Py_ssize_t b, parts, period, stride


cdef inline double* column_in(const Interleaved* matrix, Py_ssize_t column) noexcept nogil:
    column += matrix.b
    return (
        matrix.data + column % matrix.period * 2 * matrix.b * matrix.parts * matrix.stride
        + column // matrix.period
    )


cdef void advance(
    const Band* band, const Interleaved* matrix, Chase* chase, Py_ssize_t p
) noexcept nogil:
    """Take one step with the bulge at p, and with all those beyond it."""
    cdef Py_ssize_t i
    for i in range(2 * matrix.b):
        chase.columns[i] = column_in(matrix, p - matrix.b + i)
    chase.bulges = groups_of(matrix.period, band.n - p)
    chase_once(band, chase)


cdef void reduce_column(
    const Band* band, const Interleaved* matrix, Chase* chase, Py_ssize_t s, double* d, double* e
) noexcept nogil:
    """The column moves to the finished column s + 1 - b, where it looks like any bulge."""
    cdef Py_ssize_t b = matrix.b, parts = matrix.parts, stride = matrix.stride, i, step
    cdef double* column = column_in(matrix, s)
    cdef double* bulge = column_in(matrix, s + 1 - b)
    d[s] = column[0]
    for i in range(b * parts):
        bulge[(b * parts + i) * stride] = column[(parts + i) * stride]
    advance(band, matrix, chase, s + 1)
    e[s] = bulge[b * parts * stride]
    if parts == 2:
        e[s] = hypot(e[s], bulge[(2 * b + 1) * stride])
    for step in range(1, LAG):
        if s + 1 + step * b < band.n:
            advance(band, matrix, chase, s + 1 + step * b)


def reduce_band(Pencil pencil, columns):
    """Return d and e for a matrix that is stored like the pencil's, with b of 2 or more."""
    cdef Py_ssize_t n = pencil.n, b = pencil.bandwidth, parts = parts_of(pencil.is_complex)
    cdef Py_ssize_t period = LAG * b - 1, first, s, i
    cdef Py_ssize_t stride = 8 * (groups_of(8, (n + 3 * b) // period + LANES + 1) | 1)
    storage, d, e = np.zeros(period * 2 * b * parts * stride), np.empty(n), np.empty(n)
    cdef Interleaved matrix = Interleaved(Doubles(storage).data, b, parts, period, stride)
    cdef const double* source = Doubles(columns).data
    cdef double* diagonal = Doubles(d).data
    cdef double* beside = Doubles(e).data
    cdef double* column
    cdef Scratch scratch = borrow()
    cdef Chase chase = Chase(
        <double**>take(&scratch.outer, 2 * b * sizeof(double*)), stride, 0,
        take_vectors(&scratch.outer, 2 * b * parts),
    )
    cdef Py_ssize_t length = 1 + ENTRIES_AT_ONCE // (n * b)
    for s in range(n):
        column = column_in(&matrix, s)
        for i in range((min(b, n - 1 - s) + 1) * parts):
            column[i * stride] = source[s * (b + 1) * parts + i]
    for first in range(groups_of(length, n - 1)):
        with Flushed(), nogil:
            for s in range(first * length, min((first + 1) * length, n - 1)):
                reduce_column(&pencil.band, &matrix, &chase, s, diagonal, beside)
        PyErr_CheckSignals()
    diagonal[n - 1] = column_in(&matrix, n - 1)[0]
    give_back(scratch)
    return d, e[:n - 1]
