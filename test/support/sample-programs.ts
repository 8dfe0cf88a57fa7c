import { tool } from "./helpers.js";

export const sampleC = `
#include <complex.h>
#include <math.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
struct Item { char tag; unsigned bits : 3; long double weight; union { int i; float f; } u; struct Item *next; };
enum Colour { red, green = 5 };
_Thread_local int perThread = 3;
static atomic_int hits;
const char *names[] = { "zero", "é\\n" };
double sum(int n, ...) { va_list list; va_start(list, n); double s = 0; while (n--) s += va_arg(list, double); va_end(list); return s; }
struct Item twice(struct Item item) { item.weight *= 2.5L; item.bits++; hits++; return item; }
double complex turn(double complex z) { return z * I; }
void scale(float *restrict xs, const float *ys, int n) { for (int i = 0; i < n; i++) if (ys[i] > 0) xs[i] = sqrtf(ys[i]) * 0.1f; }
int step(enum Colour c, int n) {
  static void *labels[] = { &&even, &&odd };
  char buffer[n];
  snprintf(buffer, n, "%s", names[n & 1]);
  switch (c) { case red: goto *labels[n & 1]; case green: __asm__ volatile("" ::: "memory"); }
even: return strlen(buffer) + perThread;
odd: return (__int128)n * n >> 70;
}`;

export const sampleCpp = `
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>
struct Shape { virtual ~Shape() = default; virtual double area() const = 0; };
struct Square : virtual Shape { double side = 2; double area() const override { return side * side; } };
static std::map<std::string, std::vector<double>> areas;
double record(const std::string &name, std::function<double(double)> adjust) {
  std::unique_ptr<Shape> shape = std::make_unique<Square>();
  try { areas[name].push_back(adjust(shape->area())); return areas.at(name + "!").at(1); }
  catch (const std::out_of_range &) { throw std::runtime_error(name); }
}`;

export const irFromClang = (source, language, ...flags) =>
  tool("clang", ["-x", language, "-S", "-emit-llvm", ...flags, "-o", "-", "-"], source);
