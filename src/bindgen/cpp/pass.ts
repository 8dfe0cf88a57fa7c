// The names of a C++ header. With clang at hand, each is only noted, and is bound when it is first used.
import { CppReader } from "../../headers/cpp-reader.js";
import type { Outlined } from "../../headers/outline.js";
import { badArgument, describe } from "../../ir/errors.js";
import type { Generator } from "../generator.js";
import { exportName } from "../output.js";
import type { CppBinder } from "./binder.js";
import { parseCall } from "./call-text.js";
import { asking } from "./classes.js";
import { jsNamesOf } from "./names.js";
import { outputPositions } from "./overloads.js";
import type { Wanted } from "./wanted.js";

function fromOutline(g: Generator, outline: readonly Outlined[]): Wanted[] {
  const byName = new Map<string, Wanted>();
  for (const { kind, scope, name: own, qualifiedName, friendOf, parameterCount } of outline) {
    const isInstance = kind !== "routine" && kind !== "function template" && own.endsWith(">");
    const names = kind === "namespace" || own.startsWith("<") ? [] : jsNamesOf(own, parameterCount);
    if (names.length === 0 && kind === "routine")
      g.report.skipped.push({ kind, name: qualifiedName, reason: "this operator has no name in JavaScript" });
    for (const name of names) {
      const key = [...scope, name].join("::");
      const wanted = byName.get(key) ?? { scope, name, type: isInstance ? `::${qualifiedName}` : undefined };
      if (friendOf) wanted.friendOf = [...new Set([...(wanted.friendOf ?? []), friendOf])];
      byName.set(key, wanted);
    }
  }
  return [...byName.values()];
}

/** `Box<int>` is offered as `Box_int`, and the functions that the option `calls` names may be in any file. */
function fromOptions(g: Generator, binder: CppBinder): Wanted[] {
  const reader = CppReader.of(g.inquiry);
  const { listed, classes } = binder.classes.further;
  const refuse = (spelling: string): never => {
    throw new TypeError(`templates names ${spelling}, which clang cannot instantiate`);
  };
  const types = listed.templates.map(({ type, spelling }) => {
    const description = reader.classNamed(type.canonical);
    if (!description?.traits) return refuse(spelling);
    return { scope: description.scope, name: exportName(description.name), type: spelling };
  });
  const instances = listed.functions.map(({ text }) => {
    const { scope, name } = reader.functionSpelled(text) ?? refuse(text);
    return { scope, name: exportName(name + text.slice(text.indexOf("<"))), instance: text };
  });
  const functions = listed.calls
    .filter(({ callee }) => !classes.has(callee.scope))
    .map(({ callee }) => ({ scope: callee.scope.split("::").filter(Boolean), name: callee.name }));
  return [...types, ...instances, ...functions];
}

function wantedNames(g: Generator, binder: CppBinder): Wanted[] {
  const all = [...fromOptions(g, binder), ...fromOutline(g, g.selection.outline)];
  return [...new Map(all.map((wanted) => [[...wanted.scope, wanted.name].join("::"), wanted])).values()];
}

/** With no clang to ask later, every name is bound now. */
export function bindAll(binder: CppBinder, wanted: readonly Wanted[]): void {
  binder.prepare(wanted);
  for (const each of wanted) binder.bind(each);
  for (const canonical of binder.classes.further.classes) binder.classes.localOf({ canonical });
}

/** Each key of the option `outputs` must name a function or a method, and each of its values a parameter that can be filled. */
function checkOutputs(g: Generator): void {
  const reader = CppReader.of(g.inquiry);
  for (const [key, params] of Object.entries(g.options.outputs ?? {})) {
    if (g.selection.macros.some(({ name }) => name === key)) continue;
    const { scope, name } = parseCall(key).callee;
    const endsSo = ({ qualifiedName }: Outlined, end: string): boolean => `::${qualifiedName}`.endsWith(`::${end}`);
    const places = g.selection.outline.flatMap((each) => {
      if (each.kind === "routine")
        return endsSo(each, key) ? [{ scope: each.scope.join("::"), isInClass: false, name }] : [];
      return scope && each.nestedNames && endsSo(each, scope)
        ? [{ scope: each.qualifiedName, isInClass: true, name }]
        : [];
    });
    const routines = [...places, ...(scope ? [{ scope, isInClass: true, name }] : [])].flatMap(
      (each) => reader.lookUp(each).routines,
    );
    if (routines.length === 0)
      throw badArgument(new TypeError(`outputs names "${key}", which is not among the header's declarations`));
    const missing = params.find((param) =>
      routines.every((each) => outputPositions({ outputs: { [each.name]: [param] } }, each).length === 0),
    );
    if (missing === undefined) continue;
    const names = routines[0].params.map((param, position) => param.name || position).join(", ");
    throw new TypeError(
      `outputs names ${describe(missing)} of ${key}, but that is no pointer or reference to fill; its parameters are ${names}`,
    );
  }
}

const tagScopes: Partial<Record<Outlined["kind"], "structs" | "unions" | "enums">> = {
  struct: "structs",
  class: "structs",
  union: "unions",
  enum: "enums",
};

function offerForLater(g: Generator, binder: CppBinder, names: readonly Wanted[]): void {
  const { freeWith = {} } = g.options;
  const later = (wanted: Wanted): { js: string; local: string } => ({
    js: `b.lazy(() => ${asking("name", wanted)})`,
    local: "",
  });
  const namespaces = new Set<string>();
  for (const wanted of names) {
    const { scope, name } = wanted;
    // What frees a string is found in the header's own reading, which only the import has.
    if (Object.hasOwn(freeWith, name) || Object.hasOwn(freeWith, [...scope, name].join("::"))) binder.bind(wanted);
    g.offer(scope, name, later(wanted));
    for (let depth = scope.length; depth > 0 && !namespaces.has(scope.slice(0, depth).join("::")); depth--) {
      const path = scope.slice(0, depth);
      namespaces.add(path.join("::"));
      g.offer(path.slice(0, -1), path[depth - 1], { js: `b.namespace(${JSON.stringify(path)})`, local: "" });
    }
  }
  for (const { kind, scope, name } of g.selection.outline) {
    const tags = scope.length === 0 && !name.endsWith(">") ? tagScopes[kind] : undefined;
    if (tags) g.offerTag(tags, name, later({ scope, name, type: `${kind} ::${name}` }));
  }
  g.rootJs = "b.namespace([])";
  g.asksLater = true;
}

export function bindCpp(g: Generator, binder: CppBinder): void {
  checkOutputs(g);
  g.wanted = wantedNames(g, binder);
  if (g.canAskLater) offerForLater(g, binder, g.wanted);
  else bindAll(binder, g.wanted);
}
