// The members of one class. Those of each name are what clang finds when it looks that name up.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import type { Datum, Name } from "../../headers/cpp-lookup.js";
import { involvesInstance, isConversionName } from "../../headers/cpp-names.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { RoutineDeclaration } from "../../headers/model.js";
import { matchesName } from "../../headers/patterns.js";
import type { Generator } from "../generator.js";
import { literal } from "../output.js";
import { operatorNames } from "../runtime/operators.js";
import { selfParameter } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { cppNamesOf, describeRoutine, jsNamesOf, mayBeFree, plainNameOf, symbolOf, virtualKeyOf } from "./names.js";
import { OverloadSet, addOverloads, writeAccessors, type Accessors } from "./overloads.js";
import type { Marshal } from "./wires.js";

export type Section = "methods" | "staticMethods" | "fields" | "staticFields" | "nested";
const sectionOfKind = {
  method: "methods",
  "static method": "staticMethods",
  field: "fields",
  "static field": "staticFields",
  nested: "nested",
} as const;

export class MemberWriter {
  private readonly g: Generator;
  private readonly reader: CppReader;
  private readonly id: string;
  private knownNamespaces: string[] | undefined = undefined;
  private knownFriends: RoutineDeclaration[] | undefined = undefined;

  constructor(
    private readonly marshaller: Marshaller,
    private readonly description: ClassDescription,
  ) {
    this.g = marshaller.g;
    this.reader = CppReader.of(this.g.inquiry);
    this.id = description.id;
  }

  private isOmitted(name: string, qualifiedName = `${this.id}::${name}`): boolean {
    return matchesName(this.g.options.omit ?? [], name, qualifiedName);
  }

  private member(name: string): Name {
    return { scope: this.id, isInClass: true, name };
  }

  /** The names that JavaScript's own inheritance could get wrong, because two bases each have one of their own. */
  private contestedNames(): string[] {
    const bases = this.description.bases.filter(({ access }) => access === "public");
    if (bases.length < 2) return [];
    const declarers = new Map<string, Set<string>>();
    for (const base of bases.flatMap(({ name }) => this.reader.classNamed(name) ?? [])) {
      const nearest = new Map(
        this.reader
          .ancestry(base)
          .toReversed()
          .flatMap(({ id, members }) => members.map((member) => [member.name, { id, member }] as const)),
      );
      for (const [name, { id, member }] of nearest)
        if (member.kind !== "nested" && member.access !== "private")
          declarers.set(name, (declarers.get(name) ?? new Set<string>()).add(id));
    }
    return [...declarers].filter(([name, ids]) => ids.size > 1 && name !== "operator=").map(([name]) => name);
  }

  private sectionsOfUnknown(name: string): Section[] {
    const { routines, templates, datum, declaration, reason } = this.reader.lookUp(this.member(name));
    if (datum) return [datum.kind === "field" ? "fields" : "staticFields"];
    // A name that is ambiguous stays, so that using it gives clang's reason.
    if (reason.some((line) => /multiple base/.test(line))) return ["methods"];
    const functions = [...routines, ...templates].map((each): Section => (each.static ? "staticMethods" : "methods"));
    return declaration ? ["nested"] : functions;
  }

  /** The names in JavaScript that the class itself must have. */
  sections(): Record<Section, Set<string>> {
    const { members, name: own, traits, bases } = this.description;
    const isConstructor = (name: string): boolean =>
      [own, ...bases.map((base) => base.name)].some((each) => each.replace(/<.*/, "").split("::").at(-1) === name);
    const visible = members.filter(
      ({ name, access, kind }) =>
        (access === "public" || (access === "protected" && kind !== "nested" && !traits?.final)) &&
        !this.isOmitted(name),
    );
    const unknown = [
      ...visible.flatMap(({ name, kind }) => (kind === "unknown" && !isConstructor(name) ? [name] : [])),
      ...this.contestedNames(),
    ];
    this.reader.prepareNames(unknown.map((name) => this.member(name)));
    const sections = Object.fromEntries(Object.values(sectionOfKind).map((section) => [section, new Set()])) as Record<
      Section,
      Set<string>
    >;
    const add = (section: Section, name: string, parameterCount?: number): void => {
      for (const jsName of jsNamesOf(name, parameterCount === undefined ? undefined : parameterCount + 1))
        sections[section].add(jsName);
    };
    for (const { name, kind, parameterCount } of visible)
      if (kind !== "unknown") add(sectionOfKind[kind], name, parameterCount);
    for (const name of unknown) for (const section of this.sectionsOfUnknown(name)) add(section, name);
    if (traits?.testable && members.some(({ name }) => isConversionName(name))) sections.methods.add("toBoolean");
    return sections;
  }

  /** Where an operator that is not a member may be declared. */
  private namespaces(): string[] {
    const scopes = this.reader
      .ancestry(this.description)
      .flatMap(({ scope }) => scope.map((_, index) => scope.slice(0, index + 1).join("::")));
    return [...new Set(["", ...scopes])].filter((scope) => !involvesInstance(scope));
  }

  /** All that {@link methods} and {@link accessors} will look up. */
  namesFor(jsName: string): Name[] {
    const free = mayBeFree(jsName)
      ? (this.knownNamespaces ??= this.namespaces()).map((scope) => ({
          scope,
          isInClass: false,
          name: `operator${symbolOf(jsName)}`,
        }))
      : [];
    return [...cppNamesOf(jsName).map((name) => this.member(name)), ...free];
  }

  /** All that writing the whole class will look up. */
  namesToPrepare(): Name[] {
    const own = this.description.members.filter(({ access }) => access !== "private");
    const jsNames = new Set([...own.flatMap(({ name }) => jsNamesOf(name)), "toBoolean"]);
    const free = operatorNames.flatMap((name) => this.namesFor(name).filter(({ isInClass }) => !isInClass));
    return [...[...jsNames].flatMap(cppNamesOf).map((name) => this.member(name)), ...free];
  }

  /** A using-declaration may make a base's member public. */
  private accessOf({ name, access, scope }: Pick<Datum, "name" | "access" | "scope">): string {
    const using = this.description.members.find((member) => member.kind === "unknown" && member.name === name);
    return (scope.at(-1) === this.description.name ? undefined : using?.access) ?? access ?? "public";
  }

  /** A method's twin differs from it only in being const, or in not being so. */
  private addMethod(set: OverloadSet, method: RoutineDeclaration, hasTwin: boolean, instance?: string): void {
    const isProtected = this.accessOf(method) === "protected";
    const type = `${method.const ? "const " : ""}${isProtected ? "Access" : `::${this.id}`}`;
    const object = isProtected ? `*(${type} *)(::${this.id} *)self` : `*(${type} *)self`;
    const self = method.refQualifier === "&&" ? `std::move(${object})` : `(${object})`;
    const name = method.name + (instance === undefined ? "" : ` <${instance}>`);
    const member = isConversionName(method.name) ? `operator ${method.returns.canonical}` : name;
    const target = method.static ? `(${type}::${name})` : `(${self}.${member})`;
    const facts: string[] = [];
    if (method.const) facts.push("const: true");
    if (hasTwin) facts.push("twin: true");
    if (isProtected && !method.static) facts.push("protected: true");
    if (method.virtual) facts.push(`virtual: ${literal(virtualKeyOf(method))}`);
    if (instance !== undefined) facts.push(`instance: ${literal(instance)}`);
    addOverloads(set, this.marshaller, {
      routine: method,
      leading: method.static ? [] : [selfParameter],
      result: this.marshaller.marshal(method.returns, "result"),
      call: (args) => `${target}(${args.join(", ")})`,
      within: isProtected ? this.id : undefined,
      facts,
    });
  }

  /** An operator that is not a member, with the object as its first operand. */
  private addFreeOperator(set: OverloadSet, routine: RoutineDeclaration): void {
    const [{ type }, ...params] = routine.params;
    const self = `*(${type.inner?.const ? "const " : ""}::${this.id} *)self`;
    const callee = routine.friend ? routine.name : `(::${routine.qualifiedName})`;
    addOverloads(set, this.marshaller, {
      routine: { ...routine, params },
      leading: [selfParameter],
      result: this.marshaller.marshal(routine.returns, "result"),
      call: (args) => `${callee}(${[self, ...args].join(", ")})`,
      facts: type.kind !== "reference" || type.inner?.const ? ["const: true"] : [],
    });
  }

  freeOperators(jsName: string): { routines: RoutineDeclaration[]; hasTemplates: boolean } {
    if (!mayBeFree(jsName)) return { routines: [], hasTemplates: false };
    const ancestry = this.reader.ancestry(this.description);
    const found = this.namesFor(jsName)
      .filter(({ isInClass }) => !isInClass)
      .map((name) => this.reader.lookUp(name));
    const all = [
      ...(this.knownFriends ??= ancestry.flatMap((each) => each.friends())),
      ...found.flatMap(({ routines }) => routines),
    ];
    const isOurs = ({ name, params, deleted }: RoutineDeclaration): boolean => {
      const first = params.at(0)?.type;
      const operand = first?.kind === "reference" && !first.rvalue ? first.inner : first;
      return (
        !deleted &&
        jsNamesOf(name, params.length).includes(jsName) &&
        name !== jsName &&
        ancestry.some(({ id }) => id === operand?.canonical)
      );
    };
    const routines = [...new Map(all.filter(isOurs).map((routine) => [routine.symbol, routine])).values()];
    return { routines, hasTemplates: found.some(({ templates }) => templates.length > 0) };
  }

  private addTest(set: OverloadSet): void {
    const result: Marshal = {
      js: "b.cpp.value(c.bool)",
      wire: "int",
      fromWire: String,
      toWire: String,
      tsIn: "boolean",
      tsOut: "boolean",
    };
    const routine = { name: "toBoolean", params: [], variadic: false };
    const call = (): string => `static_cast<bool>(*(::${this.id} *)self)`;
    addOverloads(set, this.marshaller, { routine, leading: [selfParameter], result, call, facts: ["twin: true"] });
  }

  methods(jsName: string, isStatic: boolean): OverloadSet {
    const { g, reader } = this;
    const set = new OverloadSet();
    reader.prepareNames(this.namesFor(jsName));
    const found = cppNamesOf(jsName).map((name) => reader.lookUp(this.member(name)));
    const methods = found
      .flatMap(({ routines }) => routines)
      .filter((each) => each.static === isStatic && !each.deleted && this.accessOf(each) !== "private")
      .filter(
        ({ name, params, qualifiedName }) =>
          jsNamesOf(name, params.length + 1).includes(jsName) && !this.isOmitted(name, qualifiedName),
      );
    const keyOf = (method: RoutineDeclaration): string => virtualKeyOf({ ...method, const: false });
    const hasTwin = (method: RoutineDeclaration): boolean =>
      methods.some(
        (other) => other.const !== method.const && keyOf(other) === keyOf(method) && other.refQualifier !== "&&",
      );
    const hasLvalueForm = (method: RoutineDeclaration): boolean =>
      methods.some((other) => other.refQualifier === "&" && keyOf(other) === keyOf(method));
    for (const method of methods) {
      const isOwn = this.accessOf(method) === "public";
      g.attempt("routine", isOwn ? describeRoutine(method) : undefined, () => {
        // Of a const method and one just like it that is not, JavaScript calls the second. It moves from an
        // object only if there is no other way.
        if (method.refQualifier === "&&" ? hasLvalueForm(method) : method.const && hasTwin(method)) return;
        this.addMethod(set, method, hasTwin(method));
        if (isOwn) g.report.routines.push(describeRoutine(method));
      });
    }
    const free = isStatic ? undefined : this.freeOperators(jsName);
    for (const routine of free?.routines ?? [])
      g.attempt("routine", undefined, () => this.addFreeOperator(set, routine));
    if (jsName === "toBoolean" && !isStatic && set.isEmpty && this.description.traits?.testable)
      g.attempt("routine", undefined, () => this.addTest(set));
    set.hasTemplates ||=
      found.some(({ templates }) => templates.some((each) => each.static === isStatic)) ||
      (g.canAskLater && free?.hasTemplates === true);
    return set;
  }

  /** An instance of a member template, if its arguments say which is meant. */
  instance(set: OverloadSet, routine: RoutineDeclaration, args: string): void {
    this.addMethod(set, routine, !routine.const, args);
  }

  accessors(jsName: string): Accessors | undefined {
    const name = plainNameOf(jsName) ?? jsName;
    const { datum } = this.reader.lookUp(this.member(name));
    if (!datum || this.accessOf(datum) === "private") return undefined;
    const isProtected = this.accessOf(datum) === "protected";
    const type = isProtected ? "Access" : `::${this.id}`;
    const isField = datum.kind === "field";
    const self = isProtected ? `(::${this.id} *)self` : "self";
    const place = isField ? `((${type} *)${self})->${name}` : `${type}::${name}`;
    const entry = { leading: isField ? [selfParameter] : [], within: isProtected ? this.id : undefined };
    const facts = isProtected && isField ? ["protected: true"] : [];
    return this.g.attempt(datum.kind, isProtected ? undefined : `${this.id}::${name}`, () =>
      writeAccessors(this.marshaller, datum, place, entry, facts),
    );
  }
}
