// What is around a function: the variables that it closes over, and the globals that it sees.
import type { JsFunction } from "../../runtime/callback.js";
import { propertyPlace, type Captured } from "./captures.js";
import { inspector, type Closure, type ClosureScope } from "./inspector.js";
import { findProperty, readRealm } from "./realms.js";
import { placementOf, type Placement } from "./scripts.js";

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

/** Functions that stand for those of another process, with the text and the surroundings that they have there. */
export const transplants = new WeakMap<object, { readonly text: string; readonly surroundings: Surroundings }>();

export const textOf = (fn: object): string => transplants.get(fn)?.text ?? Function.prototype.toString.call(fn);

/** The variables are read when the first is asked for. */
export const surroundingsOf = (fn: JsFunction): Surroundings =>
  transplants.get(fn)?.surroundings ?? new InspectedSurroundings(fn);

const isGlobal = ({ description }: ClosureScope): boolean => description === "Global";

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
    const depth = this.scopes.findIndex((scope) => !isGlobal(scope) && Object.hasOwn(scope.object, name));
    if (depth < 0)
      return name === ownName || (!this.isVisible && name === fn.name) ? { kind: "final", value: fn } : undefined;
    // The text does not tell a function expression, whose name means itself, from a declaration, whose name is a variable.
    if (name === ownName && this.placement?.isOwnName(name)) return { kind: "final", value: fn };
    const value = this.scopes[depth].object[name];
    if (this.placement?.isFinal(name, value)) return { kind: "final", value };
    const get = (): unknown => inspector()?.closureOf(fn)?.scopes[depth].object[name];
    return { kind: "changing", value, holder: fn, place: { name, get, isSlow: true } };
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
