import type { Block } from "../block.js";
import type { Constant, Literal } from "../constants.js";
import { fail } from "../errors.js";
import { CatchSwitchInstruction, PhiInstruction, SwitchInstruction, checkBlock } from "../instructions/control.js";
import { Instruction } from "../instructions/instruction.js";
import type { Opcode } from "../instructions/opcodes.js";
import { i1, i32, ptr, tokenType, voidType } from "../standard-types.js";
import { checkElement, checkType, type KeywordType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { CallBuilder } from "./calls.js";
import {
  toValue,
  type Condition,
  type FastMathOptions,
  type FlagOptions,
  type NameOptions,
  type Operand,
  type PointerOperand,
  type TypedValue,
} from "./operands.js";

/** The result of a `catchswitch`, a `catchpad` or a `cleanuppad`. */
type Pad = TypedValue<KeywordType<"token">>;

const targets = (opcode: Opcode, blocks: readonly Block[]): Block[] =>
  blocks.map((block) => checkBlock(`a target of ${opcode}`, block));

function checkPairs<Pair>(opcode: Opcode, given: Iterable<Pair>): Pair[] {
  const pairs = Array.from(given);
  return pairs.every(Array.isArray)
    ? pairs
    : fail("invalid-argument", `${opcode} takes a list of [value, block] pairs`);
}

/** Terminators, phis and exception handling. */
export abstract class BranchBuilder extends CallBuilder {
  /** Returns from the function. */
  ret(value?: Operand): Instruction {
    return this.terminator("ret", () => (value === undefined ? [] : [toValue("ret", value, this.function.returnType)]));
  }

  /** Goes to `target`. */
  br(target: Block): Instruction;
  /** Goes to one of two blocks. */
  br(condition: Condition, ifTrue: Block, ifFalse: Block): Instruction;
  br(first: Block | Condition, ...blocks: Block[]): Instruction {
    return this.terminator("br", () =>
      blocks.length === 0
        ? targets("br", [first as Block])
        : [toValue("br", first, i1), ...targets("br", [blocks[0], blocks[1]])],
    );
  }

  /** Goes to the block whose case equals `value`. More cases can be added to the result. */
  switch(
    value: TypedValue<Type, "int">,
    defaultBlock: Block,
    cases: Iterable<readonly [Constant | Literal, Block]> = [],
  ): SwitchInstruction {
    return this.build("switch", () => {
      const instruction = new SwitchInstruction([
        toValue("switch", value, undefined),
        ...targets("switch", [defaultBlock]),
      ]);
      for (const [constant, block] of checkPairs("switch", cases)) instruction.addCase(constant, block);
      return instruction;
    });
  }

  /** Goes to an address from `block.address()`, which must be one of `blocks`. */
  indirectbr(address: PointerOperand, blocks: readonly Block[]): Instruction {
    return this.terminator("indirectbr", () => [toValue("indirectbr", address, ptr), ...targets("indirectbr", blocks)]);
  }

  /** Promises that control never gets here. */
  unreachable(): Instruction {
    return this.terminator("unreachable", () => []);
  }

  /** A value that depends on which block came before. More edges can be added to the result. */
  phi<T extends Type>(
    type: T,
    incoming: Iterable<readonly [Operand<NoInfer<T>>, Block]> = [],
    options?: FastMathOptions,
  ): PhiInstruction<T> {
    const make = (): Instruction => {
      const phi = new PhiInstruction(checkType("the type of a phi", type), []);
      for (const [value, block] of checkPairs("phi", incoming)) phi.addIncoming(value, block);
      return phi;
    };
    return this.build("phi", make, options);
  }

  /** Where an `invoke` unwinds to. A clause that is a pointer catches; one that is an array filters. */
  landingpad<T extends Type>(
    type: T,
    clauses: readonly (Constant | null)[] = [],
    options?: FlagOptions<"cleanup">,
  ): Instruction<T> {
    const make = (): Instruction => {
      if (type !== (tokenType as Type)) checkElement("a landingpad", type);
      const values = clauses.map((clause) => toValue("landingpad", clause, ptr));
      return new Instruction("landingpad", type, values);
    };
    return this.build("landingpad", make, options);
  }

  /** Goes on unwinding with what a `landingpad` gave. */
  resume(exception: Value): Instruction {
    return this.terminator("resume", () => [toValue("resume", exception, undefined)]);
  }

  /** Picks among handlers. `parent` is the enclosing pad, and without `unwind` the rest go to the caller. */
  catchswitch(
    parent: Pad | null,
    handlers: readonly Block[],
    unwind?: Block,
    options?: NameOptions,
  ): CatchSwitchInstruction {
    const make = (): Instruction => {
      if (handlers.length === 0) fail("invalid-argument", "a catchswitch needs a handler");
      const blocks = targets("catchswitch", unwind ? [...handlers, unwind] : handlers);
      return new CatchSwitchInstruction(tokenType, [parent ?? tokenType.zero(), ...blocks], unwind !== undefined);
    };
    return this.build("catchswitch", make, options);
  }

  /** Starts a handler of a `catchswitch`. */
  catchpad(parent: Pad, args: readonly Operand[] = [], options?: NameOptions): Instruction<KeywordType<"token">> {
    return this.pad("catchpad", parent, args, options);
  }

  /** Starts a cleanup, inside `parent` or no pad. */
  cleanuppad(
    parent: Pad | null,
    args: readonly Operand[] = [],
    options?: NameOptions,
  ): Instruction<KeywordType<"token">> {
    return this.pad("cleanuppad", parent ?? tokenType.zero(), args, options);
  }

  /** Leaves a handler. */
  catchret(pad: Pad, target: Block): Instruction {
    return this.terminator("catchret", () => [pad, ...targets("catchret", [target])]);
  }

  /** Leaves a cleanup, and goes on unwinding at `unwind` or in the caller. */
  cleanupret(pad: Pad, unwind?: Block): Instruction {
    return this.terminator("cleanupret", () => [pad, ...targets("cleanupret", unwind ? [unwind] : [])]);
  }

  private pad<I>(opcode: Opcode, parent: Pad, args: readonly Operand[], options: NameOptions | undefined): I {
    const make = (): Instruction => {
      const values = args.map((arg) => toValue(opcode, arg, arg === null ? ptr : i32));
      return new Instruction(opcode, tokenType, [parent, ...values]);
    };
    return this.build(opcode, make, options);
  }

  private terminator(opcode: Opcode, operands: () => Value[]): Instruction {
    return this.build(opcode, () => new Instruction(opcode, voidType, operands()));
  }
}
