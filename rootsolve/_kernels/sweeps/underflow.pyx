# Proving, from a few rows, that the first entry of an eigenvector underflows.
#
# Where the scaled leading minor has reached p, that entry is at most 1 / |p|. If equal Sturm counts
# show that p has no zero between two shifts around the eigenvalue, |p| is least at one of the two.


cdef mask first_entry_underflows(const Block* block, vec values, double least_bits) noexcept nogil:
    """The lanes whose first entry is certainly below 2**least_bits."""
    cdef vec[SHIFT_VECS] shift
    cdef Minors[SHIFT_VECS] sides
    cdef mask proven = less(values, values), undecided = ~proven, large
    cdef vec level
    cdef Py_ssize_t s
    shift[0], shift[1] = values - TREE_ERROR, values + TREE_ERROR
    sides[0] = sides[1] = first_minors()
    for s in range(block.stretches - 1):
        advance_minors(block, block.stretch + s, shift, sides)
        level = smaller(
            sides[0].scale + exponent_of(sides[0].value),
            sides[1].scale + exponent_of(sides[1].value),
        )
        large = undecided & less(splat(-least_bits), level)
        proven |= large & at_most(tally_of(sides[0].flips), tally_of(sides[1].flips))
        undecided &= ~large
        if not any_lane(undecided):
            break
    return proven
