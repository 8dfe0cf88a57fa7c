// What generated code calls to bind macros whose values only the shim has.
import { scalars } from "../../c/scalars.js";
import type { CType } from "../../c/type.js";
import { calls } from "../../runtime/call-state.js";
import { callCapturingErrno, errnoCell } from "../../runtime/errno.js";
import { rawFunction, type RawFunction } from "../../runtime/koffi.js";
import { addressOf, type Reference } from "../../runtime/reference.js";
import { variable } from "./c-builders.js";
import { Initializer, type Item } from "./initializer.js";
import { Lazy } from "./lazy.js";
import type { LoadedShim } from "./loaded-shim.js";

interface ComputedFacts {
  /** Entries that copy the value to an address, and from one. */
  get?: string;
  set?: string;
  /** For a struct or an array, which is reached in place: the entry that gives its address. */
  getter?: string;
  constant?: boolean;
}

export function macroBuilders(shim: LoadedShim): object {
  const checkLinked = (name: string, entry: string): void => {
    const lacking = shim.lacks(entry);
    if (lacking) throw shim.symbols.missing(lacking, name);
  };
  const copiers = new Map<string, RawFunction>();
  const copy = (name: string, entry: string, cell: Reference): Reference => {
    checkLinked(name, entry);
    if (!copiers.has(entry)) copiers.set(entry, rawFunction(shim.address(entry), "void", ["void *"]));
    const [copier, address] = [copiers.get(entry) as RawFunction, addressOf(cell)];
    // The macro may be `errno`, which must be as the last routine left it.
    callCapturingErrno(() => {
      errnoCell()[0] = calls.errno;
      copier(address);
    }, cell);
    return cell;
  };
  const read = (name: string, type: CType, entry: string): unknown => type.read(copy(name, entry, type.alloc()));

  function computed(name: string, type: CType, { get, set, getter, constant }: ComputedFacts): object {
    const inPlace = (): { value: unknown } => {
      checkLinked(name, getter as string);
      return variable(shim, name, type, { getter, constant }) as { value: unknown };
    };
    /** C may go on pointing at what it was given. */
    const stored: Reference[] = [];
    return {
      get value(): unknown {
        return get ? read(name, type, get) : inPlace().value;
      },
      set value(value: unknown) {
        if (getter) inPlace().value = value;
        else if (set) stored[0] = copy(name, set, type.alloc(value));
        else throw new TypeError(`the macro "${name}" cannot be assigned to`);
      },
    };
  }

  return {
    // Generated modules read every name as they load, so one whose symbol is missing must not throw yet.
    linked: (name: string, type: () => CType, get: string) =>
      new Lazy(() => (shim.lacks(get) ? computed(name, type(), { get }) : read(name, type(), get))),
    linkedAddress: (name: string, get: string) => read(name, scalars.uintptr, get),
    computed: (name: string, type: () => CType, facts: ComputedFacts) => new Lazy(() => computed(name, type(), facts)),
    initializer: (name: string, items: () => Item[]) => new Initializer(name, items),
  };
}
