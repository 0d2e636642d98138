# What both factorizations of A - x M produce, with one shift x in each lane.

cdef enum:
    WIDEST_FIXED = 4  # the largest b that widths.pyx makes a constant

cdef struct Factors:
    Py_ssize_t n, b
    bint is_complex
    bint is_pivoted
    vec* window  # the rows at work
    # Without pivoting: columns -b .. n - 1 of L, with the reciprocals of D on the diagonal.
    # With it: b multipliers for each row, flagged where the rows were exchanged.
    vec* lower
    vec* upper  # with pivoting: rows -b .. n - 1 of U, each with its diagonal entry inverted

cdef struct Inertia:
    vec count  # of the eigenvalues below x
    vec mantissa, exponent  # of |det(A - x M)|
    vec error  # what the growth of entries adds to the backward error


cdef int take_window(
    Factors* factors, const Band* band, bint is_complex, bint is_pivoted, Arena* arena
) except -1 nogil:
    """Room for a Sturm count."""
    factors.n, factors.b = band.n, band.b
    factors.is_complex, factors.is_pivoted = is_complex, is_pivoted
    factors.window = take_vectors(arena, (band.b + 2) * (2 * band.b + 1) * parts_of(is_complex))
    factors.lower = factors.upper = NULL
    return 0


cdef int take_factors(
    Factors* factors, const Band* band, bint is_complex, bint is_pivoted, Arena* arena
) except -1 nogil:
    """Room for a factorization."""
    cdef Py_ssize_t n = band.n, b = band.b, parts = parts_of(is_complex), span = (b + 1) * parts
    take_window(factors, band, is_complex, is_pivoted, arena)
    if is_pivoted:
        factors.lower = take_vectors(arena, n * b * parts)
        factors.upper = take_vectors(arena, (n + b) * (2 * b + 1) * parts)
    else:
        factors.lower = take_vectors(arena, (b + n) * span) + b * span
        memset(factors.lower - b * span, 0, b * span * sizeof(vec))
    return 0


cdef inline void normalize_determinant(Inertia* inertia) noexcept nogil:
    cdef vec exponent = exponent_of(inertia.mantissa)
    inertia.mantissa *= power_of_two(-exponent)
    inertia.exponent += exponent
