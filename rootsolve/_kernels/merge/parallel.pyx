# Merges of one size among threads: whole merges to each or, if they are few or long, parts of each
# multipole pass. The results have the same bits either way.

# Deflates and prepares merge number `index`, with that merge's arena.
ctypedef int (*MergeSetup)(void* owner, Py_ssize_t index, Merge* merge) except -1 nogil

cdef enum:
    TASKS_PER_WORKER = 4  # so that threads end together although merges differ

cdef struct Merges:
    MergeSetup set_up
    void* owner
    Py_ssize_t count
    Py_ssize_t parts  # tasks in all where merges are whole, and else in each pass of each
    Merge* each
    int pass_number
    bint shares_upward  # whether the upward pass is long enough for that
    bint upward  # the current direction


cdef int merge_whole(void* context, Py_ssize_t part, Arena* arena) except -1 nogil:
    cdef const Merges* merges = <const Merges*>context
    cdef Py_ssize_t index, count = merges.count
    cdef Merge merge
    merge.arena = arena
    for index in range(part * count // merges.parts, (part + 1) * count // merges.parts):
        reset(arena)
        merges.set_up(merges.owner, index, &merge)
        run_merge(&merge)
    return 0


cdef int between_passes(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    """All that comes before the current pass, or after the last."""
    cdef const Merges* merges = <const Merges*>context
    cdef Merge* merge = merges.each + index
    if merges.pass_number == ROOTS_PASS:
        merges.set_up(merges.owner, index, merge)
    if has_pass(merge, merges.pass_number):
        begin_pass(merge, merges.pass_number)
        if not merges.shares_upward:
            finish_upward_pass(context, index, unused)
    elif merges.pass_number == merge.passes:
        finish_merge(merge)
    return 0


cdef int finish_upward_pass(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef const Merges* merges = <const Merges*>context
    cdef Merge* merge = merges.each + index
    if merges.pass_number < merge.passes:
        upward_pass(&merge.fmm, merge.boxes.root, 0, merge.boxes.size, False)
    return 0


cdef int part_of_pass(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    """One range of the poles of one merge, in the current direction."""
    cdef const Merges* merges = <const Merges*>context
    cdef Merge* merge = merges.each + index // merges.parts
    if merges.pass_number >= merge.passes:
        return 0
    cdef Py_ssize_t part = index % merges.parts, size = merge.boxes.size
    cdef Py_ssize_t start = min(vectors_for(part * size // merges.parts) * LANES, size)
    cdef Py_ssize_t stop = min(vectors_for((part + 1) * size // merges.parts) * LANES, size)
    if merges.upward:
        upward_pass(&merge.fmm, merge.boxes.root, start, stop, False)
    else:
        downward_pass(&merge.fmm, merge.boxes.root, NULL, NULL, start, stop)
    return 0


cdef bint any_unfinished(const Merges* merges) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(merges.count):
        if merges.pass_number < merges.each[index].passes:
            return True
    return False


cdef int merge_by_passes(Merges* merges, Py_ssize_t workers) except -1:
    cdef Py_ssize_t index, count = merges.count
    held = [borrow() for _ in range(count)]
    merges.each = <Merge*>take(&(<Scratch>held[0]).outer, count * sizeof(Merge))
    for index in range(count):
        merges.each[index].arena = &(<Scratch>held[index]).inner
    share_out(between_passes, merges, count, workers)
    while any_unfinished(merges):
        if merges.shares_upward:
            merges.upward = True
            share_out(part_of_pass, merges, count * merges.parts, workers)
            share_out(finish_upward_pass, merges, count, workers)
        merges.upward = False
        share_out(part_of_pass, merges, count * merges.parts, workers)
        merges.pass_number += 1
        share_out(between_passes, merges, count, workers)
    for index in range(count - 1, -1, -1):
        give_back(<Scratch>held[index])
    return 0


cdef int run_merges(
    MergeSetup set_up, void* owner, Py_ssize_t count, Py_ssize_t size, const Settings* settings,
    Py_ssize_t workers,
) except -1:
    """Do `count` merges of about that size."""
    cdef Merges merges = Merges(
        set_up, owner, count, 1, NULL, ROOTS_PASS, size > settings.part_rows // 2, False
    )
    if size <= settings.task_rows and (count % workers == 0 or count >= 2 * workers):
        merges.parts = min(count, max(
            TASKS_PER_WORKER * workers if workers > 1 else 1, count * size // settings.part_rows
        ))
        return share_out(merge_whole, &merges, merges.parts, workers)
    merges.parts = max(groups_of(count, workers), size // settings.part_rows)
    return merge_by_passes(&merges, workers)


cdef struct BareEquation:
    Secular equation
    Settings settings


cdef int set_up_equation(void* owner, Py_ssize_t index, Merge* merge) except -1 nogil:
    cdef const BareEquation* bare = <const BareEquation*>owner
    merge.solution.equation, merge.columns = bare.equation, NULL
    merge.passes, merge.skips_loewner = ROOTS_ONLY, False
    return prepare_equation(merge, &bare.settings)


def solve_equation(
    const double[::1] poles, const double[::1] weights, double[::1] offsets,
    double[::1] evaluations, str method, tuning, Py_ssize_t workers,
    const double[::1] guesses=None,
):
    """Solve one secular equation, with no deflation.

    `guesses` are for comparing initial guesses: an offset for each root between two poles, or NaN
    for the solver's own. Such a root still spends one evaluation on its origin and its bracket.
    """
    cdef BareEquation bare
    bare.settings = read_settings(method, tuning)
    bare.equation = Secular(
        poles.shape[0], &poles[0], &weights[0], &offsets[0], &evaluations[0], NULL,
        NULL, bare.settings.method, False,
    )
    if guesses is not None:
        bare.equation.guesses = &guesses[0]
    run_merges(set_up_equation, &bare, 1, poles.shape[0], &bare.settings, workers)
