import type { Function } from "../ir/function.js";
import { CallInstruction } from "../ir/instructions/call.js";

const mostInstructions = 100;

/**
 * LLVM never inlines a function into itself, and a small one that calls itself twice spends its time on calls. Calling a
 * copy that is inlined takes out every other level.
 */
export function unrollRecursion(fn: Function): void {
  const { instructions } = fn;
  const selfCalls = instructions.filter((each) => each instanceof CallInstruction && each.callee === fn);
  if (instructions.length > mostInstructions || selfCalls.length < 2) return;
  const copy = fn.clone();
  copy.linkage = "internal";
  copy.attributes.add("alwaysinline");
  for (const call of selfCalls) call.setOperand(call.operands.indexOf(fn), copy);
}
