# Rational interpolation of the Cauchy kernel on [0, 1], at Zolotarev's nodes, for panel products.
#
# With nodes at the zeros of r and poles at its poles, the relative error in 1 / (x - y) is exactly
# r(x) / r(y). Zolotarev's function makes that smallest for y at least PANEL_SEPARATION outside the
# interval: under eps with 16 nodes, where a polynomial needs 22. A merge's sums keep
# polynomials, since they also need the squared kernel, integrals and cheap evaluation.

import math

cdef extern from *:
    const double PANEL_SEPARATION "0.85"

cdef enum:
    RANK = 16

cdef double PANEL_NODES[RANK]
cdef double PANEL_BARYCENTRIC[RANK]


cdef double jacobi_cd(double quarter_periods, double modulus) noexcept:
    """By Landen's transformation, which squares the modulus until cd is the cosine."""
    if modulus < EPS:
        return sin((1 - quarter_periods) * M_PI / 2)
    cdef double reduced = (modulus / (1 + sqrt(1 - modulus * modulus))) ** 2
    cdef double inner = jacobi_cd(quarter_periods, reduced)
    return (1 + reduced) * inner / (1 + reduced * inner * inner)


cdef int fill_panel_tables() except -1:
    """The weights are 1 / r' at the nodes, in integer arithmetic so that they round only once."""
    cdef double modulus = 1 / (1 + 2 * PANEL_SEPARATION)
    zeros = [jacobi_cd((2 * p + 1.0) / <double>RANK, modulus) for p in range(RANK)]
    nodes = [round((1 + x) * 2.0**49) for x in zeros]
    poles = [round((1 + 1 / (modulus * x)) * 2.0**49) for x in zeros]
    for p, x in enumerate(nodes):
        PANEL_NODES[p] = x / 2.0**50
        PANEL_BARYCENTRIC[p] = math.prod([x - y for y in poles]) / (
            math.prod([x - y for y in nodes if y != x]) << 100
        )
    return 0


fill_panel_tables()


cdef inline vec panel_basis(vec u, vec* basis) noexcept nogil:
    return barycentric(PANEL_NODES, PANEL_BARYCENTRIC, RANK, u, basis)
