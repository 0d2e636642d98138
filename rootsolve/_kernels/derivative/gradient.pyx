# Problem: the gradient in d and e of the sum of c y' T v over many triples (c, y, v).
#
# With y = v this is the Hellmann-Feynman theorem for the sum of c w. Each triple adds
#
#     c y[i] v[i]  for d[i],    c (y[i] v[i + 1] + y[i + 1] v[i])  for e[i].

cdef inline void add_triple(
    double* d, double* e, double c, const double* y, const double* v, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        d[i] += (c * y[i]) * v[i]
    for i in range(n - 1):
        e[i] += (c * y[i]) * v[i + 1] + (c * y[i + 1]) * v[i]


def add_gradient(diagonals, couplings, factors, lefts, rights, Py_ssize_t n):
    """Add to each matrix's gradient the terms of its own triples, which lie one after the other.

    `factors` may be None for ones, and `rights` is repeated if it is shorter than `lefts`.
    """
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Doubles y = Doubles(lefts), v = Doubles(rights), c = None
    cdef Py_ssize_t matrices = d.size // n, each = y.size // d.size, matrix, triple
    if e.size != matrices * (n - 1) or y.size != each * d.size or v.size % n != 0:
        raise ValueError("the shapes of the gradients and of the vectors do not agree")
    cdef const double* factor = NULL
    if factors is not None:
        c = Doubles(factors)
        if c.size * n != y.size:
            raise ValueError("the numbers of factors and of vectors do not agree")
        factor = c.data
    with nogil:
        for triple in range(matrices * each):
            matrix = triple // each
            add_triple(
                d.data + matrix * n, e.data + matrix * (n - 1),
                1 if factor == NULL else factor[triple],
                y.data + triple * n, v.data + triple * n % v.size, n
            )
