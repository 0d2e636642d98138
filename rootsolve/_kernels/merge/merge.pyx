# One merge after its deflation: up to three stages on one plan, then the columns in order again.

cdef enum:
    ROOTS_ONLY = 1  # stages of a merge whose eigenvalues are enough
    ALL_STAGES = 3  # the roots, zhat, and the norms with the end rows

cdef struct Settings:
    Method method
    Py_ssize_t sum_box, direct_sums, product_box, direct_products  # see _runtime/tuning.py
    Py_ssize_t part_rows, task_rows

cdef struct Work:
    Deflation deflation
    Brief parts  # the equation and the new end rows, which need not be found together
    Loewner loewner
    Plan plan
    Field field  # of the current stage
    int stages  # none where everything deflates
    bint brief  # the first stage gives the end rows too, and may be the last
    Column* columns  # where the result goes
    Factor* record  # where the factor goes, or NULL
    Arena* arena


cdef Settings read_settings(str method, tuning):
    return Settings(
        BNS if method == "bns" else TRANSFORMED,
        tuning.sum_box, tuning.direct_sums, tuning.product_box, tuning.direct_products,
        tuning.part_rows, tuning.task_rows,
    )


cdef int plan_equation(Work* work, const Settings* settings) except -1 nogil:
    """Solve for the last root, which fixes the extent of the boxes, and lay them out."""
    cdef Secular* equation = &work.parts.equation
    cdef Py_ssize_t size = equation.size
    equation.method = settings.method
    solve_last_root(equation)
    make_plan(
        &work.plan, equation.poles, size, equation.offsets[size - 1],
        size if size <= settings.direct_sums else settings.sum_box, SEPARATION, work.arena,
    )
    work.field.plan = &work.plan
    return 0


cdef int plan_merge(Work* work, const Settings* settings, bint brief) except -1 nogil:
    cdef Deflation* deflation = &work.deflation
    cdef Factor* factor = &deflation.factor
    cdef Py_ssize_t j, size = factor.size
    cdef double* weights = take_doubles(work.arena, size)
    factor.offsets = take_doubles(work.arena, size)
    factor.zhat = take_doubles(work.arena, size)
    factor.scale = take_doubles(work.arena, size)
    for j in range(size):
        weights[j] = deflation.rho * deflation.z[j] * deflation.z[j]
    work.brief = brief and work.stages == ALL_STAGES
    work.parts.equation = Secular(
        size, factor.poles, weights, factor.offsets, NULL, NULL, settings.method, True,
    )
    work.parts.boundary = Boundary(deflation, deflation.first, deflation.last, deflation.rho)
    if work.brief:  # the old rows may be needed again
        work.parts.equation.blurs = take_doubles(work.arena, size)
        work.parts.boundary.first = take_doubles(work.arena, size)
        work.parts.boundary.last = take_doubles(work.arena, size)
    work.loewner.factor, work.loewner.z = factor, deflation.z
    if size == 0:
        work.stages = 0
    else:
        plan_equation(work, settings)
    return 0


cdef inline bint has_stage(Work* work, int stage) noexcept nogil:
    """Those before it must be done."""
    if stage == 1 < work.stages and work.brief and not is_blurred(&work.parts):
        work.stages = 1
    return stage < work.stages


cdef int begin_stage(Work* work, int stage) except -1 nogil:
    if stage == 0 and work.brief:
        brief_field(&work.field, &work.parts, work.arena)
    elif stage == 0:
        secular_field(&work.field, &work.parts.equation)
    elif stage == 1:
        zhat_field(&work.field, &work.loewner, work.arena)
    else:
        boundary_field(&work.field, &work.parts.boundary, work.arena)
    return allocate_summaries(&work.field, work.arena)


cdef int finish_merge(Work* work) except -1 nogil:
    """Interleave the roots with the deflated columns, and keep the factor if it is wanted."""
    cdef const Deflation* state = &work.deflation
    cdef const Factor* factor = &state.factor
    cdef const Boundary* ends = &work.parts.boundary
    cdef Py_ssize_t j, i = 0
    cdef double root
    if work.columns == NULL:  # a bare equation
        return 0
    for j in range(factor.size):
        root = origin_of(factor, j) + factor.offsets[j]
        while i < state.dropped and state.deflated[i].value < root:
            work.columns[i + j] = state.deflated[i]
            i += 1
        work.columns[i + j] = Column(root, ends.first[j], ends.last[j], factor.slots[j])
    memcpy(work.columns + i + factor.size, state.deflated + i, (state.dropped - i) * sizeof(Column))
    if work.record != NULL:
        allocate_factor(work.record, factor.size, factor.rotated)
        copy_factor(work.record, factor)
    return 0


cdef int run_merge(Work* work) except -1 nogil:
    cdef int stage
    for stage in range(ALL_STAGES):
        if not has_stage(work, stage):
            break
        begin_stage(work, stage)
        summarise(&work.field, work.plan.boxes, 0, work.plan.size, False)
        sweep(&work.field, work.plan.boxes, NULL, NULL, 0, work.plan.size)
    return finish_merge(work)
