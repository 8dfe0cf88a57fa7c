// What the options `templates` and `calls` add to what the header declares.
import { qualify, type Found } from "../../headers/cpp-lookup.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { ResolvedType } from "../../headers/model.js";
import { checkStrings } from "../../runtime/conversions.js";
import type { Generator } from "../generator.js";
import type { Callee } from "../runtime/questions.js";
import { checkTypeText } from "../type-text.js";
import { parseCall, type ListedCall } from "./call-text.js";
import { addFunction } from "./functions.js";
import type { Marshaller } from "./marshal.js";
import type { MemberWriter, Section } from "./members.js";
import { cppNamesOf, plainNameOf } from "./names.js";
import { resolveCall } from "./open-calls.js";
import type { OverloadSet } from "./overloads.js";

export interface ListedType {
  type: ResolvedType;
  /** As the option has it. */
  spelling: string;
}

interface Listed {
  templates: ListedType[];
  /** Instances of function templates that the option `templates` names. */
  functions: ListedCall[];
  types: ListedType[];
  /** Their callees have the kinds that clang says, and the ids of their classes. */
  calls: ListedCall[];
}

function memberKindOf(found: readonly Found[]): Callee["kind"] {
  const datum = found.at(0)?.datum;
  if (datum) return datum.kind === "variable" ? "static assignment" : "assignment";
  const isStatic = found.some(({ routines, templates }) => [...routines, ...templates].some((each) => each.static));
  return isStatic ? "function" : "method";
}

/** The text of a call does not say whether its scope is a class, or what kind of member it names, so clang is asked. */
function placeCall(reader: CppReader, call: ListedCall): ListedCall {
  const { callee } = call;
  const owner = callee.scope === "" ? undefined : reader.typeSpelled(`::${callee.scope}`);
  if (typeof owner !== "object") {
    if (callee.kind === "constructor") throw new TypeError(`calls has "${call.text}", which clang refuses: ${owner}`);
    return callee.kind === "assignment" ? { ...call, callee: { ...callee, kind: "static assignment" } } : call;
  }
  const scope = owner.canonical;
  if (callee.kind === "constructor") return { ...call, callee: { ...callee, scope } };
  const found = cppNamesOf(callee.name).map((name) => reader.lookUp({ scope, isInClass: true, name }));
  return { ...call, callee: { ...callee, scope, kind: memberKindOf(found) } };
}

function readListed(g: Generator, reader: CppReader): Listed {
  const templates = checkStrings("templates", g.options.templates).map((text) =>
    checkTypeText("a template's instance", text),
  );
  const calls = g.canAskLater ? [] : checkStrings("calls", g.options.calls).map(parseCall);
  const alone = calls.filter(({ args, callee }) => args === undefined && callee.kind === "function");
  reader.prepareTypes([
    ...templates,
    ...alone.map(({ spelling }) => spelling),
    ...calls.map(({ callee }) => `::${callee.scope}`),
  ]);
  const asTypes = (spellings: string[]): ListedType[] =>
    spellings.flatMap((spelling) => {
      const type = reader.typeSpelled(spelling);
      return typeof type === "object" && type.kind === "record" ? [{ type, spelling }] : [];
    });
  const isType = (spelling: string): boolean => asTypes([spelling]).length > 0;
  const functions = templates.filter((spelling) => !isType(spelling)).map(parseCall);
  const others = [...functions, ...calls.filter((call) => !alone.includes(call) || !isType(call.spelling))];
  return {
    templates: asTypes(templates),
    functions,
    types: asTypes(alone.map(({ spelling }) => spelling)),
    calls: others.map((call) => placeCall(reader, call)),
  };
}

const sections = {
  method: "methods",
  function: "staticMethods",
  assignment: "fields",
  "static assignment": "staticFields",
} as const;

export class FurtherCalls {
  private readonly g: Generator;
  private readonly reader: CppReader;

  constructor(private readonly marshaller: Marshaller) {
    this.g = marshaller.g;
    this.reader = CppReader.of(this.g.inquiry);
  }

  get listed(): Listed {
    return this.g.inquiry.once("listed", () => readListed(this.g, this.reader));
  }

  /** The ids of the classes that the option `templates` names. */
  get templates(): ReadonlySet<string> {
    return this.g.inquiry.once(
      "listed templates",
      () => new Set(this.listed.templates.map(({ type }) => type.canonical)),
    );
  }

  /** The ids of the classes that either option names, or names a member of. */
  get classes(): ReadonlySet<string> {
    return this.g.inquiry.once("listed classes", () => {
      const { types, calls } = this.listed;
      const scopes = calls
        .map(({ callee }) => callee.scope)
        .filter((scope) => scope && typeof this.reader.typeSpelled(`::${scope}`) === "object");
      return new Set([...this.templates, ...types.map(({ type }) => type.canonical), ...scopes]);
    });
  }

  membersOf(id: string): [name: string, section: Section][] {
    return this.listed.calls.flatMap(({ callee: { kind, scope, name } }): [string, Section][] =>
      scope === id && kind !== "constructor" ? [[name, sections[kind]]] : [],
    );
  }

  /** Adds the one function that a template's arguments pick, if they do. */
  addInstance(set: OverloadSet, { scope, name, instance }: Callee, writer: MemberWriter | undefined): boolean {
    const routine = this.reader.functionSpelled(`${qualify(scope, plainNameOf(name) ?? name)}<${instance}>`);
    if (!routine || instance === undefined) return false;
    const { signatures } = set;
    const count = signatures.length;
    if (writer) writer.instance(set, routine, instance);
    else addFunction(set, this.marshaller, routine, instance);
    // It is reached through cpp.template, so it is no signature of the name itself.
    signatures.length = count;
    return true;
  }

  private add(set: OverloadSet, { text, callee, args }: ListedCall, writer: MemberWriter | undefined): void {
    const isDeclared = callee.instance !== undefined && this.addInstance(set, callee, writer);
    if (args === undefined) return;
    const resolved = resolveCall(this.marshaller, { ...callee, isFriend: true }, false, [args]);
    if (Array.isArray(resolved))
      throw new TypeError(`calls has "${text}", which clang refuses: ${resolved.join("\n")}`);
    if (isDeclared && args === "") return;
    set.overloads.push(resolved.js);
    if (callee.instance === undefined) set.addSignature(resolved.signature);
  }

  addTo(set: OverloadSet, { kind, scope, name }: Callee, writer?: MemberWriter): void {
    for (const call of this.g.canAskLater ? [] : this.listed.calls) {
      const { callee } = call;
      if (callee.kind === kind && callee.scope === scope && callee.name === name)
        this.g.attempt("routine", call.text, () => this.add(set, call, writer));
    }
  }
}
