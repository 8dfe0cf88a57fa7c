// What became of a compiled function, in the terms of its source.
import { explain as explainIr, type ExplainOptions, type Explanation } from "../codegen/explain.js";
import { checkLevel, codeOptionNames } from "../codegen/options.js";
import { startCompilation } from "../codegen/prepare.js";
import { loopRemarks, type LoopRemark } from "../codegen/remarks.js";
import { defaultCpuFor } from "../codegen/targets.js";
import { checkOptions, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { lowerForUsers } from "./boundary/snapshot.js";
import { versionsOf, type Compiled } from "./compile.js";
import type { LoopNote, SourceLoop } from "./hir/graph.js";
import { lineOf, textAt, type Site } from "./hir/source.js";
import type { Unit } from "./lower/emitter.js";
import { remainingChecks } from "./passes/remaining-checks.js";

/** A place in the source of a function. */
export interface SourcePlace {
  /** The name of the JavaScript function. */
  function: string;
  /** In that function's source, counted from 1. */
  line: number;
  /** The start of the code there. */
  code: string;
}

/** What became of one loop of a compiled function. */
export interface CompiledLoop extends SourcePlace, Omit<LoopRemark, keyof SourcePlace> {
  /** Its turns are shared among threads. */
  isShared: boolean;
}

/** A check that is made in each turn of a loop, or something that cannot be compiled and throws if it is reached. */
export interface RemainingCheck extends SourcePlace {
  kind: "bounds" | "type" | "refusal";
  reason: string;
}

/** What the compiler made of a JavaScript function. */
export interface CompiledExplanation extends Explanation {
  loops: CompiledLoop[];
  checks: RemainingCheck[];
}

const longestCode = 60;

/** The loop of a method such as `map` is shown at the call of that method. */
const usersSite = (sites: readonly Site[]): Site | undefined => sites.find(({ source }) => !source.isLibrary);

function placeOf(site: Site): SourcePlace {
  const [code] = textAt(site).split("\n");
  return {
    function: site.source.name,
    line: lineOf(site),
    code: code.length > longestCode ? `${code.slice(0, longestCode)}…` : code,
  };
}

const describePlace = ({ function: name, line, code }: SourcePlace): string =>
  `${name || "the function"}:${line}: ${code}`;

/** What our own pass says of a loop with others in it stands, unless it has left the loop to LLVM. */
function withNotes(remark: LoopRemark, notes: readonly LoopNote[]): LoopRemark {
  const own = notes.find(({ topic }) => topic === "lanes");
  if (!own) return remark;
  return own.isDone
    ? { ...remark, width: own.lanes as number, interleave: 1, reasons: [] }
    : { ...remark, width: 1, reasons: [own.text] };
}

function describeLoop({ width, interleave, reasons }: LoopRemark, notes: readonly LoopNote[]): string[] {
  const done = notes.filter(({ isDone }) => isDone);
  const lines = [...new Set(done.map(({ text }) => text))];
  if (done.some(({ topic }) => topic === "lanes")) return lines;
  if (width > 1)
    return [...lines, `It was vectorised: ${width} lanes${interleave > 1 ? `, ${interleave} vectors a turn` : ""}.`];
  return [...lines, `It was not vectorised: ${reasons.join("; ") || "LLVM gave no reason"}.`];
}

/** A loop may have become several. Each is told by the copy that was vectorised best. */
function bestRemarks({ loops, program }: Unit, remarks: readonly LoopRemark[]): Map<SourceLoop, LoopRemark> {
  const inLanes = new Set(program.notes.filter(({ lanes }) => lanes).map(({ loop }) => loop));
  const best = new Map<SourceLoop, LoopRemark>();
  for (const remark of remarks) {
    const copy = loops.get(remark.header.slice(1));
    if (copy && (!copy.isFallback || inLanes.has(copy.loop)) && remark.width > (best.get(copy.loop)?.width ?? 0))
      best.set(copy.loop, remark);
  }
  return best;
}

async function explainCompiled(fn: object, given: ExplainOptions): Promise<CompiledExplanation> {
  checkOptions("explain", given, [...codeOptionNames, "target", "optLevel"]);
  const { latest, options: own } = versionsOf.get(fn) ?? {};
  if (!latest) fail("invalid-argument", "this function has not been compiled yet; call it once, and then explain it");
  const { request, program, captures } = latest;
  const { unit, module, name } = lowerForUsers(request, program, captures, given.target !== undefined);
  const { optLevel, ...options } = { ...own, signal: undefined, ...given };
  const target = options.target ?? (request.settings.isKernel ? "nvptx64" : undefined);
  const settled = {
    ...options,
    target,
    math: options.math ?? "precise",
    cpu: options.cpu ?? (await defaultCpuFor(target)),
  };
  const names = module.functions.filter(({ isDeclaration }) => !isDeclaration).map((each) => each.name);
  const [explanation, remarks] = await Promise.all([
    explainIr(module.getFunction(name) as Function, { ...settled, optLevel }),
    startCompilation(module.clone(), settled).then((each) =>
      loopRemarks(each, names, checkLevel("optLevel", optLevel)),
    ),
  ]);

  const [loops, lines] = [[] as CompiledLoop[], [] as string[]];
  for (const [loop, found] of bestRemarks(unit, remarks)) {
    const site = usersSite([loop.site, ...loop.callers]);
    if (!site) continue;
    const notes = program.notes.filter((note) => note.loop === loop);
    const remark = withNotes(found, notes);
    const isShared = notes.some(({ topic }) => topic === "threads");
    loops.push({ ...remark, ...placeOf(site), isShared });
    lines.push(describePlace(placeOf(site)), ...describeLoop(remark, notes).map((line) => `  ${line}`));
  }
  const checks = remainingChecks(program.main).flatMap(({ sites, ...check }) => {
    const site = usersSite(sites);
    return site ? [{ ...placeOf(site), ...check }] : [];
  });
  const headings = {
    bounds: "Its bounds are checked in each turn",
    type: "It is checked in each turn",
    refusal: "It throws if it is reached",
  };
  for (const check of checks) lines.push(describePlace(check), `  ${headings[check.kind]}: ${check.reason}.`);
  for (const variable of captures.slowNames)
    lines.push(
      `${variable} can be assigned, so each call asks the inspector for it, which is slow. Keep it in a field of an object.`,
    );
  return { ...explanation, loops, checks, summary: lines.join("\n") || `${request.name} has no loops.` };
}

/**
 * Shows what the compiler made of a JavaScript function: which of its loops were vectorised or shared among threads, which
 * checks remain, and why. For a `jit` function, that is the version that was called last.
 *
 * @example
 * ```ts
 * console.log((await explain(step)).summary);
 * ```
 */
export function explain(fn: Omit<Compiled, "module">, options?: ExplainOptions): Promise<CompiledExplanation>;
/** Shows what LLVM makes of a function, compiled as the engine would unless the options say otherwise. */
export function explain(fn: Function, options?: ExplainOptions): Promise<Explanation>;
export function explain(fn: object, options: ExplainOptions = {}): Promise<Explanation> {
  return versionsOf.has(fn) ? explainCompiled(fn, options) : explainIr(fn as Function, options);
}
