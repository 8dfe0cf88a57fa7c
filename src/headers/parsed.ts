import { existsSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Llvm } from "../../toolchain/discover.js";
import { toText } from "../../toolchain/process.js";
import { stringType } from "../c/pointers.js";
import { koffi } from "../runtime/koffi.js";
import { addressOf } from "../runtime/reference.js";
import { HeaderError } from "./header-error.js";
import { loadLibclang, type Cursor, type Libclang, type Opaque } from "./libclang.js";
import type { SourceLocation } from "./model.js";

/** A text for clang, with all that it is compiled with. */
export interface Input {
  readonly llvm: Llvm;
  readonly text: string;
  readonly args: readonly string[];
  readonly language: "c" | "c++";
}

/** What the text is called in locations. */
export const mainFileName = "<source>";

const [withMacros, skipBodies] = [0x01, 0x40];
const abandoned = new FinalizationRegistry<() => void>((release) => release());

function parseArguments(
  clang: Libclang,
  { llvm, text, args, language }: Input,
  flags: number,
): { args: unknown[]; result: BigUint64Array } {
  const argv = stringType.allocArray([
    join(llvm.folder, `clang${llvm.suffix}`),
    "-x",
    language,
    ...args,
    "-w",
    "-fparse-all-comments",
    "-fretain-comments-from-system-headers",
    "-fno-spell-checking",
    "-ferror-limit=0",
  ]);
  const [name, content] = [Buffer.from(`${mainFileName}\0`), Buffer.from(`${text}\0`)];
  const file = BigUint64Array.of(addressOf(name), addressOf(content), BigInt(content.length - 1));
  const result = Object.assign(new BigUint64Array(1), { holds: [argv, name, content, file] });
  return {
    args: [clang.index, mainFileName, addressOf(argv), argv.length, addressOf(file), 1, flags, addressOf(result)],
    result,
  };
}

/** One run of libclang over a text. */
export class Parsed {
  readonly root: Cursor;
  private readonly fileNames = new Map<bigint, string>();
  private readonly scratch = new BigUint64Array(4);
  private readonly scratchAddresses = [0n, 8n, 16n, 24n].map((offset) => addressOf(this.scratch) + offset);

  private constructor(
    readonly clang: Libclang,
    readonly input: Input,
    private readonly unit: bigint,
  ) {
    if (unit === 0n) throw new HeaderError([`clang could not start with the arguments: ${input.args.join(" ")}`]);
    this.root = clang.getTranslationUnitCursor(unit);
    abandoned.register(this, clang.disposeTranslationUnit.bind(undefined, unit), this);
  }

  static async read(input: Input): Promise<Parsed> {
    const clang = loadLibclang(input.llvm);
    const { args, result } = parseArguments(clang, input, withMacros);
    await new Promise((done) => clang.parseTranslationUnit2FullArgv.async(...args, done));
    return new Parsed(clang, input, result[0]);
  }

  /** The same text with `lines` after it, to ask clang what they mean. Lines with errors are listed, not thrown. */
  probe(lines: readonly string[]): { parsed: Parsed; failedLines: Set<number>; cursors: Map<string, Cursor> } {
    const input = { ...this.input, text: `${this.input.text}\n${lines.join("\n")}\n` };
    const { args, result } = parseArguments(this.clang, input, skipBodies);
    this.clang.parseTranslationUnit2FullArgv(...args);
    const parsed = new Parsed(this.clang, input, result[0]);
    const firstLine = this.input.text.split("\n").length + 1;
    const failedLines = new Set(
      parsed
        .errors(false)
        .flatMap(({ location }) => (location?.file === mainFileName ? [location.line - firstLine] : [])),
    );
    const cursors = new Map<string, Cursor>();
    for (const cursor of this.clang.children(parsed.root).reverse()) {
      const name = this.clang.getCursorSpelling(cursor);
      if (name.startsWith("tsllvm_probe")) cursors.set(name, cursor);
      else if (parsed.locate(this.clang.getCursorLocation(cursor))?.file !== mainFileName) break;
    }
    return { parsed, failedLines, cursors };
  }

  errors(withText = true): { text: string; location: SourceLocation | undefined }[] {
    const { clang, unit } = this;
    return Array.from({ length: clang.getNumDiagnostics(unit) }, (_, index) => {
      const diagnostic = clang.getDiagnostic(unit, index);
      const isError = clang.getDiagnosticSeverity(diagnostic) >= 3;
      const error = isError
        ? [
            {
              text: withText ? clang.formatDiagnostic(diagnostic, 3) : "",
              location: this.locate(clang.getDiagnosticLocation(diagnostic)),
            },
          ]
        : [];
      clang.disposeDiagnostic(diagnostic);
      return error;
    }).flat();
  }

  fileName(file: bigint): string {
    let name = this.fileNames.get(file);
    if (name === undefined) {
      name = this.clang.getFileName(file);
      // A path through a link with ".." in it, as clang makes for C++'s headers, cannot be tidied as text.
      this.fileNames.set(
        file,
        (name =
          name === mainFileName
            ? name
            : name.includes("/../") && existsSync(name)
              ? realpathSync.native(name)
              : resolve(name)),
      );
    }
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
