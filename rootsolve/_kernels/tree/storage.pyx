# A solved tree as flat arrays, and back. _solver/tree/state.py describes and validates them.


def export_tree(Tree tree):
    """Return the arrays that define the eigenvectors of a tree of one matrix."""
    cdef const FactoredQ* q = &tree.q
    cdef Py_ssize_t merges = (<Py_ssize_t>1 << q.depth) - 1, i, j, at = 0, rotation = 0
    cdef const Factor* factor
    cdef Py_ssize_t[:, ::1] counts = np.empty((merges, 2), np.intp)
    for i in range(merges):
        counts[i, 0], counts[i, 1] = q.factors[i + 1].size, q.factors[i + 1].rotated
    kept, rotated = np.sum(counts.base, axis=0)
    cdef double[:, ::1] cauchy = np.empty((kept, 4)), angles = np.empty((rotated, 2))
    cdef double[:, ::1] leaves = np.empty((q.n, q.leaf_rows))
    cdef Py_ssize_t[::1] slots = np.empty(kept, np.intp), order = np.empty(q.n, np.intp)
    cdef Py_ssize_t[:, ::1] pairs = np.empty((rotated, 2), np.intp)
    with nogil:
        if q.leaf_rows > 0:  # a rank-one tree has none
            memcpy(&leaves[0, 0], q.leaves, q.n * q.leaf_rows * sizeof(double))
        memcpy(&order[0], q.order, q.n * sizeof(Py_ssize_t))
        for i in range(merges):
            factor = q.factors + i + 1
            for j in range(factor.size):
                cauchy[at, 0], cauchy[at, 1] = factor.poles[j], factor.offsets[j]
                cauchy[at, 2], cauchy[at, 3] = factor.loewner[j], factor.inverse_norms[j]
                slots[at] = factor.slots[j]
                at += 1
            for j in range(factor.rotated):
                angles[rotation, 0] = factor.rotations[j].cosine
                angles[rotation, 1] = factor.rotations[j].sine
                pairs[rotation, 0] = factor.rotations[j].deflated
                pairs[rotation, 1] = factor.rotations[j].survivor
                rotation += 1
    return {
        "order": order.base, "leaves": leaves.base, "counts": counts.base, "cauchy": cauchy.base,
        "slots": slots.base, "angles": angles.base, "pairs": pairs.base,
    }


def import_tree(arrays, tuning):
    """Return the tree that export_tree took these arrays from."""
    cdef const Py_ssize_t[::1] order = arrays["order"], slots = arrays["slots"]
    cdef const Py_ssize_t[:, ::1] counts = arrays["counts"], pairs = arrays["pairs"]
    cdef const double[:, ::1] leaves = arrays["leaves"], cauchy = arrays["cauchy"]
    cdef const double[:, ::1] angles = arrays["angles"]
    cdef Tree tree = Tree.__new__(Tree)
    cdef FactoredQ* q = &tree.q
    cdef Factor* factor
    cdef Py_ssize_t i, j, at = 0, rotation = 0
    q.count, q.n, q.leaf_rows = 1, leaves.shape[0], leaves.shape[1]
    q.depth = len(arrays["counts"]).bit_length()
    q.settings = read_settings("", tuning)
    tree.allocate_result()
    with nogil:
        memcpy(q.leaves, &leaves[0, 0], q.n * q.leaf_rows * sizeof(double))
        memcpy(q.order, &order[0], q.n * sizeof(Py_ssize_t))
        for i in range(counts.shape[0]):
            factor = q.factors + i + 1
            allocate_factor(factor, counts[i, 0], counts[i, 1])
            for j in range(factor.size):
                factor.poles[j], factor.offsets[j] = cauchy[at, 0], cauchy[at, 1]
                factor.loewner[j], factor.inverse_norms[j] = cauchy[at, 2], cauchy[at, 3]
                factor.slots[j] = slots[at]
                at += 1
            for j in range(factor.rotated):
                factor.rotations[j] = Rotation(
                    angles[rotation, 0], angles[rotation, 1], pairs[rotation, 0], pairs[rotation, 1]
                )
                rotation += 1
    return tree
