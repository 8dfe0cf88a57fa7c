// Puts on the stack the objects and small arrays that cannot outlive the call, or the iteration of the loop, that makes
// them.
import { functionsOf } from "../hir/calls.js";
import { call, cast } from "../hir/core.js";
import { usersIn } from "../hir/edit.js";
import type { HirFunction, Instruction, Operation, Program } from "../hir/graph.js";
import { Structure } from "../hir/structure.js";
import { rangeOf, shapeOf, shapesIn, type Shape } from "../hir/types.js";
import { shapesReachedFrom } from "../infer/outputs.js";
import { lengthen, resize, shorten } from "../library/arrays.js";
import { isInside, length, loadElement, storeElement } from "../library/lists.js";
import { loadField, storeField, throwValue } from "../library/objects.js";
import { expect, is, same, truthy } from "../library/values.js";
import { bytesPerItem, moveItems, newView, placing, view } from "../library/views.js";
import { isAllocation } from "./scalar-replacement.js";

/** The most for one function. */
const mostBytes = 8192;

const keepFirst = new Set<unknown>([
  loadField,
  storeField,
  loadElement,
  storeElement,
  length,
  isInside,
  lengthen,
  resize,
  shorten,
]);
const keepAll = new Set<unknown>([is, same, truthy, moveItems, placing]);
const aliases = new Set<Operation<never>>([cast, expect, view]);

class Escapes {
  private readonly users = new Map<HirFunction, ReturnType<typeof usersIn>>();
  private readonly known = new Map<Instruction, boolean>();

  /** Whether anything may hold a value once the code that uses it directly is over. */
  of(fn: HirFunction, value: Instruction): boolean {
    if (!this.known.has(value)) {
      // A recursion that passes it on is taken to keep it.
      this.known.set(value, true);
      if (!this.users.has(fn)) this.users.set(fn, usersIn(fn));
      this.known.set(
        value,
        this.users
          .get(fn)?.(value)
          .some((user) => this.through(fn, user, value)) === true,
      );
    }
    return this.known.get(value) as boolean;
  }

  private through(fn: HirFunction, user: Instruction, value: Instruction): boolean {
    if (user.is(call))
      return user.operands.some((each, index) => each === value && this.of(user.detail, user.detail.params[index]));
    if (aliases.has(user.operation as Operation<never>)) return this.of(fn, user);
    return !keepAll.has(user.operation) && !(keepFirst.has(user.operation) && user.operands.lastIndexOf(value) === 0);
  }
}

/** The shapes that JavaScript may read after the call. */
function shapesThatLeave(main: HirFunction): Set<Shape> {
  const all = functionsOf(main).flatMap((fn) => [...fn.params, ...fn.instructions]);
  const hosts = all.map(({ type }) => type).filter((type) => shapesIn(type).some(({ host }) => host));
  return shapesReachedFrom([
    ...main.results,
    ...hosts,
    ...all.flatMap((at) => (at.is(throwValue) ? at.operandTypes : [])),
  ]);
}

function bytesOf(at: Instruction): number {
  if (at.is(newView)) return at.effects.fails ? Infinity : rangeOf(at.operandTypes[0]).high * bytesPerItem(at.type);
  return isAllocation(at) ? 32 * (shapeOf(at.type).slots.size + at.operands.length) : Infinity;
}

export function placeOnStack({ main }: Program): void {
  const [escapes, leaving, structure] = [new Escapes(), shapesThatLeave(main), new Structure(main)];
  const lastsLongEnough = (fn: HirFunction, at: Instruction): boolean =>
    fn === main && isAllocation(at) && !structure.loopOf(at.block) && !leaving.has(shapeOf(at.type));
  for (const fn of functionsOf(main)) {
    let room = fn.isRecursive ? mostBytes / 64 : mostBytes;
    for (const at of fn.instructions) {
      const bytes = bytesOf(at);
      if (bytes > room || (!lastsLongEnough(fn, at) && escapes.of(fn, at))) continue;
      at.detail = { ...(at.detail as object), isOnStack: true };
      room -= bytes;
    }
  }
}
