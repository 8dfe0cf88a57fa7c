import { inspect } from "node:util";
import { Reference, pointerIn, type Owner, type Pointer } from "../../runtime/reference.js";
import type { ClassInfo, VirtualFacts } from "./class-info.js";
import { Borrow, Ownership, type Dependency } from "./lifetimes.js";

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

/** Every bound C++ class extends this one. You can destroy an object that you own with `c.dispose` or `using`. */
export abstract class CppObject extends Reference {
  /** @internal */
  override [inspect.custom](): string {
    const state = stateOf(this);
    if (!state) return `${this.constructor.name}.prototype`;
    return `${this.constructor.name} <0x${state.address.toString(16)}>${state.owner?.isDisposed ? " (disposed)" : ""}`;
  }
}

export function stateOf(value: unknown): ObjectState | undefined {
  const pointer = pointerIn(value) as Partial<ObjectState> | undefined;
  return pointer?.info ? (pointer as ObjectState) : undefined;
}

/** Instances of JavaScript subclasses that C++ owns or shares, which must live until it is done with them. */
export const ownedByCpp = new Set<CppObject>();

/** Throws unless we alone own the object. */
export function soleOwnership(object: unknown, where: string): Ownership {
  const owner = stateOf(object)?.owner;
  if (!(owner instanceof Ownership) || owner.isDisposed || owner.share !== undefined)
    throw new TypeError(`${where} must be an object that JavaScript alone owns`);
  return owner;
}

/** Hands an object that we own over to C++, and gives what it depends on. */
export function giveUp(object: CppObject, where: string, staysUsable = false): Dependency[] {
  const state = stateOf(object) as ObjectState;
  const owner = soleOwnership(object, where);
  // The overrides of a subclass go on using it, until its destructor says otherwise.
  const staysKnown = staysUsable || state.director !== undefined;
  if (staysKnown) owner.entry = undefined;
  const needed = owner.forget();
  if (staysKnown) state.owner = Borrow.from([], needed);
  if (state.director) ownedByCpp.add(object);
  return needed;
}
