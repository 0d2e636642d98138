# Rows of the eigenvector matrix, by Cuppen's recursion Q = diag(Q1, Q2) U. A panel begins as rows
# of the leaves' eigenvectors, and is multiplied by the factor U of each merge up to the root.

cdef enum:
    LONG_MERGE = 1 << 16  # from this many poles on, Python may interrupt before each product

cdef struct RowPanel:
    const FactoredQ* q
    Panel panel
    const Py_ssize_t* indices  # ascending, one per entry of the panel's rows
    Py_ssize_t matrix  # which of the tree's matrices they belong to
    double** destinations  # for the last merge; see PanelView
    Arena* arena
    void* checkpoint  # a Python function, which raises if the call was interrupted; or None


cdef int take_panel(Panel* panel, Py_ssize_t n, Py_ssize_t entries, Arena* arena) except -1 nogil:
    panel.width = vectors_for(entries)
    panel.data = take_vectors(arena, n * panel.width)
    panel.status = <char*>memset(take(arena, n), ZERO_ROW, n)
    return 0


cdef inline double* entries_of(const Panel* panel, Py_ssize_t slot) noexcept nogil:
    return <double*>(panel.data + slot * panel.width)


cdef void start_from_leaf(
    const RowPanel* rows, Py_ssize_t subproblem, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef const FactoredQ* q = rows.q
    cdef Py_ssize_t skipped = rows.matrix * q.n, slot, r
    cdef Py_ssize_t start = start_of(q, q.depth, subproblem) - skipped
    cdef const double* vector
    if q.leaf_rows == 0:
        for r in range(first, stop):
            fill_in(&rows.panel, rows.indices[r])
            entries_of(&rows.panel, rows.indices[r])[r] = 1
        return
    for slot in range(start, start_of(q, q.depth, subproblem + 1) - skipped):
        fill_in(&rows.panel, slot)
        vector = q.leaves + (skipped + slot) * q.leaf_rows
        for r in range(first, stop):
            entries_of(&rows.panel, slot)[r] = vector[rows.indices[r] - start]


cdef int run_checkpoint(void* checkpoint) except -1 nogil:
    cdef uint64_t flushed = keep_subnormals()
    with gil:
        (<object>checkpoint)()
    restore_subnormals(flushed)
    return 0


cdef int multiply_rows(
    const RowPanel* rows, const PanelView* view, const Factor* factor
) except -1 nogil:
    if factor.size >= LONG_MERGE:
        run_checkpoint(rows.checkpoint)
    return apply_factor(view, factor, False, &rows.q.settings, rows.arena)


cdef int form_rows(
    const RowPanel* rows, Py_ssize_t depth, Py_ssize_t subproblem, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    """Form the panel's rows first .. stop - 1, which are those that lie in this subproblem."""
    cdef const FactoredQ* q = rows.q
    cdef Py_ssize_t middle = first
    cdef Py_ssize_t border = start_of(q, depth + 1, 2 * subproblem + 1) - rows.matrix * q.n
    cdef PanelView view = PanelView(
        &rows.panel, first // LANES, vectors_for(stop) - first // LANES, NULL, stop
    )
    if first == stop:
        return 0
    if depth == q.depth:
        start_from_leaf(rows, subproblem, first, stop)
        return 0
    while middle < stop and rows.indices[middle] < border:
        middle += 1
    form_rows(rows, depth + 1, 2 * subproblem, first, middle)
    form_rows(rows, depth + 1, 2 * subproblem + 1, middle, stop)
    if depth == 0 and not q.is_ring:
        view.destinations = rows.destinations
    return multiply_rows(rows, &view, merge_factor(q, depth, subproblem))


cdef int make_complex(RowPanel* rows, Py_ssize_t count, Arena* arena) except -1 nogil:
    """Replace the panel by one twice as wide, with the phases of its rows and of its slots."""
    cdef const FactoredQ* q = rows.q
    cdef const Phase* slot_phases = q.slot_phases + rows.matrix * q.n
    cdef Phase* row_phases = <Phase*>take(arena, count * sizeof(Phase))
    cdef Panel real = rows.panel
    cdef const double* source
    cdef Phase* target
    cdef Phase phase, both
    cdef Py_ssize_t slot, r
    for r in range(count):
        row_phases[r] = q.row_phases[rows.matrix * q.n + rows.indices[r]]
    take_panel(&rows.panel, q.n, 2 * count, arena)
    for slot in range(q.n):
        if real.status[slot] != ZERO_ROW:
            rows.panel.status[slot], phase = IN_PANEL, slot_phases[slot]
            rows.panel.data[(slot + 1) * rows.panel.width - 1] = splat(0)  # the spare lanes
            source, target = entries_of(&real, slot), <Phase*>entries_of(&rows.panel, slot)
            for r in range(count):
                both = complex_product(row_phases[r], phase)
                target[r] = Phase(source[r] * both.real, source[r] * both.imag)
    return 0


cdef int form_ring_rows(const RowPanel* rows, Py_ssize_t length) except -1 nogil:
    """From the panel's rows of a chain, `length` doubles per slot, form those of its ring."""
    cdef PanelView view = PanelView(&rows.panel, 0, rows.panel.width, rows.destinations, length)
    return multiply_rows(rows, &view, corner_factor(rows.q, rows.matrix))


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
        return self.tree.q.order[matrix * self.tree.q.n + j] if j >= 0 else -1

    cdef int write_panel(
        self, Py_ssize_t matrix, const Py_ssize_t* indices, Py_ssize_t count, Py_ssize_t position,
        Scratch scratch,
    ) except -1 nogil:
        cdef const FactoredQ* q = &self.tree.q
        cdef Py_ssize_t j, slot, wanted = 0
        cdef Py_ssize_t parts = 1 if q.row_phases == NULL else 2  # of each entry
        cdef RowPanel rows
        for j in range(self.out.vectors):
            wanted += self.slot_at(matrix, j) >= 0
        if wanted == 0:
            return 0
        rows.q, rows.indices, rows.matrix, rows.arena = q, indices, matrix, &scratch.inner
        take_panel(&rows.panel, q.n, count, &scratch.outer)
        rows.destinations, rows.checkpoint = NULL, <void*>self.checkpoint
        if wanted == q.n and self.out.is_plain():
            rows.destinations = <double**>take(&scratch.outer, q.n * sizeof(double*))
            for j in range(q.n):
                slot = self.slot_at(matrix, j)
                rows.destinations[slot] = <double*>self.out.address(matrix, j, parts * position)
        form_rows(&rows, 0, matrix, 0, count)
        if parts == 2:
            make_complex(&rows, count, &scratch.outer)
        if q.is_ring:
            form_ring_rows(&rows, parts * count)
        for j in range(self.out.vectors):
            slot = self.slot_at(matrix, j)
            if slot >= 0 and not self.zeroed:
                fill_in(&rows.panel, slot)
            if slot >= 0 and rows.panel.status[slot] == IN_PANEL:
                self.out.write(
                    self.out.address(matrix, j, parts * position), entries_of(&rows.panel, slot),
                    parts * count,
                )
        return reset(&scratch.outer)

    def write_rows(self, const Py_ssize_t[::1] rows, Py_ssize_t position):
        """Write ascending rows, as one panel, to the entries from `position` on."""
        cdef Scratch scratch = borrow(self.idle)
        with Flushed(), nogil:
            self.write_panel(0, &rows[0], rows.shape[0], position, scratch)
        give_back(scratch, self.idle)

    def write_subproblems(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t stop):
        """Write the rows of these subproblems, a panel each, to their own places."""
        cdef Scratch scratch = borrow(self.idle)
        cdef const FactoredQ* q = &self.tree.q
        cdef Py_ssize_t subproblem, start, count, r
        cdef Py_ssize_t* rows
        with Flushed(), nogil:
            for subproblem in range(first, stop):
                start = start_of(q, depth, subproblem)
                count = start_of(q, depth, subproblem + 1) - start
                start -= (subproblem >> depth) * q.n
                rows = take_indices(&scratch.outer, count)
                for r in range(count):
                    rows[r] = start + r
                self.write_panel(subproblem >> depth, rows, count, start, scratch)
        give_back(scratch, self.idle)
