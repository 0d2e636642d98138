# The eigenproblem of diag(values) + rho z z', as a tree of one merge over identity matrices.

cdef struct RankOne:
    void* tree
    const double* values
    const double* z
    const Py_ssize_t* slots
    double rho


cdef int set_up_rank_one(void* context, Py_ssize_t index, Merge* merge) except -1 nogil:
    cdef const RankOne* term = <const RankOne*>context
    cdef Py_ssize_t j, n = (<Tree>term.tree).q.n
    cdef double z_squared = 0
    for j in range(n):
        z_squared += term.z[j] * term.z[j]
    begin_deflation(&merge.deflation, n, term.rho, z_squared, FLOOR, merge.arena)
    for j in range(n):
        deflate(&merge.deflation, Column(term.values[j], 0, 0, term.slots[j]), term.z[j])
    finish_deflation(&merge.deflation)
    return (<Tree>term.tree).prepare(merge, 0, 0)


def solve_rank_one(
    const double[::1] values, const double[::1] z, double rho, const Py_ssize_t[::1] slots,
    int exponent, str keep, str method, tuning, Py_ssize_t workers,
):
    """Return the tree of one merge, for 2**exponent (diag(values) + rho z z').

    The values ascend and stand in the rows `slots`; they, z and rho >= 0 are scaled to about 1.
    """
    cdef Tree tree = Tree.__new__(Tree)
    cdef RankOne term = RankOne(<void*>tree, &values[0], &z[0], &slots[0], rho)
    cdef Py_ssize_t j, n = values.shape[0]
    tree.q.count, tree.q.n, tree.q.depth = 1, n, 1
    tree.q.settings = read_settings(method, tuning)
    tree.allocate(keep)
    for j in range(n):
        tree.matrix.exponents[j] = exponent
    run_merges(set_up_rank_one, &term, 1, n, &tree.q.settings, workers)
    return tree
