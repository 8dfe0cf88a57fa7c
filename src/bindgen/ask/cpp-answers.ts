// The questions that C++ bindings have. Each writer gives the JavaScript of the answer.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import { CppReader } from "../../headers/cpp-reader.js";
import { errorText } from "../../headers/inquiry.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { CppBinder } from "../cpp/binder.js";
import { ClassWriter } from "../cpp/classes.js";
import { writeConstructors } from "../cpp/constructors.js";
import { writeDirector } from "../cpp/directors.js";
import { MemberWriter, type Section } from "../cpp/members.js";
import { plainNameOf } from "../cpp/names.js";
import { resolveCall } from "../cpp/open-calls.js";
import { OverloadSet } from "../cpp/overloads.js";
import { writeWalk } from "../cpp/walks.js";
import type { Wanted } from "../cpp/wanted.js";
import { key, literal } from "../output.js";
import { itemJs } from "../print.js";
import { operatorNames } from "../runtime/operators.js";
import type { Callee, CppTopic } from "../runtime/questions.js";

const readerOf = ({ g }: CppBinder): CppReader => CppReader.of(g.inquiry);

function classNamed(binder: CppBinder, id: string): ClassDescription {
  const description = readerOf(binder).classNamed(id);
  if (!description) throw new Unbindable(`source cannot name ${id}`);
  return description;
}

const membersOf = (binder: CppBinder, id: string): MemberWriter =>
  new MemberWriter(binder.classes.marshaller, classNamed(binder, id));

function offered({ g }: CppBinder, scope: readonly string[], name: string): string {
  g.finishPending();
  const js = itemJs(g.root.at(scope), name);
  return js === undefined ? "undefined" : `b.scope({}, { value: ${js} }).value`;
}

function member(binder: CppBinder, id: string, section: Section, name: string): string {
  const writer = membersOf(binder, id);
  if (section === "methods" || section === "staticMethods") return writer.methods(name, section === "staticMethods").js;
  const field = writer.accessors(name);
  if (!field)
    throw new Unbindable(
      `${id}::${name} cannot be bound: ${binder.g.report.skipped.at(0)?.reason ?? "it is not public"}`,
    );
  return field.set.js;
}

/** A member that the class does not list: an operator, or one of a base that libclang does not show. */
function anyMember(binder: CppBinder, id: string, name: string): string {
  const description = readerOf(binder).classNamed(id);
  if (!description?.traits || (name === "toBoolean" && !description.traits.testable)) return "{}";
  const { routines, templates, datum } = readerOf(binder).lookUp({
    scope: id,
    isInClass: true,
    name: plainNameOf(name) ?? "operator!",
  });
  const isMethod = operatorNames.includes(name) || [...routines, ...templates].some((each) => !each.static);
  if (datum?.kind !== "field" && !isMethod) return "{}";
  const section = datum?.kind === "field" && datum.access === "public" ? "fields" : "methods";
  return `{ ${section}: { ${key(name)}: () => ${member(binder, id, section, name)} } }`;
}

function type(binder: CppBinder, spelling: string): string {
  const found = readerOf(binder).typeSpelled(spelling);
  if (typeof found === "string") return literal(errorText(found));
  binder.bind({ scope: [], name: "type", type: spelling });
  return offered(binder, [], "type");
}

function completeClass(binder: CppBinder, spelling: string): string {
  const description = readerOf(binder).classNamed(spelling);
  return description?.traits ? binder.classes.localOf(description.type) : "undefined";
}

function instance(binder: CppBinder, callee: Callee): string {
  const set = new OverloadSet(true);
  const isMember = callee.scope !== "" && readerOf(binder).classNamed(callee.scope) !== undefined;
  binder.g.attempt("routine", undefined, () =>
    binder.classes.further.addInstance(set, callee, isMember ? membersOf(binder, callee.scope) : undefined),
  );
  return set.js;
}

function call(binder: CppBinder, callee: Callee, isConst: boolean, attempts: string[]): string {
  const resolved = resolveCall(binder.classes.marshaller, callee, isConst, attempts);
  return Array.isArray(resolved)
    ? JSON.stringify({ reason: resolved })
    : `{ index: ${resolved.index}, overload: ${resolved.js} }`;
}

function director(binder: CppBinder, id: string, privateNames: string[]): string {
  const found = writeDirector(binder.classes.marshaller, classNamed(binder, id), privateNames);
  return found ? ClassWriter.directorJs(found, `(names) => b.ask(["director", ${literal(id)}, names])`) : "undefined";
}

export const cppWriters: Record<CppTopic, (binder: CppBinder, ...details: never[]) => string> = {
  name(binder, wanted: Wanted) {
    binder.bind(wanted);
    return offered(binder, wanted.scope, wanted.name);
  },
  nested(binder, id: string, name: string) {
    const description = classNamed(binder, id);
    binder.bindNested(description, name);
    return offered(binder, [...description.scope, description.name], name);
  },
  class: ({ classes }, id: string) => classes.factsForLater(id),
  constructors: (binder, id: string) => writeConstructors(binder.classes.marshaller, classNamed(binder, id)).js,
  walk: (binder, id: string) =>
    binder.g.attempt("routine", undefined, () => writeWalk(binder.classes.marshaller, classNamed(binder, id).id).js) ??
    "undefined",
  "any member": anyMember,
  "complete class": completeClass,
  member,
  type,
  instance,
  call,
  director,
};
