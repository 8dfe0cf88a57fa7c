// Asks a C library's loader what the table of platforms says of it, and runs the pool of threads. Its arguments are the
// paths of loader-library.c and of the pool, as libraries.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

int destructorRuns;
int owner(void) { return 0; }

static pthread_t runners[64];
static void chunk(void *sum, long index) {
  usleep(2000);
  runners[index] = pthread_self();
  __atomic_fetch_add((long *)sum, index, __ATOMIC_SEQ_CST);
}

static const char *answer(int yes) { return yes ? "true" : "false"; }

int main(int count, char **paths) {
  enum { deepBind = 8 };
  void *library = dlopen(paths[1], RTLD_NOW | deepBind), *pool = dlopen(paths[2], RTLD_NOW);
  if (!library || !pool) return puts(dlerror()), 1;
  printf("{ \"bindsDeeply\": %s, ", answer(((int (*)(void))dlsym(library, "askOwner"))()));
  printf("\"keepsAbsoluteSymbols\": %s, ", answer(dlsym(library, "absolute") == (void *)0x1234));
  void *again = dlopen("libprobe.so.1", RTLD_NOW);
  printf("\"findsBySoname\": %s, ", answer(again != 0));
  if (again) dlclose(again);
  dlclose(library);
  printf("\"runsDestructors\": %s, ", answer(destructorRuns));

  long sum = 0;
  int isShared = 0;
  ((void (*)(int))dlsym(pool, "tsllvm_set_threads"))(3);
  ((void (*)(void *, void *, long))dlsym(pool, "tsllvm_run_chunks"))(chunk, &sum, 64);
  for (int i = 0; i < 64; i++) isShared |= !pthread_equal(runners[i], runners[0]);
  printf("\"poolWorks\": %s }\n", answer(isShared && sum == 63 * 64 / 2));
}
