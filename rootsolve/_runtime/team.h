/* What the team asks of the system: atomic words, a clock, and ways to wait. */
#ifndef ROOTSOLVE_TEAM_H
#define ROOTSOLVE_TEAM_H

#include <stdint.h>
#include <time.h>

/* threadpoolctl tells this library from others of its name by a symbol that it exports. */
Py_EXPORTED_SYMBOL void rootsolve_team(void) {}

#if defined(_WIN32)
__declspec(dllimport) void __stdcall Sleep(unsigned long);
static inline void give_way(void) { Sleep(0); }
static inline void nap(void) { Sleep(1); }
static inline void read_clock(struct timespec *time) { timespec_get(time, TIME_UTC); }
#else
#include <sched.h>
static inline void give_way(void) { sched_yield(); }
static inline void nap(void) { nanosleep(&(struct timespec){0, 50000}, NULL); }
static inline void read_clock(struct timespec *time) { clock_gettime(CLOCK_MONOTONIC, time); }
#endif

/* Linux often wakes a thread on its waker's core, and leaves the two there for many milliseconds
 * beside an idle one. Forbidding that core for a moment moves the thread at once. */
#if defined(__linux__)
static inline intptr_t current_core(void) { return sched_getcpu(); }
static inline void leave_core(intptr_t core) {
    cpu_set_t allowed, others;
    if (core < 0 || core >= CPU_SETSIZE || sched_getaffinity(0, sizeof allowed, &allowed)) return;
    others = allowed;
    CPU_CLR(core, &others);
    if (CPU_COUNT(&others) && !sched_setaffinity(0, sizeof others, &others))
        sched_setaffinity(0, sizeof allowed, &allowed);
}
#else
static inline intptr_t current_core(void) { return -1; }
static inline void leave_core(intptr_t core) { (void)core; }
#endif

static inline double seconds_now(void) {
    struct timespec time;
    read_clock(&time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* One turn of a busy wait. */
static inline void relax(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static inline intptr_t peek(const intptr_t *word) { return __atomic_load_n(word, __ATOMIC_SEQ_CST); }
static inline void poke(intptr_t *word, intptr_t value) {
    __atomic_store_n(word, value, __ATOMIC_SEQ_CST);
}

/* Returns the word as it was. */
static inline intptr_t add_to(intptr_t *word, intptr_t amount) {
    return __atomic_fetch_add(word, amount, __ATOMIC_SEQ_CST);
}

/* Tells whether the word held `old`. */
static inline int replace(intptr_t *word, intptr_t old, intptr_t value) {
    return __atomic_compare_exchange_n(word, &old, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

#endif
