import type { Block } from "../block.js";
import { ConstantInt } from "../constants.js";
import { checkOptions, fail } from "../errors.js";
import type { PhiInstruction } from "../instructions/control.js";
import { mismatch, type Instruction } from "../instructions/instruction.js";
import type { MetadataNode } from "../metadata.js";
import { i32 } from "../standard-types.js";
import { IntType, type Type } from "../types.js";
import { Value } from "../value.js";
import { BranchBuilder } from "./branches.js";
import { loopHintNames, loopMetadata, type LoopHints } from "./loop-hints.js";
import { toPair, toValue, type Condition, type IntOperand, type NameOptions, type Operand } from "./operands.js";

/** A loop that is being built. Pass it to `break` or `continue` from a loop inside it. */
export interface Loop {
  /** The block that `continue` goes to. */
  readonly next: Block;
  /** The block that `break` goes to. */
  readonly exit: Block;
}

/** Options of {@link IRBuilder.forRange}. */
export interface RangeOptions<T extends Type = Type> extends LoopHints, NameOptions {
  /**
   * What is added to the counter each time, which defaults to 1. A negative step counts down, and one that is 0 at run
   * time skips the loop.
   */
  step?: IntOperand<T> | undefined;
  /** The counter's type, for when the bounds are literals. It defaults to `i32`. */
  type?: T | undefined;
  /** Whether the bounds are compared as unsigned integers. */
  unsigned?: boolean | undefined;
}

/** The blocks that start the loops of `whileLoop`. Unlike other loops, they have no phi to tell them by. */
export const whileHeaders = new WeakSet<Block>();

/** Branches and loops that make their own blocks. */
export class ControlFlowBuilder extends BranchBuilder {
  private readonly loops: Loop[] = [];

  /**
   * Builds code that runs when `condition` holds, and moves the insertion point past it.
   *
   * ```ts
   * b.ifThen(flag, () => b.store(x, p));
   * //   br i1 %flag, label %then, label %endif
   * // then:
   * //   store i32 %x, ptr %p
   * //   br label %endif
   * // endif:
   * ```
   */
  ifThen(condition: Condition, body: () => unknown): void {
    const [then, after] = this.branchToNew(condition, "then", "endif");
    this.fill(then, body, after);
    this.enter(after);
  }

  /**
   * Builds two branches, and moves the insertion point past them.
   *
   * ```ts
   * b.ifElse(flag, () => b.store(x, p), () => b.store(y, p));
   * //   br i1 %flag, label %then, label %else
   * // then:
   * //   store i32 %x, ptr %p
   * //   br label %endif
   * // else:
   * //   store i32 %y, ptr %p
   * //   br label %endif
   * // endif:
   * ```
   */
  ifElse(condition: Condition, ifTrue: () => unknown, ifFalse: () => unknown): void {
    const [then, otherwise] = this.branchToNew(condition, "then", "else");
    const after = this.function.addBlock("endif");
    this.fill(then, ifTrue, after);
    this.fill(otherwise, ifFalse, after);
    this.enterIfReached(after);
  }

  /**
   * Builds two branches that each give a value, and gives the value of the one that ran, as `? :` does.
   *
   * ```ts
   * b.choose(flag, () => b.sdiv(x, y), () => 0);
   * //   br i1 %flag, label %then, label %else
   * // then:
   * //   %0 = sdiv i32 %x, %y
   * //   br label %endif
   * // else:
   * //   br label %endif
   * // endif:
   * //   %1 = phi i32 [ %0, %then ], [ 0, %else ]
   * ```
   */
  choose<T extends Type>(
    condition: Condition,
    ifTrue: () => Operand<T>,
    ifFalse: () => Operand<T>,
    options?: NameOptions,
  ): PhiInstruction<T> {
    const arms: [unknown, Block][] = [];
    const arm = (build: () => unknown) => (): void => {
      const value = build();
      if (!this.isTerminated) arms.push([value, this.block]);
    };
    this.ifElse(condition, arm(ifTrue), arm(ifFalse));
    const { type } = this.located("phi", () => toPair("choose", arms[0]?.[0], arms.at(-1)?.[0])[0]);
    return this.phi(type as T, arms as [Value, Block][], options);
  }

  /**
   * Builds a loop that repeats `body` while a condition holds. `condition` is called once, to build the code that runs
   * before each iteration.
   *
   * ```ts
   * b.whileLoop(() => b.load(i1, p), () => b.call(square, [x]));
   * //   br label %while
   * // while:
   * //   %0 = load i1, ptr %p
   * //   br i1 %0, label %body, label %endwhile
   * // body:
   * //   %1 = call i32 @square(i32 %x)
   * //   br label %next
   * // next:
   * //   br label %while
   * // endwhile:
   * ```
   */
  whileLoop(condition: () => Condition, body: (loop: Loop) => unknown, hints?: LoopHints): void {
    if (typeof condition !== "function") {
      fail(
        "invalid-argument",
        "whileLoop takes a function that builds the condition, so that it runs on each iteration",
      );
    }
    const metadata = hints && loopMetadata(hints);
    const header = this.branchToNew(undefined, "while")[0];
    whileHeaders.add(header);
    this.enter(header);
    const [start, exit] = this.branchToNew(condition(), "body", "endwhile");
    this.repeat(start, exit, body, () => this.br(header), metadata);
    this.enter(exit);
  }

  /**
   * Builds a loop whose counter goes from `start` up to, and not including, `end`. The counter never overflows.
   *
   * ```ts
   * b.forRange(0, x, (i) => b.call(square, [i]));
   * //   br label %for
   * // for:
   * //   %i = phi i32 [ 0, %entry ], [ %2, %next ]
   * //   %0 = icmp slt i32 %i, %x
   * //   br i1 %0, label %body, label %endfor
   * // body:
   * //   %1 = call i32 @square(i32 %i)
   * //   br label %next
   * // next:
   * //   %2 = add nsw i32 %i, 1
   * //   br label %for
   * // endfor:
   * ```
   */
  forRange<T extends Type = IntType<32>>(
    start: IntOperand<T>,
    end: IntOperand<T>,
    body: (index: Value<T>, loop: Loop) => unknown,
    options: RangeOptions<T> = {},
  ): void {
    checkOptions("forRange", options, [...loopHintNames, "name", "step", "type", "unsigned"]);
    const { step = 1, type: givenType, unsigned = false, name = "i", ...hints } = options;
    const metadata = Object.values(hints).some((hint) => hint !== undefined) ? loopMetadata(hints) : undefined;
    const type: Type = givenType ?? [start, end, step].find((each) => each instanceof Value)?.type ?? i32;
    const [first, limit, stride] = this.located("forRange", () =>
      [start, end, step].map((each) => {
        const value = toValue("forRange", each, type);
        if (!(type instanceof IntType) || value.type !== type)
          mismatch("the bounds and step", "integers of one type", value);
        return value;
      }),
    );
    const literalStep = stride instanceof ConstantInt ? stride.value : undefined;
    if (literalStep === 0n) fail("invalid-argument", "the step of forRange cannot be 0");
    // A longer step could jump past the end of the type, so such a loop counts its iterations.
    const count =
      literalStep === 1n || literalStep === -1n ? undefined : this.iterationCount(first, limit, stride, unsigned);

    const before = this.block;
    const header = this.branchToNew(undefined, "for")[0];
    this.enter(header);
    const index = this.phi(type, [[first, before]], { name });
    const iteration = count && this.phi(type, [[0, before]], { name: "turn" });
    const predicate = `${unsigned ? "u" : "s"}${literalStep === 1n ? "lt" : "gt"}` as const;
    const goesOn = iteration ? this.icmp("ult", iteration, count) : this.icmp(predicate, index, limit);
    const [bodyBlock, exit] = this.branchToNew(goesOn, "body", "endfor");
    const advance = (): Instruction => {
      index.addIncoming(this.add(index, stride, unsigned ? { nuw: literalStep === 1n } : { nsw: true }), this.block);
      iteration?.addIncoming(this.add(iteration, 1, { nuw: true }), this.block);
      return this.br(header);
    };
    this.repeat(bodyBlock, exit, (loop) => body(index as Value as Value<T>, loop), advance, metadata);
    this.enter(exit);
  }

  /**
   * Leaves the innermost loop, or `loop`.
   *
   * ```ts
   * b.whileLoop(() => flag, () => b.break());
   * //   br label %while
   * // while:
   * //   br i1 %flag, label %body, label %endwhile
   * // body:
   * //   br label %endwhile
   * // endwhile:
   * ```
   */
  break(loop?: Loop): Instruction {
    return this.br(this.openLoop("break", loop).exit);
  }

  /**
   * Starts the next iteration of the innermost loop, or of `loop`.
   *
   * ```ts
   * b.whileLoop(() => flag, () => b.continue());
   * //   br label %while
   * // while:
   * //   br i1 %flag, label %body, label %endwhile
   * // body:
   * //   br label %next
   * // next:
   * //   br label %while
   * // endwhile:
   * ```
   */
  continue(loop?: Loop): Instruction {
    return this.br(this.openLoop("continue", loop).next);
  }

  private openLoop(what: string, loop = this.loops.at(-1)): Loop {
    return this.located(what, () =>
      loop && this.loops.includes(loop) ? loop : fail("no-loop", `${what} is outside its loop`),
    );
  }

  /** The distance divided by the step, rounded up in a way that cannot overflow; 0 if the step leads away from the limit. */
  private iterationCount(first: Value, limit: Value, step: Value, unsigned: boolean): Value {
    const isUp = this.icmp("sgt", step, 0);
    const [low, high] = [this.select(isUp, first, limit), this.select(isUp, limit, first)];
    const runs = this.and(this.icmp(unsigned ? "ult" : "slt", low, high), this.icmp("ne", step, 0));
    const divisor = this.select(runs, this.select(isUp, step, this.neg(step)), 1);
    return this.select(runs, this.add(this.udiv(this.sub(this.sub(high, low), 1), divisor), 1), 0, { name: "turns" });
  }

  private repeat(
    start: Block,
    exit: Block,
    body: (loop: Loop) => unknown,
    goBack: () => Instruction,
    metadata?: MetadataNode,
  ): void {
    const loop = { next: this.function.addBlock("next"), exit };
    this.loops.push(loop);
    try {
      this.fill(start, () => body(loop), loop.next);
    } finally {
      this.loops.pop();
    }
    if (!this.enterIfReached(loop.next)) return;
    const branch = goBack();
    if (metadata) branch.metadata.set("llvm.loop", metadata);
  }

  /** Branches to new blocks, which are removed again if the branch is refused. */
  private branchToNew(condition: Condition | undefined, ...names: string[]): Block[] {
    const fn = this.block.placed();
    const blocks = names.map((name) => fn.addBlock(name));
    try {
      if (blocks.length === 1) this.br(blocks[0]);
      else this.br(condition as Condition, blocks[0], blocks[1]);
    } catch (error) {
      for (const block of blocks) block.erase();
      throw error;
    }
    return blocks;
  }

  private fill(block: Block, body: () => unknown, after: Block): void {
    this.enter(block);
    checkSynchronous(body());
    if (!this.isTerminated) this.br(after);
  }

  /** Blocks are moved to the end as they are entered, so that the text reads in the order it was built. */
  private enter(block: Block): void {
    block.moveBefore(undefined);
    this.positionAtEnd(block);
  }

  private enterIfReached(block: Block): boolean {
    const isReached = block.isUsed;
    if (isReached) this.enter(block);
    else {
      block.erase();
      this.markDeadEnd();
    }
    return isReached;
  }
}

export function checkSynchronous(result: unknown): void {
  if (result instanceof Promise) fail("invalid-argument", "a function that builds code cannot be async");
}
