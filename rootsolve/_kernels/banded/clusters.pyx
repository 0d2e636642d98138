# The steps of subspace iteration on a cluster that treat each vector on its own.
#
# A real shift in a cluster may lie far closer to one eigenvalue than to the rest, and then every
# vector turns into the same one. So the shift is complex, s = w + i h, with a damping h of a few
# rounding errors. For the residual r = A x - w M x, the correction
#
#     x <- x - (A - s M)^-1 r
#
# multiplies the component at an eigenvalue v by -i h / (v - s). For a real pencil the real part is
# kept, and the factor is the Lorentzian h^2 / ((v - w)^2 + h^2). Neither exceeds 1.
#
# The vectors are the rows of a contiguous array.

cdef struct ClusterJob:
    const Band* band
    Rows vectors
    Py_ssize_t count
    const double* shifts
    const double* dampings
    const double* seeds
    Rows residuals, images, out
    const Py_ssize_t* places
    double* report  # rows of `count` numbers

cdef struct Workspace:
    vec* x
    vec* r
    vec* mx
    Py_ssize_t first, left  # of the job's vectors: the first one here, and how many from it on
    Py_ssize_t length  # of a vector, in doubles
    vec shift


cdef int take_workspace(
    Workspace* work, const ClusterJob* job, Py_ssize_t index, Arena* arena
) except -1 nogil:
    cdef const Band* band = job.band
    reset(arena)
    work.x = take_vector(band, band.is_complex, arena)
    work.r = take_vector(band, band.is_complex, arena)
    work.mx = work.x if band.m == NULL else take_vector(band, band.is_complex, arena)
    work.first, work.left = index * LANES, job.count - index * LANES
    work.length = band.n * parts_of(band.is_complex)
    work.shift = load_upto(job.shifts + work.first, work.left)
    return 0


cdef inline void report_row(
    const ClusterJob* job, const Workspace* work, Py_ssize_t row, vec x
) noexcept nogil:
    store_upto(job.report + row * job.count + work.first, x, work.left)


cdef inline void write_lanes(
    const ClusterJob* job, const Workspace* work, const vec* x, Rows rows
) noexcept nogil:
    if rows.start != NULL:
        write_rows(x, work.length, targets_in(rows, NULL, work.first, job.count))


cdef vec* factor_damped(
    const ClusterJob* job, const Workspace* work, Factors* factors, Arena* arena
) except NULL nogil:
    """Factor A - s M, and return room for a complex vector."""
    take_factors(factors, job.band, True, True, arena)
    factor(job.band, Number(work.shift, load_upto(job.dampings + work.first, work.left)), factors)
    return take_vector(job.band, True, arena)


cdef void solve_damped(
    const Band* band, const Factors* factors, const vec* source, vec* t
) noexcept nogil:
    """The solution t is complex, also where the pencil and the source are real."""
    cdef Py_ssize_t i
    if band.is_complex:
        solve(band, factors, source, t)
    else:
        for i in range(band.n):
            put(t, i, real_number(source[i]), True)
        solve(band, factors, t, t)


cdef int start_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const ClusterJob* job = <const ClusterJob*>context
    cdef const Band* band = job.band
    cdef Workspace work
    cdef Factors factors
    cdef Py_ssize_t i, _
    take_workspace(&work, job, index, arena)
    cdef vec* t = factor_damped(job, &work, &factors, arena)
    fill_with_noise(work.x, work.length, load_upto(job.seeds + work.first, work.left))
    for _ in range(2):
        if band.m != NULL:
            residual_of(band, work.shift, work.x, work.r, work.mx)
        solve_damped(band, &factors, work.mx, t)
        if band.is_complex:
            memcpy(work.x, t, work.length * sizeof(vec))
        else:
            for i in range(band.n):
                work.x[i] = get(t, i, True).im
        scale_to_unit(work.x, work.length)
    write_lanes(job, &work, work.x, job.vectors)
    return 0


cdef int correct_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const ClusterJob* job = <const ClusterJob*>context
    cdef const Band* band = job.band
    cdef Workspace work
    cdef Factors factors
    cdef Py_ssize_t i
    take_workspace(&work, job, index, arena)
    cdef vec* t = factor_damped(job, &work, &factors, arena)
    read_rows(job.vectors, work.first, job.count, work.x, work.length)
    read_rows(job.residuals, work.first, job.count, work.r, work.length)
    solve_damped(band, &factors, work.r, t)
    # The rounding errors of the solve go with all of t, also with a part that is dropped.
    report_row(job, &work, 0, length_ratio(t, 2 * band.n, work.x, work.length))
    for i in range(work.length):
        work.x[i] -= t[i] if band.is_complex else t[2 * i]
    write_lanes(job, &work, work.x, job.vectors)
    return 0


cdef vec length_ratio(
    const vec* x, Py_ssize_t x_length, const vec* y, Py_ssize_t y_length
) noexcept nogil:
    cdef vec above = splat(0), below = splat(0)
    cdef Py_ssize_t i
    for i in range(x_length):
        above = fused(x[i], x[i], above)
    for i in range(y_length):
        below = fused(y[i], y[i], below)
    return square_root(above / below)


cdef vec unscaled_residual(const Band* band, const vec* r, const vec* x) noexcept nogil:
    """|r / D| / |D x|, which is |r| / |x| in the caller's variables."""
    cdef vec above = splat(0), below = splat(0)
    cdef Py_ssize_t i
    cdef bint c = band.is_complex
    for i in range(band.n):
        above += modulus_squared(scaled(get(r, i, c), splat(1 / band.scales[i])), c)
        below += modulus_squared(scaled(get(x, i, c), splat(band.scales[i])), c)
    return square_root(above) / square_root(below)


cdef int measure_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const ClusterJob* job = <const ClusterJob*>context
    cdef const Band* band = job.band
    cdef Workspace work
    take_workspace(&work, job, index, arena)
    read_rows(job.vectors, work.first, job.count, work.x, work.length)
    cdef Moments moments = residual_of(band, work.shift, work.x, work.r, work.mx)
    cdef vec step = moments.energy / moments.mass.high, size = moments.size / moments.mass.high
    write_lanes(job, &work, work.r, job.residuals)
    write_lanes(job, &work, work.mx, job.images)
    subtract_multiple(work.r, step, work.mx, work.length)
    cdef vec residual = length_ratio(work.r, work.length, work.x, work.length)
    cdef vec noise = moments.noise / moments.mass.high
    report_row(job, &work, 0, zero_if_cancelled(work.shift + step, size, noise))
    report_row(job, &work, 1, size)
    report_row(job, &work, 2, residual)
    if band.scales != NULL:
        residual = unscaled_residual(band, work.r, work.x)
    report_row(job, &work, 3, residual)
    if job.out.start != NULL:
        write_result(
            band, work.x, moments.mass, targets_in(job.out, job.places, work.first, job.count)
        )
    return 0


cdef Rows rows_of_doubles(array, const Band* band):
    """The caller keeps the contiguous array alive."""
    if array is None:
        return Rows(NULL, 0, False)
    cdef Py_ssize_t stride = band.n * parts_of(band.is_complex) * sizeof(double)
    return Rows(<char*>Doubles(array).data, stride, False)


cdef ClusterJob cluster_job(Pencil pencil, vectors, const double[::1] shifts):
    cdef ClusterJob job
    memset(&job, 0, sizeof(ClusterJob))
    job.band, job.vectors = &pencil.band, rows_of_doubles(vectors, &pencil.band)
    job.shifts, job.count = &shifts[0], shifts.shape[0]
    return job


def start_vectors(
    Pencil pencil, vectors, const double[::1] shifts, const double[::1] dampings,
    const double[::1] seeds, workers,
):
    """Fill the vectors with noise from whole seeds, after two steps of inverse iteration."""
    cdef ClusterJob job = cluster_job(pencil, vectors, shifts)
    job.dampings, job.seeds = &dampings[0], &seeds[0]
    share_out(start_task, &job, vectors_for(job.count), workers)


def correct_vectors(
    Pencil pencil, vectors, residuals, const double[::1] shifts, const double[::1] dampings, workers
):
    """Apply the correction t for its residual to each vector x, and return |t| / |x|."""
    cdef ClusterJob job = cluster_job(pencil, vectors, shifts)
    report = np.empty(job.count)
    job.dampings, job.report = &dampings[0], Doubles(report).data
    job.residuals = rows_of_doubles(residuals, job.band)
    share_out(correct_task, &job, vectors_for(job.count), workers)
    return report


def measure_vectors(
    Pencil pencil, vectors, const double[::1] shifts, workers, *, residuals=None, images=None,
    out=None, const Py_ssize_t[::1] places=None,
):
    """Return four rows: Rayleigh quotients, sizes, and |r| / |x| with and without the scaling.

    On request this also writes A x - shift M x, the images M x, and the caller's own vectors to
    those rows of `out`, which may be the same array as the vectors.
    """
    cdef ClusterJob job = cluster_job(pencil, vectors, shifts)
    cdef Output output = None if out is None else Output(out)
    report = np.empty((4, job.count))
    job.report, job.out = Doubles(report).data, rows_of(output, pencil.is_complex)
    job.residuals = rows_of_doubles(residuals, job.band)
    job.images = rows_of_doubles(images, job.band)
    if places is not None:
        job.places = &places[0]
    share_out(measure_task, &job, vectors_for(job.count), workers)
    return report
