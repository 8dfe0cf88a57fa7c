import type { NativeFunction } from "../../runtime/native-function.js";
import { bindOverload } from "./bind-overload.js";
import type { Walk } from "./class-facts.js";
import { checkObject, stateOf, type ClassInfo, type ObjectState } from "./class-info.js";
import type { Overload } from "./cpp-type.js";
import { Ownership, dependOn } from "./lifetimes.js";
import { stepResults } from "./shim-protocol.js";

const iteratorTraits = { holdsPointers: true, isTrivial: false, pointsTo: () => false };

/** `for…of` over what has `begin` and `end`. */
export function iteratorOf(info: ClassInfo, findWalk: () => Walk | undefined): (this: unknown) => Iterator<unknown> {
  const { calls } = info.registry;
  const where = "what is iterated over";
  const receiver = { name: "this", check: (value: unknown) => checkObject(info, value, where) };
  const readers = new Map<Overload, NativeFunction>();
  const readerOf = (overload: Overload): NativeFunction => {
    if (!readers.has(overload))
      readers.set(overload, bindOverload(calls, `an element of ${info.name}`, overload, { receiver, reads: true }));
    return readers.get(overload) as NativeFunction;
  };
  let known: Walk | undefined;
  return function* () {
    const walk = (known ??= findWalk());
    if (!walk) throw new TypeError(`${info.name} has begin and end, but its elements have no form in JavaScript`);
    const position = calls.onPointer(walk.start, receiver.check(this)) as bigint;
    // An iterator that is dropped before its end is destroyed by the collector, and before the container.
    const ownership = new Ownership(calls.later(walk.stop, position), iteratorTraits);
    const { owner } = stateOf(this) as ObjectState;
    dependOn(ownership, owner ? [owner] : []);
    try {
      for (;;) {
        receiver.check(this);
        const status = Number(calls.onPointer(walk.step, position));
        if (status === stepResults.end) return;
        const copy = status === stepResults.elementInIterator ? walk.copy : undefined;
        yield readerOf(copy ?? walk.current)(this, position);
      }
    } finally {
      ownership.dispose();
    }
  };
}
