import type { Statement } from "acorn";
import type { Block } from "../ir/block.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { ConstantInt } from "../ir/constants.js";
import { CallInstruction } from "../ir/instructions/call.js";
import { Instruction } from "../ir/instructions/instruction.js";
import { GepInstruction } from "../ir/instructions/memory.js";
import { f64, i1, i64, ptr } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { Target, type Context } from "./context.js";
import type { Counted } from "./loops.js";
import type { Access } from "./memory.js";
import { extreme } from "./numbers.js";
import { toNumberVal } from "./operators.js";
import { assignedIn, descendants, isFunctionNode, mentionedIn, namesInPattern, type Node } from "./source.js";
import { newestBlock, releaseBlocks } from "./support.js";
import { doubleVal, intVal, toDouble, type NumberShape, type Val } from "./values.js";

type Operation = "+" | "*" | "min" | "max";
const identities = { "+": -0, "*": 1, min: Infinity, max: -Infinity };

/** How a statement adds to `name`, and how many times it mentions it. */
function reductionIn(cx: Context, node: Node, name: string): [Operation, number] | undefined {
  const isIt = (each: Node | undefined): boolean => each?.type === "Identifier" && each.name === name;
  if (node.type === "UpdateExpression" && isIt(node.argument)) return ["+", 1];
  if (node.type !== "AssignmentExpression" || !isIt(node.left)) return undefined;
  if (/^[-+*]=$/.test(node.operator)) return [node.operator === "*=" ? "*" : "+", 1];
  const { right } = node;
  if (node.operator !== "=") return undefined;
  if (right.type === "BinaryExpression" && /^[+*]$/.test(right.operator) && (isIt(right.left) || isIt(right.right)))
    return [right.operator as Operation, 2];
  const which =
    right.type === "CallExpression" && right.arguments.some(isIt)
      ? /^Math\.(min|max)$/.exec(cx.scope.unit.source.textOf(right.callee))?.[1]
      : undefined;
  return which ? [which as Operation, 2] : undefined;
}

/** The expressions in `node` whose values are thrown away. */
function discarded(node: Node): Node[] {
  const tails = (each: Node): Node[] =>
    each.type === "SequenceExpression"
      ? each.expressions.flatMap(tails)
      : each.type === "LogicalExpression"
        ? tails(each.right)
        : each.type === "ConditionalExpression"
          ? [each.consequent, each.alternate].flatMap(tails)
          : [each];
  return descendants(node).flatMap((each) => (each.type === "ExpressionStatement" ? tails(each.expression) : []));
}

function operationOn(cx: Context, body: Statement, name: string): Operation | undefined {
  const found = discarded(body)
    .map((node) => reductionIn(cx, node, name))
    .filter((each) => each !== undefined);
  const mentions = mentionedIn(body).filter((each) => each === name).length;
  return found.length > 0 &&
    found.every(([operation]) => operation === found[0][0]) &&
    found.reduce((sum, [, count]) => sum + count, 0) === mentions
    ? found[0][0]
    : undefined;
}

/** Decides whether the turns of a loop write apart, from the sums that its indices are. */
class Independence {
  private readonly ids = new Map<Value, number>();

  constructor(
    private readonly cx: Context,
    private readonly counter: Value,
    private readonly outside: ReadonlySet<Block>,
  ) {}

  isInvariant(value: Value): boolean {
    if (!(value instanceof Instruction) || this.outside.has(value.placed())) return true;
    return (
      /^(add|sub|mul|sext|zext|trunc)$/.test(value.opcode) &&
      value.operands.every((operand) => this.isInvariant(operand))
    );
  }

  private key(value: Value): string {
    if (value instanceof ConstantInt) return String(value.value);
    if (value instanceof Instruction && /^(add|sub|mul)$/.test(value.opcode))
      return `${value.opcode}(${value.operands.map((operand) => this.key(operand)).join()})`;
    return `%${this.ids.get(value) ?? this.ids.set(value, this.ids.size).get(value)}`;
  }

  private terms(value: Value): Value[] {
    return value instanceof Instruction && value.opcode === "add" && !this.isInvariant(value)
      ? value.operands.flatMap((operand) => this.terms(operand))
      : [value];
  }

  /** A text for the part of an array that only this turn reaches through the index, or undefined if there is none. */
  ownPart(index: Value | undefined): string | undefined {
    if (!index) return undefined;
    const isShifted = (value: Value): boolean =>
      value instanceof Instruction &&
      value.opcode === "sub" &&
      value.operands.includes(this.counter) &&
      value.operands.some((operand) => this.isInvariant(operand));
    const terms = this.terms(index);
    const strideOf = (term: Value): Value | undefined =>
      term === this.counter || isShifted(term)
        ? i64.const(1)
        : term instanceof Instruction && term.opcode === "mul" && term.operands.includes(this.counter)
          ? term.operands.find((operand) => this.isInvariant(operand))
          : undefined;
    const row = terms.find(strideOf);
    if (!row) return undefined;
    const stride = strideOf(row) as Value;
    // One term may move within the row: a constant below the stride, or a counter that goes up to it.
    const staysInRow = (term: Value): boolean => {
      const bound = this.cx.counterBounds.get(term);
      const [limit, offset] = [stride, bound ?? term].map((each) =>
        each instanceof ConstantInt ? each.value : undefined,
      );
      return (
        (bound !== undefined && this.key(bound) === this.key(stride)) ||
        (limit !== undefined && offset !== undefined && offset >= 0n && offset < limit + (bound ? 1n : 0n))
      );
    };
    const rest = terms.toSpliced(terms.indexOf(row), 1);
    const inRow = rest.find((term) => !this.isInvariant(term) && staysInRow(term)) ?? rest.find(staysInRow);
    const fixed = inRow ? rest.toSpliced(rest.indexOf(inRow), 1) : rest;
    // A stride that is 0 at run time would make every row the same, unless a counter up to it then makes no turns.
    const isSpread = stride instanceof ConstantInt ? stride.value !== 0n : inRow !== undefined;
    if (!isSpread || !fixed.every((term) => this.isInvariant(term))) return undefined;
    return `${isShifted(row) ? this.key(row) : this.key(stride)} + ${fixed
      .map((term) => this.key(term))
      .sort()
      .join()}`;
  }
}

/** Refuses a loop whose turns touch each other's elements, and gives the test that its arrays do not overlap. */
function checkAccesses(cx: Context, accesses: readonly Access[], independence: Independence): () => Value {
  const shared = accesses.filter(
    ({ base }) =>
      independence.isInvariant(base) || !(base instanceof GepInstruction && base.pointer instanceof CallInstruction),
  );
  const pairs = new Map<string, [Access, Access, boolean]>();
  const bases = [...new Set(shared.map(({ base }) => base))];
  const writes = shared.filter(({ isWrite }) => isWrite);
  for (const write of writes) {
    const part = independence.ownPart(write.index);
    const refuseAccess = ({ node, source }: Access, reason: string): never =>
      source.fail(
        node,
        `${reason}, so the loop cannot be parallel. Let each turn have its own element, or a row as in a[i * n + j]`,
      );
    if (part === undefined || !independence.isInvariant(write.base))
      refuseAccess(write, "several turns may write this element");
    for (const other of shared) {
      const isOwn = independence.ownPart(other.index) === part;
      if (!independence.isInvariant(other.base) || (other.base === write.base && !isOwn))
        refuseAccess(other, "this may be an element that another turn writes");
      const key = `${bases.indexOf(write.base)} ${bases.indexOf(other.base)}`;
      if (other.base !== write.base) pairs.set(key, [write, other, isOwn && (pairs.get(key)?.[2] ?? true)]);
    }
  }
  return () => {
    const { b } = cx;
    const tests = [...pairs.values()].map(([write, other, isOwn]) => {
      const [[a, aSize], [c, cSize]] = [write, other].map((each) => [b.ptrtoint(each.base, i64), each.size()]);
      const isApart = b.or(b.icmp("ule", b.add(a, aSize), c), b.icmp("ule", b.add(c, cSize), a));
      return isOwn && write.stride === other.stride ? b.or(isApart, b.icmp("eq", a, c)) : isApart;
    });
    return tests.reduce((x: Value, y) => b.and(x, y), i1.const(true));
  };
}

export function parallelLoop(
  cx: Context,
  node: Node & { body: Statement },
  { from, to, counter }: Pick<Counted, "from" | "to"> & Partial<Counted>,
  turn: (index: Val, exit: Target) => void,
): void {
  const { b } = cx;
  const before = new Map(cx.here);
  const counterKey = counter && cx.scope.find(counter.name)?.key;
  const varNames = descendants(node, (each) => !isFunctionNode(each)).flatMap((each) =>
    each.type === "VariableDeclaration" && each.kind === "var"
      ? each.declarations.flatMap(({ id }) => namesInPattern(id))
      : [],
  );
  const changed = [...new Set([...assignedIn(node), ...varNames.map(({ name }) => name)])].flatMap((name) => {
    const key = cx.scope.find(name)?.key;
    return key === undefined || key === counterKey
      ? []
      : [
          {
            key,
            name,
            operation: before.get(key)?.shape.kind === "number" ? operationOn(cx, node.body, name) : undefined,
          },
        ];
  });
  const reduced = changed.filter(
    (each): each is typeof each & { operation: Operation } => each.operation !== undefined,
  );
  const poisoned = (name: string): Val => ({
    shape: {
      kind: "mixed",
      reason: `carries ${name} from one turn to another, so the loop cannot be parallel. Only sums, products, Math.min and Math.max may be carried`,
    },
    parts: [],
  });
  const combine = (builder: IRBuilder, operation: Operation, x: Value, y: Value): Value =>
    operation === "min" || operation === "max"
      ? extreme(builder, operation, x, y)
      : builder[operation === "+" ? "fadd" : "fmul"](x, y, { fastMath: ["reassoc"] });

  const key = cx.keyOf(node);
  const outside = new Set(b.function.blocks);
  const isApart = b.freeze(i1.const(true));
  let overlapTest = (): Value => i1.const(true);
  const body = (index: Value): Value[] => {
    const [exit, returnTarget, accesses] = [new Target(), new Target(), [] as Access[]];
    const mark = cx.findings.flags.has(`allocates ${key}`) ? b.load(ptr, newestBlock(cx.module)) : undefined;
    for (const each of changed)
      cx.here.set(each.key, each.operation ? doubleVal(f64.const(identities[each.operation])) : poisoned(each.name));
    cx.within({ loops: [key], jumps: [], returnTarget, accesses }, () =>
      cx.reachable(() => turn(intVal(index, from.shape.low, Math.max(to.shape.high - 1, from.shape.low)), exit)),
    );
    if (exit.edges.length + returnTarget.edges.length > 0)
      cx.fail(node, "a parallel loop cannot break or return, because later turns may have run already");
    overlapTest = checkAccesses(cx, accesses, new Independence(cx, index, outside));
    if (!cx.flow) return [];
    for (const [name, old] of before) {
      const isSame = cx.flow.get(name)?.parts.every((part, position) => part === old.parts[position]) !== false;
      if (!isSame && name !== counterKey && !changed.some((each) => each.key === name))
        cx.fail(node, `a function that this loop calls sets ${name.split(" ").at(-1)}, so it cannot be parallel`);
    }
    if (mark) releaseBlocks(b, newestBlock(cx.module), mark, []);
    return reduced.map((each) => toDouble(b, toNumberVal(cx, node, cx.here.get(each.key) as Val)));
  };
  const reductions = reduced.map(({ operation }) => ({
    identity: f64.const(identities[operation]),
    combine: (builder: IRBuilder, x: Value, y: Value) => combine(builder, operation, x, y),
  }));
  const totals = b.parallelFor(from.parts[0], to.parts[0], body, { reductions, when: isApart });
  const after = b.block;
  b.positionBefore(isApart);
  isApart.setOperand(0, overlapTest());
  b.positionAtEnd(after);

  cx.flow = before;
  cx.parallelLoops++;
  for (const each of changed)
    before.set(
      each.key,
      each.operation
        ? doubleVal(
            combine(
              b,
              each.operation,
              toDouble(b, before.get(each.key) as Val<NumberShape>),
              totals[reduced.findIndex((other) => other === each)],
            ),
          )
        : poisoned(each.name),
    );
  if (counterKey)
    before.set(
      counterKey,
      intVal(
        b.intrinsic("smax", [from.parts[0], to.parts[0]]),
        from.shape.low,
        Math.max(from.shape.high, to.shape.high),
      ),
    );
}
