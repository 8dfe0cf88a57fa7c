// Binds one name of a namespace or a class, as whatever clang finds it to be.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import { qualify, type Found, type Name } from "../../headers/cpp-lookup.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type {
  Declaration,
  EnumDeclaration,
  ResolvedType,
  RoutineDeclaration,
  VariableDeclaration,
} from "../../headers/model.js";
import { matchesName } from "../../headers/patterns.js";
import { bindEnum, bindTypedef, bindVariable } from "../c-data.js";
import { bindCallable, callableOf } from "../c-routines.js";
import type { Generator } from "../generator.js";
import { exportName, literal, variableTs, type Item } from "../output.js";
import { parseCall } from "./call-text.js";
import { ClassWriter } from "./classes.js";
import { addFunction, isForCLayer } from "./functions.js";
import { cppNamesOf, describeRoutine, jsNamesOf, plainNameOf } from "./names.js";
import { OverloadSet, writeAccessors } from "./overloads.js";
import { standardKindOf } from "./spelling.js";
import type { Wanted } from "./wanted.js";

type Place = Pick<Wanted, "scope" | "name">;

const namesToLookUp = ({ scope, name }: Place): Name[] =>
  cppNamesOf(name).map((each) => ({ scope: scope.join("::"), isInClass: false, name: each }));

export class CppBinder {
  readonly classes: ClassWriter;
  private readonly reader: CppReader;
  private readonly enums = new Map<string, Item | undefined>();
  /** The class templates, which are offered once all their instances are known. */
  private readonly templates: Place[] = [];

  constructor(readonly g: Generator) {
    this.reader = CppReader.of(g.inquiry);
    this.classes = new ClassWriter(g, (description, name) => this.bindNested(description, name));
    g.types.bindClass = (id) => this.classes.localOf({ canonical: id });
  }

  /** Has clang look all these up at once. */
  prepare(wanted: readonly Wanted[]): void {
    this.reader.prepareNames(wanted.filter(({ type, instance }) => !type && !instance).flatMap(namesToLookUp));
    this.reader.prepareTypes(wanted.flatMap(({ type }) => type ?? []));
    this.reader.prepareClasses(wanted.flatMap(({ friendOf = [] }) => friendOf));
  }

  /** An enum is offered where it is declared, and its enumerators wherever they are asked for. */
  private bindEnum(declaration: EnumDeclaration, { scope, name }: Place): void {
    const { g } = this;
    if (!this.enums.has(declaration.id)) this.enums.set(declaration.id, bindEnum(g, declaration));
    const ownName = plainNameOf(name) ?? name;
    const isEnumerator = !declaration.scoped && declaration.enumerators.some((each) => each.name === ownName);
    const item = isEnumerator
      ? g.root.at(declaration.scope).items.get(exportName(ownName))
      : this.enums.get(declaration.id);
    if (item) g.offer(scope, name, item);
  }

  /** A plain struct is no class, so nothing else brings what it declares inside it. */
  private bindPlainStruct(type: ResolvedType, { scope, name }: Place): void {
    for (const nested of this.g.unit.record(type.canonical).nested) {
      const names = nested.kind === "enum" && !nested.scoped ? nested.enumerators.map((each) => each.name) : [];
      for (const each of [nested.name, ...names].filter((own) => own && nested.access === "public")) {
        const declaration = "fields" in nested ? this.asTypedef(nested) : nested;
        if (declaration) this.bindDeclaration(declaration, { scope: [...scope, name], name: each });
      }
    }
  }

  private asTypedef(record: Declaration): Declaration | undefined {
    const type = this.reader.typeSpelled(`::${record.qualifiedName}`);
    return typeof type === "string" ? undefined : { ...record, kind: "typedef", type };
  }

  private bindType(type: ResolvedType, place: Place, comment?: string): void {
    const { g } = this;
    const { scope, name } = place;
    if (type.kind === "enum") return this.bindEnum(g.unit.tag(type.canonical) as EnumDeclaration, place);
    if (!g.types.isClass(type)) {
      bindTypedef(
        g,
        { kind: "typedef", scope, name, qualifiedName: [...scope, name].join("::"), comment, type },
        this.enums,
      );
      const isItself = type.kind === "record" && type.canonical.endsWith(name) && type.size !== undefined;
      if (isItself) this.bindPlainStruct(type, place);
    } else if (g.canAskLater || !standardKindOf(type) || this.classes.further.classes.has(type.canonical)) {
      const local = this.classes.localOf(type);
      g.offer(scope, name, { js: g.canAskLater ? `b.cpp.furnished(${local})` : local, local });
    }
  }

  private bindVariable(variable: VariableDeclaration, place: Place): void {
    const { g, classes } = this;
    const { qualifiedName, type } = variable;
    // An array of no length has no type that an entry could give.
    if (type.kind === "array" && !variable.static)
      return bindVariable(g, { ...variable, ...place, static: variable.defined === true });
    const { set, out, input } = writeAccessors(classes.marshaller, variable, `::${qualifiedName}`, {});
    classes.further.addTo(set, { kind: "static assignment", scope: variable.scope.join("::"), name: variable.name });
    const ts = variableTs(out, input);
    g.offerValue(
      { ...place, comment: variable.comment },
      `b.cpp.variable(${literal(qualifiedName)}, () => ${set.js})`,
      ts,
    );
    g.report.variables.push(qualifiedName);
  }

  private bindDeclaration(declaration: Declaration, place: Place): void {
    if (matchesName(this.g.options.omit ?? [], place.name, [...place.scope, place.name].join("::"))) return;
    this.g.attempt(declaration.kind === "variable" ? "variable" : "type", declaration.qualifiedName, () => {
      if (declaration.kind === "enum") this.bindEnum(declaration, place);
      if (declaration.kind === "typedef") this.bindType(declaration.type, place, declaration.comment);
      if (declaration.kind === "variable") this.bindVariable(declaration, place);
    });
  }

  private offerFunction({ scope, name }: Place, set: OverloadSet, more?: object): void {
    const { g } = this;
    const qualified = [...scope, name].join("::");
    if (set.overloads.length === 0 && !g.canAskLater) {
      const reason = "no instance of it is used; list some in the option templates, or its calls in the option calls";
      if (set.hasTemplates) g.skipTemplate(qualified, reason);
      return;
    }
    const js = `b.cpp.function(${literal(qualified)}, () => ${set.js}${more ? `, ${JSON.stringify(more)}` : ""})`;
    if (set.signatures.length > 0) g.offerFunction(scope, name, js, set.signatures);
    else g.offerValue({ scope, name }, js, "t.Template");
  }

  private bindFunctions(wanted: Wanted, found: readonly Found[]): void {
    const { g, classes } = this;
    const { scope, name, friendOf = [] } = wanted;
    const friends = friendOf.flatMap((id) => this.reader.classNamed(id)?.friends() ?? []);
    const isChosen = (each: RoutineDeclaration): boolean =>
      !each.deleted && jsNamesOf(each.name, each.params.length).includes(name);
    const declared = [...friends, ...found.flatMap(({ routines }) => routines)].filter(isChosen);
    const routines = [...new Map(declared.map((routine) => [routine.symbol, routine])).values()];
    const set = new OverloadSet(found.some(({ templates }) => templates.length > 0));
    const [only] = routines;
    if (routines.length === 1 && !set.hasTemplates && isForCLayer(g, only))
      return void g.attempt("routine", describeRoutine(only), () => bindCallable(g, { ...callableOf(only), scope }));
    for (const routine of routines) {
      g.attempt("routine", describeRoutine(routine), () => {
        addFunction(set, classes.marshaller, routine);
        g.report.routines.push(describeRoutine(routine));
      });
    }
    classes.further.addTo(set, { kind: "function", scope: scope.join("::"), name });
    this.offerFunction(wanted, set, friendOf.length > 0 ? { isFriend: true } : undefined);
  }

  private bindInstance(wanted: Wanted, spelling: string): void {
    const routine = this.reader.functionSpelled(spelling) as RoutineDeclaration;
    const { callee } = parseCall(spelling);
    const set = new OverloadSet();
    this.g.attempt("routine", spelling, () => addFunction(set, this.classes.marshaller, routine, callee.instance));
    this.g.report.routines.push(describeRoutine({ ...routine, qualifiedName: spelling }));
    this.offerFunction(wanted, set, callee);
  }

  private bindOther({ declaration, isClassTemplate, isNamespace }: Found, place: Place, id: string): void {
    if (declaration) this.bindDeclaration(declaration, place);
    else if (isClassTemplate && !this.g.canAskLater) this.templates.push(place);
    else if (isClassTemplate)
      this.g.offer(place.scope, place.name, { js: `b.cpp.template(${literal(id)})`, local: "" });
    else if (isNamespace && this.g.canAskLater)
      this.g.offer(place.scope, place.name, {
        js: `b.namespace(${JSON.stringify([...place.scope, place.name])}, true)`,
        local: "",
      });
  }

  bind(wanted: Wanted): void {
    const { scope, name, type, instance, friendOf = [], isUnchosen } = wanted;
    if (instance) return this.bindInstance(wanted, instance);
    if (type) {
      const found = this.reader.typeSpelled(type);
      if (typeof found === "object") this.g.attempt("type", type, () => this.bindType(found, wanted));
      return;
    }
    this.reader.prepareNames(namesToLookUp(wanted));
    const found = namesToLookUp(wanted).map((each) => this.reader.lookUp(each));
    const isListed = this.classes.further.listed.calls.some(
      ({ callee }) => callee.name === name && callee.scope === scope.join("::") && callee.kind === "function",
    );
    const isFunction =
      friendOf.length > 0 ||
      isListed ||
      found.some(({ routines, templates }) => routines.length + templates.length > 0);
    const [plain] = found;
    const { declaration } = plain;
    const isOther = plain.isClassTemplate || (!isFunction && (declaration ?? plain.isNamespace));
    const isEnumerator = declaration?.kind === "enum" && declaration.name !== name;
    const isValue = declaration?.kind === "variable" || isEnumerator;
    if (isOther && !(isUnchosen && isValue)) this.bindOther(plain, wanted, [...scope, name].join("::"));
    // Arguments that a class template's name is called with are for a constructor, which is listed as a function.
    else if (isFunction && !isUnchosen) this.bindFunctions(wanted, found);
  }

  bindNested({ id, scope, name: className }: ClassDescription, name: string): void {
    const found = this.reader.lookUp({ scope: id, isInClass: true, name: plainNameOf(name) ?? name });
    this.bindOther(found, { scope: [...scope, className], name }, qualify(id, name).slice(2));
  }

  /** Without clang, a class template has the instances that were bound. */
  private offerTemplates(): void {
    const { g, classes } = this;
    const { templates, types } = classes.further.listed;
    const spelled = [...templates, ...types].map(({ type, spelling }) => [spelling, type.canonical]);
    const instances = [...[...classes.locals.keys()].map((id) => [id, id]), ...spelled].filter(([, id]) =>
      classes.locals.has(id),
    );
    const listed = spelled.filter(([text]) => text.endsWith(">")).map(([text]) => parseCall(text).callee);
    const places = [
      ...this.templates,
      ...listed.map(({ scope, name }) => ({ scope: scope.split("::").filter(Boolean), name })),
    ];
    for (const { scope, name } of places) {
      const qualified = [...scope, name].join("::");
      const own = instances.flatMap(([text, id]) => {
        const bareText = text.replace(/^::/, "");
        const isOwn = bareText.startsWith(`${qualified}<`) && bareText.endsWith(">");
        return isOwn ? [`${literal(bareText.slice(qualified.length + 1, -1))}: ${classes.locals.get(id)}`] : [];
      });
      if (own.length > 0)
        g.offerValue(
          { scope, name },
          `b.cpp.template(${literal(qualified)}, { ${[...new Set(own)].join(", ")} })`,
          "t.Template",
        );
      else g.skipTemplate(qualified, "no instance of it is used; list some in the option templates");
    }
  }

  finish(): void {
    this.classes.finish();
    if (!this.g.canAskLater) this.offerTemplates();
  }
}
