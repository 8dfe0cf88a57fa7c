// One C++ object is always the same JavaScript object, so each is looked up by its address.
import { pointerIn, type Pointer } from "../../runtime/reference.js";
import { Nursery } from "./nursery.js";
import type { CppObject } from "./objects.js";

/** What the table needs of an object's state. `info` stands for its class. */
type Identified = Pointer & { readonly info: object };

/** One object at an address. An object and its first field have one address, so the entries of each form a list. */
class Entry {
  /** Undefined once it is forgotten. */
  held: CppObject | WeakRef<CppObject> | undefined;

  constructor(
    private readonly table: Map<number, Entry>,
    private readonly address: number,
    object: CppObject,
    public next: Entry | undefined,
  ) {
    this.held = object;
  }

  get state(): Identified | undefined {
    return pointerIn(this.held instanceof WeakRef ? this.held.deref() : this.held) as Identified | undefined;
  }

  forget(): void {
    if (!this.held) return;
    this.held = undefined;
    let before = this.table.get(this.address) as Entry;
    if (before === this)
      return void (this.next ? this.table.set(this.address, this.next) : this.table.delete(this.address));
    while (before.next !== this) before = before.next as Entry;
    before.next = this.next;
  }
}

const collected = new FinalizationRegistry<Entry>((entry) => entry.forget());
const young = new Nursery<Entry>(
  ({ held }) => held === undefined,
  (entry) => {
    collected.register(entry.held as CppObject, entry);
    entry.held = new WeakRef(entry.held as CppObject);
  },
);

export class KnownObjects<State extends Identified> {
  private readonly byAddress = new Map<number, Entry>();

  /** The object at `address` that passes the test, and has not been disposed. */
  find(address: bigint, test: (state: State) => boolean): State | undefined {
    for (let entry = this.byAddress.get(Number(address)); entry; entry = entry.next) {
      const state = entry.state as State | undefined;
      if (state && !state.owner?.isDisposed && test(state)) return state;
    }
    return undefined;
  }

  /** It takes the place of any other of its class at its address. */
  add(object: CppObject, { address, info }: State): Entry {
    const key = Number(address);
    const entry = new Entry(this.byAddress, key, object, this.byAddress.get(key));
    this.byAddress.set(key, entry);
    for (let old = entry.next; old; old = old.next) if ((old.state?.info ?? info) === info) old.forget();
    young.add(entry);
    return entry;
  }
}
