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
import { compile, optArguments } from "./pipeline.js";
import type { Compilation } from "./prepare.js";

/** This says whether LLVM vectorised a loop, which means that one instruction works on several elements at once. */
export interface LoopRemark {
  /** This is the name of the function that the loop was written in, which may have been inlined into another. */
  function: string;
  /** This is the label of the loop's first block in the IR, such as `"%for"`. */
  header: string;
  /** This is the loop's line in the source, if the module has debug information. */
  line?: number;
  /** This is how many elements one vector holds. It is 1 if the loop was not vectorised. */
  width: number;
  /** This is how many vectors, or single elements, each iteration of the compiled loop works on. */
  interleave: number;
  /** These say why the loop was not vectorised. There are none if it was. */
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

interface Remark {
  kind: string;
  name: string;
  function: string;
  line: number;
  text: string;
}

/** Reads the small part of YAML that LLVM writes remarks in. */
function readRemarks(yaml: string): Remark[] {
  const unquote = (text = ""): string =>
    text[0] === "'"
      ? text.slice(1, -1).replaceAll("''", "'")
      : text[0] === '"'
        ? text.slice(1, -1).replaceAll("\\n", " ")
        : text;
  return yaml
    .split(/^--- !/m)
    .slice(1)
    .map((document) => {
      const field = (name: string): string => unquote(new RegExp(`^${name}: +(.*)`, "m").exec(document)?.[1]);
      const parts = [...document.matchAll(/^ {2}- \w+: +(.*)/gm)].map((match) => unquote(match[1]));
      return {
        kind: document.split("\n")[0],
        name: field("Name"),
        function: field("Function"),
        line: Number(/^DebugLoc:[^}]*?Line: (\d+)/m.exec(document)?.[1]),
        text: parts.join(""),
      };
    });
}

/** LLVM's reasons, by their names, in the terms of this library. */
const plainReasons: Partial<Record<string, string>> = {
  CantReorderFPOps: "it would have to reorder floating-point operations, which fastMath allows",
  CantVectorizeLibcall: 'it calls a library function that has no vector form; math: "fast" gives one to erfc',
  CantVectorizeCall: "it calls a function that was not inlined",
  NonReductionValueUsedOutsideLoop: "it carries a value from one iteration to the next that is not a sum or the like",
  CantComputeNumberOfIterations: "the number of iterations is not known when it starts",
  UnsafeDep: "one iteration may read or write memory that another writes",
  VectorizationNotBeneficial: "vectors would be no faster, by LLVM's estimate",
};

function toReason({ name, text }: Remark): string {
  return plainReasons[name] ?? text.replace(/^loop not vectorized: /, "").replace(/\.? Use #pragma.*/, "");
}

/** What LLVM's vectoriser does with the loops that end up in the functions of these names. It takes over the compilation's module. */
export async function loopRemarks(
  compilation: Compilation,
  names: readonly string[],
  level: OptLevel,
): Promise<LoopRemark[]> {
  const { module } = compilation;
  const places = numberLoops(module);
  const aliases = names.map(
    (name) => ((module.getFunction(name) as Function).name = module.symbols.freeName("tsllvm_explained")),
  );
  const args = ["-disable-output", "-pass-remarks-output=-", "-pass-remarks-filter=loop-vectorize"];
  const remarks = readRemarks(toText(await compile(compilation, [["opt", ...optArguments(level), ...args]])));

  const results: (LoopRemark & { place: LoopPlace })[] = [];
  const add = (place: LoopPlace, reasons: string[], width = 1, interleave = 1): void =>
    void results.push({ ...place, place, width, interleave, reasons });
  // The reasons come first, and then one remark at the loop itself, which settles it.
  let reasons: string[] = [];
  for (const remark of remarks.filter((each) => aliases.includes(each.function))) {
    const settles =
      remark.kind === "Passed" ||
      /^(MissedDetails|AllDisabled|MissedExplicitlyDisabled|Interleaving(NotBeneficial|Avoided).*)$/.test(remark.name);
    if (remark.kind !== "Passed" && !/^(MissedDetails|Interleaving)/.test(remark.name)) reasons.push(toReason(remark));
    const count = (label: string): number =>
      Number(new RegExp(`${label}: (?:vscale x )?(\\d+)`).exec(remark.text)?.[1] ?? 1);
    if (!settles || (remark.name.startsWith("Interleaving") && remark.kind !== "Missed")) continue;
    const width = remark.kind === "Passed" ? count("width") : 1;
    if (places[remark.line - 1])
      add(places[remark.line - 1], width > 1 ? [] : [...new Set(reasons)], width, count("interleaved count"));
    reasons = [];
  }
  for (const place of places.filter(
    (each) => names.includes(each.function) && !results.some((result) => result.place === each),
  )) {
    const why =
      level < 2
        ? "LLVM vectorises from level 2 on"
        : place.isOuter
          ? "it holds another loop, and only the innermost is vectorised"
          : "it was unrolled, or replaced by a formula or a library call";
    add(place, [why]);
  }
  return results
    .sort((a, b) => places.indexOf(a.place) - places.indexOf(b.place))
    .map(({ function: fn, header, line, width, interleave, reasons }) => ({
      function: fn,
      header,
      ...(line ? { line } : {}),
      width,
      interleave,
      reasons,
    }));
}

export function describeLoop({ function: fn, header, line, width, interleave, reasons }: LoopRemark): string {
  const place = `The loop at ${header} in ${fn}${line ? ` (line ${line})` : ""}`;
  if (width > 1)
    return `${place} was vectorised: ${width} lanes${interleave > 1 ? `, ${interleave} vectors an iteration` : ""}.`;
  return `${place} was not vectorised: ${reasons.join("; ") || "LLVM gave no reason"}.`;
}
