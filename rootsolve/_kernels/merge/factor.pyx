# What a merge leaves behind.
#
# Eigenvectors never move. Each has a slot, one of the row numbers of its piece, and a merge
# overwrites slots in place: the vector of root j takes the slot of pole j.

cdef struct Rotation:
    # deflated, survivor = cosine * deflated - sine * survivor, sine * deflated + cosine * survivor
    double cosine, sine
    Py_ssize_t deflated, survivor

cdef struct Factor:
    # A merge multiplies the eigenvectors by the rotations in order, then the columns in `slots` by
    # U[i, j] = zhat[i] * scale[j] / (poles[i] - root[j]).
    Py_ssize_t size, rotated
    double* poles
    double* offsets  # root[j] is poles[j] + offsets[j] or, if that is negative, poles[j + 1] + it
    double* zhat
    double* scale
    Py_ssize_t* slots
    Rotation* rotations


cdef inline double origin_of(const Factor* factor, Py_ssize_t j) noexcept nogil:
    return factor.poles[j + (factor.offsets[j] < 0)]


cdef inline Py_ssize_t factor_bytes(const Factor* factor) noexcept nogil:
    return (
        factor.size * (4 * sizeof(double) + sizeof(Py_ssize_t)) + factor.rotated * sizeof(Rotation)
    )


cdef int allocate_factor(Factor* factor, Py_ssize_t size, Py_ssize_t rotated) except -1 nogil:
    """Give the factor one block of memory, which starts at its rotations."""
    factor.size, factor.rotated = size, rotated
    factor.rotations = <Rotation*>malloc(factor_bytes(factor) + 1)
    if factor.rotations == NULL:
        out_of_memory(factor_bytes(factor))
    factor.poles = <double*>(factor.rotations + rotated)
    factor.offsets = factor.poles + size
    factor.zhat = factor.offsets + size
    factor.scale = factor.zhat + size
    factor.slots = <Py_ssize_t*>(factor.scale + size)
    return 0


cdef void copy_factor(Factor* copy, const Factor* original) noexcept nogil:
    memcpy(copy.rotations, original.rotations, original.rotated * sizeof(Rotation))
    memcpy(copy.poles, original.poles, original.size * sizeof(double))
    memcpy(copy.offsets, original.offsets, original.size * sizeof(double))
    memcpy(copy.zhat, original.zhat, original.size * sizeof(double))
    memcpy(copy.scale, original.scale, original.size * sizeof(double))
    memcpy(copy.slots, original.slots, original.size * sizeof(Py_ssize_t))
