import type {
  Access,
  FieldDeclaration,
  RecordDeclaration,
  ResolvedType,
  RoutineDeclaration,
  VariableDeclaration,
} from "../../headers/model.js";
import { matchesName } from "../../headers/patterns.js";
import { Unbindable, flatFields, isSpellable } from "../../headers/type-terms.js";
import type { Generator, TsSignature } from "../generator.js";
import { block, docComment, key, literal } from "../output.js";
import { isPolymorphic, writeDirector } from "./directors.js";
import {
  Groups,
  addGuardedEntry,
  describeRoutine,
  jsNameOf,
  virtualKeyOf,
  writeAccessors,
  writeOverloads,
} from "./functions.js";
import { Marshaller, type Marshal } from "./marshal.js";

const isPublic = ({ access = "public" }: { access?: Access }): boolean => access === "public";
const isStandard = (id: string): boolean => /^(std|__gnu_cxx)::/.test(id);

/** Binds C++ classes, each when something first needs it. */
export class ClassWriter {
  readonly marshaller: Marshaller;
  private readonly locals = new Map<string, string>();
  /** Each class's own members in TypeScript, by name. */
  private readonly members = new Map<string, Map<string, string>>();
  private readonly written: [RecordDeclaration, string, string[]][] = [];

  constructor(
    private readonly g: Generator,
    /** The instances of templates whose members are known, or that could not be read. */
    private readonly triedInstances: ReadonlySet<string>,
  ) {
    this.marshaller = new Marshaller(g, (type) => this.bind(type.canonical, type.template !== undefined));
  }

  bind(id: string, isInstance = id.endsWith(">")): string {
    let local = this.locals.get(id);
    if (local) return local;
    if (!isSpellable(id)) throw new Unbindable("it needs a class that has no name");
    const { g } = this;
    if (isInstance && !isStandard(id) && !this.triedInstances.has(id)) g.wantedInstances.add(id);
    this.locals.set(id, (local = g.identifiers.take(id)));
    g.statements.push(`const ${local} = b.cpp.class(${literal(id)});`);
    g.pending.push(() => this.write(g.unit.record(id), local));
    return local;
  }

  private methods(record: RecordDeclaration): [instance: Groups, statics: Groups] {
    const { g, marshaller } = this;
    const groups: [Groups, Groups] = [new Groups(), new Groups()];
    const methods = record.methods.filter(
      (method) =>
        isPublic(method) && !method.deleted && !matchesName(g.options.omit ?? [], method.name, method.qualifiedName),
    );
    const mutable = new Set(methods.filter((method) => !method.const).map(virtualKeyOf));
    for (const method of methods) {
      // JavaScript has no const objects, so of two twins, only the other could ever be called.
      const isTwin = method.const && mutable.has(virtualKeyOf({ ...method, const: false }));
      g.attempt("routine", describeRoutine(method), () => {
        if (method.refQualifier === "&&") throw new Unbindable("it can be called only on a temporary");
        const name = jsNameOf(method, true);
        const target = method.static ? `::${record.id}::` : `((${method.const ? "const " : ""}::${record.id} *)self)->`;
        const facts = [
          ...(method.const ? ["const: true"] : []),
          ...(method.virtual ? [`virtual: ${literal(virtualKeyOf(method))}`] : []),
        ];
        const form = {
          routine: method,
          leading: method.static ? [] : ["void *self"],
          result: marshaller.marshal(method.returns, true),
          call: (args: string[]) => `${target}${method.name}(${args.join(", ")})`,
          facts,
        };
        if (!isTwin) groups[Number(method.static)].add(name, writeOverloads(g, marshaller, form));
        g.report.routines.push(describeRoutine(method));
      });
    }
    return groups;
  }

  /** The constructors that are declared, and those that C++ may supply. */
  private constructors(record: RecordDeclaration, director: string | undefined): Groups {
    const { g, marshaller } = this;
    const self: ResolvedType = {
      kind: "record",
      spelling: record.name,
      canonical: record.id,
      typedefs: [],
      const: true,
      volatile: false,
      restrict: false,
      template: record.id.endsWith(">") ? { name: "", args: [] } : undefined,
    };
    const copies = ({ params }: RoutineDeclaration): boolean =>
      params.length === 1 && params[0].type.inner?.canonical === record.id && params[0].type.kind === "reference";
    const declared = record.constructors.filter(
      (each) =>
        each.scope.at(-1) === record.name ||
        !each.params.some(({ type }) => record.bases.some((base) => base.name === type.inner?.canonical)),
    );
    const supplied = [
      ...(declared.some((each) => each.scope.at(-1) === record.name && !copies(each)) ||
      declared.some(({ params }) => params.length === 0)
        ? []
        : [[]]),
      ...(declared.some(copies) || this.holdsUniquePointer(record)
        ? []
        : [
            [
              {
                name: "other",
                type: {
                  ...self,
                  kind: "reference",
                  spelling: `const ${record.name} &`,
                  inner: self,
                  template: undefined,
                } as ResolvedType,
              },
            ],
          ]),
    ].map((params) => ({ name: record.name, params, variadic: false }));
    const usable = declared.filter(
      (each) => !each.deleted && (isPublic(each) || (director && each.access === "protected")),
    );
    const result: Marshal = {
      js: "b.cpp.made",
      wire: "void *",
      toWire: (x) => `(void *)static_cast<::${record.id} *>(${x})`,
      fromWire: String,
      tsIn: "",
      tsOut: "",
    };
    const groups = new Groups();
    for (const routine of [...usable, ...supplied]) {
      const label = "kind" in routine && !director ? describeRoutine(routine as RoutineDeclaration) : undefined;
      const call = (args: string[]): string =>
        director ? `new ${director}(${["link", ...args].join(", ")})` : `new ::${record.id}(${args.join(", ")})`;
      g.attempt("routine", label, () => {
        groups.add(
          "new",
          writeOverloads(g, marshaller, { routine, leading: director ? ["void *link"] : [], result, call }),
        );
        if (label) g.report.routines.push(label);
      });
    }
    return groups;
  }

  /** A container of them claims that it can be copied, and the error then points nowhere near the shim. */
  private holdsUniquePointer({ fields, bases }: RecordDeclaration): boolean {
    return [...fields, ...bases].some(
      ({ type }) =>
        type.kind === "record" &&
        (type.template
          ? type.canonical.includes("unique_ptr")
          : this.holdsUniquePointer(this.g.unit.record(type.canonical))),
    );
  }

  private pointerEntry(label: string, expression: string): string | undefined {
    return this.g.attempt("type", undefined, () =>
      literal(addGuardedEntry(this.g, label, "void *", ["void *self"], expression)),
    );
  }

  private bases(record: RecordDeclaration): string[] {
    const { g } = this;
    return record.bases.filter(isPublic).flatMap(
      (base) =>
        g.attempt("type", `${base.name} as a base of ${record.id}`, () => {
          const [from, to] = [`::${record.id}`, `::${base.name}`];
          const up = literal(
            addGuardedEntry(g, "up", "void *", ["void *self"], `(void *)static_cast<${to} *>((${from} *)self)`),
          );
          const down =
            isPolymorphic(g, g.unit.record(base.name)) &&
            this.pointerEntry("down", `(void *)dynamic_cast<${from} *>((${to} *)self)`);
          // To C++ a plain struct can be a base, so it gets a class too.
          return [`{ class: ${this.bind(base.name)}, up: ${up}${down ? `, down: ${down}` : ""} },`];
        }) ?? [],
    );
  }

  private data(record: RecordDeclaration, members: Map<string, string>): [fields: string[], statics: string[]] {
    const { g } = this;
    const write = (each: FieldDeclaration | VariableDeclaration): string[] =>
      g.attempt(each.kind, `${record.id}::${each.name}`, () => {
        const isField = each.kind === "field";
        const { js, out, input } = writeAccessors(
          g,
          this.marshaller,
          each,
          isField ? `((::${record.id} *)self)->${each.name}` : `::${record.id}::${each.name}`,
          isField ? ["void *self"] : [],
        );
        members.set(
          `${isField ? "" : "static "}${each.name}`,
          g.types.property(each.name, out, input, each.comment, isField ? "" : "static "),
        );
        return [`${key(each.name)}: ${js},`];
      }) ?? [];
    const variables = record.nested.filter((each) => each.kind === "variable");
    return [
      flatFields(record, g.unit.record).filter(isPublic).flatMap(write),
      variables.filter(isPublic).flatMap(write),
    ];
  }

  private write(record: RecordDeclaration, local: string): void {
    const { g } = this;
    const { id } = record;
    // The standard library's classes are only passed along, unless they are asked for, or are exceptions.
    const isHandle =
      record.size === undefined || (isStandard(id) && !this.triedInstances.has(id) && id !== "std::exception");
    const isDestructible = !record.destructor || (isPublic(record.destructor) && !record.destructor.deleted);
    const members = new Map<string, string>();
    const parts: string[] = [];
    const section = (name: string, lines: readonly string[], open = "{", close = "}"): void =>
      void (lines.length > 0 && parts.push(block(`${name}: ${open}`, lines, `${close},`)));
    const single = (name: string, entry: string | undefined): void => void (entry && parts.push(`${name}: ${entry},`));
    section("bases", isHandle && id.endsWith(">") ? [] : this.bases(record), "[", "]");
    if (isDestructible) single("destroy", this.pointerEntry("destroy", `(delete (::${id} *)self, nullptr)`));
    if (isDestructible && this.sharesAnything)
      single("share", this.pointerEntry("share", `tsllvm::fromShared(std::shared_ptr<::${id}>((::${id} *)self))`));
    let constructors: TsSignature[] = [];
    if (!isHandle) {
      const groups = this.methods(record);
      groups.forEach((group, isStatic) => {
        section(isStatic ? "staticMethods" : "methods", group.js());
        for (const [name, { signatures }] of group.byName) {
          const prefix = isStatic ? "static " : "";
          members.set(
            prefix + name,
            signatures
              .map(
                ({ params, result, comment }) => `${docComment(comment)}${prefix}${key(name)}(${params}): ${result};`,
              )
              .join("\n"),
          );
        }
      });
      const [fields, statics] = this.data(record, members);
      section("fields", fields);
      section("staticFields", statics);
      const own =
        record.abstract || !isDestructible ? undefined : this.constructors(record, undefined).byName.get("new");
      section("constructors", own?.overloads ?? [], "() => [", "]");
      const director = isStandard(id)
        ? undefined
        : g.attempt("type", `subclasses of ${id}`, () => writeDirector(g, this.marshaller, record, local));
      const derived = director && this.constructors(record, director.name).byName.get("new");
      if (director && derived) {
        const destroy = this.pointerEntry(
          "destroy",
          `(delete static_cast<${director.name} *>((::${id} *)self), nullptr)`,
        );
        section("director", [
          `destroy: ${destroy},`,
          block("constructors: () => [", derived.overloads, "],"),
          block("virtuals: () => [", director.virtuals, "],"),
        ]);
      }
      constructors = (derived ?? own)?.signatures ?? [];
      for (const nested of record.nested.filter((each) => isPublic(each) && each.kind === "template")) {
        g.report.skipped.push({ kind: "template", name: nested.qualifiedName, reason: "it is a member template" });
      }
    }
    g.statements.push(block(`b.cpp.define(${local}, () => ({`, parts, "}));"));
    if (isPublic(record) && !record.plain) g.offer(record.scope, record.name, { js: local, local });
    g.report.types.push(id);
    this.members.set(id, members);
    this.written.push([
      record,
      local,
      constructors.map(({ params, comment }) => `${docComment(comment)}constructor(${params});`),
    ]);
  }

  private sharing: boolean | undefined = undefined;

  /** Whether any chosen routine takes a `shared_ptr`, for which an object from `new` must be able to become shared. */
  private get sharesAnything(): boolean {
    const { routines, records } = this.g.selection;
    const all = (): ResolvedType[] => [
      ...[...routines, ...records.flatMap((record) => [...record.methods, ...record.constructors])].flatMap(
        ({ params, returns }) => [returns, ...params.map(({ type }) => type)],
      ),
      ...records.flatMap((record) => record.fields.map(({ type }) => type)),
    ];
    return (this.sharing ??= all().some((type) => type.canonical.includes("shared_ptr")));
  }

  /** TypeScript has one base for a class, so each is declared with all that it inherits, and is tagged with its ancestors. */
  declare(): void {
    const { g } = this;
    const ancestry = (record: RecordDeclaration): RecordDeclaration[] => [
      record,
      ...record.bases
        .filter((base) => isPublic(base) && this.members.has(base.name))
        .flatMap((base) => ancestry(g.unit.record(base.name))),
    ];
    for (const [record, local, constructors] of this.written) {
      const ancestors = [...new Set(ancestry(record))];
      const members = new Map(ancestors.toReversed().flatMap(({ id }) => [...(this.members.get(id) ?? [])]));
      const tag = `readonly [t.ancestors]: { ${ancestors.map(({ id }) => `${literal(id)}: true`).join("; ")} };`;
      const lines = [
        tag,
        ...(constructors.length > 0 ? constructors : ["private constructor();"]),
        ...members.values(),
      ];
      g.declarations.push(
        docComment(record.comment) +
          block(`declare ${record.abstract ? "abstract " : ""}class ${local} extends t.CppObject {`, lines, "}"),
      );
    }
  }
}
