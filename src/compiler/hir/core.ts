// The operations that give HIR its structure. Those that compute are in library/.
import type { HirFunction, Instruction, Operation, Terminator } from "./graph.js";
import type { Refusal, Site } from "./source.js";
import { anyNumber, holeType, joinAll, never, typeOfConstant, undefinedType, type Member, type Type } from "./types.js";

const setElsewhere = (_: unknown, __: unknown, at: Instruction): Type => at.type;

export type Constant = number | bigint | boolean | string | undefined | null | object;

export const constant: Operation<Constant> = {
  name: "constant",
  type: (_, value) => typeOfConstant(value),
  spell(value) {
    if (typeof value === "string") return JSON.stringify(value);
    if (typeof value === "bigint") return `${value}n`;
    if (typeof value === "function") return value.name;
    if (Object(value) === value) return "namespace";
    return Object.is(value, -0) ? "-0" : String(value);
  },
};

export const hole: Operation<void> = { name: "hole", type: () => holeType };

/** A value on a path where nothing reads it. */
export const unset: Operation<void> = { name: "unset", type: () => undefinedType };

export const parameter: Operation<void> = { name: "parameter", type: setElsewhere };

/** Says how lowering is to hold a phi's value, if not in the usual way. It changes no meaning. */
export interface Form {
  readonly name: string;
}

export const phi: Operation<Form | undefined> = { name: "phi", type: joinAll, spell: (form) => form?.name ?? "" };

export const terminator: Operation<Terminator> = { name: "end", type: () => undefinedType, spell: ({ kind }) => kind };

/** A variable, until `promoteVariables` turns it into SSA values. */
export interface Variable {
  readonly name: string;
  /** What it holds whenever it is read, if that is known. */
  readonly type?: Type;
}

export const readVariable: Operation<Variable> = { name: "read", type: () => never };
export const writeVariable: Operation<Variable> = { name: "write", type: () => never };

export type MemberTest = (member: Member) => boolean;

/** Its operand, which is known to be one of the members that pass the test. */
export const cast: Operation<MemberTest> = {
  name: "cast",
  type: ([type], test) => type.filter(test),
  effects: () => ({ isPinned: true }),
};

/** Something that compiled code cannot do. If that is not certain to be reached, it throws when it is. */
export const refuse: Operation<Refusal & { readonly callers?: readonly Site[] }> = {
  name: "refuse",
  type: () => never,
  effects: () => ({ fails: true }),
  spell: ({ code }) => code,
};

export const call: Operation<HirFunction> = {
  name: "call",
  type: (_, callee) => callee.results[0] ?? undefinedType,
  effects: ({ detail }) => ({ ...detail.effects, isPinned: true }),
  spell: ({ name }) => name,
};

/** A function of the source, from which an instance is built for each kind of call. */
export interface Callee {
  readonly name: string;
  readonly site: Site;
  /** Its parameters are the closure, `this`, and each argument, or else one array of them all. */
  build(argumentCount: number | "array"): HirFunction;
}

/** A call whose instance inference has yet to choose. */
export const invoke: Operation<{ readonly callee: Callee; readonly takesArray?: boolean }> = {
  name: "invoke",
  type: setElsewhere,
  effects: () => ({ fails: true }),
  spell: ({ callee }) => callee.name,
};

/** Adds instructions to the end of a list. */
export interface Sink {
  readonly site: Site;
  add<Detail>(operation: Operation<Detail>, operands: Instruction[], detail: Detail): Instruction;
}

/**
 * An operation of JavaScript whose meaning depends on the type of its first operand, such as reading a property. Inference
 * sorts the members of that type into cases, and has each case expanded into simpler instructions when it first meets it.
 */
export interface Dispatch {
  readonly name: string;
  caseOf(member: Member): string;
  /** The first input is the operand, as the members of this case. */
  expand(sink: Sink, member: Member, inputs: Instruction[]): Instruction;
  /** Narrows the operands, if the result is a condition. */
  narrow?(operands: readonly Type[], which: number, holds: boolean): Type;
}

export const dispatch: Operation<Dispatch> = {
  name: "dispatch",
  type: setElsewhere,
  effects: () => ({ fails: true }),
  narrow: (operands, which, holds, detail) => detail.narrow?.(operands, which, holds) ?? operands[which],
  spell: ({ name }) => name,
};

/** What the chunks of a parallel loop do with a variable. */
export type Reduction = "+" | "*" | "min" | "max";

export interface SharedLoop {
  /**
   * Runs the iterations from its first parameter up to its second. Then come a starting value for each reduction, and
   * the rest.
   */
  readonly chunk: HirFunction;
  readonly reductions: readonly Reduction[];
  /** About how many instructions one iteration runs. */
  readonly cost: number;
}

/**
 * A loop shared among threads. Its operands say whether its iterations are apart, and then are the arguments of the
 * whole as one chunk.
 */
export const parallel: Operation<SharedLoop> = {
  name: "parallel",
  type: () => undefinedType,
  effects: ({ detail }) => ({ ...detail.chunk.effects, isPinned: true }),
  spell: ({ chunk }) => chunk.name,
};

/** The total of one reduction of the parallel loop that is its operand. */
export const total: Operation<number> = { name: "total", type: () => anyNumber, spell: String };

export function calleeOf(instruction: Instruction): HirFunction | undefined {
  if (instruction.is(call)) return instruction.detail;
  return instruction.is(parallel) ? instruction.detail.chunk : undefined;
}
