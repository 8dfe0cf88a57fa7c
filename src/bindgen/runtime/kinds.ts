// Choosing an overload is slow, so the choice is remembered. A kind is a small number for a sort of JavaScript value,
// such as "a whole number from 128 to 255". Values of one kind get the same C types and fit the same overloads, so the
// choice that was made for one list of kinds serves every call that has them.
import { TypedArgument, type CType } from "../../c/type.js";
import { arrayKindOf } from "../../runtime/conversions.js";
import { pointerIn } from "../../runtime/reference.js";

/** The kinds of whole numbers, by the first value that is past each. They are where C's integer types end. */
const integerBounds = [
  -(2 ** 53),
  -(2 ** 31),
  -(2 ** 15),
  -(2 ** 7),
  0,
  2 ** 7,
  2 ** 8,
  2 ** 15,
  2 ** 16,
  2 ** 31,
  2 ** 32,
];
const bigintBounds = [-(2n ** 63n), 0n, 2n ** 63n, 2n ** 64n];
const [fraction, firstBigint] = [0, integerBounds.length + 1];
const firstNamed = firstBigint + bigintBounds.length + 1;

const kindsByName = new Map<string, number>();

/** The kind that `name` stands for. */
export function kindNamed(name: string): number {
  let kind = kindsByName.get(name);
  if (kind === undefined) kindsByName.set(name, (kind = firstNamed + kindsByName.size));
  return kind;
}

const text = kindNamed("text");
const binaryText = kindNamed("binary text");
const boolean = kindNamed("boolean");
const nothing = kindNamed("null");
const absent = kindNamed("undefined");
const plainFunction = kindNamed("function");
const other = kindNamed("other");

/** Whether an integer type can hold the number. Only a float can hold -0. */
export const isWhole = (value: number): boolean => Number.isSafeInteger(value) && !Object.is(value, -0);

export const isInt32 = (value: number): boolean => value === (value | 0);

/** Whether a `const char *` can hold it. */
export const isCText = (value: string): boolean => !value.includes("\0") && value.isWellFormed();

/** An array up to this length may stand for a list in braces, so the kind of each element matters. */
export const mostInBraces = 16;

/** In an array past this length, all numbers get one type, or there would be no end to the kinds of arrays. */
export const mostMixed = 6;

function kindOfNumber(value: number): number {
  if (!isWhole(value)) return fraction;
  let kind = integerBounds.length;
  while (value < integerBounds[kind - 1]) kind--;
  return kind;
}

/** The type of the numbers in each array that was a vector, so that a template gets it back as one of the same. */
export const elementTypes = new WeakMap<object, CType>();

const typeKinds = new WeakMap<CType, number>();

function kindOfType(type: CType): number {
  let kind = typeKinds.get(type);
  if (kind === undefined) typeKinds.set(type, (kind = kindNamed(`* ${type.name.replace(/\[\d+\]/, "[]")}`)));
  return kind;
}

function describeItems(items: readonly unknown[]): string {
  const kinds = items.map(kindOf);
  const all = [...new Set(kinds)].sort().join();
  if (items.length > mostInBraces) return all;
  const isAnyNumber = (kind: number): boolean => kind < firstBigint && (kind !== fraction || items.length > mostMixed);
  return `${all}: ${kinds.map((kind) => (isAnyNumber(kind) ? "n" : kind)).join()}`;
}

function kindOfObject(value: object): number {
  const pointer = pointerIn(value) as { kind?: number; type?: CType } | undefined;
  if (pointer) return pointer.kind ?? (pointer.type ? kindOfType(pointer.type) : kindNamed("*"));
  if (value instanceof TypedArgument) return kindNamed(`of ${value.type.name}`);
  if (ArrayBuffer.isView(value)) return kindNamed(arrayKindOf(value) ?? "DataView");
  if (Array.isArray(value)) return kindNamed(`${elementTypes.get(value)?.name}[${describeItems(value)}]`);
  if (value instanceof Set) return kindNamed(`Set ${describeItems([...value])}`);
  if (value instanceof Map) return kindNamed(`Map ${describeItems([...value])}`);
  const keys = Object.keys(value);
  return kindNamed(
    `{${keys.length > mostInBraces ? "" : JSON.stringify(keys)} ${describeItems(Object.values(value))}}`,
  );
}

export function kindOf(value: unknown): number {
  switch (typeof value) {
    case "number":
      return kindOfNumber(value);
    case "object":
      return value === null ? nothing : kindOfObject(value);
    case "string":
      return isCText(value) ? text : binaryText;
    case "boolean":
      return boolean;
    case "bigint":
      return firstBigint + bigintBounds.filter((bound) => value >= bound).length;
    case "undefined":
      return absent;
    case "function":
      return pointerIn(value) ? kindOfObject(value) : plainFunction;
    default:
      return other;
  }
}

/** What was chosen for each list of kinds. */
export class Choices<Choice> {
  choice: Choice | undefined = undefined;
  private readonly next: Choices<Choice>[] = [];

  after(kind: number): Choices<Choice> {
    return (this.next[kind] ??= new Choices());
  }

  forValues(values: readonly unknown[], from = 0): Choices<Choice> {
    return from === values.length ? this : this.after(kindOf(values[from])).forValues(values, from + 1);
  }
}
