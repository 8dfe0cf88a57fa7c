import { withoutAliases } from "../analysis/call-graph.js";
import type { IRErrorCode } from "../errors.js";
import { Function } from "../function.js";
import { CallInstruction, type CallingConvention } from "../instructions/call.js";
import { isSameConvention } from "../instructions/conventions.js";
import type { Instruction } from "../instructions/instruction.js";
import type { Module } from "../module.js";
import { describePlace, labelOf } from "../place.js";
import { withOneNumbering } from "../print/module.js";
import { f32, voidType } from "../standard-types.js";
import type { Problem, Report } from "./problem.js";

const spell = (convention: CallingConvention): string =>
  typeof convention === "number" ? `cc ${convention}` : convention;

function checkCall(call: CallInstruction, report: Report): void {
  const callee = withoutAliases(call.callee);
  if (!(callee instanceof Function) || callee.isIntrinsic) return;
  if (callee.kernel) report("invalid-argument", `${labelOf(callee)} is a kernel, which is launched and not called`);
  else if (!isSameConvention(call.callingConvention, callee.callingConvention)) {
    const [ours, theirs] = [spell(call.callingConvention), spell(callee.callingConvention)];
    report(
      "convention-mismatch",
      `the call's calling convention is ${ours}, but that of ${labelOf(callee)} is ${theirs}, so LLVM may take the call as unreachable`,
    );
  }
  const extras = call.args.slice(call.functionType.params.length);
  if (callee.isDeclaration && extras.some(({ type }) => type === f32))
    report("type-mismatch", "C reads a variadic argument as a double and never as a float, so widen it with fpext");
}

function warningsIn(fn: Function): Problem[] {
  const warnings: Problem[] = [];
  let instruction: Instruction | undefined;
  const report = (code: IRErrorCode, reason: string): void => {
    const block = instruction?.parent;
    const message = `${describePlace(fn, block, instruction?.toString())}: ${reason}`;
    warnings.push({ code, message, global: fn, function: fn, block, instruction });
  };
  if (fn.kernel && fn.returnType !== voidType)
    report("invalid-global", `a kernel must return void, not ${fn.returnType}`);
  for (instruction of fn.instructions) {
    if (instruction instanceof CallInstruction) checkCall(instruction as CallInstruction, report);
    else if (instruction.opcode === "va_arg" && instruction.operands[0].type.family !== "pointer")
      report("type-mismatch", "the operand of va_arg must be a pointer");
  }
  return warnings;
}

/** Finds what LLVM accepts as valid IR, but cannot run rightly. */
export const findWarnings = (module: Module): Problem[] => withOneNumbering(() => module.functions.flatMap(warningsIn));
