// Finds what became of each loop of a module, by optimising a copy whose loops are numbered and reading LLVM's remarks.
import { toText } from "../../toolchain/process.js";
import type { Instruction } from "../ir/instructions/instruction.js";
import { findLoops } from "../ir/analysis/loops.js";
import { loopMetadata } from "../ir/builder/loop-hints.js";
import { DebugInfoBuilder } from "../ir/debug-info.js";
import { Function } from "../ir/function.js";
import { CallInstruction } from "../ir/instructions/call.js";
import { MetadataKeywords, MetadataNode } from "../ir/metadata.js";
import type { Module } from "../ir/module.js";
import { labelOf } from "../ir/place.js";
import type { OptLevel } from "./options.js";
import { compile } from "./pipeline.js";
import type { Compilation } from "./prepare.js";
import { readVerdicts, type Cause } from "./read-remarks.js";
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

type LoopPlace = Pick<LoopRemark, "function" | "header" | "line"> & { isOuter: boolean; callsErfc: boolean };

/** Puts a cause into words, or gives nothing if it is not worth telling. */
export type Wording = (cause: Cause) => string | undefined;

/** LLVM's reasons, by their names, in the terms of this library. */
const plainReasons: Partial<Record<string, string>> = {
  CantReorderFPOps: "it would have to reorder floating-point operations, which fastMath allows",
  CantVectorizeLibcall: "it calls a function that has no vector form",
  CantVectorizeCall: "it calls a function that was not inlined",
  NonReductionValueUsedOutsideLoop: "it carries a value from one iteration to the next that is not a sum or the like",
  CantComputeNumberOfIterations: "the number of iterations is not known when it starts",
  UnsafeDep: "one iteration may read or write memory that another writes",
  VectorizationNotBeneficial: "vectors would be no faster, by LLVM's estimate",
};

const erfcCause = { name: "CallsErfc", text: 'it calls erfc, which has a vector form only with math: "fast"' };

/** Whether some instructions call erfc, themselves or through other functions of the module. */
function reachErfc(instructions: Iterable<Instruction>): boolean {
  const calleesOf = (each: Iterable<Instruction>): Function[] =>
    [...each].flatMap((at) => (at instanceof CallInstruction && at.callee instanceof Function ? at.callee : []));
  const reached = new Set(calleesOf(instructions));
  for (const fn of reached) for (const callee of calleesOf(fn.instructions)) reached.add(callee);
  return [...reached].some(({ name }) => name === "erfc");
}

/** Remarks name places only by source line. So this replaces any debug info with one in which line n is the nth loop. */
function numberLoops(module: Module): LoopPlace[] {
  module.namedMetadata.delete("llvm.dbg.cu");
  for (const global of module.members) global.metadata.delete("dbg");
  const debug = new DebugInfoBuilder(module, { file: "loops" });
  debug.unit.setField("emissionKind", new MetadataKeywords("NoDebug"));
  const places: LoopPlace[] = [];
  const hasErfc = module.getFunction("erfc") !== undefined;
  for (const fn of module.functions.filter((each) => !each.isDeclaration)) {
    const scope = debug.function(fn, { line: 0 });
    const loops = findLoops(fn).map((loop) => {
      const line = loop.header.terminator?.metadata.get("dbg")?.fields.get("line");
      const place = {
        function: fn.name,
        header: labelOf(loop.header),
        isOuter: loop.children.length > 0,
        callsErfc: hasErfc && reachErfc([...loop.blocks].flatMap((block) => [...block.instructions])),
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
function causeOfSilence({ isOuter }: LoopPlace, level: OptLevel): Cause {
  if (level < 2) return { name: "LowLevel", text: "LLVM vectorises from level 2 on" };
  if (isOuter) return { name: "Outer", text: "it holds another loop, and only the innermost is vectorised" };
  return { name: "Gone", text: "it was unrolled, or replaced by a formula or a library call" };
}

/** What LLVM's vectoriser does with the loops that end up in the functions of these names. It takes over the compilation's module. */
export async function loopRemarks(
  compilation: Compilation,
  names: readonly string[],
  level: OptLevel,
  wording: Wording = ({ name, text }) => plainReasons[name] ?? text,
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
    const { isOuter: _, callsErfc, ...where } = place;
    const inWords = (cause: Cause): string | undefined =>
      wording(callsErfc && cause.name === "CantVectorizeLibcall" ? erfcCause : cause);
    const reasonsFor = (causes: readonly Cause[]): string[] => [
      ...new Set(causes.flatMap((each) => inWords(each) ?? [])),
    ];
    // A loop that was inlined has a verdict for each copy.
    const own = verdicts.filter(({ line }) => line === index + 1);
    if (own.length > 0)
      return own.map(({ width, interleave, causes }) => ({ ...where, width, interleave, reasons: reasonsFor(causes) }));
    if (!names.includes(place.function)) return [];
    return [{ ...where, width: 1, interleave: 1, reasons: reasonsFor([causeOfSilence(place, level)]) }];
  });
}

/** The rest of a sentence whose subject is the loop. */
function describeOutcome({ width, interleave, reasons }: LoopRemark): string {
  if (width <= 1) return `was not vectorised: ${reasons.join("; ") || "LLVM gave no reason"}.`;
  if (interleave === 1) return `was vectorised: ${width} lanes.`;
  return `was vectorised: ${width} lanes in each of ${interleave} vectors, so it does ${width * interleave} iterations at a time.`;
}

export function describeLoop(remark: LoopRemark): string {
  const line = remark.line ? ` (line ${remark.line})` : "";
  return `The loop at ${remark.header} in ${remark.function}${line} ${describeOutcome(remark)}`;
}
