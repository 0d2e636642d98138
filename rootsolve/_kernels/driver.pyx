# The one way from reduced matrices to their eigenpairs: estimate, plan, write. It serves
# eigenpairs, eigenvalues, Gauss weights, non-symmetric vectors and the plan that Dask ships, for
# one matrix or a stack. Each step does its work without the GIL.


def solve(
    Blocks blocks, options, tree, Py_ssize_t workers, values=None, out=None, given=None,
    places=None,
):
    """Write the wanted eigenvalues to any `values`, ascending, and their vectors to any `out`.

    `tree` runs Cuppen's recursion, which is in Python, where that is needed. `given` holds the
    estimates or the plan, if the options say so. Any `places` has one for each pair, or -1.
    """
    cdef Solution solution = new_solution(blocks, options, out, workers)
    cdef Job* job = &solution.job
    cdef Estimator estimator = job.options.estimator
    cdef Wanted wanted = job.options.wanted

    if estimator == GIVEN_PLAN:
        solution.pairs[:] = given
    elif not take_closed_forms(job):
        if estimator == BY_TREE:
            take_estimates(job, tree.eigenvalues(blocks, workers), None)
        elif estimator == GIVEN_ESTIMATES:
            take_estimates(job, given[0], given[1])
        else:
            estimate_by_counts(job)
        if job.options.accuracy != UNREFINED:
            make_plan(job)

    write_planned(job, places)
    if wanted == PORTABLE_PLAN:
        hand_over(job)
    elif wanted == EIGENPAIRS and needs_tree(job):
        hand_over(job)
        tree.write_vectors(blocks, solution, out, workers)
        filter_vectors(job)

    if values is not None:
        collect_values(
            job.stack, job.results, values, &job.outputs.destination, wanted != EIGENVALUES,
            job.arena,
        )
    return solution
