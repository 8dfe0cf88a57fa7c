// What a declaration and a definition must agree on, as plain data that does not keep their modules alive.
import { withoutAliases } from "../ir/analysis/call-graph.js";
import type { DataLayout } from "../ir/data-layout.js";
import { Function } from "../ir/function.js";
import type { GlobalValue } from "../ir/globals.js";
import { ArrayType, FunctionType, StructType, Type } from "../ir/types.js";
import { passingAttributes, type FunctionShape } from "./exports.js";

export type SymbolForm =
  | {
      readonly kind: "function";
      readonly type: string;
      /** The calling convention and the attributes that change how arguments are passed, if they are known. */
      readonly convention?: string;
    }
  | { readonly kind: "variable"; readonly size: number; readonly isThreadLocal: boolean };

/** Spells named structs out, since each module has its own. */
function spell(type: Type): string {
  if (type instanceof ArrayType) return `[${type.length} x ${spell(type.subtypes[0])}]`;
  if (!(type instanceof StructType)) return String(type);
  const fields = `{ ${type.subtypes.map(spell).join(", ")} }`;
  return type.packed ? `<${fields}>` : fields;
}

const spellSignature = (result: Type, params: readonly Type[], isVariadic: boolean): string =>
  `${spell(result)} (${[...params.map(spell), ...(isVariadic ? ["..."] : [])].join(", ")})`;

function conventionOf(fn: Function): string {
  const marks = fn.params.flatMap((param, index) =>
    [...param.attributes].flatMap((attribute) => {
      if (attribute.kind !== "keyword" || !passingAttributes.includes(attribute.name)) return [];
      const [argument] = attribute.args;
      const copied = attribute.name === "byval" && argument instanceof Type ? `(${spell(argument)})` : "";
      return [`${attribute.name}${copied} on parameter ${index + 1}`];
    }),
  );
  return [fn.callingConvention, ...marks].join(", ");
}

export function formOf(global: GlobalValue, dataLayout: DataLayout): SymbolForm {
  const type = global.valueType;
  if (!(type instanceof FunctionType)) {
    const size = type.isSized ? dataLayout.sizeOf(type) : 0;
    return { kind: "variable", size, isThreadLocal: global.threadLocal !== undefined };
  }
  const fn = withoutAliases(global);
  const spelled = spellSignature(type.returnType as Type, type.params as Type[], type.variadic);
  return {
    kind: "function",
    type: spelled,
    ...(fn instanceof Function && { convention: conventionOf(fn as Function) }),
  };
}

/** For a function of a saved library, of which less is known. */
export function formOfShape({ result, params, variadic, usesFrame }: FunctionShape): SymbolForm {
  const type = spellSignature(result, params, variadic !== undefined);
  return { kind: "function", type, ...(!usesFrame && { convention: "ccc" }) };
}

/** C's `int f();` is `i32 (...)`, which says what the result is, and nothing of the parameters. */
const lacksPrototype = (declared: string, defined: string): boolean =>
  declared.endsWith(" (...)") && defined.startsWith(declared.slice(0, -"...)".length));

/** How a definition fails to be what was declared, to follow "is declared"; or undefined if it fits. */
export function mismatchOf(declared: SymbolForm, defined: SymbolForm): string | undefined {
  if (declared.kind === "function" && defined.kind === "function") {
    if (lacksPrototype(declared.type, defined.type) && (defined.convention ?? "ccc").startsWith("ccc"))
      return undefined;
    if (declared.type !== defined.type) return `as ${declared.type}, and defined as ${defined.type}`;
    const differ = declared.convention && defined.convention && declared.convention !== defined.convention;
    return differ ? `with ${declared.convention}, and defined with ${defined.convention}` : undefined;
  }
  if (declared.kind === "function" || defined.kind === "function")
    return `as a ${declared.kind}, and defined as a ${defined.kind}`;
  if (declared.isThreadLocal !== defined.isThreadLocal)
    return declared.isThreadLocal ? "thread-local, and not defined so" : "for all threads, and defined thread-local";
  return declared.size > defined.size ? `with ${declared.size} bytes, and defined with ${defined.size}` : undefined;
}
