# A solved tree as flat arrays, and back. _solver/state.py describes and validates them.


def export_tree(Tree tree):
    """Return the arrays that define the eigenvectors of a tree of one matrix."""
    cdef const Shape* shape = &tree.shape
    cdef Py_ssize_t merges = (<Py_ssize_t>1 << shape.depth) - 1, i, j, at = 0, turn = 0
    cdef const Factor* factor
    cdef Py_ssize_t[:, ::1] counts = np.empty((merges, 2), np.intp)
    for i in range(merges):
        counts[i, 0], counts[i, 1] = shape.factors[i + 1].size, shape.factors[i + 1].rotated
    kept, rotated = np.sum(counts.base, axis=0)
    cdef double[:, ::1] cauchy = np.empty((kept, 4)), angles = np.empty((rotated, 2))
    cdef double[:, ::1] leaves = np.empty((shape.n, shape.leaf_rows))
    cdef Py_ssize_t[::1] slots = np.empty(kept, np.intp), order = np.empty(shape.n, np.intp)
    cdef Py_ssize_t[:, ::1] pairs = np.empty((rotated, 2), np.intp)
    with nogil:
        if shape.leaf_rows:  # a rank-one tree has none
            memcpy(&leaves[0, 0], shape.leaves, shape.n * shape.leaf_rows * sizeof(double))
        memcpy(&order[0], shape.order, shape.n * sizeof(Py_ssize_t))
        for i in range(merges):
            factor = shape.factors + i + 1
            for j in range(factor.size):
                cauchy[at, 0], cauchy[at, 1] = factor.poles[j], factor.offsets[j]
                cauchy[at, 2], cauchy[at, 3] = factor.zhat[j], factor.scale[j]
                slots[at] = factor.slots[j]
                at += 1
            for j in range(factor.rotated):
                angles[turn, 0] = factor.rotations[j].cosine
                angles[turn, 1] = factor.rotations[j].sine
                pairs[turn, 0] = factor.rotations[j].deflated
                pairs[turn, 1] = factor.rotations[j].survivor
                turn += 1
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
    cdef Shape* shape = &tree.shape
    cdef Factor* factor
    cdef Py_ssize_t i, j, at = 0, turn = 0
    shape.count, shape.n, shape.leaf_rows = 1, leaves.shape[0], leaves.shape[1]
    shape.depth = len(arrays["counts"]).bit_length()
    shape.settings = read_settings("", tuning)
    tree.allocate_result()
    with nogil:
        memcpy(shape.leaves, &leaves[0, 0], shape.n * shape.leaf_rows * sizeof(double))
        memcpy(shape.order, &order[0], shape.n * sizeof(Py_ssize_t))
        for i in range(counts.shape[0]):
            factor = shape.factors + i + 1
            allocate_factor(factor, counts[i, 0], counts[i, 1])
            for j in range(factor.size):
                factor.poles[j], factor.offsets[j] = cauchy[at, 0], cauchy[at, 1]
                factor.zhat[j], factor.scale[j] = cauchy[at, 2], cauchy[at, 3]
                factor.slots[j] = slots[at]
                at += 1
            for j in range(factor.rotated):
                factor.rotations[j] = Rotation(
                    angles[turn, 0], angles[turn, 1], pairs[turn, 0], pairs[turn, 1]
                )
                turn += 1
    return tree
