// Speculates that a loop's doubles are whole. `x % 2`, `Math.floor(n / 10)` and the like are slow in doubles, so a copy of
// the loop works out all that they need in integers. When a test finds that a value is not one, the iteration starts
// again in the loop of doubles, which is right because no test stands after anything that the iteration has written.
import { addPhi, Builder } from "../hir/builder.js";
import { cast, phi } from "../hir/core.js";
import { moveEnd, removeUnreachable, usersIn } from "../hir/edit.js";
import type { Block, HirFunction, Instruction, Program } from "../hir/graph.js";
import { hasInteger, integers, isExact, isInteger, isWithin, meetRanges } from "../hir/range.js";
import { mergeDuplicates, type Duplicate } from "../hir/ssa.js";
import { Structure, type Loop } from "../hir/structure.js";
import { constantOf, isOnly, joinAll, meet, numberType, rangeOf, type Type, type World } from "../hir/types.js";
import { exactly, givesInteger, type ExactOperator } from "../library/exact.js";
import { loadElement, storeElement } from "../library/lists.js";
import { math } from "../library/math.js";
import {
  arithmetic,
  asIntegerIn,
  bitwise,
  compare,
  isIntegerIn,
  negate,
  quotient,
  type Bounds,
} from "../library/numbers.js";
import { countedOf } from "./counters.js";
import { addFallback, Guards, isInFallback } from "./versioning.js";

/** What a variable or an input is taken to stay within. It leaves room for a step such as `3 * x + 1` with no further test. */
const inputBounds: Bounds = [0, 2 ** 50];
const resultBounds: Bounds = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];
const mostInstructions = 600;

const isWhole = ({ type }: Instruction): boolean => isOnly(type, "number") && isInteger(rangeOf(type));
const isOperator = (at: Instruction, operator: string): boolean => at.is(arithmetic) && at.detail.operator === operator;
const isRounding = (at: Instruction): boolean => at.is(math.floor) || at.is(math.trunc);
const passesOn = (at: Instruction): boolean =>
  [arithmetic, negate, phi, math.abs, math.min, math.max].includes(at.operation as never);

/** The values that must be integers for one to be, unless something shows that they are not. */
function sliceOf(root: Instruction, loop: Loop): Set<Instruction> | undefined {
  const slice = new Set([root]);
  for (const value of slice) {
    const range = rangeOf(value.type);
    if (!isOnly(value.type, "number") || (constantOf(value.type) && !isInteger(range))) return undefined;
    if (isWhole(value)) continue;
    if (!meetRanges(range, integers(...inputBounds)) && !(loop.defines(value) && passesOn(value))) return undefined;
    if (!loop.defines(value)) continue;
    if (loop.header.phis.includes(value)) slice.add(loop.next(value));
    else if (passesOn(value) || (isRounding(value) && isOperator(value.operands[0], "/")))
      value.operands.forEach((each) => slice.add(each));
    else if (!range.whole && !value.effects.reads?.length) return undefined;
  }
  return slice;
}

/** The slices of the operations that gain most. */
function demandedIn(loop: Loop): Set<Instruction> {
  const slices = loop.instructions.flatMap((at) => {
    const isInDoubles = at.operandTypes.some((type) => !isExact(rangeOf(type)));
    if (isOperator(at, "%") && isInDoubles) return sliceOf(at, loop) ?? [];
    // One rounding of data is cheap, and such data is seldom whole. One that feeds itself is on the loop's critical path.
    const isIndexed = (at.is(loadElement) || at.is(storeElement)) && !hasInteger(rangeOf(at.operandTypes[1]));
    if (isIndexed)
      return [sliceOf(at.operands[1], loop)].filter((slice) =>
        loop.header.phis.some((each) => slice?.has(each) && !isWhole(each)),
      ) as Set<Instruction>[];
    // A loop that does not count has no other way to keep a sum in integers.
    if (
      loop.header.phis.includes(at) &&
      rangeOf(at.type).whole &&
      !isWhole(at) &&
      !countedOf(loop) &&
      loop.next(at).is(arithmetic)
    )
      return sliceOf(at, loop) ?? [];
    const rounding = isRounding(at) ? [at] : [];
    const roots = at.is(bitwise) && isInDoubles ? at.operands.filter((each) => !isWhole(each)) : rounding;
    const isCarried = (slice?: Set<Instruction>): slice is Set<Instruction> =>
      !!slice &&
      loop.header.phis.some((each) => slice.has(each) && !isWhole(each) && (slice.has(at) || rangeOf(each.type).whole));
    return roots.map((root) => sliceOf(root, loop)).filter(isCarried);
  });
  return new Set(slices.flatMap((slice) => [...slice]));
}

class Speculation {
  private readonly guards: Guards;
  /** For each way into the loop of doubles, what its variables start as. */
  private readonly resumptions: Instruction[][] = [];
  private readonly integers = new Map<Instruction, Instruction>();
  private readonly variables: Instruction[];

  constructor(
    private readonly fn: HirFunction,
    private readonly loop: Loop,
    private readonly demanded: ReadonlySet<Instruction>,
    private readonly usersOf: ReturnType<typeof usersIn>,
    private readonly world: World,
  ) {
    this.guards = new Guards(fn, loop);
    this.variables = [...loop.header.phis];
  }

  run(duplicates: Map<Instruction, Duplicate>): void {
    const { fn, loop, guards, variables, demanded } = this;
    const [entry, back] = [loop.preheader, loop.latch].map((block) => loop.header.predecessors.indexOf(block));
    const initials = variables.map((each) => each.operands[entry]);
    const speculated = variables.filter((each) => demanded.has(each) && !isWhole(each));
    for (const value of demanded)
      if (!loop.defines(value) && !isWhole(value))
        this.integers.set(value, this.asInteger(guards, value, inputBounds, initials));
    const starts = speculated.map((each) => this.asInteger(guards, each.operands[entry], inputBounds, initials));
    addFallback(fn, loop, guards, duplicates);
    speculated.forEach((each, index) => {
      each.operands[entry] = starts[index];
      each.type = numberType(meetRanges(integers(...inputBounds), rangeOf(each.type)) ?? integers(...inputBounds));
    });

    const written = new Set<Block>();
    for (const block of loop.blocks) {
      const hasWritten = block !== loop.header && block.predecessors.some((each) => written.has(each));
      const last = this.rewrite(block, hasWritten, (b) => {
        const nexts = variables.map((each) => each.operands[back]);
        for (const each of block === loop.latch ? speculated : [])
          each.operands[back] = this.asInteger(b, each.operands[back], inputBounds, nexts);
      });
      if (last.hasWritten) written.add(last.block);
    }
    const [slow] = guards.failed.successors;
    slow.phis.forEach((each, index) => {
      const incoming = this.resumptions.map((values) => values[index]);
      each.operands[entry] = Object.assign(addPhi(guards.failed, incoming, each.site), { type: each.type });
    });
  }

  private require(b: Builder, condition: Instruction, resumeWith: Instruction[]): void {
    b.guard(condition, this.guards.failed);
    this.resumptions.push(resumeWith);
  }

  private asInteger(b: Builder, value: Instruction, bounds: Bounds, resumeWith: Instruction[]): Instruction {
    if (isWhole(value) && isWithin(rangeOf(value.type), ...bounds)) return value;
    this.require(b, b.add(isIntegerIn, [value], bounds), resumeWith);
    return Object.assign(b.add(asIntegerIn, [value], bounds), {
      type: asIntegerIn.type([value.type], bounds, value as never, this.world),
    });
  }

  /** Goes through a block, which its tests split. `atEnd` adds to the last part. */
  private rewrite(
    block: Block,
    hasWritten: boolean,
    atEnd: (b: Builder) => void,
  ): { block: Block; hasWritten: boolean } {
    const { body } = block;
    const rest = this.fn.addBlock();
    moveEnd(block, rest);
    const b = new Builder(this.fn, block, rest.end.site);
    block.body = [];
    const use = (at: Instruction): unknown =>
      (at.operands = at.operands.map((value) => this.integers.get(value) ?? value));
    for (const at of block === this.loop.header ? [] : block.phis) {
      use(at);
      at.type = meet(joinAll(at.operands.map(({ type }) => type)), at.type);
    }
    for (const at of body) {
      use(at);
      b.site = at.site;
      at.operandTypes = at.operands.map(({ type }, index) => meet(type, at.operandTypes[index]));
      if (at.operandTypes.every(({ length }) => length > 0))
        at.type = meet(at.operation.type(at.operandTypes, at.detail, at, this.world), at.type);
      if (this.demanded.has(at) && !hasWritten && !isWhole(at)) this.makeWhole(b, at);
      at.block = b.block;
      b.block.body.push(at);
      hasWritten ||= !!at.effects.writes?.length;
    }
    use(rest.end as Instruction);
    atEnd(b);
    moveEnd(rest, b.block);
    return { block: b.block, hasWritten };
  }

  /** Turns an instruction into one that gives an integer, after the tests that this needs. */
  private makeWhole(b: Builder, at: Instruction): void {
    const takesIntegers = ({ operandTypes }: Instruction): boolean =>
      operandTypes.every((type) => isOnly(type, "number") && isInteger(rangeOf(type)));
    const [ratio] = at.operands;
    if (isOperator(at, "/") && this.usersOf(at).every((user) => isRounding(user) || user.is(bitwise))) return;
    if (isRounding(at) && isOperator(ratio, "/") && takesIntegers(ratio)) {
      const [x, y] = ratio.operands;
      this.require(b, b.add(compare, [y, b.constant(0)], ">"), this.variables);
      this.require(b, b.add(compare, [x, b.constant(0)], ">="), this.variables);
      const atLeast = (type: Type, low: number): Type =>
        numberType(integers(Math.max(rangeOf(type).low, low), Math.max(rangeOf(type).high, low)));
      at.become(quotient, [x, y], "trunc");
      at.operandTypes = [atLeast(ratio.operandTypes[0], 0), atLeast(ratio.operandTypes[1], 1)];
    } else if (at.is(arithmetic) && at.detail.operator !== "%" && takesIntegers(at)) {
      const { operands, operandTypes } = at;
      const operator = at.detail.operator as ExactOperator;
      this.require(b, Object.assign(b.add(givesInteger, [...operands], operator), { operandTypes }), this.variables);
      at.become(exactly, operands, operator);
      at.operandTypes = operandTypes;
    } else {
      const given = Object.assign(b.add(at.operation, at.operands, at.detail), {
        type: at.type,
        operandTypes: at.operandTypes,
      });
      at.become(
        cast,
        [this.asInteger(b, given, passesOn(at) ? resultBounds : inputBounds, this.variables)],
        () => true,
      );
    }
    at.type = at.operation.type(at.operandTypes, at.detail, at, this.world);
  }
}

export function speculateIntegers(fn: HirFunction, { world, notes }: Program): boolean {
  const loops = new Structure(fn).loops.filter(
    (loop) => loop.children.length === 0 && !isInFallback(loop) && loop.instructions.length <= mostInstructions,
  );
  const plans = loops.map((loop) => ({ loop, demanded: demandedIn(loop) })).filter(({ demanded }) => demanded.size > 0);
  if (plans.length === 0) return false;
  const [duplicates, usersOf] = [new Map<Instruction, Duplicate>(), usersIn(fn)];
  // A loop's values get narrower types, which do not hold where a later loop reads them. So later loops go first.
  for (const { loop, demanded } of plans.toReversed()) {
    new Speculation(fn, loop, demanded, usersOf, world).run(duplicates);
    const text =
      "It runs in integers for as long as its numbers are whole and not negative, and then goes on in doubles.";
    if (loop.header.loop) notes.push({ loop: loop.header.loop, topic: "integers", isDone: true, text });
  }
  removeUnreachable(fn);
  mergeDuplicates(fn, duplicates);
  return true;
}
