// The bindings of importHeader keep clang at hand. What they need to know is a question for libclang, and what they need
// to call is a piece that is compiled when it is first used. Both are cached, so a second run opens no clang.
import { compileFunction } from "node:vm";
import { recallJson, storeJson, type CacheKey } from "../../../toolchain/cache.js";
import { c } from "../../c/index.js";
import { Inquiry } from "../../headers/inquiry.js";
import type { Library } from "../../runtime/library.js";
import type { BindingOptions } from "../options.js";
import { LoadedShim, buildersFor, loaderFor, type BindingSettings, type Define } from "../runtime/load.js";
import { stateOf } from "../runtime/objects.js";
import type { Clang, Question } from "../runtime/questions.js";
import { answerQuestion, type Answer } from "./answers.js";
import { PieceLoader } from "./load-piece.js";
import { macroFunction } from "./macro-calls.js";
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

  constructor(private readonly live: LiveSettings) {
    const { firstPiece, pieces } = live;
    const loader = new PieceLoader();
    super(live, firstPiece ? () => loader.load(firstPiece) : loaderFor(live));
    this.loader = loader;
    this.addSources(pieces);
    const macro = (name: string, params: string[], isVariadic: boolean): unknown =>
      macroFunction(this, name, params, isVariadic);
    this.builders = { ...buildersFor(this, live), macro };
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
      answerQuestion(new Inquiry(precompiled.language, (after) => precompiled.followedBy(after)), options, question);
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
    }
    return this.answers.get(text) as Value;
  }

  find(name: string): bigint | undefined {
    return this.symbols.find(name);
  }

  isObject(value: unknown): boolean {
    return stateOf(value) !== undefined;
  }

  /** A piece's source, after that of the pieces which it names. */
  private sourcesFor(name: string, found = new Map<string, string>(), seen = new Set([name])): Map<string, string> {
    const source = this.sources.get(name) as string;
    for (const named of source.match(/tsllvm_\d\w*/g) ?? [])
      if (this.sources.has(named) && !seen.has(named)) this.sourcesFor(named, found, seen.add(named));
    return found.set(name, source);
  }

  private findPiece(entry: string): Piece {
    const { precompiled, libraries, libraryKey, pieces } = this.live;
    const keyOf = (text: string): CacheKey => ["piece", precompiled.key, ...libraryKey, text];
    const compile = (text: string): Piece => storeJson(keyOf(text), precompiled.compile(text, libraries));
    const single = `${[...this.sourcesFor(entry).values()].join("\n")}\n`;
    const known = recallJson<Piece>(keyOf(single));
    if (known || !Object.hasOwn(pieces, entry)) return known ?? compile(single);
    const all = `${Object.values(pieces).join("\n")}\n`;
    return recallJson<Piece>(keyOf(all)) ?? compile(this.singles++ < mostSingles ? single : all);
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
