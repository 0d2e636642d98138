# The reduced matrices as Python sees them, with the window of their spectrum that is wanted.


cdef const double* optional_data(array, list held) except? NULL:
    if array is None:
        return NULL
    held.append(Doubles(array))
    return (<Doubles>held[len(held) - 1]).data


cdef void choose_windows(Stack* stack, const Py_ssize_t* firsts) noexcept nogil:
    """The eigenvalues of the two halves of a folded matrix take turns."""
    cdef Py_ssize_t p, m, first, stop, turn, row = 0
    cdef Part* part
    for p in range(stack.parts):
        part, m = stack.part + p, row // stack.n
        first, stop, turn = firsts[m], firsts[m] + stack.size, 0
        if part.step == 2:
            turn = (row % stack.n != 0) ^ (stack.n & 1)
            first, stop = (first + 1 - turn) >> 1, (stop + 1 - turn) >> 1
        part.place = m * stack.size + part.step * first + turn - firsts[m]
        part.wanted = stop - first
        choose_window(part, first, stop)
        row += part.n


@cython.final
cdef class Bands:
    """Matrices of n >= 1 rows, of each of which `size` pairs are wanted: from one number on, or
    from one per matrix. It never changes.

    With `e_low`, and perhaps `d_low`, the entries are sums of two doubles. With `factors`, row i of
    every vector is multiplied by factors[i]. With `lifts` it is multiplied by 2**lifts[i] too, and
    the vector has unit length after that.
    """

    cdef Stack stack
    cdef Scratch memory
    cdef list held

    def __cinit__(
        self, diagonals, couplings, d_low, e_low, factors, lifts, firsts, Py_ssize_t size,
        bint folding,
    ):
        cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
        cdef Py_ssize_t m, n = d.view.shape[d.view.ndim - 1]
        self.memory, self.held = borrow(), []
        cdef Source source = Source(
            d.data, e.data, optional_data(d_low, self.held), optional_data(e_low, self.held),
            optional_data(factors, self.held), optional_data(lifts, self.held),
        )
        self.stack.count, self.stack.n, self.stack.size = d.size // n, n, size
        cdef Py_ssize_t* first = take_indices(&self.memory.outer, self.stack.count)
        for m in range(self.stack.count):
            first[m] = firsts if isinstance(firsts, int) else firsts[m]
        with nogil:
            load_stack(&self.stack, &source, folding, &self.memory.outer)
            choose_windows(&self.stack, first)

    def __dealloc__(self):
        if self.memory is not None:
            give_back(self.memory)

    @property
    def splits(self):
        """Whether any matrix has more than one block."""
        return self.stack.blocks > self.stack.count

    @property
    def closed(self):
        """Whether every block has its eigenpairs in closed form."""
        cdef Py_ssize_t b
        for b in range(self.stack.blocks):
            if not self.stack.block[b].closed:
                return False
        return True

    @property
    def leading_rows(self):
        """Those of the first block."""
        return self.stack.block.n

    def wanted(self):
        """Return the indices of the wanted pairs."""
        result = new_array(self.stack.count * self.stack.size, np.intp)
        cdef Py_ssize_t[::1] indices = result
        cdef const Block* block
        cdef Py_ssize_t b, k, j = 0
        for b in range(self.stack.blocks):
            block = self.stack.block + b
            for k in range(block.start + block.first, block.start + block.stop):
                indices[j], j = k, j + 1
        return result

    def scaled(self, bint cut_walls=False):
        """Return d and e with each block scaled to 1, and zeros between the blocks. With
        `cut_walls`, only filtered vectors of the result are those of the matrix."""
        cdef Py_ssize_t m, count = self.stack.count, n = self.stack.n
        cdef const Block* block
        cdef Band band
        result = new_array((count, n)), new_array((count, n - 1))
        cdef Doubles d = Doubles(result[0]), e = Doubles(result[1])
        memcpy(d.data, self.stack.tables.d, d.size * sizeof(double))
        for m in range(count):
            memcpy(e.data + m * (n - 1), self.stack.tables.e + m * n, (n - 1) * sizeof(double))
        for m in range(self.stack.blocks if cut_walls else 0):
            block = self.stack.block + m
            if not block.closed:
                band = band_in(&self.stack, block)
                cut_at_walls(&band, d.data + block.start, e.data + block.start - block.start // n)
        return result

    def count_up_to(self, const double[::1] bounds, const double[::1] halves):
        """Return, for each matrix and two bounds, how many eigenvalues are <= bound + half."""
        result = np.zeros((self.stack.count, 2), np.intp)
        cdef Py_ssize_t[:, ::1] counts = result
        cdef const Part* part
        cdef Py_ssize_t p
        with nogil:
            for p in range(self.stack.parts):
                part = self.stack.part + p
                count_below_bounds(
                    part, &bounds[0], &halves[0], &counts[part.block.start // self.stack.n, 0]
                )
        return result
