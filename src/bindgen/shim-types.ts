// A header's types as the C of a shim writes and passes them.
import { frameCallBody, handoffBody } from "../c/frame-code.js";
import { callerName, trampolineSource } from "../c/trampolines.js";
import { layOutFrame } from "../codegen/frames.js";
import type { ResolvedType } from "../headers/model.js";
import { Unbindable, isSpellable } from "../headers/type-terms.js";

/** C for the trampolines `table` of a type of function, and for the proxy that calls a pointer to one. */
export function functionPointerSource(
  table: string,
  returns: ResolvedType,
  paramTypes: readonly ResolvedType[],
  mayJump: boolean,
): string {
  const result = returns.kind === "void" ? undefined : spellInShim(returns);
  const params = paramTypes.map((type) => ({ spelling: spellInShim(type), size: type.size as number }));
  const list = params.map(({ spelling }, index) => `${spelling} a${index}`).join(", ") || "void";
  const sizes = params.map(({ size }) => size);
  const trampolines = trampolineSource(
    table,
    (name, handler) =>
      `${result ?? "void"} ${name}(${list}) {\n${handoffBody(result, returns.size ?? 0, sizes, handler, mayJump)}}`,
  );
  const { size } = layOutFrame({ size: returns.size ?? 0 }, params);
  const callee = `(*(${result ?? "void"} (**)(${list}))(tsllvm_frame + ${size}))`;
  const body = frameCallBody(returns.size, params, (args) => `${callee}(${args.join(", ")})`);
  return `${trampolines}\nvoid ${callerName(table)}(char *tsllvm_frame) {\n${body}}`;
}

/** Whether koffi can pass it. */
export function isPassedDirectly({ kind, size = 0, canonical }: ResolvedType): boolean {
  if (kind === "float") return canonical === "float" || canonical === "double";
  return ["void", "bool", "integer", "enum", "pointer"].includes(kind) && size <= 8;
}

/** clang's name for what a `va_list` points to, which source cannot write. */
export const vaListTag = "__va_list_tag";

/** A spelling that can stand before a name. An array or function parameter is only a pointer. */
export function spellInShim(type: ResolvedType): string {
  const spelling = [
    type.kind === "pointer" || type.kind === "enum" ? type.canonical : type.spelling,
    type.canonical,
  ].find((each) => isSpellable(each) && !each.includes(vaListTag));
  if (spelling) return /^[\w ]+\**$/.test(spelling) ? spelling : `__typeof__(${spelling})`;
  if (type.kind === "pointer") return "void *";
  if (type.kind === "enum") return spellInShim(type.inner as ResolvedType);
  throw new Unbindable("one of its types has no name");
}
