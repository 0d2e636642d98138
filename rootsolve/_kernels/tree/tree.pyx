# The state of Cuppen's divide and conquer, for `count` matrices of n rows laid end to end:
#
#     T = diag(T1, T2) + |e| u u',    u = (0, ..., 0, 1, sign(e), 0, ..., 0).
#
# Depth t has count << t subproblems. Number p starts at row (p * n) >> t, and its halves are 2 p
# and 2 p + 1 of the next depth. All leaves lie at one depth. Rows count through all the matrices,
# while slots start from zero in each. Calls on disjoint subproblems may run at the same time.

cdef struct Phase:
    double real, imag

cdef struct Subproblems:  # a range of those at one depth
    void* tree
    Py_ssize_t depth, first, stop

cdef struct FactoredQ:  # the eigenvector matrices, as products of leaves and factors
    Py_ssize_t count, n, depth
    Py_ssize_t leaf_rows  # of the largest leaf; 0 where the leaves are identity matrices
    Settings settings
    Factor* factors  # of subproblem p at depth t: [(count << t) + p]
    double* leaves  # [row of the slot][leaf_rows]: the eigenvectors of the leaves
    Py_ssize_t* order  # [matrix][j]: the slot of the j-th smallest eigenvalue
    bint is_ring  # the matrices are rings, with one more merge above the root: see ring.pyx
    Phase* row_phases  # [row], for the vectors of complex rings; else NULL
    Phase* slot_phases  # [row of the slot], likewise


cdef inline Py_ssize_t start_of(
    const FactoredQ* q, Py_ssize_t depth, Py_ssize_t subproblem
) noexcept nogil:
    return (subproblem * q.n) >> depth


cdef inline Factor* merge_factor(
    const FactoredQ* q, Py_ssize_t depth, Py_ssize_t subproblem
) noexcept nogil:
    return q.factors + (q.count << depth) + subproblem


cdef inline Factor* corner_factor(const FactoredQ* q, Py_ssize_t ring) noexcept nogil:
    return q.factors + ring


cdef int compare_columns(const void* a, const void* b) noexcept nogil:
    cdef const Column* x = <const Column*>a
    cdef const Column* y = <const Column*>b
    if x.value != y.value:
        return -1 if x.value < y.value else 1
    return -1 if x.slot < y.slot else 1  # slots differ


cdef void scale_for_tree(const double* d, const double* e, Py_ssize_t n, Scaled out) noexcept nogil:
    cdef Py_ssize_t i
    scale_blocks(d, e, n, out)
    for i in range(n):
        if fabs(out.e[i]) < FLOOR:
            out.e[i] = 0


cdef bint unscale_columns(Column* columns, Py_ssize_t n, const int* exponents) noexcept nogil:
    """Tell whether they still ascend, which blocks of different scales can undo."""
    cdef Py_ssize_t j
    cdef bint ascending = True
    for j in range(n):
        columns[j].value = unscale(columns[j].value, exponents[columns[j].slot])
        if j > 0 and not columns[j - 1].value <= columns[j].value:
            ascending = False
    return ascending


@cython.final
cdef class Tree:
    cdef FactoredQ q
    cdef Scaled matrix  # torn in place
    cdef Column* columns  # ascending within each solved subproblem
    cdef bint local  # each eigenvalue is to be accurate relative to itself and the couplings
    cdef double* floors  # of the tolerances, by row; or NULL
    cdef bint wants_ends  # of the whole matrix too
    cdef bint skips_loewner  # its eigenvalues need not have the bits of a tree with factors
    cdef Phase* fluxes  # of complex rings, the product of the phases of each; else NULL
    cdef Scratch memory  # `outer` holds the result and `inner` what only the solve needs

    def __cinit__(self):
        self.memory = Scratch.__new__(Scratch)

    def __dealloc__(self):
        cdef Py_ssize_t i
        if self.q.factors != NULL:
            for i in range(self.q.count << self.q.depth):
                free(self.q.factors[i].rotations)
            free(self.q.factors)

    cdef int allocate_result(self) except -1:
        cdef FactoredQ* q = &self.q
        cdef Py_ssize_t rows = q.count * q.n
        q.factors = <Factor*>calloc(q.count << q.depth, sizeof(Factor))
        if q.factors == NULL:
            out_of_memory((q.count << q.depth) * sizeof(Factor))
        q.leaves = take_doubles(&self.memory.outer, rows * q.leaf_rows)
        q.order = take_indices(&self.memory.outer, rows)
        return 0

    cdef int allocate(self, str keep) except -1:
        cdef Py_ssize_t rows = self.q.count * self.q.n
        self.skips_loewner = keep not in ("values", "ends", "vectors")
        self.wants_ends = not self.skips_loewner and keep != "values"
        if keep == "vectors":
            self.allocate_result()
        self.columns = <Column*>take(&self.memory.inner, rows * sizeof(Column))
        self.matrix.exponents = <int*>take(&self.memory.inner, rows * sizeof(int))
        return 0

    @property
    def n(self):
        return self.q.n

    @property
    def count(self):
        return self.q.count

    @property
    def depth(self):
        return self.q.depth

    @property
    def is_complex(self):
        """Whether the eigenvectors are. They are then written as pairs of real numbers."""
        return self.q.row_phases != NULL

    @property
    def nbytes(self):
        cdef FactoredQ* q = &self.q
        cdef Py_ssize_t i, size = q.leaf_rows * sizeof(double) + sizeof(Py_ssize_t)
        size *= q.count * q.n
        for i in range(q.count << q.depth):
            size += sizeof(Factor) + factor_bytes(q.factors + i)
        return size

    def tear(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop):
        """Take the rank-one term that couples its halves out of each subproblem."""
        cdef Py_ssize_t subproblem, middle
        for subproblem in range(first, stop):
            middle = start_of(&self.q, depth + 1, 2 * subproblem + 1)
            self.matrix.d[middle - 1] -= fabs(self.matrix.e[middle - 1])
            self.matrix.d[middle] -= fabs(self.matrix.e[middle - 1])

    cdef Leaf leaf_at(self, Py_ssize_t subproblem) noexcept nogil:
        cdef const FactoredQ* q = &self.q
        cdef Py_ssize_t start = start_of(q, q.depth, subproblem)
        cdef Leaf leaf
        leaf.d, leaf.e = self.matrix.d + start, self.matrix.e + start
        leaf.size = start_of(q, q.depth, subproblem + 1) - start
        leaf.first_slot = start - (subproblem >> q.depth) * q.n
        leaf.columns, leaf.vectors = self.columns + start, NULL
        if q.leaves != NULL:
            leaf.vectors = q.leaves + start * q.leaf_rows
        return leaf

    def solve_leaves(self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t workers):
        cdef Subproblems leaves = Subproblems(<void*>self, self.q.depth, first, stop)
        share_out(solve_some_leaves, &leaves, groups_of(LANES, stop - first), workers)

    cdef int prepare(self, Merge* merge, Py_ssize_t depth, Py_ssize_t subproblem) except -1 nogil:
        merge.columns = self.columns + start_of(&self.q, depth, subproblem)
        merge.record = merge_factor(&self.q, depth, subproblem) if self.q.factors != NULL else NULL
        merge.passes = ALL_PASSES
        if depth == 0 and not self.wants_ends and not self.q.is_ring:
            merge.passes = ROOTS_ONLY
        return prepare_merge(merge, &self.q.settings, self.skips_loewner)

    cdef int set_up(self, Merge* merge, Py_ssize_t depth, Py_ssize_t subproblem) except -1 nogil:
        cdef Py_ssize_t start = start_of(&self.q, depth, subproblem)
        cdef Py_ssize_t middle = start_of(&self.q, depth + 1, 2 * subproblem + 1)
        deflate_halves(
            &merge.deflation, self.columns + start, middle - start,
            start_of(&self.q, depth, subproblem + 1) - start, self.matrix.e[middle - 1],
            FLOOR if self.floors == NULL else self.floors[middle], merge.arena,
        )
        return self.prepare(merge, depth, subproblem)

    def merge(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t workers):
        """Solve each subproblem from its solved halves."""
        cdef Subproblems level = Subproblems(<void*>self, depth, first, stop)
        run_merges(
            set_up_subproblem, &level, stop - first, self.q.n >> depth, &self.q.settings, workers
        )

    def finish(self, eigenvalues, double[::1] first_row=None, Py_ssize_t[:, ::1] slots=None):
        """Write the eigenvalues, infinite where they overflow, and free what the solve needed.

        The slot of each is a row of the block that it belongs to.
        """
        cdef Doubles values = Doubles(eigenvalues)
        cdef Py_ssize_t n = self.q.n, matrix, start, j
        cdef Column* columns
        cdef bint ascending, unsorted = False, wants_row = first_row is not None
        cdef bint wants_slots = slots is not None
        with nogil:
            for matrix in range(self.q.count):
                start = matrix * n
                columns = self.columns + start
                ascending = unscale_columns(columns, n, self.matrix.exponents + start)
                if not ascending and (self.wants_ends or wants_slots):
                    qsort(columns, n, sizeof(Column), compare_columns)
                elif not ascending:
                    unsorted = True
                for j in range(n):
                    values.data[start + j] = columns[j].value
                    if wants_row:
                        first_row[start + j] = columns[j].first
                    if wants_slots:
                        slots[matrix, j] = columns[j].slot
                    if self.q.order != NULL:
                        self.q.order[start + j] = columns[j].slot
        if unsorted:  # far faster than qsort, where nothing has to move with the values
            eigenvalues.sort()
        release(&self.memory.inner)


cdef int solve_some_leaves(void* context, Py_ssize_t task, Arena* unused) except -1 nogil:
    cdef const Subproblems* leaves = <const Subproblems*>context
    cdef Leaf[LANES] group
    cdef Py_ssize_t at, first = leaves.first + task * LANES
    cdef Py_ssize_t count = min(<Py_ssize_t>LANES, leaves.stop - first)
    for at in range(count):
        group[at] = (<Tree>leaves.tree).leaf_at(first + at)
    if (<Tree>leaves.tree).local:
        return solve_leaves_locally(group, count, (<Tree>leaves.tree).q.leaf_rows)
    return solve_leaf_group(group, count, (<Tree>leaves.tree).q.leaf_rows)


cdef int set_up_subproblem(void* context, Py_ssize_t index, Merge* merge) except -1 nogil:
    cdef const Subproblems* subproblems = <const Subproblems*>context
    return (<Tree>subproblems.tree).set_up(merge, subproblems.depth, subproblems.first + index)


cdef Tree allocate_tree(Py_ssize_t count, Py_ssize_t n, str keep, str method, tuning):
    """A tree with room for its matrices, which are yet to be filled in."""
    cdef Tree tree = Tree.__new__(Tree)
    cdef FactoredQ* q = &tree.q
    cdef Py_ssize_t largest = min(<Py_ssize_t>tuning.leaf, <Py_ssize_t>MAX_LEAF)
    q.count, q.n, q.leaf_rows = count, n, n
    while q.leaf_rows > largest:
        q.depth += 1
        q.leaf_rows = (q.leaf_rows + 1) // 2
    q.settings = read_settings(method, tuning)
    tree.allocate(keep)
    tree.matrix.d = take_doubles(&tree.memory.inner, count * n)
    tree.matrix.e = take_doubles(&tree.memory.inner, count * n)
    return tree


cdef void find_floors(const double* e, Py_ssize_t rows, double* floors) noexcept nogil:
    cdef Py_ssize_t i, j, start = 0
    cdef double largest = 0
    for i in range(rows):
        largest = max(largest, fabs(e[i]))
        if e[i] == 0:
            for j in range(start, i + 1):
                floors[j] = max(DEFLATION_TOLERANCE / 2 * min(4 * largest, 1.0), FLOOR)
            start, largest = i + 1, 0


def new_tree(diagonals, couplings, Py_ssize_t n, str keep, str method, tuning, bint local=False):
    """Return the unsolved tree of matrices of n >= 1 rows. `keep` is values, ends or vectors,
    which give the same eigenvalues. Any other word asks for estimates,
    which are faster. In a `local`
    tree, huge diagonal entries do not spoil the other eigenvalues. If it keeps vectors, it also
    deflates what is small only beside the largest coupling of its block."""
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Tree tree = allocate_tree(d.size // n, n, keep, method, tuning)
    cdef Scaled* matrix = &tree.matrix
    cdef Py_ssize_t i
    tree.local = local
    with nogil:
        for i in range(tree.q.count):
            scale_for_tree(
                d.data + i * n, e.data + i * (n - 1), n,
                Scaled(matrix.d + i * n, matrix.e + i * n, matrix.exponents + i * n),
            )
    if local and keep == "vectors":
        tree.floors = take_doubles(&tree.memory.inner, d.size)
        find_floors(matrix.e, d.size, tree.floors)
    return tree
