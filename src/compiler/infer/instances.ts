// An instance is a copy of a function for some kinds of arguments. This chooses the one that each call gets.
import type { Callee } from "../hir/core.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { isExact } from "../hir/range.js";
import { has, Slot, type Member, type Type, type World } from "../hir/types.js";

export type Arity = number | "array";

export class Instance {
  readonly params: Slot[];
  readonly result: Slot;
  /** The calls that have it. */
  readonly calls = new Set<Instruction>();
  /** The kinds of its arguments, finely and coarsely told apart. */
  key = "";
  coarseKey = "";

  constructor(
    world: World,
    readonly fn: HirFunction,
    readonly callee?: Callee,
    readonly arity?: Arity,
    /** The instance whose call made it. */
    readonly maker?: Instance,
  ) {
    this.params = fn.params.map(() => new Slot(world));
    this.result = new Slot(world);
  }
}

function fineKeyOf(member: Member): string {
  if (member.kind === "number") return isExact(member.range) && !member.range.nan ? "integer" : "number";
  if (member.kind === "heap") return `shape ${member.shape.merged.id}`;
  return member.kind === "string" ? JSON.stringify(member.value ?? null) : member.key;
}

const keyOf = (arity: Arity, types: readonly Type[], keyOfMember: (member: Member) => string): string =>
  `${arity} ${types.map((type) => type.map(keyOfMember).sort().join("|")).join()}`;

/** A function of up to this many characters may have many instances, since it will be inlined anyway. */
const longestSmallSource = 600;
const [mostSmallInstances, mostLargeInstances] = [32, 4];
/** How deep a recursion goes on getting new instances, as it does when each level passes another function. */
const mostNestedInstances = 8;

export class Instances {
  private readonly byCallee = new Map<Callee, Instance[]>();
  private readonly byCall = new Map<Instruction, { instance: Instance; key: string; isRecursive: boolean }>();

  constructor(private readonly world: World) {}

  of(call: Instruction): Instance {
    return this.byCall.get(call)?.instance as Instance;
  }

  /** A call keeps its instance, unless its arguments have changed their kinds and would spoil it for other calls. */
  choose(caller: Instance, call: Instruction, callee: Callee, arity: Arity): Instance {
    const key = keyOf(arity, call.operandTypes, fineKeyOf);
    const held = this.byCall.get(call);
    if (held && (held.isRecursive || held.key === key)) return held.instance;
    const coarseKey = keyOf(arity, call.operandTypes, (member) => member.key);
    const isAlone = held?.instance.calls.size === 1;
    const ancestor = isAlone ? undefined : this.ancestorFor(caller, callee, arity, coarseKey);
    const shared = isAlone ? undefined : (ancestor ?? this.sharedFor(callee, key, coarseKey));
    const instance = shared ?? (isAlone ? held.instance : this.make(caller, callee, arity));
    if (!shared) Object.assign(instance, { key, coarseKey });
    held?.instance.calls.delete(call);
    instance.calls.add(call);
    this.byCall.set(call, { instance, key, isRecursive: ancestor !== undefined });
    return instance;
  }

  private ancestorFor(caller: Instance, callee: Callee, arity: Arity, coarseKey: string): Instance | undefined {
    const ancestors: Instance[] = [];
    for (let each: Instance | undefined = caller; each; each = each.maker)
      if (each.callee === callee && each.arity === arity) ancestors.push(each);
    return ancestors.length >= mostNestedInstances
      ? ancestors[0]
      : ancestors.find((each) => each.coarseKey === coarseKey);
  }

  private sharedFor(callee: Callee, key: string, coarseKey: string): Instance | undefined {
    const { source, start, end } = callee.site;
    if (source.isLibrary) return undefined;
    const all = this.byCallee.get(callee) ?? [];
    const isSmall = end - start <= longestSmallSource;
    const alike = all.find((each) => each.key === key);
    if (all.length >= (isSmall ? mostSmallInstances : mostLargeInstances))
      return alike ?? all.findLast((each) => each.coarseKey === coarseKey);
    // What a small function makes for one caller should not get the types of what it makes for another.
    return isSmall && alike && has(alike.result.type, "heap") ? undefined : alike;
  }

  private make(maker: Instance, callee: Callee, arity: Arity): Instance {
    const instance = new Instance(this.world, callee.build(arity), callee, arity, maker);
    if (this.byCallee.has(callee)) this.byCallee.get(callee)?.push(instance);
    else this.byCallee.set(callee, [instance]);
    return instance;
  }
}
