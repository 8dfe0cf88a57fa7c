// The bindings of importHeader keep clang at hand. What they need to know is a question for libclang, and what they need
// to call is a piece that is compiled when it is first used. Both are cached, so a second run opens no clang.
import { compileFunction } from "node:vm";
import { recallJson, storeJson, type CacheKey } from "../../../toolchain/cache.js";
import { ToolchainError } from "../../../toolchain/errors.js";
import { c } from "../../c/index.js";
import { Inquiry, tidyReason } from "../../headers/inquiry.js";
import type { Library } from "../../runtime/library.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import { cppSupport } from "../cpp/prelude.js";
import type { Wanted } from "../cpp/wanted.js";
import { definitionsIn } from "../definition-names.js";
import type { BindingOptions, BindingReport } from "../options.js";
import type { Overload } from "../runtime/cpp-type.js";
import { defineLazily, type Lazy } from "../runtime/lazy.js";
import { buildersFor, type Define } from "../runtime/load.js";
import { LoadedShim, loaderFor, type BindingSettings } from "../runtime/loaded-shim.js";
import type { Clang, OpenCall, Question, Refusal } from "../runtime/questions.js";
import { supportFunctions } from "../runtime/shim-protocol.js";
import { answerQuestion, type Answer } from "./answers.js";
import { CppSession, RefusedCall, type Survey } from "./cpp-session.js";
import { PieceLoader } from "./load-piece.js";
import { macroFunction, macroOrRoutine } from "./macro-calls.js";
import type { Piece } from "./make-piece.js";
import type { PrecompiledHeader } from "./precompiled.js";

export interface LiveSettings extends BindingSettings {
  precompiled: PrecompiledHeader;
  options: BindingOptions;
  /** What the answers depend on besides the header. Undefined if no text can stand for that. */
  optionsKey: string | undefined;
  /** What the pieces depend on besides the header. */
  libraryKey: CacheKey;
  /** What was compiled at the import. */
  firstPiece: Piece | undefined;
  /** The source of the pieces that were not. */
  pieces: Record<string, string>;
  /** The names of a C++ header, as JSON. Few programs need them. */
  wanted: string;
}

interface Loaded {
  piece: Piece;
  library: Library;
}

/** After compiling this many of the import's own entries one by one, it is quicker to compile them all together. */
const mostSingles = 4;

export class LiveShim extends LoadedShim implements Clang {
  override readonly clang: Clang = this;
  private readonly sources = new Map<string, string>();
  private readonly loaded = new Map<string, Loaded>();
  private readonly answers = new Map<string, unknown>();
  private singles = 0;
  private readonly loader: PieceLoader;
  private readonly builders: object;
  private readonly cpp: CppSession;
  private knownNames: Wanted[] | undefined = undefined;

  constructor(private readonly live: LiveSettings) {
    const { firstPiece, pieces } = live;
    const loader = new PieceLoader();
    super(live, firstPiece ? () => loader.load(firstPiece) : loaderFor(live));
    this.loader = loader;
    this.addSources(pieces);
    for (const name of Object.values(supportFunctions)) this.sources.set(name, cppSupport);
    this.cpp = new CppSession(this, this.wanted);
    const builders = buildersFor(this, live) as {
      cpp: { function(name: string, overloads: () => Overload[], more: object): Lazy };
    };
    const asCppCall = (name: string): NativeFunction | undefined =>
      live.precompiled.language === "c++"
        ? (builders.cpp.function(name, () => [], { isMacro: true }).make() as NativeFunction)
        : undefined;
    this.builders = {
      ...builders,
      macro: (name: string, params: string[], isVariadic: boolean) =>
        macroFunction(this, name, params, isVariadic, asCppCall(name)),
      macroOrRoutine,
      namespace: (scope: string[], isWhole = false) => this.cpp.namespace(scope, isWhole),
      ask: (question: Question) => this.answer(question),
      refuse(reason: string): never {
        throw new TypeError(reason);
      },
    };
  }

  private readonly wanted = (): Wanted[] => (this.knownNames ??= JSON.parse(this.live.wanted) as Wanted[]);

  /** For C++, the import's own report has only the macros, and the rest is worked out when it is asked for. */
  report(own: BindingReport): BindingReport {
    if (this.live.precompiled.language === "c") return own;
    const report = { ...own, calls: [...this.cpp.calls] };
    for (const key of ["routines", "types", "variables", "constants", "skipped"] as const)
      defineLazily(report, key, () => [...new Set([...this.answer<Survey>(["survey"]).report[key], ...own[key]])]);
    return report;
  }

  resolveCall(call: OpenCall): Overload | Refusal {
    return this.cpp.resolveCall(call);
  }

  /** Runs generated code. */
  evaluate(body: string): unknown {
    const define = compileFunction(`"use strict";\n${body}`, ["b", "c"], { filename: "tsllvm-bindings.js" }) as Define;
    return define(this.builders, c);
  }

  private addSources(pieces: Record<string, string>): void {
    for (const [name, source] of Object.entries(pieces)) this.sources.set(name, source);
  }

  private findAnswer(question: Question, text: string): Answer {
    const { precompiled, options, optionsKey } = this.live;
    const ask = (): Answer =>
      answerQuestion(
        new Inquiry(precompiled.language, (after) => precompiled.followedBy(after)),
        options,
        question,
        this.wanted,
      );
    if (optionsKey === undefined) return ask();
    const key = ["answer", precompiled.key, optionsKey, text];
    return recallJson<Answer>(key) ?? storeJson(key, ask());
  }

  answer<Value>(question: Question): Value {
    const text = JSON.stringify(question);
    if (!this.answers.has(text)) {
      const { body, pieces } = this.findAnswer(question, text);
      this.addSources(pieces);
      this.answers.set(text, this.evaluate(body));
      this.cpp.note(question);
    }
    return this.answers.get(text) as Value;
  }

  find(name: string): bigint | undefined {
    return this.symbols.find(name);
  }

  /** A piece's source, after that of the pieces which it names. */
  private sourcesFor(name: string, found = new Map<string, string>(), seen = new Set([name])): Map<string, string> {
    const source = this.sources.get(name) as string;
    for (const named of definitionsIn(source))
      if (this.sources.has(named) && !seen.has(named)) this.sourcesFor(named, found, seen.add(named));
    return found.set(name, source);
  }

  /** A refusal is cached too, since another list of types may be tried after it at each run. */
  private compile(text: string): Piece | Refusal {
    try {
      return this.live.precompiled.compile(text, this.live.libraries);
    } catch (error) {
      const isRefusal =
        error instanceof ToolchainError && error.code === "tool-failed" && /^\S+:\d+:\d+: error: /m.test(error.stderr);
      if (!isRefusal) throw error;
      return { reason: tidyReason(error.stderr.split("\n").filter((line) => /: (error|note): /.test(line))) };
    }
  }

  private findPiece(entry: string): Piece {
    const { precompiled, libraryKey, pieces } = this.live;
    const keyOf = (text: string): CacheKey => ["piece", precompiled.key, ...libraryKey, text];
    const recall = (text: string): Piece | Refusal | undefined => recallJson(keyOf(text));
    const compile = (text: string): Piece | Refusal => storeJson(keyOf(text), this.compile(text));
    const single = `${[...this.sourcesFor(entry).values()].join("\n")}\n`;
    const together = (): Piece | Refusal | undefined => {
      const all = `${Object.values(pieces).join("\n")}\n`;
      return recall(all) ?? (this.singles++ < mostSingles ? undefined : compile(all));
    };
    const mayJoin = precompiled.language === "c" && Object.hasOwn(pieces, entry);
    const found = recall(single) ?? (mayJoin ? together() : undefined) ?? compile(single);
    if ("reason" in found) throw new RefusedCall(found.reason);
    return found;
  }

  /** Undefined for what was compiled at the import. */
  private pieceWith(entry: string): Loaded | undefined {
    if (this.loaded.has(entry) || !this.sources.has(entry)) return this.loaded.get(entry);
    const piece = this.findPiece(entry);
    const loaded = { piece, library: this.loader.load(piece, this) };
    for (const name of piece.entries) if (!this.loaded.has(name)) this.loaded.set(name, loaded);
    return loaded;
  }

  override lacks(entry: string): string | undefined {
    const needs = this.pieceWith(entry)?.piece.needs;
    return needs ? this.firstMissing(needs[entry]) : super.lacks(entry);
  }

  override address(entry: string): bigint {
    return this.pieceWith(entry)?.library.symbol(entry) ?? super.address(entry);
  }

  override loadAgain(entry: string): Library {
    const loaded = this.pieceWith(entry);
    return loaded ? this.loader.load(loaded.piece, this) : super.loadAgain(entry);
  }
}
