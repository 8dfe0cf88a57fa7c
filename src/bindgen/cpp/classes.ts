import type { ClassDescription } from "../../headers/cpp-classes.js";
import { involvesInstance, isStandard } from "../../headers/cpp-names.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable, isSpellable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { block, key, literal } from "../output.js";
import { operatorNames } from "../runtime/operators.js";
import type { Question } from "../runtime/questions.js";
import { ClassDeclarations } from "./class-declarations.js";
import { writeConstructors } from "./constructors.js";
import { writeDirector, type Director } from "./directors.js";
import { addPointerEntry } from "./entries.js";
import { FurtherCalls } from "./further-calls.js";
import { Marshaller, type ClassSource } from "./marshal.js";
import { MemberWriter, type Section } from "./members.js";
import { mayBeFree } from "./names.js";
import { OverloadSet } from "./overloads.js";
import { elementSpellingOf, writeWalk } from "./walks.js";

/** JavaScript that has clang answer when it runs. */
export const asking = (...question: Question): string => `b.ask(${JSON.stringify(question)})`;

/** A template's members may mention further instances without end. */
const deepestInstance = 3;

const section = (name: string, lines: readonly string[], open = "{", close = "}"): string[] =>
  lines.length > 0 ? [block(`${name}: ${open}`, lines, `${close},`)] : [];

/** Binds C++ classes. With clang at hand, it writes only their names, and the rest when it is asked. */
export class ClassWriter implements ClassSource {
  readonly marshaller: Marshaller;
  readonly further: FurtherCalls;
  readonly locals = new Map<string, string>();
  private readonly reader: CppReader;
  private readonly declarations: ClassDeclarations;
  private readonly unwritten: { id: string; depth: number }[] = [];
  private readonly definitions: { description: ClassDescription | undefined; local: string; lines: string[] }[] = [];
  /** How many instances lie between what was chosen and the class that is being written. */
  private depth = 0;

  /** `bindNested` offers what a class declares inside it. */
  constructor(
    private readonly g: Generator,
    private readonly bindNested: (description: ClassDescription, name: string) => void,
  ) {
    this.marshaller = new Marshaller(g, this);
    this.reader = CppReader.of(g.inquiry);
    this.further = new FurtherCalls(this.marshaller);
    this.declarations = new ClassDeclarations(g);
  }

  localOf({ canonical: id }: Pick<ResolvedType, "canonical">): string {
    let local = this.locals.get(id);
    if (local) return local;
    if (!isSpellable(id)) throw new Unbindable("it needs a class that has no name");
    const { g } = this;
    this.locals.set(id, (local = g.identifiers.take(id)));
    g.statements.push(`const ${local} = b.cpp.class(${literal(id)});`);
    if (!g.canAskLater) this.unwritten.push({ id, depth: involvesInstance(id) ? this.depth + 1 : 0 });
    return local;
  }

  destroyerOf({ canonical: id }: Pick<ResolvedType, "canonical">): string {
    return addPointerEntry(this.g, "destroy", `(delete (::${id} *)self, nullptr)`);
  }

  isListed({ canonical }: ResolvedType): boolean {
    return this.further.templates.has(canonical);
  }

  private pointerEntry(label: string, expression: string): string {
    return literal(addPointerEntry(this.g, label, expression));
  }

  private basesJs({ id, bases }: ClassDescription): string[] {
    const { g } = this;
    const write = ({ name, offset }: ClassDescription["bases"][number]): string[] => {
      const up = (): string => this.pointerEntry("up", `(void *)static_cast<::${name} *>((::${id} *)self)`);
      const down = (): string => this.pointerEntry("down", `(void *)dynamic_cast<::${id} *>((::${name} *)self)`);
      const way = offset === undefined ? `up: ${up()}` : `offset: ${offset}`;
      const back =
        !g.canAskLater && this.reader.classNamed(name)?.traits?.polymorphic && g.attempt("type", undefined, down);
      // To C++ a plain struct can be a base, so it gets a class too.
      return [`{ class: ${this.localOf({ canonical: name })}, ${way}${back ? `, down: ${back}` : ""} },`];
    };
    return bases
      .filter(({ access }) => access === "public")
      .flatMap((base) => g.attempt("type", `${base.name} as a base of ${id}`, () => write(base)) ?? []);
  }

  /** What every class has, even one that can only be passed along. */
  private commonLines(description: ClassDescription): string[] {
    const { traits, hasHiddenBases } = description;
    if (!traits) return [];
    const { holdsAny, classes } = description.pointers();
    const flags = {
      holdsPointers: holdsAny,
      trivial: traits.trivial,
      polymorphic: traits.polymorphic,
      open: hasHiddenBases,
    };
    const destroy = traits.destructible && this.g.attempt("type", undefined, () => this.destroyerOf(description.type));
    const lines = section("bases", this.basesJs(description), "[", "]");
    if (destroy) lines.push(`destroy: ${literal(destroy)},`);
    lines.push(`...${JSON.stringify({ ...flags, pointsTo: [...classes] })},`);
    return lines;
  }

  private shareLines(description: ClassDescription | undefined): string[] {
    if (!description?.traits?.destructible) return [];
    const { id } = description;
    const write = (): string =>
      this.pointerEntry("share", `tsllvm::fromShared(std::shared_ptr<::${id}>((::${id} *)self))`);
    return this.g.attempt("type", undefined, () => [`share: ${write()},`]) ?? [];
  }

  private static canBeMade({ traits }: ClassDescription): boolean {
    return traits !== undefined && traits.destructible && !traits.abstract;
  }

  /** The facts of a class whose members are each a further question. */
  factsForLater(id: string): string {
    const description = this.reader.classNamed(id);
    if (!description?.traits) return "{}";
    const sections = new MemberWriter(this.marshaller, description).sections();
    const questionFor = (kind: Section, name: string): string =>
      kind === "nested" ? asking("nested", id, name) : asking("member", id, kind, name);
    const lines = [...this.commonLines(description), ...this.shareLines(description)];
    for (const kind of Object.keys(sections) as Section[]) {
      const members = [...sections[kind]].map((name) => `${key(name)}: () => ${questionFor(kind, name)},`);
      lines.push(...section(kind, members));
    }
    if (ClassWriter.canBeMade(description)) lines.push(`constructors: () => ${asking("constructors", id)},`);
    if (description.traits.iterable) lines.push(`walk: () => ${asking("walk", id)},`);
    lines.push(`director: () => ${asking("director", id, [])},`);
    return block("{", lines, "}");
  }

  /** `overriding` gives the director for a subclass that overrides some of the private methods. */
  static directorJs({ lines, privateNames }: Director, overriding: string): string {
    const more =
      privateNames.length > 0
        ? [`privateVirtuals: ${JSON.stringify(privateNames)},`, `overriding: ${overriding},`]
        : [];
    return block("{", [...lines, ...more], "}");
  }

  private directorLines(description: ClassDescription): [lines: string[], constructors?: OverloadSet] {
    const write = (names: string[]): Director | undefined =>
      this.g.attempt("type", names.length > 0 ? undefined : `subclasses of ${description.id}`, () =>
        writeDirector(this.marshaller, description, names),
      );
    const director = isStandard(description.id) ? undefined : write([]);
    if (!director || director.constructors.overloads.length === 0) return [[]];
    const { privateNames } = director;
    const withPrivate = privateNames.length > 0 ? write(privateNames) : undefined;
    const overriding = withPrivate
      ? `(names) => (names.length === ${privateNames.length} ? ${block("{", withPrivate.lines, "}")} : undefined)`
      : "undefined";
    return [[`director: ${ClassWriter.directorJs(director, overriding)},`], director.constructors];
  }

  private methodLines(
    writer: MemberWriter,
    { id }: ClassDescription,
    names: Iterable<string>,
    isStatic: boolean,
  ): string[] {
    return [...names].flatMap((name) => {
      const set = writer.methods(name, isStatic);
      this.further.addTo(set, { kind: isStatic ? "function" : "method", scope: id, name }, writer);
      if (set.hasTemplates && set.overloads.length === 0)
        this.g.skipTemplate(`${id}::${name}`, "it is a member template; list its calls in the option calls");
      if (set.overloads.length === 0) return [];
      this.declarations.addMethod(id, name, isStatic, set);
      return [`${key(name)}: () => ${set.js},`];
    });
  }

  private fieldLines(
    writer: MemberWriter,
    { id }: ClassDescription,
    names: Iterable<string>,
    isStatic: boolean,
  ): string[] {
    return [...names].flatMap((name) => {
      const field = writer.accessors(name);
      if (!field) return [];
      this.further.addTo(field.set, { kind: isStatic ? "static assignment" : "assignment", scope: id, name });
      this.declarations.addField(id, name, isStatic, field);
      return [`${key(name)}: () => ${field.set.js},`];
    });
  }

  private memberLines(
    writer: MemberWriter,
    description: ClassDescription,
    names: Record<Section, Set<string>>,
  ): string[] {
    const { id } = description;
    const own = ClassWriter.canBeMade(description)
      ? writeConstructors(this.marshaller, description)
      : new OverloadSet();
    this.further.addTo(own, { kind: "constructor", scope: id, name: "" });
    const [director, derived] = this.directorLines(description);
    this.declarations.setConstructors(id, [...own.signatures, ...(derived?.signatures ?? [])]);
    for (const name of names.nested) this.bindNested(description, name);
    return [
      ...section("methods", this.methodLines(writer, description, names.methods, false)),
      ...section("staticMethods", this.methodLines(writer, description, names.staticMethods, true)),
      ...section("fields", this.fieldLines(writer, description, names.fields, false)),
      ...section("staticFields", this.fieldLines(writer, description, names.staticFields, true)),
      ...(own.overloads.length > 0 ? [`constructors: () => ${own.js},`] : []),
      ...director,
    ];
  }

  private walkLines({ id, traits }: ClassDescription): string[] {
    const walk = traits?.iterable && this.g.attempt("routine", undefined, () => writeWalk(this.marshaller, id));
    if (!walk) return [];
    this.declarations.addIterator(id, walk.ts);
    return [`walk: () => (${walk.js}),`];
  }

  /** The standard library's classes are only passed along, unless they are asked for, or are exceptions. */
  private hasMembers({ id, traits }: ClassDescription, depth: number): boolean {
    if (!traits) return false;
    return this.further.classes.has(id) || id === "std::exception" || (!isStandard(id) && depth <= deepestInstance);
  }

  /** The names of a class, with the operators that are declared outside it, and those that the option `calls` adds. */
  private namesOf(writer: MemberWriter, { id }: ClassDescription): Record<Section, Set<string>> {
    const names = writer.sections();
    const isFirstOperand = (name: string): boolean =>
      writer.freeOperators(name).routines.some(({ params: [{ type }] }) => (type.inner ?? type).canonical === id);
    for (const name of operatorNames.filter(mayBeFree).filter(isFirstOperand)) names.methods.add(name);
    for (const [name, kind] of this.further.membersOf(id)) names[kind].add(name);
    return names;
  }

  /** Writes the classes that have been mentioned so far. Each run of libclang serves them all. */
  private writeRound(): void {
    const { g, reader } = this;
    const round = this.unwritten.splice(0);
    reader.prepareClasses(round.map(({ id }) => id));
    reader.prepareClasses(round.flatMap(({ id }) => reader.classNamed(id)?.bases.map(({ name }) => name) ?? []));
    const classes = round.map(({ id, depth }) => {
      const description = reader.classNamed(id);
      const writer = description && new MemberWriter(this.marshaller, description);
      return {
        id,
        depth,
        description,
        writer,
        hasMembers: description !== undefined && this.hasMembers(description, depth),
      };
    });
    const writers = classes.flatMap(({ writer, hasMembers }) => (writer && hasMembers ? [writer] : []));
    reader.prepareNames(writers.flatMap((writer) => writer.namesToPrepare()));
    const iterable = classes.flatMap(({ description }) => (description?.traits?.iterable ? [description.id] : []));
    reader.prepareTypes(iterable.map(elementSpellingOf));
    for (const { id, depth, description, writer, hasMembers } of classes) {
      const local = this.locals.get(id) as string;
      const lines: string[] = [];
      this.depth = depth;
      this.definitions.push({ description, local, lines });
      g.report.types.push(id);
      if (!description || !writer) continue;
      lines.push(...this.commonLines(description));
      if (hasMembers) lines.push(...this.memberLines(writer, description, this.namesOf(writer, description)));
      if (depth <= deepestInstance) lines.push(...this.walkLines(description));
      const isOffered = (description.access ?? "public") === "public" && g.types.isClass(description.type);
      if (isOffered) g.offer(description.scope, description.name, { js: local, local });
    }
    this.depth = 0;
  }

  /** Writes all that is waiting, and whatever that needs. */
  finish(): void {
    const { g } = this;
    do {
      this.writeRound();
      g.finishPending();
    } while (this.unwritten.length > 0);
    for (const { description, local, lines } of this.definitions) {
      const share = this.marshaller.hasShared ? this.shareLines(description) : [];
      g.classDefinitions.push(block(`b.cpp.define(${local}, () => ({`, [...lines, ...share], "}));"));
      this.declarations.declare(local, description);
    }
  }
}
