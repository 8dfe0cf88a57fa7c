export const mostThreads = 1024;

/**
 * The pool of threads, of which a process has one. The caller works too, and runs the first chunk alone: if that shows the
 * rest to be quick, no thread is woken. A caller that finds the pool busy, as a nested loop does, runs its chunks itself.
 */
export const poolSource = String.raw`
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

typedef void Chunk(void *context, long index);

enum { worthSharing = 20000, worthWaking = 200000, spinFor = 100000 }; /* Nanoseconds. */
enum { mostThreads = ${mostThreads} };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t posted = PTHREAD_COND_INITIALIZER, drained = PTHREAD_COND_INITIALIZER;
static atomic_int busy, wanted = 1, seats, working;
static atomic_long generation, next, lastEnd;
static int started, avoided = -1;
static pthread_t threads[mostThreads];
static struct { Chunk *chunk; void *context; long count; } job;

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

static void work(void) {
  for (long index; (index = next++) < job.count;) job.chunk(job.context, index);
}

static void *helper(void *unused) {
  for (long seen = 0;;) {
    /* Loops often come one after another, and waking from sleep takes longer than a short one. */
    for (long until = now() + spinFor; generation == seen && now() < until;) {}
    pthread_mutex_lock(&lock);
    while (generation == seen) pthread_cond_wait(&posted, &lock);
    seen = generation;
    int joins = seats > 0;
    if (joins) seats--, working++;
    pthread_mutex_unlock(&lock);
    if (!joins) continue;
    work();
    pthread_mutex_lock(&lock);
    if (--working == 0) pthread_cond_signal(&drained);
    pthread_mutex_unlock(&lock);
  }
}

static void startHelpers(int count) {
  /* Signals are Node's business, apart from those of a fault. */
  sigset_t all, before;
  sigfillset(&all);
  sigdelset(&all, SIGSEGV), sigdelset(&all, SIGBUS), sigdelset(&all, SIGILL), sigdelset(&all, SIGFPE);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 8 << 20);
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
}

void tsllvm_set_threads(int count) { wanted = count; }

void tsllvm_run_chunks(Chunk *chunk, void *context, long count) {
  long start = now();
  chunk(context, 0);
  int helpers = wanted - 1;
  long rest = (now() - start) * (count - 1);
  /* Waking a thread pays only for a long loop, or for one of a run. */
  long least = start - lastEnd < spinFor ? worthSharing : worthWaking;
  if (helpers < 1 || rest < least || atomic_exchange(&busy, 1)) {
    for (long index = 1; index < count; index++) chunk(context, index);
    if (rest >= worthSharing) lastEnd = now();
    return;
  }
  if (started < helpers) startHelpers(helpers);
  keepHelpersOffThisCpu();
  pthread_mutex_lock(&lock);
  job.chunk = chunk, job.context = context, job.count = count;
  next = 1, seats = helpers, generation++;
  pthread_mutex_unlock(&lock);
  pthread_cond_broadcast(&posted);
  work();
  for (long until = now() + spinFor; working > 0 && now() < until;) {}
  pthread_mutex_lock(&lock);
  seats = 0;
  while (working > 0) pthread_cond_wait(&drained, &lock);
  pthread_mutex_unlock(&lock);
  lastEnd = now();
  busy = 0;
}`;
