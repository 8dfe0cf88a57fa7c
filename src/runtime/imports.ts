// Symbols that JavaScript supplies. Each is reached through a slot that is filled after loading, so that no address
// goes into the code, and the build can be cached.
import { canCross, shapeOf, type ExportTable, type FunctionShape } from "../codegen/exports.js";
import { buildFrameHandoff } from "../codegen/frames.js";
import { affectsCalling } from "../ir/attributes.js";
import { IRBuilder } from "../ir/builder/builder.js";
import type { Constant, ConstantInt } from "../ir/constants.js";
import type { DataLayout } from "../ir/data-layout.js";
import { fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import { GlobalValue, type GlobalVariable } from "../ir/globals.js";
import type { Instruction } from "../ir/instructions/instruction.js";
import { ptr, voidType } from "../ir/standard-types.js";
import { expandConstants } from "../ir/transform/expand-constants.js";
import type { Value } from "../ir/value.js";
import type { JsFunction } from "./callback.js";
import { refuse } from "./conversions.js";
import { toSignature } from "./ir-values.js";
import { bufferAt } from "./koffi.js";
import type { Library } from "./library.js";
import { Reference, addressOf } from "./reference.js";

/** What may stand for an external symbol: an address, memory, or a JavaScript function. */
export type SymbolValue = bigint | Reference | ArrayBufferView | JsFunction;

export interface Import {
  /** The slot's place in the export table. */
  readonly index: number;
  readonly value: SymbolValue;
  /** For a JavaScript function. */
  readonly shape?: FunctionShape;
}

function importFunction(
  fn: Function,
  slot: GlobalVariable,
  shape: FunctionShape | undefined,
  dataLayout: DataLayout,
): void {
  const b = new IRBuilder(fn.addBlock("entry"));
  const target = b.load(ptr, slot);
  if (shape?.usesFrame) buildFrameHandoff(b, target, dataLayout);
  else {
    const call = b.call({ type: fn.functionType, pointer: target }, fn.params, {
      tail: "musttail",
      callingConvention: fn.callingConvention,
    });
    call.signatureAttributes.addFrom(fn.signatureAttributes, affectsCalling);

    b.ret(fn.returnType === voidType ? undefined : call);
  }
  // A promise to touch no memory would not hold for the slot.
  for (const name of ["memory", "readnone", "argmemonly"]) fn.attributes.delete(name);
  Object.assign(fn, {
    linkage: "internal",
    visibility: "default",
    dllStorage: undefined,
    name: `tsllvm.import.${fn.name}`,
  });
}

/** For a variable, or a variadic function, neither of which a stub can stand for. */
function loadAtEachUse(variable: GlobalValue, slot: GlobalVariable): void {
  for (const fn of variable.placed().functions) {
    const load = (): Value => new IRBuilder().positionBefore(fn.entryBlock?.list.first as Instruction).load(ptr, slot);
    expandConstants(fn, (value) => value === variable, load);
  }
  if (variable.users.length > 0)
    fail(
      "invalid-argument",
      `symbols cannot supply "${variable.name}", because a global's initial value holds its address`,
    );
  variable.erase();
}

function checkSymbol(name: string, value: unknown, declared: GlobalValue | undefined): asserts declared is GlobalValue {
  const where = `symbols.${name}`;
  if (!declared?.isDeclaration || name.startsWith("llvm.")) {
    throw new TypeError(`${where} is not needed: the module ${declared ? "defines" : "does not declare"} "${name}"`);
  }
  if (typeof value === "function") {
    if (!(declared instanceof Function)) refuse(where, "an address, a reference or a typed array", value);
    const { variadic, subtypes } = (declared as Function).functionType;
    if (variadic || !subtypes.every(canCross))
      throw new TypeError(`${where} cannot be a JavaScript function, because its type is ${declared.valueType}`);
  } else if (typeof value === "bigint") {
    if (value <= 0n || value >= 2n ** 64n) throw new RangeError(`${where} is not an address: ${value}`);
  } else if (!(value instanceof Reference) && !(ArrayBuffer.isView(value) && !(declared instanceof Function))) {
    refuse(
      where,
      declared instanceof Function
        ? "a function, an address or a reference"
        : "an address, a reference or a typed array",
      value,
    );
  }
}

export function addImports(table: ExportTable, symbols: Readonly<Record<string, SymbolValue>>): Import[] {
  const { module, dataLayout } = table;
  return Object.entries(symbols).map(([name, value]) => {
    const declared = module.getValue(name);
    checkSymbol(name, value, declared);
    if (
      ArrayBuffer.isView(value) &&
      declared.valueType.isSized &&
      value.byteLength < dataLayout.sizeOf(declared.valueType)
    ) {
      throw new RangeError(`symbols.${name} has ${value.byteLength} bytes, and ${declared.valueType} needs more`);
    }
    const slot = module.addGlobal("tsllvm.slot", ptr.zero(), { linkage: "internal", externallyInitialized: true });
    const shape = typeof value === "function" ? shapeOf(declared as Function) : undefined;
    if (declared instanceof Function && !(declared as Function).functionType.variadic)
      importFunction(declared as Function, slot, shape, dataLayout);
    else loadAtEachUse(declared, slot);
    return { index: table.add(slot), value, shape };
  });
}

/** Constructors would run while the library loads, before the slots are filled. This makes them the engine's to call. */
export function deferConstructors(table: ExportTable): number[] {
  const list = table.module.getGlobal("llvm.global_ctors");
  const entries = (list?.initializer?.operands ?? []).map(
    (entry) => (entry as Constant).operands as [ConstantInt?, Constant?],
  );
  list?.erase();
  return entries
    .sort(([a], [b]) => Number((a?.value ?? 0n) - (b?.value ?? 0n)))
    .flatMap(([, fn]) => (fn instanceof GlobalValue ? [table.add(fn)] : []));
}

export function fillImports(
  library: Library,
  imports: readonly Import[],
  addresses: readonly bigint[],
  dataLayout: DataLayout,
): void {
  for (const { index, value, shape } of imports) {
    library.kept.set(index, value);
    const address = shape
      ? library.addCallback(toSignature(shape, dataLayout), value as JsFunction)
      : typeof value === "bigint"
        ? value
        : addressOf(value as Reference);
    new BigUint64Array(bufferAt(addresses[index], 8))[0] = address;
  }
}
