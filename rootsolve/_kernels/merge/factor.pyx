# The eigenvectors of one merge in factored form: the Givens rotations of its deflation, in order,
# and then, on the columns in `slots`, the Cauchy-like matrix
#
#     U[i, j] = loewner[i] * inverse_norms[j] / (poles[i] - root[j]).
#
# Eigenvectors never move. Each has a slot, one of the row numbers of its subproblem, and a merge
# overwrites slots in place: the vector of root j takes the slot of pole j.

cdef struct Rotation:
    # deflated, survivor = cosine * deflated - sine * survivor, sine * deflated + cosine * survivor
    double cosine, sine
    Py_ssize_t deflated, survivor

cdef struct Factor:
    Py_ssize_t size, rotated
    double* poles
    double* offsets  # root[j] is poles[j] + offsets[j] or, if that is negative, poles[j + 1] + it
    double* loewner
    double* inverse_norms
    Py_ssize_t* slots
    Rotation* rotations


cdef inline double origin_of(const Factor* factor, Py_ssize_t j) noexcept nogil:
    return factor.poles[j + 1 if factor.offsets[j] < 0 else j]


cdef inline Py_ssize_t factor_bytes(const Factor* factor) noexcept nogil:
    return (
        factor.size * (4 * sizeof(double) + sizeof(Py_ssize_t)) + factor.rotated * sizeof(Rotation)
    )


cdef int allocate_factor(Factor* factor, Py_ssize_t size, Py_ssize_t rotated) except -1 nogil:
    """Give the factor one allocation, which starts at its rotations."""
    factor.size, factor.rotated = size, rotated
    factor.rotations = <Rotation*>malloc(factor_bytes(factor) + 1)
    if factor.rotations == NULL:
        out_of_memory(factor_bytes(factor))
    factor.poles = <double*>(factor.rotations + rotated)
    factor.offsets = factor.poles + size
    factor.loewner = factor.offsets + size
    factor.inverse_norms = factor.loewner + size
    factor.slots = <Py_ssize_t*>(factor.inverse_norms + size)
    return 0


cdef void copy_factor(Factor* copy, const Factor* original) noexcept nogil:
    memcpy(copy.rotations, original.rotations, original.rotated * sizeof(Rotation))
    memcpy(copy.poles, original.poles, original.size * sizeof(double))
    memcpy(copy.offsets, original.offsets, original.size * sizeof(double))
    memcpy(copy.loewner, original.loewner, original.size * sizeof(double))
    memcpy(copy.inverse_norms, original.inverse_norms, original.size * sizeof(double))
    memcpy(copy.slots, original.slots, original.size * sizeof(Py_ssize_t))
