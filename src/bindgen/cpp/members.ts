// The members of one class. Those of each name are what clang finds when it looks that name up.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import type { Datum, Name } from "../../headers/cpp-lookup.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { ResolvedType, RoutineDeclaration } from "../../headers/model.js";
import { matchesName } from "../../headers/patterns.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { literal } from "../output.js";
import { operatorNames } from "../runtime/operators.js";
import { addGuardedEntry, overloadJs, writeEntry } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { cppNamesOf, describeRoutine, jsNamesOf, mayBeFree, plainNameOf, symbolOf, virtualKeyOf } from "./names.js";
import { madeResult } from "./open-calls.js";
import { OverloadSet, addOverloads, writeAccessors, type Accessors } from "./overloads.js";
import { bare } from "./spelling.js";
import type { Marshal } from "./wires.js";

export type Section = "methods" | "staticMethods" | "fields" | "staticFields" | "nested";
const sectionOfKind = {
  method: "methods",
  "static method": "staticMethods",
  field: "fields",
  "static field": "staticFields",
  nested: "nested",
} as const;

const referenceTo = (inner: ResolvedType): ResolvedType => ({
  ...{ ...inner, kind: "reference", inner, const: false, template: undefined, size: undefined },
  ...{ spelling: `const ${inner.spelling} &`, canonical: `const ${inner.canonical} &` },
});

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
    if (traits?.testable && members.some(({ name }) => /^operator \w/.test(name) && !/new|delete/.test(name)))
      sections.methods.add("toBoolean");
    return sections;
  }

  /** Where an operator that is not a member may be declared. */
  private namespaces(): string[] {
    const scopes = this.reader
      .ancestry(this.description)
      .flatMap(({ scope }) => scope.map((_, index) => scope.slice(0, index + 1).join("::")));
    return [...new Set(["", ...scopes])].filter((scope) => !scope.includes("<"));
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

  private addMethod(set: OverloadSet, method: RoutineDeclaration, hasTwin: boolean, instance?: string): void {
    const isProtected = this.accessOf(method) === "protected";
    const type = `${method.const ? "const " : ""}${isProtected ? "Access" : `::${this.id}`}`;
    const object = isProtected ? `*(${type} *)(::${this.id} *)self` : `*(${type} *)self`;
    const self = method.refQualifier === "&&" ? `std::move(${object})` : `(${object})`;
    const name = method.name + (instance === undefined ? "" : ` <${instance}>`);
    const isConversion = /^operator \w/.test(method.name);
    const target = method.static
      ? `(${type}::${name})`
      : `(${self}.${isConversion ? `operator ${method.returns.canonical}` : name})`;
    addOverloads(set, this.marshaller, {
      routine: method,
      leading: method.static ? [] : ["void *self"],
      result: this.marshaller.marshal(method.returns, "result"),
      call: (args) => `${target}(${args.join(", ")})`,
      within: isProtected ? this.id : undefined,
      facts: [
        ...Object.entries({ const: method.const, twin: hasTwin, protected: isProtected && !method.static }).flatMap(
          ([fact, isSo]) => (isSo ? [`${fact}: true`] : []),
        ),
        ...(method.virtual ? [`virtual: ${literal(virtualKeyOf(method))}`] : []),
        ...(instance === undefined ? [] : [`instance: ${literal(instance)}`]),
      ],
    });
  }

  /** An operator that is not a member, with the object as its first operand. */
  private addFreeOperator(set: OverloadSet, routine: RoutineDeclaration): void {
    const [{ type }, ...params] = routine.params;
    const self = `*(${type.inner?.const ? "const " : ""}::${this.id} *)self`;
    const callee = routine.friend ? routine.name : `(::${routine.qualifiedName})`;
    addOverloads(set, this.marshaller, {
      routine: { ...routine, params },
      leading: ["void *self"],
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
    addOverloads(set, this.marshaller, { routine, leading: ["void *self"], result, call, facts: ["twin: true"] });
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
    const twinOf = (method: RoutineDeclaration): boolean =>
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
        if (method.refQualifier === "&&" ? hasLvalueForm(method) : method.const && twinOf(method)) return;
        this.addMethod(set, method, twinOf(method));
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
    const place = isField ? `((${type} *)${isProtected ? `(::${this.id} *)` : ""}self)->${name}` : `${type}::${name}`;
    const entry = { leading: isField ? ["void *self"] : [], within: isProtected ? this.id : undefined };
    const facts = isProtected && isField ? ["protected: true"] : [];
    return this.g.attempt(datum.kind, isProtected ? undefined : `${this.id}::${name}`, () =>
      writeAccessors(this.marshaller, datum, place, entry, facts),
    );
  }

  /** The constructors that are declared, and those that clang says the class has besides. */
  constructors(director?: string): OverloadSet {
    const { g, marshaller, description } = this;
    const { type, name, traits, bases } = description;
    const { routines, hasTemplates } = description.constructors();
    const copies = ({ params }: Pick<RoutineDeclaration, "params">, id = this.id): boolean =>
      params.length === 1 && params[0].type.kind === "reference" && params[0].type.inner?.canonical === id;
    const declared = routines.filter(
      (each) => !bases.some((base) => copies(each, base.name) && each.scope.at(-1) !== name),
    );
    const takesNone = ({ params }: RoutineDeclaration): boolean => params.every((param) => param.default !== undefined);
    // An abstract class cannot be made alone, so only its declarations say whether a subclass can make it.
    const isDefaultable =
      traits?.defaultable || (director !== undefined && !routines.some((each) => each.scope.at(-1) === name));
    const isCopyable = traits?.copyable && (g.canAskLater || !description.pointers().hasUniquePointers);
    const supplied = [
      ...(isDefaultable && !declared.some(takesNone) ? [[]] : []),
      ...(isCopyable && !declared.some((each) => copies(each) && !each.params[0].type.rvalue)
        ? [[{ name: "other", type: referenceTo({ ...type, spelling: name, const: true }) }]]
        : []),
    ].map((params) => ({ name, params, variadic: false }));
    const usable = declared.filter(
      ({ deleted, access = "public" }) => !deleted && (access === "public" || (director && access === "protected")),
    );
    const set = Object.assign(new OverloadSet(), { hasTemplates });
    const call = (args: string[]): string =>
      director ? `new ${director}(${["link", ...args].join(", ")})` : `new ${bare(type)}(${args.join(", ")})`;
    const result = madeResult(marshaller, type, director !== undefined);
    for (const routine of [...usable, ...supplied]) {
      const label = "kind" in routine && !director ? describeRoutine(routine as RoutineDeclaration) : undefined;
      g.attempt("routine", label, () => {
        addOverloads(set, marshaller, { routine, leading: director ? ["void *link"] : [], result, call });
        if (label) g.report.routines.push(label);
      });
    }
    return set;
  }

  get elementSpelling(): string {
    return `decltype(*tsllvm::any<tsllvm::Walk<::${this.id}> &>().at)`;
  }

  /** The entries behind `for…of`, and the type of an element. */
  walk(): { js: string; ts: string } {
    const { g, marshaller } = this;
    const element = this.reader.typeSpelled(this.elementSpelling);
    if (typeof element === "string") throw new Unbindable(element);
    const [type, walk] = [`tsllvm::Walk<::${this.id}>`, `((tsllvm::Walk<::${this.id}> *)self)`];
    const position: Marshal = {
      js: "b.cpp.made",
      wire: "void *",
      fromWire: (x) => `*((${type} *)${x})->at`,
      toWire: String,
      tsIn: "",
      tsOut: "",
    };
    const read = (result: Marshal): string => {
      const params = [{ name: "position", marshal: position }];
      return overloadJs(
        "",
        ...writeEntry(g, { label: "element", leading: ["void *self"], params, result, call: ([value]) => value }).facts,
      );
    };
    // An element of a container of numbers or pointers is read, and not lent.
    const value =
      element.kind === "reference" && element.inner?.kind !== "record" ? (element.inner as ResolvedType) : element;
    const result = marshaller.marshal(value, "result");
    const current = read(result);
    const copy =
      value.kind === "reference" && result.mayPoint
        ? g.attempt("routine", undefined, () => read(marshaller.marshal(value.inner as ResolvedType, "result")))
        : undefined;
    const entry = (label: string, expression: string): string =>
      addGuardedEntry(g, label, "void *", ["void *self"], expression);
    const found = copy ? `1 + ${walk}->holds(std::addressof(*${walk}->at))` : "1";
    const step = entry("step", `(void *)(long)(${walk}->step() ? ${found} : 0)`);
    const stop = entry("stop", `(delete ${walk}, nullptr)`);
    // Naming the others has them compiled with it.
    const start = entry(
      "start",
      `new ${type}(*(::${this.id} *)self) /* ${step} ${stop} ${/tsllvm_\w+/.exec(current)?.[0]} */`,
    );
    const entries = Object.entries({ start, step, stop }).map(([name, each]) => `${name}: ${literal(each)}`);
    return { js: `{ ${entries.join(", ")}, current: ${current}${copy ? `, copy: ${copy}` : ""} }`, ts: result.tsOut };
  }
}
