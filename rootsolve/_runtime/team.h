/* What the team asks of the system: atomic words, a clock, and ways to wait. */
#ifndef ROOTSOLVE_TEAM_H
#define ROOTSOLVE_TEAM_H

#include <stdint.h>
#include <time.h>

/* threadpoolctl tells this library from others of its name by a symbol that it exports. */
Py_EXPORTED_SYMBOL void rootsolve_team(void) {}

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <sched.h>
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

/* seconds_now reads a monotonic clock, and give_way offers the core to another thread.
 * wait_while sleeps while the word holds that value, but may return sooner, and does return in time
 * for Python's signal handlers. Whoever changes such a word calls announce_change afterwards. */
#if defined(_WIN32)

static inline double seconds_now(void) {
    LARGE_INTEGER ticks, frequency;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&frequency);
    return (double)ticks.QuadPart / (double)frequency.QuadPart;
}
static inline void give_way(void) { SwitchToThread(); }

/* The shortest sleep lasts until the next tick, 15.6 ms apart, so a sleeper has to be woken. One
 * condition serves all words: a word may be gone by the time its change is announced. */
enum { LONGEST_WAIT_MS = 15 };
static SRWLOCK change_lock = SRWLOCK_INIT;
static CONDITION_VARIABLE changed = CONDITION_VARIABLE_INIT;
static intptr_t sleepers;

static inline void wait_while(const intptr_t *word, intptr_t value) {
    AcquireSRWLockExclusive(&change_lock);
    add_to(&sleepers, 1);
    if (peek(word) == value) SleepConditionVariableSRW(&changed, &change_lock, LONGEST_WAIT_MS, 0);
    add_to(&sleepers, -1);
    ReleaseSRWLockExclusive(&change_lock);
}
static inline void announce_change(void) {
    if (!peek(&sleepers)) return;
    AcquireSRWLockExclusive(&change_lock); /* so that whoever saw the old value is asleep by now */
    ReleaseSRWLockExclusive(&change_lock);
    WakeAllConditionVariable(&changed);
}

#else

static inline double seconds_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
static inline void give_way(void) { sched_yield(); }

/* A sleep of 50 us is short enough to need no waking, and leaves no lock for a fork to copy. */
static inline void wait_while(const intptr_t *word, intptr_t value) {
    if (peek(word) == value) nanosleep(&(struct timespec){0, 50000}, NULL);
}
static inline void announce_change(void) {}

#endif

#endif
