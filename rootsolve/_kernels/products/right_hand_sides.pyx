# Products of the eigenvector matrix Q = diag(Q1, Q2) U with a panel of right-hand sides: down the
# tree for Q x, and up for Q' x. Subproblems at one depth touch different slots, so threads may take
# one each.

cdef enum:
    RUN = 32  # rows of the panel that stay in the cache while it is transposed


cdef void multiply_leaf(
    const FactoredQ* q, const Panel* panel, Py_ssize_t subproblem, bint down
) noexcept nogil:
    cdef Py_ssize_t start = start_of(q, q.depth, subproblem), i, j, v
    cdef Py_ssize_t size = start_of(q, q.depth, subproblem + 1) - start
    cdef Py_ssize_t across = q.leaf_rows if down else 1, along = 1 if down else q.leaf_rows
    cdef const double* vectors = q.leaves + start * q.leaf_rows
    cdef vec* rows = panel.data + start * panel.width
    cdef vec[MAX_LEAF] sums
    cdef bint nonzero = False
    for i in range(size):
        nonzero |= panel.status[start + i] != ZERO_ROW
    if q.leaf_rows == 0 or not nonzero:
        return
    for i in range(size):
        fill_in(panel, start + i)
    for v in range(panel.width):
        memset(sums, 0, sizeof(sums))
        for j in range(size):
            for i in range(size):
                sums[i] += vectors[j * across + i * along] * rows[j * panel.width + v]
        for i in range(size):
            rows[i * panel.width + v] = sums[i]


cdef void apply_phases(const Panel* panel, const Phase* phases, Py_ssize_t n) noexcept nogil:
    """Multiply each slot of a panel of complex numbers by its phase."""
    cdef Phase* entries
    cdef Py_ssize_t slot, c
    for slot in range(n):
        if panel.status[slot] != ZERO_ROW:
            entries = <Phase*>entries_of(panel, slot)
            for c in range(panel.width * LANES // 2):
                entries[c] = complex_product(entries[c], phases[slot])


@cython.final
cdef class RightHandSides:
    """A panel of right-hand sides on its way through a tree of one matrix.

    A ring serves only for its eigenvectors: from `load_units`, down.
    """

    cdef Tree tree
    cdef Panel panel
    cdef Scratch memory
    cdef list idle
    cdef readonly bint down
    cdef bint is_complex  # each right-hand side then takes two entries of a slot

    def __cinit__(self, Tree tree, Py_ssize_t columns, bint down):
        self.tree, self.down, self.idle = tree, down, []
        self.memory = borrow()
        self.is_complex = tree.q.row_phases != NULL
        cdef Py_ssize_t entries = 2 * columns if self.is_complex else columns
        take_panel(&self.panel, tree.q.n, entries, &self.memory.outer)

    def load(self, const double[:, :] x):
        cdef Py_ssize_t i, c, slot
        with nogil:
            for i in range(x.shape[0]):
                slot = self.tree.q.order[i] if self.down else i
                fill_in(&self.panel, slot)
                for c in range(x.shape[1]):
                    entries_of(&self.panel, slot)[c] = x[i, c]

    def load_units(self, const Py_ssize_t[::1] indices):
        """Start from columns of the identity, which become eigenvectors on the way down."""
        cdef Py_ssize_t c, slot
        for c in range(indices.shape[0]):
            slot = self.tree.q.order[indices[c]]
            fill_in(&self.panel, slot)
            entries_of(&self.panel, slot)[2 * c if self.is_complex else c] = 1

    def store(self, array):
        """Write the result to the rows of `array`, one per right-hand side. Call it last."""
        cdef Output out = Output(array)
        cdef double[RUN] run
        cdef Py_ssize_t r, start, count, i, c, slot, entry
        cdef bint is_complex = self.is_complex
        with nogil:
            if is_complex:
                apply_phases(&self.panel, self.tree.q.row_phases, self.tree.q.n)
            for r in range(groups_of(RUN, out.entries)):
                start = r * RUN
                count = min(<Py_ssize_t>RUN, out.entries - start)
                for c in range(out.vectors):
                    for i in range(count):
                        slot, entry = start + i, c
                        if is_complex:
                            slot, entry = slot // 2, 2 * c + slot % 2
                        elif not self.down:
                            slot = self.tree.q.order[slot]
                        run[i] = 0
                        if self.panel.status[slot] != ZERO_ROW:
                            run[i] = entries_of(&self.panel, slot)[entry]
                    out.write(out.address(0, c, start), run, count)
        give_back(self.memory)
        self.memory = None

    cdef int walk(
        self, Py_ssize_t depth, Py_ssize_t subproblem, Py_ssize_t last, Arena* arena
    ) except -1 nogil:
        cdef const FactoredQ* q = &self.tree.q
        cdef PanelView view = PanelView(&self.panel, 0, self.panel.width, NULL, 0)
        if depth == 0 and q.is_ring:
            apply_factor(&view, corner_factor(q, 0), True, &q.settings, arena)
            if self.is_complex:
                apply_phases(&self.panel, q.slot_phases, q.n)
        if depth == q.depth:
            multiply_leaf(q, &self.panel, subproblem, self.down)
            return 0
        if self.down:
            apply_factor(&view, merge_factor(q, depth, subproblem), True, &q.settings, arena)
        if depth < last:
            self.walk(depth + 1, 2 * subproblem, last, arena)
            self.walk(depth + 1, 2 * subproblem + 1, last, arena)
        if not self.down:
            apply_factor(&view, merge_factor(q, depth, subproblem), False, &q.settings, arena)
        return 0

    def multiply(self, Py_ssize_t depth, Py_ssize_t last, Py_ssize_t subproblem):
        """Apply the factors of a subproblem and of its parts, as far as the depth `last`."""
        cdef Scratch scratch = borrow(self.idle)
        with Flushed(), nogil:
            self.walk(depth, subproblem, last, &scratch.inner)
        give_back(scratch, self.idle)
