// Starting a context, for a call or for a piece of work that runs beside others of the same call.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { arrayType, i64, ptr } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { Context, type Unit } from "./emitter.js";
import { releaseFunction, startHeap } from "./heap.js";
import { callMark, chunkMark, contextWords, wordSize } from "./layout.js";

export const usesHeap = ({ program }: Unit): boolean => program.main.effects.allocates === true;

export const contextOnStack = (unit: Unit, b: IRBuilder): Context =>
  new Context(unit, b, b.local(arrayType(i64, contextWords.size)).address);

/** Sets the fields that JavaScript does not. */
export function startContext(context: Context, mark = callMark): void {
  const { b, unit } = context;
  context.set("status", 0);
  context.set("viewCount", 0);
  if (unit.program.settings.parallel) context.set("ranInOrder", 0);
  context.set("stackBase", b.ptrtoint(b.local(i64).address, i64));
  if (usesHeap(unit)) startHeap(context, mark);
  else context.set("mark", mark);
}

/**
 * Runs `work` in a context of its own, unless the call has failed already. `work` gives whether it failed, and the first
 * failure becomes the call's.
 */
export function inChildContext(parent: Context, work: (child: Context) => Value): void {
  const { b, unit } = parent;
  const status = b.load(i64, parent.at("status"), { ordering: "monotonic" });
  b.ifThen(b.icmp("eq", status, 0), () => {
    const child = contextOnStack(unit, b);
    startContext(child, chunkMark);
    child.set("lastHost", 0);
    for (const field of ["captures", "hostBuffers", "objectRoom", "bufferRoom"] as const)
      child.set(field, parent.get(field));
    b.ifThen(work(child), () =>
      b.ifThen(b.extractvalue(b.cmpxchg(parent.at("status"), i64.const(0), child.get("status")), 1), () => {
        const size = (contextWords.size - contextWords.output) * wordSize;
        b.intrinsic("memcpy", [parent.at("output"), child.at("output"), size, false]);
        if (!usesHeap(unit)) return;
        // What was thrown may lie in them.
        parent.set("orphanedChunks", child.get("chunks", ptr));
        child.set("chunks", 0);
      }),
    );
    if (usesHeap(unit)) b.call(releaseFunction(unit), [child.address]);
  });
}
