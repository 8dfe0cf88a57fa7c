# The twins of loops.js for numba. They have its names and its arguments.
import math

import numpy as np
from numba import njit


@njit
def syrk(c, a, n, m, alpha, beta):
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for k in range(m):
                total += a[i * m + k] * a[j * m + k]
            c[i * n + j] = alpha * total + beta * c[i * n + j]


@njit
def trisolv(lower, b, x):
    n = len(b)
    for i in range(n):
        rest = b[i]
        for j in range(i):
            rest -= lower[i * n + j] * x[j]
        x[i] = rest / lower[i * n + i]


@njit
def durbin(r, y):
    n = len(r)
    z = np.zeros(n)
    alpha = -r[0]
    beta = 1.0
    y[0] = alpha
    for k in range(1, n):
        beta *= 1 - alpha * alpha
        total = 0.0
        for i in range(k):
            total += r[k - i - 1] * y[i]
        alpha = -(r[k] + total) / beta
        for i in range(k):
            z[i] = y[i] + alpha * y[k - i - 1]
        for i in range(k):
            y[i] = z[i]
        y[k] = alpha


@njit
def atax(a, x, y, rows, columns):
    y[:] = 0
    for i in range(rows):
        dot = 0.0
        for j in range(columns):
            dot += a[i * columns + j] * x[j]
        for j in range(columns):
            y[j] += a[i * columns + j] * dot


@njit
def heat3d(current, following, n, steps, rate):
    plane = n * n
    for _ in range(steps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                for k in range(1, n - 1):
                    at = (i * n + j) * n + k
                    around = (
                        current[at - plane]
                        + current[at + plane]
                        + current[at - n]
                        + current[at + n]
                        + current[at - 1]
                        + current[at + 1]
                    )
                    following[at] = current[at] + rate * (around - 6 * current[at])
        current, following = following, current


@njit
def fdtd2d(ex, ey, hz, source, nx, ny):
    for t in range(len(source)):
        for j in range(ny):
            ey[j] = source[t]
        for i in range(1, nx):
            for j in range(ny):
                ey[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[(i - 1) * ny + j])
        for i in range(nx):
            for j in range(1, ny):
                ex[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[i * ny + j - 1])
        for i in range(nx - 1):
            for j in range(ny - 1):
                at = i * ny + j
                hz[at] -= 0.7 * (ex[at + 1] - ex[at] + ey[at + ny] - ey[at])


@njit
def nussinov(bases, table):
    n = len(bases)
    for i in range(n - 2, -1, -1):
        for j in range(i + 1, n):
            best = table[(i + 1) * n + j - 1]
            if j - i > 1 and bases[i] + bases[j] == 3:
                best += 1
            for k in range(i, j):
                best = max(best, table[i * n + k] + table[(k + 1) * n + j])
            table[i * n + j] = best
    return table[n - 1]


@njit
def crc16(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0x8408 if crc & 1 else crc >> 1
    return crc ^ 0xFFFF


@njit
def azimuthalMean(image, means, width, height, centre_x, centre_y, ring_width):
    counts = np.zeros(len(means), np.int32)
    for y in range(height):
        for x in range(width):
            radius = math.sqrt((x - centre_x) ** 2 + (y - centre_y) ** 2)
            ring = int(radius / ring_width)
            if ring >= len(means):
                continue
            means[ring] += image[y * width + x]
            counts[ring] += 1
    for ring in range(len(means)):
        if counts[ring] > 0:
            means[ring] /= counts[ring]


@njit
def goFast(a, out, n):
    trace = 0.0
    for i in range(n):
        trace += math.tanh(a[i * n + i])
    for i in range(len(a)):
        out[i] = a[i] + trace
