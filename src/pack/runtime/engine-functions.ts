// The functions of a package that were an engine's. Each is called through a frame, which is the same on every target.
import { layOutFrame } from "../../codegen/frames.js";
import type { Arena } from "../../compiler/boundary/memory.js";
import { wordSize } from "../../compiler/lower/layout.js";
import type { FloatType } from "../../ir/types.js";
import { wrongArgumentCount } from "../../ir/wording.js";
import { callOffThread } from "../../runtime/call-state.js";
import {
  booleanCrossing,
  floatCrossing,
  integerCrossing,
  listCodec,
  voidCrossing,
  type Codec,
} from "../../runtime/codec.js";
import { checkString, pointerCheck, type Check, type NativePointer } from "../../runtime/conversions.js";
import { packedVector } from "../../runtime/ir-values.js";
import { placeOf, type NativeFunction } from "../../runtime/native-function.js";
import { Reference } from "../../runtime/reference.js";
import { pointAtTables, readPointer, tableEntry, writePointer, type LoadedCode } from "./code.js";
import type { Package } from "./compiled.js";
import type { Form, StoredModule } from "./format.js";

function textAt({ machine }: LoadedCode, start: number): string {
  const bytes: number[] = [];
  for (let at = start; ; at++) {
    const words = machine.wordsAround(at, 1);
    if (words.bytes[at - words.address] === 0) return new TextDecoder().decode(Uint8Array.from(bytes));
    bytes.push(words.bytes[at - words.address]);
  }
}

/** The address of an array is written later, since WebAssembly's is known only when all have been copied. */
function pointerCodec(size: number, check: Check<NativePointer>, wrap: (address: bigint) => unknown): Codec {
  return {
    size,
    align: size,
    read(view, at) {
      const address = readPointer(view, at, size);
      return address === 0n ? null : wrap(address);
    },
    write(view, at, value, where, keep) {
      const pointer = check(value, where);
      if (ArrayBuffer.isView(pointer)) keep(at, pointer);
      else writePointer(view, at, size, pointer ?? 0n);
    },
  };
}

const encodeText: Check<NativePointer> = (value, where) =>
  checkString(value, where) === null ? null : new TextEncoder().encode(`${value as string}\0`);

function codecOf(code: LoadedCode, form: Form): Codec {
  const layout = { size: form.size, align: form.align };
  switch (form.kind) {
    case "void":
      return voidCrossing;
    case "boolean":
      return booleanCrossing;
    case "integer":
      return integerCrossing(form.bits, "either", layout);
    case "float":
      return floatCrossing(form as unknown as FloatType, layout);
    case "string":
      return pointerCodec(form.size, encodeText, (address) => textAt(code, Number(address)));
    case "pointer":
      return pointerCodec(
        form.size,
        pointerCheck(form.arrays),
        (address) => new Reference({ address, owner: undefined }),
      );
    case "struct": {
      const fields = form.fields.map((field) => codecOf(code, field));
      return listCodec(
        fields.length,
        (index) => fields[index],
        (index) => form.offsets[index],
        layout,
      );
    }
    case "list": {
      const element = codecOf(code, form.element);
      if (form.laneBits !== element.size * 8) return packedVector(form.length, element, form.laneBits, layout);
      return listCodec(
        form.length,
        () => element,
        (index) => index * element.size,
        layout,
      );
    }
  }
}

/** A frame, with the arrays that it points at. */
interface Filled {
  readonly arena: Arena;
  readonly view: DataView;
  readonly arrays: [at: number, array: ArrayBufferView][];
}

const frameViews = new WeakMap<Arena, DataView>();

/** `units` has every module of the engine, since any may be reached. */
function bind(
  { code, describe, valueOf }: Package,
  unit: number,
  name: string,
  units: readonly number[],
): NativeFunction {
  const { machine, pointerSize } = code;
  const { arenas, lender } = machine;
  const stored = describe<StoredModule>(unit).functions[name];
  const [result, ...params] = [stored.result, ...stored.params].map((form) => codecOf(code, form));
  const places = params.map((_, index) => placeOf({ name, paramNames: stored.paramNames }, index));
  const { offsets, size } = layOutFrame(result, params);
  const raw = code.functionAt(tableEntry(code, unit, stored.index), 0);
  const tables = units.map((each) =>
    describe<StoredModule>(each).tables.map(([cell, array]) => [cell, valueOf<ArrayBufferView>(array)] as const),
  );
  const pointers = units.flatMap((each, index) => pointAtTables(code, each, tables[index]) ?? []);
  const tableArrays = tables.flat().map(([, array]) => array);

  function fill(args: readonly unknown[]): Filled {
    if (args.length !== params.length) throw new TypeError(wrongArgumentCount(name, params.length, args.length));
    const arena = arenas.take(size / wordSize);
    let view = frameViews.get(arena);
    if (!view)
      frameViews.set(arena, (view = new DataView(arena.bytes.buffer, arena.bytes.byteOffset, arena.bytes.length)));
    const arrays: Filled["arrays"] = [];
    const keep = (at: number, array: unknown): unknown => arrays.push([at, array as ArrayBufferView]);
    try {
      for (let i = 0; i < params.length; i++) params[i].write(view, offsets[i], args[i], places[i], keep);
    } catch (error) {
      arenas.giveBack(arena);
      throw error;
    }
    return { arena, view, arrays };
  }

  function link({ view, arrays }: Filled): void {
    lender?.lend([...tableArrays, ...arrays.map(([, array]) => array)]);
    for (const point of pointers) point();
    for (const [at, array] of arrays) writePointer(view, at, pointerSize, BigInt(machine.addressOfView(array)));
  }

  function run(filled: Filled): unknown {
    try {
      link(filled);
      raw(filled.arena.address);
      return result.read(filled.view, 0);
    } finally {
      lender?.takeBack(true);
      arenas.giveBack(filled.arena);
    }
  }

  async function async(...args: unknown[]): Promise<unknown> {
    const filled = fill(args);
    if (lender) return Promise.resolve(filled).then(run);
    link(filled);
    return callOffThread(raw, [filled.arena.address], [filled], () => result.read(filled.view, 0));
  }

  return Object.assign((...args: unknown[]) => run(fill(args)), { async });
}

export function engineFunction(owner: Package, unit: number, name: string, units: readonly number[]): NativeFunction {
  let bound: NativeFunction | undefined;
  const get = (): NativeFunction => (bound ??= bind(owner, unit, name, units));
  const call = Object.assign((...args: unknown[]) => get()(...args), {
    async: (...args: unknown[]) => get().async(...args),
  });
  return Object.defineProperty(call, "name", { value: name });
}
