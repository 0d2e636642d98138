# Proving, from a few rows, that the first entry of an eigenvector underflows.
#
# Where the downward recurrence has reached z, that entry is at most 1 / |z|. If equal Sturm counts
# show that z has no zero between two shifts around the eigenvalue, |z| is least at one of the two.


cdef mask vanishing(const Band* band, vec values, double least_bits) noexcept nogil:
    """The lanes whose first entry is certainly below 2**least_bits."""
    cdef vec[2] shift, value, before, scale, flips, level
    cdef vec factor, inverse, back, following, zero = splat(0)
    cdef mask proven = less(zero, zero), undecided = ~proven, large
    cdef const Stretch* stretch = band.block.stretch
    cdef Py_ssize_t s, i
    cdef int side
    for side in range(2):
        shift[side] = values + (TREE_ERROR if side else -TREE_ERROR)
        value[side], before[side], scale[side], flips[side] = splat(1), zero, zero, zero
    for s in range(band.block.stretches - 1):
        for side in range(2):
            factor = rescaling(stretch + s, value[side], before[side])
            value[side], before[side] = value[side] * factor, before[side] * factor
            scale[side] -= exponent_of(factor)
        for i in range(stretch[s].start, stretch[s + 1].start):
            inverse = magnitude(splat(band.at.inverse[i]))
            back = inverse * fabs(band.at.e[i - 1])
            for side in range(2):
                following = fused(
                    (shift[side] - band.at.d[i]) * inverse, value[side], -(back * before[side])
                )
                flips[side] = tally_flip(flips[side], following, value[side])
                before[side], value[side] = value[side], following
        for side in range(2):
            level[side] = scale[side] + exponent_of(value[side])
        large = undecided & less(splat(-least_bits), smaller(level[0], level[1]))
        proven |= large & at_most(tally_of(flips[0]), tally_of(flips[1]))
        undecided &= ~large
        if not any_lane(undecided):
            break
    return proven


def mark_vanishing(Bands bands, const double[::1] values, double least_bits, double[::1] out):
    """For these values of the first block, write 1 where the first entry of the vector is provably
    below 2**least_bits, and else 0."""
    cdef Band band = band_in(&bands.stack, bands.stack.block)
    cdef Py_ssize_t v, left
    cdef mask proven
    with Flushed(), nogil:
        for v in range(vectors_for(values.shape[0])):
            left = values.shape[0] - v * LANES
            proven = vanishing(&band, load_upto(&values[v * LANES], left), least_bits)
            store_upto(&out[v * LANES], choose(proven, splat(1), splat(0)), left)
