// The twins of those of loops.js whose outer loop has independent turns. The parameters are those of loops.c.

export void covariance(uniform double data[], uniform double out[], uniform int rows, uniform int columns) {
  uniform double *uniform means = uniform new uniform double[columns];
  foreach (j = 0 ... columns) {
    double sum = 0;
    for (uniform int row = 0; row < rows; row++) sum += data[row * columns + j];
    means[j] = sum / rows;
  }
  for (uniform int i = 0; i < columns; i++) {
    foreach (j = i ... columns) {
      double sum = 0;
      for (uniform int row = 0; row < rows; row++) {
        sum += (data[row * columns + i] - means[i]) * (data[row * columns + j] - means[j]);
      }
      sum /= rows - 1;
      out[i * columns + j] = sum;
      out[j * columns + i] = sum;
    }
  }
  delete[] means;
}

export void convolutionLayer(uniform float image[], uniform float weights[], uniform float biases[],
                             uniform int biases_length, uniform float out[], uniform int channels, uniform int size) {
  uniform int outSize = size - 2;
  for (uniform int filter = 0; filter < biases_length; filter++) {
    for (uniform int y = 0; y < outSize; y++) {
      foreach (x = 0 ... outSize) {
        double sum = biases[filter];
        for (uniform int c = 0; c < channels; c++) {
          for (uniform int ky = 0; ky < 3; ky++) {
            for (uniform int kx = 0; kx < 3; kx++) {
              double pixel = image[(c * size + y + ky) * size + x + kx];
              sum += pixel * weights[(filter * channels + c) * 9 + ky * 3 + kx];
            }
          }
        }
        out[(filter * outSize + y) * outSize + x] = (float)max(sum, 0.0d);
      }
    }
  }
}

export uniform int gameOfLife(uniform uint8 board[], uniform uint8 next[], uniform int width, uniform int height) {
  int population = 0;
  for (uniform int y = 0; y < height; y++) {
    foreach (x = 0 ... width) {
      // Lanes have no integer division, so the columns wrap by comparison.
      int left = x == 0 ? width - 1 : x - 1, right = x == width - 1 ? 0 : x + 1;
      int neighbours = 0;
      for (uniform int dy = -1; dy <= 1; dy++) {
        uniform int row = (y + dy + height) % height * width;
        neighbours += board[row + left] + board[row + right];
        if (dy != 0) neighbours += board[row + x];
      }
      int isAlive = or(neighbours == 3, and(neighbours == 2, board[y * width + x] == 1)) ? 1 : 0;
      next[y * width + x] = isAlive;
      population += isAlive;
    }
  }
  return (uniform int)reduce_add(population);
}

export void interpolate(uniform double knots[], uniform int knots_length, uniform double values[], uniform double xs[],
                        uniform int xs_length, uniform double ys[]) {
  foreach (i = 0 ... xs_length) {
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

export void pendulums(uniform double angles[], uniform int angles_length, uniform double speeds[],
                      uniform double lengths[], uniform int steps, uniform double dt, uniform double damping) {
  foreach (i = 0 ... angles_length) {
    double angle = angles[i], speed = speeds[i], pull = -9.81d / lengths[i];
    for (uniform int step = 0; step < steps; step++) {
      speed += dt * (pull * sin(angle) - damping * speed);
      angle += dt * speed;
    }
    angles[i] = angle;
    speeds[i] = speed;
  }
}

export void sobel(uniform uint8 image[], uniform uint8 edges[], uniform int width, uniform int height) {
  for (uniform int y = 1; y < height - 1; y++) {
    foreach (x = 1 ... width - 1) {
      int at = y * width + x;
      int northWest = image[at - width - 1], north = image[at - width], northEast = image[at - width + 1];
      int west = image[at - 1], east = image[at + 1];
      int southWest = image[at + width - 1], south = image[at + width], southEast = image[at + width + 1];
      int gx = northEast + 2 * east + southEast - (northWest + 2 * west + southWest);
      int gy = southWest + 2 * south + southEast - (northWest + 2 * north + northEast);
      edges[at] = min(255, (int)(sqrt((double)(gx * gx + gy * gy)) + 0.5d));
    }
  }
}
