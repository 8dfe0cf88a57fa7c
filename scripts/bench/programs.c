/* The programs of examples/compiled, in C, with no bounds checks. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Sums are doubles, as they are in JavaScript. */
double fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

double walk(int *xs, long n, int *ys, long ysLength, int32_t seed) {
  long x = 0, y = 0;
  for (long i = 0; i < n; i++) {
    seed = (uint32_t)seed * 1664525u + 1013904223u;
    int step = seed < 0 ? 1 : -1;
    if (seed & 0x40000000) x += step;
    else y += step;
    xs[i] = x;
    ys[i] = y;
  }
  return (double)x * x + (double)y * y;
}

double convolve(double *a, long na, double *b, long nb, double *out, long n) {
  memset(out, 0, n * sizeof *out);
  for (long i = 0; i < na; i++) {
    double weight = a[i];
    for (long j = 0; j < nb; j++) out[i + j] += weight * b[j];
  }
  return out[n >> 1];
}

double distances(double *points, long length, int n, int dimensions, double *out, long outLength) {
  for (long i = 0; i < n; i++)
    for (long j = 0; j < n; j++) {
      double sum = 0;
      for (long k = 0; k < dimensions; k++) {
        double difference = points[i * dimensions + k] - points[j * dimensions + k];
        sum += difference * difference;
      }
      out[i * n + j] = sqrt(sum);
    }
  return out[1];
}

double logLikelihood(double *xs, long n, double mean, double sd) {
  double sum = 0;
  for (long i = 0; i < n; i++) {
    double z = (xs[i] - mean) / sd;
    sum += -0.5 * z * z - log(sd * sqrt(2 * M_PI));
  }
  return sum;
}
