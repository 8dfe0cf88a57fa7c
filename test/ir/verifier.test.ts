import fc from "fast-check";
import { VerifyError, i1, i32, parseModule } from "tsllvm";
import { expect, test } from "vitest";
import { linkages } from "../../src/ir/globals.js";
import { orderings } from "../../src/ir/instructions/opcodes.js";
import { openFunction, thrownBy, tool } from "../support/helpers.js";
import { irFromClang } from "../support/sample-programs.js";

test("every problem is listed with its function, block and instruction", () => {
  const { mod, fn, b, args } = openFunction([i1, i32], i32);
  const [left, join, open] = ["left", "join", "open"].map((name) => fn.addBlock(name));
  b.br(args[0], left, join);
  const x = b.positionAtEnd(left).add(args[1], 1, { name: "x" });
  b.br(join);
  const phi = b.positionAtEnd(join).phi(i32, [[x, left]], { name: "p" });
  const ret = b.ret(x);
  const last = b.positionAtEnd(open).mul(args[1], 2, { name: "y" });

  const error = thrownBy(() => mod.verify());
  expect(error).toBeInstanceOf(VerifyError);
  expect(
    error.problems.map((each) => [each.code, each.function === fn, each.block.name, String(each.instruction)]),
  ).toEqual([
    ["invalid-phi", true, "join", String(phi)],
    ["dominance", true, "join", String(ret)],
    ["missing-terminator", true, "open", String(last)],
  ]);
  expect(error.message).toContain("function @f, block %join, `ret i32 %x`: %x is used here");
});

const pick = (items, choice) => items[choice % items.length];

/** Each makes a change that may or may not leave the module valid. */
const mutations = {
  useAnotherValue(fn, i, j) {
    const user = pick(
      fn.instructions.filter((each) => each.operands.length > 0),
      i,
    );
    const index = j % user.operands.length;
    const others = [...fn.instructions, ...fn.params, ...fn.blocks].filter((each) =>
      each.type.equals(user.operands[index].type),
    );
    if (others.length > 0) user.setOperand(index, pick(others, i + j));
  },
  useAnotherType(fn, i, j) {
    const user = pick(
      fn.instructions.filter((each) => /^(f?add|f?mul|icmp|load|store|select|sitofp|ret)$/.test(each.opcode)),
      i,
    );
    // setOperand would refuse this.
    user.putOperand(user.operands.length - 1, pick(fn.params, j));
  },
  move: (fn, i, j) =>
    pick(
      fn.instructions.filter((each) => !each.isTerminator),
      i,
    ).moveBefore(pick(fn.instructions, j)),
  retarget(fn, i, j) {
    const branch = pick(
      fn.instructions.filter((each) => each.successors.length > 0),
      i,
    );
    branch?.setOperand(branch.operands.length - 1, pick(fn.blocks, j));
  },
  dropTerminator(fn, i) {
    const { terminator } = pick(fn.blocks, i);
    if (terminator.users.length === 0) terminator.erase();
  },
  dropPhiEdge(fn, i, j) {
    const phi = pick(
      fn.blocks.flatMap((block) => block.phis),
      i,
    );
    phi?.removeIncoming(pick(phi.incoming, j)[1]);
  },
  flag(fn, i, j) {
    pick(
      fn.instructions.filter((each) => /^(f?add|f?mul|load|select|and)$/.test(each.opcode)),
      i,
    ).flags = [pick(["nsw", "exact", "fast", "volatile"], j)];
  },
  order(fn, i, j) {
    pick(
      fn.instructions.filter((each) => each.opcode === "load" || each.opcode === "store"),
      i,
    ).ordering = pick(orderings, j);
  },
  attribute: (fn, i, j) =>
    pick([fn.attributes, fn.returnAttributes, ...fn.params.map((each) => each.attributes)], i).add(
      pick(["nonnull", "zeroext", "cold", "noundef", "returned", "nest", "optnone"], j),
    ),
  linkage(fn, i, j) {
    pick([fn, ...fn.parent.globals], i).linkage = pick(linkages, j);
  },
  dropPersonality: (fn) => void (fn.personality = undefined),
};

test("after a random change, verify agrees with opt", async () => {
  const source = `struct S { int v; ~S(); }; int total; int limit = 9; int g(int);
    int f(int n, int *xs, float w) { S s; for (int i = 0; i < n; i++) { switch (xs[i]) { case 1: total += g(i) * w; break; case 4: xs[i] = limit; }
      try { s.v += n > 3 ? g(n) : i; } catch (int) { n--; } } return s.v * w + n; }`;
  const original = parseModule(await irFromClang(source, "c++", "-O1"));
  const verdicts = { true: 0, false: 0 };
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(mutations)),
    fc.nat(999),
    fc.nat(999),
    async (kind, i, j) => {
      const mod = original.clone();
      mutations[kind](
        mod.functions.find((fn) => !fn.isDeclaration),
        i,
        j,
      );
      const complaint = await tool("opt", ["-passes=verify", "-disable-output"], String(mod)).catch(
        (error) => error.message,
      );
      const problems = mod.problems().map((each) => each.message);
      expect(problems.length === 0, `${complaint}\n${problems.join("\n")}`).toBe(complaint === "");
      verdicts[String(complaint === "")]++;
    },
  );
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 200), unbiased: true });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(25);
});
