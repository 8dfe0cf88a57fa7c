import type { Llvm } from "../../toolchain/discover.js";
import { codeArguments } from "../codegen/from-c.js";

/** A text for clang, with all that it is compiled with. */
export interface Input {
  readonly llvm: Llvm;
  readonly text: string;
  readonly args: readonly string[];
  readonly language: "c" | "c++";
  /** The path of a precompiled header that comes before the text. */
  readonly precompiled?: string;
}

/** What the text is called in locations. */
export const mainFileName = "<source>";

/** We check the headers for changes ourselves, and clang must see the flags that it precompiled with. */
export const precompiledArguments = ({ precompiled }: Input): string[] =>
  precompiled
    ? [...codeArguments(), "-Xclang", "-include-pch", "-Xclang", precompiled, "-Xclang", "-fno-validate-pch"]
    : [];

/** A probe is source that follows the text, to ask clang something. The names that probes declare start with this. */
export const probePrefix = "tsllvm_probe";

/** The names that tsllvm adds to C start with this. Stored bindings have such names, so it never changes. */
export const ownPrefix = "tsllvm_";

/** These make clang keep every comment, so that each declaration can have its own. */
export const commentArguments = ["-fparse-all-comments", "-fretain-comments-from-system-headers"];
