# Which method gives each vector. The first row that holds decides.
#
#     its estimate is separated from all others                        RECURRENCE
#     it lies in a group                                               LOCAL_BASIS
#     few of its block are left, and none needs the tree               INVERSE_ITERATION
#     any other                                                        TREE
#
# A local basis, or the tree's, must include the neighbours that it cannot tell from its own pairs,
# and it might as well include those that are in the same cluster. For each of those neighbours that
# may be isolated, the exact vector is exchanged afterwards.

cdef enum:
    MOST_PROVED = 16  # separated pairs in a group that only serves to prove a cluster
    MOST_ITERATED = 32  # pairs of a block; for more, the tree is the faster (measured)
    RESOLVING_COST = 4  # of a pair, in vectors from the recurrence (measured)
    TREE_COST = 128  # of solving the tree again for its vectors, in the same unit


cdef int find_groups(Job* job, const Estimates* estimates, bint proving) except -1 nogil:
    """Around the pairs that are to be refined and cannot be or, for a proof, are open."""
    cdef const Block* block = estimates.block
    cdef const Pair* pair
    cdef Py_ssize_t k = block.first
    cdef Group group
    group.block = block - job.stack.block
    while k < block.stop:
        pair = estimates.pairs + k
        if pair.accuracy == UNREFINED or is_separated(pair) or (proving and not is_open(pair)):
            k += 1
        elif grow_group(estimates, k, <Py_ssize_t>MOST_PROVED if proving else block.n, &group):
            add_group(&job.groups, &group)
            k = group.stop
        else:
            while k < block.stop and not is_separated(estimates.pairs + k):
                k += 1
    return 0


cdef int pivot_rows_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    """For a few groups. A proof marks the pairs that their sizes put in a cluster."""
    cdef const Job* job = <const Job*>context
    cdef const Task* task = job.task + index
    cdef const Block* block = task.block
    cdef Estimates estimates = estimates_of(job, block)
    cdef Group* groups = job.groups.group + task.first
    cdef double[GROUPS_PER_SWEEP] sizes
    cdef Py_ssize_t g, k
    cdef bint proving = task.kind
    reset(arena)
    find_pivot_rows(block, groups, task.stop - task.first, estimates.pairs, sizes, arena)
    for g in range(task.stop - task.first):
        groups[g].has_basis = sizes[g] == sizes[g]
        if proving and groups[g].has_basis:
            for k in range(max(groups[g].first, block.first), min(groups[g].stop, block.stop)):
                if is_in_cluster(&estimates, k, sizes[g]):
                    estimates.pairs[k].status = IN_CLUSTER
    return 0


cdef int find_all_pivot_rows(Job* job, bint proving) except -1:
    cdef Py_ssize_t first = 0, stop, count = job.groups.count
    cdef const Group* groups = job.groups.group
    while first < count:
        stop = first + 1
        while stop < min(count, first + GROUPS_PER_SWEEP) and (
            groups[stop].block == groups[first].block
        ):
            stop += 1
        add_task(job, job.stack.block + groups[first].block, first, stop, proving, SHIFTS)
        first = stop
    return run_tasks(job, pivot_rows_task)


cdef struct Members:  # the wanted pairs of a group
    const Block* block
    Pair* pairs  # from the block's first on
    Py_ssize_t first, stop


cdef inline Members members_of(const Job* job, Py_ssize_t g) noexcept nogil:
    cdef const Group* group = job.groups.group + g
    cdef const Block* block = job.stack.block + group.block
    return Members(
        block, job.pairs + block.start, max(group.first, block.first), min(group.stop, block.stop)
    )


cdef inline int methods_among(const Members* members) noexcept nogil:
    cdef Py_ssize_t k
    cdef int methods = NO_VECTOR
    for k in range(members.first, members.stop):
        methods |= members.pairs[k].method
    return methods


cdef int assign_methods(Job* job, const Estimates* troubled, Py_ssize_t count) except -1 nogil:
    """Before any basis takes in its neighbours. A long Gauss rule has the tree's basis anyway."""
    cdef Wanted wanted = job.options.wanted
    cdef Members members
    cdef Py_ssize_t j, k
    cdef Pair* pair
    job.groups.count = 0
    for j in range(count):
        for k in range(troubled[j].block.first, troubled[j].block.stop):
            pair = troubled[j].pairs + k
            pair.method, pair.marked = RECURRENCE if is_separated(pair) else TREE, False
        if wanted == EIGENPAIRS or (wanted == WEIGHTS and job.options.accuracy == ALL_DIGITS):
            find_groups(job, troubled + j, False)
    for j in range(job.groups.count):
        members = members_of(job, j)
        for k in range(members.first, members.stop):
            pair = members.pairs + k
            if pair.method == TREE:
                pair.method = LOCAL_BASIS
    return 0


cdef void mark_if_few(const Members* members, Method basis, Py_ssize_t saved) noexcept nogil:
    """Mark the pairs of that basis if resolving them costs less than it may save."""
    cdef Pair* pairs = members.pairs
    cdef Py_ssize_t k, count = 0
    for k in range(members.first, members.stop):
        if pairs[k].method == basis and pairs[k].accuracy != UNREFINED:
            count += 1
    if (RESOLVING_COST + 1) * count <= saved:
        for k in range(members.first, members.stop):
            if pairs[k].method == basis and pairs[k].accuracy != UNREFINED:
                pairs[k].marked = True


cdef void mark_costly(const Job* job, const Estimates* troubled, Py_ssize_t count) noexcept nogil:
    """The few pairs that would bring in a whole group's basis, or the tree."""
    cdef Members members
    cdef Py_ssize_t j
    for j in range(job.groups.count):
        members = members_of(job, j)
        mark_if_few(&members, LOCAL_BASIS, members.stop - members.first)
    if job.options.wanted == EIGENPAIRS:  # inverse iteration costs no more
        return
    for j in range(count):
        members = Members(
            troubled[j].block, troubled[j].pairs, troubled[j].block.first, troubled[j].block.stop
        )
        mark_if_few(&members, TREE, TREE_COST)


cdef inline bint needs_no_digits(const Estimates* estimates, Py_ssize_t k) noexcept nogil:
    return not (estimates.pairs[k].method & RECURRENCE) or is_in_cluster(estimates, k, 0)


cdef void take_in_neighbours(
    const Estimates* estimates, Py_ssize_t first, Py_ssize_t stop, Method basis, const Group* group
) noexcept nogil:
    """Within these pairs, give the basis every run of linked ones in which it has one."""
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t k, end
    cdef double reach
    cdef int methods
    while first < stop:
        end, methods = first + 1, pairs[first].method
        while end < stop:
            if basis == TREE:
                reach = TIGHT * local_norm(estimates.block, pairs[end].value)
            else:
                reach = TIGHT * group.scale + PERTURBED * group.radius
            if distance_between(pairs + end - 1, pairs + end) >= reach and not (
                needs_no_digits(estimates, end - 1) and needs_no_digits(estimates, end)
            ):
                break
            end, methods = end + 1, methods | pairs[end].method
        if methods & basis:
            for k in range(first, end):
                pairs[k].method = basis if needs_no_digits(estimates, k) else basis | RECURRENCE
        first = end


cdef bint give_groups_to_tree(const Job* job) noexcept nogil:
    """Those that have no basis, or a member in the tree's. Tells whether there were any."""
    cdef Members members
    cdef Py_ssize_t g, k
    cdef bint given = False
    cdef int methods
    for g in range(job.groups.count):
        members = members_of(job, g)
        methods = methods_among(&members)
        if methods & LOCAL_BASIS and (methods & TREE or not job.groups.group[g].has_basis):
            given = True
            for k in range(members.first, members.stop):
                if members.pairs[k].method & LOCAL_BASIS:
                    members.pairs[k].method ^= LOCAL_BASIS | TREE
    return given


cdef void widen_local_bases(const Job* job) noexcept nogil:
    cdef Estimates estimates
    cdef Members members
    cdef Py_ssize_t g
    for g in range(job.groups.count):
        members = members_of(job, g)
        estimates = estimates_of(job, members.block)
        take_in_neighbours(
            &estimates, members.first, members.stop, LOCAL_BASIS, job.groups.group + g
        )


cdef void choose_inverse_iteration(const Estimates* estimates) noexcept nogil:
    cdef const Block* block = estimates.block
    cdef Pair* pairs = estimates.pairs
    cdef Py_ssize_t k, count = 0
    for k in range(block.first, block.stop):
        if pairs[k].method & TREE:
            count += 1
    if count <= MOST_ITERATED:
        for k in range(block.first, block.stop):
            if pairs[k].method == TREE:
                pairs[k].method = INVERSE_ITERATION
            elif pairs[k].method & TREE:
                pairs[k].method = RECURRENCE


cdef void give_iterations_to_tree(const Block* block, Pair* pairs) noexcept nogil:
    """If the block needs the tree at all. Inverse iteration must come after every exact vector, and
    one that it has lost passes its noise on to the others."""
    cdef Members members = Members(block, pairs, block.first, block.stop)
    cdef Py_ssize_t k
    if methods_among(&members) & TREE:
        for k in range(block.first, block.stop):
            if pairs[k].method == INVERSE_ITERATION:
                pairs[k].method = TREE


cdef void widen_tree_basis(const Job* job) noexcept nogil:
    cdef Estimates estimates
    cdef const Block* block
    cdef Py_ssize_t b, _
    give_groups_to_tree(job)
    for _ in range(job.groups.count + 1):
        for b in range(job.stack.blocks):
            block = job.stack.block + b
            if not block.closed_form:
                estimates = estimates_of(job, block)
                give_iterations_to_tree(block, estimates.pairs)
                take_in_neighbours(&estimates, block.first, block.stop, TREE, NULL)
        if not give_groups_to_tree(job):
            return
