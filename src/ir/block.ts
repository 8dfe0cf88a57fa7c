import { ConstantForm, type Constant } from "./constants.js";
import { fail } from "./errors.js";
import type { Function } from "./function.js";
import { PhiInstruction } from "./instructions/control.js";
import { Instruction, checkIsInstruction } from "./instructions/instruction.js";
import { padOpcodes } from "./instructions/opcodes.js";
import { LinkedList } from "./linked-list.js";
import { labelType, pointerType, voidType } from "./standard-types.js";
import type { SymbolTable } from "./symbol-table.js";
import type { KeywordType, PointerType } from "./types.js";
import { Value, type User } from "./value.js";

/**
 * A basic block, which {@link Function.addBlock} makes. Its instructions run in order, and the last is a terminator
 * such as `br` or `ret`, which says where control goes next.
 *
 * @example
 * ```ts
 * import { IRBuilder, Module, voidType } from "tsllvm";
 *
 * const fn = new Module().addFunction("f", voidType, []);
 * const [entry, exit] = [fn.addBlock("entry"), fn.addBlock("exit")];
 * new IRBuilder(entry).br(exit);
 * exit.predecessors.map((block) => block.name); // => ["entry"]
 * ```
 */
export class Block extends Value<KeywordType<"label">> {
  /** @internal */
  owner: Function | undefined = undefined;
  /** @internal */
  previousLink: Block | undefined = undefined;
  /** @internal */
  nextLink: Block | undefined = undefined;
  /** @internal */
  readonly list = new LinkedList<Instruction>();

  /** @internal */
  constructor() {
    super(labelType);
  }

  /** The function that holds this block, until it is erased. */
  get parent(): Function | undefined {
    return this.owner;
  }

  /** A new array of the instructions, so the block may be edited while you loop over it. */
  get instructions(): Instruction[] {
    return this.list.toArray();
  }

  /** The phis that the block starts with. */
  get phis(): PhiInstruction[] {
    const phis: PhiInstruction[] = [];
    for (let at = this.list.first; at instanceof PhiInstruction; at = at.nextLink) phis.push(at as PhiInstruction);
    return phis;
  }

  /** The first instruction that is not a phi. */
  get firstNonPhi(): Instruction | undefined {
    let at = this.list.first;
    while (at?.opcode === "phi") at = at.nextLink;
    return at;
  }

  /** The last instruction, if it is a terminator. */
  get terminator(): Instruction | undefined {
    const { last } = this.list;
    return last?.isTerminator ? last : undefined;
  }

  /** The blocks that this one may go to, each once. */
  get successors(): Block[] {
    return [...new Set(this.terminator?.successors)];
  }

  /** The blocks that may go to this one, each once. */
  get predecessors(): Block[] {
    return this.users.flatMap((user) => (user instanceof Instruction && user.isTerminator ? [user.placed()] : []));
  }

  /** Gives the block's address as a constant, for `indirectbr` to go to. */
  address(): Constant<PointerType> {
    const fn = this.placed();
    return new ConstantForm(pointerType({ addressSpace: fn.type.addressSpace }), "blockaddress", [fn, this]);
  }

  /** Moves this block to just before another of its function, or to the end. */
  moveBefore(next: Block | undefined): void {
    const fn = this.placed();
    if (next === this) return;
    if (next) fn.checkUsable(next);
    fn.list.remove(this);
    fn.list.insert(this, next);
  }

  /**
   * Moves `instruction` and all after it to a new block, which this one branches to, and gives that block. Phis that
   * named this block as a predecessor name the new one.
   *
   * @example
   * ```ts
   * import { parseModule } from "tsllvm";
   *
   * const [entry] = parseModule("define void @f() { entry: ret void }").functions[0].blocks;
   * const rest = entry.splitBefore(entry.instructions[0], "rest");
   * entry.instructions.map(String); // => ["br label %rest"]
   * rest.instructions.map(String); // => ["ret void"]
   * ```
   */
  splitBefore(instruction: Instruction, name = ""): Block {
    checkIsInstruction(instruction);
    if (instruction.owner !== this) fail("foreign-value", `\`${instruction}\` is not in the block to split`);
    if (instruction.opcode === "phi" || padOpcodes.has(instruction.opcode))
      fail(
        "misplaced-instruction",
        `cannot split before \`${instruction}\`, which must stay at the start of its block`,
      );
    const rest = this.placed().addBlock(name, { before: this.nextLink });
    const { instructions } = this;
    for (const moved of instructions.slice(instructions.indexOf(instruction))) {
      this.list.remove(moved);
      rest.list.insert(moved, undefined);
      moved.owner = rest;
    }
    for (const successor of rest.successors) for (const phi of successor.phis) phi.swapOperand(this, rest);
    const branch = this.insert(new Instruction("br", voidType, [rest]));
    const location = instruction.attachments?.get("dbg");
    if (location) branch.metadata.set("dbg", location);
    return rest;
  }

  /** Removes a block that nothing outside it uses, and its entries in other blocks' phis. */
  erase(): void {
    const fn = this.placed();
    const { instructions } = this;
    const usesOnlyAlongOurEdges = (user: User, value: Value): boolean =>
      user instanceof PhiInstruction && user.incoming.every(([each, from]) => each !== value || from === this);
    for (const value of [this, ...instructions]) {
      value.checkUnused(
        (user) => (user instanceof Instruction && user.owner === this) || usesOnlyAlongOurEdges(user, value),
      );
    }
    for (const user of this.users) if (user instanceof PhiInstruction) user.removeIncoming(this);
    for (const instruction of instructions) {
      instruction.forgetInMetadata();
      this.remove(instruction);
    }
    fn.removeBlock(this);
  }

  /** @internal */
  placed(): Function {
    return this.owner ?? fail("foreign-value", `the block "${this.name}" has been erased`);
  }

  /** @internal Inserts before `next` or at the end, with no checks. */
  insert<I extends Instruction>(instruction: I, next?: Instruction): I {
    instruction.owner = this;
    this.list.insert(instruction, next);
    instruction.attachOperands();
    if (instruction.ownName !== "") this.owner?.locals.add(instruction);
    return instruction;
  }

  /** @internal */
  remove(instruction: Instruction): void {
    // Debug records mark a place in the block, and do not belong to the instruction that follows them.
    if (instruction.records && instruction.nextLink) {
      instruction.nextLink.debugRecords.unshift(...instruction.records);
      instruction.records = undefined;
    }
    this.owner?.locals.remove(instruction);
    instruction.detachOperands();
    this.list.remove(instruction);
    instruction.owner = undefined;
  }

  /** @internal */
  override get canBeNamed(): boolean {
    return true;
  }

  /** @internal */
  override get symbolTable(): SymbolTable | undefined {
    return this.owner?.locals;
  }
}
