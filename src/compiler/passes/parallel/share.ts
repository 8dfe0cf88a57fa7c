// Shares the outermost `for` loops among threads. Each becomes a function that runs a chunk of its iterations.
import { Builder } from "../../hir/builder.js";
import { call, parallel, parameter, total } from "../../hir/core.js";
import { applyReplacements, copyBlocks, jumpTo, removeUnreachable, unlink, usersIn } from "../../hir/edit.js";
import { HirFunction, Instruction, type Block, type Program, type SourceLoop } from "../../hir/graph.js";
import { counterBound, integers } from "../../hir/range.js";
import { CompileError, refuseAt } from "../../hir/source.js";
import { reversePostorder, Structure, type Loop } from "../../hir/structure.js";
import { anyNumber, join, never, numberType, type Type } from "../../hir/types.js";
import { math } from "../../library/math.js";
import { arithmetic, compare } from "../../library/numbers.js";
import { countedOf, countsUpByOne, type Counted } from "../counters.js";
import { Accesses } from "./accesses.js";
import { checkAccesses } from "./independence.js";
import { Indices } from "./indices.js";
import { reductionOf, type Reduced } from "./reductions.js";

const isUsersFor = (loop: SourceLoop | undefined): boolean => loop?.kind === "for" && !loop.site.source.isLibrary;

/** It is asked before any pass, since those may find that a loop does nothing. */
export function checkHasLoop(functions: readonly HirFunction[], main: HirFunction): void {
  if (!functions.some(({ blocks, isRecursive }) => !isRecursive && blocks.some(({ loop }) => isUsersFor(loop))))
    refuseAt(
      main.site,
      "not-parallel",
      "parallel needs a for loop; array methods, while loops and recursions run in order",
    );
}

/** The first that is inside nothing but `while` loops. */
function nextLoop(loops: readonly Loop[]): Loop | undefined {
  for (const loop of loops) {
    const source = loop.header.loop;
    const found = isUsersFor(source)
      ? loop
      : source?.kind === "while" && !source.site.source.isLibrary && nextLoop(loop.children);
    if (found) return found;
  }
  return undefined;
}

const carries = (name: string): string =>
  `this carries ${name || "a value"} from one iteration to another, so the loop cannot be parallel. A number may be carried only as in ` +
  "s += x, s *= x or s = Math.max(s, x), and be read after the loop";

class Sharing {
  private readonly source: SourceLoop;
  private readonly counted: Counted;
  private readonly exit: Block;
  /** The loop, and its ways out that throw. */
  private readonly blocks: Block[];
  private readonly body: Instruction[];
  private readonly reduced: Reduced[];

  constructor(
    private readonly program: Program,
    private readonly loop: Loop,
    private readonly structure: Structure,
  ) {
    const { header } = loop;
    this.source = header.loop as SourceLoop;
    const counted = countedOf(loop);
    if (!countsUpByOne(counted))
      this.refuse(
        "a parallel loop must count up by one to a bound that does not change: for (let i = 0; i < n; i++). To run a loop in order, write it with while",
      );
    this.counted = counted;
    this.exit = header.successors.find((next) => !loop.has(next)) as Block;
    this.blocks = [
      ...loop.blocks,
      ...loop.exits.filter((exit) => exit !== this.exit).flatMap((exit) => this.throwingBlocks(exit)),
    ];
    this.blocks = [...new Set(this.blocks)];
    this.body = this.blocks.flatMap(({ instructions }) => instructions);
    const [usersOf, inside] = [usersIn(program.main), new Set(this.blocks)];
    const usersInside = (value: Instruction): Instruction[] => usersOf(value).filter(({ block }) => inside.has(block));
    const variables = header.phis.filter((each) => each !== counted.counter);
    this.reduced = variables.map((each) => reductionOf(loop, each, usersInside) ?? this.refuse(carries(each.name)));
  }

  run(): void {
    const { program, loop, counted, reduced, exit } = this;
    const { main } = program;
    const b = new Builder(main, loop.preheader, this.source.site);
    const accesses = new Accesses(main, loop, this.structure, this.body);
    const areApart = checkAccesses(new Indices(b, loop, this.structure), counted.counter, accesses);
    const to =
      counted.relation === "<" ? counted.bound : b.add(arithmetic, [counted.bound, b.constant(1)], { operator: "+" });
    const inside = new Set(this.blocks);
    const inputs = [...new Set(this.body.flatMap(({ operands }) => operands))].filter(
      ({ block }) => !inside.has(block),
    );
    const isLong =
      loop.children.length > 0 || this.body.some((at) => at.is(call) || at.operation.name === "callNative");
    const detail = {
      chunk: this.outline(inputs),
      reductions: reduced.map(({ operation }) => operation),
      cost: isLong ? Infinity : this.body.length,
    };
    const shared = b.add(
      parallel,
      [areApart, counted.from, to, ...reduced.map(({ variable }) => loop.initial(variable)), ...inputs],
      detail,
    );
    reduced.forEach(({ variable }, index) => (variable.replacement = b.add(total, [shared], index)));
    counted.counter.replacement = b.add(math.max, [counted.from, to], undefined);
    unlink(loop.header, exit);
    unlink(b.block, loop.header);
    jumpTo(b.block, exit);
    removeUnreachable(main);
    applyReplacements(main);
    const isTested = accesses.all.some(({ isWrite }) => isWrite) && areApart.operands.length > 0;
    const text = `It is shared among threads${isTested ? ", unless a call's arrays overlap or its sizes let iterations meet" : ""}.`;
    program.notes.push({ loop: this.source, topic: "threads", isDone: true, text });
  }

  private refuse(reason: string): never {
    throw new CompileError({ code: "not-parallel", reason }, [this.source.site, ...this.source.callers]);
  }

  private throwingBlocks(exit: Block): Block[] {
    const blocks = reversePostorder(exit);
    const goesOn = (block: Block): boolean =>
      block.end.detail.kind === "return" || block === this.loop.header || this.structure.dominates(this.exit, block);
    const isJoined = ({ predecessors }: Block): boolean =>
      predecessors.some((each) => this.structure.dominates(this.exit, each));
    if (blocks.some(goesOn) || blocks.some(isJoined))
      this.refuse("a parallel loop cannot break or return, because later iterations may have run already");
    return blocks;
  }

  private outline(inputs: readonly Instruction[]): HirFunction {
    const { loop, counted, reduced } = this;
    const { site } = this.source;
    const chunk = new HirFunction(`${this.program.main.name}.iterations`, site);
    const b = new Builder(chunk, chunk.addBlock(), site);
    const param = (type: Type): Instruction =>
      Object.assign(new Instruction(parameter, [], undefined, site) as Instruction, { type, block: b.block });
    const iterationType = join(counted.counter.type, numberType(integers(-counterBound, counterBound)));
    const [from, to] = [param(counted.counter.type), param(iterationType)];
    const starts = reduced.map(() => param(anyNumber));
    const values = new Map(inputs.map((input) => [input, Object.assign(param(input.type), { name: input.name })]));
    chunk.params = [from, to, ...starts, ...values.values()];
    chunk.results = starts.map(({ type }) => type);

    const header = copyBlocks(chunk, this.blocks, values).get(loop.header) as Block;
    const copyOf = (value: Instruction): Instruction => values.get(value) as Instruction;
    const edge = loop.header.predecessors.indexOf(loop.preheader);
    b.jump(header);
    header.predecessors[edge] = header.predecessors.pop() as Block;
    copyOf(counted.counter).operands[edge] = from;
    copyOf(counted.test).become(compare, [copyOf(counted.counter), to], "<");
    reduced.forEach(({ variable, partials, operation }, index) => {
      copyOf(variable).operands[edge] = starts[index];
      for (const partial of partials) asPartial(copyOf(partial), partial, partials, operation === "+");
    });
    b.block = chunk.addBlock();
    b.return(...reduced.map(({ variable }) => copyOf(variable)));
    header.successors = [header.successors.find((next) => next !== this.exit) as Block, b.block];
    b.block.predecessors = [header];
    return chunk;
  }
}

/** A chunk's part of a total may be any number. A sum may go in vector lanes, but a lane of a product could overflow where the whole does not. */
function asPartial(copy: Instruction, original: Instruction, partials: ReadonlySet<Instruction>, isSum: boolean): void {
  copy.type = never;
  copy.operandTypes = original.operandTypes.map((type, index) =>
    partials.has(original.operands[index]) ? never : type,
  );
  if (isSum && copy.is(arithmetic)) copy.detail = { ...copy.detail, isUnordered: true };
}

/** Says whether it has shared a loop. */
export function shareLoop(program: Program): boolean {
  const structure = new Structure(program.main);
  const loop = nextLoop(structure.loops.filter(({ parent }) => !parent));
  if (loop) new Sharing(program, loop, structure).run();
  return loop !== undefined;
}
