# Rows of the eigenvector matrix: a panel starts as rows of the leaves and climbs to the root.

cdef enum:
    LONG_MERGE = 1 << 16  # from this many poles on, Python gets a turn before each product

cdef struct Climb:
    const Shape* shape
    Panel panel
    const Py_ssize_t* rows  # ascending, one per entry of the panel's rows
    Py_ssize_t matrix  # which of the tree's matrices they belong to
    double** exits  # for the last merge; see Window
    Arena* arena
    void* checkpoint  # a Python function, which raises if the call was interrupted; or None


cdef int take_panel(Panel* panel, Py_ssize_t n, Py_ssize_t entries, Arena* arena) except -1 nogil:
    panel.width = vectors_for(entries)
    panel.data = take_vectors(arena, n * panel.width)
    panel.live = <char*>take(arena, n)
    memset(panel.live, DEAD, n)
    return 0


cdef inline double* entries_of(const Panel* panel, Py_ssize_t slot) noexcept nogil:
    return <double*>(panel.data + slot * panel.width)


cdef void start_from_leaf(
    const Climb* climb, Py_ssize_t piece, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef const Shape* shape = climb.shape
    cdef Py_ssize_t skipped = climb.matrix * shape.n, slot, r
    cdef Py_ssize_t start = start_of(shape, shape.depth, piece) - skipped
    cdef const double* vector
    if shape.leaf_rows == 0:
        for r in range(first, stop):
            revive(&climb.panel, climb.rows[r])
            entries_of(&climb.panel, climb.rows[r])[r] = 1
        return
    for slot in range(start, start_of(shape, shape.depth, piece + 1) - skipped):
        revive(&climb.panel, slot)
        vector = shape.leaves + (skipped + slot) * shape.leaf_rows
        for r in range(first, stop):
            entries_of(&climb.panel, slot)[r] = vector[climb.rows[r] - start]


cdef int give_python_a_turn(void* checkpoint) except -1 nogil:
    cdef uint64_t flushed = keep_subnormals()
    with gil:
        (<object>checkpoint)()
    restore_subnormals(flushed)
    return 0


cdef int climb_factor(
    const Climb* climb, const Window* window, const Factor* factor
) except -1 nogil:
    if factor.size >= LONG_MERGE:
        give_python_a_turn(climb.checkpoint)
    return apply_factor(window, factor, False, &climb.shape.settings, climb.arena)


cdef int climb_piece(
    const Climb* climb, Py_ssize_t depth, Py_ssize_t piece, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    """Form the panel's rows first .. stop - 1, which are those that lie in this piece."""
    cdef const Shape* shape = climb.shape
    cdef Py_ssize_t middle = first
    cdef Py_ssize_t border = start_of(shape, depth + 1, 2 * piece + 1) - climb.matrix * shape.n
    cdef Window window = Window(
        &climb.panel, first // LANES, vectors_for(stop) - first // LANES, NULL, stop
    )
    if first == stop:
        return 0
    if depth == shape.depth:
        start_from_leaf(climb, piece, first, stop)
        return 0
    while middle < stop and climb.rows[middle] < border:
        middle += 1
    climb_piece(climb, depth + 1, 2 * piece, first, middle)
    climb_piece(climb, depth + 1, 2 * piece + 1, middle, stop)
    if depth == 0 and not shape.closed:
        window.exits = climb.exits
    return climb_factor(climb, &window, factor_of(shape, depth, piece))


cdef int make_complex(Climb* climb, Py_ssize_t count, Arena* arena) except -1 nogil:
    """Replace the panel by one twice as wide, with the phases of its rows and of its slots."""
    cdef const Shape* shape = climb.shape
    cdef const Phase* slot_phases = shape.slot_phases + climb.matrix * shape.n
    cdef Phase* row_phases = <Phase*>take(arena, count * sizeof(Phase))
    cdef Panel real = climb.panel
    cdef const double* source
    cdef Phase* target
    cdef Phase phase, both
    cdef Py_ssize_t slot, r
    for r in range(count):
        row_phases[r] = shape.row_phases[climb.matrix * shape.n + climb.rows[r]]
    take_panel(&climb.panel, shape.n, 2 * count, arena)
    for slot in range(shape.n):
        if real.live[slot]:
            climb.panel.live[slot], phase = LIVE, slot_phases[slot]
            climb.panel.data[(slot + 1) * climb.panel.width - 1] = splat(0)  # the spare lanes
            source, target = entries_of(&real, slot), <Phase*>entries_of(&climb.panel, slot)
            for r in range(count):
                both = turned(row_phases[r], phase)
                target[r] = Phase(source[r] * both.real, source[r] * both.imag)
    return 0


cdef int climb_closing(const Climb* climb, Py_ssize_t length) except -1 nogil:
    """Turn the panel's rows of a chain, `length` doubles per slot, into those of its ring."""
    cdef Window window = Window(&climb.panel, 0, climb.panel.width, climb.exits, length)
    return climb_factor(climb, &window, closing_factor(climb.shape, climb.matrix))


@cython.final
cdef class RowWriter:
    """Writes eigenvectors, from any number of threads.

    `columns` is the number of the first, or an array with one for each vector of `out`, in which
    -1 leaves that vector as it is.
    """

    cdef Tree tree
    cdef Output out
    cdef Py_ssize_t first
    cdef const Py_ssize_t[::1] columns
    cdef bint listed
    cdef bint zeroed  # the output is zero already
    cdef object checkpoint
    cdef list idle

    def __cinit__(self, Tree tree, out, columns, bint zeroed, checkpoint):
        self.tree, self.out, self.zeroed = tree, Output(out), zeroed
        self.checkpoint, self.idle = checkpoint, []
        self.listed = not isinstance(columns, int)
        if self.listed:
            self.columns = columns
        else:
            self.first = columns

    cdef inline Py_ssize_t slot_at(self, Py_ssize_t matrix, Py_ssize_t j) except -2 nogil:
        """The slot of what goes to vector j, or -1."""
        j = self.columns[matrix * self.out.vectors + j] if self.listed else self.first + j
        return self.tree.shape.order[matrix * self.tree.shape.n + j] if j >= 0 else -1

    cdef int write_panel(
        self, Py_ssize_t matrix, const Py_ssize_t* rows, Py_ssize_t count, Py_ssize_t position,
        Scratch scratch,
    ) except -1 nogil:
        cdef const Shape* shape = &self.tree.shape
        cdef Py_ssize_t j, slot, wanted = 0
        cdef Py_ssize_t parts = 1 if shape.row_phases == NULL else 2  # of each entry
        cdef Climb climb
        for j in range(self.out.vectors):
            wanted += self.slot_at(matrix, j) >= 0
        if wanted == 0:
            return 0
        climb.shape, climb.rows, climb.matrix, climb.arena = shape, rows, matrix, &scratch.inner
        take_panel(&climb.panel, shape.n, count, &scratch.outer)
        climb.exits, climb.checkpoint = NULL, <void*>self.checkpoint
        if wanted == shape.n and self.out.is_plain():
            climb.exits = <double**>take(&scratch.outer, shape.n * sizeof(double*))
            for j in range(shape.n):
                slot = self.slot_at(matrix, j)
                climb.exits[slot] = <double*>self.out.address(matrix, j, parts * position)
        climb_piece(&climb, 0, matrix, 0, count)
        if parts == 2:
            make_complex(&climb, count, &scratch.outer)
        if shape.closed:
            climb_closing(&climb, parts * count)
        for j in range(self.out.vectors):
            slot = self.slot_at(matrix, j)
            if slot >= 0 and not self.zeroed:
                revive(&climb.panel, slot)
            if slot >= 0 and climb.panel.live[slot] == LIVE:
                self.out.write(
                    self.out.address(matrix, j, parts * position), entries_of(&climb.panel, slot),
                    parts * count,
                )
        return reset(&scratch.outer)

    def write_rows(self, const Py_ssize_t[::1] rows, Py_ssize_t position):
        """Write ascending rows, as one panel, to the entries from `position` on."""
        cdef Scratch scratch = borrow(self.idle)
        with Flushed(), nogil:
            self.write_panel(0, &rows[0], rows.shape[0], position, scratch)
        give_back(scratch, self.idle)

    def write_pieces(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop):
        """Write the rows of these pieces, a panel each, to their own places."""
        cdef Scratch scratch = borrow(self.idle)
        cdef const Shape* shape = &self.tree.shape
        cdef Py_ssize_t piece, start, count, r
        cdef Py_ssize_t* rows
        with Flushed(), nogil:
            for piece in range(first, stop):
                start = start_of(shape, depth, piece)
                count = start_of(shape, depth, piece + 1) - start
                start -= (piece >> depth) * shape.n
                rows = take_indices(&scratch.outer, count)
                for r in range(count):
                    rows[r] = start + r
                self.write_panel(piece >> depth, rows, count, start, scratch)
        give_back(scratch, self.idle)
