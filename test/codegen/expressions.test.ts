// Random expression trees, compiled and compared with evaluators written in JavaScript.
import fc from "fast-check";
import { ExecutionEngine, Module, f32, f64, intType } from "tsllvm";
import { describe, expect, test } from "vitest";

const tree = (operations, leaf) =>
  fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 5, depthSize: "large" },
      leaf,
      ...Array(3).fill(fc.tuple(fc.constantFrom(...Object.keys(operations)), tie("node"), tie("node"))),
    ),
  })).node;

const fold = (node, leaf, apply) =>
  Array.isArray(node) ? apply(node[0], fold(node[1], leaf, apply), fold(node[2], leaf, apply)) : leaf(node);

async function compare(optLevel, type, operations, number, normalize) {
  const trees = fc.sample(tree(operations, fc.oneof(fc.constantFrom("x", "y"), fc.constantFrom("x", "y"), number)), 40);
  const mod = new Module();
  const functions = trees.map((node, index) =>
    mod.define(`f${index}`, type, [type, type], (b, x, y) =>
      b.ret(
        fold(
          node,
          (leaf) => ({ x, y })[leaf] ?? type.const(leaf),
          (name, p, q) => operations[name].build(b, p, q),
        ),
      ),
    ),
  );
  const engine = await ExecutionEngine.create(mod, { optLevel });
  const property = fc.property(fc.nat(trees.length - 1), number, number, (index, x, y) => {
    const expected = fold(
      trees[index],
      (leaf) => ({ x, y })[leaf] ?? leaf,
      (name, p, q) => normalize(operations[name].evaluate(p, q)),
    );
    const toJs = type.family === "int" && type.bits <= 32 ? Number : (value) => value;
    expect(engine.function(functions[index])(toJs(x), toJs(y))).toBe(toJs(expected));
  });
  fc.assert(property, { numRuns: 1500 });
}

const direct = (table) =>
  Object.fromEntries(
    Object.entries(table).map(([name, evaluate]) => [name, { evaluate, build: (b, p, q) => b[name](p, q) }]),
  );

describe.each([0, 3])("at -O%i", (optLevel) => {
  test.each([8, 13, 32, 64, 128])("i%i", async (bits) => {
    const unsigned = (value) => BigInt.asUintN(bits, value);
    // The operands are tamed so that no operation is undefined.
    const shift = (name, evaluate) => ({
      build: (b, p, q) => b[name](p, b.and(q, 7)),
      evaluate: (p, q) => evaluate(p, q & 7n),
    });
    const divide = (name, evaluate) => ({
      build: (b, p, q) => b[name](p, b.or(b.lshr(q, 1), 1)),
      evaluate: (p, q) => evaluate(p, (unsigned(q) >> 1n) | 1n),
    });
    const operations = {
      ...direct({
        add: (p, q) => p + q,
        sub: (p, q) => p - q,
        mul: (p, q) => p * q,
        and: (p, q) => p & q,
        or: (p, q) => p | q,
        xor: (p, q) => p ^ q,
      }),
      shl: shift("shl", (p, q) => p << q),
      ashr: shift("ashr", (p, q) => p >> q),
      lshr: shift("lshr", (p, q) => unsigned(p) >> q),
      sdiv: divide("sdiv", (p, q) => p / q),
      srem: divide("srem", (p, q) => p % q),
      udiv: divide("udiv", (p, q) => unsigned(p) / q),
      urem: divide("urem", (p, q) => unsigned(p) % q),
      min: { build: (b, p, q) => b.select(b.icmp("slt", p, q), p, q), evaluate: (p, q) => (p < q ? p : q) },
      below: {
        build: (b, p, q) => b.sext(b.icmp("ult", p, q), p.type),
        evaluate: (p, q) => (unsigned(p) < unsigned(q) ? -1n : 0n),
      },
    };
    const half = 2n ** BigInt(bits - 1);
    await compare(optLevel, intType(bits), operations, fc.bigInt(-half, half - 1n), (value) =>
      BigInt.asIntN(bits, value),
    );
  });

  test.each([
    [
      "float",
      f32,
      fc.oneof(
        fc.float(),
        fc.integer().map((n) => Math.fround(n / 1e7)),
      ),
      Math.fround,
    ],
    [
      "double",
      f64,
      fc.oneof(
        fc.double(),
        fc.integer().map((n) => n / 1e7),
      ),
      (value) => value,
    ],
  ])("%s", async (_, type, number, round) => {
    const operations = {
      ...direct({
        fadd: (p, q) => p + q,
        fsub: (p, q) => p - q,
        fmul: (p, q) => p * q,
        fdiv: (p, q) => p / q,
        frem: (p, q) => p % q,
      }),
      less: { build: (b, p, q) => b.select(b.fcmp("olt", p, q), b.fneg(p), q), evaluate: (p, q) => (p < q ? -p : q) },
      root: { build: (b, p) => b.intrinsic("sqrt", [p]), evaluate: Math.sqrt },
    };
    await compare(optLevel, type, operations, number, round);
  });
});
