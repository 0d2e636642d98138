# The band pencil A - x M, scaled for the kernels.
#
# With a diagonal D and a number s, all powers of two, the kernels work on s D A D - x D M D. The
# diagonal of D M D lies in [1/2, 2) and the largest entry of s D A D in [1/2, 1). This is exact.
# The caller's eigenvalues are x / s, and the caller's vectors are D times those found here.
#
# Both matrices are stored by columns with the same half-bandwidth b, as LAPACK stores a lower
# triangle: entry (j + k, j) is at j (b + 1) + k. On either side stand b columns of zeros.

cdef extern from *:
    # Rows below this share of the norm are not resolved, so that no pivot's square underflows.
    const double LEAST_ROW "0x1p-400"

cdef struct Band:
    const double* a
    const double* m  # NULL for the identity
    const double* scales  # the diagonal of D, or NULL
    Py_ssize_t n, b
    bint is_complex
    double norm, least  # the largest and smallest nonzero row sums of |A|

# What an inner loop needs to know when it is compiled.
cdef struct Shape:
    Py_ssize_t b
    bint is_fixed  # b is a constant
    bint is_complex  # the arithmetic is complex
    bint has_complex_entries


cdef inline Number entry(
    const double* matrix, Shape shape, Py_ssize_t row, Py_ssize_t offset
) noexcept nogil:
    """The entry (row, row + offset), in every lane."""
    cdef Py_ssize_t place = row * (shape.b + 1) + offset
    if offset < 0:
        place = (row + offset) * (shape.b + 1) - offset
    if not shape.has_complex_entries:
        return real_number(splat(matrix[place]))
    cdef Number stored = Number(splat(matrix[2 * place]), splat(matrix[2 * place + 1]))
    return conjugate(stored) if offset > 0 else stored


cdef inline int binary_exponent(double x) noexcept nogil:
    """The exponent that frexp gives a nonzero x."""
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(double))
    cdef int exponent = (bits >> 52) & 0x7FF
    if exponent > 0:
        return exponent - 1022
    frexp(x, &exponent)
    return exponent


cdef inline double times_power_of_two(double x, int exponent) noexcept nogil:
    cdef uint64_t bits = <uint64_t>(1023 + exponent) << 52
    cdef double power
    if not -1022 <= exponent <= 1023:
        return ldexp(x, exponent)
    memcpy(&power, &bits, sizeof(double))
    return x * power


cdef int largest_exponent(
    const double[:, ::1] stored, Py_ssize_t parts, const int* exponents
) noexcept nogil:
    """That of the largest entry of D A D, where D holds 2**exponents; 0 if A is zero."""
    cdef Py_ssize_t n = stored.shape[1] // parts, k, j, part
    cdef int none = -(1 << 20), largest = none
    cdef double x
    for k in range(stored.shape[0]):
        for part in range(parts):
            for j in range(n - k):
                x = stored[k, j * parts + part]
                if x != 0:
                    largest = max(largest, binary_exponent(x) + exponents[j] + exponents[j + k])
    return 0 if largest == none else largest


cdef void store_scaled(
    const double[:, ::1] stored, Py_ssize_t parts, const int* exponents, int exponent,
    double* columns, Py_ssize_t b,
) noexcept nogil:
    """Write 2**exponent D A D."""
    cdef Py_ssize_t n = stored.shape[1] // parts, k, j, part
    for k in range(stored.shape[0]):
        for part in range(parts):
            for j in range(n - k):
                columns[(j * (b + 1) + k) * parts + part] = times_power_of_two(
                    stored[k, j * parts + part], exponent + exponents[j] + exponents[j + k]
                )


@cython.final
cdef class Pencil:
    """Takes SciPy's lower band storage of at most n rows, with complex numbers as two doubles."""

    cdef Band band
    cdef readonly object matrix, mass, scales  # the arrays behind `band`; the last two may be None
    cdef readonly Py_ssize_t n, bandwidth
    cdef readonly bint is_complex
    cdef readonly int exponent  # the caller's eigenvalues are 2**exponent times those here
    cdef readonly double norm, least  # as in Band
    cdef readonly double lowest, highest  # Gershgorin's bounds for A

    def __cinit__(self, const double[:, ::1] a, const double[:, ::1] m, bint is_complex):
        cdef Py_ssize_t parts = parts_of(is_complex), n = a.shape[1] // parts, i
        cdef Py_ssize_t b = max(a.shape[0] - 1, 1)
        cdef int[::1] exponents = np.zeros(n, np.intc)
        cdef double* scales = NULL
        cdef double* mass = NULL
        if m is not None:
            b = max(b, m.shape[0] - 1)
            self.scales = np.empty(n)
            scales = Doubles(self.scales).data
            for i in range(n):
                exponents[i] = -(binary_exponent(m[0, i * parts]) >> 1)
                scales[i] = times_power_of_two(1, exponents[i])
        shape, dtype = (n + 2 * b, b + 1), complex128 if is_complex else float64
        if m is not None:
            self.mass = np.zeros(shape, dtype)[b:b + n]
            mass = Doubles(self.mass).data
        self.matrix = np.zeros(shape, dtype)[b:b + n]
        cdef double* matrix = Doubles(self.matrix).data
        self.n, self.bandwidth, self.is_complex = n, b, is_complex
        self.band = Band(matrix, mass, scales, n, b, is_complex, 0, 0)
        with nogil:
            self.exponent = largest_exponent(a, parts, &exponents[0])
            store_scaled(a, parts, &exponents[0], -self.exponent, matrix, b)
            if mass != NULL:
                store_scaled(m, parts, &exponents[0], 0, mass, b)
            self.sum_rows()

    cdef void sum_rows(self) noexcept nogil:
        cdef Shape shape = Shape(self.band.b, False, self.is_complex, self.is_complex)
        cdef Py_ssize_t i, k
        cdef double centre, radius, norm = 0.5, least = INFINITY
        cdef double lowest = INFINITY, highest = -INFINITY
        cdef vec total
        for i in range(self.n):
            total = splat(0)
            for k in range(1, shape.b + 1):
                total += sum_of_parts(entry(self.band.a, shape, i, -k), shape.is_complex)
                total += sum_of_parts(entry(self.band.a, shape, i, k), shape.is_complex)
            centre, radius = lane(entry(self.band.a, shape, i, 0).re, 0), lane(total, 0)
            lowest, highest = min(lowest, centre - radius), max(highest, centre + radius)
            norm = max(norm, fabs(centre) + radius)
            if fabs(centre) + radius > 0:
                least = min(least, fabs(centre) + radius)
        self.norm = self.band.norm = norm
        self.lowest, self.highest = lowest, highest
        self.least = self.band.least = min(max(least, LEAST_ROW), norm)

    def definite_rows(self):
        """The order of the largest leading block of M that is positive definite beyond rounding.

        It is found by the factorization L D L'.
        """
        cdef Py_ssize_t b = self.band.b, parts = parts_of(self.is_complex), order, j, k
        cdef bint is_complex = self.is_complex
        copy = self.mass.copy()
        cdef double* columns = Doubles(copy).data
        cdef double* column
        cdef double* later
        cdef double re, im
        with nogil:
            order = 0
            while order < self.n:
                column = columns + order * (b + 1) * parts
                if not column[0] > 8 * EPS * self.band.m[order * (b + 1) * parts]:
                    break
                for j in range(1, min(b, self.n - 1 - order) + 1):
                    later, re = column + j * b * parts, column[j * parts] / column[0]
                    if is_complex:
                        im = -column[2 * j + 1] / column[0]
                        for k in range(j, b + 1):
                            later[2 * k] -= column[2 * k] * re - column[2 * k + 1] * im
                            later[2 * k + 1] -= column[2 * k] * im + column[2 * k + 1] * re
                    else:
                        for k in range(j, b + 1):
                            later[k] -= column[k] * re
                order += 1
        return order

    def components(self):
        """For each row, the first row of its connected component; None if there is one component.

        The method is union-find with path halving.
        """
        cdef Py_ssize_t b = self.band.b, parts = parts_of(self.is_complex), count = self.n
        cdef Py_ssize_t j, k, one, other
        result = np.arange(self.n, dtype=np.intp)
        cdef Py_ssize_t[::1] parent = result
        with nogil:
            for k in range(1, b + 1):
                if count == 1:
                    break
                for j in range(self.n - k):
                    if is_coupled(&self.band, (j * (b + 1) + k) * parts):
                        one, other = root_of(&parent[0], j), root_of(&parent[0], j + k)
                        if one != other:
                            parent[max(one, other)] = min(one, other)
                            count -= 1
            for j in range(self.n):
                parent[j] = parent[parent[j]]
        return None if count == 1 else result


cdef inline bint is_coupled(const Band* band, Py_ssize_t place) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(place, place + parts_of(band.is_complex)):
        if band.a[i] != 0 or (band.m != NULL and band.m[i] != 0):
            return True
    return False


cdef inline Py_ssize_t root_of(Py_ssize_t* parent, Py_ssize_t row) noexcept nogil:
    while parent[row] != row:
        parent[row] = parent[parent[row]]
        row = parent[row]
    return row
