/** Why a {@link ToolchainError} was thrown. Codes are stable; messages are not. */
export type ToolchainErrorCode =
  | "llvm-not-found"
  | "tool-missing"
  | "tool-failed"
  | "timeout"
  | "unknown-target"
  | "missing-library"
  | "missing-symbol";

/** LLVM could not be found, or could not do what was asked. */
export class ToolchainError extends Error {
  override name = "ToolchainError";

  /** @internal */
  constructor(
    /** What kind of failure it is. */
    readonly code: ToolchainErrorCode,
    message: string,
    /** All that the tool printed, if one ran. */
    readonly stderr = "",
  ) {
    super(message);
  }
}
