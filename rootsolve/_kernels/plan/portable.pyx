# The plan that Dask ships, from which other machines write vectors that fit together.
#
# The tree's vectors are made orthogonal to the exact ones within their reach, so such a run of
# pairs is computed as a whole. Near zero, cancellation can make a trial pass on one machine and
# fail on another, and a worker cannot change a shared plan. Nor need two machines find the same
# basis where the tree has mixed an exact vector into it. Those runs are not left to workers.


cdef inline bint is_fragile(const Block* block, const Pair* pair) noexcept nogil:
    """Whether rounding may decide if the recurrence gives the vector, or for which of the tree's
    it is exchanged."""
    if pair.method == TREE | RECURRENCE:
        return True
    if not pair.method & RECURRENCE or block.spread < INFINITY:
        return False
    cdef double norm = local_norm(block, pair.value)
    return fabs(pair.value) < FILTERED * norm and pair.gap < TIGHT * norm


cdef inline bint may_be_blurred(const Block* block, const Pair* pair) noexcept nogil:
    """Its size has been measured then, but beside so close a neighbour that can come out too small.
    In a graded matrix the sizes are as small as the gaps."""
    return pair.gap < min(2 * BLURRED * local_norm(block, pair.value), 8 * ISOLATED * pair.size)


cdef void finish_portable_plan(const Job* job) noexcept nogil:
    """Every cluster takes the tree's basis, even where trials could tell its members apart."""
    cdef const Block* block
    cdef Estimates estimates
    cdef Py_ssize_t b, k
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        if not block.closed_form:
            estimates = estimates_of(job, block)
            for k in range(block.n):
                if is_in_cluster(&estimates, k, 0):
                    estimates.pairs[k].method = TREE
        revise_block(job, block)
    widen_tree_basis(job)


cdef list runs_in(Job* job, const Block* block):
    """The ranges of pairs within reach of one that is the tree's or may become so."""
    cdef const Pair* pair
    cdef Py_ssize_t k, first, stop
    runs = []
    job.first, job.stop, job.basis = 0, block.n, TREE
    for k in range(block.n):
        pair = job.pairs + block.start + k
        if pair.method & TREE or is_fragile(block, pair):
            first = last_within_reach(job, block, k, -1)
            stop = last_within_reach(job, block, k, 1) + 1
            if runs and first < runs[len(runs) - 1][1]:
                first = runs.pop()[0]
            runs.append((first, stop))
    return runs


cdef list find_dependent_runs(Job* job):
    """Those that mix the two methods or have a cluster of fragile pairs, each with whether it has a
    fragile pair."""
    cdef const Block* block
    cdef Members run
    cdef Py_ssize_t b, k
    cdef bint fragile, clustered
    found = []
    for b in range(job.stack.blocks):
        block = job.stack.block + b
        for first, stop in runs_in(job, block):
            run = Members(block, job.pairs + block.start, first, stop)
            fragile = clustered = False
            for k in range(run.first, run.stop):
                if is_fragile(block, run.pairs + k):
                    fragile = True
                    clustered |= may_be_blurred(block, run.pairs + k)
            if clustered or methods_among(&run) == TREE | RECURRENCE:
                found.append((block.start + first, block.start + stop, fragile))
    return found
