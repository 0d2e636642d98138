# The differential equation of the classical polynomial y of degree m, whose zeros are the nodes:
#
#     sigma y'' + tau y' + lambda y = 0,   lambda = -m (tau' + (m - 1) sigma'' / 2).
#
# y grows like w**(-1/2), so the rules work with its Liouville normal form u = c sqrt(sigma w) y:
#
#     sigma**2 u'' + (R + D / 4) u = 0,   R = (lambda - drift' / 2) sigma - drift**2 / 4.
#
# The drift is sigma w' / w, and D the discriminant of sigma. R is a concave quadratic, whose zeros
# are the turning points. The constant c is such that the Gauss weight at a zero is w / u'**2.

cdef struct Equation:
    WeightFunction function
    Py_ssize_t degree
    Linear tau, drift, sigma_slope
    double sigma_square  # the coefficient of x**2 in sigma
    DoubleDouble r_square  # and in R
    DoubleDouble level  # lambda - drift' / 2
    double quarter_discriminant

cdef struct Local:  # sigma, R and their derivatives at a point
    DoubleDouble sigma, sigma_slope, r, r_slope


cdef inline DoubleDouble falling_rate(const Equation* equation, double k) noexcept nogil:
    """-(tau' + k sigma'' / 2), which is k + s for Jacobi. It is lambda / m at k = m - 1."""
    return dd_negated(dd_plus(equation.tau.slope, splat(k * equation.sigma_square)))


cdef Equation equation_of(WeightFunction w, Py_ssize_t degree) noexcept nogil:
    cdef Equation equation
    equation.function, equation.degree = w, degree
    equation.tau, equation.drift = tau_of(&w), drift_of(&w)
    equation.sigma_slope = sigma_derivative(&w)
    equation.sigma_square = rounded(equation.sigma_slope.slope) / 2
    cdef DoubleDouble half = dd_scaled(equation.drift.slope, splat(0.5))
    equation.level = dd_difference(
        dd_times(falling_rate(&equation, degree - 1), splat(degree)), half
    )
    equation.r_square = dd_difference(
        dd_times(equation.level, splat(equation.sigma_square)), dd_product(half, half)
    )
    if w.family == JACOBI:
        equation.quarter_discriminant = (w.high - w.low) * (w.high - w.low) / 4
    elif w.family == LAGUERRE:
        equation.quarter_discriminant = 0.25
    else:
        equation.quarter_discriminant = 0
    return equation


cdef Local local_at(const Equation* equation, DoubleDouble x) noexcept nogil:
    cdef DoubleDouble half = dd_scaled(linear_at(&equation.drift, x), splat(0.5))
    cdef Local here
    here.sigma = sigma_at(&equation.function, x)
    here.sigma_slope = linear_at(&equation.sigma_slope, x)
    here.r = dd_difference(
        compensated_product(equation.level, here.sigma), compensated_product(half, half)
    )
    here.r_slope = dd_difference(
        compensated_product(equation.level, here.sigma_slope),
        compensated_product(half, equation.drift.slope),
    )
    return here


cdef bint oscillates_at(const Equation* equation, double x) noexcept nogil:
    """Whether u'' and u differ in sign there. They do on one interval, which holds every zero."""
    return rounded(local_at(equation, dd(x)).r) + equation.quarter_discriminant > 0


cdef DoubleDouble mean_zero(const Equation* equation) noexcept nogil:
    """From the two leading coefficients of y."""
    cdef double k = equation.degree - 1
    return dd_quotient(
        dd_sum(equation.tau.constant, dd_times(equation.sigma_slope.constant, splat(k))),
        falling_rate(equation, 2 * k),
    )


cdef Linear lowering_factor(const Equation* equation) noexcept nogil:
    """L in the structure relation sigma u' = (L + C y[m - 1] / y[m]) u, for monic polynomials.
    There C is e[m - 1]**2 times the falling rate at 2 m - 1."""
    cdef vec m = splat(equation.degree), half = splat(0.5)
    cdef DoubleDouble constant = dd_sum(
        equation.sigma_slope.constant, dd_times(mean_zero(equation), splat(equation.sigma_square))
    )
    return linear(
        dd_sum(dd_times(constant, m), dd_scaled(equation.tau.constant, half)),
        dd_plus(dd_scaled(equation.tau.slope, half), m * equation.sigma_square),
    )


cdef double origin_for(WeightFunction w, Py_ssize_t degree) noexcept nogil:
    """The point from which x is best measured: the end towards which the zeros crowd, if they all
    lie in one half of Jacobi's interval, and else 0."""
    if w.family != JACOBI or degree == 0:
        return 0
    cdef Equation equation = equation_of(w, degree)
    if oscillates_at(&equation, midpoint(&w)):
        return 0
    if rounded(skew_of(&w)) > 0:
        return w.high
    return w.low


def classical_origin(function, Py_ssize_t degree):
    return origin_for(read_weight_function(function), degree)
