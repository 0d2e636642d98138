# Tasks that threads share. Each runs with its thread's workspace, and with subnormals flushed.

from rootsolve._runtime._team cimport share

ctypedef int (*TaskFunction)(void* context, Py_ssize_t index, Arena* arena) except -1 nogil

cdef enum:
    MOST_WORKERS = 1024

cdef struct SharedTasks:
    TaskFunction function
    void* context
    Arena** arenas  # by worker


cdef int run_task(void* context, Py_ssize_t index, Py_ssize_t worker) except -1 nogil:
    cdef const SharedTasks* tasks = <const SharedTasks*>context
    cdef uint64_t before = flush_subnormals()
    try:
        return tasks.function(tasks.context, index, tasks.arenas[worker])
    finally:
        restore_subnormals(before)


cdef int share_out(
    TaskFunction function, void* context, Py_ssize_t count, Py_ssize_t workers
) except -1:
    """Run the tasks 0 .. count - 1 on up to `workers` threads."""
    cdef Arena* arenas[MOST_WORKERS]
    cdef SharedTasks tasks = SharedTasks(function, context, &arenas[0])
    cdef Py_ssize_t worker
    cdef Scratch own
    if count == 0:
        return 0
    workers = min(workers, count, <Py_ssize_t>MOST_WORKERS)
    if workers == 1:
        own = borrow()
        arenas[0] = &own.inner
        share(run_task, &tasks, count, 1)
        return give_back(own)
    team = [borrow() for _ in range(workers)]
    for worker in range(workers):
        arenas[worker] = &(<Scratch>team[worker]).inner
    share(run_task, &tasks, count, workers)
    for worker in range(workers - 1, -1, -1):  # so each thread gets the one in its cache again
        give_back(<Scratch>team[worker])
    return 0
