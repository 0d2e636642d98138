# Arrays from Python where a typed memoryview is too slow to set up, or too narrow.

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_STRIDED, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
)

cdef enum:
    PAGE = 4096  # bytes; no system has smaller ones
    NOT_READY = -2  # neither a length nor one less than a length


@cython.final
cdef class Doubles:
    """A C-contiguous array of float64, of any shape, as one run of numbers."""

    cdef Py_buffer view
    cdef double* data
    cdef Py_ssize_t size

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS)
        self.data, self.size = <double*>self.view.buf, self.view.len // sizeof(double)

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef inline void* data_of(array) except? NULL:
    """Of a contiguous array, which the caller holds. None gives NULL."""
    if array is None:
        return NULL
    return Doubles(array).data


cdef bint are_finite(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if not isfinite(values[i]):
            return False
    return True


def all_finite(array):
    """Tell whether contiguous doubles hold neither NaN nor infinity, without a temporary array."""
    cdef Doubles values = Doubles(array)
    return are_finite(values.data, values.size)


cdef object ndarray = np.ndarray, float64 = np.dtype(np.float64), new_array = np.empty
cdef object complex128 = np.dtype(np.complex128)


def ready_length(array, bint allow_complex=False):
    """Return the length of a finite vector that the kernels can read as it is, or else -2."""
    cdef Py_buffer view
    if type(array) is not ndarray or not (
        array.dtype is float64 or (allow_complex and array.dtype is complex128)
    ):
        return NOT_READY
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint ready = (
        view.ndim == 1 and view.strides[0] == view.itemsize
        and <uintptr_t>view.buf % sizeof(double) == 0
        and are_finite(<double*>view.buf, view.len // sizeof(double))
    )
    cdef Py_ssize_t length = view.shape[0] if ready else NOT_READY
    PyBuffer_Release(&view)
    return length


@cython.final
cdef class Output:
    """Any strided array of float64 or float32, seen as [matrix][vector][entry]."""

    cdef Py_buffer view
    cdef Py_ssize_t vectors, entries, matrix_stride, vector_stride, entry_stride

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_STRIDED)
        cdef int last = self.view.ndim - 1
        self.vectors, self.entries = self.view.shape[last - 1], self.view.shape[last]
        self.matrix_stride, self.vector_stride = self.view.strides[0], self.view.strides[last - 1]
        self.entry_stride = self.view.strides[last]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef inline char* address(
        self, Py_ssize_t matrix, Py_ssize_t vector, Py_ssize_t entry
    ) noexcept nogil:
        return (
            <char*>self.view.buf + matrix * self.matrix_stride + vector * self.vector_stride
            + entry * self.entry_stride
        )

    cdef inline bint is_plain(self) noexcept nogil:
        """Whether each vector is a run of doubles."""
        return self.view.itemsize == self.entry_stride == sizeof(double)

    cdef inline void write(self, char* target, const double* run, Py_ssize_t count) noexcept nogil:
        """Write consecutive entries of one vector."""
        cdef Py_ssize_t i, v
        if self.view.itemsize == sizeof(float):
            for i in range(count):
                (<float*>(target + i * self.entry_stride))[0] = <float>run[i]
        elif self.is_plain():
            for v in range(vectors_for(count)):
                i = v * LANES
                store_upto(<double*>target + i, load_upto(run + i, count - i), count - i)
        else:
            for i in range(count):
                (<double*>(target + i * self.entry_stride))[0] = run[i]


def touch_pages(unsigned char[::1] zeros, Py_ssize_t start, Py_ssize_t stop):
    """Fault in part of a fresh array. Panels all write to the same pages and would queue for it."""
    cdef Py_ssize_t page
    with nogil:
        for page in range(groups_of(PAGE, stop - start)):
            zeros[start + page * PAGE] = 0
