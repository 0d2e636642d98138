# All eigenpairs of one matrix or ring that is a single leaf, by the QL iteration and, for a ring,
# the corner's merge. Python's steps would take longer than solving it.


def solve_single_leaf(diagonal, couplings, Py_ssize_t first, Py_ssize_t stop, vectors):
    """Return the eigenvalues first .. stop - 1, and write their vectors to any `vectors`."""
    cdef Doubles d = Doubles(diagonal), e = Doubles(couplings)
    cdef Py_ssize_t j, n = d.size
    cdef double[MAX_LEAF] scaled_d, scaled_e
    cdef int[MAX_LEAF] exponents
    cdef Column[MAX_LEAF] columns
    cdef double[MAX_LEAF * MAX_LEAF] entries
    cdef Scaled matrix = Scaled(&scaled_d[0], &scaled_e[0], &exponents[0])
    cdef Leaf leaf = Leaf(matrix.d, matrix.e, n, 0, &columns[0], &entries[0])
    if not 0 < n <= MAX_LEAF:
        raise ValueError(f"a leaf has 1 to {MAX_LEAF} rows, not {n}")
    scale_for_tree(d.data, e.data, n, matrix)
    with Flushed():
        solve_leaf_group(&leaf, 1, n)
    if not unscale_columns(columns, n, matrix.exponents):
        qsort(columns, n, sizeof(Column), compare_columns)
    result = np.empty(stop - first)
    cdef Doubles values = Doubles(result)
    cdef Output out = None if vectors is None else Output(vectors.real)
    for j in range(first, stop):
        values.data[j - first] = columns[j].value
        if out is not None:
            out.write(out.address(0, j - first, 0), entries + columns[j].slot * n, n)
    return result


def solve_single_ring(diagonal, couplings, Py_ssize_t first, vectors, str method, tuning):
    """Return all eigenvalues, and write to any `vectors` those from number `first` on."""
    cdef Py_ssize_t n = len(diagonal)
    cdef str keep = "values" if vectors is None else "vectors"
    cdef Tree tree = new_ring_tree(diagonal, couplings, n, keep, method, tuning)
    cdef Leaf leaf = tree.leaf_at(0)
    cdef Merge merge
    if tree.q.depth > 0:
        raise ValueError(f"a ring of {n} rows is more than one leaf")
    merge.arena = &tree.memory.inner
    with Flushed():
        solve_leaf_group(&leaf, 1, n)
        deflate_corner(tree, &merge, 0)
        run_merge(&merge)
    values = new_array(n)
    tree.finish(values)
    if vectors is not None:
        RowWriter(tree, vectors, first, False, None).write_subproblems(0, 0, 1)
    return values
