// What the meaning of an operation of JavaScript is built with.
import type { JsFunction } from "../../runtime/callback.js";
import { constantIn } from "../hir/builder.js";
import { dispatch, refuse, type Callee, type Dispatch, type Sink } from "../hir/core.js";
import type { Instruction, Operation, Settings } from "../hir/graph.js";
import type { CompileErrorCode, Site } from "../hir/source.js";
import { arrayFamily, constantOf, describeMember, type Family, type Member } from "../hir/types.js";
import { newArray } from "../library/arrays.js";
import { newObject } from "../library/objects.js";
import { isBuiltText, stringBuilding } from "../library/values.js";

/** One of JavaScript's own functions, as the compiler supplies it. */
export interface Builtin {
  call?(cx: Emit, self: Instruction, args: Instruction[]): Instruction;
  construct?(cx: Emit, callee: Instruction, args: Instruction[]): Instruction;
  /** For arguments in an array whose length is not known. */
  apply?(cx: Emit, self: Instruction, list: Instruction): Instruction;
}

/** Functions that exist only to stand for what the compiler does itself. */
export const standIns = new WeakMap<object, Builtin>();

/** A place outside the function. */
export interface Captured {
  /** What messages call it. */
  readonly name: string;
  /** Reads that are for one call may share their work, if they are given one object as `call`. */
  get(call?: object): unknown;
  set?(value: unknown): void;
  /** Reading it asks the inspector, which takes long. */
  readonly isSlow?: boolean;
  /** The object whose property it is, if compiled code may set it. */
  readonly holder?: object;
}

/** How the functions of a program reach what lies outside it. `Captures` is what does it. */
export interface Outside {
  /** The properties that the program takes its arrays not to have. */
  readonly absentKeys: Set<string>;
  /** A value that will always be the same one. Its contents stay live. */
  constant(cx: Emit, value: unknown, name: string): Instruction;
  /** What is in a place at the start of each call. `holder` and `key` tell places apart. */
  read(cx: Emit, holder: object, key: string, place: Captured): Instruction;
  write(cx: Emit, holder: object, key: string, place: Captured, value: Instruction): Instruction;
}

/** What the functions of one program share. */
export interface Frontend {
  readonly settings: Settings;
  readonly captures: Outside;
  /** How to call a function that exists now: as a builtin, which may be a routine of C or compiled already, or from its source. */
  resolve(fn: JsFunction): Builtin | Callee;
  /** The same for one of library/methods. */
  resolveMethod(fn: JsFunction): Callee;
}

/** A place to add instructions, for one site of the source. */
export class Emit {
  constructor(
    readonly sink: Sink,
    readonly front: Frontend,
  ) {}

  get site(): Site {
    return this.sink.site;
  }

  add(operation: Operation<void>, operands: Instruction[]): Instruction;
  add<Detail>(operation: Operation<Detail>, operands: Instruction[], detail: NoInfer<Detail>): Instruction;
  add<Detail>(operation: Operation<Detail>, operands: Instruction[], detail?: Detail): Instruction {
    return this.sink.add(operation, operands, detail as Detail);
  }

  constant(value: unknown): Instruction {
    return constantIn(this.sink, value);
  }

  refuse(code: CompileErrorCode, reason: string): Instruction {
    return this.add(refuse, [], { code, reason });
  }

  /** Refuses a member where something else is needed. */
  mismatch(wanted: string, member: Member, advice = ""): Instruction {
    if (isBuiltText(member)) return this.add(refuse, [], stringBuilding);
    return this.refuse(
      "type-mismatch",
      `expected ${wanted}, but this is ${describeMember(member)}${advice && `; ${advice}`}`,
    );
  }

  array(items: Instruction[]): Instruction {
    return this.add(newArray, items, { family: arrayFamily, fields: [] });
  }

  object(
    family: Family,
    fields: readonly (readonly [string, Instruction])[],
    promised?: readonly string[],
  ): Instruction {
    const values = fields.map(([, value]) => value);
    return this.add(newObject, values, { family, fields: fields.map(([name]) => name), promised });
  }

  /**
   * Does something else for each case of the first input's type. `expand` runs during inference, and may use no value but
   * the inputs that it is given, and those of the expansions around it.
   */
  cases(
    name: string,
    inputs: Instruction[],
    caseOf: (member: Member) => string | boolean,
    expand: (cx: Emit, member: Member, ...inputs: Instruction[]) => Instruction,
    narrow?: Dispatch["narrow"],
  ): Instruction {
    const { front } = this;
    return this.add(dispatch, inputs, {
      name,
      narrow,
      caseOf: (member) => String(caseOf(member)),
      expand: (sink, member, given) => expand(new Emit(sink, front), member, ...given),
    });
  }

  /** The same, with a case for each member. */
  byMember(name: string, inputs: Instruction[], expand: Parameters<Emit["cases"]>[3]): Instruction {
    return this.cases(name, inputs, ({ key }) => key, expand);
  }

  /** The same, with the first input's value if that is a constant. */
  byConstant(
    name: string,
    inputs: Instruction[],
    expand: (cx: Emit, known: { value: unknown } | undefined, member: Member, ...inputs: Instruction[]) => Instruction,
  ): Instruction {
    const caseOf = (member: Member): string =>
      `${member.key} ${member.kind === "known" || constantOf([member])?.value}`;
    return this.cases(name, inputs, caseOf, (cx, member, ...given) =>
      expand(cx, constantOf([member]), member, ...given),
    );
  }
}
