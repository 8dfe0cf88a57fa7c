#include <string.h>

int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

struct Sample {
  short s;
  int i;
  double d;
  char *label;
};

struct Sample advance(struct Sample sample) {
  return (struct Sample){sample.s + 1, sample.i * 2, sample.d / 2, strchr(sample.label, ' ') + 1};
}
