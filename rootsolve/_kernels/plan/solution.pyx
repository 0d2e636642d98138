# What a solve leaves for Python: its records, by the rows of the blocks. Only those of the window
# mean anything, and only those take memory.

from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize

from rootsolve._runtime import memory


@cython.final
cdef class Solution:
    cdef Job job
    cdef Blocks blocks
    cdef Output vectors
    cdef Scratch scratch
    cdef bytes records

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

    def write_weights(self, fractions, exponents):
        """After a solve for weights that has written the values."""
        collect_weights(&self.job, <double*>data_of(fractions), <int*>data_of(exponents))

    def dependent_runs(self):
        """Of a portable plan, the ranges of pairs whose vectors must be computed together. Each
        tells whether workers might fail to reproduce it."""
        return find_dependent_runs(&self.job)


cdef Solution new_solution(Blocks blocks, options, out, Py_ssize_t workers):
    """Any `out` comes from new_vectors, or is part of such an array."""
    cdef Solution solution = Solution.__new__(Solution)
    cdef Job* job = &solution.job
    cdef Py_ssize_t rows = blocks.stack.count * blocks.stack.n
    cdef bint zeroed = False
    solution.blocks, solution.scratch = blocks, borrow()
    solution.records = PyBytes_FromStringAndSize(NULL, rows * (sizeof(Pair) + sizeof(Result)))
    job.stack, job.workers = &blocks.stack, workers
    job.options = Options(options[0], options[1], options[2])
    job.arena = job.groups.arena = &solution.scratch.inner
    job.pairs = <Pair*>PyBytes_AsString(solution.records)
    job.results = <Result*>(job.pairs + rows)
    if out is not None:
        solution.vectors, zeroed = Output(out.real), out.nbytes >= memory.ZEROED_BYTES
    job.outputs = Outputs(
        destination_of(solution.vectors, zeroed), out is not None,
        job.options.wanted == WEIGHTS or job.options.wanted == PORTABLE_PLAN,
        job.options.wanted == EIGENPAIRS and job.options.estimator != GIVEN_PLAN,
    )
    return solution
