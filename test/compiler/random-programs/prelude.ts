// What each random program can use: the helpers and classes around it, and its arguments.
export const prelude = `
const scale = 3, bytes = Uint8Array.of(1, 2, 3, 4, 250, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16), table = [3, -1, 4, 1.5, 9, 2, 6, 0], weights = Float32Array.of(0.5, 1, 2, 4);
function scaled(value) { return value * scale; }
function defaults(first, second = first + 1, third = 2) { return first - second * third; }
function omitted(first, second) { return second === undefined ? first : first + second; }
function total(...values) { let sum = values.length; for (const value of values) sum += value; return sum; }
function counted() { return arguments.length > 1 ? arguments[1] : arguments.length; }
function visit(depth, callback) { if (depth <= 0) return callback(depth); return visit(depth - 1, callback) - callback(depth); }
function isEven(k) { return k <= 0 ? true : isOdd(k - 1); }
function isOdd(k) { return k <= 0 ? false : isEven(k - 1); }
function tree(depth, value) { return depth <= 0 ? null : { value, left: tree(depth - 1, value + 1), right: tree(depth - 2, value * 2) }; }
function walk(node, callback) { if (node) { walk(node.left, callback); callback(node.value); walk(node.right, callback); } }
function counter(count) { return (step) => (count += step); }
function compose(outer, inner) { return (value) => outer(inner(value)); }
function sum(values) { let result = 0; for (let i = 0; i < values.length; i++) result += values[i]; return result; }
function move(point, by) { point.x += by; point.y = point.x - point.y; return point; }
function reversed(node) { let last = null; while (node) { const { next } = node; node.next = last; last = node; node = next; } return last; }
function weigh(value) {
  if (typeof value === "number") return value;
  if (typeof value === "string") return value.length;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return -value.length;
  return value instanceof Shape ? value.area : value ? 0.25 : 0.75;
}
function churn(k) {
  let last = null;
  for (let i = 0; i < 3; i++) {
    const large = new Float64Array(140000 + (k & 7));
    large[k & 3] = i;
    for (let j = 0; j < 40; j++) last = { all: [j, 7, 7], more: new Int32Array(j & 15).fill(7), last, value: large[j & 3] };
  }
  return last.last.value + last.all[0] + last.more.length;
}
class Vector {
  constructor(x, y) { this.x = x; this.y = y; }
  plus(other) { return new Vector(this.x + other.x, this.y + other.y); }
  times(k) { return new Vector(this.x * k, this.y * k); }
  add(other) { this.x += other.x; this.y += other.y; return this; }
  get norm() { return this.x * this.x + this.y * this.y; }
  static of(k) { return new Vector(k, -k); }
}
class Shape {
  uses = 0;
  constructor(size) { this.size = size; }
  get area() { return this.size; }
  set area(value) { this.size = value / 2; }
  grow(by) { this.uses++; this.size += by; return this.area; }
}
class Square extends Shape {
  get area() { return this.size * this.size; }
  set area(value) { this.size = Math.abs(value); }
}
class Box extends Square {
  constructor(size, depth = 2) { super(size); this.depth = depth; }
  grow(by) { this.depth -= by; return super.grow(by) * this.depth; }
}`;

const parameters = {
  x: "number",
  n: "number",
  xs: "typed",
  ys: "typed",
  ints: "typed",
  list: "list",
  other: "list",
  grid: "grid",
  p: "point",
  q: "point",
  points: "points",
  text: "string",
};

export const signature = Object.keys(parameters).join(", ");

export const variablesAtStart = [
  { name: "this", type: "point" },
  ...Object.entries({ ...parameters, a: "number", b: "number" }).map(([name, type]) => ({
    name,
    type,
    isAssignable: true,
  })),
];

const numbers = [0.5, -2.5, 3, NaN, -0, 2 ** 31, 1, -Infinity, 2 ** 53, 7, 0, -1];
const integers = [3, 0, 1, 8, -1, 5, 2, 2 ** 31 - 1, 7, -(2 ** 31), 4, 100];
export const callCount = numbers.length;

/** `this` and the arguments of one call, made anew. In some calls, several are one object or share memory. */
export function inputsOf(call) {
  const some = (length, start) =>
    Array.from({ length }, (_, i) => (call % 2 ? numbers[(call + start + 5 * i) % callCount] : i * 1.5 - start + 0.25));
  const point = (k) => ({ x: k + 0.5, y: call - k - 0.25 });
  const xs = Float64Array.from(some(8, 0));
  const [list, p, self] = [some(5 + (call % 4), 1), point(1), point(2)];
  const ys = [Float64Array.from(some(10, 2)), xs, xs.subarray(2)][call % 3];
  const other =
    call % 4 === 1 ? list : integers.slice(call % 5 === 4 ? callCount : call % 3).map((each) => (each % 1000) | 0);
  const q = [point(3), p, point(4), self][call % 4];
  const grid = [some(4, 4), call % 3 === 1 ? list : some(3, 5), some(4, 6)];
  const points = [point(5), call % 3 === 2 ? p : point(6), point(7)];
  const ints = Int16Array.of(integers[call], -3, 0, 32767, 5, -32768, 1, 2);
  return [
    self,
    numbers[call],
    integers[call],
    xs,
    ys,
    ints,
    list,
    other,
    grid,
    p,
    q,
    points,
    ["abca", "", "b", "añ😀z"][call % 4],
  ];
}
