import { arrayKindOf } from "../runtime/conversions.js";
import type { TypedArray } from "../runtime/reference.js";

/** How a call ended. `args` are the arguments as it left them. */
export type Outcome =
  | { kind: "returned"; value: unknown; args: unknown[] }
  | { kind: "threw"; name: string; message: string; args: unknown[] }
  | { kind: "crash" | "timeout"; how: string };

export function thrownOutcome(error: unknown, args: unknown[]): Outcome {
  const { name = "a value", message = String(error) } = Object(error) as Partial<Error>;
  return { kind: "threw", name, message, args };
}

export const kindOf = (array: TypedArray): new (from: ArrayLike<unknown> | ArrayBuffer) => TypedArray =>
  Reflect.get(globalThis, arrayKindOf(array) as string);

/** An array that is given twice is copied once. */
export function copyArguments(
  args: readonly unknown[],
  copyArray = (array: TypedArray, _index: number): TypedArray => new (kindOf(array))(array),
): unknown[] {
  const copies: unknown[] = [];
  for (const [index, arg] of args.entries()) {
    if (arrayKindOf(arg)) copies.push(copies[args.indexOf(arg)] ?? copyArray(arg as TypedArray, index));
    else copies.push(Array.isArray(arg) ? structuredClone(arg) : arg);
  }
  return copies;
}
