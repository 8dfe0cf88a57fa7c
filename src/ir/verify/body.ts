import { DominatorTree } from "../analysis/dominators.js";
import type { Block } from "../block.js";
import { Constant, ConstantInt, ConstantKeyword, DataConstant } from "../constants.js";
import { Function } from "../function.js";
import { CallInstruction, InlineAsm, type CallingConvention } from "../instructions/call.js";
import { PhiInstruction } from "../instructions/control.js";
import { isSameConvention } from "../instructions/conventions.js";
import { Instruction } from "../instructions/instruction.js";
import { AllocaInstruction } from "../instructions/memory.js";
import { checkInstruction } from "../instructions/rules.js";
import { describePlace, labelOf } from "../place.js";
import type { Value } from "../value.js";
import { checkAttributes } from "./attributes.js";
import { exceptionChecker } from "./exceptions.js";
import { reportThrown, type Problem, type Report } from "./problem.js";

/** Two conventions are made for tail calls. One that is given by its number is left for LLVM to judge. */
const mayChangeSignature = (convention: CallingConvention): boolean =>
  typeof convention === "number" || convention === "tailcc" || convention === "swifttailcc";

function checkMustTail(call: CallInstruction, fn: Function, report: Report): void {
  const result = call.next?.opcode === "bitcast" ? call.next : call;
  const [returned] = result.next?.operands ?? [];
  if (result.next?.opcode !== "ret" || (returned && returned !== result && !(returned instanceof ConstantKeyword))) {
    report("misplaced-instruction", "a musttail call must be followed by a ret of its result");
  }
  if (!isSameConvention(call.callingConvention, fn.callingConvention)) {
    report("invalid-argument", "a musttail call must have its caller's calling convention");
  }
  const isExempt = call.callee.name.startsWith("llvm.") || mayChangeSignature(fn.callingConvention);
  if (!isExempt && !call.functionType.equals(fn.functionType)) {
    report("type-mismatch", "a musttail call must have its caller's signature");
  }
}

function checkIntrinsicUse({ callee, args, functionType, signatureAttributes }: CallInstruction, report: Report): void {
  // A statepoint passes its further arguments on to the function that it wraps.
  const isStatepoint = callee.name.startsWith("llvm.experimental.gc.statepoint");
  if (
    !isStatepoint &&
    signatureAttributes.params.some((set, index) => index >= functionType.params.length && set?.has("sret"))
  )
    report("invalid-attribute", "sret cannot be on a variadic argument");
  // The older form, which has a size first, takes any pointer.
  const isLifetime = callee.name.startsWith("llvm.lifetime.") && args.length === 1;
  if (isLifetime && !(args[0] instanceof AllocaInstruction || args[0] instanceof ConstantKeyword)) {
    report("invalid-argument", `${callee.name} takes an alloca`);
  }
}

/** Constants are not shared, and two spellings may be one constant, so of those only plain integers are compared. */
function plainlyDiffer(a: Value, b: Value): boolean {
  if (a instanceof ConstantInt && b instanceof ConstantInt) return a.value !== b.value;
  const mayBeSame =
    a instanceof Constant && b instanceof Constant && [a, b].some((each) => each instanceof DataConstant);
  return a !== b && !mayBeSame;
}

/** Checks the blocks and instructions of one function. */
export class BodyChecker {
  private readonly tree: DominatorTree;
  /** One entry for each edge. */
  private readonly predecessors = new Map<Block, Block[]>();
  private readonly earlierInBlock = new Set<Instruction>();
  private readonly checkExceptions: ReturnType<typeof exceptionChecker>;
  private block: Block | undefined = undefined;
  private instruction: Instruction | undefined = undefined;

  constructor(
    private readonly fn: Function,
    private readonly problems: Problem[],
  ) {
    this.tree = new DominatorTree(fn);
    this.checkExceptions = exceptionChecker(fn);
    for (const block of fn.blocks) this.predecessors.set(block, []);
    for (const block of fn.blocks)
      for (const next of block.terminator?.successors ?? []) this.predecessors.get(next)?.push(block);
  }

  private readonly report: Report = (code, reason) => {
    const { fn, block, instruction } = this;
    const place = describePlace(fn, block, instruction && String(instruction).split("\n")[0]);
    this.problems.push({ code, message: `${place}: ${reason}`, global: fn, function: fn, block, instruction });
  };

  run(): void {
    for (const [block, predecessors] of this.predecessors) {
      this.block = block;
      this.instruction = undefined;
      if (
        block === this.fn.entryBlock &&
        block.isUsed &&
        (predecessors.length > 0 || block.users.some((user) => user instanceof Constant))
      ) {
        this.report("invalid-argument", "nothing may branch to a function's entry block");
      }
      this.earlierInBlock.clear();
      for (let at = block.list.first; at; at = at.nextLink) {
        this.instruction = at;
        reportThrown(this.report, () => this.check(this.instruction as Instruction, block));
        this.earlierInBlock.add(at);
      }
      if (!block.terminator)
        this.report("missing-terminator", "the block does not end in a terminator, such as ret or br");
    }
  }

  private check(instruction: Instruction, block: Block): void {
    const { fn, report } = this;
    if (instruction.isTerminator && instruction.nextLink)
      report("block-terminated", "a terminator is in the middle of the block");
    if (instruction instanceof PhiInstruction) this.checkPhi(instruction as PhiInstruction, block);
    instruction.operandList.forEach((operand, index) => this.checkOperand(instruction, operand, index, block));
    checkInstruction(instruction, fn);
    this.checkExceptions(instruction, report);
    if (!(instruction instanceof CallInstruction)) return;
    checkAttributes(instruction.signatureAttributes, instruction.functionType, instruction.args, report);
    checkIntrinsicUse(instruction as CallInstruction, report);
    if (instruction.tail === "musttail") checkMustTail(instruction as CallInstruction, fn, report);
  }

  private checkPhi(phi: PhiInstruction, block: Block): void {
    if (phi.previous && phi.previous.opcode !== "phi")
      this.report("misplaced-instruction", "only phis may come before a phi");
    const balance = new Map<Block, number>();
    const values = new Map<Block, Value>();
    for (const from of this.predecessors.get(block) ?? []) balance.set(from, (balance.get(from) ?? 0) + 1);
    for (const [value, from] of phi.incoming) {
      balance.set(from, (balance.get(from) ?? 0) - 1);
      const other = values.get(from) ?? value;
      if (plainlyDiffer(other, value)) this.report("invalid-phi", `it has two values for ${labelOf(from)}`);
      values.set(from, value);
    }
    for (const [from, missing] of balance) {
      if (missing > 0) this.report("invalid-phi", `it has no value for an edge from ${labelOf(from)}`);
      if (missing < 0)
        this.report("invalid-phi", `it has more values for ${labelOf(from)} than there are edges from it`);
    }
  }

  private checkOperand(user: Instruction, operand: Value, index: number, block: Block): void {
    this.fn.checkUsable(operand);
    if (operand instanceof Instruction) {
      if (!this.isAvailable(operand as Instruction, user, index, block)) {
        this.report("dominance", `${labelOf(operand)} is used here, but is not defined on every path that leads here`);
      }
    } else if (operand instanceof InlineAsm || (operand instanceof Function && operand.isIntrinsic)) {
      const isCalled = user instanceof CallInstruction && (index === 0 || index > user.args.length);
      if (!isCalled)
        this.report("invalid-argument", "an intrinsic or inline assembly has no address, and can only be called");
    }
  }

  private isAvailable(definition: Instruction, user: Instruction, index: number, block: Block): boolean {
    const home = definition.placed();
    const isPhi = user.opcode === "phi";
    const usedIn = isPhi ? (user.operandList[index + 1] as Block) : block;
    if (!this.tree.isReachable(usedIn)) return true;
    if (definition.opcode === "invoke") {
      // Its result exists only along the edge to the normal block.
      const [normal] = definition.successors;
      if (isPhi && usedIn === home && block === normal) return true;
      const others = this.predecessors.get(normal)?.filter((from) => from !== home) ?? [];
      return this.tree.dominates(normal, usedIn) && others.every((from) => this.tree.dominates(normal, from));
    }
    return home === usedIn && !isPhi ? this.earlierInBlock.has(definition) : this.tree.dominates(home, usedIn);
  }
}
