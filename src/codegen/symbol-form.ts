// What a declaration and a definition must agree on, as plain data that does not keep their modules alive.
import { withoutAliases } from "../ir/analysis/call-graph.js";
import type { DataLayout } from "../ir/data-layout.js";
import { Function } from "../ir/function.js";
import type { GlobalValue } from "../ir/globals.js";
import { ArrayType, FunctionType, StructType, Type } from "../ir/types.js";
import { passingAttributes, type FunctionShape } from "./exports.js";

interface FunctionForm {
  readonly kind: "function";
  /** Its whole type and that of its result, spelled out. */
  readonly type: string;
  readonly result: string;
  /** C's `int f();` is `i32 (...)`, which says what the result is, and nothing of the parameters. */
  readonly lacksPrototype: boolean;
  /** The calling convention, and then each attribute that changes how an argument is passed. A saved library may not say. */
  readonly convention?: readonly string[];
}

export type SymbolForm =
  FunctionForm | { readonly kind: "variable"; readonly size: number; readonly isThreadLocal: boolean };

/** Spells named structs out, since each module has its own. */
function spell(type: Type): string {
  if (type instanceof ArrayType) return `[${type.length} x ${spell(type.subtypes[0])}]`;
  if (!(type instanceof StructType)) return String(type);
  const fields = `{ ${type.subtypes.map(spell).join(", ")} }`;
  return type.packed ? `<${fields}>` : fields;
}

const formOfSignature = (result: Type, params: readonly Type[], isVariadic: boolean): FunctionForm => ({
  kind: "function",
  type: `${spell(result)} (${[...params.map(spell), ...(isVariadic ? ["..."] : [])].join(", ")})`,
  result: spell(result),
  lacksPrototype: isVariadic && params.length === 0,
});

function conventionOf(fn: Function): string[] {
  const marks = fn.params.flatMap((param, index) =>
    [...param.attributes].flatMap((attribute) => {
      if (attribute.kind !== "keyword" || !passingAttributes.includes(attribute.name)) return [];
      const [argument] = attribute.args;
      const copied = attribute.name === "byval" && argument instanceof Type ? `(${spell(argument)})` : "";
      return [`${attribute.name}${copied} on parameter ${index + 1}`];
    }),
  );
  return [String(fn.callingConvention), ...marks];
}

export function formOf(global: GlobalValue, dataLayout: DataLayout): SymbolForm {
  const type = global.valueType;
  if (!(type instanceof FunctionType)) {
    const size = type.isSized ? dataLayout.sizeOf(type) : 0;
    return { kind: "variable", size, isThreadLocal: global.threadLocal !== undefined };
  }
  const fn = withoutAliases(global);
  const form = formOfSignature(type.returnType as Type, type.params as Type[], type.variadic);
  return fn instanceof Function ? { ...form, convention: conventionOf(fn as Function) } : form;
}

/** For a function of a saved library, of which less is known. */
export function formOfShape({ result, params, variadic, usesFrame }: FunctionShape): SymbolForm {
  const form = formOfSignature(result, params, variadic !== undefined);
  return usesFrame ? form : { ...form, convention: ["ccc"] };
}

function mismatchOfFunctions(declared: FunctionForm, defined: FunctionForm): string | undefined {
  const isCalledAsC = (defined.convention?.[0] ?? "ccc") === "ccc";
  if (declared.lacksPrototype && declared.result === defined.result && isCalledAsC) return undefined;
  if (declared.type !== defined.type) return `as ${declared.type}, and defined as ${defined.type}`;
  const [wanted, given] = [declared.convention?.join(", "), defined.convention?.join(", ")];
  return wanted && given && wanted !== given ? `with ${wanted}, and defined with ${given}` : undefined;
}

/** How a definition fails to be what was declared, to follow "is declared"; or undefined if it fits. */
export function mismatchOf(declared: SymbolForm, defined: SymbolForm): string | undefined {
  if (declared.kind === "function" && defined.kind === "function") return mismatchOfFunctions(declared, defined);
  if (declared.kind === "function" || defined.kind === "function")
    return `as a ${declared.kind}, and defined as a ${defined.kind}`;
  if (declared.isThreadLocal !== defined.isThreadLocal)
    return declared.isThreadLocal ? "thread-local, and not defined so" : "for all threads, and defined thread-local";
  return declared.size > defined.size ? `with ${declared.size} bytes, and defined with ${defined.size}` : undefined;
}
