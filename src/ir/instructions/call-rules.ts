import { checkKeyword, fail } from "../errors.js";
import { checkImmediates } from "../intrinsics/declare.js";
import { voidType } from "../standard-types.js";
import { StructType, type FunctionType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { wrongArgumentCount } from "../wording.js";
import { InlineAsm, checkConvention, type CallInstruction } from "./call.js";
import { mismatch } from "./instruction.js";
import { checkPointer } from "./memory-rules.js";
import { tailKinds } from "./opcodes.js";

export function checkArgumentCount(callee: Value, type: FunctionType, count: number): void {
  const wanted = type.params.length;
  if (count === wanted || (count > wanted && type.variadic)) return;
  fail("type-mismatch", wrongArgumentCount(calleeName(callee), wanted, count, { atLeast: type.variadic }));
}

const calleeName = (callee: Value): string => (callee.name ? `"${callee.name}"` : "the callee");

function resultCount(returnType: Type): number {
  if (returnType === voidType) return 0;
  return returnType instanceof StructType ? returnType.subtypes.length : 1;
}

/** Among the constraints, `=` marks an output, `=*` one through a pointer, `~` a clobbered register and `!` a label. */
function checkConstraints(asm: InlineAsm, labelCount: number): void {
  const constraints = asm.constraints === "" ? [] : asm.constraints.split(",");
  const count = (pattern: RegExp): number => constraints.filter((each) => pattern.test(each)).length;
  const { returnType, params } = asm.functionType;
  const checks = [
    ["outputs", count(/^=(?!\*)/), resultCount(returnType)],
    ["inputs", count(/^(=\*|[^=~!])/), params.length],
    ["labels", count(/^!/), labelCount],
  ] as const;
  for (const [what, given, needed] of checks) {
    if (given !== needed)
      fail("invalid-argument", `the constraints "${asm.constraints}" have ${given} ${what}, for ${needed}`);
  }
}

export function checkCall(call: CallInstruction): void {
  const { callee, args, functionType: type } = call;
  checkPointer("a callee", callee);
  checkConvention(call.callingConvention);
  if (call.tail !== undefined) checkKeyword("tail", call.tail, call.opcode === "call" ? tailKinds : []);
  checkArgumentCount(callee, type, args.length);
  type.params.forEach((param, index) => {
    if (!args[index].type.equals(param)) mismatch(`argument ${index + 1} of ${calleeName(callee)}`, param, args[index]);
  });
  if (callee instanceof InlineAsm) {
    checkConstraints(callee as InlineAsm, call.opcode === "callbr" ? call.successors.length - 1 : 0);
  } else if (callee.name.startsWith("llvm.")) checkImmediates(callee.name, args);
}
