import type { Statement } from "acorn";
import type { IRBuilder } from "../ir/builder/builder.js";
import { f64, i1, ptr } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { Target, type Context } from "./context.js";
import { freeAssignedIn, varsIn } from "./free-names.js";
import { checkAccesses } from "./independence.js";
import { Indices, type Bounds } from "./indices.js";
import type { Counted } from "./loops.js";
import type { Access } from "./memory.js";
import { toNumberVal } from "./operators.js";
import { carries, combine, identities, reductionOf, type Reduction } from "./reductions.js";
import type { Node } from "./source.js";
import { newestBlock, releaseBlocks } from "./support.js";
import { doubleVal, intVal, isUnchanged, toDouble, type NumberShape, type Val } from "./values.js";

/** What is gathered while the body of a parallel loop is compiled. */
export interface ParallelLoop {
  key: string;
  accesses: Access[];
  /** The starts of subarrays, whose reads count as reads of the whole. */
  views: Set<Value>;
  /** Of this loop, and of the counted loops in it. */
  counters: Map<Value, Bounds>;
  /** By the key of their variable. */
  reductions: ReadonlyMap<string, Reduction>;
  /** In a recursive function, indices are not followed, and each array that it is given counts as read whole. */
  isInRecursion: boolean;
}

export function parallelLoop(
  cx: Context,
  node: Node & { body: Statement },
  { from, to, counter }: Pick<Counted, "from" | "to"> & Partial<Counted>,
  turn: (index: Val, exit: Target) => void,
): void {
  const { b } = cx;
  const before = new Map(cx.here);
  const counterKey = counter && cx.scope.find(counter.name)?.key;
  const changed = new Map<string, string>();
  const reduced = new Map<string, Reduction>();
  for (const name of new Set([...freeAssignedIn(node), ...varsIn(node).map((each) => each.name)])) {
    const key = cx.scope.find(name)?.key;
    if (key === undefined || key === counterKey) continue;
    changed.set(key, name);
    const reduction = before.get(key)?.shape.kind === "number" && reductionOf(cx.scope, node, name);
    if (reduction) reduced.set(key, reduction);
  }
  const poison = (flow: Map<string, Val>): void =>
    changed.forEach((name, key) => flow.set(key, { shape: { kind: "mixed", reason: carries(name) }, parts: [] }));

  const initial = (name: string): Value => toDouble(b, before.get(name) as Val<NumberShape>);
  const key = cx.keyOf(node);
  // The test is built late, and parallelFor would take what is new in the entry block for its body's variables.
  const testBlock = b.function.addBlock("apart");
  b.br(testBlock);
  const isApart = b.positionAtEnd(testBlock).freeze(i1.const(true));
  const outside = new Set(b.function.blocks);
  const body = (index: Value): Value[] => {
    const [exit, returnTarget] = [new Target(), new Target()];
    const counters = new Map([[index, { from: from.parts[0], to: to.parts[0] }]]);
    const parallel: ParallelLoop = {
      key,
      accesses: [],
      views: new Set(),
      counters,
      reductions: reduced,
      isInRecursion: false,
    };
    const mark = cx.findings.flags.has(`allocates ${key}`) ? b.load(ptr, newestBlock(cx.module)) : undefined;
    poison(cx.here);
    for (const [name, { operation }] of reduced) {
      const identity = f64.const(identities[operation]);
      // A product's first value may be what keeps it from overflowing, so it goes in first.
      cx.here.set(
        name,
        doubleVal(operation === "*" ? b.select(b.icmp("eq", index, from.parts[0]), initial(name), identity) : identity),
      );
    }
    cx.within({ loops: [key], jumps: [], returnTarget, parallel, sharesLoops: false }, () =>
      cx.reachable(() => turn(intVal(index, from.shape.low, Math.max(to.shape.high - 1, from.shape.low)), exit)),
    );
    if (exit.edges.length + returnTarget.edges.length > 0)
      cx.fail(node, "a parallel loop cannot break or return, because later turns may have run already");
    const indices = new Indices(isApart, outside, counters);
    isApart.setOperand(0, checkAccesses(indices, index, parallel.accesses));
    if (!cx.flow) return [];
    for (const [name, old] of before) {
      if (!isUnchanged(old, cx.flow.get(name) ?? old) && name !== counterKey && !changed.has(name))
        cx.fail(node, `a function that this loop calls sets ${name.split(" ").at(-1)}, so it cannot be parallel`);
    }
    if (mark) releaseBlocks(b, newestBlock(cx.module), mark, []);
    return [...reduced.keys()].map((name) => toDouble(b, toNumberVal(cx, node, cx.here.get(name) as Val)));
  };
  const reductions = [...reduced.values()].map(({ operation }) => ({
    identity: f64.const(identities[operation]),
    combine: (builder: IRBuilder, x: Value, y: Value) => combine(builder, operation, x, y),
  }));
  const totals = b.parallelFor(from.parts[0], to.parts[0], body, { reductions, when: isApart });
  const results = [...reduced].map(([name, { operation }], position): [string, Val] => [
    name,
    doubleVal(
      operation === "*"
        ? b.select(b.icmp("slt", from.parts[0], to.parts[0]), totals[position], initial(name))
        : combine(b, operation, initial(name), totals[position]),
    ),
  ]);
  cx.flow = before;
  cx.parallelLoops++;
  poison(before);
  for (const [name, total] of results) before.set(name, total);
  if (counterKey)
    before.set(
      counterKey,
      intVal(
        b.intrinsic("smax", [from.parts[0], to.parts[0]]),
        from.shape.low,
        Math.max(from.shape.high, to.shape.high),
      ),
    );
}
