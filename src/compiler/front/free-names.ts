// What the names that a function does not declare mean: those of `imports`, of its closure, and JavaScript's globals.
import type { JsFunction } from "../../runtime/callback.js";
import type { Instruction } from "../hir/graph.js";
import { expect, initialised, type Expectation } from "../library/values.js";
import { standIns, type Emit } from "./emit.js";
import { intrinsicNamespace } from "./intrinsics.js";
import { surroundingsOf, uninitialised, type Surroundings, type Variable } from "./surroundings.js";
import type { SourceUnit } from "./units.js";
import { warnOnce } from "./warnings.js";

export type Imports = Readonly<Record<string, unknown>>;

/** The `imports` that a function may use. Its own win over its closure, and those of its callers serve where that lacks a name. */
export interface ImportTables {
  readonly own: Imports;
  readonly others: readonly Imports[];
}

/** esbuild's helper, for a function whose text has been moved away from it. */
const keepName = (): void => {};
standIns.set(keepName, { call: (_, __, [target]) => target });

const declared = (name: string): Expectation => ({
  ...initialised(name),
  refuses: (member) => member.kind === "known" && member.value === uninitialised,
});

export class FreeNames {
  private readonly surroundings: Surroundings;
  private readonly variables = new Map<string, Variable | undefined>();

  constructor(
    readonly fn: JsFunction,
    private readonly unit: SourceUnit,
    private readonly imports: ImportTables,
  ) {
    this.surroundings = surroundingsOf(fn);
  }

  /** Whether the code around the function is in strict mode. */
  get isStrict(): boolean {
    return this.unit.source.isLibrary || this.surroundings.isStrict;
  }

  /** With `mayBeAbsent`, a name that nothing declares is `undefined`, as it is for `typeof`. */
  read(cx: Emit, name: string, mayBeAbsent = false): Instruction {
    const { captures } = cx.front;
    if (this.unit.source.isLibrary)
      return cx.constant(name === "$" ? intrinsicNamespace : Reflect.get(globalThis, name));
    const variable = this.find(name);
    if (variable?.kind === "final") return captures.constant(cx, variable.value, name);
    if (variable) return cx.add(expect, [captures.read(cx, variable.holder, name, variable.place)], declared(name));
    const { isVisible } = this.surroundings;
    if (mayBeAbsent && isVisible) return cx.constant(undefined);
    const cause = isVisible
      ? "is not defined in this function or around it"
      : "cannot be looked up, because this runtime has no node:inspector";
    return cx.refuse("unknown-name", `${name} ${cause}; pass it in: { imports: { ${name} } }`);
  }

  private find(name: string): Variable | undefined {
    if (!this.variables.has(name)) this.variables.set(name, this.lookUp(name));
    return this.variables.get(name) ?? this.importOfCaller(name);
  }

  private lookUp(name: string): Variable | undefined {
    const { surroundings, imports } = this;
    const captured = surroundings.variable(name, this.unit.root.id?.name);
    if (Object.hasOwn(imports.own, name)) {
      if (captured && captured.value !== uninitialised && !Object.is(captured.value, imports.own[name]))
        this.warnOfImport(name);
      return { kind: "final", value: imports.own[name] };
    }
    if (captured) return captured;
    // A closure that cannot be seen may have a variable that hides the global, and only an import can stand for that.
    return (surroundings.isVisible ? undefined : this.importOfCaller(name)) ?? surroundings.global(name);
  }

  private importOfCaller(name: string): Variable | undefined {
    const table = this.imports.others.find((each) => Object.hasOwn(each, name));
    if (table) return { kind: "final", value: table[name] };
    return name === "__name" ? { kind: "final", value: keepName } : undefined;
  }

  private warnOfImport(name: string): void {
    const message = `imports.${name} is not the ${name} that ${this.fn.name || "the function"} closes over, and the compiled function uses the import`;
    warnOnce(this.fn, "import-differs", `${message}. If a minifier has renamed variables, leave imports out.`);
  }
}
