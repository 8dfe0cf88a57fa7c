// Symbols that JavaScript supplies: addresses, memory, native functions and JavaScript functions.
import { canCross, shapeOf, type ExportTable, type FunctionShape } from "../codegen/exports.js";
import { buildFrameHandoff } from "../codegen/frames.js";
import { addCell, defineLike, redirectToSlots, type Redirection, type Slot } from "../codegen/slots.js";
import { formOf, mismatchOf } from "../codegen/symbol-form.js";
import type { DataLayout } from "../ir/data-layout.js";
import { badArgument } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import type { GlobalValue } from "../ir/globals.js";
import { ptr } from "../ir/standard-types.js";
import { IntType } from "../ir/types.js";
import type { JsFunction } from "./callback.js";
import type { Crossing } from "./codec.js";
import { refuse } from "./conversions.js";
import { viewAt, writeCell } from "./foreign-memory.js";
import { toSignature } from "./ir-values.js";
import type { Wire } from "./koffi.js";
import type { Library } from "./library.js";
import { nativeCodeOf } from "./native-code.js";
import type { Signature } from "./native-function.js";
import { Reference, addressOf } from "./reference.js";

/**
 * A value in the `symbols` option of an engine. It is an address as a bigint, a {@link Reference}, a typed
 * array that holds a variable, or a function, which may be native or JavaScript.
 */
export type SymbolValue = bigint | Reference | ArrayBufferView | JsFunction;

/** A value for a declaration. */
export interface Supply {
  readonly value: SymbolValue;
  /** For a function that is called through JavaScript. */
  readonly shape?: FunctionShape;
  /** For one that koffi cannot be, the places in the export table of the code that hands it a frame, and of that code's cell. */
  readonly handoff?: { readonly code: number; readonly cell: number };
}

export interface Import extends Supply {
  readonly slot: Slot;
}

/** Wires that travel in the same kind of register. */
const sameRegister: Partial<Record<Wire, Wire>> = { uint32: "int32", uint64: "int64", str: "void *" };
const registerOf = ({ passing }: Crossing): Wire | undefined => passing && (sameRegister[passing.wire] ?? passing.wire);
const travelsAlike = (a: Crossing, b: Crossing): boolean => a.size === b.size && registerOf(a) === registerOf(b);

/** Whether `code` takes its result and its first arguments in the registers that `declared` uses. */
const startsAlike = (code: Signature, declared: Signature): boolean =>
  code.params.length >= declared.params.length &&
  travelsAlike(code.result, declared.result) &&
  declared.params.every((param, index) => travelsAlike(code.params[index], param));

/** Whether `fn` is machine code that takes its arguments as `declared` gives them. Otherwise JavaScript converts them. */
function isCallableAs(fn: JsFunction, declared: Function, dataLayout: DataLayout): boolean {
  const code = nativeCodeOf(fn);
  if (!code?.address) return false;
  if (code.form) return mismatchOf(formOf(declared, dataLayout), code.form) === undefined;
  const { variadic, subtypes } = declared.functionType;
  if (!subtypes.every(canCross) || variadic !== (code.cSignature === "variadic")) return false;
  const shape = shapeOf(declared);
  if (variadic) return shape.variadic === "direct" && startsAlike(code.signature, toSignature(shape, dataLayout));
  // A C compiler may count on its caller to widen these.
  const isLeftNarrow = declared.params.some(
    ({ type, attributes }) =>
      type instanceof IntType && type.bits < 32 && !attributes.has("signext") && !attributes.has("zeroext"),
  );
  if (isLeftNarrow || shape.usesFrame || code.signature.usesFrame) return false;
  return (
    code.signature.params.length === shape.params.length && startsAlike(code.signature, toSignature(shape, dataLayout))
  );
}

function checkData(where: string, value: unknown, declared: GlobalValue, dataLayout: DataLayout): void {
  if (value instanceof Reference) return;
  if (typeof value === "bigint") {
    if (value <= 0n || value >= 2n ** 64n) throw new RangeError(`${where} is not an address: ${value}`);
    return;
  }
  if (declared instanceof Function) refuse(where, "a function, an address or a reference", value);
  if (!ArrayBuffer.isView(value)) refuse(where, "an address, a reference or a typed array", value);
  const type = declared.valueType;
  if (type.isSized && value.byteLength < dataLayout.sizeOf(type))
    throw new RangeError(`${where} has ${value.byteLength} bytes, and ${type} needs more`);
}

function supplyCallback(table: ExportTable, where: string, value: JsFunction, declared: Function): Supply {
  const { variadic, subtypes } = declared.functionType;
  if (variadic || !subtypes.every(canCross))
    throw new TypeError(`${where} cannot be a JavaScript function, because its type is ${declared.valueType}`);
  const shape = shapeOf(declared);
  if (!shape.usesFrame) return { value, shape };
  const cell = addCell(table.module);
  const code = defineLike(declared, "callback", (b) => buildFrameHandoff(b, b.load(ptr, cell), table.dataLayout));
  return { value, shape, handoff: { code: table.add(code), cell: table.add(cell) } };
}

/** The declaration that an option such as `symbols.name` is for. */
export function declarationFor(table: ExportTable, where: string, name: string): GlobalValue {
  const declared = table.module.getValue(name);
  if (declared?.isDeclaration && !name.startsWith("llvm.")) return declared;
  throw badArgument(
    new TypeError(`${where} is not needed: the module ${declared ? "defines" : "does not declare"} "${name}"`),
  );
}

/** Checks a value against its declaration, and adds whatever code it needs. */
export function supply(table: ExportTable, declared: GlobalValue, value: SymbolValue): Supply {
  const where = `symbols.${declared.name}`;
  if (typeof value !== "function" || value instanceof Reference || !(declared instanceof Function)) {
    checkData(where, value, declared, table.dataLayout);
    return { value };
  }
  if (isCallableAs(value, declared as Function, table.dataLayout)) return { value };
  return supplyCallback(table, where, value, declared as Function);
}

export function addImports(table: ExportTable, symbols: Readonly<Record<string, SymbolValue>>): Import[] {
  const redirections = Object.keys(symbols).map((name): Redirection => ({
    declared: declarationFor(table, `symbols.${name}`, name),
    cell: addCell(table.module),
  }));
  const supplies = redirections.map(({ declared }) => supply(table, declared, symbols[declared.name]));
  return redirectToSlots(table, redirections).map((slot, index) => ({ ...supplies[index], slot }));
}

/** A word in a packed struct may be unaligned, so it is reached through a DataView. */
const wordAt = (address: bigint): DataView => viewAt(address, 8);
const isLittleEndian = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** A slot of a module that has been loaded. */
export class LoadedSlot {
  private readonly cell: bigint;
  private readonly words: { at: bigint; offset: bigint }[];
  /** The address that it leads to. */
  target: bigint;

  constructor({ cell, words, standIn }: Slot, addresses: readonly bigint[]) {
    this.cell = addresses[cell];
    this.target = addresses[standIn];
    this.words = words.map(([variable, offset]) => {
      const at = addresses[variable] + BigInt(offset);
      return { at, offset: wordAt(at).getBigUint64(0, isLittleEndian) - this.target };
    });
  }

  /** A word that the program has changed since is left as it is. */
  point(address: bigint): void {
    writeCell(this.cell, address);
    for (const { at, offset } of this.words) {
      const word = wordAt(at);
      if (word.getBigUint64(0, isLittleEndian) === BigInt.asUintN(64, this.target + offset))
        word.setBigUint64(0, address + offset, isLittleEndian);
    }
    this.target = address;
  }
}

/** The address that stands for a supplied value, which then lasts as long as the library. */
export function addressOfSupply(
  library: Library,
  { value, shape, handoff }: Supply,
  addresses: readonly bigint[],
  dataLayout: DataLayout,
): bigint {
  if (typeof value === "bigint") return value;
  if (!shape) {
    const address = addressOf(value as Reference);
    library.use(value);
    return address;
  }
  const callback = library.addCallback(toSignature(shape, dataLayout), value as JsFunction);
  if (!handoff) return callback;
  writeCell(addresses[handoff.cell], callback);
  return addresses[handoff.code];
}

export function fillImports(
  library: Library,
  imports: readonly Import[],
  addresses: readonly bigint[],
  dataLayout: DataLayout,
): void {
  for (const each of imports)
    new LoadedSlot(each.slot, addresses).point(addressOfSupply(library, each, addresses, dataLayout));
}
