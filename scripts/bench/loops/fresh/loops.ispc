// The twins of those of loops.js whose outer loop has independent turns and inner loops. The parameters are those of
// loops.c.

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
