# Making the basis of a cluster orthogonal to the exact vectors beside it, which never change.
#
# A basis with residuals r holds about r / gap of each neighbour. Where that is well below 1,
# Gram-Schmidt removes it. A closer neighbour z may be mixed into the basis beyond recognition, so
# the basis includes a vector p in its place. The Householder reflection that turns p into -s z,
# with s = 1 or -1, keeps the other vectors y orthonormal and makes them orthogonal to z:
#
#     y -= (z' y) (s p + z) / (1 + s z' p).
#
# Since |z' y| <= r / gap, neither step changes a residual by more than about r.


cdef bint reflector_of(Vector* own, const Vector* exact) noexcept nogil:
    """Turn p into (s p + z) / (1 + s z' p). False if it is so close to z that Gram-Schmidt will do.
    The sign changes far from where z' p is noise, so that all machines agree on it."""
    cdef double cosine = inner_product(own, exact), sign = -1 if cosine < -0.5 else 1
    cdef double factor = 1 / (1 + sign * cosine)
    cdef Py_ssize_t i
    if 1 - cosine * cosine < MATCHED:
        return False
    for i in range(own.first, own.stop):
        set_entry(&own.rows, i, entry_of(&own.rows, i) * (sign * factor))
    add_multiple(own, factor, exact)
    return True


cdef inline void reflect(Vector* y, const Vector* exact, const Vector* reflector) noexcept nogil:
    cdef double overlap = inner_product(y, exact)
    if fabs(overlap) > UNNOTICED:
        add_multiple(y, -overlap, reflector)
        y.reflected += overlap * overlap


cdef int open_sum(Vector* total, Py_ssize_t n, Arena* arena) except -1 nogil:
    cdef double* zeros = <double*>take_zeros(arena, n * sizeof(double))
    total[0] = Vector(plain_target(zeros), n, 0, 0, 0, 0, 0)
    return 0


cdef inline void add_projection(Vector* total, Vector* y, const Vector* onto) noexcept nogil:
    """Projections are summed before they are subtracted, so that y rounds once for many."""
    cdef double overlap = inner_product(y, onto)
    if fabs(overlap) > UNNOTICED:
        add_multiple(total, overlap, onto)
        y.change += overlap * overlap


cdef void subtract_sum(Vector* y, Vector* total, Py_ssize_t n) noexcept nogil:
    """Leaves the sum empty."""
    if total.first < total.stop:
        add_multiple(y, -1, total)
        clear(&total.rows, total.first, total.stop)
        total.first, total.stop = n, 0


cdef inline bint may_overlap(const Vector* x, const Vector* y) noexcept nogil:
    """They were orthogonal, so their inner product is at most that of what was taken from them."""
    return x.change * y.change > UNNOTICED * UNNOTICED


cdef inline bint has_drifted(const Vector* y) noexcept nogil:
    """Each large reflection passes on the rounding errors of those before it, and they add up."""
    return y.reflected > MOST_REFLECTED


cdef double restore_length(Vector* y) noexcept nogil:
    """Returns the square of the length that Gram-Schmidt had left."""
    cdef double square = 1 - y.change, excess
    cdef Py_ssize_t i
    if y.change > sqrt(EPS) or has_drifted(y):  # else 1 - change is the more accurate
        square = inner_product(y, y)
    elif y.change < UNNOTICED:
        return square
    excess = (1 - square) / (square + sqrt(square))  # 1 / sqrt(square) - 1
    for i in range(y.first, y.stop):
        set_entry(&y.rows, i, entry_of(&y.rows, i) + excess * entry_of(&y.rows, i))
    y.change /= square
    return square
