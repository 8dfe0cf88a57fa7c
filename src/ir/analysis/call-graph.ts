import { Function } from "../function.js";
import { GlobalAlias } from "../globals.js";
import { CallInstruction, InlineAsm } from "../instructions/call.js";
import type { Module } from "../module.js";
import type { Value } from "../value.js";
import { postorder } from "./dominators.js";

/** Which functions call which, as the module was when this was made. */
export class CallGraph {
  private readonly edges = new Map<
    Function,
    { callees: Set<Function>; callers: Set<Function>; indirect: CallInstruction[] }
  >();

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

  /** The functions that `fn` calls by name. */
  callees(fn: Function): Function[] {
    return [...(this.edges.get(fn)?.callees ?? [])];
  }

  /** The functions that call `fn` by name. */
  callers(fn: Function): Function[] {
    return [...(this.edges.get(fn)?.callers ?? [])];
  }

  /** The calls in `fn` that go through a pointer. */
  indirectCalls(fn: Function): CallInstruction[] {
    return [...(this.edges.get(fn)?.indirect ?? [])];
  }

  /** `fn` and all that it leads to, callees before their callers. */
  reachableFrom(fn: Function): Function[] {
    return postorder(fn, (each) => this.callees(each));
  }

  /** Whether `fn` can lead to a call of itself. */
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
