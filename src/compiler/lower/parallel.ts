// A loop that is shared among threads. It is cut into chunks by its length and its body's size alone, and their totals are
// joined in order, so that a reduction does not depend on how many threads there are.
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { f64, i32, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { mayFail } from "../hir/calls.js";
import type { Reduction, SharedLoop } from "../hir/core.js";
import { anyNumber } from "../hir/types.js";
import { inChildContext } from "./contexts.js";
import type { Emitter } from "./emitter.js";
import { doubleValue, irTypesOf, native, takeNative, valuesOf, type Native } from "./native.js";

const mostChunks = 128;
/** About how many instructions are worth handing to another thread. */
const instructionsPerChunk = 100_000;
const identities = { "+": -0, "*": 1, min: Infinity, max: -Infinity };

/** `Math.min` or `Math.max` of two doubles: NaN wins, and -0 is below 0. */
export function extreme(b: IRBuilder, which: "min" | "max", x: Value, y: Value): Value {
  const predicate = which === "min" ? "olt" : "ogt";
  const [first, second] = [b.select(b.fcmp(predicate, x, y), x, y), b.select(b.fcmp(predicate, y, x), y, x)].map(
    (each) => b.bitcast(each, i64),
  );
  return b.select(b.fcmp("uno", x, y), NaN, b.bitcast(b[which === "min" ? "or" : "and"](first, second), f64));
}

function combine(b: IRBuilder, reduction: Reduction, x: Value, y: Value): Value {
  if (reduction === "+") return b.fadd(x, y);
  return reduction === "*" ? b.fmul(x, y) : extreme(b, reduction, x, y);
}

/** Gives the total of each reduction. */
export function lowerSharedLoop(
  e: Emitter,
  { chunk, reductions, cost }: SharedLoop,
  chunkFunction: Function,
  [areApart, ...given]: readonly Native[],
): Value[] {
  const { b, context } = e;
  const [from, to, ...rest] = given.map((value, index) => e.convert(value, chunk.params[index].type));
  const initials = rest.splice(0, reductions.length).map(({ double }) => double);
  const length = b.intrinsic("smax", [b.sub(to.int, from.int), 0]);
  const least = Math.max(1, Math.floor(instructionsPerChunk / cost));
  const size = b.intrinsic("umax", [b.udiv(b.add(length, mostChunks - 1), mostChunks), least]);
  const step = b.select(b.icmp("ugt", size, 64), b.and(b.add(size, 63), -64), size);
  // Even a loop with no iterations has a chunk, which passes the starting values on.
  const count = b.intrinsic("umax", [b.udiv(b.add(length, b.sub(step, 1)), step), 1]);
  const isRandom = chunk.effects.writes?.includes("random");
  const seed = isRandom ? context.get("random") : undefined;

  const runChunk = (index: Value): Value[] => {
    const start = b.add(from.int, b.mul(index, step));
    const bounds = [
      native(from.type, { int: start }),
      native(to.type, { int: b.intrinsic("smin", [b.add(start, step), to.int]) }),
    ];
    // The starting value goes in first, since it may be what keeps a product from overflowing.
    const starts = reductions.map((each, k) => b.select(b.icmp("eq", index, 0), initials[k], identities[each]));
    const totals = starts.map((each) => b.local(f64, each));
    inChildContext(context, (child) => {
      if (seed) child.set("random", b.mul(b.add(seed, index), 0xd1342543de82ef95n));
      const args = [...bounds, ...starts.map(doubleValue), ...rest].flatMap(valuesOf);
      const outcome = b.call(chunkFunction, [child.address, i32.const(0), ...args]);
      const parts = chunk.results.flatMap(irTypesOf).map((_, part): Value => b.extractvalue(outcome, part + 1));
      totals.forEach((total, k) => total.set(e.convert(takeNative(chunk.results[k], parts), anyNumber).double));
      return b.extractvalue(outcome, 0);
    });
    return totals.map((total) => total.get());
  };
  const totals = b.parallelFor(i64.const(0), count, runChunk, {
    when: areApart.flag as never,
    reductions: reductions.map((each) => ({
      identity: f64.const(identities[each]),
      combine: (builder, x, y) => combine(builder, each, x, y),
    })),
  });
  e.rarely(b.and(b.not(areApart.flag), b.icmp("ugt", count, 1)), () => context.set("ranInOrder", 1));
  if (seed) context.set("random", b.not(seed));
  if (mayFail(chunk)) e.rarely(b.icmp("ne", b.load(i64, context.at("status")), 0), () => e.leaveFailed());
  return totals;
}
