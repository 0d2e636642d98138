# Merges of one size among threads: a merge to each or, if they are few or long, stage by stage.

# Deflates and plans merge number `index`, with the work's arena.
ctypedef int (*Opener)(void* owner, Py_ssize_t index, Work* work) except -1 nogil

cdef enum:
    CHORES_PER_WORKER = 4  # so that threads end together although merges differ

cdef struct Merges:
    Opener opener
    void* owner
    Py_ssize_t count
    Py_ssize_t parts  # chores in all where merges are whole, and else in each stage of each
    Work* works
    int stage
    bint long  # whether summaries are worth sharing


cdef int merge_whole(void* context, Py_ssize_t part, Arena* arena) except -1 nogil:
    cdef const Merges* merges = <const Merges*>context
    cdef Py_ssize_t index, count = merges.count
    cdef Work work
    work.arena = arena
    for index in range(part * count // merges.parts, (part + 1) * count // merges.parts):
        reset(arena)
        merges.opener(merges.owner, index, &work)
        run_merge(&work)
    return 0


cdef int between_stages(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    """All that comes before the current stage, or after the last."""
    cdef const Merges* merges = <const Merges*>context
    cdef Work* work = merges.works + index
    if merges.stage == 0:
        merges.opener(merges.owner, index, work)
    if has_stage(work, merges.stage):
        begin_stage(work, merges.stage)
        if not merges.long:
            summarise_rest(context, index, unused)
    elif merges.stage == work.stages:
        finish_merge(work)
    return 0


cdef int summarise_rest(void* context, Py_ssize_t index, Arena* unused) except -1 nogil:
    cdef const Merges* merges = <const Merges*>context
    cdef Work* work = merges.works + index
    if merges.stage < work.stages:
        summarise(&work.field, work.plan.boxes, 0, work.plan.size, False)
    return 0


cdef inline Work* part_of_work(
    const Merges* merges, Py_ssize_t chore, Py_ssize_t* poles
) noexcept nogil:
    """The merge of a chore, with its range of poles; NULL if it has no such stage."""
    cdef Work* work = merges.works + chore // merges.parts
    cdef Py_ssize_t end, part = chore % merges.parts
    if merges.stage >= work.stages:
        return NULL
    for end in range(2):
        poles[end] = min(vectors_for((part + end) * work.plan.size // merges.parts) * LANES,
                         work.plan.size)
    return work


cdef int summarise_part(void* context, Py_ssize_t chore, Arena* unused) except -1 nogil:
    cdef Py_ssize_t[2] poles
    cdef Work* work = part_of_work(<const Merges*>context, chore, poles)
    if work != NULL:
        summarise(&work.field, work.plan.boxes, poles[0], poles[1], False)
    return 0


cdef int sweep_part(void* context, Py_ssize_t chore, Arena* unused) except -1 nogil:
    cdef Py_ssize_t[2] poles
    cdef Work* work = part_of_work(<const Merges*>context, chore, poles)
    if work != NULL:
        sweep(&work.field, work.plan.boxes, NULL, NULL, poles[0], poles[1])
    return 0


cdef bint any_unfinished(const Merges* merges) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(merges.count):
        if merges.stage < merges.works[index].stages:
            return True
    return False


cdef int merge_by_stages(Merges* merges, Py_ssize_t workers) except -1:
    cdef Py_ssize_t index, count = merges.count
    held = [borrow() for _ in range(count)]
    merges.works = <Work*>take(&(<Scratch>held[0]).outer, count * sizeof(Work))
    for index in range(count):
        merges.works[index].arena = &(<Scratch>held[index]).inner
    merges.stage = 0
    share_out(between_stages, merges, count, workers)
    while any_unfinished(merges):
        if merges.long:
            share_out(summarise_part, merges, count * merges.parts, workers)
            share_out(summarise_rest, merges, count, workers)
        share_out(sweep_part, merges, count * merges.parts, workers)
        merges.stage += 1
        share_out(between_stages, merges, count, workers)
    for index in range(count - 1, -1, -1):
        give_back(<Scratch>held[index])
    return 0


cdef int run_merges(
    Opener opener, void* owner, Py_ssize_t count, Py_ssize_t size, const Settings* settings,
    Py_ssize_t workers,
) except -1:
    """Do `count` merges of about that size."""
    cdef Merges merges = Merges(opener, owner, count, 1, NULL, 0, size > settings.part_rows // 2)
    if size <= settings.task_rows and (count % workers == 0 or count >= 2 * workers):
        merges.parts = min(count, max(
            CHORES_PER_WORKER * workers if workers > 1 else 1, count * size // settings.part_rows
        ))
        return share_out(merge_whole, &merges, merges.parts, workers)
    merges.parts = max(groups_of(count, workers), size // settings.part_rows)
    return merge_by_stages(&merges, workers)


cdef struct BareEquation:
    Secular equation
    Settings settings


cdef int open_equation(void* owner, Py_ssize_t index, Work* work) except -1 nogil:
    cdef const BareEquation* bare = <const BareEquation*>owner
    work.parts.equation, work.columns = bare.equation, NULL
    work.stages, work.brief = ROOTS_ONLY, False
    return plan_equation(work, &bare.settings)


def solve_equation(
    const double[::1] poles, const double[::1] weights, double[::1] offsets,
    double[::1] evaluations, str method, tuning, Py_ssize_t workers,
):
    """Solve one secular equation, with no deflation."""
    cdef BareEquation bare
    bare.settings = read_settings(method, tuning)
    bare.equation = Secular(
        poles.shape[0], &poles[0], &weights[0], &offsets[0], &evaluations[0], NULL,
        bare.settings.method, False,
    )
    run_merges(open_equation, &bare, 1, poles.shape[0], &bare.settings, workers)
