# The diagonals of a dense or sparse matrix, if it is a narrow band or a ring.
#
# A triangle comes back in SciPy's lower band storage, with at least two rows. In a ring, which has
# four rows or more and no other entry beyond its first subdiagonal, the unused last place of that
# subdiagonal holds the corner: row 1 is A[(j + 1) % n, j]. Only exact zeros count as zeros.

cdef struct Triangle:  # the lower one of a dense matrix
    const char* start
    Py_ssize_t n, row_stride, column_stride, parts


cdef inline Py_ssize_t absolute(Py_ssize_t x) noexcept nogil:
    return -x if x < 0 else x


cdef inline uint64_t bits_at(const char* address) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, address, sizeof(double))
    return bits


cdef inline uint64_t flaw_of(uint64_t bits, bint allows_finite) noexcept nogil:
    """Nonzero for a nonzero double or, if it `allows_finite` ones, for NaN and infinity."""
    if allows_finite:
        return ((bits << 1 >> 53) + 1) >> 11
    return bits << 1


cdef inline bint has_flaw(
    const char* start, Py_ssize_t count, Py_ssize_t stride, Py_ssize_t parts, bint allows_finite
) noexcept nogil:
    cdef uint64_t flaws = 0
    cdef Py_ssize_t i, part
    if stride == parts * 8:
        for i in range(count * parts):
            flaws |= flaw_of(bits_at(start + 8 * i), allows_finite)
    else:
        for i in range(count):
            for part in range(parts):
                flaws |= flaw_of(bits_at(start + i * stride + 8 * part), allows_finite)
    return flaws != 0


cdef inline const char* address_in(Triangle a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return a.start + row * a.row_stride + column * a.column_stride


cdef inline bint is_nonzero(Triangle a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return has_flaw(address_in(a, row, column), 1, 0, a.parts, False)


cdef Triangle along_memory(Triangle a) noexcept nogil:
    """The same triangle, mirrored in the antidiagonal if its rows run along memory."""
    if absolute(a.row_stride) <= absolute(a.column_stride):
        return a
    return Triangle(address_in(a, a.n - 1, a.n - 1), a.n, -a.column_stride, -a.row_stride, a.parts)


cdef Py_ssize_t widen(Triangle a, Py_ssize_t b, Py_ssize_t widest) noexcept nogil:
    """The half-bandwidth without a ring's corner, if above b. The search ends beyond `widest`."""
    cdef Py_ssize_t column, last
    a = along_memory(a)
    for column in range(a.n):
        last = a.n - 2 if column == 0 and a.n > 3 else a.n - 1
        if last <= column + b:
            continue
        if is_nonzero(a, last, column) or has_flaw(
            address_in(a, column + b + 1 if a.row_stride > 0 else last, column),
            last - column - b, absolute(a.row_stride), a.parts, False,
        ):
            while last > column + b and not is_nonzero(a, last, column):
                last -= 1
            b = last - column
            if b > widest:
                break
    return b


cdef bint is_finite(Triangle a) noexcept nogil:
    """Whether both triangles are."""
    cdef Py_ssize_t line, along = a.row_stride, across = a.column_stride
    if absolute(along) > absolute(across):
        along, across = across, along
    for line in range(a.n):
        if has_flaw(a.start + line * across, a.n, along, a.parts, True):
            return False
    return True


cdef void copy_diagonals(Triangle a, Py_ssize_t b, double* band) noexcept nogil:
    cdef Py_ssize_t n = a.n, k, j
    memset(band, 0, (b + 1) * n * a.parts * sizeof(double))
    for k in range(b + 1):
        for j in range(n - k):
            memcpy(band + (k * n + j) * a.parts, address_in(a, j + k, j), sizeof(double))
            if a.parts == 2:
                memcpy(band + 2 * (k * n + j) + 1, address_in(a, j + k, j) + 8, sizeof(double))
    if n > 3 and b == 1:
        memcpy(band + (2 * n - 1) * a.parts, address_in(a, n - 1, 0), a.parts * sizeof(double))
        if a.parts == 2:
            band[4 * n - 1] = -band[4 * n - 1]


@cython.final
cdef class Stack:
    """Square matrices of float64 or complex128, with any batch dimensions and strides."""

    cdef Py_buffer view
    cdef Py_ssize_t count

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_STRIDES)
        self.count = 1
        for axis in range(self.view.ndim - 2):
            self.count *= self.view.shape[axis]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef Triangle member(self, Py_ssize_t index, bint lower) noexcept nogil:
        """The lower triangle of that member, or of its transpose."""
        cdef const char* start = <const char*>self.view.buf
        cdef int last = self.view.ndim - 1, axis
        for axis in range(last - 2, -1, -1):
            start += index % self.view.shape[axis] * self.view.strides[axis]
            index //= self.view.shape[axis]
        cdef Py_ssize_t down = self.view.strides[last - 1], right = self.view.strides[last]
        if not lower:
            down, right = right, down
        return Triangle(start, self.view.shape[last], down, right, self.view.itemsize // 8)


def dense_diagonals(array, bint lower, Py_ssize_t widest, bint checks_all):
    """The lower triangles, or the transposes of the upper ones; or else words that say why not.

    They must be finite, and with `checks_all` the other triangles too.
    """
    cdef Stack stack = Stack(array)
    cdef Triangle a = stack.member(0, lower)
    cdef Py_ssize_t b = 1, n = a.n, i
    cdef bint has_corner = False, finite = True
    with nogil:
        for i in range(stack.count):
            a = stack.member(i, lower)
            b = widen(a, b, widest)
            has_corner |= n > 3 and is_nonzero(a, n - 1, 0)
            if b > widest:
                break
    if b > widest or (has_corner and b > 1):
        return "is neither a narrow band nor a ring"
    batch = array.shape[:stack.view.ndim - 2]
    band = new_array((*batch, b + 1, n), complex128 if a.parts == 2 else float64)
    cdef Doubles target = Doubles(band)
    with nogil:
        for i in range(stack.count):
            a = stack.member(i, lower)
            copy_diagonals(a, b, target.data + i * (b + 1) * n * a.parts)
            finite = finite and (not checks_all or is_finite(a))
    if not (finite and are_finite(target.data, target.size)):
        return "holds NaN or infinity"
    return band


@cython.final
cdef class Integers:
    """A contiguous vector of int32 or int64."""

    cdef Py_buffer view
    cdef Py_ssize_t size

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS)
        self.size = self.view.len // self.view.itemsize

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef inline int64_t at(self, Py_ssize_t i) noexcept nogil:
        if self.view.itemsize == 4:
            return (<const int*>self.view.buf)[i]
        return (<const int64_t*>self.view.buf)[i]


cdef inline Py_ssize_t column_of(
    Integers columns, bint is_compressed, Py_ssize_t i, Py_ssize_t previous
) noexcept nogil:
    """That of entry i, given that of an earlier entry."""
    if not is_compressed:
        return columns.at(i)
    while i >= columns.at(previous + 1):
        previous += 1
    return previous


def sparse_diagonals(
    Py_ssize_t n, row_indices, column_indices, bint is_compressed, values, Py_ssize_t widest
):
    """Both triangles, the upper one as the lower triangle of the transpose. Duplicates are added.

    The format is COO or, if it `is_compressed`, CSC with n + 1 starts of columns. Where an entry
    lies too far from the diagonal, or outside the matrix, its place among the values is returned.
    """
    cdef Integers rows = Integers(row_indices), columns = Integers(column_indices)
    cdef Doubles stored = Doubles(values)
    cdef const double* data = stored.data
    cdef Py_ssize_t parts = stored.view.itemsize // 8, b = 1, corner = -1, far = -1
    cdef Py_ssize_t count = columns.at(n) if is_compressed else columns.size
    cdef Py_ssize_t i, row, column = 0, distance, place, part
    count = min(count, rows.size, stored.size // parts)
    with nogil:
        for i in range(count):
            row, column = rows.at(i), column_of(columns, is_compressed, i, column)
            if not (0 <= row < n and 0 <= column < n):
                far = i
                break
            distance = absolute(row - column)
            if distance > b and (data[i * parts] != 0 or data[i * parts + parts - 1] != 0):
                if distance == n - 1 and n > 3:
                    corner = i
                elif distance <= widest:
                    b = distance
                else:
                    far = i
                    break
    if far >= 0:
        return far
    if corner >= 0 and b > 1:
        return corner

    result = np.zeros((2, b + 1, n), values.dtype)
    cdef double* triangles = Doubles(result).data
    column = 0
    with nogil:
        for i in range(count):
            row, column = rows.at(i), column_of(columns, is_compressed, i, column)
            distance = absolute(row - column)
            if distance <= b:
                place = distance * n + column if row >= column else (b + 1 + distance) * n + row
            elif distance == n - 1 and corner >= 0:
                place = 2 * n - 1 if row == 0 else 4 * n - 1
            else:
                continue
            for part in range(parts):
                triangles[place * parts + part] += data[i * parts + part]
    result[1, 0] = result[0, 0]
    return result
