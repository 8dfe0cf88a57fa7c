// What a module offers to JavaScript, and the table through which the engine finds it.
import { abiOf, type CAbi } from "../../toolchain/platforms.js";
import { withoutAliases } from "../ir/analysis/call-graph.js";
import type { AttributeSet, StringAttribute } from "../ir/attributes.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { runChunksName } from "../ir/builder/parallel.js";
import { ConstantBytes } from "../ir/constant-bytes.js";
import type { Constant } from "../ir/constants.js";
import type { DataLayout } from "../ir/data-layout.js";
import { Function } from "../ir/function.js";
import { GlobalAlias, GlobalVariable, type GlobalValue } from "../ir/globals.js";
import { isScalable } from "../ir/instructions/cast-rules.js";
import type { Module } from "../ir/module.js";
import { arrayType, f32, f64, i1, i32, i64, ptr, voidType } from "../ir/standard-types.js";
import { decodeText } from "../ir/text.js";
import { FunctionType, IntType, PointerType, type Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import type { Lowered } from "./cpu-grid/lower.js";
import { defineFrameCaller } from "./frames.js";

/** The attribute that holds the key of the C signature that a function was defined with. */
export const cSignatureMark = "tsllvm-c-signature";

export const exportTableName = "tsllvm.exports";

/** koffi refuses functions with more. */
export const mostRawParameters = 32;

const integerRegisters = 8;

/** koffi is given narrow integers as `int`, which is wrong for one that goes on a packed stack. */
export const hasPackedArgument = (params: readonly Type[], { packsStackArguments }: CAbi): boolean =>
  packsStackArguments &&
  params
    .filter((type) => type.family !== "float")
    .slice(integerRegisters)
    .some((type) => type instanceof IntType && type.bits < 32);

/** Whether JavaScript has a form for values of `type`. */
export function canCross(type: Type): boolean {
  if (type.family === "other" || isScalable(type)) return type === voidType;
  return type.isSized && (type instanceof PointerType ? type.addressSpace === 0 : type.subtypes.every(canCross));
}

export const passingAttributes = [
  "byval",
  "byref",
  "inalloca",
  "preallocated",
  "inreg",
  "nest",
  "sret",
  "swiftself",
  "swifterror",
  "swiftasync",
];

/** The types and names of a function, and whether koffi can call it as it is. */
export interface FunctionShape {
  readonly name: string;
  readonly paramNames: readonly string[];
  readonly params: readonly Type[];
  readonly result: Type;
  readonly usesFrame: boolean;
  /** For a function that takes further arguments, whether koffi can pass its fixed ones. A saved library may not say. */
  readonly variadic?: "direct" | "frame";
}

export function shapeOf(fn: Function): FunctionShape {
  const { returnType, params, variadic } = fn.functionType;
  // Narrow arguments travel sign-extended, and booleans zero-extended.
  const needsOtherExtension = (type: Type, attributes: AttributeSet): boolean =>
    type !== i32 && type !== i64 && attributes.has(type === i1 ? "signext" : "zeroext");
  const isPlain = (type: Type, attributes: AttributeSet): boolean =>
    (type === voidType ||
      type === f32 ||
      type === f64 ||
      type === i64 ||
      type instanceof PointerType ||
      (type instanceof IntType && type.bits <= 32)) &&
    !needsOtherExtension(type, attributes) &&
    !passingAttributes.some((name) => attributes.has(name));
  const isDirect =
    fn.callingConvention === "ccc" &&
    params.length <= mostRawParameters &&
    !hasPackedArgument(params, abiOf(fn.parent?.target ?? "")) &&
    isPlain(returnType, fn.returnAttributes) &&
    fn.params.every((param) => isPlain(param.type, param.attributes));
  return {
    name: fn.name,
    paramNames: fn.params.map((param) => param.name),
    params,
    result: returnType,
    usesFrame: !isDirect || variadic,
    ...(variadic && { variadic: isDirect ? "direct" : "frame" }),
  };
}

interface VariableShape {
  readonly name: string;
  readonly type: Type;
  readonly isConstant: boolean;
  /** It is an array of bytes that crosses as a string. */
  readonly isText: boolean;
  /** Its table entry is a function that gives this thread's copy. */
  readonly isThreadLocal: boolean;
}

export type Export =
  // `own` is the place of the function itself, where `index` is that of its frame caller.
  | {
      readonly kind: "function";
      readonly index: number;
      readonly shape: FunctionShape;
      readonly own?: number;
      readonly cSignature?: string;
    }
  | { readonly kind: "kernel"; readonly index: number; readonly shape: FunctionShape }
  | { readonly kind: "variable"; readonly index: number; readonly shape: VariableShape }
  | { readonly kind: "refused"; readonly reason: string };

function refusal(global: GlobalValue): string | undefined {
  if (global.isDeclaration || global.linkage === "available_externally") return "it is only declared";
  if (global.linkage === "appending" || global.name.startsWith(runChunksName)) return "it is not the module's own";
  // Reaching a local would keep LLVM from inlining or removing it, which is what that linkage is for.
  if (global.isLocal && !(global instanceof GlobalVariable && global.constant))
    return `it has ${global.linkage} linkage`;
  if (global.type.addressSpace !== 0) return "it is in another address space";
  const type = global.valueType;
  const foreign = (type instanceof FunctionType ? type.subtypes : [type]).find((each) => !canCross(each));
  return foreign && `JavaScript has no form for ${foreign}`;
}

/** A function with the signature of an alias or ifunc, which calls it. */
function forwarderTo(alias: GlobalAlias, type: FunctionType): Function {
  const target = withoutAliases(alias);
  if (target instanceof Function && target.functionType.equals(type)) return target as Function;
  const module = alias.placed();
  const build = (b: IRBuilder, ...args: Value[]): void => {
    const result = b.call({ type, pointer: alias }, args);
    b.ret(type.returnType === voidType ? undefined : result);
  };
  return module.define(module.symbols.freeName("tsllvm.alias"), type.returnType, type.params, build, {
    linkage: "internal",
  });
}

/** Collects the addresses that JavaScript needs into one array, so that no name has to survive the linker. */
export class ExportTable {
  readonly entries: Constant[] = [];

  constructor(
    readonly module: Module,
    readonly dataLayout: DataLayout,
  ) {}

  add(address: Constant): number {
    return this.entries.push(address) - 1;
  }

  /** A thread-local variable has no one address, so its entry is a function that gives this thread's copy. */
  addGlobal(global: GlobalValue): number {
    if (global.threadLocal === undefined) return this.add(global);
    const name = this.module.symbols.freeName("tsllvm.locate");
    return this.add(this.module.define(name, ptr, [], (b) => b.ret(global), { linkage: "internal" }));
  }

  export(global: GlobalValue): Export {
    const reason = refusal(global);
    if (reason) return { kind: "refused", reason };
    const { name, valueType: type } = global;
    if (type instanceof FunctionType) {
      const fn = global instanceof GlobalAlias ? forwarderTo(global, type as FunctionType) : (global as Function);
      const shape = { ...shapeOf(fn), name };
      const cSignature = (fn.attributes.get(cSignatureMark) as StringAttribute | undefined)?.value;
      const own = this.add(fn);
      return {
        kind: "function",
        shape,
        own,
        cSignature,
        index: shape.usesFrame ? this.add(defineFrameCaller(fn, this.dataLayout)) : own,
      };
    }
    const variable = withoutAliases(global);
    const { constant = false, initializer } = variable instanceof GlobalVariable ? (variable as GlobalVariable) : {};
    const isText =
      initializer instanceof ConstantBytes &&
      /^[\P{Cc}\t\n\r]*\0+$/u.test(decodeText(initializer.bytes)) &&
      initializer.text.isWellFormed();
    const isThreadLocal = global.threadLocal !== undefined;
    return {
      kind: "variable",
      shape: { name, type, isConstant: constant, isText, isThreadLocal },
      index: this.addGlobal(global),
    };
  }

  exportLowered(name: string, lowered: Lowered): Export {
    if ("reason" in lowered) return { kind: "refused", reason: lowered.reason };
    const entry = this.export(lowered.launcher);
    return entry.kind === "function" ? { kind: "kernel", index: entry.index, shape: { ...entry.shape, name } } : entry;
  }

  /** Adds the table, and makes the module fit to be a library that is loaded once, on its own. */
  finish(): void {
    const { module } = this;
    const taken = module.getValue(exportTableName);
    if (taken) taken.name = `${exportTableName}.own`;
    for (const global of module.members) {
      global.dsoLocal =
        !global.isDeclaration &&
        global.linkage !== "available_externally" &&
        global.linkage !== "appending" &&
        !global.threadLocal;
      // The linker reads what follows an @ as a version.
      if (!global.isDeclaration) global.name = global.name.replaceAll("@", ".");
    }
    module.addGlobal(exportTableName, arrayType(ptr, this.entries.length + 1).const([...this.entries, null]), {
      constant: true,
    });
  }
}
