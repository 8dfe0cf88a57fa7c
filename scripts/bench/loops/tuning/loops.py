# The twins of loops.js for numba. They have its names and its arguments.
import math

import numpy as np
from numba import njit


@njit
def matrixProduct(a, b, c, n):
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += a[i * n + k] * b[k * n + j]
            c[i * n + j] = total


@njit
def mandelbrot(counts, width, height, limit):
    for row in range(height):
        for column in range(width):
            re = -2 + 3 * column / width
            im = -1.5 + 3 * row / height
            x = y = 0.0
            count = 0
            while count < limit and x * x + y * y <= 4:
                x, y = x * x - y * y + re, 2 * x * y + im
                count += 1
            counts[row * width + column] = count


@njit
def newtonCubeRoots(values, roots):
    for i in range(len(values)):
        x = value = values[i]
        for _ in range(100):
            change = (x * x * x - value) / (3 * x * x)
            x -= change
            if abs(change) < 1e-12 * x:
                break
        roots[i] = x


@njit
def haversine(lats, lons, distances, lat, lon):
    radians = math.pi / 180
    for i in range(len(lats)):
        d_lat = (lats[i] - lat) * radians
        d_lon = (lons[i] - lon) * radians
        a = math.sin(d_lat / 2) ** 2 + math.cos(lat * radians) * math.cos(lats[i] * radians) * math.sin(d_lon / 2) ** 2
        distances[i] = 2 * 6371 * math.atan2(math.sqrt(a), math.sqrt(1 - a))


@njit
def collatz(lengths):
    for i in range(len(lengths)):
        x = i + 1
        steps = 0
        while x != 1:
            x = x // 2 if x % 2 == 0 else 3 * x + 1
            steps += 1
        lengths[i] = steps


@njit
def rollingHash(data, modulus):
    result = 0
    for i in range(len(data)):
        result = (result * 31 + data[i]) % modulus
    return result


@njit
def digitSums(numbers, sums):
    for i in range(len(numbers)):
        rest = numbers[i]
        total = 0
        while rest > 0:
            total += rest % 10
            rest //= 10
        sums[i] = total


@njit
def floydWarshall(paths, n):
    for k in range(n):
        for i in range(n):
            for j in range(n):
                through = paths[i * n + k] + paths[k * n + j]
                if through < paths[i * n + j]:
                    paths[i * n + j] = through


@njit
def sparseProduct(starts, columns, values, x, y):
    for row in range(len(y)):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += values[k] * x[columns[k]]
        y[row] = total


@njit
def jacobi(grid, following, n, steps):
    for _ in range(steps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                at = i * n + j
                following[at] = 0.2 * (grid[at] + grid[at - 1] + grid[at + 1] + grid[at - n] + grid[at + n])
        grid, following = following, grid


@njit
def editDistance(a, b):
    previous = np.zeros(len(b) + 1, np.int32)
    current = np.zeros(len(b) + 1, np.int32)
    for j in range(len(b) + 1):
        previous[j] = j
    for i in range(1, len(a) + 1):
        current[0] = i
        for j in range(1, len(b) + 1):
            cost = 0 if a[i - 1] == b[j - 1] else 1
            current[j] = min(previous[j] + 1, current[j - 1] + 1, previous[j - 1] + cost)
        previous, current = current, previous
    return previous[len(b)]


@njit
def firFilter(signal, taps, out):
    for i in range(len(taps) - 1, len(signal)):
        total = 0.0
        for k in range(len(taps)):
            total += taps[k] * signal[i - k]
        out[i] = total


@njit
def nearestPoints(xs, ys, site_xs, site_ys, nearest):
    for i in range(len(xs)):
        best = -1
        least = math.inf
        for j in range(len(site_xs)):
            dx = xs[i] - site_xs[j]
            dy = ys[i] - site_ys[j]
            squared = dx * dx + dy * dy
            if squared < least:
                least = squared
                best = j
        nearest[i] = best


@njit
def polynomial(coefficients, xs, ys):
    for i in range(len(xs)):
        y = 0.0
        for k in range(len(coefficients) - 1, -1, -1):
            y = y * xs[i] + coefficients[k]
        ys[i] = y


@njit
def distanceMatrix(points, distances, n, dimensions):
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(dimensions):
                difference = points[i * dimensions + k] - points[j * dimensions + k]
                total += difference * difference
            distances[i * n + j] = math.sqrt(total)


@njit
def gravity(positions, masses, accelerations):
    n = len(masses)
    for i in range(n):
        ax = ay = az = 0.0
        for j in range(n):
            if j == i:
                continue
            dx = positions[3 * j] - positions[3 * i]
            dy = positions[3 * j + 1] - positions[3 * i + 1]
            dz = positions[3 * j + 2] - positions[3 * i + 2]
            squared = dx * dx + dy * dy + dz * dz
            pull = masses[j] / (squared * math.sqrt(squared))
            ax += dx * pull
            ay += dy * pull
            az += dz * pull
        accelerations[3 * i] = ax
        accelerations[3 * i + 1] = ay
        accelerations[3 * i + 2] = az


@njit
def softmax(scores, out, rows, columns):
    for row in range(rows):
        start = row * columns
        largest = -math.inf
        for j in range(columns):
            largest = max(largest, scores[start + j])
        total = 0.0
        for j in range(columns):
            out[start + j] = math.exp(scores[start + j] - largest)
            total += out[start + j]
        for j in range(columns):
            out[start + j] /= total


@njit
def boxBlur(image, out, width, height, radius):
    area = (2 * radius + 1) * (2 * radius + 1)
    for y in range(height):
        for x in range(width):
            total = 0
            for dy in range(-radius, radius + 1):
                for dx in range(-radius, radius + 1):
                    row = min(max(y + dy, 0), height - 1)
                    column = min(max(x + dx, 0), width - 1)
                    total += image[row * width + column]
            out[y * width + x] = total // area


@njit
def cholesky(a, lower, n):
    for i in range(n):
        for j in range(i + 1):
            total = a[i * n + j]
            for k in range(j):
                total -= lower[i * n + k] * lower[j * n + k]
            lower[i * n + j] = math.sqrt(total) if i == j else total / lower[j * n + j]


@njit
def gaussSeidel(grid, n, steps):
    for _ in range(steps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                at = i * n + j
                grid[at] = (grid[at - n] + grid[at - 1] + grid[at + 1] + grid[at + n]) / 4


@njit
def histogram(samples, counts, low, high):
    width = (high - low) / len(counts)
    for i in range(len(samples)):
        index = math.floor((samples[i] - low) / width)
        if 0 <= index < len(counts):
            counts[index] += 1


@njit
def sieve(is_composite):
    primes = 0
    for i in range(2, len(is_composite)):
        if is_composite[i]:
            continue
        primes += 1
        for j in range(i * i, len(is_composite), i):
            is_composite[j] = 1
    return primes


@njit
def shellSort(values):
    gap = len(values) // 2
    while gap > 0:
        for i in range(gap, len(values)):
            value = values[i]
            j = i
            while j >= gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value
        gap //= 2


@njit
def knapsack(weights, values, best, capacity):
    for item in range(len(weights)):
        for room in range(capacity, weights[item] - 1, -1):
            best[room] = max(best[room], best[room - weights[item]] + values[item])
    return best[capacity]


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
