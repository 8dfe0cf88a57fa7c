// The twins of loops.js. A parameter whose name ends in _length is given the length of the array before it.
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static void swap(double *a, double *b) {
  double held = *a;
  *a = *b;
  *b = held;
}

void covariance(const double *data, double *out, int rows, int columns) {
  double *means = calloc(columns, sizeof *means);
  for (int j = 0; j < columns; j++) {
    for (int row = 0; row < rows; row++) means[j] += data[row * columns + j];
    means[j] /= rows;
  }
  for (int i = 0; i < columns; i++) {
    for (int j = i; j < columns; j++) {
      double sum = 0;
      for (int row = 0; row < rows; row++) {
        sum += (data[row * columns + i] - means[i]) * (data[row * columns + j] - means[j]);
      }
      out[i * columns + j] = out[j * columns + i] = sum / (rows - 1);
    }
  }
  free(means);
}

void luDecomposition(double *a, int *pivots, int n) {
  for (int k = 0; k < n; k++) {
    int pivot = k;
    for (int i = k + 1; i < n; i++) {
      if (fabs(a[i * n + k]) > fabs(a[pivot * n + k])) pivot = i;
    }
    pivots[k] = pivot;
    if (pivot != k) {
      for (int j = 0; j < n; j++) swap(&a[k * n + j], &a[pivot * n + j]);
    }
    for (int i = k + 1; i < n; i++) {
      double factor = a[i * n + k] / a[k * n + k];
      a[i * n + k] = factor;
      for (int j = k + 1; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
    }
  }
}

// It sums in double, as the JavaScript does.
void convolutionLayer(const float *image, const float *weights, const float *biases, int biases_length, float *out,
                      int channels, int size) {
  int outSize = size - 2;
  for (int filter = 0; filter < biases_length; filter++) {
    for (int y = 0; y < outSize; y++) {
      for (int x = 0; x < outSize; x++) {
        double sum = biases[filter];
        for (int c = 0; c < channels; c++) {
          for (int ky = 0; ky < 3; ky++) {
            for (int kx = 0; kx < 3; kx++) {
              double pixel = image[(c * size + y + ky) * size + x + kx];
              sum += pixel * weights[(filter * channels + c) * 9 + ky * 3 + kx];
            }
          }
        }
        out[(filter * outSize + y) * outSize + x] = sum > 0 ? sum : 0;
      }
    }
  }
}

int gameOfLife(const uint8_t *board, uint8_t *next, int width, int height) {
  int population = 0;
  for (int y = 0; y < height; y++) {
    for (int x = 0; x < width; x++) {
      int neighbours = 0;
      for (int dy = -1; dy <= 1; dy++) {
        for (int dx = -1; dx <= 1; dx++) {
          if (dx == 0 && dy == 0) continue;
          neighbours += board[(y + dy + height) % height * width + (x + dx + width) % width];
        }
      }
      int isAlive = neighbours == 3 || (neighbours == 2 && board[y * width + x] == 1);
      next[y * width + x] = isAlive;
      if (isAlive) population++;
    }
  }
  return population;
}

void interpolate(const double *knots, int knots_length, const double *values, const double *xs, int xs_length,
                 double *ys) {
  for (int i = 0; i < xs_length; i++) {
    double x = xs[i];
    int low = 0, high = knots_length - 1;
    while (high - low > 1) {
      int middle = (low + high) >> 1;
      if (knots[middle] <= x) low = middle;
      else high = middle;
    }
    double t = (x - knots[low]) / (knots[high] - knots[low]);
    ys[i] = values[low] + t * (values[high] - values[low]);
  }
}

int breadthFirst(const int *starts, const int *targets, int *depths, int depths_length, int source) {
  int *queue = malloc(depths_length * sizeof *queue);
  int head = 0, tail = 0;
  for (int node = 0; node < depths_length; node++) depths[node] = -1;
  depths[source] = 0;
  queue[tail++] = source;
  while (head < tail) {
    int node = queue[head++];
    for (int edge = starts[node]; edge < starts[node + 1]; edge++) {
      int target = targets[edge];
      if (depths[target] == -1) {
        depths[target] = depths[node] + 1;
        queue[tail++] = target;
      }
    }
  }
  free(queue);
  return tail;
}

void pendulums(double *angles, int angles_length, double *speeds, const double *lengths, int steps, double dt,
               double damping) {
  for (int i = 0; i < angles_length; i++) {
    double angle = angles[i], speed = speeds[i];
    for (int step = 0; step < steps; step++) {
      speed += dt * (-9.81 / lengths[i] * sin(angle) - damping * speed);
      angle += dt * speed;
    }
    angles[i] = angle;
    speeds[i] = speed;
  }
}

double viterbi(const uint8_t *observations, int observations_length, const double *transitions,
               const double *emissions, int *path, int states, int symbols) {
  int length = observations_length;
  double *scores = calloc(length * states, sizeof *scores);
  int *cameFrom = calloc(length * states, sizeof *cameFrom);
  for (int s = 0; s < states; s++) scores[s] = emissions[s * symbols + observations[0]];
  for (int t = 1; t < length; t++) {
    for (int s = 0; s < states; s++) {
      double best = -INFINITY;
      for (int before = 0; before < states; before++) {
        double score = scores[(t - 1) * states + before] + transitions[before * states + s];
        if (score > best) {
          best = score;
          cameFrom[t * states + s] = before;
        }
      }
      scores[t * states + s] = best + emissions[s * symbols + observations[t]];
    }
  }
  int lastRow = (length - 1) * states, last = 0;
  for (int s = 1; s < states; s++) {
    if (scores[lastRow + s] > scores[lastRow + last]) last = s;
  }
  path[length - 1] = last;
  for (int t = length - 1; t > 0; t--) path[t - 1] = cameFrom[t * states + path[t]];
  double result = scores[lastRow + last];
  free(scores);
  free(cameFrom);
  return result;
}

void fft(double *re, int re_length, double *im, const double *cosines, const double *sines) {
  int n = re_length;
  for (int i = 1, j = 0; i < n; i++) {
    int bit = n >> 1;
    while (j & bit) {
      j ^= bit;
      bit >>= 1;
    }
    j |= bit;
    if (i < j) {
      swap(&re[i], &re[j]);
      swap(&im[i], &im[j]);
    }
  }
  for (int size = 2; size <= n; size *= 2) {
    int half = size / 2, stride = n / size;
    for (int start = 0; start < n; start += size) {
      for (int k = 0; k < half; k++) {
        int even = start + k, odd = even + half;
        double turnedRe = re[odd] * cosines[k * stride] + im[odd] * sines[k * stride];
        double turnedIm = im[odd] * cosines[k * stride] - re[odd] * sines[k * stride];
        re[odd] = re[even] - turnedRe;
        im[odd] = im[even] - turnedIm;
        re[even] += turnedRe;
        im[even] += turnedIm;
      }
    }
  }
}

void sobel(const uint8_t *image, uint8_t *edges, int width, int height) {
  for (int y = 1; y < height - 1; y++) {
    for (int x = 1; x < width - 1; x++) {
      int at = y * width + x;
      int left = image[at - width - 1] + 2 * image[at - 1] + image[at + width - 1];
      int right = image[at - width + 1] + 2 * image[at + 1] + image[at + width + 1];
      int above = image[at - width - 1] + 2 * image[at - width] + image[at - width + 1];
      int below = image[at + width - 1] + 2 * image[at + width] + image[at + width + 1];
      int gx = right - left, gy = below - above;
      int strength = (int)(sqrt(gx * gx + gy * gy) + 0.5);
      edges[at] = strength < 255 ? strength : 255;
    }
  }
}
