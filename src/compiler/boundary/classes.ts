// A package has only copies of the user's classes, so it knows an argument's class by its name. The instances that a
// call makes then get that class, and not the copy.
import type { Classes } from "../hir/recipe.js";
import type { Family } from "../hir/types.js";

/** For the prototype of each copy, those that have stood in for it. Captured data may hold their instances by now. */
const standIns = new WeakMap<object, WeakSet<object>>();

/** Whether objects with the prototype `own` are of a family. */
export function isOfFamily(own: object | null, { prototype, className }: Family): boolean {
  if (own === prototype) return true;
  if (!own || !prototype) return false;
  if (className !== undefined) return own.constructor?.name === className;
  return standIns.get(prototype)?.has(own) === true;
}

/** The caller's own classes that one call has been given. */
export class GivenClasses implements Classes {
  private readonly prototypes = new Map<object, object>();

  /** If several classes have one name, the first counts. */
  add(copy: object, own: object): void {
    if (this.prototypes.has(copy)) return;
    this.prototypes.set(copy, own);
    standIns.set(copy, (standIns.get(copy) ?? new WeakSet()).add(own));
  }

  /** The prototype for a new instance of a class. */
  prototypeFor(copy: object | null): object | null {
    return (copy && this.prototypes.get(copy)) ?? copy;
  }
}
