import type { Block } from "../block.js";
import type { Function } from "../function.js";
import { CatchSwitchInstruction } from "../instructions/control.js";
import type { Instruction } from "../instructions/instruction.js";
import { padOpcodes } from "../instructions/opcodes.js";
import { labelOf } from "../place.js";
import type { Type } from "../types.js";
import type { Report } from "./problem.js";

/** The block that a terminator unwinds to. */
function unwindTarget(terminator: Instruction): Block | undefined {
  if (terminator instanceof CatchSwitchInstruction) return terminator.unwindBlock;
  return terminator.opcode === "invoke" || terminator.opcode === "cleanupret"
    ? terminator.successors.at(-1)
    : undefined;
}

function checkEdges(terminator: Instruction, report: Report): void {
  const { opcode, successors } = terminator;
  const unwindAt = unwindTarget(terminator) ? successors.length - 1 : -1;
  successors.forEach((target, index) => {
    const pad = target.firstNonPhi?.opcode;
    const isPad = pad !== undefined && padOpcodes.has(pad);
    const complain = (problem: string): void => report("misplaced-instruction", `${labelOf(target)} ${problem}`);
    if (index === unwindAt) {
      if (!isPad || pad === "catchpad" || (pad === "landingpad" && opcode !== "invoke"))
        complain(`does not start with a pad that ${opcode} can unwind to`);
    } else if (opcode === "catchswitch") {
      if (pad !== "catchpad") complain("is a handler, so it must start with a catchpad");
    } else if (isPad) complain(`starts with a ${pad}, so it can only be reached by unwinding`);
  });
}

/** Checks the parts of exception handling that span instructions. One checker serves one function. */
export function exceptionChecker(fn: Function): (instruction: Instruction, report: Report) => void {
  let exceptionType: Type | undefined;
  return (instruction, report) => {
    const { opcode } = instruction;
    if (instruction.isTerminator) checkEdges(instruction, report);
    const isPad = padOpcodes.has(opcode);
    if (!isPad && opcode !== "resume") return;
    if (!fn.personality) report("invalid-global", `${opcode} needs its function to have a personality`);
    if (isPad && instruction.parent?.firstNonPhi !== instruction)
      report("misplaced-instruction", `only phis may come before a ${opcode}`);
    if (isPad && instruction.parent === fn.entryBlock)
      report("misplaced-instruction", `the entry block cannot start with a ${opcode}`);
    if (opcode !== "landingpad" && opcode !== "resume") return;
    const { type } = opcode === "resume" ? instruction.operandList[0] : instruction;
    exceptionType ??= type;
    if (!type.equals(exceptionType))
      report("type-mismatch", `this function's exceptions have type ${exceptionType}, not ${type}`);
  };
}
