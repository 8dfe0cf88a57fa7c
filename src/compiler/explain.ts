// What became of a compiled function, in the terms of its source.
import { explain as explainIr, explainOptionNames, type ExplainOptions, type Explanation } from "../codegen/explain.js";
import { checkLevel } from "../codegen/options.js";
import { startCompilation } from "../codegen/prepare.js";
import { loopRemarks, type LoopRemark } from "../codegen/remarks.js";
import { defaultCpuFor } from "../codegen/targets.js";
import { checkOptions, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { lowerForUsers } from "./boundary/snapshot.js";
import { versionsOf, type Compiled } from "./compile.js";
import { excerptAt, lineOf, type Site } from "./hir/source.js";
import { inSourceTerms, outcomesOf, type Outcome } from "./outcomes.js";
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

/** The loop of a method such as `map` is shown at the call of that method. */
const usersSite = (sites: readonly Site[]): Site | undefined => sites.find(({ source }) => !source.isLibrary);

const placeOf = (site: Site): SourcePlace => ({
  function: site.source.name,
  line: lineOf(site),
  code: excerptAt(site),
});

const describePlace = ({ function: name, line, code }: SourcePlace, sentences: readonly string[]): string =>
  [`${name || "the function"}:${line}: ${code}`, ...sentences].join("\n  ");

const checkHeadings = {
  bounds: "Its bounds are checked in each iteration",
  type: "It is checked in each iteration",
  refusal: "It throws if it is reached",
};

/** A method such as `sort` has several loops, which the user has not written, and so they are told together. */
function describeLoops(outcomes: readonly Outcome[]): readonly string[] {
  const sentences = [...new Set(outcomes.flatMap((each) => each.sentences))];
  if (outcomes.every((each) => each.sentences.length === sentences.length)) return sentences;
  const vectorised = outcomes.filter(({ remark }) => remark.width > 1).length;
  return [
    `This method runs ${outcomes.length} loops, and ${vectorised || "none"} of them ${vectorised === 1 ? "was" : "were"} vectorised.`,
  ];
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
      loopRemarks(each, names, checkLevel("optLevel", optLevel), inSourceTerms),
    ),
  ]);

  const loops: CompiledLoop[] = [];
  const told = new Map<unknown, { place: SourcePlace; outcomes: Outcome[] }>();
  for (const outcome of outcomesOf(unit, remarks)) {
    const { loop, remark, isParallel } = outcome;
    const site = usersSite([loop.site, ...loop.callers]);
    if (!site) continue;
    const place = placeOf(site);
    loops.push({ ...remark, ...place, isParallel });
    const key = loop.site.source.isLibrary ? `${site.source.name} ${site.start} ${site.end}` : loop;
    told.set(key, { place, outcomes: [...(told.get(key)?.outcomes ?? []), outcome] });
  }
  const checks = remainingChecks(program.main).flatMap(({ sites, ...check }) => {
    const site = usersSite(sites);
    return site ? [{ ...placeOf(site), ...check }] : [];
  });
  const lines = [
    ...new Set([
      ...[...told.values()].map(({ place, outcomes }) => describePlace(place, describeLoops(outcomes))),
      ...checks.map((check) => describePlace(check, [`${checkHeadings[check.kind]}: ${check.reason}.`])),
    ]),
  ];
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
