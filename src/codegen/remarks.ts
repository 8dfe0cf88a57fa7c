// Finds what became of each loop of a module, by optimising a copy whose loops are numbered and reading LLVM's remarks.
import { toText } from "../../toolchain/process.js";
import { findLoops } from "../ir/analysis/loops.js";
import { loopMetadata } from "../ir/builder/loop-hints.js";
import { DebugInfoBuilder } from "../ir/debug-info.js";
import type { Function } from "../ir/function.js";
import { CallInstruction } from "../ir/instructions/call.js";
import { MetadataKeywords, MetadataNode } from "../ir/metadata.js";
import type { Module } from "../ir/module.js";
import { labelOf } from "../ir/place.js";
import type { OptLevel } from "./options.js";
import { compile } from "./pipeline.js";
import type { Compilation } from "./prepare.js";
import { readVerdicts } from "./read-remarks.js";
import { optArguments } from "./steps.js";

/** Whether LLVM vectorised a loop, which means that one instruction works on several elements at once. */
export interface LoopRemark {
  /** The name of the function that the loop was written in, which may have been inlined into another. */
  function: string;
  /** The label of the loop's first block in the IR, such as `"%for"`. */
  header: string;
  /** The loop's line in the source, if the module has debug information. */
  line?: number;
  /** How many elements one vector holds. It is 1 if the loop was not vectorised. */
  width: number;
  /** How many vectors, or single elements, each iteration of the compiled loop works on. */
  interleave: number;
  /** Why the loop was not vectorised. There are none if it was. */
  reasons: string[];
}

type LoopPlace = Pick<LoopRemark, "function" | "header" | "line"> & { isOuter: boolean };

/** Remarks name places only by source line. So this replaces any debug info with one in which line n is the nth loop. */
function numberLoops(module: Module): LoopPlace[] {
  module.namedMetadata.delete("llvm.dbg.cu");
  for (const global of module.members) global.metadata.delete("dbg");
  const debug = new DebugInfoBuilder(module, { file: "loops" });
  debug.unit.setField("emissionKind", new MetadataKeywords("NoDebug"));
  const places: LoopPlace[] = [];
  for (const fn of module.functions.filter((each) => !each.isDeclaration)) {
    const scope = debug.function(fn, { line: 0 });
    const loops = findLoops(fn).map((loop) => {
      const line = loop.header.terminator?.metadata.get("dbg")?.fields.get("line");
      const place = {
        function: fn.name,
        header: labelOf(loop.header),
        isOuter: loop.children.length > 0,
        ...(line ? { line: Number(line) } : {}),
      };
      return { loop, location: debug.location(scope, { line: places.push(place) }) };
    });
    const locations = new Map(
      loops.flatMap(({ loop, location }) => [...loop.blocks].map((block) => [block, location])),
    );
    const nowhere = debug.location(scope, { line: 0 });
    for (const instruction of fn.instructions) {
      instruction.records = undefined;
      instruction.metadata.set("dbg", locations.get(instruction.placed()) ?? nowhere).delete("DIAssignID");
      if (instruction instanceof CallInstruction && instruction.callee.name.startsWith("llvm.dbg."))
        instruction.erase();
    }
    for (const { loop, location } of loops) {
      const node = loopMetadata({}).push(location);
      const hints = loop.latches[0].terminator?.metadata.get("llvm.loop")?.elements.slice(1) ?? [];
      node.elements.push(...hints.filter((hint) => !(hint instanceof MetadataNode && hint.kind !== "")));
      for (const latch of loop.latches) latch.terminator?.metadata.set("llvm.loop", node);
    }
  }
  return places;
}

/** Why the vectoriser has said nothing of a loop. */
function reasonForSilence({ isOuter }: LoopPlace, level: OptLevel): string {
  if (level < 2) return "LLVM vectorises from level 2 on";
  if (isOuter) return "it holds another loop, and only the innermost is vectorised";
  return "it was unrolled, or replaced by a formula or a library call";
}

/** What LLVM's vectoriser does with the loops that end up in the functions of these names. It takes over the compilation's module. */
export async function loopRemarks(
  compilation: Compilation,
  names: readonly string[],
  level: OptLevel,
): Promise<LoopRemark[]> {
  const { module } = compilation;
  const places = numberLoops(module);
  // A plain name comes through YAML unchanged.
  const aliases = names.map((name) => {
    const fn = module.getFunction(name) as Function;
    fn.name = module.symbols.freeName("tsllvm_explained");
    return fn.name;
  });
  const args = ["-disable-output", "-pass-remarks-output=-", "-pass-remarks-filter=loop-vectorize"];
  const yaml = toText(await compile(compilation, [["opt", ...optArguments(level), ...args]]));
  const verdicts = readVerdicts(yaml, aliases);

  return places.flatMap((place, index) => {
    const { isOuter: _, ...where } = place;
    // A loop that was inlined has a verdict for each copy.
    const own = verdicts.filter(({ line }) => line === index + 1);
    if (own.length > 0) return own.map(({ width, interleave, reasons }) => ({ ...where, width, interleave, reasons }));
    if (!names.includes(place.function)) return [];
    return [{ ...where, width: 1, interleave: 1, reasons: [reasonForSilence(place, level)] }];
  });
}

/** The rest of a sentence whose subject is the loop. */
export function describeOutcome({ width, interleave, reasons }: LoopRemark): string {
  if (width <= 1) return `was not vectorised: ${reasons.join("; ") || "LLVM gave no reason"}.`;
  return `was vectorised: ${width} lanes${interleave > 1 ? `, ${interleave} vectors an iteration` : ""}.`;
}

export function describeLoop(remark: LoopRemark): string {
  const line = remark.line ? ` (line ${remark.line})` : "";
  return `The loop at ${remark.header} in ${remark.function}${line} ${describeOutcome(remark)}`;
}
