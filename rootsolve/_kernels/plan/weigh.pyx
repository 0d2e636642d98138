# The last step of a solve for a Gauss rule: the weights that the recurrence has not given. Only the
# first block of a matrix has any.


cdef int weigh_groups(const Job* job) except -1 nogil:
    """From their local bases, where those have not failed."""
    cdef const Group* group
    cdef Result* results
    cdef Py_ssize_t g, k
    for g in range(job.groups.count):
        group = job.groups.group + g
        results = job.results + job.stack.block[group.block].start
        for k in range(group.first, group.stop):
            if results[k].rough != results[k].rough:
                break
        else:
            fill_in_weights(
                results + group.first, group.stop - group.first,
                group.scale + PERTURBED / TIGHT * group.radius, job.arena,
            )
    return 0


cdef bint lacks_weight(const Pair* pair, const Result* result) noexcept nogil:
    return result.entry != result.entry


cdef int weigh_from_tree(Job* job, tree, Blocks blocks) except -1:
    """Those that are still unknown, if any."""
    if not any_selected(job, lacks_weight):
        return 0
    first_entries = tree.first_entries(blocks, job.workers)
    cdef const double* rough = <const double*>data_of(first_entries)
    cdef const Block* block
    cdef Py_ssize_t b, k
    with nogil:
        for k in range(job.stack.count * job.stack.n):
            job.results[k].rough = rough[k]
        for b in range(job.stack.blocks):
            block = job.stack.block + b
            if not block.closed_form:
                fill_in_weights(
                    job.results + block.start, block.n, local_norm(block, 0), job.arena
                )
    return 0


cdef void collect_weights(const Job* job, double* fractions, int* exponents) noexcept nogil:
    """In the places of their nodes, as fraction * 2**exponent, so that none underflows. Those of
    a node and its negative are equal."""
    cdef const Block* block
    cdef const Result* result
    cdef double entry, negative
    cdef Py_ssize_t b, k
    cdef int bits, more
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        for k in range(block.n):
            result = job.results + block.start + k
            entry = negative = result.entry
            if takes_negatives(job, block):
                negative = job.results[block.start + block.n - 1 - k].entry
            if negative != entry:
                entry = hypot(entry, negative) * (ROOT_OF_TWO / 2)
            entry = frexp(entry, &bits)
            fractions[result.place] = frexp(entry * entry, &more)
            exponents[result.place] = more + 2 * (bits + <int>result.bits)
