// Random nests of loops, of the shapes that the passes for speed look for. Indices are sometimes out of bounds.
import { seeded } from "../../scripts/bench/loops/inputs.js";

export const parameters = "a, b, out, ints, bytes, n, m, x";

/** `«list|index»` is an element. Compiled code gets it plainly, and JavaScript through a check that throws as that does. */
export function spell(text, isChecked) {
  const innermost = /«(\w+)\|([^«»]*)»/;
  while (innermost.test(text)) text = text.replace(innermost, isChecked ? "$1[inside($1, $2)]" : "$1[$2]");
  return text;
}

export function loopGenerator(seed) {
  const random = seeded(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const oneOf = (...makers) => pick(...makers)();
  const maybe = (chance, make) => (random() < chance ? make() : "");

  /** `counters` has the outermost first. */
  function index(counters) {
    const [i, k] = [counters[0], counters.at(-1)];
    return pick(
      i,
      i,
      k,
      k,
      `${i} + ${k}`,
      `${k} * n + ${i}`,
      `${i} * m + ${k}`,
      `${i} - ${k} + 8`,
      `2 * ${i} + 1`,
      `n - ${i}`,
      `+«bytes|${k}»`,
      `(${i} * 7 + ${k}) % n`,
    );
  }

  function whole(scope, depth = 2) {
    const leaf = () =>
      oneOf(
        () => pick(...scope.counters, ...scope.counters, "m", "1", "3"),
        () => `+«${pick("ints", "bytes")}|${index(scope.counters)}»`,
      );
    if (depth === 0) return leaf();
    const part = () => whole(scope, depth - 1);
    return oneOf(
      leaf,
      leaf,
      () => `(${part()} ${pick("+", "-", "*", "&", "^", ">>", "%")} ${part()})`,
      () => `Math.${pick("min", "max")}(${part()}, ${part()}, ${leaf()})`,
    );
  }

  function number(scope, depth = 2) {
    const leaf = () =>
      oneOf(
        () => pick(...scope.values, ...scope.values, "x", "0.5", "3"),
        () => `+«${pick("a", "a", "b")}|${index(scope.counters)}»`,
        () => whole(scope, 0),
      );
    if (depth === 0) return leaf();
    const part = () => number(scope, depth - 1);
    return oneOf(
      leaf,
      () => `(${part()} ${pick("+", "-", "*", "*", "/")} ${part()})`,
      () => `(${part()} ${pick("+", "*")} ${part()})`,
      () => `Math.${pick("abs", "sqrt", "floor", "fround")}(${part()})`,
      () => `(${condition(scope, 0)} ? ${part()} : ${part()})`,
    );
  }

  function condition(scope, depth = 1) {
    const simple = () =>
      oneOf(
        () => `${number(scope, depth)} ${pick("<", ">", ">=")} ${number(scope, 0)}`,
        () => `${whole(scope, depth)} ${pick("<", "===", "!==", ">")} ${whole(scope, 0)}`,
        () => `m ${pick("<", ">")} ${pick("2", "4", ...scope.counters)}`,
      );
    return depth > 0 && random() < 0.25 ? `(${simple()} ${pick("&&", "||")} ${simple()})` : simple();
  }

  function update(scope) {
    const [i] = scope.counters;
    return oneOf(
      () => `s ${pick("+=", "+=", "-=", "*=")} ${number(scope)};`,
      () => `s = s * 0.5 + ${number(scope)};`,
      () => `t = Math.${pick("min", "max")}(t, ${number(scope, 1)}, ${number(scope, 0)});`,
      () => `count ${pick("+=", "-=")} ${whole(scope)};`,
      () =>
        `count = (count * ${pick("31", "1000003", "m")} + ${whole(scope, 0)}) % ${pick("1000000007", "m", "(n + 1)", "x")};`,
      () => `if (${number(scope, 1)} < t) { t = ${number(scope, 1)}; found = ${scope.counters.at(-1)}; }`,
      () => `if (${condition(scope)}) { ${update(scope)} } else { ${maybe(0.5, () => update(scope))} }`,
      () => `if (${condition(scope)}) ${pick("break", "continue")};`,
      () => `«out|${i}» += ${number(scope, 1)};`,
      () =>
        `bits = ${pick("bits & 1 ? (bits >>> 1) ^ 0xedb88320 : bits >>> 1", "bits & 0x8000 ? (bits << 1) ^ 0x1021 : bits << 1", `Math.imul(bits ^ ${whole(scope, 0)}, 16777619)`, "(bits << 3 ^ 77) >>> 0")};`,
    );
  }

  function innerLoop(scope) {
    const [i] = scope.counters;
    const k = `k${scope.counters.length}`;
    const inside = { ...scope, counters: [...scope.counters, k] };
    const body = () =>
      `${update(inside)} ${maybe(0.5, () => update(inside))} ${maybe(scope.counters.length < 2 ? 0.15 : 0, () => innerLoop(inside))}`;
    const counted = () =>
      `for (let ${k} = ${pick("0", "0", "0", "1", `${i} % 3`)}; ${k} ${pick("<", "<", "<=")} ${pick("m", "m", "m", `${i} % 6`, `+«bytes|${i}»`, "x")}; ${k}++) { ${body()} }`;
    return oneOf(
      counted,
      counted,
      counted,
      () => `for (let ${k} = m; ${k} >= 0; ${k} -= ${pick("1", "2")}) { ${body()} }`,
      () => `for (let ${k} = 0; ${k} < 30 && ${condition(inside, 0)}; ${k}++) { ${body()} }`,
      () => `{ let ${k} = 0; do { ${k}++; ${body()} } while (${k} < 9 && ${condition(inside, 0)}); }`,
      () =>
        `s += (() => { for (let ${k} = 0; ${k} < m; ${k}++) if (${condition(inside)}) return ${k}; return ${number(scope, 0)}; })();`,
      () =>
        `for (let v = ${pick(`${i} + 1`, number(scope, 0), `${i} * 2 ** 44 + 1`)}, ${k} = 0; v !== 1 && ${k} < 40; ${k}++) { v = v % 2 === 0 ? v / 2 : ${pick("3 * v + 1", "v * v - 2", "v - 3")}; count += v % 7; }`,
      () =>
        `{ let v = ${pick(whole(scope, 1), `Math.floor(${number(scope, 0)} * 1000) % 1e6`, "x * 1e3")}; while (v > 0) { count += v % 10; v = Math.floor(v / ${pick("10", "(m + 2)")}); } }`,
    );
  }

  /** A sum along a row, which may be longer in each turn, and may read what earlier turns wrote. */
  function rowLoop({ counters: [i] }) {
    const row = `«${pick("a", "b")}|${pick(`${i} * m + k`, `${i} * 9 + k + 1`, `${i} * 3 + k`, `k * m + ${i}`)}»`;
    const earlier = `«out|${pick("k", "k", "k", "k + 1", `${i} - k`, "2 * k", `k * m + ${i}`)}»`;
    const term = `${row} * ${pick(earlier, earlier, earlier, `«ints|${i} * 3 + k»`)}`;
    const step = pick(
      `s -= ${term}`,
      `s += ${term}`,
      `«out|${i}» -= ${term} / 64`,
      `t = Math.${pick("min", "max")}(t, ${term})`,
    );
    const limit = pick(`< ${i}`, `< ${i}`, `< ${i}`, `<= ${i}`, `< ${i} - 2`, `< m + ${i}`, "< m", "< m + 8");
    const change = `for (let k = 0; k < m; k++) «${pick("out", "a")}|${pick("k", `${i} * m + k`, "k + 700")}» += s / 64;`;
    return `${maybe(0.3, () => `s = «b|${i}»;`)} for (let k = ${pick("0", "0", "1", "m")}; k ${limit}; k++) ${step};
      ${maybe(0.3, () => change)} «out|${i}» ${pick("=", "+=")} s / 64; total += t;`;
  }

  /** No inner loop, but costly arithmetic before what needs the turns in order. */
  function straight(scope) {
    const costly = `const v = ${pick(`Math.sqrt(Math.abs(${number(scope)}))`, `${number(scope)} / ${number(scope, 1)}`)};`;
    const inside = { ...scope, values: [...scope.values, "v", "v"] };
    const inOrder = () =>
      oneOf(
        () => `«${pick("out", "ints", "a")}|v & ${pick("15", "255")}» += ${number(inside, 1)};`,
        () => `total = total * 0.5 + ${number(inside, 1)};`,
        () => `if (v > ${number(scope, 0)}) «out|next++» = ${number(inside, 1)};`,
        () => `«out|i» = «out|i» / 3 + v;`,
      );
    return `${maybe(0.3, () => `«out|i + 1» = u;`)} ${costly} ${inOrder()} ${maybe(0.5, inOrder)}`;
  }

  function finish(scope) {
    const [i] = scope.counters;
    return oneOf(
      () => `«out|${i}» ${pick("=", "=", "+=")} s + count;`,
      () => `«out|${pick(i, `${i} + 1`, `2 * ${i}`)}» = ${number(scope, 1)};`,
      () => `«${pick("a", "ints")}|${pick(i, `${i} + 1`, `${i} + 300`)}» = count + (found ?? -1);`,
      () => `total += s + count;`,
      () => `total += ${pick("bits", "bits >> 4")};`,
      () => `if (t > total) { total = t; last = found; }`,
      () => `«out|next++» = t;`,
      () =>
        `if (${condition(scope)}) ${pick("break;", "continue;", "return [s, count];", "throw new Error(`at ${" + i + "}`);")}`,
    );
  }

  return () => {
    const scope = { counters: ["i"], values: ["s", "t", "u"] };
    const before = oneOf(
      () => "",
      () => "",
      () => `«out|i» = ${pick("0", "u")};`,
      () => `if (${condition(scope, 0)}) continue;`,
      () => "next++;",
    );
    const loops = () => `${innerLoop(scope)} ${maybe(0.2, () => innerLoop(scope))}`;
    const shape = pick(loops, loops, loops, rowLoop, rowLoop, straight);
    const nest = shape(scope);
    const after = maybe(shape === rowLoop ? 0.3 : 1, () => `${finish(scope)} ${maybe(0.6, () => finish(scope))}`);
    const work = random() < 0.15 ? `if (${condition(scope, 0)}) { ${nest} ${maybe(0.5, () => "«out|i» = s;")} }` : nest;
    return `let total = 0, next = 0, hash = 0, last, i;
      for (i = ${pick("0", "0", "2")}; i ${pick("<", "<", "<=")} n; i++) {
        const u = ${pick("+«a|i»", "i / 4", "x")};
        let s = ${pick("0", "u", "1")}, t = ${pick("Infinity", "u", "0")}, count = 0, found, bits = ${pick("-1", "i | 5", "0x811c9dc5")};
        ${before} ${work} ${after} hash ^= bits;
      }
      return [total, next, hash, last, i];`;
  };
}
