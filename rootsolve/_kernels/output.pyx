# Where results go: any strided array of float64 or float32, seen as [matrix][vector][entry].

from cpython.buffer cimport PyBUF_STRIDED, PyBuffer_Release, PyObject_GetBuffer


@cython.final
cdef class Output:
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

    cdef inline void write(self, char* target, const double* run, Py_ssize_t count) noexcept nogil:
        """Write consecutive entries of one vector."""
        cdef Py_ssize_t i
        if self.view.itemsize == sizeof(float):
            for i in range(count):
                (<float*>(target + i * self.entry_stride))[0] = <float>run[i]
        elif self.entry_stride == sizeof(double):
            for i from 0 <= i < count by LANES:
                store_upto(<double*>target + i, load_upto(run + i, count - i), count - i)
        else:
            for i in range(count):
                (<double*>(target + i * self.entry_stride))[0] = run[i]


def touch_pages(unsigned char[::1] zeros, Py_ssize_t start, Py_ssize_t stop):
    """Fault in part of a fresh array. Panels all write to the same pages and would queue for it."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop, 4096):
            zeros[i] = 0
