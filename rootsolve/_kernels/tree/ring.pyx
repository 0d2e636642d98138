# Periodic tridiagonal matrices, or rings, by Cuppen's method. Tearing the corner leaves an open
# chain, and one more merge puts the corner back:
#
#     ring = P (chain + rho u u') P',    P = diag(row phases).
#
# The chain is real, rho is the corner's modulus, and u is the flux in the first row and 1 in the
# last. In the chain's eigenvectors Q, u is z = diag(slot phases) |z|. So the ring's are
# P Q diag(slot phases) U, with the corner's real factor U. In a real ring, u has the corner's sign.


cdef inline Phase complex_product(Phase x, Phase by) noexcept nogil:
    return Phase(x.real * by.real - x.imag * by.imag, x.real * by.imag + x.imag * by.real)


cdef inline double remove_modulus(Phase* x) noexcept nogil:
    """Leave the phase of a number of at most about 1, and return its modulus: zero below FLOOR."""
    cdef double size = sqrt(x.real * x.real + x.imag * x.imag)
    if size < FLOOR:
        x[0] = Phase(1, 0)
        return 0
    x[0] = Phase(x.real / size, x.imag / size)
    return size


cdef int add_coinciding(
    const double* d, const double* e, Py_ssize_t n, bint is_complex, double* sums
) noexcept nogil:
    """Write d and then e of a ring below three rows, without its corner, over 2**result. Couplings
    may cancel, and errors must scale with what is left."""
    cdef Py_ssize_t i, parts = 2 if is_complex else 1
    cdef int exponent = 0
    for i in range(n * parts):
        if max(fabs(e[i]), fabs(d[0])) > LARGEST / 4:
            exponent = 2
    cdef double factor = 0.25 if exponent else 1
    for i in range(n):
        sums[i] = factor * d[i]
    memset(sums + n, 0, n * parts * sizeof(double))
    if n == 1:
        sums[0] += 2 * factor * e[0]
    else:
        sums[2] = factor * e[0] + factor * e[parts]
        if is_complex:
            sums[3] = factor * e[1] - factor * e[3]
    return exponent


cdef void load_ring(
    Tree tree, Py_ssize_t ring, const double* d, const double* e, bint is_complex
) noexcept nogil:
    """Scale a ring to 1 as a whole, move its phases into the corner, and tear that."""
    cdef Py_ssize_t n = tree.q.n, start = ring * n, i
    cdef double* diagonal = tree.matrix.d + start
    cdef double* couplings = tree.matrix.e + start
    cdef double largest = 0, coarse, fine
    cdef Phase phase = Phase(1, 0), step
    cdef double[6] sums
    cdef int exponent, lost = 0
    if n < 3:
        lost = add_coinciding(d, e, n, is_complex, sums)
        d, e = &sums[0], &sums[n]
    for i in range(n):
        largest = max(largest, fabs(d[i]))
    for i in range(2 * n if is_complex else n):
        largest = max(largest, fabs(e[i]))
    frexp(largest, &exponent)
    coarse, fine = ldexp(1, -(exponent // 2)), ldexp(1, exponent // 2 - exponent)
    for i in range(n):
        diagonal[i], tree.matrix.exponents[start + i] = d[i] * coarse * fine, exponent + lost
        if is_complex:
            if tree.q.row_phases != NULL:
                tree.q.row_phases[start + i] = phase
            step = Phase(e[2 * i] * coarse * fine, e[2 * i + 1] * coarse * fine)
            couplings[i] = remove_modulus(&step)
            phase = complex_product(phase, step)
            remove_modulus(&phase)  # else its rounding errors would add up along the ring
        else:
            couplings[i] = e[i] * coarse * fine
            if fabs(couplings[i]) < FLOOR:
                couplings[i] = 0
    if is_complex:
        tree.fluxes[ring] = phase
    diagonal[0] -= fabs(couplings[n - 1])
    diagonal[n - 1] -= fabs(couplings[n - 1])


cpdef Tree new_ring_tree(diagonals, couplings, Py_ssize_t n, str keep, str method, tuning):
    """Return the unsolved tree of rings of n >= 1 rows, whose couplings are real or complex.

    The last coupling of each is its corner. `keep` is values or vectors.
    """
    cdef Doubles d = Doubles(diagonals), e = Doubles(couplings)
    cdef Tree tree = allocate_tree(d.size // n, n, keep, method, tuning)
    cdef bint is_complex = e.size > d.size
    cdef Py_ssize_t i, parts = 2 if is_complex else 1
    tree.q.is_ring = True
    if is_complex:
        tree.fluxes = <Phase*>take(&tree.memory.inner, tree.q.count * sizeof(Phase))
        if keep == "vectors":
            tree.q.row_phases = <Phase*>take(&tree.memory.outer, d.size * sizeof(Phase))
            tree.q.slot_phases = <Phase*>take(&tree.memory.outer, d.size * sizeof(Phase))
    with nogil:
        for i in range(tree.q.count):
            load_ring(tree, i, d.data + i * n, e.data + i * n * parts, is_complex)
    return tree


cdef int deflate_corner(Tree tree, Merge* merge, Py_ssize_t ring) except -1 nogil:
    cdef const FactoredQ* q = &tree.q
    cdef Py_ssize_t n = q.n, start = ring * n, j
    cdef Column* columns = tree.columns + start
    cdef double corner = tree.matrix.e[start + n - 1], z
    cdef Phase flux, entry
    begin_deflation(&merge.deflation, n, fabs(corner), 2, FLOOR, merge.arena)
    for j in range(n):
        if tree.fluxes == NULL:
            z = copysign(1, corner) * columns[j].first + columns[j].last
        else:
            flux = tree.fluxes[ring]
            entry.real = flux.real * columns[j].first + columns[j].last
            entry.imag = flux.imag * columns[j].first
            z = remove_modulus(&entry)
            if q.slot_phases != NULL:
                q.slot_phases[start + columns[j].slot] = entry
        deflate(&merge.deflation, columns[j], z)
    finish_deflation(&merge.deflation)
    merge.columns = columns
    merge.record = corner_factor(q, ring) if q.factors != NULL else NULL
    merge.passes = ALL_PASSES if q.factors != NULL else ROOTS_ONLY
    return prepare_merge(merge, &q.settings, False)


cdef int set_up_corner(void* tree, Py_ssize_t ring, Merge* merge) except -1 nogil:
    return deflate_corner(<Tree>tree, merge, ring)


def merge_corners(Tree tree, Py_ssize_t workers):
    """Solve every ring from its solved chain."""
    cdef const FactoredQ* q = &tree.q
    run_merges(set_up_corner, <void*>tree, q.count, q.n, &q.settings, workers)
