// The names that the modules of an engine share: what each is defined as, and which slots lead to it.
import { mismatchOf, type SymbolForm } from "../codegen/symbol-form.js";
import { fail } from "../ir/errors.js";
import type { LoadedSlot, SymbolValue } from "./imports.js";

/** What is known of a name before its module is compiled. */
export interface Meaning {
  /** `"later"` is a function that is promised, and not defined yet. */
  readonly origin: "module" | "symbols" | "later";
  /** Nothing is known of a plain address. */
  readonly form: SymbolForm | undefined;
  /** What `symbols` gave. */
  readonly value?: SymbolValue;
  readonly callsJavaScript?: boolean;
  /** The functions outside its module that it can lead to. */
  readonly callees?: readonly string[] | undefined;
}

export interface Definition extends Meaning {
  /** For a thread-local variable, that of a function which gives this thread's copy. */
  readonly address: bigint;
}

/** A module's declaration of a name. */
export interface Importer {
  readonly form: SymbolForm;
  readonly slot: LoadedSlot;
  /** The module's own definitions. */
  readonly siblings: ReadonlyMap<string, Definition>;
}

export class Namespace {
  private readonly definitions = new Map<string, Definition>();
  private readonly importers = new Map<string, Importer[]>();
  /** The functions that parallel loops call, outside their own modules. */
  private readonly loopCallees = new Set<string>();
  private promised = 0;

  get(name: string): Definition | undefined {
    return this.definitions.get(name);
  }

  /** Whether some function is promised, and not defined yet. */
  get isIncomplete(): boolean {
    return this.promised > 0;
  }

  /** A module all of whose definitions have been replaced does not stand in the way of a new type. */
  private isCurrent({ siblings }: Importer): boolean {
    return siblings.size === 0 || [...siblings].some(([name, definition]) => this.definitions.get(name) === definition);
  }

  /** Refuses a meaning that does not fit the declarations that would be led to it. */
  checkRedefinition(name: string, { form }: Meaning): void {
    for (const importer of this.importers.get(name) ?? []) {
      const mismatch = form && mismatchOf(importer.form, form);
      if (mismatch && this.isCurrent(importer))
        fail("type-mismatch", `an earlier module uses "${name}", which is declared there ${mismatch} here`);
    }
  }

  /** A callback from another thread waits for the JavaScript thread, which is waiting for the loop. */
  checkLoops(callees: readonly string[], added: ReadonlyMap<string, Meaning>): void {
    const affectsEarlier = [...added.keys()].some((name) => this.importers.has(name));
    const reached = new Set([...callees, ...(affectsEarlier ? this.loopCallees : [])]);
    for (const name of reached) {
      const meaning = added.get(name) ?? this.definitions.get(name);
      if (meaning?.origin === "later")
        fail("invalid-argument", `a parallel loop calls "${name}", which must be defined first`);
      if (meaning?.callsJavaScript)
        fail(
          "invalid-argument",
          `a parallel loop calls "${name}", which is a JavaScript function or may call one, and cannot run on other threads`,
        );
      for (const callee of meaning?.callees ?? []) reached.add(callee);
    }
  }

  noteLoops(callees: readonly string[]): void {
    for (const name of callees) this.loopCallees.add(name);
  }

  private set(name: string, definition: Definition | undefined): void {
    if (this.definitions.get(name)?.origin === "later") this.promised--;
    if (definition?.origin === "later") this.promised++;
    if (definition) this.definitions.set(name, definition);
    else this.definitions.delete(name);
  }

  /** Gives a name its definition, to which earlier modules are led if `redirects`. The result takes that back. */
  define(name: string, definition: Definition, redirects: boolean): () => void {
    const old = this.definitions.get(name);
    const fits = ({ form }: Importer): boolean => !definition.form || !mismatchOf(form, definition.form);
    const slots = redirects ? (this.importers.get(name) ?? []).filter(fits).map(({ slot }) => slot) : [];
    const targets = slots.map(({ target }) => target);
    this.set(name, definition);
    for (const slot of slots) slot.point(definition.address);
    return () => {
      this.set(name, old);
      slots.forEach((slot, index) => slot.point(targets[index]));
    };
  }

  addImporter(name: string, importer: Importer): void {
    const known = this.importers.get(name);
    if (known) known.push(importer);
    else this.importers.set(name, [importer]);
  }
}
