// libclang can only read source, so a question is put as a declaration that compiles only if the answer is yes, and
// whose type or value holds the rest of the answer. Many questions are read in one run, after the precompiled header.
import { DeclarationReader } from "./declaration-reader.js";
import { probePrefix, type Input } from "./input.js";
import type { Cursor, Libclang } from "./libclang.js";
import { Parsed } from "./parsed.js";
import { TranslationUnit } from "./unit.js";

/** The declaration of a question that clang has accepted, and what reads it. */
export interface Accepted {
  cursor: Cursor;
  reader: DeclarationReader;
  clang: Libclang;
}

/** What clang made of one question: its declaration, or why that is not valid. */
export type Reply = Accepted | { reason: string[] };

/** A type where a name must follow it, whatever its spelling. A plain one keeps its typedef's name. */
export const beforeName = (type: string): string => (/^[\w\s*&:]+$/.test(type) ? type : `__typeof__(${type})`);

const mostNotes = 12;
const longestNote = 400;

/** What clang said, less the places in our own text, which mean nothing to the user. */
export function tidyReason(lines: readonly string[]): string[] {
  const tidied = lines
    .slice(0, mostNotes)
    .map((line) => line.replace(/^\S*<(source|stdin)>(:\d+)+: /, "").slice(0, longestNote));
  return lines.length > mostNotes ? [...tidied, `and ${lines.length - mostNotes} more`] : tidied;
}

/** One of clang's errors, without the place and the word "error" before it. */
export const errorText = (line: string): string => line.replace(/^.*?error: /, "");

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
    const nameAt = (index: number): string => `${probePrefix}_${index}`;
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

  /** As `ask`, for several questions about each of several things. The replies come in the same groups. */
  askInGroups(groups: readonly (readonly ((name: string) => string)[])[]): Reply[][] {
    const replies = this.ask(groups.flat());
    return groups.map((group) => replies.splice(0, group.length));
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
