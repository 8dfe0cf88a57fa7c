// The twins of loops.js. A parameter whose name ends in _length is given the length of the array before it.
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static int max(int a, int b) { return a > b ? a : b; }

void syrk(double *c, const double *a, int n, int m, double alpha, double beta) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j <= i; j++) {
      double sum = 0;
      for (int k = 0; k < m; k++) sum += a[i * m + k] * a[j * m + k];
      c[i * n + j] = alpha * sum + beta * c[i * n + j];
    }
  }
}

void trisolv(const double *lower, const double *b, int b_length, double *x) {
  int n = b_length;
  for (int i = 0; i < n; i++) {
    double rest = b[i];
    for (int j = 0; j < i; j++) rest -= lower[i * n + j] * x[j];
    x[i] = rest / lower[i * n + i];
  }
}

void durbin(const double *r, int r_length, double *y) {
  int n = r_length;
  double *z = calloc(n, sizeof(double));
  double alpha = -r[0], beta = 1;
  y[0] = alpha;
  for (int k = 1; k < n; k++) {
    beta *= 1 - alpha * alpha;
    double sum = 0;
    for (int i = 0; i < k; i++) sum += r[k - i - 1] * y[i];
    alpha = -(r[k] + sum) / beta;
    for (int i = 0; i < k; i++) z[i] = y[i] + alpha * y[k - i - 1];
    for (int i = 0; i < k; i++) y[i] = z[i];
    y[k] = alpha;
  }
  free(z);
}

void atax(const double *a, const double *x, double *y, int rows, int columns) {
  for (int j = 0; j < columns; j++) y[j] = 0;
  for (int i = 0; i < rows; i++) {
    double dot = 0;
    for (int j = 0; j < columns; j++) dot += a[i * columns + j] * x[j];
    for (int j = 0; j < columns; j++) y[j] += a[i * columns + j] * dot;
  }
}

void heat3d(double *current, double *next, int n, int steps, double rate) {
  int plane = n * n;
  for (int step = 0; step < steps; step++) {
    for (int i = 1; i < n - 1; i++) {
      for (int j = 1; j < n - 1; j++) {
        for (int k = 1; k < n - 1; k++) {
          int at = (i * n + j) * n + k;
          double around = current[at - plane] + current[at + plane] + current[at - n] + current[at + n] +
                          current[at - 1] + current[at + 1];
          next[at] = current[at] + rate * (around - 6 * current[at]);
        }
      }
    }
    double *old = current;
    current = next;
    next = old;
  }
}

void fdtd2d(double *ex, double *ey, double *hz, const double *source, int source_length, int nx, int ny) {
  for (int t = 0; t < source_length; t++) {
    for (int j = 0; j < ny; j++) ey[j] = source[t];
    for (int i = 1; i < nx; i++) {
      for (int j = 0; j < ny; j++) ey[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[(i - 1) * ny + j]);
    }
    for (int i = 0; i < nx; i++) {
      for (int j = 1; j < ny; j++) ex[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[i * ny + j - 1]);
    }
    for (int i = 0; i < nx - 1; i++) {
      for (int j = 0; j < ny - 1; j++) {
        int at = i * ny + j;
        hz[at] -= 0.7 * (ex[at + 1] - ex[at] + ey[at + ny] - ey[at]);
      }
    }
  }
}

int nussinov(const uint8_t *bases, int bases_length, int *table) {
  int n = bases_length;
  for (int i = n - 2; i >= 0; i--) {
    for (int j = i + 1; j < n; j++) {
      int best = table[(i + 1) * n + j - 1];
      if (j - i > 1 && bases[i] + bases[j] == 3) best++;
      for (int k = i; k < j; k++) best = max(best, table[i * n + k] + table[(k + 1) * n + j]);
      table[i * n + j] = best;
    }
  }
  return table[n - 1];
}

int crc16(const uint8_t *data, int data_length) {
  unsigned crc = 0xffff;
  for (int i = 0; i < data_length; i++) {
    crc ^= data[i];
    for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
  }
  return crc ^ 0xffff;
}

void azimuthalMean(const float *image, double *means, int means_length, int width, int height, double centreX,
                   double centreY, double ringWidth) {
  int *counts = calloc(means_length, sizeof(int));
  for (int y = 0; y < height; y++) {
    for (int x = 0; x < width; x++) {
      double dx = x - centreX, dy = y - centreY;
      int ring = sqrt(dx * dx + dy * dy) / ringWidth;
      if (ring >= means_length) continue;
      means[ring] += image[y * width + x];
      counts[ring]++;
    }
  }
  for (int ring = 0; ring < means_length; ring++) {
    if (counts[ring] > 0) means[ring] /= counts[ring];
  }
  free(counts);
}

void goFast(const double *a, int a_length, double *out, int n) {
  double trace = 0;
  for (int i = 0; i < n; i++) trace += tanh(a[i * n + i]);
  for (int i = 0; i < a_length; i++) out[i] = a[i] + trace;
}
