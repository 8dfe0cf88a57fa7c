// What the pool of threads needs of the headers of Linux and macOS, so that it compiles for either with no sysroot.
import { poolSource } from "../runtime/pool-source.js";

const posix = String.raw`
typedef unsigned long pthread_t;
/* Larger than on any of the systems. macOS knows one that is ready by its first word. */
typedef struct { long words[16]; } pthread_mutex_t, pthread_cond_t, pthread_attr_t, sigset_t, cpu_set_t;
struct timespec { long tv_sec, tv_nsec; };
#ifdef __APPLE__
#define PTHREAD_MUTEX_INITIALIZER {0x32aaaba7}
#define PTHREAD_COND_INITIALIZER {0x3cb0b1bb}
enum { CLOCK_MONOTONIC = 6, SIG_SETMASK = 3, PTHREAD_CREATE_DETACHED = 2, SIGBUS = 10 };
#else
#define PTHREAD_MUTEX_INITIALIZER {0}
#define PTHREAD_COND_INITIALIZER {0}
enum { CLOCK_MONOTONIC = 1, SIG_SETMASK = 2, PTHREAD_CREATE_DETACHED = 1, SIGBUS = 7 };
int sched_getcpu(void), sched_getaffinity(int, unsigned long, cpu_set_t *), __sched_cpucount(unsigned long, cpu_set_t *);
int pthread_setaffinity_np(pthread_t, unsigned long, cpu_set_t *);
#define CPU_COUNT(set) __sched_cpucount(sizeof(cpu_set_t), set)
#define CPU_CLR(cpu, set) ((set)->words[(cpu) / 64 % 16] &= ~(1ul << (cpu) % 64))
#endif
enum { SIGILL = 4, SIGFPE = 8, SIGSEGV = 11 };
int clock_gettime(int, struct timespec *), sigfillset(sigset_t *), sigdelset(sigset_t *, int);
int pthread_sigmask(int, sigset_t *, sigset_t *), pthread_create(pthread_t *, pthread_attr_t *, void *(void *), void *);
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);
int pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);
int pthread_cond_broadcast(pthread_cond_t *), pthread_attr_init(pthread_attr_t *), pthread_attr_destroy(pthread_attr_t *);
int pthread_attr_setstacksize(pthread_attr_t *, unsigned long), pthread_attr_setdetachstate(pthread_attr_t *, int);
`;

/** On Windows the pool declares what it needs by itself. */
export const packedPoolSource = `#ifndef _WIN32${posix}#endif
${poolSource.replace(/^#include .*\n/gm, "")}`;

const namesIn = (source: string, pattern: RegExp): string[] => [...new Set(source.match(pattern))];

export const posixPoolImports = namesIn(posix, /\b(pthread|sched|__sched|clock|sig)\w+(?=\()/g);
export const windowsPoolImports = namesIn(poolSource, /\b[A-Z][a-z]+[A-Z]\w+(?=\()/g);
