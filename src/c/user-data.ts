// JavaScript values that travel through C as `void *`, and come back as themselves. A value has one address for as long as
// any loan of it lasts. A string's is that of its text, so that C can read it too. Any other's is made up, and never used again.
import { isAnyArrayBuffer, isPromise } from "node:util/types";
import { refuse } from "../runtime/conversions.js";
import { Reference, addressOf, codePointers, pointerOf } from "../runtime/reference.js";
import { textBytes } from "./literals.js";
import { Finalized, MemoryPlace, foreignPlace } from "./memory.js";
import { scalars } from "./scalars.js";
import { TypedArgument, type Place } from "./type.js";

interface Entry {
  readonly value: unknown;
  readonly address: bigint;
  readonly text: Uint8Array | undefined;
  loans: number;
}

const byValue = new Map<unknown, Entry>();
const byAddress = new Map<bigint, Entry>();

/** No memory is mapped this high, so C cannot overwrite anything through such an address. */
const firstAddress = 0x0055_7500_0000_0000n;
let nextAddress = firstAddress;

/** Whether `value` can only be meant as user data, given that a `void *` is there to take some. */
export function isUserData(value: unknown): boolean {
  if (typeof value === "function") return !codePointers.has(value);
  if (typeof value !== "object") return value !== undefined;
  const isMemory = value === null || value instanceof Reference || ArrayBuffer.isView(value) || isAnyArrayBuffer(value);
  return !isMemory && !(value instanceof TypedArgument);
}

/**
 * Whether `value` is user data even with no callback beside it, where a number may mean an address, and an array
 * memory.
 */
export const isPlainUserData = (value: unknown): boolean =>
  typeof value === "string" ||
  (typeof value === "object" && isUserData(value) && !Array.isArray(value) && !isPromise(value));

function entryFor(value: unknown, where: string): Entry {
  let entry = byValue.get(value);
  if (entry) return entry;
  const text = typeof value === "string" ? textBytes(value, where) : undefined;
  entry = { value, text, address: text ? addressOf(text) : (nextAddress += 16n), loans: 0 };
  byValue.set(value, entry);
  byAddress.set(entry.address, entry);
  return entry;
}

function endLoan(entry: Entry): void {
  if (--entry.loans > 0) return;
  byValue.delete(entry.value);
  byAddress.delete(entry.address);
}

/** A pointer that stands for `value` until it is disposed or collected. */
export function lendUserData(value: unknown, where: string): Reference {
  const entry = entryFor(value, where);
  const { address, text } = entry;
  entry.loans++;
  const loan = new Finalized(endLoan.bind(undefined, entry));
  return scalars.void.reference(
    text
      ? new MemoryPlace(scalars.void, address, loan, new DataView(text.buffer), text.byteOffset, text.length)
      : foreignPlace(scalars.void, address, loan),
  );
}

/** C may hold the only pointer to these, so nothing but disposal ends them. */
const lasting = new Map<unknown, Reference>();

export function lastingUserData(value: unknown, where: string): Reference {
  const known = lasting.get(value);
  if (known && !pointerOf(known).owner?.isDisposed) return known;
  const loan = pointerOf(lendUserData(value, where)) as Place;
  const owner = new Finalized(() => {
    if (lasting.get(value) === reference) lasting.delete(value);
    (loan.owner as Finalized).releaseNow();
  });
  const reference = scalars.void.reference(
    new MemoryPlace(loan.type, loan.address, owner, loan.view, loan.offset, loan.room),
  );
  lasting.set(value, reference);
  return reference;
}

export function userData(value: NonNullable<unknown>): Reference {
  return lastingUserData(value ?? refuse("user data", "a value", value), "the user data");
}

/** The text of a string that C has as user data already. Some containers compare addresses. */
export const lentText = (value: unknown): Uint8Array | undefined => byValue.get(value)?.text;

/** The value that `address` stands for, or else what `otherwise` makes of it. */
export function userDataAt(address: bigint, otherwise: (address: bigint) => unknown): unknown {
  const entry = byAddress.size > 0 ? byAddress.get(address) : undefined;
  if (entry) return entry.value;
  if (address > firstAddress && address <= nextAddress)
    throw new ReferenceError("C gave back user data that has expired; what C keeps must come from c.userData");
  return otherwise(address);
}
