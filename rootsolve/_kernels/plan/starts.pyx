# The starts of the wanted pairs: the tree's eigenvalues, those of Sturm counts or, for blocks too
# short to fill the lanes with shifts, those of leaves that are solved side by side.

cdef enum:
    MOST_SIDE_BY_SIDE = 6  # rows; beyond, a block on its own is faster by counts (measured)


cdef void start_closed_blocks(const Stack* stack, Pair* pairs) noexcept nogil:
    cdef const Block* block
    cdef Py_ssize_t b, k
    for b in range(stack.blocks):
        block = stack.block + b
        for k in range(block.start, block.start + block.n if block.closed else 0):
            pairs[k] = Pair(
                stack.tables.coarse[k], stack.tables.fine[k], 0, 0, 1, 0, 1, NOBODY, NOT_DUE, USUAL,
                False,
            )


cdef int take_starts(
    const Stack* stack, Pair* pairs, eigenvalues, slots, Py_ssize_t* columns, Arena* arena
) except -1:
    cdef Py_ssize_t b, j, k, rows = stack.count * stack.n
    cdef const double* values = <const double*>data_of(eigenvalues)
    cdef Py_ssize_t* rows_of = <Py_ssize_t*>(NULL if slots is None else data_of(slots))
    cdef Py_ssize_t* block_of = take_indices(arena, rows)
    cdef Py_ssize_t* filled = take_indices(arena, stack.blocks)
    cdef const Block* block
    with nogil:
        for b in range(stack.blocks):
            filled[b] = stack.block[b].start
            for k in range(filled[b], filled[b] + stack.block[b].n):
                block_of[k] = b
        for j in range(rows):
            b = block_of[j]
            if rows_of != NULL:
                b = block_of[stack.block[b].origin + rows_of[j]]
            block, k = stack.block + b, filled[b]
            if not block.closed:
                pairs[k] = start_at(block, values[j], START_ERROR * block.norm)
            filled[b] = k + 1
            if columns != NULL:
                columns[k] = j - block.origin
        start_closed_blocks(stack, pairs)
    return 0


def starts_from_tree(Bands bands, eigenvalues, slots, columns=None):
    """From the eigenvalues of `bands.scaled`. If it splits, `slots` has a row of each one's block.
    Any `columns` receives, for each pair, its number among the eigenvalues of its matrix."""
    cdef Scratch scratch = borrow()
    result = new_pairs(bands.stack.count * bands.stack.n)
    take_starts(
        &bands.stack, <Pair*>data_of(result), eigenvalues, slots,
        <Py_ssize_t*>(NULL if columns is None else data_of(columns)), &scratch.inner,
    )
    give_back(scratch)
    return result


cdef int start_as_leaves(
    const Stack* stack, const Block** blocks, int count, Pair* pairs
) except -1 nogil:
    """Up to LANES blocks. As with counts, the window's neighbours stand outside."""
    cdef Column columns[LANES][MOST_SIDE_BY_SIDE]
    cdef Leaf[LANES] leaves
    cdef const Block* block
    cdef Py_ssize_t k, rows = 0
    cdef int j
    for j in range(count):
        block, k = blocks[j], blocks[j].start
        leaves[j] = Leaf(stack.tables.d + k, stack.tables.e + k, block.n, 0, &columns[j][0], NULL)
        rows = max(rows, block.n)
    solve_leaf_group(leaves, count, rows)
    for j in range(count):
        block = blocks[j]
        for k in range(block.n):
            pairs[block.start + k] = start_at(block, columns[j][k].value, START_ERROR * block.norm)
            pairs[block.start + k].standing = USUAL if block.first <= k < block.stop else OUTSIDE
    return 0


cdef int start_short_blocks(const Stack* stack, Pair* pairs) except -1 nogil:
    cdef const Block* waiting[LANES]
    cdef const Block* block
    cdef Py_ssize_t b
    cdef int count = 0
    for b in range(stack.blocks):
        block = stack.block + b
        if not block.closed and block.n <= MOST_SIDE_BY_SIDE and block.first < block.stop:
            waiting[count], count = block, count + 1
        if count == LANES or (count and b == stack.blocks - 1):
            start_as_leaves(stack, waiting, count, pairs)
            count = 0
    return 0


cdef int count_task(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef const Stage* stage = <const Stage*>context
    cdef const Task* task = stage.task + index
    cdef Band band = band_in(stage.stack, task.block)
    return find_by_counts(&band, stage.pairs + task.block.start, task.first, task.stop)


cdef int count_starts(
    const Stack* stack, Pair* pairs, bint leaves, Arena* arena, Py_ssize_t workers
) except -1:
    cdef Stage stage = open_stage(stack, pairs, arena)
    cdef const Block* block
    cdef Py_ssize_t b, j, size, first
    cdef bint any_short = False
    for b in range(stack.blocks):
        block = stack.block + b
        if block.closed:
            continue
        if leaves and block.n <= MOST_SIDE_BY_SIDE:
            any_short = True
        else:
            size = task_size(block, block.stop - block.first)
            for j in range(groups_of(size, block.stop - block.first)):
                first = block.first + j * size
                add_task(&stage, block, first, min(first + size, block.stop), 0, size)
    start_closed_blocks(stack, pairs)
    if any_short:
        with Flushed(), nogil:
            start_short_blocks(stack, pairs)
    return run_stage(&stage, count_task, workers)


def starts_from_counts(Bands bands, bint leaves, Py_ssize_t workers):
    """Without `leaves`, those of short blocks too."""
    cdef Scratch scratch = borrow()
    result = new_pairs(bands.stack.count * bands.stack.n)
    count_starts(&bands.stack, <Pair*>data_of(result), leaves, &scratch.inner, workers)
    give_back(scratch)
    return result
