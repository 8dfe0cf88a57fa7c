import { withoutAliases } from "../analysis/call-graph.js";
import { ConstantBytes } from "../constant-bytes.js";
import { ConstantAggregate, ConstantFloat, ConstantInt } from "../constants.js";
import { Function } from "../function.js";
import { GlobalAlias, GlobalObject, GlobalValue, GlobalVariable } from "../globals.js";
import { isScalable } from "../instructions/cast-rules.js";
import { checkIntrinsicDeclaration } from "../intrinsics/declare.js";
import { labelOf } from "../place.js";
import { labelType, metadataType, tokenType } from "../standard-types.js";
import { ArrayType, PointerType } from "../types.js";
import type { Value } from "../value.js";
import { checkAttributes } from "./attributes.js";
import type { Report } from "./problem.js";

function checkVariable(variable: GlobalVariable, report: Report): void {
  const { initializer, linkage, valueType } = variable;
  if (initializer && !valueType.isSized)
    report("invalid-global", `a variable that is defined needs a size, which ${valueType} lacks`);
  if (isScalable(valueType)) report("invalid-global", "a variable cannot hold a scalable vector");
  if (linkage === "appending" && !(valueType instanceof ArrayType))
    report("invalid-global", "only an array can have appending linkage");
  if (linkage === "common" && initializer && (variable.constant || variable.comdat || isPlainlyNonZero(initializer))) {
    report("invalid-global", "a common variable must start as zero, and cannot be constant or in a comdat");
  }
}

function isPlainlyNonZero(value: Value): boolean {
  if (value instanceof ConstantInt) return value.value !== 0n;
  if (value instanceof ConstantFloat) return value.bits !== 0n;
  if (value instanceof ConstantBytes) return value.bytes.some((byte) => byte !== 0);
  return value instanceof GlobalValue || (value instanceof ConstantAggregate && value.operands.some(isPlainlyNonZero));
}

function checkAlias(alias: GlobalAlias, report: Report): void {
  if (["common", "appending", "extern_weak"].includes(alias.linkage)) {
    report("invalid-global", `an ${alias.kind} cannot have ${alias.linkage} linkage`);
  }
  const target = withoutAliases(alias.target);
  if (target instanceof GlobalAlias && target.kind === "alias") report("invalid-global", "aliases form a cycle");
  else if (target instanceof GlobalValue && target.isDeclaration) {
    report("invalid-global", `the target of an ${alias.kind} must be defined, and ${labelOf(target)} is not`);
  } else if (
    alias.kind === "ifunc" &&
    target instanceof GlobalValue &&
    !(target instanceof Function && (target as Function).returnType instanceof PointerType)
  ) {
    report("invalid-global", "an ifunc's resolver must be a function that returns a pointer");
  }
}

function checkSignature(fn: Function, report: Report): void {
  checkAttributes(fn.signatureAttributes, fn.functionType, fn.params, report);
  if (fn.linkage === "common" || fn.linkage === "appending")
    report("invalid-global", `a function cannot have ${fn.linkage} linkage`);
  if (fn.threadLocal) report("invalid-global", "a function cannot be thread-local");
  if (fn.isDeclaration && fn.personality) report("invalid-global", "a declaration cannot have a personality");
  if (fn.isIntrinsic) {
    if (!fn.isDeclaration)
      report("invalid-global", "a name that starts with llvm. is an intrinsic's, and cannot be defined");
    // LLVM looks at the signature only where there is a call.
    if (fn.isUsed) checkIntrinsicDeclaration(fn);
  } else if (
    fn.functionType.subtypes.some((type) => type === tokenType || type === metadataType || type === labelType)
  ) {
    report("invalid-type", "only an intrinsic can take or return a token, a label or metadata");
  }
}

export function checkGlobal(global: GlobalValue, report: Report): void {
  global.checkProperties();
  const { linkage, isDeclaration } = global;
  for (const operand of global.operands) global.placed().checkUsable(operand);
  if (global instanceof GlobalVariable && global.initializer instanceof Function && global.initializer.isIntrinsic) {
    report("invalid-global", "an intrinsic has no address");
  }
  if (isDeclaration && linkage !== "external" && linkage !== "extern_weak") {
    report(
      "invalid-global",
      `a declaration cannot have ${linkage} linkage; give it a ${global instanceof Function ? "body" : "value"}`,
    );
  }
  if (!isDeclaration && linkage === "extern_weak")
    report("invalid-global", "only a declaration can have extern_weak linkage");
  if (global.isLocal && global.visibility !== "default")
    report("invalid-global", `a ${linkage} global must have default visibility`);
  if (
    global.dllStorage === "dllimport" &&
    (global.dsoLocal || (!isDeclaration && linkage !== "available_externally"))
  ) {
    report("invalid-global", "a dllimport global must be a declaration, and cannot be dso_local");
  }
  if (global instanceof GlobalObject && global.comdat) {
    if (isDeclaration) report("invalid-global", "a declaration cannot be in a comdat");
    if (!global.placed().comdatsByName.has(global.comdat.name))
      report("foreign-value", "its comdat belongs to another module");
  }
  if (global instanceof GlobalVariable) checkVariable(global as GlobalVariable, report);
  else if (global instanceof GlobalAlias) checkAlias(global, report);
  else checkSignature(global as Function, report);
}
