# Splitting a matrix into unreduced blocks.
#
# A weak coupling still decides the entries beyond it, so it is set to zero only where the block
# would otherwise span more than doubles can hold. The rules below go from harmless, which is
# |e[i]| <= eps sqrt(|d[i] d[i + 1]|) / 2, to drastic. Each acts only on the blocks that the
# earlier ones left too wide.

cdef enum:
    SCALES = 5  # doubles span fewer than this many half spans


cdef inline Py_ssize_t block_end(const double* e, Py_ssize_t start) noexcept nogil:
    while e[start] != 0:  # the last row has no coupling
        start += 1
    return start + 1


cdef inline double largest_entry(const double* d, const double* e, Py_ssize_t n) noexcept nogil:
    cdef vec largest = splat(0)
    cdef Py_ssize_t v, i
    for v in range(vectors_for(n)):
        i = v * LANES
        largest = larger(
            larger(magnitude(load_upto(d + i, n - i)), magnitude(load_upto(e + i, n - i))), largest
        )
    return lane_max(largest)


cdef bint is_too_wide(const double* d, const double* e, Py_ssize_t n) noexcept nogil:
    cdef double largest = largest_entry(d, e, n)
    cdef Py_ssize_t i, tiny = 0
    if largest < 1e-53:  # no double is that much smaller
        return False
    largest *= SPAN
    for i in range(n):
        tiny += ((d[i] != 0) & (fabs(d[i]) < largest)) | ((e[i] != 0) & (fabs(e[i]) < largest))
    return tiny > 0


cdef void cut_negligible(const double* d, double* e, Py_ssize_t n, double below) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n - 1):
        if fabs(e[i]) < below and splits(d[i], e[i], d[i + 1]):
            e[i] = 0


cdef void cut_out_largest(const double* d, double* e, Py_ssize_t n) noexcept nogil:
    """Cut the parts with large entries loose, at the nearest couplings that they cannot hold."""
    cdef double largest = largest_entry(d, e, n)
    cdef Py_ssize_t i, start = 0
    for i in range(n):
        if fabs(e[i]) < SPAN * largest or i == n - 1:
            if largest_entry(d + start, e + start, i + 1 - start) >= HALF_SPAN * largest:
                e[i] = 0
                if start:
                    e[start - 1] = 0
            start = i + 1


cdef void split_matrix(const double* d, double* e, Py_ssize_t n) noexcept nogil:
    """Set the couplings between blocks to zero. e has n entries, of which the last is zero."""
    cdef Py_ssize_t start, stop, rows
    cdef int rule
    if not is_too_wide(d, e, n):
        return
    for rule in range(2 + SCALES):
        start = 0
        while start < n:
            stop = block_end(e, start)
            rows = stop - start
            if rows > 1 and is_too_wide(d + start, e + start, rows):
                if rule == 0:
                    cut_negligible(
                        d + start, e + start, rows, SPAN * largest_entry(d + start, e + start, rows)
                    )
                elif rule == 1:
                    cut_negligible(d + start, e + start, rows, INFINITY)
                else:
                    cut_out_largest(d + start, e + start, rows)
            start = stop
