# The one way from reduced matrices to their eigenpairs: estimate, plan, write, correct. It serves
# eigenpairs, eigenvalues, Gauss weights, non-symmetric vectors and the plan that Dask ships, for
# one matrix or a stack. Each step does its work without the GIL.


cdef int complete_from_tree(Solution solution, tree, out) except -1:
    """Write the vectors that are planned for the tree, and those whose method has failed. New ones
    can make others fail their verification, so the last round gives up all that might."""
    cdef Job* job = &solution.job
    cdef int rounds
    for rounds in range(1, MOST_VERIFICATIONS + 1):
        verify(job, rounds == MOST_VERIFICATIONS)
        if rounds > 1 and not any_selected(job, has_failed):
            break
        revise_after_failures(job)
        if not any_selected(job, wants_tree):
            break
        tree.write_vectors(solution.blocks, solution, out, job.workers)
        correct_in_blocks(job, TREE, TREE)
    return 0


def solve(
    Blocks blocks, options, tree, Py_ssize_t workers, values=None, out=None, given=None, places=None
):
    """Write the wanted eigenvalues to any `values`, ascending, and their vectors to any `out`.

    `tree` runs Cuppen's recursion, which is in Python, where that is needed. `given` is the plan if
    the options say so, and else may list pairs that are to get all their digits. Any `places` has
    one for each pair, or -1.
    """
    cdef Solution solution = new_solution(blocks, options, out, workers)
    cdef Job* job = &solution.job
    cdef Wanted wanted = job.options.wanted

    if job.options.estimator == GIVEN_PLAN:
        memcpy(job.pairs, data_of(given), len(given) * sizeof(Pair))
    elif not take_closed_forms(job):
        if job.options.estimator == BY_TREE:
            take_estimates(job, tree.eigenvalues(blocks, workers), given)
        else:
            estimate_by_counts(job)
        if job.options.accuracy != UNREFINED:
            make_plan(job)
        if wanted == EIGENVALUES and job.options.accuracy == MOST_DIGITS:
            refine_by_series(job)

    write_planned(job, places)

    if wanted == EIGENPAIRS:
        revise_after_failures(job)
        correct_bases(job)
        complete_from_tree(solution, tree, out)
    elif wanted == WEIGHTS:
        weigh_groups(job)
        weigh_from_tree(job, tree, blocks)
        verify_weights(job)  # needs every weight, and forgets some if it fails
        weigh_from_tree(job, tree, blocks)
    elif wanted == PORTABLE_PLAN:
        finish_portable_plan(job)

    if values is not None:
        collect_values(
            job.stack, job.results, values, &job.outputs.destination, wanted != EIGENVALUES,
            job.arena,
        )
    return solution
