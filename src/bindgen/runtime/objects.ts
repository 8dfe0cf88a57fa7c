import { inspect } from "node:util";
import { Finalized } from "../../c/memory.js";
import { Reference, pointerIn, type Owner, type Pointer } from "../../runtime/reference.js";
import type { ClassInfo } from "./class-info.js";

/** What stands behind a C++ object in JavaScript. */
export class ObjectState implements Pointer {
  /** Its address as each of its bases, which for a virtual base only C++ can work out. */
  private asBases: Map<ClassInfo, bigint> | undefined = undefined;
  /** For an instance of a JavaScript subclass: see the directors. */
  link: BigUint64Array | undefined = undefined;

  constructor(
    readonly info: ClassInfo,
    readonly address: bigint,
    public owner: Owner | undefined,
  ) {}

  get cppClass(): string {
    return this.info.name;
  }

  addressAs(base: ClassInfo): bigint {
    if (base === this.info) return this.address;
    let address = this.asBases?.get(base);
    if (address === undefined) (this.asBases ??= new Map()).set(base, (address = this.info.upcast(this.address, base)));
    return address;
  }
}

/** An instance of a C++ class. Dispose of one with `c.dispose` or `using`. */
export abstract class CppObject extends Reference {
  /** @internal */
  override [inspect.custom](): string {
    const { address, owner } = stateOf(this) as ObjectState;
    return `${this.constructor.name} <0x${address.toString(16)}>${owner?.isDisposed ? " (disposed)" : ""}`;
  }
}

export function stateOf(value: unknown): ObjectState | undefined {
  const pointer = pointerIn(value) as Partial<ObjectState> | undefined;
  return pointer?.info ? (pointer as ObjectState) : undefined;
}

/** An object that we must destroy, alone or as one holder of a `shared_ptr`. */
export class Ownership extends Finalized {
  /** What gave the object out by value. It may be only a handle into that, as an iterator is. */
  source: Owner | undefined = undefined;
  /** What is to be released, which changes when the object becomes shared. */
  readonly holding: { share: bigint | undefined; release(): void };

  constructor(release: () => void, share?: bigint) {
    const holding = { share, release };
    super(() => holding.release());
    this.holding = holding;
  }
}

/** The lifetime of something that another object gave out. */
export class Borrow implements Owner {
  constructor(
    /** Once any of these is disposed, so is this. */
    private readonly sources: readonly Owner[],
    /** These are only kept alive. */
    readonly held: readonly Owner[],
  ) {}

  static from(sources: readonly (Owner | undefined)[], held: readonly (Owner | undefined)[]): Owner | undefined {
    const flat = (owners: readonly (Owner | undefined)[]): Owner[] => [
      ...new Set(owners.flatMap((owner) => (owner instanceof Borrow ? owner.sources : (owner ?? [])))),
    ];
    if (sources.length === 1 && sources[0] instanceof Borrow && held.length === 0) return sources[0];
    return sources.some(Boolean) || held.some(Boolean) ? new Borrow(flat(sources), flat(held)) : undefined;
  }

  get isDisposed(): boolean {
    for (const source of this.sources) if (source.isDisposed) return true;
    return false;
  }

  noteView(buffer: ArrayBuffer): void {
    for (const source of this.sources) source.noteView?.(buffer);
  }

  get kept(): Map<unknown, unknown> | undefined {
    return this.sources[0]?.kept;
  }
}

/** Instances of JavaScript subclasses by their addresses, so that C++ gives back the object that it was given. */
export const subclassInstances = new Map<bigint, WeakRef<CppObject>>();
/** Those that C++ owns, which must live until it destroys them. */
export const ownedByCpp = new Set<CppObject>();

/** Hands an object that we own over to C++. */
export function giveUp(object: CppObject, where: string): void {
  const state = stateOf(object) as ObjectState;
  const { owner } = state;
  if (!(owner instanceof Ownership) || owner.isDisposed || owner.holding.share !== undefined)
    throw new TypeError(`${where} must be an object that JavaScript alone owns`);
  owner.forget();
  if (!state.link) return;
  // Its overrides go on using it, until its destructor says otherwise.
  state.owner = undefined;
  ownedByCpp.add(object);
}
