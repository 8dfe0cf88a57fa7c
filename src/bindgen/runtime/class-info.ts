// A C++ class at run time, and the state of each of its objects.
import { refuse } from "../../runtime/conversions.js";
import { disposedError, pointerIn, type Owner, type Pointer } from "../../runtime/reference.js";
import { readWord } from "./blobs.js";
import type { ClassFacts, VirtualFacts } from "./class-facts.js";
import type { KnownObjects } from "./identity.js";
import { kindNamed } from "./kinds.js";
import { Ownership, type Call, type ClassTraits } from "./lifetimes.js";
import { CppObject, ownedByCpp } from "./objects.js";
import type { ShimCalls } from "./shim-calls.js";

/** What the classes of one import have in common. */
export interface ClassRegistry {
  readonly calls: ShimCalls;
  readonly objects: KnownObjects<ObjectState>;
  /** What is known of a class that has not been told. */
  factsOf(info: ClassInfo): ClassFacts;
  /** Gives a class its members. */
  furnish(info: ClassInfo): void;
  construct(info: ClassInfo, target: object, args: unknown[]): ObjectState;
  /** The most derived class of a polymorphic object that can be bound, and the object's address as that. */
  readonly dynamicClassOf?: ((info: ClassInfo, address: bigint) => [ClassInfo, bigint]) | undefined;
}

const infos = new WeakMap<object, ClassInfo>();

/** The C++ class that a JavaScript class is, or extends. */
export function infoOf(jsClass: unknown): ClassInfo | undefined {
  return typeof jsClass === "function" ? (infos.get(jsClass) ?? infoOf(Object.getPrototypeOf(jsClass))) : undefined;
}

let classCount = 0;

/** A C++ class at run time. */
export class ClassInfo implements ClassTraits {
  readonly jsClass: new (...args: unknown[]) => CppObject;
  readonly kinds: { plain: number; constant: number; subclass: number };
  private knownFacts: ClassFacts | undefined = undefined;
  private knownBases: ClassInfo["bases"] | undefined = undefined;
  private isFurnished = false;
  private readonly derived: { info: ClassInfo; down: string }[] = [];
  private readonly distances = new Map<ClassInfo, number | undefined>();
  private readonly pointees = new Map<ClassTraits, boolean>();
  /** The most derived class that we know for each virtual table, and how far from here it starts. */
  private readonly byTable = new Map<bigint, [ClassInfo, bigint]>();

  constructor(
    readonly name: string,
    readonly registry: ClassRegistry,
  ) {
    const newKind = (): number => kindNamed(`class ${classCount++}`);
    this.kinds = { plain: newKind(), constant: newKind(), subclass: newKind() };
    const make = (target: object, args: unknown[]): ObjectState =>
      args[0] instanceof ObjectState ? args[0] : registry.construct(this, target, args);
    // Its `super` stays CppObject whatever its C++ bases are, since C++ runs their constructors.
    const jsClass = class extends CppObject {
      constructor(...args: unknown[]) {
        const state = make(new.target, args);
        super(state);
        if (state !== args[0]) state.info.introduce(this);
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

  get facts(): ClassFacts {
    return (this.knownFacts ??= this.registry.factsOf(this));
  }

  set facts(facts: ClassFacts) {
    this.knownFacts = facts;
    for (const { info, down } of this.bases) if (down) info.derived.push({ info: this, down });
  }

  get bases(): readonly (NonNullable<ClassFacts["bases"]>[number] & { info: ClassInfo })[] {
    return (this.knownBases ??= (this.facts.bases ?? []).map((base) => ({
      ...base,
      info: infos.get(base.class) as ClassInfo,
    })));
  }

  /** Its JavaScript class, with all its members. */
  furnished(): ClassInfo["jsClass"] {
    if (!this.isFurnished) this.registry.furnish(this);
    this.isFurnished = true;
    return this.jsClass;
  }

  get holdsPointers(): boolean {
    return this.facts.holdsPointers ?? true;
  }

  get isTrivial(): boolean {
    return this.facts.trivial === true;
  }

  pointsTo(other: ClassInfo): boolean {
    let points = this.pointees.get(other);
    if (points === undefined) {
      points =
        this.facts.pointsTo?.includes(other.name) === true || other.bases.some(({ info }) => this.pointsTo(info));
      this.pointees.set(other, points);
    }
    return points;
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

  /** The addresses of all its bases that are `base`. */
  addressesAs(address: bigint, base: ClassInfo): bigint[] {
    if (base === this) return [address];
    const paths = this.bases.filter(({ info }) => info.distanceTo(base) !== undefined);
    const found = paths.flatMap(({ info, up, offset = 0 }) =>
      info.addressesAs(up ? (this.registry.calls.onPointer(up, address) as bigint) : address + BigInt(offset), base),
    );
    return [...new Set(found)];
  }

  upcast(address: bigint, base: ClassInfo): bigint {
    const found = this.addressesAs(address, base);
    if (found.length > 1)
      throw new TypeError(`${this.name} has ${found.length} bases that are ${base.name}; pick one with cpp.cast`);
    return found[0];
  }

  /** Whether C++ can tell an object's class from a pointer to this one. */
  get knowsDynamicClass(): boolean {
    return this.registry.dynamicClassOf ? this.facts.polymorphic === true : this.derived.length > 0;
  }

  /** Without clang, the classes that derive from this one are all known, and each is tried. */
  private downcast(address: bigint): [ClassInfo, bigint] {
    const { calls } = this.registry;
    for (const { info, down } of this.derived) {
      const found = calls.has(down) ? calls.onPointer(down, address) : null;
      if (found) return info.downcast(found);
    }
    return [this, address];
  }

  private dynamicClassAt(address: bigint): [ClassInfo, bigint] {
    if (!this.knowsDynamicClass) return [this, address];
    const table = readWord(address);
    if (!this.byTable.has(table)) {
      // The word before a virtual table points to the type's description, or is null in code built without them.
      const [info, start] = readWord(table - 8n)
        ? (this.registry.dynamicClassOf?.(this, address) ?? this.downcast(address))
        : [this, address];
      this.byTable.set(table, [info, start - address]);
    }
    const [info, offset] = this.byTable.get(table) as [ClassInfo, bigint];
    return [info, address + offset];
  }

  /** Makes `object` the one that its address gives. */
  introduce(object: CppObject): CppObject {
    const state = stateOf(object) as ObjectState;
    const entry = this.registry.objects.add(object, state);
    state.object = object;
    if (state.owner instanceof Ownership) [state.owner.object, state.owner.entry] = [object, entry];
    return object;
  }

  /** An object of just this class, which nothing else stands for. */
  view(address: bigint, owner: Owner | undefined): CppObject {
    return new (this.furnished())(new ObjectState(this, address, owner));
  }

  private knownAt(address: bigint): ObjectState | undefined {
    // A borrowed object may have been deleted, and one of a base class made in its place.
    const isThis = ({ info, owner }: ObjectState): boolean =>
      info === this ||
      (owner instanceof Ownership &&
        info.distanceTo(this) !== undefined &&
        info.addressesAs(address, this).includes(address));
    return this.registry.objects.find(address, isThis);
  }

  /** The object at an address that C++ has lent. It has the most derived class that was bound. */
  borrow(address: bigint, call: Call | undefined): CppObject {
    const [info, start] = this.dynamicClassAt(address);
    const known = info.knownAt(start);
    if (!known) return info.introduce(info.view(start, call?.lend()));
    if (call && !(known.owner instanceof Ownership) && !known.director) known.owner = call.lendAgain(known.owner);
    return known.object as CppObject;
  }

  /** The object at an address that C++ has given us, with the duty to destroy it, or a share in that. */
  takeOver(address: bigint, release: () => void, share?: bigint): { object: CppObject; fresh?: Ownership } {
    const [info, start] = this.dynamicClassAt(address);
    const state = info.knownAt(start);
    const known = state?.object;
    if (share !== undefined && state?.owner instanceof Ownership) {
      state.owner.shareCount++;
      release();
      return { object: known as CppObject };
    }
    const fresh = Object.assign(new Ownership(release, info), { share });
    if (!known || !state || state.owner instanceof Ownership)
      return { object: info.introduce(info.view(start, fresh)), fresh };
    state.owner = fresh;
    if (share === undefined) ownedByCpp.delete(known);
    return { object: info.introduce(known), fresh };
  }

  /** What destroys the object at `address`. */
  destroyer(address: bigint, entry = this.facts.destroy): () => void {
    if (!entry) throw new TypeError(`${this.name} has no public destructor, so JavaScript cannot own one`);
    return this.registry.calls.later(entry, address);
  }
}

/** What stands behind a C++ object in JavaScript. */
export class ObjectState implements Pointer {
  /** Its address as each of its bases, which for a virtual base only C++ can work out. */
  private asBases: Map<ClassInfo, bigint> | undefined = undefined;
  /** For an instance of a JavaScript subclass whose overrides C++ can call: see the directors. */
  director: { link: BigUint64Array; virtuals: readonly VirtualFacts[] } | undefined = undefined;
  object: CppObject | undefined = undefined;
  /** It is an instance of a JavaScript subclass, and so may use protected members. */
  isOfSubclass = false;
  /** It is a const variable or a part of one, and may lie in memory that cannot be written. */
  isConst = false;

  constructor(
    readonly info: ClassInfo,
    readonly address: bigint,
    public owner: Owner | undefined,
  ) {}

  get cppClass(): string {
    return this.info.name;
  }

  get kind(): number {
    if (this.isConst) return this.info.kinds.constant;
    return this.isOfSubclass ? this.info.kinds.subclass : this.info.kinds.plain;
  }

  addressAs(base: ClassInfo): bigint {
    if (base === this.info) return this.address;
    let address = this.asBases?.get(base);
    if (address === undefined) (this.asBases ??= new Map()).set(base, (address = this.info.upcast(this.address, base)));
    return address;
  }
}

export function stateOf(value: unknown): ObjectState | undefined {
  const pointer = pointerIn(value) as Partial<ObjectState> | undefined;
  return pointer?.info ? (pointer as ObjectState) : undefined;
}

export function checkObject(info: ClassInfo, value: unknown, where: string, willChange = false): bigint {
  const state = stateOf(value);
  if (!state || (state.info !== info && state.info.distanceTo(info) === undefined))
    refuse(where, `an instance of ${info.name}`, value);
  if (state.owner?.isDisposed) throw disposedError(`${where}, an instance of ${state.info.name},`);
  if (willChange && state.isConst) throw new TypeError(`${where} is a const ${state.info.name}, and cannot be changed`);
  return state.addressAs(info);
}
