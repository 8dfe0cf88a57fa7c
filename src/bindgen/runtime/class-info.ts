import { foreignPlace } from "../../c/memory.js";
import { scalars } from "../../c/scalars.js";
import { refuse } from "../../runtime/conversions.js";
import type { Owner } from "../../runtime/reference.js";
import type { CppType } from "./cpp-types.js";
import { CppObject, ObjectState, Ownership, ownedByCpp, stateOf, subclassInstances } from "./objects.js";
import type { Overload } from "./overloads.js";
import type { ShimCalls } from "./shim-calls.js";

export interface VirtualFacts {
  name: string;
  key: string;
  params: CppType[];
  result: CppType;
  pure?: boolean;
}

type Members = Record<string, () => Overload[]>;

export interface ClassFacts {
  bases?: { class: object; up: string; down?: string }[];
  destroy?: string;
  share?: string;
  constructors?: () => Overload[];
  methods?: Members;
  staticMethods?: Members;
  /** Each has a getter, and may have a setter. */
  fields?: Members;
  staticFields?: Members;
  director?: { destroy: string; constructors: () => Overload[]; virtuals: () => VirtualFacts[] };
}

const infos = new WeakMap<object, ClassInfo>();

/** The C++ class that a JavaScript class is, or extends. */
export function infoOf(jsClass: unknown): ClassInfo | undefined {
  return typeof jsClass === "function" ? (infos.get(jsClass) ?? infoOf(Object.getPrototypeOf(jsClass))) : undefined;
}

/** A C++ class at run time. */
export class ClassInfo {
  readonly jsClass: new (...args: unknown[]) => CppObject;
  facts: ClassFacts = {};
  bases: { info: ClassInfo; up: string }[] = [];
  private readonly derived: { info: ClassInfo; down: string }[] = [];
  private readonly distances = new Map<ClassInfo, number | undefined>();
  /** The most derived class that we know for each virtual table, and how far from here it starts. */
  private readonly byTable = new Map<bigint, [ClassInfo, bigint]>();
  construct: (jsClass: object, args: unknown[]) => ObjectState = () =>
    refuse(`new ${this.name}`, "possible", undefined);

  constructor(
    readonly name: string,
    readonly calls: ShimCalls,
  ) {
    const make = (target: object, args: unknown[]): ObjectState =>
      args[0] instanceof ObjectState ? args[0] : this.construct(target, args);
    // Its `super` stays CppObject whatever its C++ bases are, since C++ runs their constructors.
    const jsClass = class extends CppObject {
      constructor(...args: unknown[]) {
        const state = make(new.target, args);
        super(state);
        if (state.link) subclassInstances.set(state.address, new WeakRef(this));
      }
    };
    const isInstance = function (this: object, value: unknown): boolean {
      const own = infos.get(this);
      return own
        ? stateOf(value)?.info.distanceTo(own) !== undefined
        : Object.prototype.isPrototypeOf.call((this as typeof jsClass).prototype, value as object);
    };
    Object.defineProperties(jsClass, {
      name: { value: name.replace(/^([\w$]+::)+/, "") },
      [Symbol.hasInstance]: { value: isInstance },
    });
    this.jsClass = jsClass;
    infos.set(jsClass, this);
  }

  setBases(bases: NonNullable<ClassFacts["bases"]>): void {
    this.bases = bases.map(({ class: jsClass, up, down }) => {
      const info = infos.get(jsClass) as ClassInfo;
      if (down) info.derived.push({ info: this, down });
      return { info, up };
    });
  }

  /** How many steps of inheritance lead to `base`; undefined if none do. */
  distanceTo(base: ClassInfo): number | undefined {
    if (base === this) return 0;
    if (!this.distances.has(base)) {
      const found = this.bases.flatMap(({ info }) => info.distanceTo(base) ?? []);
      this.distances.set(base, found.length > 0 ? 1 + Math.min(...found) : undefined);
    }
    return this.distances.get(base);
  }

  upcast(address: bigint, base: ClassInfo): bigint {
    if (base === this) return address;
    const paths = this.bases.filter(({ info }) => info.distanceTo(base) !== undefined);
    const found = new Set(paths.map(({ info, up }) => info.upcast(this.calls.onPointer(up, address) as bigint, base)));
    if (found.size > 1)
      throw new TypeError(`${this.name} has ${found.size} bases that are ${base.name}; pick one with cpp.cast`);
    return [...found][0];
  }

  /** Whether C++ can tell an object's class from a pointer to this one. */
  get knowsDynamicClass(): boolean {
    return this.derived.length > 0;
  }

  private downcast(address: bigint): [ClassInfo, bigint] {
    for (const { info, down } of this.derived) {
      const found = this.calls.has(down) ? this.calls.onPointer(down, address) : null;
      if (found) return info.downcast(found);
    }
    return [this, address];
  }

  /** An object for an address, of the most derived class that was bound. */
  wrap(address: bigint, owner: Owner | undefined, isExact = false): CppObject {
    let [info, start]: [ClassInfo, bigint] = [this, address];
    if (this.knowsDynamicClass && !isExact) {
      const table = readWord(address);
      // The word before a virtual table points to the type's description, or is null in code built without them.
      if (!this.byTable.has(table))
        this.byTable.set(
          table,
          readWord(table - 8n) ? (([found, at]) => [found, at - address])(this.downcast(address)) : [this, 0n],
        );
      const [found, offset] = this.byTable.get(table) as [ClassInfo, bigint];
      [info, start] = [found, address + offset];
    }
    const known = isExact || subclassInstances.size === 0 ? undefined : subclassInstances.get(start)?.deref();
    if (!known) return new info.jsClass(new ObjectState(info, start, owner));
    if (owner instanceof Ownership) takeBack(known, owner);
    return known;
  }

  /** The duty to destroy the object at `address`. */
  ownership(address: bigint, entry = this.facts.destroy): Ownership {
    if (!entry) throw new TypeError(`${this.name} has no public destructor, so JavaScript cannot own one`);
    return new Ownership(this.calls.onPointer.bind(this.calls, entry, address));
  }
}

/** C++ has given back an instance of a JavaScript subclass, with the duty to destroy it, or a share in that. */
function takeBack(object: CppObject, owner: Ownership): void {
  const state = stateOf(object) as ObjectState;
  if (state.owner && !state.owner.isDisposed) return owner.dispose();
  state.owner = owner;
  if (owner.holding.share === undefined) ownedByCpp.delete(object);
}

export function readWord(address: bigint): bigint {
  const { view, offset } = foreignPlace(scalars.uint64, address, undefined);
  return view.getBigUint64(offset, true);
}
