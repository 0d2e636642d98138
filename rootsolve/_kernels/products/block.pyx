# Products of the eigenvector matrix Q with a block of vectors: down the tree for Q x, and up for
# Q' x. Pieces at one depth touch different slots, so threads may take one each.

cdef enum:
    RUN = 32  # rows of the panel that stay in the cache while it is transposed


cdef void multiply_leaf(
    const Shape* shape, const Panel* panel, Py_ssize_t piece, bint down
) noexcept nogil:
    cdef Py_ssize_t start = start_of(shape, shape.depth, piece), i, j, v
    cdef Py_ssize_t size = start_of(shape, shape.depth, piece + 1) - start
    cdef Py_ssize_t across = shape.leaf_rows if down else 1, along = 1 if down else shape.leaf_rows
    cdef const double* vectors = shape.leaves + start * shape.leaf_rows
    cdef vec* rows = panel.data + start * panel.width
    cdef vec[MAX_LEAF] sums
    cdef bint live = False
    for i in range(size):
        live |= panel.live[start + i]
    if shape.leaf_rows == 0 or not live:
        return
    for i in range(size):
        revive(panel, start + i)
    for v in range(panel.width):
        memset(sums, 0, sizeof(sums))
        for j in range(size):
            for i in range(size):
                sums[i] += vectors[j * across + i * along] * rows[j * panel.width + v]
        for i in range(size):
            rows[i * panel.width + v] = sums[i]


cdef void turn_slots(const Panel* panel, const Phase* phases, Py_ssize_t n) noexcept nogil:
    """Multiply each slot of a panel of complex numbers by its phase."""
    cdef Phase* entries
    cdef Py_ssize_t slot, c
    for slot in range(n):
        if panel.live[slot]:
            entries = <Phase*>entries_of(panel, slot)
            for c in range(panel.width * LANES // 2):
                entries[c] = turned(entries[c], phases[slot])


@cython.final
cdef class Block:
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
        self.is_complex = tree.shape.row_phases != NULL
        take_panel(&self.panel, tree.shape.n, columns << self.is_complex, &self.memory.outer)

    def load(self, const double[:, :] x):
        cdef Py_ssize_t i, c, slot
        with nogil:
            for i in range(x.shape[0]):
                slot = self.tree.shape.order[i] if self.down else i
                revive(&self.panel, slot)
                for c in range(x.shape[1]):
                    entries_of(&self.panel, slot)[c] = x[i, c]

    def load_units(self, const Py_ssize_t[::1] indices):
        """Start from columns of the identity, which the way down turns into eigenvectors."""
        cdef Py_ssize_t c, slot
        for c in range(indices.shape[0]):
            slot = self.tree.shape.order[indices[c]]
            revive(&self.panel, slot)
            entries_of(&self.panel, slot)[c << self.is_complex] = 1

    def store(self, array):
        """Write the result to the rows of `array`, one per right-hand side. Ends the block."""
        cdef Output out = Output(array)
        cdef double[RUN] run
        cdef Py_ssize_t r, start, count, i, c, slot, entry
        cdef bint is_complex = self.is_complex
        with nogil:
            if is_complex:
                turn_slots(&self.panel, self.tree.shape.row_phases, self.tree.shape.n)
            for r in range(groups_of(RUN, out.entries)):
                start = r * RUN
                count = min(<Py_ssize_t>RUN, out.entries - start)
                for c in range(out.vectors):
                    for i in range(count):
                        slot, entry = start + i, c
                        if is_complex:
                            slot, entry = slot >> 1, 2 * c + (slot & 1)
                        elif not self.down:
                            slot = self.tree.shape.order[slot]
                        run[i] = 0
                        if self.panel.live[slot]:
                            run[i] = entries_of(&self.panel, slot)[entry]
                    out.write(out.address(0, c, start), run, count)
        give_back(self.memory)
        self.memory = None

    cdef int walk(
        self, Py_ssize_t depth, Py_ssize_t piece, Py_ssize_t last, Arena* arena
    ) except -1 nogil:
        cdef const Shape* shape = &self.tree.shape
        cdef Window window = Window(&self.panel, 0, self.panel.width, NULL, 0)
        if depth == 0 and shape.closed:
            apply_factor(&window, closing_factor(shape, 0), True, &shape.settings, arena)
            if self.is_complex:
                turn_slots(&self.panel, shape.slot_phases, shape.n)
        if depth == shape.depth:
            multiply_leaf(shape, &self.panel, piece, self.down)
            return 0
        if self.down:
            apply_factor(&window, factor_of(shape, depth, piece), True, &shape.settings, arena)
        if depth < last:
            self.walk(depth + 1, 2 * piece, last, arena)
            self.walk(depth + 1, 2 * piece + 1, last, arena)
        if not self.down:
            apply_factor(&window, factor_of(shape, depth, piece), False, &shape.settings, arena)
        return 0

    def multiply(self, Py_ssize_t depth, Py_ssize_t last, Py_ssize_t piece):
        """Apply the factors of a piece and of its parts, as far as the depth `last`."""
        cdef Scratch scratch = borrow(self.idle)
        with Flushed(), nogil:
            self.walk(depth, piece, last, &scratch.inner)
        give_back(scratch, self.idle)
