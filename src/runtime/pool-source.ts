import { mostThreads, poolEntryName, threadCountSetterName } from "./pool-names.js";

const onPosix = String.raw`
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>

typedef pthread_cond_t Condition;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Condition posted = PTHREAD_COND_INITIALIZER, drained = PTHREAD_COND_INITIALIZER;
static int avoided = -1;
static pthread_t threads[mostThreads];

static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
static void await(Condition *condition) { pthread_cond_wait(condition, &mutex); }
static void wakeAll(Condition *condition) { pthread_cond_broadcast(condition); }

static Long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

static void startHelpers(int count) {
  /* Signals are Node's business, apart from those of a fault. */
  sigset_t all, before;
  sigfillset(&all);
  sigdelset(&all, SIGSEGV), sigdelset(&all, SIGBUS), sigdelset(&all, SIGILL), sigdelset(&all, SIGFPE);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stackSize);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  while (started < count && pthread_create(&threads[started], &attributes, helper, 0) == 0) started++, avoided = -1;
  pthread_attr_destroy(&attributes);
  pthread_sigmask(SIG_SETMASK, &before, 0);
}

/* In a virtual machine, Linux takes an idle CPU for a busy one, and wakes a thread on the caller's own. */
static void keepHelpersOffThisCpu(void) {
#ifdef __linux__
  cpu_set_t others;
  int here = sched_getcpu();
  if (here < 0 || here == avoided || sched_getaffinity(0, sizeof others, &others) != 0) return;
  if (CPU_COUNT(&others) > 1) CPU_CLR(here, &others);
  for (int i = 0; i < started; i++) pthread_setaffinity_np(threads[i], sizeof others, &others);
  avoided = here;
#endif
}`;

/** It declares what it uses, so that it needs no SDK. */
const onWindows = String.raw`
typedef void *Condition;
void AcquireSRWLockExclusive(void **), ReleaseSRWLockExclusive(void **), WakeAllConditionVariable(Condition *);
int SleepConditionVariableSRW(Condition *, void **, unsigned, unsigned), CloseHandle(void *);
int QueryPerformanceCounter(Long *), QueryPerformanceFrequency(Long *);
void *CreateThread(void *, Long, void *(*)(void *), void *, unsigned, unsigned *);

static void *mutex;
static Condition posted, drained;

static void lock(void) { AcquireSRWLockExclusive(&mutex); }
static void unlock(void) { ReleaseSRWLockExclusive(&mutex); }
static void await(Condition *condition) { SleepConditionVariableSRW(condition, &mutex, -1, 0); }
static void wakeAll(Condition *condition) { WakeAllConditionVariable(condition); }

static Long now(void) {
  Long ticks, perSecond;
  QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&perSecond);
  return ticks * (1e9 / perSecond);
}

static void startHelpers(int count) {
  enum { reserveOnly = 0x10000 };
  for (void *thread; started < count && (thread = CreateThread(0, stackSize, helper, 0, reserveOnly, 0)); started++)
    CloseHandle(thread);
}

static void keepHelpersOffThisCpu(void) {}`;

/**
 * The pool of threads, of which a process has one. The caller works too, and runs the first chunk alone: if that shows the
 * rest to be quick, no thread is woken. A caller that finds the pool busy, as a nested loop does, runs its chunks itself.
 */
export const poolSource = String.raw`
typedef long long Long;
typedef void Chunk(void *context, Long index);

enum { worthSharing = 20000, worthWaking = 200000, spinFor = 100000 }; /* Nanoseconds. */
enum { mostThreads = ${mostThreads}, stackSize = 8 << 20 };

static _Atomic int busy, wanted = 1, seats, working;
static _Atomic Long generation, next, lastEnd;
static int started;
static struct { Chunk *chunk; void *context; Long count; } job;
static void *helper(void *unused);

#ifdef _WIN32
${onWindows}
#else
${onPosix}
#endif

static void work(void) {
  for (Long index; (index = next++) < job.count;) job.chunk(job.context, index);
}

static void *helper(void *unused) {
  for (Long seen = 0;;) {
    /* Loops often come one after another, and waking from sleep takes longer than a short one. */
    for (Long until = now() + spinFor; generation == seen && now() < until;) {}
    lock();
    while (generation == seen) await(&posted);
    seen = generation;
    int joins = seats > 0;
    if (joins) seats--, working++;
    unlock();
    if (!joins) continue;
    work();
    lock();
    if (--working == 0) wakeAll(&drained);
    unlock();
  }
}

void ${threadCountSetterName}(int count) { wanted = count; }

void ${poolEntryName}(Chunk *chunk, void *context, Long count) {
  Long start = now();
  chunk(context, 0);
  int helpers = wanted - 1;
  Long rest = (now() - start) * (count - 1);
  /* Waking a thread pays only for a long loop, or for one of a run. */
  Long least = start - lastEnd < spinFor ? worthSharing : worthWaking;
  if (helpers < 1 || rest < least || __c11_atomic_exchange(&busy, 1, __ATOMIC_SEQ_CST)) {
    for (Long index = 1; index < count; index++) chunk(context, index);
    if (rest >= worthSharing) lastEnd = now();
    return;
  }
  if (started < helpers) startHelpers(helpers);
  keepHelpersOffThisCpu();
  lock();
  job.chunk = chunk, job.context = context, job.count = count;
  next = 1, seats = helpers, generation++;
  unlock();
  wakeAll(&posted);
  work();
  for (Long until = now() + spinFor; working > 0 && now() < until;) {}
  lock();
  seats = 0;
  while (working > 0) await(&drained);
  unlock();
  lastEnd = now();
  busy = 0;
}`;
