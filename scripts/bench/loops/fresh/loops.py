# The twins of loops.js for numba. They have its names and its arguments.
import math

import numpy as np
from numba import njit


@njit
def covariance(data, out, rows, columns):
    means = np.zeros(columns)
    for j in range(columns):
        for row in range(rows):
            means[j] += data[row * columns + j]
        means[j] /= rows
    for i in range(columns):
        for j in range(i, columns):
            total = 0.0
            for row in range(rows):
                total += (data[row * columns + i] - means[i]) * (data[row * columns + j] - means[j])
            out[i * columns + j] = out[j * columns + i] = total / (rows - 1)


@njit
def luDecomposition(a, pivots, n):
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[pivot * n + k]):
                pivot = i
        pivots[k] = pivot
        if pivot != k:
            for j in range(n):
                a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
        for i in range(k + 1, n):
            factor = a[i * n + k] / a[k * n + k]
            a[i * n + k] = factor
            for j in range(k + 1, n):
                a[i * n + j] -= factor * a[k * n + j]


@njit
def convolutionLayer(image, weights, biases, out, channels, size):
    out_size = size - 2
    for f in range(len(biases)):
        for y in range(out_size):
            for x in range(out_size):
                total = np.float64(biases[f])
                for c in range(channels):
                    for ky in range(3):
                        for kx in range(3):
                            pixel = np.float64(image[(c * size + y + ky) * size + x + kx])
                            total += pixel * weights[(f * channels + c) * 9 + ky * 3 + kx]
                out[(f * out_size + y) * out_size + x] = max(total, 0.0)


@njit
def gameOfLife(board, following, width, height):
    population = 0
    for y in range(height):
        for x in range(width):
            neighbours = 0
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    if dx == 0 and dy == 0:
                        continue
                    neighbours += board[(y + dy) % height * width + (x + dx) % width]
            is_alive = neighbours == 3 or (neighbours == 2 and board[y * width + x] == 1)
            following[y * width + x] = 1 if is_alive else 0
            if is_alive:
                population += 1
    return population


@njit
def interpolate(knots, values, xs, ys):
    for i in range(len(xs)):
        x = xs[i]
        low, high = 0, len(knots) - 1
        while high - low > 1:
            middle = (low + high) >> 1
            if knots[middle] <= x:
                low = middle
            else:
                high = middle
        t = (x - knots[low]) / (knots[high] - knots[low])
        ys[i] = values[low] + t * (values[high] - values[low])


@njit
def breadthFirst(starts, targets, depths, source):
    queue = np.empty(len(depths), np.int32)
    depths[:] = -1
    depths[source] = 0
    queue[0] = source
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(starts[node], starts[node + 1]):
            target = targets[edge]
            if depths[target] == -1:
                depths[target] = depths[node] + 1
                queue[tail] = target
                tail += 1
    return tail


@njit
def pendulums(angles, speeds, lengths, steps, dt, damping):
    for i in range(len(angles)):
        angle, speed = angles[i], speeds[i]
        for _ in range(steps):
            speed += dt * (-9.81 / lengths[i] * math.sin(angle) - damping * speed)
            angle += dt * speed
        angles[i] = angle
        speeds[i] = speed


@njit
def viterbi(observations, transitions, emissions, path, states, symbols):
    length = len(observations)
    scores = np.zeros(length * states)
    came_from = np.zeros(length * states, np.int32)
    for s in range(states):
        scores[s] = emissions[s * symbols + observations[0]]
    for t in range(1, length):
        for s in range(states):
            best = -math.inf
            for before in range(states):
                score = scores[(t - 1) * states + before] + transitions[before * states + s]
                if score > best:
                    best = score
                    came_from[t * states + s] = before
            scores[t * states + s] = best + emissions[s * symbols + observations[t]]
    last_row = (length - 1) * states
    last = 0
    for s in range(1, states):
        if scores[last_row + s] > scores[last_row + last]:
            last = s
    path[length - 1] = last
    for t in range(length - 1, 0, -1):
        path[t - 1] = came_from[t * states + path[t]]
    return scores[last_row + last]


@njit
def fft(re, im, cosines, sines):
    n = len(re)
    j = 0
    for i in range(1, n):
        bit = n >> 1
        while j & bit:
            j ^= bit
            bit >>= 1
        j |= bit
        if i < j:
            re[i], re[j] = re[j], re[i]
            im[i], im[j] = im[j], im[i]
    size = 2
    while size <= n:
        half, stride = size // 2, n // size
        for start in range(0, n, size):
            for k in range(half):
                even = start + k
                odd = even + half
                turned_re = re[odd] * cosines[k * stride] + im[odd] * sines[k * stride]
                turned_im = im[odd] * cosines[k * stride] - re[odd] * sines[k * stride]
                re[odd] = re[even] - turned_re
                im[odd] = im[even] - turned_im
                re[even] += turned_re
                im[even] += turned_im
        size *= 2


@njit
def sobel(image, edges, width, height):
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            at = y * width + x
            left = image[at - width - 1] + 2 * image[at - 1] + image[at + width - 1]
            right = image[at - width + 1] + 2 * image[at + 1] + image[at + width + 1]
            above = image[at - width - 1] + 2 * image[at - width] + image[at - width + 1]
            below = image[at + width - 1] + 2 * image[at + width] + image[at + width + 1]
            gx, gy = right - left, below - above
            edges[at] = min(255, int(math.sqrt(gx * gx + gy * gy) + 0.5))
