// One C++ object is always the same JavaScript object, so each is looked up by its address.
import { stateOf, type CppObject, type ObjectState } from "./objects.js";

interface Entry {
  readonly address: number;
  /** A weak reference holds its target until the current job ends, even once that is disposed. So it is made after the job. */
  held: CppObject | WeakRef<CppObject>;
}

const objectOf = ({ held }: Entry): CppObject | undefined => (held instanceof WeakRef ? held.deref() : held);

export class KnownObjects {
  /** An object and its first field have one address. */
  private readonly byAddress = new Map<number, Entry[]>();
  private readonly young = new Set<Entry>();
  private readonly collected = new FinalizationRegistry<Entry>((entry) => this.remove(entry));
  private isAging = false;

  private remove(entry: Entry): void {
    this.young.delete(entry);
    const others = this.byAddress.get(entry.address)?.filter((each) => each !== entry) ?? [];
    if (others.length > 0) this.byAddress.set(entry.address, others);
    else this.byAddress.delete(entry.address);
  }

  private readonly age = (): void => {
    for (const entry of this.young) {
      this.collected.register(entry.held, entry);
      entry.held = new WeakRef(entry.held as CppObject);
    }
    this.young.clear();
    this.isAging = false;
  };

  /** The object at `address` that passes the test, and has not been disposed. */
  find(address: bigint, test: (state: ObjectState) => boolean): CppObject | undefined {
    for (const entry of this.byAddress.get(Number(address)) ?? []) {
      const object = objectOf(entry);
      const state = stateOf(object);
      if (state && !state.owner?.isDisposed && test(state)) return object;
    }
    return undefined;
  }

  /** It takes the place of any other of its class at its address. The result forgets it. */
  add(object: CppObject): () => void {
    const { address, info } = stateOf(object) as ObjectState;
    const entry = { address: Number(address), held: object };
    for (const old of this.byAddress.get(entry.address) ?? [])
      if ((stateOf(objectOf(old))?.info ?? info) === info) this.remove(old);
    this.byAddress.set(entry.address, [entry, ...(this.byAddress.get(entry.address) ?? [])]);
    this.young.add(entry);
    if (!this.isAging) queueMicrotask(this.age);
    this.isAging = true;
    return () => this.remove(entry);
  }
}
