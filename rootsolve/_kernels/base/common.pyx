# What every part needs: the unit of rounding, the errors and the counting of lanes.
#
# Cython turns range() into C only where the step is a literal, so loops count whole vectors or
# tiles and multiply.

from ._errors import refuse_workspace

cdef extern from "<float.h>":
    const double EPS "DBL_EPSILON"
    const double LARGEST "DBL_MAX"

cdef extern from *:
    const bint CHECKED "ROOTSOLVE_CHECKED"  # the Meson option `checks`
    # In a block scaled to 1, couplings and tolerances stop here. A root can lie eps**3 times
    # closer to its pole than that, and the square of the distance must not underflow.
    const double FLOOR "0x1p-300"

lanes = LANES


@cython.final
cdef class Flushed:
    """`with Flushed(), nogil:` treats subnormals as zero, and hands the thread back as it was.

    Any Python code may run a signal handler, so a kernel calls keep_subnormals before it runs some.
    """

    cdef uint64_t before

    def __enter__(self):
        self.before = flush_subnormals()

    def __exit__(self, kind, error, traceback):
        restore_subnormals(self.before)


cdef int not_converged(const char* what) except -1 with gil:
    cdef uint64_t before = keep_subnormals()
    try:
        raise np.linalg.LinAlgError(f"{what.decode()} did not converge")
    finally:
        restore_subnormals(before)


cdef int out_of_memory(Py_ssize_t size) except -1 with gil:
    cdef uint64_t before = keep_subnormals()
    try:
        refuse_workspace(size)
    finally:
        restore_subnormals(before)


cdef inline Py_ssize_t groups_of(Py_ssize_t size, Py_ssize_t count) noexcept nogil:
    """How many groups of that size it takes to hold `count` things."""
    return (count + size - 1) // size


cdef inline Py_ssize_t vectors_for(Py_ssize_t count) noexcept nogil:
    return groups_of(LANES, count)


cdef inline double lane_max(vec x) noexcept nogil:
    cdef double largest = lane(x, 0)
    cdef int k
    for k in range(1, LANES):
        largest = max(largest, lane(x, k))
    return largest


cdef inline vec indices_upto(Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The index of each lane of load_upto(array + start, stop - start)."""
    return smaller(lane_numbers() + <double>start, splat(stop - 1))
