// A callback that koffi cannot be, such as one that takes a struct by value, is a compiled function that hands a frame to
// one that koffi can. Each callback needs an address of its own, and must be made without waiting for a compiler. So a
// library holds a few trampolines, and is loaded again when they are all in use.
import { copyAt, viewAt } from "../runtime/foreign-memory.js";
import type { Library } from "../runtime/library.js";

const trampolinesPerLoad = 8;

/** C for the trampolines `name`: a table of their addresses, and after it, a slot for each one's handler. */
export function trampolineSource(name: string, define: (name: string, handler: string) => string): string {
  const indices = Array.from({ length: trampolinesPerLoad }, (_, index) => index);
  return [
    `extern void *${name}[${2 * trampolinesPerLoad}];`,
    ...indices.map(
      (index) => `static ${define(`${name}_${index}`, `((void (*)(char *))${name}[${trampolinesPerLoad + index}])`)}`,
    ),
    `void *${name}[${2 * trampolinesPerLoad}] = { ${indices.map((index) => `(void *)${name}_${index}`).join(", ")} };`,
  ].join("\n");
}

/** The name of the proxy that stands beside the trampolines `name`, and calls a pointer of their type. */
export const callerName = (name: string): string => `${name}_caller`;

export interface Trampoline {
  readonly address: bigint;
  /** Holds the handler's address. */
  readonly slot: DataView;
}

export class Trampolines {
  private readonly free: Trampoline[] = [];
  private readonly loaded: Library[] = [];

  constructor(
    private readonly load: () => Library,
    private readonly symbol: string,
  ) {}

  private loadMore(): Library {
    const library = this.load();
    this.loaded.push(library);
    const start = library.symbol(this.symbol);
    const table = new BigUint64Array(copyAt(start, 8 * trampolinesPerLoad));
    for (let i = 0; i < trampolinesPerLoad; i++)
      this.free.push({ address: table[i], slot: viewAt(start + BigInt(8 * (trampolinesPerLoad + i)), 8) });
    return library;
  }

  /** The proxy that calls a pointer of this type. Bindings of format 1 have none. */
  caller(): bigint | undefined {
    return (this.loaded.at(0) ?? this.loadMore()).find(callerName(this.symbol));
  }

  take(): Trampoline {
    if (this.free.length === 0) this.loadMore();
    return this.free.pop() as Trampoline;
  }

  giveBack(trampoline: Trampoline): void {
    this.free.unshift(trampoline);
  }
}
