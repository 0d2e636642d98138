# Vectors in the caller's array, and the sign rule: the first entry within 2**-20 of the largest
# magnitude, the lead, is positive.

cdef extern from *:
    const double LEAD "(1 - 0x1p-20)"

cdef struct Target:  # the rows of one vector, from some row on
    char* start
    Py_ssize_t stride
    bint single  # float32
    bint contiguous  # a run of doubles

cdef struct Destination:
    Target first  # of the first vector; its start is NULL where no vectors are wanted
    Py_ssize_t vector_stride, n
    bint zeroed  # it held zeros to begin with


cdef inline Target plain_target(double* run) noexcept nogil:
    return Target(<char*>run, sizeof(double), False, True)


cdef Destination destination_of(Output out, bint zeroed):
    """The leading dimensions of `out` must be contiguous, so that places can count through them."""
    cdef Destination destination = Destination(plain_target(NULL), 0, 0, zeroed)
    if out is not None:
        destination.first = plain_target(<double*>out.address(0, 0, 0))
        destination.first.stride, destination.first.contiguous = out.entry_stride, out.is_plain()
        destination.first.single = out.view.itemsize == sizeof(float)
        destination.vector_stride = out.vector_stride if out.vectors > 1 else out.matrix_stride
        destination.n = out.entries
    return destination


cdef inline Target target_of(
    const Destination* destination, Py_ssize_t place, Py_ssize_t row
) noexcept nogil:
    cdef Target target = destination.first
    target.start += place * destination.vector_stride + row * target.stride
    return target


cdef inline double entry_of(const Target* target, Py_ssize_t i) noexcept nogil:
    cdef const char* address = target.start + i * target.stride
    return (<const float*>address)[0] if target.single else (<const double*>address)[0]


cdef inline void set_entry(const Target* target, Py_ssize_t i, double value) noexcept nogil:
    if target.single:
        (<float*>(target.start + i * target.stride))[0] = <float>value
    else:
        (<double*>(target.start + i * target.stride))[0] = value


cdef void clear(const Target* target, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    if target.contiguous and start < stop:
        memset(<double*>target.start + start, 0, (stop - start) * sizeof(double))
    else:
        for i in range(start, stop):
            set_entry(target, i, 0)


cdef double peak_of(const Target* target, Py_ssize_t n, Py_ssize_t* extent) noexcept nogil:
    """The largest magnitude. `extent` receives a range of rows outside which all are zero."""
    cdef Py_ssize_t part, start, stop, i, v
    cdef double peak = 0, local
    cdef vec top
    extent[0] = extent[1] = 0
    for part in range(groups_of(STRETCH, n)):
        start, stop, local = part * STRETCH, min((part + 1) * STRETCH, n), 0
        if target.contiguous and stop - start == STRETCH:
            top = splat(0)
            for v in range(STRETCH // LANES):
                top = larger(magnitude(load(<double*>target.start + start + v * LANES)), top)
            if any_lane(less(splat(0), top)):
                for v in range(LANES):
                    local = max(local, lane(top, v))
        else:
            for i in range(start, stop):
                local = max(local, fabs(entry_of(target, i)))
        if local > 0:
            if peak == 0:
                extent[0] = start
            extent[1], peak = stop, max(peak, local)
    return peak


cdef inline Py_ssize_t lead_of(
    const Target* target, double peak, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """The lead's row, given that it lies in this range."""
    cdef double least = LEAD * (<double><float>peak if target.single else peak)
    cdef const double* run = <const double*>target.start
    while target.contiguous and start + 2 * LANES < stop and not any_lane(at_most(
        splat(least), larger(magnitude(load(run + start)), magnitude(load(run + start + LANES)))
    )):
        start += 2 * LANES
    while start + 1 < stop and fabs(entry_of(target, start)) < least:
        start += 1
    return start


cdef void orient(
    const Target* target, Py_ssize_t lead, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Make the lead positive, in a vector that is zero outside this range."""
    cdef double* run = <double*>target.start
    cdef Py_ssize_t i
    if entry_of(target, lead) >= 0:
        return
    if target.contiguous:
        for i in range(start, stop):
            run[i] = 0.0 - run[i]  # leaves no negative zeros
    else:
        for i in range(start, stop):
            set_entry(target, i, 0.0 - entry_of(target, i))
