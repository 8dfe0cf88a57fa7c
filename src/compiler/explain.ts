// What became of a compiled function, in the terms of its source.
import { explain as explainIr, explainOptionNames, type ExplainOptions, type Explanation } from "../codegen/explain.js";
import { checkLevel } from "../codegen/options.js";
import { startCompilation } from "../codegen/prepare.js";
import { loopRemarks, describeOutcome, type LoopRemark } from "../codegen/remarks.js";
import { defaultCpuFor } from "../codegen/targets.js";
import { checkOptions, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { lowerForUsers } from "./boundary/snapshot.js";
import { versionsOf, type Compiled } from "./compile.js";
import type { LoopNote, SourceLoop } from "./hir/graph.js";
import { lineOf, textAt, type Site } from "./hir/source.js";
import type { Unit } from "./lower/emitter.js";
import { remainingChecks } from "./passes/remaining-checks.js";

/** A place in the source of a JavaScript function. */
export interface SourcePlace {
  /** The name of the JavaScript function. */
  function: string;
  /** The line, where 1 is the first line of that function and not of its file. */
  line: number;
  /** The start of the code at that place. */
  code: string;
}

/** What became of one loop of a compiled JavaScript function. */
export interface CompiledLoop extends SourcePlace, Omit<LoopRemark, keyof SourcePlace> {
  /** Whether the loop's iterations are shared among threads. */
  isParallel: boolean;
}

/** A check that the compiler could not move out of a loop, or code that it could not compile. */
export interface RemainingCheck extends SourcePlace {
  /**
   * What happens at that place.
   *
   * - `"bounds"`: an index is checked in each iteration.
   * - `"type"`: the type of a value is checked in each iteration.
   * - `"refusal"`: the code cannot be compiled, so a call that reaches it throws a {@link CompileError}.
   */
  kind: "bounds" | "type" | "refusal";
  /** Why, in words. */
  reason: string;
}

/** {@link explain} gives this for a function that was compiled from JavaScript. */
export interface CompiledExplanation extends Explanation {
  /** What became of each loop. */
  loops: CompiledLoop[];
  /** The checks that remain in loops, and the places that throw if a call reaches them. */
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

/** Where our own vectoriser has considered a loop, its note overrides LLVM's remark. */
function withNotes(remark: LoopRemark, notes: readonly LoopNote[]): LoopRemark {
  const own = notes.find(({ topic }) => topic === "lanes");
  if (!own) return remark;
  return own.isDone
    ? { ...remark, width: own.lanes as number, interleave: 1, reasons: [] }
    : { ...remark, width: 1, reasons: [own.text] };
}

const checkHeadings = {
  bounds: "Its bounds are checked in each iteration",
  type: "It is checked in each iteration",
  refusal: "It throws if it is reached",
};

function describeLoop(remark: LoopRemark, notes: readonly LoopNote[]): string[] {
  const done = notes.filter(({ isDone }) => isDone);
  const lines = [...new Set(done.map(({ text }) => text))];
  if (done.some(({ topic }) => topic === "lanes")) return lines;
  return [...lines, `It ${describeOutcome(remark)}`];
}

/** A loop of the source may have several copies in the IR. This gives the remark on the one that was vectorised best. */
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
  checkOptions("explain", given, explainOptionNames);
  const { latest, options: own } = versionsOf.get(fn) ?? {};
  if (!latest) fail("invalid-argument", "this function has not been compiled yet; call it once, and then explain it");
  const { request, program, captures } = latest;
  const { unit, module, name } = lowerForUsers(request, program, captures, given.target !== undefined);
  const { optLevel, ...options } = { ...own, signal: undefined, ...given };
  const target = options.target ?? (request.settings.isKernel ? "nvptx64" : undefined);
  const withDefaults = {
    ...options,
    target,
    math: options.math ?? "precise",
    cpu: options.cpu ?? (await defaultCpuFor(target)),
  };
  const names = module.functions.filter(({ isDeclaration }) => !isDeclaration).map((each) => each.name);
  const [explanation, remarks] = await Promise.all([
    explainIr(module.getFunction(name) as Function, { ...withDefaults, optLevel }),
    startCompilation(module.clone(), withDefaults).then((each) =>
      loopRemarks(each, names, checkLevel("optLevel", optLevel)),
    ),
  ]);

  const [loops, lines] = [[] as CompiledLoop[], [] as string[]];
  for (const [loop, found] of bestRemarks(unit, remarks)) {
    const site = usersSite([loop.site, ...loop.callers]);
    if (!site) continue;
    const notes = program.notes.filter((note) => note.loop === loop);
    const remark = withNotes(found, notes);
    const isParallel = notes.some(({ topic }) => topic === "threads");
    loops.push({ ...remark, ...placeOf(site), isParallel });
    lines.push(describePlace(placeOf(site)), ...describeLoop(remark, notes).map((line) => `  ${line}`));
  }
  const checks = remainingChecks(program.main).flatMap(({ sites, ...check }) => {
    const site = usersSite(sites);
    return site ? [{ ...placeOf(site), ...check }] : [];
  });
  for (const check of checks) lines.push(describePlace(check), `  ${checkHeadings[check.kind]}: ${check.reason}.`);
  for (const variable of captures.slowNames)
    lines.push(
      `${variable} can be assigned, so each call asks the inspector for it, which is slow. Keep it in a field of an object.`,
    );
  return { ...explanation, loops, checks, summary: lines.join("\n") || `${request.name} has no loops.` };
}

/**
 * Shows what the compiler made of a JavaScript function, and why: which loops were vectorised, so that they work on
 * several elements at once, which were shared among threads, and which checks remain. A function from {@link jit} must
 * have been called, and the version that was called last is explained.
 *
 * @example
 * ```ts
 * import { compileFunction, explain } from "tsllvm";
 *
 * const gather = await compileFunction(
 *   (xs, order, out) => {
 *     for (let i = 0; i < out.length; i++) out[i] = xs[order[i]];
 *   },
 *   { params: ["f64[]", "i32[]", "f64[]"] },
 * );
 * const { checks, summary } = await explain(gather);
 * console.log(summary);
 * checks.map(({ kind, code }) => [kind, code]); // => [["bounds", "xs[order[i]]"]]
 * ```
 */
export function explain(fn: Omit<Compiled, "module">, options?: ExplainOptions): Promise<CompiledExplanation>;
/**
 * Shows what LLVM makes of a function of IR: its optimised form, its assembly, and which of its loops were vectorised.
 * It is compiled as {@link ExecutionEngine} would compile it, unless the options say otherwise.
 *
 * @example
 * ```ts
 * import { Module, explain, i32 } from "tsllvm";
 *
 * const twice = new Module().define("twice", i32, [i32], (b, x) => b.ret(b.mul(x, 2)));
 * const { optimized, summary } = await explain(twice);
 * optimized.instructions.map(({ opcode }) => opcode); // => ["shl", "ret"]
 * summary; // => "twice has no loops."
 * ```
 */
export function explain(fn: Function, options?: ExplainOptions): Promise<Explanation>;
export function explain(fn: object, options: ExplainOptions = {}): Promise<Explanation> {
  return versionsOf.has(fn) ? explainCompiled(fn, options) : explainIr(fn as Function, options);
}
