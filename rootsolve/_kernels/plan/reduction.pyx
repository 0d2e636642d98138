# The first step of a solve, as Python sees it: matrices reduced to scaled, unreduced blocks, each
# with its share of the window that is wanted.


@cython.final
cdef class Blocks:
    """A Matrix of n >= 1 rows, or a stack, of which `size` pairs are wanted: from one number on, or
    from one per matrix. It never changes."""

    cdef Stack stack
    cdef Scratch memory
    cdef object matrix  # whose factors the blocks point to

    def __cinit__(self, matrix, firsts, Py_ssize_t size, bint even_odd, bint shifting=True):
        cdef Input given = input_of(matrix, &self.stack.count, &self.stack.n)
        cdef Py_ssize_t m
        self.memory, self.matrix, self.stack.size = borrow(), matrix, size
        self.stack.shifting = shifting
        cdef Py_ssize_t* first = take_indices(&self.memory.outer, self.stack.count)
        for m in range(self.stack.count):
            first[m] = firsts if isinstance(firsts, int) else firsts[m]
        with nogil:
            load_stack(&self.stack, &given, even_odd, &self.memory.outer)
            solve_closed_forms(&self.stack)
            choose_windows(&self.stack, first)

    def __dealloc__(self):
        if self.memory is not None:
            give_back(self.memory)

    @property
    def splits(self):
        """Whether any matrix has more than one block."""
        return self.stack.blocks > self.stack.count

    @property
    def rows(self):
        """Of all matrices together."""
        return self.stack.count * self.stack.n

    def wanted(self):
        """Return the indices of the wanted pairs."""
        result = new_array(self.stack.count * self.stack.size, np.intp)
        cdef Py_ssize_t* indices = <Py_ssize_t*>data_of(result)
        cdef const Block* block
        cdef Py_ssize_t b, k, j = 0
        for b in range(self.stack.blocks):
            block = self.stack.block + b
            for k in range(block.start + block.first, block.start + block.stop):
                indices[j], j = k, j + 1
        return result

    def scaled(self):
        """Return d and e for the tree: each block shifted and scaled to 1, with zeros between."""
        cdef Py_ssize_t m, i, count = self.stack.count, n = self.stack.n
        cdef const Block* block
        result = new_array((count, n)), new_array((count, n - 1))
        cdef double* e = <double*>data_of(result[1])
        memcpy(data_of(result[0]), self.stack.all_rows.d, count * n * sizeof(double))
        for m in range(count):
            memcpy(e + m * (n - 1), self.stack.all_rows.e + m * n, (n - 1) * sizeof(double))
        for m in range(self.stack.blocks):
            block = self.stack.block + m
            if not block.closed_form and block.diameter < TREE_RANGE:
                for i in range(block.n - 1):
                    if fabs(block.e[i]) < WALL * fabs(block.d[i] - block.d[i + 1]):
                        e[block.start - block.start // n + i] = 0
        return result

    def edges(self):
        """Return the first row of each block, and the number of rows."""
        cdef Py_ssize_t b
        starts = [self.stack.block[b].start for b in range(self.stack.blocks)]
        return np.array([*starts, self.stack.count * self.stack.n], np.intp)

    def unscaled(self, values):
        """Turn the scaled values of the wanted pairs into the caller's, in place."""
        cdef double* value = <double*>data_of(values)
        cdef const Block* block
        cdef Py_ssize_t b, _
        for b in range(self.stack.blocks):
            block = self.stack.block + b
            for _ in range(block.first, block.stop):
                value[0] = true_value(block, value[0])
                value += 1
        return values

    def positions(self, slots):
        """Return, for each pair, its position among the tree's eigenvalues of `scaled`. `slots`
        has a row of the block of each of those."""
        cdef const Stack* stack = &self.stack
        cdef const Py_ssize_t* rows = <Py_ssize_t*>data_of(slots)
        result, work = new_array(stack.count * stack.n, np.intp), np.empty_like(slots)
        cdef Py_ssize_t* positions = <Py_ssize_t*>data_of(result)
        cdef Py_ssize_t* block_of = <Py_ssize_t*>data_of(work)
        cdef Py_ssize_t b, j
        free_pairs = new_array(stack.blocks, np.intp)
        cdef Py_ssize_t* following = <Py_ssize_t*>data_of(free_pairs)
        for b in range(stack.blocks):
            following[b] = stack.block[b].start
            for j in range(stack.block[b].n):
                block_of[following[b] + j] = b
        for j in range(stack.count * stack.n):
            b = block_of[stack.block[block_of[j]].origin + rows[j]]
            positions[following[b]] = j
            following[b] += 1
        return result

    def count_up_to(self, const double[::1] bounds, const double[::1] halves):
        """Return, for each matrix and two bounds, how many eigenvalues are <= bound + half."""
        result = np.zeros((self.stack.count, 2), np.intp)
        cdef Py_ssize_t* totals = <Py_ssize_t*>data_of(result)
        cdef const Part* part
        cdef Py_ssize_t p
        with nogil:
            for p in range(self.stack.parts):
                part = self.stack.part + p
                count_below_bounds(
                    part, &bounds[0], &halves[0], totals + 2 * (part.block.start // self.stack.n)
                )
        return result

    def mark_underflows(self, const double[::1] values, double least_bits, double[::1] out):
        """For these values of the first block, write 1 where the first entry of the vector is
        provably below 2**least_bits, and else 0."""
        cdef Py_ssize_t v, at, left
        cdef mask proven
        with Flushed(), nogil:
            for v in range(vectors_for(values.shape[0])):
                at, left = v * LANES, values.shape[0] - v * LANES
                proven = first_entry_underflows(
                    self.stack.block, load_upto(&values[at], left), least_bits
                )
                store_upto(&out[at], choose(proven, splat(1), splat(0)), left)
