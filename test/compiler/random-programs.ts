import fc from "fast-check";

/** Makes the source of random functions of `(x: f64, n: i32, xs: f64[8], bytes: i16[8])` that end and stay in bounds. */
export function programGenerator(seed) {
  const draws = fc.sample(fc.nat(), { seed, numRuns: 400_000, unbiased: true });
  const below = (n) => draws.pop() % n;
  const pick = (items) => items[below(items.length)];
  const literals = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "-5",
    "31",
    "33",
    "255",
    "0.5",
    "-0",
    "-2.5",
    "2147483647",
    "2147483648",
    "4294967296",
    "9007199254740991",
    "1e21",
    "NaN",
    "Infinity",
  ];
  let counters = [];
  let labels = 0;
  const variable = () => pick(["a", "b", "c"]);
  const element = (depth) =>
    `${pick(["xs", "bytes"])}[${counters.length > 0 && below(2) ? pick(counters) : `(${number(depth - 1)}) & 7`}]`;

  function number(depth) {
    if (depth <= 0) return below(3) ? pick(["x", "n", "n", "a", "b", "c", ...counters]) : `(${pick(literals)})`;
    const next = () => number(depth - 1 - below(2));
    return pick([
      ...Array(4).fill(() => `(${next()} ${pick(["+", "-", "*", "+", "-", "*", "/", "%"])} ${next()})`),
      ...Array(2).fill(() => `(${next()} ${pick(["|", "&", "^", "<<", ">>", ">>>"])} ${next()})`),
      () => `(${pick(["-", "~", "+"])} ${next()})`,
      () => `(${test(depth - 1)} ? ${next()} : ${next()})`,
      () => `(${next()} ${pick(["&&", "||"])} ${next()})`,
      () => `Math.${pick(["abs", "floor", "ceil", "round", "trunc", "sign", "sqrt", "fround", "clz32"])}(${next()})`,
      () => `Math.${pick(["min", "max", "imul"])}(${next()}, ${next()})`,
      () => `(${variable()}${pick(["++", "--"])})`,
      () => `(+${test(depth - 1)})`,
      () => `helper(${next()}, ${next()})`,
      () => element(depth),
    ])();
  }

  const comparison = (depth) => `(${number(depth)} ${pick(["<", "<=", ">", ">=", "===", "!=="])} ${number(depth)})`;
  const logic = (depth) =>
    below(2) ? `(!${number(depth)})` : `(${comparison(depth)} ${pick(["&&", "||"])} ${comparison(depth)})`;
  const test = (depth) => (below(4) ? comparison(depth) : logic(depth));

  function loop(depth) {
    const [i, label] = [`i${counters.length}`, `l${labels++}`];
    counters = [...counters, i];
    const body = `{ ${statements(depth - 1)} if (${test(1)}) ${pick(["break", "continue"])} ${pick(["", label])}; ${statements(0)} }`;
    counters = counters.slice(0, -1);
    return pick([
      `${label}: for (let ${i} = 0; ${i} < ${pick(["xs.length", "5", "(n & 7)"])}; ${i}++) ${body}`,
      `${label}: for (let ${i} = 7; ${i} >= 0; ${i} -= 2) ${body}`,
      `{ let ${i} = -1; ${label}: while (++${i} < 4) ${body} }`,
      `${label}: for (const ${i} of [1, 5, 2]) ${body}`,
    ]);
  }

  function statement(depth) {
    const simple = [
      () => `${variable()} ${pick(["=", "=", "+=", "-=", "*=", "|=", "%="])} ${number(2)};`,
      () => `${element(1)} ${pick(["=", "+="])} ${number(2)};`,
      () => `[a, b] = [b, ${number(1)}];`,
    ];
    const nested = [
      () => `if (${test(1)}) { ${statements(depth - 1)} } else { ${statements(depth - 1)} }`,
      () => `if (${test(1)}) return ${number(2)};`,
      () =>
        `switch (${number(1)}) { case 0: ${statements(0)} case 1: ${statements(0)} break; default: ${statements(0)} case 3: ${statements(0)} }`,
      () => loop(depth),
      () => loop(depth),
    ];
    return pick(depth > 0 ? [...simple, ...nested] : simple)();
  }
  const statements = (depth) => Array.from({ length: 1 + below(2) }, () => statement(depth)).join(" ");

  return (name) => `function ${name}(x, n, xs, bytes) {
    let a = n, b = ${pick(["0", "1", "x"])}, c = ${pick(["n & 15", "n >>> 0", "3"])};
    const helper = (p, q = 2) => { if (p < q) return q - p; c += 1; return p * 2; };
    ${statements(2)} ${statements(2)}
    xs[0] = a; xs[1] = b; xs[2] = c; return ${number(2)};
  }`;
}
