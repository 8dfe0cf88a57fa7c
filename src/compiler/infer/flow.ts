// Gives each value of one function a type, by abstract interpretation. Blocks are visited in order, and only those that
// the types let control reach. A loop is repeated until the types of its phis hold still, which widening makes quick.
import { cutOff, jumpTo, removeUnreachable, unlink } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { Loop, Structure } from "../hir/structure.js";
import { constantOf, join, meet, never, sameTypes, type Type } from "../hir/types.js";
import { factsIn, narrowed, type Fact } from "./facts.js";

/** What was known of an instruction before. A type that is missing or empty says nothing. */
export interface Bound {
  readonly type: Type;
  readonly operandTypes: readonly Type[];
}

export const isStuck = ({ operandTypes }: Instruction): boolean => operandTypes.some(({ length }) => length === 0);
const within = (type: Type, bound: Type | undefined): Type => (bound?.length ? meet(type, bound) : type);

export class Flow {
  private readonly structure: Structure;
  private readonly facts: Map<Instruction, (Fact | undefined)[]>;
  /** For each block that is reached, where control may go from it. */
  private readonly exits = new Map<Block, readonly Block[]>();
  /** For each block that control does not get to the end of, the instruction that it stops at. */
  private readonly stops = new Map<Block, Instruction>();

  /** `typeOf` gives the type of an instruction whose operands have theirs. */
  constructor(
    private readonly fn: HirFunction,
    private readonly typeOf: (instruction: Instruction) => Type,
    private readonly bounds?: ReadonlyMap<Instruction, Bound>,
  ) {
    this.structure = new Structure(fn);
    this.facts = factsIn(this.structure);
    for (const { header } of this.structure.loops) for (const phi of header.phis) phi.type = never;
  }

  /** The `return`s that are reached. */
  get returns(): Instruction[] {
    const blocks = [...this.exits.keys()].filter(
      (block) => block.end.detail.kind === "return" && !this.stops.has(block),
    );
    return blocks.map(({ end }) => end as Instruction);
  }

  run(): void {
    this.visitAll(this.structure.items);
  }

  /** Removes the code that control does not reach. */
  prune(): void {
    for (const [block, exits] of this.exits) {
      const stop = this.stops.get(block);
      if (stop) {
        const end = block.body.indexOf(stop);
        if (end >= 0) block.body.length = isStuck(stop) ? end : end + 1;
        cutOff(block);
      } else if (exits.length < block.successors.length) {
        for (const next of [...block.successors]) unlink(block, next);
        jumpTo(block, exits[0]);
      }
    }
    removeUnreachable(this.fn);
  }

  private visitAll(items: readonly (Block | Loop)[]): void {
    for (const item of items) {
      if (item instanceof Loop) this.visitLoop(item);
      else if (item === this.structure.order[0] || item.predecessors.some((each) => this.leadsTo(each, item)))
        this.visitBlock(item);
      else this.exits.delete(item);
    }
  }

  private leadsTo(from: Block, to: Block): boolean {
    return this.exits.get(from)?.includes(to) === true;
  }

  private visitLoop({ header, preheader, latch, items, blocks }: Loop): void {
    if (!this.leadsTo(preheader, header)) return blocks.forEach((block) => this.exits.delete(block));
    const admit = (from: Block, widens: boolean): boolean => {
      const edge = header.predecessors.indexOf(from);
      const incoming = header.phis.map((phi) => this.operandType(phi, edge));
      const grown = header.phis.filter((phi, index) => {
        const before = phi.type;
        phi.type = within(join(before, incoming[index], widens), this.bounds?.get(phi)?.type);
        return !sameTypes(before, phi.type);
      });
      return grown.length > 0;
    };
    admit(preheader, false);
    const rest = items.slice(1);
    do {
      this.visitBody(header);
      this.visitAll(rest);
    } while (this.leadsTo(latch, header) && admit(latch, true));
  }

  private visitBlock(block: Block): void {
    for (const phi of block.phis) {
      let type = never;
      block.predecessors.forEach((from, edge) => {
        if (this.leadsTo(from, block)) type = join(type, this.operandType(phi, edge));
      });
      phi.type = within(type, this.bounds?.get(phi)?.type);
    }
    this.visitBody(block);
  }

  private visitBody(block: Block): void {
    const stop =
      block.body.find((each) => !this.visit(each)) ??
      (this.readOperands(block.end as Instruction) ? undefined : block.end);
    if (stop) this.stops.set(block, stop as Instruction);
    else this.stops.delete(block);
    const known = block.end.detail.kind === "branch" && !stop && constantOf(block.end.operandTypes[0]);
    if (known) this.exits.set(block, [block.successors[known.value ? 0 : 1]]);
    else this.exits.set(block, stop ? [] : block.successors);
  }

  private operandType(user: Instruction, index: number): Type {
    return narrowed(user.operands[index].type, this.facts.get(user)?.[index]);
  }

  private readOperands(user: Instruction): boolean {
    const [facts, bound] = [this.facts.get(user), this.bounds?.get(user)];
    user.operandTypes = user.operands.map(({ type }, index) =>
      within(narrowed(type, facts?.[index]), bound?.operandTypes[index]),
    );
    return !isStuck(user);
  }

  /** Says whether control gets past the instruction. */
  private visit(instruction: Instruction): boolean {
    instruction.type = this.readOperands(instruction)
      ? within(this.typeOf(instruction), this.bounds?.get(instruction)?.type)
      : never;
    return instruction.type.length > 0;
  }
}
