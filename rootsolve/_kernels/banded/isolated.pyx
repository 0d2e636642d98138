# Isolated eigenpairs, by inverse iteration with iterative refinement, one in each lane.
#
# A - s M is factored once, at an estimate s. One solve from seeded noise gives a first x. With its
# Rayleigh quotient w, each correction is
#
#     t = (A - s M)^-1 (A x - w M x),    x <- x - t,
#
# where the residual has twice the precision. That is a step of inverse iteration whose rounding
# errors are proportional to t and not to x. It multiplies the error of x by at most
#
#     rate = (|w - s| + backward error of the factors) / gap.
#
# With pivoting, that error is about eps of the norm, or of the size
# |x|' (|A| + |w| |M|) |x| / x' M x. To second order, the eigenvalue is w - t' r / x' M x.

cdef enum:
    MOST_CORRECTIONS = 64

cdef extern from *:
    # Eigenvalues closer than this share of their size form a cluster. Above it the rate is at most
    # 1/128, apart from the estimate's error.
    const double CLUSTER_GAP "0x1p-45"
    # In a graded matrix a gap may lie below eps of the norm, and the iteration converge all the
    # same. It then goes on until a correction is hardly more than the rounding of x.
    const double SLOWEST_RATE "0x1p-5"
    const double UNPIVOTED_RATE "0x1p-10"  # at a slower one, pivoting takes less time
    const double SMALL_CORRECTION "0x1p-28"  # its square does not change the length of x

cluster_gap = CLUSTER_GAP

cdef struct Correction:
    vec length  # |t| / |x|
    vec overlap  # t' M x
    vec energy  # t' r
    vec energy_bound  # |t|' |r|

cdef struct IsolatedJob:
    const Band* band
    const double* estimates
    const double* gaps
    const Py_ssize_t* places
    Py_ssize_t count
    Rows out
    double* values
    double* sizes
    double* converged


cdef void subtract_multiple(vec* r, vec factor, const vec* mx, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(length):
        r[i] = minus_product(factor, mx[i], r[i])


cdef Correction apply_correction(
    vec* x, const vec* t, const vec* r, const vec* mx, Py_ssize_t length
) noexcept nogil:
    """Subtract t from x, which may be the same array as M x."""
    cdef vec t_squares = splat(0), x_squares = splat(0), step, own
    cdef vec overlap = splat(0), energy = splat(0), bound = splat(0)
    cdef Py_ssize_t i
    for i in range(length):
        step, own = t[i], x[i]
        t_squares, x_squares = fused(step, step, t_squares), fused(own, own, x_squares)
        overlap = fused(step, mx[i], overlap)
        energy += step * r[i]
        bound += magnitude(step * r[i])
        x[i] = own - step
    return Correction(square_root(t_squares / x_squares), overlap, energy, bound)


cdef inline vec zero_if_cancelled(vec value, vec size, vec error) noexcept nogil:
    """A value below the rounding error of the residual, plus any other error, becomes zero."""
    return choose(at_most(magnitude(value), fused(splat(EPS * EPS), size, error)), splat(0), value)


cdef int factor_for(
    const Band* band, vec shift, vec gap, Factors* factors, vec* backward_error, Arena* arena
) except -1 nogil:
    """Factor into an empty arena, with pivoting only if the gaps need it."""
    cdef vec rounding = splat(EPS * band.norm), tolerance = UNPIVOTED_RATE * gap
    if all_at_most(16 * rounding, tolerance):
        reset(arena)
        take_factors(factors, band, band.is_complex, False, arena)
        backward_error[0] = rounding + factor(band, real_number(shift), factors)
        if all_at_most(backward_error[0], smaller(tolerance, splat(UNPIVOTED_RATE))):
            return 0
    reset(arena)
    take_factors(factors, band, band.is_complex, True, arena)
    factor(band, real_number(shift), factors)
    backward_error[0] = smaller(rounding, SLOWEST_RATE * gap)
    return 0


cdef int isolated_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const IsolatedJob* job = <const IsolatedJob*>context
    cdef const Band* band = job.band
    cdef bint c = band.is_complex
    cdef Py_ssize_t first = index * LANES, left = job.count - first, length = band.n * parts_of(c)
    cdef vec shift = load_upto(job.estimates + first, left), gap = load_upto(job.gaps + first, left)
    cdef Factors factors
    cdef vec backward_error
    factor_for(band, shift, gap, &factors, &backward_error, arena)
    cdef vec* x = take_vector(band, c, arena)
    cdef vec* r = take_vector(band, c, arena)
    cdef vec* t = take_vector(band, c, arena)
    cdef vec* mx = x if band.m == NULL else take_vector(band, c, arena)
    fill_with_noise(x, length, splat(0))
    solve(band, &factors, x, x)

    cdef vec value = shift, previous_error = splat(INFINITY), value_is_final = splat(0)
    cdef vec size, step, noise, error, distance, rate, converged, hopeless
    cdef Moments moments
    cdef Correction correction
    cdef int _
    for _ in range(MOST_CORRECTIONS):
        scale_to_unit(x, length)
        moments = residual_of(band, value, x, r, mx)
        step, size = moments.energy / moments.mass.high, moments.size / moments.mass.high
        subtract_multiple(r, step, mx, length)
        solve(band, &factors, r, t)
        correction = apply_correction(x, t, r, mx, length)
        value += step - correction.energy / moments.mass.high

        # The value is final when its last changes are far below an ulp or the residual's own error,
        # or have stopped shrinking.
        noise = moments.noise / moments.mass.high
        error = correction.energy_bound / moments.mass.high + noise + 4096 * EPS * magnitude(step)
        value_is_final += truth(at_most(error, EPS / 16 * larger(magnitude(value), EPS * size)))
        value_is_final += truth(less(0.5 * previous_error, error))
        previous_error = error
        distance = magnitude(value - shift)
        rate = (distance + larger(EPS * size, backward_error)) / gap
        converged = (
            truth(at_most(correction.length * rate, splat(EPS / 4)))
            * truth(at_most(correction.length, splat(SMALL_CORRECTION)))
            * truth(at_most(distance, 0.25 * gap))
        )
        hopeless = truth(less(gap, 0.5 * CLUSTER_GAP * size))
        if not any_lane(at_most(converged * value_is_final + hopeless, splat(0))):
            break

    value = zero_if_cancelled(value, size, noise + 8 * rate * error)
    store_upto(job.values + first, value, left)
    store_upto(job.sizes + first, size, left)
    store_upto(job.converged + first, converged * (1 - hopeless), left)
    if job.out.start != NULL:
        write_result(
            band, x, dd_sum(moments.mass, DoubleDouble(-2 * correction.overlap, splat(0))),
            targets_in(job.out, job.places, first, job.count),
        )
    return 0


def solve_isolated(
    Pencil pencil, const double[::1] estimates, const double[::1] gaps,
    const Py_ssize_t[::1] places, out, workers,
):
    """Write the vectors to those rows of `out`, if any. Return values, sizes and convergence."""
    cdef Py_ssize_t count = estimates.shape[0]
    result = np.empty((3, count))
    cdef double* fields = Doubles(result).data
    cdef Output output = None if out is None else Output(out)
    cdef IsolatedJob job
    job.band, job.count, job.out = &pencil.band, count, rows_of(output, pencil.is_complex)
    job.estimates, job.gaps, job.places = &estimates[0], &gaps[0], &places[0]
    job.values, job.sizes, job.converged = fields, fields + count, fields + 2 * count
    share_out(isolated_task, &job, vectors_for(count), workers)
    return result[0], result[1], result[2] > 0
