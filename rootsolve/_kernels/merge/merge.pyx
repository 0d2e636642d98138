# The eigenproblem of diag(poles) + rho z z' after deflation, by Gu and Eisenstat's method. Up to
# three multipole passes over the same boxes give the roots, the Loewner vector and the end rows.

cdef enum:
    ROOTS_PASS, LOEWNER_PASS, ENDS_PASS, ALL_PASSES
    ROOTS_ONLY = 1  # passes of a merge whose eigenvalues are enough

cdef struct Settings:
    Method method
    Py_ssize_t sum_box, direct_sums, product_box, direct_products  # see _runtime/tuning.py
    Py_ssize_t part_rows, task_rows

cdef struct Merge:
    Deflation deflation
    RootsAndEnds solution
    Loewner loewner
    BoxTree boxes
    Fmm fmm  # of the current pass
    int passes  # none where everything deflates
    bint skips_loewner  # the first pass gives the end rows too, and may be the only one
    Column* columns  # where the result goes
    Factor* record  # where the factor goes, or NULL
    Arena* arena


cdef Settings read_settings(str method, tuning):
    return Settings(
        BNS if method == "bns" else TRANSFORMED,
        tuning.sum_box, tuning.direct_sums, tuning.product_box, tuning.direct_products,
        tuning.part_rows, tuning.task_rows,
    )


cdef int prepare_equation(Merge* merge, const Settings* settings) except -1 nogil:
    """Solve for the last root, which fixes the extent of the boxes, and lay them out."""
    cdef Secular* equation = &merge.solution.equation
    cdef Py_ssize_t size = equation.size
    solve_last_root(equation)
    build_boxes(
        &merge.boxes, equation.poles, size, equation.offsets[size - 1],
        size if size <= settings.direct_sums else settings.sum_box, SEPARATION, merge.arena,
    )
    merge.fmm.boxes = &merge.boxes
    return 0


cdef int prepare_merge(Merge* merge, const Settings* settings, bint skips_loewner) except -1 nogil:
    cdef Deflation* deflation = &merge.deflation
    cdef Factor* factor = &deflation.factor
    cdef Py_ssize_t j, size = factor.size
    cdef double* weights = take_doubles(merge.arena, size)
    factor.offsets = take_doubles(merge.arena, size)
    factor.loewner = take_doubles(merge.arena, size)
    factor.inverse_norms = take_doubles(merge.arena, size)
    for j in range(size):
        weights[j] = deflation.rho * deflation.z[j] * deflation.z[j]
    merge.skips_loewner = skips_loewner and merge.passes == ALL_PASSES
    merge.solution.equation = Secular(
        size, factor.poles, weights, factor.offsets, NULL, NULL, NULL, settings.method, True,
    )
    merge.solution.state, merge.solution.rho = deflation, deflation.rho
    merge.solution.first, merge.solution.last = deflation.first, deflation.last
    if merge.skips_loewner:  # the old rows may be needed again
        merge.solution.equation.vector_errors = take_doubles(merge.arena, size)
        merge.solution.first = take_doubles(merge.arena, size)
        merge.solution.last = take_doubles(merge.arena, size)
    merge.loewner.factor, merge.loewner.z = factor, deflation.z
    if size == 0:
        merge.passes = 0
    else:
        prepare_equation(merge, settings)
    return 0


cdef inline bint has_pass(Merge* merge, int pass_number) noexcept nogil:
    """Those before it must be done."""
    if pass_number == LOEWNER_PASS and merge.passes == ALL_PASSES and merge.skips_loewner:
        if not needs_loewner(&merge.solution):
            merge.passes = ROOTS_ONLY
    return pass_number < merge.passes


cdef int begin_pass(Merge* merge, int pass_number) except -1 nogil:
    if pass_number == ROOTS_PASS and merge.skips_loewner:
        single_pass_fmm(&merge.fmm, &merge.solution, merge.arena)
    elif pass_number == ROOTS_PASS:
        secular_fmm(&merge.fmm, &merge.solution.equation)
    elif pass_number == LOEWNER_PASS:
        loewner_fmm(&merge.fmm, &merge.loewner, merge.arena)
    else:
        ends_fmm(&merge.fmm, &merge.solution, merge.arena)
    return allocate_multipoles(&merge.fmm, merge.arena)


cdef int finish_merge(Merge* merge) except -1 nogil:
    """Interleave the roots with the deflated columns, and keep the factor if it is wanted."""
    cdef const Deflation* state = &merge.deflation
    cdef const Factor* factor = &state.factor
    cdef const RootsAndEnds* ends = &merge.solution
    cdef Py_ssize_t j, i = 0
    cdef double root
    if merge.columns == NULL:  # a bare equation
        return 0
    for j in range(factor.size):
        root = origin_of(factor, j) + factor.offsets[j]
        while i < state.dropped and state.deflated[i].value < root:
            merge.columns[i + j] = state.deflated[i]
            i += 1
        merge.columns[i + j] = Column(root, ends.first[j], ends.last[j], factor.slots[j])
    memcpy(
        merge.columns + i + factor.size, state.deflated + i, (state.dropped - i) * sizeof(Column)
    )
    if merge.record != NULL:
        allocate_factor(merge.record, factor.size, factor.rotated)
        copy_factor(merge.record, factor)
    return 0


cdef int run_merge(Merge* merge) except -1 nogil:
    cdef int pass_number
    for pass_number in range(ALL_PASSES):
        if not has_pass(merge, pass_number):
            break
        begin_pass(merge, pass_number)
        upward_pass(&merge.fmm, merge.boxes.root, 0, merge.boxes.size, False)
        downward_pass(&merge.fmm, merge.boxes.root, NULL, NULL, 0, merge.boxes.size)
    return finish_merge(merge)
