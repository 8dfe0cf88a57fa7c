// What is around a function: the variables that it closes over, and the globals that it sees.
import type { JsFunction } from "../../runtime/callback.js";
import { propertyPlace } from "./captures.js";
import type { Captured } from "./emit.js";
import { inspector, type Closure, type ClosureScope } from "./inspector.js";
import { placementOf, type Placement } from "./placement.js";
import { findProperty, readRealm } from "./realms.js";

/** What a free name means. `holder` and the name tell one changing variable from another. */
export type Variable =
  | { readonly kind: "final"; readonly value: unknown }
  | { readonly kind: "changing"; readonly value: unknown; readonly holder: object; readonly place: Captured };

export interface Surroundings {
  /** Whether the code around the function is in strict mode. */
  readonly isStrict: boolean;
  /** False if the runtime cannot show a closure, which may then have any variable. */
  readonly isVisible: boolean;
  /** `ownName` is the name in the function's text, if it has one. */
  variable(name: string, ownName: string | undefined): Variable | undefined;
  global(name: string): Variable | undefined;
}

/**
 * In the child process of `checkEquivalent`, each stand-in for a function of the parent, with that function's text and
 * surroundings.
 */
export const transplants = new WeakMap<object, { readonly text: string; readonly surroundings: Surroundings }>();

export const textOf = (fn: object): string => transplants.get(fn)?.text ?? Function.prototype.toString.call(fn);

/** The variables are read when the first is asked for. */
export const surroundingsOf = (fn: JsFunction): Surroundings =>
  transplants.get(fn)?.surroundings ?? new InspectedSurroundings(fn);

const isGlobal = ({ description }: ClosureScope): boolean => description === "Global";
const isModule = ({ description }: ClosureScope): boolean => description === "Module";

const isWith = ({ description }: ClosureScope): boolean => description.startsWith("With");

const declares = (scope: ClosureScope, name: string): boolean =>
  isWith(scope) ? name in scope.object : !isGlobal(scope) && Object.hasOwn(scope.object, name);

/** The value of a variable whose declaration has not run yet. */
export const uninitialised = (): void => {};

/** Older versions of V8 show such a variable as `undefined`, and newer ones as an accessor that throws. */
function valueIn({ object }: ClosureScope, name: string, isNeverUndefined: boolean): unknown {
  try {
    return object[name] === undefined && isNeverUndefined ? uninitialised : object[name];
  } catch {
    return uninitialised;
  }
}

/** For each call, the scopes that have been read for it, by their module or their function. */
const readings = new WeakMap<object, Map<unknown, readonly ClosureScope[]>>();

function changingPlace(
  fn: object,
  moduleId: string | undefined,
  depth: number,
  name: string,
  isNeverUndefined: boolean,
): Captured {
  const get = (call: object = {}): unknown => {
    const read = readings.get(call) ?? new Map<unknown, readonly ClosureScope[]>();
    const scopes = read.get(moduleId ?? fn) ?? (inspector()?.closureOf(fn) as Closure).scopes;
    readings.set(call, read.set(moduleId ?? fn, scopes));
    return valueIn(moduleId ? (scopes.find(isModule) as ClosureScope) : scopes[depth], name, isNeverUndefined);
  };
  return { name, get, isSlow: true };
}

class InspectedSurroundings implements Surroundings {
  private closure: Closure | undefined | null = null;
  private placed: Placement | undefined | null = null;

  constructor(private readonly fn: JsFunction) {}

  get isStrict(): boolean {
    return this.placement?.isStrict === true;
  }

  get isVisible(): boolean {
    return inspector() !== null;
  }

  variable(name: string, ownName: string | undefined): Variable | undefined {
    const { fn } = this;
    const depth = this.scopes.findIndex((scope) => declares(scope, name));
    if (depth < 0)
      return name === ownName || (!this.isVisible && name === fn.name) ? { kind: "final", value: fn } : undefined;
    // The text does not tell a function expression, whose name means itself, from a declaration, whose name is a variable.
    if (name === ownName && this.placement?.isOwnName(name)) return { kind: "final", value: fn };
    const scope = this.scopes[depth];
    const isNeverUndefined = this.placement?.isNeverUndefined(name) === true;
    const value = valueIn(scope, name, isNeverUndefined);
    if (value !== uninitialised && this.isFinal(scope, name, value)) return { kind: "final", value };
    // All functions of a module have the same variables of it.
    const moduleId = isModule(scope) ? this.closure?.location?.scriptId : undefined;
    return { kind: "changing", value, holder: fn, place: changingPlace(fn, moduleId, depth, name, isNeverUndefined) };
  }

  /** JavaScript's own globals are constants. One that a program has made is read at each call. */
  global(name: string): Variable | undefined {
    const holder = this.scopes.find(isGlobal)?.object ?? globalThis;
    if (!(name in holder)) return undefined;
    readRealm(holder);
    const value: unknown = Reflect.get(holder, name);
    if (!findProperty(holder, name)?.descriptor.enumerable) return { kind: "final", value };
    return { kind: "changing", value, holder, place: propertyPlace(holder, name) };
  }

  private isFinal(scope: ClosureScope, name: string, value: unknown): boolean {
    if (!this.placement || isWith(scope)) return false;
    // Any other script can assign what one declares at its top.
    if (scope.description === "Script") return value !== undefined && this.placement.isConstant(name);
    return this.placement.isFinal(name, value);
  }

  private get scopes(): readonly ClosureScope[] {
    if (this.closure === null) this.closure = inspector()?.closureOf(this.fn);
    return this.closure?.scopes ?? [];
  }

  private get placement(): Placement | undefined {
    if (this.placed !== null) return this.placed;
    const location = this.scopes.length > 0 ? this.closure?.location : undefined;
    return (this.placed = location && placementOf(location, textOf(this.fn)));
  }
}
