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
