// The differences between versions that take more than another spelling, and so are made on a copy of the module.
import type { KeywordAttribute } from "../attributes.js";
import { ConstantExpression } from "../constant-expression.js";
import type { Function } from "../function.js";
import { CallInstruction } from "../instructions/call.js";
import { intrinsicBaseName, intrinsicSignatures } from "../intrinsics/table.js";
import type { Module } from "../module.js";
import { i32, i64 } from "../standard-types.js";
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

/** The argument that an older LLVM wants and today's form leaves out. */
function missingArgument(
  fn: Function,
  name: string,
  dialect: Dialect,
): { at: number; of(call: CallInstruction): Value; type: Type } | undefined {
  if (fn.params.length !== intrinsicSignatures.get(name)?.params.length) return undefined;
  if (name.startsWith("lifetime") && !dialect.has("syntax", "sizeless-lifetime")) {
    return { at: 0, type: i64, of: () => i64.const(-1) };
  }
  const at = maskedAlignAt[name];
  if (at === undefined || dialect.has("syntax", "align-attribute-on-masked")) return undefined;
  const alignOf = (call: CallInstruction): bigint =>
    ((call.paramAttributes(at - 1).get("align") as KeywordAttribute | undefined)?.args[0] as bigint) ?? 1n;
  return { at, type: i32, of: (call) => i32.const(alignOf(call)) };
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
    const differs = name && (olderName(fn, name, dialect) !== fn.name || missingArgument(fn, name, dialect));
    return differs ? [[fn, name] as [Function, string]] : [];
  });
}

function lowerIntrinsic(fn: Function, name: string, dialect: Dialect): void {
  const missing = missingArgument(fn, name, dialect);
  const newName = olderName(fn, name, dialect);
  fn.name = "";
  const { params } = fn.functionType;
  const older = fn
    .placed()
    .addFunction(newName, fn.returnType, missing ? params.toSpliced(missing.at, 0, missing.type) : params, {
      addressSpace: fn.type.addressSpace,
    });
  for (const call of fn.users) {
    if (!missing || !(call instanceof CallInstruction)) continue;
    const replacement = new CallInstruction(
      "call",
      older.functionType,
      older,
      call.args.toSpliced(missing.at, 0, missing.of(call as CallInstruction)),
    );
    replacement.attachments = call.attachments;
    [replacement.records, call.records] = [call.records, undefined];
    call.placed().insert(replacement, call as CallInstruction);
    call.replaceAllUsesWith(replacement);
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
