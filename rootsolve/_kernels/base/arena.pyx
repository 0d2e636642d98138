# Scratch memory. An arena belongs to a Python object, so an error at any depth leaks nothing.

cdef enum:
    ALIGNMENT = 64
    SMALLEST_CHUNK = 1 << 15  # enough for a matrix of 32 rows
    HEADROOM = 8  # a merged chunk is larger by one part in this many, since like merges differ
    GUARD = 0xA5
    # Fresh pages cost more than a solve of n = 300, so each module keeps this much between calls.
    CACHED_BYTES = 1 << 24

cdef struct Chunk:
    Chunk* previous
    char* end

cdef struct Arena:
    Chunk* newest
    char* unused  # the newest chunk is free from here on
    Py_ssize_t taken, held  # bytes handed out since the last reset, and bytes in all chunks


cdef int add_chunk(Arena* arena, Py_ssize_t size) except -1 nogil:
    cdef Chunk* chunk = <Chunk*>malloc(sizeof(Chunk) + ALIGNMENT + size + CHECKED)
    if chunk == NULL:
        out_of_memory(size)
    cdef char* start = <char*>(chunk + 1)
    arena.unused = start + (0 - <uintptr_t>start) % ALIGNMENT
    chunk.previous, chunk.end = arena.newest, arena.unused + size
    arena.newest = chunk
    arena.held += size
    prefer_huge_pages(arena.unused, size)
    return 0


cdef inline void* take(Arena* arena, Py_ssize_t size) except NULL nogil:
    """Aligned, uninitialised memory that lasts until the next reset."""
    if CHECKED:  # a chunk apiece, full of NaN, with a guard byte that shows an overrun
        add_chunk(arena, size)
        memset(arena.unused, 0xFF, size)
        arena.newest.end[0] = <char>GUARD
        return arena.unused
    size = (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    if arena.newest == NULL or size > arena.newest.end - arena.unused:
        add_chunk(arena, max(size, <Py_ssize_t>SMALLEST_CHUNK))
    arena.taken += size
    arena.unused += size
    return arena.unused - size


cdef inline void* take_zeros(Arena* arena, Py_ssize_t size) except NULL nogil:
    return memset(take(arena, size), 0, size)


cdef inline double* take_doubles(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <double*>take(arena, count * sizeof(double))


cdef inline vec* take_vectors(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <vec*>take(arena, count * sizeof(vec))


cdef inline Py_ssize_t* take_indices(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <Py_ssize_t*>take(arena, count * sizeof(Py_ssize_t))


cdef int release(Arena* arena) except -1 nogil:
    cdef Chunk* chunk
    cdef bint overrun = False
    while arena.newest != NULL:
        chunk = arena.newest
        overrun |= CHECKED and chunk.end[0] != <char>GUARD
        arena.newest = chunk.previous
        free(chunk)
    arena.taken = arena.held = 0
    if overrun:
        raise IndexError("a kernel wrote past the end of its workspace")
    return 0


cdef int reset(Arena* arena) except -1 nogil:
    """Forget what was taken. Scattered chunks become one, so repeated work stops allocating."""
    cdef Py_ssize_t taken = arena.taken
    if CHECKED:
        release(arena)
    elif arena.newest != NULL:
        if arena.newest.previous == NULL:
            arena.unused -= taken
            arena.taken = 0
        else:
            release(arena)
            add_chunk(arena, taken + taken // HEADROOM)
    return 0


@cython.final
cdef class Scratch:
    """One thread's workspace: `outer` outlives the merges, each of which resets `inner`."""

    cdef Arena outer, inner

    def __dealloc__(self):
        release(&self.outer)
        release(&self.inner)


cdef list cache = []
cdef Py_ssize_t cached_bytes = 0
# Without the GIL, a critical section on this object guards those two and every list of idle
# workspaces. Nothing in such a section may block, since Python would open it to other threads.
cdef object cache_guard = object()


cdef Scratch borrow(list idle=None):
    """A workspace from the caller's own idle ones, else from the cache, else a new one."""
    global cached_bytes
    cdef Scratch scratch = None
    with cython.critical_section(cache_guard):
        if idle:
            return idle.pop()
        if cache:
            scratch = cache.pop()
            cached_bytes -= scratch.outer.held + scratch.inner.held
    if scratch is None:
        return Scratch.__new__(Scratch)
    reset(&scratch.outer)
    reset(&scratch.inner)
    return scratch


cdef int give_back(Scratch scratch, list idle=None) except -1:
    """Put a workspace in the cache if it fits, else among the caller's idle ones, if any."""
    global cached_bytes
    cdef Py_ssize_t held = scratch.outer.held + scratch.inner.held
    with cython.critical_section(cache_guard):
        if cached_bytes + held <= CACHED_BYTES:
            cache.append(scratch)
            cached_bytes += held
        elif idle is not None:
            idle.append(scratch)
    return 0
