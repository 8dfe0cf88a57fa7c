# numba's side of the benchmarks. Each line of input names a job, and each line of output has its time and result.
import json
import math
import os
import random
import sys
import time

import numpy as np
from numba import njit, prange

# Neither divisions nor indices are checked.
strict = njit(error_model="numpy")


def make_density(half=-0.5, **options):
    @njit(error_model="numpy", **options)
    def v_dnorm(xs, mean, sd):
        for i in prange(len(xs)):
            z = (xs[i] - mean) / sd
            xs[i] = 1 / (sd * math.sqrt(2 * math.pi)) * math.exp(z * z * half)
        return xs[len(xs) // 3]

    return v_dnorm


@njit("float64(int32)", error_model="numpy")
def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


@strict
def walk(xs, ys, seed):
    x = y = 0
    state = np.int32(seed)
    for i in range(len(xs)):
        state = np.int32(state * 1664525 + 1013904223)
        step = 1 if state < 0 else -1
        if state & 0x40000000:
            x += step
        else:
            y += step
        xs[i] = x
        ys[i] = y
    return x * x + y * y


@strict
def convolve(a, b, out):
    out[:] = 0
    for i in range(len(a)):
        # With a slice, no index can be negative, and the loop vectorises.
        weight, part = a[i], out[i:]
        for j in range(len(b)):
            part[j] += weight * b[j]
    return out[len(out) >> 1]


@strict
def distances(points, out):
    n, dimensions = points.shape
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(dimensions):
                total += (points[i, k] - points[j, k]) ** 2
            out[i, j] = math.sqrt(total)
    return out[0, 1]


@strict
def log_likelihood(xs, mean, sd):
    total = 0.0
    for x in xs:
        z = (x - mean) / sd
        total += -0.5 * z * z - math.log(sd * math.sqrt(2 * math.pi))
    return total


def compile_scalar(half):
    @strict
    def dnorm(x, mean, sd):
        z = (x - mean) / sd
        return 1 / (sd * math.sqrt(2 * math.pi)) * math.exp(z * z * half)

    return dnorm(0.0, 0.0, 1.0)


def spread(function):
    """Keeps numba's other threads off this one's CPU, as tsllvm's pool does."""
    with open("/proc/thread-self/stat") as stat:
        cpu = int(stat.read().rpartition(")")[2].split()[36])
    others = os.sched_getaffinity(0) - {cpu}
    for thread in map(int, os.listdir("/proc/self/task")):
        if others and thread != os.getpid():
            os.sched_setaffinity(thread, others)
    return function


def wave(length):
    return np.sin(np.arange(length))


million = wave(10**6)
scratch = np.empty_like(million)
steps = np.zeros(10**6, np.int32), np.zeros(10**6, np.int32)
serial, parallel = make_density(fastmath=True), make_density(fastmath=True, parallel=True)

# Each gives a function and its arguments, and is not timed.
jobs = {
    "density": lambda: (serial, np.multiply(million, 6, scratch), 0.5, 1.5),
    "parallelDensity": lambda: (spread(parallel), np.multiply(million, 6, scratch), 0.5, 1.5),
    "fib": lambda: (fib, 30),
    "walk": lambda: (walk, *steps, 1),
    "convolve": lambda: (convolve, wave(4000), wave(1000), np.zeros(4999)),
    "distances": lambda: (distances, wave(400 * 40).reshape(400, 40), np.ones((400, 400))),
    "logLikelihood": lambda: (log_likelihood, million, 0.25, 2.0),
    "compileScalar": lambda: (compile_scalar, -random.random()),
    "compileLoop": lambda: (lambda half: make_density(half)(np.zeros(1), 0.0, 1.0), -random.random()),
}

for line in sys.stdin:
    function, *args = jobs[line.strip()]()
    start = time.perf_counter()
    result = function(*args)
    print(json.dumps({"ms": (time.perf_counter() - start) * 1000, "result": float(result)}), flush=True)
