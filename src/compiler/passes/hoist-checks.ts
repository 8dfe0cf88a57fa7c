// Takes checks out of innermost loops. An index that moves by the same amount each iteration is in bounds throughout if
// it is in the first iteration and in the last, and a check of a value that the loop does not change needs doing only
// once. All are tested before the loop. If one fails, a copy of the loop runs with every check in it, and so throws
// where it should.
import { effectsOfAll } from "../hir/calls.js";
import { call, cast, phi } from "../hir/core.js";
import { removeUnreachable, usersIn } from "../hir/edit.js";
import type { Block, Effects, HirFunction, Instruction } from "../hir/graph.js";
import { hasInteger, highestInt32, int32Range, isExact, lowestInt32, meetRanges, type Range } from "../hir/range.js";
import { mergeDuplicates, type Duplicate } from "../hir/ssa.js";
import { Structure, type Loop } from "../hir/structure.js";
import { has, isOnly, never, numberType, rangeOf, shapeOf, type Type, type World } from "../hir/types.js";
import { conditionsAt } from "../infer/facts.js";
import { shrinkingMemory } from "../library/arrays.js";
import { isInside, loadElement, storeElement } from "../library/lists.js";
import { arithmetic, asIntegerIn, compare, isIntegerIn, negate, quotient, type Bounds } from "../library/numbers.js";
import { arithmeticRange, negatedRange, type Arithmetic } from "../library/range-rules.js";
import { expect, is, same, toNumber } from "../library/values.js";
import { placing } from "../library/views.js";
import { countedOf, hasIntegerBounds, inductionOf, type Counted } from "./counters.js";
import { isSteady, typeAnywhere } from "./invariants.js";
import { isCheckedAccess, uncheck } from "./remove-checks.js";
import { haveSameMembers } from "./simplify.js";
import { addFallback, Guards, isInFallback } from "./versioning.js";

const int32Bounds: Bounds = [lowestInt32, highestInt32];
/** A larger loop gains little, and takes long to compile twice. */
const mostInstructions = 1500;

const isNumberCheck = (at: Instruction): boolean =>
  at.is(toNumber) && at.operandTypes[0].every(({ kind }) => kind === "number" || kind === "missing");

/**
 * How a value moves: not at all, or by the same amount each iteration. `range` is what it would be of 32-bit inputs.
 */
interface Motion {
  readonly moves: boolean;
  readonly range: Range;
}

class Hoisting {
  readonly guards: Guards;
  /** For values of the loop that do not change, the same before it. */
  readonly hoisted = new Map<Instruction, Instruction>();
  /** For numbers from before the loop, the same as integers. */
  readonly integers = new Map<Instruction, Instruction>();
  /** For variables that start as a number or as missing, that number. */
  readonly starts = new Map<Instruction, Instruction>();
  readonly unchecked: Instruction[] = [];
  removesChecks = false;
  private readonly effects: Effects;
  private readonly counted: Counted | undefined;
  private readonly motions = new Map<Instruction, Motion | undefined>();
  private readonly ends = { first: new Map<Instruction, Instruction>(), last: new Map<Instruction, Instruction>() };
  private lastIteration: Instruction | undefined;

  constructor(
    fn: HirFunction,
    private readonly loop: Loop,
    private readonly structure: Structure,
    private readonly usersOf: ReturnType<typeof usersIn>,
    private readonly world: World,
  ) {
    this.guards = new Guards(fn, loop);
    this.effects = effectsOfAll(loop.instructions);
    for (const variable of loop.header.phis) this.checkStart(variable);
    // The header runs once more than the rest, with the counter past its bound, so its checks stay.
    for (const at of loop.header.body) this.hoist(at);
    const counted = countedOf(loop, this.hoisted);
    this.counted = counted && hasIntegerBounds(counted) ? counted : undefined;
    for (const block of loop.blocks.slice(1)) {
      const mayRunOutside = this.isUnderIndexTest(block);
      for (const at of block.body) if (!this.hoist(at) && !mayRunOutside) this.checkAhead(at);
    }
  }

  /** In `let sum = a[i]`, only the start may be missing. */
  private checkStart(variable: Instruction): void {
    const { loop } = this;
    const [start, next] = [loop.initial(variable), loop.next(variable)];
    const isChecked = this.usersOf(variable).some(
      (user) => loop.defines(user) && isNumberCheck(user) && user.effects.fails,
    );
    if (!isChecked || !isOnly(next.type, "number") || !has(start.type, "number")) return;
    this.starts.set(variable, this.narrowed(start, next.type));
    this.removesChecks = true;
  }

  private before(value: Instruction): Instruction | undefined {
    return this.loop.defines(value) ? this.hoisted.get(value) : value;
  }

  /** In `if (i > 0) a[i - 1]`, the first iteration's index says nothing, and testing it would always fail. */
  private isUnderIndexTest(start: Block): boolean {
    const { loop, structure } = this;
    const isOfIndices = ([condition]: [Instruction, boolean]): boolean =>
      (condition.is(compare) || condition.is(same)) &&
      condition.operands.some((each) => this.motionOf(each)?.moves) &&
      condition !== this.counted?.test;
    for (let block = start; block !== loop.header; block = structure.dominatorOf(block) as Block)
      if (conditionsAt(block).some(isOfIndices)) return true;
    return false;
  }

  /** Gives a value as only some of its members, having tested that it is. */
  private narrowed(value: Instruction, type: Type): Instruction {
    if (haveSameMembers(value.type, type)) return value;
    const test = ({ key }: { key: string }): boolean => type.some((member) => member.key === key);
    this.guards.require(this.guards.add(is, [value], { name: "case", test }));
    return Object.assign(this.guards.add(cast, [value], test), { type: value.type.filter(test) });
  }

  private hoist(at: Instruction): boolean {
    const operands = at.operands.map((each) => this.before(each)) as Instruction[];
    if (operands.includes(undefined as never) || at.is(call) || at.type.length === 0) return false;
    const isAlwaysRun = this.structure.dominates(at.block, this.loop.latch);
    if (!isSteady(at.effects, this.effects) && !(isAlwaysRun && this.keepApart(at, operands))) return false;
    const made =
      at.effects.fails || at.effects.isPinned
        ? this.hoistCheck(at, operands, isAlwaysRun)
        : this.hoistPure(at, operands, isAlwaysRun);
    if (made) this.hoisted.set(at, made);
    return made !== undefined;
  }

  /** An element of a typed array stays the same if the loop writes only to other arrays, which a test can show. */
  private keepApart(at: Instruction, [list, index]: Instruction[]): boolean {
    if (!at.is(loadElement) || !isOnly(list.type, "typedArray") || !isOnly(index.type, "number")) return false;
    const writes = this.loop.instructions.filter(({ effects }) => effects.writes?.includes("memory"));
    const written = new Set(writes.map((each) => (each.is(storeElement) ? this.before(each.operands[0]) : undefined)));
    if (![...written].every((other) => other && other !== list && isOnly(other.type, "typedArray"))) return false;
    for (const other of written) this.guards.require(this.guards.add(placing, [list, other as Instruction], "apart"));
    return (this.removesChecks = true);
  }

  private hoistPure(at: Instruction, given: Instruction[], isAlwaysRun: boolean): Instruction | undefined {
    const isPlain = given.every(({ type }, index) => haveSameMembers(type, at.operandTypes[index]));
    if (!isPlain && !isAlwaysRun) return undefined;
    const operands = given.map((value, index) => this.narrowed(value, at.operandTypes[index]));
    const type = typeAnywhere(
      at,
      operands.map((each) => each.type),
      this.world,
    );
    return type && Object.assign(this.guards.add(at.operation, operands, at.detail), { type });
  }

  private hoistCheck(at: Instruction, operands: Instruction[], isAlwaysRun: boolean): Instruction | undefined {
    const [value, index] = operands;
    if (at.is(expect) || isNumberCheck(at) || (at.is(cast) && isAlwaysRun)) {
      this.removesChecks ||= at.effects.fails === true;
      return this.narrowed(value, at.type);
    }
    if (!at.is(loadElement) || !isAlwaysRun || !isOnly(index.type, "number")) return undefined;
    const list = this.narrowed(value, at.operandTypes[0]);
    this.guards.require(this.guards.add(isInside, [list, index], undefined));
    this.removesChecks ||= at.effects.fails === true;
    const made = this.guards.add(loadElement, [list, index], { ...at.detail, check: "unchecked" });
    return Object.assign(made, {
      type: loadElement.type([list.type, index.type], made.detail as never, made as never, this.world),
    });
  }

  private motionOf(value: Instruction): Motion | undefined {
    if (!this.motions.has(value)) this.motions.set(value, this.findMotion(value));
    return this.motions.get(value);
  }

  private findMotion(value: Instruction): Motion | undefined {
    if (!isOnly(value.type, "number")) return undefined;
    const asInput = (): Range | undefined =>
      isExact(rangeOf(value.type)) ? rangeOf(value.type) : meetRanges(int32Range, rangeOf(value.type));
    const steady = this.before(value);
    if (steady || value.is(phi)) {
      const range = asInput();
      const moves = !steady && this.isInduction(value);
      return range && !range.nan && (moves || (steady && isOnly(steady.type, "number"))) ? { moves, range } : undefined;
    }
    const [x, y] = value.is(arithmetic) || value.is(negate) ? value.operands.map((each) => this.motionOf(each)) : [];
    if (x && value.is(negate)) return { moves: x.moves, range: negatedRange(x.range) };
    const operator = value.is(arithmetic) && value.detail.operator;
    if (!x || !y || !(operator === "+" || operator === "-" || (operator === "*" && !(x.moves && y.moves))))
      return undefined;
    const range = arithmeticRange(operator, x.range, y.range);
    return hasInteger(range) || hasInteger(rangeOf(value.type)) ? { moves: x.moves || y.moves, range } : undefined;
  }

  private isInduction(value: Instruction): boolean {
    const { counted, loop } = this;
    if (!counted || value === counted.counter) return counted !== undefined;
    return !!counted.step && inductionOf(loop, value) !== undefined && isOnly(loop.initial(value).type, "number");
  }

  private checkAhead(at: Instruction): void {
    if (!isCheckedAccess(at) && !at.is(isInside)) return;
    const [list, index] = [this.before(at.operands[0]), at.operands[1]];
    const [listType] = at.operandTypes;
    const mayShrink = has(listType, "heap") && this.effects.writes?.includes(shrinkingMemory(shapeOf(listType)));
    // A program that asks whether an element is there expects that some are not.
    const isAsked =
      at.is(loadElement) &&
      !at.detail.keepsHoles &&
      this.usersOf(at).some((user) => user.is(is) && user.detail.name !== "case");
    if (!list || mayShrink || isAsked || !this.motionOf(index)) return;
    const narrowed = this.narrowed(list, listType);
    const needsIntegers = !hasInteger(rangeOf(at.operandTypes[1]));
    for (const end of ["first", "last"] as const)
      this.guards.require(this.guards.add(isInside, [narrowed, this.valueAt(end, index, needsIntegers)], undefined));
    this.unchecked.push(at);
    this.removesChecks = true;
  }

  private asInteger(value: Instruction): Instruction {
    if (isExact(rangeOf(value.type)) && !rangeOf(value.type).nan) return value;
    if (!this.integers.has(value)) {
      this.guards.require(this.guards.add(isIntegerIn, [value], int32Bounds));
      this.integers.set(
        value,
        Object.assign(this.guards.add(asIntegerIn, [value], int32Bounds), { type: numberType(int32Range) }),
      );
    }
    return this.integers.get(value) as Instruction;
  }

  private operate(operator: Arithmetic, left: Instruction, right: Instruction): Instruction {
    return this.guards.add(arithmetic, [left, right], { operator });
  }

  /**
   * What a value is in the first iteration, or in the last. With a step that is not constant, the last is the furthest
   * that it may be.
   */
  private valueAt(end: "first" | "last", value: Instruction, needsIntegers: boolean): Instruction {
    const steady = this.before(value);
    if (steady) return needsIntegers ? this.asInteger(steady) : steady;
    const known = this.ends[end].get(value);
    if (known && !needsIntegers) return known;
    const operands = (): Instruction[] => value.operands.map((each) => this.valueAt(end, each, needsIntegers));
    const made = value.is(phi)
      ? this.inductionAt(end, value)
      : this.guards.add(value.operation, operands(), value.detail);
    this.ends[end].set(value, made);
    return made;
  }

  private inductionAt(end: "first" | "last", value: Instruction): Instruction {
    const { counter, from, bound, relation, step } = this.counted as Counted;
    const { guards, loop } = this;
    const start = this.asInteger(loop.initial(value));
    const { operator, amount } = inductionOf(loop, value) as NonNullable<ReturnType<typeof inductionOf>>;
    if (end === "first") return start;
    const countsUp = relation === "<" || relation === "<=";
    const reachesBound = relation === "<=" || relation === ">=";
    const stepBack = countsUp ? "-" : "+";
    const furthest = reachesBound ? bound : this.operate(stepBack, bound, guards.constant(1));
    if (value === counter && Math.abs(step || 1) === 1) return furthest;
    const distance = countsUp ? this.operate("-", furthest, from) : this.operate("-", from, furthest);
    this.lastIteration ??= guards.add(
      quotient,
      [this.asIterations(distance), guards.constant(Math.abs(step as number))],
      "trunc",
    );
    return this.operate(operator, start, this.operate("*", this.lastIteration, this.asInteger(amount)));
  }

  private asIterations(distance: Instruction): Instruction {
    const bounds: Bounds = [0, highestInt32];
    this.guards.require(this.guards.add(isIntegerIn, [distance], bounds));
    return this.guards.add(asIntegerIn, [distance], bounds);
  }
}

function speedUp(loop: Loop, { hoisted, integers, starts, unchecked }: Hoisting): void {
  for (const [variable, start] of starts) variable.operands[1 - loop.header.predecessors.indexOf(loop.latch)] = start;
  for (const at of unchecked) uncheck(at);
  for (const [at, value] of hoisted) at.become(cast, [value], () => true);
  for (const user of loop.instructions) user.operands = user.operands.map((value) => integers.get(value) ?? value);
  for (const at of hoisted.keys()) at.operandTypes = [never];
}

export function hoistChecks(fn: HirFunction, world: World): boolean {
  const structure = new Structure(fn);
  const loops = structure.loops.filter(
    (loop) => loop.children.length === 0 && !isInFallback(loop) && loop.instructions.length <= mostInstructions,
  );
  if (loops.length === 0) return false;
  const usersOf = usersIn(fn);
  const plans = loops.map((loop) => ({ loop, plan: new Hoisting(fn, loop, structure, usersOf, world) }));
  const duplicates = new Map<Instruction, Duplicate>();
  for (const { loop, plan } of plans.filter(({ plan }) => plan.removesChecks)) {
    addFallback(fn, loop, plan.guards, duplicates);
    speedUp(loop, plan);
  }
  removeUnreachable(fn);
  if (duplicates.size > 0) mergeDuplicates(fn, duplicates);
  return duplicates.size > 0;
}
