# The starts, the plan and its writing in one call, for solves so short that Python's share
# would double them.


def solve_at_once(Bands bands, bint everything, values, out):
    """With starts from counts, on one thread. `out` is not taken to hold zeros. Where vectors
    need the tree, it stops short of the values and returns the plan's pairs and their outcome."""
    cdef const Stack* stack = &bands.stack
    cdef Arena* arena = &bands.memory.inner
    cdef Py_ssize_t rows = stack.count * stack.n
    cdef Output vectors = None if out is None else Output(out)
    cdef bint writing = out is not None
    reset(arena)
    cdef Stage stage = open_stage(stack, <Pair*>take(arena, rows * sizeof(Pair)), arena)
    count_starts(stack, stage.pairs, True, arena, 1)
    cdef Groups groups = make_plan(
        stack, stage.pairs, True, Aim(everything, writing, True, True), arena, 1
    )
    stage.found, stage.groups = <Found*>take(arena, rows * sizeof(Found)), groups.group
    stage.goal = Goal(result_of(vectors, False), writing, False)
    open_outcome(&stage, writing)
    add_group_tasks(&stage, groups.count)
    add_block_tasks(&stage)
    run_stage(&stage, write_task, 1)
    if writing and needs_tree(&stage):
        left = new_pairs(rows), new_found(rows)
        memcpy(data_of(left[0]), stage.pairs, rows * sizeof(Pair))
        memcpy(data_of(left[1]), stage.found, rows * sizeof(Found))
        return left
    collect_values(stack, stage.found, values, &stage.goal.result, writing, arena)
