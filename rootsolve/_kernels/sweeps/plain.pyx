# The three-term recurrence in plain double, from both ends of a range of stretches, at SHIFTS
# shifts.
#
# With p the downward sweep and q the upward one, p[i] q[i] is proportional to entry i of the
# diagonal of (T - x)**-1 and so, near an eigenvalue, to the square of its vector's entry.

cdef enum:
    LONG_BLOCK = 1 << 14  # beyond, repeating a stretch costs less than storing all rows (measured)

cdef struct Profile:  # of one stretch, for one vector of shifts
    vec value, before  # of the downward sweep on entering it
    vec above, below  # true values are 2**this times those of the downward and the upward sweep
    vec top  # the largest product, tagged with its row
    vec level  # the binary exponent of that, in true values
    vec weight, size  # if measured, the sums of z**2 and of |z|' |T - x| |z|

cdef struct Plain:
    const Block* block
    vec shift[SHIFT_VECS]
    Py_ssize_t top, bottom  # the first stretch, and the one beyond the last
    vec* products  # [row][SHIFT_VECS] if `stored`, and else room for one stretch
    Profile* profiles  # [stretch][SHIFT_VECS]
    bint stored


cdef inline bint is_long(const Block* block) noexcept nogil:
    return block.n > LONG_BLOCK and block.factor_exponents == NULL


cdef int set_up_plain(Plain* plain, const Block* block, bint stored, Arena* arena) except -1 nogil:
    plain.block, plain.stored, plain.top, plain.bottom = block, stored, 0, block.stretches
    plain.products = take_vectors(arena, SHIFT_VECS * (block.n if stored else <Py_ssize_t>STRETCH))
    plain.profiles = <Profile*>take(arena, block.stretches * SHIFT_VECS * sizeof(Profile))
    return 0


cdef inline vec* products_in(const Plain* plain, const Stretch* stretch) noexcept nogil:
    return plain.products + (SHIFT_VECS * stretch.start if plain.stored else 0)


cdef inline void descend(
    const Plain* plain, const vec* shift, const Stretch* stretch, vec* value, vec* before
) noexcept nogil:
    cdef const Block* block = plain.block
    cdef const double* d = block.d
    cdef const double* e = block.e
    cdef const double* inverses = block.inverse
    cdef vec* out = products_in(plain, stretch)
    cdef vec inverse, back, following
    cdef Py_ssize_t i
    cdef int v
    for i in range(stretch.start, stretch[1].start):
        inverse = splat(inverses[i])
        back = inverse * e[i - 1]
        for v in range(SHIFT_VECS):
            out[v] = value[v]
            following = fused((shift[v] - d[i]) * inverse, value[v], -(back * before[v]))
            before[v], value[v] = value[v], following
        out += SHIFT_VECS


cdef inline void ascend(
    const Plain* plain, const vec* shift, const Stretch* stretch, vec* value, vec* before,
    Profile* profile, bint measuring,
) noexcept nogil:
    cdef const Block* block = plain.block
    cdef const double* d = block.d
    cdef const double* e = block.e
    cdef const double* inverses = block.inverse
    cdef Py_ssize_t i, start = stretch.start
    cdef vec* out = products_in(plain, stretch) + SHIFT_VECS * (stretch[1].start - start)
    cdef vec[SHIFT_VECS] top, weight, size
    cdef vec inverse, back, following, product
    cdef int v
    for v in range(SHIFT_VECS):
        top[v] = weight[v] = size[v] = splat(0)
    for i in range(stretch[1].start - 1, start - 1, -1):
        inverse, out = splat(inverses[i - 1]), out - SHIFT_VECS
        back = inverse * e[i]
        for v in range(SHIFT_VECS):
            product = out[v] * value[v]
            if measuring:
                weight[v] += magnitude(product)
                size[v] += magnitude(product * (shift[v] - d[i]))
                size[v] += magnitude(out[v] * before[v] * (2 * e[i]))
            out[v], top[v] = product, larger(tagged(product, i - start), top[v])
            following = fused((shift[v] - d[i]) * inverse, value[v], -(back * before[v]))
            before[v], value[v] = value[v], following
    for v in range(SHIFT_VECS):
        profile[v].top = top[v]
        if measuring:
            profile[v].weight, profile[v].size = weight[v], size[v]


cdef void sweep_plainly(const Plain* plain, bint measuring) noexcept nogil:
    """Fill the profiles, and any stored products."""
    cdef vec[SHIFT_VECS] shift, value, before, scale, again, again_before
    cdef vec factor, bits
    cdef const Stretch* stretch
    cdef Profile* profile
    cdef Py_ssize_t s
    cdef int v
    for v in range(SHIFT_VECS):
        shift[v], value[v], before[v], scale[v] = plain.shift[v], splat(1), splat(0), splat(0)
    for s in range(plain.top, plain.bottom):
        stretch, profile = plain.block.stretch + s, plain.profiles + s * SHIFT_VECS
        for v in range(SHIFT_VECS):
            factor = rescaling(stretch, value[v], before[v])
            value[v], before[v] = value[v] * factor, before[v] * factor
            scale[v] -= exponent_of(factor)
            profile[v].value, profile[v].before, profile[v].above = value[v], before[v], scale[v]
        descend(plain, shift, stretch, value, before)
    for v in range(SHIFT_VECS):
        value[v], before[v], scale[v] = splat(1), splat(0), splat(0)
    for s in range(plain.bottom - 1, plain.top - 1, -1):
        stretch, profile = plain.block.stretch + s, plain.profiles + s * SHIFT_VECS
        for v in range(SHIFT_VECS):
            factor = rescaling(stretch, value[v], before[v])
            value[v], before[v] = value[v] * factor, before[v] * factor
            scale[v] -= exponent_of(factor)
        if not plain.stored:
            for v in range(SHIFT_VECS):
                again[v], again_before[v] = profile[v].value, profile[v].before
            descend(plain, shift, stretch, again, again_before)
        if measuring:
            ascend(plain, shift, stretch, value, before, profile, True)
        else:
            ascend(plain, shift, stretch, value, before, profile, False)
        for v in range(SHIFT_VECS):  # a product that underflowed says nothing
            bits, profile[v].below = exponent_of(profile[v].top), scale[v]
            bits = choose(less(bits, splat(-1022)), splat(-1e15), bits)
            profile[v].level = profile[v].above + scale[v] + bits


cdef inline vec highest_level(const Plain* plain, int v, vec* where) noexcept nogil:
    """The largest level of one vector of shifts, and its stretch."""
    cdef vec level, best = plain.profiles[plain.top * SHIFT_VECS + v].level
    cdef Py_ssize_t s
    where[0] = splat(plain.top)
    for s in range(plain.top + 1, plain.bottom):
        level = plain.profiles[s * SHIFT_VECS + v].level
        where[0], best = choose(less(best, level), splat(s), where[0]), larger(level, best)
    return best


cdef inline vec share_of(const Profile* profile, vec best) noexcept nogil:
    """The factor that brings the products of a stretch to the scale of the highest level."""
    return power_of_two(profile.level - best - exponent_of(profile.top))
