# The singular matrices T - w of many eigenpairs (w, v), a pair in each lane.

cdef struct Pair:
    const double* d
    const double* e
    const double* v
    double w
    int exponent  # the caller's matrix is 2**exponent times this one


@cython.final
cdef class Shifts:
    """A stack of matrices with entries below 1, and the same number of eigenpairs of each.

    The pairs are numbered through the whole stack.
    """

    cdef Doubles d, e, w, v
    cdef const int[::1] exponents
    cdef Py_ssize_t n, each

    def __cinit__(self, d, e, w, v, const int[::1] exponents):
        self.d, self.e, self.w, self.v = Doubles(d), Doubles(e), Doubles(w), Doubles(v)
        self.exponents = exponents
        self.n, self.each = self.d.size // exponents.shape[0], self.w.size // exponents.shape[0]


cdef inline Pair pair_at(Shifts shifts, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t n = shifts.n, matrix = index // shifts.each
    return Pair(
        shifts.d.data + matrix * n, shifts.e.data + matrix * (n - 1), shifts.v.data + index * n,
        shifts.w.data[index], shifts.exponents[matrix]
    )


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
    cdef double largest = 0
    for i in range(vectors_for(n)):
        most = larger(magnitude(load_upto(x + i * LANES, n - i * LANES)), most)
    for i in range(LANES):
        largest = max(largest, lane(most, i))
    return largest


cdef inline Py_ssize_t largest_row(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double largest = largest_entry(x, n)
    for i in range(n):
        if fabs(x[i]) == largest:
            return i
    return 0


@cython.final
cdef class Unflushed:
    """`with Unflushed():` keeps subnormals on a thread that flushes them, as XLA's threads do."""

    cdef uint64_t before

    def __enter__(self):
        self.before = keep_subnormals()

    def __exit__(self, kind, error, traceback):
        restore_subnormals(self.before)
