# The one place where the half-bandwidth becomes a constant, so that the loops over a row unroll and
# the rows at work stay in registers.

cdef enum Operation:
    COUNT
    FACTOR
    SOLVE
    RESIDUAL
    CHASE

# An operation, with the arguments that it needs and room for its results.
cdef struct Sweep:
    Operation operation
    const Band* band
    const Factors* factors
    const Chase* chase
    Number shift
    const vec* source
    vec* target
    vec* image
    Inertia inertia
    vec size


cdef inline void pivoted_sweep_as(Sweep* sweep, Shape shape) noexcept nogil:
    if sweep.operation == COUNT:
        sweep.inertia = factor_pivoted(sweep.band, shape, sweep.shift, sweep.factors, False)
    elif sweep.operation == FACTOR:
        sweep.inertia = factor_pivoted(sweep.band, shape, sweep.shift, sweep.factors, True)
    else:
        substitute_forward(sweep.factors, shape, sweep.source, sweep.target)
        substitute_back(sweep.factors, shape, sweep.target)


cdef void pivoted_sweep(Sweep* sweep) noexcept nogil:
    """Its divisions wait for each other, so a constant width gains little beyond 2."""
    cdef Py_ssize_t b = sweep.band.b
    if sweep.factors.is_complex and b == 2:
        pivoted_sweep_as(sweep, Shape(2, True, True, sweep.band.is_complex))
    elif sweep.factors.is_complex:
        pivoted_sweep_as(sweep, Shape(b, False, True, sweep.band.is_complex))
    elif b == 1:
        pivoted_sweep_as(sweep, Shape(1, True, False, False))
    elif b == 2:
        pivoted_sweep_as(sweep, Shape(2, True, False, False))
    else:
        pivoted_sweep_as(sweep, Shape(b, False, False, False))


cdef inline void symmetric_sweep_as(Sweep* sweep, Shape shape) noexcept nogil:
    if sweep.operation == COUNT:
        sweep.inertia = factor_symmetric(sweep.band, shape, sweep.shift.re, sweep.factors, False)
    elif sweep.operation == FACTOR:
        sweep.inertia = factor_symmetric(sweep.band, shape, sweep.shift.re, sweep.factors, True)
    elif sweep.operation == SOLVE:
        solve_symmetric(sweep.factors, shape, sweep.source, sweep.target)
    elif sweep.operation == RESIDUAL:
        sweep.size = choose_biases(
            sweep.band, shape, sweep.shift.re, sweep.source, sweep.target, sweep.image
        )
        form_residual(sweep.band, shape, sweep.shift.re, sweep.source, sweep.target, sweep.image)
    elif shape.b > 1:
        chase_bulges(sweep.chase, shape)


cdef void symmetric_sweep(Sweep* sweep) noexcept nogil:
    cdef Py_ssize_t b = sweep.band.b
    if sweep.band.is_complex and b == 2:
        symmetric_sweep_as(sweep, Shape(2, True, True, True))
    elif sweep.band.is_complex:
        symmetric_sweep_as(sweep, Shape(b, False, True, True))
    elif b == 1:
        symmetric_sweep_as(sweep, Shape(1, True, False, False))
    elif b == 2:
        symmetric_sweep_as(sweep, Shape(2, True, False, False))
    elif b == 3:
        symmetric_sweep_as(sweep, Shape(3, True, False, False))
    elif b == 4:
        symmetric_sweep_as(sweep, Shape(4, True, False, False))
    else:
        symmetric_sweep_as(sweep, Shape(b, False, False, False))


cdef void factor_sweep(Sweep* sweep) noexcept nogil:
    if sweep.factors.is_pivoted:
        pivoted_sweep(sweep)
    else:
        symmetric_sweep(sweep)


cdef Inertia inertia_at(const Band* band, vec shift, const Factors* window) noexcept nogil:
    cdef Sweep sweep
    sweep.operation, sweep.band, sweep.factors = COUNT, band, window
    sweep.shift = real_number(shift)
    factor_sweep(&sweep)
    return sweep.inertia


cdef vec factor(const Band* band, Number shift, const Factors* factors) noexcept nogil:
    """Returns what growth adds to the backward error. A complex shift needs pivoting."""
    cdef Sweep sweep
    sweep.operation, sweep.band, sweep.factors, sweep.shift = FACTOR, band, factors, shift
    factor_sweep(&sweep)
    return sweep.inertia.error


cdef void solve(const Band* band, const Factors* factors, const vec* source, vec* x) noexcept nogil:
    """Solve (A - shift M) x = source. The two arrays may be the same."""
    cdef Sweep sweep
    sweep.operation, sweep.band, sweep.factors = SOLVE, band, factors
    sweep.source, sweep.target = source, x
    factor_sweep(&sweep)


cdef Moments residual_of(const Band* band, vec w, const vec* x, vec* r, vec* mx) noexcept nogil:
    """Write r and M x. Without a mass, `mx` must be x itself."""
    cdef Sweep sweep
    sweep.operation, sweep.band, sweep.shift = RESIDUAL, band, real_number(w)
    sweep.source, sweep.target, sweep.image = x, r, mx
    symmetric_sweep(&sweep)
    return moments_of(x, r, mx, band.n * parts_of(band.is_complex), sweep.size)


cdef void chase_once(const Band* band, const Chase* chase) noexcept nogil:
    cdef Sweep sweep
    sweep.operation, sweep.band, sweep.chase = CHASE, band, chase
    symmetric_sweep(&sweep)
