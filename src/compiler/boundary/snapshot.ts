// The module that a compiled function shows, with a copy of the plain data that the function has captured.
import { constExpression } from "../../ir/builder/builder.js";
import { constString } from "../../ir/constant-bytes.js";
import type { GlobalValue } from "../../ir/globals.js";
import type { Module } from "../../ir/module.js";
import { i8 } from "../../ir/standard-types.js";
import type { Captures } from "../front/captures.js";
import type { Request } from "../front/program.js";
import { elementNamed, elements } from "../hir/elements.js";
import type { Program } from "../hir/graph.js";
import { isInt32 } from "../hir/range.js";
import { isOnly, rangeOf } from "../hir/types.js";
import { Unit } from "../lower/emitter.js";
import { wordSize } from "../lower/layout.js";
import { lowerStandalone, type Snapshot } from "./standalone.js";
import { Given, Writers } from "./copy-in.js";
import { ArenaFull } from "./memory.js";
import { Parameters } from "./parameters.js";
import { thisProcess } from "./this-process.js";
import { Views } from "./views.js";

function snapshotOf(unit: Unit, captures: Captures, words = 64): Snapshot | undefined {
  const isNeeded = unit.program.main.effects.reads?.length || unit.program.main.effects.writes?.length;
  const copy = new Writers(thisProcess, unit.layout, captures, []).forCaptures();
  if (!copy || !isNeeded || unit.layout.objectOf(captures.shape).words === 1) return undefined;
  const arena = Object.assign(thisProcess.arenas.make(words), { links: [] });
  try {
    const start = copy(new Given(arena, new Views(unit, thisProcess))) * wordSize;
    if (start === 0)
      throw new TypeError(
        "what this function has captured has changed its type; call it once more, and then ask for its module",
      );
    // The addresses of this process must not go into the module.
    for (const { word } of arena.links) arena.setInteger(word, 0);
    return { bytes: arena.bytes.subarray(0, arena.top * wordSize), start, links: arena.links };
  } catch (error) {
    if (error instanceof ArenaFull) return snapshotOf(unit, captures, 2 * error.words);
    throw error;
  }
}

/** Gives a module its own copy of each typed array that it has captured. Those that share a buffer still do. */
export function embedTables({ module, symbols }: Unit): Module {
  const tables = Object.entries(symbols).filter((each): each is [string, ArrayBufferView] =>
    ArrayBuffer.isView(each[1]),
  );
  for (const buffer of new Set(tables.map(([, view]) => view.buffer))) {
    const sharing = tables.filter(([, view]) => view.buffer === buffer);
    const first = Math.min(...sharing.map(([, { byteOffset }]) => byteOffset));
    const start = first - (first % wordSize);
    const bytes = new Uint8Array(Math.max(...sharing.map(([, view]) => view.byteOffset + view.byteLength)) - start);
    for (const [, { byteOffset, byteLength }] of sharing)
      bytes.set(new Uint8Array(buffer, byteOffset, byteLength), byteOffset - start);
    const copy = module.addGlobal(module.symbols.freeName("table"), constString(bytes, { nul: false }), {
      linkage: "internal",
      align: 16,
    });
    for (const [name, { byteOffset }] of sharing) {
      const declared = module.getValue(name) as GlobalValue;
      declared.replaceAllUsesWith(constExpression((b) => b.gep(i8, copy, [byteOffset - start])));
      declared.erase();
    }
  }
  return module;
}

/** Gives the unit, whose module has the function, and that function's name. */
export function lowerForUsers(
  request: Request,
  program: Program,
  captures: Captures,
  isForAnyTarget = true,
): { unit: Unit; module: Module; name: string } {
  const unit = new Unit(request.name, program, isForAnyTarget);
  const { names } = new Parameters(request);
  const inferred = program.main.params.map(({ type }) =>
    isOnly(type, "number") && isInt32(rangeOf(type)) ? elements.i32 : undefined,
  );
  const signature = {
    name: request.name,
    paramNames: program.main.params.map((_, index) => (index === 0 ? "this" : (names[index - 1] ?? ""))),
    elements: request.params ? [undefined, ...request.params.map(elementNamed)] : inferred,
    resultElement: elementNamed(request.returns),
  };
  const { name } = lowerStandalone(unit, signature, () => snapshotOf(unit, captures));
  return { unit, module: unit.module, name };
}
