/**
 * Why a {@link ToolchainError} was thrown. A code stays the same between releases, while a message may
 * change.
 *
 * - `"llvm-not-found"`: no usable LLVM is installed. `npx tsllvm setup` installs one.
 * - `"tool-missing"`: a tool that this job needs, such as the linker lld, is not there or cannot be started.
 * - `"tool-failed"`: LLVM or the linker reported an error, or crashed.
 * - `"timeout"`: a tool took longer than the `timeout` option allows.
 * - `"unknown-target"`: LLVM does not know the target, the CPU or a feature that was asked for.
 * - `"missing-library"`: a library cannot be found.
 * - `"missing-symbol"`: the code uses a function or a variable that nothing provides.
 */
export type ToolchainErrorCode =
  | "llvm-not-found"
  | "tool-missing"
  | "tool-failed"
  | "timeout"
  | "unknown-target"
  | "missing-library"
  | "missing-symbol";

/**
 * Thrown when LLVM cannot be found, or when it or the linker cannot do what was asked.
 *
 * @example
 * ```ts
 * import { ToolchainError, targetInfo } from "tsllvm";
 *
 * const error = await targetInfo("x86_64-linux-gnu", { cpu: "skylark" }).catch((e: unknown) => e);
 * error instanceof ToolchainError && error.code; // => "unknown-target"
 * ```
 */
export class ToolchainError extends Error {
  override name = "ToolchainError";

  /** @internal */
  constructor(
    /** What kind of failure it is. */
    readonly code: ToolchainErrorCode,
    message: string,
    /** All that the tool printed as errors. It is empty if no tool ran. */
    readonly stderr = "",
  ) {
    super(message);
  }
}
