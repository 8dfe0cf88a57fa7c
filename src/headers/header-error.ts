/**
 * Thrown when clang finds errors in a header, or cannot find the header.
 *
 * @example
 * ```ts
 * import { HeaderError, importHeader } from "tsllvm";
 *
 * const error = await importHeader({ text: "int broken(" }).catch((thrown: unknown) => thrown);
 * error instanceof HeaderError; // => true
 * ```
 */
export class HeaderError extends Error {
  /** The name is always `"HeaderError"`. */
  override name = "HeaderError";

  /** @internal */
  constructor(
    /** Each of these is one error, in clang's words. */
    readonly diagnostics: readonly string[],
  ) {
    const more = diagnostics.length > 20 ? `\n… and ${diagnostics.length - 20} more` : "";
    super(diagnostics.slice(0, 20).join("\n") + more);
  }
}
