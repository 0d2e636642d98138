# Matrices of one size, laid end to end, halved where they are centrosymmetric, and split into
# blocks.

cdef struct Stack:
    Py_ssize_t count, n
    Py_ssize_t size  # pairs wanted of each matrix
    bint shifting  # blocks whose spectra lie far from zero lose their offsets
    Input given  # the matrices as they came
    Block all_rows  # only its tables are set
    Block* block
    Part* part  # the halves of a matrix have a step of 2
    Py_ssize_t blocks, parts


cdef inline double* take_table(Arena* arena, Py_ssize_t rows) except NULL nogil:
    """Room for the rows, after a zero for the row before them."""
    cdef double* table = take_doubles(arena, rows + 1)
    table[0] = 0
    return table + 1


cdef Input input_of(matrix, Py_ssize_t* count, Py_ssize_t* n) except *:
    """The arrays of a Matrix, which the caller holds, and the shape of its stack."""
    diagonals, couplings, _, _, d_low, e_low, factors, factor_exponents = matrix
    cdef Doubles d = Doubles(diagonals)
    n[0] = d.view.shape[d.view.ndim - 1]
    count[0] = d.size // n[0]
    return Input(
        d.data, <double*>data_of(couplings), <double*>data_of(d_low), <double*>data_of(e_low),
        <double*>data_of(factors), <double*>data_of(factor_exponents),
    )


cdef inline Input matrix_of(const Input* given, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t row = m * n
    return Input(
        given.d + row, given.e + row - m, from_row(<double*>given.d_low, row),
        from_row(<double*>given.e_low, row - m), from_row(<double*>given.factors, row),
        from_row(<double*>given.factor_exponents, row),
    )


cdef bint is_wide(const Stack* stack, Py_ssize_t m) noexcept nogil:
    """Whether the magnitudes of a matrix's rows span a factor above 16 n."""
    cdef Input matrix = matrix_of(&stack.given, m, stack.n)
    cdef double row, after, before = 0, least = INFINITY, largest = 0
    cdef Py_ssize_t i
    for i in range(stack.n):
        after = fabs(matrix.e[i]) if i + 1 < stack.n else 0
        row, before = fabs(matrix.d[i]) + before + after, after
        least, largest = min(least, row), max(largest, row)
    return largest > 16.0 * stack.n * least or largest == INFINITY


cdef void copy_matrix(const Input* matrix, const Block* whole, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(whole.d, matrix.d, n * sizeof(double))
    memcpy(whole.e, matrix.e, (n - 1) * sizeof(double))
    whole.e[n - 1] = 0
    if matrix.e_low != NULL:
        for i in range(n):
            whole.d_low[i] = matrix.d_low[i] if matrix.d_low != NULL else 0
            whole.e_low[i] = matrix.e_low[i] if i + 1 < n else 0


cdef inline void add_part(Stack* stack, Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    stack.part[stack.parts].n, stack.part[stack.parts].step = n, step
    stack.parts += 1


cdef int load_parts(
    Stack* stack, const Input* given, bint even_odd, int* exponents, Arena* arena
) except -1 nogil:
    """Fill d, e and their low parts, and list the parts."""
    cdef Block* tables = &stack.all_rows
    cdef Py_ssize_t m, n = stack.n, rows = stack.count * n
    cdef Input matrix
    cdef Block whole
    cdef bint halved
    stack.parts = whole.row = 0
    for m in range(stack.count):
        matrix, whole.start, whole.origin = matrix_of(given, m, n), m * n, m * n
        halved = even_odd and is_centrosymmetric(&matrix, n)
        if tables.d_low == NULL and (halved or given.e_low != NULL):
            tables.d_low, tables.e_low = take_doubles(arena, rows), take_table(arena, rows)
        if tables.mirror == NULL and halved:
            tables.mirror = take_doubles(arena, rows)
        point_at_rows(&whole, tables)
        if halved:
            exponents[m] = reduce_even_odd(&matrix, &whole, n)
            add_part(stack, n // 2, 2)
            add_part(stack, n - n // 2, 2)
        else:
            exponents[m] = 0
            copy_matrix(&matrix, &whole, n)
            add_part(stack, n, 1)
    return 0


cdef inline bint are_zero(const double* entries, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if entries[i] != 0:
            return False
    return True


cdef Stretch* divide_part(
    Stack* stack, Part* part, Py_ssize_t start, int exponent, const Input* given, Stretch* stretch
) noexcept nogil:
    """Tabulate the blocks of the part that begins in this row. Returns the next free stretch."""
    cdef Py_ssize_t first = start, stop = start + part.n, origin = start - start % stack.n
    cdef Block* block = part.block
    cdef int parity = 0
    if part.step == 2:
        parity = 1 if start > origin else -1
    while start < stop:
        block.start, block.n = start, block_end(stack.all_rows.e, start) - start
        block.origin, block.row = origin, start - first
        block.exponent, block.stretch, block.parity = exponent, stretch, parity
        block.middle = parity > 0 and stack.n % 2 == 1 and start + block.n == stop
        if given.e_low != NULL:
            block.first_low = 0
        elif parity:  # the reduction changes the last two rows
            block.first_low = stop - 2 - start
        else:
            block.first_low = block.n
        block.first, block.stop = 0, block.n
        point_at_rows(block, &stack.all_rows)
        tabulate(block, are_zero(given.d + origin + block.row, block.n), stack.shifting)
        if not block.closed_form:
            stretch += block.stretches + 1
        start += block.n
        block += 1
    part.blocks = block - part.block
    return stretch


cdef int load_stack(Stack* stack, const Input* given, bint even_odd, Arena* arena) except -1 nogil:
    """`count`, `n` and `shifting` must be set. Every pair is wanted afterwards."""
    cdef Py_ssize_t p, i, start = 0, rows = stack.count * stack.n
    cdef int* exponents = <int*>take(arena, stack.count * sizeof(int))
    cdef Block* tables = &stack.all_rows
    cdef Part* part
    tables.d, tables.e = take_doubles(arena, rows), take_table(arena, rows)
    tables.inverse = take_table(arena, rows)
    tables.coarse, tables.fine = take_doubles(arena, rows), take_doubles(arena, rows)
    tables.d_low = tables.e_low = tables.mirror = NULL
    tables.factors = <double*>given.factors
    tables.factor_exponents = <double*>given.factor_exponents
    stack.given = given[0]
    stack.part = <Part*>take(arena, 2 * stack.count * sizeof(Part))
    load_parts(stack, given, even_odd, exponents, arena)
    for p in range(stack.parts):
        split_matrix(tables.d + start, tables.e + start, stack.part[p].n)
        start += stack.part[p].n
    stack.blocks = start = 0
    for i in range(rows):
        stack.blocks += tables.e[i] == 0
    stack.block = <Block*>take(arena, stack.blocks * sizeof(Block))
    cdef Stretch* stretch = <Stretch*>take(arena, (rows + stack.blocks) * sizeof(Stretch))
    for p in range(stack.parts):
        part = stack.part + p
        part.block = (part - 1).block + (part - 1).blocks if p else stack.block
        stretch = divide_part(
            stack, part, start, exponents[start // stack.n], given, stretch
        )
        start += part.n
    return 0
