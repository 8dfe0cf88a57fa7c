/**
 * Counts the turns that each point takes to leave, up to `limit`.
 *
 * @param {Int32Array} counts
 * @param {number} width
 * @param {number} height
 * @param {number} limit
 */
export function mandelbrot(counts, width, height, limit) {
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const re = -2.2 + (3.2 * column) / width;
      const im = -1.2 + (2.4 * row) / height;
      let x = 0;
      let y = 0;
      let count = 0;
      while (count < limit && x * x + y * y <= 4) {
        const next = x * x - y * y + re;
        y = 2 * x * y + im;
        x = next;
        count++;
      }
      counts[row * width + column] = count;
    }
  }
}
