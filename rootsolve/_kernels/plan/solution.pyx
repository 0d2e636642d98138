# What a solve leaves for Python: its records, by the rows of the blocks. Only those of the window
# mean anything, and only those take memory.

from cpython.bytearray cimport PyByteArray_AsString, PyByteArray_FromStringAndSize

from rootsolve._runtime import memory


@cython.final
cdef class Solution:
    cdef Job job
    cdef Blocks blocks
    cdef Output vectors
    cdef Scratch scratch
    cdef bytearray records

    def __dealloc__(self):
        if self.scratch is not None:
            give_back(self.scratch)

    @property
    def pairs(self):
        return np.frombuffer(self.records, pair_type, self.job.stack.count * self.job.stack.n)

    @property
    def results(self):
        cdef Py_ssize_t rows = self.job.stack.count * self.job.stack.n
        return np.frombuffer(self.records, result_type, rows, rows * sizeof(Pair))

    @property
    def groups(self):
        result = new_array(self.job.groups.count, group_type)
        if self.job.groups.count:
            memcpy(data_of(result), self.job.groups.group, self.job.groups.count * sizeof(Group))
        return result

    @property
    def needs_tree(self):
        return needs_tree(&self.job)

    def collect_weights(self, double[:, ::1] rule):
        """For one matrix, write its nodes, entries and bits to the three rows. Where the window is
        the upper half of the spectrum, the lower half is its mirror image."""
        cdef const Part* part = self.job.stack.part
        cdef const Result* results = self.job.results
        cdef Py_ssize_t j, n = part.n, first = n - part.wanted
        cdef const Ranked* ranked = rank_part(part, results, self.job.arena)
        for j in range(first, n):
            rule[0, j] = 0 if first and 2 * j + 1 == n else ranked[j - first].value
            rule[1, j] = results[ranked[j - first].pair].entry
            rule[2, j] = results[ranked[j - first].pair].bits
        for j in range(first):
            rule[0, j] = -rule[0, n - 1 - j]
            rule[1, j], rule[2, j] = rule[1, n - 1 - j], rule[2, n - 1 - j]


cdef Solution new_solution(Blocks blocks, options, out, Py_ssize_t workers):
    """Any `out` comes from new_vectors, or is part of such an array."""
    cdef Solution solution = Solution.__new__(Solution)
    cdef Job* job = &solution.job
    cdef Py_ssize_t rows = blocks.stack.count * blocks.stack.n
    cdef bint zeroed = False
    solution.blocks, solution.scratch = blocks, borrow()
    solution.records = PyByteArray_FromStringAndSize(NULL, rows * (sizeof(Pair) + sizeof(Result)))
    job.stack, job.workers = &blocks.stack, workers
    job.options = Options(options[0], options[1], options[2])
    job.arena = job.groups.arena = &solution.scratch.inner
    job.pairs = <Pair*>PyByteArray_AsString(solution.records)
    job.results = <Result*>(job.pairs + rows)
    if out is not None:
        solution.vectors, zeroed = Output(out.real), out.nbytes >= memory.ZEROED_BYTES
    job.outputs = Outputs(
        destination_of(solution.vectors, zeroed), out is not None,
        job.options.wanted == WEIGHTS or job.options.wanted == PORTABLE_PLAN
        or job.options.estimator == GIVEN_ESTIMATES,
    )
    return solution
