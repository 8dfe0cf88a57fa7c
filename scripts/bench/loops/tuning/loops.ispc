// The twins of those of loops.js whose outer loop has independent turns. The parameters are those of loops.c.

export void matrixProduct(uniform double a[], uniform double b[], uniform double c[], uniform int n) {
  for (uniform int i = 0; i < n; i++) {
    foreach (j = 0 ... n) {
      double sum = 0;
      for (uniform int k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j];
      c[i * n + j] = sum;
    }
  }
}

export void mandelbrot(uniform int counts[], uniform int width, uniform int height, uniform int limit) {
  for (uniform int row = 0; row < height; row++) {
    foreach (column = 0 ... width) {
      double re = -2 + 3.0d * column / width, im = -1.5d + 3.0d * row / height;
      double x = 0, y = 0;
      int count = 0;
      while (and(count < limit, x * x + y * y <= 4)) {
        // Only the count is read afterwards, so lanes that have finished may run on.
        unmasked {
          double next = x * x - y * y + re;
          y = 2 * x * y + im;
          x = next;
        }
        count++;
      }
      counts[row * width + column] = count;
    }
  }
}

export void newtonCubeRoots(uniform double values[], uniform int values_length, uniform double roots[]) {
  foreach (i = 0 ... values_length) {
    double value = values[i];
    double x = value;
    for (uniform int step = 0; step < 100; step++) {
      double change = (x * x * x - value) / (3 * x * x);
      x -= change;
      if (abs(change) < 1.0d-12 * x) break;
    }
    roots[i] = x;
  }
}

export void haversine(uniform double lats[], uniform int lats_length, uniform double lons[],
                      uniform double distances[], uniform double lat, uniform double lon) {
  uniform double radians = 3.141592653589793d / 180;
  uniform double cosLat = cos(lat * radians);
  foreach (i = 0 ... lats_length) {
    double north = sin((lats[i] - lat) * radians / 2), east = sin((lons[i] - lon) * radians / 2);
    double a = north * north + cosLat * cos(lats[i] * radians) * east * east;
    distances[i] = 2 * 6371 * atan2(sqrt(a), sqrt(1 - a));
  }
}

export void collatz(uniform int lengths[], uniform int lengths_length) {
  foreach (i = 0 ... lengths_length) {
    int64 x = i + 1;
    int steps = 0;
    while (x != 1) {
      x = (x & 1) == 0 ? (int64)((unsigned int64)x >> 1) : 3 * x + 1;
      steps++;
    }
    lengths[i] = steps;
  }
}

export void digitSums(uniform int numbers[], uniform int numbers_length, uniform int sums[]) {
  foreach (i = 0 ... numbers_length) {
    int rest = numbers[i], sum = 0;
    while (rest > 0) {
      sum += rest % 10;
      rest /= 10;
    }
    sums[i] = sum;
  }
}

export void sparseProduct(uniform int starts[], uniform int columns[], uniform double values[], uniform double x[],
                          uniform double y[], uniform int y_length) {
  foreach (row = 0 ... y_length) {
    double sum = 0;
    int end = starts[row + 1];
    for (int k = starts[row]; k < end; k++) sum += values[k] * x[columns[k]];
    y[row] = sum;
  }
}

export void firFilter(uniform double signal[], uniform int signal_length, uniform double taps[],
                      uniform int taps_length, uniform double out[]) {
  foreach (i = taps_length - 1 ... signal_length) {
    double sum = 0;
    for (uniform int k = 0; k < taps_length; k++) sum += taps[k] * signal[i - k];
    out[i] = sum;
  }
}

export void nearestPoints(uniform double xs[], uniform int xs_length, uniform double ys[], uniform double siteXs[],
                          uniform int sites_length, uniform double siteYs[], uniform int nearest[]) {
  foreach (i = 0 ... xs_length) {
    int best = -1;
    double least = 1.0d308;
    for (uniform int j = 0; j < sites_length; j++) {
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

export void polynomial(uniform double coefficients[], uniform int coefficients_length, uniform double xs[],
                       uniform int xs_length, uniform double ys[]) {
  foreach (i = 0 ... xs_length) {
    double y = 0;
    for (uniform int k = coefficients_length - 1; k >= 0; k--) y = y * xs[i] + coefficients[k];
    ys[i] = y;
  }
}

export void distanceMatrix(uniform double points[], uniform double distances[], uniform int n, uniform int dimensions) {
  for (uniform int i = 0; i < n; i++) {
    foreach (j = 0 ... n) {
      double sum = 0;
      for (uniform int k = 0; k < dimensions; k++) {
        double difference = points[i * dimensions + k] - points[j * dimensions + k];
        sum += difference * difference;
      }
      distances[i * n + j] = sqrt(sum);
    }
  }
}

export void gravity(uniform double positions[], uniform double masses[], uniform int masses_length,
                    uniform double accelerations[]) {
  foreach (i = 0 ... masses_length) {
    double x = positions[3 * i], y = positions[3 * i + 1], z = positions[3 * i + 2];
    double ax = 0, ay = 0, az = 0;
    for (uniform int j = 0; j < masses_length; j++) {
      if (j != i) {
        double dx = positions[3 * j] - x, dy = positions[3 * j + 1] - y, dz = positions[3 * j + 2] - z;
        double squared = dx * dx + dy * dy + dz * dz;
        double pull = masses[j] / (squared * sqrt(squared));
        ax += dx * pull;
        ay += dy * pull;
        az += dz * pull;
      }
    }
    accelerations[3 * i] = ax;
    accelerations[3 * i + 1] = ay;
    accelerations[3 * i + 2] = az;
  }
}

export void boxBlur(uniform unsigned int8 image[], uniform unsigned int8 out[], uniform int width, uniform int height,
                    uniform int radius) {
  uniform int area = (2 * radius + 1) * (2 * radius + 1);
  for (uniform int y = 0; y < height; y++) {
    foreach (x = 0 ... width) {
      int sum = 0;
      for (uniform int dy = -radius; dy <= radius; dy++) {
        for (uniform int dx = -radius; dx <= radius; dx++) {
          sum += image[clamp(y + dy, 0, height - 1) * width + clamp(x + dx, 0, width - 1)];
        }
      }
      out[y * width + x] = sum / area;
    }
  }
}

export void syrk(uniform double c[], uniform double a[], uniform int n, uniform int m, uniform double alpha,
                 uniform double beta) {
  for (uniform int i = 0; i < n; i++) {
    foreach (j = 0 ... i + 1) {
      double sum = 0;
      for (uniform int k = 0; k < m; k++) sum += a[i * m + k] * a[j * m + k];
      c[i * n + j] = alpha * sum + beta * c[i * n + j];
    }
  }
}
