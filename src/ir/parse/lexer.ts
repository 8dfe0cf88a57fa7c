import { describe, type IRErrorCode } from "../errors.js";
import { checkName, unescapeText } from "../text.js";
import { ParseError } from "./source.js";

/** Punctuation is its own kind. */
export type TokenKind =
  | "word"
  | "integer"
  | "float"
  | "string"
  | "label"
  | "local"
  | "global"
  | "comdat"
  | "metadata"
  | "group"
  | "record"
  | "summary"
  | "end"
  | "="
  | ","
  | "*"
  | "("
  | ")"
  | "["
  | "]"
  | "{"
  | "}"
  | "<"
  | ">"
  | "|"
  | ":"
  | "!"
  | "...";

const codeOf = (character: string): number => character.charCodeAt(0);
const tab = codeOf("\t");
const newline = codeOf("\n");
const carriageReturn = codeOf("\r");
const space = codeOf(" ");
const exclamationMark = codeOf("!");
const quotationMark = codeOf('"');
const hash = codeOf("#");
const dollar = codeOf("$");
const percent = codeOf("%");
const plus = codeOf("+");
const minus = codeOf("-");
const slash = codeOf("/");
const zero = codeOf("0");
const nine = codeOf("9");
const colon = codeOf(":");
const semicolon = codeOf(";");
const atSign = codeOf("@");
const caret = codeOf("^");

/** A power of two. */
const recentWordCount = 2048;
/** Reading digits takes more than linear time, so a longer size is refused unread. */
const longestSize = 100;

const isNameCode = new Uint8Array(128).map((_, code) => Number(/[-\w$.]/.test(String.fromCharCode(code))));
const punctuation = Array.from({ length: 128 }, (_, code) =>
  (["=", ",", "*", "(", ")", "[", "]", "{", "}", "<", ">", "|", ":"] as const).find(
    (each) => each.charCodeAt(0) === code,
  ),
);
const floatPattern = /0x[KLMHR]?[0-9a-fA-F]+|[-+]?\d+\.\d*(?:[eE][-+]?\d+)?/y;
const unsignedHex = /^u0x[0-9a-fA-F]+$/;
const metadataNamePattern = /[-\w$.\\]+/y;

const isDigit = (code: number): boolean => code >= zero && code <= nine;

function describeKind(kind: TokenKind): string {
  if (kind === "integer") return "an integer";
  return /^\w/.test(kind) ? `a ${kind}` : `"${kind}"`;
}

/** Reads tokens one at a time. The current one is in `kind` and `text`. */
export class Lexer {
  kind: TokenKind = "end";
  /** Without sigil or quotes. A name is unescaped, and a string is not. */
  text = "";
  /** For a name that is a slot, such as `%3` or `!3`, its number; otherwise -1. */
  slot = -1;
  start = 0;
  startsLine = true;
  private position = 0;
  private readonly recentWords = Array<string>(recentWordCount).fill("");

  constructor(
    readonly source: string,
    readonly fileName: string,
  ) {}

  error(message: string, at = this.start, code: IRErrorCode = "syntax"): never {
    throw new ParseError(code, message, this.source, at, this.fileName);
  }

  expected(what: string): never {
    const found = this.kind === "end" ? "the end of the file" : describe(this.source.slice(this.start, this.position));
    return this.error(`expected ${what}, but found ${found}`);
  }

  /** Moves on, and returns the text of the token that was current. */
  next(): string {
    const previous = this.text;
    const { source } = this;
    const at = (this.start = this.skipBlanks());
    const code = source.charCodeAt(at);
    this.slot = -1;
    this.text = "";
    const mark = code < 128 ? punctuation[code] : undefined;
    if (mark !== undefined) this.take(mark, at + 1);
    else if (code === exclamationMark) this.readMetadata(at + 1);
    else if (code === percent) this.readName("local", at + 1);
    else if (code === atSign) this.readName("global", at + 1);
    else if (isNameCode[code] === 1 || code === plus) this.readBare(at, code);
    else if (code === quotationMark) this.readString(at);
    else if (code === hash) this.readHash(at + 1);
    else if (code === caret) this.readSummary(at);
    else if (at >= source.length) this.take("end", at);
    else this.error(`unexpected character ${describe(String.fromCodePoint(source.codePointAt(at) as number))}`);
    return previous;
  }

  private take(kind: TokenKind, end: number, from?: number): void {
    this.kind = kind;
    this.position = end;
    if (from !== undefined) this.text = this.source.slice(from, end);
  }

  private lineEnd(at: number): number {
    const end = this.source.indexOf("\n", at);
    return end < 0 ? this.source.length : end;
  }

  private skipBlanks(): number {
    const { source } = this;
    let at = this.position;
    this.startsLine = at === 0;
    for (;;) {
      const code = source.charCodeAt(at);
      if (code === space || code === tab || code === carriageReturn) at++;
      else if (code === newline) {
        this.startsLine = true;
        at++;
      } else if (code === semicolon) at = this.lineEnd(at);
      else if (code === slash && source[at + 1] === "*") {
        const end = source.indexOf("*/", at + 2);
        if (end < 0) this.error("this comment is never closed", at);
        at = end + 2;
      } else return at;
    }
  }

  private nameEnd(from: number): number {
    let end = from;
    while (isNameCode[this.source.charCodeAt(end)] === 1) end++;
    return end;
  }

  private digitsEnd(from: number): number {
    let end = from;
    while (isDigit(this.source.charCodeAt(end))) end++;
    return end;
  }

  private takeSlot(kind: TokenKind, from: number): void {
    const { source } = this;
    let end = from;
    let slot = 0;
    for (let code; isDigit((code = source.charCodeAt(end))); end++) slot = slot * 10 + code - zero;
    if (slot >= 2 ** 32) this.error("this number is too large for a slot");
    this.slot = slot;
    this.take(kind, end);
  }

  private readQuoted(kind: TokenKind, at: number): void {
    const end = this.source.indexOf('"', at + 1);
    if (end < 0) this.error("this string is never closed", at);
    this.take(kind, end, at + 1);
    this.position++;
  }

  private readString(at: number): void {
    this.readQuoted("string", at);
    if (this.source[this.position] !== ":") return;
    this.text = checkName(unescapeText(this.text));
    this.take("label", this.position + 1);
  }

  private readName(kind: TokenKind, from: number): void {
    const code = this.source.charCodeAt(from);
    if (isDigit(code) && kind !== "comdat") this.takeSlot(kind, from);
    else if (isNameCode[code] === 1) this.take(kind, this.nameEnd(from), from);
    else if (code === quotationMark) {
      this.readQuoted(kind, from);
      this.text = checkName(unescapeText(this.text));
    } else this.error(`expected a name after ${this.source[from - 1]}`);
  }

  private readMetadata(from: number): void {
    if (isDigit(this.source.charCodeAt(from))) return this.takeSlot("metadata", from);
    metadataNamePattern.lastIndex = from;
    if (!metadataNamePattern.test(this.source)) return this.take("!", from);
    this.take("metadata", metadataNamePattern.lastIndex, from);
    this.text = unescapeText(this.text);
  }

  private readHash(from: number): void {
    if (isDigit(this.source.charCodeAt(from))) this.takeSlot("group", from);
    else if (this.source.startsWith("dbg_", from)) this.take("record", this.nameEnd(from), from + 4);
    else this.error("expected a number or dbg_ after #");
  }

  private readSummary(at: number): void {
    this.take("summary", this.lineEnd(at), at);
  }

  private readBare(at: number, code: number): void {
    const { source } = this;
    const end = this.nameEnd(at);
    if (source.charCodeAt(end) === colon && end > at) {
      if (isDigit(code) && this.digitsEnd(at) === end) this.takeSlot("label", at);
      else this.take("label", end, at);
      this.position++;
    } else if (code === dollar) this.readName("comdat", at + 1);
    else if (isDigit(code) || code === minus || code === plus) this.readNumber(at, end);
    else if (source.startsWith("...", at)) this.take("...", at + 3);
    else this.takeWord(at, end);
  }

  /**
   * Keywords recur, so recent ones are kept in a hash table and not cut from the source again. Each is first used as a
   * property's name, because V8 interns those and then compares them by address.
   */
  private takeWord(at: number, end: number): void {
    const { source, recentWords } = this;
    const length = end - at;
    const index =
      (length * 961 +
        source.charCodeAt(at) * 131 +
        source.charCodeAt(at + (length >> 1)) * 17 +
        source.charCodeAt(end - 1) * 5) &
      (recentWordCount - 1);
    let word = recentWords[index];
    let same = word.length === length;
    for (let i = 0; same && i < length; i++) same = word.charCodeAt(i) === source.charCodeAt(at + i);
    if (!same) recentWords[index] = word = Object.keys({ [source.slice(at, end)]: 0 })[0];
    this.text = word;
    this.take("word", end);
  }

  private readNumber(at: number, nameEnd: number): void {
    const digitsEnd = this.digitsEnd(at + 1);
    const hasDigits = isDigit(this.source.charCodeAt(digitsEnd - 1));
    floatPattern.lastIndex = at;
    if ((digitsEnd !== nameEnd || !hasDigits) && floatPattern.test(this.source))
      this.take("float", floatPattern.lastIndex, at);
    else if (hasDigits) this.take("integer", digitsEnd, at);
    else this.error("expected a number");
  }

  /** Whether the current token is of this kind. Unlike a comparison, a call does not make tsc narrow `kind`. */
  is(kind: TokenKind): boolean {
    return this.kind === kind;
  }

  isWord(word: string): boolean {
    return this.kind === "word" && this.text === word;
  }

  accept(kind: TokenKind): boolean {
    if (this.kind !== kind) return false;
    this.next();
    return true;
  }

  acceptWord(word: string): boolean {
    return this.isWord(word) && this.accept("word");
  }

  acceptOneOf<Word extends string>(words: readonly Word[]): Word | undefined {
    const index = this.kind === "word" ? words.indexOf(this.text as Word) : -1;
    if (index < 0) return undefined;
    this.next();
    return words[index];
  }

  expect(kind: TokenKind): string {
    return this.kind === kind ? this.next() : this.expected(describeKind(kind));
  }

  expectWord(word: string): void {
    if (!this.acceptWord(word)) this.expected(`"${word}"`);
  }

  expectOneOf<Word extends string>(words: readonly Word[]): Word {
    return this.acceptOneOf(words) ?? this.expected(`one of ${words.join(", ")}`);
  }

  string(): string {
    return unescapeText(this.expect("string"));
  }

  /** An integer that is a count, a size or an index. */
  count(): number {
    if (this.kind === "word" && unsignedHex.test(this.text)) return Number(this.size());
    const value = Number(this.text);
    if (this.kind === "integer" && !(value >= 0 && Number.isSafeInteger(value)))
      this.expected("an integer from 0 to 2^53");
    this.expect("integer");
    return value;
  }

  /** A number of bytes or elements, which may take all of 64 bits. */
  size(): bigint {
    const { kind, text } = this;
    const isNumber = kind === "integer" || (kind === "word" && unsignedHex.test(text));
    const value = isNumber && text.length < longestSize ? BigInt(text.replace("u", "")) : -1n;
    if (BigInt.asUintN(64, value) !== value) this.expected("an integer from 0 to 2^64 - 1");
    this.next();
    return value;
  }

  /** Items separated by commas, up to and including `close`. */
  list<Item>(close: TokenKind, item: () => Item): Item[] {
    const items: Item[] = [];
    if (this.accept(close)) return items;
    do items.push(item());
    while (this.accept(","));
    this.expect(close);
    return items;
  }

  parenthesized<Result>(inside: () => Result): Result {
    this.expect("(");
    const result = inside();
    this.expect(")");
    return result;
  }

  /** Whether the current token is a comma and the next starts with `prefix`. */
  isCommaBefore(prefix: string): boolean {
    if (this.kind !== ",") return false;
    const { startsLine } = this;
    const found = this.source.startsWith(prefix, this.skipBlanks());
    this.startsLine = startsLine;
    return found;
  }
}
