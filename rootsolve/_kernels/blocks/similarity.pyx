# Diagonal similarities that make a Hermitian, weighted or non-symmetric tridiagonal matrix real and
# symmetric: its couplings become |e|, e / sqrt(m[i] m[i + 1]) and sqrt(lower upper).
#
# The entries stay in double-double. Rounding them would cost an isolated pair its last digits.


def split_phases(
    const double[:, ::1] real, const double[:, ::1] imaginary, double[:, ::1] sizes,
    double[:, ::1] lows, double[:, ::1] phases,
):
    """A Hermitian matrix as diag(phases) S diag(phases)^H, with one matrix per row.

    A row of `phases` holds n complex numbers, and the others n - 1 reals.
    """
    cdef DoubleDouble a, b, size, x, y
    cdef Py_ssize_t m, i
    cdef int bits
    with nogil:
        for m in range(real.shape[0]):
            x, y = dd(1), dd(0)
            phases[m, 0], phases[m, 1] = 1, 0
            for i in range(real.shape[1]):
                sizes[m, i] = lows[m, i] = 0
                if real[m, i] != 0 or imaginary[m, i] != 0:
                    frexp(max(fabs(real[m, i]), fabs(imaginary[m, i])), &bits)
                    a, b = dd(ldexp(real[m, i], -bits)), dd(ldexp(imaginary[m, i], -bits))
                    size = dd_root(dd_sum(dd_product(a, a), dd_product(b, b)))
                    sizes[m, i] = ldexp(lane(size.high, 0), bits)
                    lows[m, i] = ldexp(lane(size.low, 0), bits)
                    a, b = dd_quotient(a, size), dd_quotient(b, size)
                    x, y = (
                        dd_sum(dd_product(x, a), dd_negated(dd_product(y, b))),
                        dd_sum(dd_product(x, b), dd_product(y, a)),
                    )
                phases[m, 2 * i + 2], phases[m, 2 * i + 3] = lane(x.high, 0), lane(y.high, 0)


def divide_by_mass(
    const double[:, ::1] mass, double[:, ::1] d, double[:, ::1] e, double[:, ::1] d_low,
    double[:, ::1] e_low, double[:, ::1] factors,
):
    """Multiply d and e + e_low from both sides by factors = mass**-0.5. One matrix per row."""
    cdef Extended weight, root, before = extended(1)
    cdef Py_ssize_t m, i
    cdef double unused
    with nogil:
        for m in range(d.shape[0]):
            for i in range(d.shape[1]):
                weight = extended(mass[m, i])
                root = extended_quotient(extended(1), extended_root(weight))
                store_extended(root, &factors[m, i], &unused)
                store_extended(extended_quotient(extended(d[m, i]), weight), &d[m, i], &d_low[m, i])
                if i:
                    store_extended(
                        extended_product(
                            extended(e[m, i - 1], e_low[m, i - 1]), extended_product(before, root)
                        ),
                        &e[m, i - 1], &e_low[m, i - 1],
                    )
                before = root


def symmetrise(
    const double[:, ::1] lower, const double[:, ::1] upper, double[:, ::1] e, double[:, ::1] e_low,
    double[:, ::1] factors, double[:, ::1] factor_exponents,
):
    """Write T as D S D**-1, with D = factors * 2**factor_exponents, within each run of positive
    products. One matrix per row."""
    cdef Extended below, coupling, scale
    cdef Py_ssize_t m, i
    with nogil:
        for m in range(lower.shape[0]):
            scale = extended(1)
            factors[m, 0], factor_exponents[m, 0] = lane(scale.fraction.high, 0), scale.bits
            for i in range(lower.shape[1]):
                e[m, i] = e_low[m, i] = 0
                if lower[m, i] != 0 and upper[m, i] != 0:
                    below = extended(lower[m, i])
                    coupling = extended_root(extended_product(below, extended(upper[m, i])))
                    if lower[m, i] < 0:
                        coupling.fraction = dd_negated(coupling.fraction)
                    store_extended(coupling, &e[m, i], &e_low[m, i])
                    scale = extended_product(scale, extended_quotient(below, coupling))
                factors[m, i + 1] = lane(scale.fraction.high, 0)
                factor_exponents[m, i + 1] = scale.bits


def square_double_double(const double[::1] highs, const double[::1] lows, double[::1] squares):
    """From singular values in double-double to eigenvalues, with one rounding."""
    cdef Extended root
    cdef Py_ssize_t k
    cdef double unused
    with nogil:
        for k in range(highs.shape[0]):
            root = extended(highs[k], lows[k])
            store_extended(extended_product(root, root), &squares[k], &unused)
