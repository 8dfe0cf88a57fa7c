// Turns the body of a parallel loop into a function that a thread can call.
import type { Block } from "../block.js";
import { fail } from "../errors.js";
import { Argument, type Function } from "../function.js";
import { Instruction } from "../instructions/instruction.js";
import { AllocaInstruction } from "../instructions/memory.js";
import { labelOf } from "../place.js";
import { functionType, i64, ptr, structType, voidType } from "../standard-types.js";
import type { Value } from "../value.js";
import { ControlFlowBuilder } from "./control-flow.js";

/** `void (ptr context, i64 index)`, which runs one chunk of a loop. */
export const chunkType = functionType(voidType, [ptr, i64]);

function checkSelfContained(instructions: readonly Instruction[], inside: ReadonlySet<Value>): void {
  for (const instruction of instructions) {
    if (instruction.opcode === "ret" || instruction.successors.some((block) => !inside.has(block))) {
      fail(
        "invalid-argument",
        "the body of parallelFor cannot return or break, because other iterations may have run already",
      );
    }
    const target = instruction.opcode === "store" ? instruction.operands[1] : undefined;
    if (target instanceof AllocaInstruction && !inside.has(target)) {
      fail(
        "invalid-argument",
        `the body of parallelFor sets ${labelOf(target)}, which would carry a value between iterations; use a reduction`,
      );
    }
  }
}

/**
 * Moves `blocks`, and the allocas that only they use, from `outer` into a new function of {@link chunkType}. It loads the
 * `captured` values, which are those from outside, from a struct. Its second parameter takes the place of `chunkIndex`.
 */
export function outline(
  outer: Function,
  blocks: Block[],
  allocas: Instruction[],
  chunkIndex: Instruction,
): { chunk: Function; captured: Value[] } {
  const module = outer.placed();
  const inside = new Set<Value>([...blocks, ...allocas, ...blocks.flatMap((block) => block.instructions)]);
  const instructions = blocks.flatMap((block) => block.instructions);
  checkSelfContained(instructions, inside);
  const captured = [...new Set(instructions.flatMap((each) => each.operands))].filter(
    (value) => (value instanceof Instruction || value instanceof Argument) && !inside.has(value as Value),
  );
  const chunk = module.addFunction(module.symbols.freeName(`${outer.name}.chunk`), voidType, chunkType.params, {
    linkage: "internal",
  });
  const inner = new ControlFlowBuilder(chunk.addBlock("entry"));
  const layout = structType(captured.map((value) => value.type));
  const copies = new Map<Value, Value>(
    captured.map((value, index) => [value, inner.load(value.type, inner.gep(layout, chunk.params[0], [0, index]))]),
  );
  copies.set(chunkIndex, chunk.params[1]);
  for (const alloca of allocas) {
    alloca.placed().remove(alloca);
    inner.block.insert(alloca);
  }
  for (const block of blocks) {
    for (const instruction of block.instructions) outer.locals.remove(instruction);
    outer.removeBlock(block);
    chunk.insertBlock(block);
  }
  for (const instruction of instructions) {
    chunk.locals.add(instruction);
    // They belong to the outer function's scope.
    instruction.records = undefined;
    instruction.attachments?.delete("dbg");
    instruction.operandList.forEach((operand, index) => {
      const copy = copies.get(operand);
      if (copy) instruction.putOperand(index, copy);
    });
  }
  chunkIndex.erase();
  inner.br(blocks[0]);
  return { chunk, captured };
}
