import { existsSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { ToolchainError } from "../../toolchain/errors.js";
import { checkLimits, defaultTimeout, toText, type RunLimits } from "../../toolchain/process.js";
import { stringType } from "../c/pointers.js";
import { koffi } from "../runtime/koffi.js";
import { addressOf } from "../runtime/reference.js";
import { displayOptions, parseFlags, severities } from "./clang-enums.js";
import { HeaderError } from "./header-error.js";
import { commentArguments, mainFileName, precompiledArguments, probePrefix, type Input } from "./input.js";
import { loadLibclang, type Cursor, type Libclang, type Opaque } from "./libclang.js";
import type { SourceLocation } from "./model.js";

/** What libclang made of a text with questions after it. */
export interface Probe {
  parsed: Parsed;
  /** The indices of the questions that have errors. */
  failedLines: Set<number>;
  /** After a precompiled header, what clang said of each of those, with its notes. */
  reasons: Map<number, string[]>;
  /** The declarations whose names start with `probePrefix`. */
  cursors: Map<string, Cursor>;
}

/** What each status of a failed parse means. */
const failures = [
  "",
  "it failed",
  "it crashed",
  "the arguments are invalid",
  "it could not read or make its syntax tree",
];
/** Older versions of clang only warn of these, and take any name for a function and any qualifier for a type. */
const probeWarnings = ["-Wno-everything", "-Werror=implicit-function-declaration", "-Werror=implicit-int"];
const endMarker = `${probePrefix}_end`;

export const lineBreak = /\r\n?|\n/;
const abandoned = new FinalizationRegistry<() => void>((release) => release());

/** What C allows, and would lose a value or take it for something else. */
const callWarnings = [
  ...["float-conversion", "int-conversion", "incompatible-pointer-types", "pointer-integer-compare"],
  ...["conditional-type-mismatch", "incompatible-function-pointer-types"],
]
  .map((name) => `-Werror=${name}`)
  .concat("-Wno-incompatible-pointer-types-discards-qualifiers", "-Wno-c++11-narrowing", "-Xclang", "-fconst-strings");

function parseArguments(clang: Libclang, input: Input, flags: number): { args: unknown[]; result: BigUint64Array } {
  const { llvm, text, args, language, precompiled } = input;
  const argv = stringType.allocArray([
    join(llvm.folder, `clang${llvm.suffix}`),
    "-x",
    language,
    ...args,
    ...(flags === parseFlags.withMacros ? ["-w"] : probeWarnings),
    ...(precompiled ? [...precompiledArguments(input), ...callWarnings] : []),
    ...commentArguments,
    "-fno-spell-checking",
    "-ferror-limit=0",
  ]);
  const [name, content] = [Buffer.from(`${mainFileName}\0`), Buffer.from(`${text}\0`)];
  const file = BigUint64Array.of(addressOf(name), addressOf(content), BigInt(content.length - 1));
  const result = Object.assign(new BigUint64Array(1), { holds: [argv, name, content, file] });
  const index = precompiled ? clang.indexWithoutPrecompiled : clang.index;
  return {
    args: [index, mainFileName, addressOf(argv), argv.length, addressOf(file), 1, flags, addressOf(result)],
    result,
  };
}

/** Settles as `work` does, unless a limit is reached first. libclang cannot be stopped, so `work` goes on. */
function within<Result>(work: Promise<Result>, { signal, timeout = defaultTimeout }: RunLimits): Promise<Result> {
  return new Promise((resolve, reject) => {
    const stop = (): void =>
      reject(
        signal?.aborted
          ? (signal.reason as Error)
          : new ToolchainError("timeout", `libclang did not finish within ${timeout} ms`),
      );
    const timer = setTimeout(stop, Math.min(timeout, 2 ** 31 - 1));
    signal?.addEventListener("abort", stop);
    void work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
    });
  });
}

function absolutePath(name: string): string {
  if (name === mainFileName) return name;
  // A path through a link with ".." in it, as clang makes for C++'s headers, cannot be tidied as text.
  return name.includes("/../") && existsSync(name) ? realpathSync.native(name) : resolve(name);
}

/** One run of libclang over a text. */
export class Parsed {
  readonly root: Cursor;
  private signedWideChar: boolean | undefined = undefined;
  private readonly fileNames = new Map<bigint, string>();
  /** libclang writes a location's file, line, column and offset here. */
  private readonly scratch = new BigUint64Array(4);
  private readonly scratchAddresses = [0n, 8n, 16n, 24n].map((offset) => addressOf(this.scratch) + offset);

  private constructor(
    readonly clang: Libclang,
    readonly input: Input,
    private readonly unit: bigint,
    status: number,
  ) {
    if (status !== 0 || unit === 0n) {
      const reason = failures[status] || `its status is ${status}`;
      throw new HeaderError([`clang could not start with the arguments: ${input.args.join(" ")} (${reason})`]);
    }
    this.root = clang.getTranslationUnitCursor(unit);
    abandoned.register(this, clang.disposeTranslationUnit.bind(undefined, unit), this);
  }

  static async read(input: Input, limits: RunLimits): Promise<Parsed> {
    checkLimits(limits);
    const clang = loadLibclang(input.llvm);
    const { args, result } = parseArguments(clang, input, parseFlags.withMacros);
    const reading = new Promise<number>((resolve, reject) =>
      clang.parseTranslationUnit2FullArgv.async(...args, (error, status) =>
        error ? reject(error as Error) : resolve(status as number),
      ),
    ).then((status) => new Parsed(clang, input, result[0], status));
    try {
      return await within(reading, limits);
    } catch (error) {
      reading.then(
        (late) => late.dispose(),
        () => {},
      );
      throw error;
    }
  }

  /** Asks about this text, or another with the same flags. */
  probe(lines: readonly string[], text = this.input.text): Probe {
    return Parsed.probe({ ...this.input, text }, lines);
  }

  /**
   * The text with `lines` after it, to ask clang what they mean. Each is one question, which may take several lines of
   * source. Those with errors are listed, not thrown, and spoil no other.
   */
  static probe(input: Input, lines: readonly string[]): Probe {
    const leftOut = new Set<number>();
    const earlierReasons: [number, string[]][] = [];
    for (;;) {
      const asked = lines.map((line, index) => (leftOut.has(index) ? "" : line));
      const { parsed, failedLines, reasons, cursors, lastAnswered } = Parsed.probeOnce(input, asked);
      earlierReasons.push(...reasons);
      // clang gives up at some errors, and takes the questions after others for part of them.
      const culprit = cursors.delete(endMarker)
        ? undefined
        : [...failedLines].find((index) => index >= lastAnswered && !leftOut.has(index));
      if (culprit === undefined)
        return {
          parsed,
          failedLines: new Set([...failedLines, ...leftOut]),
          reasons: new Map(earlierReasons),
          cursors,
        };
      leftOut.add(culprit);
      parsed.dispose();
    }
  }

  /** As `probe`, but with no care for one question spoiling another. */
  static probeOnce(given: Input, lines: readonly string[]): Probe & { lastAnswered: number } {
    const clang = loadLibclang(given.llvm);
    // The empty line ends a last line of the text that is continued.
    const start = `${given.text}\n\n`;
    const input = { ...given, text: `${start}${lines.join("\n")}\nint ${endMarker};\n` };
    const flags = (input.precompiled ? parseFlags.incomplete : parseFlags.skipBodies) | parseFlags.keepGoing;
    const { args, result } = parseArguments(clang, input, flags);
    const status = clang.parseTranslationUnit2FullArgv(...args);
    const parsed = new Parsed(clang, input, result[0], status);
    const firstLine = start.split(lineBreak).length;
    const questionOfLine = lines.flatMap((line, index) => line.split(lineBreak).map(() => index));
    const questionAt = (location: Opaque): number | undefined => {
      const place = parsed.locate(location);
      return place?.file === mainFileName ? questionOfLine[place.line - firstLine] : undefined;
    };
    const blame = (diagnostic: bigint): number | undefined =>
      questionAt(clang.getDiagnosticLocation(diagnostic)) ??
      // An error inside a template has a note of where the instance was asked for.
      parsed
        .notesOf(diagnostic)
        .map((note) => questionAt(clang.getDiagnosticLocation(note)))
        .findLast((index) => index !== undefined);
    const reasons = new Map<number, string[]>();
    parsed.mapErrors((diagnostic) => {
      const index = blame(diagnostic);
      if (index === undefined || reasons.has(index)) return;
      const said = input.precompiled ? [diagnostic, ...parsed.notesOf(diagnostic)] : [];
      reasons.set(
        index,
        said.map((each) => clang.formatDiagnostic(each, displayOptions.line)),
      );
    });
    const cursors = new Map<string, Cursor>();
    let lastAnswered: number | undefined;
    for (const cursor of clang.children(parsed.root).reverse()) {
      const name = clang.getCursorSpelling(cursor);
      if (name.startsWith(probePrefix)) {
        cursors.set(name, cursor);
        lastAnswered ??= questionAt(clang.getCursorLocation(cursor));
      } else if (!input.precompiled && parsed.locate(clang.getCursorLocation(cursor))?.file !== mainFileName) break;
    }
    return { parsed, failedLines: new Set(reasons.keys()), reasons, cursors, lastAnswered: lastAnswered ?? 0 };
  }

  /** libclang has one kind for C++'s `wchar_t`, whatever the target and the flags make of it. */
  get isWideCharSigned(): boolean {
    if (this.signedWideChar === undefined) {
      const { parsed, failedLines } = this.probe(["char tsllvm_probe_signed[wchar_t(-1) < 0 ? 1 : -1];"], "");
      parsed.dispose();
      this.signedWideChar = failedLines.size === 0;
    }
    return this.signedWideChar;
  }

  private notesOf(diagnostic: bigint): bigint[] {
    const { clang } = this;
    const notes = clang.getChildDiagnostics(diagnostic);
    const length = notes ? clang.getNumDiagnosticsInSet(notes) : 0;
    return Array.from({ length }, (_, index) => clang.getDiagnosticInSet(notes, index) as bigint);
  }

  private mapErrors<Result>(read: (diagnostic: bigint) => Result): Result[] {
    const { clang, unit } = this;
    return Array.from({ length: clang.getNumDiagnostics(unit) }, (_, index) => {
      const diagnostic = clang.getDiagnostic(unit, index) as bigint;
      const results = clang.getDiagnosticSeverity(diagnostic) >= severities.error ? [read(diagnostic)] : [];
      clang.disposeDiagnostic(diagnostic);
      return results;
    }).flat();
  }

  errors(): string[] {
    return this.mapErrors((diagnostic) =>
      this.clang.formatDiagnostic(diagnostic, displayOptions.line | displayOptions.column),
    );
  }

  fileName(file: bigint): string {
    let name = this.fileNames.get(file);
    if (name === undefined) this.fileNames.set(file, (name = absolutePath(this.clang.getFileName(file))));
    return name;
  }

  locate(location: Opaque): SourceLocation | undefined {
    this.clang.getExpansionLocation(location, ...this.scratchAddresses);
    const [file, line, column] = this.scratch;
    return file === 0n ? undefined : { file: this.fileName(file), line: Number(line), column: Number(column) };
  }

  /** The source of a cursor, or undefined for what the compiler made. */
  sourceOf(cursor: Cursor): string | undefined {
    const { clang, scratch } = this;
    const extent = clang.getCursorExtent(cursor);
    const [start, end] = [clang.getRangeStart(extent), clang.getRangeEnd(extent)].map(
      (location) => (this.locate(location), scratch[3]),
    );
    const contents = scratch[0] === 0n ? null : clang.getFileContents(this.unit, scratch[0], null);
    return contents
      ? toText(new Uint8Array(koffi().decode(contents + start, "uint8", Number(end - start)) as Uint8Array))
      : undefined;
  }

  dispose(): void {
    if (abandoned.unregister(this)) this.clang.disposeTranslationUnit(this.unit);
  }
}
