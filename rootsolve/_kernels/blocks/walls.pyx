# A wall is a diagonal entry that dwarfs its surroundings, and would set the scale of the tree's
# errors for all the rows behind it.


cdef inline bint is_wall(const Block* block, Py_ssize_t row, Py_ssize_t beside) noexcept nogil:
    """Whether the row's diagonal entry dwarfs its couplings and all of the row beside it."""
    cdef const double* e = block.e
    cdef double rest = fabs(block.d[beside]) + fabs(e[beside - 1]) + fabs(e[beside])
    return max(rest, fabs(e[row - 1]) + fabs(e[row])) < WALL * fabs(block.d[row])


cdef bint has_walls(const Block* block) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.n - 1 if block.least < WALL else 0):
        if is_wall(block, i, i + 1) or is_wall(block, i + 1, i):
            return True
    return False


cdef inline bint is_thin_wall(const Block* block, Py_ssize_t row) noexcept nogil:
    """Such a one lets vectors tunnel through. Two rows let less than rounding pass."""
    return 0 < row < block.n - 1 and is_wall(block, row, row - 1) and is_wall(block, row, row + 1)


cdef void cut_at_walls(const Block* block, double* d, double* e) noexcept nogil:
    """Decouple the walls in a copy of the block, so that the tree solves the rest on its own scale.
    Eigenvalues stay to second order, and the filter restores the vectors' first. Thin walls move
    to the end, so that their neighbours can be coupled."""
    cdef Py_ssize_t i, wall, kept = 0, last = block.n - 1
    if not block.walled:
        return
    for i in range(last):
        wall = i + (fabs(block.d[i]) < fabs(block.d[i + 1]))
        if is_wall(block, wall, 2 * i + 1 - wall):
            d[2 * i + 1 - wall] -= e[i] * (e[i] / block.d[wall])
            e[i] = 0
    for i in range(block.n):
        if is_thin_wall(block, i):
            e[kept - 1] = -block.e[i - 1] * (block.e[i] / block.d[i])
            continue
        d[kept] = d[i]
        if kept < last:
            e[kept] = e[i] if i < last else 0
        kept += 1
    for i in range(block.n):
        if is_thin_wall(block, i):
            d[kept], e[kept - 1] = block.d[i], 0
            kept += 1


cdef void restore_rows(const Block* block, vec* y, vec* spare) noexcept nogil:
    """Move the thin walls back in vectors of the cut block."""
    cdef Py_ssize_t i, kept = 0, moved = block.n
    for i in range(block.n):
        spare[i], moved = y[i], moved - is_thin_wall(block, i)
    for i in range(block.n):
        if is_thin_wall(block, i):
            y[i], moved = spare[moved], moved + 1
        else:
            y[i], kept = spare[kept], kept + 1
