import { Function } from "../function.js";
import { GlobalAlias } from "../globals.js";
import { CallInstruction, InlineAsm } from "../instructions/call.js";
import type { Module } from "../module.js";
import type { Value } from "../value.js";
import { postorder } from "./dominators.js";

/**
 * Says which functions call which. It describes the module as it was when the graph was made.
 *
 * @example
 * ```ts
 * import { CallGraph, parseModule } from "tsllvm";
 *
 * const mod = parseModule("declare void @leaf()  define void @main() { call void @leaf()  ret void }");
 * const [leaf] = mod.functions;
 * new CallGraph(mod).callers(leaf).map((fn) => fn.name); // => ["main"]
 * ```
 */
export class CallGraph {
  private readonly edges = new Map<
    Function,
    { callees: Set<Function>; callers: Set<Function>; indirect: CallInstruction[] }
  >();

  /** Finds the calls in `module`. */
  constructor(module: Module) {
    for (const fn of module.functions) this.edges.set(fn, { callees: new Set(), callers: new Set(), indirect: [] });
    for (const [caller, { callees, indirect }] of this.edges) {
      for (const call of caller.instructions) {
        if (!(call instanceof CallInstruction) || call.callee instanceof InlineAsm) continue;
        const callee = withoutAliases(call.callee);
        if (callee instanceof Function) {
          callees.add(callee as Function);
          this.edges.get(callee as Function)?.callers.add(caller);
        } else indirect.push(call as CallInstruction);
      }
    }
  }

  /** Lists the functions that `fn` calls by name. */
  callees(fn: Function): Function[] {
    return [...(this.edges.get(fn)?.callees ?? [])];
  }

  /** Lists the functions that call `fn` by name. */
  callers(fn: Function): Function[] {
    return [...(this.edges.get(fn)?.callers ?? [])];
  }

  /** Lists the calls in `fn` that go through a pointer. */
  indirectCalls(fn: Function): CallInstruction[] {
    return [...(this.edges.get(fn)?.indirect ?? [])];
  }

  /** Lists `fn` and every function that it leads to, with callees before their callers. */
  reachableFrom(fn: Function): Function[] {
    return postorder(fn, (each) => this.callees(each));
  }

  /** Says whether `fn` can lead to a call of itself. */
  isRecursive(fn: Function): boolean {
    return this.reachableFrom(fn).some((each) => this.edges.get(each)?.callees.has(fn));
  }
}

/** What a chain of aliases stands for. A cycle gives one of its aliases. */
export function withoutAliases(value: Value): Value {
  const seen = new Set<Value>();
  let at = value;
  for (; at instanceof GlobalAlias && at.kind === "alias" && !seen.has(at); at = at.target) seen.add(at);
  return at;
}
