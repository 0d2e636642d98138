# The tree's vectors in a cluster hold eps / gap of every other eigenvector. So the tree also
# supplies all that are linked to the cluster by small gaps, its chain, and the filter removes the
# rest.


cdef inline Py_ssize_t end_of_chain(
    const Block* block, const Pair* pairs, Py_ssize_t k
) noexcept nogil:
    """The wanted pair beyond those that are linked to pair k from above."""
    cdef double link = CHAIN * max(0.5, block.norm / sqrt(3))  # neither exceeds the true norm
    k += 1
    while k < block.stop and pairs[k].value - pairs[k - 1].value < link:
        k += 1
    return k


cdef void extend_chains(const Block* block, Pair* pairs) noexcept nogil:
    cdef Py_ssize_t k, stop, first = block.first
    cdef bint chained
    while first < block.stop:
        stop, chained = end_of_chain(block, pairs, first), False
        for k in range(first, stop):
            chained |= pairs[k].method == TREE
        for k in range(first, stop if chained else first):
            pairs[k].method = TREE
        first = stop
