/**
 * The pool of threads, of which a process has one. The caller works too, and runs the first chunk alone: if that shows the
 * rest to be quick, no thread is woken. A caller that finds the pool busy, as a nested loop does, runs its chunks itself.
 */
export const poolSource = String.raw`
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

typedef void Chunk(void *context, long index);

enum { worthWaking = 20000, spinFor = 100000 }; /* Nanoseconds. */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t posted = PTHREAD_COND_INITIALIZER, drained = PTHREAD_COND_INITIALIZER;
static atomic_int busy, wanted = 1, seats, working;
static atomic_long generation, next;
static int started;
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
  for (pthread_t thread; started < count && pthread_create(&thread, &attributes, helper, 0) == 0;) started++;
  pthread_attr_destroy(&attributes);
  pthread_sigmask(SIG_SETMASK, &before, 0);
}

void tsllvm_set_threads(int count) { wanted = count; }

void tsllvm_run_chunks(Chunk *chunk, void *context, long count) {
  long start = now();
  chunk(context, 0);
  int helpers = wanted - 1;
  if (helpers < 1 || (now() - start) * (count - 1) < worthWaking || atomic_exchange(&busy, 1)) {
    for (long index = 1; index < count; index++) chunk(context, index);
    return;
  }
  if (started < helpers) startHelpers(helpers);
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
  busy = 0;
}`;
