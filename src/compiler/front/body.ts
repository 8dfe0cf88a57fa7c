// The state of one function while its syntax tree is turned into HIR.
import { Builder, endBlock } from "../hir/builder.js";
import type { Callee, Sink, Variable } from "../hir/core.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { throwValue } from "../library/objects.js";
import { deferError } from "./constructing.js";
import { Emit, type Frontend } from "./emit.js";
import type { FreeNames } from "./free-names.js";
import type { Owner } from "./scopes.js";
import type { Node } from "./syntax.js";
import type { SourceUnit } from "./units.js";

/** What the functions in one source share. */
export interface Enclosure {
  readonly unit: SourceUnit;
  readonly front: Frontend;
  readonly names: FreeNames;
  /** Of a function, a class or a static initialiser in the source. */
  calleeOf(node: Node): Callee;
}

/** A statement that `break` or `continue` may name. */
export interface JumpTarget {
  readonly labels: readonly string[];
  readonly break: Block;
  readonly continue?: Block;
  /** A `break` with no label may mean it. */
  readonly isBreakable: boolean;
}

/** A `try`, which has code to run however it is left. */
export interface Guard {
  leave(): void;
}

export class Body {
  readonly b: Builder;
  readonly unit: SourceUnit;
  readonly jumps: (JumpTarget | Guard)[] = [];
  readonly variables = new Map<object, Variable>();
  private conditions = 0;

  /** `evaluate` is given, so that the files which expressions are built from need not import that of expressions. */
  constructor(
    readonly enclosure: Enclosure,
    readonly fn: HirFunction,
    readonly owner: Owner,
    private readonly evaluator: (body: Body, node: Node) => Instruction,
  ) {
    this.b = new Builder(fn, fn.addBlock(), fn.site);
    this.unit = enclosure.unit;
  }

  /** The closure that the function is called as. */
  get closure(): Instruction {
    return this.fn.params[0];
  }

  get self(): Instruction {
    return this.fn.params[1];
  }

  evaluate(node: Node): Instruction {
    return this.evaluator(this, node);
  }

  /** Adds instructions that stand for a node. */
  at(node: Node): Emit {
    const { b } = this;
    const site = this.unit.siteOf(node, this.conditions > 0);
    const add: Sink["add"] = (operation, operands, detail) => {
      b.site = site;
      return b.add(operation, operands, detail);
    };
    return new Emit({ site, add }, this.enclosure.front);
  }

  /** Builds code that a call may never reach. */
  conditionally<Result>(build: () => Result): Result {
    this.conditions++;
    const result = build();
    this.conditions--;
    return result;
  }

  /** Jumps, and goes on building in a block that nothing reaches. */
  leaveFor(target: Block): void {
    this.b.jump(target);
    this.b.block = this.fn.addBlock();
  }

  /** Builds the ends of the `try`s that are left on the way out to a statement, or out of the function. */
  unwind(target?: JumpTarget): void {
    const { jumps } = this;
    const all = [...jumps];
    while (jumps.at(-1) !== target) {
      const left = jumps.pop() as JumpTarget | Guard;
      if ("leave" in left) left.leave();
    }
    jumps.splice(0, jumps.length, ...all);
  }

  /** Falls into a block, and goes on there. */
  enter(block: Block): void {
    this.b.jump(block);
    this.b.block = block;
  }

  /** Ends the block with a jump to one of two. */
  fork(condition: Instruction, ifTrue: Block, ifFalse: Block): void {
    const { b } = this;
    b.guard(condition, ifFalse);
    b.jump(ifTrue);
  }

  /** The value of whichever arm runs. `test` ends the block by going to one of them. */
  choose(test: (first: Block, second: Block) => void, ...arms: [() => Instruction, () => Instruction]): Instruction {
    const { b, fn } = this;
    const [starts, after, result] = [[fn.addBlock(), fn.addBlock()], fn.addBlock(), { name: "" }];
    test(starts[0], starts[1]);
    arms.forEach((arm, index) => {
      b.block = starts[index];
      b.write(result, this.conditionally(arm));
      b.jump(after);
    });
    b.block = after;
    return b.read(result);
  }

  /** `ifTrue` or `ifFalse`, as a condition holds. */
  select(condition: Instruction, ifTrue: () => Instruction, ifFalse: () => Instruction): Instruction {
    return this.choose((first, second) => this.fork(condition, first, second), ifTrue, ifFalse);
  }

  return(value: Instruction): void {
    this.unwind();
    this.b.return(value);
    this.b.block = this.fn.addBlock();
  }

  throw(node: Node, value: Instruction): void {
    this.at(node).add(throwValue, [value], 0);
    endBlock(this.b.block, "unreachable", this.b.site);
    this.b.block = this.fn.addBlock();
  }

  throwTypeError(node: Node, message: string): void {
    const cx = this.at(node);
    this.throw(node, deferError(cx, cx.constant(TypeError), [cx.constant(message)]));
  }
}
