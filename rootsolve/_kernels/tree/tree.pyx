# The state of a divide and conquer, for `count` matrices of n rows laid end to end.
#
# Depth t has count << t pieces; piece p starts at row (p * n) >> t and its halves are the pieces
# 2 p and 2 p + 1 of the next depth. All leaves lie at one depth. Rows here count through all the
# matrices, while slots start from zero in each. Calls on disjoint pieces may run at the same time.

cdef struct Phase:
    double real, imag

cdef enum:
    LEAVES_PER_CHORE = LANES

cdef struct Pieces:  # a range of those at one depth
    void* tree
    Py_ssize_t depth, first, stop

cdef struct Shape:
    Py_ssize_t count, n, depth
    Py_ssize_t leaf_rows  # of the largest leaf; 0 where the leaves are identity matrices
    Settings settings
    Factor* factors  # of piece p at depth t: [(count << t) + p]
    double* leaves  # [row of the slot][leaf_rows]: the eigenvectors of the leaves
    Py_ssize_t* order  # [matrix][j]: the slot of the j-th smallest eigenvalue
    bint closed  # the matrices are rings, with one more merge above the root: see ring.pyx
    Phase* row_phases  # [row], for the vectors of complex rings; else NULL
    Phase* slot_phases  # [row of the slot], likewise


cdef inline Py_ssize_t start_of(
    const Shape* shape, Py_ssize_t depth, Py_ssize_t piece
) noexcept nogil:
    return (piece * shape.n) >> depth


cdef inline Factor* factor_of(
    const Shape* shape, Py_ssize_t depth, Py_ssize_t piece
) noexcept nogil:
    return shape.factors + (shape.count << depth) + piece


cdef inline Factor* closing_factor(const Shape* shape, Py_ssize_t ring) noexcept nogil:
    return shape.factors + ring


cdef int compare_columns(const void* a, const void* b) noexcept nogil:
    cdef const Column* x = <const Column*>a
    cdef const Column* y = <const Column*>b
    if x.value != y.value:
        return -1 if x.value < y.value else 1
    return (x.slot > y.slot) - (x.slot < y.slot)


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
        ascending &= j == 0 or columns[j - 1].value <= columns[j].value
    return ascending


@cython.final
cdef class Tree:
    cdef Shape shape
    cdef Scaled matrix  # torn in place
    cdef Column* columns  # ascending within each solved piece
    cdef double floor  # of the tolerances
    cdef bint wants_ends  # of the whole matrix too
    cdef bint brief  # its eigenvalues need not have the bits of a tree with factors
    cdef Phase* fluxes  # of complex rings, the product of the phases of each; else NULL
    cdef Scratch memory  # `outer` holds the result and `inner` what only the solve needs

    def __cinit__(self):
        self.memory, self.floor = Scratch.__new__(Scratch), FLOOR

    def __dealloc__(self):
        cdef Py_ssize_t i
        if self.shape.factors != NULL:
            for i in range(self.shape.count << self.shape.depth):
                free(self.shape.factors[i].rotations)
            free(self.shape.factors)

    cdef int allocate_result(self) except -1:
        cdef Shape* shape = &self.shape
        cdef Py_ssize_t rows = shape.count * shape.n
        shape.factors = <Factor*>calloc(shape.count << shape.depth, sizeof(Factor))
        if shape.factors == NULL:
            out_of_memory((shape.count << shape.depth) * sizeof(Factor))
        shape.leaves = take_doubles(&self.memory.outer, rows * shape.leaf_rows)
        shape.order = take_indices(&self.memory.outer, rows)
        return 0

    cdef int allocate(self, str keep) except -1:
        cdef Py_ssize_t rows = self.shape.count * self.shape.n
        self.brief = keep == "starts"
        self.wants_ends = not self.brief and keep != "values"
        if keep == "vectors":
            self.allocate_result()
        self.columns = <Column*>take(&self.memory.inner, rows * sizeof(Column))
        self.matrix.exponents = <int*>take(&self.memory.inner, rows * sizeof(int))
        return 0

    @property
    def n(self):
        return self.shape.n

    @property
    def count(self):
        return self.shape.count

    @property
    def depth(self):
        return self.shape.depth

    @property
    def is_complex(self):
        """Whether the eigenvectors are. They are then written as pairs of real numbers."""
        return self.shape.row_phases != NULL

    @property
    def nbytes(self):
        cdef Shape* shape = &self.shape
        cdef Py_ssize_t i, size = shape.leaf_rows * sizeof(double) + sizeof(Py_ssize_t)
        size *= shape.count * shape.n
        for i in range(shape.count << shape.depth):
            size += sizeof(Factor) + factor_bytes(shape.factors + i)
        return size

    def tear(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop):
        """Take the rank-one term that couples its halves out of each piece."""
        cdef Py_ssize_t piece, middle
        for piece in range(first, stop):
            middle = start_of(&self.shape, depth + 1, 2 * piece + 1)
            self.matrix.d[middle - 1] -= fabs(self.matrix.e[middle - 1])
            self.matrix.d[middle] -= fabs(self.matrix.e[middle - 1])

    cdef Leaf leaf_at(self, Py_ssize_t piece) noexcept nogil:
        cdef const Shape* shape = &self.shape
        cdef Py_ssize_t start = start_of(shape, shape.depth, piece)
        cdef Leaf leaf
        leaf.d, leaf.e = self.matrix.d + start, self.matrix.e + start
        leaf.size = start_of(shape, shape.depth, piece + 1) - start
        leaf.first_slot = start - (piece >> shape.depth) * shape.n
        leaf.columns, leaf.vectors = self.columns + start, NULL
        if shape.leaves != NULL:
            leaf.vectors = shape.leaves + start * shape.leaf_rows
        return leaf

    def solve_leaves(self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t workers):
        cdef Pieces leaves = Pieces(<void*>self, self.shape.depth, first, stop)
        share_out(solve_some_leaves, &leaves, groups_of(LEAVES_PER_CHORE, stop - first), workers)

    cdef int plan(self, Work* work, Py_ssize_t depth, Py_ssize_t piece) except -1 nogil:
        work.columns = self.columns + start_of(&self.shape, depth, piece)
        work.record = factor_of(&self.shape, depth, piece) if self.shape.factors != NULL else NULL
        work.stages = ALL_STAGES if depth or self.wants_ends or self.shape.closed else ROOTS_ONLY
        return plan_merge(work, &self.shape.settings, self.brief)

    cdef int open(self, Work* work, Py_ssize_t depth, Py_ssize_t piece) except -1 nogil:
        cdef Py_ssize_t start = start_of(&self.shape, depth, piece)
        cdef Py_ssize_t middle = start_of(&self.shape, depth + 1, 2 * piece + 1)
        deflate_halves(
            &work.deflation, self.columns + start, middle - start,
            start_of(&self.shape, depth, piece + 1) - start, self.matrix.e[middle - 1],
            self.floor, work.arena,
        )
        return self.plan(work, depth, piece)

    def merge(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t workers):
        """Solve each piece from its solved halves."""
        cdef Pieces pieces = Pieces(<void*>self, depth, first, stop)
        run_merges(
            open_piece, &pieces, stop - first, self.shape.n >> depth, &self.shape.settings, workers
        )

    def finish(self, eigenvalues, double[::1] first_row=None, Py_ssize_t[:, ::1] slots=None):
        """Write the eigenvalues, infinite where they overflow, and free what the solve needed.

        The slot of each is a row of the block that it belongs to.
        """
        cdef Doubles values = Doubles(eigenvalues)
        cdef Py_ssize_t n = self.shape.n, matrix, start, j
        cdef Column* columns
        cdef bint ascending, unsorted = False, wants_row = first_row is not None
        cdef bint wants_slots = slots is not None
        with nogil:
            for matrix in range(self.shape.count):
                start = matrix * n
                columns = self.columns + start
                ascending = unscale_columns(columns, n, self.matrix.exponents + start)
                if not ascending and (self.wants_ends or wants_slots):
                    qsort(columns, n, sizeof(Column), compare_columns)
                else:
                    unsorted |= not ascending
                for j in range(n):
                    values.data[start + j] = columns[j].value
                    if wants_row:
                        first_row[start + j] = columns[j].first
                    if wants_slots:
                        slots[matrix, j] = columns[j].slot
                    if self.shape.order != NULL:
                        self.shape.order[start + j] = columns[j].slot
        if unsorted:  # far faster than qsort, where nothing has to move with the values
            eigenvalues.sort()
        release(&self.memory.inner)


cdef int solve_some_leaves(void* context, Py_ssize_t chore, Arena* unused) except -1 nogil:
    cdef const Pieces* leaves = <const Pieces*>context
    cdef Leaf[LEAVES_PER_CHORE] group
    cdef Py_ssize_t at, first = leaves.first + chore * LEAVES_PER_CHORE
    cdef Py_ssize_t count = min(<Py_ssize_t>LEAVES_PER_CHORE, leaves.stop - first)
    for at in range(count):
        group[at] = (<Tree>leaves.tree).leaf_at(first + at)
    return solve_leaf_group(group, count, (<Tree>leaves.tree).shape.leaf_rows)


cdef int open_piece(void* context, Py_ssize_t index, Work* work) except -1 nogil:
    cdef const Pieces* pieces = <const Pieces*>context
    return (<Tree>pieces.tree).open(work, pieces.depth, pieces.first + index)


cdef Tree new_tree(Py_ssize_t count, Py_ssize_t n, str keep, str method, tuning):
    """A tree with room for its matrices, which are yet to be filled in."""
    cdef Tree tree = Tree.__new__(Tree)
    cdef Shape* shape = &tree.shape
    cdef Py_ssize_t largest = min(<Py_ssize_t>tuning.leaf, <Py_ssize_t>MAX_LEAF)
    shape.count, shape.n, shape.leaf_rows = count, n, n
    while shape.leaf_rows > largest:
        shape.depth += 1
        shape.leaf_rows = (shape.leaf_rows + 1) // 2
    shape.settings = read_settings(method, tuning)
    tree.allocate(keep)
    tree.matrix.d = take_doubles(&tree.memory.inner, count * n)
    tree.matrix.e = take_doubles(&tree.memory.inner, count * n)
    return tree


def plant(diagonals, couplings, Py_ssize_t n, str keep, str method, tuning, bint coarse=False):
    """Return the unsolved tree of matrices of n >= 1 rows. `keep` is values, ends or vectors,
    which give the same eigenvalues, or starts, which is faster. A `coarse` tree also deflates what
    is small only beside the norm of its block."""
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Tree tree = new_tree(d.size // n, n, keep, method, tuning)
    cdef Scaled* matrix = &tree.matrix
    cdef Py_ssize_t i
    if coarse:
        tree.floor = DEFLATION_TOLERANCE / 2
    with nogil:
        for i in range(tree.shape.count):
            scale_for_tree(
                d.data + i * n, e.data + i * (n - 1), n,
                Scaled(matrix.d + i * n, matrix.e + i * n, matrix.exponents + i * n),
            )
    return tree


cdef struct RankOne:
    void* tree
    const double* values
    const double* z
    const Py_ssize_t* slots
    double rho


cdef int open_rank_one(void* context, Py_ssize_t index, Work* work) except -1 nogil:
    cdef const RankOne* term = <const RankOne*>context
    cdef Py_ssize_t j, n = (<Tree>term.tree).shape.n
    cdef double z_squared = 0
    for j in range(n):
        z_squared += term.z[j] * term.z[j]
    begin_deflation(&work.deflation, n, term.rho, z_squared, FLOOR, work.arena)
    for j in range(n):
        deflate(&work.deflation, Column(term.values[j], 0, 0, term.slots[j]), term.z[j])
    finish_deflation(&work.deflation)
    return (<Tree>term.tree).plan(work, 0, 0)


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
    tree.shape.count, tree.shape.n, tree.shape.depth = 1, n, 1
    tree.shape.settings = read_settings(method, tuning)
    tree.allocate(keep)
    for j in range(n):
        tree.matrix.exponents[j] = exponent
    run_merges(open_rank_one, &term, 1, n, &tree.shape.settings, workers)
    return tree
