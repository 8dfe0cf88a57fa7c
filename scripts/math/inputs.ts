// Seeded inputs for math functions: edges, numbers of all sizes, and where each function is hardest.
import { f32, type FloatType } from "tsllvm";
import type { Floats } from "./error.js";

const edges = [
  ...[0, 0.5, 1, 2, 3, 10, Infinity, NaN, 2 ** 23, 2 ** 52 + 1, 2 ** 53],
  ...[5e-324, 2 ** -1022, Number.MAX_VALUE, 1 - 2 ** -53, 1 + 2 ** -52],
  ...[1e-45, 2 ** -126, 3.4028234e38, 1 - 2 ** -24, 1 + 2 ** -23],
].flatMap((x) => [x, -x]);

/** The double that is nearest to a multiple of π/2. */
export const hardestAngle = 6381956970095103 * 2 ** 797;

/** Around the last inputs whose exponentials are finite or above zero. */
const thresholds = [
  ...[709.782712893384, 709.7827128933841, -745.1332191019411, -745.1332191019412, 710.4758600739439, 710.475860073944],
  ...[88.72283, 88.72284, -103.97208, 89.415985, 89.41599],
];

type Draw = () => [x: number, y: number];

function drawsFor(name: string, type: FloatType): Draw[] {
  let state = 1;
  const step = (): number => (state = (state * 48271) % 2147483647) / 2147483647;
  const random = (): number => step() + step() / 2 ** 31;
  const signed = (): number => 2 * random() - 1;
  const [precision, reach] = type === f32 ? [24, 150] : [53, 1075];
  const anySize = (): number => signed() * 2 ** (reach * signed());
  const nearOne = (): number => 1 + signed() * 2 ** (-precision * random());
  const sizes = [
    signed,
    () => 3 * signed(),
    () => 20 * signed(),
    () => signed() * 2 ** (precision * signed()),
    anySize,
    nearOne,
  ];
  const anyOf = (): number => sizes[Math.floor(random() * sizes.length)]();
  const general = sizes.map((draw): Draw => () => [draw(), random() < 0.5 ? draw() : anyOf()]);

  /** A base, and the exponent that gives a result of any size. */
  const withExponent = (x: number): [number, number] => [x, (reach * signed()) / Math.log2(Math.abs(x))];
  const hard: [names: RegExp, draw: Draw][] = [
    [/^(exp.*|sinh|cosh)$/, () => [reach * signed() * ({ exp2: 1, exp10: Math.log10(2) }[name] ?? Math.LN2), 0]],
    [/^(sin|cos|tan)$/, () => [Math.round(2 ** (26 * random())) * (Math.PI / 2), 0]],
    [/^(log.*|cbrt)$/, () => [2 ** (-reach + precision * random()), 0]],
    [/^(atan2|hypot)$/, () => ((x) => [x, x * 3 * signed()])(anySize())],
    [
      /^(atan2|hypot)$/,
      () => [2 ** (-reach + 2 * precision * random()), random() < 0.5 ? anyOf() : 2 ** (-reach + precision * random())],
    ],
    [/^pow$/, () => withExponent(2 * random())],
    [/^pow$/, () => withExponent(nearOne())],
    [/^pow$/, () => withExponent(Math.abs(anySize()))],
    [/^pow$/, () => [20 * signed(), Math.round(40 * signed())]],
  ];
  return [...general, ...hard.filter(([names]) => names.test(name)).map(([, draw]) => draw)];
}

/** Every pair of edge values, and then `count` drawn ones. */
export function sampleInputs(name: string, type: FloatType, count: number): [xs: Floats, ys: Floats] {
  const draws = drawsFor(name, type);
  const fixed = [
    ...edges.flatMap((x) => edges.map((y) => [x, y])),
    ...[...thresholds, hardestAngle].map((x) => [x, x]),
  ];
  const [xs, ys] = [0, 1].map(() => new (type === f32 ? Float32Array : Float64Array)(fixed.length + count));
  for (let i = 0; i < xs.length; i++) [xs[i], ys[i]] = fixed[i] ?? draws[i % draws.length]();
  return [xs, ys];
}
