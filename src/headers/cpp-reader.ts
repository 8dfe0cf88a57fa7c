import { cursorKinds } from "./clang-enums.js";
import { describeClasses, type ClassDescription } from "./cpp-classes.js";
import { lookUp, type Found, type Name } from "./cpp-lookup.js";
import type { Inquiry } from "./inquiry.js";
import type { ResolvedType, RoutineDeclaration } from "./model.js";
import { isSpellable } from "./type-terms.js";

const keyOf = ({ scope, name }: Name): string => `${scope} ${name}`;

/** Asks clang about C++, and remembers. Each question is a run of libclang, so many are best prepared together. */
export class CppReader {
  private readonly classes = new Map<string, ClassDescription | undefined>();
  private readonly names = new Map<string, Found | (() => Found)>();
  private readonly types = new Map<string, ResolvedType | string>();
  private readonly functions = new Map<string, RoutineDeclaration | undefined>();

  private constructor(private readonly inquiry: Inquiry) {}

  static of(inquiry: Inquiry): CppReader {
    return inquiry.once("C++", () => new CppReader(inquiry));
  }

  prepareClasses(ids: readonly string[]): void {
    const unknown = [...new Set(ids)].filter((id) => !this.classes.has(id) && isSpellable(id));
    describeClasses(this.inquiry, unknown).forEach((each, index) => this.classes.set(unknown[index], each));
  }

  /** Undefined for one that source cannot name. */
  classNamed(id: string): ClassDescription | undefined {
    this.prepareClasses([id]);
    return this.classes.get(id);
  }

  /** The class, and then all that it derives from in public, each once. */
  ancestry(description: ClassDescription): ClassDescription[] {
    const reached = new Set([description]);
    for (const { bases } of reached) {
      const ids = bases.filter(({ access }) => access === "public").map(({ name }) => name);
      this.prepareClasses(ids);
      for (const base of ids.flatMap((id) => this.classNamed(id) ?? [])) reached.add(base);
    }
    return [...reached];
  }

  prepareNames(names: readonly Name[]): void {
    const unknown = [...new Map(names.map((name) => [keyOf(name), name])).values()].filter(
      (name) => !this.names.has(keyOf(name)),
    );
    lookUp(this.inquiry, unknown).forEach((read, index) => this.names.set(keyOf(unknown[index]), read));
  }

  lookUp(name: Name): Found {
    this.prepareNames([name]);
    const found = this.names.get(keyOf(name)) as Found | (() => Found);
    if (typeof found === "function") this.names.set(keyOf(name), found());
    return this.names.get(keyOf(name)) as Found;
  }

  prepareTypes(spellings: readonly string[]): void {
    const unknown = [...new Set(spellings)].filter((spelling) => !this.types.has(spelling));
    this.inquiry.ask(unknown.map((spelling) => (probe) => `using ${probe} = ${spelling};`)).forEach((reply, index) => {
      const type =
        "reason" in reply
          ? reply.reason[0]
          : reply.reader.types.read(reply.clang.getTypedefDeclUnderlyingType(reply.cursor));
      this.types.set(unknown[index], type);
    });
  }

  /** The type that source spells so, or what clang has against that. */
  typeSpelled(spelling: string): ResolvedType | string {
    this.prepareTypes([spelling]);
    return this.types.get(spelling) as ResolvedType | string;
  }

  /** An instance of a function template, such as `largest<int>`, if its arguments are enough to say which is meant. */
  functionSpelled(spelling: string): RoutineDeclaration | undefined {
    if (this.functions.has(spelling)) return this.functions.get(spelling);
    const [reply] = this.inquiry.ask([(probe) => `auto ${probe} = &${spelling};`]);
    let routine: RoutineDeclaration | undefined;
    if ("cursor" in reply) {
      const { clang, reader, cursor } = reply;
      const [reference] = clang.children(clang.children(cursor).at(-1) ?? cursor);
      const target = reference && clang.getCursorReferenced(reference);
      if (target?.kind === cursorKinds.function || target?.kind === cursorKinds.method)
        routine = reader.routine(target);
    }
    this.functions.set(spelling, routine);
    return routine;
  }
}
