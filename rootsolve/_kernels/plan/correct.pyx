# The last step of a solve for vectors: making those of clusters orthogonal to all others. They are
# a group's Ritz vectors, the tree's, those of inverse iteration, or those of the recurrence where
# the gaps were too small for it. clusters/orthogonal.pyx has the mathematics. For each such basis
# the steps are:
#
#     1. exchange the exact vectors that it holds a place for
#     2. if it is accurate only by the local norm, filter out the eigenvectors beyond FILTERED
#     3. project out the finished vectors within reach
#     4. make what is left orthonormal, and finish it

cdef enum:
    INVERSE_STEPS = 3  # each shrinks a neighbour at the distance g by (eps / g)**2


cdef int correct_basis(Job* job, Members members, Method basis) except -1:
    cdef const Block* block = members.block
    cdef int _
    job.basis, job.first, job.stop = basis, members.first, members.stop
    job.vectors = <Vector*>take_zeros(job.arena, (job.stop - job.first) * sizeof(Vector))
    mark_basis(job, block)
    if basis == INVERSE_ITERATION:
        run_on_marked(job, block, START)
        for _ in range(INVERSE_STEPS):
            run_on_marked(job, block, INVERT)
            project_out_neighbours(job, block)
    elif basis != TREE:
        run_on_marked(job, block, UNFINISH)
    exchange_exact_vectors(job, block)
    if basis == TREE or basis == INVERSE_ITERATION:
        if not job.outputs.destination.first.single:  # float32 hides those errors
            run_on_marked(job, block, FILTER)
    project_out_neighbours(job, block)
    if basis == INVERSE_ITERATION:
        run_on_marked(job, block, CHECK)
    return run_on_marked(job, block, FINISH)


cdef bint has_reach(const Pair* pair, const Result* result) noexcept nogil:
    return result.reach > 0 and pair.method == RECURRENCE


cdef bint wants_iteration(const Pair* pair, const Result* result) noexcept nogil:
    return pair.method == INVERSE_ITERATION


cdef int correct_in_block(Job* job, const Block* block, Method basis) except -1:
    cdef Members members = Members(block, job.pairs + block.start, block.first, block.stop)
    if methods_among(&members) & basis:
        correct_basis(job, members, basis)
    return 0


cdef int correct_in_blocks(Job* job, Method basis, int pending) except -1:
    cdef Py_ssize_t b
    job.pending = pending
    for b in range(job.stack.blocks):
        correct_in_block(job, job.stack.block + b, basis)
    return 0


cdef int correct_bases(Job* job) except -1:
    """All but the tree's. Each gives way to those before it. A group's does not look beyond the
    group, so the recurrence's vectors give way to it in turn."""
    cdef bint reorthogonalizing = any_selected(job, has_reach)
    cdef const Block* block
    cdef Members members
    cdef Py_ssize_t b, j, k
    cdef int later = INVERSE_ITERATION | TREE
    job.outputs.destination.zeroed, job.outputs.reorthogonalizing = True, False
    if reorthogonalizing:
        for j in range(job.stack.blocks):
            block = job.stack.block + j
            for k in range(block.start + block.first, block.start + block.stop):
                if is_selected(job, has_reach, k):
                    job.pairs[k].method = REORTHOGONALIZED
        correct_in_blocks(job, REORTHOGONALIZED, REORTHOGONALIZED | LOCAL_BASIS | later)
    job.pending = LOCAL_BASIS | later
    for j in range(job.groups.count):
        members = members_of(job, j)
        if methods_among(&members) & LOCAL_BASIS and methods_among(&members) != LOCAL_BASIS:
            correct_basis(job, members, LOCAL_BASIS)
    if reorthogonalizing:
        job.pending = REORTHOGONALIZED | later
        for j in range(job.groups.count):
            b = job.groups.group[j].block
            if j == 0 or b != job.groups.group[j - 1].block:
                correct_in_block(job, job.stack.block + b, REORTHOGONALIZED)
    if any_selected(job, wants_iteration):
        correct_in_blocks(job, INVERSE_ITERATION, later)
    return 0
