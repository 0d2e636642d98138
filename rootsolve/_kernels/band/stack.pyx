# Matrices of one size, laid end to end, folded where they can be, and divided into blocks.

cdef struct Stack:
    Py_ssize_t count, n
    Py_ssize_t size  # pairs wanted of each matrix
    Tables tables
    Block* block
    Part* part  # those of a folded matrix have a step of 2
    Py_ssize_t blocks, parts


cdef inline Band band_in(const Stack* stack, const Block* block) noexcept nogil:
    return band_of(&stack.tables, block)


cdef inline double* take_table(Arena* arena, Py_ssize_t rows) except NULL nogil:
    """Room for the rows, after a zero for the row before them."""
    cdef double* table = take_doubles(arena, rows + 1)
    table[0] = 0
    return table + 1


cdef inline Source matrix_of(const Source* source, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t row = m * n
    return Source(
        source.d + row, source.e + row - m, from_row(<double*>source.d_low, row),
        from_row(<double*>source.e_low, row - m), from_row(<double*>source.factors, row),
        from_row(<double*>source.lifts, row),
    )


cdef void copy_matrix(const Source* matrix, const Tables* at, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(at.d, matrix.d, n * sizeof(double))
    memcpy(at.e, matrix.e, (n - 1) * sizeof(double))
    at.e[n - 1] = 0
    for i in range(n if matrix.e_low != NULL else 0):
        at.d_low[i] = matrix.d_low[i] if matrix.d_low != NULL else 0
        at.e_low[i] = matrix.e_low[i] if i + 1 < n else 0


cdef int load_parts(
    Stack* stack, const Source* source, bint folding, int* exponents, Arena* arena
) except -1 nogil:
    """Fill d, e and their second doubles, and count the parts. Each gets its rows and its step."""
    cdef Tables* tables = &stack.tables
    cdef Py_ssize_t m, half, n = stack.n, rows = stack.count * n
    cdef Source matrix
    cdef Block whole
    cdef Tables at
    cdef bint folded
    stack.parts, whole.n, whole.row = 0, n, 0
    for m in range(stack.count):
        matrix, whole.start, whole.origin = matrix_of(source, m, n), m * n, m * n
        folded = folding and is_mirrored(&matrix, n)
        if tables.d_low == NULL and (folded or source.e_low != NULL):
            tables.d_low, tables.e_low = take_doubles(arena, rows), take_table(arena, rows)
        if tables.mirror == NULL and folded:
            tables.mirror = take_doubles(arena, rows)
        at, exponents[m] = band_of(tables, &whole).at, 0
        if folded:
            exponents[m] = fold(&matrix, &at, n)
        else:
            copy_matrix(&matrix, &at, n)
        for half in range(1 + folded):
            stack.part[stack.parts].n = (n + half) >> 1 if folded else n
            stack.part[stack.parts].step = 1 + folded
            stack.parts += 1
    return 0


cdef Stretch* divide_part(
    Stack* stack, Part* part, Py_ssize_t start, int exponent, bint lows, Stretch* stretch
) noexcept nogil:
    """Tabulate the blocks of the part that begins in this row. Returns the next free stretch."""
    cdef Py_ssize_t first = start, stop = start + part.n, origin = start - start % stack.n
    cdef Block* block = part.block
    cdef bint folded = part.step == 2, even = start > origin
    cdef Band band
    while start < stop:
        block.start, block.n = start, block_end(stack.tables.e, start) - start
        block.origin, block.row = origin, start - first
        block.exponent, block.stretch = exponent, stretch
        block.parity = (1 if even else -1) if folded else 0
        block.middle = even and stack.n & 1 and start + block.n == stop
        block.first_low = 0 if lows else stop - 2 - start if folded else block.n
        block.first, block.stop = 0, block.n
        band = band_in(stack, block)
        tabulate(block, &band)
        block.walled = not block.closed and has_walls(&band)
        stretch += block.stretches + (not block.closed)
        start += block.n
        block += 1
    part.tables, part.blocks = &stack.tables, block - part.block
    return stretch


cdef int load_stack(Stack* stack, const Source* source, bint folding, Arena* arena) except -1 nogil:
    """`count` and `n` must be set. Every pair is wanted afterwards."""
    cdef Py_ssize_t p, i, start = 0, rows = stack.count * stack.n
    cdef int* exponents = <int*>take(arena, stack.count * sizeof(int))
    cdef Tables* at = &stack.tables
    cdef Part* part
    at[0] = Tables(
        take_doubles(arena, rows), take_table(arena, rows), take_table(arena, rows),
        take_doubles(arena, rows), take_doubles(arena, rows), NULL, NULL, <double*>source.factors,
        <double*>source.lifts, NULL,
    )
    stack.part = <Part*>take(arena, 2 * stack.count * sizeof(Part))
    load_parts(stack, source, folding, exponents, arena)
    for p in range(stack.parts):
        cut_matrix(at.d + start, at.e + start, stack.part[p].n)
        start += stack.part[p].n
    stack.blocks = start = 0
    for i in range(rows):
        stack.blocks += at.e[i] == 0
    stack.block = <Block*>take(arena, stack.blocks * sizeof(Block))
    cdef Stretch* stretch = <Stretch*>take(arena, (rows + stack.blocks) * sizeof(Stretch))
    for p in range(stack.parts):
        part = stack.part + p
        part.block = (part - 1).block + (part - 1).blocks if p else stack.block
        stretch = divide_part(
            stack, part, start, exponents[start // stack.n], source.e_low != NULL, stretch
        )
        start += part.n
    solve_closed(at, stack.block, stack.blocks)
    return 0
