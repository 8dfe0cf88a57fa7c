import { existsSync } from "node:fs";
import { fileStamp, hash, type CacheKey } from "../../../toolchain/cache.js";
import { cachedFile, keepFile } from "../../../toolchain/cached-files.js";
import type { RunLimits } from "../../../toolchain/process.js";
import { BlockingWorker } from "../../runtime/blocking.js";
import type { Input } from "../../headers/input.js";
import { precompile, type CompileRequest } from "./compile.js";
import type { Piece } from "./make-piece.js";

export const compileWorker = new BlockingWorker<CompileRequest, Piece | Uint8Array>("piece-worker", import.meta.url);

export type Stamps = [path: string, stamp: string][];

/** The precompiled headers that this process has made or checked, by their keys. */
const paths = new Map<string, string | undefined>();

/** A header that clang has read once, so that a question about it, or one more call, takes milliseconds. */
export class PrecompiledHeader {
  /** Stands for all that it depends on. */
  readonly key: string;
  readonly language: Input["language"];
  private readonly cwd = process.cwd();

  /** `stamps` are those of the files that the text includes. */
  constructor(
    private readonly source: Input,
    private readonly stamps: Stamps,
    environment: CacheKey,
    private readonly timeout: number | undefined,
  ) {
    const { llvm, text, args, language } = source;
    this.key = hash([llvm.stamp, JSON.stringify([text, args, language, stamps]), ...environment]).toString("hex");
    this.language = language;
  }

  /** Undefined if there is none yet, or the cache has been trimmed since. */
  private find(): string | undefined {
    const known = paths.get(this.key);
    if (!known || !existsSync(known)) paths.set(this.key, cachedFile([this.key]));
    return paths.get(this.key);
  }

  private checkUnchanged(): void {
    const [changed] = this.stamps.find(([path, stamp]) => fileStamp(path) !== stamp) ?? [];
    if (changed) throw new Error(`${changed} has changed since it was imported. Import the header again`);
  }

  /** Takes the bytes that `precompile` gave. */
  adopt(bytes: Uint8Array): void {
    paths.set(this.key, keepFile([this.key], bytes));
  }

  /** Makes it now, if the cache lacks it, so that no call has to wait. */
  async prepare(limits: RunLimits): Promise<void> {
    if (!this.find()) this.adopt(await precompile(this.source, this.cwd, limits));
  }

  /** `text`, as it follows the header. */
  followedBy(text: string): Input {
    if (!this.find()) {
      this.checkUnchanged();
      const request = { input: this.source, cwd: this.cwd, libraries: [], timeout: this.timeout };
      this.adopt(compileWorker.ask(request) as Uint8Array);
    }
    return { ...this.source, text, precompiled: paths.get(this.key) };
  }

  /** Compiles and links `text` before it returns. */
  compile(text: string, libraries: readonly string[]): Piece {
    return compileWorker.ask({
      input: this.followedBy(text),
      cwd: this.cwd,
      libraries,
      timeout: this.timeout,
    }) as Piece;
  }
}
