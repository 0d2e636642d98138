"""The helpers that all kernels share. They wait here, without the GIL.

A job is a count of tasks, which its caller and any helpers take from one atomic counter. The caller
never waits for a helper that has not started, so nested jobs, concurrent callers and a forked child
are all safe. _runtime/threads.py starts and ends the threads.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock
)
from libc.stdint cimport intptr_t
from libc.stdlib cimport getenv
from libc.string cimport memset

import os


cdef extern from "team.h" nogil:
    void give_way()
    void wait_while(const intptr_t* word, intptr_t value)
    void announce_change()
    void relax()
    intptr_t current_core()
    void leave_core(intptr_t core)
    double seconds_now()
    intptr_t peek(const intptr_t* word)
    void poke(intptr_t* word, intptr_t value)
    intptr_t add_to(intptr_t* word, intptr_t amount)
    bint replace(intptr_t* word, intptr_t old, intptr_t value)

cdef extern from *:
    # Longer than the serial steps between two jobs of a short call, and about what a wake costs.
    const double SPIN_SECONDS "1e-4"
    const double SIGNAL_SECONDS "0.03"  # between two turns of Python's signal handlers
    const bint FREE_THREADED "CYTHON_COMPILING_IN_CPYTHON_FREETHREADING"

cdef enum:
    MOST_SEATS = 1023
    SPINS = 32  # between two offers of the core to other threads

cdef enum:  # the state of a seat, unless it holds the address of a job that invites it
    VACANT, IDLE, ASLEEP, WORKING

cdef struct Seat:
    intptr_t state
    intptr_t era  # in which it was taken
    intptr_t caller_core  # of the thread that last invited or woke it
    PyThread_type_lock bed  # held, except to wake the helper
    intptr_t apart[12]  # keeps other seats out of its cache lines

cdef struct Tasks:
    Task task
    void* context
    intptr_t count
    intptr_t taken  # tasks so far; a failure takes them all
    intptr_t joined  # helpers that have started
    intptr_t guests  # helpers that are invited or at work. The job must outlive them.
    intptr_t failed
    void* job

cdef Seat seats[MOST_SEATS]
cdef intptr_t seats_used = 0, era = 0


@cython.final
cdef class Job:
    cdef Tasks tasks
    cdef object error  # the first of any helper


cdef inline void abandon(Tasks* tasks) noexcept nogil:
    poke(&tasks.failed, True)
    poke(&tasks.taken, tasks.count)


cdef int attend_to_signals(double* latest) except -1 nogil:
    if seconds_now() - latest[0] > SIGNAL_SECONDS:
        with gil:
            PyErr_CheckSignals()
        latest[0] = seconds_now()
    return 0


cdef int work(Tasks* tasks, Py_ssize_t worker) except -1 nogil:
    cdef double latest = seconds_now() if worker == 0 and tasks.count > 1 else 0
    cdef intptr_t index = add_to(&tasks.taken, 1)
    while index < tasks.count:
        tasks.task(tasks.context, index, worker)
        if worker == 0 and index + 1 < tasks.count:
            attend_to_signals(&latest)
        index = add_to(&tasks.taken, 1)
    return 0


cdef inline void wake(Seat* seat) noexcept nogil:
    PyThread_release_lock(seat.bed)
    give_way()  # so that it can step aside, if it was put on this core


cdef inline void step_aside(const Seat* seat) noexcept nogil:
    cdef intptr_t core = current_core()
    if core == peek(&seat.caller_core):
        leave_core(core)


cdef bint invite_seat(Tasks* tasks, Seat* seat, intptr_t core) noexcept nogil:
    """Tell whether the seat was free. One that falls asleep or wakes meanwhile is tried again."""
    cdef intptr_t state = peek(&seat.state)
    while state == IDLE or state == ASLEEP:
        add_to(&tasks.guests, 1)
        poke(&seat.caller_core, core)
        if replace(&seat.state, state, <intptr_t>tasks):
            if state == ASLEEP:
                wake(seat)
            return True
        add_to(&tasks.guests, -1)
        state = peek(&seat.state)
    return False


cdef void invite(Tasks* tasks, Py_ssize_t wanted) noexcept nogil:
    cdef intptr_t core = current_core()
    cdef Py_ssize_t i
    for i in range(peek(&seats_used)):
        if wanted <= 0:
            return
        if invite_seat(tasks, seats + i, core):
            wanted -= 1


cdef int wait_for_guests(Tasks* tasks, bint interruptible) except -1 nogil:
    """Withdraw the invitations that are still open. Each other guest has one task to finish."""
    cdef Py_ssize_t i, spins = 0
    if peek(&tasks.guests) == 0:
        return 0
    for i in range(peek(&seats_used)):
        if peek(&seats[i].state) == <intptr_t>tasks:
            add_to(&tasks.guests, -replace(&seats[i].state, <intptr_t>tasks, IDLE))
    cdef double start = seconds_now(), latest = start
    cdef intptr_t guests = peek(&tasks.guests)
    while guests:
        spins += 1
        if spins % SPINS:
            relax()
        elif seconds_now() - start < 8 * SPIN_SECONDS:
            give_way()
        else:
            wait_while(&tasks.guests, guests)
            if interruptible:
                attend_to_signals(&latest)
        guests = peek(&tasks.guests)
    return 0


cdef int run_job(
    Job job, Task task, void* context, Py_ssize_t count, Py_ssize_t workers
) except -1:
    cdef Tasks* tasks = &job.tasks
    tasks[0] = Tasks(task, context, count, 0, 0, 0, False, <void*>job)
    try:
        with nogil:
            invite(tasks, min(workers, count) - 1)
            work(tasks, 0)
            wait_for_guests(tasks, True)
        if job.error is not None:
            raise job.error
    except BaseException:
        with nogil:
            abandon(tasks)
            wait_for_guests(tasks, False)
        job.error = None  # its traceback holds the job, and that cycle would keep its memory
        raise
    return 0


cdef int share(Task task, void* context, Py_ssize_t count, Py_ssize_t workers) except -1:
    """Run the tasks 0 .. count - 1 on up to `workers` threads. Errors reach the caller."""
    cdef Tasks alone
    if workers > 1 and count > 1:
        return run_job(Job.__new__(Job), task, context, count, workers)
    alone = Tasks(task, context, count, 0, 0, 0, False, NULL)
    with nogil:
        return work(&alone, 0)


@cython.final
cdef class Calls:
    """A job whose tasks are calls of a Python function, with their number and this object."""

    cdef Job job
    cdef object function

    def __cinit__(self, function):
        self.job, self.function = Job.__new__(Job), function

    @property
    def failed(self):
        return peek(&self.job.tasks.failed) != 0

    def run(self, Py_ssize_t count, Py_ssize_t workers):
        run_job(self.job, call_python, <void*>self, count, workers)


cdef int call_python(void* calls, Py_ssize_t index, Py_ssize_t worker) except -1 nogil:
    with gil:
        (<Calls>calls).function(index, <Calls>calls)
    return 0


cdef Tasks* next_job(Seat* seat) noexcept nogil:
    """Spin, and then sleep, until a job invites the seat. NULL once its era is over."""
    cdef double start = seconds_now()
    cdef Py_ssize_t spins = 0
    cdef intptr_t state
    while True:
        state, spins = peek(&seat.state), spins + 1
        if state != IDLE:
            step_aside(seat)
            if replace(&seat.state, state, WORKING):
                return <Tasks*>state
        elif spins % SPINS:
            relax()
        elif seat.era != peek(&era):
            if replace(&seat.state, IDLE, WORKING):
                return NULL
        elif seconds_now() - start < SPIN_SECONDS:
            give_way()
        elif replace(&seat.state, IDLE, ASLEEP):
            if seat.era == peek(&era) or not replace(&seat.state, ASLEEP, IDLE):
                PyThread_acquire_lock(seat.bed, WAIT_LOCK)
                step_aside(seat)
            start = seconds_now()


cdef inline void leave(Seat* seat, Tasks* tasks) noexcept nogil:
    poke(&seat.state, IDLE)  # first, so that the caller's next job finds it
    add_to(&tasks.guests, -1)
    announce_change()


def take_seat():
    """Return the number of a seat for a new helper, or -1. Jobs may invite it from now on."""
    cdef Py_ssize_t i
    cdef intptr_t used
    for i in range(MOST_SEATS):
        if not replace(&seats[i].state, VACANT, WORKING):
            continue
        if seats[i].bed == NULL:
            seats[i].bed = PyThread_allocate_lock()
            if seats[i].bed == NULL:
                poke(&seats[i].state, VACANT)
                break
            PyThread_acquire_lock(seats[i].bed, WAIT_LOCK)
        seats[i].era = peek(&era)
        poke(&seats[i].state, IDLE)
        used = peek(&seats_used)
        while used <= i and not replace(&seats_used, used, i + 1):  # it only grows
            used = peek(&seats_used)
        return i
    return -1


def vacate(Py_ssize_t number):
    """Give up a seat whose helper never came. An open invitation ends with its job."""
    cdef intptr_t* state = &seats[number].state
    with nogil:
        while not replace(state, IDLE, VACANT):
            wait_while(state, peek(state))


def serve(Py_ssize_t number):
    """The life of a helper, until `dismiss` or the end of the process."""
    cdef Seat* seat = seats + number
    cdef Tasks* tasks = NULL
    while True:
        try:
            with nogil:
                tasks = next_job(seat)
                while tasks != NULL:
                    work(tasks, add_to(&tasks.joined, 1) + 1)
                    leave(seat, tasks)
                    tasks = next_job(seat)
            poke(&seat.state, VACANT)
            return
        except BaseException as error:
            if replace(&tasks.failed, False, True):  # so that one thread alone writes the error
                (<Job>tasks.job).error = error
            abandon(tasks)
        leave(seat, tasks)


def rouse(Py_ssize_t count):
    """Wake that many helpers ahead of a job, which takes a virtual machine long."""
    cdef Py_ssize_t i
    for i in range(min(count, peek(&seats_used))):
        if peek(&seats[i].state) == ASLEEP and replace(&seats[i].state, ASLEEP, IDLE):
            poke(&seats[i].caller_core, current_core())
            wake(seats + i)


def dismiss():
    """Let every helper end as soon as it is idle."""
    add_to(&era, 1)
    rouse(MOST_SEATS)


def forget_helpers():
    """In a forked child, which has none. Their locks are in no known state."""
    memset(seats, 0, peek(&seats_used) * sizeof(Seat))
    poke(&seats_used, 0)


cdef inline object setting(const char* name):
    if FREE_THREADED:  # only the GIL keeps getenv apart from another thread's setenv
        return os.environ.get(name.decode())
    cdef const char* value = getenv(name)
    return None if value == NULL else <bytes>value


def circumstances():
    """Return what changes whenever the default number of workers may: the variables, and the time
    in tenths of a second for the affinity. Reading it all anew would slow a short call."""
    return (
        setting("ROOTSOLVE_NUM_THREADS"), setting("OMP_NUM_THREADS"), setting("PYTHON_CPU_COUNT"),
        <long long>(10 * seconds_now()),
    )
