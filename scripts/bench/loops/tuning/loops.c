// The twins of loops.js. A parameter whose name ends in _length is given the length of the array before it.
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static int min(int a, int b) { return a < b ? a : b; }
static int max(int a, int b) { return a > b ? a : b; }

void matrixProduct(const double *a, const double *b, double *c, int n) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) {
      double sum = 0;
      for (int k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j];
      c[i * n + j] = sum;
    }
  }
}

void mandelbrot(int *counts, int width, int height, int limit) {
  for (int row = 0; row < height; row++) {
    for (int column = 0; column < width; column++) {
      double re = -2 + 3.0 * column / width, im = -1.5 + 3.0 * row / height;
      double x = 0, y = 0;
      int count = 0;
      while (count < limit && x * x + y * y <= 4) {
        double next = x * x - y * y + re;
        y = 2 * x * y + im;
        x = next;
        count++;
      }
      counts[row * width + column] = count;
    }
  }
}

void newtonCubeRoots(const double *values, int values_length, double *roots) {
  for (int i = 0; i < values_length; i++) {
    double value = values[i], x = value;
    for (int step = 0; step < 100; step++) {
      double change = (x * x * x - value) / (3 * x * x);
      x -= change;
      if (fabs(change) < 1e-12 * x) break;
    }
    roots[i] = x;
  }
}

void haversine(const double *lats, int lats_length, const double *lons, double *distances, double lat, double lon) {
  const double radians = M_PI / 180;
  for (int i = 0; i < lats_length; i++) {
    double dLat = (lats[i] - lat) * radians, dLon = (lons[i] - lon) * radians;
    double a = pow(sin(dLat / 2), 2) + cos(lat * radians) * cos(lats[i] * radians) * pow(sin(dLon / 2), 2);
    distances[i] = 2 * 6371 * atan2(sqrt(a), sqrt(1 - a));
  }
}

void collatz(int *lengths, int lengths_length) {
  for (int i = 0; i < lengths_length; i++) {
    int64_t x = i + 1;
    int steps = 0;
    while (x != 1) {
      x = x % 2 == 0 ? x / 2 : 3 * x + 1;
      steps++;
    }
    lengths[i] = steps;
  }
}

int rollingHash(const uint8_t *bytes, int bytes_length, int modulus) {
  int64_t hash = 0;
  for (int i = 0; i < bytes_length; i++) hash = (hash * 31 + bytes[i]) % modulus;
  return hash;
}

void digitSums(const int *numbers, int numbers_length, int *sums) {
  for (int i = 0; i < numbers_length; i++) {
    int rest = numbers[i], sum = 0;
    while (rest > 0) {
      sum += rest % 10;
      rest /= 10;
    }
    sums[i] = sum;
  }
}

void floydWarshall(double *paths, int n) {
  for (int k = 0; k < n; k++) {
    for (int i = 0; i < n; i++) {
      for (int j = 0; j < n; j++) {
        double through = paths[i * n + k] + paths[k * n + j];
        if (through < paths[i * n + j]) paths[i * n + j] = through;
      }
    }
  }
}

void sparseProduct(const int *starts, const int *columns, const double *values, const double *x, double *y,
                   int y_length) {
  for (int row = 0; row < y_length; row++) {
    double sum = 0;
    for (int k = starts[row]; k < starts[row + 1]; k++) sum += values[k] * x[columns[k]];
    y[row] = sum;
  }
}

void jacobi(double *grid, double *next, int n, int steps) {
  for (int step = 0; step < steps; step++) {
    for (int i = 1; i < n - 1; i++) {
      for (int j = 1; j < n - 1; j++) {
        int at = i * n + j;
        next[at] = 0.2 * (grid[at] + grid[at - 1] + grid[at + 1] + grid[at - n] + grid[at + n]);
      }
    }
    double *old = grid;
    grid = next;
    next = old;
  }
}

int editDistance(const uint8_t *a, int a_length, const uint8_t *b, int b_length) {
  int *previous = malloc((b_length + 1) * sizeof(int));
  int *current = malloc((b_length + 1) * sizeof(int));
  for (int j = 0; j <= b_length; j++) previous[j] = j;
  for (int i = 1; i <= a_length; i++) {
    current[0] = i;
    for (int j = 1; j <= b_length; j++) {
      int cost = a[i - 1] == b[j - 1] ? 0 : 1;
      current[j] = min(min(previous[j] + 1, current[j - 1] + 1), previous[j - 1] + cost);
    }
    int *old = previous;
    previous = current;
    current = old;
  }
  int distance = previous[b_length];
  free(previous);
  free(current);
  return distance;
}

void firFilter(const double *signal, int signal_length, const double *taps, int taps_length, double *out) {
  for (int i = taps_length - 1; i < signal_length; i++) {
    double sum = 0;
    for (int k = 0; k < taps_length; k++) sum += taps[k] * signal[i - k];
    out[i] = sum;
  }
}

void nearestPoints(const double *xs, int xs_length, const double *ys, const double *siteXs, int sites_length,
                   const double *siteYs, int *nearest) {
  for (int i = 0; i < xs_length; i++) {
    int best = -1;
    double least = HUGE_VAL;
    for (int j = 0; j < sites_length; j++) {
      double dx = xs[i] - siteXs[j], dy = ys[i] - siteYs[j];
      double squared = dx * dx + dy * dy;
      if (squared < least) {
        least = squared;
        best = j;
      }
    }
    nearest[i] = best;
  }
}

void polynomial(const double *coefficients, int coefficients_length, const double *xs, int xs_length, double *ys) {
  for (int i = 0; i < xs_length; i++) {
    double y = 0;
    for (int k = coefficients_length - 1; k >= 0; k--) y = y * xs[i] + coefficients[k];
    ys[i] = y;
  }
}

void distanceMatrix(const double *points, double *distances, int n, int dimensions) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) {
      double sum = 0;
      for (int k = 0; k < dimensions; k++) {
        double difference = points[i * dimensions + k] - points[j * dimensions + k];
        sum += difference * difference;
      }
      distances[i * n + j] = sqrt(sum);
    }
  }
}

void gravity(const double *positions, const double *masses, int masses_length, double *accelerations) {
  for (int i = 0; i < masses_length; i++) {
    double ax = 0, ay = 0, az = 0;
    for (int j = 0; j < masses_length; j++) {
      if (j == i) continue;
      double dx = positions[3 * j] - positions[3 * i];
      double dy = positions[3 * j + 1] - positions[3 * i + 1];
      double dz = positions[3 * j + 2] - positions[3 * i + 2];
      double squared = dx * dx + dy * dy + dz * dz;
      double pull = masses[j] / (squared * sqrt(squared));
      ax += dx * pull;
      ay += dy * pull;
      az += dz * pull;
    }
    accelerations[3 * i] = ax;
    accelerations[3 * i + 1] = ay;
    accelerations[3 * i + 2] = az;
  }
}

void softmax(const double *scores, double *out, int rows, int columns) {
  for (int row = 0; row < rows; row++) {
    int start = row * columns;
    double largest = -HUGE_VAL, total = 0;
    for (int j = 0; j < columns; j++) largest = fmax(largest, scores[start + j]);
    for (int j = 0; j < columns; j++) {
      out[start + j] = exp(scores[start + j] - largest);
      total += out[start + j];
    }
    for (int j = 0; j < columns; j++) out[start + j] /= total;
  }
}

void boxBlur(const uint8_t *image, uint8_t *out, int width, int height, int radius) {
  int area = (2 * radius + 1) * (2 * radius + 1);
  for (int y = 0; y < height; y++) {
    for (int x = 0; x < width; x++) {
      int sum = 0;
      for (int dy = -radius; dy <= radius; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
          int row = min(max(y + dy, 0), height - 1);
          int column = min(max(x + dx, 0), width - 1);
          sum += image[row * width + column];
        }
      }
      out[y * width + x] = sum / area;
    }
  }
}

void cholesky(const double *a, double *lower, int n) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j <= i; j++) {
      double sum = a[i * n + j];
      for (int k = 0; k < j; k++) sum -= lower[i * n + k] * lower[j * n + k];
      lower[i * n + j] = i == j ? sqrt(sum) : sum / lower[j * n + j];
    }
  }
}

void gaussSeidel(double *grid, int n, int steps) {
  for (int step = 0; step < steps; step++) {
    for (int i = 1; i < n - 1; i++) {
      for (int j = 1; j < n - 1; j++) {
        int at = i * n + j;
        grid[at] = (grid[at - n] + grid[at - 1] + grid[at + 1] + grid[at + n]) / 4;
      }
    }
  }
}

void histogram(const double *samples, int samples_length, int *counts, int counts_length, double low, double high) {
  double width = (high - low) / counts_length;
  for (int i = 0; i < samples_length; i++) {
    int bin = floor((samples[i] - low) / width);
    if (bin >= 0 && bin < counts_length) counts[bin]++;
  }
}

int sieve(uint8_t *isComposite, int sieve_length) {
  int primes = 0;
  for (int64_t i = 2; i < sieve_length; i++) {
    if (isComposite[i]) continue;
    primes++;
    for (int64_t j = i * i; j < sieve_length; j += i) isComposite[j] = 1;
  }
  return primes;
}

void shellSort(double *values, int values_length) {
  for (int gap = values_length / 2; gap > 0; gap /= 2) {
    for (int i = gap; i < values_length; i++) {
      double value = values[i];
      int j = i;
      while (j >= gap && values[j - gap] > value) {
        values[j] = values[j - gap];
        j -= gap;
      }
      values[j] = value;
    }
  }
}

int knapsack(const int *weights, int weights_length, const int *values, int *best, int capacity) {
  for (int item = 0; item < weights_length; item++) {
    for (int room = capacity; room >= weights[item]; room--) {
      best[room] = max(best[room], best[room - weights[item]] + values[item]);
    }
  }
  return best[capacity];
}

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
