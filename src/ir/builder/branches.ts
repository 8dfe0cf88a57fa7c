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
  /**
   * Returns from the function. Leave the value out if the function returns `void`.
   *
   * ```ts
   * b.ret(sum);
   * // ret i32 %sum
   * ```
   */
  ret(value?: Operand): Instruction {
    return this.terminator("ret", () => (value === undefined ? [] : [toValue("ret", value, this.function.returnType)]));
  }

  /**
   * Goes to `target`.
   *
   * ```ts
   * b.br(yes);
   * // br label %yes
   * ```
   */
  br(target: Block): Instruction;
  /**
   * Goes to one of two blocks.
   *
   * ```ts
   * b.br(flag, yes, no);
   * // br i1 %flag, label %yes, label %no
   * ```
   */
  br(condition: Condition, ifTrue: Block, ifFalse: Block): Instruction;
  br(first: Block | Condition, ...blocks: Block[]): Instruction {
    return this.terminator("br", () =>
      blocks.length === 0
        ? targets("br", [first as Block])
        : [toValue("br", first, i1), ...targets("br", [blocks[0], blocks[1]])],
    );
  }

  /**
   * Goes to the block whose case equals `value`, or else to `defaultBlock`. The result's `addCase` adds more cases.
   *
   * ```ts
   * b.switch(x, no, [[1, yes]]);
   * // switch i32 %x, label %no [
   * //   i32 1, label %yes
   * // ]
   * ```
   */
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

  /**
   * Goes to an address from {@link Block.address}, which must be that of one of `blocks`.
   *
   * ```ts
   * b.indirectbr(p, [yes, no]);
   * // indirectbr ptr %p, [label %yes, label %no]
   * ```
   */
  indirectbr(address: PointerOperand, blocks: readonly Block[]): Instruction {
    return this.terminator("indirectbr", () => [toValue("indirectbr", address, ptr), ...targets("indirectbr", blocks)]);
  }

  /**
   * Ends a block with the promise that control never gets there.
   *
   * ```ts
   * b.unreachable();
   * // unreachable
   * ```
   */
  unreachable(): Instruction {
    return this.terminator("unreachable", () => []);
  }

  /**
   * Gives a value that depends on which block control came from. Phis stand at the start of their block, and the
   * result's `addIncoming` adds more pairs.
   *
   * ```ts
   * b.positionAtEnd(no).phi(i32, [[sum, entry], [0, yes]]);
   * // %0 = phi i32 [ %sum, %entry ], [ 0, %yes ]
   * ```
   */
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

  /**
   * Starts the block that an `invoke` goes to when its callee throws, and gives the exception. A clause that is a
   * pointer names a type to catch, `null` catches all, and an array lists the types that may pass.
   *
   * ```ts
   * b.positionAtEnd(no).landingpad(structType([ptr, i32]), [null]);
   * // %0 = landingpad { ptr, i32 } catch ptr null
   * ```
   */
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

  /**
   * Goes on throwing the exception that a `landingpad` gave.
   *
   * ```ts
   * b.resume(b.positionAtEnd(no).landingpad(structType([ptr, i32]), [], { cleanup: true }));
   * // %0 = landingpad { ptr, i32 } cleanup
   * // resume { ptr, i32 } %0
   * ```
   */
  resume(exception: Value): Instruction {
    return this.terminator("resume", () => [toValue("resume", exception, undefined)]);
  }

  /**
   * Picks among the handlers of an exception, in the style of Windows. `parent` is the pad that this is inside, or
   * `null`. An exception that no handler takes goes to `unwind`, or else to the caller.
   *
   * ```ts
   * b.positionAtEnd(no).catchswitch(null, [yes]);
   * // %0 = catchswitch within none [label %yes] unwind to caller
   * ```
   */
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

  /**
   * Starts one of the handlers of a `catchswitch`.
   *
   * ```ts
   * const dispatch = b.positionAtEnd(yes).catchswitch(null, [no], undefined, { name: "dispatch" });
   * b.positionAtEnd(no).catchpad(dispatch, [null, 64, null]);
   * // yes:
   * //   %dispatch = catchswitch within none [label %no] unwind to caller
   * // no:
   * //   %0 = catchpad within %dispatch [ptr null, i32 64, ptr null]
   * ```
   */
  catchpad(parent: Pad, args: readonly Operand[] = [], options?: NameOptions): Instruction<KeywordType<"token">> {
    return this.pad("catchpad", parent, args, options);
  }

  /**
   * Starts code that runs as an exception passes, in the style of Windows. `parent` is the pad that this is inside, or
   * `null`.
   *
   * ```ts
   * b.positionAtEnd(no).cleanuppad(null);
   * // %0 = cleanuppad within none []
   * ```
   */
  cleanuppad(
    parent: Pad | null,
    args: readonly Operand[] = [],
    options?: NameOptions,
  ): Instruction<KeywordType<"token">> {
    return this.pad("cleanuppad", parent ?? tokenType.zero(), args, options);
  }

  /**
   * Ends the handler that `pad` started, and goes to `target`.
   *
   * ```ts
   * const dispatch = b.positionAtEnd(yes).catchswitch(null, [no], undefined, { name: "dispatch" });
   * b.catchret(b.positionAtEnd(no).catchpad(dispatch), fn.addBlock("done"));
   * // yes:
   * //   %dispatch = catchswitch within none [label %no] unwind to caller
   * // no:
   * //   %0 = catchpad within %dispatch []
   * //   catchret from %0 to label %done
   * // done:
   * ```
   */
  catchret(pad: Pad, target: Block): Instruction {
    return this.terminator("catchret", () => [pad, ...targets("catchret", [target])]);
  }

  /**
   * Ends the cleanup that `pad` started. The exception goes on to `unwind`, or else to the caller.
   *
   * ```ts
   * b.cleanupret(b.positionAtEnd(no).cleanuppad(null));
   * // %0 = cleanuppad within none []
   * // cleanupret from %0 unwind to caller
   * ```
   */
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
