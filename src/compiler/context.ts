import type { Block } from "../ir/block.js";
import { IRBuilder } from "../ir/builder/builder.js";
import { ConstantInt } from "../ir/constants.js";
import type { Function } from "../ir/function.js";
import { Module } from "../ir/module.js";
import { f64, i32 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import type { SymbolValue } from "../runtime/imports.js";
import type { Owner } from "../runtime/reference.js";
import type { ParallelLoop } from "./parallel.js";
import type { FunctionNode, Node } from "./source.js";
import { failFunction } from "./support.js";
import {
  joinShapes,
  partTypes,
  partsAs,
  sameShapes,
  type LexicalScope,
  type Shape,
  type Unit,
  type Val,
} from "./values.js";

export type Flow = Map<string, Val>;

/** A place that control may come to from several others. */
export class Target {
  readonly edges: { block: Block; flow: Flow }[] = [];
}

export interface JumpTargets {
  labels: readonly string[];
  break: Target;
  continue?: Target;
  /** A plain `break` means it. */
  isBreakable: boolean;
}

/** Something that can go wrong at run time. Its two numbers are for the message. */
export interface Failure {
  type: new (message: string) => Error;
  message(first: number, second: number): string;
}

/** The key under which a merge carries an expression's value, or a function's. */
export const resultKey = "result";

/**
 * What earlier passes found out. A pass assumes these, and if it finds them too narrow, widens them and is thrown away.
 * They only ever widen, so the passes end.
 */
export class Findings {
  readonly shapes = new Map<string, Map<string, Shape>>();
  readonly flags = new Set<string>();
  isSettled = true;

  table(key: string): Map<string, Shape> {
    if (!this.shapes.has(key)) this.shapes.set(key, new Map());
    return this.shapes.get(key) as Map<string, Shape>;
  }

  /** Makes the entry hold `shape`, and says whether it did already. */
  admit(table: Map<string, Shape>, name: string, shape: Shape, widens = true): boolean {
    const old = table.get(name);
    const joined = old ? joinShapes(old, shape, widens) : shape;
    if (old && sameShapes(old, joined)) return true;
    table.set(name, joined);
    this.isSettled = false;
    return false;
  }

  raise(flag: string): void {
    if (!this.flags.has(flag)) this.isSettled = false;
    this.flags.add(flag);
  }
}

export interface Settings {
  boundsCheck: boolean;
  fastMath: boolean;
  parallel: boolean;
  isKernel: boolean;
}

/** One pass over a program, which builds a module in SSA form as it goes. */
export class Context {
  readonly module: Module;
  b = new IRBuilder();
  /** The value of each variable here; undefined where control cannot reach. */
  flow: Flow | undefined = new Map();
  scope!: LexicalScope;
  /** Tells apart the places that one function is inlined in. */
  path = "";
  jumps: JumpTargets[] = [];
  returnTarget = new Target();
  /** The functions that are being inlined. */
  inlining: FunctionNode[] = [];
  /** How deep in recursive calls this is. */
  depth: Value = i32.const(0);
  /** The keys of the loops around this point. */
  loops: string[] = [];
  /** Accesses whose bounds were checked before their loop. */
  unchecked = new Set<Node>();
  /** The parallel loop around this point. */
  parallel: ParallelLoop | undefined = undefined;
  /** Whether a `for` loop here is to be parallel. */
  sharesLoops: boolean;
  parallelLoops = 0;
  readonly outlined = new Map<string, Function>();
  readonly failures: Failure[] = [];
  readonly symbols: Record<string, SymbolValue> = {};
  /** What the code refers to, and that must be alive whenever it is called. */
  readonly owners = new Set<Owner>();

  constructor(
    name: string,
    readonly settings: Settings,
    readonly findings: Findings,
    readonly units: Map<unknown, Unit>,
  ) {
    this.module = new Module(name);
    this.sharesLoops = settings.parallel;
  }

  fail(node: Node, reason: string): never {
    return this.scope.unit.source.fail(node, reason);
  }

  keyOf(node: Node): string {
    return `${this.path}/${this.scope.unit.id}:${node.start}`;
  }

  get here(): Flow {
    if (!this.flow) throw new Unreachable();
    return this.flow;
  }

  /** Runs `body` with some fields changed. */
  within<Result>(changes: Partial<Context>, body: () => Result): Result {
    const saved = Object.fromEntries(Object.keys(changes).map((name) => [name, this[name as keyof Context]]));
    Object.assign(this, changes);
    try {
      return body();
    } finally {
      Object.assign(this, saved);
    }
  }

  /** Runs `body` unless control cannot reach it, and lets it stop where control ends. */
  reachable(body: () => void): void {
    try {
      if (this.flow) body();
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
    }
  }

  /** The jump's own branch is built when the target is entered, after any conversions that it needs. */
  jump(target: Target, result?: Val): void {
    if (result) this.here.set(resultKey, result);
    if (this.flow) target.edges.push({ block: this.b.block, flow: this.flow });
    this.flow = undefined;
  }

  fork(condition: Value, ifTrue: Target, ifFalse: Target, refine?: (holds: boolean) => void): void {
    const flow = this.here;
    if (condition instanceof ConstantInt) return this.jump(condition.value ? ifTrue : ifFalse);
    const blocks = [this.b.function.addBlock("then"), this.b.function.addBlock("else")];
    this.b.br(condition, blocks[0], blocks[1]);
    [ifTrue, ifFalse].forEach((target, index) => {
      this.b.positionAtEnd(blocks[index]);
      this.flow = new Map(flow);
      refine?.(index === 0);
      this.jump(target);
    });
  }

  /** Goes on at `target`, with a phi for each variable that differs between the ways in. */
  enter({ edges }: Target): void {
    const { b } = this;
    if (edges.length <= 1) {
      this.flow = edges[0]?.flow;
      if (edges[0]) b.positionAtEnd(edges[0].block);
      return;
    }
    const block = b.function.addBlock("join");
    const flow: Flow = new Map();
    for (const [key, first] of edges[0].flow) {
      const values = edges.map((edge) => edge.flow.get(key)).filter((value) => value !== undefined);
      if (values.length < edges.length) continue;
      if (values.every((value) => value === first)) {
        flow.set(key, first);
        continue;
      }
      const shape = values.map((value) => value.shape).reduce((a, c) => joinShapes(a, c));
      const incoming = values.map((value, index) => partsAs(b.positionAtEnd(edges[index].block), value, shape));
      b.positionAtEnd(block);
      const parts = partTypes(shape).map((type, part) =>
        incoming.every((each) => each[part] === incoming[0][part])
          ? incoming[0][part]
          : b.phi(
              type,
              incoming.map((each, index) => [each[part], edges[index].block]),
            ),
      );
      flow.set(key, { shape, parts });
    }
    for (const edge of edges) b.positionAtEnd(edge.block).br(block);
    b.positionAtEnd(block);
    this.flow = flow;
  }

  /** Enters a target that carries a value, and gives that. */
  enterWithResult(target: Target): Val {
    this.enter(target);
    const result = this.here.get(resultKey) as Val;
    this.here.delete(resultKey);
    return result;
  }

  raise(failure: Failure, ...details: Value[]): void {
    const [first = f64.const(0), second = first] = details;
    this.b.call(failFunction(this.module), [this.failures.push(failure), first, second]);
    this.b.unreachable();
  }

  /** Throws at run time unless `condition` holds. */
  check(condition: Value, failure: Failure, details: () => Value[] = () => []): void {
    if (condition instanceof ConstantInt && condition.value) return;
    this.b.ifThen(this.b.not(condition), () => this.raise(failure, ...details()));
  }
}

/** Control cannot get past the expression that was being compiled, as after a call that always throws. */
export class Unreachable extends Error {}

export const rangeError = (message: Failure["message"]): Failure => ({ type: RangeError, message });
