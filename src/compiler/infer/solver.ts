// Infers the types of a whole program. It starts from the narrowest, and goes over the program in rounds until no
// parameter, result or field has grown. Calls get their instances, and dispatches their cases, as their types turn up.
import { cast, dispatch, invoke, type Dispatch, type Sink } from "../hir/core.js";
import { Instruction, type HirFunction } from "../hir/graph.js";
import { refuseAt } from "../hir/source.js";
import { join, never, type Member, type Type, type World } from "../hir/types.js";
import { Flow, isStuck } from "./flow.js";
import { Instance, Instances } from "./instances.js";

/** What a dispatch does for some members of its first operand. */
export interface Case {
  /** The first is the operand, cast to those members. */
  readonly body: Instruction[];
  readonly result: Instruction;
  /** How much of the body runs. It finishes only if `type` is not empty. */
  length: number;
  type: Type;
}

/** Far more than any real program needs, since each round widens all that it can. */
const mostRounds = 500;
/** Following a call takes many frames of our own stack, so deeper ones wait until it has unwound. */
const deepestCall = 100;

interface Progress {
  readonly flow: Flow;
  round: number;
  isActive: boolean;
}

export class Solver {
  readonly instances: Instances;
  readonly root: Instance;
  private readonly progress = new Map<Instance, Progress>();
  private readonly expansions = new Map<Instruction, Map<string, Case>>();
  private readonly openCases = new Map<Instruction, Case[]>();
  private readonly waiting: Instance[] = [];
  private round = 0;
  private depth = 0;

  constructor(
    private readonly world: World,
    main: HirFunction,
  ) {
    this.instances = new Instances(world);
    this.root = new Instance(world, main);
    main.params.forEach(({ type }, index) => this.root.params[index].admit(type));
  }

  solve(): void {
    for (let version = -1; version !== this.world.version;) {
      if (++this.round > mostRounds)
        refuseAt(this.root.fn.site, "too-large", "the types in this function do not settle; split it");
      ({ version } = this.world);
      for (let next: Instance | undefined = this.root; next; next = this.waiting.pop()) this.visitInstance(next);
    }
  }

  flowOf(instance: Instance): Flow {
    return this.progress.get(instance)?.flow as Flow;
  }

  /** The cases that the types leave to a dispatch. */
  casesOf(instruction: Instruction): readonly Case[] {
    return this.openCases.get(instruction) ?? [];
  }

  private visitInstance(instance: Instance): void {
    const { fn, params, result } = instance;
    let progress = this.progress.get(instance);
    if (!progress) {
      progress = { flow: new Flow(fn, (each) => this.typeOf(each, instance, each)), round: 0, isActive: false };
      this.progress.set(instance, progress);
    }
    const isCurrent = (): boolean => params.every(({ type }, index) => type === fn.params[index].type);
    if (progress.isActive || (progress.round === this.round && isCurrent())) return;
    if (this.depth === deepestCall) return void this.waiting.push(instance);
    this.depth++;
    progress.isActive = true;
    progress.round = this.round;
    do {
      fn.params.forEach((param, index) => (param.type = params[index].type));
      progress.flow.run();
      for (const { operandTypes } of progress.flow.returns) result.admit(operandTypes[0]);
    } while (!isCurrent());
    progress.isActive = false;
    this.depth--;
  }

  /** `outer` is the instruction of the function itself that `at` is, or is part of a case of. */
  private typeOf(at: Instruction, instance: Instance, outer: Instruction): Type {
    if (at.is(dispatch)) return this.typeOfDispatch(at, instance, outer);
    if (!at.is(invoke))
      return at.operation.objection?.(at.operandTypes)
        ? never
        : at.operation.type(at.operandTypes, at.detail, at, this.world);
    const { callee, takesArray } = at.detail;
    const chosen = this.instances.choose(instance, at, callee, takesArray ? "array" : at.operands.length - 2);
    at.operandTypes.forEach((type, index) => chosen.params[index].admit(type));
    this.visitInstance(chosen);
    return chosen.result.type;
  }

  private typeOfDispatch(at: Instruction<Dispatch>, instance: Instance, outer: Instruction): Type {
    const groups = new Map<string, Member[]>();
    for (const member of at.operandTypes[0]) {
      const key = at.detail.caseOf(member);
      groups.set(key, [...(groups.get(key) ?? []), member]);
    }
    const cases = [...groups].map(([key, members]) => {
      const found = this.caseFor(at, key, members[0]);
      Object.assign(found.body[0], { operandTypes: [at.operandTypes[0]], type: members });
      this.visitCase(found, instance, outer);
      return found;
    });
    this.openCases.set(at, cases);
    return cases.reduce((type, each) => join(type, each.type), never);
  }

  private visitCase(found: Case, instance: Instance, outer: Instruction): void {
    // A value from outside all cases has the type that the branches above give it.
    const typeHere = (value: Instruction): Type =>
      (value.block && outer.operandTypes[outer.operands.indexOf(value)]) || value.type;
    found.type = never;
    for (found.length = 1; found.length < found.body.length;) {
      const each = found.body[found.length];
      each.operandTypes = each.operands.map(typeHere);
      if (isStuck(each)) return;
      found.length++;
      each.type = this.typeOf(each, instance, outer);
      if (each.type.length === 0) return;
    }
    found.type = typeHere(found.result);
  }

  private caseFor(at: Instruction<Dispatch>, key: string, member: Member): Case {
    const known = this.expansions.get(at) ?? new Map<string, Case>();
    const found = known.get(key);
    if (found) return found;
    const body: Instruction[] = [];
    const { site, detail, operands } = at;
    const sink: Sink = {
      site,
      add(operation, inputs, given) {
        const made = new Instruction(operation, inputs, given, site) as Instruction;
        body.push(made);
        return made;
      },
    };
    const input = sink.add(cast, [operands[0]], (each) => detail.caseOf(each) === key);
    input.name = operands[0].name;
    const made = { body, result: detail.expand(sink, member, [input, ...operands.slice(1)]), length: 0, type: never };
    this.expansions.set(at, known.set(key, made));
    return made;
  }
}
