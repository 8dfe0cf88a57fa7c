// The high-level intermediate representation (HIR): functions of basic blocks in SSA form.
//
// An instruction is its own result. Two rules hold between passes, and `verify` checks them: each target of a branch has
// no other predecessor, and each loop is entered from one block and repeated from one.
import type { ResultRecipe } from "./recipe.js";
import type { Refusal, Site } from "./source.js";
import { never, type Type, type World } from "./types.js";

/**
 * What an instruction does besides giving a value. Memory is named by strings: `"memory"` is all typed arrays and C
 * data, and each field of each shape has a name of its own.
 */
export interface Effects {
  readonly reads?: readonly string[];
  readonly writes?: readonly string[];
  readonly fails?: boolean;
  /** Its result is a new object. */
  readonly allocates?: boolean;
  /** It is valid only where it stands, because a test before it has ruled something out. */
  readonly isPinned?: boolean;
}

/** A kind of instruction. `detail` is what one has besides its operands, such as a field's name. */
export interface Operation<Detail = unknown> {
  readonly name: string;
  /** The type of the result. It may also widen the types of what it stores to. */
  type(operands: readonly Type[], detail: Detail, at: Instruction<Detail>, world: World): Type;
  /** Without this, it is pure. */
  effects?(at: Instruction<Detail>): Effects;
  /** For a condition: the type of operand `which`, given that the condition holds or does not. */
  narrow?(operands: readonly Type[], which: number, holds: boolean, detail: Detail): Type;
  /** Why it cannot be done with operands of these types, if it cannot. */
  objection?(operands: readonly Type[]): Refusal | undefined;
  /** The detail as text. Two pure instructions with the same text and operands are the same. */
  spell?(detail: Detail): string;
}

export class Instruction<Detail = unknown> {
  type: Type = never;
  /** The types of the operands here, which the branches that lead here may have narrowed. */
  operandTypes: readonly Type[] = [];
  block!: Block;
  /** The variable that the program gave it to. */
  name = "";
  /** Set by a pass that drops this. `applyReplacements` then updates all its users at once. */
  replacement: Instruction | undefined = undefined;

  constructor(
    public operation: Operation<Detail>,
    public operands: Instruction[],
    public detail: Detail,
    readonly site: Site,
  ) {}

  is<Other>(operation: Operation<Other>): this is Instruction<Other> {
    return (this.operation as Operation) === operation;
  }

  get effects(): Effects {
    return this.operation.effects?.(this) ?? noEffects;
  }

  /** Turns this into another instruction with the same result. */
  become<Other>(operation: Operation<Other>, operands: Instruction[], detail: Other): void {
    Object.assign(this, { operation, operands, detail, operandTypes: operands.map(({ type }) => type) });
  }
}

const noEffects: Effects = {};

/** A loop as the user wrote it. Copies of a loop share one, so that `explain` can speak of them together. */
export interface SourceLoop {
  readonly kind: "for" | "while";
  readonly site: Site;
  /** The calls that it has been inlined in, the innermost first. */
  readonly callers: readonly Site[];
}

export interface Terminator {
  /** A branch goes to the first successor if its operand is true. */
  readonly kind: "jump" | "branch" | "return" | "unreachable";
}

export class Block {
  /** Each has one operand for each predecessor. */
  phis: Instruction[] = [];
  body: Instruction[] = [];
  /** The last instruction, whose detail is a `Terminator`. */
  end!: Instruction<Terminator>;
  predecessors: Block[] = [];
  successors: Block[] = [];
  /** Set on a loop's first block. */
  loop: SourceLoop | undefined = undefined;
  /** On a loop's first block: this copy of the loop runs only when the checks for a faster one have failed. */
  isFallback = false;

  get instructions(): Instruction[] {
    return [...this.phis, ...this.body, this.end as Instruction];
  }
}

/** Every pass asks for these, and `flatMap` is many times slower. */
export function instructionsOf(blocks: readonly Block[]): Instruction[] {
  const all: Instruction[] = [];
  for (const { phis, body, end } of blocks) {
    for (const each of phis) all.push(each);
    for (const each of body) all.push(each);
    all.push(end as Instruction);
  }
  return all;
}

export class HirFunction {
  /** The entry is first. */
  blocks: Block[] = [];
  params: Instruction[] = [];
  /** The types of its results. A function of the program has one; the body of a parallel loop has one for each reduction. */
  results: readonly Type[] = [];
  /** What a call of it may do, as of the last `summariseEffects`. */
  effects: Effects = {};
  /** It may be called again before it has returned. */
  isRecursive = false;
  /** A caller has had no room for it, so LLVM is not to inline it either. */
  staysApart = false;

  constructor(
    readonly name: string,
    readonly site: Site,
  ) {}

  addBlock(): Block {
    const block = new Block();
    this.blocks.push(block);
    return block;
  }

  get instructions(): Instruction[] {
    return instructionsOf(this.blocks);
  }

  get size(): number {
    return this.blocks.reduce((sum, { phis, body }) => sum + phis.length + body.length + 1, 0);
  }
}

export interface Settings {
  readonly boundsCheck: boolean;
  readonly fastMath: boolean;
  readonly parallel: boolean;
  readonly isKernel: boolean;
  /** How many doubles a vector register holds. */
  readonly vectorWidth: number;
  /** For tests: outer loops are vectorised wherever that is right, whether or not it pays. */
  readonly ignoresCosts?: boolean;
}

export interface Program {
  readonly world: World;
  readonly settings: Settings;
  readonly main: HirFunction;
  /** Makes the result from what `main` returns. */
  result: ResultRecipe;
  /** What the passes have to say of each loop, for `explain`. */
  readonly notes: LoopNote[];
}

export interface LoopNote {
  readonly loop: SourceLoop;
  readonly topic: "threads" | "lanes" | "integers";
  readonly isDone: boolean;
  /** A sentence. */
  readonly text: string;
  /** How many of its iterations run side by side. */
  readonly lanes?: number;
}
