# The input of the other kernels: eigenpairs (w, v) of a stack of symmetric tridiagonal matrices.
#
# Each matrix and its eigenvalues are divided by a power of two, so that the largest entry lies in
# [1/2, 1) and no product overflows.

cdef struct Eigenpair:
    const double* d
    const double* e
    const double* v
    double w
    int exponent  # the caller's matrix is 2**exponent times this one
    bint mirrored  # the matrix is centrosymmetric but for the signs of e, and v is even or odd


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec sums = splat(0)
    for i in range(n // LANES):
        sums += load(x + i * LANES) * load(y + i * LANES)
    cdef double total = lane_sum(sums)
    for i in range(n - n % LANES, n):
        total += x[i] * y[i]
    return total


cdef inline double largest_entry(const double* x, Py_ssize_t n) noexcept nogil:
    """The largest magnitude, NaN apart."""
    cdef Py_ssize_t i
    cdef vec most = splat(0)
    for i in range(vectors_for(n)):
        most = larger(magnitude(load_upto(x + i * LANES, n - i * LANES)), most)
    return lane_max(most)


cdef inline Py_ssize_t largest_row(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double largest = largest_entry(x, n)
    for i in range(n):
        if fabs(x[i]) == largest:
            return i
    return 0


cdef inline void scale_exactly(
    double* target, const double* x, Py_ssize_t n, int exponent
) noexcept nogil:
    """Multiply by 2**exponent, in three factors, since that power itself can overflow."""
    cdef Py_ssize_t i
    cdef double third = ldexp(1, exponent // 3), rest = ldexp(1, exponent - 2 * (exponent // 3))
    for i in range(n):
        target[i] = x[i] * third * third * rest


cdef inline bint has_mirrored_magnitudes(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n // 2):
        if fabs(x[i]) != fabs(x[n - 1 - i]):
            return False
    return True


cdef bint is_mirrored(
    const double* d, const double* e, const double* v, Py_ssize_t n, Py_ssize_t vectors
) noexcept nogil:
    """Whether T is unreduced and reads the same backwards, and the solver has made use of that."""
    cdef Py_ssize_t i
    if n == 1:
        return False
    for i in range(n // 2):
        if d[i] != d[n - 1 - i] or e[i] == 0 or fabs(e[i]) != fabs(e[n - 2 - i]):
            return False
    for i in range(vectors):
        if not has_mirrored_magnitudes(v + i * n, n):
            return False
    return True


@cython.final
cdef class ScaledPairs:
    """A stack of matrices of order n, and the same number of consecutive eigenpairs of each.

    The pairs are numbered through the whole stack.
    """

    cdef Arena arena
    cdef Doubles v
    cdef Eigenpair* matrices  # with the first vector of each
    cdef double* w
    cdef Py_ssize_t n, each
    cdef readonly list mirrored  # the numbers of such matrices

    def __cinit__(self, diagonals, couplings, values, vectors, Py_ssize_t n):
        cdef Doubles d = Doubles(diagonals), e = Doubles(couplings), w = Doubles(values)
        self.v, self.n, self.mirrored = Doubles(vectors), n, []
        if n < 1 or d.size < n or w.size == 0:
            raise ValueError("there are no eigenpairs")
        cdef Py_ssize_t count = d.size // n, i
        self.each = w.size // count
        if e.size != count * (n - 1) or w.size != count * self.each or self.v.size != w.size * n:
            raise ValueError("the shapes of the matrices and of their eigenpairs do not agree")
        self.matrices = <Eigenpair*>take(&self.arena, count * sizeof(Eigenpair))
        self.w = take_doubles(&self.arena, w.size)
        cdef double* entries = take_doubles(&self.arena, 2 * d.size)
        for i in range(count):
            self.add(i, entries + 2 * i * n, d.data + i * n, e.data + i * (n - 1), w.data)
            if self.matrices[i].mirrored:
                self.mirrored.append(i)

    def __dealloc__(self):
        release(&self.arena)

    cdef void add(
        self, Py_ssize_t matrix, double* entries, const double* d, const double* e, const double* w
    ) noexcept nogil:
        cdef Py_ssize_t n = self.n, first = matrix * self.each
        cdef const double* v = self.v.data + first * n
        cdef int exponent
        frexp(min(max(largest_entry(d, n), largest_entry(e, n - 1)), LARGEST), &exponent)
        scale_exactly(entries, d, n, -exponent)
        scale_exactly(entries + n, e, n - 1, -exponent)
        scale_exactly(self.w + first, w + first, self.each, -exponent)
        self.matrices[matrix] = Eigenpair(
            entries, entries + n, v, 0, exponent, is_mirrored(d, e, v, n, self.each)
        )


cdef inline Eigenpair pair_at(ScaledPairs pairs, Py_ssize_t number) noexcept nogil:
    cdef Eigenpair pair = pairs.matrices[number // pairs.each]
    pair.v, pair.w = pairs.v.data + number * pairs.n, pairs.w[number]
    return pair


@cython.final
cdef class Unflushed:
    """`with Unflushed():` keeps subnormals on a thread that flushes them, as XLA's threads do."""

    cdef uint64_t before

    def __enter__(self):
        self.before = keep_subnormals()

    def __exit__(self, kind, error, traceback):
        restore_subnormals(self.before)
