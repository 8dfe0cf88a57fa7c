/** A header has errors, so nothing was read from it. */
export class HeaderError extends Error {
  override name = "HeaderError";

  /** @internal */
  constructor(
    /** What clang said, one error each. */
    readonly diagnostics: readonly string[],
  ) {
    const more = diagnostics.length > 20 ? `\n… and ${diagnostics.length - 20} more` : "";
    super(diagnostics.slice(0, 20).join("\n") + more);
  }
}
