import { DeclarationReader } from "./declaration-reader.js";
import type { Input } from "./input.js";
import type { Cursor, Libclang } from "./libclang.js";
import { Parsed } from "./parsed.js";
import { TranslationUnit } from "./unit.js";

/** What clang made of one question: the declaration that it asked with, or why that is not valid. */
export type Reply = { cursor: Cursor; reader: DeclarationReader; clang: Libclang } | { reason: string[] };

/** A type where a name must follow it, whatever its spelling. A plain one keeps its typedef's name. */
export const beforeName = (type: string): string => (/^[\w\s*&:]+$/.test(type) ? type : `__typeof__(${type})`);

const mostNotes = 12;

/** What clang said, less the places in our own text, which mean nothing to the user. */
export function tidyReason(lines: readonly string[]): string[] {
  const tidied = lines
    .slice(0, mostNotes)
    .map((line) => line.replace(/^\S*<(source|stdin)>(:\d+)+: /, "").slice(0, 400));
  return lines.length > mostNotes ? [...tidied, `and ${lines.length - mostNotes} more`] : tidied;
}

/** Puts questions to clang about a precompiled header. The types in its replies can be read until it is disposed of. */
export class Inquiry {
  private readonly remembered = new Map<string, unknown>();

  /** `ownUnit` is the header's own, where that has been read. */
  constructor(
    readonly language: Input["language"],
    private readonly followingHeader: (text: string) => Input,
    private ownUnit?: TranslationUnit,
  ) {}

  /** It knows the records and enums that the replies mention. */
  get unit(): TranslationUnit {
    return (this.ownUnit ??= new TranslationUnit(Parsed.probe(this.followingHeader(""), []).parsed, false));
  }

  /** Each question is source that declares the name which it is given. They follow `preamble`. */
  ask(questions: readonly ((name: string) => string)[], preamble = ""): Reply[] {
    if (questions.length === 0) return [];
    const nameAt = (index: number): string => `tsllvm_probe_${index}`;
    const lines = questions.map((question, index) => question(nameAt(index)));
    const { parsed, cursors, reasons } = Parsed.probe(this.followingHeader(preamble), lines);
    const reader = this.ownUnit
      ? this.ownUnit.adopt(new DeclarationReader(parsed))
      : (this.ownUnit = new TranslationUnit(parsed, false)).reader;
    return lines.map((_, index) => {
      const cursor = cursors.get(nameAt(index));
      if (cursor && !reasons.has(index)) return { cursor, reader, clang: parsed.clang };
      return { reason: tidyReason(reasons.get(index) ?? ["clang could not read it"]) };
    });
  }

  /** What `find` gave for this topic the first time. */
  once<Found>(topic: string, find: () => Found): Found {
    if (!this.remembered.has(topic)) this.remembered.set(topic, find());
    return this.remembered.get(topic) as Found;
  }

  dispose(): void {
    this.ownUnit?.dispose();
  }
}
