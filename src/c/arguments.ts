// The arguments whose meaning depends on the rest of the signature, such as a `void *` that is user data beside a
// callback and memory beside a size. A JavaScript function or value is given to C as a loan: a pointer that stands for
// it until the call ends, or for as long as a lasting callback does.
import { convertingFirst, type Crossing } from "../runtime/codec.js";
import type { Check } from "../runtime/conversions.js";
import { placeOf, type Signature } from "../runtime/native-function.js";
import { ownerOf, pointerIn, type Reference } from "../runtime/reference.js";
import { Finalized } from "./memory.js";
import { AnyPointerType, CPointerType, isCallbackType, stringType, takesUserData } from "./pointers.js";
import { isInteger } from "./scalars.js";
import type { CType } from "./type.js";
import { isPlainUserData, isUserData, lastingUserData, lendUserData } from "./user-data.js";

type Types = readonly (CType | undefined)[];

const endLoan = (loan: Reference): void => (ownerOf(loan) as Finalized).releaseNow();

/** What stands behind a callback's address. It does not keep the callback alive. */
export class Registration extends Finalized {
  static count = 0;
  readonly serial = ++Registration.count;
  /** The user data that C was given with it, which lasts as long as it does. */
  private readonly loans: { byValue?: Map<unknown, Reference> };

  constructor(
    release: () => void,
    readonly token: object,
  ) {
    const loans = {};
    super(Registration.releasing(release, loans));
    this.loans = loans;
  }

  private static releasing(release: () => void, loans: Registration["loans"]): () => void {
    return () => {
      release();
      loans.byValue?.forEach(endLoan);
      loans.byValue = undefined;
    };
  }

  lend(value: unknown, where: string): Reference {
    const byValue = (this.loans.byValue ??= new Map<unknown, Reference>());
    if (!byValue.has(value)) byValue.set(value, lendUserData(value, where));
    return byValue.get(value) as Reference;
  }
}

/** What matters of a parameter to the `void *` beside it. */
export type ParameterRole = "callback" | "size" | "integer" | "other";

function roleOf(type: CType | undefined): ParameterRole {
  if (isCallbackType(type)) return "callback";
  if (!type || !isInteger(type)) return "other";
  return type.identity === "u64" ? "size" : "integer";
}

/** Whether the `void *` at `index` is memory that C reads, writes or frees, as those of `memcpy`, `qsort` and `free` are. */
export function isBuffer(routineName: string, roles: readonly ParameterRole[], index: number): boolean {
  if (roles[index - 1] === "callback") return false;
  const later = roles.slice(index + 1);
  if (later.find((role) => role === "size" || role === "callback") === "size") return true;
  return !roles.includes("callback") && (later[0] === "integer" || /free$/i.test(routineName));
}

const isForUserData = (name: string, types: Types, index: number): boolean =>
  takesUserData(types[index]) && !isBuffer(name, types.map(roleOf), index);

/** With no callback to say how long C needs it, user data stays. A string for a `const void *` is only read. */
function keepingUserData(type: CPointerType): Check<unknown> {
  return (value, where) =>
    isPlainUserData(value) && !(type.takesLiterals && typeof value === "string")
      ? lastingUserData(value, where)
      : type.copyIfLiteral(value, where);
}

/** How many elements of `type`'s pointee `value` has, if that is known. */
function lengthOf(type: CPointerType, value: unknown): number {
  const { size } = type.pointee;
  if (Array.isArray(value)) return value.length;
  // Text may end early.
  if (type === stringType && (typeof value === "string" || (value instanceof Uint8Array && value.includes(0))))
    return Infinity;
  if (typeof value === "string") return Buffer.byteLength(value);
  return Math.floor((ArrayBuffer.isView(value) ? value.byteLength : (pointerIn(value)?.room ?? Infinity)) / size);
}

function checkingLength(type: CPointerType, wanted: number): Check<unknown> {
  return (value, where) => {
    const length = lengthOf(type, value);
    if (length < wanted) throw new RangeError(`${where} is declared with ${wanted} elements; got ${length}`);
    return value;
  };
}

/** How each argument of the routine `name` crosses. `lengths` has those of the parameters that are declared as arrays. */
export function argumentCrossings(
  name: string,
  types: readonly CType[],
  lengths: Readonly<Partial<Record<number, number>>> = {},
): Crossing[] {
  return types.map((type, index) => {
    const crossing = type.crossing.asArgument ?? type.crossing;
    const length = lengths[index];
    if (!(type instanceof CPointerType)) return crossing;
    if (isForUserData(name, types, index)) return type.crossingWith(keepingUserData(type));
    return length ? convertingFirst(crossing, checkingLength(type, length)) : crossing;
  });
}

const holdsCallbacks = (type: CType): boolean =>
  isCallbackType(type) || (!(type instanceof AnyPointerType) && type.parts.some(holdsCallbacks));

const takesLiteralWithCallbacks = (type: CType | undefined): type is CPointerType =>
  type instanceof CPointerType && type.takesLiterals && holdsCallbacks(type.pointee);

/** Whether a call may have something to lend. */
export const needsLoans = (types: Types): boolean =>
  types.some((type) => isCallbackType(type) || takesLiteralWithCallbacks(type));

/** A copy of a literal, and the callbacks that were made from the functions in it. */
function copyWithCallbacks(type: CPointerType, value: unknown, where: string): [unknown, Reference[]] {
  const madeBefore = Registration.count;
  const copy = type.copyIfLiteral(value, where);
  const isNew = (each: unknown): each is Reference => {
    const owner = ownerOf(each);
    return owner instanceof Registration && owner.serial > madeBefore;
  };
  return [copy, copy === value ? [] : [...(ownerOf(copy)?.kept?.values() ?? [])].filter(isNew)];
}

/** Gives a function that turns a call's functions and user data into pointers, and can end those that are for that call. */
export function lenderFor(
  types: Types,
  signature: Signature,
): (given: unknown[]) => { args: unknown[]; cleanUp(): void } {
  const positions = (test: (type: CType | undefined, index: number) => boolean): number[] =>
    types.flatMap((type, index) => (test(type, index) ? [index] : []));
  const callbacks = positions(isCallbackType);
  const literals = positions(takesLiteralWithCallbacks);
  const userData = callbacks.length > 0 ? positions((_, index) => isForUserData(signature.name, types, index)) : [];
  const places = types.map((_, index) => placeOf(signature, index));
  return (given) => {
    const args = [...given];
    const loans: Reference[] = [];
    const cleanUp = (): void => loans.forEach(endLoan);
    try {
      for (const index of callbacks) {
        const [type, value] = [types[index], args[index]];
        if (isCallbackType(type) && type.needsCallback(value))
          loans.push((args[index] = type.callback(value, places[index])));
      }
      for (const index of literals) {
        if (index >= args.length) break;
        const [copy, made] = copyWithCallbacks(types[index] as CPointerType, args[index], places[index]);
        args[index] = copy;
        loans.push(...made);
      }
      for (const index of userData) {
        // C may keep a string that it can read, as a sorted list does, and nothing would tell when that had gone.
        const isKeptText = typeof args[index] === "string" && !(types[index] as CPointerType).takesLiterals;
        if (isKeptText || !isUserData(args[index])) continue;
        // A callback that C may keep comes before one that is only for this call.
        const holder = [given, args]
          .flatMap((list) => callbacks.map((at) => ownerOf(list[at])))
          .find((owner) => owner instanceof Registration && !owner.isDisposed) as Registration | undefined;
        args[index] = holder ? holder.lend(args[index], places[index]) : lastingUserData(args[index], places[index]);
      }
    } catch (error) {
      cleanUp();
      throw error;
    }
    return { args, cleanUp };
  };
}
