// The differences between versions that take more than another spelling, and so are made on a copy of the module.
import type { KeywordAttribute } from "../attributes.js";
import { ConstantExpression } from "../constant-expression.js";
import type { Function } from "../function.js";
import { CallInstruction } from "../instructions/call.js";
import { endsCoroutine, intrinsicBaseName, intrinsicSignatures } from "../intrinsics/table.js";
import type { Module } from "../module.js";
import { i1, i32, i64, voidType } from "../standard-types.js";
import { expandConstants, usesConstant } from "../transform/expand-constants.js";
import type { Type } from "../types.js";
import type { Value } from "../value.js";
import { formerIntrinsicNames, type Dialect } from "./table.js";

/** Where an alignment went among the arguments of each masked access, before it became an attribute. */
const maskedAlignAt: Partial<Record<string, number>> = {
  "masked.load": 1,
  "masked.gather": 1,
  "masked.store": 2,
  "masked.scatter": 2,
};

/** How an older LLVM wants an intrinsic declared and called. */
interface OlderForm {
  returns: Type;
  params: readonly Type[];
  argumentsOf(call: CallInstruction): Value[];
}

function withArgument(fn: Function, at: number, type: Type, valueFor: (call: CallInstruction) => Value): OlderForm {
  return {
    returns: fn.returnType,
    params: fn.functionType.params.toSpliced(at, 0, type),
    argumentsOf: (call) => call.args.toSpliced(at, 0, valueFor(call)),
  };
}

function olderCoroutineEnd(fn: Function, name: string, dialect: Dialect): OlderForm | undefined {
  const dropsToken = name === "coro.end" && !dialect.has("syntax", "coro-end-token");
  if (!dropsToken && (fn.returnType === i1 || dialect.has("syntax", "void-coro-end"))) return undefined;
  const count = dropsToken ? 2 : Infinity;
  return {
    returns: i1,
    params: fn.functionType.params.slice(0, count),
    argumentsOf: (call) => call.args.slice(0, count),
  };
}

function olderForm(fn: Function, name: string, dialect: Dialect): OlderForm | undefined {
  if (fn.params.length !== intrinsicSignatures.get(name)?.params.length) return undefined;
  if (endsCoroutine(name)) return olderCoroutineEnd(fn, name, dialect);
  if (name.startsWith("lifetime") && !dialect.has("syntax", "sizeless-lifetime"))
    return withArgument(fn, 0, i64, () => i64.const(-1));
  const at = maskedAlignAt[name];
  if (at === undefined || dialect.has("syntax", "align-attribute-on-masked")) return undefined;
  const alignOf = (call: CallInstruction): bigint =>
    ((call.paramAttributes(at - 1).get("align") as KeywordAttribute | undefined)?.args[0] as bigint) ?? 1n;
  return withArgument(fn, at, i32, (call) => i32.const(alignOf(call)));
}

function olderName(fn: Function, name: string, dialect: Dialect): string {
  if (!dialect.has("mangled", name)) return `llvm.${name}`;
  const former = formerIntrinsicNames[name];
  if (former && !dialect.has("intrinsic", name)) return fn.name.replace(name, former);
  if (fn.isUsed) dialect.require("intrinsic", name);
  return fn.name;
}

function intrinsicsToLower(module: Module, dialect: Dialect): [Function, string][] {
  return module.functions.flatMap((fn) => {
    const name = fn.isIntrinsic ? intrinsicBaseName(fn.name) : undefined;
    const differs = name && (olderName(fn, name, dialect) !== fn.name || olderForm(fn, name, dialect));
    return differs ? [[fn, name] as [Function, string]] : [];
  });
}

function lowerIntrinsic(fn: Function, name: string, dialect: Dialect): void {
  const form = olderForm(fn, name, dialect);
  const newName = olderName(fn, name, dialect);
  fn.name = "";
  const { params, variadic } = fn.functionType;
  const older = fn.placed().addFunction(newName, form?.returns ?? fn.returnType, form?.params ?? params, {
    variadic,
    addressSpace: fn.type.addressSpace,
  });
  for (const call of fn.users) {
    if (!form || !(call instanceof CallInstruction)) continue;
    const replacement = new CallInstruction(
      "call",
      older.functionType,
      older,
      form.argumentsOf(call as CallInstruction),
      call.bundles,
    );
    replacement.attachments = call.attachments;
    [replacement.records, call.records] = [call.records, undefined];
    call.placed().insert(replacement, call as CallInstruction);
    if (call.type !== voidType) call.replaceAllUsesWith(replacement);
    call.erase();
    replacement.name = call.name;
  }
  fn.replaceAllUsesWith(older);
  fn.erase();
}

/** `module` if `dialect` can read it as it is, or else a copy that it can. */
export function lowerModule(module: Module, dialect: Dialect): Module {
  const isGone = (value: Value): boolean =>
    value instanceof ConstantExpression && !dialect.has("expression", value.opcode);
  if (intrinsicsToLower(module, dialect).length === 0 && !module.functions.some((fn) => usesConstant(fn, isGone)))
    return module;
  const copy = module.clone();
  for (const [fn, name] of intrinsicsToLower(copy, dialect)) lowerIntrinsic(fn, name, dialect);
  for (const fn of copy.functions) expandConstants(fn, isGone);
  return copy;
}
