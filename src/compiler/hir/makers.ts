// The functions with which JavaScript makes an error, or the text of one, from the values that compiled code hands it.
// Each remembers what it was made from, so that a package can make it again where there is no compiler.
import { followRecipe, type Classes, type ResultRecipe } from "./recipe.js";

export type Make = (...values: never[]) => unknown;

type ErrorClass = new (message: string) => Error;

const fill = ([first, ...rest]: readonly string[], values: readonly unknown[]): string =>
  first + rest.map((part, index) => `${values[index] as string}${part}`).join("");

const makers = {
  /** The values go between the parts. */
  text:
    (parts: readonly string[]): Make =>
    (...values) =>
      fill(parts, values),
  error:
    (kind: ErrorClass, parts: readonly string[]): Make =>
    (...values) =>
      new kind(fill(parts, values)),
  /** An error that is always the same. */
  errorLike:
    (kind: ErrorClass, message: string, fields: object): Make =>
    () =>
      Object.assign(new kind(message), fields),
  either:
    (ifTrue: Make, ifFalse: Make): Make =>
    (condition: boolean) =>
      condition ? ifTrue() : ifFalse(),
  sum: (): Make => (x: string, y: string) => x + y,
  construction:
    (): Make =>
    (kind: new (...args: unknown[]) => unknown, ...args: unknown[]) =>
      new kind(...args),
  call:
    (fn: object): Make =>
    (self: unknown, ...args: unknown[]): unknown =>
      Reflect.apply(fn as () => unknown, self, args),
  recipe:
    (recipe: ResultRecipe): Make =>
    (...values) =>
      followRecipe(recipe, values),
};

export type MakerName = keyof typeof makers;

export const makerOrigins = new WeakMap<object, { name: MakerName; args: readonly unknown[] }>();

export function maker<Name extends MakerName>(name: Name, ...args: Parameters<(typeof makers)[Name]>): Make {
  const make = (makers[name] as (...args: unknown[]) => Make)(...args);
  makerOrigins.set(make, { name, args });
  return make;
}

/** Makes what a failure throws. */
export function makeThrown(make: Make, values: readonly unknown[], classes: Classes | undefined): unknown {
  const origin = makerOrigins.get(make);
  if (origin?.name === "recipe") return followRecipe(origin.args[0] as ResultRecipe, values, classes);
  return make(...(values as never[]));
}

/** A RangeError whose message has the values between these parts. */
export const rangeError = (...parts: string[]): Make => maker("error", RangeError, parts);
