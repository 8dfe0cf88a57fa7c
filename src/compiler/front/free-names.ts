// What the names that a function does not declare mean: those of its closure, of `imports`, and JavaScript's globals.
import type { JsFunction } from "../../runtime/callback.js";
import type { Instruction } from "../hir/graph.js";
import { propertyPlace } from "./captures.js";
import { standIns, type Emit } from "./emit.js";
import { inspector, type Closure, type ClosureScope } from "./inspector.js";
import { intrinsicNamespace } from "./intrinsics.js";
import { findProperty, readRealm } from "./realms.js";
import { placementOf, type Placement } from "./scripts.js";
import type { SourceUnit } from "./units.js";
import { warnOnce } from "./warnings.js";

export type Imports = Readonly<Record<string, unknown>>;

/** The `imports` that a function may use. Its own win over its closure, and those of its callers serve where that lacks a name. */
export interface ImportTables {
  readonly own: Imports;
  readonly others: readonly Imports[];
}

const isGlobal = ({ description }: ClosureScope): boolean => description === "Global";

/** esbuild's helper, for a function whose text has been moved away from it. */
const keepName = (): void => {};
standIns.set(keepName, { call: (_, __, [target]) => target });

export class FreeNames {
  private closure: Closure | undefined | null = null;
  private placed: Placement | undefined | null = null;

  constructor(
    readonly fn: JsFunction,
    private readonly unit: SourceUnit,
    private readonly imports: ImportTables,
  ) {}

  /** Whether the code around the function is in strict mode. */
  get isStrict(): boolean {
    return this.unit.source.isLibrary || this.placement?.isStrict === true;
  }

  /** With `mayBeAbsent`, a name that nothing declares is `undefined`, as it is for `typeof`. */
  read(cx: Emit, name: string, mayBeAbsent = false): Instruction {
    const { captures } = cx.front;
    if (this.unit.source.isLibrary)
      return cx.constant(name === "$" ? intrinsicNamespace : Reflect.get(globalThis, name));
    if (Object.hasOwn(this.imports.own, name)) return captures.constant(cx, this.readImport(name), name);
    const depth = this.depthOf(name);
    if (this.isOwnName(name, depth)) return cx.constant(this.fn);
    if (depth >= 0) return this.readVariable(cx, name, depth);
    const global = this.scopes.find(isGlobal)?.object ?? globalThis;
    const table = this.imports.others.find((each) => Object.hasOwn(each, name));
    // With no inspector, the closure may have a variable of this name, which only imports can stand for.
    if (name in global && (inspector() || !table)) return readGlobal(cx, global, name);
    if (table) return captures.constant(cx, table[name], name);
    if (name === "__name") return cx.constant(keepName);
    if (mayBeAbsent && inspector()) return cx.constant(undefined);
    const cause = inspector()
      ? "is not defined in this function or around it"
      : "cannot be looked up, because this runtime has no node:inspector";
    return cx.refuse("unknown-name", `${name} ${cause}; pass it in: { imports: { ${name} } }`);
  }

  /** The values that the function has captured, by the names that it uses. */
  capturedValues(): Map<string, unknown> {
    const names = new Set(this.unit.resolution.free.map(({ name }) => name));
    const captured = [...names].map((name) => [name, this.depthOf(name)] as const);
    const isVariable = ([name, depth]: readonly [string, number]): boolean =>
      depth >= 0 && !this.isOwnName(name, depth);
    return new Map(captured.filter(isVariable).map(([name, depth]) => [name, this.scopes[depth].object[name]]));
  }

  private get scopes(): readonly ClosureScope[] {
    if (this.closure === null) this.closure = inspector()?.closureOf(this.fn);
    return this.closure?.scopes ?? [];
  }

  private get placement(): Placement | undefined {
    if (this.placed !== null) return this.placed;
    const location = this.scopes.length > 0 ? this.closure?.location : undefined;
    return (this.placed = location && placementOf(location, this.unit.source.text));
  }

  private depthOf(name: string): number {
    return this.scopes.findIndex((scope) => !isGlobal(scope) && Object.hasOwn(scope.object, name));
  }

  /** The text does not tell a function expression, whose name means itself, from a declaration, whose name is a variable. */
  private isOwnName(name: string, depth: number): boolean {
    if (depth >= 0) return this.unit.root.id?.name === name && this.placement?.isOwnName(name) === true;
    return this.unit.root.id?.name === name || (!inspector() && this.fn.name === name);
  }

  private readVariable(cx: Emit, name: string, depth: number): Instruction {
    const { captures } = cx.front;
    const value = this.scopes[depth].object[name];
    if (this.placement?.isFinal(name, value)) return captures.constant(cx, value, name);
    const { fn } = this;
    const get = (): unknown => inspector()?.closureOf(fn)?.scopes[depth].object[name];
    return captures.read(cx, fn, `variable ${name}`, { name, get, isSlow: true });
  }

  private readImport(name: string): unknown {
    const [value, depth] = [this.imports.own[name], this.depthOf(name)];
    if (depth < 0 || Object.is(this.scopes[depth].object[name], value)) return value;
    const message = `imports.${name} is not the ${name} that ${this.fn.name || "the function"} closes over, and the compiled function uses the import`;
    warnOnce(this.fn, "import-differs", `${message}. If a minifier has renamed variables, leave imports out.`);
    return value;
  }
}

/** JavaScript's own globals are constants. One that a program has made is read at each call. */
function readGlobal(cx: Emit, global: object, name: string): Instruction {
  const { captures } = cx.front;
  readRealm(global);
  if (!findProperty(global, name)?.descriptor.enumerable) return captures.constant(cx, Reflect.get(global, name), name);
  return captures.read(cx, global, name, propertyPlace(global, name));
}
