// A version that has been compiled and loaded in this process, with what it was compiled from.
import { rawFunction, type Wire } from "../../runtime/koffi.js";
import type { Library } from "../../runtime/library.js";
import { packing } from "../../runtime/packing.js";
import type { Captures } from "../front/captures.js";
import type { Example, Request } from "../front/program.js";
import type { Program } from "../hir/graph.js";
import { has } from "../hir/types.js";
import { entryName, releaseName } from "../lower/entry.js";
import { isTraced } from "../lower/layout.js";
import { keepExample } from "./examples.js";
import type { Plan } from "./plan.js";
import { thisProcess } from "./this-process.js";
import type { Translation } from "./translation.js";
import { Version } from "./version.js";

export class LoadedVersion extends Version {
  readonly request: Request;
  readonly program: Program;
  readonly captures: Captures;
  /** Only while packing. */
  readonly example: (() => Example) | undefined;
  /** Its calls may spend long at the boundary: on copying data in or out, or on asking the inspector for variables. */
  readonly isCostly: boolean;

  constructor(
    { request, program, captures, unit, entry }: Translation,
    plan: Plan,
    readonly library: Library,
  ) {
    const code = {
      entry: rawFunction(library.symbol(entryName), "void", ["int64", ...entry.direct.map((): Wire => "void *")]),
      release: plan.usesHeap ? rawFunction(library.symbol(releaseName), "void", ["int64"]) : undefined,
      library,
      owners: [...unit.owners],
      imported: Object.values(unit.symbols),
      subject: request.fn,
    };
    super(plan, code, thisProcess);
    // The example would keep the arguments of the first call alive.
    this.request = { ...request, example: undefined };
    this.example = packing.isOn && request.example ? keepExample(request.example) : undefined;
    this.program = program;
    this.captures = captures;
    const inputs = [...entry.params, ...captures.shape.usedSlots.map(([, { type }]) => type)];
    this.isCostly =
      captures.slowNames.length > 0 ||
      inputs.some((type) => has(type, "heap") || has(type, "string")) ||
      (plan.usesHeap && entry.results.some(isTraced));
  }
}
