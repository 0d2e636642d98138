# What leaves give and merges work on.

cdef struct Column:
    # An eigenpair of a subproblem, as far as later merges need it.
    double value, first, last  # the eigenvalue, and the two ends of the eigenvector
    Py_ssize_t slot


cdef inline void insert_column(Column* columns, Py_ssize_t count, Column column) noexcept nogil:
    """Add one to `count` ascending columns."""
    while count > 0 and columns[count - 1].value > column.value:
        columns[count] = columns[count - 1]
        count -= 1
    columns[count] = column
